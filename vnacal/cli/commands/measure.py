from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import flags, sweep_flags
from vnacal.cli.device_flags import (
    CommentFlag,
    SetupFlag,
    TagFlag,
    ToRemove,
    flags_given,
    with_deembedding,
)
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import fail, note, say, warn, warn_of
from vnacal.cli.uncertainty_flags import DriftFlag, UncertaintyFlag, note_missing
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    ("Measure the connected device.", "vnacal measure wafer.cal --out dut.s2p"),
    (
        "Measure at -20 dBm, and name the file by its die and a counter.",
        'vnacal measure wafer.cal --power -20 --tag die=B4 --out "{die}_{n:03}.s2p"',
    ),
]


@with_deembedding
def command(
    config: "Config",
    calibration: flags.CalArgument,
    out: Annotated[
        Path | None,
        valued(
            "--out",
            "FILE",
            "Save the result in this .s2p, .s1p, .ts, .cti, .csv, .mdf, .mdm or .sdatcv "
            "file. The name may hold tags and a counter, as in {die}_{n:03}.s2p. Required, "
            "unless a setup gives the name.",
        ),
    ] = None,
    setup_file: SetupFlag = None,
    resource: flags.ResourceFlag = None,
    raw: Annotated[
        Path | None, valued("--raw", "FILE", "Also save the uncorrected sweep, in this file.")
    ] = None,
    power: sweep_flags.OwnPowerFlag = None,
    averages: sweep_flags.OwnAveragesFlag = None,
    if_bandwidth: sweep_flags.OwnIfBandwidthFlag = None,
    tag: TagFlag = None,
    comment: CommentFlag = None,
    port: sweep_flags.DevicePortFlag = None,
    forward_only: Annotated[
        bool,
        switch(
            "--forward-only",
            "With a one-path calibration, measure only S11 and S21, so that the device need not "
            "be turned round.",
        ),
    ] = False,
    uncertainty: UncertaintyFlag = False,
    drift: DriftFlag = None,
    *,
    to_remove: ToRemove,
    yes: sweep_flags.RaiseFlag = False,
    ignore_checks: sweep_flags.IgnoreMismatchFlag = False,
    overwrite: flags.OverwriteResultFlag = False,
) -> None:
    """Measure a device once, and save the corrected result.

    It sets the analyzer to the calibration's sweep, measures whatever is connected, and corrects
    it. If the result's name is taken, the earlier file is kept under another name.

    The exit status is 1 if the result is not known to meet every limit of the setup.
    """
    from vnacal.calibration import load_calibration
    from vnacal.cli.link import open_analyzer, prepare_meter
    from vnacal.cli.terminal import SweepBar
    from vnacal.cli.turning import ask_to_turn
    from vnacal.devices.tags import parse_tags
    from vnacal.engine.numerics.grids import describe_grid
    from vnacal.files.destinations import protect_inputs
    from vnacal.measurement.operation import Operation
    from vnacal.setups.judging import findings_of, judge
    from vnacal.setups.setup import empty_setup, load_setup

    setup = load_setup(setup_file) if setup_file else empty_setup()
    if not (out or setup.file.name):
        raise InputError(
            "--out FILE is missing. Give it, or a --setup that has a name. "
            "`vnacal measure --help` lists the options"
        )
    cal = load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    given = flags_given(
        ignore_checks,
        out=out,
        raw=raw,
        overwrite=overwrite,
        power_dbm=flags.quantity("--power", power, "dBm"),
        averages=averages,
        if_bandwidth_hz=flags.quantity("--if-bandwidth", if_bandwidth, "Hz"),
        port=port,
        forward_only=forward_only,
        deembed=to_remove.keywords(),
        uncertainty=uncertainty,
        drift=drift,
        tags=parse_tags(tag or ()),
        comment=comment,
    )
    request = setup.request(cal, **given)
    operation = Operation(cal, request, tell=note)
    protect_inputs([calibration], operation.files.paths)
    operation.check_writable()
    missing = cal.budget.missing_with(operation.drift) if operation.uncertain else ()
    note_missing(missing)
    with open_analyzer(resource, config, cal, yes=yes) as vna, closing(SweepBar()) as bar:
        turn = partial(ask_to_turn, vna, bar, attended=not yes) if operation.turns else None
        result = operation.run(prepare_meter(vna, cal, request), turn, bar)
    if result.raw_path:
        say(f"Saved {result.raw_path}: uncorrected")
    if result.uncertainty:
        note_missing(result.uncertainty.missing[len(missing) :])
    say(f"Saved {result.path}: {describe_grid(cal.f)}, corrected with calibration {cal.id}")
    for step in request.deembed.steps if request.deembed else ():
        say(f"Removed {step}")
    if misses := findings_of(judge(setup.limits, result.network, cal, request.port)):
        for finding in misses:
            warn(finding.text)
        fail(f"the result is saved, but it does not pass the limits of {setup_file}", 1)
    if setup.limits:
        say(f"Passed the limits of {setup_file}")

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import flags, sweep_flags
from vnacal.cli.device_flags import CommentFlag, TagFlag, ToRemove, with_deembedding
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import note, say, warn, warn_of
from vnacal.cli.uncertainty_flags import DriftFlag, UncertaintyFlag, drift_for_results, note_missing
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
        Path,
        valued(
            "--out",
            "FILE",
            "Save the result in this .s2p, .s1p, .ts, .cti, .csv, .mdf, .mdm or .sdatcv "
            "file. The name may hold tags and a counter, as in {die}_{n:03}.s2p.",
        ),
    ],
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
    """
    import vnacal
    from vnacal.calibration.uncertainty.writing import wants_uncertainty
    from vnacal.cli.link import open_analyzer, prepare_meter
    from vnacal.cli.terminal import SweepBar
    from vnacal.cli.turning import ask_to_turn
    from vnacal.devices import names, tags
    from vnacal.engine.numerics.grids import describe_grid
    from vnacal.files.destinations import check_writable, protect_inputs
    from vnacal.files.networks import holds_blocks

    own = sweep_flags.own_settings(power, averages, if_bandwidth)
    cal = vnacal.load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    tagged = tags.parse_tags(tag or ())
    header = tags.header(tagged, comment)
    patterns = [str(path) for path in (out, raw) if path is not None]
    paths = [Path(name) for name in names.next_names(patterns, tagged)]
    out, raw = paths[0], None if raw is None else paths[1]
    if raw is not None and str(raw.resolve()).casefold() == str(out.resolve()).casefold():
        raise InputError("--raw and --out name the same file. Give each its own name")
    protect_inputs([calibration, *to_remove.files], paths)
    ports = 1 if port else cal.nports
    uncertainty = wants_uncertainty(out, uncertainty)
    deembedding = to_remove.for_sweeps(
        cal, port, forward_only=forward_only, ignore_checks=ignore_checks
    )
    if uncertainty and deembedding:
        raise InputError(
            "a result cannot be both de-embedded and given an uncertainty, because the "
            "uncertainty describes the data before de-embedding. Leave out one of the two, or "
            "run `vnacal deembed` on the result"
        )
    if out.suffix.lower() == ".csv" and (header or deembedding):
        from vnacal.devices.batch import NO_HEADER

        warn(NO_HEADER.format("tags, a comment or what was removed"))
    for path in paths:
        known = path.suffix.lower() in (f".s{ports}p", ".ts", ".cti", ".citi", ".csv")
        if not (known or holds_blocks(path) or (uncertainty and path is out)):
            hint = ". For a one-port device, give --port" if path.suffix.lower() == ".s1p" else ""
            raise InputError(
                f"{path} has no extension that fits this measurement. The name must end in "
                f".s{ports}p, .ts, .cti, .csv, .mdf or .mdm{hint}"
            )
        if cal.one_path and path is raw and path.suffix.lower() == ".csv":
            raise InputError(
                f"{raw} is a CSV file, which cannot record whether the device was turned round. "
                "Name an .s2p file with --raw"
            )
        check_writable(path)
    drift = drift_for_results(cal, calibration, drift, wanted=uncertainty)
    with open_analyzer(resource, config, cal, yes=yes) as vna, closing(SweepBar()) as bar:
        meter = prepare_meter(vna, cal, port, ignore_checks, own)
        turn = partial(ask_to_turn, vna, bar, attended=not yes)
        reading = meter.raw_both_ways(turn if meter.one_path and not forward_only else None, bar)
        meter.warn_if_forward_only(reading)
    reading.comments = "\n".join([reading.comments, *header])
    if raw is not None:
        vnacal.write_network(reading, raw, overwrite=overwrite, tell=note)
        say(f"Saved {raw}: uncorrected")
    if uncertainty:
        result = meter.uncertainty(reading, drift)
        note_missing(result.missing[len(cal.budget.missing_with(drift)) :])
        result.save(out, overwrite=overwrite, tell=note)
    else:
        result = meter.corrected(reading)
        result = deembedding.apply(result) if deembedding else result
        vnacal.write_network(result, out, overwrite=overwrite, tell=note)
    say(f"Saved {out}: {describe_grid(cal.f)}, corrected with calibration {cal.id}")
    for step in deembedding.steps if deembedding else ():
        say(f"Removed {step}")

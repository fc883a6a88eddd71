from collections import Counter
from contextlib import closing, suppress
from itertools import repeat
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
from vnacal.cli.flags import valued
from vnacal.cli.output import note, say, warn_of

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    ("Watch the S-parameters at 10 GHz and 30 GHz.", "vnacal live wafer.cal --at 10GHz --at 30GHz"),
    ("Save three sweeps in the folder sweeps.", "vnacal live wafer.cal --count 3 --out sweeps"),
]


@with_deembedding
def command(
    config: "Config",
    calibration: flags.CalArgument,
    resource: flags.ResourceFlag = None,
    out: Annotated[
        Path | None,
        valued(
            "--out", "DIR", "Save each sweep in this folder. Its name may hold tags, as in {die}."
        ),
    ] = None,
    setup_file: SetupFlag = None,
    count: Annotated[
        int | None,
        valued("--count", "N", "Stop after this many sweeps. Default: go on until Ctrl-C.", min=1),
    ] = None,
    interval: Annotated[
        str,
        valued(
            "--interval",
            "TIME",
            "Start a sweep this often, such as 10s. Default: 0s, for no pause.",
        ),
    ] = "0",
    at: Annotated[
        list[str] | None,
        valued(
            "--at",
            "FREQ",
            "Show the point nearest to this frequency, such as 10GHz. Repeat it for more. "
            "Default: up to five points across the band.",
        ),
    ] = None,
    power: sweep_flags.OwnPowerFlag = None,
    averages: sweep_flags.OwnAveragesFlag = None,
    if_bandwidth: sweep_flags.OwnIfBandwidthFlag = None,
    tag: TagFlag = None,
    comment: CommentFlag = None,
    port: sweep_flags.DevicePortFlag = None,
    *,
    to_remove: ToRemove,
    yes: sweep_flags.RaiseFlag = False,
    ignore_checks: sweep_flags.IgnoreMismatchFlag = False,
) -> None:
    """Show corrected sweeps in the terminal as they come.

    It sweeps again and again with the calibration's settings, until you press Ctrl-C or --count is
    reached. With --out it also saves every sweep.
    """
    from vnacal.calibration import load_calibration
    from vnacal.cli.link import open_analyzer, prepare_meter
    from vnacal.cli.readout import Readout
    from vnacal.devices import names, tags
    from vnacal.measurement import series
    from vnacal.measurement.operation import Operation
    from vnacal.measurement.request import MeasureRequest
    from vnacal.setups.judging import judge, verdict_of
    from vnacal.setups.setup import empty_setup, load_setup

    cal = load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    interval_s = sweep_flags.interval_s(interval)
    markers_hz = [flags.measuring_frequency_hz("--at", text) for text in at or ()]
    setup = load_setup(setup_file) if setup_file else empty_setup()
    given = flags_given(
        ignore_checks,
        power_dbm=flags.quantity("--power", power, "dBm"),
        averages=averages,
        if_bandwidth_hz=flags.quantity("--if-bandwidth", if_bandwidth, "Hz"),
        port=port,
        forward_only=True,
        deembed=to_remove.keywords(),
        tags=tags.parse_tags(tag or ()),
        comment=comment,
    )
    request = MeasureRequest(**setup.fields(**given))
    readout = Readout(cal, markers_hz, request.port)
    operation = Operation(cal, request, tell=note)
    for step in request.deembed.steps if request.deembed else ():
        note(f"Removed from each sweep: {step}.")
    previous = None
    if out is not None:
        pattern = str(out / "sweep-{n}.s{n}p")
        out = Path(*names.next_names([str(out)], request.tags))
        previous = series.previous_file(pattern, Path(), list(out.glob("*")))
    nports = 1 if request.port else cal.nports
    paths = repeat(None) if out is None else names.series_in(out, nports)
    verdicts: Counter[str] = Counter()
    last = None
    with (
        suppress(KeyboardInterrupt),
        open_analyzer(resource, config, cal, yes=yes) as vna,
        closing(readout),
    ):
        meter = prepare_meter(vna, cal, request)
        for raw, path in zip(
            meter.raw_sweeps(count, interval_s, readout.progress), paths, strict=False
        ):
            doubts = operation.contact_doubts(meter, raw, previous) if path else []
            measurement = operation.evaluate(meter, raw, doubts)
            operation.save(measurement, path)
            readout.show(measurement.network, path)
            if verdict := verdict_of(judge(setup.limits, measurement.network, cal, request.port)):
                verdicts[verdict["headline"]] += 1
                if verdict["headline"] != last:
                    last = verdict["headline"]
                    note(f"Limits, from sweep {readout.count}: {last}. {verdict['text']}")
    sweeps = "1 sweep" if readout.count == 1 else f"{readout.count} sweeps"
    say(sweeps if out is None else f"{sweeps} saved in {out}")
    if verdicts:
        say(f"Limits: {', '.join(f'{headline} {n}' for headline, n in verdicts.items())}")

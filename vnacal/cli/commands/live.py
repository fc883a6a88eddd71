from contextlib import closing, suppress
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import flags, sweep_flags
from vnacal.cli.device_flags import CommentFlag, TagFlag, ToRemove, with_deembedding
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

    cal = load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    interval_s = sweep_flags.interval_s(interval)
    readout = Readout(cal, [flags.measuring_frequency_hz("--at", text) for text in at or ()], port)
    request = MeasureRequest(
        power_dbm=flags.quantity("--power", power, "dBm"),
        averages=averages,
        if_bandwidth_hz=flags.quantity("--if-bandwidth", if_bandwidth, "Hz"),
        port=port,
        forward_only=True,
        check=not ignore_checks,
        deembed=to_remove.if_any(ignore_checks),
        tags=tags.parse_tags(tag or ()),
        comment=comment,
    )
    operation = Operation(cal, request, tell=note)
    for step in request.deembed.steps if request.deembed else ():
        note(f"Removed from each sweep: {step}.")
    previous = None
    if out is not None:
        pattern, out = (
            str(out / "sweep-{n}.s{n}p"),
            Path(*names.next_names([str(out)], request.tags)),
        )
        previous = series.previous_file(pattern, Path(), list(out.glob("*")))
    paths = repeat(None) if out is None else names.series_in(out, 1 if port else cal.nports)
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
    sweeps = "1 sweep" if readout.count == 1 else f"{readout.count} sweeps"
    say(sweeps if out is None else f"{sweeps} saved in {out}")

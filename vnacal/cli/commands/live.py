from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnacal.cli import flags, sweep_flags
from vnacal.cli.device_flags import CommentFlag, TagFlag, ToRemove, with_deembedding
from vnacal.cli.output import note, say, warn_of
from vnacal.units import parse_named

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    ("Watch the S-parameters at 10 GHz and 30 GHz.", "vnacal live wafer.cal --at 10GHz --at 30GHz"),
    ("Save three sweeps in the folder sweeps.", "vnacal live wafer.cal --count 3 --out sweeps"),
]


@with_deembedding
def command(
    config: "Config",
    to_remove: ToRemove,
    calibration: flags.CalArgument,
    resource: flags.ResourceFlag = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write each sweep into this folder, whose name may hold tags."
        ),
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after this many sweeps.")
    ] = None,
    interval: Annotated[
        str, typer.Option(metavar="SECONDS", help="From the start of one sweep to the next.")
    ] = "0",
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="FREQ", help="Read out the point nearest to this; may be repeated."),
    ] = None,
    tag: TagFlag = None,
    comment: CommentFlag = None,
    port: sweep_flags.DevicePortFlag = None,
    power: sweep_flags.PowerFlag = None,
    averages: sweep_flags.AveragesFlag = None,
    if_bandwidth: sweep_flags.IfBandwidthFlag = None,
    yes: sweep_flags.RaiseFlag = False,
    ignore_checks: sweep_flags.IgnoreMismatchFlag = False,
) -> None:
    """Show corrected sweeps in the terminal as they come.

    It sweeps again and again with the calibration's settings, until you press Ctrl-C or --count is
    reached. With --out it also saves every sweep.
    """
    import vnacal
    from vnacal.cli.link import open_analyzer, prepare_meter
    from vnacal.cli.readout import Readout, SweepFolder
    from vnacal.devices import names, tags

    own = sweep_flags.own_settings(power, averages, if_bandwidth)
    cal = vnacal.load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    interval_s = sweep_flags.interval_s(interval)
    readout = Readout(cal, [parse_named("--at", text, "Hz") for text in at or ()], port)
    tagged = tags.parse_tags(tag or ())
    header = tags.header(tagged, comment)
    deembedding = to_remove.for_sweeps(cal, port, forward_only=True, ignore_checks=ignore_checks)
    for step in deembedding.steps if deembedding else ():
        note(f"Each sweep is without {step}.")
    out = None if out is None else Path(*names.next_names([str(out)], tagged))
    folder = None if out is None else SweepFolder(out)
    with (
        suppress(KeyboardInterrupt),
        open_analyzer(resource, config, cal, yes=yes) as vna,
        closing(readout),
    ):
        meter = prepare_meter(vna, cal, port, ignore_checks, own)
        for sweep in meter.stream(count, interval_s, progress=readout.progress):
            network = deembedding.apply(sweep) if deembedding else sweep
            network.comments = "\n".join([network.comments, *header])
            readout.show(network, folder.add(network) if folder else None)
    sweeps = "1 sweep" if readout.count == 1 else f"{readout.count} sweeps"
    say(sweeps if out is None else f"{sweeps} saved in {out}")

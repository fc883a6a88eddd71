import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli.flags import CalArgument, JsonFlag, ResourceFlag, valued
from vnacal.cli.output import note, say_json, say_rows
from vnacal.cli.references import DevicePortFlag, is_by_hand, refuse_both, wait_for_connection
from vnacal.errors import InputError

if TYPE_CHECKING:
    import skrf

    from vnacal.calibration import Calibration
    from vnacal.config import Config

EXAMPLES = [
    ("Land on the short five times.", "vnacal repeatability wafer.cal --count 5"),
]


def command(
    cal: CalArgument,
    config: "Config",
    standard: Annotated[
        str | None,
        valued(
            "--standard", "NAME", "Land on this short or open. Default: the calibration's short."
        ),
    ] = None,
    count: Annotated[
        int,
        valued(
            "--count", "N", "Land this many times, from 3 to 1000. Default: 10.", min=3, max=1000
        ),
    ] = 10,
    raws: Annotated[
        list[Path] | None,
        valued(
            "--raw",
            "FILE",
            "Read a landing's uncorrected sweep from this file, instead of measuring. "
            "Repeat it for each landing.",
        ),
    ] = None,
    resource: ResourceFlag = None,
    port: DevicePortFlag = None,
    json: JsonFlag = False,
) -> None:
    """Measure how repeatable your probe placement is.

    It asks you to lift the probes and land on the same standard several times, and measures each
    landing. The scatter is the value to enter as `placement` under `uncertainty` in your kit. It
    works for connectors too.
    """
    from vnacal.assurance import repeatability
    from vnacal.calibration import load_calibration
    from vnacal.calibration.description import headline
    from vnacal.files.networks import read_network

    refuse_both("--raw", raws or None, "--resource", resource)
    calibration = load_calibration(cal)
    name = repeatability.reflect_of(calibration, standard, port)
    port = port or calibration.kit.ports.get(name)
    if raws:
        sweeps = [read_network(path) for path in raws]
    else:
        sweeps = _measured(calibration, name, port, count, resource, config)
    found = repeatability.repeatability(calibration, sweeps, port)
    if json:
        say_json(headline(calibration) | {"landings": len(sweeps)} | repeatability.summary(found))
    else:
        say_rows([("Landings", str(len(sweeps))), *repeatability.rows(found)])


def _measured(
    cal: "Calibration",
    name: str,
    port: int | None,
    count: int,
    resource: str | None,
    config: "Config",
) -> list["skrf.Network"]:
    from vnacal.assurance.reference_devices import device_ports, measure_reference
    from vnacal.assurance.verification import connection_prompt
    from vnacal.cli.link import open_analyzer
    from vnacal.cli.terminal import SweepBar
    from vnacal.measurement.simulation import notices

    ports, prompt, sweeps = device_ports(cal, port, False), connection_prompt(cal, name, port), []
    with open_analyzer(resource, config, cal) as vna:
        if vna.bench is None and not vna.replay_of and not sys.stdin.isatty():
            raise InputError(
                "the input is not a terminal, so nobody can be asked to land the probes. Save "
                "each landing with `vnacal measure --raw`, and give those files with --raw"
            )
        for text in notices(vna):
            note(text)
        by_hand = is_by_hand(vna, name, yes=False)
        for number in range(1, count + 1):
            asked = f"Landing {number} of {count}. Lift the probes or disconnect. {prompt}"
            if by_hand:
                wait_for_connection(vna, asked, yes=False)
            with closing(SweepBar()) as bar:
                sweeps.append(measure_reference(vna, cal, name, ports, bar, by_hand))
    return sweeps

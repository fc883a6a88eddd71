"""Finds and opens the analyzer that a command is to use."""

from collections.abc import Iterator
from contextlib import contextmanager

from vnacal.calibration import Calibration
from vnacal.cli.listening import TerminalListener
from vnacal.cli.output import say_note
from vnacal.config import Config
from vnacal.errors import CheckError
from vnacal.measurement import measuring, simulation
from vnacal.measurement.request import Settings
from vnacal_drivers import Analyzer
from vnacal_drivers.connecting.resources import FACTORY_RESOURCE
from vnacal_drivers.ports import USUAL_PORTS, Ports


def open_analyzer(
    resource: str | None,
    config: Config,
    cal: Calibration | None = None,
    *,
    saved_ports: Ports = USUAL_PORTS,
    yes: bool = False,
) -> Analyzer:
    """The flag, else config.yaml, else the simulator that `cal` was made on, else address 16."""
    made_on = str(cal.analyzer.get("resource", "")) if cal else ""
    # A calibration may come from anyone, so it never chooses an address to connect to.
    default = made_on if simulation.in_memory(made_on) else FACTORY_RESOURCE
    return measuring.connect(
        resource if resource is not None else config.resource or default,
        listener=TerminalListener(yes=yes),
        **config.link(cal.analyzer_ports if cal else saved_ports),
    )


def prepare_meter(vna: Analyzer, cal: Calibration, settings: Settings) -> measuring.Meter:
    say_if_simulated(vna)
    with suggesting_override():
        return measuring.prepare(vna, cal, settings)


def say_if_simulated(vna: Analyzer) -> None:
    if vna.simulated:
        say_note(simulation.NOTICE)


@contextmanager
def suggesting_override() -> Iterator[None]:
    try:
        yield
    except CheckError as error:
        words = f"{error.words.rstrip('.')}. To go ahead with only a warning, add --ignore-checks"
        raise CheckError(*error.findings, words=words) from error

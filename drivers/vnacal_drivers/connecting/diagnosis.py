"""Checks a link one step at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.connecting.connection import models_to_try, open_in_turn
from vnacal_drivers.connecting.resources import Route, route
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.ports import USUAL_PORTS, Ports
from vnacal_drivers.sharing.names import shared_name
from vnacal_drivers.sharing.turns import Turns
from vnacal_drivers.transports.base import REPLY_TIMEOUT_S, Transport
from vnacal_drivers.waves import ALL, Ratio


@dataclass(frozen=True)
class StepResult:
    step: str
    text: str
    error: InstrumentError | SettingError | None = None
    three_samplers: bool = False  # the test set drives both ports, but measures no switch terms


def diagnose(
    resource: str,
    *,
    visa_library: str = "@py",
    max_power_dbm: float | None = None,
    model: str | None = None,
    timeout_s: float = REPLY_TIMEOUT_S,
    ports: Ports = USUAL_PORTS,
) -> Iterator[StepResult]:
    """Stops at the first step that fails. The analyzer's settings are put back."""
    step = "resource"

    def open_link() -> Transport:
        nonlocal step
        link = way.open(timeout_s)
        step = "identity"
        return link

    try:
        with ExitStack() as stack:
            way = route(resource, visa_library)
            models = models_to_try(way, model)
            step = "backend"
            yield StepResult(step, _backend(way, visa_library))
            step = "address"
            is_open = StepResult(step, f"{resource} is open")
            turns = Turns(shared_name(resource, visa_library))
            try:
                vna = open_in_turn(turns, open_link, models, max_power_dbm, ports)
            except (InstrumentError, SettingError):
                if step == "identity":
                    yield is_open
                raise
            stack.enter_context(vna)
            yield is_open
            yield StepResult(step, vna.identity)
            step = "settings"
            present = vna.read_sweep()
            yield StepResult(step, f"{present.describe()}, {present.power_dbm:g} dBm")
            step = "sweep"
            with vna.short_sweep() as short:
                vna.acquire([Ratio.S11])
                yield StepResult(step, short.describe())
                able = vna.capabilities()
                for ratio in ALL:
                    step = str(ratio)
                    text = _level(vna, ratio) if able.measures(ratio) else "not on this test set"
                    yield StepResult(step, text)
                step = "test set"
            three_samplers = able.drives_port2 and not able.has_switch_terms
            yield StepResult(step, able.description, three_samplers=three_samplers)
    except (InstrumentError, SettingError) as error:
        yield StepResult(step, str(error), error)


def _backend(way: Route, library: str) -> str:
    if way.kind == "replay":
        return "a replay of a recording: no analyzer is being tried"
    if way.kind != "VISA":
        return f"built in ({way.kind})"
    import pyvisa

    from vnacal_drivers.transports.visa import resource_manager

    loaded = resource_manager(library).visalib.library_path
    return f"pyvisa {pyvisa.__version__} with {'pyvisa-py' if loaded == 'py' else loaded}"


def _level(vna: Analyzer, ratio: Ratio) -> str:
    sizes = abs(vna.acquire([ratio]).ratios[ratio])
    low, high = 20 * np.log10(np.maximum([sizes.min(), sizes.max()], 1e-10))
    return f"{low:.0f} to {high:.0f} dB, uncorrected"

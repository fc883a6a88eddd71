"""The emulated analyzers, by name."""

from typing import Any

from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.emulator import Emulator
from vnacal_drivers.sim.hp8510 import HP8510Emulator
from vnacal_drivers.sim.options import BenchOptions
from vnacal_drivers.sim.pna import PNAEmulator

EMULATORS: dict[str, type[Emulator]] = {"hp8510c": HP8510Emulator, "pna": PNAEmulator}


def make_emulator(model: str, options: dict[str, Any], pace: float | None = None) -> Emulator:
    if model.lower() not in EMULATORS:
        raise SettingError(f"the emulated models are {' and '.join(EMULATORS)}, not {model!r}")
    return EMULATORS[model.lower()](BenchOptions.of(**options), pace=pace)

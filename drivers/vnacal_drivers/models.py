"""The table of analyzers. Classes are given by name, and imported when they are needed."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Model:
    title: str
    driver: str  # "module:Class", in analyzers/
    emulator: str  # in sim/emulators/
    gpib_only: bool = False  # has no network port, and needs serial poll and device clear
    self_test: str | None = None  # facts of its own, in selftest/
    band_hz: tuple[float, float] = (45e6, 50e9)  # its emulator's
    has_if_bandwidth: bool = True

    def load_driver(self) -> Any:
        return resolve_name(f"vnacal_drivers.analyzers.{self.driver}")

    def load_emulator(self) -> Any:
        return resolve_name(f"vnacal_drivers.sim.emulators.{self.emulator}")

    def load_self_test(self) -> Any:
        return self.self_test and resolve_name(f"vnacal_drivers.selftest.{self.self_test}")


MODELS = {
    "hp8510c": Model(
        "HP 8510C",
        "hp8510.driver:HP8510",
        "hp8510.emulator:HP8510Emulator",
        True,
        "hp8510:PLAN",
        has_if_bandwidth=False,
    ),
    "pna": Model("Keysight PNA", "pna.driver:PNA", "pna.emulator:PNAEmulator", False, "pna:PLAN"),
    "zna": Model("R&S ZNA", "zna.driver:ZNA", "zna.emulator:ZNAEmulator", False, "zna:PLAN"),
    "hp8720": Model(
        "HP 8720",
        "hp87xx.driver:HP8720",
        "hp87xx.emulator:HP8720Emulator",
        True,
        "hp87xx:PLAN",
        (50e6, 20.05e9),
    ),
    "hp8753": Model(
        "HP 8753",
        "hp87xx.driver:HP8753",
        "hp87xx.emulator:HP8753Emulator",
        True,
        "hp87xx:PLAN",
        (30e3, 6e9),
    ),
}
DEFAULT_MODEL = "hp8510c"

# In the order to ask for their identity.
ON_A_SOCKET = tuple(name for name, model in MODELS.items() if not model.gpib_only)
ON_GPIB = tuple(sorted(MODELS, key=lambda name: not MODELS[name].gpib_only))
ON_A_NETWORK = tuple(sorted(MODELS, key=lambda name: MODELS[name].gpib_only))

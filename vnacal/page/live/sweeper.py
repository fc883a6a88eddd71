"""The live view's use of the analyzer. Only the worker thread may prepare or sweep."""

import time
from dataclasses import dataclass

from vnacal.calibration import Calibration
from vnacal.measurement import measuring, simulation
from vnacal.page.display.display import LiveSweep
from vnacal.page.link import Link, ask_to_raise_power
from vnacal.page.live.conditions import Conditions
from vnacal.page.screen import Screen
from vnacal_drivers import SettingError

_UNNAMED = "as connected"  # on an emulator, by another program


@dataclass(frozen=True, eq=False, kw_only=True)
class TakenSweep(LiveSweep):
    """A sweep with how it was taken, which is what its file must say."""

    meter: measuring.Meter
    conditions: Conditions


class NotSet(Exception):
    """The analyzer does not have the operator's settings, and must not sweep with others."""


class Sweeper:
    def __init__(self, screen: Screen, link: Link, cal: Calibration) -> None:
        self._screen, self._link, self._cal = screen, link, cal
        self._prepared: tuple[Conditions, measuring.Meter] | None = None
        self.accepted: Conditions | None = None  # the last that the analyzer took
        self.devices: list[str] = []  # an emulator's
        self.device = self._connected = ""

    def forget(self) -> None:
        """The next sweep sets the analyzer afresh."""
        self._prepared = None

    def meter_for(self, conditions: Conditions) -> measuring.Meter | None:
        """None until the analyzer has these conditions. Any thread may ask."""
        prepared = self._prepared
        return prepared[1] if prepared and prepared[0] == conditions else None

    def prepare(self, conditions: Conditions) -> measuring.Meter:
        if meter := self.meter_for(conditions):
            return meter
        self.forget()
        vna = self._link.analyzer()
        try:
            meter = measuring.prepare(
                vna, self._cal, conditions.own, lambda rise: self._ask(rise, conditions)
            )
        except SettingError as error:
            if conditions.own.of_the_sweep:
                raise NotSet(f"The analyzer refused the settings: {error}.") from error
            raise
        if vna.bench is not None:
            names, (first, second) = vna.bench.status().devices, vna.bench.connected
            is_named = isinstance(first, str) and second in (None, first)
            self._connected = str(first) if is_named else _UNNAMED
            self.devices = list(dict.fromkeys([*names, self._connected]))
            if self.device not in names:
                self.device = self._connected
        self._prepared, self.accepted = (conditions, meter), conditions
        return meter

    def sweep(
        self, conditions: Conditions, number: int, progress: measuring.OnProgress, *, turned: bool
    ) -> TakenSweep:
        """`turned` says that the operator has turned the device round for this sweep."""
        meter = self.prepare(conditions)
        bench = meter.vna.bench
        if (device := self.device) != self._connected and bench:
            bench.connect(device)
            self._connected = device
            self.devices = [name for name in self.devices if name != _UNNAMED]
        hands = bench if turned and simulation.needs_hands(meter.vna, attended=True) else None
        if hands:
            hands.turn_round()
        began = time.monotonic()
        try:
            raw = meter.raw(progress)
        finally:
            if hands:
                hands.turn_round()
        read_at, corrected = time.time(), meter.corrected(raw)
        return TakenSweep(
            *(number, raw, corrected, corrected, read_at, time.monotonic() - began),
            port=conditions.port,
            meter=meter,
            conditions=conditions,
        )

    def _ask(self, rise: str, conditions: Conditions) -> None:
        own = conditions.own.power_dbm is not None
        if not ask_to_raise_power(self._screen, rise, own=own, other=True):
            raise NotSet("The power is left as it was.")

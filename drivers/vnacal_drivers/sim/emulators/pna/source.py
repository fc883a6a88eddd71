"""An emulated PNA's source. Its power is that at the port, after the attenuator."""

import math
from collections.abc import Collection

from vnacal_drivers.sim.emulators.scpi.emulator import Source
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting

PRESET_POWER_DBM = -5.0
_LOWEST_DBM, _HIGHEST_DBM, _MOST_ATTENUATION_DB = -90.0, 13.0, 60.0
# What can be set before the attenuator, and where automatic attenuation takes its next step.
_RANGE_DBM, _STEP_BELOW_DBM = (-30.0, 30.0), -25.0


class PNASource(Source):
    def __init__(self, ports: int, variant: Collection[str]) -> None:
        super().__init__(ports, variant, PRESET_POWER_DBM, -10.0)
        self.automatic = [True] * ports
        self.modes = ["AUTO"] * ports
        self.coupled = True
        self.sloped, self.slope_db_per_ghz = False, 0.0

    def commands(self) -> Handlers:
        return super().commands() | {
            "SOUR:POW": self._set_power,
            "SOUR:POW?": lambda c: self.dbm[self._index(c)],
            "SOUR:POW:MODE": lambda c: self.modes.__setitem__(
                self._index(c), c.word("AUTO", "ON", "OFF", "NOCTL")
            ),
            "SOUR:POW:MODE?": lambda c: self.modes[self._index(c)],
            "SOUR:POW:COUP": self._couple,
            "SOUR:POW:COUP?": lambda _: int(self.coupled),
            "SOUR:POW:ATT": self._set_attenuation,
            "SOUR:POW:ATT?": lambda c: self.attenuation_db[self._index(c)],
            "SOUR:POW:ATT:AUTO": self._set_automatic,
            "SOUR:POW:ATT:AUTO?": lambda c: int(self.automatic[self._index(c)]),
            "SENS:POW:ATT": lambda c: self.receiver_db.__setitem__(self._named(c), c.number(1)),
            "SENS:POW:ATT?": lambda c: self.receiver_db[self._named(c)],
            "SOUR:POW:ATT:REC:TEST": lambda c: self.receiver_db.__setitem__(
                self._receiver(self._index(c)), c.number()
            ),
            "SOUR:POW:ATT:REC:TEST?": lambda c: self.receiver_db[self._receiver(self._index(c))],
            **setting("SOUR:POW:SLOP", self, "slope_db_per_ghz"),
            **setting("SOUR:POW:SLOP:STAT", self, "sloped", Command.switch),
        }

    def _named(self, command: Command) -> int:
        if "receivers-by-port" in self._variant:
            raise ScpiError(-113, "Undefined header")
        names = [f"{letter}REC" for letter in "ABCD"[: len(self.dbm)]]
        return self._receiver(names.index(command.word(*names)))

    def _receiver(self, index: int) -> int:
        if "no-attenuators" in self._variant:
            raise ScpiError(-241, "Hardware missing")
        return index

    def _affected(self, command: Command) -> range:
        index = self._index(command)
        return range(len(self.dbm)) if self.coupled else range(index, index + 1)

    def _attenuator(self, db: float) -> float:
        fitted_db = 0.0 if "no-attenuators" in self._variant else _MOST_ATTENUATION_DB
        return min(max(db, 0.0), fitted_db) // 10 * 10

    def _settle(self, index: int, dbm: float, *, strict: bool = False) -> None:
        db = self.attenuation_db[index]
        if self.automatic[index]:
            db = self._attenuator(10.0 * math.ceil((_STEP_BELOW_DBM - dbm) / 10))
        # The plain emulator takes any power that a stored calibration of it may hold.
        lowest_dbm = _RANGE_DBM[0] - db if "attenuator-paths" in self._variant else _LOWEST_DBM
        reached = min(max(dbm, lowest_dbm), _RANGE_DBM[1] - db, _HIGHEST_DBM)
        if strict and reached != dbm:
            raise ScpiError(-222, "Data out of range")
        self.dbm[index], self.attenuation_db[index] = reached, db

    def _set_power(self, command: Command) -> None:
        for index in self._affected(command):
            self._settle(index, command.number(), strict="out-of-range-refused" in self._variant)

    def _set_attenuation(self, command: Command) -> None:
        db = self._attenuator(command.number())
        for index in self._affected(command):
            rise_db = self.attenuation_db[index] - db
            self.attenuation_db[index], self.automatic[index] = db, False
            follows = "power-follows-attenuator" in self._variant
            self._settle(index, self.dbm[index] + (rise_db if follows else 0))

    def _set_automatic(self, command: Command) -> None:
        for index in self._affected(command):
            self.automatic[index] = command.switch()
            self._settle(index, self.dbm[index])

    def _couple(self, command: Command) -> None:
        self.coupled = command.switch()
        if self.coupled:
            for values in (self.dbm, self.attenuation_db, self.automatic):
                values[:] = values[:1] * len(values)  # type: ignore[assignment]

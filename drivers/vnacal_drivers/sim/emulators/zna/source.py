"""An emulated ZNA's source and attenuators. The channel has one power, which a port may alter."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from vnacal_drivers.sim.emulators.scpi.emulator import Source
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting

PRESET_POWER_DBM = 0.0
_RANGE_DBM, _STEP_BELOW_DBM, _MOST_ATTENUATION_DB = (-80.0, 13.0), -25.0, 70.0


@dataclass
class Port:
    offset: float = 0.0
    offset_kind: str = "CPAD"
    slope_db_per_ghz: float = 0.0
    on: bool = True
    permanent: bool = False
    automatic: bool = False
    low_noise: bool = False  # the analyzer chooses the attenuation, though it is not automatic


class ZNASource(Source):
    def __init__(self, ports: int, variant: Collection[str]) -> None:
        super().__init__(ports, variant, PRESET_POWER_DBM, -25.0)
        self.ports = [Port(automatic="automatic-attenuators" in variant) for _ in range(ports)]

    def level_dbm(self, index: int, channel_dbm: float, span_hz: float) -> float:
        port = self.ports[index]
        dbm = port.offset + (channel_dbm if port.offset_kind == "CPAD" else 0)
        dbm += max(port.slope_db_per_ghz, 0) * span_hz / 1e9
        if "attenuator-lowers-power" in self._variant:
            dbm -= self.attenuation_db[index]
        return dbm if self.on and port.on else -math.inf

    def commands(self) -> Handlers:
        handlers = super().commands() | {
            "SOUR:POW": lambda c: self.set_power(c.number()),
            "SOUR:POW?": lambda _: self.dbm[0],
            "SOUR:POW:OFFS": self._set_offset,
            "SOUR:POW:OFFS?": self._offset,
            **setting("SOUR:POW:SLOP", self._port, "slope_db_per_ghz"),
            **setting("SOUR:POW:STAT", self._port, "on", Command.switch),
            **setting("SOUR:POW:PERM", self._port, "permanent", Command.switch),
        }
        attenuators = self._attenuator_commands()
        if "no-attenuators" in self._variant:
            attenuators = dict.fromkeys(attenuators, _missing)
        return handlers | attenuators

    def _attenuator_commands(self) -> Handlers:
        handlers: Handlers = {
            "SOUR:POW:ATT": self._set_attenuation,
            # The setting by hand, which is not what an automatic attenuator chose.
            "SOUR:POW:ATT?": lambda c: 0.0 if self._port(c).automatic else self._attenuation(c),
        }
        if "automatic-attenuators" in self._variant:
            handlers |= {
                "SOUR:POW:ATT:AUTO": self._set_automatic,
                "SOUR:POW:ATT:AUTO?": lambda c: int(self._port(c).automatic),
                "SOUR:POW:ATT:AUTO:VAL?": self._attenuation,
                "SOUR:POW:ATT:MODE": self._set_mode,
                "SOUR:POW:ATT:MODE?": self._mode,
            }
        receivers = self.receiver_db
        if "receivers-by-input" in self._variant:
            return handlers | {
                "INP:ATT": lambda c: receivers.__setitem__(self._at(c.suffixes["INP"]), c.number()),
                "INP:ATT?": lambda c: receivers[self._at(c.suffixes["INP"])],
            }
        return handlers | {
            "SENS:POW:ATT": lambda c: receivers.__setitem__(self._at(c.number()), c.number(1)),
            "SENS:POW:ATT?": lambda c: receivers[self._at(c.number())],
        }

    def _at(self, number: float) -> int:
        if not 1 <= number <= len(self.ports):
            raise ScpiError(-114, "Header suffix out of range")
        return int(number) - 1

    def _port(self, command: Command) -> Port:
        return self.ports[self._at(command.suffixes["POW"])]

    def set_power(self, dbm: float) -> None:
        reached = min(max(dbm, _RANGE_DBM[0]), _RANGE_DBM[1])
        if reached != dbm and "out-of-range-refused" in self._variant:
            raise ScpiError(-222, "Data out of range")
        self.dbm = [reached] * len(self.ports)
        for index, port in enumerate(self.ports):
            if port.automatic or port.low_noise:
                self.attenuation_db[index] = _step(10 * math.ceil((_STEP_BELOW_DBM - reached) / 10))

    def _set_offset(self, command: Command) -> None:
        port = self._port(command)
        port.offset, port.offset_kind = command.number(), command.word("ONLY", "CPAD", index=1)

    def _offset(self, command: Command) -> str:
        port = self._port(command)
        kind = "" if "offset-without-kind" in self._variant else f",{port.offset_kind}"
        return f"{port.offset:g}{kind}"

    def _attenuation(self, command: Command) -> float:
        return self.attenuation_db[self._at(command.suffixes["POW"])]

    def _set_attenuation(self, command: Command) -> None:
        if not self._port(command).automatic:
            self.attenuation_db[command.suffixes["POW"] - 1] = _step(command.number())

    def _set_automatic(self, command: Command) -> None:
        self._port(command).automatic = command.switch()
        self.set_power(self.dbm[0])

    def _set_mode(self, command: Command) -> None:
        port, mode = self._port(command), command.word("AUTO", "MAN", "LNO")
        port.automatic, port.low_noise = mode == "AUTO", mode == "LNO"
        self.set_power(self.dbm[0])

    def _mode(self, command: Command) -> str:
        port = self._port(command)
        return "AUTO" if port.automatic else "LNO" if port.low_noise else "MAN"


def _step(db: float) -> float:
    return min(max(db, 0.0), _MOST_ATTENUATION_DB) // 10 * 10


def _missing(_: Command) -> None:
    raise ScpiError(-241, "Hardware missing")

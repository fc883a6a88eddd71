"""The source of an 8753 or 8720, whose power is that at the port, after a step attenuator.

Each step is a power range, with error terms of its own. No query is known to tell the range, so
vnacal chooses one, holds it, and records it as the attenuation of both ports.
"""

import math
from dataclasses import dataclass

from vnacal_drivers.analyzers.hp87xx.bus import Bus
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, SettingError
from vnacal_drivers.sweep import SAME_DB


@dataclass(frozen=True)
class Ranges:
    step_db: float
    most_db: float
    first_down_to_dbm: float  # 5 dB short of the first range's end, as options shift it

    def attenuation_for(self, power_dbm: float) -> float:
        steps = math.ceil((self.first_down_to_dbm - power_dbm) / self.step_db)
        return min(max(steps, 0) * self.step_db, self.most_db)

    def check(self, attenuation_db: float) -> None:
        if attenuation_db % self.step_db or not 0 <= attenuation_db <= self.most_db:
            raise SettingError(
                f"this analyzer's power ranges are 0 to {self.most_db:g} dB of attenuation in "
                f"steps of {self.step_db:g} dB, not {attenuation_db:g} dB"
            )


class Source:
    """A new range can drag the power up, so the source is off until the power has read back."""

    def __init__(self, bus: Bus, ranges: Ranges) -> None:
        self._bus, self.ranges = bus, ranges
        self.held_db: float | None = None  # the range that this connection is sure of
        self._way_back_dbm: float | None = None  # while vnacal has the source off

    @property
    def is_off(self) -> bool:
        return self._way_back_dbm is not None

    def _power_dbm(self) -> float:
        power_dbm = self._bus.value("POWE")
        self._bus.confirm()
        return power_dbm

    def is_held(self) -> bool:
        return self.held_db is not None and not self._bus.flag("PWRR")

    def set(self, power_dbm: float, attenuation_db: float | None, limit_dbm: float | None) -> None:
        """Without an attenuation, the analyzer chooses the range."""
        found_dbm = self._power_dbm()
        same_range = attenuation_db is None or (attenuation_db == self.held_db and self.is_held())
        if same_range and abs(found_dbm - power_dbm) <= SAME_DB:
            return
        self.held_db = None
        self._way_back_dbm = found_dbm if limit_dbm is None else min(found_dbm, limit_dbm)
        if self._move(power_dbm, attenuation_db):
            self.held_db = attenuation_db
            return
        self.come_back()
        raise SettingError(
            f"the analyzer cannot give a power of {power_dbm:g} dBm in its power range with "
            f"{attenuation_db or 0:g} dB of attenuation. Choose another power; or calibrate with "
            "another attenuation, as each range has its own error terms"
        )

    def set_without_ranges(self, power_dbm: float) -> None:
        """Limited to what the source can give, the power ends no higher than found or asked."""
        if abs(self._power_dbm() - power_dbm) > SAME_DB and not self._takes(power_dbm):
            raise SettingError(
                f"the analyzer cannot give a power of {power_dbm:g} dBm; choose one within its "
                "source's range"
            )

    def _takes(self, power_dbm: float) -> bool:
        """Only a miss that repeats is the setting's fault."""
        for _ in range(2):
            self._bus.send(f"CORROFF;POWE {power_dbm:.3f};")
            if abs(self._power_dbm() - power_dbm) <= SAME_DB:
                return True
        return False

    def come_back(self) -> None:
        """Ends a change that failed or was interrupted, at no more than the power before it."""
        if (power_dbm := self._way_back_dbm) is None:
            return
        if abs(self._power_dbm() - power_dbm) <= SAME_DB:
            self._switch_on()
        elif not self._move(power_dbm, None):
            self._way_back_dbm = None
            raise InstrumentError(
                f"the analyzer does not go back to {power_dbm:g} dBm, so its source is left off; "
                "set the power at its panel, and switch the source on"
            )

    def _move(self, power_dbm: float, attenuation_db: float | None) -> bool:
        self._bus.send("SOUPOFF;")
        still_on = self._bus.flag("SOUP")
        self._bus.confirm()
        if still_on:
            self._way_back_dbm = None
            raise CommandError(
                "the analyzer's source does not switch off when told to, so its power range "
                f"cannot be set safely. {IF_IT_REPEATS}"
            )
        if attenuation_db is None:
            self._bus.send("PWRRPAUTO;")
        else:
            self._bus.send(f"PWRRPMAN;POWR{round(attenuation_db / self.ranges.step_db):02};")
        if not self._takes(power_dbm):
            return False
        self._switch_on()
        return True

    def _switch_on(self) -> None:
        self._bus.send("SOUPON;")
        self._way_back_dbm = None

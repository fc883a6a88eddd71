"""A source's power and attenuators.

Moving an attenuator can drag the power at the port up, so that is done with the RF switched off.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.ports import Ports
from vnacal_drivers.sweep import SAME_DB
from vnacal_drivers.transports.base import Transport


@dataclass(frozen=True)
class Levels:
    """Each is for the first port and the second."""

    dbm: tuple[float, float]
    attenuation_db: tuple[float, float]
    automatic: tuple[bool, bool]


class Source(ABC):
    def __init__(self, link: Transport, ports: Ports) -> None:
        self._link = link
        self._nodes = [f"SOUR1:POW{port}" for port in ports]
        self.muted = False  # by us: RF that the operator switched off is never switched on

    @abstractmethod
    def read(self) -> Levels:
        """Refuses by name what would make the power other than one number."""

    @abstractmethod
    def _write_power(self, dbm: float) -> None: ...

    @abstractmethod
    def _write_attenuation(self, first: float, second: float, present: Levels) -> None: ...

    def mute(self) -> None:
        self.read()
        self.muted = True
        self._switch(on=False)

    def set(self, dbm: float, attenuation_db: tuple[float | None, float | None]) -> None:
        """An attenuator stays automatic if it is left open, or comes to the value by itself.

        If the power comes out higher than asked, the RF stays off until it is set again.
        """
        levels = self._set_power(dbm)
        first, second = attenuation_db
        if first is not None and second is not None and levels.attenuation_db != attenuation_db:
            self.mute()
            self._write_attenuation(first, second, levels)
            levels = self._set_power(dbm)
        if self.muted and max(levels.dbm) <= dbm + SAME_DB:
            self._switch(on=True)
            self.muted = False

    def release(self, found: Levels) -> None:
        """Makes automatic again an attenuator that was only held where it was found."""
        if not any(found.automatic):
            return
        now = self.read()
        if now.attenuation_db == found.attenuation_db:
            for node, was, still in zip(self._nodes, found.automatic, now.automatic, strict=True):
                if was and not still:
                    self._link.write(f"{node}:ATT:AUTO ON")

    def _switch(self, *, on: bool) -> None:
        self._link.write(f"OUTP {'ON' if on else 'OFF'}")
        if questions.numbers(self._link, "OUTP?") != [on]:
            raise InstrumentError(
                f"the analyzer's RF power did not switch {'on' if on else 'off'} when told to. "
                "Check it in the Power menu, and try again"
            )

    def _set_power(self, dbm: float) -> Levels:
        self._write_power(dbm)
        return self.read()

    def _check_on(self, on: bool) -> None:
        if not (on or self.muted):
            raise State.RF_OFF.refusal(
                "the analyzer's RF power is switched off",
                "check that its level is safe for the device, and switch it on in the Power menu",
            )

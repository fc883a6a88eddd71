"""What a driver fills in: the few things that are said in a model's own language."""

from abc import ABC, abstractmethod
from typing import ClassVar

from vnacal_drivers.analyzers.planning import Limits
from vnacal_drivers.analyzers.waiting import Progress
from vnacal_drivers.arrays import Complex
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waves import ALL, Ratio


class Language(ABC):
    limits: ClassVar[Limits]
    identity_query: ClassVar[str]
    holds_isolation: ClassVar[bool] = True  # whether its cal sets have those two terms
    ratios: ClassVar[tuple[Ratio, ...]] = ALL  # those that its language can ask for

    @classmethod
    @abstractmethod
    def recognises(cls, identity: str) -> bool: ...

    @abstractmethod
    def _allowed(self, sweep: Sweep) -> Sweep:
        """The sweep as this model will take it; SettingError if it cannot."""

    @abstractmethod
    def _read_settings(self) -> Sweep:
        """Changes nothing. Ends with a reply that no late answer to the others can pass for."""

    @abstractmethod
    def _take_over(self) -> str | None:
        """Called before the first change. Returns the cal set that is on, if any."""

    def _has_power_calibration(self) -> bool:
        """Whether the power that is set holds at some plane beyond the test port."""
        return False

    def _prepare_level(self, piece: Sweep, present: Sweep, *, doubt: bool) -> bool:
        """Refuses a level that reading back cannot vouch for. True if it changed any setting."""
        return False

    def _describe_range(self) -> str | None:
        """The frequencies that it covers, if they are known."""
        return None

    @abstractmethod
    def _write_settings(self, piece: Sweep) -> None: ...

    @abstractmethod
    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress, *, corrected: bool
    ) -> dict[Ratio, Complex]:
        """Fresh traces, with the analyzer's errors checked.

        If `corrected`, the uploaded set, `_correction[0]`, is switched on and left on.
        """

    @abstractmethod
    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        """Writes a cal set, and returns what the analyzer then holds."""

    @abstractmethod
    def _resynchronise(self) -> None:
        """After device clear: waits out a running sweep and drops the analyzer's errors."""

    @abstractmethod
    def _restore(self) -> None:
        """Undoes what measuring changed."""

"""What a fact is, and what its test is given.

A test returns what it saw if that is as assumed, and otherwise raises `Differs` or `Untried`. It
starts on the short sweep, may leave any sweep behind, and never raises the power.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import InstrumentError, ReplayError, SettingError
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.transports.base import Transport
from vnacal_drivers.waves import Ratio

Driver = TypeVar("Driver", bound=Analyzer, covariant=True)


class Differs(Exception):
    """`handled` means that vnacal gives right results on such an analyzer all the same."""

    def __init__(self, seen: str, *, handled: bool = False) -> None:
        super().__init__(seen)
        self.handled = handled


class Untried(Exception):
    """Says why."""


@dataclass
class Trial(Generic[Driver]):
    vna: Driver
    link: Transport
    found: Sweep
    sweep: Sweep  # the short one
    cal_set: int | None
    saved: bool = False  # whether the cal set holds made-up terms

    def measure(self, ratio: Ratio) -> Complex:
        return self.vna.acquire([ratio]).ratios[ratio]

    def scatter(self) -> float:
        """The typical difference between two sweeps of S11."""
        return typical(self.measure(Ratio.S11) - self.measure(Ratio.S11))


@dataclass(frozen=True)
class Fact:
    name: str
    assumed: str
    test: Callable[[Trial[Any]], str]
    revision: int = 1  # of the first bus logs that hold it

    @classmethod
    def untried(cls, name: str, assumed: str, why: str) -> "Fact":
        """One that no program can try, which is reported all the same."""

        def test(trial: Trial[Any]) -> str:
            raise Untried(why)

        return cls(name, assumed, test)


@dataclass(frozen=True)
class Plan:
    """A model's facts, in order.

    `cal_set_facts` are tried within `borrowing_cal_set`, which deletes the set afterwards.
    """

    facts: Sequence[Fact]
    cal_set_facts: Sequence[Fact] = ()
    borrowing_cal_set: Callable[[Trial[Any]], AbstractContextManager[object]] = nullcontext


@contextmanager
def failure_differs(*, handled: bool = False) -> Iterator[None]:
    """For a step whose failure is itself the answer."""
    try:
        yield
    except ReplayError:
        raise
    except (InstrumentError, SettingError) as error:
        raise Differs(str(error), handled=handled) from None


def typical(values: Any) -> float:
    return float(np.median(np.abs(values)))


def alike(first: Any, second: Any) -> bool:
    """Whether two traces are readings of one thing, allowing for noise and a ramp's jitter."""
    return typical(first - second) < 0.1 * typical(first)

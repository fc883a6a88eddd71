"""How far one measured quantity is from where it should be, against a limit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Real
from vnacal.units import format_quantity

_RECORDED_POINTS = 801
_ROUNDED, _OF_A_STEP = 1e-6, 0.01  # saved files round a frequency by less than either share


@dataclass(frozen=True, eq=False, repr=False)
class Deviation:
    name: str  # "S11" to "S22" for |S - S_expected|, or "passivity" or "reciprocity"
    f: Real
    error: Real
    limit: float

    @property
    def worst(self) -> float:
        return float(self.error.max())

    @property
    def worst_hz(self) -> float:
        return float(self.f[self.error.argmax()])

    @property
    def margin(self) -> float:
        """Negative past the limit."""
        return self.limit - self.worst

    @property
    def passed(self) -> bool:
        return self.margin >= 0

    def describe(self) -> str:
        where = format_quantity(self.worst_hz, "Hz", digits=5, trim=True)
        return (
            f"worst {self.worst:.4f} at {where}, limit {self.limit:g}, "
            f"margin {self.margin:+.4f}: {'pass' if self.passed else 'FAIL'}"
        )

    def __repr__(self) -> str:
        return f"<{self.name}: {self.describe()}>"

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "passed": self.passed,
            "worst": self.worst,
            "worst_hz": self.worst_hz,
            "limit": self.limit,
            "margin": self.margin,
        }

    def to_record(self) -> dict[str, Any]:
        """The summary and the trace. A long trace is thinned to its peaks, so the worst stays."""
        parts = np.array_split(np.arange(len(self.f)), min(len(self.f), _RECORDED_POINTS))
        kept = [part[self.error[part].argmax()] for part in parts]
        return self.summary() | {"f_hz": self.f[kept].tolist(), "error": self.error[kept].tolist()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Deviation":
        f, error = (np.array(record[key], dtype=float) for key in ("f_hz", "error"))
        if f.ndim != 1 or f.shape != error.shape or not len(f):
            raise ValueError("its traces are damaged")
        fields = str(record["name"]), f, error, float(record["limit"])
        if "inside" in record:
            return NormalisedError(*fields, float(record["inside"]), float(record["nine_in_ten"]))
        return cls(*fields)


@dataclass(frozen=True, eq=False, repr=False)
class NormalisedError(Deviation):
    """`error` is 1 on the 95 % ellipse.

    Noise alone puts one point in twenty outside, so nine in ten must be inside, and none far out.
    """

    LIMIT: ClassVar[float] = 2.0  # noise exceeds it six times in a million

    inside: float  # the share of the points
    nine_in_ten: float  # the error that so many stay within

    @classmethod
    def of(cls, name: str, f: Real, error: Real) -> Self:
        most = float(np.quantile(error, 0.9, method="inverted_cdf"))
        return cls(name, f, error, cls.LIMIT, float(np.mean(error <= 1)), most)

    @property
    def margin(self) -> float:
        return min(self.limit - self.worst, 1 - self.nine_in_ten)

    def describe(self) -> str:
        where = format_quantity(self.worst_hz, "Hz", digits=5, trim=True)
        verdict = "pass" if self.passed else "FAIL"
        return (
            f"normalised error within 1 at {self.inside:.1%} of the points (90% needed), worst "
            f"{self.worst:.2f} at {where} (limit {self.limit:g}): {verdict}"
        )

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"inside": self.inside, "nine_in_ten": self.nine_in_ten}


def shared_points(a: Real, b: Real) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where in each of two rising grids the frequencies that both have are."""
    nearest = np.searchsorted((b[1:] + b[:-1]) / 2, a)
    step = min(np.diff(grid).min(initial=np.inf) for grid in (a, b))
    shared = abs(b[nearest] - a) <= np.minimum(_ROUNDED * a, _OF_A_STEP * step)
    return np.flatnonzero(shared), nearest[shared]

"""The load's circuit, and what an algorithm must tell of its readings for the load to be found."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from vnacal.engine.figures import Figures
from vnacal.engine.methods.boxes import terminated
from vnacal.engine.methods.lrrm.pairs import Index
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Standard

PH, FF = 1e-12, 1e-15  # the fits work in these, so that their matrices are well scaled

# ln|Γ| at its own plane of reflect 0 or 1, given the load's reflection at some points. Reflect 0
# is known to be lossless. Reflect 1 counts only where a loss can be told from the load's error.
Gains = Callable[[int, Complex, Index], Real | None]

# Both reflects as seen from the thru's centre, over what is expected of them: (reflect, load,
# point), given (load, point) reflections. They are smooth and near 1 if the load is the true one.
Departures = Callable[[Complex, Index], Complex]


class Reflects(Protocol):
    """How the solved reflects follow from the load. A `guess` of it helps to choose roots."""

    @property
    def lossless(self) -> str:
        """The name of the reflect whose gain comes first."""

    @property
    def conditioning(self) -> Real: ...

    @property
    def coordinates(self) -> Complex:
        """Of both reflects for a flush thru, under either root."""

    @property
    def delay_s(self) -> float:
        """Of the thru and a reflect's offset together: the line whose loss may be unknown."""

    def gains(self, guess: Complex) -> Gains: ...

    def departures(self, guess: Complex | None) -> Departures: ...


@dataclass(frozen=True, eq=False)
class LoadModel:
    """r + jωl in parallel with c, behind the load's offset; or the kit's own definition."""

    name: str
    f: Real
    z0: float
    standard: Standard
    resistance_ohm: float
    guess: Real  # l in pH and c in fF
    held: Figures  # see Problem.held

    @classmethod
    def of(cls, f: Real, z0: float, standard: Standard, name: str | None, held: Figures) -> Self:
        name = name or ("known" if standard.from_data else "auto")
        resistance, inductance = standard.resistance_ohm, standard.inductance_h
        if standard.from_data:
            z = z0 * (1 + standard.s) / (1 - standard.s)
            resistance = float(z[0].real)
            inductance = float(z.imag @ f / (2 * np.pi * (f @ f))) if f[-1] else 0.0
        guess = np.array([inductance / PH, standard.capacitance_f / FF])
        if name == "none":
            guess = np.zeros(2)
        return cls(name, f, z0, standard, resistance, guess, held)

    @cached_property
    def scale(self) -> Real:
        """The l and the c whose reactances equal the resistance at the top of the band."""
        resistance = self.resistance_ohm or self.z0
        omega = 2 * np.pi * (self.f[-1] or 1)
        return np.array([resistance / omega / PH, 1 / (resistance * omega) / FF])

    @cached_property
    def _jw(self) -> Complex:
        return np.asarray(2j * np.pi * self.f)

    def circuit(self, values: Real, at: Index = slice(None)) -> Complex:
        """`values` is l and c, or (2, load, 1) of them for several loads at once."""
        jw, has_capacitance = self._jw[at], np.count_nonzero(values[1])
        series = self.resistance_ohm + jw * (values[0] * complex(PH))
        z0 = (
            self.z0 + jw * (values[1] * complex(FF * self.z0)) * series
            if has_capacitance
            else self.z0
        )
        own: Complex = (series - z0) / (series + z0)
        offset = self.standard.offset
        return own if offset is None else terminated(offset[at], own)

    def reflection(self, values: Real, at: Index = slice(None)) -> Complex:
        if self.name == "known":
            return self.standard.s[at] + self.circuit(values, at) - self.circuit(self.guess, at)
        return self.circuit(values, at)

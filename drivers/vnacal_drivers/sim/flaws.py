"""Standards that differ from their kit, and probes that never land twice alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.sim.parts import DispersiveLine, Line, Load, Open, Part, Short


@dataclass(frozen=True, kw_only=True)
class FlawSizes:
    """Standard deviations of normal draws, each multiplied by `flaws`."""

    flaws: float = 0.0  # 0 is a bench exactly as its kit says, and 1 a usual real one
    open_flaw_f: float = 1.5e-15
    short_flaw_h: float = 1e-12
    load_flaw: float = 0.003  # a share of its resistance
    load_flaw_h: float = 4e-12
    pair_flaw: float = 0.3  # port 2's load from port 1's, as a share of the two sizes above
    line_flaw_s: float = 0.04e-12
    landing_s: float = 0.01e-12  # one way, of each probe at each connection


class Flaws:
    def __init__(self, sizes: FlawSizes, seed: int) -> None:
        self._sizes, self._seed = sizes, seed
        self._landings = self._stream("landings")

    def as_made(self, part: Part | None, port: int) -> Part | None:
        """A kit's standard as it really is, which is the same at every connection."""
        sizes = self._sizes
        if part is None or not (part.standard and sizes.flaws):
            return part
        draws = sizes.flaws * self._stream(f"standard {part.standard}").standard_normal((2, 2))
        error = draws[0, 0]
        if isinstance(part, Open):
            return replace(part, c_f=_shifted(part.c_f, error * sizes.open_flaw_f))
        if isinstance(part, Short):
            return replace(part, l_h=_shifted(part.l_h, error * sizes.short_flaw_h))
        if isinstance(part, Load):
            real, reactive = draws[0] + sizes.pair_flaw * draws[1] if port == 2 else draws[0]
            r_ohm = part.r_ohm * (1 + real * sizes.load_flaw)
            return replace(part, r_ohm=r_ohm, l_h=_shifted(part.l_h, reactive * sizes.load_flaw_h))
        if isinstance(part, Line):
            return replace(part, delay_s=part.delay_s + error * sizes.line_flaw_s)
        if isinstance(part, DispersiveLine):
            return replace(part, length_m=part.length_m + error * sizes.line_flaw_s * _speed(part))
        return part  # a table was measured, so it is as its data says

    def landed(
        self, truth: Callable[[Real], Complex], lifted: tuple[bool, bool]
    ) -> Callable[[Real], Complex]:
        """What lies between the probe tips after one more landing of those that are not lifted."""
        size_s = self._sizes.flaws * self._sizes.landing_s
        if not size_s:
            return truth
        delays_s = np.where(lifted, 0.0, size_s * self._landings.standard_normal(2))
        paths_s = delays_s[:, None] + delays_s
        return lambda f: truth(f) * np.exp(-2j * np.pi * f[:, None, None] * paths_s)

    def _stream(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, *purpose.encode()])


def is_lifted(part: Part | None) -> bool:
    """Whether a port touches nothing. Pads or a connector would add capacitance, or an offset."""
    if isinstance(part, Open):
        return part.offset is None and bool(np.ravel(part.c_f)[0] <= 0)
    return part is None


def _shifted(coefficients: ArrayLike, change: float) -> Real:
    shifted = np.array(coefficients, dtype=float, ndmin=1)
    shifted[0] += change
    return shifted


def _speed(line: DispersiveLine) -> float:
    """In m/s, at the top of its table."""
    top_hz, gamma = np.asarray(line.f_hz)[-1], np.asarray(line.gamma_per_m)[-1]
    return float(2 * np.pi * top_hz / gamma.imag) if gamma.imag else 0.0

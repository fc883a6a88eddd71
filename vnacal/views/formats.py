"""The ways of showing an S-parameter against frequency, for figures and the bench page alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.files.impedance import input_impedance


class _Parameter(NamedTuple):
    f: Real
    s: Complex
    z0: Complex
    waves: str


@dataclass(frozen=True)
class Format:
    quantity: str
    unit: str
    least_span: float  # of an axis, so that rounding error never fills a plot
    compute: Callable[[_Parameter], Any]
    reflections_only: bool = False

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.unit})" if self.unit else self.quantity

    def values(self, network: skrf.Network, row: int, column: int) -> Real:
        """One parameter, indexed from 0. NaN, which is drawn as a gap, where it has no value."""
        # Not a network of its own: making one takes longer than any of these formulas.
        one = _Parameter(network.f, network.s[:, row, column], network.z0[:, row], network.s_def)
        with np.errstate(all="ignore"):
            values = self.compute(one).real
        return np.where(np.isfinite(values), values, np.nan)


def _vswr(one: _Parameter) -> Any:
    # Past total reflection the formula turns negative, which would read as a good match.
    size = abs(one.s)
    return np.where(size < 1, (1 + size) / (1 - size), np.nan)


def _impedance(one: _Parameter) -> Any:
    return input_impedance(one.s, one.z0, one.waves)


def _phase(one: _Parameter) -> Any:
    return np.where(one.s != 0, np.angle(one.s, deg=True), np.nan)


def _group_delay_ps(one: _Parameter) -> Any:
    if len(one.f) < 2:
        return np.full(len(one.f), np.nan)
    delay_s = -np.gradient(np.unwrap(np.angle(one.s)), 2 * np.pi * one.f)
    return np.where(one.s != 0, delay_s * 1e12, np.nan)


FORMATS = {
    "db": Format("Magnitude", "dB", 0.02, lambda one: 20 * np.log10(abs(one.s))),
    "phase": Format("Phase", "°", 0.2, _phase),
    "vswr": Format("VSWR", "", 0.01, _vswr, True),
    "resistance": Format("Resistance", "Ω", 0.2, _impedance, True),
    "reactance": Format("Reactance", "Ω", 0.2, lambda one: _impedance(one).imag, True),
    "group-delay": Format("Group delay", "ps", 0.1, _group_delay_ps),
}


def frequency_unit(f: Real) -> tuple[float, str]:
    """The divisor and name of the unit that suits a band."""
    units = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
    return next((unit for unit in units if f.max() >= unit[0]), (1.0, "Hz"))

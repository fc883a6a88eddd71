"""How far dummies are from the lumped circuit that a method takes them for.

Behind any reciprocal feed with the chain matrix (A, B, C, D), open-short finds the shunt admittance
C/A and the series impedance AB, and gives A² times the device's impedance. Lumped pads have A = 1;
a line has the cosine of its length. No single frequency shows A. But series over shunt is A²·B/C,
and B/C hardly changes with frequency, so the way in which that ratio falls does show it.

Short-open is the dual: the same with every S negated, and the open and the short exchanged.
"""

from dataclasses import dataclass

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real

LIMIT = 0.06  # of an impedance, which is up to 0.03 in S; a line of 14 degrees at each port
_CLEAR = 0.05  # a normalised reactance or susceptance whose sign is beyond noise and placement
_STEEPEST = 1.0  # power of f in a lumped L or C; a line past its quarter wave has 3 or more


@dataclass(frozen=True)
class Ends:
    """S of the pads with an open and with a short at the device, of shape (N, ports, ports)."""

    f: Real
    open: Complex | None
    short: Complex | None

    def dual(self) -> "Ends":
        open_, short = (None if s is None else -s for s in (self.short, self.open))
        return Ends(self.f, open_, short)

    def error(self) -> Real:
        """By what share open-short, or the open alone, misreads an impedance. It never falls."""
        shunt, series = self._elements()
        ports = [_error(self.f, y, z) for y, z in zip(shunt.T, series.T, strict=True)]
        return np.maximum.accumulate(np.max(ports, axis=0))

    def has_negative_inductance(self) -> bool:
        return bool((np.median(self._elements()[1].imag, axis=0) < -_CLEAR).all())

    def is_nearly_lumped(self) -> bool:
        """Whether each port has a positive C and L that change little over the band."""
        usable = self.f > 0
        f = self.f[usable]
        values = np.hstack(self._elements()).imag[usable] / f[:, None]
        if len(np.unique(f)) < 3 or not (values > 0).all():
            return False
        return bool((abs(np.polyfit(np.log(f), np.log(values), 1)[0]) < _STEEPEST).all())

    def _elements(self) -> tuple[Complex, Complex]:
        """Each port's shunt admittance and series impedance, normalised."""
        assert self.open is not None
        shunt = _admittance(self.open)
        if self.short is None:  # any constant inductance serves to show how the capacitance rises
            series = 1j * np.ones_like(shunt) * (self.f / max(self.f[-1], 1))[:, None, None]
        else:
            series = np.asarray(np.linalg.pinv(_admittance(self.short) - shunt))
        return np.diagonal(shunt, axis1=1, axis2=2), np.diagonal(series, axis1=1, axis2=2)


def ends_of_thru(f: Real, thru: Complex) -> Ends:
    """A symmetric thru has an open at its middle if driven in phase, and else a short."""
    unit = np.eye(2)
    transmission = (thru[:, 1, 0] + thru[:, 0, 1])[:, None, None] / 2
    return Ends(f, (thru + transmission) * unit, (thru - transmission) * unit)


def _admittance(s: Complex) -> Complex:
    unit = np.eye(s.shape[1])
    return np.asarray((unit - s) @ np.linalg.inv((1 + 1e-12) * unit + s))  # a short may be ideal


def _error(f: Real, shunt: Complex, series: Complex) -> Real:
    b, x = shunt.imag, series.imag
    most = 2 * abs(shunt * series)  # if all of the capacitance lay behind the inductance
    # By Foster's theorem, either turns negative only through a resonance of the feed.
    resonant = np.maximum.accumulate((np.minimum(b, x) < -_CLEAR) & (most > LIMIT) | (b < -1))
    error = np.zeros(len(f))
    if resonant.any():  # as for a line that is a quarter wave long there
        error = np.sin(np.pi / 2 * np.minimum(f / max(f[resonant][0], 1), 1)) ** 2
    used = ~resonant & (b > 0) & (x > 0)
    if len(np.unique(f[used])) < 4:
        return error
    b, x, square = b[used], x[used], (f / f[used][-1]) ** 2
    weight = 1 / ((1 + b**2) / b + (1 + x**2) / x)  # as noise in S spreads to the ratio
    (slope, start), covariance = np.polyfit(square[used], np.sqrt(x / b), 1, w=weight, cov=True)
    # A ratio that rises is no fault: the capacitance of pads on silicon falls.
    fall = max(0.0, -slope - 2 * np.sqrt(abs(covariance[0, 0]))) / abs(start)
    # Where loss grows, causality makes an element fall too, as by the skin effect.
    loss = series.real[used]
    growth = np.median(loss[-3:]) - np.median(loss[:3]) * (1 - f[0] / f[-1])
    fall = max(0.0, fall - max(0.0, growth) / x[-1] / np.pi)
    a = np.maximum(1 - fall * square, 0)
    return np.asarray(np.maximum(error, np.minimum(1 - a**2, most)))

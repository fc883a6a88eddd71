"""A first estimate of the lines' propagation, good enough to choose TRL's roots by.

Readings of two lines give cosh(γ Δl), which leaves the sign and the whole turns of γ Δl open. The
kit's delay may be too rough to settle them, above all near multiples of 180 degrees, and
in a waveguide no one delay holds over the band.
"""

import numpy as np

from vnacal.engine.methods.boxes import adjugate, cascade, determinant, product
from vnacal.engine.methods.signs import running_median
from vnacal.engine.numerics.arrays import Complex, Real, sample
from vnacal.engine.tolerances import FEWEST_TO_FIT, MOST_TO_FIT, WIDEST_GUIDE

# Where to search; all are judgement.
_SCALES = (0.6, 1.6)  # of the kit's phase constant
_MOST_SCALES = 4000
_CUTOFFS = (0.45, 0.6, 0.7, 0.77, 0.83, 0.88, 0.93, 0.97)  # of the lowest frequency
_CLEAR = 0.35  # |sinh(γ Δl)| of about 20 degrees, the usual rule


def estimate_gamma(f: Real, lines: list[Complex], lengths_m: Real, nominal: Complex) -> Complex:
    """γ per metre from switch-corrected readings, the thru first. No single point decides it."""
    extra = lengths_m[1:] - lengths_m[0]
    thru = cascade(lines[0])
    inverse = adjugate(thru) / determinant(thru)[:, None, None]
    turns = np.array([_electrical_length(product(cascade(line), inverse)) for line in lines[1:]])
    gamma = 1j * _best_phase_constant(f, abs(turns.imag), extra, nominal.imag)
    points = np.arange(len(gamma))
    for line in np.argsort(abs(extra)):
        clear = abs(np.sinh(turns[line])) > _CLEAR
        if extra[line] == 0 or not clear.any():
            continue
        expected = gamma[clear] * extra[line]
        ratio = running_median(_nearest(turns[line, clear], expected) / expected)
        gamma = gamma * np.interp(points, points[clear], ratio)
    return np.asarray(gamma, dtype=complex)


def _electrical_length(matrix: Complex) -> Complex:
    """±γ Δl, give or take whole turns."""
    half_trace = (matrix[:, 0, 0] + matrix[:, 1, 1]) / 2
    return np.asarray(np.arccosh(half_trace / np.sqrt(determinant(matrix))), dtype=complex)


def _best_phase_constant(f: Real, folded: Real, extra_m: Real, nominal: Real) -> Real:
    """The kit's, scaled and perhaps bent by a cutoff, to fit phases folded into 0 to π."""
    longest = abs(extra_m).max() * abs(nominal).max()
    usable = np.isfinite(folded.sum(axis=0))
    if not usable.any():
        return nominal
    at = sample(usable, int(np.clip(2 * longest, 40, MOST_TO_FIT)))
    scales = np.linspace(*_SCALES, int(np.clip(10 * longest, 60, _MOST_SCALES)))
    # A narrow band fits several scales equally well; the kit breaks the tie.
    weight = 0.1 * min(1.0, abs(extra_m).mean() * abs(nominal).mean())
    penalty = weight * abs(np.log(scales))
    cutoffs = _CUTOFFS if len(at) >= FEWEST_TO_FIT and f[-1] < WIDEST_GUIDE * f[0] else ()
    best, least = nominal, np.inf
    for cutoff in (0, *cutoffs):
        bend = np.sqrt(1 - (cutoff * f[0] / f) ** 2)
        shape = nominal * bend / bend.mean()
        turns = np.multiply.outer(scales, np.outer(extra_m, shape[at] / (2 * np.pi)))
        misfit = abs(2 * np.pi * abs(turns - np.rint(turns)) - folded[:, at]).mean(axis=(1, 2))
        cost = misfit + penalty + (0.1 * weight if cutoff else 0)
        if cost.min() < least:
            best, least = shape * scales[cost.argmin()], cost.min()
    return best


def _nearest(turn: Complex, expected: Complex) -> Complex:
    plus, minus = (
        value + 2j * np.pi * np.round((expected - value).imag / (2 * np.pi))
        for value in (turn, -turn)
    )
    return np.where(abs(plus - expected) <= abs(minus - expected), plus, minus)

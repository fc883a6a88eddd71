"""Small fitting tools that are robust against a corrupt frequency."""

import numpy as np

from vnacal.engine.methods.lrrm.pairs import Points
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.tolerances import MEDIAN_OVER_RMS, OUTLIER_SPREADS, TINY

_STALLED = 0.8  # of the last round's spread: weighting again would gain little (judgement)


def median(values: Real, weights: Real | None = None) -> float:
    if weights is None:
        return float(medians(values))
    order = values.argsort()
    total = weights[order].cumsum()
    return float(values[order[total.searchsorted(total[-1] / 2)]])


def medians(values: Real) -> Real:
    """Along the last axis."""
    middle, ordered = values.shape[-1] // 2, values.copy()
    ordered.partition(middle)
    return ordered[..., middle]


def outlier_weights(residual: Real, spread: float | Real) -> Real:
    """A weight that is near 1 within two spreads, and falls quickly beyond three."""
    squared = (residual / (3 * spread)) ** 2
    return 1 / np.sqrt(1 + squared * squared)


def least_squares(shapes: Real, traces: Real, weights: Real) -> Real:
    """Coefficients (..., trace, shape) for (..., shape, point) and (..., trace, point) arrays.

    `weights` is (..., point), and multiplies the squares.
    """
    weighted = shapes * weights[..., None, :]
    normal = weighted @ shapes.swapaxes(-1, -2)
    # Over a narrow band the shapes are all but alike.
    diagonal = normal.reshape(*normal.shape[:-2], -1)[..., :: normal.shape[-1] + 1]
    diagonal[:] = diagonal * (1 + 1e-14) + 1e-200
    solved = np.linalg.solve(normal, weighted @ traces.swapaxes(-1, -2))
    return np.asarray(solved, dtype=float).swapaxes(-1, -2)


def robust_fits(shapes: Real, values: Complex, weights: Real) -> tuple[Complex, Real]:
    """Several fits at once, of (..., shape, point) to (..., point); a shape of zeros is left out.

    Returns the coefficients, and the rms of each weighted residual without outliers.
    """
    points = len(weights)
    parts = np.empty((*values.shape[:-1], 2, points))
    parts[..., 0, :], parts[..., 1, :] = values.real, values.imag
    columns = (shapes[..., 0] != 0) | (shapes[..., -1] != 0)  # no other is zero at both ends
    scale = np.sqrt(points / np.maximum(points - columns.sum(axis=-1), 1)) / MEDIAN_OVER_RMS
    used, spread = weights, np.array(np.inf)
    for _ in range(8):
        solved = least_squares(shapes, parts, used * used)
        left = (parts - solved @ shapes) ** 2
        residual = np.sqrt(left[..., 0, :] + left[..., 1, :]) * weights
        before, spread = spread, medians(residual) * scale + TINY
        settled = (residual.max(axis=-1) < OUTLIER_SPREADS * spread) | (spread > _STALLED * before)
        if settled.all():
            break
        used = np.where(
            settled[..., None], used, weights * outlier_weights(residual, spread[..., None])
        )
    return solved[..., 0, :] + 1j * solved[..., 1, :], spread


def combined(coefficients: Complex, shapes: Real) -> Complex:
    """What `robust_fits` found, at the points of these shapes."""
    parts = np.ascontiguousarray(coefficients).view(float).reshape(*coefficients.shape, 2)
    return np.asarray((shapes.swapaxes(-1, -2) @ parts).view(complex)[..., 0])


def polynomials(x: Real, low: float, high: float, degree: int) -> Real:
    """Chebyshev's, as (order, point)."""
    orders = np.ones((degree + 1, len(x)))
    orders[1] = (2 * x - low - high) / ((high - low) or 1)
    twice = 2 * orders[1]
    for order in range(2, degree + 1):
        orders[order] = twice * orders[order - 1] - orders[order - 2]
    return orders


def jitter(values: Complex, weights: Real) -> Real:
    """The weighted rms of the part of (..., point) values that changes from point to point."""
    bends = values[..., 2:] - 2 * values[..., 1:-1] + values[..., :-2]
    return medians(abs(bends) * weights[1:-1]) / (MEDIAN_OVER_RMS * 6**0.5)


def trimmed_rms(residual: Real, columns: int | Real) -> Real:
    """Without the worst point, which may be corrupt. A median would miss a narrow pole."""
    kept = np.partition(residual, -1)[..., :-1]
    return np.asarray(np.sqrt((kept * kept).sum(axis=-1) / (kept.shape[-1] - columns)))


def spread_over(f: Real, most: int) -> Points:
    """Up to `most` points: dense where the sweep is, and yet over all of its band."""
    if len(f) <= most:
        return np.arange(len(f))
    places = (f - f[0]) / (f[-1] - f[0]) + np.arange(len(f)) / (len(f) - 1)
    return np.unique(places[:-1].searchsorted((np.arange(most) - 1e-6) * (2 / (most - 1))))


def logarithm(values: Complex) -> Complex:
    """Several times as fast as numpy's."""
    found = np.empty(values.shape, dtype=complex)
    found.real, found.imag = np.log(abs(values)), np.arctan2(values.imag, values.real)
    return found

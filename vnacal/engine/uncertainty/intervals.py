"""Covariances of S-parameters, and the 95 % regions and intervals that follow from them.

A covariance is of the real numbers Re S11, Im S11, Re S21, Im S21, Re S12 and so on.
"""

from typing import NamedTuple

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.units import format_quantity

REAL_95 = 1.959964  # standard deviations
COMPLEX_95 = 2.447747  # the root of chi-squared with two degrees of freedom
NEGLIGIBLE = 1e-8  # a standard uncertainty that only rounding has made
MOST_DEVIATION = 10  # of an S-parameter; more is a mistake of unit (judgement)

_ROUNDING = 1e-4  # of a covariance's largest entry: what a few printed digits may leave
_SMALLEST = 1e-15  # a magnitude that stands for zero, which has no value in dB


class Interval(NamedTuple):
    low: Real
    high: Real


def covariance_of(changes: Complex) -> Real:
    """From the (input, N, P, P) changes that independent inputs make."""
    inputs, points, ports, _ = changes.shape
    parts = np.ascontiguousarray(changes).reshape(inputs, points, ports**2).view(float)
    by_rows = parts.transpose(1, 2, 0) @ parts.transpose(1, 0, 2)
    order = np.arange(2 * ports**2).reshape(ports, ports, 2).swapaxes(0, 1).ravel()
    return np.asarray(by_rows[:, order[:, None], order])


def changes_of(covariance: Real) -> Complex:
    """Independent changes that have this covariance, and that vary as smoothly as it does."""
    sizes, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(sizes.clip(0))[:, None]) @ axes.swapaxes(1, 2)
    points, inputs, _ = root.shape
    ports = round((inputs / 2) ** 0.5)
    return np.asarray(
        root.view(complex).reshape(points, inputs, ports, ports).transpose(1, 0, 3, 2)
    )


def covariance_fault(f: Real, covariance: Real) -> tuple[int, str] | None:
    """The first row that cannot be a covariance, and why."""
    slack = _ROUNDING * abs(covariance).max(axis=(1, 2))
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    huge = variances > MOST_DEVIATION**2
    faults = {
        "has a negative variance": (variances < 0).any(axis=1),
        f"is absurdly large, with a standard deviation above {MOST_DEVIATION}": huge.any(axis=1),
        "is not symmetric": abs(covariance - covariance.swapaxes(1, 2)).max(axis=(1, 2)) > slack,
        "is not positive semidefinite": np.linalg.eigvalsh(covariance)[:, 0] < -slack,
    }
    for cause, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            return row, f"the covariance at {format_quantity(f[row], 'Hz', digits=6)} {cause}"
    return None


def blocks(covariance: Real) -> Real:
    """Each S-parameter's own covariance, as (N, P, P, 2, 2) and indexed like the parameters."""
    points, count = len(covariance), covariance.shape[1] // 2
    ports = round(count**0.5)
    own = np.einsum("nkikj->nkij", covariance.reshape(points, count, 2, count, 2))
    return np.asarray(own.reshape(points, ports, ports, 2, 2).swapaxes(1, 2))


def normalised_error(difference: Complex, own: Real) -> Real:
    """A difference over the 95 % ellipse of its (..., 2, 2) covariance: 1 on the ellipse."""
    # The floor keeps an ellipse of no width from dividing by zero.
    floor = 1e-12 * (own[..., 0, 0] + own[..., 1, 1]) + 1e-24
    xx, xy, yy = own[..., 0, 0] + floor, own[..., 0, 1], own[..., 1, 1] + floor
    x, y = difference.real, difference.imag
    squared = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    return np.asarray(np.sqrt(abs(squared)) / COMPLEX_95)


def magnitude_interval(s: Complex, own: Real) -> Interval:
    """It starts at zero if the ellipse holds the origin."""
    size, reach = abs(s), REAL_95 * _polar(s, own)[0]
    # Near zero an error in any direction adds to the size. This is exact for a line and a circle.
    middle = (own[..., 0, 0] + own[..., 1, 1]) / 2
    apart = np.hypot(own[..., 0, 0] - middle, own[..., 0, 1])
    radius = np.sqrt(COMPLEX_95**2 * (middle - apart).clip(0) + REAL_95**2 * 2 * apart)
    low = np.where(normalised_error(s, own) <= 1, 0, (size - reach).clip(0))
    return Interval(low, np.maximum(size + reach, radius))


def decibels(magnitude: Real) -> Real:
    return np.asarray(20 * np.log10(np.maximum(magnitude, _SMALLEST)))


def phase_interval_deg(s: Complex, own: Real) -> Interval:
    """Not wrapped, so that `low` is below `high`. A value that may be zero may have any phase."""
    sine = REAL_95 * _polar(s, own)[1] / np.maximum(abs(s), _SMALLEST)
    half = np.where(normalised_error(s, own) <= 1, 180, np.degrees(np.arcsin(sine.clip(0, 1))))
    phase = np.angle(s, deg=True)
    return Interval(phase - half, phase + half)


def _polar(s: Complex, own: Real) -> tuple[Real, Real]:
    """The standard deviations along the value and across it."""
    cos, sin = np.cos(np.angle(s)), np.sin(np.angle(s))
    xx, xy, yy = own[..., 0, 0], own[..., 0, 1], own[..., 1, 1]
    along = xx * cos**2 + 2 * xy * cos * sin + yy * sin**2
    return np.sqrt(along.clip(0)), np.sqrt((xx + yy - along).clip(0))

"""A result's 95 % band in each way of showing it, for figures and the bench page alike."""

import numpy as np

from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.uncertainty.intervals import COMPLEX_95, REAL_95, Interval, blocks, changes_of
from vnacal.views.formats import FORMATS

_DEEPEST_DB = 10  # below the trace's lowest point: a band that reaches zero is cut off there


def band_of(result: Uncertainty, shown: str, row: int, column: int) -> Interval | None:
    """`shown` is a key of FORMATS. Group delay has none: it needs the correlation of neighbours."""
    if shown == "group-delay" or not result.known[row, column]:
        return None
    at = (slice(None), row, column)
    if shown == "db":
        low, high = (end[at] for end in result.db)
        sizes = abs(result.s[at])
        lowest = 20 * np.log10(sizes[sizes > 0].min(initial=1))
        return Interval(np.maximum(low, min(lowest, high.min()) - _DEEPEST_DB), high)
    if shown == "phase":
        return Interval(*(end[at].clip(-180, 180) for end in result.phase_deg))
    if shown == "vswr":
        ends = (np.where(end[at] < 1, end[at], np.nan) for end in result.magnitude)
        return Interval(*((1 + end) / (1 - end) for end in ends))
    with np.errstate(all="ignore"):
        changes = _changes(result.covariance, row, column) * 2 * result.network.z0[:, row].real
        changes /= (1 - result.s[at]) ** 2
    half = REAL_95 * np.linalg.norm(changes.real if shown == "resistance" else changes.imag, axis=0)
    values = FORMATS[shown].values(result.network, row, column)
    return Interval(values - half, values + half)


def ellipses(result: Uncertainty, port: int, points: list[int]) -> Complex:
    """The outline of a reflection's 95 % region at some points, as (point, angle)."""
    if not result.known[port, port]:
        return np.zeros((0, 0), dtype=complex)
    first, second = _changes(result.covariance[points], port, port)[..., None]
    angles: Real = np.linspace(0, 2 * np.pi, 33)
    outline = COMPLEX_95 * (first * np.cos(angles) + second * np.sin(angles))
    return np.asarray(result.s[points, port, port, None] + outline)


def _changes(covariance: Real, row: int, column: int) -> Complex:
    return changes_of(blocks(covariance)[:, row, column])[..., 0, 0]

"""One port's error terms from any number of known reflections. Arrays are (standards, N)."""

from collections.abc import Sequence

import numpy as np

from vnacal.engine.methods.boxes import Box
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.grids import between
from vnacal.engine.problem import Standard
from vnacal.engine.tolerances import TOO_CLOSE


def weighted_box(read: Complex, defined: Complex, weights: Real) -> Box:
    """A standard x reads m = directivity + match x m + rest x, which is linear in the three."""
    share = weights / weights.sum(axis=0)

    def mean(values: Complex) -> Complex:
        return np.asarray((share * values).sum(axis=0))

    def along(basis: Complex, values: Complex) -> Complex:
        return mean(basis.conj() * values) / mean(basis.conj() * basis)

    columns = (read, defined, defined * read)
    means = [mean(column) for column in columns]
    m, x, xm = (column - centre for column, centre in zip(columns, means, strict=True))
    # One unknown at a time, as normal equations would square a poor conditioning.
    lean, slope = along(x, xm), along(x, m)
    match = along(xm - lean * x, m - slope * x)
    rest = slope - match * lean
    directivity = means[0] - rest * means[1] - match * means[2]
    return directivity, match, rest + directivity * match


def corrected(box: Box, read: Complex) -> Complex:
    directivity, match, tracking = box
    return (read - directivity) / (tracking + match * (read - directivity))


def uncorrected(box: Box, reflection: Complex) -> Complex:
    directivity, match, tracking = box
    return directivity + tracking * reflection / (1 - match * reflection)


def separation(defined: Complex, counts: Mask) -> Real:
    """The least distance among three that count: the two farthest apart, and the best third."""
    if len(defined) == 3:
        return np.asarray(abs(defined - defined[[1, 2, 0]]).min(axis=0) * counts.all(axis=0))
    points = np.arange(defined.shape[1])
    widest, ends = np.zeros(len(points)), np.zeros((2, len(points)), dtype=complex)
    for one, its_count in zip(defined[:-1], counts[:-1], strict=True):
        distance = abs(defined - one) * (counts & its_count)
        other = distance.argmax(axis=0)
        wider = distance[other, points] > widest
        widest = np.where(wider, distance[other, points], widest)
        ends = np.where(wider, (one, defined[other, points]), ends)
    third = np.minimum(abs(defined - ends[0]), abs(defined - ends[1])) * counts
    return np.asarray(np.minimum(third.max(axis=0), widest))


def counting(f: Real, standards: Sequence[Standard], usable: Mask | None = None) -> Mask:
    """Each standard inside its rated band. Where that leaves too few, the nearest others too."""
    defined = np.array([standard.s for standard in standards])
    usable = np.ones(defined.shape, dtype=bool) if usable is None else usable
    if len(standards) <= 3:
        return usable
    rated = [standard.band_hz or (0, np.inf) for standard in standards]
    counts: Mask = usable & np.array([between(f, *band) for band in rated])
    outside_hz = np.array([np.maximum(low - f, f - high) for low, high in rated])
    while True:
        left = usable & ~counts & (separation(defined, counts) < TOO_CLOSE)
        if not left.any():
            return counts
        points = np.flatnonzero(left.any(axis=0))
        # One that repeats a standard which counts would add nothing, so it comes last.
        alike = np.array([((abs(defined - s) < TOO_CLOSE) & counts).any(axis=0) for s in defined])
        order = np.where(
            left, np.where(alike, outside_hz + 2 * outside_hz.max(), outside_hz), np.inf
        )
        counts[order.argmin(axis=0)[points], points] = True

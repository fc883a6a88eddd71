"""Runs of neighbouring frequencies."""

from collections.abc import Sequence

import numpy as np

from vnacal.engine.numerics.arrays import Mask, Real
from vnacal.units import format_quantity

Band = tuple[float, float]


def runs(mask: Mask) -> list[slice]:
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def bands(f: Real, mask: Mask) -> list[Band]:
    return [(float(f[run.start]), float(f[run.stop - 1])) for run in runs(mask)]


def extent(f: Real, mask: Mask) -> Band:
    """From the first marked point to the last."""
    return float(f[mask][0]), float(f[mask][-1])


def describe_where(f: Real, mask: Mask) -> str:
    return describe_bands(bands(f, mask))


def describe_bands(found: Sequence[Sequence[float]], most: int = 8) -> str:
    def describe(band: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(format_quantity(edge, "Hz") for edge in band))

    rest = f" and {len(found) - most} more" if len(found) > most else ""
    return ", ".join(describe(band) for band in found[:most]) + rest

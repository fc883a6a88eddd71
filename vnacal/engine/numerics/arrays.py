"""Array types. The first axis is always frequency."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Number = TypeVar("Number", np.float64, np.complex128)


def two_port(s11: Complex, s21: Complex, s12: Complex, s22: Complex) -> Complex:
    """Four traces, in Touchstone's order, as one (N, 2, 2) array."""
    s = np.empty((len(s11), 2, 2), dtype=complex)
    s[:, 0, 0], s[:, 1, 0], s[:, 0, 1], s[:, 1, 1] = s11, s21, s12, s22
    return s


def split(s: Complex) -> tuple[Complex, Complex, Complex, Complex]:
    """S11, S21, S12 and S22 of an (N, 2, 2) array."""
    return s[:, 0, 0], s[:, 1, 0], s[:, 0, 1], s[:, 1, 1]


def flipped(s: Complex) -> Complex:
    """The same two-port with its ports exchanged."""
    return s[:, ::-1, ::-1]


def sample(where: Mask, most: int) -> NDArray[np.intp]:
    """Up to `most` of the marked points, spread evenly, so that a fit's cost stays bounded."""
    points = np.flatnonzero(where)
    if len(points) > most:
        points = points[np.arange(most) * (len(points) - 1) // (most - 1)]
    return points


def block_sums(values: NDArray[Number], most: int) -> NDArray[Number]:
    """Along the last axis, over up to `most` runs of neighbouring points."""
    points = values.shape[-1]
    blocks = min(most, points)
    return np.add.reduceat(values, np.arange(blocks) * points // blocks, axis=-1)

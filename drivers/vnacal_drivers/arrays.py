"""Array types, and stacks of 2x2 matrices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def matrix(m11: ArrayLike, m12: ArrayLike, m21: ArrayLike, m22: ArrayLike) -> Complex:
    """An (N, 2, 2) stack from its elements, row by row."""
    elements = np.broadcast_arrays(m11, m12, m21, m22)
    return np.stack(elements, axis=-1).astype(complex).reshape(-1, 2, 2)

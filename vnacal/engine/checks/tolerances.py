"""The tolerances that several checks share, and the tests of a majority that use them.

A check's own tolerances stand at the top of its module. Unless a note derives it, each is
empirical: set on simulated benches so that no good one is stopped. `benchmarks/checks.py` shows
what a change does.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Mask

SAMPLE = 48  # frequencies looked at

# How many frequencies a test needs. The more easily a strange bench passes it, the more.
FEW_POINTS = 5  # to have a majority at all
SOME_POINTS = 10  # to see a trend
MANY_POINTS = 20  # for a statistical test to tell a mistake from a strange bench

# The share of the frequencies at which a test must hold, which rises in the same way.
QUARTER = 0.25
HALF = 0.5
MAJORITY = 0.6
CLEAR_MAJORITY = 0.7
MOST = 0.8
GREAT_MAJORITY = 0.85
NEARLY_ALL = 0.9
ALL_BUT_STRAYS = 0.92

# Distances in S between two standards' definitions. An open is 1 from a load.
UNLIKE = 0.5  # no bench reads them alike
DISTINCT = 0.3  # enough to divide by

SAME_READING = 0.003  # relative; two standards or ports never agree so well, and two sweeps do
NOISY = 0.02  # rms in a corrected reflection: a slip that does less is counted as harmless
SCATTERS = 3  # times a reading's scatter; two readings seldom differ by more
OUTLIER = 10  # times the median misfit; such a point is singular or corrupt
CLEARLY = 1.3  # the ratio of two misfits at which one explanation is the better

_WITHOUT_MAJORITY = 20  # how much tighter a limit is with only a handful of points


def mostly(holds: Mask, share: float, at_least: int = 1) -> bool:
    return len(holds) >= at_least and bool(np.count_nonzero(holds) >= share * len(holds))


def small(ratio: NDArray[Any], limit: float, share: float) -> bool:
    if len(ratio) < FEW_POINTS:
        limit /= _WITHOUT_MAJORITY
    return mostly(ratio < limit, share)


def typical(values: NDArray[Any]) -> Any:
    """The median along the last axis, with NaN as the largest. numpy's own is far slower."""
    return np.sort(values)[..., values.shape[-1] // 2]

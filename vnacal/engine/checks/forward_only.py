"""Readings that were taken with port 1 driven alone: how to tell them, and what they show."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.tolerances import (
    HALF,
    MAJORITY,
    NEARLY_ALL,
    SAME_READING,
    mostly,
)
from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.numerics.arrays import Complex
from vnacal.engine.problem import Problem

WAY_FORWARD = "The method one-path calibrates from S11 and S21 alone"

# Programs fill what they did not measure with zero, or with a level such as -200 dB.
_FILLER = 1e-9
_LEAST_PASSED = 0.005  # 46 dB: more than a pad before port 2 and unequal receivers together
_WORST_LOAD_MATCH = 0.7  # 3 dB, which is nearer to a reflect than to any port


def lacks_reverse(s: Complex) -> bool:
    """Whether an (N, 2, 2) reading has S21, and nothing for S12 and S22."""
    return s.shape[1] == 2 and bool(abs(s[:, :, 1]).max() <= _FILLER < abs(s[:, 1, 0]).max())


def repeats_port1(readings: Sequence[Complex]) -> bool:
    """Whether every (N, 2, 2) reading has for its S22 only its S11 again."""
    s11, s22 = (np.array([s[:, k, k] for s in readings]) for k in (0, 1))
    span = abs(s11 - s11[0]).max(axis=0)
    same = abs(s22 - s11).max(axis=0) < SAME_READING * span
    return bool(np.count_nonzero(same) > NEARLY_ALL * len(span))


def reads_the_same(first: Complex, second: Complex) -> bool:
    """Whether two forward sweeps differ by no more than noise, in S11 and in S21."""
    size = abs(first[:, :, 0]).max(axis=1)
    apart = abs(first - second)[:, :, 0].max(axis=1)
    return bool(np.mean(apart <= SAME_READING * size) > NEARLY_ALL)


def check_port2_driven(problem: Problem, points: NDArray[np.intp]) -> list[CheckFinding]:
    """Asked for port 2, a one-path test set or its program gives port 1's readings once more."""
    pairs = [c for c in problem.connections.values() if len(c.ports) == 2]
    readings = [problem.readings[each.name].s[points] for each in pairs]
    if len(pairs) < 3 or not repeats_port1(readings):
        return []
    # Data that is corrected already is alike on both ports too, but has no directivity.
    error = problem.reading("thru").s[points] - problem.standard("thru").s[points]
    if not mostly(abs(error[:, 0, 0]) > SAME_READING, HALF):
        return []
    finding = CheckFinding.of(
        "port-2-not-driven",
        [each.name for each in pairs],
        "every standard reads the same on port 2 as on port 1",
        "If port 2 was never driven, S22 and S12 are only copies, and the results are wrong",
        WAY_FORWARD,
        stops=False,
    )
    return [finding]


def check_one_path(problem: Problem, terms: ErrorTerms) -> list[CheckFinding]:
    """Nothing is measured twice, so only a thru that is far from any real one shows."""
    name = problem.connections["thru"].name
    passed, returned, load = (
        abs(terms.values[f"forward {term}"])
        for term in ("transmission tracking", "reflection tracking", "load match")
    )
    if mostly(passed < _LEAST_PASSED * returned, MAJORITY):
        code, seen = "no-transmission", "does not transmit"
    elif mostly(load > _WORST_LOAD_MATCH, MAJORITY):
        code, seen = "thru-reflects", "reflects like an open or a short"
    else:
        return []
    cause = "It is probably not connected at both ends, or a standard is not what its name says"
    return [CheckFinding.of_reading(code, [name], seen, cause)]

"""Finds switch terms that do not belong to the readings: applied twice, or exchanged.

The readings are corrected with the terms as given, without them and with them exchanged. Each
version is held against witnesses that no error box can change. Switch error ripples with the
cables' length, where drift and a kit's errors are smooth, so a ripple that one version removes is
proof.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.port_comparison import PortComparison
from vnacal.engine.checks.tolerances import (
    CLEARLY,
    OUTLIER,
    SOME_POINTS,
    typical,
)
from vnacal.engine.error_terms import remove_switch_terms
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Problem
from vnacal.findings import option

_Versions = Sequence[tuple[Complex, Complex]]  # of the forward and the reverse term

_DEGREES = (2, 6)  # of what is smooth: a narrow band holds little ripple, and a wide one more trend
_POINTS_PER_DEGREE = 3  # with fewer, the polynomial would follow the ripple
_NEGLIGIBLE = 3e-4  # a misfit that a quiet analyzer's noise gives
_PROOF = 2  # the factor by which the right version shrinks a ripple
_FAR_BETTER = 3  # the same for a whole misfit, of which the kit's errors are a part
_OTHER_VERSIONS = (
    (
        "switch-terms-applied-twice",
        "without the switch terms",
        "They seem to be switch-corrected already",
        f"Say so with {option('switch_terms', 'none')}",
    ),
    (
        "switch-terms-swapped",
        "with the switch terms swapped",
        "The forward and reverse terms were probably exchanged",
        "Give the forward term (a2/b2) first or in S21, and the reverse term second or in S12",
    ),
)


def check_switch_terms(problem: Problem, points: NDArray[np.intp]) -> list[CheckFinding]:
    """A stop if the readings prove the fault, and a warning if it might have another cause."""
    if len(points) < SOME_POINTS or not any(term.any() for term in problem.switch_terms):
        return []
    doubts = []
    forward, reverse = problem.switch_terms
    versions = [(forward, reverse), (0 * forward, 0 * reverse), (reverse, forward)]
    for witness, misfits in witnesses(problem, points, versions):
        sizes = typical(np.abs(misfits))
        if sizes[1:].min() > _FAR_BETTER * sizes[0]:
            break  # the terms are right, and the other witnesses can be spared
        if sizes[1:].min() > CLEARLY * sizes[0]:
            continue
        for degree in _DEGREES:
            ripples = typical(np.abs(_ripple(problem.f[points], misfits, degree)))
            other = int(np.argmin(ripples[1:])) + 1
            is_removed = ripples[0] > max(_NEGLIGIBLE, _PROOF * ripples[other])
            if is_removed and sizes[other] < CLEARLY * sizes[0]:
                return [_finding(problem, witness, ripples, other, stops=True)]
            if ripples[other] > CLEARLY * ripples[0]:
                break
        other = int(np.argmin(sizes[1:])) + 1
        if sizes[0] > max(_NEGLIGIBLE, _FAR_BETTER * sizes[other]):
            doubts.append(_finding(problem, witness, sizes, other, stops=False))
    return doubts[:1]


def _finding(
    problem: Problem, witness: str, misfits: Real, other: int, *, stops: bool
) -> CheckFinding:
    code, version, cause, remedy = _OTHER_VERSIONS[other - 1]
    seen = (
        f"the readings fit far better {version}: {witness} by {misfits[0]:.2g} as given, "
        f"and by {misfits[other]:.2g} then"
    )
    values = {"misfit": float(misfits[0]), "misfit_if_mended": float(misfits[other])}
    thru = problem.connections["thru"].name
    return CheckFinding.of(code, [thru], seen, cause, remedy, stops=stops, values=values)


def witnesses(
    problem: Problem, points: NDArray[np.intp], versions: _Versions
) -> Iterator[tuple[str, Complex]]:
    """What should be zero, as (version, point)."""
    thru = _corrected(problem, "thru", points, versions)
    lines = {
        role: _corrected(problem, role, points, versions)
        for role, connection in problem.connections.items()
        if connection.through and role != "thru"
    }
    for role, line in lines.items():
        # Every reciprocal line reads the same S21 / S12.
        ratio = line[..., 1, 0] / line[..., 0, 1] * thru[..., 0, 1] / thru[..., 1, 0]
        yield f"'{problem.connections[role].name}' departs from reciprocity", ratio - 1
    if lines:
        yield "the reflect's size is off", _reflect_size(problem, thru, lines, points)
    if comparison := PortComparison.of(problem, thru, points):
        if comparison.has_three_pairs:
            yield "the two ports' loads differ", comparison.unlike_loads()
        # The ratio of two reflects has the errors of both.
        yield "the two ports' reflects differ", comparison.reflect_misfit() / len(comparison.near)


def _reflect_size(
    problem: Problem, thru: Complex, lines: Mapping[str, Complex], points: NDArray[np.intp]
) -> Complex:
    """The logarithm of the reflect as TRL would find it, over the kit's.

    The thru and a line carry just two readings across alike: those of a load, and of its inverse.
    """
    passed, reflect = (
        problem.standard("thru").s[points, 1, 0],
        problem.standard("reflect").s[points],
    )
    turns = np.array([problem.standard(role).s[points, 1, 0] / passed for role in lines])
    line = np.array([*lines.values()])[abs(turns.imag).argmax(axis=0), :, np.arange(len(points))]
    line = line.swapaxes(0, 1)
    loop = thru[..., 1, 0] * thru[..., 0, 1]
    d11, d22 = line[..., 0, 0] - thru[..., 0, 0], thru[..., 1, 1] - line[..., 1, 1]
    linear = loop - line[..., 1, 0] * line[..., 0, 1] - d11 * d22
    large = -linear * (1 + np.sqrt(1 + 4 * d11 * d22 * loop / linear**2)) / 2
    read = problem.reading("reflect").s[points]
    near, far = (
        (y + loop * d11 / large) / (d22 * y - large)
        for y in (read[:, 0, 0] - thru[..., 0, 0], loop / (read[:, 1, 1] - thru[..., 1, 1]))
    )
    return np.asarray(np.log(abs(near / far * (passed / reflect) ** 2)) / 2, dtype=complex)


def _corrected(
    problem: Problem, role: str, points: NDArray[np.intp], versions: _Versions
) -> Complex:
    raw = problem.reading(role).s[points]
    raw[:, 1, 0] -= problem.isolation[0][points]
    raw[:, 0, 1] -= problem.isolation[1][points]
    return np.array([remove_switch_terms(raw, a[points], b[points]) for a, b in versions])


def _ripple(f: Real, traces: Complex, degree: int) -> Complex:
    """What is left after a polynomial, fitted without the outliers of every version."""
    least = abs(traces).min(axis=0)
    inliers = least <= OUTLIER * typical(least) + _NEGLIGIBLE
    if np.count_nonzero(inliers) < max(SOME_POINTS, _POINTS_PER_DEGREE * degree):
        return np.zeros_like(traces)
    basis, traces = (
        np.vander(2 * (f[inliers] - f[0]) / (f[-1] - f[0]) - 1, degree + 1),
        traces[:, inliers],
    )
    return np.asarray(traces - traces @ basis @ np.linalg.solve(basis.T @ basis, basis.T))

"""Finds an open and a short that were swapped, by reading them both ways.

A swap negates every corrected reflection. An open and a short that are exactly opposite therefore
fit as well one way as the other, and only a kit in which they are not can tell.
"""

from collections.abc import Mapping
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.corrected import gain
from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.port_comparison import PortComparison
from vnacal.engine.checks.tolerances import (
    CLEARLY,
    HALF,
    OUTLIER,
    typical,
)
from vnacal.engine.error_terms import ErrorTerms, correct_reflection, remove_switch_terms
from vnacal.engine.numerics.arrays import Complex, Real, split, two_port
from vnacal.engine.problem import Problem, Reading, Standard

# How far from opposite a kit's reflects must be, as a one-way delay, before its errors cannot
# account for it: over three times the 0.075 ps of an open that is 1.5 fF off.
_LEAST_DELAY_S = 0.25e-12
_UNSTATED_DELAY_S = 0.8e-12  # if the kit leaves out the open's capacitance, which may be 15 fF
_LEAST_SHARE_OF_OFFSET = 0.01  # to which an offset's delay is known
_LEAST_RADIANS, _MOST_RADIANS = 0.01, 0.5  # of the doubt that those give at one frequency
_ROUNDING = 1e-9

# Where the readings lie, from 0 if the given way fits to 1 if the other does.
_POSSIBLE, _SURE = 0.55, 0.7
_FARTHEST = 1.3  # from the middle; beyond it neither way fits
_MOST_UNEXPLAINED = 0.4  # in power, beside the difference of the two ways


class Swap(Enum):
    EXCLUDED = "excluded"
    UNKNOWN = "unknown"
    POSSIBLE = "possible"  # the other way is better, but the kit's errors could just do that
    PROBABLE = "probable"


def of_two_reflects(
    problem: Problem, points: NDArray[np.intp], *, thru_is_a_line: bool
) -> tuple[Swap, list[CheckFinding]]:
    """For methods with an open, a short, a load and a thru."""
    open_, short = problem.standard("open"), problem.standard("short")
    margin = _margin(problem.f, open_, short, points)
    if margin < 1:
        return Swap.UNKNOWN, []
    raw = problem.reading("thru").s[points]
    thru = remove_switch_terms(raw, *(term[points] for term in problem.switch_terms))
    comparison = PortComparison.of(problem, thru, points)
    assert comparison is not None
    swap = _judged(comparison.reflect_misfit(), comparison.reflect_misfit(swapped=True), margin)
    if swap in (Swap.POSSIBLE, Swap.PROBABLE) and not thru_is_a_line:
        # A thru with just the right mismatch imitates a swap, in all but its balance of power.
        given, swapped = (
            typical(_from_lossless(_corrected_thru(problem, thru, points, *roles)))
            for roles in (("open", "short"), ("short", "open"))
        )
        if given < CLEARLY * swapped:
            swap = Swap.UNKNOWN if swapped > CLEARLY * given else Swap.POSSIBLE
    return swap, _findings(swap, *(problem.connections[role].name for role in ("open", "short")))


def of_one_reflect(
    problem: Problem, terms: ErrorTerms, spares: Mapping[str, Standard], points: NDArray[np.intp]
) -> tuple[Swap, list[CheckFinding]]:
    """For methods with one reflect. The kit's other one is among the `spares`, if it has one."""
    used, name = problem.standard("reflect"), problem.connections["reflect"].name
    others = [x for x in spares.values() if {x.kind, used.kind} == {"open", "short"}]
    margin = _margin(problem.f, used, others[0], points) if others else 0.0
    if margin < 1:
        return Swap.UNKNOWN, []
    other = others[0]

    def found(reading: Reading) -> Complex:
        port = reading.ports[0]
        return correct_reflection(terms, reading.reflection(port)[points], port)

    solved = found(problem.reading("reflect"))
    if other.name in problem.readings:
        ratio, defined = (
            solved / found(problem.readings[other.name]),
            used.s[points] / other.s[points],
        )
        swap = _judged(np.log(ratio / defined), np.log(ratio * defined), margin)
        return swap, _findings(swap, name, other.name)
    # The solver took the sign that suits the kit, so only the square is evidence.
    given, swapped = (np.log((solved / x.s[points]) ** 2) for x in (used, other))
    swap = _judged(given, swapped, margin)
    if swap in (Swap.EXCLUDED, Swap.UNKNOWN):
        return swap, []
    # A wrong thru delay turns the reflect in just the same way, so this is no proof.
    doubt = CheckFinding.of(
        "open-short-swapped",
        [name],
        f"'{name}' comes out nearer to the kit's '{other.name}', turned by 180 degrees, than to "
        "its own definition",
        f"Either the two were swapped and '{other.name}' was measured, which would negate every "
        "reflection, or the kit's thru delay or load is wrong",
        f"Measure '{name}' again, or correct the kit",
        stops=False,
    )
    return Swap.POSSIBLE, [doubt]


def _findings(swap: Swap, first: str, second: str) -> list[CheckFinding]:
    if swap in (Swap.EXCLUDED, Swap.UNKNOWN):
        return []
    sure = swap is Swap.PROBABLE
    better, probably = ("far better", "probably") if sure else ("better", "perhaps")
    finding = CheckFinding.of(
        "open-short-swapped",
        [first, second],
        f"'{first}' and '{second}' fit the kit {better} the other way round",
        f"They were {probably} swapped, which would negate every reflection",
        "Measure both again, or exchange their files; if they were right, correct the kit",
        stops=sure,
        all_wrong=True,
    )
    return [finding]


def _margin(f: Real, first: Standard, second: Standard, points: NDArray[np.intp]) -> float:
    """How far from opposite the kit's reflects are, in units of what its errors may account for."""
    # Reflects that are alike are as easily swapped as opposite ones.
    angle = np.angle((first.s[points] / second.s[points]) ** 2) / 2
    offset_s = max(abs(first.delay_s), abs(second.delay_s))
    least_s = _UNSTATED_DELAY_S if any(map(_is_bare_open, (first, second))) else _LEAST_DELAY_S
    delay_s = np.hypot(least_s, _LEAST_SHARE_OF_OFFSET * offset_s)
    doubt = np.clip(4 * np.pi * f[points] * delay_s, _LEAST_RADIANS, _MOST_RADIANS)
    return float(np.sqrt(angle @ angle / (doubt @ doubt)))


def _is_bare_open(standard: Standard) -> bool:
    if standard.kind != "open" or standard.from_data:
        return False
    (s11, s12), (s21, s22) = ((0, 1), (1, 0)) if standard.offset is None else standard.offset[-1]
    return bool(abs(s11 + s12 * s21 / (1 - s22) - standard.s[-1]) < _ROUNDING)


def _judged(given: Complex, swapped: Complex, margin: float) -> Swap:
    """Each is the misfit of one way. Only the part along their difference is evidence."""
    least = np.minimum(abs(given), abs(swapped))
    inliers = least <= OUTLIER * typical(least) + 1
    given, gap = given[inliers], (given - swapped)[inliers]
    size = np.vdot(gap, gap).real
    share = np.vdot(gap, given).real / size
    rest = given - share * gap
    if not (np.vdot(rest, rest).real < _MOST_UNEXPLAINED * size and abs(share - HALF) < _FARTHEST):
        return Swap.UNKNOWN
    sure = max(_SURE, 1 / margin)
    if share > _POSSIBLE:
        return Swap.PROBABLE if share > sure else Swap.POSSIBLE
    return Swap.EXCLUDED if 1 - share > sure else Swap.UNKNOWN


def _from_lossless(s: Complex) -> Real:
    largest = gain(s)
    return np.asarray(abs(largest - 1) + abs(abs(np.linalg.det(s)) / largest - 1))


def _corrected_thru(
    problem: Problem, thru: Complex, points: NDArray[np.intp], as_open: str, as_short: str
) -> Complex:
    """The reciprocal thru that the one-port standards imply, but for the sign of its S21."""
    load, open_, short = (
        np.array([problem.standard(role, port).s[points] for port in (1, 2)])
        for role in ("load", "open", "short")
    )
    true1, true2 = 1 / (open_ - load), 1 / (short - load)
    origin, first, second = (
        problem.reading(role).s[points].diagonal(0, 1, 2).T for role in ("load", as_open, as_short)
    )
    x1, x2 = 1 / (first - origin), 1 / (second - origin)
    slope = (true2 - true1) / (x2 - x1)
    start = true1 - slope * x1
    # With d a reading's distance from the load's, Γ = load + d / (slope + start d).
    s11, s21, s12, s22 = split(thru)
    d1, d2, loop = s11 - origin[0], s22 - origin[1], s21 * s12
    in1, in2 = slope[0] + start[0] * d1, slope[1] + start[1] * d2
    scale = 1 / (in1 * in2 - loop * start[0] * start[1])
    through = np.sqrt(loop * slope[0] * slope[1]) * scale
    return two_port(
        load[0] + (d1 * in2 - loop * start[1]) * scale,
        through,
        through,
        load[1] + (d2 * in1 - loop * start[0]) * scale,
    )

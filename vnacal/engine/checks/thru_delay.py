"""Finds a thru of another delay than the kit's, by the reflects that a method has solved for.

LRRM, LRM and TRL put the reference planes half the kit's delay from the thru's centre. A longer
thru leaves them behind the reflects, which then seem to answer early, as no real one can. A shorter
thru makes them answer late, but so does an offset, so there more is needed.
"""

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.tolerances import (
    typical,
)
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.problem import Problem, Solution
from vnacal.units import format_quantity

_EARLY, _LATE = np.radians(20), np.radians(60)  # at the top of the band
_ROUGH_KIT_S = 2e-12  # twice what an open of -10 fF leads an ideal one by
_SHARE_OF_OFFSET = 0.2  # by which a rough kit's offset may be off
_LONGEST_THRU = 1.1  # of the kit's; no thru is shorter by more than its whole delay
_STRAIGHT = 8  # a phase is a straight line if it turns by this many times its scatter
_RIPPLE = 0.5  # radians across less than an octave, which a poor load may add by itself
_FEWEST_POINTS = 4  # twice what a straight line needs


def check_thru_delay(
    problem: Problem, solution: Solution, sound: Mask, points: NDArray[np.intp]
) -> list[CheckFinding]:
    """`points` are a sample of the `sound` ones."""
    roles = ("reflect",) if "reflect" in problem.connections else ("short", "open")
    leads_s = []
    for reflect in map(problem.standard, roles):
        solved = solution.traces[reflect.kind]
        if len(points) < _FEWEST_POINTS or (
            abs(np.angle(solved[points] / reflect.s[points])).max() < _EARLY
        ):
            return []
        leads_s.append(_lead_s(problem.f[sound], (solved / reflect.s)[sound]))
        if abs(leads_s[-1]) < _ROUGH_KIT_S + _SHARE_OF_OFFSET * abs(reflect.delay_s):
            return []
    thru, lead_s = problem.standard("thru"), min(leads_s, key=abs)
    turn = 2 * np.pi * problem.f[-1] * lead_s
    could_be_so_short = -lead_s < _LONGEST_THRU * thru.delay_s
    if min(leads_s) * max(leads_s) < 0 or not (
        turn > _EARLY or (turn < -_LATE and could_be_so_short)
    ):
        return []
    names = [problem.connections[role].name for role in roles]
    finding = CheckFinding.of(
        "thru-delay-wrong",
        [thru.name, *names],
        f"{' and '.join(map(repr, names))} {'reflects' if len(names) == 1 else 'reflect'} "
        f"{_time(abs(lead_s))} {'earlier' if lead_s > 0 else 'later'} than the kit says",
        f"Unless the kit's offsets are wrong, '{thru.name}' is probably about {_time(abs(lead_s))} "
        f"{'longer' if lead_s > 0 else 'shorter'} than the kit's, which turns the phase of every "
        f"result by up to {np.degrees(abs(turn)):.0f} degrees",
        "Measure the kit's thru, or give the kit the true delays",
        stops=False,
        values={"excess_delay_s": lead_s},
    )
    return [finding]


def _lead_s(f: Real, ratio: Complex) -> float:
    """How early a reflect answers, or zero if its phase is no straight line."""
    squared = ratio**2  # free of the sign that the solver chose
    rate = typical(np.angle(squared[1:] / squared[:-1]) / np.diff(f))
    phase = (np.unwrap(np.angle(squared * np.exp(-1j * rate * f))) + rate * f) / 2
    share = (f - f[0]) / (f[-1] - f[0])
    turn, start = np.polyfit(share, phase, 1)
    scatter = np.std(phase - start - turn * share)
    ripple = _RIPPLE if f[-1] < 2 * f[0] else 0.0
    if not abs(turn) > max(_STRAIGHT * scatter, ripple):
        return 0.0
    return float(turn / (2 * np.pi * (f[-1] - f[0])))


def _time(seconds: float) -> str:
    return format_quantity(seconds, "s", digits=3, trim=True)

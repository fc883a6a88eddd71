"""What the readings say against the solution, beyond what the stated sources explain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vnacal.engine.figures import by_name
from vnacal.engine.methods.residuals import trace_name
from vnacal.engine.methods.table import Method
from vnacal.engine.numerics.arrays import Complex, Real, block_sums, split
from vnacal.engine.problem import Problem
from vnacal.engine.tolerances import ROUNDING
from vnacal.engine.uncertainty.inputs import Source
from vnacal.engine.uncertainty.noise import smoothed
from vnacal.engine.uncertainty.trials import Nominal, Trial

LOAD_MISFIT = Source("misfit", "misfit of the load")
BRIDGE_MISFIT = Source("misfit", "bridged bands")
CAPACITANCE_MISFIT = Source("misfit", "misfit of the lines' capacitance")
READINGS_MISFIT = Source("misfit", "misfit of the readings")

_BLOCKS = 12  # parts of the sweep, within which a misfit is taken to be even (judgement)
_FEWEST_IN_BLOCK = 5  # points, for noise to be told from a pattern (judgement)
# One flaw that the kit states leaves up to this many times its usual power, 19 times in 20.
_CHANCE = 4.0


def leftovers(method: Method, solved: Nominal) -> Complex:
    """(trace, N) values that are zero if the bench is as the method assumes."""
    problem, traces = solved.problem, solved.solution.traces
    # One-port standards beyond the three that are needed.
    found = [
        by_name(traces).get(trace_name(name, port), np.zeros(len(problem.f)))
        for name in (problem.standards if "one_port_standards" in solved.solution.figures else ())
        for port in (1, 2)
    ]
    if method.bridges:
        found.append(traces["residual"] * traces["conditioning"] ** 2)
    elif method.model == "12-term":
        found.append(traces["residual"])
    for name, each in solved.connections.items():
        if method.model == "16-term" and each.through:
            found += list((solved.standards[name] - problem.standards[name].s).reshape(-1, 4).T)
        elif method.model == "16-term":
            s = solved.standards[name]
            found += (s[:, k, k] - problem.standards[each.on(k + 1)].s for k in range(2))
        elif method.lines_set_impedance and name in solved.solution.figures["lines"]:
            # Whatever its impedance and its loss, a line is the same from both ends.
            s11, s21, s12, s22 = split(solved.standards[name])
            found += (s11 - s22, s21 - s12)
    return np.asarray(np.nan_to_num(found), dtype=complex).reshape(-1, len(problem.f))


def bridge_leftovers(solved: Nominal) -> Complex:
    """How far the corrected reflects are from the smooth ones that bridge a band."""
    traces, connections = solved.solution.traces, solved.problem.connections
    return np.array(
        [
            solved.standards[connections[role].name][:, k, k] - by_name(traces)[role]
            for role in ("open", "short")
            for k in range(2)
        ]
    )


def power(values: Complex) -> Real:
    """Of (..., N) values together, as a running mean over a twelfth of the sweep."""
    points = values.shape[-1]
    total = (abs(values) ** 2).reshape(-1, points).sum(axis=0)
    return smoothed(total, max(points // _BLOCKS, _FEWEST_IN_BLOCK) | 1)


def unexplained(seen: Real, expected: Real | float) -> Real:
    """The part of a power that chance does not account for: nearly all of a large one."""
    return np.asarray(np.maximum(seen - _CHANCE * (expected + ROUNDING**2), 0))


def excess_power(leftover: Complex, stated: Sequence[Complex], of_load: Sequence[Complex]) -> Real:
    """What these changes do not explain. A wrong load is smooth, and so explains no jitter."""

    def jitter(values: Complex) -> Real:
        return power(np.diff(values, prepend=values[..., :1])) / 2

    every, rough = np.array([0 * leftover, *stated, *of_load]), np.array([0 * leftover, *stated])
    return np.maximum(
        unexplained(power(leftover), power(every)), unexplained(jitter(leftover), jitter(rough))
    )


def times_the_noise(excess: Real, of_noise: Sequence[Complex]) -> Real:
    """By how much the noise's variance would have to grow, to leave `excess` as well."""
    shown = power(np.array(of_noise)) if of_noise else 0 * excess
    # In a singular band the leftovers show next to nothing, which must not be divided by.
    shown = np.maximum(shown, smoothed(shown, len(shown) // 2 | 1) / 10)
    return np.where(shown > 0, excess / shown, 0)


def load_suspicion(leftover: Complex, changes: Sequence[Complex]) -> float:
    """From 0, if the stated sources explain the pattern in the reflect, towards 1.

    A wrong load shows as a slow pattern, so means over blocks count, in which noise is small.
    """
    points = leftover.shape[-1]

    def slow(values: Complex) -> float:
        return float((abs(block_sums(values, _BLOCKS)) ** 2).sum())

    jitter = (
        float((abs(np.diff(leftover)) ** 2).sum()) / 2
        if points >= _FEWEST_IN_BLOCK * _BLOCKS
        else 0.0
    )
    seen, expected = slow(leftover), max(sum(map(slow, changes)), jitter) + 1e-16 * points
    return max(1 - _CHANCE * expected / seen, 0) if seen else 0.0


def with_load_held(solved: Nominal) -> Problem:
    """The same problem, with the solved load as one that is known."""
    problem, load = solved.problem, solved.problem.standard("load")
    known = replace(load, s=solved.solution.traces["load"], from_data=True, offset=None)
    return replace(
        problem,
        standards={**problem.standards, load.name: known},
        options=replace(problem.options, load_model="known"),
        held={},
    )


def load_trials(held: Nominal, doubt: Real) -> Iterator[Trial]:
    """The load's reflection is off by `doubt` rms, in a direction that is not known."""
    name = held.problem.standard("load").name
    for part in (1, 1j):
        change = partial(np.add, part * doubt / np.sqrt(2))
        yield Trial(LOAD_MISFIT, held.with_changes({name: change}))


def capacitance_trials(solved: Nominal) -> Iterator[Trial]:
    """A load that shows TRL's lines' impedance unclearly counts as one whose resistance is off."""
    figures = solved.solution.figures
    if figures.get("line_z0_error_ohm"):
        change = partial(np.add, figures["line_z0_error_ohm"] / figures["line_z0_ohm"] / 2)
        name = solved.problem.standard("load").name
        yield Trial(CAPACITANCE_MISFIT, solved.with_changes({name: change}))

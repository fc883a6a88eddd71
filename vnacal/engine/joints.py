"""Frequencies that stand twice, as where two segments of a sweep meet.

Segments may differ in power or attenuation, and then so do their error terms. The mean of two
such readings fits neither segment, so each side of a joint is solved by itself.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from vnacal.engine.figures import Traces, by_name
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import Indices, has_repeats
from vnacal.engine.problem import Problem, Solution
from vnacal.findings import Finding
from vnacal.units import format_quantity

Value = TypeVar("Value")

# Both are judgement.
_ALIKE = 0.005  # of the largest reading; their mean is then within half of that of each
_ONLY_NOISE = 0.01  # a transmission this much weaker than the reflections


def readings_agree(f: Real, readings: Iterable[Complex]) -> bool:
    """Whether the (N, ports, ports) readings at each repeated frequency may be averaged."""
    before = np.flatnonzero(np.diff(f) == 0)
    pairs = np.array([(s[before], s[before + 1]) for s in readings])
    size = np.abs(pairs).max(axis=(0, 1))
    difference = np.abs(pairs[:, 0] - pairs[:, 1]).max(axis=0)
    strong = size > _ONLY_NOISE * size.max(axis=(1, 2), keepdims=True)
    counts = strong | np.eye(size.shape[1], dtype=bool)
    return bool((difference <= _ALIKE * size)[counts].all())


def averaged(f: Real, value: Value) -> Value:
    """`value` with one mean row for each frequency, in every array that it holds."""
    _, first, count = np.unique(f, return_index=True, return_counts=True)

    def mean(array: Any) -> Any:
        return (np.add.reduceat(array, first).T / count).T

    return cast(Value, _changed(value, len(f), mean))


def lower_side(f: Real, value: Value) -> Value:
    """`value` with the first row of each frequency, in every array that it holds."""
    return _at(value, f, _sides(f)[0]) if has_repeats(f) else value


def solve_each_side(solve: Callable[[Problem], Solution], problem: Problem) -> Solution:
    """A solution with a row for every reading. No method ever sees a frequency twice."""
    f = problem.f
    if not has_repeats(f):
        return solve(problem)
    sides = _sides(f)
    solutions = [solve(_at(problem, f, rows)) for rows in sides]

    def joined(parts: list[Mapping[str, Any]]) -> dict[str, Any]:
        whole = {}
        for name in (name for name in parts[0] if all(name in part for part in parts)):
            whole[name] = np.empty(len(f), dtype=parts[0][name].dtype)
            for rows, part in reversed(list(zip(sides, parts, strict=True))):
                whole[name][rows] = part[name]
        return whole

    first = solutions[0]
    terms = replace(first.terms, values=joined([each.terms.values for each in solutions]))
    traces = cast(Traces, joined([by_name(each.traces) for each in solutions]))
    whole = replace(first, terms=terms, traces=traces)
    doubt = first.load_doubt
    if doubt:
        place = np.unique(f, return_inverse=True)[1]
        whole = replace(whole, load_doubt=lambda: doubt()[place])
    return whole


def findings(f: Real) -> list[Finding]:
    """What a calibration that keeps both readings of a frequency must say."""
    if not has_repeats(f):
        return []
    repeated = np.unique(f[1:][np.diff(f) == 0])
    first = format_quantity(repeated[0], "Hz", digits=6, trim=True)
    more = f" and {len(repeated) - 1} more" if len(repeated) > 1 else ""
    words = (
        f"the two readings at {first}{more} differ, probably because the segments that meet there "
        "have different settings, so each has its own error terms. Measure devices with the same "
        "segments; a device with a single reading there is corrected with the lower segment's terms"
    )
    return [
        Finding(
            "segments-unlike-at-joint", words, band_hz=(float(repeated[0]), float(repeated[-1]))
        )
    ]


def _sides(f: Real) -> list[Indices]:
    """Sets of rows that each hold every frequency once, and together hold every row."""
    _, first, count = np.unique(f, return_index=True, return_counts=True)
    return [first + np.minimum(turn, count - 1) for turn in range(count.max())]


def _at(value: Value, f: Real, rows: Indices) -> Value:
    return cast(Value, _changed(value, len(f), lambda array: array[rows]))


def _changed(value: Any, points: int, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, np.ndarray) and value.shape[:1] == (points,):
        return change(value)
    if isinstance(value, Mapping):
        return {name: _changed(each, points, change) for name, each in value.items()}
    if isinstance(value, tuple) and any(isinstance(each, np.ndarray) for each in value):
        return tuple(_changed(each, points, change) for each in value)
    if is_dataclass(value) and not isinstance(value, type):
        held = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        return replace(value, **_changed(held, points, change))
    return value

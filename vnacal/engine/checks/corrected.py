"""Corrects a calibration's own readings, which must come out passive, reciprocal and symmetric.

A method forces some of these, and they then pass by themselves. The rest are evidence.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import Finding, typical
from vnacal.engine.checks.seen import at_points
from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection
from vnacal.engine.numerics.arrays import Complex, Mask, Real, split
from vnacal.engine.numerics.bands import bands, describe_bands
from vnacal.engine.problem import Problem, Reading, Standard

_LIMIT = 0.06
_SHARE = 0.08  # of the points, and never one alone unless the sweep is as short
_UNLIKE_S = 0.1e-12  # two copies of a standard, as they were landed on, may differ by this delay
_ANOTHER_STANDARD = 0.5

_WORDS = {
    "gain": (
        "'{name}' comes out with a gain of up to {worst:.2f} (linear) at {where}, which no "
        "passive standard has",
        "Another standard is probably at fault, such as a thru with more loss than the kit says, a "
        "poor load or a poor contact, and results there are about as far off",
        "Check the contacts, the thru's first, and the kit's definitions, or narrow the band",
    ),
    "reciprocity": (
        "'{name}' comes out with S21 and S12 up to {worst:.2f} apart at {where}",
        "The switch terms are probably wrong or missing, or a cable moved between the readings",
        "Check the switch terms, and measure the lines again",
    ),
    "symmetry": (
        "'{name}' comes out up to {worst:.2f} different on the two ports at {where}",
        "A contact was probably poor, the two ports' standards differ, or the switch terms are "
        "wrong or missing",
        "Check the switch terms, and measure this standard and the thru again",
    ),
}


@dataclass(frozen=True, eq=False)
class _Excess:
    name: str
    values: Real
    beyond: Mask


def gain(s: Complex) -> Real:
    """The largest singular value of each two-port."""
    s11, s21, s12, s22 = split(s)
    half = (abs(s) ** 2).sum(axis=(1, 2)) / 2
    det = abs(s11 * s22 - s21 * s12)
    return np.asarray(np.sqrt(half + np.sqrt(abs(half * half - det * det))))


def check_corrected(
    problem: Problem, terms: ErrorTerms, spares: Mapping[str, Standard], points: NDArray[np.intp]
) -> list[Finding]:
    """At most one warning of each kind, for the worst reading. `terms` are at `points`."""
    f, standards = problem.f[points], {**spares, **problem.standards}
    needed = {c.name: len(c.ports) for c in problem.connections.values()}
    worst: dict[str, _Excess] = {}
    for name, reading in problem.readings.items():
        first, _, second = name.partition("+")
        if (standard := standards.get(name) or standards.get(first)) is None:
            continue
        reading = at_points(reading, points)
        if standard.kind != "line":
            tests = _of_one_ports(f, terms, reading, both_needed=needed.get(name) == 2)
            if second and name not in standards:  # another standard on each port
                tests = (test for test in tests if test[0] != "symmetry")
        elif len(terms.ports) == 2:
            tests = _of_line(correct(terms, reading.s), standard.s[points])
        else:
            continue
        for kind, values, limit in tests:
            beyond = values > limit
            if np.count_nonzero(beyond) >= max(_SHARE * len(f), min(2, len(f))) and (
                kind not in worst or values[beyond].max() > np.nanmax(worst[kind].values)
            ):
                worst[kind] = _Excess(name, values, beyond)
    return [_finding(f, kind, worst[kind]) for kind in _WORDS if kind in worst]


def _of_line(s: Complex, defined: Complex) -> Iterator[tuple[str, Real, Real | float]]:
    if (found := gain(s)).max() > 1:
        yield "gain", found, np.maximum(gain(defined), 1) + _LIMIT
    error = s - defined
    yield "reciprocity", np.abs(error[:, 1, 0] - error[:, 0, 1]), _LIMIT


def _of_one_ports(
    f: Real, terms: ErrorTerms, reading: Reading, *, both_needed: bool
) -> Iterator[tuple[str, Real, Real | float]]:
    ports = [port for port in reading.ports if port in terms.ports]
    if terms.model != "16-term":
        found = [correct_reflection(terms, reading.reflection(port), port) for port in ports]
    else:
        found = [*correct(terms, reading.s).diagonal(0, 1, 2).T] * reading.has_transmission
    # A file holds both ports even if one was left open, or is only filled with zeros.
    if not both_needed:
        found = [x for x, port in zip(found, ports, strict=False) if reading.reflection(port).any()]
    if found:
        yield "gain", np.maximum(abs(found[0]), abs(found[-1])), 1 + _LIMIT
    if len(found) == 2:
        apart = np.abs(found[0] - found[1])
        if both_needed or typical(apart[: len(f) // 2 + 1]) < _ANOTHER_STANDARD:
            yield "symmetry", apart, _LIMIT + 2 * np.pi * f * _UNLIKE_S


def _finding(f: Real, kind: str, excess: _Excess) -> Finding:
    seen, cause, remedy = _WORDS[kind]
    found = bands(f, excess.beyond)
    where = describe_bands(found if len(found) < 4 else [(found[0][0], found[-1][1])])
    seen = seen.format(name=excess.name, worst=excess.values[excess.beyond].max(), where=where)
    return Finding.of([excess.name], seen, cause, remedy, stops=False)

"""Corrects a calibration's own readings, which must come out passive, reciprocal and symmetric.

A method forces some of these, and they then pass by themselves. The rest are evidence.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.sampled import at_points
from vnacal.engine.checks.tolerances import (
    NEARLY_ALL,
    SCATTERS,
    UNLIKE,
    mostly,
    typical,
)
from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection
from vnacal.engine.numerics.arrays import Complex, Mask, Real, split
from vnacal.engine.numerics.bands import bands, describe_bands, extent
from vnacal.engine.problem import Problem, Reading, Standard

_LIMIT = 0.06  # in S; a sound bench with a kit that is a little off stays below it
_SHARE = 0.08  # of the points, and never one alone unless the sweep is as short
_MOST_BANDS = 3  # more are named as one
_UNLIKE_S = 0.1e-12  # two copies of a standard, as they were landed on, may differ by this delay

_WORDS = {
    "standard-has-gain": (
        "'{name}' comes out with a gain of up to {worst:.2f} (linear) at {where}, which no "
        "passive standard has",
        "Another standard is probably at fault, such as a thru with more loss than the kit says, a "
        "poor load or a poor contact. A device like this standard may be as far off there, and "
        "others less",
        "Check the contacts, the thru's first, and the kit's definitions, or narrow the band",
    ),
    "line-not-reciprocal": (
        "'{name}' comes out with S21 and S12 up to {worst:.2f} apart at {where}",
        "The readings probably vary from sweep to sweep, or a cable moved between them",
        "Measure the lines again, with several sweeps of each",
    ),
    "ports-differ": (
        "'{name}' comes out up to {worst:.2f} different on the two ports at {where}",
        "A contact was probably poor, or the two ports' standards differ",
        "Measure this standard and the thru again",
    ),
    "readings-vary": (
        "the readings vary from sweep to sweep by up to {worst:.2g} rms at {where}",
        "That accounts for the misfit of '{name}', and results there vary as much",
        "Average more sweeps, narrow the IF bandwidth, or let the bench settle",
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


def corrected_scatter(problem: Problem, terms: ErrorTerms, points: NDArray[np.intp]) -> Real:
    """How far a corrected reading varies between sweeps, rms. Zero unless some were repeated."""
    found = np.zeros(len(points))
    for reading in problem.readings.values():
        if reading.scatter is not None and len(terms.ports) == 2:
            s = reading.s[points]
            change = correct(terms, s + reading.scatter[points]) - correct(terms, s)
            found = np.fmax(found, abs(change).max(axis=(1, 2)))
    return found


def check_corrected(
    problem: Problem,
    terms: ErrorTerms,
    spares: Mapping[str, Standard],
    points: NDArray[np.intp],
    scatter: Real,
) -> list[CheckFinding]:
    """At most one warning of each kind, for the worst reading. `terms` are at `points`."""
    f, standards = problem.f[points], {**spares, **problem.standards}
    needed = {c.name: len(c.ports) for c in problem.connections.values()}
    worst: dict[str, _Excess] = {}
    fewest = max(_SHARE * len(f), min(2, len(f)))
    for name, reading in problem.readings.items():
        first, _, second = name.partition("+")
        standard = standards.get(name) or standards.get(first)
        if standard is None:
            continue
        reading = at_points(reading, points)
        if standard.kind != "line":
            most = _most_reflection(problem, terms, standard, points)
            tests = _of_one_ports(f, terms, reading, most, both_needed=needed.get(name) == 2)
            if second and name not in standards:  # another standard on each port
                tests = (test for test in tests if test[0] != "ports-differ")
        elif len(terms.ports) == 2:
            tests = _of_line(correct(terms, reading.s), standard.s[points])
        else:
            continue
        for code, values, limit in tests:
            beyond = values > limit
            if np.count_nonzero(beyond) < fewest:
                continue
            if mostly((values - limit < SCATTERS * scatter)[beyond], NEARLY_ALL):
                code, values = "readings-vary", scatter
            if code not in worst or values[beyond].max() > np.nanmax(worst[code].values):
                worst[code] = _Excess(name, values, beyond)
    return [_finding(f, code, worst[code]) for code in _WORDS if code in worst]


def or_the_switch_terms(finding: CheckFinding) -> CheckFinding:
    """For readings that do not rule that cause out."""
    if finding.code == "readings-vary":
        return finding
    return replace(finding, words=f"{finding.words}. Wrong or missing switch terms also do this")


def _most_reflection(
    problem: Problem, terms: ErrorTerms, standard: Standard, points: NDArray[np.intp]
) -> Real | float:
    """1, unless a negative offset takes away the loss of some line, which a kit may not state."""
    if standard.delay_s >= 0:
        return 1.0
    most = np.maximum(abs(standard.s[points]), 1)
    lines = [each for each in problem.standards.values() if each.kind == "line" and each.delay_s]
    if lines and len(terms.ports) == 2:
        line = max(lines, key=lambda each: each.delay_s)
        s = correct(terms, problem.readings[line.name].s[points])
        most = np.fmax(most, abs(s[:, 1, 0] * s[:, 0, 1]) ** (standard.delay_s / line.delay_s))
    return np.asarray(most)


def _of_line(s: Complex, defined: Complex) -> Iterator[tuple[str, Real, Real | float]]:
    found = gain(s)
    if found.max() > 1:
        yield "standard-has-gain", found, np.maximum(gain(defined), 1) + _LIMIT
    error = s - defined
    yield "line-not-reciprocal", np.abs(error[:, 1, 0] - error[:, 0, 1]), _LIMIT


def _of_one_ports(
    f: Real, terms: ErrorTerms, reading: Reading, most: Real | float, *, both_needed: bool
) -> Iterator[tuple[str, Real, Real | float]]:
    ports = [port for port in reading.ports if port in terms.ports]
    if terms.model != "16-term":
        found = [correct_reflection(terms, reading.reflection(port), port) for port in ports]
    elif reading.has_transmission:
        found = [*correct(terms, reading.s).diagonal(0, 1, 2).T]
    else:
        return
    # A file holds both ports even if one was left open, or is only filled with zeros.
    if not both_needed:
        found = [x for x, port in zip(found, ports, strict=False) if reading.reflection(port).any()]
    if found:
        yield "standard-has-gain", np.maximum(abs(found[0]), abs(found[-1])) / most, 1 + _LIMIT
    if len(found) == 2:
        apart = np.abs(found[0] - found[1])
        if both_needed or typical(apart[: len(f) // 2 + 1]) < UNLIKE:
            yield "ports-differ", apart, _LIMIT + 2 * np.pi * f * _UNLIKE_S


def _finding(f: Real, code: str, excess: _Excess) -> CheckFinding:
    seen, cause, remedy = _WORDS[code]
    found = bands(f, excess.beyond)
    band, worst = extent(f, excess.beyond), float(excess.values[excess.beyond].max())
    where = describe_bands(found if len(found) <= _MOST_BANDS else [band])
    seen, cause = (x.format(name=excess.name, worst=worst, where=where) for x in (seen, cause))
    return CheckFinding.of(
        code, [excess.name], seen, cause, remedy, stops=False, band_hz=band, values={"worst": worst}
    )

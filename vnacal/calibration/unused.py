"""What was measured but has no part in the error terms, and what it says as a witness."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.problem import Connection, Problem, Reading, Solution
from vnacal.errors import InputError
from vnacal.kits.kit import Kit
from vnacal.units import format_quantity

SWITCH_TERMS = "switch terms"


def solved_from(planned: Iterable[Connection], figures: Mapping[str, Any]) -> list[Connection]:
    """A method's plan, less the lines that multiline TRL left out as unlike the rest."""
    lines = figures.get("lines")
    return [each for each in planned if not each.through or lines is None or each.name in lines]


def find_unused(
    kit: Kit,
    method: str,
    readings: Mapping[str, Reading],
    problem: Problem,
    solution: Solution,
    *,
    has_switch_terms: bool,
) -> list[dict[str, Any]]:
    """As JSON values. `worst` is the largest |S - S_kit| once corrected, if that can be found."""
    used = solved_from(problem.connections.values(), solution.figures)
    found = []
    for name, reading in readings.items():
        ports = [port for port in reading.ports if not _is_used(name, reading, port, used, problem)]
        whole = len(ports) == len(reading.ports)
        if ports and "load_model" in solution.figures and name == problem.connections["load"].name:
            # The kit's load is only LRRM's first guess.
            other = correct_reflection(solution.terms, reading.reflection(ports[0]), ports[0])
            entry = _entry(name, ports, whole, problem.f, np.abs(other - solution.traces["load"]))
            found.append(entry | {"against": "the solved load"})
        elif ports:
            error = _error(kit, name, reading, ports, problem.f, solution.terms)
            found.append(_entry(name, ports, whole, problem.f, error))
    if has_switch_terms and not find_method(method).uses_switch_terms:
        found.append(_entry(SWITCH_TERMS, [], True, problem.f, None))
    return found


def describe_unused(entry: Mapping[str, Any], method: str) -> str:
    if not entry["ports"]:
        return f"the switch terms, as {method} needs none"
    where = "" if entry["whole"] else f" on port {entry['ports'][0]}"
    text = f"'{entry['name']}'{where}, which has no part in the error terms"
    if entry["worst"] is None:
        return text
    at = format_quantity(entry["worst_hz"], "Hz")
    against = entry.get("against", "its definition")
    return f"{text}; corrected, it is up to {entry['worst']:.4f} from {against}, at {at}"


def _entry(name: str, ports: list[int], whole: bool, f: Real, error: Real | None) -> dict[str, Any]:
    entry = {"name": name, "ports": ports, "whole": whole, "worst": None, "worst_hz": None}
    if error is not None and np.isfinite(error).all():
        entry |= {"worst": float(error.max()), "worst_hz": float(f[error.argmax()])}
    return entry


def _standard_on(reading_name: str, port: int) -> str:
    """Of a reading named "a" or "a+b"."""
    return reading_name.split("+")[0 if port == 1 else -1]


def _is_used(
    name: str, reading: Reading, port: int, used: list[Connection], problem: Problem
) -> bool:
    """A connection's reading may have been put together from others, so the values decide."""
    return any(
        (each.name == name or each.on(port) == _standard_on(name, port))
        and (
            (own := problem.readings[each.name]) is reading
            or np.array_equal(own.reflection(port), reading.reflection(port))
        )
        for each in used
        if port in each.ports or each.through
    )


def _error(
    kit: Kit, name: str, reading: Reading, ports: list[int], f: Real, terms: ErrorTerms
) -> Real | None:
    ports = [port for port in ports if port in terms.ports]
    is_line = kit.kinds.get(name) == "line"
    whole = is_line or terms.model == "16-term"
    if not ports or (whole and not (len(terms.ports) == 2 and reading.has_transmission)):
        return None
    try:
        defined = {
            port: kit.evaluate(name if name in kit.kinds else _standard_on(name, port), f).s
            for port in ports
        }
    except InputError:  # its data need not cover the band
        return None
    with np.errstate(all="ignore"):
        if is_line:
            return np.asarray(abs(correct(terms, reading.s) - defined[ports[0]]).max(axis=(1, 2)))
        corrected = {
            port: correct(terms, reading.s)[:, port - 1, port - 1]
            if whole
            else correct_reflection(terms, reading.reflection(port), port)
            for port in ports
        }
    return np.asarray(np.max([abs(corrected[port] - defined[port]) for port in ports], axis=0))

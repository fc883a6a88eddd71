"""From a kit and readings to the problem that a method is given."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vnacal.calibration import further_standards
from vnacal.calibration.readings import reading_for, standards_read
from vnacal.engine import joints
from vnacal.engine.checks.forward_only import WAY_FORWARD, lacks_reverse
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import extent
from vnacal.engine.problem import Connection, Options, Problem, Reading, Solution, Standard
from vnacal.errors import CheckError, InputError
from vnacal.kits.kit import Kit
from vnacal.units import format_quantity


def with_standards_read(
    kit: Kit, f: Real, readings: Mapping[str, Reading], method: str, options: Options
) -> Options:
    """For a new solution only: a stored one that names no further standards used none."""
    if "standards" not in find_method(method).options or options.standards not in (None, "all"):
        return options
    own = _own_plan(kit, method, _with_measured_port(kit, method, options, readings), readings)
    return replace(options, standards=further_standards.every_one_read(kit, f, own, readings))


def build_problem(
    kit: Kit,
    f: Real,
    readings: Mapping[str, Reading],
    method: str,
    options: Options,
    switch_terms: tuple[Complex, Complex] | None = None,
) -> Problem:
    """The readings and the kit as a method's solver takes them."""
    options = _with_measured_port(kit, method, options, readings)
    connections = plan(kit, method, options, readings)
    needed = {each.name: _measured(method, each, readings) for each in connections.values()}
    readings = {**readings, **needed}
    zeros = (np.zeros(len(f), dtype=complex), np.zeros(len(f), dtype=complex))
    isolation = _isolation(connections, readings) if options.isolation else zeros
    used_terms = switch_terms or zeros
    if options.isolation and switch_terms is not None:
        used_terms = _without_leakage(switch_terms, readings[connections["thru"].name], isolation)
    standards = standards_of(kit, f, connections)
    if options.standards not in (None, "none"):
        standards = further_standards.with_uncertainties(kit, f, standards)
    return Problem(f, kit.z0, connections, standards, readings, used_terms, isolation, options)


def solve_problem(method: str, problem: Problem) -> Solution:
    """The error terms alone, without any check of plausibility."""
    # A degenerate point may divide by zero on the way; only what reaches the result matters.
    with np.errstate(all="ignore"):
        solution = joints.solve_each_side(find_method(method).solve, problem)
    usable = np.ones(len(problem.f), dtype=bool)
    for name, trace in solution.terms.values.items():
        usable &= np.isfinite(trace)
        if name.endswith("tracking") or name == "k":
            usable &= trace != 0
    if not usable.all():
        first = format_quantity(problem.f[~usable][0], "Hz", digits=6)
        raise CheckError(
            f"{method} has no solution at {(~usable).sum()} of {len(usable)} frequencies, the "
            f"first at {first}: the standards' readings are not distinct there. Measure "
            "them again, or leave those frequencies out",
            code="no-solution",
            band_hz=extent(problem.f, ~usable),
        )
    return solution


def plan(
    kit: Kit, method: str, options: Options, readings: Mapping[str, Reading] | None = None
) -> Mapping[str, Connection]:
    """What must be connected and measured, by role and in bench order."""
    connections = _own_plan(kit, method, options, readings or {})
    if "standards" not in find_method(method).options:
        return connections
    return further_standards.with_further_standards(kit, connections, options, readings)


def _own_plan(
    kit: Kit, method: str, options: Options, readings: Mapping[str, Reading]
) -> Mapping[str, Connection]:
    read, fits = standards_read(readings), "standards" in find_method(method).options
    kinds = further_standards.kinds_for_roles(kit, read, slides=fits)
    several = fits and options.standards != "none" and bool(read or options.standards)
    roles = KitRoles(method, kit.name, kinds, read, kit.ports, several)
    return find_method(method).plan(roles, options)


def standards_of(kit: Kit, f: Real, connections: Mapping[str, Connection]) -> dict[str, Standard]:
    names = dict.fromkeys(n for c in connections.values() for n in (c.port1, c.port2) if n)
    return {name: kit.evaluate(name, f) for name in names}


def _with_measured_port(
    kit: Kit, method: str, options: Options, readings: Mapping[str, Reading]
) -> Options:
    """A load that was measured on port 2 alone says which port is meant."""
    loads = [reading for name, reading in readings.items() if kit.kinds.get(name) == "load"]
    if loads and all(reading.ports == (2,) for reading in loads):
        if "match_port" in find_method(method).options and options.match_port is None:
            return replace(options, match_port=2)
        if "port" in find_method(method).options and options.port is None:
            return replace(options, port=2)
    return options


def _measured(method: str, connection: Connection, readings: Mapping[str, Reading]) -> Reading:
    name, reading = connection.name, reading_for(readings, connection)

    def lacking(what: str, port: int | None = None) -> InputError:
        return InputError(
            f"{method} needs {what}", code="reading-missing", standards=(name,), port=port
        )

    if reading is None:
        raise lacking(f"a measurement of '{name}', which is missing")
    if connection.through and connection.transmission and lacks_reverse(reading.s):
        raise lacking(
            f"all four S-parameters of '{name}', which has no S12 and S22. It was "
            f"probably measured with port 1 driven only. {WAY_FORWARD}"
        )
    if connection.forward and not (reading.has_transmission or reading.s[:, 1, 0].any()):
        raise lacking(f"S11 and S21 of '{name}', as one two-port")
    for port in connection.ports:
        if port not in reading.ports:
            standard = connection.on(port)
            elsewhere = f"it was measured on port {3 - port} only"
            raise lacking(
                f"'{standard}' on port {port} ({standard}@{port}), "
                f"but {elsewhere if standard == name else 'that is missing'}",
                port,
            )
    if connection.transmission and not reading.has_transmission:
        raise lacking(f"all four S-parameters of '{name}', as one two-port")
    return reading


def _isolation(
    connections: Mapping[str, Connection], readings: Mapping[str, Reading]
) -> tuple[Complex, Complex]:
    s = readings[connections["load"].name].s
    return s[:, 1, 0], s[:, 0, 1]


def _without_leakage(
    switch_terms: tuple[Complex, Complex], thru: Reading, isolation: tuple[Complex, Complex]
) -> tuple[Complex, Complex]:
    """Switch terms from the thru's own waves were divided by its transmission, leakage and all."""
    if thru.idle_waves is None:
        return switch_terms
    with np.errstate(all="ignore"):
        return (
            thru.idle_waves[0] / (thru.s[:, 1, 0] - isolation[0]),
            thru.idle_waves[1] / (thru.s[:, 0, 1] - isolation[1]),
        )

"""Short, open, load: the three terms of one port (Rytting, "Network Analyzer Error Models", 1996).

Every standard is fully known, and three of them differ. Offset shorts may stand in for the open or
the load, and further standards join a weighted fit. Their definitions set the reference impedance.
"""

from collections.abc import Mapping

import numpy as np

from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.methods import one_ports, solvable
from vnacal.engine.methods.boxes import named
from vnacal.engine.methods.port_fit import counting, separation
from vnacal.engine.methods.roles import KitRoles, alone
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band, bands
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard
from vnacal.engine.tolerances import TOO_CLOSE
from vnacal.errors import InputError


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    if options.port not in (None, 1, 2):
        raise InputError(f"the port must be 1 or 2, not {options.port}")
    port = options.port or 1
    return {role: alone(name, port) for role, name in kit_roles.three(port).items()}


def singular_bands(f: Real, standards: Mapping[str, Standard]) -> list[Band]:
    known = list({each.name: each for each in standards.values() if each.kind != "line"}.values())
    apart = separation(np.array([each.s for each in known]), counting(f, known))
    return bands(f, apart < TOO_CLOSE)


def solve(problem: Problem) -> Solution:
    (port,) = problem.connections["load"].ports
    fit = one_ports.fit(problem, (port,))
    values = named(fit.boxes[port], port)
    solvable.require_finite(values, problem.f)
    return Solution(
        ErrorTerms("3-term", values),
        fit.reference_impedance,
        {"port": port, **fit.figures},
        fit.traces,
        fit.warnings,
    )

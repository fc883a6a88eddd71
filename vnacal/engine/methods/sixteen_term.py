"""16 terms: every leakage path between the ports (Silvonen, Electronics Letters 29, 1993).

Thru, open, short and load are all fully known, and the one-ports transmit nothing themselves. The
leakage is the same for every standard and device. A fifth connection pairs the open with the load.
"""

from dataclasses import replace

import numpy as np

from vnacal.engine.error_terms import CASCADE_TERMS, ErrorTerms, correct
from vnacal.engine.methods import one_ports, sol, solvable
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.roles import ONE_PORTS, KitRoles
from vnacal.engine.numerics.arrays import Complex, two_port
from vnacal.engine.problem import Connection, Options, Problem, Solution
from vnacal.errors import InputError

_MISFIT = 0.03  # of a corrected standard, at nine points in ten (judgement)
_POINTS_AT_ONCE = 1000  # bounds the memory

singular_bands = sol.singular_bands


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    connections = {"thru": kit_roles.thru(options)}
    connections |= {kind: kit_roles.pair(kind, transmission=True) for kind in ONE_PORTS}
    # Symmetric connections alone cannot tell the ports apart.
    port1, port2 = kit_roles.one("open", 1), kit_roles.one("load", 2)
    connections["mixed"] = Connection(f"{port1}+{port2}", port1, port2, transmission=True)
    return connections


def solve(problem: Problem) -> Solution:
    f, roles = problem.f, problem.connections
    for role, connection in roles.items():
        if not problem.reading(role).has_transmission:
            raise InputError(
                f"16-term needs all four S-parameters of '{connection.name}'",
                standards=(connection.name,),
            )
    fit = one_ports.fit(replace(problem, connections={role: roles[role] for role in ONE_PORTS}))
    warnings = list(fit.warnings)
    solvable.require_transmission(problem.reading("thru").s, f, roles["thru"].name)
    ideals = {role: _defined(problem, connection) for role, connection in roles.items()}
    read = np.stack([problem.switch_corrected(role) for role in roles], axis=1)
    defined = np.stack(list(ideals.values()), axis=1)
    parts = [slice(n, n + _POINTS_AT_ONCE) for n in range(0, len(f), _POINTS_AT_ONCE)]
    cascade = np.concatenate([_cascade(read[part], defined[part]) for part in parts])
    values = dict(zip(CASCADE_TERMS, cascade.T, strict=True))
    values["forward switch term"], values["reverse switch term"] = problem.switch_terms
    solvable.require_finite(values, f)
    terms = ErrorTerms("16-term", values)
    errors = [abs(correct(terms, problem.reading(role).s) - ideals[role]) for role in roles]

    # Twenty readings for fifteen unknowns: what is left over tests the kit.
    residual = np.max(errors, axis=(0, 2, 3))
    typical = float(np.percentile(residual, 90))
    if typical > _MISFIT:
        warnings.append(
            Misfit(
                "standards-misfit",
                f"the corrected standards are up to {typical:.2f} from the kit's definitions. One "
                "is probably not as defined, or made poor contact, and 16-term needs every one "
                "known. Check the kit and the connections",
                values={"misfit": typical},
            )
        )
    return Solution(
        terms,
        fit.reference_impedance,
        {"thru_delay_s": problem.standard("thru").delay_s},
        {**fit.traces, "residual": residual},
        tuple(warnings),
    )


def _cascade(read: Complex, defined: Complex) -> Complex:
    """T, row by row, from [1, -M] T [S; 1] = 0 by least squares, with its last element 1."""
    unit = np.broadcast_to(np.eye(2), read.shape)
    left, right = np.concatenate([unit, -read], axis=3), np.concatenate([defined, unit], axis=2)
    equations = np.einsum("ncij,nckl->nciljk", left, right).reshape(len(read), -1, 16)
    triangle = np.asarray(np.linalg.qr(equations, mode="r"))
    t = np.ones((len(read), 16), dtype=complex)
    for row in reversed(range(15)):
        known = (triangle[:, row, row + 1 :] * t[:, row + 1 :]).sum(axis=1)
        t[:, row] = -known / triangle[:, row, row]
    return t


def _defined(problem: Problem, connection: Connection) -> Complex:
    port1, port2 = (problem.standards[str(name)].s for name in (connection.port1, connection.port2))
    return port1 if connection.through else two_port(port1, 0 * port1, 0 * port2, port2)

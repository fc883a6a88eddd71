"""One path: the forward half of `solt`, for a test set that drives port 1 only.

Open, short and load: fully known, as in `sol`, and on port 1 alone.
Thru:                 fully known. It gives port 2's match and the transmission tracking.
"""

import numpy as np

from vnacal.engine.error_terms import SIX_TERMS, ErrorTerms
from vnacal.engine.methods import one_ports, sol, solt, solvable
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.engine.problem import Connection, Options, Problem, Solution
from vnacal.errors import CheckError

singular_bands = sol.singular_bands


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    thru = kit_roles.thru(options).name
    connections = {"thru": Connection(thru, thru, None, through=True, forward=True)}
    connections |= sol.plan(kit_roles, options)
    load = connections["load"]
    connections["load"] = Connection(load.name, load.port1, None, forward=options.isolation)
    return connections


def solve(problem: Problem) -> Solution:
    f, thru = problem.f, problem.standard("thru")
    fit = one_ports.fit(problem, (1,))
    raw = problem.reading("thru").s.copy()
    raw[:, 1, 0] -= problem.isolation[0]
    dead = raw[:, 1, 0] == 0
    if dead.any():
        raise CheckError(
            f"'{thru.name}' does not transmit at {describe_where(f, dead)}. Its S21 is exactly "
            "zero, so it was probably not measured there. Measure S11 and S21 again",
            code="zero-transmission",
            standards=problem.names("thru"),
            band_hz=extent(f, dead),
        )
    values = solt.direction(1, fit.boxes[1], raw, thru.s)
    values["forward isolation"] = problem.isolation[0]
    solvable.require_finite(values, f)
    load_match_max = float(np.max(abs(values["forward load match"])))
    return Solution(
        ErrorTerms("6-term", {name: values[name] for name in SIX_TERMS}),
        fit.reference_impedance,
        {"thru_delay_s": thru.delay_s, "load_match_max": load_match_max, **fit.figures},
        fit.traces,
        fit.warnings,
    )

"""Short, open, load, thru: 12 terms (Kruppa and Sodomsky, IEEE Trans. MTT 19, 1971).

Open, short and load: fully known, as in `sol`. They may differ between the ports.
Thru:                 fully known; it need not be flush, matched or symmetric.

The load match and transmission tracking take in the switch, so switch terms are never used.
"""

import numpy as np

from vnacal.engine.error_terms import DIRECTIONS, TWELVE_TERMS, ErrorTerms
from vnacal.engine.methods import one_ports, sol, solvable
from vnacal.engine.methods.boxes import Box, behind, named, transmission_tracking
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.port_fit import corrected
from vnacal.engine.methods.roles import KitRoles, placed
from vnacal.engine.numerics.arrays import Complex, Real, flipped
from vnacal.engine.problem import Connection, Options, Problem, Solution

_THRU_MISFIT = 0.1  # a round trip about 6 degrees or 0.9 dB from the kit's (judgement)

singular_bands = sol.singular_bands


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    connections = {"thru": kit_roles.thru(options)}
    first, second = kit_roles.three(1), kit_roles.three(2)
    for role in first:
        leakage = options.isolation and role == "load"
        connections[role] = placed(first[role], second[role], transmission=leakage)
    return connections


def solve(problem: Problem) -> Solution:
    f, thru = problem.f, problem.standard("thru")
    fit = one_ports.fit(problem)
    warnings = list(fit.warnings)
    raw = problem.reading("thru").s.copy()
    raw[:, 1, 0] -= problem.isolation[0]
    raw[:, 0, 1] -= problem.isolation[1]
    solvable.require_transmission(raw, f, thru.name)
    values = direction(1, fit.boxes[1], raw, thru.s)
    values |= direction(2, fit.boxes[2], flipped(raw), flipped(thru.s))
    values["forward isolation"], values["reverse isolation"] = problem.isolation
    solvable.require_finite(values, f)

    terms = ErrorTerms("12-term", {name: values[name] for name in TWELVE_TERMS})
    misfit = _thru_misfit(terms)
    typical = float(np.percentile(misfit, 90))
    if typical > _THRU_MISFIT:
        warnings.append(
            Misfit(
                "thru-misfit",
                f"'{thru.name}' does not transmit as the kit says: its round trip (S21 times S12) "
                f"is off by {typical:.2f}. Its delay or loss is probably not the kit's, or else "
                "the open or the short is not. Correct the kit, or use solr, which needs no known "
                "thru",
                (thru.name,),
                values={"misfit": typical},
            )
        )
    return Solution(
        terms,
        fit.reference_impedance,
        {"thru_delay_s": thru.delay_s, **fit.figures},
        {**fit.traces, "residual": misfit},
        tuple(warnings),
    )


def direction(port: int, box: Box, raw: Complex, thru: Complex) -> dict[str, Complex]:
    """The terms while `port` drives. It is port 1 of `raw` and `thru`."""
    load = behind(thru, corrected(box, raw[:, 0, 0]))
    way = DIRECTIONS[port - 1]
    return named(box, port) | {
        f"{way} load match": load,
        f"{way} transmission tracking": transmission_tracking(raw, thru, box[1], load),
    }


def _thru_misfit(terms: ErrorTerms) -> Real:
    """One of the 12 terms is redundant: the one-port terms fix the product of the trackings."""
    expected = np.ones_like(terms.values["forward load match"])
    for port, load in zip((2, 1), terms.both("load match"), strict=True):
        directivity, match, tracking = terms.of_port(port)
        expected = expected * (tracking + directivity * (load - match))
    forward, reverse = terms.both("transmission tracking")
    return np.abs(expected / (forward * reverse) - 1)

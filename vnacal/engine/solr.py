"""Short, open, load, reciprocal (Ferrero and Pisani): the thru need only be reciprocal."""

import numpy as np
from skrf.calibration import UnknownThru

from vnacal.engine import skrf_bridge as bridge
from vnacal.engine import sol, solt
from vnacal.engine.problem import Problem, Solution
from vnacal.engine.signs import wrong_signs
from vnacal.engine.terms import correct

plan = solt.plan


def solve(problem: Problem) -> Solution:
    f, thru = problem.f, problem.standard("thru")
    conditioning, warnings = sol.spread(problem)
    measured, ideals = solt.one_port_pairs(problem)
    reading, nominal = problem.switch_corrected("thru"), thru.s[:, 1, 0]
    bridge.require_transmission(reading, f, thru.name)
    with bridge.solver("the error terms"):
        boxes = bridge.boxes(
            UnknownThru(
                [*measured, bridge.network(f, reading)], [*ideals, bridge.network(f, thru.s)]
            ).coefs
        )
    bridge.require_finite(boxes, f, "the error terms")

    line = correct(problem.eight_terms(boxes), problem.reading("thru").s)[:, 1, 0]
    wrong, doubtful = wrong_signs(f, line, nominal)
    boxes["k"][wrong] *= -1
    line[wrong] *= -1
    if doubtful:
        warnings.append(
            f"the sign of S21 and S12 is in doubt (180 degrees), as '{thru.name}' is far from the "
            "kit's delay: give its delay more closely, or use a finer sweep"
        )
    figures = {}
    if len(f) > 1:
        steps = np.angle(line[1:] * nominal[:-1] / (line[:-1] * nominal[1:]))
        figures["thru_delay_s"] = thru.delay_s - float(np.median(steps / np.diff(f))) / (2 * np.pi)
    return Solution(
        problem.eight_terms(boxes),
        sol.reference_impedance(problem),
        figures,
        {"conditioning": conditioning, "line": line},
        tuple(warnings),
    )

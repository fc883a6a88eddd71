"""Short, open, load, reciprocal (Ferrero and Pisani, IEEE Microwave and Guided Wave Letters, 1992).

Open, short and load: fully known, as in `sol`. They may differ between the ports.
Thru:                 unknown but reciprocal. The kit's delay only chooses the sign of its S21.
"""

import numpy as np

from vnacal.engine.error_terms import correct
from vnacal.engine.figures import Figures
from vnacal.engine.methods import one_ports, sol, solt, solvable
from vnacal.engine.methods.boxes import both_named
from vnacal.engine.methods.signs import SignDoubt, wrong_signs
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Problem, Solution
from vnacal.findings import Finding

plan = solt.plan
singular_bands = sol.singular_bands


def solve(problem: Problem) -> Solution:
    f, thru = problem.f, problem.standard("thru")
    fit = one_ports.fit(problem)
    warnings = list(fit.warnings)
    reading, nominal = problem.switch_corrected("thru"), thru.s[:, 1, 0]
    solvable.require_transmission(reading, f, thru.name)
    first, second = fit.boxes[1], fit.boxes[2]
    k = np.sqrt(reading[:, 1, 0] * first[2] / (reading[:, 0, 1] * second[2]))
    boxes = both_named(first, second, k)
    solvable.require_finite(boxes, f)

    line = correct(problem.eight_terms(boxes), problem.reading("thru").s)[:, 1, 0]
    wrong, doubt = wrong_signs(f, line, nominal, thru)
    boxes["k"][wrong] *= -1
    line[wrong] *= -1
    if doubt is SignDoubt.QUARTER_TURN:
        words = (
            f"'{thru.name}' {doubt}, which no line's is. The open and the short were probably "
            "swapped on one port, which negates its reflections. Check their files, or measure "
            "them again"
        )
        warnings.append(Finding("open-short-swapped", words, problem.names("open", "short")))
    elif doubt:
        words = (
            f"the measured '{thru.name}' {doubt}. As a result, the sign of S21 and S12 may be "
            "wrong (180 degrees). Check that the kit's delay gives its phase within 90 degrees "
            "over the band"
        )
        warnings.append(Finding("transmission-sign", words, (thru.name,)))
    figures: Figures = {}
    if len(f) > 1:
        figures["thru_delay_s"] = thru.delay_s + _delay(f, line / nominal)
    return Solution(
        problem.eight_terms(boxes),
        fit.reference_impedance,
        {**figures, **fit.figures},
        {**fit.traces, "line": line},
        tuple(warnings),
    )


def _delay(f: Real, s21: Complex) -> float:
    """The median over steps of a tenth of the sweep, so that neither noise nor a glitch counts."""
    phase, lag = np.unwrap(np.angle(s21)), max(1, len(f) // 10)
    return float(np.median((phase[:-lag] - phase[lag:]) / (f[lag:] - f[:-lag])) / (2 * np.pi))

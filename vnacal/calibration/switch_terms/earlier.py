"""The switch terms of an earlier calibration: those that it holds, or those of its 12 terms."""

from dataclasses import replace

import numpy as np

from vnacal.calibration.contents import Contents
from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.planning import build_problem, solve_problem
from vnacal.calibration.readings import require_finite
from vnacal.calibration.standing import cautions
from vnacal.calibration.switch_terms.same_bench import bench_of
from vnacal.calibration.uncertainty import sources
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.problem import Solution
from vnacal.engine.switch_terms import from_twelve_terms
from vnacal.engine.uncertainty import misfit
from vnacal.engine.uncertainty.influences import find_influences
from vnacal.engine.uncertainty.trials import STANDARDS_NOISE, Nominal
from vnacal.errors import InputError
from vnacal.findings import Finding

_DRIFT = "their drift since then"


def from_calibration(cal: Contents) -> FoundTerms:
    name = f"{cal.method} calibration {cal.id} of {cal.created:%Y-%m-%d}"
    bench = bench_of(cal.analyzer)
    if kept := FoundTerms.kept_in(cal):
        origin = kept.origin if kept.route == "solt" else f"{kept.origin}, for {name}"
        missing = tuple(dict.fromkeys((*kept.missing, _DRIFT)))
        return replace(kept, origin=origin, missing=missing, bench=bench or kept.bench)
    if cal.switch_terms is not None:
        # Where leakage was corrected, the error terms hold the better values.
        own = cal.terms.both("switch term") if cal.terms.model == "8-term" else cal.switch_terms
        route, how = ("measured", "measured") if cal.analyzer else ("file", "read from a file")
        return FoundTerms(
            cal.f, np.stack(own, axis=-1), None, route, f"{how} for {name}", (), bench
        )
    if cal.terms.model != "12-term":
        raise InputError(
            f"the {name} holds no switch terms, and its {cal.terms.model} model cannot give them. "
            "Give a solt calibration, or one that was made with switch terms"
        )
    with np.errstate(all="ignore"):
        values = from_twelve_terms(cal.terms)
    require_finite(cal.f, values, f"a switch term of the {name}")
    error, unstated = _error(cal)
    origin = f"from the 12 terms of {name}"
    doubts = tuple(
        Finding(
            "switch-terms-source",
            f"in the SOLT that gave the switch terms: {finding.words}",
            values={"code": finding.code},
        )
        for finding in cautions(cal)
    )
    return FoundTerms(cal.f, values, error, "solt", origin, (*unstated, _DRIFT), bench, doubts)


def _error(cal: Contents) -> tuple[Real, list[str]]:
    """The SOLT's stated budget or its misfit, carried into the terms, and what that lacks."""
    problem = build_problem(cal.kit, cal.f, cal.readings, cal.method, cal.options)
    stored = Solution(cal.terms, cal.reference_impedance, cal.figures)
    influences = find_influences(cal.method, problem, sources.stated_sources(cal, problem), stored)
    variance = np.zeros((len(cal.f), 2))
    for each in influences.moved:
        if each.source != STANDARDS_NOISE or influences.noise_is_known:
            variance += abs(from_twelve_terms(each.terms) - from_twelve_terms(each.nominal)) ** 2
    # Errors a and b in the open and the short leave a + b in the thru's round trip, and put
    # (a - b) / 2 into the source match. The misfit's other causes hardly reach the terms.
    solved = Nominal(problem, solve_problem(cal.method, problem))
    of_match = misfit.power(misfit.leftovers(find_method(cal.method), solved)) / 4
    trackings = np.stack(cal.terms.both("reflection tracking")[::-1], axis=-1)
    variance = np.maximum(variance, of_match[:, None] / abs(trackings) ** 2)
    return np.sqrt(variance), sources.missing_sources(cal, problem)

"""Runs the checks of a calibration in order: those of its readings, then those of its solution.

Solving needs none of this. A finding that stops ends the checks, as it would mislead the rest.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vnacal.engine.checks.corrected import check_corrected, corrected_scatter, or_the_switch_terms
from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.forward_only import check_one_path, check_port2_driven
from vnacal.engine.checks.readings import Readings
from vnacal.engine.checks.swap import Swap, of_one_reflect, of_two_reflects
from vnacal.engine.checks.switch_ripple import SwitchError, find_switch_error, terms_needed
from vnacal.engine.checks.switch_terms import check_switch_terms
from vnacal.engine.checks.thru_delay import check_thru_delay
from vnacal.engine.checks.tolerances import (
    NOISY,
    SAMPLE,
    typical,
)
from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Mask, Real, sample
from vnacal.engine.problem import Problem, Solution, Standard
from vnacal.engine.tolerances import NEARLY_SINGULAR
from vnacal.findings import Finding

_NOISY_SHARE = 0.1  # of the band; a port that is weak over more explains a standard's misfit


class Review:
    """`spares` are the kit's standards that the method does not use, but that may be witnesses."""

    def __init__(
        self,
        method: str,
        problem: Problem,
        spares: Mapping[str, Standard],
        earlier: tuple[Real, ErrorTerms] | None = None,
        *,
        from_files: bool = False,
    ) -> None:
        self._method, self._problem, self._spares = find_method(method), problem, spares
        self._readings = Readings(
            method, problem.f, problem.connections.values(), problem.standards, problem.readings
        )
        self._swap = Swap.UNKNOWN
        self._from_files = from_files
        self.switch_error: SwitchError | None = None  # if it was looked for, and could be
        self._found = self._readings.findings(earlier, complete=True)
        with np.errstate(all="ignore"):
            self._before_solving()

    @property
    def findings(self) -> list[CheckFinding]:
        if self._from_files:
            return [replace(each, words=each.if_from_files or each.words) for each in self._found]
        return self._found

    @property
    def swap_excluded(self) -> bool:
        return self._swap is Swap.EXCLUDED and not self._has_stopped

    @property
    def _has_stopped(self) -> bool:
        return any(finding.stops for finding in self._found)

    def _before_solving(self) -> None:
        problem, points = self._problem, self._readings.points
        if self._method.model == "6-term":
            return
        if len(points):
            self._found += check_port2_driven(problem, points)
        if not self._has_stopped and len(points) and {"thru", "open"} <= problem.connections.keys():
            is_a_line = self._method.thru != "reciprocal"
            self._swap, found = of_two_reflects(problem, points, thru_is_a_line=is_a_line)
            self._found += found
        if not self._has_stopped and self._method.uses_switch_terms:
            quiet = points[self._readings.noise[points] <= NOISY]
            self._found += check_switch_terms(problem, quiet)

    def after_solving(self, solution: Solution) -> None:
        problem = self._problem
        # The solver has said where it is singular, and the readings where a port is weak.
        sound = solution.traces.get("conditioning", 1.0) > NEARLY_SINGULAR
        sound &= self._readings.noise <= NOISY
        points = sample(sound, SAMPLE)
        if self._has_stopped or not len(points):
            return
        terms = solution.terms.at(points)
        with np.errstate(all="ignore"):
            scatter = corrected_scatter(problem, terms, points)
            found = check_corrected(problem, terms, self._spares, points, scatter)
            if solution.figures.get("one_ports_disagree"):
                found = []  # the fit has spread one standard's fault over all, and has said which
            if self._method.uses_switch_terms:
                found = self._with_switch_error(found, solution, sound, typical(scatter))
            if terms.model == "6-term":
                found += check_one_path(problem, terms)
            if self._method.finds_reflects and self._method.thru == "known":
                found += check_thru_delay(problem, solution, sound, points)
            if "reflect" in problem.connections:
                swap, doubts = of_one_reflect(problem, terms, self._spares, points)
                # Whatever gives the standards gain also turns the reflect.
                self._swap = Swap.UNKNOWN if found else swap
                found = doubts if swap is Swap.PROBABLE else doubts + found
        self._found += found

    def _with_switch_error(
        self, found: list[CheckFinding], solution: Solution, sound: Mask, scatter: float
    ) -> list[CheckFinding]:
        """Switch error is the cause of what was `found`, or may be, or is ruled out."""
        has_terms = np.any(self._problem.switch_terms)
        if has_terms and not found:
            return found
        delay_s = solution.figures.get("thru_delay_s", 0.0)
        error = find_switch_error(self._problem, sound, delay_s, scatter)
        if not has_terms:
            self.switch_error = error
        if error and not error.ripple:
            return found
        if error and not has_terms:
            return [terms_needed(self._problem, error)]
        return [or_the_switch_terms(each) for each in found]

    def with_those_of(self, solution: Solution) -> tuple[Finding, ...]:
        """The findings, and then the solver's own warnings."""
        own = solution.warnings
        is_noisy = np.count_nonzero(self._readings.noise) > _NOISY_SHARE * len(self._problem.f)
        if is_noisy or (self.switch_error and self.switch_error.ripple):
            own = tuple(each for each in own if not isinstance(each, Misfit))
        return (*self.findings, *own)

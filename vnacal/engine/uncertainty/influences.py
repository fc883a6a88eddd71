"""How each source of error moves a calibration's terms. This is the costly part, done once."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.joints import solve_each_side
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Problem, Reading, Solution
from vnacal.engine.uncertainty import misfit
from vnacal.engine.uncertainty.inputs import Landing, Source, Stated
from vnacal.engine.uncertainty.noise import Noise
from vnacal.engine.uncertainty.trials import STANDARDS_NOISE, Nominal, Trial
from vnacal.errors import CheckError

_SAME_RELATIVE, _SAME_ABSOLUTE = 1e-6, 1e-7  # terms this near differ by a solver's rounding
_MOST_PROBING_NOISE = 1e-3  # small enough for the solution to follow it linearly (judgement)


@dataclass(frozen=True, eq=False)
class Influence:
    """The terms with one input off by one standard deviation, and what they are compared with."""

    source: Source
    terms: ErrorTerms
    nominal: ErrorTerms


@dataclass(frozen=True, eq=False)
class Influences:
    f: Real
    z0: float
    moved: list[Influence]
    device_landing: Landing
    noise: Noise | None  # with which the standards were moved, if they were
    noise_is_known: bool  # else it served only to give the misfit its shape
    misfit_over_noise: Real  # how many times the noise's variance would leave what is unexplained
    bridge: Real  # the rms error of the port match that a bridged band leaves open
    load_port: int
    thru: Complex  # its S21
    inductance_h: dict[Source, float]  # the load's, as standard deviations


@dataclass(eq=False)
class _Runner:
    """Solves trials, and keeps what each did to the terms and to the leftovers."""

    method: str
    moved: list[Influence] = field(default_factory=list)
    leftovers: list[Complex] = field(default_factory=list)
    bridge_power: Real | float = 0.0
    inductances_h: list[float] = field(default_factory=list)

    def solve(self, problem: Problem) -> Nominal:
        return Nominal(problem, solve_each_side(find_method(self.method).solve, problem))

    def run(self, nominal: Nominal, trials: Iterable[Trial]) -> None:
        method = find_method(self.method)
        leftover = misfit.leftovers(method, nominal)
        off_bridge = misfit.bridge_leftovers(nominal) if _is_bridged(nominal) else None
        for trial in trials:
            solved = self._solve_trial(trial)
            self.moved.append(
                Influence(trial.source, solved.solution.terms, nominal.solution.terms)
            )
            self.leftovers.append(misfit.leftovers(method, solved) - leftover)
            if off_bridge is not None and trial.source != misfit.LOAD_MISFIT:
                self.bridge_power += misfit.power(misfit.bridge_leftovers(solved) - off_bridge)
            change_h = _inductance_h(solved) - _inductance_h(nominal)
            self.inductances_h.append(change_h - trial.inductance_h)

    def noise_leftovers(self) -> list[Complex]:
        pairs = zip(self.moved, self.leftovers, strict=True)
        return [left for one, left in pairs if one.source == STANDARDS_NOISE]

    def _solve_trial(self, trial: Trial) -> Nominal:
        refusal = CheckError(
            f"{self.method} has no solution once '{trial.source.name}' is off by its uncertainty, "
            "so no uncertainty budget can be given: check the size of that uncertainty, and the "
            "calibration's warnings",
            code="budget-unsolvable",
        )
        try:
            solved = self.solve(trial.problem)
        except CheckError as error:
            raise refusal from error
        if not all(np.isfinite(trace).all() for trace in solved.solution.terms.values.values()):
            raise refusal
        return solved


def find_influences(method: str, problem: Problem, stated: Stated, stored: Solution) -> Influences:
    """`stored` is what the calibration corrects with, which an earlier release may have solved."""
    with np.errstate(all="ignore"):
        return _find(_Runner(method), problem, stated, stored)


def _find(runner: _Runner, problem: Problem, stated: Stated, stored: Solution) -> Influences:
    first, points, terms = runner.solve(problem), len(problem.f), stored.terms
    model = stored.figures.get("load_model")
    if model != first.solution.figures.get("load_model"):
        problem = replace(problem, options=replace(problem.options, load_model=model))
        first = runner.solve(problem)
    # No trial may fall to another model of the load: the jump would pass for a sensitivity.
    nominal = runner.solve(replace(problem, held=first.solution.figures))
    leftover = misfit.leftovers(find_method(runner.method), first)
    runner.run(nominal, map(nominal.definition, stated.variations))
    runner.run(nominal, nominal.landings(stated.landings))
    if stated.switch_error is not None:
        runner.run(nominal, nominal.switch_terms(stated.switch_error))

    noise = known_noise(problem.readings.values(), stated.noise, points)
    noise_is_known = noise is not None
    if noise is not None:
        runner.run(nominal, _noise_trials(nominal, noise))
    of_stated = list(runner.leftovers)
    load_doubt = _load_doubt(first, leftover, of_stated)
    if load_doubt.any():
        held = runner.solve(misfit.with_load_held(first))
        runner.run(held, misfit.load_trials(held, load_doubt))
    runner.run(nominal, misfit.capacitance_trials(nominal))

    bridge = np.zeros(points)
    if _is_bridged(first):
        seen = misfit.power(misfit.bridge_leftovers(first))
        left = misfit.unexplained(seen, runner.bridge_power)
        bridge = np.where(first.solution.traces["bridged"], np.sqrt(left), 0)

    of_load = [] if _is_free(first) else runner.leftovers[len(of_stated) :]
    excess = misfit.excess_power(leftover, of_stated, of_load)
    if excess.any() and not runner.noise_leftovers():  # as when the noise is stated as zero
        noise_is_known = False
        noise = _probing_noise(first, excess)
        runner.run(nominal, _noise_trials(nominal, noise))
    over_noise = misfit.times_the_noise(excess, runner.noise_leftovers())

    inductance_h = _inductance_budget(first, runner, load_doubt, over_noise, noise_is_known)
    if _differ(terms, first.solution.terms):
        source = Source("misfit", "difference from today's solution")
        runner.moved.append(Influence(source, first.solution.terms, terms))
    return Influences(
        f=problem.f,
        z0=problem.z0,
        moved=runner.moved,
        device_landing=stated.device_landing,
        noise=noise,
        noise_is_known=noise_is_known,
        misfit_over_noise=over_noise,
        bridge=bridge,
        load_port=problem.options.match_port or 1,
        thru=first.solution.traces.get("line", np.ones(points, dtype=complex)),
        inductance_h=inductance_h,
    )


def known_noise(readings: Iterable[Reading], stated: float | None, points: int) -> Noise | None:
    return Noise.measured(readings) if stated is None else Noise.flat(stated, points)


def _noise_trials(nominal: Nominal, noise: Noise) -> Iterable[Trial]:
    problem = nominal.problem
    if not noise.floor.any():
        return ()
    levels = {
        name: noise.of_sweep(reading.s) / np.sqrt(reading.sweeps)
        for name, reading in problem.readings.items()
    }
    switched = nominal.solution.terms.model in ("8-term", "16-term")
    if not (switched and np.any(problem.switch_terms)):
        return nominal.noise(levels, None)
    thru = problem.reading("thru")
    switch = np.sqrt(noise.floor[:, [1, 0], [0, 1]].T)
    if thru.idle_waves is not None:
        # The terms are the thru's idle waves over its transmission.
        switch = switch / np.sqrt(thru.sweeps)[:, None] / abs(thru.s[:, [1, 0], [0, 1]].T)
    return nominal.noise(levels, switch)


def _probing_noise(solved: Nominal, excess: Real) -> Noise:
    """About as large as the misfit, in the scale of the raw ratios."""
    sizes = np.max([abs(solved.problem.readings[name].s) for name in solved.connections], axis=0)
    level = min(float(np.sqrt(np.median(excess[excess > 0]))) / 4, _MOST_PROBING_NOISE)
    variance = (level * np.median(sizes, axis=0)) ** 2 + np.zeros_like(sizes)
    return Noise(variance, np.zeros_like(variance))


def _load_doubt(solved: Nominal, leftover: Complex, changes: list[Complex]) -> Real:
    doubt = solved.solution.load_doubt
    if doubt is None:
        return np.zeros(len(solved.problem.f))
    suspicion = 1.0 if _is_free(solved) else misfit.load_suspicion(leftover, changes)
    return np.sqrt(suspicion) * doubt() if suspicion else np.zeros(len(solved.problem.f))


def _inductance_budget(
    solved: Nominal, runner: _Runner, load_doubt: Real, over_noise: Real, noise_is_known: bool
) -> dict[Source, float]:
    if "load_inductance_h" not in solved.solution.figures:
        return {}
    variances: dict[Source, float] = {}
    for one, change_h in zip(runner.moved, runner.inductances_h, strict=True):
        variances[one.source] = variances.get(one.source, 0) + change_h**2
    variances[misfit.READINGS_MISFIT] = variances.get(STANDARDS_NOISE, 0) * float(over_noise.mean())
    if not noise_is_known:
        variances.pop(STANDARDS_NOISE, None)
    # Near a match, an inductance reflects jωL / 2 z0; half of the doubt lies in that direction.
    slopes = np.pi * solved.problem.f / solved.problem.z0
    variances[misfit.LOAD_MISFIT] = float(load_doubt @ load_doubt / (2 * slopes @ slopes or 1))
    return {source: float(np.sqrt(variance)) for source, variance in variances.items() if variance}


def _inductance_h(solved: Nominal) -> float:
    return float(solved.solution.figures.get("load_inductance_h", 0))


def _is_free(solved: Nominal) -> bool:
    """A free load follows the readings, so its error leaves no pattern in them."""
    return solved.solution.figures.get("load_model") == "free"


def _is_bridged(solved: Nominal) -> bool:
    return bool(np.any(solved.solution.traces.get("bridged", False)))


def _differ(one: ErrorTerms, other: ErrorTerms) -> bool:
    return one.model != other.model or not all(
        np.allclose(trace, other.values[name], rtol=_SAME_RELATIVE, atol=_SAME_ABSOLUTE)
        for name, trace in one.values.items()
    )

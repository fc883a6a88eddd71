"""`lrrm-auto`: one reflect is known, and the line's propagation is not (thesis section 4.3)."""

from dataclasses import dataclass, replace

import numpy as np

from vnacal.engine.arrays import Complex, Real, two_port
from vnacal.engine.lrrm import known_line
from vnacal.engine.lrrm.bridging import WELL_CONDITIONED, bridge, trend
from vnacal.engine.lrrm.common import (
    REFLECT_REACH_S,
    REFLECTS,
    Setup,
    Solved,
    plan,
    singular_bands,
    solution,
)
from vnacal.engine.lrrm.fitting import sample
from vnacal.engine.lrrm.load import find_load
from vnacal.engine.lrrm.pairs import Index, LineMap, conditioning
from vnacal.engine.lrrm.roots import delayed, extra_delay_s, fitted_delay_s
from vnacal.engine.problem import Problem, Solution

__all__ = ["plan", "singular_bands", "solve"]

_DISAGREEMENT = 0.05


def solve(problem: Problem) -> Solution:
    setup = Setup.of(problem)
    open_, short = setup.reflects
    name = problem.options.known_reflect or (
        "open" if open_.from_data and not short.from_data else "short"
    )
    flush = problem.standard("thru").delay_s == 0
    solved = (_offset_reflects if flush else _unknown_line)(setup, REFLECTS.index(name))
    return solution(setup, replace(solved, figures={**solved.figures, "known_reflect": name}))


@dataclass(frozen=True, eq=False)
class _Geometry:
    """The line is matched to its own impedance, so reflections are referred to that meanwhile."""

    coordinates: Complex  # of the reflects, for a flush thru and either root
    step: float  # the reflection of the line's impedance in the system's

    def inward(self, reflection: Complex) -> Complex:
        return (reflection - self.step) / (1 - self.step * reflection) if self.step else reflection

    def outward(self, reflection: Complex) -> Complex:
        return (reflection + self.step) / (1 + self.step * reflection) if self.step else reflection

    def solve(
        self, known: int, reflect: Complex, load: Complex, at: Index = slice(None)
    ) -> tuple[Complex, Complex]:
        """The line's t², and the other reflect. Neither depends on the root."""
        reflect, load = self.inward(reflect), self.inward(load)
        mine, other = self.coordinates[known, at], self.coordinates[1 - known, at]
        # t² - 2 half t - load reflect = 0, whose other solution vanishes with the load's reflection.
        half = (reflect - load) / (2 * mine)
        t = half * (1 + np.sqrt(1 + load * reflect / half**2))
        return t * t, self.outward(t * (load + other * t) / (t + other * load))

    def line(self, t: Complex) -> Complex:
        loop = 1 - (self.step * t) ** 2
        reflection, transmission = self.step * (1 - t * t) / loop, t * (1 - self.step**2) / loop
        return two_port(reflection, transmission, transmission, reflection)


def _unknown_line(setup: Setup, known: int) -> Solved:
    problem, pairs, other = setup.problem, setup.pairs, 1 - known
    f, thru = problem.f, problem.standard("thru")
    flush = LineMap.flush(len(f))
    quality = conditioning(pairs.near, pairs.far, flush)
    impedance = thru.line_z0_ohm or problem.z0
    geometry = _Geometry(pairs.roots(flush)[0], (impedance - problem.z0) / (impedance + problem.z0))
    given, nominal = setup.reflects[known].s, setup.reflects[other].s

    def gain(reflect: int, load: Complex, at: Index) -> Real | None:
        if reflect:
            return None
        return np.log(abs(setup.own(other, geometry.solve(known, given[at], load, at)[1], at)))

    load = find_load(setup.load, gain, quality, REFLECTS[other])
    unknowns = np.stack(geometry.solve(known, given, load.reflection))
    reach_s = 2 * abs(thru.delay_s) + 40e-12
    guess = setup.kit_line[:, 1, 0]
    lag_s = extra_delay_s(f, unknowns[:1], guess**2, quality, reach_s) / 2
    guess = delayed(f, guess, lag_s)
    disagreement = abs(
        np.sqrt(geometry.solve(other, nominal, load.reflection)[0] / unknowns[0]) - 1
    )

    bridged = np.zeros(len(f), dtype=bool)
    if problem.options.bridge and quality.min() < WELL_CONDITIONED:
        lag_s = extra_delay_s(f, unknowns[1:], nominal, quality, REFLECT_REACH_S)
        expected = (guess**2, delayed(f, nominal, lag_s))
        trends = [trend(f, *pair, quality) for pair in zip(unknowns, expected, strict=True)]
        unknowns, bridged = bridge(f, unknowns, trends, quality)
    t = guess * np.sqrt(unknowns[0] / guess**2)
    disagreement *= abs(t)
    worst = _all_but_outliers(disagreement, quality)
    warnings = []
    if worst > _DISAGREEMENT:
        warnings.append(
            f"taking the {REFLECTS[other]} as known, in place of the {REFLECTS[known]}, would change "
            f"the line by up to {worst:.2g}: one of them is not as the kit says, and the reference "
            f"planes are only as good as the {REFLECTS[known]}'s definition"
        )
    uncorrected = geometry.solve(1, setup.reflects[1].s, load.uncorrected)[1]
    line = geometry.line(t)
    return Solved(
        line=line,
        reflects=np.stack([unknowns[1], given] if known else [given, unknowns[1]]),
        load=load,
        open_uncorrected=uncorrected,
        conditioning=quality,
        bridged=bridged,
        figures={
            "thru_delay_s": thru.delay_s
            + fitted_delay_s(f, delayed(f, t, -thru.delay_s), quality, reach_s),
            "known_reflect_disagreement": worst,
        },
        traces={"known_reflect_disagreement": disagreement, "line_reflection": line[:, 0, 0]},
        warnings=tuple(warnings),
    )


def _offset_reflects(setup: Setup, known: int) -> Solved:
    """A flush thru leaves nothing to find, so the known reflect gives the offset before it."""
    f = setup.problem.f
    solved = known_line.solve_standards(setup, shared_loss=True)
    offsets_s = [
        kit.delay_s + fitted_delay_s(f, found / kit.s, solved.conditioning, REFLECT_REACH_S) / 2
        for found, kit in zip(solved.reflects, setup.reflects, strict=True)
    ]
    warnings = []
    if offsets_s[known] < -0.2e-12:
        warnings.append(
            f"the reflects come out {-offsets_s[known] * 1e12:.3g} ps before the reference planes: "
            "if the thru is not flush, give it a rough delay in the kit"
        )
    figures = {
        "reflect_offset_s": offsets_s[known],
        "other_reflect_offset_s": offsets_s[1 - known],
    }
    return replace(solved, figures={**solved.figures, **figures}, warnings=tuple(warnings))


def _all_but_outliers(values: Real, quality: Real) -> float:
    at = sample(np.isfinite(values) & (quality >= min(WELL_CONDITIONED, quality.max())), 2000)
    return float(np.quantile(values[at], 0.99, method="lower")) if len(at) else 0.0

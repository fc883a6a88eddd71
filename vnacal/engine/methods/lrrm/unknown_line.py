"""`lrrm-auto`: one reflect is known, and the line's propagation is not (thesis section 4.3).

Thru:          a uniform line of known impedance. The kit's delay only chooses the sign of its S21.
Known reflect: as the kit defines it, and the same on both ports. It sets the reference planes.
Other reflect: unknown but smooth and lossless, and the same on both ports.
Load:          as in `known_line`, and it reflects less than the line transmits.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnacal.engine.figures import Figures
from vnacal.engine.methods.lrrm import known_line
from vnacal.engine.methods.lrrm.bridging import bridge, trends
from vnacal.engine.methods.lrrm.common import (
    REFLECT_REACH_S,
    REFLECTS,
    Setup,
    Solved,
    plan,
    singular_bands,
    solution,
)
from vnacal.engine.methods.lrrm.load import find_load
from vnacal.engine.methods.lrrm.load_model import Departures, Gains
from vnacal.engine.methods.lrrm.pairs import Index, LineMap
from vnacal.engine.methods.lrrm.roots import (
    PhaseFit,
    above_cutoff,
    delayed,
    extra_delay_s,
    fit_phase,
    fitted_delay_s,
    whole_turns_s,
)
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.numerics.arrays import Complex, Real, sample, two_port
from vnacal.engine.numerics.bands import extent
from vnacal.engine.problem import Problem, Solution, Standard
from vnacal.engine.tolerances import NEARLY_SINGULAR, STRAY_ONE_IN, WELL_CONDITIONED
from vnacal.errors import CheckError
from vnacal.findings import Finding, option

__all__ = ["plan", "singular_bands", "solve"]

# All are judgement.
_DISAGREEMENT = 0.05  # in the line's S21, between trusting one reflect and the other
_ALIKE_ROOTS = 0.85  # the smaller solution for the line over the larger
_DECIDING_TURNS = 0.75  # a delay that is a third off is then still within a quarter turn
_EARLIEST_OFFSET_S = -0.2e-12  # of a reflect, by a probe's placement alone


def solve(problem: Problem) -> Solution:
    setup = Setup.of(problem)
    open_, short = setup.reflects
    name = problem.options.known_reflect or (
        "open" if open_.from_data and not short.from_data else "short"
    )
    if problem.standard("thru").delay_s == 0:
        solved = _offset_reflects(setup, REFLECTS.index(name))
    else:
        setup, solved = _unknown_line(setup, REFLECTS.index(name))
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
        mine, other = self.coordinates[known][at], self.coordinates[1 - known][at]
        # t² - 2 half t - load reflect = 0, of which the larger solution is taken.
        half = (reflect - load) / (2 * mine)
        t = half * (1 + np.sqrt(1 + load * reflect / half**2))
        return t * t, self.outward(t * (load + other * t) / (t + other * load))

    def line(self, t: Complex) -> Complex:
        loop = 1 - (self.step * t) ** 2
        reflection, transmission = self.step * (1 - t * t) / loop, t * (1 - self.step**2) / loop
        return two_port(reflection, transmission, transmission, reflection)


@dataclass(frozen=True, eq=False)
class _Reflects:
    """The line and the other reflect that each load implies; see load_model.Reflects."""

    setup: Setup
    geometry: _Geometry
    known: int
    conditioning: Real
    coordinates: Complex
    lossless: str
    delay_s: float

    def gains(self, guess: Complex) -> Gains:
        def gain(reflect: int, load: Complex, at: Index) -> Real | None:
            if reflect:
                return None
            return np.log(abs(self.setup.own(1 - self.known, self._solve(load, at)[1], at)))

        return gain

    def departures(self, guess: Complex | None) -> Departures:
        """Without a guess the line's delay is unknown, and its departure is left out."""
        f, nominal = self.setup.problem.f, None
        if guess is not None:
            thru = self.setup.problem.standard("thru")
            nominal = _rough_line(f, self._solve(guess)[0], thru, self.conditioning)[0].factor ** 2

        def both(loads: Complex, at: Index) -> Complex:
            squared, other = self._solve(loads, at)
            line = np.ones_like(squared) if nominal is None else np.sqrt(nominal[at] / squared)
            other = line * other / self.setup.reflects[1 - self.known].s[at]
            return np.array([other, line] if self.known else [line, other])

        return both

    def _solve(self, load: Complex, at: Index = slice(None)) -> tuple[Complex, Complex]:
        return self.geometry.solve(self.known, self.setup.reflects[self.known].s[at], load, at)


def _unknown_line(setup: Setup, known: int) -> tuple[Setup, Solved]:
    """Finds the load and the line; what is left is then the known-line problem."""
    problem, pairs, other = setup.problem, setup.pairs, 1 - known
    f, thru = problem.f, problem.standard("thru")
    flush = LineMap.flush(len(f))
    quality = setup.conditioning(flush)
    impedance = thru.line_z0_ohm or problem.z0
    geometry = _Geometry(pairs.roots(flush)[0], (impedance - problem.z0) / (impedance + problem.z0))
    given = setup.reflects[known].s
    # Nothing at all is known of this line's loss, so it counts as a longer one.
    unknown_s = 3 * thru.delay_s + setup.reflects[known].delay_s
    load = find_load(
        setup.load,
        _Reflects(
            setup, geometry, known, quality, geometry.coordinates, REFLECTS[other], unknown_s
        ),
    )
    squared = geometry.solve(known, given, load.reflection)[0]
    smaller = abs(geometry.inward(load.reflection) * geometry.inward(given) / squared)
    ambiguous = (smaller > _ALIKE_ROOTS) & (quality > NEARLY_SINGULAR)
    if np.count_nonzero(ambiguous) > max(1, len(f) / STRAY_ONE_IN):
        raise CheckError(
            "the load reflects as much as the line transmits, so lrrm-auto cannot tell which of "
            "its two solutions for the line is the true one: stop at a lower frequency, or use a "
            "better load, a shorter line, or lrrm",
            code="line-ambiguous",
            standards=problem.names("load", "thru"),
            band_hz=extent(f, ambiguous),
        )
    other_squared = geometry.solve(other, setup.reflects[other].s, load.reflection)[0]
    disagreement = np.abs(np.sqrt(other_squared / squared) - 1) * np.sqrt(np.abs(squared))

    rough, delay_s = _rough_line(f, squared, thru, quality)
    guess = rough.factor
    if problem.options.bridge:
        # A line is smooth at every frequency, so its noise need not reach the reference planes.
        smooth = trends(f, squared[None], guess[None] ** 2, quality)
        squared = bridge(f, squared[None], smooth, quality, everywhere=True).traces[0]
    t = guess * np.sqrt(squared / guess**2)

    setup = replace(setup, line=geometry.line(t))
    worst = _all_but_outliers(disagreement, quality)
    above = above_cutoff(f, thru.cutoff_hz)
    delay_s += fitted_delay_s(above, t / _kit_line(f, thru, delay_s), quality, 0.0)
    solved = known_line.solve_standards(setup, known_load=load)
    warnings = list(solved.warnings)
    if rough.doubt:
        words = (
            f"the measured '{thru.name}' {rough.doubt}. As a result, the sign of S21 and S12 may "
            "be wrong (180 degrees). Check that the kit's delay is right to within "
            f"{0.25e12 / f[-1]:.2g} ps, and for a waveguide give the cutoff"
        )
        warnings.append(Finding("transmission-sign", words, (thru.name,)))
    if worst > _DISAGREEMENT:
        words = (
            f"trusting the {REFLECTS[other]} in place of the {REFLECTS[known]} would change the "
            f"line by up to {worst:.2g}: one of them is not as the kit says, and the reference "
            f"planes are only as good as the {REFLECTS[known]}'s definition. Check both "
            f"definitions, and name the better known one with {option('known_reflect')}"
        )
        values = {"difference": worst}
        warnings.append(Misfit("reflects-disagree", words, setup.reflect_names, values=values))
    return setup, replace(
        solved,
        figures={"thru_delay_s": delay_s, "known_reflect_disagreement": worst},
        traces={"known_reflect_disagreement": disagreement, "line_reflection": setup.line[:, 0, 0]},
        warnings=tuple(warnings),
    )


def _kit_line(f: Real, thru: Standard, delay_s: float) -> Complex:
    """The phase of the kit's line, if its delay were `delay_s`."""
    above = above_cutoff(f, thru.cutoff_hz)
    if thru.from_data:  # which may be a waveguide's
        return delayed(above, np.sign(thru.s[:, 1, 0]), delay_s - thru.delay_s)
    return delayed(above, np.ones(len(f), dtype=complex), delay_s)


def _rough_line(f: Real, squared: Complex, thru: Standard, quality: Real) -> tuple[PhaseFit, float]:
    """The line's phase, closely enough to give its S21 the right sign; and its delay."""
    kit_s, above = thru.delay_s, above_cutoff(f, thru.cutoff_hz)
    nominal = _kit_line(f, thru, kit_s)
    left = squared / nominal**2
    extra_s = extra_delay_s(above, squared[None], nominal**2, quality, 2 * abs(kit_s) + 40e-12)
    hidden_s = whole_turns_s(above, delayed(above, left, -extra_s), quality)
    decides = abs(kit_s) * above[0] < _DECIDING_TURNS  # the sign, by the kit's delay alone
    if hidden_s and (not decides or abs(extra_s + hidden_s) < abs(kit_s)):
        extra_s += hidden_s
    found = fit_phase(f, left, quality, thru, extra_s / 2, passes=1)
    if hidden_s is None and not (decides or found.is_guide or found.doubt):
        found = replace(found, doubt="does not show its delay in so narrow a band")
    delay_s = kit_s if found.is_guide else kit_s + extra_s / 2
    return replace(found, factor=nominal * found.factor), delay_s


def _offset_reflects(setup: Setup, known: int) -> Solved:
    """A flush thru leaves nothing to find, so the known reflect gives the offset before it."""
    f = setup.problem.f
    solved = known_line.solve_standards(setup, shared_loss=True)
    offsets_s = [
        kit.delay_s + fitted_delay_s(above, found / kit.s, solved.conditioning, REFLECT_REACH_S) / 2
        for found, kit in zip(solved.reflects, setup.reflects, strict=True)
        for above in [above_cutoff(f, kit.cutoff_hz)]
    ]
    warnings = list(solved.warnings)
    if offsets_s[known] < _EARLIEST_OFFSET_S:
        words = (
            f"the reflects come out {-offsets_s[known] * 1e12:.3g} ps before the reference planes: "
            "if the thru is not flush, give it a rough delay in the kit"
        )
        values = {"offset_s": offsets_s[known]}
        warnings.append(
            Finding("thru-not-flush", words, setup.problem.names("thru"), values=values)
        )
    figures: Figures = {
        "reflect_offset_s": offsets_s[known],
        "other_reflect_offset_s": offsets_s[1 - known],
    }
    return replace(solved, figures={**solved.figures, **figures}, warnings=tuple(warnings))


def _all_but_outliers(values: Real, quality: Real) -> float:
    at = sample(np.isfinite(values) & (quality >= min(WELL_CONDITIONED, quality.max())), 2000)
    return float(np.quantile(values[at], 0.99, method="lower")) if len(at) else 0.0

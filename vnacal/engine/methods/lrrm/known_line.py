"""`lrrm`: the line is known, the reflects are not (thesis section 4.2; Hayden, ARFTG 2006).

Thru:           fully known; it need not be matched or symmetric. It sets the reference planes.
Open and short: unknown but smooth, and each the same on both ports. The open is lossless at its
                own plane. The kit's values only choose the root.
Load:           on one port. Its resistance is known, and sets the reference impedance. Its
                reactance is fitted (Davidson et al., ARFTG 1990), unless it is known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vnacal.engine.methods.lrrm.bridging import bridge, trends
from vnacal.engine.methods.lrrm.common import (
    REFLECT_REACH_S,
    Setup,
    Solved,
    plan,
    singular_bands,
    solution,
)
from vnacal.engine.methods.lrrm.load import Load, find_load
from vnacal.engine.methods.lrrm.load_model import Departures, Gains
from vnacal.engine.methods.lrrm.pairs import Index, LineMap, taken
from vnacal.engine.methods.lrrm.roots import (
    above_cutoff,
    all_close,
    delayed,
    extra_delay_s,
    fit_phase,
    may_hide_a_cutoff,
    second_is_nearer,
)
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.engine.problem import Problem, Solution
from vnacal.engine.tolerances import WELL_CONDITIONED
from vnacal.findings import Finding

__all__ = ["plan", "singular_bands", "solve", "solve_standards"]


def solve(problem: Problem) -> Solution:
    setup = Setup.of(problem)
    return solution(setup, solve_standards(setup))


class _Roots(NamedTuple):
    candidates: Complex  # the reflects under both roots
    expected: Complex
    second: Mask  # where the second root fits
    doubts: Sequence[Finding] = ()


class _Reflects:
    """The reflects that each load implies; see load_model.Reflects."""

    lossless = "open"

    def __init__(self, setup: Setup, shared_loss: bool) -> None:
        self.setup, self.shared_loss = setup, shared_loss
        self.line = LineMap.of(setup.line)
        self.conditioning = setup.conditioning(self.line)
        self.roots = setup.pairs.roots(self.line)
        self.delay_s = setup.problem.standard("thru").delay_s + setup.reflects[0].delay_s
        self._nominal = np.array([kit.s for kit in setup.reflects])
        self._last: tuple[Complex, _Roots] | None = None

    @property
    def coordinates(self) -> Complex:
        return np.asarray(self.roots[0] * np.sqrt(self.line.mean**2 - self.line.det))

    def choose(self, load: Complex) -> _Roots:
        if self._last is None or not np.array_equal(load, self._last[0]):
            self._last = load, self._choose(load)
        return self._last[1]

    def _choose(self, load: Complex) -> _Roots:
        f, kits, quality = self.setup.problem.f, self.setup.reflects, self.conditioning
        candidates = self.line.reflects(self.roots, load)
        second = second_is_nearer(candidates, self._nominal)
        nearer = np.where(second, candidates[1], candidates[0])
        close = all_close(nearer, self._nominal, quality)
        if close and not any(may_hide_a_cutoff(f, kit) for kit in kits):
            return _Roots(candidates, self._nominal, second)
        phases = []
        for kit, both in zip(kits, candidates.swapaxes(0, 1), strict=True):
            above = above_cutoff(f, kit.cutoff_hz)
            extra_s = 0.0 if close else extra_delay_s(above, both, kit.s, quality, REFLECT_REACH_S)
            expected = delayed(above, kit.s, extra_s)
            found = np.where(second_is_nearer(both[:, None], expected), both[1], both[0])
            phases.append(fit_phase(f, (found / kit.s) ** 2, quality, kit, extra_s, passes=2))
        expected = self._nominal * [each.factor for each in phases]
        doubts = [
            Finding(
                "reflection-sign",
                f"the measured '{kit.name}' {each.doubt}. As a result, the sign of S11 and S22 may "
                "be wrong (180 degrees). Check that the kit's offset gives its phase within 90 "
                "degrees, and for a waveguide give the cutoff",
                (kit.name,),
            )
            for kit, each in zip(kits, phases, strict=True)
            if each.doubt
        ]
        return _Roots(candidates, expected, second_is_nearer(candidates, expected), doubts[:1])

    def gains(self, guess: Complex) -> Gains:
        coordinates = np.where(self.choose(guess).second, self.roots[1], self.roots[0])

        def gain(reflect: int, load: Complex, at: Index) -> Real:
            reflection = self.line.reflects(coordinates[reflect][at], load, at)
            return np.log(abs(self.setup.own(reflect, reflection, at)))

        def imbalance(reflect: int, load: Complex, at: Index) -> Real | None:
            return None if reflect else gain(0, load, at) - gain(1, load, at)

        return imbalance if self.shared_loss else gain

    def departures(self, guess: Complex | None) -> Departures:
        expected = self._nominal if guess is None else self.choose(guess).expected

        def nearer(loads: Complex, at: Index) -> Complex:
            candidates = self.line.reflects(taken(self.roots, at)[:, :, None], loads, at)
            wanted = taken(expected, at)[:, None]
            second = second_is_nearer(candidates, wanted)
            return np.asarray(np.where(second, candidates[1], candidates[0]) / wanted)

        return nearer


def solve_standards(
    setup: Setup, *, known_load: Load | None = None, shared_loss: bool = False
) -> Solved:
    """`shared_loss` says that the reflects lie behind offsets of one unknown loss."""
    implied = _Reflects(setup, shared_loss)
    f, line, roots, quality = setup.problem.f, implied.line, implied.roots, implied.conditioning
    load = known_load or find_load(setup.load, implied)
    candidates, expected, second, doubts = implied.choose(load.reflection)
    reflects = np.where(second, candidates[1], candidates[0])
    smooth = None
    if quality.min() < WELL_CONDITIONED:
        smooth = trends(f, reflects, expected, quality)
        # With an asymmetric thru the roots draw close where the conditioning is poor, and only
        # the reflects' own trend can tell them apart.
        by_trend = second_is_nearer(candidates, smooth.traces)
        second = np.where(quality < WELL_CONDITIONED, by_trend, second)
        reflects = np.where(second, candidates[1], candidates[0])
    bridged, warnings = np.zeros(len(f), dtype=bool), list(doubts)
    if smooth and setup.problem.options.bridge:
        result = bridge(f, reflects, smooth, quality)
        reflects, bridged = result.traces, result.where
        if smooth.extrapolated:
            words = (
                "the sweep ends in a singular band, where the short adds no information to the "
                "open with this thru. The reflects are extrapolated into it from one side only, so "
                "results there are less sure. Extend the sweep past that band, or stop short of it"
            )
            warnings.append(Finding("singular-end", words))
        if result.overruled.any():
            words = (
                f"the readings at {describe_where(f, result.overruled)} are far from the "
                "smooth curve that replaces them where LRRM is poorly determined, so results there "
                "are unreliable. The open or the short may resonate there, or differ between the "
                "ports. Measure both again, or use a thru of another length"
            )
            band = extent(f, result.overruled)
            warnings.append(Misfit("bridge-misfit", words, setup.reflect_names, band_hz=band))
    return Solved(
        reflects=reflects,
        load=load,
        open_uncorrected=line.reflects(
            np.where(second, roots[1, 0], roots[0, 0]), load.uncorrected
        ),
        conditioning=quality,
        bridged=bridged,
        figures={"thru_delay_s": setup.problem.standard("thru").delay_s},
        traces={},
        warnings=tuple(warnings),
    )

"""`lrrm`: the line is known, the reflects are not (thesis section 4.2; Hayden, ARFTG 2006)."""

import numpy as np

from vnacal.engine.arrays import Complex, Real
from vnacal.engine.lrrm.bridging import WELL_CONDITIONED, bridge, trend
from vnacal.engine.lrrm.common import REFLECT_REACH_S, Setup, Solved, plan, singular_bands, solution
from vnacal.engine.lrrm.load import Load, find_load
from vnacal.engine.lrrm.pairs import Index, LineMap, conditioning
from vnacal.engine.lrrm.roots import delayed, extra_delay_s, second_is_nearer
from vnacal.engine.problem import Problem, Solution

__all__ = ["plan", "singular_bands", "solve", "solve_standards"]


def solve(problem: Problem) -> Solution:
    setup = Setup.of(problem)
    return solution(setup, solve_standards(setup))


def solve_standards(
    setup: Setup, *, known_load: Load | None = None, shared_loss: bool = False
) -> Solved:
    """`shared_loss` says that the reflects lie behind offsets of one unknown loss."""
    f, pairs = setup.problem.f, setup.pairs
    line = LineMap.of(setup.line)
    quality = conditioning(pairs.near, pairs.far, line)
    roots = pairs.roots(line)

    def fitted(coordinates: Complex) -> Load:
        def gain(reflect: int, load: Complex, at: Index) -> Real:
            reflection = line.reflects(coordinates[reflect, at], load, at)
            return np.log(abs(setup.own(reflect, reflection, at)))

        def imbalance(reflect: int, load: Complex, at: Index) -> Real | None:
            return None if reflect else gain(0, load, at) - gain(1, load, at)

        return known_load or find_load(
            setup.load, imbalance if shared_loss else gain, quality, "open"
        )

    guess = known_load.reflection if known_load else setup.load.reflection(setup.load.guess)
    candidates = line.reflects(roots, guess)
    expected = np.stack(
        [
            delayed(f, kit.s, extra_delay_s(f, candidates[:, k], kit.s, quality, REFLECT_REACH_S))
            for k, kit in enumerate(setup.reflects)
        ]
    )
    second = second_is_nearer(candidates, expected)
    load = fitted(np.where(second, roots[1], roots[0]))

    # The choice is made again with the fitted load. With an asymmetric thru the roots draw close
    # where the conditioning is poor, and there only the reflects' own trend can tell them apart.
    candidates = line.reflects(roots, load.reflection)
    first_choice, second = second, second_is_nearer(candidates, expected)
    trends = []
    if quality.min() < WELL_CONDITIONED:
        reflects = np.where(second, candidates[1], candidates[0])
        trends = [trend(f, reflects[k], expected[k], quality) for k in range(2)]
        by_trend = second_is_nearer(candidates, np.stack([one.trace for one in trends]))
        second = np.where(quality < WELL_CONDITIONED, by_trend, second)
    coordinates = np.where(second, roots[1], roots[0])
    if ((second != first_choice) & (quality > 0.2)).any():
        load = fitted(coordinates)
        reflects = line.reflects(coordinates, load.reflection)
        trends = [trend(f, reflects[k], expected[k], quality) for k in range(len(trends))]
    else:
        reflects = np.where(second, candidates[1], candidates[0])

    bridged = np.zeros(len(f), dtype=bool)
    if trends and setup.problem.options.bridge:
        reflects, bridged = bridge(f, reflects, trends, quality)
    return Solved(
        reflects=reflects,
        load=load,
        open_uncorrected=line.reflects(coordinates[0], load.uncorrected),
        conditioning=quality,
        bridged=bridged,
        figures={"thru_delay_s": setup.problem.standard("thru").delay_s},
        traces={},
    )

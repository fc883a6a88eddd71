"""Receiver noise, from the scatter of repeated sweeps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Reading

_DEGREES_OF_FREEDOM = 80  # of each smoothed estimate, whose rms is then good to 8 %
# Two sweeps of one connection differ by less than one of these (judgement).
_MOST_SHARE_APART, _MOST_APART = 0.25, 0.02


def smoothed(values: Real, points: int) -> Real:
    """The running mean over frequency of (N, ...) values that are not negative."""
    from scipy.ndimage import uniform_filter1d  # slow to import, and seldom needed

    return np.asarray(np.maximum(uniform_filter1d(values, points, axis=0, mode="reflect"), 0))


def mean_and_scatter(sweeps: Sequence[Complex]) -> tuple[Complex, Real]:
    """The mean of (N, ...) sweeps, and the rms noise of one of them."""
    stack = np.array(sweeps)
    if len(stack) == 1:
        return stack[0], np.zeros(stack.shape[1:])
    points = -(-_DEGREES_OF_FREEDOM // (2 * (len(stack) - 1))) | 1
    return stack.mean(axis=0), np.sqrt(smoothed(stack.var(axis=0, ddof=1), points))


def strays(sweeps: Sequence[Complex]) -> str | None:
    """Why these cannot be repeated sweeps of one connection, if they cannot."""
    for number, sweep in enumerate(sweeps[1:], 2):
        if any(np.array_equal(sweep, other) for other in sweeps[: number - 1]):
            return f"sweep {number} is a copy of an earlier one. Give each sweep once"
        apart = np.median(abs(sweep - sweeps[0]).max(axis=(1, 2)))
        size = np.median(np.maximum(abs(sweep), abs(sweeps[0])).max(axis=(1, 2)))
        if apart > max(_MOST_SHARE_APART * size, _MOST_APART):
            return (
                f"sweep {number} differs from the first by {apart:.2g}, far more than noise. Check "
                "that all the sweeps are of the same standard"
            )
    return None


def mean_reading(sweeps: Sequence[Reading]) -> Reading:
    """One reading from several sweeps of the same connection."""
    if len(sweeps) == 1:
        return sweeps[0]
    s, scatter = mean_and_scatter([sweep.s for sweep in sweeps])
    waves = [sweep.idle_waves for sweep in sweeps if sweep.idle_waves is not None]
    idle = tuple(np.mean(waves, axis=0)) if waves else None
    return replace(sweeps[0], s=s, idle_waves=idle, scatter=scatter, sweeps=(len(sweeps),) * 2)


@dataclass(frozen=True, eq=False)
class Noise:
    """The variance of each raw ratio of one sweep: a floor, and a part that grows with the ratio.

    Both are (N, 2, 2).
    """

    floor: Real
    growth: Real

    @classmethod
    def flat(cls, rms: float, points: int) -> Self:
        return cls(np.full((points, 2, 2), rms**2), np.zeros((points, 2, 2)))

    @classmethod
    def measured(cls, readings: Iterable[Reading]) -> Self | None:
        """A straight line through the standards' scatter. None unless some were repeated."""
        repeated = [(r.s, r.scatter) for r in readings if r.scatter is not None and r.scatter.any()]
        if not repeated:
            return None
        power = np.array([abs(s) ** 2 for s, _ in repeated])
        variance = np.array([scatter**2 for _, scatter in repeated])
        seen = variance > 0
        count = seen.sum(axis=0)
        mean_power, mean = ((x * seen).sum(axis=0) / count.clip(1) for x in (power, variance))
        apart = (power - mean_power) * seen
        # Readings of one size cannot tell a floor from a slope, and then all of it is floor.
        spread = (apart**2).sum(axis=0) + 0.05 * mean_power**2 + 1e-300
        growth = ((apart * variance).sum(axis=0) / spread).clip(0, mean / (mean_power + 1e-300))
        floor = np.maximum(mean - growth * mean_power, np.where(seen, variance, np.inf).min(0) / 2)
        # A ratio that was never repeated is taken to be as noisy as the worst that was.
        worst = variance.max(axis=(0, 2, 3))[:, None, None]
        return cls(np.where(count > 0, floor, worst), growth)

    def of_sweep(self, s: Complex) -> Real:
        """The rms noise of one (N, 2, 2) sweep."""
        return np.asarray(np.sqrt(self.floor + self.growth * abs(s) ** 2))

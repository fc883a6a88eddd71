"""Fits the load's reactance so that the reflects come out lossless.

An error in that reactance shows as gain or loss in a reflect, in proportion to the sine of the
reflect's angle at the thru's centre: its sensitivity.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vnacal.engine.methods.lrrm.fitting import least_squares, median, outlier_weights
from vnacal.engine.methods.lrrm.load_model import Gains
from vnacal.engine.methods.lrrm.pairs import Index, Points, taken
from vnacal.engine.numerics.arrays import Complex, Real, block_sums, sample
from vnacal.engine.tolerances import MOST_TO_FIT, NEAR_LOSSLESS, OUTLIER_SPREADS, TINY

_NUDGE = 1e-4
_NUDGES = np.array([[[0], [_NUDGE]], [[0], [0]]])
# Of the size of a real normal error, and of the difference of two.
_RMS_OVER_MEDIAN, _RMS_OVER_MEDIAN_STEP = 1.48, 1.05

# All are empirical.
_USABLE = 0.2  # conditioning
_MOST_GAIN = 2  # |ln|Γ|| of a reflect, beyond which a point is corrupt
_BLOCKS = 12  # parts of the sweep, within which residuals are taken to be correlated
_FEWEST_FOR_SPREAD, _FEWEST_FOR_LOSS, _FEWEST_FOR_NOISE = 8, 20, 31  # points
_USUAL_NOISE = 5e-4  # assumed where there are fewer, since a handful says nothing of its own
_UNLIKE_A_LOSS = 1 / 3  # the share of the load's effect, as a power, that no smooth loss imitates
_LAST_STEP_PH, _LAST_ROUGH_STEP_PH = 2, 0.5  # near a close fit, and near another
_STEP_PER_ROOT = 150  # pH, over the root of the spread
_UNSURE_PH = 1  # a standard error
_SOME_NOISE, _ABOUT_AS_GOOD = 0.1, 1.2  # of a fit's spread
_ABOVE_NOISE = 3  # a sensitivity over the jitter
_VISIBLE = 0.01  # the sensitivity of one point, for its own l to be shown
_MOST_SLOPE = 1.2  # times the third largest
_CLEAR = 4  # standard deviations, of what one block asks for
# Of the load's reflection. While the reflect turns through few angles, a fit hides most misfit.
_MISFIT, _HIDDEN_MISFIT = 0.008, 0.003
_NO_RESIDUAL = 1e-10  # rms
_MOST_PEAK = 50  # the largest square of noise, over the mean
# Durbin and Watson's statistic is 2 for noise, with a deviation of 2 over the root of the points.
_DEVIATIONS_FROM_WHITE, _WHITE = 3.5, 1.85


@dataclass(frozen=True, eq=False)
class _Linear:
    """The gains near one value of the load, as arrays of (reflect, point)."""

    gains: Real
    slopes: Real  # by l
    weights: Real
    load_slope: Real  # |dΓ/dl| of the load
    losses: Real | None  # (shape, point), if each reflect is allowed a smooth loss


@dataclass(frozen=True, eq=False)
class _Step:
    change: float
    residuals: Real  # after the change
    weights: Real
    slopes: Real  # less what a smooth loss could imitate
    spread: float

    def error(self) -> float:
        """The standard error. Real residuals are correlated, so whole blocks may vary too."""
        slopes = self.slopes * self.weights
        information = float(np.vdot(slopes, slopes)) or np.inf
        pulls = (slopes * self.residuals * self.weights).sum(axis=0)
        pulls = block_sums(pulls, _BLOCKS) / information
        return float(np.sqrt(max(1 / information, float(pulls @ pulls))))


@dataclass(frozen=True, eq=False)
class Fit:
    values: Real  # l in pH and c in fF
    error: float  # of l
    residual: Real
    spread: float  # the residual's rms, without outliers
    pointwise: Real  # the l that each point asks for
    sensitivity: float
    turns: bool  # whether the reflect turns through many angles
    ph_per_gain: float  # how far an error common to all points could move l
    misfit: float  # zero if the load fits
    jitter: float  # the part of the spread that changes from point to point
    leaves_only_noise: bool

    def is_sensitive(self, least: float) -> bool:
        """Noise alone gives a reflect some sensitivity, which shows nothing of the load."""
        return self.sensitivity > max(least, _ABOVE_NOISE * self.jitter)


@dataclass(frozen=True, eq=False)
class Search:
    f: Real
    load: Callable[[Real, Index], Complex]
    gains: Gains
    conditioning: Real
    start: Real
    may_be_lossy: bool = True

    def run(self) -> Fit:
        """Gauss-Newton on a sample of the points, then one last step on all of them."""
        values, residuals = self.start.copy(), None
        for _ in range(40 if len(self._sample) else 0):
            if residuals is None and not self._lossy:
                linear = self._at_start
            else:
                linear = self._linear(values, self._sample, self._lossy)
            step = _step(linear, linear.gains if residuals is None else residuals)
            size = abs(step.change)
            values[0] += step.change / max(1, size / (20 + abs(values).max()))
            # Near a close fit, what a step leaves is about its square.
            enough = min(_LAST_STEP_PH, _STEP_PER_ROOT * step.spread**0.5)
            if step.spread > NEAR_LOSSLESS:
                enough = _LAST_ROUGH_STEP_PH
            if residuals is not None and size < enough:
                break
            residuals = step.residuals
        fit = self._finish(values, free=True)
        if self._lossy and fit.error > _UNSURE_PH and fit.jitter > _SOME_NOISE * fit.spread:
            # The loss that was allowed has left the load unsure, and may not be there at all.
            lossless = replace(self, may_be_lossy=False).run()
            if lossless.spread < _ABOUT_AS_GOOD * fit.spread and lossless.error < fit.error:
                return lossless
        return fit

    def held(self) -> Fit:
        return self._finish(self.start.copy(), free=False)

    @cached_property
    def _sample(self) -> Points:
        return sample(self.conditioning > _USABLE, MOST_TO_FIT)

    @cached_property
    def _at_start(self) -> _Linear:
        return self._linear(self.start, self._sample, lossy=False)

    @cached_property
    def _lossy(self) -> bool:
        """Once the reflect turns through many angles, no smooth loss can imitate the load."""
        if len(self._sample) < _FEWEST_FOR_LOSS or not self.may_be_lossy:
            return False
        slope, weights = self._at_start.slopes, self._at_start.weights
        kept = _without(self._losses(self._sample), slope[:, None], weights)[:, 0] * weights
        return bool(np.vdot(kept, kept) > _UNLIKE_A_LOSS * ((slope * weights) ** 2).sum())

    def _linear(self, values: Real, at: Index, lossy: bool) -> _Linear:
        loads = self.load(values[:, None, None] + _NUDGES, at)
        found = [self.gains(reflect, loads, at) for reflect in range(2 if lossy else 1)]
        gains = np.array([both for both in found if both is not None])
        conditioning = self.conditioning[at]
        usable = (abs(gains) < _MOST_GAIN).all(axis=1) & (conditioning > _USABLE)
        if np.count_nonzero(usable) < usable.size:
            gains = np.where(usable[:, None], gains, 0)
        slopes = (gains[:, 1] - gains[:, 0]) / _NUDGE
        return _Linear(
            gains=gains[:, 0],
            slopes=slopes,
            weights=conditioning * usable * _leverage_weights(abs(slopes)),
            load_slope=np.abs(loads[1] - loads[0]) / _NUDGE,
            losses=self._losses(at) if lossy else None,
        )

    def _losses(self, at: Index) -> Real:
        return taken(self._all_losses, at)

    @cached_property
    def _all_losses(self) -> Real:
        x = self.f / (self.f[-1] or 1)
        return np.array([np.ones(len(x)), np.sqrt(x), x, x * x])

    def _finish(self, values: Real, free: bool) -> Fit:
        linear = self._linear(values, slice(None), self._lossy)
        step = _step(linear, linear.gains, free)
        if self._lossy:
            step = _step(linear, step.residuals, free)
        values[0] += step.change
        slope, weights = abs(linear.slopes[0]), step.weights[0] ** 2
        information = float(weights @ slope**2) or np.nan
        sensitivity = float(np.sqrt(information / (weights @ linear.load_slope**2)) / 2)
        residual = step.residuals[0]
        scaled = residual * linear.weights[0]
        clipped = np.minimum(abs(scaled), OUTLIER_SPREADS * step.spread)
        changes = abs(residual - np.concatenate([[0], residual[:-1]])) * _RMS_OVER_MEDIAN_STEP
        visible = slope > _VISIBLE * 2 * linear.load_slope
        return Fit(
            values=values,
            error=step.error(),
            residual=residual,
            spread=float(np.sqrt(clipped @ clipped / len(clipped))),
            pointwise=np.where(visible, values[0] - residual / linear.slopes[0], np.nan),
            sensitivity=sensitivity,
            turns=self._lossy,
            ph_per_gain=float(weights @ slope / information),
            misfit=_misfit(linear, step, sensitivity, median(changes * step.weights[0]), free),
            jitter=median(changes * linear.weights[0]),
            leaves_only_noise=_is_noise(scaled),
        )


def _leverage_weights(slopes: Real) -> Real:
    """A weight that keeps one corrupt point, whose slope may be anything, from leading the fit."""
    if slopes.shape[1] < _FEWEST_FOR_SPREAD:
        return np.ones_like(slopes)
    limit = _MOST_SLOPE * np.partition(slopes, -3, axis=1)[:, -3:-2] + TINY
    return np.asarray((limit / np.maximum(slopes, limit)) ** 2)


def _misfit(linear: _Linear, step: _Step, sensitivity: float, jitter: float, free: bool) -> float:
    """The largest change in the load's reflection that a part of the band clearly asks for."""
    slopes, weights = linear.slopes[0], step.weights[0] ** 2
    squares = slopes**2
    parts = [squares, slopes * step.residuals[0], linear.load_slope**2, squares * linear.weights[0]]
    information, pull, reach, conditioned = block_sums(weights * np.array(parts), _BLOCKS)
    # The weights count a misfit as noise, and only the point-to-point part of it is.
    clear = pull**2 > (_CLEAR * jitter) ** 2 * information
    clear &= np.sqrt(information / reach) > sensitivity
    change = abs(pull) / information * np.sqrt(reach / block_sums(weights, _BLOCKS))
    tolerated = _HIDDEN_MISFIT if free and linear.losses is None else _MISFIT
    # Poor conditioning magnifies every flaw of the bench, so there the change must be larger.
    return float(change[clear & (change * conditioned / information > tolerated)].max(initial=0))


def _is_noise(residual: Real) -> bool:
    """Noise changes from one point to the next as much as it differs from zero."""
    power, changes = residual @ residual, residual[1:] - residual[:-1]
    if power < _NO_RESIDUAL**2 * len(residual):
        return True
    even = (residual**2).max() < _MOST_PEAK * power / len(residual)
    least = min(2 - _DEVIATIONS_FROM_WHITE * 2 / np.sqrt(len(residual)), _WHITE)
    return bool(len(residual) >= _FEWEST_FOR_NOISE and even and changes @ changes > least * power)


def _step(linear: _Linear, residuals: Real, free: bool = True) -> _Step:
    """One least-squares step, weighted against the outliers among the last `residuals`."""
    some = slice(None, None, len(linear.load_slope) // 400 + 1)
    sizes = abs(residuals) * linear.weights
    # The points that say most about the load set the scale, however the grid is spaced.
    says = (abs(linear.slopes[:, some]) + 1e-3 * linear.load_slope[some]) * linear.weights[:, some]
    least = TINY if np.count_nonzero(linear.weights[0]) >= _FEWEST_FOR_SPREAD else _USUAL_NOISE
    spreads = np.array(
        [[max(_RMS_OVER_MEDIAN * median(sizes[k, some], says[k]), least)] for k in range(len(says))]
    )
    weights = linear.weights * outlier_weights(sizes, spreads) / spreads
    gains, slopes = linear.gains, linear.slopes
    if linear.losses is not None:
        both = np.array([gains, slopes]).swapaxes(0, 1)
        gains, slopes = _without(linear.losses, both, weights).swapaxes(0, 1)
    pulls = slopes * weights**2
    change = -float(np.vdot(pulls, gains) / (np.vdot(pulls, slopes) or 1)) if free else 0.0
    return _Step(change, gains + slopes * change, weights, slopes, spreads[0, 0])


def _without(shapes: Real, traces: Real, weights: Real) -> Real:
    """(reflect, trace, point) values, less the (shape, point) that best fit each."""
    return traces - least_squares(shapes, traces, weights**2) @ shapes

"""Chooses between the two roots: by the kit's nominal values, helped by continuity.

A rough kit is wrong mostly by a delay, so the phase is traced back to 0 Hz. But a band far from
0 Hz may be that of a waveguide whose cutoff the kit does not state. There the sign nearer the kit's
is tried as a waveguide too, and the better fit is taken.
"""

from dataclasses import dataclass

import numpy as np

from vnacal.engine.methods.lrrm.fitting import median, polynomials, robust_fits
from vnacal.engine.methods.lrrm.pairs import taken
from vnacal.engine.methods.signs import running_median
from vnacal.engine.numerics.arrays import Complex, Mask, Real, sample
from vnacal.engine.problem import Standard
from vnacal.engine.tolerances import (
    FEWEST_TO_FIT,
    MOST_ERROR_AT_0_HZ,
    MOST_TO_FIT,
    NEARLY_SINGULAR,
    STRAY_ONE_IN,
    WIDE_BAND,
    WIDEST_GUIDE,
)

# All are empirical.
_CLOSE = np.cos(np.radians(50))  # to the kit's phase, so that no delay need be searched for
_FAR_ONE_IN = 100  # points that may be further than that
_AS_GOOD = 0.02  # of the mean cosine: among delays that score within this, the shortest is taken
_WHOLE_TURN = 0.3  # turns from a whole number, for the phase's slope to tell that number
_FEWEST_FOR_A_BEND = 3  # points
_RIPPLE = 0.003  # radians rms: a bench's own, which over a narrow band looks like a bend
_EITHER = (
    "can fit the kit in this band or when its phase is extrapolated to 0 Hz, but not both, and the "
    "band is too narrow to show whether it is a waveguide"
)
_FAR = (
    "has a phase that curves as a waveguide's does, and is more than 90 degrees from the kit's "
    "definition"
)
_OTHER = "fits the kit in this band, but its phase is 180 degrees off when extrapolated to 0 Hz"


def second_is_nearer(candidates: Complex, expected: Complex) -> Mask:
    """For (root, trace, N) candidates and (trace, N) expectations."""
    first, second = candidates
    # The difference of the two squared distances.
    return np.asarray(((second - first) * (second + first - 2 * expected).conj()).real.sum(0) < 0)


def all_close(traces: Complex, nominal: Complex, conditioning: Real) -> bool:
    """Whether (trace, N) values have their nominal phases, but for a few points."""
    turns = traces * nominal.conj()
    far = (turns.real < _CLOSE * abs(turns)) & (conditioning > NEARLY_SINGULAR)
    return bool(np.count_nonzero(far) <= len(conditioning) // _FAR_ONE_IN)


def extra_delay_s(
    f: Real, candidates: Complex, nominal: Complex, conditioning: Real, reach_s: float
) -> float:
    """The delay to add to `nominal` so that one of the (root, N) candidates stays near it.

    Searching for that one number carries the choice across singular bands, resonances and corrupt
    points, where following point by point would slip.
    """
    usable = np.isfinite(candidates).all(axis=0) & (conditioning > NEARLY_SINGULAR) & (nominal != 0)
    at = sample(usable, MOST_TO_FIT)
    if len(at) < FEWEST_TO_FIT:
        return 0.0
    turns = np.sign(taken(candidates, at) / nominal[at])
    if np.sort(turns.real.max(axis=0))[len(at) // STRAY_ONE_IN] > _CLOSE:
        return 0.0
    # Fewer points will do where they still follow the longest delay.
    most = max(48, int(6 * reach_s * (f[at[-1]] - f[at[0]])))
    at, turns = at[:: len(at) // most or 1], turns[:, :: len(at) // most or 1]
    step_s = 1 / (16 * f[at[-1]])
    # Beyond this, a delay turns the phase too far between points to be told from another.
    reach_s = min(reach_s, 1 / (4 * median(np.diff(f[at]))))
    last = min(int(reach_s / step_s) + 1, 4000)
    delays_s = np.arange(-last, last + 1) * step_s
    # The delays of either sign share one table, in single precision for speed.
    angles = np.outer(delays_s[last:], 2 * np.pi * f[at]).astype(np.float32)
    cosines, sines, turns = np.cos(angles), np.sin(angles), turns.astype(np.complex64)[:, None]
    even, odd = cosines * turns.real.copy(), sines * turns.imag.copy()
    earlier, later = (x.max(axis=0).sum(axis=1) / len(at) for x in (even + odd, even - odd))
    padded = np.concatenate([[-1], earlier[:0:-1], later, [-1]])
    score = padded[1:-1]
    peaks = delays_s[
        (score >= padded[:-2]) & (score >= padded[2:]) & (score > score.max() - _AS_GOOD)
    ]
    return float(peaks[np.argmin(abs(peaks))])


def whole_turns_s(f: Real, trace: Complex, conditioning: Real) -> float | None:
    """The delay that a band far from 0 Hz hides in whole turns of a trace whose phase is small.

    It is what makes the phase's slope point at zero for 0 Hz; None if the slope cannot tell.
    """
    if f[0] < f[-1] / WIDE_BAND:
        return 0.0
    at = sample(np.isfinite(trace) & (trace != 0) & (conditioning > NEARLY_SINGULAR), 600)
    if len(at) < FEWEST_TO_FIT:
        return None
    low, high = f[at[0]], f[at[-1]]
    basis = polynomials(f[at], low, high, 1)
    coefficients, scatter = robust_fits(basis, np.log(trace[at]), conditioning[at])
    half_spans = (high + low) / (high - low)  # from the middle of the band to 0 Hz
    turns = (coefficients[0] - half_spans * coefficients[1]).imag / (2 * np.pi)
    # A bench's ripple does not average out, so the scatter counts in full.
    if scatter * half_spans > MOST_ERROR_AT_0_HZ or abs(turns - round(turns)) > _WHOLE_TURN:
        return None
    return float(2 * round(turns) / (high + low))


def delayed(f: Real, trace: Complex, delay_s: float) -> Complex:
    return trace * np.exp(-2j * np.pi * f * delay_s) if delay_s else trace


def fitted_delay_s(f: Real, trace: Complex, conditioning: Real, reach_s: float) -> float:
    """The delay whose phase best fits that of `trace`."""
    rough_s = extra_delay_s(f, trace[None], np.ones_like(trace), conditioning, reach_s)
    at = sample(np.isfinite(trace) & (f > 0), 2000)
    if not len(at):
        return rough_s
    lags_s = -np.angle(delayed(f[at], trace[at], -rough_s)) / (2 * np.pi * f[at])
    return rough_s + median(lags_s, f[at] * conditioning[at])


@dataclass(frozen=True, eq=False)
class PhaseFit:
    """A standard's phase beside the kit's, which settles its sign."""

    factor: Complex  # what the kit's value must be multiplied by
    doubt: str | None = None  # what the standard does to put its sign in doubt
    is_guide: bool = False  # of a cutoff that the kit does not state


def above_cutoff(f: Real, cutoff_hz: float) -> Real:
    """What takes the place of the frequency in the phase of a delay."""
    return np.sqrt(f**2 - cutoff_hz**2) if cutoff_hz else f


def may_hide_a_cutoff(f: Real, standard: Standard) -> bool:
    return bool(f[-1] < WIDEST_GUIDE * f[0]) and not standard.cutoff_hz


def fit_phase(
    f: Real, squared: Complex, quality: Real, standard: Standard, extra_s: float, *, passes: int
) -> PhaseFit:
    """`squared` is the square of the solved value over the kit's, which `extra_s` best follows.

    A wave `passes` through a line once, and through a reflect's offset twice.
    """
    by_delay = delayed(above_cutoff(f, standard.cutoff_hz), np.ones_like(squared), extra_s)
    if not may_hide_a_cutoff(f, standard):
        return PhaseFit(by_delay)
    at = sample(np.isfinite(squared) & (squared != 0) & (quality > NEARLY_SINGULAR), MOST_TO_FIT)
    if len(at) < _FEWEST_FOR_A_BEND:
        return PhaseFit(by_delay)
    here, weights = f[at], quality[at]
    left = np.sign(squared[at] / by_delay[at] ** 2)
    slow = np.unwrap(np.angle(running_median(left)))
    beside = (slow + np.angle(left * np.exp(-1j * slow))) / 2
    traced = _nearest_zero(beside) - 2 * np.pi * here * extra_s
    by_kit = _nearest_zero(traced)
    kit_rad = 2 * np.pi * f * passes * standard.delay_s
    guide = kit_rad - _guide(f, here, kit_rad[at] - by_kit, weights)
    as_guide = _rms(by_kit - guide[at], weights, 2)
    as_delay = _from_a_delay(here, traced, weights)
    agree = np.cos(traced[0] - by_kit[0]) > 0
    as_other = as_delay  # the best delay of the sign that is not the kit's
    if agree:
        as_other = min(_from_a_delay(here, traced + way * np.pi, weights) for way in (1, -1))
    # A waveguide has one more unknown, so it must do clearly better than a delay of its own sign.
    if as_guide < (as_delay / 2 if agree else as_delay):
        doubt = _EITHER if _alike(as_guide, as_other) else None
        far = np.count_nonzero(abs(by_kit) > np.pi / 2) > len(at) // STRAY_ONE_IN
        return PhaseFit(np.exp(1j * guide), _FAR if far else doubt, is_guide=True)
    if agree:
        return PhaseFit(by_delay, None if _alike(as_other, as_delay) else _OTHER)
    return PhaseFit(by_delay, _EITHER if _alike(as_delay, as_guide) else None)


def _alike(better: float, worse: float) -> bool:
    return worse < 2 * better + _RIPPLE


def _nearest_zero(phase: Real) -> Real:
    return np.asarray(phase - np.pi * np.round(median(phase) / np.pi))


def _guide(f: Real, here: Real, lag: Real, weights: Real) -> Real:
    """The lag at `f` of the waveguide that fits `lag` at `here`. Its square is linear in f²."""
    shapes = polynomials(here**2, 0, here[-1] ** 2, 1)
    mean, slope = robust_fits(shapes, (lag**2).astype(complex), weights)[0].real
    squared_hz = here[-1] ** 2 * (slope - mean) / (2 * slope or 1)
    cutoff_hz = np.sqrt(np.clip(squared_hz, (f[-1] / WIDEST_GUIDE) ** 2, (0.999 * f[0]) ** 2))
    shape = above_cutoff(here, cutoff_hz)[None] / f[-1]
    size = max(robust_fits(shape, lag.astype(complex), weights)[0].real[0], 0)
    return np.asarray(size * above_cutoff(f, cutoff_hz) / f[-1])


def _from_a_delay(here: Real, phase: Real, weights: Real) -> float:
    return _rms(phase - here * median(phase / here, weights), weights, 1)


def _rms(residual: Real, weights: Real, unknowns: int) -> float:
    """Without the worst twentieth, which may be corrupt."""
    kept = np.sort(abs(residual) * weights)[: len(residual) - len(residual) // 20]
    return float(np.sqrt(kept @ kept / (len(kept) - unknowns)))

"""The course that a standard's phase takes beside the kit's, which settles its sign.

A rough kit is wrong mostly by a delay, so the phase is traced back to 0 Hz. But a band far from
0 Hz may be that of a waveguide whose cutoff the kit does not state. There the sign nearer the kit's
is tried as a waveguide too, and the better fit is taken.
"""

from dataclasses import dataclass

import numpy as np

from vnacal.engine.methods.lrrm.fitting import median, polynomials, robust_fits
from vnacal.engine.methods.lrrm.roots import delayed
from vnacal.engine.methods.signs import WIDEST_GUIDE, running_median
from vnacal.engine.numerics.arrays import Complex, Real, sample
from vnacal.engine.problem import Standard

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


@dataclass(frozen=True, eq=False)
class Course:
    turn: Complex  # what the kit's value must be multiplied by
    doubt: str | None = None  # what the standard does to put its sign in doubt
    is_guide: bool = False  # of a cutoff that the kit does not state


def above_cutoff(f: Real, cutoff_hz: float) -> Real:
    """What takes the place of the frequency in the phase of a delay."""
    return np.sqrt(f**2 - cutoff_hz**2) if cutoff_hz else f


def may_hide_a_cutoff(f: Real, standard: Standard) -> bool:
    return bool(f[-1] < WIDEST_GUIDE * f[0]) and not standard.cutoff_hz


def course(
    f: Real, squared: Complex, quality: Real, standard: Standard, extra_s: float, *, passes: int
) -> Course:
    """`squared` is the square of the solved value over the kit's, which `extra_s` best follows.

    A wave `passes` through a line once, and through a reflect's offset twice.
    """
    by_delay = delayed(above_cutoff(f, standard.cutoff_hz), np.ones_like(squared), extra_s)
    if not may_hide_a_cutoff(f, standard):
        return Course(by_delay)
    at = sample(np.isfinite(squared) & (squared != 0) & (quality > 0.3), 200)
    if len(at) < 3:
        return Course(by_delay)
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
        far = np.count_nonzero(abs(by_kit) > np.pi / 2) > len(at) // 50
        return Course(np.exp(1j * guide), _FAR if far else doubt, is_guide=True)
    if agree:
        return Course(by_delay, None if _alike(as_other, as_delay) else _OTHER)
    return Course(by_delay, _EITHER if _alike(as_delay, as_guide) else None)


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

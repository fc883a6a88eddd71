"""Settles the sign of a square root for a whole sweep.

The root nearer the kit's value flips wherever the kit is 90 degrees off. What a rough kit leaves
over turns smoothly, though, so one choice holds for the sweep. A sign that keeps the kit within
90 degrees throughout is taken. If neither does, the phase left over is traced back to 0 Hz, where
it is zero, unless it bends as in a waveguide, whose phase starts from its cutoff. Only a phase that
is plainly a line's without a cutoff overrules a kit that fits.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.polynomial import polynomial
from scipy.ndimage import median_filter

from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.problem import Standard
from vnacal.engine.tolerances import DOUBTFUL_PHASE, FEWEST_TO_FIT, MOST_ERROR_AT_0_HZ, WIDEST_GUIDE

# All are empirical.
_EXACT = np.radians(20)  # at 0 Hz, of a phase that is plainly a line's
_RIPPLE = 0.01  # radians: a bench's own, which over a narrow band looks like a bend
_ABOVE_RIPPLE = 0.05  # radians over the band, of a delay that shows
_GLITCH = 0.3  # radians from the neighbouring points
_NARROWEST = 1.1  # stop over start frequency, of a band that points anywhere
_BY_CUTOFF = 0.8  # the share of a phase at 0 Hz that the bend must account for
_LONGEST_BOX = 16  # wavelengths of a probe or a fixture, at the top of the sweep
_CLEAR_BEND = 3  # times its error, since ripple bends a narrow band too
_OF_BEND = 0.58  # 1 - (fc/f)² in the middle of a standard waveguide's band
_ROUGH_PERIODS = 1 / 3  # a quarter, and what a waveguide's dispersion adds to its group delay


class SignDoubt(StrEnum):
    """What a standard does to put its sign in doubt."""

    QUARTER_TURN = "has a phase that is 90 degrees off when extrapolated to 0 Hz"
    FAR = "is far from the kit's definition, and its phase cannot be extrapolated to 0 Hz"
    DISAGREE = (
        "fits the kit in this band, but its phase is 180 degrees off when extrapolated to 0 Hz "
        "(which is no fault in a waveguide)"
    )
    NO_DELAY = (
        "shows a delay that the kit does not give, so the solution that fits the kit at 0 Hz was "
        "taken, although the opposite one fits it better in this band"
    )
    WRONG_DELAY = (
        "has a linear phase that can fit the kit in this band or at 0 Hz, but not both. The kit's "
        "delay is probably half a period off, so the solution that fits at 0 Hz was taken"
    )
    TOO_FAST = (
        "moves more than 60 degrees against the kit's definition between one frequency and the next"
    )


@dataclass(frozen=True)
class _PhaseLine:
    """A straight line through the phase at the sweep's low end.

    A cutoff moves its start by some angle, and then makes f² d²φ/df² at least that angle.
    """

    start: float  # at 0 Hz
    fall: float  # from there to the middle of the points that it rests on
    bend: float  # f² d²φ/df²
    bend_error: float

    @property
    def rules_out_a_cutoff(self) -> bool:
        """Whether the bend, even with twice its error, is far too small to move the start by π."""
        return bool(abs(self.bend) + 2 * self.bend_error < np.pi - DOUBTFUL_PHASE)

    @property
    def at_cutoff(self) -> float:
        """The start, if all of the phase is a waveguide's, which goes as sqrt(f² - fc²)."""
        return self.start - self.fall * self.bend / (self.fall + self.bend)


def wrong_signs(
    f: Real,
    solved: Complex,
    nominal: Complex,
    standard: Standard,
    trusted: Mask | None = None,
    *,
    unknown: bool = False,
) -> tuple[Mask, SignDoubt | None]:
    """Where `solved` must be negated, and what `standard` does to put that in doubt.

    Only `trusted` points guide the choice, and no single one of them decides it. `unknown` says
    that `nominal` is no estimate at all, so that only the phase at 0 Hz can decide.
    """
    left_over = np.angle(solved * nominal.conj())
    usable = np.isfinite(left_over)
    if not usable.any():
        return usable, None
    if trusted is not None and (usable & trusted).any():
        usable &= trusted
    guide_f, doubled = f[usable], np.exp(2j * left_over[usable])
    steps = np.angle(doubled[1:] / doubled[:-1]) / 2
    apart = np.diff(guide_f) > 0
    rate = float(np.median(steps[apart] / np.diff(guide_f)[apart])) if apart.sum() > 2 else 0.0
    slow = doubled * np.exp(-2j * rate * guide_f)
    slow_phase = np.unwrap(np.angle(running_median(slow))) / 2
    # The median flattens a bend, so only glitches keep its value.
    detail = np.angle(slow * np.exp(-2j * slow_phase)) / 2
    phase = slow_phase + rate * guide_f
    trace = _trace(guide_f, phase + np.where(abs(detail) < _GLITCH, detail, 0))

    # A kit without a delay, for a standard that shows one, says nothing of its phase.
    shows_delay = abs(rate) * f[-1] > np.pi / 2 and abs(rate) * (f[-1] - f[0]) > _ABOVE_RIPPLE
    unstated = unknown or bool(shows_delay and not (standard.delay_s or standard.from_data))
    wide = bool(f[-1] >= WIDEST_GUIDE * f[0])
    by_delay = not (standard.from_data or standard.cutoff_hz)
    half_turns, doubt = _choose(phase, trace, wide=wide, unstated=unstated, by_delay=by_delay)
    too_fast = len(steps) > 2 and np.median(abs(steps)) > DOUBTFUL_PHASE
    if too_fast or abs(np.diff(slow_phase)).max(initial=0) > DOUBTFUL_PHASE:
        doubt = SignDoubt.TOO_FAST
    guide = np.interp(f, guide_f, slow_phase) + rate * f - half_turns
    return np.cos(left_over - guide) < 0, doubt


def reciprocal_transmission(
    f: Real, both_ways: Complex, delay_s: float | None, cutoff_hz: float
) -> tuple[Complex, bool]:
    """S21 of a reciprocal two-port from its S21 S12, and whether its sign is settled.

    `delay_s` is a rough one, if any is known; of a waveguide, its length over the speed of light.
    """
    root = np.sqrt(both_ways)
    nominal = np.exp(-2j * np.pi * (delay_s or 0) * np.sqrt(np.maximum(f**2 - cutoff_hz**2, 0)))
    rough = Standard("", "line", nominal, delay_s=delay_s or 0, cutoff_hz=cutoff_hz)
    wrong, doubt = wrong_signs(f, root, nominal, rough, unknown=True)
    root[wrong] *= -1
    traced = doubt in (None, SignDoubt.NO_DELAY)
    if delay_s is None:
        # Whole turns may hide between the points, and a phase that rises shows that some do.
        coarse = np.diff(np.unique(f)).min(initial=np.inf) > f[-1] / (2 * _LONGEST_BOX)
        rises = np.angle(root[1:] * root[:-1].conj()).sum() > np.pi / 2
        return root, bool(traced and not (coarse or rises))
    if traced:
        return root, not _cutoff_may_negate(f, root * nominal.conj())
    root[(root * nominal.conj()).real < 0] *= -1
    left_over = root * nominal.conj()
    # An estimate that is within a quarter period leaves a phase that turns no faster than this.
    most = 2 * np.pi * _ROUGH_PERIODS * (1 - f[0] / max(f[-1], 1)) + 2 * _ABOVE_RIPPLE
    follows = np.ptp(np.angle(running_median(left_over))) < most
    return root, bool(follows and not _cutoff_may_negate(f, left_over))


def _cutoff_may_negate(f: Real, left_over: Complex) -> bool:
    """A waveguide within a box bends its phase. Its group delay then misses the sign."""
    trace = _trace(f, np.unwrap(np.angle(left_over)))
    if trace is None or abs(trace.bend) < _CLEAR_BEND * trace.bend_error:
        return False
    return bool(np.cos(trace.start - _OF_BEND * trace.bend) < 0)


def running_median(values: Complex) -> Complex:
    if len(values) < FEWEST_TO_FIT:
        return values
    real, imaginary = (
        median_filter(x, FEWEST_TO_FIT, mode="mirror") for x in (values.real, values.imag)
    )
    return np.asarray(real + 1j * imaginary, dtype=complex)


def _choose(
    phase: Real, trace: _PhaseLine | None, *, wide: bool, unstated: bool, by_delay: bool
) -> tuple[float, SignDoubt | None]:
    """The multiple of π to take from the phase, and any doubt of it.

    `by_delay` says that the kit defines the standard by a delay, without data or a cutoff.
    """
    by_kit = _half_turns(float(np.median(phase)))
    kit_fits = abs(phase - by_kit).max() < np.pi / 2
    weak_fit = unstated or abs(phase - by_kit).min() > DOUBTFUL_PHASE
    if trace is None:
        if kit_fits:
            return by_kit, SignDoubt.FAR if weak_fit else None
        return _half_turns(phase[0]) if wide else by_kit, SignDoubt.FAR

    traced, moved = _half_turns(trace.start), trace.start - by_kit
    clear, agree = abs(trace.start - traced) < DOUBTFUL_PHASE, np.cos(traced - by_kit) > 0
    straight = wide or abs(trace.bend) + trace.bend_error < np.pi - DOUBTFUL_PHASE
    if straight and clear:
        if agree or not kit_fits:
            return traced, None
        if unstated:
            return traced, SignDoubt.NO_DELAY
        is_a_line = by_delay and trace.rules_out_a_cutoff and abs(trace.start - traced) < _EXACT
        return (traced, SignDoubt.WRONG_DELAY) if is_a_line else (by_kit, SignDoubt.DISAGREE)
    if wide and abs(trace.start - traced) > np.pi / 2 - _EXACT / 2:
        return by_kit if kit_fits else traced, SignDoubt.QUARTER_TURN
    if unstated and not wide and min(trace.bend, trace.fall) > 2 * trace.bend_error:
        return _half_turns(trace.at_cutoff), SignDoubt.FAR
    by_cutoff = not wide and trace.bend * np.sign(moved) - trace.bend_error > _BY_CUTOFF * abs(
        moved
    )
    if not kit_fits:
        return by_kit if by_cutoff else traced, SignDoubt.FAR
    if clear and not agree and not by_cutoff:
        return by_kit, SignDoubt.DISAGREE
    return by_kit, SignDoubt.FAR if weak_fit else None


def _half_turns(angle: float) -> float:
    return float(np.pi * np.round(angle / np.pi))


def _trace(f: Real, phase: Real) -> _PhaseLine | None:
    """None if the sweep is too narrow or too rough to point anywhere."""
    low = slice(max(FEWEST_TO_FIT, np.searchsorted(f, 2 * f[0])))
    f, phase = f[low], phase[low]
    if len(f) < FEWEST_TO_FIT or f[-1] < _NARROWEST * f[0]:
        return None
    half_spans = (f[-1] + f[0]) / (f[-1] - f[0])  # from the middle of the band to 0 Hz
    x = 2 * (f - f[0]) / (f[-1] - f[0]) - 1
    line, parabola = (polynomial.polyfit(x, phase, degree) for degree in (1, 2))
    # A bench's ripple does not average out, so the scatter counts in full.
    scatter = float(np.std(phase - polynomial.polyval(x, parabola)))
    if scatter * half_spans > MOST_ERROR_AT_0_HZ:
        return None
    fall, to_bend = -half_spans * line[1], 2 * half_spans**2
    return _PhaseLine(line[0] + fall, fall, to_bend * parabola[2], to_bend * max(scatter, _RIPPLE))

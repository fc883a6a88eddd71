"""Looks for switch error that is left in the readings, with no better terms to compare with.

The witnesses are values that no error box can change. A kit's errors make them vary slowly with
frequency, and noise spreads evenly over all delays. Switch error makes them ripple at the few
delays of the cables. So does a cable that moves by several degrees, which cannot be told from it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.switch_terms import witnesses
from vnacal.engine.checks.tolerances import FEW_POINTS, NOISY, SCATTERS, SOME_POINTS, typical
from vnacal.engine.numerics.arrays import Complex, Mask
from vnacal.engine.problem import Problem
from vnacal.findings import option

_NEGLIGIBLE = 0.005  # the ripple of good real benches stays below this
_LEAST_RIPPLE = 0.01
_RIPPLE_SHARE = 0.4  # of the whole misfit; less may be the corners of a poor standard's curve
_NOISE_SHARE = 0.5  # of the ripple's power, where noise alone has 1
_POINTS_FOR_SPECTRUM = 40  # with fewer, a few delays fill it as noise does
_SLOW_SHARE, _SLOW_HZ = 1 / 12, 1e9  # a kit's errors change little within the wider of these
_CLIP = 3  # times the typical ripple; a point beyond it is nearly singular


@dataclass(frozen=True)
class SwitchError:
    ripple: float  # the largest that looks like switch error; zero if none does
    misfit: float  # the largest of any kind

    @property
    def is_negligible(self) -> bool:
        return self.misfit < _NEGLIGIBLE


def find_switch_error(
    problem: Problem, sound: Mask, thru_delay_s: float, scatter: float
) -> SwitchError | None:
    """None if the sweep is too short, or too coarse to follow the standards themselves.

    `scatter` is by how much a corrected reading varies from sweep to sweep, if that is known.
    """
    f, points = problem.f, np.flatnonzero(sound)
    if len(points) < SOME_POINTS:
        return None
    step_hz = float(np.median(np.diff(f[points])))
    window = max(max(_SLOW_SHARE * (f[-1] - f[0]), _SLOW_HZ) / step_hz, FEW_POINTS)
    delay_s = max(abs(thru_delay_s), *(abs(each.delay_s) for each in problem.standards.values()))
    if delay_s:
        window = min(window, 1 / (4 * delay_s * step_hz))  # half a turn, there and back
    if not window >= FEW_POINTS:
        return None
    has_spectrum = len(points) >= _POINTS_FOR_SPECTRUM
    least = _LEAST_RIPPLE if has_spectrum else max(NOISY, SCATTERS * scatter)
    ripples, misfits = [0.0], [0.0]
    for _, (witness,) in witnesses(problem, points, [problem.switch_terms]):
        witness = np.nan_to_num(witness)
        fast = _fast_part(witness, int(min(window, len(points))) | 1)
        ripple, misfit = float(typical(abs(fast))), float(typical(abs(witness)))
        misfits.append(misfit)
        if ripple < max(least, _RIPPLE_SHARE * misfit):
            continue
        if not has_spectrum or _noise_share(fast, points) < _NOISE_SHARE:
            ripples.append(ripple)
    return SwitchError(max(ripples), max(misfits))


def terms_needed(problem: Problem, error: SwitchError) -> CheckFinding:
    return CheckFinding.of(
        "switch-terms-needed",
        problem.names("thru"),
        f"the readings do not seem to be switch-corrected: they misfit by {error.ripple:.2g}, in a "
        "ripple over frequency that no error of the kit gives",
        "The results are wrong, and may be off by more than that",
        f"Give the switch terms with {option('switch_terms')}, or use solt, which needs none. If "
        "the data is switch-corrected after all, a cable moved between the standards",
        stops=False,
        values={"ripple": error.ripple},
    )


def _fast_part(trace: Complex, window: int) -> Complex:
    """A running median follows a slope exactly, and passes over a resonance."""
    real, imaginary = (median_filter(x, window, mode="reflect") for x in (trace.real, trace.imag))
    return np.asarray(trace - real - 1j * imaginary)


def _noise_share(fast: Complex, points: NDArray[np.intp]) -> float:
    """By the floor of its spectrum of delays. The median of noise is ln 2 of its mean."""
    trace = np.zeros(points[-1] + 1, dtype=complex)
    trace[points] = fast / np.maximum(abs(fast) / (_CLIP * typical(abs(fast))), 1)
    power = abs(np.fft.fft(trace[points[0] :])) ** 2
    return float(np.median(power) / np.log(2) / power.mean())

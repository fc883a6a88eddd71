"""Looks for whole turns of phase that hide between a calibration's points.

Error terms that turn 370 degrees a step seem to turn 10, so they interpolate smoothly and wrongly.
The terms cannot show that. The size of the step and the corrected device can.
"""

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.units import format_quantity

_WIDEST_STEP_HZ = 400e6  # 25 cm of cable turns a reflection once in such a step
_FEWEST_STEPS = 8  # a filter can turn quickly over fewer
_MOST_TURNS = 0.75  # of the corrected phase in a step, where a hidden turn gives about 1
_WEAKEST_TRACE = 0.05  # below it, a phase may be that of noise or of a residual error


def check_no_hidden_turns(grid: Real, f: Real, corrected: Complex) -> None:
    """`corrected` is a device at `f`, corrected by terms that were interpolated from `grid`."""
    between = f[(f > grid[0]) & (f < grid[-1]) & ~np.isin(f, grid)]
    widest = np.diff(grid)[np.searchsorted(grid, between) - 1].max(initial=0)
    if widest > _WIDEST_STEP_HZ:
        raise _too_coarse(
            f"it has a step of {format_quantity(widest, 'Hz')} (the limit is "
            f"{_WIDEST_STEP_HZ / 1e6:g} MHz), in which a test cable's phase can turn by 360 "
            "degrees unseen"
        )
    steps = np.diff(np.interp(f, grid, np.arange(len(grid))))
    if steps.sum() < _FEWEST_STEPS:
        return
    traces = corrected.reshape(len(f), -1)
    apart = steps > 0
    turns = np.angle(traces[1:] * traces[:-1].conj())[apart] / (2 * np.pi * steps[apart, None])
    strong = np.median(np.abs(traces), axis=0) > _WEAKEST_TRACE
    if (strong & (np.abs(np.median(turns, axis=0)) > _MOST_TURNS)).any():
        raise _too_coarse(
            "the corrected phase turns by about 360 degrees or more between its points, which may "
            "be the test cables' delay and not the device's"
        )


def _too_coarse(cause: str) -> InputError:
    return InputError(
        f"the calibration's grid is too coarse to interpolate: {cause}. Calibrate with more "
        "points, or measure at the calibration's frequencies",
        code="grid-too-coarse",
    )

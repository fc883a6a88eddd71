"""Tells whether frequency grids are the same, and carries traces from one grid to another."""

import math

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.errors import InputError

Indices = NDArray[np.intp]

# How files round frequencies. What does not follow from a format is judgement.
_SINGLE_PRECISION = 1.2e-7
_DOUBLE_PRECISION_HZ = 1e-3  # what arithmetic leaves of a frequency up to 1 THz
_TYPED = 1e-9  # of a frequency that was typed in GHz
_COARSEST_ROUNDING_HZ = 1e6  # GHz to three decimals
_COARSEST_DIGIT_HZ = 1e8  # GHz to one decimal: too coarse to excuse, but seen in files
_FEWEST_DIGITS = 6
_FEW_POINTS = 3  # which may be round or evenly spaced by chance
_SHARE_OF_STEP = 0.25  # no rounding excuses more than this
_SLIGHT = 0.01  # of a step, or of an offset: a difference that needs no excuse
_EQUAL_STEPS = 1.001  # the ratio of two steps that differ by rounding

# When to interpolate; all are judgement.
# A lead of 100 degrees a step is more probably a lag of 260, so less lead is believed.
_MOST_LAG, _MOST_LEAD = math.radians(135), math.radians(67.5)
_STEADY = 0.7  # the mean of a trace's steps in phase, as unit vectors; noise gives far less
_ABSOLUTE_ERROR, _RELATIVE_ERROR = 0.005, 0.01  # an estimated error passes below either
_NEGLIGIBLE = 0.002  # a trace whose phase does not matter


def between(f: Real, low_hz: float, high_hz: float) -> Mask:
    """With a little slack, as an edge typed in GHz must include the point of that name."""
    return (f >= low_hz * (1 - _TYPED)) & (f <= high_hz * (1 + _TYPED))


def in_band(grid: Real, f: Real) -> Mask:
    """Which of `f` lie from the first to the last point of `grid`, as a saved file rounds them."""
    inside = (f >= grid[0]) & (f <= grid[-1])
    if inside.all():
        return np.asarray(inside)
    steps = _nearest_step(grid)
    nearest = np.clip(f, grid[0], grid[-1])
    step = np.where(f < grid[0], steps[0], steps[-1])
    inside = np.abs(f - nearest) <= _edge_slack(nearest, step)
    # A coarser rounding is believed only if the whole sweep then lies on the grid.
    near = np.abs(f - nearest) <= np.minimum(_SHARE_OF_STEP * step, _COARSEST_ROUNDING_HZ)
    rounded = near.sum() > inside.sum() and subset_indices(grid, f[near]) is not None
    return np.asarray(near if rounded else inside)


def describe_grid(f: Real) -> str:
    if len(f) == 0:
        return "no points"
    if len(f) == 1:
        return f"1 point at {_hz(f[0])}"
    return f"{len(f)} points from {_hz(f[0])} to {_hz(f[-1])}"


def has_repeats(f: Real) -> bool:
    return bool(np.count_nonzero(f[1:] == f[:-1]))


def same_grid(a: Real, b: Real) -> bool:
    """Whether the two differ by no more than the rounding of a saved file."""
    if len(a) != len(b):
        return False
    if np.array_equal(a, b):
        return True
    indices = subset_indices(a, b)
    return indices is not None and np.array_equal(indices, np.arange(len(a)))


def subset_indices(grid: Real, wanted: Real) -> Indices | None:
    """Where each wanted frequency is in the rising `grid`, or None if one of them is not."""
    grid, wanted = np.asarray(grid, dtype=float), np.asarray(wanted, dtype=float)
    if len(wanted) == 0 or np.array_equal(grid, wanted):
        return np.arange(len(wanted))
    if len(grid) == 0:
        return None
    if has_repeats(grid):
        return _indices_among_repeats(grid, wanted)
    distinct, place = np.unique(wanted, return_inverse=True)
    if len(distinct) < len(wanted):  # such as a sweep of power or of time
        found = None if _is_rounded_whole(grid, wanted) else subset_indices(grid, distinct)
        return None if found is None else found[place]
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, wanted)
    offset = wanted - grid[nearest]
    if not offset.any():
        return nearest
    distance = np.abs(offset)
    step = np.minimum(_nearest_step(grid)[nearest], _nearest_step(wanted))
    if not np.all(distance <= _SHARE_OF_STEP * step):
        return None
    slack = np.maximum(1.0, _SINGLE_PRECISION * wanted)
    if np.all(distance <= np.minimum(slack, _SLIGHT * step)):
        return nearest
    if len(wanted) > 2 and np.ptp(offset) < _SLIGHT * distance.max():
        return None  # rounding scatters, but this moves every point alike
    rounding = np.maximum(_rounding(grid)[nearest], _rounding(wanted))
    return nearest if np.all(distance <= rounding / 2 + slack) else None


def resample(f: Real, values: Complex, wanted: Real, *, what: str) -> Complex:
    """Traces of shape (N, ...) at other frequencies inside their band.

    Each trace's mean delay is taken out, the slow remainder goes through a cubic spline, and the
    delay is put back. `what` names the traces in a refusal.
    """
    f, wanted = np.asarray(f, dtype=float), np.asarray(wanted, dtype=float)
    values = np.asarray(values, dtype=complex)
    indices = subset_indices(f, wanted)
    if indices is not None:
        return values[indices]
    f, traces = _merge_repeats(f, values.reshape(len(f), -1))
    wanted = _inside_band(f, wanted, what)
    if len(f) == 1:
        return traces[np.zeros(len(wanted), dtype=int)].reshape(-1, *values.shape[1:])
    if not np.isfinite(traces).all():
        raise InputError(f"cannot interpolate {what}: not every value is a finite number")

    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    above = np.searchsorted(f, wanted)
    between = f[above] != wanted
    slope = _phase_slope(f, traces)
    slow = traces * np.exp(-1j * np.outer(f, slope))
    _check_fine_enough(f, slow, slope, np.unique(above[between]) - 1, what)
    result = traces[above]
    new = wanted[between]
    result[between] = CubicSpline(f, slow)(new) * np.exp(1j * np.outer(new, slope))
    return result.reshape(-1, *values.shape[1:])


def resampling_error(f: Real, values: Complex, wanted: Real) -> Real:
    """An estimate of how far `resample` is off, for (N, traces) values that it accepts."""
    f, traces = _merge_repeats(f, values)
    if len(f) == 1:
        return np.zeros((len(wanted), traces.shape[1]))
    slow = traces * np.exp(-1j * np.outer(f, _phase_slope(f, traces)))
    return _spline_error(f, slow, np.clip(np.searchsorted(f, wanted) - 1, 0, len(f) - 2))


def _indices_among_repeats(grid: Real, wanted: Real) -> Indices | None:
    """Where two segments meet, the lower one's reading comes first and the upper one's second."""
    distinct, first, count = np.unique(grid, return_index=True, return_counts=True)
    asked, start, place = np.unique(wanted, return_index=True, return_inverse=True)
    found = subset_indices(distinct, asked)
    if found is None:
        return None
    found = found[place]
    turn = np.arange(len(wanted)) - start[place]
    if len(wanted) > 1 and wanted[0] < wanted[1]:
        turn[0] = count[found[0]]  # a sweep that starts there has only the upper segment
    return np.asarray(first[found] + np.minimum(turn, count[found] - 1))


def _is_rounded_whole(grid: Real, wanted: Real) -> bool:
    """Whether `wanted` may be all of `grid`, saved with too few digits to tell its points apart."""
    if len(wanted) != len(grid):
        return False
    step = _nearest_step(wanted).min()
    digit = np.maximum(_last_digit(wanted), step if step <= _COARSEST_DIGIT_HZ else 0)
    return bool(np.all(np.abs(wanted - grid) <= digit / 2 + _SINGLE_PRECISION * wanted))


def _hz(frequency: float) -> str:
    """With enough digits to tell close grids apart."""
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if frequency >= scale:
            return f"{frequency / scale:.10g} {unit}"
    return f"{frequency:.10g} Hz"


def _nearest_step(f: Real) -> Real:
    """Each point's distance to the nearest other frequency."""
    distinct, place = np.unique(f, return_inverse=True)
    steps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    return np.minimum(steps[1:], steps[:-1])[place]


def _rounding(f: Real) -> Real:
    if len(f) > _FEW_POINTS and np.ptp(np.diff(f)) < _DOUBLE_PRECISION_HZ:
        return np.zeros_like(f)  # rounding would have made the steps uneven
    return _last_digit(f)


def _last_digit(f: Real) -> Real:
    """The coarsest last digit, in Hz, that each frequency could have been rounded to."""

    def fits(digit: Real | float) -> bool:
        return bool(np.all(np.abs(f - np.round(f / digit) * digit) < _DOUBLE_PRECISION_HZ))

    rounding = np.zeros_like(f)
    leading = 10 ** np.floor(np.log10(np.maximum(f, 1)))
    for digits in range(_FEWEST_DIGITS, 9):
        digit = leading / 10 ** (digits - 1)
        if fits(digit):
            rounding = digit
            break
    # A few round frequencies are no evidence of a file with few decimals.
    coarsest = _COARSEST_ROUNDING_HZ if len(f) > _FEW_POINTS else 1e3
    fixed = next((coarsest / 10**n for n in range(6) if fits(coarsest / 10**n)), 0)
    return np.maximum(rounding, fixed)


def _merge_repeats(f: Real, traces: Complex) -> tuple[Real, Complex]:
    """Averages the readings of a repeated frequency."""
    if np.all(np.diff(f) > 0):
        return f, traces
    distinct, place, count = np.unique(f, return_inverse=True, return_counts=True)
    total = np.zeros((len(distinct), traces.shape[1]), dtype=complex)
    np.add.at(total, place, traces)
    return distinct, np.asarray(total / count[:, None], dtype=complex)


def _edge_slack(edge: Real, step: Real) -> Real:
    return np.minimum(np.maximum(1.0, 0.5 * 10.0 ** (1 - _FEWEST_DIGITS) * edge), _SLIGHT * step)


def _inside_band(f: Real, wanted: Real, what: str) -> Real:
    """The wanted frequencies, with those that are an edge but for rounding moved onto it."""
    inside = np.clip(wanted, f[0], f[-1])
    step = _nearest_step(f)[np.where(wanted < f[0], 0, -1)]
    outside = ~(np.abs(wanted - inside) <= _edge_slack(inside, step))
    if outside.any():
        raise InputError(
            f"{_hz(wanted[outside][0])} is outside the band of {what} ({describe_grid(f)});"
            " vnacal never extrapolates",
            code="outside-band",
        )
    return inside


def _phase_slope(f: Real, traces: Complex) -> Real:
    """Each trace's mean rotation in radians per Hz, weighted by power."""
    steps = np.diff(f)[:, None]
    turns = traces[1:] * traces[:-1].conj()
    # The finer steps give a first value, because the wider ones may hide whole turns.
    fine = steps[:, 0] <= _EQUAL_STEPS * np.median(steps)
    slope = np.angle(turns[fine].sum(axis=0)) / steps[fine].mean()
    left_over = turns * np.exp(-1j * steps * slope)
    weight = np.abs(turns)
    span = (weight * steps).sum(axis=0)
    refinement = np.angle(left_over.sum(axis=0)) * weight.sum(axis=0) / np.where(span, span, 1)
    return np.asarray(slope + refinement)


def _check_fine_enough(f: Real, slow: Complex, slope: Real, used: Indices, what: str) -> None:
    """Refuses if a trace cannot be followed across one of the `used` intervals."""
    steps = np.diff(f)[used, None]
    size = np.maximum(np.abs(slow[used]), np.abs(slow[used + 1]))
    # The phase of noise, or of a trace too small to matter, is free to jump.
    turns = slow[1:] * slow[:-1].conj()
    steady = np.abs(turns.sum(axis=0)) > _STEADY * np.abs(turns).sum(axis=0)
    rotation = steps * slope
    too_fast = steady & (size > _NEGLIGIBLE) & ((rotation < -_MOST_LAG) | (rotation > _MOST_LEAD))
    too_rough = _spline_error(f, slow, used) > np.maximum(_ABSOLUTE_ERROR, _RELATIVE_ERROR * size)
    for faults, cause in (
        (too_fast, "the phase turns too far"),
        (too_rough, "the values change too much"),
    ):
        if faults.any():
            first = used[faults.any(axis=1)][0]
            raise InputError(
                f"the grid of {what} is too coarse to interpolate: {cause} between the points at"
                f" {_hz(f[first])} and {_hz(f[first + 1])}. Use more points, or the same grid",
                code="grid-too-coarse",
                band_hz=(float(f[first]), float(f[first + 1])),
            )


def _spline_error(f: Real, slow: Complex, used: Indices) -> Real:
    """An estimate from the fourth differences around each interval.

    The factor is 1/384 for a well resolved trace and 1/16 at two points a turn; 1/48 holds down
    to three points a turn.
    """
    order = min(4, len(f) - 1)
    differences = slow
    for n in range(1, order + 1):
        differences = n * np.diff(differences, axis=0) / (f[n:] - f[:-n])[:, None]
    before, after = (np.abs(differences.take(used - back, 0, mode="clip")) for back in (2, 1))
    return np.asarray(np.maximum(before, after) * np.diff(f)[used, None] ** order / 48)

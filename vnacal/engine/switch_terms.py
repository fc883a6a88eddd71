"""Switch terms without a fourth receiver. Arrays of them are (N, 2): forward, then reverse.

Once the switch error is removed, every reciprocal device reads the same S21 / S12, a number c that
belongs to the receivers (Hatab, Gadringer and Bösch). By `remove_switch_terms`, its raw ratios obey

    m21 (1 - m22 forward) = c m12 (1 - m11 reverse),

which is linear in forward, c and c reverse. For lines of one impedance all four coefficients are
linear in the line's S21 squared, so that any number of them give only two equations.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from vnacal.engine.error_terms import ErrorTerms, remove_switch_terms
from vnacal.engine.numerics.arrays import Complex, Real, split
from vnacal.engine.uncertainty.noise import smoothed

FEWEST_DEVICES = 3  # one for each unknown
FEWEST_POINTS_FOR_NOISE = 10  # judgement
_WINDOW = 21  # points over which the noise is estimated (judgement)
_STEP = 1e-7  # in a raw ratio, small enough for the fit to follow it linearly
_TINY = 1e-12  # keeps a division finite


def from_twelve_terms(terms: ErrorTerms) -> Complex:
    """A load match is the idle port's termination, seen through that port's error box."""
    found = []
    for idle_port, load in zip((2, 1), terms.both("load match"), strict=True):
        directivity, match, tracking = terms.of_port(idle_port)
        found.append((load - match) / (tracking + directivity * (load - match)))
    return np.stack(found, axis=-1)


@dataclass(frozen=True, eq=False)
class ReciprocalFit:
    terms: Complex
    error: Real  # (N, 2), rms
    unlikeness: Real  # 0 where the devices give two equations only, whatever the receivers' gains


def from_reciprocal(f: Real, raw: Complex, sweeps: Real, noise: Real | None) -> ReciprocalFit:
    """`raw` is (N, devices, 2, 2), each device the mean of its number of `sweeps`.

    `noise` is the (N,) rms of a raw ratio in one sweep, if that is known.
    More than three devices show their own misfit, which counts as noise where it is the larger.
    """
    fit = _fit(raw, sweeps)
    if noise is None and raw.shape[1] == FEWEST_DEVICES:
        noise = _noise_by_jitter(f, raw, sweeps)
    variance = np.zeros(len(f)) if noise is None else noise**2 * (1 + abs(fit.c) ** 2)
    if spare := raw.shape[1] - FEWEST_DEVICES:
        variance = np.maximum(variance, smoothed(fit.misfit / spare, _WINDOW))
    return ReciprocalFit(fit.terms, fit.gains * np.sqrt(variance)[:, None], fit.unlikeness)


class _Fit(NamedTuple):
    terms: Complex
    c: Complex
    gains: Real  # how far an error of 1 in each equation moves the two terms
    misfit: Real  # the equations' sum of squares
    unlikeness: Real


def _fit(raw: Complex, sweeps: Real) -> _Fit:
    m11, m22 = raw[..., 0, 0], raw[..., 1, 1]
    m21, m12 = raw[..., 1, 0] * np.sqrt(sweeps), raw[..., 0, 1] * np.sqrt(sweeps)  # as weights
    columns = np.stack([m21 * m22, m12, -m12 * m11], axis=-1)
    sizes = np.linalg.norm(columns, axis=1) + _TINY
    left, singular, right = np.linalg.svd(columns / sizes[:, None], full_matrices=False)
    spread = right.conj().mT / np.maximum(singular, _TINY)[:, None] / sizes[..., None]
    unknowns = (spread @ left.conj().mT @ m21[..., None])[..., 0]
    forward, c, reverse = unknowns[:, 0], unknowns[:, 1], unknowns[:, 2] / unknowns[:, 1]
    of_reverse = (spread[:, 2] - reverse[:, None] * spread[:, 1]) / c[:, None]
    gains = np.linalg.norm([spread[:, 0], of_reverse], axis=-1).T
    misfit = (abs((columns @ unknowns[..., None])[..., 0] - m21) ** 2).sum(axis=1)
    return _Fit(np.stack([forward, reverse], axis=-1), c, gains, misfit, singular[:, -1])


def _smooth_traces(raw: Complex, sweeps: Real) -> Complex:
    """(N, 4) values in which the cables cancel, so that even a coarse grid may follow them.

    The logarithm of c keeps the receivers' own ripple. The trace of one device's cascade matrix
    over another's keeps nothing of the analyzer, but turns with the devices' delays.
    """
    fit = _fit(raw, sweeps)
    devices = [split(remove_switch_terms(each, *fit.terms.T)) for each in raw.swapaxes(0, 1)]
    traces = [np.log(abs(fit.c)) + 1j * np.unwrap(np.angle(fit.c))]
    for (a11, a21, a12, a22), (b11, b21, b12, b22) in combinations(devices, 2):
        traces.append((a21 * a12 + b21 * b12 - (a11 - b11) * (a22 - b22)) / (a21 * b12))
    return np.stack(traces, axis=-1)


def _noise_by_jitter(f: Real, raw: Complex, sweeps: Real) -> Real:
    """A trace's own shape can only add to its jitter, so the smoothest one shows the noise."""
    traces = _smooth_traces(raw, sweeps)
    power = np.zeros(traces.shape)  # that a noise of 1 on every raw ratio would give them
    for device, row, column in np.ndindex(raw.shape[1:]):
        moved = raw.copy()
        moved[:, device, row, column] += _STEP
        power += abs((_smooth_traces(moved, sweeps) - traces) / _STEP) ** 2 / sweeps[device]
    share = ((f[2:] - f[1:-1]) / np.maximum(f[2:] - f[:-2], _TINY))[:, None]
    jitter = traces[1:-1] - share * traces[:-2] - (1 - share) * traces[2:]
    expected = power[1:-1] + share**2 * power[:-2] + (1 - share) ** 2 * power[2:]
    # A median passes over the steps between an analyzer's bands. It is ln 2 of the mean.
    typical = median_filter(abs(jitter) ** 2 / expected, (2 * _WINDOW - 1, 1), mode="reflect")
    return np.asarray(np.sqrt(np.pad(typical.min(axis=1), 1, mode="edge") / np.log(2)))

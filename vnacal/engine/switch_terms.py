"""Switch terms without a fourth receiver. Arrays of them are (N, 2): forward, then reverse.

Once the switch error is removed, every reciprocal device reads the same S21 / S12, a number c that
belongs to the receivers (Hatab, Gadringer and Bösch). By `remove_switch_terms`, its raw ratios obey

    m21 (1 - m22 forward) = c m12 (1 - m11 reverse),

which is linear in forward, c and c reverse. For lines of one impedance all four coefficients are
linear in the line's S21 squared, so that any number of them give only two equations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.uncertainty.noise import smoothed

FEWEST_DEVICES = 3  # one for each unknown
FEWEST_POINTS_FOR_NOISE = 10  # judgement
_WINDOW = 21  # points over which the noise is estimated (judgement)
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
    m11, m22 = raw[..., 0, 0], raw[..., 1, 1]
    m21, m12 = raw[..., 1, 0] * np.sqrt(sweeps), raw[..., 0, 1] * np.sqrt(sweeps)  # as weights
    columns = np.stack([m21 * m22, m12, -m12 * m11], axis=-1)
    sizes = np.linalg.norm(columns, axis=1) + _TINY
    left, singular, right = np.linalg.svd(columns / sizes[:, None], full_matrices=False)
    spread = right.conj().mT / np.maximum(singular, _TINY)[:, None] / sizes[..., None]
    unknowns = (spread @ left.conj().mT @ m21[..., None])[..., 0]
    forward, c, reverse = unknowns[:, 0], unknowns[:, 1], unknowns[:, 2] / unknowns[:, 1]

    # How far an error of 1 in each equation moves the two terms, and the logarithm of c.
    of_reverse = (spread[:, 2] - reverse[:, None] * spread[:, 1]) / c[:, None]
    gains = np.linalg.norm([spread[:, 0], of_reverse, spread[:, 1] / c[:, None]], axis=-1).T
    variance = np.zeros(len(f)) if noise is None else noise**2 * (1 + abs(c) ** 2)
    spare = raw.shape[1] - FEWEST_DEVICES
    if spare:
        misfit = (abs((columns @ unknowns[..., None])[..., 0] - m21) ** 2).sum(axis=1)
        variance = np.maximum(variance, smoothed(misfit / spare, _WINDOW))
    elif noise is None:
        variance = _variance_by_jitter(f, c, gains[:, 2])
    error = gains[:, :2] * np.sqrt(variance)[:, None]
    return ReciprocalFit(np.stack([forward, reverse], axis=-1), error, singular[:, -1])


def _variance_by_jitter(f: Real, c: Complex, gain: Real) -> Real:
    """The cables cancel in c, so it is smooth even on a grid too coarse to follow the terms."""
    log = np.log(abs(c)) + 1j * np.unwrap(np.angle(c))
    share = (f[2:] - f[1:-1]) / np.maximum(f[2:] - f[:-2], _TINY)
    jitter = log[1:-1] - share * log[:-2] - (1 - share) * log[2:]
    expected = gain[1:-1] ** 2 + (share * gain[:-2]) ** 2 + ((1 - share) * gain[2:]) ** 2
    # A median passes over the steps between an analyzer's bands. It is ln 2 of the mean.
    typical = median_filter(abs(jitter) ** 2 / expected, 2 * _WINDOW - 1, mode="reflect")
    return np.asarray(np.pad(typical, 1, mode="edge") / np.log(2))

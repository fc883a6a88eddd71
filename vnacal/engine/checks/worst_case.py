"""The most that two calibrations can disagree about a passive device.

This is the question of Williams, Marks and Davidson's calibration comparison. Their bound keeps
first-order terms, so it holds for close 8-term calibrations only. Here the difference is kept
exact, for any error model. It is analytic in the device's S-parameters, so over all passive devices
it peaks at a lossless one, and those have four real parameters: few enough to search.
"""

import numpy as np
from scipy.linalg import expm

from vnacal.engine.error_terms import ErrorTerms, cascade_matrix, correct_reflection, twelve_terms
from vnacal.engine.numerics.arrays import Complex, Mask, Real

# The search usually ends within 1 % of the peak, but may climb a slightly lower one.
MARGIN = 1.1

_PHASES = 12
_SHAPES = 96
_STARTS = 6
_STEPS = 0.45 * 0.8 ** np.arange(11)
_GENERATORS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]], [[0, 1j], [-1j, 0]]])
_POINTS_AT_ONCE = 16


def one_port_bound(a: ErrorTerms, b: ErrorTerms, port: int) -> Real:
    """(N,): for reflections that either calibration finds passive. Infinite if there is none."""
    return np.maximum(_one_port(a, b, port), _one_port(b, a, port))


def two_port_bound(a: ErrorTerms, b: ErrorTerms) -> Real:
    """(N, 2, 2): for devices that either calibration finds passive. Infinite if there is none."""
    waves_a, waves_b = _wave_maps(a), _wave_maps(b)
    with np.errstate(all="ignore"):
        return np.maximum(_two_port(waves_a, waves_b), _two_port(waves_b, waves_a))


def _one_port(a: ErrorTerms, b: ErrorTerms, port: int) -> Real:
    directivity, match, tracking = a.of_port(port)
    directivity_b, match_b, tracking_b = b.of_port(port)
    worst = np.zeros(len(match))
    with np.errstate(all="ignore"):
        for device in np.exp(2j * np.pi * np.arange(720) / 720):
            raw = directivity + tracking * device / (1 - match * device)
            worst = np.maximum(worst, abs(correct_reflection(b, raw, port) - device))
    # What b reports has the denominator constant + slope * device.
    constant = tracking_b + match_b * (directivity - directivity_b)
    slope = match_b * tracking - match * constant
    return np.where((abs(slope) < abs(constant)) & np.isfinite(worst), MARGIN * worst, np.inf)


def _wave_maps(terms: ErrorTerms) -> Complex:
    """(N, 2, 4, 3): under each drive, the device's waves b1, b2, a1, a2 from a raw column.

    A raw column is the driven reference (1) and the ratios read at ports 1 and 2.
    """
    maps = np.zeros((len(next(iter(terms.values.values()))), 2, 4, 3), dtype=complex)
    if terms.model == "16-term":
        maps[:, :, 0, 1] = maps[:, :, 1, 2] = maps[:, 0, 2, 0] = maps[:, 1, 3, 0] = 1
        maps[:, 0, 3, 2], maps[:, 1, 2, 1] = terms.both("switch term")
        return np.asarray(np.linalg.inv(cascade_matrix(terms))[:, None] @ maps, dtype=complex)
    twelve = twelve_terms(terms)
    for driven, idle in ((0, 1), (1, 0)):
        directivity, match, tracking = twelve.of_port(driven + 1)
        leak, load, transmission = (
            twelve.both(term)[driven]
            for term in ("isolation", "load match", "transmission tracking")
        )
        waves = maps[:, driven]
        waves[:, driven, 0], waves[:, driven, 1 + driven] = -directivity / tracking, 1 / tracking
        waves[:, idle, 0], waves[:, idle, 1 + idle] = -leak / transmission, 1 / transmission
        waves[:, 2 + driven] = match[:, None] * waves[:, driven]
        waves[:, 2 + driven, 0] += 1
        waves[:, 2 + idle] = load[:, None] * waves[:, idle]
    return maps


def _two_port(waves_a: Complex, waves_b: Complex) -> Real:
    # The raw column of a device S is normal to both rows of b - S a, so it is their cross
    # product, which is linear in 1, S11, S12, S21, S22 and det S.
    b1, b2, a1, a2 = np.moveaxis(waves_a, 2, 0)
    pairs = ((b1, b2), (b2, a1), (b2, a2), (a1, b1), (a2, b1), (a1, a2))
    columns = np.stack([np.cross(x, y) for x, y in pairs], axis=-1)
    waves = (waves_b @ columns).reshape(-1, 8, 6)
    seeds = _lossless_devices()
    moves = [expm(1j * step * np.concatenate([_GENERATORS, -_GENERATORS])) for step in _STEPS]
    parts = range(0, len(waves), _POINTS_AT_ONCE)
    return np.concatenate([_search(waves[n : n + _POINTS_AT_ONCE], seeds, moves) for n in parts])


def _lossless_devices() -> Complex:
    """(4, _PHASES * _SHAPES): S11, S12, S21 and S22 of evenly spread unitary matrices."""
    from scipy.stats import qmc  # slow to import, large, and seldom needed

    power, turn, transmitted_turn = qmc.Halton(3, scramble=False).random(_SHAPES).T
    angle = np.pi / 2 * power
    reflected = np.cos(angle) * np.exp(2j * np.pi * turn)
    transmitted = np.sin(angle) * np.exp(2j * np.pi * transmitted_turn)
    shapes = np.array([reflected, transmitted, -transmitted.conj(), reflected.conj()])
    phases = np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES)
    return np.asarray(shapes[:, None] * phases[:, None], dtype=complex).reshape(4, -1)


def _differences(waves: Complex, devices: Complex) -> tuple[Real, Complex]:
    """The size (4, N, P) of each difference for devices (4, N or 1, P), and their denominator."""
    s11, s12, s21, s22 = devices
    terms = np.stack([np.ones_like(s11), s11, s12, s21, s22, s11 * s22 - s12 * s21], axis=1)
    b11, b21, a11, a21, b12, b22, a12, a22 = np.moveaxis(waves @ terms, 1, 0)
    denominator = a11 * a22 - a12 * a21
    scale = 1 / denominator
    reported = (
        b11 * a22 - b12 * a21,
        b12 * a11 - b11 * a12,
        b21 * a22 - b22 * a21,
        b22 * a11 - b21 * a12,
    )
    sizes = [abs(value * scale - s) for value, s in zip(reported, devices, strict=True)]
    return np.stack(sizes), denominator


def _search(waves: Complex, seeds: Complex, moves: list[Complex]) -> Real:
    """Climbs from the worst seed of each sector of phase, for each S-parameter."""
    count = len(waves)
    sizes, denominator = _differences(waves, seeds[:, None])
    sizes = sizes.reshape(4, count, _STARTS, -1)
    chosen = sizes.argmax(-1) + np.arange(_STARTS) * sizes.shape[-1]
    worst = sizes.max(-1).transpose(1, 0, 2)
    devices = seeds[:, chosen.transpose(1, 0, 2)]  # (4, N, parameter, start)
    for move in moves:
        s11, s12, s21, s22 = devices[..., None]
        m11, m12, m21, m22 = move.reshape(-1, 4).T
        tried = np.stack(
            [
                s11 * m11 + s12 * m21,
                s11 * m12 + s12 * m22,
                s21 * m11 + s22 * m21,
                s21 * m12 + s22 * m22,
            ]
        )
        sizes = _differences(waves, tried.reshape(4, count, -1))[0].reshape(tried.shape)
        sizes = np.stack([sizes[n, :, n] for n in range(4)], axis=1)
        best = np.take_along_axis(tried, sizes.argmax(-1)[None, ..., None], axis=-1)[..., 0]
        devices = np.where(sizes.max(-1) > worst, best, devices)
        worst = np.maximum(worst, sizes.max(-1))
    bound = MARGIN * worst.max(-1)
    bound[_has_pole(denominator) | ~np.isfinite(bound).all(-1)] = np.inf
    return np.asarray(bound, dtype=float).reshape(count, 2, 2)


def _has_pole(denominator: Complex) -> Mask:
    """Whether some passive device makes it zero: it then winds as a device's phase turns."""
    circles = denominator.reshape(-1, _PHASES, _SHAPES)
    turned = np.angle(np.roll(circles, -1, axis=1) / circles).sum(axis=1)
    return np.asarray((abs(turned) > np.pi).any(axis=1))

"""What a kit says of the lines that TRL uses: their lengths, their impedance, where they work."""

from collections.abc import Sequence
from itertools import combinations
from statistics import mode

import numpy as np
from scipy.constants import c

from vnacal.engine.numerics.arrays import Complex, Real, split
from vnacal.engine.problem import Standard

# A line that is given as data is one of the set if it is this well matched and this little lossy.
_MOST_REFLECTION, _LEAST_TRANSMISSION = 0.1, 0.7  # 20 dB and 3 dB (judgement)
_HALF_WAVE = 1e-6  # |1 - S21²| of a line whose impedance is lost in rounding


def of_one_medium(lines: Sequence[Standard]) -> list[Standard]:
    """The thru, and the lines like it: a kit may also hold an attenuator or a mismatched line."""
    impedances = [line.line_z0_ohm for line in lines if line.delay_s and line.line_z0_ohm]

    def is_alike(line: Standard) -> bool:
        if line.from_data:
            matched = np.median(abs(line.s[:, 0, 0])) < _MOST_REFLECTION
            return bool(matched and abs(line.s[:, 1, 0]).max() > _LEAST_TRANSMISSION)
        reference = lines[0].line_z0_ohm if lines[0].delay_s else None
        return not line.delay_s or line.line_z0_ohm == (reference or mode(impedances))

    return [lines[0], *filter(is_alike, lines[1:])]


def lengths(lines: Sequence[Standard]) -> tuple[Real, bool]:
    """From tip to tip in metres, and whether they are real or air lines of the same delays."""
    delays = np.array([line.delay_s for line in lines])
    stated = np.array([line.length_m or 0.0 for line in lines])
    extra, far = stated - stated[0], _farthest(lines)
    if not np.all((stated > 0) | (delays == 0)) or extra[far] * (delays[far] - delays[0]) <= 0:
        return c * delays, False
    # Probes land some way into a line (a 200 um thru is called 1 ps). The thru's delay says how
    # far, and every other method puts the reference planes by it.
    return extra + delays[0] * extra[far] / (delays[far] - delays[0]), True


def slowness(lines: Sequence[Standard]) -> float:
    """The lines' delay per metre."""
    lengths_m, far = lengths(lines)[0], _farthest(lines)
    return float((lines[far].delay_s - lines[0].delay_s) / (lengths_m[far] - lengths_m[0]))


def stated_ohm(lines: Sequence[Standard]) -> float | None:
    """The lines' impedance. None if the kit has only their data."""
    return next((line.line_z0_ohm for line in lines if line.delay_s and line.line_z0_ohm), None)


def nominal_gamma(f: Real, lines: Sequence[Standard]) -> Complex:
    lengths_m, far = lengths(lines)[0], _farthest(lines)
    lag = _dispersion(f, lines[far]) - _dispersion(f, lines[0])
    beta = 2 * np.pi * f * slowness(lines) + lag / (lengths_m[far] - lengths_m[0])
    return np.asarray(1j * beta, dtype=complex)


def conditioning(gamma: Complex, lengths_m: Real) -> Real:
    """The sine of the best pair's phase difference: 0 singular, 1 best."""
    pairs = [abs(np.sin(gamma.imag * (a - b))) for a, b in combinations(lengths_m, 2)]
    return np.asarray(np.max(pairs, axis=0), dtype=float)


def mismatch(lines: Sequence[Standard], z0: float) -> Complex | None:
    """The reflection of the lines' impedance against z0. None if the kit has only their data."""
    modelled = [line for line in lines if line.delay_s and line.line_z0_ohm is not None]
    if not modelled:
        return None
    line = max(modelled, key=lambda line: abs(line.delay_s))
    s11, s21, _, _ = split(line.s)
    series, shunt = (1 + s11) ** 2 - s21**2, (1 - s11) ** 2 - s21**2
    # A lossless half wave hides its impedance, which is then just the stated one.
    hidden = abs(shunt) < _HALF_WAVE
    shunt[hidden] = 1
    ratio = np.where(hidden, (line.line_z0_ohm or z0) / z0, np.sqrt(series / shunt))
    return np.asarray((ratio - 1) / (ratio + 1), dtype=complex)


def _dispersion(f: Real, line: Standard) -> Real:
    """The phase lag that the line's definition has beyond its delay's."""
    lag = np.unwrap(-np.angle(line.s[:, 1, 0] * np.exp(2j * np.pi * f * line.delay_s)))
    # Data gives a group delay, and a guide's phase falls short of that: take -270 to 90 degrees.
    return np.asarray(lag - 2 * np.pi * np.round(lag[0] / (2 * np.pi) + 0.25))


def _farthest(lines: Sequence[Standard]) -> int:
    return int(np.argmax([abs(line.delay_s - lines[0].delay_s) for line in lines]))

"""A transistor's figures of merit at one frequency: fT, fmax, stability and gain."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, Mask, Real, split
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.errors import InputError, require
from vnacal.files.impedance import referred_to
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.record import record_of, tags_of
from vnacal.findings import Finding, warn
from vnacal.units import format_quantity

Row = dict[str, Any]

FIGURES = (
    *("at_hz", "ft_hz", "fmax_hz", "k", "mu", "max_gain_db", "max_gain_kind", "h21_db", "u_db"),
    *("h21_slope_db_per_decade", "u_slope_db_per_decade", "warnings"),
)
_SLOPE_SPAN = 1.25  # the slope is fitted from f / 1.25 to 1.25 f
_SLOPE_TOLERANCE = 3  # dB a decade; one pole with such a slope gives a figure 8 % low
_REVERSED_DB = 1.5  # of S12 over S21; a passive device has none, but for its errors
_WIDEST_GAP = 2  # as a ratio of neighbouring frequencies
# S21 and S12 must differ by both of these, which lie far above a usable calibration's errors.
_LEAST_DIFFERENCE = 0.01
_LEAST_SHARE = 0.1  # of the larger

_SLOPE = "{} does not fall by 20 dB a decade here (within 3 dB), so {} depends on the frequency"
_DOUBTS = {
    "no-gain": (
        "the device shows no gain at this frequency, so it has no fT or fmax to rely on; if it is "
        "a transistor, check its bias and contact, or choose a lower frequency"
    ),
    "device-reversed": (
        "S12 is larger than S21, so the input seems to be at port 2; fT and gain need port 1"
    ),
    "sweep-coarse": "the figures are interpolated between points more than an octave apart",
    "no-fmax": (
        "Mason's gain U is not positive, so there is no fmax; noise or too much de-embedding can "
        "cause that"
    ),
    "ft-slope": _SLOPE.format("|h21|", "fT"),
    "fmax-slope": _SLOPE.format("U", "fmax"),
}


@dataclass(frozen=True, eq=False)
class Gains:
    """At each frequency above 0 Hz, as ratios of power. What has no value is NaN or infinite."""

    f: Real
    h21: Real  # squared
    u: Real
    k: Real
    mu: Real
    msg: Real
    mag: Real
    reverse: Real  # |S12 / S21|
    amplifies: Mask


def gains(network: skrf.Network) -> Gains:
    require_corrected(network, "the measurement")
    if network.nports != 2:
        raise InputError(f"a transistor's figures need a two-port, not a {network.nports}-port")
    f, first = np.unique(network.f, return_index=True)
    s11, s21, s12, s22 = split(referred_to(network, 50).s[first[f > 0]])
    det, loop = s11 * s22 - s12 * s21, np.abs(s12 * s21)
    # K's numerator. Written with it, U and MAG hold for a device without feedback too.
    b = 1 - np.abs(s11) ** 2 - np.abs(s22) ** 2 + np.abs(det) ** 2
    with np.errstate(all="ignore"):
        return Gains(
            f=f[f > 0],
            h21=np.abs(2 * s21 / ((1 - s11) * (1 + s22) + s12 * s21)) ** 2,
            u=np.abs(s21 - s12) ** 2 / (b - 2 * (s21 * s12.conj()).real),
            k=b / (2 * loop),
            mu=(1 - np.abs(s11) ** 2) / (np.abs(s22 - det * s11.conj()) + loop),
            msg=np.abs(s21 / s12),
            mag=2 * np.abs(s21) ** 2 / (b + np.sqrt(b**2 - 4 * loop**2)),
            reverse=np.abs(s12 / s21),
            amplifies=_amplifies(s11, s21, s12, s22),
        )


def _amplifies(s11: Complex, s21: Complex, s12: Complex, s22: Complex) -> Mask:
    """Where it can give out more power than it takes in, and is not reciprocal.

    A line has an |h21| above 1, and a calibration's errors give it a little gain. They leave it
    reciprocal, however.
    """
    # The sum and the product of the squares of the two singular values. Is the larger above 1?
    total = sum(np.abs(s) ** 2 for s in (s11, s21, s12, s22))
    active = (total > 2) | (total > 1 + np.abs(s11 * s22 - s12 * s21) ** 2)
    least = np.maximum(_LEAST_DIFFERENCE, _LEAST_SHARE * np.maximum(np.abs(s21), np.abs(s12)))
    return np.asarray(active & (np.abs(s21 - s12) > least))


def figures(network: skrf.Network, at_hz: float) -> Row:
    """Gives a transistor's fT, fmax, stability and gain at one frequency.

    fT and fmax are extrapolated from that frequency at -20 dB a decade. Whatever makes them
    unreliable gives a `UserWarning`, as do a device that has no gain there and each doubt that the
    network's header records.

    Args:
        network: The corrected and de-embedded two-port, with its input at port 1.
        at_hz: The frequency, in Hz, inside the measured band.

    Returns:
        A dict of the network's tags, and then "at_hz", "ft_hz", "fmax_hz", the stability factors
            "k" and "mu", "max_gain_db", "max_gain_kind" ("MAG" or "MSG"), "h21_db", "u_db" (Mason's
            gain), "h21_slope_db_per_decade", "u_slope_db_per_decade", "warnings" and "findings",
            which has each warning's code. A figure that does not exist is None.

    Raises:
        InputError: The network is raw or is not a two-port, or `at_hz` is outside its band.
    """
    row = row_of(network, at_hz, recorded=True)
    for summary in row["findings"]:
        warn(Finding.from_record(summary))
    return row


def row_of(
    network: skrf.Network,
    at_hz: float,
    variables: Mapping[str, float | str] | None = None,
    *,
    recorded: bool = False,
) -> Row:
    """As `figures`, with a block's variables, and with no warning raised.

    `recorded` adds the doubts that the network's header records.
    """
    found, doubts = _figures(gains(network), at_hz)
    doubts[:0] = doubts_as_corrected(network.comments, "the measurement")
    if recorded:
        doubts[:0] = record_of(network.comments).doubts
    found["warnings"] = [doubt.text for doubt in doubts]
    found["findings"] = [doubt.summary() for doubt in doubts]
    row: Row = {}
    for name, value in (*(variables or {}).items(), *tags_of(network).items()):
        free = name
        while free in row or free in (*FIGURES, "findings", "file"):
            free = f"tag_{free}"
        row[free] = value if isinstance(value, str) else _finite(value)
    return row | found


def has_gain(row: Row) -> bool:
    return all(finding["code"] != "no-gain" for finding in row["findings"])


def is_unreliable(row: Row, figure: str) -> bool:
    own = ("device-reversed", "ft-slope") if figure == "fT" else ("no-fmax", "fmax-slope")
    return any(finding["code"] in ("no-gain", *own) for finding in row["findings"])


def decibels(power: Real) -> Real:
    """NaN where the ratio is not positive and finite."""
    return 10 * np.log10(np.where((power > 0) & np.isfinite(power), power, np.nan))


def _figures(all_: Gains, at_hz: float) -> tuple[Row, list[Finding]]:
    near = _neighbours(all_.f, at_hz)
    f = all_.f[near]

    def linear(values: Real) -> float:
        return float(np.interp(at_hz, f, values[near]))

    def in_db(power: Real) -> float:
        """Against log f, which is exact at any steady slope."""
        return float(np.interp(math.log(at_hz), np.log(f), decibels(power[near])))

    h21_db, u_db, k, mu = in_db(all_.h21), in_db(all_.u), linear(all_.k), linear(all_.mu)
    stable = mu > 1 and not k < 1
    if not stable:
        gain_db = in_db(all_.msg)
    elif all_.k[near].min() < 2:  # MAG has a corner at K = 1, so K is interpolated in its place
        gain_db = in_db(all_.msg) - 10 * math.acosh(k) / math.log(10)
    else:
        gain_db = in_db(all_.mag)
    h21_slope, u_slope = (_slope(all_.f, power, at_hz) for power in (all_.h21, all_.u))
    if math.isnan(u_db):
        u_slope = math.nan
    holds = {
        "no-gain": not all_.amplifies[np.abs(all_.f - at_hz).argmin()],
        "device-reversed": in_db(all_.reverse) > _REVERSED_DB,
        "sweep-coarse": f[-1] > _WIDEST_GAP * f[0],
        "no-fmax": math.isnan(u_db),
        "ft-slope": abs(h21_slope + 20) > _SLOPE_TOLERANCE,
        "fmax-slope": abs(u_slope + 20) > _SLOPE_TOLERANCE,
    }
    row = {
        "at_hz": float(at_hz),
        "ft_hz": _finite(at_hz * 10 ** (h21_db / 20)),
        "fmax_hz": _finite(at_hz * 10 ** (u_db / 20)),
        "k": _finite(k),
        "mu": _finite(mu),
        "max_gain_db": _finite(gain_db),
        "max_gain_kind": "MAG" if stable else "MSG",
        "h21_db": _finite(h21_db),
        "u_db": _finite(u_db),
        "h21_slope_db_per_decade": _finite(h21_slope),
        "u_slope_db_per_decade": _finite(u_slope),
    }
    band_hz = (float(at_hz), float(at_hz))
    return row, [
        Finding(code, words, band_hz=band_hz) for code, words in _DOUBTS.items() if holds[code]
    ]


def _neighbours(f: Real, at_hz: float) -> slice:
    """The point at that frequency, or the two around it."""
    require(at_hz, numbers.Real, "the frequency in Hz")
    if not (len(f) and at_hz > 0 and in_band(f, np.array([at_hz], dtype=float))[0]):
        raise InputError(
            f"{format_quantity(at_hz, 'Hz', digits=6, trim=True)} is outside the measurement"
            f" ({describe_grid(f)}), and nothing is extrapolated; choose a frequency inside it"
        )
    nearest = int(np.abs(f - at_hz).argmin())
    if math.isclose(f[nearest], at_hz, rel_tol=1e-7) or not f[0] < at_hz < f[-1]:
        return slice(nearest, nearest + 1)
    above = int(np.searchsorted(f, at_hz))
    return slice(above - 1, above + 1)


def _slope(f: Real, power: Real, at_hz: float) -> float:
    """In dB a decade, by least squares; over the nearest three points if the span has fewer."""
    decades, level = np.log10(f / at_hz), decibels(power)
    used = np.abs(decades) <= math.log10(_SLOPE_SPAN)
    used[np.abs(decades).argsort()[:3]] = True
    used &= np.isfinite(level)
    if used.sum() < 2:
        return math.nan
    x = decades[used] - decades[used].mean()
    return float(x @ level[used] / (x @ x))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

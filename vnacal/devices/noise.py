"""De-embeds a two-port's noise parameters, by correlation matrices.

What is removed is taken to be passive and at one temperature T. A passive network at T sends out
noise waves whose correlation is kT (I - S S^H) (Bosma, 1967). So whatever noise a device has beyond
that passes out through its surroundings as a signal does:

    C_measured - kT (I - S_measured S_measured^H) = D (C_device - kT (I - S_device S_device^H)) D^H

D carries the device's waves to the outer ports. It also carries a small change in the device's S,
and is found from that. This needs no circuit for each method, and pads may couple the ports.
"""

import re
from collections.abc import Callable, Mapping
from numbers import Real as Number

import numpy as np
import skrf
from skrf.constants import K_BOLTZMANN

from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.engine.numerics.grids import in_band
from vnacal.errors import InputError
from vnacal.files.impedance import ReferenceImpedance, converted, in_power_waves
from vnacal.files.noise import Noise, noise_of, not_physical, set_noise
from vnacal.files.record import amended
from vnacal.files.text import quoted
from vnacal.findings import Finding, option

STANDARD_TEMPERATURE_K = 290.0

_HOTTEST_K = 1000
_HOTTEST_CHUCK_C = 200  # a bare number up to this may be meant as Celsius
_STEP = 1e-6  # in S, for a derivative
_NOT_A_CIRCUIT = 1e-4  # far above the error of that derivative
_MOST_GAIN = 1.03  # of a passive fixture as it is measured; 0.26 dB
_INTERPOLATION_ERROR = 0.005  # in a noise factor; 0.02 dB


def parse_temperature(text: str) -> float:
    """In kelvin, from such as "296 K" or "23 C"."""
    found = re.fullmatch(r"([-+]?\d+(?:[.,]\d{1,2})?) ?°?([KC]?)", text.strip(), re.IGNORECASE)
    number = float(found[1].replace(",", ".")) if found else 0
    if not found or (not found[2] and number <= _HOTTEST_CHUCK_C):
        raise InputError(
            f"{option('temperature_k')} needs a number and its unit, such as 296K or 23C, not "
            + quoted(text)
        )
    return number + 273.15 if found[2].upper() == "C" else number


def checked_temperature(kelvin: float) -> float:
    if not (isinstance(kelvin, Number) and 0 <= kelvin <= _HOTTEST_K):
        raise InputError(
            f"{option('temperature_k')} must be from 0 to {_HOTTEST_K} kelvin, not {kelvin!r}"
        )
    return float(kelvin)


def carry_noise(
    measured: skrf.Network,
    bare: skrf.Network,
    remove: Callable[[skrf.Network], Complex],
    fixtures: Mapping[str, skrf.Network],
    temperature_k: float,
) -> list[Finding]:
    """Gives `bare` what can be had of its noise, and returns why the rest is left out.

    `remove` is what made the S of `bare` from `measured`. The fixtures are "left" and "right".
    """
    noise = noise_of(measured)
    if noise is None:
        return []
    found: list[Finding] = []
    kept = np.ones(len(noise.f), dtype=bool)

    def keep(good: Mask, why: str) -> None:
        if (lost := kept & ~good).any():
            words = f"the noise parameters are left out at {describe_where(noise.f, lost)}: {why}"
            band, values = extent(noise.f, lost), {"left_out": ["noise"]}
            found.append(Finding("data-left-out", words, band_hz=band, values=values))
        kept[~good] = False

    keep(in_band(measured.f, noise.f), "they lie outside the sweep of the S-parameters")
    for side, fixture in fixtures.items():
        gain = np.linalg.norm(in_power_waves(fixture.s, fixture.z0, fixture.s_def), 2, axis=(1, 2))
        passive = np.interp(noise.f, fixture.f, gain) <= _MOST_GAIN
        keep(passive, f"the {side} fixture has gain, so its temperature does not give its noise")

    with np.errstate(all="ignore"):
        carry, own, is_circuit = _transfer(measured, bare, remove, fixtures, temperature_k)
        modelled = np.interp(noise.f, measured.f, is_circuit) == 1
        keep(modelled, "this method describes no circuit whose noise could be removed")
        usable = is_circuit & np.isfinite(carry).all(axis=(1, 2, 3, 4))
        fine, rough = (
            _applied(measured.f[usable], carry[usable], own[usable], noise, degree)
            for degree in (3, 2)
        )
        settled = _difference(fine, rough, abs(measured.z0[0, 0])) <= _INTERPOLATION_ERROR
    keep(settled, "the S-parameters are too far apart there to interpolate, or S21 is zero")

    result = Noise(noise.f, fine)
    if (odd := kept & ~result.is_physical).any():
        sequel = (
            "They are left out. What was removed may be colder than the "
            f"{temperature_k:g} K of {option('temperature_k')}, or have less loss than it seems"
        )
        found.append(not_physical(noise.f, odd, sequel))
    if part := result.at(kept & ~odd):
        set_noise(bare, part)
        done = f"Noise de-embedded by vnacal, with what was removed at {temperature_k:g} K"
        bare.comments = amended(bare.comments, [done])
    return found


def _transfer(
    measured: skrf.Network,
    bare: skrf.Network,
    remove: Callable[[skrf.Network], Complex],
    fixtures: Mapping[str, skrf.Network],
    temperature_k: float,
) -> tuple[Complex, Complex, Mask]:
    """At each point of the sweep, the device's chain matrix is M C M^H + N, for a measured C.

    Returns M[i, k] M*[j, l], which is free of M's unknown phase, N, and whether that holds.
    """
    theirs = ReferenceImpedance.of(measured)
    ohms = float(measured.z0[0, 0].real)
    real = ReferenceImpedance(ohms, own=theirs.own)
    outer, inner = (converted(each.s, theirs, real) for each in (measured, bare))

    def moved(change: Real) -> Complex:
        other = measured.copy()
        other.s = converted(outer + change, real, theirs)
        return converted(remove(other), theirs, real)

    # A change X outside is a change P X Q inside, where P is the inverse of D.
    changes = _STEP * np.eye(4).reshape(4, 2, 2)
    slopes = np.array([moved(each) - moved(-each) for each in changes]) / (2 * _STEP)
    products = slopes.reshape(2, 2, -1, 2, 2).transpose(2, 3, 0, 1, 4).reshape(-1, 4, 4)
    u, sizes, v = np.linalg.svd(np.nan_to_num(products))
    p, q = u[:, :, 0].reshape(-1, 2, 2), (sizes[:, :1] * v[:, 0]).reshape(-1, 2, 2)
    # That leaves a factor open. Between reciprocal parts, P and Q have the same determinant.
    ratio = abs(np.linalg.det(q) / np.linalg.det(p))
    for side, fixture in fixtures.items():
        s = in_power_waves(fixture.s, fixture.z0, fixture.s_def)
        skew = np.interp(measured.f, fixture.f, abs(s[:, 1, 0] / s[:, 0, 1]))
        ratio *= skew if side == "left" else 1 / skew
    p = p * ratio[:, None, None] ** 0.25

    to_chain = _inverse(_to_waves(inner, ohms))
    m = to_chain @ p @ _to_waves(outer, ohms)
    thermal = _loss(inner) - p @ _loss(outer) @ _adjoint(p)
    own = K_BOLTZMANN * temperature_k * to_chain @ thermal @ _adjoint(to_chain)
    carry = np.einsum("nik,njl->nijkl", m, m.conj())
    return carry, own, sizes[:, 1] <= _NOT_A_CIRCUIT * sizes[:, 0]


def _applied(f: Real, carry: Complex, own: Complex, noise: Noise, degree: int) -> Complex:
    """On the noise's frequencies, by a spline of that degree; lower if the points are few."""
    from scipy.interpolate import make_interp_spline  # slow to load

    f, rows = np.unique(f, return_index=True)
    if not len(f):
        return np.full_like(noise.correlation, np.nan)
    degree = max(degree - max(4 - len(f), 0), 0)
    carry, own = (make_interp_spline(f, x[rows], degree)(noise.f) for x in (carry, own))
    result = np.einsum("nijkl,nkl->nij", carry, noise.correlation) + own
    return np.where(in_band(f, noise.f)[:, None, None], result, np.nan)


def _difference(first: Complex, second: Complex, ohms: float) -> Real:
    """About the part by which their noise factors differ, for a source of those ohms."""
    scale = np.array([[1 / ohms, 1], [1, ohms]]) / (4 * K_BOLTZMANN * STANDARD_TEMPERATURE_K)
    apart, size = (abs(each * scale).sum(axis=(1, 2)) for each in (first - second, first))
    return np.asarray(apart / (1 + size))


def _to_waves(s: Complex, ohms: float) -> Complex:
    """From a noise voltage and current at the input to the waves that leave the two ports."""
    s11, s21 = s[:, 0, 0], s[:, 1, 0]
    entries = np.stack([1 - s11, -ohms * (1 + s11), -s21, -ohms * s21], axis=1)
    return np.asarray(entries.reshape(-1, 2, 2) / (2 * np.sqrt(ohms)))


def _inverse(matrix: Complex) -> Complex:
    """Not finite where there is none, as for an S21 of zero; numpy's would refuse them all."""
    (a, b), (c, d) = matrix.transpose(1, 2, 0)
    return np.asarray((np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1))


def _loss(s: Complex) -> Complex:
    return np.asarray(np.eye(2) - s @ _adjoint(s))


def _adjoint(matrix: Complex) -> Complex:
    return matrix.conj().swapaxes(1, 2)

"""A two-port's noise parameters, and the five columns in which Touchstone and MDIF hold them.

They are kept as scikit-rf keeps them: as the chain correlation matrix at each of their own
frequencies (Hillbrand and Russer, 1976), which depends on no reference impedance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import skrf
from skrf.constants import K_BOLTZMANN, T0

from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.errors import InputError
from vnacal.files import tables
from vnacal.files.text import FilePath
from vnacal.findings import Finding, warn

COLUMNS = 5  # frequency, Fmin in dB, the two parts of Gamma_opt, and Rn

_FOUR_KT0 = 4 * K_BOLTZMANN * T0
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Noise:
    f: Real
    correlation: Complex  # (N, 2, 2), of the voltage and the current at the input, per hertz

    def at(self, rows: Mask) -> "Noise | None":
        return Noise(self.f[rows], self.correlation[rows]) if rows.any() else None

    def parameters(self) -> tuple[Real, Complex, Real]:
        """Fmin as a ratio, the best source admittance, and Rn in ohms; NaN where there are none."""
        c = self.correlation / _FOUR_KT0
        rn, cross, gn = c[:, 0, 0].real, c[:, 0, 1], c[:, 1, 1].real
        with np.errstate(all="ignore"):
            square = rn * gn - cross.imag**2
            exists = (rn >= 0) & (square >= -_ROUNDING * rn * gn)
            rn_g = np.sqrt(np.where(exists, square.clip(0), np.nan))
            y_opt = np.where(rn == 0, 1 / 50, (rn_g + 1j * cross.imag) / rn)  # any, without Rn
        return 1 + 2 * (cross.real + rn_g), y_opt, rn

    @property
    def is_physical(self) -> Mask:
        return self.parameters()[0] >= 1 - _ROUNDING


class NoisyNetwork(skrf.Network):  # type: ignore[misc]
    """A network that can be cut, resampled, cascaded and written whatever band its noise covers.

    scikit-rf's own raises an error unless the noise and the S-parameters span the same band.
    """

    @classmethod
    def adopt(cls, network: skrf.Network) -> skrf.Network:
        if type(network) is skrf.Network:
            network.__class__ = cls
        return network

    def copy(self, **options: Any) -> skrf.Network:
        return self.adopt(super().copy(**options))

    def copy_subset(self, key: Any) -> skrf.Network:
        return self.adopt(super().copy_subset(key))

    def interpolate(self, *arguments: Any, **options: Any) -> Any:
        """The noise stays at its own frequencies, from which `nfmin_db` and its kin interpolate."""
        result = _with_noise(self, None).interpolate(*arguments, **options)
        return _with_noise(result, noise_of(self)) if isinstance(result, skrf.Network) else result

    def write_touchstone(self, *arguments: Any, **options: Any) -> Any:
        noise = noise_of(self)
        within = noise and noise.at((noise.f >= self.f[0]) & (noise.f <= self.f[-1]))
        return skrf.Network.write_touchstone(_with_noise(self, within), *arguments, **options)

    def __pow__(self, other: Any) -> skrf.Network:
        if self.noisy and getattr(other, "noisy", False) and self.noise_freq != other.noise_freq:
            words = "the cascade leaves out the noise parameters, whose frequencies differ"
            warn(Finding("data-left-out", words, values={"left_out": ["noise"]}))
            return _with_noise(self, None) ** _with_noise(other, None)
        return super().__pow__(other)

    def __rpow__(self, other: skrf.Network) -> skrf.Network:
        return self.adopt(other.copy()).__pow__(self)


def _with_noise(network: skrf.Network, noise: Noise | None) -> skrf.Network:
    result = skrf.Network.copy(network)
    result.noise = result.noise_freq = None
    set_noise(result, noise)
    return result


def noise_of(network: skrf.Network) -> Noise | None:
    """Without the NaN that scikit-rf's cascade gives beyond the band of the S-parameters."""
    if network.nports != 2 or not network.noisy:
        return None
    return Noise(network.noise_freq.f, network.noise).at(np.isfinite(network.noise).all((1, 2)))


def set_noise(network: skrf.Network, noise: Noise | None) -> None:
    if noise is not None:
        network.noise = noise.correlation.copy()
        network.noise_freq = skrf.Frequency.from_f(noise.f, unit="Hz")
        NoisyNetwork.adopt(network)


def not_physical(f: Real, where: Mask, sequel: str) -> Finding:
    words = (
        f"the noise parameters are not physical at {describe_where(f, where)}: Fmin is below 0 dB, "
        f"Rn is negative, or the best source is not passive. {sequel}"
    )
    return Finding("noise-not-physical", words, band_hz=extent(f, where))


def parse_noise(
    table: Real, unit_hz: float, form: str, z0: complex, rn_unit_ohm: float, path: FilePath
) -> Noise | None:
    """From rows of `COLUMNS` numbers, whose Gamma_opt is referred to `z0`."""
    table = table[np.argsort(table[:, 0], kind="stable")]
    f, rn = tables.in_hertz(table[:, 0], unit_hz), table[:, 4] * rn_unit_ohm
    if not (np.isfinite(f).all() and f[0] >= 0):
        raise InputError(f"{path}: its noise parameters have a frequency that is not possible")
    first, second = table[:, 2], table[:, 3]
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if form == "db" else first
        polar = size * np.exp(1j * np.deg2rad(second))
        gamma = np.asarray(first + 1j * second if form == "ri" else polar, dtype=complex)
        y_opt = (1 - gamma) / (1 + gamma) / z0
        cross = (10 ** (table[:, 1] / 10) - 1) / 2 - rn * y_opt.conj()
        matrix = np.stack([rn, cross, cross.conj(), rn * abs(y_opt) ** 2], axis=1) * _FOUR_KT0
        usable = np.isfinite(matrix).all(axis=1) & (rn >= 0) & (np.abs(gamma) <= 1 + _ROUNDING)
    if not usable.all():
        warn(not_physical(f, ~usable, f"Those rows of {path} are left out"))
    return Noise(f, matrix.reshape(-1, 2, 2)).at(usable)


def format_noise(noise: Noise, z0: float, rn_unit_ohm: float) -> Iterator[bytes]:
    """Gamma_opt is written as magnitude and angle."""
    fmin, y_opt, rn = noise.parameters()
    if not (fmin > 0).all():
        where = describe_where(noise.f, ~(fmin > 0))
        raise InputError(f"the network's noise has no Fmin at {where}", code="noise-not-physical")
    gamma = (1 - y_opt * z0) / (1 + y_opt * z0)
    columns = [10 * np.log10(fmin), abs(gamma), np.angle(gamma, deg=True), rn / rn_unit_ohm]
    rounded = np.round(columns, 11) + 0  # so that a 0.57 that was read is written as 0.57
    return tables.format_rows(np.column_stack([noise.f, *rounded]), b" ")

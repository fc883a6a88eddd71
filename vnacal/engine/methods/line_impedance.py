"""The impedance of TRL's lines, from their propagation constant and their capacitance.

A line has γ / Z0 = G + jωC. On a good dielectric G is negligible and C is constant, so that
Z0 = γ / jωC (Marks and Williams, 1991). A load of known resistance gives C, at frequencies low
enough for the load to be that resistance (Williams and Marks, 1991).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.methods import line_set
from vnacal.engine.methods.lrrm.fitting import median, robust_fits
from vnacal.engine.methods.signs import running_median
from vnacal.engine.numerics.arrays import Complex, Mask, Real, sample
from vnacal.engine.problem import Standard
from vnacal.engine.tolerances import FEWEST_TO_FIT
from vnacal.errors import CheckError, InputError
from vnacal.findings import Finding, option
from vnacal.units import format_quantity

# All are judgement.
_MOST_POINTS = 400
_LOW_END = 0.25  # the share of the band in which the load may count as a resistor
_SHOWS_A_TREND, _SHOWS_A_LOSS = 1.5, 3  # stop over start frequency
_LOAD_TURN = 0.15  # radians of the load's impedance, beyond which it is no lumped resistor
_LOAD_TIME_S = 0.3e-12  # L / R or R C of a small resistor
_UNCERTAIN = 0.02  # of C; a corrected reflection moves by half of each of these three
_LOSSY = 0.01  # G / ωC
_DISPERSIVE = 0.04  # the rise of β / ω
_LOWEST_SHARE = 0.05  # of the top frequency; below it, conductors make any line dispersive
_ALIKE = 0.15  # two ports' loads that differ by more are not the same standard
_IMPLAUSIBLE = 2.5  # times the impedance that the kit gives the lines


@dataclass(frozen=True, eq=False)
class Lines:
    """What TRL has found of the lines."""

    f: Real
    gamma: Complex
    conditioning: Real
    reliable: Mask
    stated_ohm: float  # their impedance in the kit

    def impedance(self, capacitance: float) -> Complex:
        return np.asarray(self.gamma / (2j * np.pi * self.f * capacitance), dtype=complex)

    def typical_ohm(self, capacitance: float) -> float:
        return float(np.median(self.impedance(capacitance).real[self.reliable]))

    def is_plausible(self, capacitance: float) -> bool:
        return 1 / _IMPLAUSIBLE < self.typical_ohm(capacitance) / self.stated_ohm < _IMPLAUSIBLE


@dataclass(frozen=True)
class Capacitance:
    per_m: float
    source: str  # in words
    error_per_m: float | None = None  # None if it was given
    loss: float = 0.0  # G / ωC at the low end, if a load shows it clearly


def check_given(per_m: float, lines: Sequence[Standard], z0: float) -> None:
    """Refuses a capacitance that the kit's lines cannot have."""
    if not line_set.lengths(lines)[1]:
        raise InputError(
            "a capacitance per length needs the lines' lengths, and the kit gives only their "
            "delays: add 'length' to each line, or take the impedance from the load"
        )
    ohm, stated = line_set.slowness(lines) / per_m, line_set.stated_ohm(lines) or z0
    if not 1 / _IMPLAUSIBLE < ohm / stated < _IMPLAUSIBLE:
        raise InputError(
            f"{per_m * 1e10:.4g} pF/cm would make the lines {ohm:.3g} ohm, where the kit has "
            f"{stated:g} ohm: check the capacitance and its unit, and the lines' lengths and z0 in "
            "the kit"
        )


def measured_capacitance(
    lines: Lines, seen: Mapping[int, Complex], load: Standard, z0: float, connection: str
) -> Capacitance:
    """`seen` is the load's reflection against the lines' impedance, by port.

    The first port must have the load. The other counts too, if it reads alike.
    """
    found = {port: _of_one_load(lines, each, load, z0) for port, each in seen.items()}
    first = next(iter(found.values()))
    if first is None:
        raise CheckError(
            f"'{load.name}' does not read like {load.resistance_ohm:.4g} ohm on lines of about "
            f"{lines.stated_ohm:g} ohm, on port {next(iter(found))} at the low end of the band: "
            "check that it is the load and in contact, that the sweep starts low enough for it to "
            "be a resistor, and its resistance and the lines' z0 in the kit",
            code="load-not-resistive",
            standards=(connection,),
            port=next(iter(found)),
        )
    alike = {port: x for port, x in found.items() if x and abs(x[0] / first[0] - 1) < _ALIKE}
    values = np.array(list(alike.values()))
    per_m, error, loss = values.mean(axis=0).tolist()
    ports = "both ports" if len(alike) > 1 else f"port {next(iter(alike))}"
    source = f"the {load.resistance_ohm:.4g} ohm of '{load.name}' on {ports}"
    return Capacitance(per_m, source, max(error, float(values[:, 0].std())), loss)


def doubts(lines: Lines, capacitance: Capacitance) -> Iterator[Finding]:
    at = sample(lines.reliable & (lines.f > _LOWEST_SHARE * lines.f[-1]), _MOST_POINTS)
    f, slowness = lines.f[at], running_median(lines.gamma[at] / lines.f[at])
    error = (capacitance.error_per_m or 0) / capacitance.per_m
    if error > _UNCERTAIN:
        yield Finding(
            "line-impedance-uncertain",
            f"the lines' capacitance, and so the reference impedance, is uncertain by {error:.0%}: "
            f"from {format_quantity(lines.f[0], 'Hz')} up, the load is too reactive, too noisy or "
            "too different on the two ports to show its resistance. Start the sweep lower, choose "
            f"the better load with {option('match_port')}, or give the capacitance",
            values={"relative_error": float(error)},
        )
    loss = max(capacitance.loss, _dielectric_loss(f, slowness))
    if loss > _LOSSY:
        yield Finding(
            "line-dielectric-loss",
            f"the lines' dielectric seems to have a loss tangent of about {loss:.2g}, as on FR-4 "
            "or conductive silicon, and their impedance was found on the assumption that it has "
            f"none: reflections may be off by {loss / 2:.2g} or more. Verify with a known load, or "
            "calibrate by LRRM or LRM, whose reference impedance does not depend on the lines",
            values={"loss_tangent": float(loss)},
        )
    rise = slowness.imag[-1] / slowness.imag.min() - 1 if len(f) else 0
    if rise > _DISPERSIVE:
        yield Finding(
            "line-dispersion",
            f"the lines' delay rises by {rise:.0%} towards the top of the band, as in a waveguide "
            "or a thick microstrip, so their capacitance is not constant and the impedance that "
            "was found from it may be off by as much: narrow the band, or leave out "
            f"{option('line_impedance')}",
            values={"relative_rise": float(rise)},
        )


def _of_one_load(
    lines: Lines, seen: Complex, load: Standard, z0: float
) -> tuple[float, float, float] | None:
    """C, its uncertainty, and G / ωC if that is clear. None if this is no load."""
    ratio = (1 + seen) * (1 - load.s) / ((1 - seen) * (1 + load.s) * z0)
    apparent = lines.impedance(1.0) * ratio  # C + G / jω, if the load is as the kit says
    at = _low_end(lines, apparent)
    if len(at) == 0:
        return None
    size = float(np.median(apparent[at].real))
    if not lines.is_plausible(size):
        return None
    f, values, weights = lines.f[at], apparent[at] / size, lines.conditioning[at]
    # A load that has turned by an angle at the first point may be off by its square.
    turn = median(np.angle(values) / f, weights * f) * f[0]
    if len(f) < FEWEST_TO_FIT or f[-1] < _SHOWS_A_TREND * f[0]:
        # Its inductance and capacitance may also cancel in the angle, and no trend shows that.
        turn = max(abs(turn), 2 * np.pi * f[0] * _LOAD_TIME_S)
        return size, size * float(np.hypot(turn**2, values.real.std())), 0.0
    # Its parasitics add to the real part as f², and to the imaginary part as f.
    x = f / f[-1]
    real, error = _fitted([x**0, x**2], values.real, weights, at=[1, 0])
    if not lines.is_plausible(size * real):
        return None
    unseen = (np.median(values.real[-3:]) - real) * x[0] ** 2  # the trend below the sweep
    error = math.hypot(error, turn**2, unseen)
    lowest = x[np.argmax(lines.reliable[at] | (x == 1))]
    loss, loss_error = _fitted([x**0, 1 / x, x], -values.imag, weights, at=[1, 1 / lowest, 0])
    return size * real, size * error, loss if loss > 2 * loss_error else 0.0


def _low_end(lines: Lines, apparent: Complex) -> NDArray[np.intp]:
    """The points of the sweep's lowest quarter, up to where the load turns from its definition."""
    usable = np.flatnonzero(np.isfinite(apparent))
    f, angle = lines.f[usable], np.angle(running_median(apparent[usable]))
    # Where the lines are too short to tell, the angle is noise.
    turned = (abs(angle) > _LOAD_TURN) & lines.reliable[usable]
    beyond = turned | (f > (1 - _LOW_END) * lines.f[0] + _LOW_END * lines.f[-1])
    count = max(int(np.argmax(beyond)), FEWEST_TO_FIT)
    return usable[sample(np.arange(len(f)) < count, _MOST_POINTS)]


def _fitted(
    columns: list[Real], values: Real, weights: Real, at: list[float]
) -> tuple[float, float]:
    """A fit's value where its columns have the values `at`, and how uncertain that is."""
    basis = np.column_stack(columns)
    fitted, scatter = robust_fits(basis.T, values.astype(complex), weights)
    noise = scatter * np.linalg.norm(at @ np.linalg.pinv(basis * weights[:, None]))
    # A bench's ripple does not average out.
    ripple = running_median(values - basis @ fitted).real
    return float(at @ fitted.real), math.hypot(
        noise, np.linalg.norm(ripple * weights) / np.linalg.norm(weights)
    )


def _dielectric_loss(f: Real, slowness: Complex) -> float:
    """The flat part of R / ωL + G / ωC, from γ / f. A conductor's falls, and radiation's rises."""
    from scipy.optimize import nnls  # slow to load, and TRL seldom needs it

    if len(f) < 2 * FEWEST_TO_FIT or f[-1] < _SHOWS_A_LOSS * f[0]:
        return 0.0
    x, loss = f / f[-1], (slowness**2).imag / -(slowness[-1] ** 2).real
    x, loss = x[2:-2], loss[2:-2]  # a running median is biased at its ends
    shares = np.column_stack([np.ones_like(x), x**-0.5, 1 / x, x**2])
    return float(nnls(shares * np.sqrt(x)[:, None], loss * np.sqrt(x))[0][0])

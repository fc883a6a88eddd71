"""The S-parameters of a kit's standards."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from vnacal.engine.numerics.arrays import Complex, Real, split, two_port
from vnacal.engine.numerics.grids import describe_grid, resample
from vnacal.engine.problem import Standard
from vnacal.errors import InputError
from vnacal.findings import option
from vnacal.kits.standards import Definition, Line, Load, Open, Propagation, Short, Tabulated
from vnacal.units import format_quantity

NEPER_PER_DB = np.log(10) / 20
_FREE_SPACE_OHM = 376.730313412  # CODATA 2022; scipy.constants is slow to import
# Keysight's line impedance is infinite at 0 Hz, but its S-parameters have a limit there.
_NEARLY_DC_HZ = 1e-6
# A spreadsheet may round a table's first and last frequency.
_EDGE_TOLERANCE = 1e-6


def evaluate(name: str, definition: Definition, f: Real, z0: float) -> Standard:
    if isinstance(definition, Line):
        return Standard(
            name,
            "line",
            _two_port(name, definition, f, z0),
            delay_s=definition.delay_s,
            length_m=definition.length_m,
            line_z0_ohm=definition.z0_ohm,
            cutoff_hz=definition.cutoff_hz,
        )
    if isinstance(definition, Tabulated):
        return Standard(
            name,
            definition.kind,
            _resampled(name, definition, f),
            from_data=True,
            resistance_ohm=_resistance(definition, z0) if definition.kind == "load" else 0.0,
            delay_s=definition.delay_s,
            length_m=definition.length_m,
        )
    return _one_port(name, definition, f, z0)


def _one_port(name: str, definition: Open | Short | Load, f: Real, z0: float) -> Standard:
    reflection, offset = _termination(definition, f, z0), None
    if definition.offset is not None:
        offset = _two_port(name, definition.offset, f, z0)
        s11, s21, s12, s22 = split(offset)
        reflection = s11 + s21 * s12 * reflection / (1 - s22 * reflection)
    load = definition if isinstance(definition, Load) else Load(0.0)
    return Standard(
        name,
        definition.kind,
        reflection,
        offset=offset,
        resistance_ohm=load.resistance_ohm,
        inductance_h=load.inductance_h,
        capacitance_f=load.capacitance_f,
        delay_s=0.0 if definition.offset is None else definition.offset.delay_s,
        cutoff_hz=definition.offset.cutoff_hz if isinstance(definition.offset, Line) else 0.0,
    )


def _termination(definition: Open | Short | Load, f: Real, z0: float) -> Complex:
    jw = 2j * np.pi * f
    if isinstance(definition, Short):
        z = jw * (_polynomial(f, definition.inductance_h) / z0)
        return np.asarray((z - 1) / (z + 1))
    if isinstance(definition, Open):
        y = jw * (_polynomial(f, definition.capacitance_f) * z0)
    else:
        series = definition.resistance_ohm + jw * definition.inductance_h
        y = z0 / series + jw * (definition.capacitance_f * z0)
    return np.asarray((1 - y) / (1 + y))


def _polynomial(f: Real, coefficients: tuple[float, ...]) -> Real | float:
    if any(coefficients[1:]):
        return np.asarray(polyval(f, coefficients), dtype=float)
    return float(sum(coefficients))


def _two_port(name: str, line: Line | Tabulated, f: Real, z0: float) -> Complex:
    if isinstance(line, Tabulated):
        return _resampled(name, line, f)
    gamma_l, impedance = propagation(name, line, f)
    z = impedance / z0
    wave = np.exp(-gamma_l)
    if (z == 1).all():
        matched = np.zeros(len(wave), dtype=complex)
        return two_port(matched, wave, wave, matched)
    lost = -np.expm1(-2 * gamma_l)
    denominator = 4 + (z + 1 / z - 2) * lost
    s11, s21 = (z - 1 / z) * lost / denominator, 4 * wave / denominator
    return two_port(s11, s21, s21, s11)


def propagation(name: str, line: Line, f: Real) -> tuple[Complex, Complex]:
    """Gamma times the length, and the line's impedance."""
    impedance = np.asarray(line.z0_ohm, dtype=complex)
    if line.propagation is not None and line.length_m is not None:
        return _gamma(name, line.propagation, f) * line.length_m, impedance
    if line.cutoff_hz:
        return _waveguide_gamma_l(name, line, f), impedance
    if line.loss_ohm_per_s:
        f = np.maximum(f, _NEARLY_DC_HZ)
        loss = line.loss_ohm_per_s * np.sqrt(f / 1e9)
        gamma_l = line.delay_s * ((1 + 1j) * loss / (2 * line.z0_ohm) + 2j * np.pi * f)
        return np.asarray(gamma_l), np.asarray(impedance + (1 - 1j) * loss / (4 * np.pi * f))
    nepers = (line.loss_db_at_1ghz * NEPER_PER_DB) * np.sqrt(f / 1e9)
    return np.asarray(nepers + (2j * np.pi * line.delay_s) * f), impedance


def _waveguide_gamma_l(name: str, line: Line, f: Real) -> Complex:
    """Of the TE10 mode. Waves are referred to the guide's own impedance."""
    if f.min() <= line.cutoff_hz:
        cutoff, lowest = (format_quantity(hz, "Hz", digits=5) for hz in (line.cutoff_hz, f.min()))
        raise InputError(
            f"standard '{name}' is a waveguide, which carries no wave at or below its cutoff of "
            f"{cutoff}, but the sweep starts at {lowest}: start it higher with "
            f"{option('start_hz')}",
            code="below-cutoff",
            standards=(name,),
            values={"cutoff_hz": line.cutoff_hz},
        )
    phase = 2 * np.pi * f * np.sqrt(1 - (line.cutoff_hz / f) ** 2)
    loss = line.loss_ohm_per_s * wall_loss(f, line.cutoff_hz, line.height_ratio)
    return np.asarray(line.delay_s * (loss + 1j * phase))


def wall_loss(f: Real, cutoff_hz: float, height_ratio: float) -> Real:
    """Nepers in one second of delay, for an offset loss of 1 ohm/s."""
    below = (cutoff_hz / f) ** 2
    shape = np.sqrt(f / cutoff_hz) * (1 + 2 * height_ratio * below) / np.sqrt(1 - below)
    return np.asarray(shape / _FREE_SPACE_OHM, dtype=float)


def _gamma(name: str, table: Propagation, f: Real) -> Complex:
    low, high = table.f[0] * (1 - _EDGE_TOLERANCE), table.f[-1] * (1 + _EDGE_TOLERANCE)
    if f.min() < low or f.max() > high:
        raise InputError(
            f"the table {table.file} of standard '{name}' has {describe_grid(table.f)}, which does "
            f"not cover {describe_grid(f)}; it is never extrapolated, so narrow the sweep or give "
            "a wider table",
            code="outside-band",
            standards=(name,),
        )
    return np.asarray(np.interp(f, table.f, table.gamma_per_m), dtype=complex)


def _resampled(name: str, data: Tabulated, f: Real) -> Complex:
    what = f"the data of standard '{name}' ({data.file})"
    # A copy, so that no caller can alter the kit through it.
    return np.array(resample(data.f, data.s, f, what=what), dtype=complex)


def _resistance(load: Tabulated, z0: float) -> float:
    """At the lowest frequency, where the parasitics matter least."""
    return float((z0 * (1 + load.s[0]) / (1 - load.s[0])).real)


def phase_delay(f: Real, s21: Complex) -> float:
    """The slope of the straight line that best fits the phase."""
    phase = np.unwrap(np.angle(s21))
    if f[0] == f[-1]:
        return float(-phase[0] / (2 * np.pi * f[0])) if f[0] else 0.0
    centred = f - f.mean()
    return float(-(centred @ phase) / (2 * np.pi * (centred @ centred))) + 0.0

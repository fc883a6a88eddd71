"""The TE10 mode of a rectangular waveguide. Waves are referred to the guide's own impedance."""

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.findings import option
from vnacal.kits.standards import Line
from vnacal.units import format_quantity

_FREE_SPACE_OHM = 376.730313412  # CODATA 2022; scipy.constants is slow to import


def exponent(name: str, line: Line, f: Real) -> Complex:
    """Gamma times the length."""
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

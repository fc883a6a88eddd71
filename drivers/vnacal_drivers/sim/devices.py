"""The devices that every simulated bench has at hand."""

from collections.abc import Callable

import numpy as np

from vnacal_drivers.arrays import Complex, Real, matrix
from vnacal_drivers.sim.parts import Line, scattering


def _transistor(f: Real) -> Complex:
    """A small-signal FET: active, and far from reciprocal."""
    s = 2j * np.pi * f
    gate_r, gate_c, feedback_c, drain_c, drain_r = 6.0, 150e-15, 14e-15, 45e-15, 220.0
    charging = 1 / (1 + s * gate_r * gate_c)
    gain = 0.055 * np.exp(-s * 0.8e-12) * charging
    feedback = s * feedback_c
    y = 50 * matrix(
        1 / 1500 + s * gate_c * charging + feedback,
        -feedback,
        gain - feedback,
        1 / drain_r + s * drain_c + feedback,
    )
    return np.asarray(np.linalg.solve(np.eye(2) + y, np.eye(2) - y), dtype=complex)


def _attenuator(f: Real) -> Complex:
    """20 dB, slightly mismatched."""
    through = 0.1 * np.exp(-2j * np.pi * f * 20e-12)
    mismatch = 0.04j * f / (f + 50e9)
    return matrix(mismatch * np.exp(-2j * np.pi * f * 8e-12), through, through, -0.7 * mismatch)


def _line(f: Real) -> Complex:
    return scattering(Line(delay_s=40e-12, loss_db=0.8, loss_at_hz=40e9), None, f)


def _notch(f: Real) -> Complex:
    """A series resonator across the line: 30 dB deep at 20 GHz, and 400 MHz wide."""
    impedance = 0.8 + 1290j * (f / 20e9 - 20e9 / f)
    reflected = -25 / (25 + impedance)
    return matrix(reflected, 1 + reflected, 1 + reflected, reflected)


def _air(f: Real) -> Complex:
    return scattering(None, None, f)


# Each gives (N, 2, 2) at 50 ohm.
DEVICES: dict[str, Callable[[Real], Complex]] = {
    "transistor": _transistor,
    "attenuator": _attenuator,
    "line": _line,
    "notch": _notch,
    "air": _air,
}

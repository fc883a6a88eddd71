"""Pads, lines and fixtures from circuit theory, as ABCD matrices."""

import numpy as np
import skrf

from support.transistors import F, matrix


def series(z):
    return matrix(1, z, 0, 1)


def shunt(y):
    return matrix(1, 0, y, 1)


def line(delay_s, ohms=50.0, f=F, nepers=0.0):
    """`nepers` is the loss at the last frequency. It is that of the skin effect, and causal."""
    length = 2j * np.pi * f * delay_s + nepers * (1 + 1j) * np.sqrt(f / f[-1])
    return matrix(np.cosh(length), ohms * np.sinh(length), np.sinh(length) / ohms, np.cosh(length))


def chain(*parts, f=F):
    """Networks and ABCD matrices in cascade."""
    total = np.eye(2)
    for part in parts:
        total = total @ (part.a if isinstance(part, skrf.Network) else part)
    return skrf.Network(f=f, f_unit="Hz", s=skrf.network.a2s(total, 50), z0=50)


def apart(reflection, f=F):
    return skrf.Network(f=f, f_unit="Hz", s=matrix(reflection, 0, 0, reflection), z0=50)


def ended(side, impedance, f=F):
    a = chain(*side, f=f).a
    z = (a[:, 0, 0] * impedance + a[:, 0, 1]) / (a[:, 1, 0] * impedance + a[:, 1, 1])
    return apart((z - 50) / (z + 50), f)

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnacal
from support.findings import stops
from support.synthetic import amplifier, delayed, two_port

FINE = np.linspace(1e9, 21e9, 1777)


def through_cables(device, delay_s):
    cable = two_port(device.f, s21=delayed(device.f, delay_s), s12=delayed(device.f, delay_s))
    return cable**device**cable


def corrected(device, points, delay_s):
    f = np.linspace(1e9, 21e9, points)
    standards = {
        "open": two_port(f, s11=1, s22=1),
        "short": two_port(f, s11=-1, s22=-1),
        "match": two_port(f),
        "thru": two_port(f, s21=1, s12=1),
    }
    raw = {name: through_cables(standard, delay_s) for name, standard in standards.items()}
    cal = vnacal.solve(vnacal.load_kit("ideal"), raw, "solt", check=False)
    return cal.apply(through_cables(device, delay_s), interpolate=True)


@pytest.mark.parametrize(
    ("points", "delay_s", "f"),
    [
        (21, 0.5e-9, np.linspace(1.5e9, 20.5e9, 20)),
        (41, 1e-9, FINE),
        (101, 2.5e-9, FINE),
        (201, 5.2e-9, FINE),
        (201, 9.8e-9, FINE),
    ],
)
def test_whole_turns_between_points_are_refused(points, delay_s, f):
    with stops("grid-too-coarse", vnacal.InputError):
        corrected(amplifier(f), points, delay_s)


def test_a_sharp_resonance_is_not_taken_for_them():
    f = np.linspace(9.5e9, 10.5e9, 1001)
    peak = 1 / (1 + 1j * (f - 10e9) / 5e6)
    resonator = two_port(f, s11=peak - 1, s21=peak, s12=peak, s22=peak - 1)
    assert_allclose(corrected(resonator, 201, 1e-9).s, resonator.s, atol=1e-9)

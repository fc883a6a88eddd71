import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

import vnacal
from support.coded import warned
from support.transistors import fet, matrix
from vnacal.calibration.export import error_boxes
from vnacal.files.record import record_of

pytestmark = pytest.mark.filterwarnings("error")
GUIDE = np.linspace(8.2e9, 12.4e9, 43)
NARROW = np.linspace(60e9, 61e9, 11)


def box(f, delay_s, cutoff_hz=0.0):
    s21 = 0.9 * np.exp(-2j * np.pi * delay_s * np.sqrt(f**2 - cutoff_hz**2))
    return skrf.Network(f=f, f_unit="Hz", s=matrix(0.05, s21, s21, 0.03j))


def sol(truth, kit="ideal", names=("open", "short", "match")):
    kit = vnacal.load_kit(kit)
    raw = {name: truth ** kit.network(name, truth.f) for name in names}
    return vnacal.solve(kit, raw, method="sol")


def is_doubted(network):
    return "error-box-sign" in [doubt.code for doubt in record_of(network.comments).doubts]


@pytest.mark.parametrize(
    ("f", "delay_s", "traceable"),
    [
        (np.linspace(2e9, 18e9, 41), 200e-12, True),
        (np.linspace(75e9, 110e9, 101), 33e-12, True),
        (np.linspace(220e9, 325e9, 101), 2e-12, True),
        (np.geomspace(1e8, 20e9, 201), 100e-12, True),
        (NARROW, 25e-12, False),
        (np.array([10e9]), 50e-12, False),
        (np.linspace(1e9, 20e9, 20), 550e-12, False),
        (np.linspace(1e9, 50e9, 50), 200e-12, False),
        (np.linspace(1e9, 50e9, 50), 400e-12, False),
    ],
)
def test_the_sign_is_right_or_a_rough_delay_settles_it(f, delay_s, traceable):
    truth = box(f, delay_s)
    cal = sol(truth)
    assert is_doubted(error_boxes(cal)["port1"]) != traceable
    found = error_boxes(cal, None if traceable else delay_s + 0.1 / f[-1])["port1"]
    assert not is_doubted(found)
    assert_allclose(found.s, truth.s, atol=1e-9)


@pytest.mark.parametrize("delay_s", np.arange(20e-12, 500e-12, 60e-12))
def test_a_waveguide(delay_s):
    truth = box(GUIDE, delay_s, 6.55714e9)
    cal = sol(truth, "wr90", ("short", "offset_short", "match"))
    unaided, aided = (error_boxes(cal, given)["port1"] for given in (None, delay_s + 10e-12))
    assert is_doubted(unaided) or np.allclose(unaided.s, truth.s)
    assert not is_doubted(aided)
    assert_allclose(aided.s, truth.s, atol=1e-9)
    assert is_doubted(error_boxes(cal, delay_s + 150e-12)["port1"])


@pytest.mark.parametrize("guide_s", [80e-12, 100e-12, 120e-12])
def test_the_group_delay_of_a_box_that_is_partly_waveguide_settles_no_wrong_sign(guide_s):
    truth = box(GUIDE, guide_s, 6.55714e9) ** box(GUIDE, 200e-12)
    group_delay_s = np.ptp(truth.s_rad_unwrap[:, 1, 0]) / np.ptp(2 * np.pi * GUIDE)
    found = error_boxes(sol(truth), group_delay_s)["port1"]
    assert is_doubted(found) or np.allclose(found.s, truth.s)


def test_an_unknown_sign_is_told_only_where_it_matters(cli):
    left, right, device = box(NARROW, 25e-12), box(NARROW, 40e-12), fet(NARROW)
    kit = vnacal.load_kit("ideal")
    raw = {"thru": left**right}
    for name in ("open", "short", "match"):
        one = kit.network(name, NARROW)
        raw[name] = skrf.network.two_port_reflect(left**one, right.flipped() ** one)
    vnacal.solve(kit, raw, method="solr", switch_terms="none").save("a.cal")
    assert cli("convert", "a.cal", "--out", "box.s2p").exit_code == 0
    both = vnacal.deembed(left**device**right, left="box_port1.s2p", right="box_port2.s2p")
    assert_allclose(both.s, device.s, atol=1e-8)
    reflection = vnacal.deembed(left**device.s11, left="box_port1.s2p")
    assert record_of(both.comments).doubts == record_of(reflection.comments).doubts == ()
    with warned("transmission-sign"):
        assert record_of(vnacal.deembed(left**device, left="box_port1.s2p").comments).doubts

    assert cli("convert", "a.cal", "--delay", "24ps", "--out", "sure.s2p").exit_code == 0
    assert_allclose(vnacal.deembed(device**right, right="sure_port2.s2p").s, device.s, atol=1e-8)
    assert cli("convert", "a.cal", "--delay", "24ps", "--out", "terms.csv").exit_code == 2

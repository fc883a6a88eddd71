"""Verification, drift and comparison of one-path calibrations, and of those with a sliding load."""

import pytest

import vnacal
from support.methods import F, calibrated, connected, make_kit, readings
from support.synthetic import Bench, amplifier, two_port

KIT = make_kit()


def forward(bench, device):
    raw = bench.measure(device)
    raw.s[:, :, 1] = 0
    return raw


def test_a_known_two_port_verifies_without_being_turned():
    bench, device = Bench(F, 1), amplifier(F)
    result = vnacal.verify(calibrated(bench, KIT, "one-path"), forward(bench, device), device)
    assert [each.name for each in result.deviations] == ["S11", "S21"]
    assert result.evidence == "independent" and result.worst.worst < 1e-12


@pytest.mark.parametrize("slip", ["swap", "pad"])
def test_what_the_readings_cannot_show_fails_a_verification(slip):
    bench, device = Bench(F, 2), amplifier(F)
    raw = readings(bench, KIT, "one-path")
    if slip == "swap":
        raw["open"], raw["short"] = raw["short"], raw["open"]
    else:
        raw["thru"] = bench.measure(two_port(F, s21=0.7, s12=0.7))
    cal = vnacal.solve(KIT, raw, "one-path")
    assert not vnacal.verify(cal, forward(bench, device), device).passed


def test_a_matched_line_excludes_no_swap():
    bench = Bench(F, 3)
    raw = forward(bench, connected(KIT, F, "line2"))
    result = vnacal.verify(calibrated(bench, KIT, "one-path"), raw, "line2")
    assert result.passed and "swap" in result.summary()["does_not_exclude"]


def test_live_checks_with_a_sliding_load():
    kit = make_kit(slide={"type": "load", "sliding": True, "band": ["3 GHz", "40 GHz"]})
    with vnacal.connect("sim?test_set=one-path&drift=0.1") as vna:
        cal = vnacal.calibrate(vna, kit, "one-path", sweep=vnacal.Sweep(1e9, 20e9, 51))
        raw = vnacal.measure_raw(vna, cal)
        truth = two_port(cal.f)
        truth.s = vna.bench.truth(cal.f)
        assert vnacal.verify(cal, raw, truth).passed
        with pytest.raises(vnacal.InputError, match="sliding load"):
            vnacal.verify(cal, raw, "slide")
        drift = vnacal.monitor(vna, cal, reference="thru")
        assert drift.passed and [each.name for each in drift.deviations] == ["S11", "S21"]
        vna.bench.advance(3600)
        assert not vnacal.monitor(vna, cal, reference="thru").passed


def test_the_bound_between_two_holds_for_a_turned_device():
    bench, device = Bench(F, 4), two_port(F, s11=0.3, s21=0.9, s12=0.9, s22=-0.3)
    a = calibrated(bench, KIT, "one-path")
    b = calibrated(bench, make_kit(match={"type": "load", "r": 51}), "one-path", truth=KIT)
    raw, turned = forward(bench, device), forward(bench, device.flipped())
    apart = abs(a.apply(raw, turned=turned).s - b.apply(raw, turned=turned).s)
    bound = vnacal.compare(a, b).bound
    assert bound.shape == apart.shape and (apart <= bound).all()
    assert bound.max() < 0.05  # a load that is off by 0.01 moves no passive device by more
    mixed = vnacal.compare(a, calibrated(bench, KIT, "solt"))
    assert mixed.ports == (1,) and mixed.findings[0].code == "one-port-devices-only"

"""Each method of de-embedding checks what it assumes. benchmarks/deembedding.py tries more."""

import re
import warnings

import numpy as np
import pytest

import vnacal
from support import real_sets
from support.circuits import chain, ended, line, series, shunt
from support.coded import refused, warned
from support.transistors import F, fet, padded
from vnacal.devices.thru_2x import Split
from vnacal.files.record import record_of
from vnacal.units import parse_quantity

pytestmark = pytest.mark.filterwarnings("error")
HIGH = np.linspace(220e9, 325e9, 15)
EVEN = np.arange(1, 101) * 2e8


def error(result, truth):
    return abs(result.s - truth.s).max(axis=(1, 2))


def around(side, device, f=F):
    return chain(*side, device, *side[::-1], f=f)


def dummies_of(side, f=F):
    return {"open": ended(side, 1e15, f), "short": ended(side, 0, f)}


def doubt(result, code):
    return next(each for each in record_of(result.comments).doubts if each.code == code)


def test_pads_above_their_resonance_are_told_apart():
    jw = 2j * np.pi * HIGH
    side = (shunt(jw * 27e-15), series(1 + jw * 20e-12))
    measured, (open_, short) = around(side, fet(HIGH), HIGH), dummies_of(side, HIGH).values()
    assert short.s[0, 0, 0].real > 0.5 > -0.5 > open_.s[0, 0, 0].real
    assert error(vnacal.deembed(measured, open=open_, short=short), fet(HIGH)).max() < 1e-6
    with refused("dummies-swapped"):
        vnacal.deembed(measured, open=short, short=open_)


@pytest.mark.parametrize("method", ["open-short", "short-open"])
@pytest.mark.parametrize(("f", "delay"), [(F, 2e-12), (F, 3e-11), (HIGH, 0.3e-12), (HIGH, 1e-12)])
def test_a_long_feed_is_reported_with_its_band_and_its_error(method, f, delay):
    side = [line(delay, 42, f)]
    dummies = {role: each.s11 for role, each in dummies_of(side, f).items()}
    with warned("dummies-not-lumped"):
        result = vnacal.deembed(ended(side, 148, f).s11, method=method, **dummies)
    ratio = result.z[:, 0, 0] / 148
    wrong_by = abs(1 - (ratio if method == "open-short" else 1 / ratio))
    found = doubt(result, "dummies-not-lumped")
    assert (wrong_by[f < found.band_hz[0]] < 0.08).all()
    assert wrong_by[f >= found.band_hz[0]][0] > 0.04
    assert found.values["impedance_error"] == pytest.approx(wrong_by.max(), rel=0.2)


@pytest.mark.parametrize("role", ["open", "short"])
def test_one_dummy_alone_shows_a_long_feed(role):
    side = [line(2e-12)]
    with warned("dummies-not-lumped"):
        vnacal.deembed(around(side, fet()), **{role: dummies_of(side)[role]})


def test_the_delay_that_is_advised_gives_the_device():
    side = [line(3e-12)]
    with warned("dummies-not-lumped") as told:
        vnacal.deembed(around(side, fet()), **dummies_of(side))
    advised = [parse_quantity(x, "s") for x in re.findall(r"[\d.]+ ps", str(told[0].message))]
    assert error(vnacal.deembed(around(side, fet()), delay_s=advised), fet()).max() < 1e-4


def test_the_method_that_is_advised_gives_the_device():
    side = (series(2j * np.pi * F * 40e-12), shunt(2j * np.pi * F * 30e-15))
    measured, dummies = around(side, fet()), dummies_of(side)
    with warned("dummies-not-lumped") as told:
        vnacal.deembed(measured, **dummies)
    advised = re.search("method='(.*)'", str(told[0].message))[1]
    assert error(vnacal.deembed(measured, method=advised, **dummies), fet()).max() < 1e-6


def test_a_thru_that_suits_neither_method_is_sent_to_neither():
    side = [line(8e-12, 42)]
    measured, thru = around(side, fet()), chain(*side, *side)
    with refused("thru-dummy-long"):
        vnacal.deembed(measured, thru=thru)
    with warned("thru-dummy-long") as told:
        vnacal.deembed(measured, thru=thru, method="split-pi")
    with refused("thru-too-short") as caught:
        vnacal.deembed(measured, thru=thru, method="2x-thru")
    assert "method=" not in f"{told[0].message} {caught.value}"


def test_gain_from_a_passive_measurement_is_reported_but_not_noise_or_an_amplifier():
    fixture, device = chain(line(1e-10, 45, nepers=1.8)), chain(line(2e-11, 30))
    measured = chain(fixture, device)
    measured.s = measured.s + np.random.default_rng(1).normal(0, 0.003, measured.s.shape)
    assert np.linalg.norm(vnacal.deembed(measured, left=fixture).s, 2, axis=(1, 2)).max() > 1.05
    lossy = chain(line(0, nepers=3) * np.ones((len(F), 1, 1)))
    vnacal.deembed(chain(lossy, fet(cgd=5e-15)), left=lossy)
    with warned("result-has-gain") as told:
        result = vnacal.deembed(device, left=chain(line(1e-10, nepers=0.115)))
    most = np.linalg.norm(result.s, 2, axis=(1, 2)).max()
    assert told[0].message.finding.values["gain_db"] == pytest.approx(20 * np.log10(most))
    with warned("result-has-gain"):
        vnacal.deembed(padded()[1].s11, left=chain(line(1e-10, nepers=0.115)))


def board(f, delay=251e-12, launch=60e-15, ohms=50):
    """A measurement, its 2x-thru, and the device."""
    side = (shunt(2j * np.pi * f * launch), line(delay, ohms, f, 0.1))
    device = chain(line(30e-12, ohms, f), line(40e-12, 35, f), line(30e-12, ohms, f), f=f)
    return around(side, device, f), chain(*side, *side[::-1], f=f), device


@pytest.mark.parametrize(
    "f",
    [EVEN, np.linspace(1e7, 2e10, 1601), np.linspace(0, 2e10, 101), np.linspace(3e8, 2e10, 400)],
)
def test_a_long_thru_is_split_in_time_on_any_sweep(f):
    measured, thru, device = board(f)
    result, split = vnacal.deembed(measured, thru=thru), Split(thru)
    assert np.array_equal(result.f, f) and split.trusted_hz > 17e9
    assert error(result, device)[f <= split.trusted_hz].max() < 0.03
    assert split.report in result.comments and not record_of(result.comments).doubts


def test_a_measurement_may_have_a_part_of_the_thrus_band():
    measured, thru, device = board(EVEN)
    assert error(vnacal.deembed(measured[40:45], thru=thru), device[40:45]).max() < 0.01


def test_the_impedance_correction_follows_the_measurements_own_fixtures():
    f = np.linspace(0, 1e10, 51)
    thru, (measured, _, device) = board(f)[1], board(f, ohms=55)
    with warned("fixtures-unlike-thru") as told:
        plain = vnacal.deembed(measured, thru=thru)
    assert told[0].message.finding.values["impedance_error"] == pytest.approx(0.1, abs=0.02)
    corrected = vnacal.deembed(measured, thru=thru, method="2x-thru-zc")
    assert error(corrected, device)[:30].max() < error(plain, device)[:30].max() / 3


def test_the_impedance_correction_is_doubted_for_a_device_that_reflects():
    f = np.linspace(0, 1e10, 51)
    side = (shunt(2j * np.pi * f * 60e-15), line(251e-12, 50, f, 0.1))
    device, thru = chain(shunt(0.5 + 0 * f), f=f), board(f)[1]
    with warned("fixtures-take-reflection") as told:
        result = vnacal.deembed(around(side, device, f), thru=thru, method="2x-thru-zc")
    change = told[0].message.finding.values["change"]
    assert change == pytest.approx(error(result, device)[:38].max(), rel=0.1)
    assert error(vnacal.deembed(around(side, device, f), thru=thru), device)[:38].max() < 0.01


def test_a_thru_may_repeat_a_frequency():
    with warnings.catch_warnings(action="ignore"):
        measured, thru, device = board(np.sort(np.r_[EVEN, EVEN[[0, 50]]]))
    assert error(vnacal.deembed(measured, thru=thru), device)[:80].max() < 0.03


def test_a_coarse_step_is_refused_and_the_step_that_is_asked_for_serves():
    measured, thru, _ = board(EVEN[:30], 1.5e-9)
    with refused("grid-too-coarse") as caught:
        vnacal.deembed(measured, thru=thru)
    step = 0.99 * caught.value.findings[0].values["step_hz"]
    measured, thru, device = board(np.arange(step, 6e9, step), 1.5e-9)
    trusted = thru.f <= Split(thru).trusted_hz
    assert error(vnacal.deembed(measured, thru=thru), device)[trusted].max() < 0.03


def test_a_matched_thru_may_turn_far_between_points():
    measured, thru, device = board(EVEN, 1.03e-9, launch=0)
    assert error(vnacal.deembed(measured, thru=thru), device).max() < 1e-3


@pytest.mark.parametrize("method", ["2x-thru", "2x-thru-zc"])
def test_a_thru_that_reflects_too_much_is_refused(method):
    measured, thru, _ = board(EVEN, 150e-12, launch=1e-12)
    with refused("thru-reflects-too-much"):
        vnacal.deembed(measured, thru=thru, method=method)


def test_a_thru_that_reflects_much_at_the_top_is_doubted():
    measured, thru, device = board(EVEN, 200e-12, launch=0.4e-12)
    with warned("thru-split-doubtful"):
        result = vnacal.deembed(measured, thru=thru)
    start = doubt(result, "thru-split-doubtful").band_hz[0]
    assert error(result, device).max() > 0.1 > error(result, device)[start >= EVEN].max()


def test_real_lines_on_a_wafer(real_data):
    """Both are nearly matched, so the ratio of their transmissions is the witness."""
    kit, raw, terms = real_sets.wafer(real_data)
    cal = vnacal.solve(kit, raw, method="trl", switch_terms=terms)
    longest = cal.apply(vnacal.read_network(real_data / "onwafer-150g" / "MPI_line_5250u.s2p"))
    thru = cal.apply(raw["line3500"])
    assert error(vnacal.deembed(longest, thru=thru).s21, longest.s21 / thru.s21).max() < 0.03


@pytest.mark.parametrize("f", [F[:1], F[:2], HIGH[:1], np.arange(6) * 1e9])
def test_few_points_and_zero_hertz_raise_no_alarm(f):
    side = (shunt(2j * np.pi * f * 27e-15), series(1 + 2j * np.pi * f * 20e-12))
    device = chain(shunt(0.01 + 0 * f), series(30 + 0 * f), f=f)
    result = vnacal.deembed(around(side, device, f), **dummies_of(side, f))
    assert error(result, device).max() < 1e-4

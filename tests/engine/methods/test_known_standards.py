"""SOL, SOLT, SOLR, LRM and 16-term, beyond the contract."""

import warnings

import numpy as np
import pytest
from skrf.calibration import LRM, SOLT, OnePort, SixteenTerm, UnknownThru, unterminate

import vnacal
from support.methods import (
    CrosstalkBench,
    F,
    calibrated,
    codes,
    connected,
    device_error,
    make_kit,
    readings,
)
from support.synthetic import Bench, amplifier, delayed, two_port
from vnacal.calibration.solving import singular_bands
from vnacal.engine.problem import Options

KIT = make_kit()


def line(delay_ps, **more):
    return {"type": "line", "delay": f"{delay_ps} ps", **more}


def lopsided_kit(**changes):
    """Its thru is long, lossy, mismatched and asymmetric."""
    t = 0.85 * delayed(F, 17e-12)
    thru = two_port(F, 0.15 * delayed(F, 4e-12), t, t, -0.05j * delayed(F, 9e-12))
    return make_kit(data={"t.s2p": thru}, thru={"type": "line", "data": "t.s2p"}, **changes)


@pytest.mark.parametrize(
    ("method", "solver", "order"),
    [
        ("solt", SOLT, ["open", "short", "match", "thru"]),
        ("solr", UnknownThru, ["open", "short", "match", "thru"]),
        ("lrm", LRM, ["thru", "short", "match"]),
        ("16-term", SixteenTerm, ["thru", "open", "short", "match", "open+match"]),
    ],
)
def test_noisy_readings_are_solved_as_scikit_rf_solves_them(method, solver, order):
    bench = Bench(F, 12, noise=1e-3)
    raw, device = readings(bench, KIT, method), bench.measure(amplifier(F))
    if method != "16-term":
        for name in set(raw) - {"thru"}:
            raw[name].s *= np.eye(2)
    cal = vnacal.solve(KIT, raw, method, switch_terms=bench.switch_terms)
    terms = {} if method == "solt" else {"switch_terms": bench.switch_terms}
    ideals = [connected(KIT, F, *name.split("+")) for name in order]
    with warnings.catch_warnings(action="ignore"):
        theirs = solver([raw[name] for name in order], ideals, **terms).apply_cal(device)
    assert abs(cal.apply(device).s - theirs.s).max() < 1e-9


def test_sol_solves_as_scikit_rf_does():
    bench, names = Bench(F, 13, noise=1e-3), ("open", "short", "match")
    raw = readings(bench, KIT, "sol")
    ideals = [connected(KIT, F, name).s11 for name in names]
    theirs = OnePort([raw[name].s11 for name in names], ideals).coefs
    for name, values in vnacal.solve(KIT, raw, "sol").terms.values.items():
        assert abs(values - theirs[name.removeprefix("forward ")]).max() < 1e-12


def test_sol_on_port_2():
    bench = Bench(F, 1)
    cal = calibrated(bench, KIT, "sol", port=2)
    assert cal.ports == (2,)
    assert device_error(cal, bench).max() < 1e-9


def test_sol_warns_where_offsets_bring_the_open_onto_the_short():
    kit = make_kit(open={"type": "open", "offset": {"delay": "11.9 ps"}}, short={"type": "short"})
    assert singular_bands(kit, F, "solt", Options()) == [(21e9, 21e9)]
    (finding,) = calibrated(Bench(F), kit, "sol").findings
    assert (finding.code, finding.standards) == ("standards-alike", ("open", "short"))
    assert finding.band_hz == (21e9, 21e9)


@pytest.mark.parametrize("method", ["solt", "solr", "lrm", "16-term"])
@pytest.mark.parametrize("resistance", [50, 25, 100])
def test_an_asymmetric_thru_and_any_load(method, resistance):
    bench = Bench(F, 2)
    kit = lopsided_kit(match={"type": "load", "r": resistance, "l": "30 pH"})
    cal = calibrated(bench, kit, method)
    assert device_error(cal, bench).max() < 1e-9
    assert cal.warnings == []


def test_solt_needs_no_switch_terms():
    bench, kit = Bench(F, 3), lopsided_kit()
    cal = vnacal.solve(kit, readings(bench, kit, "solt"), "solt")
    assert device_error(cal, bench).max() < 1e-9
    assert cal.warnings == []


def test_solt_warns_of_a_thru_that_is_not_the_kits():
    cal = calibrated(Bench(F), make_kit(thru=line(0)), "solt", truth=make_kit(thru=line(1)))
    assert codes(cal)[0] == "thru-misfit"


@pytest.mark.parametrize("method", ["solt", "solr", "lrm"])
def test_isolation(method):
    class Leaky(Bench):
        def measure(self, device):
            return super().measure(device) + two_port(F, s21=0.003j, s12=-0.002)

    bench = Leaky(F, 4)
    assert device_error(calibrated(bench, KIT, method, isolation=True), bench).max() < 1e-9
    assert device_error(calibrated(bench, KIT, method), bench).max() > 1e-3


def test_solr_keeps_its_sign_over_10000_points_of_a_lossy_thru():
    """scikit-rf#1317."""
    bench = Bench(np.linspace(10e6, 40e9, 10_000), 5, noise=1e-3)
    truth = make_kit(thru=line(130, loss={"db": 5, "delay": "130 ps", "at": "20 GHz"}))
    cal = calibrated(bench, make_kit(thru=line(100)), "solr", truth=truth)
    assert abs(cal.traces["line"] - truth.evaluate("thru", bench.f).s[:, 1, 0]).max() < 0.05
    assert cal.figures["thru_delay_s"] == pytest.approx(130e-12, abs=1e-12)


@pytest.mark.parametrize("kit_delay_ps", [0, 50, 77, 110])
@pytest.mark.parametrize(
    "f",
    [np.linspace(0.1e9, 40e9, 101), np.linspace(26.5e9, 40e9, 51), np.geomspace(1e7, 2e10, 101)],
    ids=["wide", "high", "logarithmic"],
)
def test_solr_needs_only_a_rough_delay(kit_delay_ps, f):
    bench, truth = Bench(f, 6, noise=3e-4), make_kit(thru=line(77))
    cal = calibrated(bench, make_kit(thru=line(kit_delay_ps)), "solr", truth=truth)
    assert device_error(cal, bench).max() < 0.05
    assert cal.warnings == []


def test_solr_says_when_the_sign_is_in_doubt():
    bench = Bench(np.linspace(20e9, 20.1e9, 21), 7)
    cal = calibrated(bench, make_kit(thru=line(65)), "solr", truth=make_kit(thru=line(77)))
    assert codes(cal)[0] == "transmission-sign"


@pytest.mark.parametrize("method", ["lrm", "trl", "mtrl"])
@pytest.mark.parametrize("kind", ["open", "short"])
def test_the_reflect_may_turn_far_from_the_kits(method, kind):
    only = {"open": None, "short": None}
    truth = make_kit(**only | {kind: {"type": kind, "offset": {"delay": "8 ps"}}})
    bench = Bench(F, 8)
    cal = calibrated(bench, make_kit(**only | {kind: {"type": kind}}), method, truth=truth)
    assert device_error(cal, bench).max() < 1e-8
    assert abs(cal.traces[kind] - truth.evaluate(kind, F).s).max() < 1e-8


def test_only_16_terms_remove_crosstalk():
    bench = CrosstalkBench(F, 9)
    cal = calibrated(bench, KIT, "16-term")
    assert list(cal.readings) == ["thru", "open", "short", "match", "open+match"]
    assert device_error(cal, bench).max() < 1e-9
    assert device_error(vnacal.solve_again(cal, "solt", check=False), bench).max() > 0.05


def test_16_term_warns_of_a_wrong_kit():
    cal = calibrated(Bench(F), make_kit(thru=line(0)), "16-term", truth=make_kit(thru=line(3)))
    assert codes(cal)[-1] == "standards-misfit"


SWITCHED = ["lrrm", "lrrm-auto", "lrm", "solr", "trl", "mtrl", "16-term"]


def complaints(kit, raw, method, switch_terms):
    cal = vnacal.solve(kit, raw, method, switch_terms=switch_terms, check=False)
    return " ".join(text for text in cal.warnings if "fit far better" in text)


@pytest.mark.parametrize("method", SWITCHED)
def test_switch_terms_applied_twice_or_swapped_are_noticed(method):
    """multiline-trl-calibration#3."""
    bench = Bench(F, 10, noise=3e-4)
    raw, terms = readings(bench, KIT, method), bench.switch_terms
    corrected = {name: unterminate(reading, *terms) for name, reading in raw.items()}
    assert "switch-corrected already" in complaints(KIT, corrected, method, terms)
    assert "swapped" in complaints(KIT, raw, method, terms[::-1])
    assert complaints(KIT, raw, method, terms) == ""


def test_lines_prove_a_double_switch_correction():
    bench = Bench(F, 11)
    raw = {k: unterminate(v, *bench.switch_terms) for k, v in readings(bench, KIT, "mtrl").items()}
    with pytest.raises(vnacal.CheckError, match="switch-corrected already"):
        vnacal.solve(KIT, raw, "mtrl", switch_terms=bench.switch_terms)
    device = amplifier(F)
    reading = unterminate(bench.measure(device), *bench.switch_terms)
    assert abs(vnacal.solve(KIT, raw, "mtrl").apply(reading).s - device.s).max() < 1e-9


@pytest.mark.parametrize("method", ["lrm", "solr"])
@pytest.mark.parametrize("seed", range(8))
def test_a_wrong_kit_is_not_blamed_on_the_switch_terms(method, seed):
    truth = make_kit(thru=line(2), match={"type": "load", "r": 46, "l": "40 pH"})
    bench = Bench(F, seed, noise=1e-3)
    assert complaints(KIT, readings(bench, truth, method), method, bench.switch_terms) == ""


@pytest.mark.parametrize("ohms", [12.5, 50, 100])
@pytest.mark.parametrize("delay", ["4 ps", "10 ps"])
def test_lrm_with_a_load_that_reflects(ohms, delay):
    bench = Bench(np.linspace(75e9, 110e9, 51))
    kit = make_kit(
        thru={"type": "line", "delay": delay}, match={"type": "load", "r": ohms, "l": "37 pH"}
    )
    cal = calibrated(bench, kit, "lrm")
    assert device_error(cal, bench).max() < 1e-9 and cal.warnings == []

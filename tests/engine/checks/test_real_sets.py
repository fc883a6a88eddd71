"""The checks on other people's measurements: whole, and on parts of their bands."""

import numpy as np
import pytest
import skrf

import vnacal
from support.findings import SLIPS, about, stops
from support.methods import codes, found
from support.real_sets import MICROSTRIP_LINES, coax, microstrip, wafer, zva

WITH_A_LOAD = ("lrrm", "lrrm-auto", "lrm", "sol", "solt", "solr")
# Shares of the band.
BANDS = [(0, 1), (0, 0.1), (0.2, 0.45), (0.5, 1), (0.7, 0.73), (0.89, 1)]


def assert_no_slip_is_seen(kit, raw, terms, method):
    f = raw["thru" if "thru" in raw else "short"].f
    for band in BANDS:
        start, stop = f[0] + np.array(band) * (f[-1] - f[0])
        cal = vnacal.solve(kit, raw, method, switch_terms=terms, start_hz=start, stop_hz=stop)
        assert {*SLIPS, "ports-opposite", "switch-terms-needed"}.isdisjoint(codes(cal)), band


@pytest.mark.parametrize("kit", ["characterised", "known-load", "resistance-only"])
def test_coax(real_data, kit):
    data = coax(real_data, kit)
    for method in WITH_A_LOAD:
        assert_no_slip_is_seen(*data, method)


@pytest.mark.parametrize("line", MICROSTRIP_LINES)
def test_microstrip(real_data, line):
    data = microstrip(real_data, [line])
    for method in ("lrrm", "lrm", "sol", "solt", "solr"):
        assert_no_slip_is_seen(*data, method)


@pytest.mark.parametrize("method", ["trl", "mtrl"])
def test_lines(real_data, method):
    assert_no_slip_is_seen(*microstrip(real_data, MICROSTRIP_LINES), method)
    assert_no_slip_is_seen(*wafer(real_data), method)


@pytest.mark.parametrize(
    ("method", "name", "least", "most"),
    [("solr", "thru", 1.1, 1.2), ("lrm", "open", 1.285, 1.305)],
)
def test_the_gain_that_a_poor_load_leaves_is_told(real_data, method, name, least, most):
    kit, raw, _ = microstrip(real_data)
    first = vnacal.solve(kit, raw, method).findings[0]
    assert about(first) == ("standard-has-gain", (name,), None)
    assert least < first.values["worst"] < most


@pytest.mark.parametrize("kit", ["characterised", "resistance-only"])
@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto", "solr"])
def test_exchanged_switch_terms_stop_in_coax(real_data, kit, method):
    kit, raw, terms = coax(real_data, kit)
    with stops("switch-terms-swapped", match="the two ports' loads differ"):
        vnacal.solve(kit, raw, method, switch_terms=(terms.s12, terms.s21))


@pytest.mark.parametrize(
    ("data", "method", "stop_hz"),
    [(coax, method, None) for method in ("lrrm", "lrm", "solr")]
    + [(wafer, "trl", None), (wafer, "mtrl", None), (zva, "trl", 14e9), (zva, "mtrl", 14e9)],
)
def test_missing_switch_terms_are_named_and_the_kit_is_not_blamed(real_data, data, method, stop_hz):
    kit, raw, terms = data(real_data)
    cal = vnacal.solve(kit, raw, method, switch_terms="none", stop_hz=stop_hz)
    assert set(codes(cal)) - {"singular-band", "singular-end"} == {"switch-terms-needed"}
    cal = vnacal.solve(
        kit, switch_corrected(raw, terms), method, switch_terms="none", stop_hz=stop_hz
    )
    assert set(codes(cal)) <= {"singular-band", "singular-end"}


def switch_corrected(raw, terms):
    terms = terms if isinstance(terms, tuple) else (terms.s21, terms.s12)
    return {name: skrf.calibration.unterminate(each, *terms) for name, each in raw.items()}


def test_lines_show_that_the_board_needs_no_switch_terms(real_data):
    kit, raw, _ = microstrip(real_data, MICROSTRIP_LINES)
    assert found(vnacal.solve(kit, raw, "mtrl"), "no-switch-terms").values["misfit"] < 0.005


@pytest.mark.parametrize("given", [True, False])
def test_readings_that_vary_are_not_blamed_on_the_switch_terms(real_data, given):
    kit, raw, terms = wafer(real_data)
    rng = np.random.default_rng(0)

    def sweep(network):
        network = network.copy()
        network.s *= np.exp(
            0.05j * (network.f / 150e9)[:, None, None] * rng.normal(size=(750, 2, 2))
        )
        return network

    raw = raw if given else switch_corrected(raw, terms)
    repeats = {name: [sweep(each), sweep(each)] for name, each in raw.items()}
    options = {"switch_terms": terms if given else "none", "start_hz": 100e9}
    cal = vnacal.solve(kit, repeats, "mtrl", **options)
    apart = np.array([cal.apply(a[499:]).s - cal.apply(b[499:]).s for a, b in repeats.values()])
    true = np.sqrt((abs(apart[:, -50:]) ** 2).mean(axis=1).max() / 2)
    assert 0.8 < found(cal, "readings-vary").values["worst"] / true < 1.5
    assert {"line-not-reciprocal", "switch-terms-needed"}.isdisjoint(codes(cal))
    cal = vnacal.solve(kit, {name: each[0] for name, each in repeats.items()}, "mtrl", **options)
    assert "switch" not in found(cal, "line-not-reciprocal").text


def test_the_loss_of_a_negative_offset_is_no_gain(real_data, tmp_path):
    """With the 1800 um line as a flush thru, the short lies 800 um before the planes."""
    _, raw, terms = wafer(real_data)
    (tmp_path / "kit.yaml").write_text(
        """
format: 1
name: planes at the centre of a long thru
standards:
  line1800: {type: line, length: 0 um, eps_eff: 5}
  line3500: {type: line, length: 1700 um, eps_eff: 5}
  short: {type: short, offset: {length: -800 um, eps_eff: 5}}
"""
    )
    raw = {name: raw[name] for name in ("line1800", "line3500", "short")}
    cal = vnacal.solve(tmp_path / "kit.yaml", raw, "trl", thru="line1800", switch_terms=terms)
    assert np.percentile(abs(cal.traces["short"]), 85) > 1.07
    assert "standard-has-gain" not in codes(cal)

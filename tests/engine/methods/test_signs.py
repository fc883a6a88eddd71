"""The choice of signs and roots, where a kit's one delay cannot hold over the band."""

import numpy as np
import pytest
from scipy.constants import c

import vnacal
from support.methods import calibrated, codes, device_error, make_kit, readings
from support.synthetic import Bench, two_port

CUTOFF_HZ = c / (2 * 22.86e-3)  # WR-90
X_BAND = np.linspace(8.2e9, 12.4e9, 21)
KA_BAND = np.linspace(26.5e9, 40e9, 21)
IDEAL = {"open": {"type": "open"}, "short": {"type": "short"}, "match": {"type": "load"}}


def lag(f, mm):
    return 2 * np.pi * np.sqrt(f**2 - CUTOFF_HZ**2) / c * mm * 1e-3


def guide(f, mm):
    t = np.exp(-1j * lag(f, mm))
    return two_port(f, 0, t, t, 0)


def right_at_mid_band(mm):
    return {"delay": float(lag(10.3e9, mm) / (2 * np.pi * 10.3e9))}


def kit_of(thru=None, data=None, **more):
    thru = {"type": "line", **(thru or {"delay": 0})}
    return make_kit(data=data, **{"line1": None, "line2": None, **IDEAL, "thru": thru, **more})


def solved(bench, kit, method, thru_mm=0, short_mm=0, **lines_mm):
    raw = {name: bench.measure(guide(bench.f, mm)) for name, mm in lines_mm.items()}
    raw["thru"] = bench.measure(guide(bench.f, thru_mm))
    raw["short"] = bench.measure_pair(-np.exp(-2j * lag(bench.f, short_mm)))
    if not lines_mm:
        raw["match"] = bench.measure_pair(0)
    if method == "solr":
        raw["open"] = bench.measure_pair(1)
    return vnacal.solve(kit, raw, method, switch_terms=bench.switch_terms, check=False)


def sign_doubts(cal):
    return [
        each.text for each in cal.findings if each.code in ("reflection-sign", "transmission-sign")
    ]


@pytest.mark.parametrize("mm", [5, 12, 20, 33, 50])
def test_solr_in_waveguide(mm):
    bench = Bench(X_BAND, 1, noise=3e-4)
    cal = solved(bench, kit_of(right_at_mid_band(mm)), "solr", thru_mm=mm)
    assert device_error(cal, bench).max() < 0.02
    assert sign_doubts(cal) == []


@pytest.mark.parametrize("method", ["lrm", "trl", "mtrl"])
@pytest.mark.parametrize("mm", [4, 10, 16, 25])
def test_an_offset_short_in_waveguide(method, mm):
    lengths = {"lrm": {}, "trl": {"a": 9.7}, "mtrl": {"a": 9.7, "b": 24}}[method]
    lines = {name: {"type": "line", **right_at_mid_band(x)} for name, x in lengths.items()}
    kit = kit_of(short={"type": "short", "offset": right_at_mid_band(mm)}, **lines)
    bench = Bench(X_BAND, 2, noise=3e-4)
    cal = solved(bench, kit, method, short_mm=mm, **lengths)
    assert device_error(cal, bench).max() < 0.02
    assert sign_doubts(cal) == []


@pytest.mark.parametrize("mm", [9.7, 28, 47])
@pytest.mark.parametrize("defined_by", ["delay", "length", "cutoff", "data"])
def test_trl_finds_the_root_of_a_waveguide_line_of_several_quarter_waves(mm, defined_by):
    line = {
        "delay": right_at_mid_band(mm),
        "length": {"length": f"{mm} mm", "eps_eff": 1},
        "cutoff": {"length": f"{mm} mm", "eps_eff": 1, "cutoff": CUTOFF_HZ},
        "data": {"data": "line.s2p"},
    }[defined_by]
    kit = kit_of(data={"line.s2p": guide(X_BAND, mm)}, a={"type": "line", **line})
    bench = Bench(X_BAND, 3)
    cal = solved(bench, kit, "trl", a=mm)
    clear = abs(np.sin(lag(X_BAND, mm))) > 0.2
    assert device_error(cal, bench)[clear].max() < 1e-8


def test_a_narrow_band_cannot_show_the_cutoff_so_the_kit_wins_with_a_warning():
    bench = Bench(np.linspace(9.7e9, 10.9e9, 21), 4, noise=3e-4)
    cal = solved(bench, kit_of(right_at_mid_band(28)), "solr", thru_mm=28)
    assert device_error(cal, bench).max() < 0.02
    assert "180 degrees off when extrapolated to 0 Hz" in sign_doubts(cal)[0]


@pytest.mark.parametrize("mm", [20, 40, 60])
def test_a_waveguide_thru_of_unknown_length_is_traced_to_its_cutoff_with_a_warning(mm):
    bench = Bench(X_BAND, 5, noise=3e-4)
    cal = solved(bench, kit_of(), "solr", thru_mm=mm)
    assert device_error(cal, bench).max() < 0.02
    assert sign_doubts(cal)


def test_a_kit_beyond_90_degrees_in_waveguide_is_warned_of():
    cal = solved(Bench(X_BAND, 6), kit_of(right_at_mid_band(100)), "solr", thru_mm=100)
    assert "cannot be extrapolated" in sign_doubts(cal)[0]


def coaxial(f, kit_ps, true_ps):
    bench, truth = Bench(f, 7, noise=3e-4), kit_of({"delay": f"{true_ps} ps"})
    cal = calibrated(bench, kit_of({"delay": f"{kit_ps} ps"}), "solr", truth=truth, check=False)
    return device_error(cal, bench).max(), sign_doubts(cal)


@pytest.mark.parametrize("f", [np.linspace(1.5e9, 10e9, 69), KA_BAND], ids=["wide", "high"])
def test_a_coaxial_thru_needs_no_delay(f):
    error, doubts = coaxial(f, 0, 125)
    assert error < 0.02 and doubts == []


def test_a_kit_without_a_delay_yields_to_a_straight_phase():
    error, (doubt,) = coaxial(KA_BAND, 0, 15)
    assert error < 0.02 and "a delay that the kit does not give" in doubt


@pytest.mark.parametrize("true_ps", [47, 77])
def test_a_coaxial_kit_that_fits_with_the_wrong_sign_yields_with_a_warning(true_ps):
    error, (doubt,) = coaxial(KA_BAND, 62, true_ps)
    assert error < 0.02 and "the solution that fits at 0 Hz was taken" in doubt


def test_a_kit_of_data_is_never_overruled_where_it_fits():
    """An inverting thru, which is as straight as a line."""
    t = -np.exp(-2j * np.pi * KA_BAND * 77e-12)
    kit = kit_of({"data": "t.s2p"}, {"t.s2p": two_port(KA_BAND, 0, t, t, 0)})
    bench = Bench(KA_BAND, 7, noise=3e-4)
    assert device_error(calibrated(bench, kit, "solr"), bench).max() < 0.02


def test_solr_names_a_swap_on_one_port():
    bench, kit = Bench(np.linspace(1e9, 20e9, 21), 8, noise=3e-4), kit_of({"delay": "50 ps"})
    raw = readings(bench, kit, "solr")
    raw |= {"open": bench.measure_pair(1, -1), "short": bench.measure_pair(-1, 1)}
    cal = vnacal.solve(kit, raw, "solr", switch_terms=bench.switch_terms)
    assert codes(cal)[-1] == "open-short-swapped"

"""Each slip, on benches whose standards differ from their kit. benchmarks/checks.py tries more."""

import re

import numpy as np
import pytest

import vnacal
from support.findings import SLIPS, about, stops
from support.flawed import (
    FlawedBench,
    coax_kit,
    kit_of,
    random_bench,
    switch_corrected,
    wafer_kit,
    waveguide_kit,
)
from support.methods import codes, found
from support.synthetic import network
from vnacal.engine.methods.table import METHODS
from vnacal_drivers.sim.parts import Line, Load, Open, Table

F = np.linspace(1e9, 50e9, 41)
COAX_F = np.linspace(0.1e9, 26.5e9, 41)
TWO_PORT = [name for name in METHODS if name not in ("sol", "one-path")]
TWO_REFLECTS = ["lrrm", "lrrm-auto", "solt", "solr", "16-term"]
SWITCHED = [name for name, method in METHODS.items() if method.uses_switch_terms]
SWAP = {"open": ("short",), "short": ("open",), "open+match": ("short", "match")}


def wafer(**options):
    return FlawedBench(wafer_kit(), F, **options)


def solve(bench, method, instead=None, kit=None, **options):
    raw, terms = bench.readings(method, **instead or {})
    return vnacal.solve(kit or bench.kit, raw, method, switch_terms=terms, **options)


def error(bench, cal):
    return abs(cal.apply(bench.measure("transistor")[0]).s - bench.truth)


@pytest.mark.parametrize("method", METHODS)
def test_good_benches_are_not_stopped(method):
    for seed in range(6):
        cal = solve(random_bench(seed, method), method)
        assert SLIPS.isdisjoint(codes(cal))


@pytest.mark.parametrize("method", TWO_REFLECTS)
@pytest.mark.parametrize(
    ("kit", "f"), [(wafer_kit(), F), (waveguide_kit(), np.linspace(26.5e9, 40e9, 21))]
)
def test_a_swapped_open_and_short_stops(method, kit, f):
    bench = FlawedBench(kit, f)
    assert solve(bench, method).figures["swap_excluded"] is True
    with stops("open-short-swapped", standards=("open", "short")):
        solve(bench, method, SWAP)
    overruled = solve(bench, method, SWAP, check=False)
    assert codes(overruled)[0] == "open-short-swapped"
    assert overruled.figures["swap_excluded"] is False


def test_the_swap_shows_beside_a_load_that_is_far_from_the_kits():
    with stops("open-short-swapped"):
        solve(wafer(), "lrrm", SWAP | {"match": (Load(l_h=37e-12),)})


@pytest.mark.parametrize("method", ["lrm", "trl", "mtrl"])
def test_an_open_in_place_of_the_one_reflect(method):
    bench = wafer()
    assert solve(bench, method).figures["swap_excluded"] is True
    cal = solve(bench, method, SWAP)
    assert codes(cal)[0] == "open-short-swapped" and cal.figures["swap_excluded"] is False
    raw, terms = bench.readings(method, **SWAP)
    raw["open"] = bench.measure("short")[0]
    with stops("open-short-swapped"):
        vnacal.solve(bench.kit, raw, method, switch_terms=terms)


@pytest.mark.parametrize(
    ("method", "kit", "f"),
    [
        ("lrrm", coax_kit(), COAX_F),
        ("solt", vnacal.load_kit("ideal"), F),
        ("lrrm", vnacal.load_kit("ggb-cs5"), F),
        ("lrrm", wafer_kit(), F / 100),
        ("sol", wafer_kit(), F),
    ],
)
@pytest.mark.parametrize("instead", [{}, SWAP])
def test_where_the_kit_cannot_tell_a_plain_note_says_so(method, kit, f, instead):
    cal = solve(FlawedBench(kit, f), method, instead)
    assert cal.figures["swap_excluded"] is False
    assert "cannot show a swap" in dict(cal.describe())["Open and short"]
    assert "open-short-swapped" not in codes(cal)


@pytest.mark.parametrize("z0_ohm", [12, 25, 100, 200])
def test_solr_does_not_stop_a_mismatched_thru_as_a_swap(z0_ohm):
    bench = wafer(flaws=0)
    cal = solve(bench, "solr", {"thru": (Line(delay_s=0.3e-12, z0_ohm=z0_ohm),)})
    assert error(bench, cal).max() < 0.03


@pytest.mark.parametrize("method", TWO_PORT)
@pytest.mark.parametrize(("kit", "f"), [(wafer_kit(), F), (coax_kit(77), COAX_F)])
def test_a_transistor_or_an_attenuator_as_the_thru(method, kit, f):
    bench = FlawedBench(kit, f)
    with stops("thru-not-reciprocal", standards=("thru",)):
        solve(bench, method, {"thru": ("transistor",)})
    if method != "solr":
        with stops("thru-too-lossy", standards=("thru",)) as raised:
            solve(bench, method, {"thru": ("attenuator",)})
        assert raised.value.findings[0].values["excess_loss_db"] == pytest.approx(20, abs=1.5)


def test_a_3_db_pad_as_the_thru():
    pad = Table(f_hz=[1e9], s=[[[0, 0.708], [0.708, 0]]])
    with stops("thru-too-lossy", values={"excess_loss_db": pytest.approx(3, abs=0.5)}):
        solve(wafer(), "lrrm", {"thru": (pad,)})


@pytest.mark.parametrize("method", TWO_PORT)
def test_attenuated_receivers_are_no_transistor(method):
    """Both of port 1's read 20 dB low, as for a power amplifier."""
    bench = wafer()
    raw, terms = bench.readings(method)
    raw = {name: network(F, x.s * np.array([[1, 0.1], [10, 1]])) for name, x in raw.items()}
    cal = vnacal.solve(bench.kit, raw, method, switch_terms=terms)
    assert "thru-not-reciprocal" not in codes(cal)


@pytest.mark.parametrize("thru", ["attenuator", Line(delay_s=125e-12)])
@pytest.mark.parametrize("f", [np.linspace(1.6e9, 10e9, 81), COAX_F])
def test_solr_needs_nothing_of_the_kits_thru(thru, f):
    bench = FlawedBench(coax_kit(), f, noise=3e-5)
    assert error(bench, solve(bench, "solr", {"thru": (thru,)})).max() < 0.1


def test_a_delay_that_the_kit_lacks_is_no_lifted_probe():
    bench = FlawedBench(coax_kit(), np.linspace(1.2e9, 10e9, 81))
    cal = solve(bench, "lrrm", {"thru": (Line(delay_s=125e-12),)})
    assert not {"ports-opposite", "load-reflects"} & set(codes(cal))


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto", "solt", "solr"])
def test_a_probe_in_the_air_where_the_kits_open_is_a_pair_of_pads(method):
    bench = FlawedBench(wafer_kit(1, 6.5, 12.9), F)
    with stops("reflects-alike", standards=("short", "open"), port=1):
        solve(bench, method, {"short": (Open(c_f=-9.7e-15), "short")})


@pytest.mark.parametrize("method", SWITCHED)
def test_switch_terms_exchanged_or_applied_twice_stop(method):
    bench = wafer()
    raw, terms = bench.readings(method)
    with stops("switch-terms-swapped"):
        vnacal.solve(bench.kit, raw, method, switch_terms=terms[::-1])
    with stops("switch-terms-applied-twice"):
        vnacal.solve(bench.kit, switch_corrected(raw, terms), method, switch_terms=terms)


def test_the_second_load_proves_exchanged_switch_terms_whatever_the_kit_says():
    bench = FlawedBench(wafer_kit(10), F)
    raw, terms = bench.readings("lrrm", match=(Load(l_h=120e-12),) * 2)
    kit = vnacal.load_kit("ideal")
    with stops("switch-terms-swapped", match="the two ports' loads differ"):
        vnacal.solve(kit, raw, switch_terms=terms[::-1])


def test_the_second_load_is_a_witness_only_if_there_is_one():
    bench = wafer()
    assert solve(bench, "lrrm", {"match": ("match", "air")}).warnings == []
    (finding,) = solve(bench, "lrrm", {"match": ("match", Load(r_ohm=65))}).findings
    assert about(finding) == ("ports-differ", ("match",), None)
    assert 0.1 < finding.values["worst"] < 0.2


@pytest.mark.parametrize("method", ["lrm", "solr"])
def test_gain_in_the_corrected_standards_is_told(method):
    bench = FlawedBench(wafer_kit(5), F)
    assert "standard-has-gain" not in codes(solve(bench, method))
    poor = Load(l_h=60e-12)
    cal = solve(bench, method, {"match": (poor, poor)})
    assert 1 < found(cal, "standard-has-gain").values["worst"] < 2


def test_the_gain_is_that_of_the_corrected_standard():
    bench = FlawedBench(wafer_kit(5), F)
    raw, terms = bench.readings("solr", match=(Load(l_h=60e-12),) * 2)
    cal = vnacal.solve(bench.kit, raw, "solr", switch_terms=terms)
    largest = np.linalg.svd(cal.apply(raw["thru"]).s, compute_uv=False).max()
    assert about(cal.findings[0]) == ("standard-has-gain", ("thru",), None)
    assert cal.findings[0].values == {"worst": pytest.approx(largest)}


@pytest.mark.parametrize("method", ["lrrm", "trl", "mtrl"])
def test_a_line_that_comes_out_unreciprocal(method):
    bench = wafer()
    raw, terms = bench.readings(method)
    raw["long"] = network(F, bench.measure("long")[0].s * np.array([[1, 1j**0.1], [1j**-0.1, 1]]))
    cal = vnacal.solve(bench.kit, raw, method, switch_terms=terms)
    assert found(cal, "line-not-reciprocal").standards == ("long",)


@pytest.mark.parametrize("method", METHODS)
def test_a_padded_port_is_named_and_nothing_else_is_blamed(method):
    bench, port = wafer(noise=2e-5), 2 if method in TWO_PORT else 1
    bench.put_before(port, s21=10 ** (-30 / 20))
    first, *others = solve(bench, method).findings
    assert (first.code, first.port, first.band_hz) == ("weak-port", port, (1e9, 50e9))
    assert not re.search(
        "'thru'|kit says|kit's definitions|matched lines", " ".join(map(str, others))
    )


@pytest.mark.parametrize("method", ["lrrm", "solt", "lrm"])
@pytest.mark.parametrize("noise", [1e-5, 4e-5])
def test_the_noise_to_expect_is_about_that_of_the_results(method, noise):
    bench = wafer(noise=noise, flaws=0)
    bench.put_before(2, s21=10 ** (-30 / 20))
    cal = solve(bench, method)
    told = found(cal, "weak-port").values["noise_rms"]
    assert 0.5 < told / np.sqrt(np.mean(error(bench, cal)[:, 1, 1] ** 2)) < 2


def test_a_broken_centre_contact_is_named_with_its_band():
    bench = FlawedBench(coax_kit(), np.linspace(0.1e9, 26.5e9, 101))
    gap = 1 / (2j * np.pi * bench.f * 30e-15)
    bench.put_before(1, gap / (gap + 100), 100 / (gap + 100), gap / (gap + 100))
    first = solve(bench, "solt", check=False).findings[0]
    assert (first.code, first.port, first.band_hz[0]) == ("weak-port", 1, 100e6)
    assert re.search(r"at 100 MHz to \d\.\d+ GHz", first.text)


def test_a_port_that_sees_nothing_stops_and_a_quiet_lossy_one_passes():
    bench = wafer()
    bench.put_before(2, s21=1e-3)
    with stops("dead-port", port=2):
        solve(bench, "lrrm")
    bench = wafer(noise=1e-6)
    bench.put_before(2, s21=0.1)
    assert solve(bench, "solt").warnings == []


@pytest.mark.parametrize("method", ["solt", "solr"])
def test_a_kit_with_other_standards_on_each_port(method):
    kit = kit_of(
        {
            "thru": {"type": "line", "delay": "1 ps"},
            "open1": {"type": "open", "port": 1, "c": "-9.7 fF"},
            "open2": {"type": "open", "port": 2, "c": "-15 fF"},
            "short1": {"type": "short", "port": 1, "l": "5 pH"},
            "short2": {"type": "short", "port": 2, "l": "12 pH"},
            "match1": {"type": "load", "port": 1, "r": 50},
            "match2": {"type": "load", "port": 2, "r": 50, "l": "40 pH"},
        }
    )
    bench = FlawedBench(kit, F, flaws=0.3)
    cal = solve(bench, method)
    assert cal.figures["swap_excluded"] and not cal.warnings
    swapped = {"open1+open2": ("short1", "short2"), "short1+short2": ("open1", "open2")}
    with stops("open-short-swapped", standards=tuple(swapped)):
        solve(bench, method, swapped)


@pytest.mark.parametrize("method", ["sol", "solt", "solr"])
def test_a_kit_of_three_shorts(method):
    offsets = {"short": "1 ps", "offset_short1": "5 ps", "offset_short2": "9 ps"}
    shorts = {name: {"type": "short", "offset": {"delay": x}} for name, x in offsets.items()}
    kit = kit_of({"thru": {"type": "line", "delay": 0}, **shorts})
    bench = FlawedBench(kit, np.linspace(30e9, 45e9, 31), flaws=0.3, noise=3e-6)
    assert solve(bench, method).warnings == []
    bench.put_before(1, s21=10 ** (-36 / 20))
    first = solve(bench, method).findings[0]
    assert (first.code, first.port) == ("weak-port", 1)

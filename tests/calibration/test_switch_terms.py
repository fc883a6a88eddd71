"""Switch terms without a fourth receiver, from files."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

import vnacal
from support.findings import stops
from support.lrrm_real import coax
from support.methods import codes, found
from support.real_sets import read, zva
from support.synthetic import Bench, amplifier, delayed, network, two_port
from vnacal import CheckError, InputError
from vnacal.findings import Finding, option

F = np.linspace(1e9, 11e9, 101)
KIT = vnacal.load_kit("iss-101-190")


def standards(bench):
    def defined(name):
        return KIT.evaluate(name, bench.f).s

    pairs = {name: bench.measure_pair(defined(name)) for name in ("open", "short", "match")}
    return {"thru": bench.measure(network(bench.f, defined("thru"))), **pairs}


def line(f, delay_s):
    return two_port(f, s21=delayed(f, delay_s), s12=delayed(f, delay_s))


def devices(bench, count=3):
    f = bench.f
    pad = two_port(f, 0.45, 0.36, 0.36, 0.09)
    every = [line(f, 1e-12), pad, pad.flipped(), two_port(f, -0.5, 0.5, 0.5, -0.5)]
    return [bench.measure(device) for device in every[:count]]


def term_errors(cal, bench):
    return abs(np.array(cal.switch_terms) - [term.s[:, 0, 0] for term in bench.switch_terms])


def stated_errors(cal):
    return np.array([cal.traces[f"{way}_switch_term_error"] for way in ("forward", "reverse")])


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_solt_route_agrees_with_scikit_rf():
    bench = Bench(F, noise=1e-3)
    solt = vnacal.solve(KIT, standards(bench), "solt")
    cal = vnacal.solve(KIT, standards(bench), switch_terms=solt)
    theirs = skrf.calibration.convert_12term_2_8term(solt.twelve_terms())
    expected = theirs["forward switch term"], theirs["reverse switch term"]
    np.testing.assert_allclose(cal.switch_terms, expected, atol=1e-12)
    assert term_errors(cal, bench).max() < 0.02


def test_the_reciprocal_route_agrees_with_scikit_rf():
    bench = Bench(F, noise=3e-4)
    raw = devices(bench)
    cal = vnacal.solve(KIT, standards(bench), switch_terms=raw)
    theirs = [term.s[:, 0, 0] for term in skrf.calibration.compute_switch_terms(raw)]
    np.testing.assert_allclose(cal.switch_terms, theirs, atol=1e-9)


@pytest.mark.parametrize("route", ["solt", "reciprocal"])
def test_exact_readings_give_the_exact_device(route):
    bench = Bench(F)
    raw = standards(bench)
    source = vnacal.solve(KIT, raw, "solt") if route == "solt" else devices(bench, 4)
    cal = vnacal.solve(KIT, raw, switch_terms=source)
    assert term_errors(cal, bench).max() < 1e-9
    assert abs(cal.apply(bench.measure(amplifier(F))).s - amplifier(F).s).max() < 1e-5
    assert cal.summary()["switch_terms"]["route"] == route


@pytest.mark.parametrize(("count", "stated"), [(3, False), (3, True), (4, False)])
@pytest.mark.parametrize("noise", [3e-5, 4e-4])
def test_the_stated_error_is_the_true_one(count, stated, noise):
    bench = Bench(F, seed=count, noise=noise)
    cal = vnacal.solve(
        KIT, standards(bench), switch_terms=devices(bench, count), noise=noise if stated else None
    )
    assert 0.7 < rms(term_errors(cal, bench)) / rms(stated_errors(cal)) < 1.4


@pytest.mark.parametrize("noise", [0, 1e-5, 1e-3])
@pytest.mark.parametrize("count", [3, 5])
def test_matched_lines_are_refused_by_name(noise, count):
    bench = Bench(F, noise=noise)
    lines = {f"L{n}": bench.measure(line(F, 7e-12 * n**1.5)) for n in range(count)}
    with stops("switch-terms-undetermined", standards=tuple(reversed(lines)), band_hz=None):
        vnacal.solve(KIT, standards(bench), switch_terms=lines, check=False)


@pytest.mark.parametrize(
    ("noise", "reflection", "poor"),
    [(1e-4, 0.45, False), (1.2e-3, 0.45, True), (1.5e-4, 0.06, True)],
)
def test_the_receivers_ripple_is_not_taken_for_noise(noise, reflection, poor):
    bench = Bench(F, noise=noise)
    bench.left.s[:, 1, 0] *= 1 + 0.2 * delayed(F, 4.3e-9)
    pad = two_port(F, reflection, 0.4, 0.4, 0)
    raw = [bench.measure(device) for device in (line(F, 40e-12), pad, pad.flipped())]
    cal = vnacal.solve(KIT, standards(bench), switch_terms=raw, check=False)
    assert 0.7 < rms(term_errors(cal, bench)) / rms(stated_errors(cal)) < 1.5
    assert ("switch-terms-uncertain" in codes(cal)) == poor


def test_the_devices_of_the_methods_paper(real_data):
    kit, raw, measured = zva(real_data)
    pads = read(real_data / "zva-switch-terms", {x: x for x in ("series_shunt", "shunt_series")})
    given = pads | {"line": raw["line_50_0mm"]}
    cal = vnacal.solve(kit, raw, "mtrl", switch_terms=given, stop_hz=14e9)
    apart = abs(np.array(cal.switch_terms) - [term.s[: len(cal.f), 0, 0] for term in measured])
    assert np.median(apart) < 0.003
    assert 0.5 < np.median(stated_errors(cal)) / np.median(apart) < 2
    lines = [raw[name] for name in ("thru", "line_10_0mm", "line_50_0mm")]
    with stops("switch-terms-undetermined"):
        vnacal.solve(kit, raw, "mtrl", switch_terms=lines, stop_hz=14e9)


def test_real_matched_lines_are_refused(real_data):
    folder = real_data / "onwafer-150g"
    lines = {path.stem: vnacal.read_network(path) for path in folder.glob("MPI_line*")}
    raw = standards(Bench(lines["MPI_line_0200u"].f[:200]))
    with stops("switch-terms-undetermined"):
        vnacal.solve(KIT, raw, switch_terms=lines)


def test_a_band_in_which_the_devices_are_alike_is_named():
    bench = Bench(F, noise=1e-4)
    pad = two_port(F, 0.45 * (F > 2e9), 0.5, 0.5, 0)
    raw = [bench.measure(device) for device in (line(F, 1e-12), pad, pad.flipped())]
    with stops("switch-terms-undetermined", band_hz=(1e9, 2e9)):
        vnacal.solve(KIT, standards(bench), switch_terms=raw)
    cal = vnacal.solve(KIT, standards(bench), switch_terms=raw, start_hz=2.1e9)
    assert cal.figures["switch_terms"]["error_max"] < 0.01


@pytest.mark.parametrize(
    ("wrong", "kind", "code", "words"),
    [
        (
            lambda bench, _: bench.measure(amplifier(F)),
            CheckError,
            "device-not-reciprocal",
            "^'device 4'",
        ),
        (lambda bench, _: bench.measure_pair(1), CheckError, "no-transmission", "^'device 4'"),
        (lambda _, good: good[0].s11, InputError, "bad-input", "'device 4' is a one-port"),
        (lambda _, good: good[0].copy(), InputError, "same-reading", "^'device 4'.*'device 1'"),
        (lambda _, good: good[0][::2], InputError, "grid-differs", None),
        (lambda *_: "a.s2p", InputError, "bad-input", "read_network"),
    ],
)
def test_a_wrong_device_is_named(wrong, kind, code, words):
    bench = Bench(F, noise=1e-4)
    good = devices(bench)
    with stops(code, kind, words):
        vnacal.solve(KIT, standards(bench), switch_terms=[*good, wrong(bench, good)])


def test_a_slightly_one_way_device_shows_in_the_stated_error():
    bench = Bench(F, noise=1e-5)
    raw = devices(bench, 4)
    raw[1].s[:, 1, 0] *= 1.005
    cal = vnacal.solve(KIT, standards(bench), switch_terms=raw)
    assert rms(stated_errors(cal)) > rms(term_errors(cal, bench)) / 3 > 1e-3


def test_terms_are_interpolated_but_never_guessed():
    def solt(f):
        return vnacal.solve(KIT, standards(Bench(f)), "solt")

    bench = Bench(np.linspace(1e9, 11e9, 37))
    cal = vnacal.solve(KIT, standards(bench), switch_terms=solt(F))
    assert term_errors(cal, bench).max() < 1e-6
    for f, words in ((F[::20], "too coarse"), (F[:60], "never extrapolates")):
        with pytest.raises(InputError, match=words):
            vnacal.solve(KIT, standards(bench), switch_terms=solt(f))


@pytest.mark.parametrize("method", ["sol", "lrrm"])
def test_a_calibration_without_terms_gives_none(method):
    raw = standards(Bench(F, switch=0))
    with pytest.raises(InputError, match="holds no switch terms"):
        vnacal.solve(KIT, raw, switch_terms=vnacal.solve(KIT, raw, method))


def test_the_error_is_stored_solved_again_and_in_the_budget(tmp_path):
    bench = Bench(F, noise=1e-5)
    raw = standards(bench)
    bench.noise = 4e-4
    vnacal.solve(KIT, raw, switch_terms=devices(bench)).save(tmp_path / "a.cal")
    cal = vnacal.solve_again(vnacal.load_calibration(tmp_path / "a.cal"), "solr", start_hz=2e9)
    assert "reciprocal devices" in dict(cal.describe())["Switch terms"]

    bench.noise = 0
    device = bench.measure(amplifier(F))[10:]
    exact = vnacal.solve(KIT, raw, "solr", switch_terms=bench.switch_terms, start_hz=2e9)
    moved = abs(cal.apply(device).s - exact.apply(device).s)
    result = cal.uncertainty(device)
    variance = (abs(result._changes["switch terms"]) ** 2).sum(axis=0)
    assert 0.6 < rms(moved) / np.sqrt(variance.mean()) < 1.6
    assert any("of the switch terms" in source for source in result.missing)


def test_real_coax_by_the_solt_route(real_data):
    known = coax(real_data, "characterised").cut(stop_hz=40e9)
    solt = vnacal.solve(known.kit, known.raw, "solt")
    case = replace(coax(real_data, "known-load").cut(stop_hz=40e9), switch_terms=solt)
    cal = case.solve()
    apart = abs(np.array(cal.switch_terms) - [term.s[:, 0, 0] for term in known.switch_terms])
    assert np.median(apart) < 0.01
    assert np.mean(apart < 2 * stated_errors(cal)) > 0.98  # as of a complex normal error
    assert rms(stated_errors(cal)) < 1.5 * rms(apart)
    assert not cal.findings
    assert case.errors(cal.apply)[1] < 0.01


def test_a_solt_with_a_wrong_short_gives_terms_that_are_called_poor():
    bench = Bench(F, noise=1e-4)
    raw = standards(bench)
    short = bench.measure_pair(KIT.evaluate("short", F).s * delayed(F, 1.2e-12))
    solt = vnacal.solve(KIT, raw | {"short": short}, "solt")
    cal = vnacal.solve(KIT, raw, switch_terms=solt)
    assert 0.7 < rms(term_errors(cal, bench)) / rms(stated_errors(cal)) < 1.4
    assert found(cal, "switch-terms-uncertain").values["error_rms"] > 0.03


def test_a_warning_of_the_solt_stays_with_its_terms_through_a_file(tmp_path):
    bench = Bench(F)
    doubt = Finding("thru-misfit", f"see {option('noise')}", ("thru",))
    solt = replace(vnacal.solve(KIT, standards(bench), "solt"), findings=(doubt,))
    vnacal.solve(KIT, standards(bench), switch_terms=solt).save(tmp_path / "a.cal")
    again = vnacal.solve_again(vnacal.load_calibration(tmp_path / "a.cal"))
    kept = found(again, "switch-terms-source")
    assert kept.values == {"code": "thru-misfit"} and kept.words.endswith(doubt.words)
    assert again.summary()["switch_terms"]["findings"] == [kept.summary()]

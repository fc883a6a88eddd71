"""What every method in the table must do: hide a device, calibrate, recover it."""

import ast
import warnings
from pathlib import Path

import numpy as np
import pytest
import skrf
import yaml

import vnacal
from support.findings import stops
from support.methods import (
    CrosstalkBench,
    F,
    PerfectBench,
    calibrated,
    codes,
    device_error,
    make_kit,
    readings,
)
from support.synthetic import Bench, amplifier, network
from vnacal.engine.figures import Figures, Traces
from vnacal.engine.methods.table import METHODS

KIT = make_kit()
every_method = pytest.mark.parametrize("method", METHODS)


def bench_for(method, seed):
    return CrosstalkBench(F, seed) if method == "16-term" else Bench(F, seed)


@every_method
@pytest.mark.parametrize("seed", [1, 2])
def test_recovers_a_device_at_the_probe_tips_after_saving(method, seed, tmp_path):
    bench = bench_for(method, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        calibrated(bench, KIT, method).save(tmp_path / "bench.cal")
    cal = vnacal.load_calibration(tmp_path / "bench.cal")
    assert device_error(cal, bench).max() < 1e-6
    assert "50 ohm" in cal.reference_impedance
    assert set(codes(cal)) <= ({"singular-band"} if METHODS[method].lines_set_impedance else set())


@every_method
def test_the_summary_holds_plain_values_only(method):
    summary = calibrated(bench_for(method, 1), KIT, method).summary()
    assert yaml.safe_load(yaml.safe_dump(summary))["method"] == method


@every_method
def test_solves_perfect_data(method):
    bench = PerfectBench(F)
    assert device_error(calibrated(bench, KIT, method), bench).max() < 1e-6


@every_method
def test_the_table_names_the_model_that_the_solver_gives(method):
    assert calibrated(PerfectBench(F), KIT, method).terms.model == METHODS[method].model


def lines_that_test_a_name(source):
    """An error model and a source of switch terms may be called as a method is."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare):
            parts = [node]
        elif isinstance(node, ast.Match):
            parts = [node.subject, *(case.pattern for case in node.cases)]
        else:
            continue
        inside = [each for part in parts for each in ast.walk(part)]
        has_name = any(getattr(each, "value", None) in METHODS for each in inside)
        if has_name and not any(getattr(each, "attr", "") in ("model", "route") for each in inside):
            yield node.lineno


def test_only_the_table_knows_the_methods_by_name():
    sample = 'a == "trl"\na in ("sol", b)\na.model == "16-term"\nmatch a:\n  case "lrm": pass'
    assert sorted(lines_that_test_a_name(sample)) == [1, 2, 4]
    package = Path(vnacal.__file__).parent
    sources = {path: path.read_text(encoding="utf-8") for path in package.rglob("*.py")}
    assert [
        f"{path.relative_to(package)}:{line}"
        for path, source in sources.items()
        if any(f'"{name}"' in source for name in METHODS)
        for line in lines_that_test_a_name(source)
    ] == []


@every_method
def test_refers_results_to_the_kits_impedance(method):
    lines = {
        name: {"type": "line", "delay": delay, "z0": 75}
        for name, delay in (("thru", "1.5 ps"), ("line1", "11 ps"), ("line2", "40 ps"))
    }
    kit = make_kit({"z0": 75}, match={"type": "load", "r": 70}, **lines)
    bench = bench_for(method, 3)
    cal = calibrated(bench, kit, method)
    assert device_error(cal, bench).max() < 1e-6
    assert "75 ohm" in cal.reference_impedance


@every_method
@pytest.mark.parametrize("point", [0, 9])
def test_one_corrupt_point_leaves_the_others_unchanged(method, point):
    bench = bench_for(method, 4)
    sound = readings(bench, KIT, method)
    for name in [name for name in ("thru", "line1", "short") if name in sound]:
        s = sound[name].s.copy()
        s[point] = [[0.4 - 0.3j, -0.2 + 0.5j], [0.6j, -0.5]]
        raw = sound | {name: network(F, s)}
        cal = vnacal.solve(KIT, raw, method, switch_terms=bench.switch_terms, check=False)
        assert np.delete(device_error(cal, bench), point).max() < 1e-5, name


@every_method
def test_calibrates_the_simulated_analyzer(method, tmp_path):
    resource = "sim?crosstalk=0.03" if method == "16-term" else "sim"
    with vnacal.connect(resource) as vna:
        sweep = vnacal.Sweep(6e9, 40e9, 51)
        vnacal.calibrate(vna, KIT, method, sweep=sweep, out=tmp_path / "sim.cal")
        cal = vnacal.load_calibration(tmp_path / "sim.cal")
        vna.bench.connect("air" if method in ("sol", "one-path") else "transistor")
        measured = vnacal.measure(vna, cal, port=1 if cal.one_path else None).s
        size = measured.shape[1]
        assert abs(measured - vna.bench.truth(cal.f)[:, :size, :size]).max() < 0.02


@every_method
def test_twelve_terms_correct_alike_in_scikit_rf_or_are_refused(method):
    bench = bench_for(method, 5)
    cal = calibrated(bench, KIT, method)
    if method in ("sol", "one-path", "16-term"):
        with pytest.raises(vnacal.InputError, match="12 terms"):
            cal.twelve_terms()
        return
    device = amplifier(F)
    other = skrf.calibration.TwelveTerm.from_coefs(device.frequency, cal.twelve_terms(), n_thrus=1)
    assert abs(other.apply_cal(bench.measure(device)).s - device.s).max() < 1e-6


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto", "lrm", "sol", "solr"])
def test_stored_readings_solve_again_by_another_method(method):
    bench = Bench(F, 6)
    again = vnacal.solve_again(calibrated(bench, KIT, "solt"), method)
    assert again.method == method
    assert device_error(again, bench).max() < 1e-6


@pytest.mark.parametrize(
    ("method", "dropped", "named"),
    [
        ("sol", ["match"], "'load'"),
        ("solt", ["open"], "'open'"),
        ("solr", ["thru", "line1", "line2"], "'line'"),
        ("lrm", ["open", "short"], "'short' or 'open'"),
        ("trl", ["line1", "line2"], "second standard of type 'line'"),
        ("mtrl", ["line1", "line2"], "second standard of type 'line'"),
        ("16-term", ["short"], "'short'"),
    ],
)
def test_a_kit_that_lacks_a_standard_is_told_which(method, dropped, named):
    kit = make_kit(**dict.fromkeys(dropped))
    with stops("kit-lacks-standard", vnacal.InputError, f"{method} needs .*{named}"):
        calibrated(Bench(F), kit, method)


@pytest.mark.parametrize("method", ["solt", "solr", "one-path", "lrm", "trl", "mtrl", "16-term"])
def test_a_dead_point_is_refused_by_its_frequency(method):
    bench = Bench(F, 7)
    raw = readings(bench, KIT, method)
    raw["thru"].s[0] = 0
    with stops("zero-transmission", standards=("thru",), band_hz=(2e9, 2e9)):
        vnacal.solve(KIT, raw, method, switch_terms=bench.switch_terms, check=False)


@pytest.mark.parametrize("method", ["solt", "solr"])
def test_a_refusal_names_the_connections_and_not_their_standards(method):
    opens = {f"open{port}": {"type": "open", "port": port} for port in (1, 2)}
    bench, kit = Bench(F, 7), make_kit(open=None, **opens)
    raw = readings(bench, kit, method)
    raw["open1+open2"].s[3, 1, 1] = raw["short"].s[3, 1, 1]
    with stops("no-solution", port=2, standards=("open1+open2", "short")):
        vnacal.solve(kit, raw, method, switch_terms=bench.switch_terms, check=False)


@every_method
def test_every_figure_and_trace_has_a_type(method):
    options = {"line_impedance": "load"} if METHODS[method].lines_set_impedance else {}
    cal = calibrated(PerfectBench(F), KIT, method, **options)
    assert set(cal.figures) <= set(Figures.__annotations__)
    assert set(cal.traces) <= set(Traces.__annotations__)


@pytest.mark.parametrize("method", ["sol", "solt", "solr", "lrm", "trl", "mtrl", "16-term"])
def test_solves_a_single_frequency(method):
    bench = Bench(np.array([20e9]), 8)
    assert device_error(calibrated(bench, KIT, method), bench).max() < 1e-6

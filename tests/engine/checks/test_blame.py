"""The right thing is blamed, on benches that scikit-rf computes."""

import numpy as np
import pytest

import vnacal
from support.findings import about
from support.methods import calibrated, codes, device_error, make_kit, readings
from support.synthetic import Bench, two_port
from vnacal.findings import Finding

F = np.linspace(1e9, 40e9, 41)


def padded(f, seed, noise, s21=0.03):
    bench = Bench(f, seed, noise=noise)
    bench.right = two_port(f, s21=s21, s12=s21) ** bench.right
    return bench


@pytest.mark.parametrize(
    ("method", "code"),
    [
        ("solt", "thru-misfit"),
        ("16-term", "standards-misfit"),
        ("lrrm", "reflect-magnitude"),
        ("lrrm-auto", "reflects-disagree"),
    ],
)
def test_a_misfit_is_told_unless_a_weak_port_explains_it(method, code):
    def solved(bench):
        raw = readings(bench, make_kit(), method) | {"open": bench.measure_pair(0.6)}
        terms = bench.switch_terms
        return vnacal.solve(make_kit(), raw, method, switch_terms=terms, check=False)

    strong, weak = solved(Bench(F, 1)), solved(padded(F, 1, 3e-5))
    assert code in codes(strong) and {type(each) for each in strong.findings} == {Finding}
    assert (weak.findings[0].code, weak.findings[0].port) == ("weak-port", 2) and code not in codes(
        weak
    )


def test_a_weak_ports_noise_is_not_taken_for_the_loads_inductance():
    ideal = {kind: {"type": kind} for kind in ("open", "short")}
    kit = make_kit(thru={"type": "line", "delay": 0}, match={"type": "load"}, **ideal)
    for seed in range(4):
        bench = padded(np.linspace(0.1e9, 6e9, 41), seed, 3e-5)
        cal = calibrated(bench, kit, "lrrm-auto")
        assert cal.figures["load_inductance_h"] == 0
        assert (cal.findings[0].code, cal.findings[0].port) == ("weak-port", 2)
        assert np.median(device_error(cal, bench)) < 0.2


@pytest.mark.parametrize(("s21", "has_transmission"), [(0.17, True), (0.1, False)])
def test_a_well_matched_pad_does_not_make_the_load_a_thru(s21, has_transmission):
    bench, kit = padded(F / 40, 1, 1e-6, s21), make_kit()
    raw = readings(bench, kit, "solt")
    if not has_transmission:
        load = raw.pop("match")
        raw |= {"match@1": load.s11, "match@2": load.s22}
    assert device_error(vnacal.solve(kit, raw, "solt"), bench).max() < 0.01


def test_lrm_tells_of_an_open_for_one_load_in_a_short_sweep():
    bench, kit = Bench(F[::4], 2, noise=3e-4), make_kit()
    raw = readings(bench, kit, "lrm") | {"match": bench.measure_pair(0, 1)}
    cal = vnacal.solve(kit, raw, "lrm", switch_terms=bench.switch_terms)
    assert about(cal.findings[0]) == ("load-reflects", ("match", "short"), 2)

"""Data without switch terms: said to need none, and shown to need them."""

import numpy as np
import pytest

import vnacal
from support.findings import stops
from support.methods import codes
from support.synthetic import Bench, network

F = np.linspace(1e9, 40e9, 101)
KIT = vnacal.load_kit("iss-101-190")


def standards(bench, comments=""):
    defined = {name: KIT.evaluate(name, bench.f).s for name in ("thru", "open", "short", "match")}
    raw = {"thru": bench.measure(network(bench.f, defined.pop("thru")))}
    raw["thru"].comments = comments
    return raw | {name: bench.measure_pair(s) for name, s in defined.items()}


def test_none_is_kept_until_terms_are_given(cli, tmp_path):
    bench = Bench(F, switch=0, noise=1e-4)
    flags = []
    for name, each in standards(bench).items():
        each.write_touchstone(tmp_path / f"{name}.s2p")
        flags += ["--raw", f"{name}={tmp_path / name}.s2p"]
    first, again = tmp_path / "a.cal", tmp_path / "b.cal"
    cli("solve", "--kit", "iss-101-190", *flags, "--switch-terms", "None", "--out", first)
    cli("solve", "--from", first, "--method", "solr", "--out", again)
    cal = vnacal.load_calibration(again)
    assert (codes(cal), cal.switch_terms, cal.figures["switch_corrected"]) == ([], None, "user")
    assert (
        "switch_corrected" not in vnacal.solve_again(cal, switch_terms=bench.switch_terms).figures
    )


def test_none_dismisses_the_warning_and_changes_no_value():
    cal = vnacal.solve(KIT, standards(Bench(F, switch=0, noise=1e-4)))
    again = vnacal.solve_again(cal, switch_terms="none")
    assert (codes(cal), codes(again), again.id) == (["no-switch-terms"], [], cal.id)
    with stops("bad-input", vnacal.InputError, "'terms.s2p' is not a source"):
        vnacal.solve_again(cal, switch_terms="terms.s2p")


def test_an_analyzers_own_ratios_are_never_switch_corrected():
    with vnacal.connect("sim") as vna:
        sweep = vnacal.Sweep(1e9, 10e9, 11)
        with stops("bad-input", vnacal.InputError, "another program"):
            vnacal.calibrate(vna, KIT, sweep=sweep, switch_terms="none")
        cal = vnacal.calibrate(vna, KIT, sweep=sweep)
    with stops("bad-input", vnacal.InputError, "another program"):
        vnacal.solve_again(cal, switch_terms="none")


@pytest.mark.parametrize(
    ("header", "believed"),
    [
        (" VAR MeasName=S-Parameters (CALIBRATED_DATA) read from VNA", True),
        ("Correction: S11(Full 2 Port(1,2))", True),
        ("Raw data, switch-term corrected", True),
        ("S-parameters corrected for switch terms", True),
        (" VAR MeasName=S-Parameters (RAW_DATA) read from VNA", False),
        ("Correction: S11(Full 1 Port(1))", False),
        ("Not switch corrected", False),
        ("switch_corrected: false", False),
        ("switch terms must be removed", False),
        ("Switch\u00a0terms: removed", True),
        ("PIN switch removed from the fixture", False),
        ("un-corrected for switch terms", False),
        ("switch terms applied: N", False),
        ("switch terms are applied later, by the TRL script", False),
    ],
)
def test_a_header_is_believed(header, believed):
    cal = vnacal.solve(KIT, standards(Bench(F[::10], switch=0), header))
    assert ("no-switch-terms" not in codes(cal)) == believed


@pytest.mark.parametrize("points", [15, 101])
@pytest.mark.parametrize(("terms", "header"), [("none", ""), (None, "switch-corrected")])
def test_the_readings_overrule_what_was_said(points, terms, header):
    raw = standards(Bench(np.linspace(1e9, 67e9, points), noise=1e-4), header)
    assert codes(vnacal.solve(KIT, raw, switch_terms=terms))[0] == "switch-terms-needed"


@pytest.mark.parametrize("seed", range(3))
def test_neither_noise_nor_a_slightly_moved_cable_passes_for_switch_error(seed):
    noisy = standards(Bench(F, seed, switch=0, noise=6e-3))
    bench = Bench(F, seed, switch=0, noise=1e-4)
    before = standards(bench)
    bench.left.s[:, [1, 0], [0, 1]] *= np.exp(1j * np.radians(2) * F / F[-1])[:, None]
    for raw in (noisy, before | {"thru": standards(bench)["thru"]}):
        assert "switch-terms-needed" not in codes(vnacal.solve(KIT, raw, switch_terms="none"))

"""The methods, verification and comparison on other people's measurements."""

import json
import warnings

import numpy as np
import pytest
from skrf.calibration import TUGMultilineTRL, unterminate

import vnacal
from support.methods import codes
from vnacal.engine.checks.deviation import shared_points

LINES = {"thru": 200, "line450": 450, "line900": 900, "line1800": 1800, "line3500": 3500}
BOARD_LINES = {"thru": "0_0", "line500": "0_5", "line4000": "4_0", "line8500": "8_5"}


def solve_coax(folder, method, kit="kit-characterised.yaml", swapped=False):
    raw = {
        f"{name}@{port}": vnacal.read_network(folder / f"raw_{name}_p{port}.s2p")
        for name in ("open", "short", "match")
        for port in (1, 2)
    }
    raw["thru"] = vnacal.read_network(folder / "raw_thru.s2p")
    terms = vnacal.read_network(folder / "raw_switch_terms.s2p")
    terms = (terms.s12, terms.s21) if swapped else (terms.s21, terms.s12)
    return vnacal.solve(vnacal.load_kit(folder / kit), raw, method, switch_terms=terms)


def read_wafer(folder):
    raw = {
        name: vnacal.read_network(folder / f"MPI_line_{um:04}u.s2p") for name, um in LINES.items()
    }
    raw["short"] = vnacal.read_network(folder / "MPI_short.s2p")
    return raw, vnacal.read_network(folder / "VNA_switch_term.s2p")


def solve_wafer(folder, method, corrected=False, **options):
    raw, terms = read_wafer(folder)
    if corrected:
        raw = {name: unterminate(each, terms.s21, terms.s12) for name, each in raw.items()}
    options.setdefault("switch_terms", (terms.s21, terms.s12))
    return vnacal.solve(vnacal.load_kit(folder / "kit.yaml"), raw, method, **options)


@pytest.mark.parametrize(("method", "worst"), [("solr", 0.005), ("solt", 0.005), ("lrm", 0.01)])
def test_the_certified_mismatch(real_data, method, worst):
    folder = real_data / "coax-40g"
    cal, truth = solve_coax(folder, method), vnacal.read_network(folder / "certified_mismatch.s1p")
    ours, theirs = shared_points(cal.f, truth.f)
    assert len(ours) == 81
    assert cal.warnings == []
    for port in (1, 2):
        raw = vnacal.read_network(folder / f"raw_mismatch_p{port}.s2p")
        error = abs(cal.apply(raw, port=port).s[ours] - truth.s[theirs]).max()
        assert error < worst
        assert vnacal.verify(cal, raw, truth, port=port).worst.worst == pytest.approx(error)


def test_solr_finds_the_adapter_and_agrees_with_solt(real_data):
    cal = solve_coax(real_data / "coax-40g", "solr")
    assert cal.figures["thru_delay_s"] == pytest.approx(76.9e-12, abs=0.3e-12)
    assert abs(cal.traces["line"] - cal.kit.evaluate("thru", cal.f).s[:, 1, 0]).max() < 0.03
    assert vnacal.compare(cal, vnacal.solve_again(cal, "solt")).worst < 0.08


@pytest.mark.parametrize("method", ["solr", "lrm", "lrrm"])
def test_swapped_switch_terms_are_noticed_in_coax(real_data, method):
    with pytest.raises(vnacal.CheckError, match="switch terms swapped"):
        solve_coax(real_data / "coax-40g", method, swapped=True)


def test_switch_terms_swapped_or_applied_twice_are_refused_on_wafer(real_data):
    terms = vnacal.read_network(real_data / "onwafer-150g" / "VNA_switch_term.s2p")
    with pytest.raises(vnacal.CheckError, match="swapped"):
        solve_wafer(real_data / "onwafer-150g", "mtrl", switch_terms=(terms.s12, terms.s21))
    with pytest.raises(vnacal.CheckError, match="switch-corrected already"):
        solve_wafer(real_data / "onwafer-150g", "mtrl", corrected=True)


def test_verify_from_files(real_data, cli):
    folder = real_data / "coax-40g"
    solve_coax(folder, "solr").save("coax.cal")
    files = ("--raw", folder / "raw_mismatch_p2.s2p", "--expect", folder / "certified_mismatch.s1p")
    done = cli("verify", "coax.cal", *files, "--port", 2, "--reflection-limit", 0.005, "--json")
    assert (done.exit_code, json.loads(done.stdout)["evidence"]) == (0, "independent")
    on_both = cli("verify", "coax.cal", *files)
    assert on_both.exit_code == 1
    assert "say so with --port 2" in on_both.stdout


def test_multiline_trl_on_wafer(real_data):
    folder = real_data / "onwafer-150g"
    cal = solve_wafer(folder, "mtrl")
    assert cal.figures["eps_eff"] == pytest.approx(5.05, abs=0.05)
    (finding,) = cal.findings
    assert (finding.code, finding.band_hz) == ("singular-band", pytest.approx((0.2e9, 2.2e9)))
    # The short ends 100 degrees from the kit's, where the nearer root is the wrong one.
    assert cal.traces["short"][0].real < -0.99
    assert abs(np.diff(cal.traces["short"])).max() < 0.1

    line = cal.apply(vnacal.read_network(folder / "MPI_line_5250u.s2p")).s
    assert np.linalg.svd(line, compute_uv=False).max() < 1
    assert np.median(abs(line[:, 1, 0] - line[:, 0, 1])) < 0.015
    assert abs(line[:, 1, 0] - line[:, 0, 1]).max() < 0.05
    assert abs(line[:, [0, 1], [0, 1]]).max() < 0.08


def test_multiline_trl_on_wafer_agrees_with_scikit_rf(real_data):
    folder = real_data / "onwafer-150g"
    raw, terms = read_wafer(folder)
    device = vnacal.read_network(folder / "MPI_line_5250u.s2p")
    cal = solve_wafer(folder, "mtrl")
    with warnings.catch_warnings(action="ignore"):
        witness = TUGMultilineTRL(
            [raw[name] for name in LINES],
            [um * 1e-6 for um in LINES.values()],
            5,
            raw["short"],
            -1,
            switch_terms=(terms.s21, terms.s12),
        )
        theirs = witness.apply_cal(device).s
    # It takes the sign nearer -1 at each frequency, which is wrong for part of this band.
    flipped = (witness.apply_cal(raw["short"]).s[:, 0, 0] / cal.traces["short"]).real < 0
    theirs[flipped] *= [[-1, 1], [1, -1]]
    difference = abs(cal.apply(device).s - theirs).max(axis=(1, 2))
    assert not flipped[cal.f < 70e9].any()
    assert np.median(difference) < 2e-4 and difference.max() < 2e-3
    assert abs(cal.traces["gamma_per_m"] / witness.gamma - 1)[cal.f > 2.2e9].max() < 1e-3


def test_radiating_lines_on_a_good_dielectric_get_no_warning_of_its_loss(real_data):
    cal = solve_wafer(real_data / "onwafer-150g", "mtrl", line_impedance="1.49 pF/cm")
    assert len(cal.warnings) == 1
    assert cal.figures["line_z0_ohm"] == pytest.approx(50.3, abs=0.1)


def read_board(folder, *one_ports):
    files = {name: f"trl_line_{mm}mm" for name, mm in BOARD_LINES.items()}
    files |= {name: f"srm_{name}" for name in one_ports}
    return {name: vnacal.read_network(folder / f"{file}.s2p") for name, file in files.items()}


def test_multiline_trl_on_a_board_agrees_with_scikit_rf(real_data):
    folder = real_data / "microstrip-lrrm-mtrl"
    raw, device = read_board(folder, "open"), vnacal.read_network(folder / "dut_stepline.s2p")
    with warnings.catch_warnings(action="ignore"):
        lines = [raw[name] for name in BOARD_LINES]
        theirs = TUGMultilineTRL(lines, [0, 0.5e-3, 4e-3, 8.5e-3], 2.4, raw["open"], 1).apply_cal(
            device
        )
    theirs.z0 = 52.5
    theirs.renormalize(50)
    assert (
        abs(vnacal.solve(folder / "kit.yaml", raw, "mtrl").apply(device).s - theirs.s).max() < 3e-4
    )


def test_the_boards_impedance_from_its_load_is_near_the_publishers_simulation(real_data):
    folder = real_data / "microstrip-lrrm-mtrl"
    raw = read_board(folder, "short", "match")
    cal = vnacal.solve(folder / "kit.yaml", raw, "mtrl", line_impedance="load")
    table = np.loadtxt(folder / "microstrip_sim_gamma_z0.csv", delimiter=",", skiprows=1)
    simulated = np.interp(cal.f, table[:, 0], table[:, 3] + 1j * table[:, 4])
    assert abs(cal.traces["line_z0_ohm"] / simulated - 1).max() < 0.03
    assert not {"line-impedance-uncertain", "line-dielectric-loss", "line-dispersion"} & set(
        codes(cal)
    )

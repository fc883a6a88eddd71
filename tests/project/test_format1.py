"""What users stored with format 1 must open in every release. Never regenerate these files.

They were made without noise on the emulated 8510C, with the kit beside them. `raw.s2p` is its
attenuator, and the unfinished calibration has the thru and the open.
`pna.cal` was made on the emulated PNA, with the shipped ISS kit.
"""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.methods import found
from support.operators import EXACT, QUIET, Scripted, worst_error
from vnacal.config import load_config

F = np.linspace(4e9, 40e9, 10)
ATTENUATOR_S21 = 0.1 * np.exp(-2j * np.pi * F * 20e-12)


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("method", ["lrrm", "solt", "trl", "16-term"])
def test_a_calibration_corrects_and_solves_again(method):
    cal = vnacal.load_calibration(f"{method}.cal")
    assert (cal.method, cal.created.year, cal.analyzer["sweep"]["points"]) == (method, 2026, 10)
    assert cal.kit.fingerprint == vnacal.load_kit("kit.yaml").fingerprint
    for each in (cal, vnacal.solve_again(cal)):
        s21 = each.apply(vnacal.read_network("raw.s2p")).s[:, 1, 0]
        assert abs(s21 - ATTENUATOR_S21).max() < EXACT


def test_a_calibration_of_the_emulated_pna_with_attenuators_still_holds_on_it():
    with vnacal.connect("sim:pna?noise=0") as vna:
        assert worst_error(vna, vnacal.load_calibration("pna.cal")) < EXACT


def test_a_one_port_calibration():
    cal = vnacal.load_calibration("sol.cal")
    reflection = cal.correct(F, cal.readings["short"].s)[:, 0, 0]
    np.testing.assert_allclose(50 * (1 + reflection) / (1 - reflection), 2j * np.pi * F * 5e-12)


def test_a_calibration_keeps_its_diagnostics_waves_and_verification():
    cal = vnacal.load_calibration("lrrm.cal")
    assert cal.figures["load_inductance_h"] == pytest.approx(12e-12, abs=1e-14)
    assert cal.traces["conditioning"].shape == F.shape
    assert all(reading.idle_waves is not None for reading in cal.readings.values())
    assert [(v["device"], v["passed"]) for v in cal.verifications] == [("coax", True)]
    vnacal.report(cal, "report.html")
    assert "coax" in Path("report.html").read_text(encoding="utf-8")


def test_saved_progress_resumes():
    operator = Scripted()
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, operator=operator, out="unfinished.cal", resume=True)
        assert operator.measured == ["short", "match"] and worst_error(vna, cal) < EXACT


def test_saved_progress_keeps_a_warning_that_was_accepted():
    """Made with iss-101-190 and noise, where the open stood in for the short."""
    operator = Scripted()
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, operator=operator, out="accepted.cal", resume=True)
    assert operator.measured == ["match"] and operator.problems == []
    assert found(cal, "same-reading").standards == ("short", "open")


def test_a_kit_and_its_propagation_table():
    kit = vnacal.load_kit("kit.yaml")
    phase = -2j * np.pi * F / 299_792_458
    np.testing.assert_allclose(kit.network("line", F).s[:, 1, 0], np.exp(2.3e-3 * phase - 0.02))
    np.testing.assert_allclose(kit.network("sized", F).s[:, 1, 0], np.exp(4e-3 * phase))
    assert kit.network("lossy", F).s21.s_db[-1] == pytest.approx(-0.55)
    load = kit.network("match", F).z[:, 0, 0]
    np.testing.assert_allclose(load, 49 + 2j * np.pi * F * 12e-12)
    assert kit.prompt("thru") == "Land on the thru." and len(kit.caveats) == 2
    assert (kit.limits("coax").reflection, kit.limits("coax").transmission) == (0.02, 0.01)


def test_a_configuration(cli):
    config = load_config(None)
    assert (config.max_power_dbm, config.verify.reflection, config.monitor.limit) == (
        3,
        0.04,
        0.015,
    )
    assert cli("calibrate", "--yes", "--out", "new.cal").exit_code == 0
    cal = vnacal.load_calibration("new.cal")
    sweep = cal.analyzer["sweep"]
    assert (cal.method, cal.kit.name, list(cal.f)) == ("solt", "Format 1 sample", list(F))
    assert (sweep["averages"], sweep["power_dbm"], sweep["attenuation_db"]) == (4, -2, [10, 0])


def test_a_drift_log_is_continued(cli):
    log = Path("lrrm.cal.drift.csv")
    before = log.read_bytes()
    Path("config.yaml").unlink()  # its power limit is below this calibration's power
    assert cli("monitor", "lrrm.cal", "--resource", QUIET, "--yes").exit_code == 0
    assert log.read_bytes().startswith(before)
    assert [row["passed"] for row in csv.DictReader(log.read_text().splitlines())] == ["yes"] * 2

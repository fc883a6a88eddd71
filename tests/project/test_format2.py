"""What users stored with format 2 must open in every release. Never regenerate these files.

They were made on the emulators, all but `averaged.cal` without noise. `port-by-port` and
`second-tier` use iss-101-190, and the others the kit beside them. `raw.s2p` is the 8510's
attenuator. The unfinished calibrations have the thru and the open.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.findings import about
from support.operators import EXACT, Scripted, worst_error
from vnacal.config import load_config

F = np.linspace(4e9, 40e9, 10)
ATTENUATOR_S21 = 0.1 * np.exp(-2j * np.pi * F * 20e-12)
THREE_SAMPLERS = "sim?noise=0&test_set=three-sampler"


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["line-impedance", "sliding", "three-samplers"])
def test_a_calibration_corrects_and_solves_again(name):
    cal = vnacal.load_calibration(f"{name}.cal")
    assert cal.kit.fingerprint == vnacal.load_kit("kit.yaml").fingerprint
    for each in (cal, vnacal.solve_again(cal)):
        s21 = each.apply(vnacal.read_network("raw.s2p")).s[:, 1, 0]
        assert abs(s21 - ATTENUATOR_S21).max() < EXACT


def test_the_new_options_and_readings_are_kept():
    assert vnacal.load_calibration("line-impedance.cal").options.line_impedance == "load"
    assert {"slide:1", "slide:6"} <= set(vnacal.load_calibration("sliding.cal").readings)
    assert "switch_terms" in vnacal.load_calibration("three-samplers.cal").figures


def test_a_one_path_calibration():
    with vnacal.connect("sim?noise=0") as vna:
        assert worst_error(vna, vnacal.load_calibration("one-path.cal")) < EXACT


def test_a_calibration_with_a_step_of_gain_where_two_segments_meet():
    cal, rows = vnacal.load_calibration("joint.cal"), np.r_[0:5, 4:10]
    gain = np.where(np.arange(11) < 5, 1, 0.8)[:, None, None]
    s21 = cal.correct(F[rows], vnacal.read_network("raw.s2p").s[rows] * gain)[:, 1, 0]
    assert abs(s21 - ATTENUATOR_S21[rows]).max() < EXACT


def test_a_calibration_keeps_its_ports_scatter_and_verification():
    cal = vnacal.load_calibration("averaged.cal")
    assert cal.analyzer_ports == (3, 4)
    assert cal.readings["thru"].sweeps == (2, 2)
    assert [(v["device"], v["passed"]) for v in cal.verifications] == [("line", True)]
    with vnacal.connect("sim:pna?noise=0", ports=(3, 4)) as vna:
        assert worst_error(vna, cal) < 1e-3
        result = cal.uncertainty(vnacal.measure_raw(vna, cal))
    assert result.covariance.shape == (10, 8, 8)
    assert not any("noise" in source for source in result.missing)


def test_saved_progress_resumes_with_its_switch_terms_and_sweeps():
    operator = Scripted()
    with vnacal.connect(THREE_SAMPLERS) as vna:
        cal = vnacal.calibrate(vna, operator=operator, out="unfinished.cal", resume=True)
        assert operator.measured == ["short", "match"] and worst_error(vna, cal) < EXACT
    assert cal.readings["short"].sweeps == (2, 2)


def test_the_later_keys_of_a_kit_and_a_configuration():
    kit, config = vnacal.load_kit("kit.yaml"), load_config(None)
    assert (kit.ports, kit.sliding) == ({"offset2": 2}, {"slide": 6})
    assert kit.rated_band_hz("slide") == (3.3e9, 50e9)
    phase = 2 * np.pi * np.sqrt(F**2 - 2e9**2) * 2e-3 / 299_792_458
    np.testing.assert_allclose(kit.network("offset2", F).s[:, 0, 0], -np.exp(-2j * phase))
    assert (config.ports, config.timeout_s, config.sweep.if_bandwidth_hz) == ((3, 4), 12, 1e3)


def test_saved_progress_goes_on_port_by_port():
    operator = Scripted()
    with vnacal.connect("sim?noise=0") as vna:
        cal = vnacal.calibrate(vna, operator=operator, out="port-by-port.cal", resume=True)
        assert operator.measured == ["short", "short", "match"] and worst_error(vna, cal) < EXACT


def test_a_second_tier_remembers_what_its_standards_headers_said():
    raw = vnacal.read_network("raw.s2p")
    raw.comments = "VAR MeasName=S-Parameters (RAW_DATA) read from VNA (emulator)"
    with pytest.warns(UserWarning, match="this calibration is a second tier"):
        s21 = vnacal.load_calibration("second-tier.cal").apply(raw).s[:, 1, 0]
    assert abs(s21 - ATTENUATOR_S21).max() < EXACT


def test_the_report_of_a_frequency_that_stands_twice_has_no_librarys_warning(cli):
    result = cli("report", "joint.cal")
    assert (result.exit_code, result.stderr) == (0, "")


def test_saved_progress_keeps_every_warning_that_was_accepted():
    """Made with iss-101-190 on a flawed bench, where the open stood in for every standard."""
    operator = Scripted()
    with vnacal.connect("sim?flaws=1") as vna:
        cal = vnacal.calibrate(vna, operator=operator, out="accepted.cal", resume=True)
    assert operator.prompted == operator.problems == []
    told = [(finding.code, finding.standards[0]) for finding in cal.findings]
    assert told.count(("no-transmission", "thru")) == told.count(("dead-port", "thru")) == 1
    assert told.count(("same-reading", "short")) == told.count(("same-reading", "match")) == 1


def test_findings_are_kept_in_progress_and_in_a_calibration():
    """Made with iss-101-190, where the open stood in for the short and that was accepted."""
    operator = Scripted()
    with vnacal.connect("sim") as vna:
        resumed = vnacal.calibrate(vna, operator=operator, out="coded.cal", resume=True)
    assert operator.measured == ["match"] and operator.problems == []
    for cal in (resumed, vnacal.load_calibration("findings.cal")):
        assert about(cal.findings[0]) == ("same-reading", ("short", "open"), None)

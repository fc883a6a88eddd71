"""A setup file in the commands and in Python."""

import pytest

import vnacal
from support.coded import refused, warned
from support.live_bench import assert_deembedded, calibrated, stored_setup
from vnacal.files.record import record_of

LIMIT = "{parameter: S21, quantity: db, side: upper, start: 1 GHz, stop: %s, value: %s}"


def taken_with(path):
    acquisition = record_of(vnacal.read_network(path).comments).acquisition
    return acquisition.power_dbm, acquisition.averages


@pytest.mark.filterwarnings("ignore::vnacal.FindingWarning")  # one landing serves every die
def test_every_front_end_uses_it_and_flags_come_first(cli, tmp_path):
    cal, home = calibrated(tmp_path), tmp_path / "lot"
    setup, dummies = stored_setup(home)
    assert cli("measure", cal, "--setup", setup).exit_code == 0
    flags = ["--power", "0", "--tag", "die=9", "--open", home / "pads/open.s2p"]
    assert cli("measure", cal, "--setup", setup, *flags).exit_code == 0
    assert cli("measure", cal, "--setup", setup, "--out", "here.s2p").exit_code == 0
    assert "Pass 1" in cli("live", cal, "--setup", setup, "--count", 1, "--out", "{die}").stdout
    with vnacal.connect("sim") as vna:
        vnacal.load_setup(setup).measure(vna, vnacal.load_calibration(cal), averages=4)
    for name, settings in {
        "lot/dies/W7_3,4_01.s2p": (-12, 2),
        "lot/dies/W7_9_01.s2p": (0, 2),
        "here.s2p": (-12, 2),
        "3,4/sweep-000001.s2p": (-12, 2),
        "lot/dies/W7_3,4_02.s2p": (-12, 4),
    }.items():
        assert taken_with(name) == settings
        assert_deembedded(name, **dummies)
    assert taken_with("here_raw.s2p") == taken_with("lot/dies/W7_3,4_01_raw.s2p")


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        (LIMIT % ("9 GHz", "0 dB"), "limit-failed"),
        (LIMIT % ("60 GHz", "40 dB"), "limit-not-judged"),
    ],
)
def test_a_limit_that_is_not_known_to_be_met_is_no_pass(cli, tmp_path, limit, code):
    cal, setup = calibrated(tmp_path), tmp_path / "a.setup"
    setup.write_text(f"format: 1\nlimits: [{limit}]")
    assert cli("measure", cal, "--setup", setup).exit_code == 2  # nothing names the result
    assert cli("measure", cal, "--setup", setup, "--out", "a.s2p").exit_code == 1
    assert (tmp_path / "a.s2p").exists()
    assert "Pass" not in cli("live", cal, "--setup", setup, "--count", 1).output
    with vnacal.connect("sim") as vna, warned(code):
        result = vnacal.load_setup(setup).measure(vna, vnacal.load_calibration(cal))
    assert [finding.code for finding in result.findings] == [code]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "'format' is missing"),
        ("format: 2", "newer vnacal"),
        ("format: 1\npower: -25 dBm", "line 2: power"),
        ("format: 1\ntags: {die: A,B}", "line 2: tags"),
        ("format: 1\nname: {die}", "line 2: name"),
        ("format: 1\ndeembed: {delay: soon}", "deembed.delay"),
        ("format: 1\nsaving: {keep_raw: maybe}", "saving.keep_raw"),
        ("format: 1\nlimits: [{parameter: S21}]", "limit 1"),
        ("format: 1\nview: {markers: {9: {at: 1 GHz}}}", "view.markers.9"),
        ("format: 1\nview: {marker_delta: 2}", "view.marker_delta"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    (tmp_path / "a.setup").write_text(text)
    with refused("bad-input", match=cause):
        vnacal.load_setup(tmp_path / "a.setup")

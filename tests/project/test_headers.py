"""What a measurement's header records must open in every release. Never regenerate these files.

Each folder was written on the emulated PNA: `first` and `second` by those releases, which had only
sentences, and `record1` with format 1 of the record and the calibrations and dummies of `second`.
`third` has a failed verification in a sentence alone, and `doubts` has failures in its record.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.coded import refused, warned
from vnacal.files.record import Acquisition, Correction, Record, record_of, tags_of

STORED = Path(__file__).parent / "headers"
PNA = "Keysight Technologies,N5225B,vnacal emulator bench 0,A.13.95.09"
FIRST_ID, SECOND_ID = "058b5ce5e128", "7fd07b942d0c"
later = pytest.mark.parametrize("folder", ["second", "record1"], indirect=True)


@pytest.fixture
def folder(request, tmp_path, monkeypatch):
    for name in ("second", request.param):
        shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def record(name):
    return record_of(vnacal.read_network(name).comments)


@pytest.mark.parametrize("folder", ["first"], indirect=True)
def test_the_first_release(folder):
    taken = Acquisition(PNA, simulated=True)
    assert record("raw.s2p") == Record(raw=True, acquisition=taken)
    for name in ("measured.s2p", "applied.cti"):
        assert record(name) == Record(acquisition=taken, corrections=(Correction(FIRST_ID),))
        with refused("corrected-before"):
            vnacal.load_calibration("a.cal").apply(vnacal.read_network(name))


@later
def test_raw_and_corrected(folder):
    taken = Acquisition(PNA, (1, 2), (0, 0), -20, 2, 100, simulated=True)
    assert record("raw.s2p") == Record(raw=True, acquisition=taken)
    assert record("measured.s2p") == Record(acquisition=taken, corrections=(Correction(SECOND_ID),))
    assert tags_of(vnacal.read_network("measured.s2p")) == {
        "die": "3,4",
        "comment": "Corrected by vnacal with calibration 000000000000",
    }
    assert record("second-tier.s2p").calibrations[1:] == [SECOND_ID]
    found = vnacal.load_calibration("a.cal").uncertainty(vnacal.read_network("raw.s2p"))
    assert "(power -20 dBm, averaging 2, IF bandwidth 100 Hz)" in found.missing[-1]
    assert vnacal.read_uncertainty("uncertain.sdatcv").missing == found.missing[:-1]


@later
def test_one_path(folder):
    both = vnacal.load_calibration("one-path.cal").apply(vnacal.read_network("both-ways-raw.s2p"))
    np.testing.assert_allclose(both.s, vnacal.read_network("both-ways.s2p").s, rtol=0, atol=1e-12)
    assert both.s[:, :, 1].all()
    with warned("forward-only"), refused("forward-only"):
        vnacal.figures(vnacal.read_network("forward.s2p"), 10e9)


@later
@pytest.mark.parametrize(
    "again",
    [
        {"left": "fixture.s2p"},
        {"right": "fixture.s2p", "flip_right": True},
        {"open": "open.s2p"},
        {"delay_s": (0.1e-12, 0.2e-12)},
    ],
)
def test_nothing_is_removed_twice(folder, again):
    assert [step.part for step in record("bare.s2p").removed] == ["left", "right", "pads", "delay"]
    with refused("de-embedded-before"):
        vnacal.deembed(vnacal.read_network("bare.s2p"), **again)


@later
def test_another_delay_may_be_removed(folder):
    with warned("de-embedded-before"):
        barer = vnacal.deembed(vnacal.read_network("bare.s2p"), delay_s=0.1e-12)
    assert len(record_of(barer.comments).removed) == 5


@later
def test_each_array_has_its_own_history(folder):
    cal, content = vnacal.load_calibration("a.cal"), vnacal.read_networks("arrays.mdf")
    assert record("taken.s2p").array == "S_again"
    for done in (content.network("S_again"), vnacal.read_network("taken.s2p")):
        with refused("corrected-before"):
            cal.apply(done)
        with refused("de-embedded-before"):
            vnacal.deembed(done, delay_s=1e-12)
    both = vnacal.deembed(content.map(cal.apply), delay_s=1e-12)
    for array in ("S", "S_again"):
        found = record_of(both.network(array).comments)
        assert (found.calibrations, len(found.removed)) == ([SECOND_ID], 1)


@pytest.mark.parametrize("folder", ["record1"], indirect=True)
def test_pads_that_an_earlier_release_took_from_a_new_file(folder):
    with refused("de-embedded-before"):
        vnacal.deembed(vnacal.read_network("by-the-second-release.s2p"), open="open.s2p")


@pytest.mark.parametrize(
    ("name", "codes"),
    [("third", ["verification-failed"]), ("doubts", ["drift-check-failed", "verification-failed"])],
)
def test_doubts(name, codes):
    with warned("verification-failed"):
        doubts = record(STORED / name / "failed.s2p").doubts
    assert [(each.code, each.standards) for each in doubts][-1] == (codes[-1], ("line900",))
    assert [each.code for each in doubts] == codes


def test_a_calibration_that_has_inherited_a_failed_drift_check():
    found = vnacal.load_calibration(STORED / "doubts" / "solved-again.cal").summary()["findings"]
    assert [(each["code"], each["standards"]) for each in found] == [
        ("drift-check-failed", ["open"])
    ]


def test_a_wafer_runs_warning_from_before_the_record():
    drifted = "At the next drift check 'open' had changed by 0.031, past the limit of 0.02."
    lifted = "At landing 3, port 1 read as if the probe were in the air."
    doubts = record_of(f"WARNING: {lifted} {drifted}").doubts
    assert {each.code for each in doubts} == {"drift-check-failed", "probe-lifted"}

"""A script that makes every warning an error is told of these things, and goes on."""

from dataclasses import replace

import pytest

import vnacal
from support.emulated import attached, emulated
from support.operators import EXACT, KIT, worst_error
from vnacal_drivers import serve

pytestmark = pytest.mark.filterwarnings("error")

SWEEP = vnacal.Sweep(1e9, 20e9, 51, power_dbm=0)


@pytest.fixture(params=["hp8510c", "pna"])
def model(request):
    return request.param


def test_going_back_to_a_calibration_of_higher_power(model, caplog):
    with emulated(model, noise=0)[1] as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=SWEEP)
        vna.configure(replace(SWEEP, power_dbm=-10))
        assert worst_error(vna, cal) < EXACT
    assert "the source goes from -10 to 0 dBm" in caplog.text


def test_uploading_with_the_probes_in_the_air(model, caplog):
    emulator, vna = emulated(model)
    with vna:
        cal = vnacal.calibrate(vna, KIT, sweep=SWEEP)
        vna.bench.connect("air")
        vnacal.upload(vna, cal, 1)
    assert "cannot tell whether the terms are in the right order" in caplog.text
    assert len(emulator.cal_sets) == 1


def test_closing_with_the_operators_correction_left_off(model, caplog):
    emulator, vna = emulated(model)
    with vna:
        vnacal.upload(vna, vnacal.calibrate(vna, KIT, sweep=SWEEP), 1)
    with attached(emulator, model) as vna:
        vna.configure(replace(SWEEP, power_dbm=-10))
    assert "is left off" in caplog.text


def test_braces_in_a_files_name(cli, tmp_path, caplog):
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, KIT, sweep=SWEEP, out="a.cal")
    assert cli("measure", "a.cal", "--out", "die{a}.s2p").exit_code == 0
    assert (tmp_path / "die{a}.s2p").exists() and "the braces stay" in caplog.text


def test_having_no_folder_for_locks(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("VNACAL_LOCK_DIR", str(tmp_path / "file"))
    with serve() as server, vnacal.connect(server.resource) as vna:
        assert vna.acquire(["S11"]).f.size
    assert "cannot use its lock file" in caplog.text

"""A one-path test set, from the command line."""

import numpy as np
import pytest

import vnacal

BAND = ("--start", "2GHz", "--stop", "20GHz", "--points", 51)
BENCH = "sim?test_set=one-path&noise=0"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    path = tmp_path_factory.mktemp("one-path") / "path.cal"
    with vnacal.connect(BENCH) as vna:
        sweep = vnacal.Sweep(2e9, 20e9, 51)
        cal = vnacal.calibrate(vna, "iss-101-190", "one-path", sweep=sweep, out=path)
        return path, vna.bench.truth(cal.f)


def test_a_two_port_method_is_told_the_way_forward(cli):
    result = cli("calibrate", "--kit", "ideal", "--resource", BENCH, *BAND, "-y", "--out", "a.cal")
    assert result.exit_code == 2 and "method one-path" in result.output


def test_measure_has_the_device_turned_and_its_raw_file_corrects_alike(cli, made):
    cal, truth = made
    result = cli("measure", cal, "--out", "all.s2p", "--raw", "raw.s2p", input="\n")
    assert "Turn the device round" in result.output and "NOT MEASURED" not in result.output
    assert cli("apply", cal, "raw.s2p", "--out", "again.s2p").exit_code == 0
    for name in ("all.s2p", "again.s2p"):
        assert abs(vnacal.read_network(name).s - truth).max() < 1e-5


@pytest.mark.parametrize(("flags", "typed"), [(["--forward-only"], None), ([], "s\n"), ([], "")])
def test_forward_only_shows_no_s12_or_s22(cli, made, tmp_path, flags, typed):
    result = cli("measure", made[0], "--out", "half.s2p", *flags, input=typed)
    assert result.exit_code == 0 and "NOT MEASURED" in result.output
    assert "NOT MEASURED" in cli("convert", "half.s2p", "--out", "half.csv").output
    headings = (tmp_path / "half.csv").read_text().splitlines()[0]
    assert headings == "frequency_hz,s11_re,s11_im,s21_re,s21_im"


def test_plots_and_live_leave_out_what_was_not_measured(cli, made):
    result = cli("live", made[0], "--count", 2, "--out", "sweeps")
    (line, _) = [line for line in result.output.splitlines() if " GHz  S11" in line]
    assert "S21" in line and "S12" not in line and "S22" not in line
    assert result.output.count("NOT MEASURED") == 1
    with pytest.warns(UserWarning, match="NOT MEASURED"):
        half = vnacal.read_network("sweeps/sweep-000001.s2p")
    assert len(vnacal.plot(half, "half.svg", kind="db").axes) == 2
    with pytest.raises(vnacal.InputError, match="S22 was not measured"):
        vnacal.plot(half, "half.svg", parameters=["S22"])


def test_apply_takes_a_turned_file_or_folder(cli, made, tmp_path):
    cal, truth = vnacal.load_calibration(made[0]), made[1]
    with vnacal.connect(BENCH) as vna:
        for folder in ("forward", "turned"):
            for name in ("a.s2p", "b.s2p"):
                vnacal.write_network(vnacal.measure_raw(vna, cal), tmp_path / folder / name)
            vna.bench.turn_round()
    one = ("apply", made[0], "forward/a.s2p", "--turned", "turned/a.s2p", "--out")
    assert cli(*one, "a.s2p").exit_code == 0
    assert cli(*one, "turned/a.s2p", "--overwrite").exit_code == 2
    assert cli("apply", made[0], "forward", "--turned", "turned", "--out", "all").exit_code == 0
    for name in ("a.s2p", "all/b.s2p"):
        assert abs(vnacal.read_network(name).s - truth).max() < 1e-5
    result = cli("apply", made[0], "forward", "--out", "half")
    assert result.output.count("NOT MEASURED") == 1 and "2 files in all" in result.output


def test_upload_and_export_hand_on_only_what_was_measured(cli, made, tmp_path):
    result = cli("upload", made[0], "--cal-set", 1)
    assert result.exit_code == 0 and "corrects S11 and not S21" in " ".join(result.output.split())
    assert cli("convert", made[0], "--out", "terms.csv").exit_code == 0
    terms = np.genfromtxt(tmp_path / "terms.csv", delimiter=",", names=True)
    assert len(terms.dtype.names) == 13 and "forward_load_match_re" in terms.dtype.names
    assert "not two error boxes" in cli("convert", made[0], "--out", "box.s2p").output

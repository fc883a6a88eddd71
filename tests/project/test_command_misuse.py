"""Slips at the command line that must cost no data and give no wrong verdict."""

import json
import shutil
from pathlib import Path

import pytest

import vnacal


@pytest.fixture(autouse=True)
def stored(cli):
    for name in ("lrrm.cal", "raw.s2p"):
        shutil.copy(Path(__file__).parent / "format1" / name, name)


def test_solve_never_writes_over_an_input(cli):
    before = Path("raw.s2p").read_bytes()
    solve = ("solve", "--kit", "ideal", "--raw", "thru=raw.s2p", "--overwrite")
    for outputs in (["--out", "raw.s2p"], ["--out", "a.cal", "--save-line", "raw.s2p"]):
        assert "would overwrite the input" in cli(*solve, *outputs).stderr
    again = cli("solve", "--from", "lrrm.cal", "--out", "a.cal", "--save-line", "raw.s2p")
    assert "--overwrite" in again.stderr and Path("raw.s2p").read_bytes() == before


@pytest.mark.parametrize("out", ["other", "other/raw.s2p"])
def test_apply_keeps_another_lots_raw_file(cli, out):
    Path("other").mkdir()
    shutil.copy("raw.s2p", "other")
    apply = ("apply", "lrrm.cal", "raw.s2p", "--out", out)
    assert cli(*apply).exit_code == 2
    assert Path("other/raw.s2p").read_bytes() == Path("raw.s2p").read_bytes()
    assert [cli(*apply, "--overwrite").exit_code, cli(*apply).exit_code] == [0, 0]


@pytest.mark.parametrize("command", ["verify", "monitor"])
def test_a_second_raw_file_is_not_dropped(cli, command):
    result = cli(command, "lrrm.cal", "--raw", "missing.s2p", "--raw", "raw.s2p")
    assert result.exit_code == 2 and "one file" in result.stderr


@pytest.mark.parametrize("command", [["info"], ["verify", "--raw", "raw.s2p"], ["monitor", "-y"]])
def test_json_about_a_calibration_has_its_main_figures(cli, command):
    summary = json.loads(cli(command[0], "lrrm.cal", *command[1:], "--json").stdout)
    assert (summary["method"], summary["warnings"]) == ("lrrm", [])
    assert summary["load_inductance_h"] == pytest.approx(12e-12) and summary["thru_delay_s"] > 0


def test_a_report_needs_no_name_and_a_named_configuration_must_exist(cli):
    assert cli("report", "lrrm.cal").exit_code == 0 and Path("lrrm.cal.html").exists()
    assert cli("info", "lrrm.cal", "--config", "missing.yaml").exit_code == 2


@pytest.mark.parametrize("line", ["# MHz S MA R 50 # saved on the lab's bench PC", "'# MHz S MA"])
def test_an_option_line_with_something_round_it_is_read(line):
    Path("a.s1p").write_text(f"{line}\n100 0.5 30\n200 0.5 60\n")
    assert list(vnacal.read_network("a.s1p").f) == [100e6, 200e6]


def test_an_option_line_that_runs_on_is_not_taken_for_a_comment():
    Path("a.s1p").write_text("# MHz S MA R 50 saved on the lab's own bench PC\n100 0.5 30\n")
    with pytest.raises(vnacal.InputError, match="line 1"):
        vnacal.read_network("a.s1p")

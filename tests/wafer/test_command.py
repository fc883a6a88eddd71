import re
import subprocess
import sys
from pathlib import Path

import pytest

import vnacal
from support.coded import warned
from support.wafers import BRIEF, PLAN, read_rows, write_plan
from vnacal.config import load_config
from vnacal.wafer.job import load_job
from vnacal_drivers.sim.devices import DEVICES
from vnacal_drivers.sim.probers.wafer import Wafer
from vnacal_drivers.sites import DieSite

ROOT = Path(__file__).parents[2]
STANDARDS = PLAN["standards"]


def test_the_example(cli, tmp_path):
    result = cli("wafer", ROOT / "examples" / "wafer.yaml", "--out", "out")
    assert result.exit_code == 0, result.output
    assert re.search(r"69 of 69, 0:00:00 left", result.stdout)
    assert {row["status"] for row in read_rows(tmp_path)} == {"pass", "fail"}
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert report.count("<rect") == 3 * 69
    assert "Simulated" in report


def test_the_manuals_plan(cli, tmp_path):
    page = (ROOT / "docs/tasks/wafer.md").read_text(encoding="utf-8")
    (tmp_path / "plan.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert load_job("plan.yaml", load_config()).verifiers == ("line900", "line3500")


def test_a_dry_run_moves_and_writes_nothing(cli, lab):
    result = cli("wafer", write_plan(lab.folder), "--dry-run")
    assert result.exit_code == 0
    assert "x 0 um, y -1300 um on auxiliary chuck 1" in result.stdout
    assert lab.station.moves == lab.bench.status().sweeps == 0
    assert not lab.out.exists()


def test_doubtful_devices_fail_the_command(cli, lab):
    lab.prepare = lambda: lab.station.spoil(DieSite((1, 0)), times=9)
    result = cli("wafer", write_plan(lab.folder, **BRIEF))
    assert result.exit_code == 1
    assert "3 pass, 1 doubtful" in result.stdout


def test_a_manual_prober_prompts_and_can_quit(cli, tmp_path):
    plan = write_plan(
        tmp_path, prober="manual", standards=None, verify="line900", contact={"confirm": "never"}
    )
    result = cli("wafer", plan, input="\n" * 9 + "q\n")
    assert result.exit_code == 1
    assert "Land the probes on 'nfet' of die 1,0." in result.stdout
    assert "Lift the probes" in result.stderr
    result = cli("wafer", plan, "--resume", input="\n" * 20)
    assert result.exit_code == 0
    assert "of die 0,0" not in result.stdout
    assert [row["status"] for row in read_rows(tmp_path)] == ["pass"] * 4


def test_at_a_manual_station_probes_that_were_not_moved_are_doubtful(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vnacal.wafer.sites.needs_hands", lambda *_, **__: False)  # as on hardware
    monkeypatch.setattr(Wafer, "transistor", lambda _, die, f: DEVICES["transistor"](f))
    plan = write_plan(tmp_path, prober="manual", standards=None, dies=[[0, 0], [1, 0]], **BRIEF)
    cli("wafer", plan, input="\n" * 20)
    rows = read_rows(tmp_path)
    assert [row["status"] for row in rows] == ["pass", "doubtful"]
    with warned("same-landing"):
        vnacal.read_network(tmp_path / "out" / rows[1]["file"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "needs a newer vnacal"),
        ({"wafer": None}, "'wafer' is missing"),
        ({"wafer": " "}, "needs a name"),
        ({"wafer": "W" * 1000}, "longer than 200"),
        ({"dummies": {"die": [0, 0]}}, "not the subsite"),
        ({"prober": "sentio"}, "must be 'manual', or"),
        ({"prober": {"model": "velux", "resource": "sim"}}, "nearest is 'velox'"),
        ({"prober": {"model": "velox", "resource": "sim?dice=3"}}, "no option 'dice'"),
        ({"prober": {"model": "velox", "resource": "sim?variant=narrow-gap"}}, "only 20 um"),
        ({"prober": {"model": "velox", "resource": "TCPIP::127.0.0.1::1::SOCKET"}}, "simulated"),
        ({"prober": "manual", "dies": None}, "must list its 'dies'"),
        ({"standards": STANDARDS | {"short": {"aux": 1, "x": 650, "y": 0}}}, "'650 um'"),
        ({"standards": STANDARDS | {"short": {"aux": 1, "x": "1 mm"}}}, "such as {aux: 1"),
        ({"standards": STANDARDS | {"short": "air"}}, "only an open"),
        ({"standards": STANDARDS | {"short": STANDARDS["thru"]}}, "same site as 'thru'"),
        ({"standards": STANDARDS | {"shrot": "air"}}, "nearest is 'short'"),
        ({"standards": {"open": "air"}}, "needs the site of"),
        ({"verify": "thru"}, "the calibration leaves unused"),
        ({"method": "sol", "options": None}, "two-port"),
        ({"options": {"lode": 1}}, "unknown option"),
        ({"dies": [[0, 0], [0, 0]]}, "listed twice"),
        ({"dies": [[0, 0.5]]}, "whole number"),
        ({"subsites": {"../a": 0}}, "file names"),
        ({"subsites": {"a": 0, "A": 3}}, "more than case"),
        ({"subsites": {"a": 1}}, "both at subsite 1"),
        ({"figures": {"at": "60 GHz"}}, "outside the sweep"),
        ({"figures": None, "limits": {"k": {"min": 1}}}, "need a frequency"),
        ({"limits": {"ft": {"min": 45}}}, "'45 GHz'"),
        ({"limits": {"k": {"min": 2, "max": 1}}}, "below 'min'"),
        ({"sweep": PLAN["sweep"] | {"power": "15 dBm"}}, "above the limit"),
        ({"drift": {"standards": ["line900"]}}, "not a standard of the calibration"),
    ],
)
def test_a_dry_run_finds_what_is_wrong(cli, tmp_path, changes, words):
    result = cli("wafer", write_plan(tmp_path, **changes), "--dry-run")
    assert result.exit_code in (2, 3)
    assert words in result.stderr


@pytest.mark.parametrize(
    ("name", "encoding", "status", "words"),
    [
        ("Lot 12 #7", "utf-8", 2, "in quotes, as in 'Lot 12 #7'"),
        ("'Lot 12 #7'", "utf-8", 0, ""),
        ("Lot 12  # from the fab", "utf-8", 0, ""),
        ("Łódź 7", "utf-16", 0, ""),
        ("Łódź 7", "utf-8", 0, ""),
        ("Łódź 7", "cp1250", 0, "code page was guessed, and the wafer's name reads as '£ódŸ 7'"),
    ],
)
def test_a_wafers_name_is_not_misread_in_silence(cli, tmp_path, name, encoding, status, words):
    plan = write_plan(tmp_path)
    plan.write_text(plan.read_text().replace("W1", name), encoding=encoding)
    result = cli("wafer", plan, "--dry-run")
    assert result.exit_code == status
    assert words in result.stderr if words else not result.stderr


def test_emulate_serves_a_prober_with_its_analyzer(cli, tmp_path):
    words = ["emulate", "--model", "sentio", "--plan", write_plan(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "vnacal", *words], stdout=subprocess.PIPE, text=True
    ) as served:
        try:
            prober, analyzer = (served.stdout.readline().strip() for _ in range(2))
            entry = {"model": "sentio", "resource": prober}
            result = cli("wafer", write_plan(tmp_path, analyzer=analyzer, prober=entry))
            assert "4 pass" in result.stdout, result.output
            stranger = write_plan(tmp_path, analyzer=analyzer, prober=entry, dies=[[9, 9]], out="b")
            assert "not selected" in cli("wafer", stranger, "--dry-run").stderr
        finally:
            served.terminate()

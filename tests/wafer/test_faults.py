"""Whatever ends a run, the probes are whole and up, and a resume loses and repeats nothing."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import vnacal
from support.wafers import BRIEF, DIES, At, read_rows, write_plan
from vnacal.config import load_config
from vnacal.wafer.job import load_job
from vnacal.wafer.progress import Progress
from vnacal.wafer.simulation import wafer_of
from vnacal_drivers import serve
from vnacal_drivers.sim.probers.making import make_prober
from vnacal_drivers.sim.servers.probers import serving_prober
from vnacal_drivers.sites import DieSite

STORED = Path(__file__).parents[1] / "project" / "wafer1"


def raising(error):
    def act():
        raise error

    return act


def stopped_at_the_last_die(lab, **changes):
    with pytest.raises(KeyboardInterrupt):
        lab.run(bias=At(DIES[3], raising(KeyboardInterrupt)), **changes)
    assert lab.statuses == ["pass", "pass", "unchecked", "not measured"]


@pytest.mark.parametrize(
    "changes", [{"dummies": {"open": 1, "short": 2}}, {"analyzer": "sim?noise=2e-5"}]
)
def test_ctrl_c_and_resume(lab, changes):
    stopped_at_the_last_die(lab, **changes)
    assert lab.rows[2]["ft_hz"] == ""
    assert "The run stopped: it was interrupted." in lab.report
    assert "x2_y0_nfet.s2p" in lab.files("unchecked")
    with pytest.raises(vnacal.InputError, match="`resume=True`") as refusal:
        lab.run(**changes)
    assert refusal.value.code == "wafer-begun"
    with (lab.out / "progress.jsonl").open("ab") as file:
        file.write(b'{"format": 1, "event": "meas')  # as a power cut leaves it
    lab.run(resume=True, bias=At(None, None), **changes)
    assert lab.statuses == ["pass"] * 4
    assert [site for site in lab.station.landings if isinstance(site, DieSite)] == [
        DieSite(DIES[3])
    ]
    assert float(lab.rows[3]["ft_hz"]) == pytest.approx(float(lab.rows[2]["ft_hz"]), rel=0.1)


def test_drift_while_stopped_marks_what_was_unchecked(lab):
    stopped_at_the_last_die(lab, **BRIEF)
    lab.prepare = lab.drift
    lab.run(resume=True, bias=At(None, None), **BRIEF)
    assert lab.statuses == ["pass", "pass", "drifted", "pass"]
    assert lab.rows[3]["calibration"] == "2"


def test_other_files_in_the_folder_are_kept(lab):
    lab.out.mkdir()
    (lab.out / "results.csv").write_text("mine")
    with pytest.raises(vnacal.InputError, match="It is kept"):
        lab.run()
    assert (lab.out / "results.csv").read_text() == "mine"


def test_resume_refuses_another_job(lab):
    stopped_at_the_last_die(lab, **BRIEF)
    before = (lab.out / "progress.jsonl").read_bytes()
    for key, value in [
        ("wafer", "W2"),
        ("subsites", {"nfet": 3}),
        ("figures", {"at": "20 GHz"}),
        ("dies", [[0, 0]]),
        ("dies", "map"),
        ("sweep", {"points": 21}),
        ("analyzer", "sim"),
    ]:
        with pytest.raises(vnacal.InputError) as refusal:
            lab.run(resume=True, bias=At(None, None), **BRIEF, **{key: value})
        (finding,) = refusal.value.findings
        assert (finding.code, finding.values) == ("wafer-changed", {"changed": [key]})
    with pytest.raises(vnacal.InputError, match="begun by a script that sets the bias"):
        lab.run(resume=True, **BRIEF)
    assert lab.station is None  # the probes are not lifted under a bias that a kill left on
    assert (lab.out / "progress.jsonl").read_bytes() == before


@pytest.mark.parametrize("fault", ["timeout", "lost-lock", "panel-change"])
def test_the_analyzer_fails_in_contact(lab, fault):
    with pytest.raises(vnacal.InstrumentError):
        lab.run(bias=At(DIES[1], lambda: lab.bench.inject(fault)), **BRIEF)
    assert lab.statuses == ["unchecked"] + ["not measured"] * 3


@pytest.mark.parametrize("fault", ["timeout", "dropped-link", "stale-reply", "refusal"])
def test_the_prober_fails_in_contact(lab, fault):
    with pytest.raises(vnacal.InstrumentError):
        lab.run(bias=At(DIES[1], lambda: lab.emulator.inject(fault)), **BRIEF)
    assert lab.statuses[0] == "unchecked"


def test_a_supply_that_cannot_be_switched_off_still_leaves_the_probes_up(lab):
    class Stuck(At):
        def on(self, device):
            self.off = raising(TimeoutError("the supply is silent"))

    with pytest.raises(TimeoutError, match="supply"):
        lab.run(bias=Stuck(None, None), **BRIEF)
    assert "The run stopped: TimeoutError: the supply is silent." in lab.report


@pytest.mark.parametrize("room", [0, 2])  # files: the raw one fails, or the progress
def test_a_full_disk(lab, monkeypatch, room):
    waits = [os.fsync] * room

    def filling(descriptor):
        if not waits:
            raise OSError(errno.ENOSPC, "No space left on device")
        waits.pop()(descriptor)

    with monkeypatch.context() as patch, pytest.raises(vnacal.InputError, match=r"write.*No space"):
        lab.run(bias=At(DIES[2], lambda: patch.setattr(os, "fsync", filling)), **BRIEF)
    lab.run(bias=At(None, None), resume=True, **BRIEF)
    assert lab.statuses == ["pass"] * 4
    assert len(lab.files("data")) == 4


KILLED = """
import os, signal, sys, vnacal
class Kill(vnacal.Bias):
    def on(self, device):
        if device.die == (2, -1):
            os.kill(os.getpid(), number)
    def off(self):
        pass
for number in (signal.SIGTERM, signal.SIGKILL):
    try:
        vnacal.run_wafer(sys.argv[1], bias=Kill(), resume=True)
    except KeyboardInterrupt:
        input("ended\\n")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_kill_in_contact(tmp_path, cli):
    wafer = wafer_of(load_job(write_plan(tmp_path), load_config()))
    with serve("pna", protocol="socket", noise=2e-5) as analyzer:
        emulator = make_prober("velox", wafer, analyzer.bench)
        station = emulator.station
        with serving_prober(emulator) as resource:
            prober = {"model": "velox", "resource": resource}
            plan = write_plan(tmp_path, analyzer=analyzer.resource, prober=prober)
            command, pipe = [sys.executable, "-c", KILLED, plan], subprocess.PIPE
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as killed:
                assert killed.stdout.readline() == "ended\n"
                assert not station.touching
                killed.communicate("\n")
            assert killed.returncode == -signal.SIGKILL
            assert station.touching
            before = station.landings.copy()
            moves = station.moves
            assert cli("wafer", plan, "--resume", "--dry-run").exit_code == 0
            assert station.moves == moves
            vnacal.run_wafer(plan, bias=At(None, None), resume=True)
    assert (station.crashes, station.touching) == ([], False)
    assert [row["status"] for row in read_rows(tmp_path)] == ["pass"] * 4
    again = [site for site in station.landings - before if isinstance(site, DieSite)]
    assert again == [DieSite(DIES[3])]


def test_format_1_resumes(tmp_path, cli):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    assert cli("wafer", "plan.yaml", "--resume").exit_code == 0
    rows = read_rows(tmp_path)
    assert [row["status"] for row in rows] == ["pass"] * 4
    assert {row["calibration"] for row in rows} == {"1"}
    assert float(rows[0]["ft_hz"]) == 43863148350.97573
    # A finished wafer opens no prober, and must still notice dies that it never measured.
    plan = yaml.safe_load(Path("plan.yaml").read_text())
    Path("plan.yaml").write_text(yaml.safe_dump(plan | {"dies": [*plan["dies"], [3, 0]]}))
    assert "'dies' has changed" in cli("wafer", "plan.yaml", "--resume").stderr


def test_an_earlier_releases_sentences_still_give_the_stop_and_the_headline(tmp_path):
    path = Path(shutil.copy(STORED / "out" / "progress.jsonl", tmp_path))
    with path.open("a") as file:
        for text in ("A calibration was rejected.", "The run stopped: it was interrupted."):
            print(json.dumps({"format": 1, "event": "noted", "text": text}), file=file)
    progress = Progress(path)
    assert [event.stopped for event in list(progress.events())[-2:]] == [False, True]
    assert progress.calibrated.headline == "Verified"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "needs a newer vnacal"),
        ('"passed": true', '"passed": [', "damaged"),
        ('"landings": 2', '"landings": null', "damaged"),
    ],
)
def test_progress_that_cannot_be_read_is_refused(tmp_path, cli, old, new, words):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "out" / "progress.jsonl"
    path.write_text(path.read_text().replace(old, new))
    result = cli("wafer", "plan.yaml", "--resume")
    assert result.exit_code == 2
    assert words in result.stderr

"""The bus log, and `replay:`. Every recording here is of an emulator."""

import json
import logging
import re
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

import vnacal
from vnacal_drivers import InstrumentError, SettingError, Sweep, connect, serve
from vnacal_drivers.connecting.resources import route
from vnacal_drivers.errors import NoReplyError, ReplayError
from vnacal_drivers.transports import recording

STORED = Path(__file__).parents[2] / "project" / "format2" / "emulator.log"
SWEEP = Sweep(1e9, 20e9, 51)
CALIBRATE = ("calibrate", "--kit", "ideal", "--method", "solt", "--points", 51, "--yes")


def job(resource, sweep=SWEEP):
    with connect(resource) as vna:
        vna.configure(sweep)
        return vna.acquire(["S21"]).ratios["S21"]


@pytest.fixture
def record(tmp_path, caplog):
    """Runs something with the bus logged as a script would, and returns the result and the file."""

    def run(action):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "vnacal_drivers.bus"):
            result = action()
        (tmp_path / "bus.log").write_text(caplog.text)
        return result, tmp_path / "bus.log"

    return run


@pytest.fixture
def recorded(record):
    return record(lambda: job("sim"))


def done(result):
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("model", ["hp8510c", "pna"])
def test_commands_replay_to_the_same_results_and_say_so(cli, model):
    live, log = ("--resource", f"sim:{model}"), ("--log", "bus.log")
    checked = done(cli("doctor", *live, *log))
    done(cli(*CALIBRATE, *live, *log, "--out", "a.cal"))
    done(cli("measure", "a.cal", *live, *log, "--out", "a.s2p"))

    again = done(cli("doctor", "--resource", "replay:bus.log?run=1"))
    assert "replay" in again and again.splitlines()[2:] == checked.splitlines()[2:]
    said = done(cli(*CALIBRATE, "--resource", "replay:bus.log?run=2", "--out", "b.cal"))
    assert "This is a replay" in said and "REPLAYED" in done(cli("info", "b.cal"))
    first, second = (vnacal.load_calibration(name).twelve_terms() for name in ("a.cal", "b.cal"))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    done(cli("measure", "a.cal", "--resource", "replay:bus.log?run=last", "--out", "b.s2p"))
    first, second = (vnacal.read_network(name) for name in ("a.s2p", "b.s2p"))
    assert np.array_equal(first.s, second.s) and "replay" in second.comments

    unchosen = cli("doctor", "--resource", "replay:bus.log")
    assert unchosen.exit_code == 2 and "holds 3 runs" in unchosen.stderr
    wrong = cli("doctor", "--resource", "replay:bus.log?run=2")
    assert wrong.exit_code == 3 and "bus.log, line" in wrong.stderr
    drift = cli("monitor", "a.cal", "--resource", "replay:bus.log?run=3", "--yes")
    assert drift.exit_code == 2 and not Path("a.cal.drift.csv").exists()


def test_a_replay_of_a_real_analyzer_is_at_the_recorded_address(record, monkeypatch):
    with connect("sim") as vna:
        cal = vnacal.calibrate(vna, "ideal", "solt", sweep=SWEEP)
    monkeypatch.setattr("vnacal_drivers.analyzers.session.EMULATOR_MARK", "none")

    def measured(resource):
        with connect(resource) as vna:
            return vnacal.measure(vna, cal)

    first, log = record(lambda: measured("sim"))
    again = measured(f"replay:{log}")
    assert np.array_equal(first.s, again.s)
    assert "This is a replay" in again.comments and "WARNING" not in again.comments


def test_replayed_and_measured_standards_are_not_mixed(cli):
    done(cli(*CALIBRATE, "--resource", "sim", "--log", "bus.log", "--out", "a.cal"))
    done(cli(*CALIBRATE, "--resource", "replay:bus.log", "--out", "b.cal"))
    with connect("sim") as vna, pytest.raises(vnacal.InputError, match="replay"):
        vnacal.calibrate(vna, repeat="thru", based_on=vnacal.load_calibration("b.cal"))


def test_a_run_over_a_real_link_replays_without_the_link_or_its_waits(record, monkeypatch):
    with serve(protocol="prologix", pace=0.05) as server:
        trace, log = record(lambda: job(server.resource))
    monkeypatch.setattr(time, "sleep", pytest.fail)
    assert np.array_equal(job(f"replay:{log}"), trace)


@pytest.mark.parametrize("copies", [0, 3000])
def test_the_number_of_polls_does_not_matter(recorded, copies):
    trace, log = recorded
    busy = re.compile(r"(.*poll: 0\n)(.*poll: 0\n)+")
    text, found = busy.subn(lambda polls: polls[1] + polls[2] * copies, log.read_text())
    log.write_text(text)
    assert found and np.array_equal(job(f"replay:{log}"), trace)


@pytest.mark.parametrize("fault", ["timeout@30", "dropped-link@30", "short-block", "lost-lock"])
def test_a_failure_replays_as_the_same_failure(record, fault):
    def failure(resource):
        with pytest.raises(InstrumentError) as caught:
            job(resource)
        return caught.type, str(caught.value)

    expected, log = record(lambda: failure(f"sim?fault={fault}"))
    assert failure(f"replay:{log}") == expected


def test_another_message_is_an_error_that_names_the_line(recorded):
    _, log = recorded
    lines = log.read_text().splitlines()
    line = next(n for n, text in enumerate(lines, 1) if "STOP 20000000000" in text)
    with pytest.raises(ReplayError, match=f"line {line}: .*STOP 21000.* recording .*STOP 20000"):
        job(f"replay:{log}", Sweep(1e9, 21e9, 51))


def test_unused_traffic_is_an_error(recorded):
    with pytest.raises(ReplayError, match=r"closes the link .* \d+ more lines left unused"):
        connect(f"replay:{recorded[1]}").close()


def test_a_difference_while_closing_is_not_swallowed(recorded):
    _, log = recorded
    before, _, after = log.read_text().rpartition("> b'")
    log.write_text(f"{before}> b'X{after}")
    with pytest.raises(ReplayError, match="b'X"):
        job(f"replay:{log}")


def test_a_file_cut_anywhere_never_passes(recorded):
    _, log = recorded
    whole = log.read_bytes()
    for length in [*range(0, len(whole), len(whole) // 40), whole.rindex(b"\n", 0, -1)]:
        log.write_bytes(whole[:length])
        with pytest.raises((SettingError, ReplayError), match=r"bus\.log"):
            job(f"replay:{log}")


def test_a_changed_block_is_refused(recorded):
    _, log = recorded
    log.write_text(re.sub(r"base64 (.)(.)(.)", r"base64 \3\1\2", log.read_text()))
    with pytest.raises(SettingError, match=r"line \d+: this message is damaged"):
        job(f"replay:{log}")


OLD = "2026-01-05 10:00:00,001   device clear\n2026-01-05 10:00:00,002 > b'OUTPIDEN;\\n'\n"


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"# Zoë's note\n\n{text}\n\n".encode(),
        lambda text: (OLD + text).encode(),
    ],
)
def test_edited_files_read_like_clean_ones(recorded, saved):
    trace, log = recorded
    log.write_bytes(saved(log.read_text()))
    assert np.array_equal(job(f"replay:{log}"), trace)


def test_programs_that_share_a_log_are_kept_apart(record):
    def two_at_once():
        with connect("sim") as first, connect("sim:pna") as second:
            return first.read_sweep(), second.read_sweep()

    sweeps, log = record(two_at_once)
    for run, sweep in enumerate(sweeps, start=1):
        with connect(f"replay:{log}?run={run}") as vna:
            assert vna.read_sweep() == sweep


def header(**facts):
    facts = {"format": 2, "resource": "sim", "models": ["pna"], "started": "", **facts}
    return f"[abcdef 0.000] recording {json.dumps(facts)}\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (OLD, "earlier vnacal"),
        ("", "no bus traffic"),
        ("! a Touchstone file\n", "line 1: .* is not a line of a recording"),
        ("PK\x03\x04 and no more", "damaged or incomplete zip"),
        (header(format=3), "format 3"),
        (header(revision="new"), "damaged"),
        (header(models=["toaster"]), "driver for 'toaster'"),
        ("[abcdef 0.000] closed\n", "first line of this run is missing"),
    ],
)
def test_what_cannot_be_replayed_is_refused(tmp_path, content, words):
    (tmp_path / "bus.log").write_text(content)
    with pytest.raises(SettingError, match=words):
        connect(f"replay:{tmp_path / 'bus.log'}")


def test_huge_files_are_refused_packed_or_not(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_BYTES", 2**20)
    (tmp_path / "big.log").write_bytes(b"#" * 2**21)
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "big.log", "traffic.log")
    for name in ("big.log", "big.zip"):
        with pytest.raises(SettingError, match="limit of 1 MiB"):
            connect(f"replay:{tmp_path / name}")


@pytest.mark.parametrize("revision", [1, 2])
@pytest.mark.parametrize(("run", "model"), [(1, "hp8510c"), (2, "hp8720"), (3, "pna"), (4, "zna")])
def test_a_stored_job_of_each_revision_replays(revision, run, model):
    """If a driver must send other messages, raise `recording.REVISION` and store another log."""
    log = STORED.with_name(f"jobs-revision{revision}.log")
    sweep = Sweep(1e9, 2e9, 3)
    right = job(f"sim:{model}?noise=0", sweep)
    assert abs(job(f"replay:{log}?run={run}", sweep) - right).max() < 1e-9


def test_the_stored_recording_of_format_2_plays():
    link = route(f"replay:{STORED}").open(8)
    link.clear()
    assert "vnacal emulator" in link.query("OUTPIDEN;")
    link.write("POIN 51;SING;FORM3;OUTPRAW1;")
    assert link.poll() == 0
    assert link.read_exactly(4) == b"#A\x030"
    assert np.frombuffer(link.read_exactly(816), ">c16")[0] == (
        0.8052223623539914 + 0.4316790659281347j
    )
    with pytest.raises(NoReplyError):
        link.read_line()
    assert link.elapsed_s == 10.614
    link.end_run()

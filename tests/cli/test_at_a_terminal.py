"""A person at an 80-column terminal, with a served emulator in place of hardware."""

import io
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import vnacal
from support.operators import KIT
from vnacal.cli.app import app
from vnacal.measurement.simulation import connect_standard, define_standards
from vnacal_drivers import serve

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

CALIBRATE = "calibrate --kit iss-101-190 --start 1GHz --points 21 --out a.cal"


class Terminal(io.StringIO):
    """A reply is what to type, or "+name" to connect that on the emulator and press Enter."""

    def __init__(self, descriptor, bench, replies):
        super().__init__()
        self.descriptor, self.bench, self.replies = descriptor, bench, list(replies)

    def isatty(self):
        return True

    def fileno(self):
        return self.descriptor

    def readline(self):
        reply = self.replies.pop(0)
        self.write("\n")
        if reply == "^C":
            raise KeyboardInterrupt
        if reply.startswith("+"):
            self.bench.connect(reply[1:])
            return "\n"
        return f"{reply}\n"


@pytest.fixture
def server(cli):
    with serve(protocol="prologix", noise=0) as served:
        define_standards(served.bench, KIT)
        Path("config.yaml").write_text(f"resource: {served.resource}")
        yield served


@pytest.fixture
def typed(server, monkeypatch):
    """Runs a command, which must take every reply. Gives its status and what the screen shows."""
    ends = os.openpty()
    monkeypatch.setenv("TERM", "dumb")

    def run(command, *replies):
        terminal = Terminal(ends[1], server.bench, replies)
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            for stream in ("stdin", "stdout", "stderr"):
                patch.setattr(sys, stream, terminal)
            app(command.split())
        shown = terminal.getvalue()
        assert not terminal.replies, shown
        assert "Note:" not in shown
        assert [line for line in shown.splitlines() if len(line) > 80] == []
        return ended.value.code, shown

    yield run
    for end in ends:
        os.close(end)


def flowed(text):
    return " ".join(text.split())


def test_the_bench_is_left_to_the_person_and_to_no_script(typed, server, cli):
    server.bench.connect("thru")
    assert typed(CALIBRATE, "", "+open", "+short", "+match", "")[0] == 0
    assert server.bench.connected == ("match", None)
    status, shown = typed("verify a.cal --expect line450 --log by-hand.log", "")
    assert status == 1 and "FAIL" in shown
    status, shown = typed("verify a.cal --expect line450", "+line450")
    assert status == 0 and "Rules out" in shown and "itself" not in shown
    assert [typed("monitor a.cal", reply)[0] for reply in ("", "+open")] == [1, 0]
    assert typed("repeatability a.cal --count 3", *["+short"] * 3)[0] == 0

    status, shown = typed("verify a.cal --expect line450 --yes")
    assert status == 0 and "vnacal itself connects 'line450'" in shown
    piped = cli("verify", "a.cal", "--expect", "line450", "--log", "piped.log")
    assert piped.exit_code == 0 and "itself connects" in piped.stderr
    assert server.bench.connected == ("short", None)

    replay = "verify a.cal --expect line450 --resource replay:"
    assert typed(replay + "piped.log")[0] == 0
    assert "FAIL" in cli(*(replay + "by-hand.log").split()).stdout

    for command in ("info a.cal", "kits", "kits iss-101-190"):
        piped = cli(*command.split()).output
        assert typed(command)[1].split() == piped.split()
    assert max(map(len, piped.splitlines())) > 80

    server.bench.connect("transistor")
    assert typed("measure a.cal --out a-device-with-a-long-name.s2p")[0] == 0
    shown = typed("figures a-device-with-a-long-name.s2p --at 1GHz")[1]
    assert re.search(r"(?m)^  .* dB .*\d  \*$", shown)


@pytest.mark.parametrize("stopping", [["^C"], ["", "^C"]])
def test_a_resumed_step_repeats_its_warning(typed, stopping):
    shown = flowed(typed(CALIBRATE, "+thru", "", *stopping)[1])
    assert "Enter does not measure yet" in shown and "a check has doubted: open" in shown
    shown = flowed(typed("calibrate --resume --out a.cal", "k", "q")[1])
    before, _, after = shown.partition("[Enter] measure 'open' [k]eep the doubtful reading")
    assert "Measured already: thru. " in before
    assert "last reading looked wrong: 'open' hardly reflects" in before
    assert "Check: 'open' hardly reflects" in after


def test_going_back_does_not_pass_over_a_doubted_reading(typed):
    # With the short as the new open, the old reading of the short no longer equals it.
    shown = flowed(typed(CALIBRATE, "+thru", "+open", "", "b", "+short", "q")[1])
    last = shown.rpartition("Step ")[2]
    assert last.startswith("3 of 4") and "looked wrong: 'short' reads the same as 'open'" in last


def test_piped_answers_meet_the_same_steps_and_are_told_what_is_skipped(cli):
    result = cli(*CALIBRATE.split(), "--resource", "sim", input="\n\n\nb\nb\n\nq\n")
    assert "Note: Step 3 is skipped: the last reading of 'short' is kept." in result.stdout


def test_the_emulator_shows_what_a_client_connects():
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "vnacal", "emulate", "--protocol", "prologix"]
    with (
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=theirs) as process,
        os.fdopen(ours) as screen,
    ):
        os.close(theirs)
        try:
            with vnacal.connect(screen.readline().strip()) as vna:
                connect_standard(vna, KIT, "line450")
                connect_standard(vna, KIT, "open", "open")
                connect_standard(vna, KIT, None, "short")
                vna.bench.connect("notch")
                vna.bench.turn_round()
        finally:
            process.kill()
        shown = ""
        with suppress(OSError):  # how Linux ends a pseudo-terminal
            for line in screen:
                shown += line
    assert re.findall(r"Connected: (.*) \(by another program\)", shown) == [
        *("line450", "open", "air short", "notch", "notch, turned round")
    ]

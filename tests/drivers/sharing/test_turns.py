"""Programs take turns on an analyzer."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

import vnacal
from vnacal_drivers import InstrumentError, Sweep, connect, serve
from vnacal_drivers.connecting.diagnosis import diagnose
from vnacal_drivers.selftest.running import self_test
from vnacal_drivers.sharing.names import shared_name
from vnacal_drivers.sharing.note import Note
from vnacal_drivers.sim.emulators.making import make_emulator
from vnacal_drivers.sim.servers import prologix
from vnacal_drivers.sim.servers.tcp import LoopbackServer

SWEEP = Sweep(1e9, 20e9, 51, power_dbm=0)
OTHER = Sweep(2e9, 30e9, 101, power_dbm=-10)


@contextmanager
def served(model, protocol):
    """A resource and its emulator. The adapter hangs up on a second connection."""
    if protocol != "prologix":
        with serve(model, protocol=protocol, noise=0) as server:
            yield server.resource, server.emulator
        return
    emulator, free = make_emulator(model, {"noise": 0}, 0.0), threading.Lock()

    def converse(connection):
        if free.acquire(timeout=0.2):
            try:
                prologix.converse({16: emulator}, connection)
            finally:
                free.release()

    server = LoopbackServer(0, converse)
    yield f"PRLGX-TCPIP::127.0.0.1::{server.port}::16::INSTR", emulator
    server.close()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def turn_down(emulator, power_dbm):
    emulator.stimulus = replace(emulator.stimulus, power_dbm=power_dbm)


@pytest.mark.parametrize("protocol", ["vxi11", "prologix"])
def test_measure_beside_live_with_another_calibration(protocol, cli):
    with served("hp8510c", protocol) as (resource, emulator):
        with connect(resource) as vna:
            vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, out="a.cal")
            vnacal.calibrate(vna, "iss-101-190", sweep=OTHER, out="b.cal")
        command = [sys.executable, "-m", "vnacal", "live", "a.cal", "--out", "live", "--resource"]
        live = subprocess.Popen(
            [*command, resource.replace("127.0.0.1", "localhost").replace("TCPIP", "TCPIP0")],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

        def two_more_sweeps():
            taken = len(list(Path().glob("live/*.s2p")))
            until(
                lambda: live.poll() is not None or len(list(Path().glob("live/*.s2p"))) > taken + 1
            )
            assert live.poll() is None, live.stderr.read()

        try:
            for name in ("a", "b"):
                two_more_sweeps()
                result = cli(
                    "measure", f"{name}.cal", "--resource", resource, "--out", f"{name}.s2p"
                )
                assert result.exit_code == 0, result.output
            two_more_sweeps()
        finally:
            live.kill()
            said = live.communicate()[1]
        assert "Another program lowered the power. The power at the device is about to rise" in said
        for path in Path().rglob("*.s2p"):
            network = vnacal.read_network(path)
            assert len(network.f) == (101 if path.stem == "b" else 51)
            assert abs(network.s - emulator.bench.truth(network.f)).max() < 1e-6
        # The killed program has left no lock.
        assert cli("measure", "b.cal", "--resource", resource, "--out", "c.s2p").exit_code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="uses a signal")
def test_a_program_killed_in_a_long_sweep_is_waited_out(caplog):
    script = (
        "import sys, time, vnacal_drivers\n"
        "vnacal_drivers.connect(sys.argv[1]).acquire(['S11'], progress=lambda _: "
        "(print(flush=True), time.sleep(100)))"
    )
    with serve(pace=0.15) as server, connect(server.resource, timeout_s=0.5) as vna:
        other = subprocess.Popen(
            [sys.executable, "-c", script, server.resource], stdout=subprocess.PIPE
        )
        other.stdout.readline()
        threading.Timer(0.7, os.kill, (other.pid, signal.SIGKILL)).start()
        assert vna.configure(SWEEP).points == 51
        other.communicate()
    assert f"Waiting for the analyzer: Python (process {other.pid})" in caplog.text


@pytest.mark.parametrize("model", ["hp8510c", "pna"])
@pytest.mark.parametrize("then", ["nothing", "connects", "measures"])
def test_a_hand_at_the_panel_is_an_error_whoever_comes_after_it(model, then):
    with served(model, "vxi11") as (resource, emulator), connect(resource) as vna:
        vna.configure(SWEEP)
        turn_down(emulator, -15)
        if then != "nothing":
            with connect(resource) as other:
                if then == "measures":
                    other.acquire(["S11"])
        with pytest.raises(InstrumentError, match="at its panel: the power is -15 dBm"):
            vna.acquire(["S11"])
    assert emulator.stimulus.power_dbm == -15


def test_the_first_to_come_may_leave_first():
    """Its closing spoils no sweep of the other's, and the operator's cal set comes back on."""
    with served("pna", "vxi11") as (resource, emulator):
        with connect(resource) as vna:
            cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
            vnacal.upload(vna, cal, 3)
        first, second = connect(resource), connect(resource)
        right = vnacal.measure(first, cal).s
        sweeps = vnacal.stream(second, cal)
        next(sweeps)
        first.close()
        assert abs(next(sweeps).s - right).max() < 1e-9
        second.close()
        assert emulator.corrected


@pytest.mark.filterwarnings("ignore:Another program")
@pytest.mark.parametrize("model", ["hp8510c", "pna"])
def test_another_program_between_the_steps_of_a_calibration(model):
    with served(model, "vxi11") as (resource, emulator), connect(resource) as vna:

        class Interrupted(vnacal.Operator):
            attended = False

            def prompt(self, step):
                if step.number < 3:
                    with connect(resource) as other:
                        other.configure(replace(SWEEP, stop_hz=9e9, attenuation_db=20))

        sweep = replace(SWEEP, attenuation_db=10)
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=sweep, operator=Interrupted())
        network = vnacal.measure(vna, cal)
        assert abs(network.s - emulator.bench.truth(network.f)).max() < 1e-6


def test_closing_leaves_another_programs_lower_power():
    with served("hp8510c", "vxi11") as (resource, emulator):
        with connect(resource) as vna, connect(resource) as other:
            vna.configure(replace(SWEEP, points=1602))
            other.configure(OTHER)
        assert emulator.stimulus.power_dbm == -10


@pytest.mark.parametrize("protocol", ["vxi11", "prologix"])
def test_doctor_waits_for_a_sweep_to_end(protocol):
    with served("hp8510c", protocol) as (resource, emulator), connect(resource) as vna:
        doctor = threading.Thread(target=lambda: findings.extend(diagnose(resource)))
        findings, messages = [], []

        def in_the_sweep(_):
            if not messages:
                messages.append(emulator.messages)
                doctor.start()
                time.sleep(0.5)
                messages.append(emulator.messages)

        vna.acquire(["S11"], progress=in_the_sweep)
        doctor.join()
    assert messages[0] == messages[1]
    assert findings[-1].step == "test set" and not findings[-1].error


@pytest.mark.parametrize("model", ["hp8510c", "pna"])
def test_a_self_test_is_no_hand_at_the_panel(model):
    with served(model, "vxi11") as (resource, _), connect(resource) as vna:
        vna.configure(replace(SWEEP, stop_hz=9e9))
        right = vna.acquire().s
        with connect(resource) as other:
            other.configure(SWEEP)
            self_test(other, lambda _: None)
        assert abs(vna.acquire().s - right).max() < 1e-12


def test_a_thread_does_not_wait_for_itself():
    with (
        serve() as server,
        connect(server.resource) as vna,
        connect(server.resource) as other,
        pytest.raises(InstrumentError, match="in the middle of a call"),
    ):
        vna.acquire(["S11"], progress=lambda _: other.read_sweep())


def test_without_a_folder_for_locks_one_program_still_works(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("VNACAL_LOCK_DIR", str(tmp_path / "file"))
    with (
        serve() as server,
        pytest.warns(UserWarning, match="cannot use its lock file"),
        connect(server.resource) as vna,
    ):
        assert vna.acquire(["S11"]).f.size


def test_spellings():
    groups = [
        ["GPIB0::16::INSTR", "gpib::16", " GPIB0::016::instr"],
        ["GPIB0::17::INSTR"],
        ["GPIB1::16::INSTR"],
        ["TCPIP::192.0.2.1::gpib0,16::INSTR", "TCPIP0::192.0.2.1::GPIB,16"],
        ["TCPIP::192.0.2.1::gpib0,17::INSTR"],
        [
            "TCPIP::192.0.2.2::INSTR",
            "TCPIP::192.0.2.2::inst0::INSTR",
            "TCPIP0::192.0.2.2::hislip0::INSTR",
            "TCPIP::192.0.2.2::hislip0,4880::INSTR",
            "TCPIP::192.0.2.2::5025::SOCKET",
        ],
        ["PRLGX-TCPIP::192.0.2.3::1234::16::INSTR", "prlgx-tcpip::192.0.2.3::7::INSTR"],
        ["TCPIP::127.0.0.1,4000::gpib0,16::INSTR", "TCPIP::localhost,4000::inst0::INSTR"],
        ["TCPIP::127.0.0.1,4001::gpib0,16::INSTR"],
        ["PRLGX-ASRL::COM3::16::INSTR", r"PRLGX-ASRL::\\.\com3::INTFC"],
    ]
    names = [{shared_name(resource) for resource in group} for group in groups]
    assert all(len(found) == 1 for found in names)
    assert len(set.union(*names)) == len(groups)
    assert {shared_name(name) for name in ("sim", "SIM:pna?seed=1", "replay:a.log")} == {None}


def test_a_stored_note_is_read_and_a_damaged_one_is_blank():
    stored = (Path(__file__).parents[2] / "project" / "format1" / "analyzer.turn").read_bytes()[1:]
    note = Note.from_bytes(stored)
    assert note.holds(SWEEP) and not note.holds(OTHER)
    for damaged in (b"", stored[:50], b"[1]", stored.replace(b'"format": 1', b'"format": 2')):
        assert Note.from_bytes(damaged) == Note()

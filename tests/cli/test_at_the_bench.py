"""The commands that use an analyzer, as a user types them."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.operators import EXACT, KIT, QUIET
from vnacal.sequencer.progress import load_progress
from vnacal_drivers import serve
from vnacal_drivers.sim.devices import DEVICES

CALIBRATE = ("calibrate", "--kit", "iss-101-190", "--points", 51, "--out", "a.cal")
ON_SIM = (*CALIBRATE, "--resource", QUIET)


def done(result):
    assert result.exit_code == 0, result.output
    return result.stdout


def error_of(path):
    found = vnacal.read_network(path)
    return abs(found.s - DEVICES["transistor"](found.f)).max()


@pytest.fixture
def calibrated(cli):
    done(cli(*ON_SIM, "--yes"))
    return vnacal.load_calibration("a.cal")


def test_demo(cli):
    printed = done(cli("demo", "--out", "d"))
    inductance_h = vnacal.load_calibration("d/demo.cal").figures["load_inductance_h"]
    assert inductance_h == pytest.approx(37e-12, abs=1e-12)
    assert f"{inductance_h * 1e12:.2f} pH" in printed
    # Its thru and its landings are as imperfect as real ones, which is most of this error.
    assert error_of("d/corrected.s2p") < 0.05 < 1 < error_of("d/raw.s2p")
    told = float(printed.partition("Corrected error")[2].split()[1].rstrip(","))
    assert told == pytest.approx(error_of("d/corrected.s2p"), abs=0.015)
    assert Path("d/demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_demos_calibration_verifies_and_has_not_drifted(cli):
    done(cli("demo", "--out", "d"))
    done(cli("verify", "d/demo.cal"))
    done(cli("monitor", "d/demo.cal"))


def test_demo_replaces_no_real_measurement(cli, tmp_path):
    (tmp_path / "thru.s2p").write_text("mine")
    result = cli("demo", "--out", tmp_path)
    assert result.exit_code == 2 and (tmp_path / "thru.s2p").read_text() == "mine"


def test_calibrate_and_measure(cli, calibrated):
    assert "simulated" in done(cli("measure", "a.cal", "--out", "d.s2p", "--raw", "raw.s2p"))
    done(cli("apply", "a.cal", "raw.s2p", "--out", "again.s2p"))
    assert max(error_of("d.s2p"), error_of("again.s2p")) < EXACT
    assert calibrated.id in Path("d.s2p").read_text()


def test_going_back_quitting_and_resuming_at_the_terminal(cli):
    result = cli(*ON_SIM, input="\n\nb\nk\nnonsense\nq\n")
    assert result.exit_code == 1 and "--resume --out a.cal" in result.stdout
    assert load_progress("a.cal").done == ["thru", "open"]
    printed = done(cli("calibrate", "--out", "a.cal", input="\n\n\n1\n\n"))
    assert "Step 2 of 4" not in printed and "Step 3 of 4: short on both ports" in printed
    assert vnacal.load_calibration("a.cal").verifications[0]["passed"]
    assert not Path("a.cal.progress").exists()


def test_input_that_ends_is_not_taken_for_enter(cli):
    result = cli(*ON_SIM, input="\n")
    assert result.exit_code == 2 and "--yes" in result.stderr
    assert load_progress("a.cal").done == ["thru"]


@pytest.mark.parametrize(("flags", "typed"), [(["--yes"], ""), ([], "n\n"), ([], "\n"), ([], "")])
def test_a_calibration_is_not_replaced_unasked(cli, calibrated, flags, typed):
    before = Path("a.cal").read_bytes()
    result = cli(*ON_SIM, *flags, input=typed)
    assert result.exit_code == 2 and "--overwrite" in result.stderr
    assert Path("a.cal").read_bytes() == before


def test_a_flag_comes_before_the_configuration_and_that_before_the_panel(cli):
    Path("config.yaml").write_text(
        "resource: sim\nkit: 85033e\nmethod: solt\nsweep: {stop: 9 GHz, points: 11, averages: 4}"
    )
    done(cli("calibrate", "--points", 21, "--attenuation", "10,0", "--yes", "--out", "a.cal"))
    cal = vnacal.load_calibration("a.cal")
    sweep = cal.analyzer["sweep"]
    assert (cal.method, sweep["averages"], sweep["attenuation_db"]) == ("solt", 4, [10, 0])
    np.testing.assert_allclose(cal.f, np.linspace(45e6, 9e9, 21))


def test_a_list_of_frequencies(cli):
    flags = ("--kit", "ideal", "--method", "solt", "--resource", QUIET, "--yes")
    done(cli("calibrate", *flags, "--list", "1GHz,2.4GHz,5.8e9", "--out", "a.cal"))
    done(cli("measure", "a.cal", "--out", "d.s2p"))
    assert list(vnacal.read_network("d.s2p").f) == [1e9, 2.4e9, 5.8e9]
    assert error_of("d.s2p") < EXACT


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--power", "11"], 2, "above the limit of 10 dBm"),
        (["--stop", "60GHz"], 2, "stop frequency is 50 GHz"),
        (["--start", "fast"], 2, "--start"),
        (["--method", "magic"], 2, "unknown method"),
        (["--verify", "golden"], 2, "'golden', which the kit does not have"),
        (["--resource", "GPIB0"], 2, "board"),
        (["--resource", "sim?test_set=three-sampler"], 2, "solt"),
        (["--resource", "sim?fault=timeout@30"], 3, "no reply"),
    ],
)
def test_what_stops_a_calibration_is_named(cli, flags, status, words):
    result = cli(*ON_SIM, "--yes", *flags)
    assert result.exit_code == status and words in result.stderr
    assert not Path("a.cal").exists()


def test_a_failed_link_keeps_the_progress(cli):
    with serve(protocol="prologix", noise=0, fault="dropped-link@240") as server:
        result = cli(*CALIBRATE, "--resource", server.resource, "--yes")
        assert result.exit_code == 3 and "kept in a.cal.progress: thru" in result.stdout
        assert "Step 1" not in done(cli("calibrate", "--resume", "--yes", "--out", "a.cal"))
        server.bench.connect("transistor")
        done(cli("measure", "a.cal", "--resource", server.resource, "--out", "d.s2p"))
    assert error_of("d.s2p") < EXACT


def test_another_analyzer_is_refused_or_flagged(cli, calibrated):
    command = ("measure", "a.cal", "--resource", "sim?seed=1", "--out", "d.s2p")
    result = cli(*command)
    assert result.exit_code == 1 and "--ignore-checks" in result.stderr
    assert not Path("d.s2p").exists()
    assert "may not hold" in cli(*command, "--ignore-checks").stderr
    assert "WARNING: the calibration may not hold" in Path("d.s2p").read_text()


def test_measuring_sets_the_calibrations_sweep_again(calibrated):
    with vnacal.connect(QUIET) as vna:
        vna.configure(vnacal.Sweep(2e9, 3e9, 101, power_dbm=-5))
        sweeps = vnacal.stream(vna, calibrated)
        assert abs(next(sweeps).s - vna.bench.truth(calibrated.f)).max() < EXACT
        vna.configure(vnacal.Sweep(45e6, 50e9, 51, power_dbm=-5))
        with pytest.raises(vnacal.InstrumentError, match="power is -5 dBm"):
            next(sweeps)


def test_a_stream_follows_the_device(calibrated):
    with vnacal.connect(QUIET) as vna:
        sweeps = vnacal.stream(vna, calibrated, count=2)
        for device in ("notch", KIT.network("line900", calibrated.f)):
            vna.bench.connect(device)
            assert abs(next(sweeps).s - vna.bench.truth(calibrated.f)).max() < EXACT
        assert abs(vna.bench.truth(calibrated.f) - device.s).max() < 1e-12
        assert list(sweeps) == []


def test_live_numbers_its_files_on(cli, calibrated):
    for _ in range(2):
        printed = done(cli("live", "a.cal", "--count", 2, "--at", "45MHz", "--out", "run"))
    files = sorted(Path("run").iterdir())
    assert [path.name for path in files] == [f"sweep-00000{n}.s2p" for n in range(1, 5)]
    assert error_of(files[-1]) < EXACT
    gain_db = 20 * np.log10(abs(DEVICES["transistor"](np.array([45e6]))[0, 1, 0]))
    assert f"S21 {gain_db:6.2f}dB" in printed


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is sent as a POSIX signal")
def test_ctrl_c_ends_live_cleanly(calibrated):
    command = [sys.executable, "-u", "-m", "vnacal", "live", "a.cal", "--out", "run"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background has inherited an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("sweep-000002" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate()
    assert (process.returncode, errors) == (0, "") and "sweeps saved in run" in printed
    assert max(map(error_of, Path("run").iterdir())) < EXACT


def test_upload_needs_a_set_that_exists(cli, calibrated):
    assert "cal set 3. It was read back" in done(cli("upload", "a.cal", "--cal-set", 3))
    assert cli("upload", "a.cal").exit_code == 2
    assert "1 to 8" in cli("upload", "a.cal", "--cal-set", 9).stderr


def test_the_bus_is_logged(cli):
    done(cli(*ON_SIM, "--yes", "--log", "bus.log"))
    assert "OUTPIDEN" in Path("bus.log").read_text()
    assert json.loads(done(cli("info", "a.cal", "--json")))["analyzer"]["simulated"]


@pytest.mark.parametrize(
    "command", [("measure", "--out", "d.s2p"), ("live", "--count", 1), ("upload", "--cal-set", 1)]
)
def test_a_failed_verification_is_told_until_it_is_passed(cli, command):
    done(cli(*CALIBRATE, "--resource", "sim", "--yes"))
    verify = ("verify", "a.cal", "--expect", "line900", "--yes", "--save")
    assert cli(*verify, "--reflection-limit", 1e-6).exit_code == 1
    assert "failed its verification with 'line900'" in cli(command[0], "a.cal", *command[1:]).stderr
    assert "failed its verification" in vnacal.load_calibration("a.cal").provenance
    done(cli(*verify))
    assert "warning" not in cli(command[0], "a.cal", *command[1:]).stderr


def test_noise_is_not_blamed_on_the_kit(cli):
    result = cli(*CALIBRATE, "--resource", "sim", "--attenuation", 50, "--yes")
    assert "noisy" in result.stderr and "cannot be seen" not in result.stderr


def test_a_list_left_by_an_odd_grid_does_not_split_the_next_sweep(cli):
    with serve() as server:
        flags = ("--kit", "ideal", "--method", "solt", "--resource", server.resource, "--yes")
        for points in (137, 801):
            done(cli("calibrate", *flags, "--points", points, "--out", f"{points}.cal"))
        done(cli("upload", "801.cal", "--resource", server.resource, "--cal-set", 1))

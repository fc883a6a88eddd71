"""The power at the device rises only with a word, and a measurement may choose its own."""

import json
import os
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import vnacal
from support.emulated import emulated
from vnacal_drivers import Sweep, serve
from vnacal_drivers.listener import describe_rise

SWEEP = Sweep(1e9, 20e9, 51, power_dbm=0, attenuation_db=10)
RISE = "about to rise: the source goes from -15 to 0 dBm"


def turn_down(emulator):
    emulator.stimulus = replace(emulator.stimulus, power_dbm=-15)


@pytest.fixture
def bench(cli):
    with serve(noise=0) as server:
        with vnacal.connect(server.resource) as vna:
            vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, out="a.cal")
        Path("config.yaml").write_text(f"resource: {server.resource}")
        turn_down(server.emulator)
        yield server.emulator


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ({}, None),
        ({"power_dbm": -5}, None),
        (
            {"power_dbm": 10, "attenuation_db": 20},
            "may be about to rise: the source goes from 0 to 10",
        ),
        ({"attenuation_db": 0}, "is about to rise: port 1's .* 10 to 0 dB, port 2"),
        ({"power_dbm": 3}, "is about to rise: the source goes from 0 to 3 dBm."),
        ({"power_dbm": -4, "attenuation_db": (20, 0)}, "may be .*port 2's .* 10 to 0 dB"),
    ],
)
def test_more_power_or_less_attenuation_is_a_rise(after, words):
    said = describe_rise(SWEEP, replace(SWEEP, **after))
    assert re.search(words, said) if words else said is None


@pytest.mark.parametrize(
    "call",
    [
        vnacal.measure,
        vnacal.measure_raw,
        vnacal.stream,
        vnacal.monitor,
        lambda vna, cal: vnacal.upload(vna, cal, 1),
        lambda vna, cal: vnacal.calibrate(vna, based_on=cal, repeat="open"),
    ],
)
def test_python_warns_before_anything_is_raised(call):
    emulator, vna = emulated()
    cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
    turn_down(emulator)
    with warnings.catch_warnings(), pytest.raises(UserWarning, match=RISE):
        warnings.filterwarnings("error", "The power at the device")
        call(vna, cal)
    vna.close()
    assert emulator.stimulus.power_dbm == -15


def test_python_warns_each_time():
    emulator, vna = emulated()
    cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP)
    with warnings.catch_warnings(record=True, action="default") as shown:
        for _ in range(2):
            turn_down(emulator)
            vnacal.measure(vna, cal)
    assert [RISE in str(warning.message) for warning in shown] == [True, True]


@pytest.mark.parametrize(
    "words",
    [
        "measure a.cal --out d.s2p",
        "live a.cal --count 1",
        "verify a.cal --json",
        "monitor a.cal --json",
        "upload a.cal --cal-set 1",
        "calibrate --from a.cal --repeat open --yes --out b.cal",
    ],
)
def test_a_script_is_told_and_not_asked(cli, bench, words):
    result = cli(*words.split())
    assert result.exit_code == 0, result.output
    assert result.stderr.count(RISE) == 1
    assert "--json" not in words or json.loads(result.stdout)
    assert bench.stimulus.power_dbm == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("flag", "reply"), [("", b"\n"), ("", b"y\n"), ("--yes", None)])
def test_a_person_is_asked(bench, flag, reply):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "vnacal", *f"measure a.cal --out d.s2p {flag}".split()]
    with subprocess.Popen(command, stdin=theirs, stdout=subprocess.DEVNULL, stderr=theirs) as run:
        os.close(theirs)
        shown = b""
        while reply and b"[y/N]" not in shown:
            shown += os.read(ours, 1000)
        if reply:
            assert RISE in " ".join(shown.decode().split()) and bench.stimulus.power_dbm == -15
            os.write(ours, reply)
        status = run.wait(120)
    os.close(ours)
    outcome = (status, bench.stimulus.power_dbm, Path("d.s2p").exists())
    assert outcome == ((1, -15, False) if reply == b"\n" else (0, 0, True))


def test_a_measurement_at_its_own_settings_says_so_in_its_file(cli, bench):
    flags = ["--power", "-15dBm", "--averages", "5"]
    result = cli("measure", "a.cal", "--out", "d.s2p", "--raw", "r.cti", *flags)
    assert "rise" not in result.output
    assert cli("live", "a.cal", "--count", "1", "--out", ".", *flags).exit_code == 0
    assert (bench.stimulus.power_dbm, bench.stimulus.averages) == (-15, 4)
    for name in ("d.s2p", "r.cti", "sweep-000001.s2p"):
        assert "power -15 dBm, attenuation 10 and 10 dB, averaging 4" in Path(name).read_text()
    network = vnacal.read_network("d.s2p")
    assert abs(network.s - bench.bench.truth(network.f)).max() < 1e-6


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--power 11", "above the limit"),
        ("--power 11 --ignore-checks", "above the limit"),
        ("--if-bandwidth 1kHz", "no IF bandwidth"),
        ("--averages 0", "whole number"),
    ],
)
def test_a_setting_that_cannot_be_had_is_bad_input(cli, bench, flags, cause):
    result = cli("measure", "a.cal", "--out", "d.s2p", *flags.split())
    assert (result.exit_code, bench.stimulus.power_dbm) == (2, -15)
    assert cause in result.stderr and "rise" not in result.stderr


def test_an_if_bandwidth_from_the_configuration_and_from_python(cli):
    Path("config.yaml").write_text("resource: sim:pna\nsweep: {points: 11, if_bandwidth: 1 kHz}")
    band = ["--start", "1GHz", "--stop", "9GHz"]
    assert cli("calibrate", "--kit", "iss-101-190", *band, "--yes", "--out", "a.cal").exit_code == 0
    cal = vnacal.load_calibration("a.cal")
    with vnacal.connect("sim:pna") as vna:
        assert "IF bandwidth 1 kHz" in vnacal.measure(vna, cal).comments
        (network,) = vnacal.stream(vna, cal, count=1, if_bandwidth_hz=100)
        assert "IF bandwidth 100 Hz" in network.comments
        assert vna.read_sweep().if_bandwidth_hz == 100

"""Uncertainties from the command line, on the simulated bench with its own flaws."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.drawn_benches import Case, Drawn, inside_ellipses
from support.synthetic import amplifier, delayed, two_port
from vnacal_drivers.sim.devices import DEVICES

CALIBRATE = ("calibrate", "--kit", "iss-101-190", "--points", 51, "--out", "a.cal", "--yes")


def done(result):
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def stored(cli):
    """A calibration and a device's raw file, from a bench whose truth is known."""
    drawn = Drawn(Case(points=21), 0)
    drawn.cal.save("a.cal")
    vnacal.write_network(drawn.measure(amplifier(drawn.f)), "dut.s2p")
    return drawn


def test_calibrate_measures_the_noise_and_measure_writes_a_covariance(cli):
    done(cli(*CALIBRATE, "--resource", "sim?flaws=1", "--sweeps", 3))
    done(cli(*CALIBRATE, "--resource", "sim?flaws=1", "--repeat", "open", "--overwrite"))
    assert vnacal.load_calibration("a.cal").readings["open"].sweeps == (3, 3)
    run = cli("measure", "a.cal", "--out", "dut.sdatcv", "--raw", "raw.s2p")
    assert run.exit_code == 0
    assert "leaves out drift" in run.stderr
    result = vnacal.read_uncertainty("dut.sdatcv")
    assert result.missing == ("drift, which was not monitored",)
    errors = result.s - DEVICES["transistor"](result.f)
    assert inside_ellipses(errors, result.covariance).mean() > 0.9
    assert np.median(result.standard[:, 0, 0]) < 0.02
    other = cli("measure", "a.cal", "--averages", 4, "--uncertainty", "--out", "dut.csv")
    assert "leaves out the change in noise" in other.stderr


@pytest.mark.parametrize(
    ("flag", "said"),
    [(("--power", -12), "power -12 dBm"), (("--if-bandwidth", "30kHz"), "IF bandwidth 30 kHz")],
)
def test_a_raw_file_of_other_settings_has_its_noise_listed_as_missing(cli, flag, said):
    done(cli(*CALIBRATE, "--resource", "sim:pna", "--sweeps", 2))
    done(cli("measure", "a.cal", "--out", "dut.s2p", "--raw", "same.s2p"))
    done(cli("measure", "a.cal", *flag, "--out", "low.s2p", "--raw", "raw.s2p"))
    assert "other settings" not in done(cli("budget", "a.cal", "same.s2p"))
    missing = f"the change in noise that other settings bring ({said})"
    assert missing in json.loads(done(cli("budget", "a.cal", "raw.s2p", "--json")))["missing"]
    assert missing in cli("apply", "a.cal", "raw.s2p", "--out", "dut.sdatcv").stderr
    assert missing in vnacal.read_uncertainty("dut.sdatcv").missing


def test_apply_writes_covariances_and_intervals(cli, stored):
    expected = stored.cal.uncertainty(vnacal.read_network("dut.s2p"))
    for _ in range(2):
        done(cli("apply", "a.cal", "dut.s2p", "--out", "out.sdatcv"))
    table = np.loadtxt("out.sdatcv", skiprows=6, comments="%")
    np.testing.assert_allclose(table[:, 9:].reshape(-1, 8, 8), expected.covariance, atol=1e-15)
    np.testing.assert_array_equal(vnacal.read_network("out.sdatcv").s, expected.s)

    done(cli("apply", "a.cal", "dut.s2p", "--port", 2, "--uncertainty", "--out", "lot"))
    assert vnacal.read_uncertainty("lot/dut.sdatcv").covariance.shape == (21, 2, 2)

    done(cli("apply", "a.cal", "dut.s2p", "--uncertainty", "--out", "out.csv"))
    last = list(csv.DictReader(Path("out.csv").read_text().splitlines()))[-1]
    assert float(last["s21_db_high"]) == pytest.approx(expected.db.high[-1, 1, 0])
    assert float(last["s12_deg_low"]) == pytest.approx(expected.phase_deg.low[-1, 0, 1])

    refused = cli("apply", "a.cal", "dut.s2p", "--uncertainty", "--out", "out.s2p")
    assert (refused.exit_code, "cannot hold" in refused.stderr) == (2, True)


def test_the_budget_is_in_order_of_size_and_adds_up(cli, stored):
    found = json.loads(done(cli("budget", "a.cal", "dut.s2p", "--at", "50GHz", "--json")))
    assert [each["parameter"] for each in found["budgets"]] == ["S11", "S21", "S12", "S22"]
    (point,) = found["budgets"][1]["points"]
    sizes = [source["standard"] for source in point["sources"]]
    assert sizes == sorted(sizes, reverse=True)
    assert np.linalg.norm(sizes) == pytest.approx(point["standard"])
    # 0.03 ps is so many radians at 50 GHz.
    gain = abs(amplifier(stored.f).s[-1, 1, 0])
    assert point["sources"][0]["name"] == "thru: delay"
    assert sizes[0] == pytest.approx(gain * 2 * np.pi * 50e9 * 0.03e-12, rel=0.1)
    assert "'thru: delay'" in found["advice"][0]
    assert cli("budget", "a.cal", "--at", "60GHz").exit_code == 2


def test_the_budget_takes_the_drift_that_was_logged(cli, stored):
    assert "drift, which was not monitored" in done(cli("budget", "a.cal"))
    drifted = stored.raw["open"].copy()
    drifted.s = drifted.s * 1.005
    vnacal.write_network(drifted, "open.s2p")
    done(cli("monitor", "a.cal", "--raw", "open.s2p"))
    found = json.loads(done(cli("budget", "a.cal", "--json")))
    assert found["missing"] == []
    assert "drift" in [source["name"] for source in found["budgets"][0]["points"][0]["sources"]]


@pytest.mark.parametrize("method", ["lrrm", "sol", "solt", "trl", "16-term"])
def test_a_calibration_of_the_first_release_has_a_budget(cli, method):
    path = Path(__file__).parents[1] / "project" / "format1" / f"{method}.cal"
    text = done(cli("budget", path))
    assert "Missing" in text
    assert "not known" in text and "95 % interval" not in text  # its kit states nothing
    point = json.loads(done(cli("budget", path, "--json")))["budgets"][0]["points"][0]
    assert point["standard"] is None and point["magnitude_95"] == [0, None]


def test_solve_averages_a_standard_that_is_given_twice(cli, stored):
    raws = []
    for name, network in Drawn(Case(points=21, sweeps=2), 0).raw.items():
        for number, sweep in enumerate(network):
            vnacal.write_network(sweep, f"{name}{number}.s2p")
            raws += ["--raw", f"{name}={name}{number}.s2p"]
    done(cli("solve", "--kit", "iss-101-190", "--method", "solt", *raws, "--out", "b.cal"))
    assert np.median(vnacal.load_calibration("b.cal").readings["thru"].scatter) == pytest.approx(
        3e-4, rel=0.15
    )
    done(cli("solve", "--from", "b.cal", "--noise", "1e-3", "--out", "c.cal"))
    assert vnacal.load_calibration("c.cal").noise == 1e-3


def test_repeatability_finds_the_spread_of_the_landings(cli, stored):
    delays_s, raws = np.array([[1, 2], [-3, 0], [2, -4], [0, 2]]) * 1e-14, []
    for number, pair in enumerate(delays_s):
        first, second = (-delayed(stored.f, 2 * delay_s) for delay_s in pair)
        landed = stored.bench.measure(two_port(stored.f, s11=first, s22=second))
        vnacal.write_network(landed, f"{number}.s2p")
        raws += ["--raw", f"{number}.s2p"]
    found = json.loads(done(cli("repeatability", "a.cal", *raws, "--json")))
    assert found["placement_s"] == pytest.approx(delays_s.var(0, ddof=1).mean() ** 0.5, rel=0.03)
    assert found["contact_r_ohm"] < 0.01
    assert cli("repeatability", "a.cal", *raws[:4]).exit_code == 2


def test_repeatability_lands_afresh_on_the_simulated_bench(cli):
    done(cli(*CALIBRATE, "--resource", "sim?flaws=1&landing_s=3e-14"))
    low, high = json.loads(done(cli("repeatability", "a.cal", "--json")))["placement_95_s"]
    assert low < 3e-14 < high < 2.5 * low

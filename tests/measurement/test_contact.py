"""Lifted probes and probes that were not moved, wherever a series is measured."""

import warnings
from itertools import pairwise

import numpy as np
import pytest

import vnacal
from support.coded import warned
from support.lrrm_real import coax
from support.transistors import padded
from vnacal.files.networks import read_networks
from vnacal.measurement.contact import lifted_probes, not_moved
from vnacal_drivers.sim.parts import Open


def doubts(path):
    """Those that reading the file repeats."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        vnacal.read_network(path)
    return [each.message.finding.code for each in caught]


@pytest.fixture
def vna(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with vnacal.connect("sim:pna?flaws=1") as vna:
        yield vna


def calibrated(vna, stop_hz=40e9):
    sweep = vnacal.Sweep(stop_hz / 20, stop_hz, 41)
    return vnacal.calibrate(vna, "iss-101-190", "solt", sweep=sweep, out="a.cal")


def saved(vna, cal, out="{die}.s2p", **fields):
    return vnacal.measure_and_save(vna, cal, vnacal.MeasureRequest(out=out, **fields))


@pytest.mark.parametrize("stop_hz", [1e9, 40e9])
def test_a_lifted_probe_is_told_from_small_pads(vna, stop_hz):
    cal, air, pad = calibrated(vna, stop_hz), Open(c_f=-9.7e-15), Open(c_f=12e-15)
    for parts, ports in (
        ((air, air), [None]),
        ((pad, air), [2]),
        ((None, pad), [1]),
        ((pad, pad), []),
    ):
        vna.bench.connect(*parts)
        assert [each.port for each in lifted_probes(vnacal.measure(vna, cal))] == ports


@pytest.mark.filterwarnings("ignore::vnacal.FindingWarning")
def test_a_series_marks_its_files_until_the_device_is_measured_again(vna):
    cal = calibrated(vna)
    _, open_, short = padded(cal.f)
    fields = {"raw": "{die}_raw.s2p", "deembed": {"open": open_, "short": short}}
    assert not saved(vna, cal, tags={"die": 1}, **fields).findings
    for _ in range(2):  # measuring again is not enough
        with warned("same-landing"):
            (found,) = saved(vna, cal, tags={"die": 2}, **fields).findings
        assert found.values == {"earlier": "1.s2p"}
    assert doubts("2.s2p") == doubts("2_raw.s2p") == ["same-landing"]
    vna.bench.connect("air")
    saved(vna, cal, tags={"die": 2}, **fields)
    assert doubts("2.s2p") == ["probe-lifted", "too-much-removed"]
    vna.bench.connect("transistor")  # its very like, on another landing
    saved(vna, cal, tags={"die": 2}, **fields)
    assert doubts("2.s2p") == doubts("1.s2p") == []


@pytest.mark.filterwarnings("ignore::vnacal.FindingWarning")
def test_only_a_file_that_claims_another_device_is_the_same_landing(vna):
    cal = calibrated(vna)
    cases = [
        (True, {}, {}),
        (True, {"tags": {"wafer": "W1"}}, {"tags": {"wafer": "W1"}}),
        (True, {"tags": {"chip": 1}}, {"tags": {"chip": 2}}),
        (True, {"tags": {"Die": 1, "vg": 0.1}}, {"tags": {"Die": 2, "vg": 0.1}}),
        (False, {"tags": {"die": 1}}, {"tags": {"die": 1}}),
        (False, {"tags": {"die": 1, "vg": 0}}, {"tags": {"die": 1, "vg": 1}}),
        (False, {"tags": {"vg": 0}}, {"tags": {"vg": -0.1}}),
        (False, {"tags": {"ib": "1 uA"}}, {"tags": {"ib": "2 uA"}}),
        (False, {"averages": 2}, {"averages": 4}),
    ]
    for number, (warns, *two) in enumerate(cases):
        _, second = (saved(vna, cal, f"{number}/{{n}}.s2p", **fields) for fields in two)
        assert doubts(second.path) == ["same-landing"] * warns, two


@pytest.mark.parametrize("gain", [1, 1.01])
def test_a_transistors_gain_tells_at_a_power_whose_noise_hides_a_landing(vna, gain):
    cal = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 20e9, 201))
    one, other = (vnacal.measure(vna, cal, power_dbm=-25) for _ in range(2))
    other.s[:, 1, 0] *= gain
    assert len(not_moved(one, other, "")) == (gain == 1)


def test_the_commands_check_what_they_save(vna, cli):
    calibrated(vna)
    for die, expected in ((1, []), (2, ["same-landing"])):
        bench = ["a.cal", "--resource", f"sim:pna?flaws=1&noise={die}e-4", "--tag", f"die={die}"]
        said = cli("measure", *bench, "--out", "{die}.s2p").stderr
        assert doubts(f"{die}.s2p") == expected and ("1.s2p" in said) == bool(expected)
        cli("live", *bench, "--count", 2, "--out", "live{die}")
        assert doubts(f"live{die}/sweep-000002.s2p") == expected
    cli("live", "a.cal", "--resource", "sim:pna?device=air", "--count", 1, "--out", "air")
    assert doubts("air/sweep-000001.s2p") == ["probe-lifted"]


def test_real_dummies_and_biases_are_neither_lifted_nor_the_same(real_data):
    folder = real_data / "ihp-sg13g2-hbt"
    biases = [each for _, each in read_networks(folder / "spar_vcb025.mdm").networks("S")]
    dummies = [vnacal.read_network(path) for path in folder.glob("dummy*")]
    assert len(biases) == 37 and len(dummies) == 2
    for stop_hz in (1e9, 6e9, 65e9):
        networks = [each[each.f <= stop_hz] for each in (*dummies, *biases)]
        assert not any(map(lifted_probes, networks))
        assert not any(not_moved(one, other, "") for one, other in pairwise(networks))


def test_real_repeats_are_the_same_landing_but_not_once_it_moves_by_two_microns(real_data):
    folder = real_data / "coax-40g"
    real = coax(real_data, "characterised")
    cal = vnacal.solve(real.kit, real.raw, "solr", switch_terms=real.switch_terms)
    for name, port in (("thru", None), ("open_p1", 1), ("short_p2", 2), ("mismatch_p1", 1)):
        paths = [folder / f"raw_{name}.s2p", *sorted(folder.glob(f"repeats/raw_{name}_*"))]
        sweeps = [cal.apply(vnacal.read_network(path), port=port) for path in paths]
        assert [len(not_moved(one, other, "")) for one, other in pairwise(sweeps)] == [1] * 3
        if name != "mismatch_p1":  # which reflects too little to show a delay
            sweeps[1].s *= np.exp(-4j * np.pi * cal.f * 0.015e-12)[:, None, None]
            assert not not_moved(*sweeps[:2], "")

"""Logarithmic and segmented sweeps, from each place that can ask for one."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vnacal
from vnacal import SettingError, Sweep
from vnacal.config import load_config

SEGMENTS = "1GHz:10GHz:10,10GHz:50GHz:81"
SEGMENTED = np.r_[1:10, 10:50.5:0.5] * 1e9
LOGARITHMIC = np.geomspace(1e8, 2e10, 71)  # more runs than one list of an 8510 holds


def test_segments_from_python():
    assert_array_equal(Sweep.from_segments(SEGMENTS).f, SEGMENTED)
    assert_array_equal(Sweep.from_segments([(1e9, 10e9, 10), (10e9, 50e9, 81)]).f, SEGMENTED)
    mixed = Sweep.from_segments("10 MHz:1GHz:3:LOG, 4.1ghz, 5e9:6e9:2", averages=4)
    assert (mixed.f.tolist(), mixed.averages) == ([1e7, 1e8, 1e9, 4.1e9, 5e9, 6e9], 4)


def test_a_log_sweep_is_stored_as_its_list():
    sweep = Sweep(1e8, 2e10, 71, mode="log")
    assert_allclose(sweep.f, LOGARITHMIC, rtol=0, atol=0.5)
    assert Sweep.from_dict(sweep.to_dict()) == Sweep.from_frequencies(sweep.f)


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ("1GHz:10GHz", "not a segment"),
        ("1GHz:10GHz:0.5GHz", "not a segment"),
        ("1GHz:ten:5", "not a frequency"),
        ("1GHz:10GHz:0", "whole number of points"),
        ("1GHz:10GHz:1", "single point"),
        ("10GHz:1GHz:5", "stop above its start"),
        ("0:1GHz:5:log", "above 0 Hz"),
        ("1GHz:10GHz:5:cubic", "lin or log"),
        ("1GHz:10GHz:5,9GHz:20GHz:5", "not overlap"),
        ("1GHz:10GHz:999999999999", "at most 1,000,000"),
        ([1e9, 2e9, 5], "must be \\(start_hz"),
    ],
)
def test_bad_segments(segments, message):
    with pytest.raises(SettingError, match=message):
        Sweep.from_segments(segments)


@pytest.mark.parametrize("resource", ["sim", "sim:pna"])
@pytest.mark.parametrize(
    ("flags", "settings", "f"),
    [
        (["--list", SEGMENTS], "{mode: log}", SEGMENTED),
        ([], f"\n  segments: {SEGMENTS}", SEGMENTED),
        (["--points", 71, "--mode", "log"], "{segments: [100 MHz, 20 GHz]}", LOGARITHMIC),
        ([], "{start: 100 MHz, stop: 20 GHz, points: 71, mode: log}", LOGARITHMIC),
    ],
)
def test_calibrating_and_measuring(cli, resource, flags, settings, f):
    Path("config.yaml").write_text(f"resource: {resource}\nkit: iss-101-190\nsweep: {settings}\n")
    result = cli("calibrate", "--out", "a.cal", "--yes", *flags)
    assert result.exit_code == 0, result.output
    cal = vnacal.load_calibration("a.cal")
    assert_allclose(cal.f, f, rtol=0, atol=1)
    with vnacal.connect(resource) as vna:
        vna.bench.connect("attenuator")
        assert_allclose(vnacal.measure(vna, cal).s, vna.bench.truth(f), atol=0.02)


def test_segments_leave_no_other_grid_to_configure(tmp_path):
    (tmp_path / "a.yaml").write_text(f"sweep:\n  points: 5\n  segments: {SEGMENTS}\n")
    with pytest.raises(vnacal.InputError, match=r"segments.*leave out start"):
        load_config(tmp_path / "a.yaml")

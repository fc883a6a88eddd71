"""A summary or a stop speaks of what this user has."""

import numpy as np
import pytest

import vnacal
from support.methods import F, calibrated, make_kit, readings
from support.synthetic import Bench
from vnacal.calibration.solving import solve_readings
from vnacal.engine.problem import Options, Reading


def test_solr_shows_the_delay_that_it_solved():
    kit, truth = (make_kit(thru={"type": "line", "delay": f"{ps} ps"}) for ps in (20, 21.5))
    cal = calibrated(Bench(F, 1), kit, "solr", truth=truth)
    assert dict(cal.describe())["Thru delay"] == "21.500 ps (solved)"


def test_waveguide_trl_explains_its_permittivity_and_names_no_open():
    f = np.linspace(8.2e9, 12.4e9, 21)
    rows = dict(calibrated(Bench(f, 1), vnacal.load_kit("wr90"), "trl").describe())
    in_air = f"{1 - (299792458 / (2 * 22.86e-3) / 10.3e9) ** 2:.3f}"
    assert rows["Permittivity"].startswith(in_air) and rows["Permittivity"].endswith(in_air)
    assert "Reflection sign" in rows and "open" not in str(rows).lower()


def test_from_files_a_stop_points_at_the_files_and_at_the_bench_it_keeps_its_text():
    kit = make_kit()
    raw = readings(Bench(F, 1), kit, "solt")
    raw["short"] = raw["open"]
    with pytest.raises(vnacal.CheckError, match=r"first check which file.*\(`raw`\)") as error:
        vnacal.solve(kit, raw, "solt")
    assert "with care" not in str(error.value)
    job = kit, F, {name: Reading(each.s) for name, each in raw.items()}, "solt", Options()
    with pytest.raises(vnacal.CheckError) as error:
        solve_readings(*job, analyzer={"identity": "HP8510C"})
    assert str(error.value) == (
        "'short' reads the same as 'open'. 'open' is probably still connected. Connect 'short' "
        "with care and measure it again"
    )

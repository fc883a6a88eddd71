"""Real loads, known by their resistance alone, against a certificate and multiline TRL."""

import pytest

from support.lrrm_real import MICROSTRIP_LINES_MM, coax, microstrip
from support.methods import codes


@pytest.mark.parametrize(
    ("thru", "model", "limits"),
    [
        ("thru", "rlc", (0.12, 0.6)),
        ("line500", "free", (0.09, 0.3)),
        ("line4000", "free", (0.09, 0.3)),
        ("line8500", "free", (0.09, 0.3)),
    ],
)
def test_microstrip(real_data, thru, model, limits):
    case = microstrip(real_data, thru)
    cal = case.solve()
    median, worst = case.errors(cal.apply)
    assert cal.figures["load_model"] == model
    assert median < limits[0]
    assert worst < limits[1]
    assert abs(cal.traces["load"]).max() < 1
    assert cal.figures["load_capacitance_f"] >= 0
    assert "load-uncertain" in codes(cal)
    assert "load-fit-noisy" not in codes(case.solve(load_model="rl"))


def test_lrrm_auto_on_coax(real_data):
    case = coax(real_data)
    median, worst = case.errors(case.solve("lrrm-auto").apply)
    assert median < 0.01
    assert worst < 0.025


@pytest.mark.parametrize("thru", ["coax", *MICROSTRIP_LINES_MM])
@pytest.mark.parametrize("part", [(0, 15e9, 1), (18e9, 33e9, 1), (0, 50e9, 7)])
def test_a_part_of_the_sweep_is_no_worse_than_under_rl(real_data, thru, part):
    case = (coax(real_data) if thru == "coax" else microstrip(real_data, thru)).cut(*part)
    auto, series = (case.errors(case.solve(load_model=name).apply) for name in ("auto", "rl"))
    assert auto[1] < 1.1 * series[1]

import numpy as np
import pytest

import vnacal
from support.lrrm_cases import WIDE, Truth, capacitor, inductor, kit_of, line, shunted
from support.methods import codes
from support.synthetic import network

PS, PH, FF = 1e-12, 1e-12, 1e-15
f = WIDE
SHUNTED = shunted(f, 60 * PH, 25 * FF)


def test_shunt_capacitance(tmp_path):
    truth = Truth(match=SHUNTED)
    cal = truth.solve(kit_of(tmp_path), load_model="rlc")
    assert truth.error(cal) < 1e-6
    assert cal.figures["load_inductance_h"] == pytest.approx(60 * PH, abs=0.01 * PH)
    assert cal.figures["load_capacitance_f"] == pytest.approx(25 * FF, abs=0.01 * FF)
    assert cal.warnings == []


def test_shunt_capacitance_that_cannot_be_seen_is_not_invented(tmp_path):
    grid = np.linspace(45e6, 15e9, 201)
    cal = Truth(grid, noise=3e-4).solve(kit_of(tmp_path), load_model="rlc")
    assert cal.figures["load_capacitance_f"] == 0
    assert cal.figures["load_inductance_h"] == pytest.approx(37 * PH, abs=PH)
    assert "load-model-undetermined" in codes(cal)


@pytest.mark.parametrize("model", ["rl", "none", "known"])
def test_warns_of_a_load_that_does_not_fit(tmp_path, model):
    cal = Truth(match=SHUNTED, noise=3e-4).solve(kit_of(tmp_path), load_model=model)
    assert {"load-misfit", "load-model-too-simple"} & set(codes(cal))
    assert cal.figures["load_model"] == model


def test_a_load_with_data_is_known_by_default(tmp_path):
    vnacal.write_network(network(f, SHUNTED), tmp_path / "load.s1p")
    truth = Truth(match=SHUNTED)
    cal = truth.solve(kit_of(tmp_path, match={"data": "load.s1p"}))
    assert cal.figures["load_model"] == "known"
    assert cal.figures["load_inductance_error_h"] is None
    assert truth.error(cal) < 1e-9
    assert cal.warnings == []


def test_none_takes_the_load_for_its_resistance(tmp_path):
    truth = Truth()
    cal = truth.solve(kit_of(tmp_path, match={"r": 50, "l": 30 * PH}), load_model="none")
    assert abs(cal.apply(truth.raw["match"]).s[:, 0, 0]).max() < 1e-12
    assert cal.figures["load_inductance_h"] == 0


@pytest.mark.parametrize("delay_s", [1 * PS, 25 * PS])
def test_standard_error_matches_the_scatter(tmp_path, delay_s):
    kit = kit_of(tmp_path, thru={"delay": delay_s})
    figures = [
        Truth(thru=line(f, delay_s), noise=3e-4, seed=seed).solve(kit).figures for seed in range(25)
    ]
    scores = [(x["load_inductance_h"] - 37 * PH) / x["load_inductance_error_h"] for x in figures]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize("noise", [0, 1e-5, 3e-4])
@pytest.mark.parametrize(
    ("top_hz", "delay_s", "open_c", "open_loss"),
    [(50e9, 0, 0, 0), (50e9, 0, 0.3 * FF, 0.004), (1e9, PS, -9.7 * FF, 0)],
    ids=["flush thru, ideal open", "flush thru, slightly lossy open", "low band"],
)
def test_keeps_the_kits_inductance_where_it_cannot_be_seen(
    tmp_path, noise, top_hz, delay_s, open_c, open_loss
):
    grid = np.linspace(10e6, top_hz, 201)
    truth = Truth(
        grid,
        thru=line(grid, delay_s),
        open=capacitor(grid, open_c) * (1 - open_loss * grid / top_hz),
        match=inductor(grid, 6 * PH, 50),
        noise=noise,
    )
    cal = truth.solve(kit_of(tmp_path, thru={"delay": delay_s}, match={"r": 50, "l": 5 * PH}))
    assert cal.figures["load_inductance_h"] == pytest.approx(5 * PH)
    assert cal.figures["load_inductance_error_h"] is None
    assert "load-inductance-unseen" in codes(cal)


def test_inductance_against_frequency(tmp_path):
    rising = 30 * PH * (1 + 0.1 * f / 50e9)
    cal = Truth(match=inductor(f, rising, 50)).solve(kit_of(tmp_path))
    found = cal.traces["load_inductance_h"]
    assert np.isnan(found[0])
    assert found[40:] == pytest.approx(rising[40:], rel=1e-3)


def test_logarithmic_sweep(tmp_path):
    grid = np.geomspace(1e6, 50e9, 201)
    cal = Truth(grid, noise=3e-4).solve(kit_of(tmp_path))
    assert cal.figures["load_inductance_h"] == pytest.approx(37 * PH, abs=0.3 * PH)


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto"])
@pytest.mark.parametrize("standard", ["thru", "open", "short", "match"])
@pytest.mark.parametrize("points", [21, 101])
def test_a_corrupt_point_cannot_lead_a_short_sweep(tmp_path, method, standard, points):
    kit = kit_of(tmp_path, short={"l": 4.8 * PH})
    for error in 0.3 * np.exp(2j * np.pi * np.arange(6) / 6):
        truth = Truth(np.linspace(45e6, 50e9, points), noise=3e-4)
        s = truth.raw[standard].s.copy()
        s[-1] += error
        truth.raw[standard] = network(truth.f, s)
        found = truth.solve(kit, method).figures["load_inductance_h"]
        assert found == pytest.approx(37 * PH, abs=PH), error


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto"])
def test_an_inductance_too_unsure_to_use_is_no_misfit(tmp_path, method):
    truth = Truth(np.linspace(3e5, 3e9, 201), noise=3e-4)
    cal = truth.solve(kit_of(tmp_path, short={"l": 4.8 * PH}), method)
    assert codes(cal) == ["load-inductance-unseen"]

"""The free load, and the choice among the load's models, against a known truth."""

import numpy as np
import pytest

from support.lrrm_cases import (
    WIDE,
    Truth,
    bench,
    capacitor,
    echoing,
    inductor,
    kit_of,
    line,
    shunted,
)
from support.methods import codes, found
from support.synthetic import delayed, network

PS, PH, FF = 1e-12, 1e-12, 1e-15
f = WIDE[::2]
ECHOING = echoing(f, (0.03, 60 * PS), (-0.015, 25 * PS))
SHUNTED = shunted(f, 60 * PH, 25 * FF)


def kit_for(folder, delay_s, **standards):
    reflects = {"open": {"c": -9.7 * FF}, "short": {"l": 4.8 * PH}}
    return kit_of(folder, thru={"delay": delay_s}, **reflects, **standards)


@pytest.mark.parametrize("match_port", [1, 2])
@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto"])
def test_a_long_thru_shows_a_loads_echoes(tmp_path, method, match_port):
    truth, kit = bench(f, 27 * PS, ECHOING), kit_for(tmp_path, 27 * PS)
    cal = truth.solve(kit, method, match_port=match_port)
    assert cal.figures["load_model"] == "free"
    assert "no simpler model" in cal.figures["load_model_reason"]
    assert truth.error(cal) < 0.015 < 0.07 < truth.error(truth.solve(kit, method, load_model="rl"))
    missed = np.sqrt(np.mean(abs(cal.traces["load"] - ECHOING) ** 2))
    assert missed < 3 * cal.figures["load_reflection_error"] < 0.006
    assert cal.warnings == []


@pytest.mark.parametrize(
    "grid",
    [
        np.linspace(0, 50e9, 31),
        np.linspace(26.5e9, 67e9, 101),
        np.geomspace(1e6, 50e9, 401),
        np.linspace(1e9, 110e9, 1601),
    ],
    ids=["few points, from 0 Hz", "a high band", "logarithmic", "many points"],
)
def test_other_sweeps(tmp_path, grid):
    match = echoing(grid, (0.03, 45 * PS))
    cal = bench(grid, 27 * PS, match).solve(kit_for(tmp_path, 27 * PS))
    assert abs(cal.traces["load"] - match).max() < 0.006


def test_offsets_turn_the_reflects_as_a_long_thru_does(tmp_path):
    offset = {"offset": {"delay": 30 * PS}}
    kit = kit_of(tmp_path, thru={"delay": 0}, open=offset, short=offset, match={"r": 50, **offset})
    truth = Truth(f, thru=line(f, 0), match=ECHOING, offset=line(f, 30 * PS), noise=3e-4)
    assert truth.error(truth.solve(kit)) < 0.015


def test_the_free_load_keeps_its_resistance_at_0_hz(tmp_path):
    grid = np.linspace(0, 50e9, 201)
    truth = bench(grid, 27 * PS, echoing(grid, (0.03, 60 * PS)))
    cal = truth.solve(kit_for(tmp_path, 27 * PS, match={"r": 49}))
    assert cal.figures["load_model"] == "free"
    assert cal.traces["load"][0] == pytest.approx(-1 / 99, abs=1e-12)


@pytest.mark.parametrize("delay_ps", [0, 1, 4, 14, 27, 80])
def test_a_plain_inductor_stays_rl_on_a_flawed_bench(tmp_path, delay_ps):
    kit = kit_for(tmp_path, delay_ps * PS)
    for seed, l_ph in enumerate((-7, 12, 37)):
        truth = bench(f, delay_ps * PS, inductor(f, l_ph * PH, 50), seed, flawed=True)
        cal = truth.solve(kit)
        assert cal.figures["load_model"] == "rl"
        assert np.array_equal(cal.traces["load"], truth.solve(kit, load_model="rl").traces["load"])


@pytest.mark.parametrize("delay_ps", [0, 1, 14])
@pytest.mark.parametrize(
    "flaw",
    [1 - 0.05 / (1 + 1j * (f - 31e9) / 1.5e9), np.exp(-0.02 * (f / 50e9) ** 4)],
    ids=["resonance", "radiation"],
)
def test_a_flaw_of_the_open_is_not_laid_on_the_load(tmp_path, delay_ps, flaw):
    open_ = capacitor(f, -9.7 * FF) * flaw
    truth = Truth(f, thru=line(f, delay_ps * PS), open=open_, noise=3e-4)
    assert truth.solve(kit_for(tmp_path, delay_ps * PS)).figures["load_model"] == "rl"


@pytest.mark.parametrize("delay_ps", [0, 4, 27])
def test_a_shunted_load_is_rlc(tmp_path, delay_ps):
    cal = bench(f, delay_ps * PS, SHUNTED, flawed=True).solve(kit_for(tmp_path, delay_ps * PS))
    assert cal.figures["load_model"] == "rlc"
    assert cal.figures["load_capacitance_f"] == pytest.approx(25 * FF, abs=3 * FF)


@pytest.mark.parametrize("delay_ps", [0, 1, 20])
def test_a_strongly_reactive_load_is_found_and_not_called_noise(tmp_path, delay_ps):
    match = shunted(f, 200 * PH, 130 * FF)
    truth, kit = bench(f, delay_ps * PS, match), kit_for(tmp_path, delay_ps * PS)
    assert abs(truth.solve(kit).traces["load"] - match).max() < 0.02
    series = truth.solve(kit, load_model="rl")
    advice = found(series, "load-model-too-simple")
    assert advice.values["better_model"] == "rlc" and "`load_model='auto'`" in advice.text
    assert "load-fit-noisy" not in codes(series)


def test_noise_is_called_noise(tmp_path):
    cal = Truth(f, noise=0.05).solve(kit_for(tmp_path, PS), check=False)
    assert cal.figures["load_model"] == "rl"
    assert "load-fit-noisy" in codes(cal)


@pytest.mark.parametrize("model", ["auto", "rlc", "free"])
@pytest.mark.parametrize("delay_ps", [1, 27])
def test_no_negative_capacitance_is_found_or_advised(tmp_path, model, delay_ps):
    truth = bench(f, delay_ps * PS, shunted(f, 10 * PH, -15 * FF))
    kit = kit_for(tmp_path, delay_ps * PS)
    cal, series = truth.solve(kit, load_model=model), truth.solve(kit, load_model="rl")
    assert cal.figures["load_capacitance_f"] >= 0
    assert abs(cal.traces["load"]).max() < 1
    assert truth.error(cal) < 1.2 * truth.error(series)
    assert not any(each.values.get("better_model") == "rlc" for each in series.findings)


def test_an_echo_behind_a_flush_thru_is_measured_or_warned_of(tmp_path):
    kit, taken = kit_for(tmp_path, 0), set()
    for echo_ps in (25, 35, 45, 60, 75, 90):
        truth = bench(f, 0, echoing(f, (0.03, echo_ps * PS)))
        cal = truth.solve(kit)
        taken.add(cal.figures["load_model"])
        if cal.figures["load_model"] == "rl":
            assert "do not determine" in cal.figures["load_model_reason"]
            assert "better_model" in found(cal, "load-misfit").values
        else:
            assert truth.error(cal) < truth.error(truth.solve(kit, load_model="rl"))
    assert "rl" in taken


@pytest.mark.parametrize("points", [5, 201])
def test_a_free_load_that_cannot_be_seen_leaves_the_kits(tmp_path, points):
    grid = np.linspace(10e6, 50e9, points)
    ideal = {"open": np.ones(points), "short": -np.ones(points)}
    truth = Truth(grid, thru=line(grid, 0), **ideal, noise=3e-4)
    kit = kit_of(tmp_path, thru={"delay": 0}, match={"r": 50, "l": 5 * PH})
    cal = truth.solve(kit, load_model="free")
    assert cal.figures["load_model"] == "rl"
    assert cal.traces["load"] == pytest.approx(inductor(grid, 5 * PH, 50))
    assert "load-model-undetermined" in codes(cal)


@pytest.mark.parametrize("standard", ["thru", "open", "match"])
def test_corrupt_points_do_not_move_the_free_load(tmp_path, standard):
    truth = bench(f, 27 * PS, ECHOING)
    s = truth.raw[standard].s.copy()
    s[[70, -1]] += 0.3j
    truth.raw[standard] = network(f, s)
    cal = truth.solve(kit_for(tmp_path, 27 * PS))
    assert abs(cal.traces["load"] - ECHOING).max() < 0.005


@pytest.mark.parametrize(("match", "model"), [(ECHOING, "free"), (SHUNTED, "rlc")])
def test_the_model_taken_gives_the_same_load_and_follows_small_changes(tmp_path, match, model):
    truth, kit = bench(f, 27 * PS, match, flawed=True), kit_for(tmp_path, 27 * PS)
    load, s = truth.solve(kit).traces["load"], truth.raw["open"].s

    def change(delay_s):
        moved = s.copy()
        moved[:, 0, 0] *= delayed(f, delay_s)
        truth.raw["open"] = network(f, moved)
        return truth.solve(kit, load_model=model).traces["load"] - load

    assert not change(0).any()
    large, small = change(1e-16), change(1e-18)
    assert abs(large - 100 * small).max() < 0.1 * abs(large).max()


def test_the_measured_load_shows_what_a_wrong_model_misses(tmp_path):
    cal = bench(f, 27 * PS, ECHOING).solve(kit_for(tmp_path, 27 * PS), load_model="none")
    seen = np.isfinite(cal.traces["load_measured"])
    assert 0.3 < seen.mean() < 0.9
    measured, model = (abs(cal.traces[name] - ECHOING)[seen] for name in ("load_measured", "load"))
    assert measured.mean() < 0.8 * model.mean()


def test_a_small_echo_is_not_taken_for_a_large_l_and_c(tmp_path):
    grid = np.geomspace(50e6, 50e9, 101)
    truth, kit = bench(grid, PS, echoing(grid, (-0.03, 20 * PS)), flawed=True), kit_of(tmp_path)
    cal = truth.solve(kit)
    assert truth.error(cal) < 1.1 * truth.error(truth.solve(kit, load_model="rl"))
    assert found(cal, "load-misfit").standards == ("match",)


def test_says_when_the_phases_ask_for_another_inductance_than_the_sizes(tmp_path):
    grid = np.r_[np.linspace(0.1e9, 6e9, 8), np.linspace(30e9, 50e9, 3)]
    truth = bench(grid, 14 * PS, shunted(grid, 5 * PH, 15 * FF), seed=23, flawed=True)
    cal = truth.solve(kit_for(tmp_path, 14 * PS))
    assert found(cal, "load-misfit").values["better_model"] == "rl"


@pytest.mark.parametrize(
    ("l_ph", "c_ff", "seed", "expected"), [(40, 10, 0, []), (20, 25, 2, ["load-misfit"])]
)
def test_a_hidden_capacitance_is_told_only_if_it_is_likelier(tmp_path, l_ph, c_ff, seed, expected):
    truth = bench(f, PS, shunted(f, l_ph * PH, c_ff * FF), seed)
    cal = truth.solve(kit_for(tmp_path, PS))
    assert (cal.figures["load_model"], codes(cal)) == ("rl", expected)

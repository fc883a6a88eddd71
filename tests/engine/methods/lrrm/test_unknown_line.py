"""`lrrm-auto` against a known truth."""

import numpy as np
import pytest

import vnacal
from support.findings import stops
from support.lrrm_cases import WIDE, Truth, capacitor, inductor, kit_of, line
from support.methods import codes

PS, PH = 1e-12, 1e-12
f = WIDE
OPEN, SHORT = {"c": -9.7e-15}, {"l": 4.8 * PH}


@pytest.mark.parametrize("match_port", [1, 2])
@pytest.mark.parametrize("known", ["short", "open"])
@pytest.mark.parametrize(
    ("delay_s", "guess"), [(1 * PS, 1.3), (10 * PS, 0.7), (42 * PS, 1.3), (42 * PS, 0.7)]
)
def test_finds_the_line_and_the_inductance(tmp_path, delay_s, guess, known, match_port):
    truth = Truth(thru=line(f, delay_s, loss_db=0.55 * delay_s / (27 * PS)))
    only_the_known = {known: {"open": OPEN, "short": SHORT}[known]}
    kit = kit_of(tmp_path, thru={"delay": delay_s * guess}, **only_the_known)
    cal = truth.solve(kit, "lrrm-auto", known_reflect=known, match_port=match_port)
    assert truth.error(cal) < 1e-5
    assert abs(cal.traces["line"] - truth.thru.s[:, 1, 0]).max() < 1e-5
    assert cal.figures["load_inductance_h"] == pytest.approx(37 * PH, abs=0.05 * PH)
    assert cal.figures["thru_delay_s"] == pytest.approx(delay_s, rel=1e-4)


def test_dispersive_line_of_another_impedance(tmp_path):
    truth = Truth(thru=line(f, 20 * PS * (1 + 0.05 * (f / 50e9) ** 2), 0.8, z0=44))
    kit = kit_of(tmp_path, thru={"delay": 16 * PS, "z0": 44}, short=SHORT)
    assert truth.error(truth.solve(kit, "lrrm-auto")) < 1e-5


def test_reports_how_far_the_two_choices_of_reflect_disagree(tmp_path):
    truth = Truth(thru=line(f, 2 * PS))
    right = truth.solve(kit_of(tmp_path, open=OPEN, short=SHORT), "lrrm-auto")
    assert right.figures["known_reflect_disagreement"] < 1e-6
    assert right.warnings == []

    kit = kit_of(tmp_path, short=SHORT)
    by_short, by_open = (truth.solve(kit, "lrrm-auto", known_reflect=k) for k in ("short", "open"))
    apart = abs(by_short.traces["line"] - by_open.traces["line"]).max()
    assert by_short.figures["known_reflect_disagreement"] == pytest.approx(apart, rel=0.15)
    assert "reflects-disagree" in codes(by_short)


def test_flush_thru_gives_the_offset_of_the_reflects(tmp_path):
    behind = line(f, 30 * PS, loss_db=0.1).s[:, 1, 0] ** 2
    truth = Truth(
        thru=line(f, 0), open=capacitor(f, 49e-15) * behind, short=inductor(f, 2 * PH) * behind
    )
    rough = {"offset": {"delay": 22 * PS}}
    kit = kit_of(tmp_path, thru={"delay": 0}, open=rough, short={"l": 2 * PH, **rough})
    cal = truth.solve(kit, "lrrm-auto")
    assert truth.error(cal) < 1e-5
    assert cal.figures["reflect_offset_s"] == pytest.approx(30 * PS, abs=1e-3 * PS)


def test_saved_line_serves_in_a_kit(tmp_path):
    truth = Truth(thru=line(f, 14 * PS, 0.4))
    kit = kit_of(tmp_path, thru={"delay": 11 * PS}, short=SHORT)
    truth.solve(kit, "lrrm-auto").save_line(tmp_path / "solved.s2p")
    other_day = Truth(thru=truth.thru, seed=5)
    assert other_day.error(other_day.solve(kit_of(tmp_path, thru={"data": "solved.s2p"}))) < 1e-5
    with pytest.raises(vnacal.InputError, match="solved no line"):
        truth.solve(kit).save_line(tmp_path / "none.s2p")


def test_refuses_a_load_that_makes_the_line_ambiguous(tmp_path):
    truth = Truth(thru=line(f, 30 * PS, 3), match=inductor(f, 10 * PH, 12.5))
    kit = kit_of(tmp_path, thru={"delay": 30 * PS}, short=SHORT, match={"r": 12.5})
    with stops("line-ambiguous", standards=("match", "thru")):
        truth.solve(kit, "lrrm-auto")


def test_extracting_the_inductance_takes_the_line_down_to_the_noise(tmp_path):
    truth, kit = Truth(noise=3e-4), kit_of(tmp_path, open=OPEN, short=SHORT)
    errors = [
        np.abs(cal.traces["line"] - truth.thru.s[:, 1, 0]).max()
        for cal in (truth.solve(kit, "lrrm-auto", load_model=name) for name in ("rl", "none"))
    ]
    assert errors[0] < 1e-3
    assert errors[1] > 0.02


@pytest.mark.parametrize("guess", [0.7, 1.3])
@pytest.mark.parametrize(
    ("start_hz", "stop_hz", "delay_s"), [(57e9, 66e9, 27 * PS), (76e9, 81e9, 14 * PS)]
)
def test_a_band_far_from_0_hz_gets_the_sign_of_s21(tmp_path, start_hz, stop_hz, delay_s, guess):
    grid = np.linspace(start_hz, stop_hz, 201)
    truth = Truth(grid, thru=line(grid, delay_s), noise=1e-4)
    cal = truth.solve(kit_of(tmp_path, thru={"delay": delay_s * guess}, short=SHORT), "lrrm-auto")
    assert truth.error(cal) < 0.02
    assert cal.figures["thru_delay_s"] == pytest.approx(delay_s, rel=1e-3)


def test_a_band_too_narrow_to_show_the_delay_is_warned_of(tmp_path):
    grid = np.linspace(74.99e9, 75.01e9, 51)
    truth = Truth(grid, thru=line(grid, 27 * PS), noise=3e-4)
    cal = truth.solve(kit_of(tmp_path, thru={"delay": 27 * PS}, short=SHORT), "lrrm-auto")
    assert "transmission-sign" in codes(cal)


def test_a_load_far_from_the_guess_in_a_waveguide_band(tmp_path):
    grid = np.linspace(26.5e9, 40e9, 101)
    parts = {"open": capacitor(grid, 10e-15), "match": inductor(grid, 45 * PH, 25)}
    truth = Truth(grid, thru=line(grid, 16.9 * PS, 0.3), **parts, noise=3e-4)
    kit = kit_of(
        tmp_path, thru={"delay": 16.9 * PS}, open={"c": 10e-15}, short=SHORT, match={"r": 25}
    )
    found = truth.solve(kit, "lrrm-auto").figures["load_inductance_h"]
    assert found == pytest.approx(45 * PH, abs=0.3 * PH)

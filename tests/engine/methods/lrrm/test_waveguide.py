"""Signs in a band far from 0 Hz, which may be a waveguide's or a coaxial line's."""

import numpy as np
import pytest

from support.lrrm_cases import Truth, kit_of
from support.synthetic import delayed, two_port

PS, CUTOFF_HZ = 1e-12, 6.557e9
WR90, PART = np.linspace(8.2e9, 12.4e9, 41), np.linspace(9.8e9, 11.2e9, 41)


def guide(f, delay_s):
    return delayed(np.sqrt(f**2 - CUTOFF_HZ**2), delay_s)


def at_mid_band(f, delay_s):
    """The plain delay that has a waveguide's phase there."""
    return {"delay": float(delay_s * np.sqrt(1 - (CUTOFF_HZ / f.mean()) ** 2))}


def with_cutoff(_, delay_s):
    return {"delay": delay_s, "cutoff": CUTOFF_HZ}


def bench(f, t, offset):
    one = np.ones(len(f))
    return Truth(f, two_port(f, 0, t, t), offset * one, -offset * one, 0 * one, noise=3e-4)


def doubts(cal):
    return [
        each.text for each in cal.findings if each.code in ("reflection-sign", "transmission-sign")
    ]


@pytest.mark.parametrize("entry", [at_mid_band, with_cutoff])
@pytest.mark.parametrize("f", [WR90, PART])
@pytest.mark.parametrize("delay_s", [50 * PS, 130 * PS])
def test_the_unknown_line_is_a_waveguide(tmp_path, f, delay_s, entry):
    truth = bench(f, guide(f, delay_s), 1)
    cal = truth.solve(kit_of(tmp_path, thru=entry(f, delay_s)), "lrrm-auto")
    assert abs(cal.traces["line"] - guide(f, delay_s)).max() < 0.01
    assert not (doubts(cal) and (f is WR90 or entry is with_cutoff))


def test_a_stated_cutoff_lets_the_length_be_a_guess(tmp_path):
    truth = bench(WR90, guide(WR90, 160 * PS), 1)
    cal = truth.solve(kit_of(tmp_path, thru=with_cutoff(WR90, 115 * PS)), "lrrm-auto")
    assert abs(cal.traces["line"] - guide(WR90, 160 * PS)).max() < 0.01
    assert cal.figures["thru_delay_s"] == pytest.approx(160 * PS, rel=1e-3)


def test_a_waveguide_given_as_data_serves_as_the_guess(tmp_path):
    truth = bench(WR90, guide(WR90, 130 * PS), 1)
    truth.thru.write_touchstone(tmp_path / "guide.s2p")
    cal = truth.solve(kit_of(tmp_path, thru={"data": "guide.s2p"}), "lrrm-auto")
    assert abs(cal.traces["line"] - guide(WR90, 130 * PS)).max() < 0.01


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto"])
@pytest.mark.parametrize("entry", [at_mid_band, with_cutoff])
@pytest.mark.parametrize("delay_s", [20 * PS, 55 * PS, 70 * PS])
def test_the_reflects_lie_behind_waveguide(tmp_path, delay_s, entry, method):
    truth, offset = bench(WR90, 1, guide(WR90, 2 * delay_s)), {"offset": entry(WR90, delay_s)}
    cal = truth.solve(kit_of(tmp_path, thru={"delay": 0}, open=offset, short=offset), method)
    assert truth.error(cal) < 0.03
    assert not doubts(cal)


def test_coaxial_offsets_half_a_turn_from_the_kit_are_warned_of(tmp_path):
    truth, offset = bench(PART, 1, delayed(PART, 110 * PS)), {"offset": {"delay": 31 * PS}}
    cal = truth.solve(kit_of(tmp_path, thru={"delay": 0}, open=offset, short=offset), check=False)
    assert any("extrapolated to 0 Hz" in text for text in doubts(cal))


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_no_load_is_made_up_within_a_singular_band(tmp_path, seed):
    f = np.linspace(10.16e9, 10.62e9, 101)
    t, one, leak = guide(f, 88.4 * PS), np.ones(len(f)), 0.002 * delayed(f, 457.5 * PS)
    truth = Truth(f, two_port(f, 0, t, t), one, -one, 0 * one, noise=2e-3, seed=seed)
    truth.raw["thru"] += two_port(f, 0, leak, leak)
    cal = truth.solve(kit_of(tmp_path, thru=at_mid_band(f, 88.4 * PS)), "lrrm-auto")
    assert abs(cal.traces["load"]).max() < 0.01

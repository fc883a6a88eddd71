"""No spikes where the reflect pairs say the same thing, and no smoothing anywhere else."""

import numpy as np
import pytest

import vnacal
from support.lrrm_cases import WIDE, Truth, capacitor, inductor, kit_of, line
from support.methods import codes
from support.synthetic import delayed, network, two_port
from vnacal.calibration.solving import singular_bands
from vnacal.engine.problem import Options

PS, NOISE = 1e-12, 3e-4
f = WIDE
METHODS = ["lrrm", "lrrm-auto"]


def usual_kit(folder, delay_s):
    return kit_of(folder, thru={"delay": delay_s}, open={"c": -9.7e-15}, short={"l": 4.8e-12})


def resonance(centre_hz, width_hz, depth):
    return 1 - depth / (1 + 2j * (f - centre_hz) / width_hz)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "thru"), [*(("cm05", n) for n in ("thru", "L1", "L2", "L3", "L4")), ("85052d", "thru")]
)
def test_long_lines_are_as_good_as_a_1_ps_thru(tmp_path, name, thru, method):
    kit = vnacal.load_kit(name)
    one_ports = {role: kit.evaluate(role, f).s for role in ("open", "short", "match")}
    for seed in range(3):
        short_thru = Truth(noise=NOISE, seed=seed)
        best = short_thru.error(short_thru.solve(usual_kit(tmp_path, PS), method))
        truth = Truth(thru=kit.network(thru, f), **one_ports, noise=NOISE, seed=seed)
        truth.raw[thru] = truth.raw.pop("thru")
        assert truth.error(truth.solve(kit, method, thru=thru)) < 1.5 * best


@pytest.mark.parametrize("method", METHODS)
def test_point_by_point_has_the_spike_and_says_so(tmp_path, method):
    truth, kit = Truth(thru=line(f, 10 * PS), noise=NOISE), usual_kit(tmp_path, 10 * PS)
    textbook, bridged = truth.solve(kit, method, bridge=False), truth.solve(kit, method)
    errors = truth.errors(textbook)
    assert errors.max() > 5 * truth.error(bridged)
    assert textbook.figures["bridged_bands_hz"] == []
    assert "singular-band" in codes(textbook)
    [(low, high)] = bridged.figures["bridged_bands_hz"]
    assert low < f[errors.argmax()] < high
    [predicted] = singular_bands(kit, f, method, Options())
    assert predicted == pytest.approx((low, high), abs=0.3e9)


def test_well_conditioned_points_are_left_as_they_were_solved(tmp_path):
    truth, kit = Truth(thru=line(f, 10 * PS), noise=NOISE), usual_kit(tmp_path, 10 * PS)
    textbook, bridged = truth.solve(kit, bridge=False), truth.solve(kit)
    outside = ~bridged.traces["bridged"]
    assert outside.sum() > 150
    for name, trace in bridged.eight_terms().items():
        assert np.array_equal(trace[outside], textbook.eight_terms()[name][outside])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("noise", "allowed"), [(0, 1e-4), (NOISE, 0.012)])
@pytest.mark.parametrize(("centre_hz", "depth"), [(6e9, 0.3), (42e9, 0.3), (45e9, 1.2)])
def test_real_resonance_and_narrow_notch_come_through(
    tmp_path, method, noise, allowed, centre_hz, depth
):
    # The reflect with the resonance is the one that the method assumes nothing about.
    short = inductor(f, 4.8e-12) * resonance(centre_hz, 0.4e9, depth)
    truth = Truth(thru=line(f, 10 * PS), short=short, noise=noise)
    options = {"known_reflect": "open", "load_model": "known"} if method == "lrrm-auto" else {}
    kit = kit_of(
        tmp_path, thru={"delay": 10 * PS}, open={"c": -9.7e-15}, match={"r": 50, "l": 37e-12}
    )
    cal = truth.solve(kit, method, **options)
    s21 = delayed(f, 5 * PS) * resonance(23.5e9, 0.2e9, 0.95)
    assert abs(cal.traces["short"] - short).max() < allowed
    assert truth.error(cal, two_port(f, 0.1, s21, s21, 0.1)) < allowed


@pytest.mark.parametrize(("noise", "allowed"), [(0, 1e-4), (NOISE, 0.02)])
def test_resonance_within_a_bridged_band_comes_through_to_five_sigma(tmp_path, noise, allowed):
    short = inductor(f, 4.8e-12) * resonance(15e9, 0.4e9, 0.3)
    truth = Truth(thru=line(f, 10 * PS), short=short, noise=noise)
    cal = truth.solve(usual_kit(tmp_path, 10 * PS))
    assert cal.traces["conditioning"][abs(f - 15e9).argmin()] < 0.7
    assert abs(cal.traces["short"] - short).max() < allowed


def test_warns_when_the_bridge_overrules_the_readings_by_far(tmp_path):
    truth = Truth(thru=line(f, 10 * PS), noise=NOISE)
    truth.raw["short"] = truth.bench.measure_pair(truth.short, truth.short * delayed(f, 0.3 * PS))
    cal = truth.solve(usual_kit(tmp_path, 10 * PS))
    assert "bridge-misfit" in codes(cal)


def test_resonance_in_the_open_comes_through(tmp_path):
    open_ = capacitor(f, -9.7e-15) * resonance(42e9, 0.4e9, 0.3)
    truth = Truth(thru=line(f, 10 * PS), open=open_, noise=NOISE)
    cal = truth.solve(usual_kit(tmp_path, 10 * PS))
    assert abs(cal.traces["open"] - open_).max() < 0.004
    assert truth.error(cal) < 0.012


@pytest.mark.parametrize("method", METHODS)
def test_unequal_reflects_make_no_spike_even_without_noise(tmp_path, method):
    truth, kit = Truth(thru=line(f, 10 * PS)), usual_kit(tmp_path, 10 * PS)
    truth.raw["short"] = truth.bench.measure_pair(truth.short, truth.short * delayed(f, 0.02 * PS))
    assert truth.error(truth.solve(kit, method, bridge=False)) > 0.2
    assert truth.error(truth.solve(kit, method)) < 0.025


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("standard", ["thru", "open", "short", "match"])
@pytest.mark.parametrize("point", [0, 130, 185, 400])
def test_one_corrupt_frequency_leaves_the_others_alone(tmp_path, method, standard, point):
    truth, kit = Truth(thru=line(f, 10 * PS), noise=NOISE), usual_kit(tmp_path, 10 * PS)
    raw = truth.bench.measure(two_port(f, 0.5, 0.7, 0.7, 0.5j))
    clean = truth.solve(kit, method).apply(raw).s
    s = truth.raw[standard].s.copy()
    s[point] += [[0.3 - 0.2j, 0], [0, 0.1j]]
    truth.raw[standard] = network(f, s)
    change = abs(truth.solve(kit, method).apply(raw).s - clean).max(axis=(1, 2))
    assert change[point] > 0.02
    assert np.delete(change, point).max() < 3 * NOISE


@pytest.mark.parametrize(("start_hz", "stop_hz"), [(45e6, 23.5e9), (45e6, 25e9), (24e9, 50e9)])
def test_sweep_that_ends_in_a_singular_band(tmp_path, start_hz, stop_hz):
    grid = np.linspace(start_hz, stop_hz, 201)
    truth, kit = Truth(grid, thru=line(grid, 10 * PS), noise=1e-4), usual_kit(tmp_path, 10 * PS)
    unequal = truth.short * delayed(grid, 0.05 * PS)
    truth.raw["short"] = truth.bench.measure_pair(truth.short, unequal)
    cal = truth.solve(kit)
    assert truth.error(cal) < truth.error(truth.solve(kit, bridge=False)) / 5
    assert "singular-end" in codes(cal)


def test_says_when_too_little_is_well_conditioned(tmp_path):
    grid = np.linspace(20e9, 27e9, 101)
    truth = Truth(grid, thru=line(grid, 10 * PS), noise=NOISE)
    cal = truth.solve(usual_kit(tmp_path, 10 * PS))
    assert "mostly-singular" in codes(cal)


def test_says_where_the_open_turns_onto_the_short(tmp_path):
    kit = kit_of(
        tmp_path, thru={"delay": 1.5 * PS}, open={"c": 49e-15, "offset": {"delay": 5.5 * PS}}
    )
    open_ = capacitor(f, 49e-15) * delayed(f, 11 * PS)
    alike_hz = f[abs(open_ + 1).argmin()]
    assert any(low < alike_hz < high for low, high in singular_bands(kit, f, "lrrm", Options()))
    cal = Truth(thru=line(f, 1.5 * PS), open=open_, short=-1 + 0j * f).solve(kit)
    assert "standards-alike" in codes(cal)


@pytest.mark.parametrize("seed", [2, 8, 11])
def test_a_bridge_does_not_swing_across_the_gaps_of_a_logarithmic_sweep(tmp_path, seed):
    grid = np.geomspace(50e6, 50e9, 21)
    truth = Truth(grid, thru=line(grid, 7e-12), noise=1e-3, seed=seed, landing_s=0.01e-12)
    assert truth.error(truth.solve(kit_of(tmp_path, thru={"delay": 7e-12}))) < 0.05

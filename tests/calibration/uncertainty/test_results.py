"""What `Calibration.uncertainty` gives, against derivations by hand."""

import numpy as np
import pytest

import vnacal
from support.coded import warned
from support.drawn_benches import SIZES, Case, Drawn
from support.methods import F, PerfectBench, make_kit, readings
from support.synthetic import Bench, amplifier, delayed, network, two_port
from vnacal import InputError
from vnacal.views.bands import band_of, ellipses

IDEAL = {"open": {"type": "open"}, "short": {"type": "short"}, "match": {"type": "load"}}
W = 2 * np.pi * F


def sol(bench, top=None, noise=None, **stated):
    entries = {name: entry | {"uncertainty": stated.get(name, {})} for name, entry in IDEAL.items()}
    kit = make_kit(top, **entries)
    return vnacal.solve(kit, readings(bench, kit, "sol"), "sol", noise=noise)


def covariance(*changes):
    parts = np.array([[change.real, change.imag] for change in changes])
    return np.einsum("kin,kjn->nij", parts, parts)


def test_sol_follows_lagranges_interpolation():
    """An error d of the standard x moves g by d times the quadratic that is 1 at x alone."""
    bench, g = Bench(F), 0.6 * delayed(F, 7e-12)
    stated = {"open": {"c": 1e-16}, "short": {"l": 2e-13}, "match": {"r": 0.1}}
    cal = sol(bench, {"uncertainty": {"placement": 4e-15}}, **stated)
    of_open, of_short, of_load = g * (g + 1) / 2, g * (g - 1) / 2, 1 - g**2
    turn = 2j * W * 4e-15
    definitions = (of_open * 2j * W * 50e-16, of_short * 2j * W * 2e-13 / 50, of_load * 0.1 / 100)
    expected = covariance(*definitions, of_open * turn, of_short * turn, g * turn)
    found = cal.uncertainty(bench.measure_pair(g)).covariance
    assert found.shape == (len(F), 2, 2)
    assert (abs(found - expected).max(axis=(1, 2)) < 0.01 * abs(expected).max(axis=(1, 2))).all()


def test_noise_on_a_perfect_analyzer_is_that_of_four_readings():
    bench, g = PerfectBench(F), 0.6j
    result = sol(bench, noise=1e-4).uncertainty(network(F, np.full(len(F), g)))
    standards = np.linalg.norm([g * (g + 1) / 2, g * (g - 1) / 2, 1 - g**2])
    np.testing.assert_allclose(result.sources["noise of the device"], 1e-4, rtol=1e-3)
    np.testing.assert_allclose(result.standard, 1e-4 * np.hypot(1, standards), rtol=1e-3)
    np.testing.assert_allclose(sum(result.shares.values()), 1)


def test_the_intervals_hold_95_percent_of_draws_from_the_covariance():
    drawn = Drawn(Case("solt", points=5), 0)
    result = drawn.result(amplifier(drawn.f))
    parts = np.random.default_rng(0).multivariate_normal(np.zeros(8), result.covariance[3], 20_000)
    draws = result.s[3] + parts.view(complex).reshape(-1, 2, 2).swapaxes(1, 2)
    values = (abs(draws), 20 * np.log10(abs(draws)), np.angle(draws, deg=True))
    for value, (low, high) in zip(
        values, (result.magnitude, result.db, result.phase_deg), strict=True
    ):
        np.testing.assert_allclose(((low[3] < value) & (value < high[3])).mean(0), 0.95, atol=0.006)


def test_a_value_that_may_be_zero_has_any_phase():
    result = sol(PerfectBench(F), noise=1e-3).uncertainty(network(F, np.full(len(F), 1e-3)))
    assert not result.magnitude.low.any()
    assert (result.phase_deg.high - result.phase_deg.low == 360).all()
    assert np.isfinite(result.db.low).all()


@pytest.mark.parametrize(("stated", "limit"), [({"l": 1e-12}, 1.96), ({"reflection": 0.01}, 2.448)])
def test_a_perfect_load_reads_below_the_radius_that_holds_95_percent(stated, limit):
    result = sol(PerfectBench(F), match=stated).uncertainty(network(F, 0 * F))
    size = stated.get("reflection") or W * 1e-12 / 100
    np.testing.assert_allclose(result.magnitude.high[:, 0, 0], limit * size, rtol=1e-3)


def test_the_thrus_delay_is_in_the_loads_inductance():
    class LongThru(Drawn):
        def off(self, name):
            return self.case.size(name)

    drawn = LongThru(Case(sizes={"delay": SIZES["delay"]}), 0)
    error_h = abs(drawn.cal.figures["load_inductance_h"] - drawn.inductance_h)
    assert drawn.cal.budget.load_inductance_h == pytest.approx(error_h, rel=0.1)
    assert next(iter(drawn.cal.budget.load_inductance_sources_h)) == "thru: delay"


def test_what_nobody_stated_is_listed():
    bench = Bench(F)
    bare = sol(bench, match={"l": 1e-12}).uncertainty(bench.measure_pair(0.5))
    for text, word in zip(
        bare.missing, ("'open', 'short'", "resistance of 'match'", "placement", "noise", "drift"),
        strict=True,
    ):  # fmt: skip
        assert word in text
    whole = Drawn(Case(points=21), 0)
    assert whole.cal.uncertainty(whole.raw["thru"], drift=0).missing == ()


def test_drift_lies_inside_the_ellipse_that_its_figure_gives():
    bench = PerfectBench(F)
    for moved in (lambda g: g + 0.01, lambda g: g * (1 + 0.01j)):
        result = sol(bench).uncertainty(network(F, moved(np.ones(len(F)))), drift=0.01)
        np.testing.assert_allclose(result.normalised_error(np.ones(len(F))), 0.707, atol=0.01)


def test_a_stored_calibration_gives_the_same_budget(tmp_path):
    drawn = Drawn(Case(points=21, sweeps=3), 0)
    drawn.cal.save(tmp_path / "a.cal")
    stored, raw = vnacal.load_calibration(tmp_path / "a.cal"), drawn.measure(amplifier(drawn.f))
    before = drawn.cal.uncertainty(raw)
    np.testing.assert_allclose(stored.uncertainty(raw).covariance, before.covariance, atol=1e-12)
    part = vnacal.solve_again(stored, stop_hz=30e9).uncertainty(raw, crop=True)
    assert "noise of the device" in part.sources


def test_one_port_of_a_two_port_and_points_between_the_calibrations():
    drawn = Drawn(Case("solr", points=801, sizes={"r": 0.2, "placement": 1e-14}), 0)
    raw = drawn.bench.measure(two_port(drawn.f, s11=0.2, s22=0.7j))
    whole = drawn.cal.uncertainty(raw)
    np.testing.assert_allclose(
        drawn.cal.uncertainty(raw, port=2).covariance, whole.covariance[:, 6:, 6:], atol=1e-9
    )
    between = network(drawn.f[:20] + 1e6, raw.s[:20])
    found = drawn.cal.uncertainty(between, interpolate=True)
    np.testing.assert_allclose(found.standard, whole.standard[:20], rtol=0.05)
    assert "interpolating" in found.missing[-1]
    assert drawn.cal.uncertainty(raw[:20], interpolate=True).missing == whole.missing


@pytest.mark.parametrize(("key", "size"), [("placement", "10 ps"), ("contact_l", "1 nH")])
def test_a_landing_too_uncertain_for_the_band_is_refused(key, size):
    bench, kit = Bench(F), make_kit({"uncertainty": {key: size}}, **IDEAL)
    cal = vnacal.solve(kit, readings(bench, kit, "sol"), "sol")
    with pytest.raises(InputError, match=f"'{key}' changes a transmission"):
        cal.uncertainty(bench.measure(two_port(F)))


def test_a_device_measured_forward_only_has_port_2s_match_in_its_budget():
    drawn = Drawn(Case("one-path", points=41), 0)
    device = amplifier(drawn.f)
    result = drawn.cal.uncertainty(drawn.measure(device), forward_only=True)
    assert abs(result.s - device.s)[:, 1, 0].max() > 0.1
    assert (result.normalised_error(device.s) <= 1).all()


@pytest.mark.parametrize("sweeps", [2, 8])
def test_repeated_sweeps_are_averaged_and_show_their_noise(sweeps):
    f = np.linspace(1e9, 40e9, 401)
    bench, kit = Bench(f, noise=1e-3), make_kit(**IDEAL)
    ends = {"open": 1, "short": -1, "match": 0}
    raw = {f"{n}@1": [bench.measure_pair(g) for _ in range(sweeps)] for n, g in ends.items()}
    cal = vnacal.solve(kit, raw, "sol")
    mean = np.mean([each.s[:, 0, 0] for each in raw["open@1"]], axis=0)
    np.testing.assert_allclose(cal.readings["open"].reflection(1), mean)
    parts = cal.uncertainty(raw["match@1"][0]).sources
    expected = 1e-3 / abs(bench.left.s[:, 0, 1] * bench.left.s[:, 1, 0])
    for name, count in (("noise of the device", 1), ("noise of the standards", sweeps)):
        ratio = parts[name][:, 0, 0] / expected * count**0.5
        assert np.median(ratio) == pytest.approx(1, abs=0.1)
        assert ((ratio > 0.65) & (ratio < 1.4)).all()


def test_bad_noise_and_bad_repeats_are_refused():
    bench, kit = Bench(F, noise=1e-4), make_kit(**IDEAL)
    raw = readings(bench, kit, "sol")
    for noise in (-1e-4, -70, 3, float("nan"), "3e-4"):
        with pytest.raises(InputError, match="the noise must be"):
            vnacal.solve(kit, raw, "sol", noise=noise)
    for second, said in ((raw["open"], "a copy"), (raw["short"], "far more than noise")):
        with pytest.raises(InputError, match=f"'open' is given 2 times, but sweep 2 .*{said}"):
            vnacal.solve(kit, raw | {"open": [raw["open"], second]}, "sol")


def test_where_nothing_is_known_no_interval_has_bounds(tmp_path):
    bench, g = Bench(F), 0.6 * delayed(F, 7e-12)
    result = sol(bench).uncertainty(bench.measure_pair(g))
    for name in ("a.csv", "a.sdatcv"):
        with warned("no-uncertainty"):
            result.save(tmp_path / name)
        np.testing.assert_allclose(vnacal.read_network(tmp_path / name).s[:, 0, 0], g)
    for each in (result, vnacal.read_uncertainty(tmp_path / "a.sdatcv")):
        assert not each.known.any() and np.isposinf([each.standard, each.db.high]).all()
        assert not each.magnitude.low.any()
        np.testing.assert_allclose(each.phase_deg.high - each.phase_deg.low, 360)
        assert band_of(each, "db", 0, 0) is None and not len(ellipses(each, 0, [0]))
    rows = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert np.isposinf([rows["s11_u"], rows["s11_mag_high"], rows["s11_db_high"]]).all()
    other_programs_read = np.loadtxt(tmp_path / "a.sdatcv", skiprows=6, comments="%")
    assert (other_programs_read[:, 3:] == [100, 0, 0, 100]).all()
    assert sol(bench, noise=1e-4).uncertainty(bench.measure_pair(g)).known.all()


def test_a_parameter_that_no_stated_source_reaches_stays_unknown_in_its_file(tmp_path):
    bench = Bench(F)
    kit = make_kit(**IDEAL, thru={"type": "line", "delay": 0, "uncertainty": {"delay": 1e-14}})
    cal = vnacal.solve(kit, readings(bench, kit, "solt"), "solt")
    result = cal.uncertainty(bench.measure(two_port(F, s11=0.5, s21=0.3, s22=0.2)))
    assert result.known[1, 0] and not result.known[0, 1]
    with warned("no-uncertainty"):
        result.save(tmp_path / "a.sdatcv")
    np.testing.assert_allclose(
        vnacal.read_uncertainty(tmp_path / "a.sdatcv").standard, result.standard
    )

"""TRL and multiline TRL, beyond the contract."""

import warnings

import numpy as np
import pytest
from scipy.constants import c
from skrf.calibration import NISTMultilineTRL

import vnacal
from support.methods import F, PerfectBench, calibrated, codes, device_error, make_kit, readings
from support.synthetic import Bench, amplifier, two_port
from vnacal.calibration.solving import singular_bands
from vnacal.engine.problem import Options

KIT = make_kit()
LENGTHS_UM = {"thru": 200, "a": 450, "b": 900, "c": 1800, "d": 3500, "e": 5250}


def wafer_kit(eps_eff, **more):
    lines = {
        name: {"type": "line", "length": f"{um} um", "eps_eff": eps_eff, **more}
        for name, um in LENGTHS_UM.items()
    }
    return make_kit(line1=None, line2=None, **lines)


def dispersive_gamma(f):
    return 2j * np.pi * f / c * np.sqrt(5.6 + 0.5 * (f / 150e9) ** 2) + 25 * np.sqrt(f / 100e9)


def dispersive_readings(bench, names=LENGTHS_UM):
    lines = {name: np.exp(-dispersive_gamma(bench.f) * LENGTHS_UM[name] * 1e-6) for name in names}
    raw = {name: bench.measure(two_port(bench.f, 0, t, t, 0)) for name, t in lines.items()}
    return raw | {"short": bench.measure_pair(-1)}


@pytest.mark.parametrize("method", ["trl", "mtrl"])
def test_perfect_lossless_data_gives_the_reflect(method):
    """scikit-rf#865."""
    kit = make_kit(
        thru={"type": "line", "delay": 0},
        line1={"type": "line", "length": "120 mm", "eps_eff": 1},
        line2=None,
        short={"type": "short"},
    )
    bench = PerfectBench(np.linspace(0.5e9, 0.7e9, 21))
    cal = calibrated(bench, kit, method)
    assert abs(cal.traces["short"] + 1).max() < 1e-9
    assert abs(cal.traces["eps_eff"] - 1).max() < 1e-9
    assert device_error(cal, bench).max() < 1e-9


def test_six_noisy_lines_agree_with_the_nist_solver_and_the_truth():
    """scikit-rf#600."""
    bench = Bench(np.linspace(3e9, 150e9, 50), 1, noise=3e-4)
    raw = dispersive_readings(bench)
    cal = vnacal.solve(wafer_kit(5), raw, "mtrl", switch_terms=bench.switch_terms)
    reading = bench.measure(amplifier(bench.f))
    with warnings.catch_warnings(action="ignore"):
        nist = NISTMultilineTRL(
            [raw[name] for name in ("thru", "short", *"abcde")],
            [-1],
            [um * 1e-6 for um in LENGTHS_UM.values()],
            er_est=5.6,
            switch_terms=bench.switch_terms,
        )
        assert abs(cal.apply(reading).s - nist.apply_cal(reading).s).max() < 0.005
    assert device_error(cal, bench).max() < 0.01
    assert abs(cal.traces["gamma_per_m"] / dispersive_gamma(bench.f) - 1).max() < 2e-3
    assert cal.warnings == []


@pytest.mark.parametrize("eps_eff", [4, 5.6, 8])
@pytest.mark.parametrize("start_hz", [1e9, 60e9])
def test_one_line_is_right_through_many_half_turns_with_a_rough_kit(eps_eff, start_hz):
    bench = Bench(np.linspace(start_hz, 110e9, 81), 2)
    raw = dispersive_readings(bench, ["thru", "d"])
    cal = vnacal.solve(wafer_kit(eps_eff), raw, "trl", switch_terms=bench.switch_terms)
    assert device_error(cal, bench).max() < 1e-7


@pytest.mark.parametrize("method", ["trl", "mtrl"])
@pytest.mark.parametrize("loss", ["0 Gohm/s", "30 Gohm/s"])
def test_lines_of_another_impedance_are_renormalised(method, loss):
    bench = Bench(F, 3)
    cal = calibrated(bench, wafer_kit(5.2, z0=42, loss=loss), method)
    assert device_error(cal, bench).max() < 1e-8
    assert "the kit gives 42 ohm" in cal.reference_impedance


def test_the_planes_are_where_the_thrus_delay_puts_them():
    """This kit's 200 um thru is 1 ps, though its other lines take 7.6 ps a millimetre."""
    kit, bench = vnacal.load_kit("iss-101-190"), Bench(np.linspace(2e9, 110e9, 41), 4)
    cal = calibrated(bench, kit, "mtrl")
    assert cal.figures["thru_delay_s"] == pytest.approx(1e-12, rel=0.02)
    assert device_error(cal, bench).max() < 0.02


def test_bands_near_0_and_180_degrees_are_foretold_and_warned_of():
    kit = make_kit(thru={"type": "line", "delay": 0}, line1={"type": "line", "delay": "25 ps"})
    f = np.arange(1, 31) * 1e9 + 1e6
    cal = calibrated(Bench(f), kit, "trl")
    expected = [(f[0], f[1]), (f[17], f[21])]
    assert singular_bands(kit, f, "trl", Options()) == expected
    assert cal.figures["unreliable_bands_hz"] == [list(band) for band in expected]
    assert "1.00 GHz to 2.00 GHz, 18.0 GHz to 22.0 GHz" in cal.warnings[0]
    assert "eps_eff" not in cal.traces


def test_a_lossless_line_of_exactly_180_degrees_spoils_that_point_only():
    kit = make_kit(thru={"type": "line", "delay": 0}, line1={"type": "line", "delay": "25 ps"})
    bench = Bench(np.arange(10, 31) * 1e9)
    cal = calibrated(bench, kit, "trl")
    assert np.delete(device_error(cal, bench), 10).max() < 1e-8
    assert "18.0 GHz to 22.0 GHz" in cal.warnings[0]


def test_lines_can_be_chosen():
    bench = Bench(F)
    assert calibrated(bench, KIT, "trl").figures["lines"] == ["thru", "line1"]
    assert calibrated(bench, KIT, "trl", lines="line2").figures["lines"] == ["thru", "line2"]
    with pytest.raises(vnacal.InputError, match=r"'open' is not one of the lines.*line1, line2"):
        calibrated(bench, KIT, "mtrl", lines="line1, open")
    with pytest.raises(vnacal.InputError, match="trl takes one line"):
        calibrated(bench, KIT, "trl", lines="line1,line2")


def test_a_mismatched_line_in_the_kit_is_left_out():
    kit, bench = make_kit(beatty={"type": "line", "delay": "20 ps", "z0": 25}), Bench(F, 5)
    cal = calibrated(bench, kit, "mtrl")
    assert device_error(cal, bench).max() < 1e-8
    assert (cal.findings[0].code, cal.findings[0].standards) == ("line-left-out", ("beatty",))
    with pytest.raises(vnacal.InputError, match="same impedance"):
        calibrated(bench, kit, "trl", lines="beatty")


def test_exchanged_lines_are_noticed():
    bench = Bench(F, 6)
    raw = readings(bench, KIT, "mtrl")
    raw["line1"], raw["line2"] = raw["line2"], raw["line1"]
    cal = vnacal.solve(KIT, raw, "mtrl", switch_terms=bench.switch_terms, check=False)
    assert {"lines-misfit", "lines-delay"} & set(codes(cal))


def test_the_solved_line_serves_an_lrrm_kit(tmp_path):
    bench = Bench(F, 7)
    raw = dispersive_readings(bench)
    solved = vnacal.solve(wafer_kit(5), raw, "mtrl", switch_terms=bench.switch_terms)
    solved.save_line(tmp_path / "gamma.csv")
    thru = {"type": "line", "length": "200 um", "propagation": str(tmp_path / "gamma.csv")}
    raw = readings(bench, KIT, "lrrm") | {"thru": raw["thru"]}
    cal = vnacal.solve(make_kit(thru=thru), raw, "lrrm", switch_terms=bench.switch_terms)
    assert device_error(cal, bench).max() < 1e-6

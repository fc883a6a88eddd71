"""Waveguide standards, against scikit-rf's rectangular waveguide."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.media import RectangularWaveguide

import vnacal
from support.kit_files import make_kit
from support.methods import device_error
from support.operators import EXACT, QUIET, worst_error
from support.synthetic import Bench, two_port
from vnacal.errors import InputError
from vnacal.measurement.simulation import part_of
from vnacal_drivers.sim.parts import Load, scattering

F = np.linspace(8.2e9, 12.4e9, 22)
GUIDE = "eps_eff: 1, cutoff: 6.557140376 GHz"


def line(length_m, rho=None, f=F, model="marcuvitz"):
    """Referred to the guide's own impedance. In this model the walls only attenuate."""
    medium = RectangularWaveguide(
        skrf.Frequency.from_f(f, unit="Hz"),
        a=22.86e-3,
        b=10.16e-3,
        rho=rho,
        z0_override=50,
        model=model,
    )
    return medium.line(length_m, "m")


def shorted(length_m, rho=None):
    return -(line(length_m, rho).s[:, 1, 0] ** 2)


def test_a_lossless_guide_down_to_its_cutoff(tmp_path):
    f = np.linspace(6.56e9, 13e9, 30)
    kit = make_kit(tmp_path, f"a: {{type: line, length: 50 mm, {GUIDE}}}")
    assert_allclose(kit.evaluate("a", f).s, line(0.05, f=f).s, atol=1e-7)
    assert_allclose(scattering(part_of(kit, "a"), None, f), line(0.05, f=f).s, atol=1e-7)


@pytest.mark.parametrize("in_db", [False, True])
def test_the_walls_loss_in_either_form(tmp_path, in_db):
    true_db = 20 * np.log10(abs(line(1, 1 / 58e6, model="lomakin").s[:, 1, 0]))
    at_top = f"{{db: {-true_db[-1]}, delay: 3.335641 ns, at: 12.4 GHz}}"
    loss = f"loss: {at_top if in_db else '0.623376 Gohm/s'}, height_ratio: 0.44444"
    kit = make_kit(tmp_path, f"a: {{type: line, length: 1 m, {GUIDE}, {loss}}}")
    for s in (kit.evaluate("a", F).s, scattering(part_of(kit, "a"), None, F)):
        assert_allclose(20 * np.log10(abs(s[:, 1, 0])), true_db, rtol=1e-3)


@pytest.mark.parametrize("method", ["sol", "solt", "solr", "trl"])
def test_the_shipped_kit_calibrates_a_guide_of_its_dimensions(method):
    bench, copper = Bench(F), 1 / 58e6
    raw = {
        "thru": bench.measure(two_port(F, s21=1, s12=1)),
        "line": bench.measure(line(9.703e-3, copper)),
        "short": bench.measure_pair(-1),
        "offset_short": bench.measure_pair(shorted(9.703e-3, copper)),
        "match": bench.measure_pair(0),
    }
    cal = vnacal.solve("wr90", raw, method, switch_terms=bench.switch_terms)
    assert device_error(cal, bench).max() < 2e-5
    assert cal.reference_impedance.endswith("a label for the guide's own impedance")
    assert not [warning for warning in cal.warnings if "swap" not in warning]


@pytest.mark.parametrize("lengths_mm", [(4.85, 14.55), (0, 6.5, 13)])
def test_shorts_of_any_name_stand_in_for_the_open_and_the_load(tmp_path, lengths_mm):
    shorts = {f"s{number}": mm for number, mm in enumerate(lengths_mm)}
    entries = [
        f"{n}: {{type: short, offset: {{length: {mm} mm, {GUIDE}}}}}" for n, mm in shorts.items()
    ]
    bench = Bench(F)
    raw = {name: bench.measure_pair(shorted(mm * 1e-3)) for name, mm in shorts.items()}
    if len(shorts) == 2:
        entries.append("match: {type: load}")
        raw["match"] = bench.measure_pair(0)
    raw["thru"] = bench.measure(line(0.05))
    kit = make_kit(tmp_path, f"thru: {{type: line, length: 48 mm, {GUIDE}}}", *entries)
    cal = vnacal.solve(kit, raw, "solr", switch_terms=bench.switch_terms)
    assert device_error(cal, bench).max() < 1e-6


@pytest.mark.parametrize("method", ["sol", "solt", "solr", "trl", "lrm"])
def test_the_shipped_kit_on_the_simulated_bench(method):
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, "wr90", method, sweep=vnacal.Sweep(8.2e9, 12.4e9, 51))
        if method == "sol":
            vna.bench.connect(Load(r_ohm=20, l_h=1e-10))
        assert worst_error(vna, cal) < EXACT


@pytest.mark.parametrize("lowest", [0, 5e9, 6.55714e9])
def test_no_wave_is_defined_at_or_below_cutoff(lowest):
    with pytest.raises(InputError) as caught:
        vnacal.load_kit("wr90").evaluate("offset_short", [lowest, 10e9])
    (finding,) = caught.value.findings
    assert (finding.code, finding.standards) == ("below-cutoff", ("offset_short",))
    assert finding.values == {"cutoff_hz": pytest.approx(6.5571e9, abs=5e4)}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("cutoff: 6 GHz", "needs 'delay' or 'length'"),
        ("delay: 1 ps, cutoff: 6.5", "did you mean '6.5 GHz'"),
        ("delay: 1 ps, height_ratio: 0.4", "needs 'cutoff'"),
        ("delay: 1 ps, cutoff: 6 GHz, loss: {db: 1, delay: 1 ns, at: 1 GHz}", "above the wave"),
        ("data: a.s2p, cutoff: 6 GHz", "cannot be given with 'data'"),
    ],
)
def test_bad_guides_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        make_kit(tmp_path, f"a: {{type: short, offset: {{{keys}}}}}")


@pytest.mark.parametrize(("kit_ohm", "file_ohm"), [(1, 1), (1, 50), (50, 499)])
def test_an_impedance_in_waveguide_is_only_a_label(tmp_path, kit_ohm, file_ohm):
    load, device = two_port(F, s11=0.02j).s11, line(0.02)
    load.z0 = device.z0 = file_ohm
    vnacal.write_network(load, tmp_path / "load.s1p")
    (tmp_path / "kit.yaml").write_text(
        f"z0: {kit_ohm} ohm\nstandards:\n  thru: {{type: line, delay: 0 ps}}\n"
        "  short: {type: short}\n  match: {type: load, data: load.s1p}\n"
        f"  offset_short: {{type: short, offset: {{length: 9.703 mm, {GUIDE}}}}}\n"
    )
    bench = Bench(F)
    raw = {
        "thru": bench.measure(two_port(F, s21=1, s12=1)),
        "short": bench.measure_pair(-1),
        "offset_short": bench.measure_pair(shorted(9.703e-3)),
        "match": bench.measure_pair(0.02j),
    }
    cal = vnacal.solve(tmp_path / "kit.yaml", raw, "solt")
    assert device_error(cal, bench).max() < 1e-6
    assert vnacal.verify(cal, bench.measure(line(0.02)), device).passed

"""TRL that finds its lines' impedance."""

import numpy as np
import pytest

import vnacal
from support.findings import stops
from support.lossy_lines import CAPACITANCE, LENGTHS_M, LossyLines, line_kit
from support.methods import device_error
from support.operators import QUIET, Scripted
from support.synthetic import network, reflection
from vnacal.files.archive import read_archive
from vnacal.views.diagnostics import diagnostics

F = np.linspace(0.5e9, 60e9, 120)
KIT = line_kit()


def solve(lines, line_impedance="load", kit=KIT, method="mtrl", **options):
    options |= {"switch_terms": lines.bench.switch_terms, "line_impedance": line_impedance}
    return vnacal.solve(kit, lines.raw, method, **options)


def doubts(cal):
    return {each.code: each.values for each in cal.findings if each.code != "singular-band"}


@pytest.mark.parametrize("line_impedance", ["load", "1.35 pF/cm"])
@pytest.mark.parametrize("seed", range(3))
def test_lossy_56_ohm_lines_are_referred_to_50_ohm(line_impedance, seed):
    lines = LossyLines(F, seed)
    cal = solve(lines, line_impedance)
    error = device_error(cal, lines.bench)
    assert np.median(error) < 0.005 and error.max() < 0.03
    assert np.median(device_error(solve(lines, None), lines.bench)) > 0.05
    assert cal.figures["line_capacitance_f_per_m"] == pytest.approx(CAPACITANCE, 1e-3, 0)
    assert abs(cal.traces["line_z0_ohm"] / lines.z0 - 1).max() < 0.005
    assert doubts(cal) == {}


def test_one_line_is_enough():
    lines = LossyLines(F)
    cal = solve(lines, method="trl")
    assert np.median(device_error(cal, lines.bench)) < 0.005


def test_results_are_referred_to_the_kits_impedance():
    lines = LossyLines(F, noise=0)
    cal = solve(lines, kit=line_kit(top={"z0": 75}))
    z = 50 * (1 + lines.load) / (1 - lines.load)
    assert abs(cal.apply(lines.raw["match"]).s[:, 0, 0] - reflection(z, 75)).max() < 1e-3


@pytest.mark.parametrize("spelling", ["135 pF/m", "135fF/mm", "1,35 pf/cm", 1.35e-10])
def test_a_capacitance_may_be_spelled_in_any_unit(spelling):
    assert solve(LossyLines(F[:9]), spelling).options.line_impedance == "1.35 pF/cm"


@pytest.mark.parametrize("wrong", ["1.49", "56 ohm", "-1 pF/cm", "1.49 pF", "lode", "", True])
def test_what_is_no_capacitance_is_refused(wrong):
    with pytest.raises(vnacal.InputError, match=r"such as '1\.49 pF/cm'"):
        solve(LossyLines(F[:9]), wrong)


def test_a_capacitance_ten_times_too_large_is_refused():
    with pytest.raises(vnacal.InputError, match=r"would make the lines 5\.\d+ ohm"):
        solve(LossyLines(F), "13.5 pF/cm")


def test_lines_known_by_their_delays_take_a_load_but_no_capacitance():
    delays = {name: {"type": "line", "delay": m * 7.5e-9} for name, m in LENGTHS_M.items()}
    lines, kit = LossyLines(F), line_kit(**delays)
    cal = solve(lines, kit=kit)
    assert np.median(device_error(cal, lines.bench)) < 0.005
    assert "line_capacitance_f_per_m" not in cal.figures
    with pytest.raises(vnacal.InputError, match="needs the lines' lengths"):
        solve(lines, "1.35 pF/cm", kit)


@pytest.mark.parametrize("port", [1, 2])
def test_the_load_may_be_measured_on_one_port(port):
    lines = LossyLines(F)
    lines.raw[f"match@{port}"] = lines.raw.pop("match")
    cal = solve(lines)
    assert f"'match' on port {port}" in cal.reference_impedance
    assert np.median(device_error(cal, lines.bench)) < 0.005


def test_two_loads_that_differ_are_warned_of_and_one_can_be_chosen():
    lines = LossyLines(F)
    lines.raw["match"] = lines.bench.measure_pair(lines.load, reflection(46))
    error = doubts(solve(lines))["line-impedance-uncertain"]["relative_error"]
    assert error == pytest.approx(0.04, abs=0.005)
    chosen = solve(lines, match_port=1)
    assert doubts(chosen) == {} and np.median(device_error(chosen, lines.bench)) < 0.005


def test_an_idle_port_is_not_taken_for_a_load():
    lines = LossyLines(F)
    lines.raw["match"] = lines.bench.measure_pair(lines.load, 0.99)
    assert "on port 1" in solve(lines).reference_impedance


@pytest.mark.parametrize("in_its_place", [1, -1, 0.6])
def test_what_is_no_load_is_refused(in_its_place):
    lines = LossyLines(F)
    lines.raw["match"] = lines.bench.measure_pair(in_its_place)
    with stops("load-not-resistive", standards=("match",)):
        solve(lines, check=False)


def test_a_missing_load_is_named():
    lines = LossyLines(F[:9])
    del lines.raw["match"]
    with pytest.raises(vnacal.InputError, match="needs a measurement of 'match'"):
        solve(lines)


@pytest.mark.parametrize("name", ["match", "thru", "c"])
@pytest.mark.parametrize("point", [0, 7])
def test_one_corrupt_point_does_not_reach_the_capacitance(name, point):
    lines = LossyLines(F)
    s = lines.raw[name].s.copy()
    s[point] = [[0.4 - 0.3j, -0.2 + 0.5j], [0.6j, -0.5]]
    lines.raw[name] = network(F, s)
    cal = solve(lines)
    assert np.delete(device_error(cal, lines.bench), point).max() < 0.03
    assert doubts(cal) == {}


@pytest.mark.parametrize(
    ("line_impedance", "medium", "code"),
    [
        ("load", {"loss_tangent": 0.02}, "line-dielectric-loss"),
        ("1.35 pF/cm", {"loss_tangent": 0.02}, "line-dielectric-loss"),
        ("load", {"siemens_per_m": 0.2}, "line-dielectric-loss"),
        ("load", {"rise": 0.2}, "line-dispersion"),
    ],
)
def test_a_dielectric_that_breaks_the_assumption_is_warned_of(line_impedance, medium, code):
    cal = solve(LossyLines(F, **medium), line_impedance)
    assert code in doubts(cal)
    if "loss_tangent" in medium:
        assert 0.0195 < doubts(cal)[code]["loss_tangent"] < 0.03
        assert "calibrate by LRRM" in " ".join(cal.warnings)


def test_a_good_dielectric_is_not_warned_of():
    assert doubts(solve(LossyLines(F, loss_tangent=0.003, noise=1e-3))) == {}


def test_a_sweep_that_starts_too_high_for_the_load_is_warned_of():
    assert "line-impedance-uncertain" in doubts(solve(LossyLines(np.linspace(140e9, 220e9, 41))))


def test_a_stored_calibration_keeps_the_option_and_can_change_it(cli):
    lines = LossyLines(F)
    solve(lines).save("load.cal")
    assert "1.350" in cli("info", "load.cal").stdout
    found = {}
    for source in (None, "1.3 pF/cm", "kit"):
        flag = ("--line-impedance", source) if source else ()
        done = cli("solve", "--from", "load.cal", *flag, "--out", "b.cal", "--overwrite", "--json")
        assert done.exit_code == 0
        found[source] = vnacal.load_calibration("b.cal").figures.get("line_capacitance_f_per_m")
    assert found == {None: pytest.approx(CAPACITANCE, 1e-3, 0), "1.3 pF/cm": 1.3e-10, "kit": None}
    assert "line_impedance" not in read_archive("b.cal", "calibration")[0]["options"]


def test_the_impedance_is_plotted_first():
    lines = LossyLines(F)
    real, imaginary, *_ = diagnostics(solve(lines))
    assert abs(real.curves["solved"] + 1j * imaginary.curves["solved"] - lines.z0).max() < 0.3


def test_guided_calibration_asks_for_the_load_also_when_resumed(tmp_path):
    class Leaves(Scripted):
        def prompt(self, step):
            if step.name == "short":
                raise KeyboardInterrupt
            return super().prompt(step)

    out, operator = tmp_path / "a.cal", Scripted()
    job = {"sweep": vnacal.Sweep(1e9, 40e9, 51), "lines": "line900,line3500", "out": out}
    with vnacal.connect(QUIET) as vna:
        with pytest.raises(KeyboardInterrupt):
            vnacal.calibrate(
                vna, "iss-101-190", "mtrl", operator=Leaves(), line_impedance="load", **job
            )
        cal = vnacal.calibrate(vna, operator=operator, out=out, resume=True)
    assert operator.measured == ["short", "match"]
    assert cal.figures["line_z0_ohm"] == pytest.approx(50, abs=0.5)


def test_guided_calibration_refuses_a_wrong_capacitance_before_any_step():
    operator = Scripted()
    with vnacal.connect(QUIET) as vna, pytest.raises(vnacal.InputError, match="would make"):
        vnacal.calibrate(vna, KIT, "mtrl", operator=operator, line_impedance="13.5 pF/cm")
    assert operator.measured == []

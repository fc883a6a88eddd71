"""More than three one-port standards, and a sliding load."""

import numpy as np
import pytest
from skrf.calibration import OnePort

import vnacal
from support.methods import F, codes, device_error, make_kit, readings
from support.synthetic import Bench, delayed, network
from vnacal.calibration.planning import build_problem
from vnacal.engine.problem import Options

MORE = {
    "r100": {"type": "load", "r": 100},
    "r25": {"type": "load", "r": 25},
    "offset_short": {"type": "short", "offset": {"delay": "2.5 ps"}},
}
FITTING = ["sol", "solt", "solr", "one-path"]
UNEVEN_PS = (0, 5.3, 8.9, 17.1, 22.7, 31.3)


def solved(bench, kit, method="sol", truth=None, more=None, **options):
    raw = readings(bench, truth or kit, method, standards="all") | (more or {})
    return vnacal.solve(kit, raw, method, switch_terms=bench.switch_terms, **options)


def entries(cal):
    return {(each["name"], each["port"]): each for each in cal.figures["one_port_standards"]}


@pytest.mark.parametrize("method", FITTING)
def test_every_standard_given_is_used_and_stored(method, tmp_path):
    bench = Bench(F, 1)
    solved(bench, make_kit(**MORE), method).save(tmp_path / "more.cal")
    cal = vnacal.load_calibration(tmp_path / "more.cal")
    assert cal.warnings == [] and device_error(cal, bench).max() < 1e-12
    assert cal.options.standards == "r100,r25,offset_short"
    assert len(entries(cal)) == 6 * len(cal.ports)
    assert dict(cal.describe())["r25 on port 1"].startswith("used at 2.00 GHz to 40.0 GHz; resid")
    assert "one_port_standards" not in vnacal.solve_again(cal, standards="none").figures


def test_equal_weights_give_scikit_rfs_terms():
    kit, bench = make_kit(**MORE), Bench(F, 2, noise=0.003)
    cal = solved(bench, kit)
    other = OnePort(
        [network(F, each.reflection(1)) for each in cal.readings.values()],
        [kit.network(name, F) for name in cal.readings],
    )
    for name, trace in other.coefs.items():
        assert abs(cal.terms.values[f"forward {name}"] - trace).max() < 1e-12
    for name, corrected in zip(cal.readings, other.caled_ntwks, strict=True):
        residual = abs(corrected.s - kit.network(name, F).s)[:, 0, 0]
        assert cal.traces[f"residual of {name}@1"] == pytest.approx(residual)


def test_a_stated_uncertainty_sets_the_weight():
    bench, truth = Bench(F, 3), make_kit(r100={"type": "load", "r": 112})
    plain = solved(bench, make_kit(r100=MORE["r100"]), truth=truth)
    stated = MORE["r100"] | {"uncertainty": {"r": "30 ohm"}}
    weighed = solved(bench, make_kit(r100=stated), truth=truth)
    assert device_error(weighed, bench).max() < device_error(plain, bench).max() / 30
    assert len(plain.warnings) == 1 and weighed.warnings == []
    assert entries(weighed)["r100", 1]["residual_rms"] == pytest.approx(62 / 162 - 1 / 3, rel=0.03)


@pytest.mark.parametrize(
    ("name", "really"),
    [
        ("r100", {"type": "load", "r": 75}),
        ("match", {"type": "load", "r": 60}),
        ("open", {"type": "open", "c": "20 fF"}),
    ],
)
def test_the_standard_that_does_not_fit_is_named(name, really):
    cal = solved(Bench(F, 4, 3e-4), make_kit(**MORE), truth=make_kit(**MORE | {name: really}))
    (finding,) = cal.findings
    assert (finding.code, finding.standards) == ("standards-misfit", (name,))


def test_among_four_it_says_that_it_cannot_tell():
    truth = make_kit(r100={"type": "load", "r": 75})
    (finding,) = solved(Bench(F, 4), make_kit(r100=MORE["r100"]), truth=truth).findings
    assert finding.code == "standards-misfit"
    assert finding.values["misfit"] == pytest.approx(0.13, abs=0.005)
    assert finding.standards[0] == "r100" and "match" in finding.standards


def test_a_standard_counts_inside_its_band_unless_too_few_are_left():
    low = {"type": "load", "r": 50, "band": ["0 Hz", "10 GHz"]}
    high = {"type": "load", "r": 52, "band": ["9 GHz", "35 GHz"]}
    kit, bench = make_kit(match=low, high=high), Bench(F, 5)
    spoilt = {
        "match": bench.measure_pair(np.where(F > 10e9, 0.1, 0)),
        "high": bench.measure_pair(np.where(F < 9e9, 0.1, 2 / 102)),
    }
    cal = solved(bench, kit, "solt", more=spoilt)
    assert device_error(cal, bench).max() < 1e-12
    assert entries(cal)["high", 2]["bands_hz"] == [[9.6e9, 40e9]]
    (warning,) = cal.warnings
    assert warning.startswith("'high' is rated for 9 GHz to 35 GHz, but used at 36.2 GHz to 40.0")


def test_a_fourth_standard_mends_a_band_where_two_of_three_coincide():
    short = {"type": "short", "offset": {"delay": "11.9 ps"}}  # an open at 21 GHz
    bench, three = Bench(F, 6, 1e-4), {"open": {"type": "open"}, "short": short}
    assert codes(solved(bench, make_kit(**three)))[0] == "standards-alike"
    cal = solved(bench, make_kit(**three, flush={"type": "short"}))
    assert cal.warnings == [] and device_error(cal, bench).max() < 2e-3


def test_a_standard_of_one_port_and_loads_without_a_usual_name():
    kit, bench = make_kit(match=None, **MORE), Bench(F, 7)
    raw = readings(bench, kit, "solt", standards="all")
    raw["r25@2"] = raw.pop("r25")
    cal = vnacal.solve(kit, raw, "solt")
    assert device_error(cal, bench).max() < 1e-12
    assert ("r25", 2) in entries(cal) and ("r25", 1) not in entries(cal)


def test_an_unknown_further_standard_is_refused():
    with pytest.raises(vnacal.InputError, match="one-port standard 'line1'"):
        solved(Bench(F), make_kit(), standards=["line1"])


def sliding(bench, method="sol", places_ps=UNEVEN_PS, element=0.05, fixed=0.03, **options):
    """The fixed load reflects `fixed` at 40 GHz, though the kit says 0. None leaves it out."""
    slide = {"type": "load", "sliding": True, "band": ["7 GHz", "40 GHz"]}
    kit = make_kit(match=fixed and {"type": "load"}, slide=slide)
    raw = readings(bench, make_kit(), method)
    del raw["match"]
    if fixed:
        raw["match"] = bench.measure_pair(1j * fixed * F / F[-1])
    for number, place in enumerate(places_ps, 1):
        raw[f"slide:{number}"] = bench.measure_pair(element * delayed(F, 2e-12 * place))
    return vnacal.solve(kit, raw, method, switch_terms=bench.switch_terms, **options)


@pytest.mark.parametrize("method", FITTING)
def test_a_sliding_load_gives_the_truth_and_the_fixed_one_serves_below_its_band(method):
    bench = Bench(F, 8)
    cal = sliding(bench, method)
    error, fixed = (
        device_error(x, bench) for x in (cal, vnacal.solve_again(cal, standards="none"))
    )
    assert cal.warnings == []
    assert error[F > 7e9].max() < 1e-9 and fixed[-1] > 0.01
    assert error[F < 7e9] == pytest.approx(fixed[F < 7e9])
    assert entries(cal)["slide", 1]["element_reflection"] == pytest.approx(0.05)


def test_a_sliding_load_serves_without_a_fixed_one():
    bench = Bench(F, 9)
    cal = sliding(bench, "solt", fixed=None, start_hz=7e9)
    device = network(F, np.full((len(F), 2, 2), 0.3 + 0.1j))
    assert abs(cal.apply(bench.measure(device), crop=True).s - (0.3 + 0.1j)).max() < 1e-9
    with pytest.raises(vnacal.InputError) as refusal:
        sliding(bench, fixed=None)
    (finding,) = refusal.value.findings
    assert (finding.code, finding.port, finding.band_hz[0]) == ("sliding-load-no-circle", 1, 2e9)
    assert finding.standards == tuple(f"slide:{n + 1}" for n in range(len(UNEVEN_PS)))


def test_positions_on_too_short_an_arc_are_told_and_left_out():
    bench = Bench(F, 10, 1e-4)
    cal = sliding(bench, places_ps=np.array(UNEVEN_PS) / 5)
    (finding,) = cal.findings
    assert (finding.code, finding.standards) == ("sliding-load-no-circle", ("slide",))
    assert (finding.port, finding.band_hz[0]) == (1, pytest.approx(7.7e9))
    assert entries(cal)["slide", 1]["bands_hz"][0][0] > 15e9


def test_even_steps_are_told_where_they_meet():
    (finding,) = sliding(Bench(F, 11, 1e-4), places_ps=np.arange(6) * 1e3 / 42).findings
    assert (finding.code, finding.port) == ("sliding-load-no-circle", 1)
    assert "21.0 GHz" in finding.text


@pytest.mark.parametrize("noise", [0, 1e-4, 3e-3])
@pytest.mark.parametrize("positions", [4, 6])
def test_a_load_that_was_never_moved_is_never_used(noise, positions):
    bench = Bench(F, 12, noise)
    cal = sliding(bench, places_ps=[3] * positions, check=False)
    assert entries(cal)["slide", 1]["bands_hz"] == []
    assert "sliding-load-no-circle" in codes(cal)


def test_slips_with_positions_are_refused():
    bench = Bench(F, 13, 1e-4)
    with pytest.raises(vnacal.CheckError, match="'slide:3' reads the same as 'slide:2'"):
        sliding(bench, places_ps=(0, 5, 5, 17, 23, 31))
    with pytest.raises(vnacal.InputError, match=r"at least 4 positions.*has 3"):
        sliding(bench, places_ps=UNEVEN_PS[:3])
    kit, raw = make_kit(slide={"type": "load", "sliding": 5}), bench.measure_pair(0)
    with pytest.raises(vnacal.InputError, match="as slide:1, slide:2"):
        vnacal.solve(kit, {"slide": raw}, "sol")
    with pytest.raises(vnacal.InputError, match="does not mark 'match' as `sliding`"):
        vnacal.solve(kit, {"match:1": raw}, "sol")
    with pytest.raises(vnacal.InputError, match="positions from 4 to 20"):
        make_kit(slide={"type": "load", "sliding": 3})


def test_a_fixed_load_with_a_stated_uncertainty_does_not_outweigh_a_sliding_one():
    bench = Bench(F, 14)
    slide = {"type": "load", "sliding": True, "band": ["7 GHz", "40 GHz"]}
    kit = make_kit(match={"type": "load", "uncertainty": {"r": "0.1 ohm"}}, slide=slide)
    cal = vnacal.solve_again(sliding(bench), kit=kit)
    assert device_error(cal, bench)[F > 7e9].max() < 1e-9


def test_a_certified_mismatch_fits_a_characterised_kit(real_data):
    folder = real_data / "coax-40g"
    files = {name: f"kit_{name}.s1p" for name in ("open", "short", "match")}
    files["mismatch"] = "certified_mismatch.s1p"
    kit = make_kit(
        data={file: vnacal.read_network(folder / file) for file in files.values()},
        **{n: {"type": n if n in ("open", "short") else "load", "data": files[n]} for n in files},
    )
    raw = {f"{name}@1": vnacal.read_network(folder / f"raw_{name}_p1.s2p") for name in files}
    cal = vnacal.solve(kit, raw, "sol", stop_hz=40e9)
    assert cal.warnings == []
    assert 1e-4 < entries(cal)["mismatch", 1]["residual_max"] < 0.003


def test_a_reading_that_the_first_release_ignored_stays_out_of_its_stored_terms():
    cal = solved(Bench(F), make_kit(r100=MORE["r100"]), standards="none")
    problem = build_problem(cal.kit, cal.f, cal.readings, cal.method, Options())
    assert "r100" in cal.readings and "r100" not in problem.standards

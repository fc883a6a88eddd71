"""Guided calibration on an analyzer that cannot measure switch terms."""

import json
from dataclasses import replace

import pytest

import vnacal
from support.findings import stops
from support.operators import KIT, SWEEP, Scripted, worst_error
from vnacal import Action, InputError
from vnacal.engine.methods.table import METHODS

BENCH = "sim?test_set=three-sampler"
QUIET = f"{BENCH}&noise=0"
DEVICES = ["reciprocal1", "reciprocal2", "reciprocal3"]


@pytest.fixture(scope="module")
def solt():
    with vnacal.connect(QUIET) as vna:
        return vnacal.calibrate(vna, KIT, "solt", sweep=SWEEP)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].uses_switch_terms])
@pytest.mark.parametrize("route", ["solt", "reciprocal"])
def test_every_method_measures_streams_and_uploads(solt, method, route):
    with vnacal.connect(QUIET) as vna:
        terms = solt if route == "solt" else route
        cal = vnacal.calibrate(vna, KIT, method, sweep=SWEEP, switch_terms=terms)
        assert worst_error(vna, cal) < 1e-3
        assert abs(next(vnacal.stream(vna, cal)).s - vna.bench.truth(cal.f)).max() < 1e-3
        if method != "16-term":
            assert vnacal.upload(vna, cal, 1).difference < 1e-2


@pytest.mark.parametrize(("model", "stop_hz"), [("hp8720", 20e9), ("hp8753", 6e9)])
def test_lrrm_on_the_hp_analyzers(model, stop_hz):
    sweep = vnacal.Sweep(50e6, stop_hz, 137)
    with vnacal.connect(f"sim:{model}") as vna:
        coaxial = vnacal.calibrate(vna, "85052d", "solt", sweep=replace(sweep, points=201))
        for terms in (coaxial, "reciprocal"):
            cal = vnacal.calibrate(vna, KIT, sweep=sweep, switch_terms=terms)
            assert worst_error(vna, cal) < 0.02
        assert vnacal.upload(vna, cal, 1).confirmed
        with pytest.raises(InputError, match="dB of attenuation on port 1"):
            vnacal.calibrate(vna, KIT, sweep=replace(sweep, power_dbm=-40), switch_terms=coaxial)


@pytest.mark.parametrize(
    ("route", "left"), [("solt", []), ("reciprocal", [*DEVICES[1:], "thru"])], ids=str
)
def test_progress_keeps_the_route(solt, tmp_path, route, left):
    out, stop = tmp_path / "a.cal", (left or ["open"])[0]
    with vnacal.connect(QUIET) as vna:
        with pytest.raises(vnacal.Stopped):
            operator = Scripted(prompts={stop: [Action.QUIT]})
            terms = solt if route == "solt" else route
            vnacal.calibrate(vna, KIT, sweep=SWEEP, switch_terms=terms, operator=operator, out=out)
        operator = Scripted()
        vnacal.calibrate(vna, operator=operator, out=out, resume=True)
        assert operator.measured == [*left, "open", "short", "match"]
        cal = vnacal.calibrate(vna, out=out, repeat="thru", overwrite=True)
        assert cal.figures["switch_terms"]["route"] == route
        assert worst_error(vna, vnacal.calibrate(vna, KIT, sweep=SWEEP, switch_terms=cal)) < 1e-3


def test_lines_as_devices_are_doubted_before_any_standard():
    lines = dict(zip(DEVICES, ([("line450",)], [("line1800",)], [("line5250",)]), strict=True))
    with vnacal.connect(BENCH) as vna:
        operator = Scripted(vna, lines)
        with stops("switch-terms-undetermined", band_hz=None):
            vnacal.calibrate(vna, KIT, sweep=SWEEP, switch_terms="reciprocal", operator=operator)
    assert "thru" not in operator.prompted
    assert operator.findings[0].standards == ("reciprocal3", "reciprocal2", "reciprocal1")


@pytest.mark.parametrize(
    ("resource", "ports", "attenuation_db", "words"),
    [
        ("sim:pna?seed=1", (1, 2), 0, "found on '.*', not on '"),
        ("sim:pna", (3, 4), 0, "on ports 1 and 2, not on ports 3 and 4"),
        ("sim:pna", (1, 2), (0, 10), "0 dB of attenuation on port 2, not 10 dB"),
    ],
)
def test_terms_of_another_bench_are_refused(tmp_path, resource, ports, attenuation_db, words):
    sweep = vnacal.Sweep(1e9, 2e9, 11, attenuation_db=0, power_dbm=-15)
    with vnacal.connect("sim:pna") as vna:
        earlier = vnacal.calibrate(vna, KIT, "solt", sweep=sweep)
    with vnacal.connect(resource, ports=ports) as vna:
        operator, sweep = Scripted(), replace(sweep, attenuation_db=attenuation_db)
        with stops("switch-terms-other-bench", InputError, words):
            vnacal.calibrate(vna, KIT, sweep=sweep, switch_terms=earlier, operator=operator)
        assert not operator.prompted
        own = vnacal.calibrate(vna, KIT, "solt", sweep=sweep)
        vnacal.write_network(vnacal.measure_raw(vna, own), tmp_path / "raw.s2p")
    with stops("switch-terms-other-bench", InputError, words):
        vnacal.solve_again(own, "lrrm", switch_terms=earlier)
    with stops("switch-terms-other-bench", InputError, words):
        vnacal.solve(KIT, {"thru": vnacal.read_network(tmp_path / "raw.s2p")}, switch_terms=earlier)


def test_the_commands_tell_the_way_and_take_it(cli, solt):
    solt.save("solt.cal")
    sweep = ["--start", "1GHz", "--stop", "40GHz", "--points", 51]
    calibrate = ["calibrate", "--resource", QUIET, "--kit", "iss-101-190", "--yes", *sweep]
    again = ["solve", "--from", "solt.cal", "--method", "lrrm"]
    for asked in (
        cli(*calibrate, "--out", "a.cal"),
        cli(*again, "--out", "a.cal"),
        cli("doctor", "--resource", BENCH),
    ):
        assert "--switch-terms reciprocal" in asked.output
    assert (
        "Step 8 of 8" in cli(*calibrate, "--switch-terms", "reciprocal:4", "--out", "a.cal").output
    )
    assert cli(*calibrate, "--switch-terms", "solt.cal", "--out", "b.cal").exit_code == 0
    assert cli(*again, "--switch-terms", "a.cal", "--out", "c.cal").exit_code == 0
    assert cli(*calibrate, "--switch-terms", "reciprocal:2", "--out", "x.cal").exit_code == 2

    files = []
    with vnacal.connect(QUIET) as vna:
        for name in DEVICES:
            vnacal.measurement.simulation.connect_standard(vna, KIT, name, through=True)
            vnacal.write_network(vnacal.measure_raw(vna, solt), f"{name}.s2p")
            files += ["--reciprocal", f"{name}.s2p"]
        solved = json.loads(cli(*again, *files, "--out", "d.cal", "--json").stdout)
        assert solved["switch_terms"]["route"] == "reciprocal"
        vna.bench.connect("transistor")
        for name in "abcd":
            assert worst_error(vna, vnacal.load_calibration(f"{name}.cal")) < 1e-3

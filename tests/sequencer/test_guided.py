"""Guided calibrations on the emulated analyzer, judged by the simulator's truth."""

import numpy as np
import pytest

import vnacal
from support.findings import stops
from support.operators import EXACT, KIT, QUIET, SWEEP, Scripted, worst_error
from vnacal import Action, InputError
from vnacal.engine.methods.table import METHODS
from vnacal.files.propagation import write_propagation
from vnacal.kits.loading import shipped_kits
from vnacal.measurement.simulation import connect_standard, part_of
from vnacal_drivers.sim import parts

STEPS = ["thru", "open", "short", "match"]


@pytest.fixture
def vna():
    with vnacal.connect(QUIET) as analyzer:
        yield analyzer


def run(vna, prompts=None, reviews=None, **arguments):
    operator = Scripted(vna, prompts, reviews)
    return vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator, **arguments), operator


@pytest.mark.parametrize("model", ["hp8510c", "pna", "zna"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_the_device_that_was_connected(method, model):
    with vnacal.connect(f"sim:{model}?noise=0") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", method, sweep=vnacal.Sweep(4e9, 40e9, 51))
        assert vna.bench.connected == ("transistor", None)
        if method == "sol":
            vna.bench.connect(parts.Load(r_ohm=20, c_f=50e-15))
        # This kit's delays are in whole picoseconds, so its lines are not quite one medium.
        assert worst_error(vna, cal) < (1e-3 if method == "mtrl" else EXACT)
    assert cal.analyzer["simulated"] and cal.analyzer["sweep"]["points"] == 51


@pytest.mark.parametrize("name", shipped_kits())
def test_every_shipped_kit_calibrates(vna, name):
    method, sweep = ("solt", vnacal.Sweep(8.2e9, 12.4e9, 51)) if name == "wr90" else (None, SWEEP)
    assert worst_error(vna, vnacal.calibrate(vna, name, method, sweep=sweep)) < EXACT


def test_the_simulator_and_the_kit_agree_on_every_kind_of_standard(tmp_path):
    f = np.linspace(1e9, 40e9, 201)
    vnacal.write_network(KIT.network("line900", f), tmp_path / "line.s2p")
    vnacal.write_network(KIT.network("short", f), tmp_path / "short.s1p")
    write_propagation(tmp_path / "gamma.csv", f, 20 + 2j * np.pi * f * 2.3 / 3e8)
    (tmp_path / "kit.yaml").write_text("""
        z0: 75 ohm
        standards:
          thru: {type: line, delay: 9 ps, z0: 60 ohm, loss: {db: 1, delay: 20 ps, at: 40 GHz}}
          coax: {type: line, delay: 30 ps, loss: 2.3 Gohm/s}
          table: {type: line, length: 1 mm, propagation: gamma.csv}
          adapter: {type: line, data: line.s2p}
          open: {type: open, c: [49e-15, -310e-27, 23e-36, -0.16e-45], offset: {delay: -3 ps}}
          short: {type: short, data: short.s1p}
          match: {type: load, r: 70, l: 9 pH, c: 4 fF, offset: {data: line.s2p}}
    """)
    kit = vnacal.load_kit(tmp_path / "kit.yaml")
    for name, kind in kit.kinds.items():
        s = parts.scattering(part_of(kit, name), None, f[::4], kit.z0)
        expected = kit.evaluate(name, f[::4]).s
        np.testing.assert_allclose(s if kind == "line" else s[:, 0, 0], expected, atol=1e-9)


def test_steps_are_in_plain_words(vna):
    _, operator = run(vna, match_port=2)
    assert [step.title for step in operator.steps] == [
        "Step 1 of 4: thru between the ports",
        "Step 2 of 4: open on both ports",
        "Step 3 of 4: short on both ports",
        "Step 4 of 4: match on port 2",
    ]
    assert operator.steps[0].prompt == "Land both probes on the thru."


def test_only_what_the_method_needs_is_measured(vna):
    cal, _ = run(vna)
    measured = {name: np.any(r.s, axis=0).ravel().tolist() for name, r in cal.readings.items()}
    assert measured == {
        "thru": [True, True, True, True],
        "open": [True, False, False, True],
        "short": [True, False, False, True],
        "match": [True, False, False, True],
    }
    assert [name for name, r in cal.readings.items() if r.idle_waves] == ["thru"]


def test_all_waves_are_stored(vna, tmp_path):
    run(vna, all_waves=True, out=tmp_path / "a.cal")
    readings = vnacal.load_calibration(tmp_path / "a.cal").readings
    assert all(r.idle_waves and r.has_transmission for r in readings.values())


@pytest.mark.parametrize("all_waves", [False, True])
def test_the_other_ports_load_is_kept_only_if_there_is_one(vna, all_waves):
    assert run(vna, all_waves=all_waves)[0].readings["match"].ports == (1, 2)
    cal, _ = run(vna, {"match": [("match", None)]}, all_waves=all_waves)
    assert cal.readings["match"].ports == (1,) and not cal.warnings


def test_isolation_removes_leakage():
    with vnacal.connect("sim?noise=0&leakage=0.01&device=attenuator") as vna:
        assert worst_error(vna, run(vna)[0]) > 0.01
        assert worst_error(vna, run(vna, isolation=True)[0]) < EXACT


def test_singular_bands_and_caveats_come_before_the_first_prompt(vna):
    operator = Scripted(prompts={"line1800": [Action.QUIT]})
    with pytest.raises(vnacal.Stopped):
        vnacal.calibrate(vna, KIT, thru="line1800", sweep=SWEEP, operator=operator)
    told = "\n".join(operator.notices)
    assert "simulated" in told and "line1800: delay is unconfirmed" in told
    assert "line900" not in told
    # A 14 ps line turns by 90 degrees at 17.9 GHz.
    (singular,) = (text for text in operator.notices if "singular" in text)
    low, high = (float(word) for word in singular.split() if word[0].isdigit())
    assert low < 17.9 < high and not operator.measured


def test_going_back_measures_only_that_step_again(vna):
    back, keep = Action.BACK, Action.KEEP
    cal, operator = run(vna, {"match": [back, back], "short": [None, back, keep]})
    assert operator.prompted == [*STEPS, "short", "open", "match", "short", "match"]
    assert operator.measured == ["thru", "open", "short", "open", "match"]
    assert worst_error(vna, cal) < EXACT


def test_a_step_without_a_reading_cannot_be_kept(vna):
    with pytest.raises(InputError, match="'open' has not been measured"):
        run(vna, {"open": [Action.KEEP]})


def test_an_answer_that_is_no_action_is_not_taken_for_one(vna):
    with pytest.raises(TypeError, match="'quit'"):
        run(vna, {"open": ["quit"]})


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("thru", (None, None)),
        ("open", ("thru",)),
        ("short", ("open", "open")),
        ("short", ("short", None)),
        ("match", ("short", "short")),
        ("match", (None, None)),
    ],
)
def test_a_mistake_is_caught_at_once_and_mended_by_a_repeat(name, wrong):
    with vnacal.connect("sim") as vna:
        cal, operator = run(vna, {name: [wrong]}, {name: [Action.REPEAT]})
        assert worst_error(vna, cal) < 0.02
    ((doubted, problem),) = operator.problems
    assert doubted == name and f"'{name}'" in problem
    assert operator.measured == sorted([*STEPS, name], key=STEPS.index)
    assert not cal.warnings


def test_a_later_reading_can_cast_doubt_on_an_earlier_one(vna):
    class Crosstalk(Scripted):
        def prompt(self, step):
            if not self.steps:
                s = np.broadcast_to([[0.99, 0.01], [0.01, 0.99]], (2, 2, 2))
                vna.bench.connect(parts.Table(f_hz=[1e6, 1e11], s=s))
            return super().prompt(step)

    operator = Crosstalk(vna, reviews={"thru": [None, Action.REPEAT]})
    cal = vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert operator.problems[-1][0] == "thru" and operator.findings[-1].code == "thru-too-lossy"
    assert worst_error(vna, cal) < EXACT


def test_unattended_a_mistake_ends_the_run_and_the_device_is_put_back(vna):
    with stops("same-reading", standards=("short", "open")):
        run(vna, {"short": [("open", "open")]})
    assert vna.bench.connected == ("transistor", None)


@pytest.mark.parametrize("how", [{"check": False}, {"reviews": {"match": [Action.CONTINUE]}}])
def test_an_overruled_check_stays_with_the_calibration(how):
    with vnacal.connect("sim") as vna:
        cal, _ = run(vna, {"match": [(None, None)]}, **how)
    assert (cal.findings[0].code, cal.findings[0].standards[0]) == ("same-reading", "match")


def test_accepting_one_doubt_does_not_silence_the_next():
    with vnacal.connect("sim") as vna, stops("same-reading", standards=("match", "short")):
        wrong = {"open": [("match", "match")], "match": [("short", "short")]}
        run(vna, wrong, {"open": [Action.CONTINUE]})


def test_an_earlier_calibration_catches_a_swap_at_the_first_of_the_two(vna):
    """As in LibreVNA's bug 97, where the swap went unnoticed until a device read wrongly."""
    swapped = {"open": [("short", "short")], "short": [("open", "open")]}
    earlier, _ = run(vna)
    assert worst_error(vna, run(vna, swapped, check=False)[0]) > 1
    with stops("open-short-swapped", standards=("open",)):
        run(vna, swapped, earlier=earlier)
    assert not run(vna, earlier=earlier)[0].warnings


def test_an_earlier_calibration_of_another_band_is_refused_before_measuring(vna):
    earlier = vnacal.calibrate(vna, KIT, sweep=vnacal.Sweep(45e9, 50e9, 51))
    operator = Scripted()
    with pytest.raises(InputError, match="earlier calibration"):
        vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator, earlier=earlier)
    assert not operator.steps


@pytest.mark.parametrize(
    ("test_set", "refused", "served"),
    [("one-path", "solt", "sol"), ("three-sampler", "lrrm", "solt")],
)
@pytest.mark.parametrize("device", ["transistor", "air"])
def test_a_method_that_the_test_set_cannot_serve(test_set, refused, served, device):
    with vnacal.connect(f"sim?test_set={test_set}&device={device}") as vna:
        operator = Scripted()
        with pytest.raises(InputError, match=f"{refused} needs.*can still.*{served}"):
            vnacal.calibrate(vna, KIT, refused, sweep=SWEEP, operator=operator)
        assert not operator.measured
    with vnacal.connect(f"sim?test_set={test_set}&device={device}") as vna:
        cal = vnacal.calibrate(vna, KIT, served, sweep=SWEEP, all_waves=True)
        connect_standard(vna, KIT, "line900" if served == "solt" else "short")
        assert worst_error(vna, cal) < 0.01


def test_a_solt_keeps_the_switch_terms_for_solving_again(vna):
    cal = vnacal.calibrate(vna, KIT, "solt", sweep=SWEEP)
    assert worst_error(vna, vnacal.solve_again(cal, "lrrm")) < EXACT


def test_without_a_sweep_the_front_panel_decides(vna):
    present = vna.read_sweep()
    np.testing.assert_array_equal(vnacal.calibrate(vna, KIT).f, present.f)

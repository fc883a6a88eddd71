"""Saved progress, existing files, and faults at every point of a calibration."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import vnacal
from support.emulated import emulated
from support.operators import EXACT, KIT, QUIET, SWEEP, Scripted, worst_error
from support.striking import distinct_moments, recorded
from vnacal import Action, CheckError, InputError, InstrumentError, Stopped
from vnacal.files.archive import read_archive, write_archive
from vnacal.sequencer.progress import load_progress, progress_path
from vnacal_drivers.sim.faults import Fault

STEPS = ["thru", "open", "short", "match"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "bench.cal"


def run(out, prompts=None, reviews=None, resource=QUIET, kit=KIT, sweep=SWEEP, **arguments):
    """On a new connection each time, as after a restart."""
    with vnacal.connect(resource) as vna:
        operator = Scripted(vna, prompts, reviews)
        cal = vnacal.calibrate(vna, kit, sweep=sweep, operator=operator, out=out, **arguments)
        operator.error = worst_error(vna, cal)
    return operator


def quit_at(name, out, **arguments):
    with pytest.raises(Stopped):
        run(out, {name: [Action.QUIT]}, **arguments)


def test_each_standard_is_on_disk_before_the_next_prompt(out):
    class Inspector(vnacal.Operator):
        def prompt(self, step):
            seen.append(load_progress(out).done if progress_path(out).exists() else [])

    seen = []
    with vnacal.connect(QUIET) as vna:
        vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=Inspector(), out=out)
    assert seen == [STEPS[:count] for count in range(4)]
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("count", range(1, 4))
def test_resuming_needs_nothing_said_again(out, count):
    quit_at(STEPS[count], out, match_port=2)
    operator = run(out, kit=None, sweep=None, resume=True)
    assert operator.measured == STEPS[count:] and operator.error < EXACT
    assert vnacal.load_calibration(out).options.match_port == 2
    assert not progress_path(out).exists()


def test_resuming_with_nothing_saved_starts_at_the_first_step(out):
    assert run(out, resume=True).measured == STEPS


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"resource": "sim?seed=1"}, "measured on .*bench 0"),
        ({"kit": "cm05"}, "with kit 'Cascade ISS"),
        ({"method": "solt"}, "for lrrm, not solt"),
        ({"match_port": 2}, "match_port"),
        ({"sweep": replace(SWEEP, points=101)}, "points"),
        ({"sweep": replace(SWEEP, power_dbm=0)}, "power"),
        ({"sweep": replace(SWEEP, mode="ramp")}, "mode"),
    ],
)
def test_resuming_something_else_is_refused_and_loses_nothing(out, change, cause):
    quit_at("short", out)
    before = progress_path(out).read_bytes()
    with pytest.raises(InputError, match=cause):
        run(out, resume=True, **change)
    assert progress_path(out).read_bytes() == before


def test_an_edited_kit_is_not_the_same_kit(out):
    text = "standards: {thru: {type: line, delay: 1 ps}, open: {type: open}, short: {type: short}, "
    kit = out.with_name("kit.yaml")
    kit.write_text(text + "match: {type: load, r: 50}}")
    quit_at("short", out, kit=kit)
    kit.write_text(text + "match: {type: load, r: 51}}")
    with pytest.raises(InputError, match="has changed"):
        run(out, kit=kit, resume=True)


def test_starting_afresh_sets_saved_progress_aside(out):
    quit_at("match", out)
    first = progress_path(out).read_bytes()
    quit_at("thru", out)
    assert progress_path(out).read_bytes() == first
    quit_at("open", out)
    operator = run(out)
    assert out.with_name("bench.cal.progress.1").read_bytes() == first
    assert any("bench.cal.progress.2" in text for text in operator.notices)


def test_damaged_progress_is_refused_with_its_cause(out):
    quit_at("short", out)
    path = progress_path(out)
    manifest, arrays = read_archive(path, "progress")
    for key in ("kit", "sweep", "readings", "started"):
        for broken in ({**manifest, key: 7}, {k: v for k, v in manifest.items() if k != key}):
            write_archive(path, "progress", broken, arrays)
            with pytest.raises(InputError, match="damaged"):
                run(out, resume=True)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=r"bench\.cal\.progress"):
        run(out, resume=True)


def test_old_progress_comes_with_a_word_on_drift(out):
    quit_at("short", out)
    manifest, arrays = read_archive(progress_path(out), "progress")
    manifest["started"] = "2020-01-01T00:00:00+00:00"
    write_archive(progress_path(out), "progress", manifest, arrays)
    assert any("drift" in text for text in run(out, resume=True).notices)


def test_after_a_failed_check_resuming_repeats_only_that_standard(out):
    with pytest.raises(CheckError):
        run(out, {"short": [("open", "open")]})
    operator = run(out, resume=True)
    assert operator.measured == ["short", "match"] and operator.error < EXACT


def test_after_a_failed_check_the_reading_can_still_be_accepted(out):
    with pytest.raises(CheckError):
        run(out, {"match": [(None, None)]}, resource="sim")
    assert run(out, resource="sim", resume=True, check=False).measured == []
    assert "'match'" in vnacal.load_calibration(out).warnings[0]


def test_a_calibration_is_as_old_as_the_readings_that_it_keeps():
    with vnacal.connect("sim") as vna:
        old = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 41e9, 21))
        assert vnacal.calibrate(vna, based_on=old, repeat="short").created == old.created
        assert vnacal.calibrate(vna, based_on=old, repeat=old.readings).created > old.created


def test_a_failed_solve_keeps_the_progress_and_offers_a_repeat(out):
    same_twice = {"short": [("open", "open")]}
    with pytest.raises((CheckError, InputError)):
        run(out, same_twice, method="solt", check=False)
    assert len(load_progress(out).done) == 4 and not out.exists()
    operator = run(out, resume=True, repeat="short", check=False)
    assert operator.measured == ["short"] and operator.error < EXACT

    class Mender(Scripted):
        def review(self, step, network, problems):
            assert len(self.steps) < 9
            return Action.REPEAT if problems else None

    with vnacal.connect(QUIET) as vna:
        operator = Mender(vna, same_twice)
        cal = vnacal.calibrate(vna, KIT, "solt", sweep=SWEEP, operator=operator, check=False)
        assert operator.measured[4:] == ["short"] and worst_error(vna, cal) < EXACT


def test_an_existing_calibration_needs_consent_once(out):
    run(out)
    before = out.read_bytes()
    with pytest.raises(InputError, match="exists"):
        run(out)
    quit_at("short", out, overwrite=True, method="solt")
    assert out.read_bytes() == before
    run(out, resume=True)
    assert vnacal.load_calibration(out).method == "solt"


def test_a_file_that_appears_meanwhile_is_not_overwritten(out):
    class Colleague(vnacal.Operator):
        def prompt(self, step):
            out.write_text("theirs")

    with vnacal.connect(QUIET) as vna, pytest.raises(InputError, match="by another program"):
        vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=Colleague(), out=out)
    with pytest.raises(InputError, match="exists"):
        run(out, resume=True)
    assert out.read_text() == "theirs"
    assert run(out, resume=True, overwrite=True).measured == []


@pytest.mark.parametrize("name", ["folder", "file/a.cal", "x" * 250])
def test_an_output_that_cannot_be_written_is_refused_before_any_sweep(tmp_path, name):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with vnacal.connect(QUIET) as vna:
        with pytest.raises(InputError, match="cannot write"):
            vnacal.calibrate(vna, KIT, out=tmp_path / name)
        assert vna.bench.status().sweeps == 0


def test_one_standard_of_a_finished_calibration_is_measured_again(out):
    assert run(out, {"thru": [("line450",)]}).error > 0.1
    before = vnacal.load_calibration(out)
    with pytest.raises(InputError, match="The steps are thru, open, short, match"):
        run(out, repeat="load", overwrite=True)
    with pytest.raises(InputError, match="exists"):
        run(out, repeat="thru")
    quit_at("thru", out, repeat="thru", overwrite=True)
    assert vnacal.load_calibration(out).id == before.id

    operator = run(out, kit=None, sweep=None, repeat="thru", overwrite=True)
    assert operator.measured == ["thru"] and operator.error < EXACT
    after = vnacal.load_calibration(out)
    np.testing.assert_array_equal(after.readings["open"].s, before.readings["open"].s)


def test_kill_9_loses_no_standard(cli, out):
    arguments = ["calibrate", "--kit", "iss-101-190", "--resource", QUIET, "--out", str(out)]
    pipe = subprocess.PIPE
    command = [sys.executable, "-m", "vnacal", *arguments]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        process.stdin.write("\n\n")
        process.stdin.flush()
        assert any("Step 3 of 4" in line for line in process.stdout)
        process.kill()
    result = cli("calibrate", "--resume", "--yes", "--out", out)
    assert result.exit_code == 0 and "Step 3" in result.stdout and "Step 2" not in result.stdout
    with vnacal.connect(QUIET) as vna:
        assert worst_error(vna, vnacal.load_calibration(out)) < EXACT


@pytest.fixture(scope="module", params=["hp8510c", "pna"])
def unharmed(request):
    """A resource, its sweep and calibration, and the messages that this takes."""
    resource = f"sim:{request.param}?noise=0"
    with vnacal.connect(resource) as vna:
        # Nothing is left open, or a change at the panel before the first step would be a choice.
        sweep = vna.configure(replace(SWEEP, power_dbm=0))
    emulator, vna = emulated(request.param, noise=0)
    messages = recorded(emulator)
    return resource, sweep, vnacal.calibrate(vna, KIT, sweep=sweep), messages


def saved_work(out):
    """All that resuming starts from, but for times and rounding."""
    if not progress_path(out).exists():
        return None
    manifest, arrays = read_archive(progress_path(out), "progress")
    text = re.sub(r"\d{4}-\d\d-\d\dT[\d:.+]+", "", str(manifest))
    return text, *((name, (values.round(11) + 0).tobytes()) for name, values in arrays.items())


@pytest.mark.parametrize("fault", Fault)
def test_a_fault_at_any_message_never_gives_a_wrong_calibration(tmp_path, unharmed, fault):
    resource, sweep, right, messages = unharmed
    failures, resumed = 0, set()
    for after in distinct_moments(messages, fault):
        out = tmp_path / f"{after}.cal"
        operator = Scripted()
        with vnacal.connect(resource) as vna:
            vna.bench.inject(fault, after=after)
            try:
                vnacal.calibrate(vna, KIT, sweep=sweep, operator=operator, out=out)
            except InstrumentError:
                failures += 1
        if not out.exists():
            finished = operator.prompted[:-1]
            assert (load_progress(out).done if finished else []) == finished, after
            if (saved := saved_work(out)) in resumed:
                continue
            resumed.add(saved)
            with vnacal.connect(resource) as vna:
                vnacal.calibrate(vna, KIT, sweep=sweep, out=out, resume=True)
        cal = vnacal.load_calibration(out)
        assert cal.analyzer["sweep"] == right.analyzer["sweep"], after
        for name, term in right.terms.values.items():
            assert abs(cal.terms.values[name] - term).max() < 1e-9, (after, name)
    assert failures > 0

"""What becomes of a reading that a check has doubted."""

import pytest

import vnacal
from support.findings import about, stops
from support.methods import codes
from support.operators import KIT, SWEEP, Scripted
from vnacal import Action
from vnacal.files.archive import read_archive, write_archive


@pytest.fixture
def vna():
    with vnacal.connect("sim?flaws=1") as analyzer:
        yield analyzer


def test_an_accepted_doubt_is_not_hidden_by_a_later_finding(vna):
    wrong = {name: [("open", "open")] for name in ("thru", "short", "match")}
    accepting = {name: [Action.CONTINUE] * 9 for name in (*wrong, "open")}
    operator = Scripted(vna, wrong, accepting)
    cal = vnacal.calibrate(vna, KIT, "solt", sweep=SWEEP, operator=operator)
    told = [(finding.code, finding.standards[0]) for finding in cal.findings]
    assert told.count(("no-transmission", "thru")) == 1
    assert told.count(("same-reading", "short")) == told.count(("same-reading", "match")) == 1


def test_an_accepted_doubt_ends_when_its_cause_is_measured_again(vna):
    prompts = {"open": [("short", "short")], "short": [None, Action.BACK], "match": [Action.BACK]}
    operator = Scripted(vna, prompts, {"short": [Action.CONTINUE]})
    cal = vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert operator.findings[0].code == "same-reading" and "same-reading" not in codes(cal)


def test_a_script_that_goes_back_is_told_of_the_doubted_reading_that_is_kept(vna):
    operator = Scripted(vna, {"open": [("short", "short")]}, {"short": [Action.BACK]})
    vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert operator.prompted == ["thru", "open", "short", "open", "match"]
    assert "Step 3 is skipped" in operator.notices[-1] and "reads the same" in operator.notices[-1]


def accept_and_quit(vna, out, method, prompts, name):
    """Leaves progress in which the operator has overruled one stop, at the step `name`."""
    operator = Scripted(vna, prompts, {name: [Action.CONTINUE]})
    with pytest.raises(vnacal.Stopped):
        vnacal.calibrate(vna, KIT, method, sweep=SWEEP, operator=operator, out=out)
    (finding,) = operator.findings
    return finding


def test_what_was_accepted_of_port_1_is_not_accepted_of_port_2(vna, tmp_path):
    out, prompts = tmp_path / "a.cal", {"open": [("short", "open")], "match": [Action.QUIT]}
    accepted = accept_and_quit(vna, out, "solr", prompts, "short")
    assert about(accepted) == ("same-reading", ("short", "open"), 1)
    operator = Scripted(vna, {"open": [("open", "short")], "match": [Action.QUIT]})
    with stops("same-reading", standards=("short", "open"), port=2):
        vnacal.calibrate(vna, operator=operator, out=out, resume=True, repeat="open")


def test_what_was_accepted_of_line900_is_not_accepted_of_line450(vna, tmp_path):
    out, prompts = tmp_path / "a.cal", {"line900": [("line1800",)], "line3500": [Action.QUIT]}
    accepted = accept_and_quit(vna, out, "mtrl", prompts, "line1800")
    assert about(accepted) == ("same-reading", ("line1800", "line900"), None)
    prompts = {"line450": [("line1800",)], "line3500": [Action.QUIT]}
    operator = Scripted(vna, prompts, {"line900": [Action.CONTINUE]})
    with stops("same-reading", standards=("line1800", "line450")):
        vnacal.calibrate(vna, operator=operator, out=out, resume=True, repeat="line450")


def test_progress_with_a_damaged_finding_is_refused(vna, tmp_path):
    prompts = {"short": [("open", "open")], "match": [Action.QUIT]}
    accept_and_quit(vna, tmp_path / "a.cal", "solt", prompts, "short")
    manifest, arrays = read_archive(path := tmp_path / "a.cal.progress", "progress")
    del manifest["findings"]["accepted"]["short"][0]["port"]
    write_archive(path, "progress", manifest, arrays)
    with pytest.raises(vnacal.InputError, match="damaged: one of its findings"):
        vnacal.calibrate(vna, out=tmp_path / "a.cal", resume=True)


def test_a_step_tells_of_the_finding_that_its_kept_reading_has(vna):
    operator = Scripted(vna, {"short": [("open", "open")]}, {"short": [Action.REPEAT]})
    vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    first, again = (step for step in operator.steps if step.name == "short")
    assert (first.problem, first.findings) == ("", ())
    assert [about(x) for x in again.findings] == [("same-reading", ("short", "open"), None)]
    assert again.problem == again.findings[0].text == operator.problems[0][1]


def test_a_solve_that_fails_is_put_to_the_last_standard_that_it_names():
    with vnacal.connect("sim?noise=0") as quiet:
        reviews = {"short": [None, Action.REPEAT]}
        operator = Scripted(quiet, {"short": [("open", "open")]}, reviews)
        cal = vnacal.calibrate(quiet, KIT, "solt", sweep=SWEEP, operator=operator, check=False)
    assert operator.measured == ["thru", "open", "short", "match", "short"] and not cal.findings
    assert [name for name, _ in operator.problems] == ["short"]
    assert "same-reading" in codes(operator)

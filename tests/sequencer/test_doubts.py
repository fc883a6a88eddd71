"""What becomes of a reading that a check has doubted."""

import pytest

import vnacal
from support.operators import KIT, SWEEP, Scripted
from vnacal import Action


@pytest.fixture
def vna():
    with vnacal.connect("sim?flaws=1") as analyzer:
        yield analyzer


def test_an_accepted_doubt_is_not_hidden_by_a_later_finding(vna):
    wrong = {name: [("open", "open")] for name in ("thru", "short", "match")}
    accepting = {name: [Action.CONTINUE] * 9 for name in (*wrong, "open")}
    operator = Scripted(vna, wrong, accepting)
    cal = vnacal.calibrate(vna, KIT, "solt", sweep=SWEEP, operator=operator)
    for doubt in ("'thru' does not transmit", "'short' reads the same", "'match' reads the same"):
        assert sum(doubt in warning for warning in cal.warnings) == 1


def test_an_accepted_doubt_ends_when_its_cause_is_measured_again(vna):
    prompts = {"open": [("short", "short")], "short": [None, Action.BACK], "match": [Action.BACK]}
    operator = Scripted(vna, prompts, {"short": [Action.CONTINUE]})
    cal = vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert "reads the same" in operator.problems[0][1]
    assert not any("reads the same" in warning for warning in cal.warnings)


def test_a_script_that_goes_back_is_told_of_the_doubted_reading_that_is_kept(vna):
    operator = Scripted(vna, {"open": [("short", "short")]}, {"short": [Action.BACK]})
    vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert operator.prompted == ["thru", "open", "short", "open", "match"]
    assert "Step 3 is skipped" in operator.notices[-1] and "reads the same" in operator.notices[-1]

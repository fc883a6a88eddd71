"""Further one-port standards and a sliding load, guided."""

import pytest

import vnacal
from support.methods import codes, make_kit
from support.operators import EXACT, QUIET, Scripted, worst_error
from vnacal import Action
from vnacal.views import reporting

SWEEP = vnacal.Sweep(1e9, 26e9, 51)
SLIDE = {"type": "load", "sliding": 5, "band": ["3 GHz", "26.5 GHz"]}
POSITIONS = [f"slide:{number}" for number in range(1, 6)]


def test_further_standards_are_asked_for_only_on_request():
    kit = make_kit(r100={"type": "load", "r": 100})
    for options, further in (({}, []), ({"standards": "all"}, ["r100"])):
        with vnacal.connect(QUIET) as vna:
            operator = Scripted()
            cal = vnacal.calibrate(vna, kit, "solt", sweep=SWEEP, operator=operator, **options)
            assert operator.prompted == ["thru", "open", "short", "match", *further]
            assert worst_error(vna, cal) < EXACT


@pytest.mark.parametrize("method", ["solr", "one-path"])
def test_a_sliding_load_is_guided_resumed_and_repeated(method, tmp_path):
    kit, out = make_kit(slide=SLIDE), tmp_path / "slide.cal"
    with vnacal.connect(QUIET) as vna:
        operator = Scripted(prompts={"slide:3": [Action.QUIT]})
        with pytest.raises(vnacal.Stopped):
            vnacal.calibrate(vna, kit, method, sweep=SWEEP, operator=operator, out=out)
        assert operator.steps[-1].title.endswith(", position 3")
        assert "slide it on to position 3 of 5" in operator.steps[-1].prompt
        operator = Scripted()
        vnacal.calibrate(vna, operator=operator, out=out, resume=True)
        cal = vnacal.calibrate(vna, operator=operator, out=out, repeat="slide:2", overwrite=True)
        assert operator.prompted == [*POSITIONS[2:], "slide:2"]
        assert cal.warnings == [] and worst_error(vna, cal) < EXACT
    assert dict(cal.describe())["slide on port 1"].startswith("used at 3.00 GHz to 26.0 GHz")
    assert dict(cal.describe())["match on port 1"] == "used at 1.00 GHz to 2.50 GHz"


def test_a_load_that_was_not_slid_is_asked_for_again():
    class Forgetful(Scripted):
        def prompt(self, step):
            if step.position == 4 and step.name not in self.prompted:
                self.vna.bench.connect(*self.before)
            self.before = self.vna.bench.connected
            return super().prompt(step)

    with vnacal.connect("sim") as vna:
        operator = Forgetful(vna, reviews={"slide:4": [Action.REPEAT]})
        cal = vnacal.calibrate(vna, make_kit(slide=SLIDE), "sol", sweep=SWEEP, operator=operator)
    ((name, _),) = operator.problems
    assert name == "slide:4" and codes(operator) == ["slide-not-moved"]
    assert cal.warnings == []


def test_other_methods_pass_a_sliding_load_over():
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, make_kit(slide=SLIDE), "lrrm", sweep=SWEEP)
    assert list(cal.readings) == ["thru", "open", "short", "match"]


def test_the_report_lists_a_sliding_load_among_the_standards():
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, make_kit(slide=SLIDE), "solr", sweep=SWEEP)
    assert any("slide" in part and "thru" in part for part in reporting._kit(cal))

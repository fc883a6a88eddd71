"""Slips at a simulated bench whose standards differ from their kit, and the repeats offered."""

import pytest

import vnacal
from support.findings import stops
from support.methods import codes
from support.operators import KIT, SWEEP, Scripted, worst_error
from vnacal import Action

SWAPPED = {"open": [("short", "short")], "short": [("open", "open")]}


@pytest.fixture
def vna():
    with vnacal.connect("sim?flaws=1") as analyzer:
        yield analyzer


@pytest.mark.parametrize("method", ["lrrm", "solt"])
def test_a_swap_is_mended_by_repeating_both(vna, method):
    operator = Scripted(vna, SWAPPED, {"open": [None, Action.REPEAT]})
    cal = vnacal.calibrate(vna, KIT, method, sweep=SWEEP, operator=operator)
    assert operator.measured == ["thru", "open", "short", "match", "open", "short"]
    ((name, _),) = operator.problems
    assert name == "open" and codes(operator) == ["open-short-swapped"]
    assert cal.figures["swap_excluded"] and worst_error(vna, cal) < 0.15


def test_unattended_a_swap_stops_and_the_resumed_run_asks_again(vna, tmp_path):
    out = tmp_path / "a.cal"
    with stops("open-short-swapped"):
        vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=Scripted(vna, SWAPPED), out=out)
    assert not out.exists()
    operator = Scripted(vna, reviews={"open": [Action.REPEAT]})
    cal = vnacal.calibrate(vna, operator=operator, out=out, resume=True)
    assert operator.measured == ["open", "short"] and cal.figures["swap_excluded"]


def test_an_accepted_swap_stays_with_the_calibration(vna):
    operator = Scripted(vna, SWAPPED, {"open": [None, Action.CONTINUE]})
    cal = vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=operator)
    assert codes(cal)[0] == "open-short-swapped" and not cal.figures["swap_excluded"]


@pytest.mark.parametrize("device", ["transistor", "attenuator"])
@pytest.mark.parametrize("method", ["lrrm", "lrm", "trl"])
def test_a_device_left_on_the_bench_is_named_as_the_thru(vna, device, method):
    class Forgetful(Scripted):
        def prompt(self, step):
            if not self.steps:
                vna.bench.connect(device)
            return super().prompt(step)

    operator = Forgetful(vna, reviews={"thru": [None, Action.REPEAT]})
    cal = vnacal.calibrate(vna, KIT, method, sweep=SWEEP, operator=operator)
    assert [name for name, _ in operator.problems] == ["thru"]
    assert operator.measured.count("thru") == 2
    assert not any("'thru'" in text for text in cal.warnings)

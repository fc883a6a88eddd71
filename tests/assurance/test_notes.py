"""What a verification says of its device's own limits."""

import numpy as np

import vnacal
from support.methods import F, calibrated, connected, make_kit
from support.synthetic import Bench


def verified(cal, bench, name):
    return vnacal.verify(cal, bench.measure(connected(cal.kit, F, name)), name)


def test_a_line_that_passes_over_a_wrong_open_does_not_vouch_for_it():
    standards = {"thru": {"type": "line", "delay": 0}, "far": {"type": "short", "l": "50 pH"}}
    bench, kit = Bench(F, 1), make_kit(**standards, open={"type": "open"})
    truth = make_kit(**standards, open={"type": "open", "c": "8 fF"})
    cal = calibrated(bench, kit, "solt", truth=truth, check=False)
    assert abs(cal.apply(bench.measure_pair(np.ones(len(F)))).s[-1, 0, 0] - 1) > 0.15
    line, reflect = (verified(cal, bench, name) for name in ("line1", "far"))
    assert line.passed and "reflects-not-tested" in [each.code for each in line.findings]
    assert "reflects-not-tested" not in [each.code for each in reflect.findings]

"""A thru of another delay than the kit's, on benches that scikit-rf computes."""

import numpy as np
import pytest

from support.methods import calibrated, make_kit
from support.synthetic import Bench

F = np.linspace(0.5e9, 10e9, 39)
METHODS = ["lrrm", "lrm", "trl"]


def kit_of(thru_ps, offset_ps=30):
    offset = {"delay": f"{offset_ps} ps"}
    return make_kit(
        thru={"type": "line", "delay": f"{thru_ps} ps"},
        line1={"type": "line", "delay": f"{thru_ps + 40} ps"},
        line2=None,
        open={"type": "open", "c": "50 fF", "offset": offset},
        short={"type": "short", "offset": offset},
    )


def told(method, kit, truth, f=F):
    cal = calibrated(Bench(f, 3, noise=3e-4), kit, method, truth=truth)
    wrong = [finding for finding in cal.findings if finding.code == "thru-delay-wrong"]
    if not wrong:
        return None
    excess_ps = wrong[0].values["excess_delay_s"] * 1e12
    assert wrong[0].standards[0] == "thru"
    assert f"ps {'longer' if excess_ps > 0 else 'shorter'}" in wrong[0].text
    return excess_ps


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kit_ps", "true_ps"), [(0, 125), (0, 10), (57, 0)])
def test_the_reflects_show_the_thrus_true_delay(method, kit_ps, true_ps):
    assert told(method, kit_of(kit_ps), kit_of(true_ps)) == pytest.approx(true_ps - kit_ps, abs=1)


def test_in_a_narrow_band_too():
    found = told("lrm", kit_of(0), kit_of(125), np.linspace(5.1e9, 5.9e9, 11))
    assert found == pytest.approx(125, abs=2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("true_offset_ps", [28, 30, 60])
def test_a_reflect_that_is_only_roughly_known_is_no_fault_of_the_thru(method, true_offset_ps):
    assert told(method, kit_of(0), kit_of(0, true_offset_ps)) is None

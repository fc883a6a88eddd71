"""In your CI: the script beside this file, run against an emulated analyzer.

pytest examples/test_gain_script.py
"""

import pytest
from gain_script import gain_db

import vnacal


def test_the_gain_of_an_attenuator(vnacal_emulator, vnacal_calibration):
    vnacal_emulator.bench.connect("attenuator")
    mean, _ = gain_db(vnacal_calibration, vnacal_emulator.resource)
    assert mean == pytest.approx(-20, abs=0.1)


@pytest.mark.vnacal(model="pna", kit="85052d", sweep=vnacal.Sweep(1e9, 20e9, 20))
def test_a_failing_link_gives_no_number(vnacal_emulator, vnacal_calibration):
    vnacal_emulator.bench.inject("if-overload")
    with pytest.raises(vnacal.InstrumentError):
        gain_db(vnacal_calibration, vnacal_emulator.resource)

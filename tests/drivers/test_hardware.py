"""For owners of a real analyzer: set VNACAL_TEST_RESOURCE, and join the ports with a thru.

These take short sweeps at the present power and put the settings back. The upload runs only if
VNACAL_TEST_CAL_SET names a set to overwrite. They have so far been run on the emulators only.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from vnacal_drivers import Ratio, Sweep, connect

RESOURCE, CAL_SET = os.environ.get("VNACAL_TEST_RESOURCE"), os.environ.get("VNACAL_TEST_CAL_SET")
pytestmark = pytest.mark.skipif(not RESOURCE, reason="VNACAL_TEST_RESOURCE names no analyzer")


@pytest.fixture
def vna():
    library = os.environ.get("VNACAL_TEST_VISA_LIBRARY", "@py")
    with connect(RESOURCE, visa_library=library) as analyzer, analyzer.short_sweep():
        yield analyzer


def typical(values):
    return np.median(abs(values))


def test_sweeps_are_fresh_and_repeat(vna):
    first, second = (vna.acquire([Ratio.S21]).s[:, 1, 0] for _ in range(2))
    assert 0 < typical(first - second) < 0.05 * typical(first)


def test_ratios_are_the_same_together_and_apart(vna):
    together = vna.acquire().ratios
    for ratio, trace in together.items():
        assert typical(vna.acquire([ratio]).ratios[ratio] - trace) < 0.01 + 0.05 * typical(trace)


def test_switch_terms_are_those_of_passive_terminations(vna):
    for term in vna.acquire().switch_terms:
        assert 1e-3 < typical(term) < 1


def test_a_list_reads_what_a_step_sweep_does(vna):
    stepped = vna.configure(replace(vna.read_sweep(), mode="step", frequencies_hz=None))
    whole = vna.acquire([Ratio.S21]).s[:, 1, 0]
    points = [n for n in (0, 1, 2, 7, 20, 50) if n < stepped.points]
    vna.configure(Sweep.from_frequencies(stepped.f[points]))
    listed = vna.acquire([Ratio.S21]).s[:, 1, 0]
    assert typical(listed - whole[points]) < 0.05 * typical(listed)


@pytest.mark.skipif(not CAL_SET, reason="VNACAL_TEST_CAL_SET names no set to overwrite")
def test_an_uploaded_set_reads_back_and_leaves_raw_sweeps_raw(vna):
    before = vna.acquire([Ratio.S21]).s[:, 1, 0]
    terms = np.array([0.01, 0.02j, 0.5, 1e-4, 0.03, 0.5j] * 2)[:, None] * np.ones(len(before))
    vna.upload(terms, CAL_SET)
    assert typical(vna.acquire([Ratio.S21]).s[:, 1, 0] - before) < 0.05 * typical(before)

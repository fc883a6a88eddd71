"""The facts that can be tried on any analyzer, through its driver."""

from dataclasses import replace

import numpy as np

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.errors import SettingError
from vnacal_drivers.selftest.facts import (
    Differs,
    Fact,
    Trial,
    Untried,
    alike,
    failure_differs,
    typical,
)
from vnacal_drivers.sweep import Sweep, hertz
from vnacal_drivers.waves import Ratio

_JOIN = "too little passes between the ports; join them with a cable or a thru"


def _fresh_sweeps(trial: Trial[Analyzer]) -> str:
    with failure_differs():
        first, second = trial.measure(Ratio.S11), trial.measure(Ratio.S11)
    if np.array_equal(first, second):
        raise Differs("two sweeps gave the very same numbers, so the second was not measured")
    seen = f"two sweeps of S11 differ by {typical(first - second):.1g} (linear)"
    if not alike(first, second):
        raise Differs(f"{seen}, while |S11| is only {typical(first):.1g}; the power may be too low")
    return seen


def _device_clear(trial: Trial[Analyzer]) -> str:
    trial.link.write(trial.vna.identity_query)
    with failure_differs():
        trial.vna.recover()
        trial.vna.read_sweep()
    return "after a reply was left unread, the next ones were right"


def _test_set(trial: Trial[Analyzer]) -> str:
    able = trial.vna.capabilities()
    if able.has_switch_terms and trial.vna._test_set.has_fourth_sampler is None:
        raise Untried(_JOIN)
    if not able.has_switch_terms:
        raise Differs(f"{able} Report it if that is wrong for your test set", handled=True)
    return "it drives both ports and has four samplers"


def _switch_terms(trial: Trial[Analyzer]) -> str:
    if not trial.vna.capabilities().has_switch_terms:
        raise Untried("this test set cannot measure switch terms")
    waves = trial.vna.acquire()
    if min(typical(waves.ratios[ratio]) for ratio in (Ratio.S21, Ratio.S12)) < 0.01:
        raise Untried(_JOIN)
    forward, reverse = map(typical, waves.switch_terms)
    seen = f"their typical magnitudes are {forward:.2g} forward and {reverse:.2g} reverse"
    if not (1e-3 < forward < 1 and 1e-3 < reverse < 1):
        raise Differs(f"{seen}, but a real switch term lies between 0.001 and 1")
    return seen


def try_list(trial: Trial[Analyzer]) -> str:
    """Three runs of points, the last a single one, against the same points of a step sweep."""
    stepped = trial.vna.configure(replace(trial.sweep, mode="step"))
    whole = trial.measure(Ratio.S11)
    runs = [[0, 1, 2, 3], [10, 15, 20, 25, 30], [50]]
    picks = np.concatenate(runs)
    with failure_differs():
        trial.vna.configure(Sweep.from_frequencies(stepped.f[picks]))
        listed = dict(zip(picks, trial.measure(Ratio.S11), strict=True))
    for number, run in enumerate(runs, start=1):
        if typical([listed[n] for n in run] - whole[run]) > 0.1 * typical(whole):
            raise Differs(f"segment {number} of 3 does not measure the same as a step sweep")
    return "a list of three segments measures the same as a step sweep"


def try_slow_reply(trial: Trial[Analyzer], query: str) -> str:
    """`query` starts a sweep and is answered after it. An adapter itself waits 3 s at most."""
    start_s = trial.link.elapsed_s
    with failure_differs():
        trial.link.query(query, timeout_s=30)
    if (took_s := trial.link.elapsed_s - start_s) < 3.3:
        raise Untried(f"the sweep that was to delay the reply took only {took_s:.1f} s")
    return f"a reply came after {took_s:.1f} s"


def judge_out_of_range(stop_hz: float, outcome: str | None) -> str:
    """After a stop of 9999 GHz was set. `outcome` is what it did, if not limit it silently."""
    if stop_hz > 9e12:
        raise Differs("a stop of 9999 GHz is accepted, so vnacal cannot see a setting out of range")
    if outcome:
        raise Differs(f"a stop of 9999 GHz {outcome}", handled=True)
    return f"a stop of 9999 GHz becomes {hertz(stop_hz)}"


def try_attenuators(trial: Trial[Analyzer], *, lower_by_db: float = 0) -> None:
    """Adds a step at each port, which the driver refuses unless it sees it take effect."""
    port1, port2 = (db or 0 for db in trial.sweep.attenuation_db)
    if max(port1, port2) > 40:
        raise Untried("more than 40 dB of attenuation is set, which leaves too little signal")
    power_dbm = (trial.sweep.power_dbm or 0) - lower_by_db
    more = replace(trial.sweep, power_dbm=power_dbm, attenuation_db=(port1 + 10, port2 + 10))
    try:
        trial.vna.configure(more)
    except SettingError as error:
        raise Differs(str(error), handled=True) from None


FRESH_SWEEPS = Fact("sweeps", "Each sweep ends, and gives new data that repeats", _fresh_sweeps)
DEVICE_CLEAR = Fact("device clear", "A device clear drops an unread reply", _device_clear)
TEST_SET = Fact("test set", "Measurements show a test set with four samplers", _test_set)
SWITCH_TERMS = Fact("switch terms", "a2/a1 and a1/a2 give passive switch terms", _switch_terms)
_BY_HAND = "afterwards, check by hand that the panel's keys work without LOCAL"
LOCAL = Fact.untried("local", "Closing the link gives the front panel back", _BY_HAND)

FACTS = (FRESH_SWEEPS, DEVICE_CLEAR, TEST_SET, SWITCH_TERMS, LOCAL)

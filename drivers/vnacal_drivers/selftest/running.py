"""Runs a model's tests, goes on after a failure, and puts the settings back."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.errors import InstrumentError, ReplayError, SettingError
from vnacal_drivers.models import MODELS
from vnacal_drivers.selftest import cal_sets, common
from vnacal_drivers.selftest.facts import Differs, Fact, Plan, Trial, Untried
from vnacal_drivers.sweep import Sweep

AS_ASSUMED, DIFFERS, UNTRIED = "as assumed", "differs", "could not be tried"

_ANY_MODEL = Plan(common.FACTS, cal_sets.FACTS)
_PUT_BACK = "settings", "The settings that were found can be put back"
_LAST_START_S = 240.0  # leaves a minute of the five for one more test and for putting back


@dataclass(frozen=True)
class Outcome:
    """Not `ok` if vnacal cannot cope with a difference, or if a fault kept it from trying."""

    fact: str
    assumed: str
    verdict: str
    seen: str
    ok: bool

    def __str__(self) -> str:
        coping = " (vnacal handles this)" if self.verdict == DIFFERS and self.ok else ""
        return f"{self.verdict:<20}{self.fact:<15}{self.seen}{coping}"


def self_test(
    vna: Analyzer, report: Callable[[Outcome], object], cal_set: int | None = None
) -> None:
    """Reports each fact as it is tried. `cal_set` is overwritten, and deleted afterwards."""
    own = [model.load_self_test() for model in MODELS.values() if model.load_driver() is type(vna)]
    plan: Plan = next(filter(None, own), _ANY_MODEL)
    with vna._turn():
        found = vna.read_sweep()
        trial = Trial(vna, vna._link, found, _short(found), cal_set)
        vna._check_power(found)
        try:
            _try_each(plan.facts, trial, report)
            if cal_set is None:
                why = "it overwrites a cal set; name a spare one to try it"
                for fact in plan.cal_set_facts:
                    report(Outcome(fact.name, fact.assumed, UNTRIED, why, True))
            else:
                _try_cal_set(plan, trial, report)
        finally:
            report(_put_back(vna, found))


def _try_cal_set(plan: Plan, trial: Trial[Any], report: Callable[[Outcome], object]) -> None:
    try:
        with plan.borrowing_cal_set(trial):
            _try_each(plan.cal_set_facts, trial, report)
    finally:
        if trial.saved:
            warnings.warn(
                f"Cal set {trial.cal_set} may still hold made-up terms; delete it at the panel.",
                stacklevel=2,
            )


def _short(found: Sweep) -> Sweep:
    if found.mode == "list" or found.points == 1:
        raise SettingError(
            "the analyzer is not on a linear frequency sweep, and the self-test could not put "
            "this one back as it is; choose a linear sweep at its panel, and try again"
        )
    bandwidth_hz = found.if_bandwidth_hz and max(found.if_bandwidth_hz, 1e3)
    return replace(found, points=51, averages=1, if_bandwidth_hz=bandwidth_hz)


def _try_each(
    facts: Sequence[Fact], trial: Trial[Any], report: Callable[[Outcome], object]
) -> None:
    recorded = trial.link.replay_of
    for fact in facts:
        if recorded and recorded.revision < fact.revision:
            continue
        outcome = Outcome(fact.name, fact.assumed, *_try(fact, trial))
        report(outcome)
        # A test may leave a message or a reply behind. Only a dead link ends the test here.
        trial.vna.recover()


def _try(fact: Fact, trial: Trial[Any]) -> tuple[str, str, bool]:
    if trial.link.elapsed_s > _LAST_START_S:
        return UNTRIED, "the self-test's five minutes were nearly up", False
    try:
        with trial.vna._turn():
            trial.vna.configure(trial.sweep)
            return AS_ASSUMED, fact.test(trial), True
    except Differs as difference:
        return DIFFERS, str(difference), difference.handled
    except Untried as reason:
        return UNTRIED, str(reason), True
    except ReplayError:
        raise
    except (InstrumentError, SettingError) as error:
        return UNTRIED, str(error), False


def _put_back(vna: Analyzer, found: Sweep) -> Outcome:
    usual = f"{found.describe()}, {found.power_dbm:g} dBm"
    try:
        vna.recover()
        vna.configure(found)
    except ReplayError:
        raise
    except (InstrumentError, SettingError) as error:
        return Outcome(
            *_PUT_BACK,
            DIFFERS,
            f"the settings could not be put back; set {usual} again at the panel. The cause: "
            f"{error}",
            False,
        )
    return Outcome(*_PUT_BACK, AS_ASSUMED, f"the analyzer is back at {usual}", True)

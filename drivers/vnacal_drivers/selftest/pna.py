"""What the PNA's driver assumes, and has not seen a real one do."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.pna.driver import PNA
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.selftest import cal_sets, common, scpi
from vnacal_drivers.selftest.facts import Differs, Fact, Plan, Trial, Untried
from vnacal_drivers.sweep import SAME_DB
from vnacal_drivers.waves import Ratio

_NEWER_QUERIES = ("SENS1:CLAS:NAME?", "SENS1:AVER:MODE?", "SYST:CAP:HARD:PORT:INT:COUN?")


def _newer_queries(trial: Trial[PNA]) -> str:
    answers = {query: questions.if_known(trial.link, query) for query in _NEWER_QUERIES}
    if unknown := [query for query, answer in answers.items() if answer is None]:
        raise Differs(f"it does not know {', '.join(unknown)}", handled=True)
    return f"class, averaging mode and port count are {', '.join(map(str, answers.values()))}"


def _panel_queries(trial: Trial[PNA]) -> str:
    trial.measure(Ratio.S11)
    receivers = {query for form in trial.vna._receiver_queries() for query in form}
    if unknown := [query for query in trial.vna._if_fitted.unknown if query not in receivers]:
        raise Differs(f"it does not know {', '.join(unknown)}", handled=True)
    return "it reports frequency offset, port sources, trigger scope and overload warnings"


def _new_segment(trial: Trial[PNA]) -> str:
    with scpi.borrowing_segments(trial):
        if replies.number(trial.link, "SENS1:SEGM:DEL:ALL;:SENS1:SEGM1:ADD;:SENS1:SEGM1?"):
            raise Differs("a new segment is on as soon as it is added", handled=True)
        return "a new segment is off until it is switched on"


def _attenuator_step(trial: Trial[PNA]) -> str:
    try:
        common.try_attenuators(trial, lower_by_db=10)
    except Differs:
        raise Untried("no attenuator could be set") from None
    # The power is 10 dB down, and the RF is off as well until the driver next sets it.
    source, port = trial.vna._source, trial.vna.ports[0]
    source.mute()
    before = source.read()
    trial.link.write(f"SOUR1:POW{port}:ATT {before.attenuation_db[0] - 10:g}")
    rise_db = source.read().dbm[0] - before.dbm[0]
    if abs(rise_db) > SAME_DB:
        raise Differs(f"10 dB less attenuation moves the power by {rise_db:+g} dB", handled=True)
    return "10 dB less attenuation leaves the port's power as it was"


@contextmanager
def _borrowing_cal_set(trial: Trial[PNA]) -> Iterator[None]:
    vna, link, ours = trial.vna, trial.link, f"vnacal_{trial.cal_set}"
    with vna._turn():
        active, own = questions.if_known(link, "SENS1:CORR:CSET:ACT? NAME"), vna._correction
    try:
        yield
    finally:
        vna.recover()
        vna.switch_correction_off()
        with vna._turn():
            stored = link.query("*CLS;:SENS1:CORR:CSET:CAT? NAME").strip('"').split(",")
            if ours in stored:
                link.write(f"SENS1:CORR:CSET:DEAC;DEL '{ours}'")
            questions.check_errors(link)
            trial.saved = False
            if active and active != ours and active in stored and active.isascii():
                vna.configure(trial.found)  # a set fits only the sweep that it was made for
                quoted = active.replace("'", "''")
                # The 0 keeps the channel's stimulus, and so its power.
                link.write(f"SENS1:CORR:CSET:ACT '{quoted}',0;:SENS1:CORR:STAT OFF")
                questions.check_errors(link)
                vna._correction, vna._uploaded_for = own, None
            elif own:
                warnings.warn(
                    "The analyzer's correction is left off; choose your cal set again at its "
                    "panel.",
                    stacklevel=2,
                )


PLAN = Plan(
    [
        scpi.UNKNOWN_QUERY,
        Fact("newer queries", "It tells its class, averaging mode and ports", _newer_queries),
        Fact("panel queries", "It tells of each state that vnacal checks", _panel_queries, 2),
        scpi.blocks("CALC1:DATA? RDATA"),
        common.FRESH_SWEEPS,
        common.TEST_SET,
        common.SWITCH_TERMS,
        scpi.out_of_range("SENS1:SWE:MODE HOLD"),
        scpi.SEGMENTS,
        Fact("new segment", "A new segment is off", _new_segment),
        scpi.ATTENUATORS,
        Fact("level", "Moving an attenuator leaves the port's power", _attenuator_step),
        scpi.RECEIVERS,
        scpi.SWEEP_TIME,
        scpi.slow_reply("TRIG:SOUR IMM;:SENS1:SWE:MODE SING"),
        common.DEVICE_CLEAR,
        common.LOCAL,
    ],
    cal_sets.FACTS,
    _borrowing_cal_set,
)

"""What the driver of the ZVA, ZNB and ZNA assumes, and has not seen a real one do."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.zna import pool
from vnacal_drivers.analyzers.zna.driver import FACTORY, GENERATION, ON_RATIOS, SCOPE, ZNA
from vnacal_drivers.analyzers.zna.source import port_power_dbm
from vnacal_drivers.selftest import cal_sets, common, scpi
from vnacal_drivers.selftest.facts import (
    Differs,
    Fact,
    Plan,
    Trial,
    Untried,
    failure_differs,
    typical,
)
from vnacal_drivers.waves import Ratio

_HOLD = "INIT1:CONT OFF"
_NO_FAULT = "it needs an overload; if the screen ever shows one, check that vnacal stops"
_PANEL_QUERIES = (
    "CONF:CHAN1:MEAS?",
    "SENS1:FREQ:CONV?",
    "SOUR1:LPOR1?",
    "SOUR1:POW1:STAT?",
    "SOUR1:POW1:PERM?",
    "SENS1:CORR:OFFS1:STAT?",
    "CALC1:TRAN:VNET:SEND:DEEM1?",
    "CALC1:TRAN:VNET:SEND:EMB1?",
)


def _panel_queries(trial: Trial[ZNA]) -> str:
    unknown = [query for query in _PANEL_QUERIES if trial.vna._optional.ask(query) is None]
    unknown += [query for query in trial.vna._if_fitted.unknown if ":CORR:" in query]
    if unknown:
        raise Differs(f"it does not know {', '.join(unknown)}", handled=True)
    return "it reports frequency conversion, logical ports, port sources, offsets and de-embedding"


def _port_power(trial: Trial[ZNA]) -> str:
    link, port = trial.link, trial.vna.ports[1]
    try:
        link.write(f"SOUR1:POW{port}:OFFS -1,CPAD")
        with failure_differs():
            offset_db = port_power_dbm(link, "1", port, 0.0)
    finally:
        link.write(f"SOUR1:POW{port}:OFFS 0,CPAD")
    seen = f"an offset of -1 dB at port {port} reads {offset_db:g} dB"
    if offset_db != -1:
        raise Differs(f"{seen}, so vnacal cannot see that a port has a power of its own")
    return seen


def _raw_data(trial: Trial[ZNA]) -> str:
    with failure_differs():
        trial.measure(Ratio.S11)
    if trial.vna._raw_data == "SDAT":
        seen = (
            "a ZVA has no uncorrected data (UCData), so vnacal checks that nothing alters its "
            "ratios"
        )
        queries = [query.format(trial.vna.ports[0]) for query in ON_RATIOS]
        if unknown := [query for query in queries if trial.vna._optional.ask(query) is None]:
            raise Differs(
                f"{seen}; it does not know {', '.join(unknown)}, so check at the panel that those "
                "are off"
            )
        raise Differs(seen, handled=True)
    return "a ratio of waves can be read uncorrected (UCData), at the sweep's frequencies"


def _averaging(trial: Trial[ZNA]) -> str:
    """Eight sweeps that the analyzer averages scatter a third as much as single ones."""
    vna = trial.vna
    vna.configure(replace(trial.sweep, averages=8))
    trial.measure(Ratio.S11)

    def scatter(count: int) -> float:
        traces = []
        for _ in range(2):
            start = f"SENS1:SWE:COUN {count};:SENS1:AVER:CLE;:INIT1:IMM;*OPC?"
            trial.link.query(start, timeout_s=30)
            traces.append(vna._trace(f"CALC1:DATA? {vna._raw_data}", trial.sweep.points))
        return typical(np.diff(traces, axis=0))

    one, eight = scatter(1), scatter(8)
    seen = f"raw data scatters by {one:.1g} after one sweep, and by {eight:.1g} after eight"
    if eight < 0.6 * one:
        raise Differs(seen, handled=True)
    return seen


def _ramp(trial: Trial[ZNA]) -> str:
    if trial.vna._optional.ask(f"{GENERATION}?") is None:
        raise Differs("it has step sweeps only", handled=True)
    with failure_differs(handled=True):
        trial.vna.configure(replace(trial.sweep, mode="ramp"))
    return "a ramp sweep is accepted"


def _channels(trial: Trial[ZNA]) -> str:
    if scope := trial.vna._optional.ask(f"{SCOPE}?"):
        raise Differs(
            f"a trigger can start all channels, as on a ZVA; its scope is now {scope}", handled=True
        )
    return "it has no setting by which one trigger starts all channels"


def _automatic(trial: Trial[ZNA]) -> str:
    if trial.vna._optional.ask(f"SOUR1:POW{trial.vna.ports[0]}:ATT:AUTO?") is not None:
        raise Differs("the source attenuators can follow the power", handled=True)
    return "it has no automatic attenuation"


def _attenuator_step(trial: Trial[ZNA]) -> str:
    """Noise on a ratio rises as the reference wave falls, by a factor of three for 10 dB."""
    trial.vna.configure(replace(trial.sweep, points=201))
    before = trial.scatter()
    try:
        common.try_attenuators(replace(trial, sweep=trial.vna.read_sweep()), lower_by_db=10)
    except Differs:
        raise Untried("no attenuator could be set") from None
    after = trial.scatter()
    if not 0 < 1.8 * before < after:
        raise Untried(
            "the noise does not follow the level, so the level at the device cannot be judged"
        )
    rise_db = 20 * np.log10(after / before)
    seen = f"with 10 dB less power and 10 dB more attenuation, noise rises by {rise_db:.0f} dB"
    if rise_db > 15:
        raise Differs(f"{seen}, so the device gets less than the power set", handled=True)
    return seen


def _factory(trial: Trial[ZNA]) -> str:
    if trial.vna._factory is None:
        raise Differs(f"it does not know {FACTORY}, so an upload may fail its check", handled=True)
    state = "on" if trial.vna._factory == "1" else "off"
    return f"the factory correction is {state}, and can be switched off"


@contextmanager
def _borrowing_cal_set(trial: Trial[ZNA]) -> Iterator[None]:
    vna, link, ours = trial.vna, trial.link, f"vnacal_{trial.cal_set}.cal"
    with vna._turn():
        theirs, own = pool.keep_present(link), vna._correction
    try:
        yield
    finally:
        vna.recover()
        vna.switch_correction_off()
        with vna._turn():
            vna._uploaded_for = None
            pool.unlink(link)
            link.write(f"*CLS;:MMEM:DEL:CORR '{ours}'")
            if trial.saved:
                questions.check_errors(link)
            else:
                questions.next_error(link)  # there may be no such file
            trial.saved = False
            if theirs and not theirs.endswith(ours) and theirs.isascii():
                vna.configure(trial.found)
                vna._apply(theirs, switch_on=False)
                vna._correction = own
            else:
                warnings.warn(
                    "Channel 1 keeps a made-up calibration from the self-test, switched off; do "
                    "not switch it on.",
                    stacklevel=2,
                )


PLAN = Plan(
    [
        scpi.UNKNOWN_QUERY,
        Fact("panel queries", "It tells of each state that vnacal refuses", _panel_queries),
        Fact("port power", "An offset is told with whether it is added", _port_power),
        Fact("raw data", "A ratio of waves can be read uncorrected", _raw_data),
        scpi.blocks("CALC1:DATA? SDAT"),
        common.FRESH_SWEEPS,
        common.TEST_SET,
        common.SWITCH_TERMS,
        Fact("averaging", "Uncorrected data is not averaged", _averaging),
        Fact.untried("spoilt sweep", "An overload sets a bit of the hardware status", _NO_FAULT),
        scpi.out_of_range(_HOLD),
        scpi.SEGMENTS,
        Fact("ramp", "It has a swept mode", _ramp),
        Fact("channels", "Each channel is held and triggered by itself", _channels),
        scpi.ATTENUATORS,
        Fact("automatic", "The source's attenuators are set by hand", _automatic),
        Fact("level", "The power that is set is that after the attenuator", _attenuator_step),
        scpi.RECEIVERS,
        Fact("factory", "The factory's correction can be switched off", _factory),
        scpi.SWEEP_TIME,
        scpi.slow_reply(f"{_HOLD};:TRIG1:SOUR IMM;:INIT1:IMM"),
        common.DEVICE_CLEAR,
        common.LOCAL,
    ],
    cal_sets.FACTS,
    _borrowing_cal_set,
)

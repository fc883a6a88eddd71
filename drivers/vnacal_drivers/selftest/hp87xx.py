"""What the driver of the 8753 and 8720 assumes, and no source at hand confirms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from vnacal_drivers.analyzers import testset
from vnacal_drivers.analyzers.hp import messages
from vnacal_drivers.analyzers.hp87xx.driver import HP87xx
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import SettingError
from vnacal_drivers.selftest import cal_sets, common
from vnacal_drivers.selftest.facts import (
    Differs,
    Fact,
    Plan,
    Trial,
    Untried,
    alike,
    failure_differs,
    typical,
)
from vnacal_drivers.waves import Ratio

_LONG_WAIT_S = 30.0
_NO_FAULT = "the self-test provokes no overload or lost lock"


def _replies(trial: Trial[HP87xx]) -> str:
    flag, value = trial.link.query("LINFREQ?;"), trial.link.query("POIN?;")
    seen = f"a flag comes as {flag!r} and a number as {value!r}"
    if flag != "1" or not re.fullmatch(r"[-+.\dE]+", value):
        raise Differs(seen, handled=True)  # the driver has just read its settings from such
    return seen


def _queries(trial: Trial[HP87xx]) -> str:
    if unknown := trial.vna._bus.unknown:
        raise Differs(f"it does not know {', '.join(unknown)}", handled=True)
    return "it answers every query that vnacal has for this model"


def _syntax_error(trial: Trial[HP87xx]) -> str:
    with failure_differs():
        messages.take(trial.link)
        trial.link.write("S11;")
        trial.link.write("XYZZ;S21;")
        shown, went_on = messages.take(trial.link), trial.vna._bus.flag("S21")
    if not any("SYNTAX" in message.text for message in shown):
        raise Differs("OUTPERRO does not report a bad command, so vnacal could miss one")
    if not went_on:
        raise Differs("the commands after a bad one in the same message are lost too", handled=True)
    return f"it reports {shown[0]}, and carries on"


def _cautions(trial: Trial[HP87xx]) -> str:
    messages.take(trial.link, "CORROFF;S11;")
    trial.link.query("OPC?;SING;", timeout_s=_LONG_WAIT_S)
    if shown := messages.parse(trial.link.query("OUTPERRO;")):
        raise Differs(f"a sweep shows {shown}", handled=shown.only_informs)
    return "a sweep shows no message"


def _test_set(trial: Trial[HP87xx]) -> str:
    with failure_differs():
        able = trial.vna.capabilities()
    if not able.drives_port2:
        raise Differs(
            f"{testset.ONE_PATH} Report it if that is wrong for your test set", handled=True
        )
    return "it drives both ports"


def _averaging(trial: Trial[HP87xx]) -> str:
    def scatter(averages: int) -> float:
        trial.vna.configure(replace(trial.sweep, averages=averages))
        return trial.scatter()

    single, averaged = scatter(1), scatter(16)
    seen = f"two sweeps differ by {single:.1g}, and two averages of 16 by {averaged:.1g} (linear)"
    if averaged > single / 2:
        raise Differs(f"{seen}; unless the bench drifts, the raw array is not averaged")
    return seen


def _restarting(trial: Trial[HP87xx]) -> str:
    """The old average would hold nearly all of the next one, and so hide its noise."""
    single = trial.scatter()
    trial.link.write("AVERFACT 64;AVEROON;")

    def swept(first: str) -> Complex:
        trial.link.query(f"{first}OPC?;NUMG 1;", timeout_s=_LONG_WAIT_S)
        return trial.vna._trace("OUTPRAW1;")

    if typical(swept("AVERREST;") - swept("AVERREST;")) < single / 4:
        raise Differs("AVERREST does not start a new average, so use no averaging")
    if typical(swept("") - swept("")) < single / 4:
        raise Differs("NUMG adds to the running average", handled=True)
    return "AVERREST and NUMG each start a new average"


def _out_of_range(trial: Trial[HP87xx]) -> str:
    # Lowered first, so that being ignored differs from being limited to the top of the range.
    bus = trial.vna._bus
    bus.send(f"HOLD;STOP {round((trial.sweep.start_hz + trial.sweep.stop_hz) / 2)};")
    before_hz = bus.value("STOP")
    shown, after_hz = bus.send("STOP 9999GHZ;"), bus.value("STOP")
    outcome = f"shows {shown[0]}" if shown else "is ignored" if after_hz == before_hz else None
    return common.judge_out_of_range(after_hz, outcome)


def _resolution(trial: Trial[HP87xx]) -> str:
    try:
        trial.vna.configure(replace(trial.sweep, start_hz=trial.sweep.start_hz + 12_345))
    except SettingError as error:
        raise Differs(
            f"{error}; choose frequencies that its source can be set to", handled=True
        ) from None
    return "a start frequency 12,345 Hz higher is set exactly"


def _list(trial: Trial[HP87xx]) -> str:
    """No query counts the segments, and choosing a list would sweep whatever it holds."""
    if trial.cal_set is None:
        raise Untried("it replaces the analyzer's own frequency list; naming a cal set allows that")
    return common.try_list(trial)


def _ranges(trial: Trial[HP87xx]) -> str:
    if not trial.vna._has_ranges:
        raise Differs("it has no power ranges to choose", handled=True)
    ranges, power_dbm = trial.vna._source.ranges, trial.sweep.power_dbm or 0.0
    if ranges.attenuation_for(power_dbm) + 30 > ranges.most_db:
        raise Untried("the power is too low to try the ranges below it")
    lower_dbm = min(power_dbm, ranges.first_down_to_dbm) - 2 * ranges.step_db
    before = trial.measure(Ratio.S11)
    with failure_differs():
        trial.vna.configure(replace(trial.sweep, power_dbm=lower_dbm))
    if not alike(abs(before), abs(trial.measure(Ratio.S11))):
        raise Differs(f"S11 reads quite differently at {lower_dbm:g} dBm")
    try:
        beyond = (ranges.most_db, ranges.most_db)
        trial.vna.configure(replace(trial.sweep, attenuation_db=beyond))
    except SettingError:
        return f"a lower range gives {lower_dbm:g} dBm, and the lowest refuses {power_dbm:g} dBm"
    raise Differs(
        "the lowest power range accepts a power far above it, so POWR does not set the range"
    )


def _sweep_time(trial: Trial[HP87xx]) -> str:
    trial.vna.configure(replace(trial.sweep, mode="step", points=201))
    stated_s, start_s = trial.vna._bus.value("SWET"), trial.link.elapsed_s
    trial.link.query("OPC?;SING;", timeout_s=_LONG_WAIT_S + 2 * stated_s)
    took_s = trial.link.elapsed_s - start_s
    seen = f"201 steps take {took_s:.1f} s, and the analyzer states {stated_s:.1f} s"
    if took_s > 1 + 2 * stated_s:
        raise Differs(seen, handled=took_s < 20)  # 0.1 s is allowed for each step
    return seen


def _slow_reply(trial: Trial[HP87xx]) -> str:
    trial.vna.configure(replace(trial.sweep, points=101, if_bandwidth_hz=30))
    return common.try_slow_reply(trial, "OPC?;SING;")


@contextmanager
def _borrowing_cal_set(trial: Trial[HP87xx]) -> Iterator[None]:
    vna, own = trial.vna, trial.vna._correction
    try:
        yield
    finally:
        vna.recover()
        vna.switch_correction_off()
        if trial.saved:
            with vna._turn():
                trial.saved = bool(vna._complete(f"CLEA{vna._register(trial.cal_set or 0)}"))
        vna._correction, vna._its_attenuation = own, None  # closing says how to have it back


PLAN = Plan(
    [
        Fact("replies", "Flags come as 0 or 1, and numbers bare", _replies),
        Fact("queries", "The panel's states can be asked for", _queries),
        Fact("syntax error", "A bad command is skipped, and OUTPERRO names it", _syntax_error),
        Fact("cautions", "An ordinary sweep shows no message", _cautions),
        Fact.untried("spoilt sweep", "OUTPERRO names an overload or a lost lock", _NO_FAULT),
        common.FRESH_SWEEPS,
        Fact("test set", "Measurements show a test set that drives both ports", _test_set),
        Fact("averaging", "NUMG n averages n sweeps into the raw array", _averaging),
        Fact("new average", "AVERREST and NUMG each start a new average", _restarting),
        Fact("out of range", "A setting out of range is silently limited", _out_of_range),
        Fact("resolution", "Frequencies are set to the hertz", _resolution),
        Fact("list", "Every segment of a list is swept, and OUTPLIML gives its points", _list),
        Fact("power ranges", "POWR chooses a range, which limits the power", _ranges),
        Fact("sweep time", "A sweep takes at most twice the time that it states", _sweep_time),
        Fact("slow reply", "The link waits for a reply that takes over 3 s", _slow_reply),
        common.DEVICE_CLEAR,
        common.LOCAL,
    ],
    cal_sets.FACTS,
    _borrowing_cal_set,
)

"""What the 8510's driver assumes and its manual does not confirm."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from vnacal_drivers import hp8510_timing as timing
from vnacal_drivers.analyzers.hp import messages
from vnacal_drivers.analyzers.hp8510.driver import HP8510
from vnacal_drivers.analyzers.replies import number
from vnacal_drivers.errors import NoReplyError
from vnacal_drivers.selftest import cal_sets, common
from vnacal_drivers.selftest.facts import (
    Differs,
    Fact,
    Plan,
    Trial,
    Untried,
    alike,
    failure_differs,
)
from vnacal_drivers.waves import Ratio

_SYNTAX_ERROR = 32
_LONG_WAIT_S = 30.0


def _halts_at(trial: Trial[HP8510], commands: str) -> bool:
    """Sends commands that it may refuse, and leaves it listening and any message on its screen."""
    trial.link.write(f"CLES;{commands}")
    try:
        trial.link.query("SWEM?;", timeout_s=1)
    except NoReplyError:
        if trial.link.poll() & _SYNTAX_ERROR:
            trial.link.clear()
            return True
        trial.link.read_line()  # it was only busy
    return False


def _shown_after(trial: Trial[HP8510], commands: str) -> messages.Message | None:
    return messages.parse(trial.link.query(f"{commands}OUTPERRO;", timeout_s=_LONG_WAIT_S))


def _replies(trial: Trial[HP8510]) -> str:
    word, value = trial.link.query("SWEM?;"), trial.link.query("POIN;OUTPACTI;")
    seen = f"a word comes as {word!r} and a number as {value!r}"
    if not (re.fullmatch(r'"[A-Z]+"', word) and re.fullmatch(r"[-+.\dE]+", value)):
        raise Differs(seen, handled=True)  # the driver has just read its settings from such
    return seen


def _syntax_error(trial: Trial[HP8510]) -> str:
    with failure_differs():
        trial.link.poll()  # a link that cannot must not be left with a halted analyzer
        if not _halts_at(trial, "XYZZ;"):
            raise Differs("it carries on after a bad command, so vnacal could miss one")
        messages.take(trial.link, "CLES;")
    return "a serial poll shows a bad command, and a device clear ends the halt"


def _message_form(trial: Trial[HP8510]) -> str:
    messages.take(trial.link)
    for _ in range(2):
        _halts_at(trial, "XYZZ;")
    first, second, none = (trial.link.query("OUTPERRO;") for _ in range(3))
    seen = f"an error message comes as {first!r}, and the lack of one as {none!r}"
    with failure_differs():
        shown, queued, left = map(messages.parse, (first, second, none))
    if left or not shown:
        raise Differs(f"{seen}, which vnacal does not tell apart")
    if queued or not re.fullmatch(r'\d+,"[^" ][^"]*"', first):
        raise Differs(seen + ("; messages queue" if queued else ""), handled=True)
    return seen


def _source_queries(trial: Trial[HP8510]) -> str:
    if untold := trial.vna._bus.untold:
        queries = ", ".join(f"{name}?" for name in untold)
        raise Differs(
            f"it gives no number for {queries}, so vnacal switches that off", handled=True
        )
    return "it tells whether a power slope or flatness correction is on"


def _cautions(trial: Trial[HP8510]) -> str:
    messages.take(trial.link, "CORROFF;SINC;CLES;")
    choosing = _shown_after(trial, "S11;")
    messages.take(trial.link)
    if sweeping := _shown_after(trial, "SING;"):
        raise Differs(f"a sweep shows {sweeping}", handled=sweeping.only_informs)
    if choosing:
        raise Differs(f"choosing a parameter shows {choosing}", handled=True)
    return "choosing a parameter and sweeping show no message"


def _spoilt_sweep(trial: Trial[HP8510]) -> str:
    messages.take(trial.link, "CORROFF;SINC;S11;CLES;")
    shown = _shown_after(trial, "SING;")
    if not (shown and shown.remedy):
        raise Untried("there was no overload or lost lock, and the self-test provokes none")
    if not trial.vna._trace("OUTPRAW1;").any():
        raise Differs(f"after {shown} it sends zeros", handled=True)
    return f"after {shown} it still sends data"


def _raw_array(trial: Trial[HP8510]) -> str:
    trial.measure(Ratio.S11)
    raw = trial.measure(Ratio.S21)
    # Sizes only, as the trace shown has any electrical delay in it.
    if not alike(abs(raw), abs(trial.vna._trace("OUTPDATA;"))):
        raise Differs("with S21 shown and correction off, OUTPRAW1 is not the trace shown")
    return "with S21 shown, OUTPRAW1 is the trace shown"


def _a1_numerator(trial: Trial[HP8510]) -> str:
    s11 = trial.measure(Ratio.S11)
    trial.vna._users_changed = True
    select = "USER4;DRIVPORT1;LOCKA1;NUMEA1;DENOB1;CONVS;REDD;"
    if _halts_at(trial, select):
        return "it refuses a1/b1"
    _shown_after(trial, "SING;")
    if alike(s11 / s11, s11 * trial.vna._trace("OUTPRAW1;")):
        raise Differs("a1/b1 can be measured, which vnacal does not need", handled=True)
    return "a1/b1 does not read as the inverse of S11"


def _out_of_range(trial: Trial[HP8510]) -> str:
    # Lowered first, so that being ignored differs from being limited to the top of the range.
    middle_hz = round((trial.sweep.start_hz + trial.sweep.stop_hz) / 2)
    messages.take(trial.link, f"HOLD;STOP {middle_hz};")
    before_hz = trial.vna._bus.value("STOP")
    halted = _halts_at(trial, "STOP 9999GHZ;")
    shown, after_hz = messages.take(trial.link), trial.vna._bus.value("STOP")
    outcome = f"shows {shown[0]}" if shown else "is ignored" if after_hz == before_hz else None
    return common.judge_out_of_range(after_hz, "is a syntax error" if halted else outcome)


def _sweep_time(trial: Trial[HP8510]) -> str:
    took_s = []
    for points in (51, 201):
        trial.vna.configure(replace(trial.sweep, mode="step", points=points))
        start_s = trial.link.elapsed_s
        trial.link.query("SINC;S11;SING;SWEM?;", timeout_s=2 * _LONG_WAIT_S)
        took_s.append(trial.link.elapsed_s - start_s)
    each_s, published_s = (took_s[1] - took_s[0]) / 150, timing.step_s(1, 1)
    seen = f"a step takes {1e3 * each_s:.0f} ms, and {1e3 * published_s:.0f} ms is published"
    if each_s > 1.3 * published_s:
        raise Differs(f"{seen}; vnacal may give up on a long sweep")
    return seen


def _slow_reply(trial: Trial[HP8510]) -> str:
    trial.vna.configure(replace(trial.sweep, mode="step", points=101))
    return common.try_slow_reply(trial, "SINC;S11;SING;SWEM?;")


def _list(trial: Trial[HP8510]) -> str:
    if number(trial.link, "NUMS?;"):
        raise Untried("it would replace the analyzer's own frequency list; clear that to try it")
    try:
        return common.try_list(trial)
    finally:
        trial.vna.recover()
        trial.vna.configure(trial.sweep)
        trial.link.write("EDITLIST;CLEL;EDITDONE;")


def _all_segments(trial: Trial[HP8510]) -> str:
    if _halts_at(trial, "ASEG;"):
        raise Differs("ASEG is a syntax error", handled=True)
    return "ASEG is accepted"


def _attenuators(trial: Trial[HP8510]) -> str:
    common.try_attenuators(trial)
    return "10 dB more attenuation at each port changes the level received there"


def _corrected_sweep(trial: Trial[HP8510]) -> str:
    # This set was saved a moment ago, so recalling it brings the present power.
    _shown_after(trial, f"S11;CORRON;CALS{cal_sets.saved_set(trial)};SING;")
    if not trial.vna._trace("S22;WAIT;OUTPDATA;").any():
        raise Differs("S22 is missing after a sweep with S11 shown", handled=True)
    return "S22 is there after a sweep with S11 shown"


@contextmanager
def _borrowing_cal_set(trial: Trial[HP8510]) -> Iterator[None]:
    vna, own = trial.vna, trial.vna._correction
    try:
        yield
    finally:
        vna.recover()
        vna.switch_correction_off()
        with vna._turn():
            refused = _halts_at(trial, f"DELC;CALS{trial.cal_set};")
            if not (messages.take(trial.link) or refused):
                trial.saved = False
        if own and own[0] != str(trial.cal_set):
            vna._correction = own  # so that closing says how to switch it on again


PLAN = Plan(
    [
        Fact("replies", "Words come in quotes, and numbers bare", _replies),
        Fact("syntax error", "A bad command halts it until a device clear", _syntax_error),
        Fact("messages", 'OUTPERRO gives number,"TEXT", and keeps no queue', _message_form),
        Fact("panel queries", "SLOP? and FLAT? give 0 or 1", _source_queries, 2),
        Fact("cautions", "An ordinary sweep shows no message", _cautions),
        Fact("spoilt sweep", "Data still comes after an overload or a lost lock", _spoilt_sweep),
        common.FRESH_SWEEPS,
        Fact("raw array", "OUTPRAW1 holds whichever parameter is shown", _raw_array),
        Fact("a1 on top", "a1 cannot be the numerator of a ratio", _a1_numerator),
        common.TEST_SET,
        common.SWITCH_TERMS,
        Fact("out of range", "A setting out of range is silently limited", _out_of_range),
        Fact("list", "Every segment of a list is swept, at its frequencies", _list),
        Fact("all segments", "ASEG selects all of a list's segments", _all_segments),
        Fact("attenuators", "Attenuators are fitted, and a raw wave shows them", _attenuators),
        Fact("sweep time", "A step takes at most 1.3 times the published time", _sweep_time),
        Fact("slow reply", "The link waits for a reply that takes over 3 s", _slow_reply),
        common.DEVICE_CLEAR,
        common.LOCAL,
    ],
    [
        *cal_sets.TWO_PORT,
        Fact("corrected", "One corrected sweep measures all four parameters", _corrected_sweep),
        *cal_sets.ONE_PORT,
    ],
    _borrowing_cal_set,
)

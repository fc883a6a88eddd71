"""The facts that SCPI analyzers have in common."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.analyzer import ScpiAnalyzer
from vnacal_drivers.errors import NoReplyError
from vnacal_drivers.selftest import common
from vnacal_drivers.selftest.facts import Differs, Fact, Trial, Untried, failure_differs
from vnacal_drivers.waves import Ratio


def _unknown_query(trial: Trial[ScpiAnalyzer]) -> str:
    reply = None
    with suppress(NoReplyError):
        reply = trial.link.query("*CLS;:FORM:BORD?;:XYZZ?", timeout_s=2)
    if reply is None:
        trial.link.clear()
    message = questions.next_error(trial.link)
    if message is None or message.number != -113:
        raise Differs(f"an unknown query gives {message or 'no error'}, and not error -113")
    if reply is None:
        raise Differs("an unknown query also discards the answer before it", handled=True)
    return f"it reports {message}, and still answers the query before"


def _blocks(query: str, trial: Trial[ScpiAnalyzer]) -> str:
    with failure_differs():
        trial.measure(Ratio.S11)
    trial.link.write(query)
    start = trial.link.read_exactly(2)
    length = trial.link.read_exactly(int(start[1:]) if start[1:].isdigit() else 1)
    trial.vna.recover()  # drops the rest
    seen = f"a block begins {(start + length).decode('latin-1')!r} and ends in a line feed"
    if length.startswith(b"0"):
        raise Differs(seen, handled=True)
    return seen


def _out_of_range(hold: str, trial: Trial[ScpiAnalyzer]) -> str:
    trial.link.write(f"{hold};*CLS")
    trial.link.write("SENS1:FREQ:STOP 9999e9")
    message = questions.next_error(trial.link)
    stop_hz = replies.number(trial.link, "SENS1:FREQ:STOP?")
    return common.judge_out_of_range(stop_hz, f"gives {message}" if message else None)


@contextmanager
def borrowing_segments(trial: Trial[ScpiAnalyzer]) -> Iterator[None]:
    count = replies.number(trial.link, "SENS1:SEGM:COUN?")
    # A preset leaves one segment, switched off.
    if count > 1 or (count and replies.number(trial.link, "SENS1:SEGM1?")):
        raise Untried("it would replace the analyzer's own segment table; clear that to try it")
    try:
        yield
    finally:
        trial.vna.recover()
        trial.vna.configure(trial.sweep)
        trial.link.write("SENS1:SEGM:DEL:ALL")


def _segments(trial: Trial[ScpiAnalyzer]) -> str:
    with borrowing_segments(trial):
        return common.try_list(trial)


def _attenuators(trial: Trial[ScpiAnalyzer]) -> str:
    common.try_attenuators(trial, lower_by_db=10)
    return "10 dB more attenuation at each port is accepted, at the power asked for"


def _receivers(trial: Trial[ScpiAnalyzer]) -> str:
    vna = trial.vna
    if not (found := vna.receiver_attenuation_db):
        raise Differs(
            "it reports no receiver attenuators; if it has any, do not move them", handled=True
        )
    seen = f"the receiver attenuators are at {found[0]:g} and {found[1]:g} dB"
    usual = vna._receiver_queries()[0][0]
    if vna._if_fitted.ask(usual) is None:
        raise Differs(f"{seen}, though it does not know {usual}", handled=True)
    return seen


def _slow_sweep(trial: Trial[ScpiAnalyzer]) -> float:
    """Sets a sweep of about 4 s for each driven port, and returns the time that it states."""
    trial.vna.configure(replace(trial.sweep, points=201, if_bandwidth_hz=50))
    return replies.number(trial.link, "SENS1:SWE:TIME?")


def _sweep_time(trial: Trial[ScpiAnalyzer]) -> str:
    stated_s, start_s = _slow_sweep(trial), trial.link.elapsed_s
    trial.vna.acquire([Ratio.S11, Ratio.S22])
    took_s = trial.link.elapsed_s - start_s
    seen = f"both ports took {took_s:.1f} s, and the analyzer states {stated_s:.1f} s for one"
    if took_s > 4 * stated_s:
        raise Differs(f"{seen}; vnacal may give up on a long sweep")
    return seen


def _slow_reply(sweep_once: str, trial: Trial[ScpiAnalyzer]) -> str:
    _slow_sweep(trial)
    return common.try_slow_reply(trial, f"{sweep_once};*OPC?")


UNKNOWN_QUERY = Fact(
    "unknown query", "It gives error -113, and earlier answers stand", _unknown_query
)
SEGMENTS = Fact("segments", "Every segment is swept, at its frequencies", _segments)
ATTENUATORS = Fact("attenuators", "Attenuators are fitted, and can be held", _attenuators)
RECEIVERS = Fact("receivers", "It tells its receivers' attenuation", _receivers)
SWEEP_TIME = Fact("sweep time", "Two ports take at most four times the stated time", _sweep_time)


def blocks(query: str) -> Fact:
    """`query` reads the trace that is selected."""
    assumed = "A block has a plain length, and ends in a line feed"
    return Fact("blocks", assumed, partial(_blocks, query))


def out_of_range(hold: str) -> Fact:
    """`hold` stops the sweeping."""
    assumed = "A setting out of range is silently limited"
    return Fact("out of range", assumed, partial(_out_of_range, hold))


def slow_reply(sweep_once: str) -> Fact:
    assumed = "The link waits for a reply that takes over 3 s"
    return Fact("slow reply", assumed, partial(_slow_reply, sweep_once))

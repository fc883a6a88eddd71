"""Questions to an 8510, with their answers checked and its silences explained."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.hp import messages
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, NoReplyError
from vnacal_drivers.transports.base import Transport

_CAUTION, _SWEEP_DONE, _SYNTAX_ERROR = 1, 16, 32
_MODES = ("STEP", "RAMP", "FREQUENCY LIST", "SINGLE POINT", "FAST CW")
_UNKNOWN_AFTER_S = 1.0
# What takes the source above its setting. Each has a query, and a command that ends in OFF.
_RAISING = {
    "SLOP": (State.POWER_SLOPE, "a power slope"),
    "FLAT": (State.POWER_CORRECTION, "flatness correction"),
}


class HaltedError(CommandError):
    """A syntax error, which stops the analyzer listening until device clear (13-18)."""


class Bus:
    def __init__(self, link: Transport) -> None:
        self._link = link
        self._known: dict[str, bool] = {}

    def sweep_done(self) -> bool:
        status = self._link.poll()
        if status & _SYNTAX_ERROR:
            raise self._halted()
        return bool(status & _SWEEP_DONE)

    def active_cal_set(self) -> str | None:
        active = re.fullmatch(r"\D*([1-8])(\.0*(E\+?0+)?)?\D*", self._link.query("CALS?;"))
        return active[1] if active else None

    def require_frequency_domain(self) -> None:
        """In any other domain STAR and STOP are not frequencies (13-16)."""
        domain = self.word("DOMA?")
        if re.match("TIME|POWER|PULSE|AUX", domain):
            state = State.POWER_SWEEP if domain.startswith("POWER") else State.TIME_DOMAIN
            raise state.refusal(
                f"the analyzer's domain is {domain}",
                "press LOCAL, DOMAIN and FREQUENCY on it, and try again",
            )
        if domain != "FREQUENCY":
            raise replies.unexpected("DOMA?", domain)

    def check_source(self) -> None:
        """Refuses what would give the device more than the power that is set."""
        with self.explaining_silence():
            told = [name for name in _RAISING if self._knows(name)]
            on = [name for name in told if replies.number(self._link, f"{name}?;")]
            self.mode()  # shows that these were no late replies
        if on:
            state, function = _RAISING[on[0]]
            raise state.refusal(
                f"the analyzer has {function} on",
                "press LOCAL on it, switch that off in its POWER MENU, and try again",
            )

    @property
    def untold(self) -> list[str]:
        """The functions of the source that this firmware has no query for."""
        return [name for name, known in self._known.items() if not known]

    def _knows(self, name: str) -> bool:
        """A message may be garbled once, but not twice."""
        if name not in self._known:
            self._known[name] = self._answers(name) or self._answers(name)
        return self._known[name]

    def _answers(self, name: str) -> bool:
        """Whether the query gives a number. Its form is not published, so it may be a word."""
        self.mode()  # so that an earlier command's syntax error is not put down to this one
        try:
            reply = self._link.query(
                f"{name}?;", timeout_s=min(_UNKNOWN_AFTER_S, self._link.timeout_s)
            )
        except NoReplyError:
            if self._link.poll() & _SYNTAX_ERROR:
                self._halted()
                return False
            reply = self._link.read_line()  # it was only busy
        self.mode()
        return re.fullmatch(r'[-+.\dE" ]+', reply) is not None

    def send_if_known(self, command: str) -> bool:
        """For a command that undoes what firmware without that command cannot do either."""
        with self.explaining_silence():
            self.mode()  # so that an earlier command's syntax error is not put down to this one
        with suppress(HaltedError), self.explaining_silence():
            self._link.write(f"{command};")
            self.mode()
            return True
        return False

    def word(self, query: str) -> str:
        return " ".join(self._link.query(f"{query};").strip('"').upper().split())

    def mode(self) -> str:
        if (mode := self.word("SWEM?")) not in _MODES:
            raise replies.unexpected("SWEM?", mode)
        return mode

    def value(self, function: str) -> float:
        return replies.number(self._link, f"{function};OUTPACTI;")

    @contextmanager
    def explaining_silence(self) -> Iterator[None]:
        try:
            yield
        except NoReplyError:
            halted = False
            with suppress(InstrumentError):
                halted = bool(self._link.poll() & _SYNTAX_ERROR)
            if halted:
                raise self._halted() from None
            raise

    @contextmanager
    def explaining_a_stall(self) -> Iterator[None]:
        try:
            yield
        except (NoReplyError, HaltedError):
            raise
        except InstrumentError as error:
            shown = []
            with suppress(InstrumentError):
                if self._link.poll() & _CAUTION:
                    self._link.clear()
                    shown = messages.take(self._link)
            if any(message.remedy for message in shown):
                messages.refuse(shown)
            raise error

    def _halted(self) -> HaltedError:
        self._link.clear()
        message = ", ".join(map(str, messages.take(self._link, "CLES;"))) or "a syntax error"
        return HaltedError(
            f"the analyzer stopped at a command and reports {message}. The command may have been "
            f"garbled, or this firmware may lack it. Try again. {IF_IT_REPEATS}"
        )

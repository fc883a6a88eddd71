"""Questions to an 8510, with their answers checked and its silences explained."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.hp import messages
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, NoReplyError
from vnacal_drivers.transports.base import Transport

_CAUTION, _SWEEP_DONE, _SYNTAX_ERROR = 1, 16, 32
_MODES = ("STEP", "RAMP", "FREQUENCY LIST", "SINGLE POINT", "FAST CW")


class HaltedError(CommandError):
    """A syntax error, which stops the analyzer listening until device clear (13-18)."""


class Bus:
    def __init__(self, link: Transport) -> None:
        self._link = link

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
            raise InstrumentError(
                f"the analyzer's domain is {domain}, in which its frequencies can be neither read "
                "nor set; press LOCAL, DOMAIN and FREQUENCY on it, and try again"
            )
        if domain != "FREQUENCY":
            raise replies.unexpected("DOMA?", domain)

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

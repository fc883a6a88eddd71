"""Commands and questions to an 8753 or 8720, which skips a bad command and carries on."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, NoReturn

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.hp import messages
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.arrays import Real
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, NoReplyError
from vnacal_drivers.transports.base import Transport

_EVENT = 32  # in the status byte; ESE 1 leaves only "operation complete" to set it
_UNKNOWN_AFTER_S = 1.0


class _Switch(NamedTuple):
    """A setting of the front panel, and the state that it can put the analyzer in."""

    state: State
    refused: bool  # the answer that is refused
    since: str  # the first letter of the first model that may have it
    seen: str
    remedy: str


_OFF = "has its source off, or tripped by an overload"
_SWITCHES = {
    "TIMDTRAN": _Switch(State.TIME_DOMAIN, True, "A", "is in time domain", "switch TRANSFORM off"),
    "COUC": _Switch(State.OTHER_CHANNEL, False, "A", "has uncoupled channels", "couple them"),
    "SLOPO": _Switch(State.POWER_SLOPE, True, "A", "has a power slope on", "switch SLOPE off"),
    "POWT": _Switch(State.RF_OFF, True, "A", _OFF, "switch it on"),
    "SOUP": _Switch(State.RF_OFF, False, "D", _OFF, "switch it on"),
    "PORTP": _Switch(
        State.UNEQUAL_POWERS, False, "D", "has a power for each port", "set PORT POWER to COUPLED"
    ),
    "FREQOFFS": _Switch(
        State.FREQUENCY_OFFSET, True, "D", "is in frequency offset mode", "switch FREQ OFFS off"
    ),
    "TAKE4": _Switch(State.OTHER_MODE, True, "D", "is in Take4 mode", "press PRESET"),
    "LISPWRM": _Switch(
        State.SEGMENT_POWERS,
        True,
        "E",
        "has a power for each list segment",
        "switch LIST POWER off",
    ),
    "LISIFBWM": _Switch(
        State.SEGMENT_BANDWIDTHS,
        True,
        "E",
        "has an IF bandwidth for each segment",
        "switch LIST IF BW off",
    ),
}


class Bus:
    def __init__(self, link: Transport, identity: str) -> None:
        self._link, self._identity = link, identity
        self._known: dict[str, bool] = {}

    def confirm(self) -> None:
        """Shows that the replies so far were no late ones: their flags and numbers look alike."""
        if (reply := self._link.query("OUTPIDEN;")) != self._identity:
            raise replies.unexpected("OUTPIDEN", reply)

    def value(self, name: str) -> float:
        return replies.number(self._link, f"{name}?;")

    def flag(self, name: str) -> bool:
        if (value := self.value(name)) not in (0, 1):
            raise replies.unexpected(f"{name}?", f"{value:g}")
        return bool(value)

    def knows(self, name: str) -> bool:
        """Whether this firmware has the query. A message may be garbled once, but not twice."""
        if name not in self._known:
            self._known[name] = self._answers(name) or self._answers(name)
        return self._known[name]

    @property
    def unknown(self) -> list[str]:
        return [f"{name}?" for name, known in self._known.items() if not known]

    def _answers(self, name: str) -> bool:
        try:
            self._link.query(f"{name}?;", timeout_s=min(_UNKNOWN_AFTER_S, self._link.timeout_s))
        except NoReplyError:
            # It may only be busy, and then its reply must not pass for a message.
            self._link.clear()
            if _syntax_errors(messages.take(self._link)):
                return False
            self.value(name)
        return True

    def send(self, commands: str) -> list[messages.Message]:
        """Refuses to go on if one was skipped. Returns any other messages."""
        self._link.write(commands)
        return self.shown_after(commands)

    def shown_after(self, commands: str) -> list[messages.Message]:
        shown = messages.take(self._link)
        if _syntax_errors(shown):
            raise CommandError(
                f"the analyzer reports a SYNTAX ERROR at {commands[:60].rstrip(';')}. The command "
                f"may have been garbled, or this firmware may lack it. Try again. {IF_IT_REPEATS}"
            )
        return shown

    def start(self, command: str) -> None:
        """Sends a command whose end `is_done` then shows."""
        self._link.write(f"CLES;ESE 1;OPC;{command};")
        self._link.poll()  # the first poll may show the last operation's bit

    def is_done(self) -> bool:
        return bool(self._link.poll() & _EVENT)

    def frequencies(self, points: int) -> Real:
        """Only the limit test tells them: four numbers a point, the frequency first."""
        self._link.write("OUTPLIML;")
        numbers: list[float] = []
        while len(numbers) < 4 * points:
            line = self._link.read_line()  # some links bring all lines at once
            try:
                numbers += map(float, line.replace(",", " ").split())
            except ValueError:
                raise replies.unexpected("OUTPLIML", line) from None
            if not line or len(numbers) % 4:
                raise replies.unexpected("OUTPLIML", line)
        return np.array(numbers[::4])

    def check_panel(self, letter: str) -> None:
        """Refuses, since undoing a state could raise the power or lose the operator's work."""
        for query, switch in _SWITCHES.items():
            asked = letter >= switch.since and self.knows(query)
            if asked and self.flag(query) == switch.refused:
                self._refuse(switch.state, switch.seen, switch.remedy)

    def is_linear(self) -> bool:
        """False for a list or a logarithmic sweep."""
        if self.flag("LINFREQ"):
            return True
        if self.flag("LISFREQ") or self.flag("LOGFREQ"):
            return False
        remedy = "choose LIN FREQ as the sweep type"
        if self.flag("POWS"):
            self._refuse(State.POWER_SWEEP, "sweeps its power", remedy)
        seen = "sweeps time at one frequency" if self.flag("CWTIME") else "sweeps no frequencies"
        self._refuse(State.CW_TIME, seen, remedy)

    def _refuse(self, state: State, seen: str, remedy: str) -> NoReturn:
        self.confirm()
        raise state.refusal(f"the analyzer {seen}", f"press LOCAL on it, {remedy}, and try again")

    @contextmanager
    def explaining_silence(self) -> Iterator[None]:
        try:
            yield
        except NoReplyError as error:
            shown = []
            with suppress(InstrumentError):
                self._link.poll()  # so that a dead analyzer is not waited for again and again
                shown = messages.take(self._link)
            if shown:
                raise CommandError(
                    f"{error.seen}, and the analyzer reports {shown[-1]}. Try again. "
                    f"{IF_IT_REPEATS}"
                ) from None
            raise


def _syntax_errors(shown: list[messages.Message]) -> bool:
    return any("SYNTAX" in message.text for message in shown)

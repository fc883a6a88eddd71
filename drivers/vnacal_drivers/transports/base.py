"""What a driver needs of a link."""

import logging
import re
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, Protocol, TypeVar

from vnacal_drivers.errors import InstrumentError, NoReplyError
from vnacal_drivers.transports.recording import Run, format_event, format_header, format_line

bus_log = logging.getLogger("vnacal_drivers.bus")

REPLY_TIMEOUT_S = 8.0

CHECK_ADDRESS = "Check the address, and that the instrument is on and connected"
_CLOSED = "the other end closed the connection"
_SILENT = (
    "The instrument may be busy or off, or may not have understood. Look at its screen, and "
    "check its cable"
)

T = TypeVar("T")


def in_plain_words(cause: object) -> str:
    """What went wrong with a link, on one line and without the system's error numbers."""
    if isinstance(cause, BrokenPipeError | ConnectionResetError | ConnectionAbortedError):
        return _CLOSED
    # Libraries also quote the system's error inside their own.
    text = re.sub(r"\[(Errno|WinError) -?\d+\] ", "", " ".join(str(cause).split())).rstrip(".")
    return re.sub("Broken pipe|Connection reset by peer", _CLOSED, text) or type(cause).__name__


class Clock(Protocol):
    def monotonic(self) -> float: ...
    def sleep(self, seconds: float, /) -> None: ...


class Transport(ABC):
    """Every failure is an InstrumentError. Drivers wait only through `clock`."""

    clock: Clock = time
    # The time of the last thing on the bus. Drivers decide by it, as a replay shows the same.
    elapsed_s = 0.0
    exclusive = False  # while this link is open, no other program can open one
    # On a byte stream, a silence of this length ends a line that has begun. None for never.
    quiet_ends_line_s: float | None = None
    replay_of: Run | None = None
    _bench: Callable[[str], str] | None = None
    _tag, _began_s = "", 0.0

    def __init__(self, name: str, timeout_s: float = REPLY_TIMEOUT_S) -> None:
        self.name = name
        self.timeout_s = timeout_s

    def write(self, message: str | bytes) -> None:
        """Sends one message. Text gets a line feed; bytes go as they are."""
        data = message.encode("ascii") + b"\n" if isinstance(message, str) else message
        self._note("write", data)
        self._noting_failure("write", self._write, data)

    def query(self, message: str, *, timeout_s: float | None = None) -> str:
        self.write(message)
        return self.read_line(timeout_s=timeout_s, asked=message)

    def read_line(self, *, timeout_s: float | None = None, asked: str = "") -> str:
        """`asked` is the query to name if no reply comes."""
        wait_s = timeout_s or self.timeout_s
        line = self._noting_failure("read", self._read_line, wait_s, asked=asked)
        self._note("line", line)
        return line.decode("latin-1").strip()

    def read_exactly(self, count: int) -> bytes:
        """Reads by length, whatever the bytes are."""
        data = self._noting_failure("read", self._read_exactly, count, self.timeout_s)
        self._note("bytes", data)
        return data

    def poll(self) -> int:
        """The status byte."""
        status = self._noting_failure("poll", self._poll)
        self._note("poll", b"%d" % status)
        return status

    def clear(self) -> None:
        """Device clear: resets the analyzer's parser and drops unread replies."""
        self._note("clear")
        self._noting_failure("clear", self._clear)

    @property
    def ask_bench(self) -> Callable[[str], str] | None:
        """Reaches an emulator's bench without the bus, where that can be done."""
        if (bench := self._bench) is None:
            return None

        def ask(request: str) -> str:
            self._note("bench", request.encode())
            answer = bench(request)
            self._note("answer", answer.encode())
            return answer

        return ask

    def consult(self, note: str) -> str:
        """Passes on what an earlier program noted, so that a replay decides as the run did."""
        self._note("note", note.encode(errors="replace"))
        return note

    def suspend(self) -> None:
        """Lets another program have an exclusive link, until `resume`."""
        raise NotImplementedError

    def resume(self) -> None:
        raise NotImplementedError

    def begin_run(self, models: Sequence[str]) -> None:
        """Starts the link's recording. `models` are those that will be asked for, in order."""
        self._tag, self._began_s = secrets.token_hex(3), self.clock.monotonic()
        started = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
        self._log(format_header(resource=self.name, models=list(models), started=started))

    def end_run(self) -> None:
        """Closes the link and its recording."""
        self._note("closed")
        self.close()

    def _note(self, kind: str, data: bytes = b"") -> None:
        if not self._tag:
            self.begin_run(())
        self.elapsed_s = round(self.clock.monotonic() - self._began_s, 3)
        if bus_log.isEnabledFor(logging.DEBUG):
            self._log(format_event(kind, data))

    def _log(self, text: str) -> None:
        bus_log.debug("%s", format_line(self._tag, self.elapsed_s, text))

    def _noting_failure(
        self, action: str, do: Callable[..., T], *arguments: Any, asked: str = ""
    ) -> T:
        """Records a failure. A silence is recorded bare, and then given its query and advice."""
        try:
            return do(*arguments)
        except InstrumentError as error:
            kind = "timeout" if isinstance(error, NoReplyError) else "failure"
            self._note(f"{kind} in {action}", str(error).encode(errors="replace"))
            if not isinstance(error, NoReplyError):
                raise
            query = f" to {asked[:40]!r}" if asked else ""
            raise NoReplyError(f"{error}{query}", _SILENT) from None

    def _silence(self, timeout_s: float) -> NoReplyError:
        return NoReplyError(f"{self.name} gave no reply within {timeout_s:.3g} s")

    def _broken(self, cause: object) -> InstrumentError:
        return InstrumentError(
            f"the link to {self.name} failed: {in_plain_words(cause)}. Check that the "
            "instrument is on and its cable is in place, and connect again"
        )

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read_line(self, timeout_s: float) -> bytes: ...

    @abstractmethod
    def _read_exactly(self, count: int, timeout_s: float) -> bytes: ...

    @abstractmethod
    def _poll(self) -> int: ...

    @abstractmethod
    def _clear(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Gives the front panel back, where the link can, and lets go. Only a replay raises."""

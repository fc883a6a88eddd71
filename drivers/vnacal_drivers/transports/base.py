"""What a driver needs of a link."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from vnacal_drivers.errors import InstrumentError, NoReplyError

bus_log = logging.getLogger("vnacal_drivers.bus")

REPLY_TIMEOUT_S = 8.0
_LOGGED_BYTES = 200


class Clock(Protocol):
    def monotonic(self) -> float: ...
    def sleep(self, seconds: float, /) -> None: ...


class Transport(ABC):
    """Every failure is an InstrumentError. Drivers wait only through `clock`."""

    clock: Clock = time
    # Set where an emulator's bench can be reached without the bus.
    ask_bench: Callable[[str], str] | None = None

    def __init__(self, name: str, timeout_s: float = REPLY_TIMEOUT_S) -> None:
        self.name = name
        self.timeout_s = timeout_s

    def write(self, message: str | bytes) -> None:
        """Sends one message. Text gets a line feed; bytes go as they are."""
        data = message.encode("ascii") + b"\n" if isinstance(message, str) else message
        _log(">", data)
        self._write(data)

    def query(self, message: str, *, timeout_s: float | None = None) -> str:
        self.write(message)
        try:
            return self.read_line(timeout_s=timeout_s)
        except NoReplyError as error:
            raise NoReplyError(f"{error} to {message[:40]}") from None

    def read_line(self, *, timeout_s: float | None = None) -> str:
        line = self._read_line(timeout_s or self.timeout_s)
        _log("<", line)
        return line.decode("latin-1").strip()

    def read_exactly(self, count: int) -> bytes:
        """Reads by length, whatever the bytes are."""
        data = self._read_exactly(count, self.timeout_s)
        _log("<", data)
        return data

    def poll(self) -> int:
        """The status byte."""
        status = self._poll()
        bus_log.debug("  serial poll: %d", status)
        return status

    def clear(self) -> None:
        """Device clear: resets the analyzer's parser and drops unread replies."""
        bus_log.debug("  device clear")
        self._clear()

    def _silence(self, timeout_s: float) -> NoReplyError:
        bus_log.debug("  timeout after %g s", timeout_s)
        return NoReplyError(f"{self.name} gave no reply within {timeout_s:.3g} s")

    def _broken(self, cause: object) -> InstrumentError:
        bus_log.debug("  link failed: %r", cause)
        return InstrumentError(f"the link to {self.name} failed: {cause}")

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
        """Gives the front panel back, where the link can, and lets go. Never raises."""


def _log(direction: str, data: bytes) -> None:
    more = f" ... {len(data)} bytes" if len(data) > _LOGGED_BYTES else ""
    bus_log.debug("%s %r%s", direction, data[:_LOGGED_BYTES], more)

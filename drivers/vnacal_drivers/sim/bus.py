"""What every emulated instrument does on the bus, and what a link or a server needs of one."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from vnacal_drivers.errors import SettingError


class OnBus(ABC):
    """`variants` names the other ways in which a real one may behave, each with a line on how."""

    variants: ClassVar[Mapping[str, str]] = {}

    def __init__(self, variant: str) -> None:
        self.variant = frozenset(variant.replace(",", " ").split())  # those that were chosen
        if unknown := sorted(self.variant - set(self.variants)):
            raise SettingError(
                f"this emulator has no variant {unknown[0]!r}; "
                f"it has {', '.join(self.variants) or 'none'}"
            )
        self.now_s = 0.0  # the virtual clock
        self.messages = 0
        self.remote = False
        self._lock = threading.RLock()
        self._output = b""
        self._hung = self._lagging = False

    @property
    def has_reply(self) -> bool:
        return bool(self._output)

    def read(self, limit: int, timeout_s: float, *, until: int | None = None) -> tuple[bytes, bool]:
        """Some of the reply, or nothing after a timeout; and whether that was its end."""
        with self._lock:
            if not (self._output and self._is_ready(timeout_s)):
                return b"", False
            if until is not None and until in self._output[:limit]:
                limit = self._output.index(until) + 1
            data, self._output = self._output[:limit], self._output[limit:]
            return data, not self._output

    def _is_ready(self, timeout_s: float) -> bool:
        return True

    def clear(self) -> None:
        with self._lock:
            self._output = b""
            self._hung = self._lagging = False

    @abstractmethod
    def write(self, message: bytes) -> None:
        """Takes one whole message. Raises ConnectionError when the link is to drop."""

    @abstractmethod
    def poll(self) -> int | None:
        """The status byte; None if the instrument does not answer."""

    @abstractmethod
    def control(self, request: str) -> str: ...

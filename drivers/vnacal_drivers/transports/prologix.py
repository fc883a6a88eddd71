"""Prologix GPIB adapters, on Ethernet or USB.

pyvisa-py 0.8 has a backend for them, but it gives up on a slow reply, starts a read at a serial
poll, and hangs on a closed connection.
"""

import re
from collections.abc import Callable
from contextlib import suppress

from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import REPLY_TIMEOUT_S
from vnacal_drivers.transports.streams import Stream, StreamTransport

_SPECIAL = re.compile(rb"[\n\r\x1b+]")
# savecfg comes first, or every later command would wear the adapter's EEPROM.
_SETUP = ("savecfg 0", "mode 1", "auto 0", "eos 3", "eoi 1", "eot_enable 0")


class PrologixTransport(StreamTransport):
    read_limit_ms = 3000  # the longest that the adapter can be told to wait for a byte

    def __init__(
        self,
        name: str,
        open_stream: Callable[[], Stream],
        address: int,
        timeout_s: float = REPLY_TIMEOUT_S,
    ) -> None:
        super().__init__(name, open_stream, timeout_s)
        self._address = address
        self._reply_begun = False
        try:
            self._send(b"\n\n")  # ends a line that a killed program left open, even after an ESC
            self._command(*_SETUP, f"read_tmo_ms {self.read_limit_ms}", f"addr {address}")
            self._drain()
        except BaseException:
            super().close()
            raise

    def _command(self, *commands: str) -> None:
        self._send("".join(f"++{command}\n" for command in commands).encode("ascii"))

    def _drain(self) -> None:
        """Drops all that is on its way, up to the adapter's answer to a question of our own."""
        self._command("read_tmo_ms")
        deadline = self.clock.monotonic() + self.timeout_s
        while not re.search(rb"%d\r?\n$" % self.read_limit_ms, self._received[-8:]):
            left_s = deadline - self.clock.monotonic()
            if left_s <= 0 or not self._receive(left_s):
                raise InstrumentError(f"no Prologix adapter answers at {self.name}")
        self._received.clear()

    def _write(self, data: bytes) -> None:
        self._received.clear()
        self._reply_begun = False
        escaped = _SPECIAL.sub(lambda special: b"\x1b" + special[0], data)
        # Another program may have addressed another instrument since.
        self._send(b"++addr %d\n%b\n" % (self._address, escaped))

    def _await_more(self, timeout_s: float, *, text: bool) -> bool:
        if self._reply_begun:
            return self._receive(timeout_s)
        deadline = self.clock.monotonic() + timeout_s
        while (left_s := deadline - self.clock.monotonic()) > 0:
            # The adapter gives up in silence, so a slow reply is asked for again and again.
            # Text is read up to its line feed, which old instruments send without EOI.
            self._command("read 10" if text else "read eoi")
            if self._receive(min(left_s, 1.1e-3 * self.read_limit_ms)):
                self._reply_begun = True
                return True
        return False

    def _poll(self) -> int:
        self._command(f"spoll {self._address}")
        self._reply_begun = True
        reply = self._read_line(self.timeout_s).strip()
        self._reply_begun = False
        if not reply.isdigit():
            raise InstrumentError(f"a serial poll of {self.name} gave {reply[:40]!r}")
        return int(reply)

    def _clear(self) -> None:
        self._command(f"addr {self._address}", "clr")
        self._drain()

    def close(self) -> None:
        with suppress(InstrumentError):
            self._command(f"addr {self._address}", "loc")
            # Closing a socket with bytes unread could discard what was last sent.
            self.timeout_s = min(self.timeout_s, 2.0)
            self._drain()
        super().close()

"""Prologix GPIB adapters, on Ethernet or USB, and the AR488, which speaks nearly the same.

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
_SETUP = ("mode 1", "auto 0", "eos 3", "eoi 1", "eot_enable 0")
_GREETING_S = 0.5
# An AR488 holds 128 bytes of a line, and marks the end of a message whenever that is full.
_AR488_PIECE_BYTES = 120


class PrologixTransport(StreamTransport):
    exclusive = True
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
        self._set_up()

    def _set_up(self) -> None:
        self._reply_begun = False
        try:
            self._ar488 = b"AR488" in self._greet()
            if not self._ar488:  # which takes this as the order to save
                self._command("savecfg 0")  # or every later command would wear the EEPROM
            self._command(*_SETUP, f"read_tmo_ms {self.read_limit_ms}", f"addr {self._address}")
            self._drain()
        except BaseException:
            super().close()
            raise

    def suspend(self) -> None:
        with suppress(InstrumentError):
            self._drain()  # so that what was last sent has arrived
        super().close()

    def resume(self) -> None:
        self._open()
        self._set_up()

    def _command(self, *commands: str) -> None:
        self._send("".join(f"++{command}\n" for command in commands).encode("ascii"))

    def _greet(self) -> bytes:
        """What the adapter calls itself. An Arduino restarts when opened, so it is asked again."""
        deadline = self.clock.monotonic() + self.timeout_s
        while (left_s := deadline - self.clock.monotonic()) > 0:
            self._send(b"\n\n")  # ends a line that a killed program left open, even after an ESC
            self._command("ver", "ver real", "mode")  # an AR488's owner can change the first answer
            if self._arrives(rb"[A-Za-z][^\n]*\n[01]\r?\n$", min(left_s, _GREETING_S)):
                return self._take(len(self._received))
        raise self._absent()

    def _drain(self) -> None:
        """Drops all that is on its way, up to the adapter's answer to a question of our own."""
        self._command("read_tmo_ms")
        if not self._arrives(rb"%d\r?\n$" % self.read_limit_ms, self.timeout_s):
            raise self._absent()
        self._received.clear()

    def _arrives(self, ending: bytes, timeout_s: float) -> bool:
        deadline = self.clock.monotonic() + timeout_s
        while not re.search(ending, self._received[-100:]):
            left_s = deadline - self.clock.monotonic()
            if left_s <= 0 or not self._receive(left_s):
                return False
        return True

    def _absent(self) -> InstrumentError:
        return InstrumentError(
            f"no Prologix adapter answers at {self.name}. Check the address, and close any other "
            "program that uses the adapter"
        )

    def _write(self, data: bytes) -> None:
        self._received.clear()
        self._reply_begun = False
        # Another program may have addressed another instrument since.
        addressing = b"++addr %d\n" % self._address
        if not self._ar488:
            self._send(addressing + _line(data))
            return
        for start in range(0, len(data), _AR488_PIECE_BYTES):
            end = start + _AR488_PIECE_BYTES
            self._send(addressing + b"++eoi %d\n" % (end >= len(data)) + _line(data[start:end]))
            self._drain()  # it has no flow control, and loses what comes while it is on the bus

    def _await_more(self, timeout_s: float, *, text: bool) -> bool:
        if self._reply_begun:
            return self._receive(timeout_s)
        deadline = self.clock.monotonic() + timeout_s
        while (left_s := deadline - self.clock.monotonic()) > 0:
            # The adapter gives up in silence, so a slow reply is asked for again and again.
            # Text is read up to its line feed, which old instruments send without EOI.
            # An AR488 that sends EOI also reads to EOI, whatever it is told.
            self._command("read 10" if text and not self._ar488 else "read eoi")
            if self._receive(min(left_s, 1.1e-3 * self.read_limit_ms)):
                self._reply_begun = True
                return True
        return False

    def _read_line(self, timeout_s: float) -> bytes:
        line = super()._read_line(timeout_s)
        if not self._ar488:
            self._reply_begun = False  # it stopped at the line feed, so a next line is asked for
        return line

    def _poll(self) -> int:
        self._command(f"addr {self._address}", "spoll")
        self._reply_begun = True
        reply = self._read_line(self.timeout_s).strip()
        self._reply_begun = False
        if not reply.isdigit():
            raise InstrumentError(
                f"a serial poll of {self.name} gave {reply[:40]!r}, which is not a status byte. "
                "Try again, and check the GPIB cable if it repeats"
            )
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


def _line(data: bytes) -> bytes:
    return _SPECIAL.sub(lambda special: b"\x1b" + special[0], data) + b"\n"

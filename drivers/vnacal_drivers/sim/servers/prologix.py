"""An emulated Prologix or AR488 adapter, on a socket or a pseudo-terminal."""

import os
import re
import select
import socket
import sys
import threading
import time
from collections.abc import Collection, Mapping
from contextlib import suppress

from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.emulators.emulator import Emulator
from vnacal_drivers.sim.servers.tcp import MAX_MESSAGE_BYTES

_LINE = re.compile(rb"((?:[^\x1b\r\n]++|\x1b.)*+)[\r\n]", re.DOTALL)
# An escaped byte is kept; an unescaped plus sign is dropped.
_ESCAPE = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_AR488_ESCAPE = re.compile(rb"\x1b(.)", re.DOTALL)
_AR488_LINE_BYTES, _AR488_SERIAL_BYTES = 128, 64
_RESTART_S = 0.3

VARIANTS = {
    "ar488": "An AR488: it sends a long line in pieces, each with EOI, and has no flow control.",
    "early-ar488": "As ar488, and without EOI it drops CR, LF and ESC from what it sends.",
    "restarts-when-opened": "Like an Arduino, it is deaf for a moment after the port is opened.",
    "gives-up-early": "It waits a tenth of the time for a byte that it was told to.",
    "no-local": "It does not know ++loc.",
}


class Adapter:
    def __init__(self, instruments: Mapping[int, Emulator], variant: Collection[str] = ()) -> None:
        self._instruments, self._variant = instruments, variant
        self._ar488 = "ar488" in variant or "early-ar488" in variant
        self._awake_s: float | None = None
        self._pending = self._unended = b""
        self._settings = {"addr": 0, "auto": 0, "eos": 0, "eoi": 1, "mode": 1, "savecfg": 1}
        self._settings |= {"eot_enable": 0, "eot_char": 0, "read_tmo_ms": 500}
        self.eeprom_writes = 0

    def feed(self, data: bytes) -> bytes:
        """Takes bytes from the computer, and returns those that go back."""
        if "restarts-when-opened" in self._variant:
            self._awake_s = self._awake_s or time.monotonic() + _RESTART_S
            if time.monotonic() < self._awake_s:
                return b""
        self._pending += data
        if len(self._pending) + len(self._unended) > MAX_MESSAGE_BYTES:
            raise ConnectionAbortedError("the message has no end")
        answer = b""
        while found := _LINE.match(self._pending):
            line, self._pending = found[1], self._pending[found.end() :]
            if line.startswith(b"++"):
                answer += self._command(*line[2:].decode("latin-1").lower().split()[:2])
            elif line and (instrument := self._instruments.get(self._settings["addr"])):
                self._deliver(line, instrument)
                if self._settings["auto"]:
                    answer += self._command("read")
        return answer

    def _deliver(self, line: bytes, instrument: Emulator) -> None:
        data = (_AR488_ESCAPE if self._ar488 else _ESCAPE).sub(rb"\1", line)
        size = _AR488_LINE_BYTES if self._ar488 else MAX_MESSAGE_BYTES
        ending, eoi = _ENDINGS[self._settings["eos"] % 4], self._settings["eoi"]
        if self._ar488:  # while it is busy on the bus, only so much is kept
            self._pending = self._pending[:_AR488_SERIAL_BYTES]
        if "early-ar488" in self._variant and not eoi:
            data = data.translate(None, b"\r\n\x1b")
        for start in range(0, len(data), size):
            self._unended += data[start : start + size] + ending
            if eoi or ending.endswith(b"\n"):
                message, self._unended = self._unended, b""
                instrument.write(message)

    def _command(self, name: str = "", argument: str = "") -> bytes:
        number = int(argument) if argument.isdecimal() and len(argument) < 6 else None
        if name == "savecfg" and self._ar488:  # it saves, whatever follows
            self.eeprom_writes += 1
            return b""
        if name in self._settings:
            if number is None:
                return b"%d\r\n" % self._settings[name]
            self._settings[name] = number
            if self._settings["savecfg"] and not self._ar488:
                self.eeprom_writes += 1
            return b""
        if name == "ver":
            if self._ar488 and argument == "real":  # without it, whatever its owner stored
                return b"AR488 GPIB controller, emulated by vnacal\r\n"
            return b"Prologix GPIB controller, emulated by vnacal\r\n"
        known = name in ("read", "spoll", "clr", "loc", "trg", "ifc", "llo")
        if not known or (name == "loc" and "no-local" in self._variant):
            return b"Unrecognized command\r\n"
        address = number if name == "spoll" and number is not None else self._settings["addr"]
        if (instrument := self._instruments.get(address)) is None:
            return b""
        if name == "read":
            to_eoi = number is None or (self._ar488 and self._settings["eoi"])
            wait_s = self._settings["read_tmo_ms"] / 1e3
            wait_s /= 10 if "gives-up-early" in self._variant else 1
            return instrument.read(2**30, wait_s, until=None if to_eoi else (number or 0) & 0xFF)[0]
        if name == "spoll" and (status := instrument.poll()) is not None:
            return b"%d\r\n" % status
        if name == "clr":
            self._unended = b""
            instrument.clear()
        if name == "loc":
            instrument.remote = False
        return b""


def converse(
    instruments: Mapping[int, Emulator], connection: socket.socket, variant: Collection[str] = ()
) -> None:
    adapter = Adapter(instruments, variant)
    while data := connection.recv(65536):
        connection.sendall(adapter.feed(data))


def _open_pseudo_terminal() -> tuple[int, int, str]:
    """Our end, the client's end, and the name by which the client opens it."""
    if sys.platform == "win32":
        raise SettingError("Windows has no pseudo-terminals; use the protocol prologix")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs, os.ttyname(theirs)


class SerialServer:
    """The adapter on a pseudo-terminal. A dropped link is silence until the port is next opened."""

    def __init__(self, instruments: Mapping[int, Emulator], variant: Collection[str] = ()) -> None:
        self._instruments, self._variant = instruments, variant
        self._ours, self._theirs, self.device = _open_pseudo_terminal()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        adapter: Adapter | None = Adapter(self._instruments, self._variant)
        unsent = b""
        while not self._stop.is_set():
            to_write = [self._ours] if unsent else []
            readable, writable, _ = select.select([self._ours], to_write, [], 0.02)
            with suppress(BlockingIOError):
                if writable:
                    unsent = unsent[os.write(self._ours, unsent) :]
                if not readable:
                    continue
                data = os.read(self._ours, 65536)
                if adapter is None and b"++mode" in data:
                    adapter = Adapter(self._instruments, self._variant)
                try:
                    unsent += adapter.feed(data) if adapter else b""
                except ConnectionError:
                    adapter = None

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

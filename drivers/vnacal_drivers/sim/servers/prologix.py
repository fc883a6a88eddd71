"""An emulated Prologix adapter, on a socket or a pseudo-terminal."""

import os
import re
import select
import socket
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress

from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.emulator import Emulator
from vnacal_drivers.sim.servers.tcp import MAX_MESSAGE_BYTES

_LINE = re.compile(rb"((?:[^\x1b\r\n]++|\x1b.)*+)[\r\n]", re.DOTALL)
# An escaped byte is kept; an unescaped plus sign is dropped.
_ESCAPE = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")


class Adapter:
    def __init__(self, instruments: Mapping[int, Emulator]) -> None:
        self._instruments = instruments
        self._pending = b""
        self._settings = {"addr": 0, "auto": 0, "eos": 0, "eoi": 1, "mode": 1, "savecfg": 1}
        self._settings |= {"eot_enable": 0, "eot_char": 0, "read_tmo_ms": 500}

    def feed(self, data: bytes) -> bytes:
        """Takes bytes from the computer, and returns those that go back."""
        self._pending += data
        if len(self._pending) > MAX_MESSAGE_BYTES:
            raise ConnectionAbortedError("the message has no end")
        answer = b""
        while found := _LINE.match(self._pending):
            line, self._pending = found[1], self._pending[found.end() :]
            if line.startswith(b"++"):
                answer += self._command(*line[2:].decode("latin-1").lower().split()[:2])
            elif line and (instrument := self._instruments.get(self._settings["addr"])):
                instrument.write(_ESCAPE.sub(rb"\1", line) + _ENDINGS[self._settings["eos"] % 4])
                if self._settings["auto"]:
                    answer += self._command("read")
        return answer

    def _command(self, name: str = "", argument: str = "") -> bytes:
        number = int(argument) if argument.isdecimal() and len(argument) < 6 else None
        if name in self._settings:
            if number is None:
                return b"%d\r\n" % self._settings[name]
            self._settings[name] = number
            return b""
        if name == "ver":
            return b"Prologix GPIB controller, emulated by vnacal\r\n"
        if name not in ("read", "spoll", "clr", "loc", "trg", "ifc", "llo"):
            return b"Unrecognized command\r\n"
        address = number if name == "spoll" and number is not None else self._settings["addr"]
        if (instrument := self._instruments.get(address)) is None:
            return b""
        if name == "read":
            until = None if number is None else number & 0xFF
            return instrument.read(2**30, self._settings["read_tmo_ms"] / 1e3, until=until)[0]
        if name == "spoll" and (status := instrument.poll()) is not None:
            return b"%d\r\n" % status
        if name == "clr":
            instrument.clear()
        if name == "loc":
            instrument.remote = False
        return b""


def converse(instruments: Mapping[int, Emulator], connection: socket.socket) -> None:
    adapter = Adapter(instruments)
    while data := connection.recv(65536):
        connection.sendall(adapter.feed(data))


class SerialServer:
    """The adapter on a pseudo-terminal. A dropped link is silence until the port is next opened."""

    def __init__(self, instruments: Mapping[int, Emulator]) -> None:
        if sys.platform == "win32":
            raise SettingError("Windows has no pseudo-terminals; use the protocol prologix")
        import tty

        self._instruments = instruments
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.device = os.ttyname(self._theirs)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        adapter: Adapter | None = Adapter(self._instruments)
        unsent = b""
        while not self._stop.is_set():
            readable, writable, _ = select.select(
                [self._ours], [self._ours] * bool(unsent), [], 0.02
            )
            with suppress(BlockingIOError):
                if writable:
                    unsent = unsent[os.write(self._ours, unsent) :]
                if not readable:
                    continue
                data = os.read(self._ours, 65536)
                if adapter is None and b"++mode" in data:
                    adapter = Adapter(self._instruments)
                try:
                    unsent += adapter.feed(data) if adapter else b""
                except ConnectionError:
                    adapter = None

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

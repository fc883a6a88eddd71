"""The core channel of VXI-11: ONC RPC over TCP, with no portmapper and no abort channel."""

import socket
import struct
from collections.abc import Collection
from io import BufferedReader

from vnacal_drivers.sim.bus import OnBus
from vnacal_drivers.sim.servers.tcp import MAX_MESSAGE_BYTES

_PROGRAM = 0x0607AF
_CREATE_LINK, _WRITE, _READ, _READ_STB, _TRIGGER, _CLEAR, _REMOTE, _LOCAL = range(10, 18)
_LOCK, _UNLOCK, _DESTROY_LINK = 18, 19, 23
_NOT_ACCESSIBLE, _NOT_SUPPORTED, _TIMEOUT = 3, 8, 15
_FLAG_END, _FLAG_TERMINATOR = 8, 128
_REASON_COUNT, _REASON_TERMINATOR, _REASON_END = 1, 2, 4
_LAST_FRAGMENT = 0x80000000
_PROGRAM_UNAVAILABLE, _PROCEDURE_UNAVAILABLE = 1, 3
_MAX_WRITE_BYTES = 8192

VARIANTS = {
    "small-buffers": "Messages and replies cross in pieces of 64 bytes.",
    "no-eoi": "The end of a reply is not marked.",
    "reads-to-eoi": "A read does not stop at a line feed.",
    "no-serial-poll": "A serial poll is not supported.",
    "no-device-clear": "A device clear is not supported.",
}


class _Fields:
    """Reads XDR."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def numbers(self, count: int) -> tuple[int, ...]:
        values = struct.unpack_from(f">{count}I", self._data, self._position)
        self._position += 4 * count
        return values

    def opaque(self) -> bytes:
        (length,) = self.numbers(1)
        start, self._position = self._position, self._position + length + -length % 4
        return self._data[start : start + length]


def _numbers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _record(reader: BufferedReader) -> bytes:
    record = b""
    while True:
        (mark,) = struct.unpack(">I", reader.read(4))
        length = mark & ~_LAST_FRAGMENT
        if len(record) + length > 2 * _MAX_WRITE_BYTES:
            raise ConnectionAbortedError("this is not VXI-11")
        record += reader.read(length)
        if mark & _LAST_FRAGMENT:
            return record


class _Link:
    def __init__(self, emulator: OnBus, device: str, variant: Collection[str]) -> None:
        self._emulator, self._device, self._variant = emulator, device, variant
        self._small = "small-buffers" in variant
        self._message = bytearray()

    def answer(self, procedure: int, fields: _Fields) -> bytes | None:
        emulator = self._emulator
        if procedure == _CREATE_LINK:
            fields.numbers(3)
            known = fields.opaque().decode("latin-1").lower() in (self._device, "inst0")
            size = 64 if self._small else _MAX_WRITE_BYTES
            return _numbers(0 if known else _NOT_ACCESSIBLE, 1, 0, size)
        if procedure == _WRITE:
            return self._write(fields)
        if procedure == _READ:
            return self._read(fields)
        if procedure == _READ_STB and "no-serial-poll" in self._variant:
            return _numbers(_NOT_SUPPORTED, 0)
        if procedure == _CLEAR and "no-device-clear" in self._variant:
            return _numbers(_NOT_SUPPORTED)
        if procedure == _READ_STB:
            status = emulator.poll()
            return _numbers(_TIMEOUT, 0) if status is None else _numbers(0, status)
        if procedure == _CLEAR:
            self._message.clear()
            emulator.clear()
        elif procedure in (_REMOTE, _LOCAL):
            emulator.remote = procedure == _REMOTE
        elif procedure not in (_TRIGGER, _LOCK, _UNLOCK, _DESTROY_LINK):
            return None
        return _numbers(0)

    def _write(self, fields: _Fields) -> bytes:
        flags, data = fields.numbers(4)[3], fields.opaque()
        self._message += data
        if len(self._message) > MAX_MESSAGE_BYTES:
            raise ConnectionAbortedError("the message has no end")
        if flags & _FLAG_END:
            message, self._message = bytes(self._message), bytearray()
            self._emulator.write(message)
        return _numbers(0, len(data))

    def _read(self, fields: _Fields) -> bytes:
        _, limit, timeout_ms, _, flags, terminator = fields.numbers(6)
        stops = flags & _FLAG_TERMINATOR and "reads-to-eoi" not in self._variant
        until = terminator & 0xFF if stops else None
        most = min(limit, 64) if self._small else limit
        data, ended = self._emulator.read(most, timeout_ms / 1e3, until=until)
        if not data:
            return _numbers(_TIMEOUT, 0, 0)
        reason = _REASON_END if ended and "no-eoi" not in self._variant else 0
        if data[-1] == until:
            reason |= _REASON_TERMINATOR
        if len(data) == limit:
            reason |= _REASON_COUNT
        return _numbers(0, reason, len(data)) + data + bytes(-len(data) % 4)


def converse(
    emulator: OnBus, device: str, connection: socket.socket, variant: Collection[str] = ()
) -> None:
    link = _Link(emulator, device, variant)
    with connection.makefile("rb") as reader:
        while True:
            try:
                fields = _Fields(_record(reader))
                call, _, _, program, _, procedure = fields.numbers(6)
                for _credentials_and_verifier in range(2):
                    fields.numbers(1)
                    fields.opaque()
                result = link.answer(procedure, fields) if program == _PROGRAM else None
            except struct.error:  # the client has gone, or speaks something else
                return
            refusal = _PROCEDURE_UNAVAILABLE if program == _PROGRAM else _PROGRAM_UNAVAILABLE
            reply = _numbers(call, 1, 0, 0, 0, refusal if result is None else 0) + (result or b"")
            connection.sendall(_numbers(_LAST_FRAGMENT | len(reply)) + reply)

"""Plain byte streams, which have no end of message: TCP sockets and serial ports."""

import socket
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import CHECK_ADDRESS, REPLY_TIMEOUT_S, Transport, in_plain_words


class Stream(Protocol):
    """Raises OSError when the other end has gone."""

    def send(self, data: bytes, timeout_s: float) -> None: ...

    def receive(self, timeout_s: float) -> bytes:
        """What has arrived; nothing only after the timeout."""

    def close(self) -> None: ...


class TcpStream:
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._socket = socket.create_connection((host, port), timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout_s: float) -> None:
        self._socket.settimeout(timeout_s)
        self._socket.sendall(data)

    def receive(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        try:
            data = self._socket.recv(65536)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionResetError("the other end closed the connection")
        return data

    def close(self) -> None:
        self._socket.close()


class SerialStream:
    def __init__(self, device: str) -> None:
        import serial

        self._port = serial.Serial(device, 115200, exclusive=True)

    def send(self, data: bytes, timeout_s: float) -> None:
        self._port.write_timeout = timeout_s
        self._port.write(data)

    def receive(self, timeout_s: float) -> bytes:
        self._port.timeout = timeout_s
        return self._port.read(max(self._port.in_waiting, 1))

    def close(self) -> None:
        self._port.close()


class StreamTransport(Transport):
    def __init__(
        self, name: str, open_stream: Callable[[], Stream], timeout_s: float = REPLY_TIMEOUT_S
    ) -> None:
        super().__init__(name, timeout_s)
        self._open_stream = open_stream
        self._open()

    def _open(self) -> None:
        self._received = bytearray()
        try:
            self._stream = self._open_stream()
        except (OSError, ValueError) as error:
            cause = in_plain_words(getattr(error, "strerror", None) or error)
            raise InstrumentError(
                f"{self.name} cannot be opened: {cause}. {CHECK_ADDRESS}"
            ) from None

    def _send(self, data: bytes) -> None:
        try:
            self._stream.send(data, self.timeout_s)
        except OSError as error:
            raise self._broken(error) from None

    def _receive(self, timeout_s: float) -> bool:
        try:
            data = self._stream.receive(timeout_s)
        except OSError as error:
            raise self._broken(error) from None
        self._received += data
        return bool(data)

    @abstractmethod
    def _await_more(self, timeout_s: float, *, text: bool) -> bool:
        """Waits for more of a reply; false if none came."""

    def _read_line(self, timeout_s: float) -> bytes:
        deadline = self.clock.monotonic() + timeout_s
        while b"\n" not in self._received:
            left_s = deadline - self.clock.monotonic()
            if left_s > 0 and self._received and self.quiet_ends_line_s:
                if not self._await_more(self.quiet_ends_line_s, text=True):
                    return self._take(len(self._received))
            elif left_s <= 0 or not self._await_more(left_s, text=True):
                raise self._silence(timeout_s)
        return self._take(self._received.index(b"\n") + 1)

    def _read_exactly(self, count: int, timeout_s: float) -> bytes:
        while len(self._received) < count:
            if not self._await_more(timeout_s, text=False):
                raise self._silence(timeout_s)
        return self._take(count)

    def _take(self, count: int) -> bytes:
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()


class SocketTransport(StreamTransport):
    """SCPI on a raw socket. pyvisa-py's cannot tell a closed port from a silent analyzer."""

    def _write(self, data: bytes) -> None:
        self._send(data)

    def _await_more(self, timeout_s: float, *, text: bool) -> bool:
        return self._receive(timeout_s)

    def _poll(self) -> int:
        raise InstrumentError(f"{self.name} is a raw socket, which has no serial poll")

    def _clear(self) -> None:
        # There is no device clear either, but a new connection has nothing pending.
        self.close()
        self._open()

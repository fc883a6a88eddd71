"""A loopback TCP server that can be stopped with its clients still connected."""

import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from vnacal_drivers.errors import InstrumentError, SettingError

HOST = "127.0.0.1"
MAX_MESSAGE_BYTES = 2**28


class LoopbackServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this option would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, port: int, converse: Callable[[socket.socket], None]) -> None:
        if not 0 <= port < 65536:
            raise SettingError(f"a TCP port is 0 to 65535, not {port}")
        try:
            super().__init__((HOST, port), socketserver.BaseRequestHandler)
        except OSError as error:
            raise InstrumentError(f"cannot listen on port {port}: {error.strerror}") from None
        self.port: int = self.server_address[1]
        self._converse = converse
        self._clients: set[socket.socket] = set()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def finish_request(self, request: Any, client_address: Any) -> None:
        self._clients.add(request)
        try:
            with suppress(OSError):
                request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(request)
        finally:
            self._clients.discard(request)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

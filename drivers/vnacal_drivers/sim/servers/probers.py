"""Serves an emulated prober on loopback."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.probers.emulator import ProberEmulator
from vnacal_drivers.sim.servers import raw_socket, vxi11
from vnacal_drivers.sim.servers.tcp import HOST, LoopbackServer

_GPIB_DEVICE = "gpib0,28"


@contextmanager
def serving_prober(
    emulator: ProberEmulator, *, protocol: str = "socket", port: int = 0
) -> Iterator[str]:
    """Yields its resource. The protocol vxi11 stands for a gateway to its GPIB port."""
    ways = {
        "socket": (partial(raw_socket.converse, emulator), f"TCPIP::{HOST}::{{}}::SOCKET"),
        "vxi11": (
            partial(vxi11.converse, emulator, _GPIB_DEVICE),
            f"TCPIP::{HOST},{{}}::{_GPIB_DEVICE}::INSTR",
        ),
    }
    if protocol not in ways:
        raise SettingError(f"a prober's protocols are {' and '.join(ways)}, not {protocol!r}")
    converse, resource = ways[protocol]
    with closing(LoopbackServer(port, converse)) as listener:
        yield resource.format(listener.port)

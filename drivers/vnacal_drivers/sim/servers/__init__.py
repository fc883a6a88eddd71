"""Serves an emulator on loopback, over any of the links that a real analyzer has.

It may import the rest of `sim`.
"""

import math
from functools import partial
from typing import Any, Self

from vnacal_drivers.errors import SettingError
from vnacal_drivers.models import MODELS
from vnacal_drivers.sim.control import BenchControl
from vnacal_drivers.sim.emulators.emulator import Emulator
from vnacal_drivers.sim.emulators.making import make_emulator
from vnacal_drivers.sim.servers import hislip, prologix, raw_socket, vxi11
from vnacal_drivers.sim.servers.tcp import HOST, LoopbackServer

PROTOCOLS = ("vxi11", "prologix", "prologix-serial", "socket", "hislip")
LINK_VARIANTS = {
    "vxi11": vxi11.VARIANTS,
    "prologix": prologix.VARIANTS,
    "prologix-serial": prologix.VARIANTS,
}
_ADDRESS = 16


class Server:
    """A running emulator. `resource` is its address, and `bench` works without a connection."""

    def __init__(
        self, emulator: Emulator, resource: str, listener: LoopbackServer | prologix.SerialServer
    ) -> None:
        self.emulator = emulator
        self.resource = resource
        self.bench = BenchControl(emulator.control)
        self._listener: LoopbackServer | prologix.SerialServer | None = listener

    def close(self) -> None:
        listener, self._listener = self._listener, None
        if listener:
            listener.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def serve(
    model: str = "hp8510c",
    *,
    protocol: str = "vxi11",
    port: int = 0,
    pace: float = 0.0,
    **options: Any,
) -> Server:
    """Starts an emulated analyzer in the background, which any program on this computer can use.

    Args:
        model: "hp8510c", "hp8720", "hp8753", "pna" or "zna".
        protocol: "vxi11", "hislip", "socket" (for a PNA or ZNA), "prologix", or "prologix-serial"
            (not on Windows).
        port: The TCP port on 127.0.0.1. With 0, a free one is chosen.
        pace: The fraction of a real sweep's modelled time that a sweep takes. With 0 it ends at
            once.
        **options: The options of the resource "sim", such as `noise` and `seed`. A `variant` may
            also be one of the link's, such as "ar488".

    Returns:
        The running server. `resource` is its address, `bench` controls what is connected to it, and
            `close()` stops it, as does the end of a `with` block.

    Raises:
        SettingError: The model, the protocol or an option is not valid.
        InstrumentError: The TCP port cannot be opened.
    """
    if protocol not in PROTOCOLS:
        raise SettingError(f"the protocols are {', '.join(PROTOCOLS)}, not {protocol!r}")
    if not 0 <= pace < math.inf:
        raise SettingError(f"the pace must be 0 or more, not {pace}")
    asked = str(options.get("variant", "")).replace(",", " ").split()
    of_link = {name for name in asked if name in LINK_VARIANTS.get(protocol, ())}
    for name in set(asked) - of_link:
        if others := [other for other, names in LINK_VARIANTS.items() if name in names]:
            raise SettingError(f"the variant {name} needs the protocol {' or '.join(others)}")
    options["variant"] = ",".join(name for name in asked if name not in of_link)
    emulator = make_emulator(model, options, pace)
    on_gpib = MODELS[model.lower()].gpib_only
    if protocol == "socket" and on_gpib:
        raise SettingError(
            f"the {MODELS[model.lower()].title} needs serial poll and device clear, "
            "which a raw socket lacks; use the protocol vxi11 or prologix, or the model pna"
        )
    if protocol == "prologix-serial":
        serial = prologix.SerialServer({_ADDRESS: emulator}, of_link)
        return Server(emulator, f"PRLGX-ASRL::{serial.device}::{_ADDRESS}::INSTR", serial)
    device = f"gpib0,{_ADDRESS}" if on_gpib else "inst0"
    converse, resource = {
        "vxi11": (
            partial(vxi11.converse, emulator, device, variant=of_link),
            f"TCPIP::{HOST},{{}}::{device}::INSTR",
        ),
        "prologix": (
            partial(prologix.converse, {_ADDRESS: emulator}, variant=of_link),
            f"PRLGX-TCPIP::{HOST}::{{}}::{_ADDRESS}::INSTR",
        ),
        "socket": (partial(raw_socket.converse, emulator), f"TCPIP::{HOST}::{{}}::SOCKET"),
        "hislip": (partial(hislip.converse, emulator), f"TCPIP::{HOST}::hislip0,{{}}::INSTR"),
    }[protocol]
    listener = LoopbackServer(port, converse)
    return Server(emulator, resource.format(listener.port), listener)

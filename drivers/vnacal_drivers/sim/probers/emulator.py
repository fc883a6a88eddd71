"""What the emulated probers share: their faults on the bus, and the station behind it."""

import json
from abc import abstractmethod
from collections.abc import Mapping
from enum import StrEnum
from typing import ClassVar

from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.bus import OnBus
from vnacal_drivers.sim.control import BenchControl
from vnacal_drivers.sim.probers.station import VARIANTS, Station
from vnacal_drivers.sim.probers.wafer import Wafer


class ProberFault(StrEnum):
    """Each strikes one message."""

    TIMEOUT = "timeout"  # it and all that follow are ignored, until device clear
    LOST_REPLY = "lost-reply"  # it is carried out, and not answered
    DROPPED_LINK = "dropped-link"  # it is carried out, and the connection is lost
    STALE_REPLY = "stale-reply"  # replies come one message late, until device clear
    REFUSAL = "refusal"  # it is answered with an error
    STALL = "stall"  # it is answered as done, and nothing moves


class ProberEmulator(OnBus):
    """`bench` is that of the emulated analyzer whose probes these are."""

    variants: ClassVar[Mapping[str, str]] = VARIANTS

    def __init__(
        self,
        wafer: Wafer | None = None,
        bench: BenchControl | None = None,
        *,
        variant: str = "",
        fault: str = "",
        bad_contacts: float = 0.0,
    ) -> None:
        super().__init__(variant)
        if not 0 <= bad_contacts <= 1:
            raise SettingError(f"the share of bad contacts is 0 to 1, not {bad_contacts}")
        self.station = Station(wafer or Wafer(), bench, self.variant, bad_contacts)
        self._last_reply = b""
        self._faults: dict[int, ProberFault] = {}
        if fault:
            name, _, after = fault.partition("@")
            self.inject(name, after or 0)

    @property
    def line_end(self) -> str:
        return "\n"

    def inject(self, fault: str, after: int | str = 0) -> None:
        """Makes a fault strike once `after` more messages have passed unharmed."""
        if fault not in list(ProberFault) or not str(after).isdecimal():
            raise SettingError(
                f"a prober's fault is one of {', '.join(ProberFault)}, after 0 or more messages; "
                f"not {fault!r} after {after!r}"
            )
        self._faults[self.messages + int(after) + 1] = ProberFault(fault)

    def write(self, message: bytes) -> None:
        text = message.decode("latin-1").strip()
        with self._lock:
            self._output = b""
            if text.upper().startswith("SIM:"):
                self._output = f"{self.control(text)}\n".encode()
                return
            self.messages += 1
            fault = self._faults.pop(self.messages, None)
            self._hung |= fault is ProberFault.TIMEOUT
            self._lagging |= fault is ProberFault.STALE_REPLY
            self.station.carry_on()
            if self._hung or not text:
                return
            self.station.stalled = fault is ProberFault.STALL
            reply = self._answer(text, refuse=fault is ProberFault.REFUSAL)
            self.station.stalled = False
            if fault is ProberFault.DROPPED_LINK:
                raise ConnectionResetError("the connection was dropped")
            if reply is not None and fault is not ProberFault.LOST_REPLY:
                data = (reply + self.line_end).encode("latin-1")
                self._output, self._last_reply = self._last_reply if self._lagging else data, data

    def _is_ready(self, timeout_s: float) -> bool:
        """A slow move takes as long as a client says that it has waited, and no real time."""
        self.station.busy_s = max(self.station.busy_s - timeout_s, 0.0)
        return not self.station.busy_s

    def poll(self) -> int | None:
        return None if self._hung else 0

    def control(self, request: str) -> str:
        """Answers `SIM:STATUS?`, for a client that wants to know what it has done."""
        if request.strip().upper() != "SIM:STATUS?":
            return json.dumps({"error": "a prober answers only SIM:STATUS?"})
        station = self.station
        status = {
            "crashes": station.crashes,
            "in_contact": station.touching,
            "landings": station.landings.total(),
            "moves": station.moves,
        }
        return json.dumps({"result": status})

    @abstractmethod
    def _answer(self, message: str, *, refuse: bool) -> str | None: ...

"""An R&S analyzer's source: one power for the channel, which each port may alter."""

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.source import Levels, Source
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.ports import Ports
from vnacal_drivers.transports.base import Transport


def port_power_dbm(link: Transport, channel: str, port: int, channel_dbm: float) -> float:
    query = f"SOUR{channel}:POW{port}:OFFS?"
    value, added = _offset(query, link.query(query))
    return channel_dbm + value if added else value


def _offset(query: str, reply: str) -> tuple[float, bool]:
    """A value, and whether it is added to the channel's power or replaces it."""
    value, _, kind = reply.partition(",")
    if kind.strip() not in ("CPAD", "ONLY"):
        raise replies.unexpected(query, reply)
    return replies.as_number(query, value), kind.strip() == "CPAD"


class ZNASource(Source):
    def __init__(self, link: Transport, ports: Ports, optional: questions.OptionalQueries) -> None:
        super().__init__(link, ports)
        self._ports, self._optional = ports, optional

    def read(self) -> Levels:
        of_ports = [f"{node}:{query}?" for query in ("OFFS", "SLOP") for node in self._nodes]
        message = ";:".join(["OUTP?", "SOUR1:POW?", *of_ports])
        reply = self._link.query(message)
        parts = reply.split(";")
        if len(parts) != 6:
            raise replies.unexpected(message, reply)
        offsets = list(map(_offset, of_ports, parts[2:4]))
        on, dbm, *slopes = (replies.as_number(message, part) for part in parts[:2] + parts[4:])
        self._check_on(bool(on))
        for port, (value, added), slope in zip(self._ports, offsets, slopes, strict=True):
            if value or not added:
                own = f"power offset of {value:+g} dB" if added else f"fixed power of {value:g} dBm"
                raise State.UNEQUAL_POWERS.refusal(
                    f"the analyzer's port {port} has a {own}",
                    "in its port settings, give that port the channel's power with no offset",
                )
            if slope:
                raise State.POWER_SLOPE.refusal(
                    f"the analyzer's port {port} has a power slope of {slope:g} dB/GHz",
                    "at its panel, set the slope to 0",
                )
        (db1, auto1), (db2, auto2) = map(self._read_port, self._ports, self._nodes)
        return Levels((dbm, dbm), (db1, db2), (auto1, auto2))

    def _read_port(self, port: int, node: str) -> tuple[float, bool]:
        """The attenuation, and whether the analyzer chooses it."""
        queries = [f"{node}:{query}?" for query in ("STAT", "PERM", "ATT", "ATT:AUTO", "ATT:MODE")]
        on, permanent, db, automatic, mode = self._optional.ask_all(*queries)
        if on == "0":
            raise State.PORT_OFF.refusal(
                f"the RF of the analyzer's port {port} is off",
                "check that its level is safe for the device, and switch it on in the port "
                "settings",
            )
        if permanent == "1":
            raise State.PORT_ALWAYS_ON.refusal(
                f"the analyzer's port {port} is a permanent source",
                "switch that off in the port settings",
            )
        if mode == "LNO":
            raise State.MOVING_ATTENUATOR.refusal(
                f"the source attenuator of the analyzer's port {port} is in low-noise mode",
                "make it automatic or manual",
            )
        if automatic == "1":
            return replies.number(self._link, f"{node}:ATT:AUTO:VAL?"), True
        return replies.as_number(queries[2], db or "0"), False

    def set(self, dbm: float, attenuation_db: tuple[float | None, float | None]) -> None:
        # The power may be that before the attenuator, so it must not rise ahead of that.
        if None not in attenuation_db and self.read().attenuation_db != attenuation_db:
            self.mute()
        super().set(dbm, attenuation_db)

    def _write_power(self, dbm: float) -> None:
        self._link.write(f"SOUR1:POW {dbm:.3f}")

    def _write_attenuation(self, first: float, second: float, present: Levels) -> None:
        for node, db, automatic in zip(
            self._nodes, (first, second), present.automatic, strict=True
        ):
            if automatic:
                self._link.write(f"{node}:ATT:AUTO OFF")
            self._link.write(f"{node}:ATT {db:g}")

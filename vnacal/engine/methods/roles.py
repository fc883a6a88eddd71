"""Gives a kit's standards their roles, by type and name and never by position."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from vnacal.engine.problem import Connection, Kind, Options
from vnacal.errors import InputError
from vnacal.findings import option

_USUAL_NAMES: dict[Kind, tuple[str, ...]] = {
    "line": ("thru",),
    "open": ("open",),
    "short": ("short",),
    "load": ("match", "load"),
}
ONE_PORTS: tuple[Kind, ...] = ("open", "short", "load")


@dataclass(frozen=True)
class KitRoles:
    method: str
    kit_name: str
    kinds: Mapping[str, Kind]
    measured: Collection[str] = ()  # standards that have a reading; empty while planning
    ports: Mapping[str, int] = field(default_factory=dict)  # of those that fit one port only
    uses_several: bool = False  # further one-ports join the fit, so any may fill a role

    def every(self, kind: Kind, port: int | None = None) -> list[str]:
        """The standards of a kind that fit `port`: only the measured ones, if there are any."""
        names = self._fitting(kind, port)
        return [name for name in names if name in self.measured] or names

    def one(self, kind: Kind, port: int | None = None) -> str:
        names = self.every(kind, port)
        where = f" for port {port}" if port and self.ports else ""
        if not names:
            raise self.lacks(f"a standard of type '{kind}'{where}")
        usual = self._usual(kind, names)
        if usual:
            return usual
        if self.uses_several and kind != "line":
            return names[0]
        remedy = f", or choose with {option('thru')}" if kind == "line" else ""
        raise InputError(
            f"kit '{self.kit_name}' has several standards of type '{kind}'{where} "
            f"({', '.join(names)}): name the one to use '{_USUAL_NAMES[kind][0]}"
            f"{port if where else ''}'{remedy}"
        )

    def three(self, port: int) -> dict[str, str]:
        """A port's open, short and load by role. Further shorts stand in for what is lacking."""
        at_hand = {kind: self._fitting(kind, port) for kind in ONE_PORTS}
        read = {kind: [n for n in names if n in self.measured] for kind, names in at_hand.items()}
        if bool(read["open"]) + bool(read["load"]) + len(read["short"]) >= 3:
            at_hand = read
        shorts = at_hand["short"]
        lacking = [kind for kind in ONE_PORTS if not at_hand[kind]]
        if not lacking or len(shorts) <= len(lacking):
            return {kind: self.one(kind, port) for kind in ONE_PORTS}
        first = self._usual("short", shorts)
        order = sorted(
            shorts, key=lambda name: (name != first, not name.startswith("offset"), name)
        )
        chosen, rest = order[: len(lacking) + 1], order[len(lacking) + 1 :]
        if rest and not self.uses_several and not (first and chosen[-1].startswith("offset")):
            raise InputError(
                f"kit '{self.kit_name}' has more shorts ({', '.join(shorts)}) than {self.method} "
                "needs: name those to use 'short' and 'offset_short'"
            )
        roles = dict(zip(["short", *lacking], chosen, strict=True))
        return {kind: roles.get(kind) or self.one(kind, port) for kind in ONE_PORTS}

    def thru(self, options: Options) -> Connection:
        name = options.thru or self.one("line")
        if self.kinds.get(name) != "line":
            lines = [name for name, kind in self.kinds.items() if kind == "line"]
            raise InputError(
                f"kit '{self.kit_name}' has no line named '{name}'; its lines: "
                + (", ".join(lines) or "none")
            )
        return line(name)

    def pair(self, kind: Kind, *, transmission: bool = False) -> Connection:
        """A one-port standard of this kind on each port."""
        if kind == "open" and not self.every("open") and len(self._fitting("short", 1)) > 1:
            lack = self.lacks("a standard of type 'open'")
            raise InputError(
                f"{lack}: with offset shorts, the method can be solt, solr or sol", code=lack.code
            )
        return placed(self.one(kind, 1), self.one(kind, 2), transmission=transmission)

    def single(self, kind: Kind, port: int) -> Connection:
        return alone(self.one(kind, port), port)

    def lacks(self, what: str) -> InputError:
        return InputError(
            f"{self.method} needs {what}, and kit '{self.kit_name}' has none",
            code="kit-lacks-standard",
        )

    def _fitting(self, kind: Kind, port: int | None) -> list[str]:
        names = [name for name, its_kind in self.kinds.items() if its_kind == kind]
        return [name for name in names if port is None or self.ports.get(name, port) == port]

    def _usual(self, kind: Kind, names: list[str]) -> str | None:
        """The one that its name singles out. A port's own comes before one that fits either."""
        words, own = _USUAL_NAMES[kind], [name for name in names if name in self.ports]
        for candidates in (
            [name for name in own if name.removesuffix(str(self.ports[name])) in words],
            [name for name in own if name.startswith(words)],
            [word for word in words if word in names][:1],
            names,
        ):
            if len(candidates) == 1:
                return candidates[0]
        return None


def placed(port1: str, port2: str, *, transmission: bool = False) -> Connection:
    """A one-port standard on each port."""
    name = port1 if port1 == port2 else f"{port1}+{port2}"
    return Connection(name, port1, port2, transmission=transmission)


def alone(name: str, port: int) -> Connection:
    return Connection(name, name if port == 1 else None, name if port == 2 else None)


def line(name: str) -> Connection:
    return Connection(name, name, name, through=True, transmission=True)

"""Makes a kit for two ports from a Keysight kit, which holds standards for all its connectors."""

import re
from pathlib import Path
from typing import Any

from vnacal.errors import InputError
from vnacal.files.text import quoted
from vnacal.findings import option
from vnacal.kits.fields import FORMAT
from vnacal.kits.writing import write_kit
from vnacal.kits.xkt import Node, Xkt, read_xkt
from vnacal.units import format_quantity

_TYPES = {
    "OpenStandard": "open",
    "ShortStandard": "short",
    "FixedLoadStandard": "load",
    "SlidingLoadStandard": "load",
    "ThruStandard": "line",
}
_NOT_CONVERTED = {
    "OffsetLoadStandard": "an offset load, which no method here uses",
    "DataBasedStandard": "its data is in a closed format of Keysight's",
    "ArbitraryImpedanceStandard": "an arbitrary impedance; add it by hand as a load",
}
_USUAL_NAMES = {"open": "open", "short": "short", "load": "match", "line": "thru"}
_GENDERS = {"m": "male", "plug": "male", "f": "female", "socket": "female", "jack": "female"}
_TABLE_POWERS = {"c": (-15, -27, -36, -45), "l": (-12, -24, -33, -42)}
_NO_LIMIT_HZ = 999e9  # what Keysight enters for none
_FLUSH_S = 1e-15
_NO_ADAPTER = (
    "the kit's thru is flush, but like connectors mate only through an adapter; enter the "
    "adapter's delay (for solr, a rough value is enough)"
)

Entry = dict[str, Any]


def convert_xkt(
    source: Path, out: Path, connectors: str | None = None, *, overwrite: bool = False
) -> list[str]:
    """Writes the kit, and says what became of each standard.

    `connectors` are the standards' own, on port 1 and port 2: genders, or their whole names.
    """
    xkt = read_xkt(source)
    ports = _connectors(xkt, connectors)
    first, second = ports[0].label, ports[1].label
    z0 = ports[0].number("SystemZ0")
    if z0 != ports[1].number("SystemZ0") or ports[0].tag != ports[1].tag:
        raise InputError(f"{first} and {second} differ in impedance, and a kit has only one")
    band = max(each.band_hz[0] for each in ports), min(each.band_hz[1] for each in ports)

    usable, left_out = [], []
    for standard in xkt.standards:
        if reason := _why_not(standard, ports):
            left_out.append(f"{quoted(standard.label)}: {reason}")
        else:
            usable.append(standard)
    if xkt.top.text("TRLRefPlane") == "ReflectStandard":
        left_out.append("the choice of TRL's reference plane by the reflect: here the thru sets it")
    named = _named(xkt, usable, ports)
    if all(each.tag == "ThruStandard" for each in usable):
        words = f"{source} has no open, short or load for {first} or {second} that can be converted"
        if any(each.tag == "DataBasedStandard" for each in xkt.standards):
            words += "; its data is in a closed format, so convert its Polynomial edition"
        raise InputError(words)

    label, title = xkt.top.text("CalKitLabel") or source.stem, xkt.top.text("CalKitDescription")
    pair = first if first == second else f"{first} and {second}"
    content = {
        "format": FORMAT,
        "name": f"{label[:80]}, {pair}"[:200],
        "source": f"Converted from {source.name}. {title[:1000]}".strip(),
        "z0": _exact(z0, "ohm"),
        **_band(band, (0, _NO_LIMIT_HZ)),
        "standards": {name: _entry(each, ports, band) for name, each in named.items()},
    }
    account = [
        *(f"The standards on port {n} are {ports[n - 1].label}." for n in (1, 2)),
        *(f"Converted {quoted(each.label)} as {name}" for name, each in named.items()),
        *(f"Left out {each}" for each in left_out),
    ]
    write_kit(content, out, source, account, overwrite=overwrite)
    return account


def _connectors(xkt: Xkt, given: str | None) -> tuple[Node, Node]:
    known = ", ".join(quoted(each.label) for each in xkt.connectors)
    if given is None and len(xkt.connectors) == 1:
        return xkt.connectors[0], xkt.connectors[0]
    words = [" ".join(word.lower().split()) for word in (given or "").split(",")]
    if len(words) > 2 or not all(words):
        raise InputError(
            f"{xkt.top.place} has standards for {known}: say which go on port 1 and which on "
            f"port 2, such as {option('connectors', 'male,female')}"
        )
    chosen = []
    for word in words:
        fitting = [
            each
            for each in xkt.connectors
            if _GENDERS.get(word, word) in (each.label.lower(), each.text("Gender").lower())
        ]
        if len(fitting) != 1:
            raise InputError(
                f"{xkt.top.place} has {'several connectors' if fitting else 'no connector'} "
                f"called {quoted(word)}; give {option('connectors')} from {known}"
            )
        chosen += fitting
    return chosen[0], chosen[-1]


def _ends(standard: Node) -> list[str]:
    return sorted(each.removesuffix(" Genderless") for each in standard.texts("PortConnectorIDs"))


def _joins(line: Node, ports: tuple[Node, Node]) -> bool:
    return _ends(line) == sorted(each.label for each in ports)


def _why_not(standard: Node, ports: tuple[Node, Node]) -> str | None:
    ends, labels = _ends(standard), [each.label for each in ports]
    if standard.tag == "ThruStandard":
        # A flush thru of the family is kept even so, to stand for the adapter that is needed.
        fits = _joins(standard, ports) or (
            all(end.startswith(port.text("Family")) for end in ends for port in ports)
            and abs(standard.number("Offset/OffsetDelay")) < _FLUSH_S
        )
    else:
        fits = any(end in labels for end in ends)
    if not fits:
        return f"it is {' to '.join(ends)[:200] or 'for no connector'}"
    if standard.tag not in _TYPES:
        return _NOT_CONVERTED.get(standard.tag, f"its type, {standard.tag[:60]}, is not known")
    return None


def _port(standard: Node, ports: tuple[Node, Node]) -> int | None:
    fits = [number for number in (1, 2) if ports[number - 1].label in _ends(standard)]
    return fits[0] if len(fits) == 1 and standard.tag != "ThruStandard" else None


def _named(xkt: Xkt, standards: list[Node], ports: tuple[Node, Node]) -> dict[str, Node]:
    """The best of each type for a port has the usual name; the others are named by their labels."""

    def rank(standard: Node) -> tuple[float, ...]:
        low, high = standard.band_hz
        delay = abs(standard.number("Offset/OffsetDelay"))
        if standard.tag == "ThruStandard":
            return not _joins(standard, ports), delay
        unused = standard.text("StandardNumber") not in xkt.in_solt_classes
        return unused, low, -high, "broadband" not in standard.label.lower(), delay

    usual: dict[str, Node] = {}
    for tag in ("ThruStandard", "OpenStandard", "ShortStandard", "FixedLoadStandard"):
        for port in (None, 1, 2):
            alike = [each for each in standards if each.tag == tag and _port(each, ports) == port]
            if alike:
                usual[f"{_USUAL_NAMES[_TYPES[tag]]}{port or ''}"] = min(alike, key=rank)
    named = dict(usual)
    for standard in standards:
        if standard not in usual.values():
            words = re.findall(r"[a-z0-9]+", re.sub(r"-[MF]-", "", standard.label).lower())
            name = "_".join(words)[:40].strip("_") or _TYPES[standard.tag]
            if port := _port(standard, ports):
                name += f"_port{port}"
            free = (name if count == 1 else f"{name}_{count}" for count in range(1, len(named) + 2))
            named[next(each for each in free if each not in named)] = standard
    return named


def _entry(standard: Node, ports: tuple[Node, Node], kit_band: tuple[float, float]) -> Entry:
    kind, port = _TYPES[standard.tag], _port(standard, ports)
    connector = ports[(port or 1) - 1]
    entry: Entry = {"type": kind, **({"port": port} if port else {})}
    sliding = standard.tag == "SlidingLoadStandard"
    line = {} if sliding else _offset(standard, connector)
    if kind == "line":
        entry |= line or {"delay": "0 ps"}
    elif sliding:
        entry["sliding"] = "true"
    elif kind == "load":
        entry["r"] = _exact(connector.number("SystemZ0"), "ohm")
    else:
        key = "c" if kind == "open" else "l"
        terms = [standard.number(f"{key.upper()}{order}") for order in range(4)]
        if any(terms):
            entry[key] = list(map(_as_tabulated, terms, _TABLE_POWERS[key]))
    if line and kind != "line":
        entry["offset"] = line
    entry |= _band(standard.band_hz, kit_band)
    if kind == "line" and not _joins(standard, ports):
        return entry | {"unconfirmed": {"delay": _NO_ADAPTER}, "prompt": "Connect your adapter."}
    if kind == "line" and abs(standard.number("Offset/OffsetDelay")) < _FLUSH_S:
        return entry | {"prompt": "Connect the two test ports directly."}
    words = (standard.text("Description") or standard.label)[:200].rstrip(".")
    return entry | {"prompt": f"Connect the {words}."}


def _offset(standard: Node, connector: Node) -> Entry:
    """Nothing without a delay, whatever loss and impedance are listed."""
    if not (delay := standard.number("Offset/OffsetDelay")):
        return {}
    line = {"delay": _exact(delay, "s")}
    if loss := standard.number("Offset/OffsetLoss"):
        line["loss"] = _exact(loss, "ohm/s")
    if (z0 := standard.number("Offset/OffsetZ0")) != connector.number("SystemZ0"):
        line["z0"] = _exact(z0, "ohm")
    if connector.tag == "Waveguide":
        line["cutoff"] = _exact(connector.number("CutoffFrequencyHz"), "Hz")
        if loss:
            line["height_ratio"] = _exact(connector.number("HeightWidthRatio"), "")
    return line


def _band(band: tuple[float, float], within: tuple[float, float]) -> Entry:
    """Nothing if it says no more than `within` does."""
    if band[0] <= within[0] and band[1] >= within[1]:
        return {}
    return {"band": [_exact(edge, "Hz") for edge in band]}


def _as_tabulated(coefficient: float, power: int) -> str:
    """The figure of Keysight's printed table, and the power of ten that the table leaves out."""
    return f"{coefficient / 10.0**power:.12f}".rstrip("0").rstrip(".") + f"e{power}"


def _exact(value: float, unit: str) -> str:
    return format_quantity(value, unit, digits=12, trim=True)

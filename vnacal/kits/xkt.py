"""Reads Keysight's .xkt kit files, whose numbers are plain SI."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from vnacal.errors import InputError
from vnacal.files.text import error_at, quoted, read_text
from vnacal.kits.entries import MAX_STANDARDS

MAX_BYTES = 16 * 2**20
MAX_ELEMENTS = 100_000
MAX_CONNECTORS = 100


class Node:
    """An element, with what to call it in a message."""

    def __init__(self, element: Element, place: str) -> None:
        self._element, self.place, self.tag = element, place, element.tag

    def text(self, key: str) -> str:
        return " ".join((self._element.findtext(key) or "").split())

    def texts(self, key: str) -> list[str]:
        return [" ".join((each.text or "").split()) for each in self._element.iterfind(key)]

    def number(self, key: str) -> float:
        text = self.text(key)
        if not text:
            raise InputError(f"{self.place} has no {key}")
        with suppress(ValueError):
            if math.isfinite(float(text)):
                return float(text)
        raise InputError(f"{self.place} has {quoted(text)} for {key}, which is not a number")

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.number("MinimumFrequencyHz"), self.number("MaximumFrequencyHz")

    @property
    def label(self) -> str:
        """A standard's label, or the name by which standards refer to a connector."""
        gender = self.text("Gender").replace("Genderless", "")
        return self.text("Label") or f"{self.text('Family')} {gender}".strip()


@dataclass(frozen=True)
class Xkt:
    top: Node
    connectors: list[Node]
    standards: list[Node]
    in_solt_classes: set[str]  # the numbers of the one-port standards that Keysight's SOLT uses


def read_xkt(path: Path) -> Xkt:
    root = _parse(path)
    if root.find("StandardList") is None or root.find("ConnectorList/*") is None:
        raise InputError(f"{path} is not a Keysight kit: it lists no connectors or no standards")
    numbers = {
        number.strip()
        for each in root.iterfind("KitClasses")
        if (each.findtext("KitClassID") or "").strip() in ("SA", "SB", "SC")
        for number in (each.findtext("StandardsList") or "").split(",")
    }
    return Xkt(
        Node(root, str(path)),
        _listed(path, root.findall("ConnectorList/*"), "connector", MAX_CONNECTORS),
        _listed(path, root.findall("StandardList/*"), "standard", MAX_STANDARDS),
        numbers,
    )


def _listed(path: Path, elements: list[Element], what: str, most: int) -> list[Node]:
    if len(elements) > most:
        raise InputError(f"{path} has {len(elements)} {what}s, and the limit is {most}")
    return [Node(each, f"{path}: {what} {quoted(Node(each, '').label)}") for each in elements]


def _parse(path: Path) -> Element:
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, _attributes: object) -> None:
        nonlocal count
        count += 1
        if count > MAX_ELEMENTS:
            raise InputError(f"{path} has more than the limit of {MAX_ELEMENTS:,} XML elements")
        builder.start(tag.rpartition(":")[2], {})

    def refuse_doctype(*_: object) -> None:
        # Entities can be declared nowhere else, so none is ever expanded or fetched.
        raise InputError(
            f"{path} has a DOCTYPE, which can declare XML entities and which no kit needs: "
            "remove it, or save the kit again on the analyzer"
        )

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.buffer_text = True
    text = read_text(path, max_bytes=MAX_BYTES)
    xml = text.lstrip()
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(xml))
        cause = f"not whole, valid XML ({expat.ErrorString(error.code)}); is it a Keysight kit?"
        raise error_at(path, line, cause) from None
    return builder.close()

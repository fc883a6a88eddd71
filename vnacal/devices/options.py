"""The options of de-embedding, as people type them.

The flags, the keys of a setup file and the page's fields are all made from `OPTIONS`. A new option
is a row there, and an argument of `deembed` that `Deembedding` uses.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vnacal.units import parse_named


@dataclass(frozen=True)
class Option:
    key: str  # in a setup file and on the page; with hyphens, the flag
    label: str  # on the page
    metavar: str  # empty for a switch
    help: str
    keyword: str = ""  # of `deembed`, if it is not the key
    parse: Callable[[str], Any] = str
    per_port: bool = False  # one value, or one for each port
    or_kit: bool = False  # a file, or the name of a shipped kit
    example: str = ""
    moves_planes: bool = False

    @property
    def argument(self) -> str:
        return self.keyword or self.key

    @property
    def is_switch(self) -> bool:
        return not self.metavar

    @property
    def is_file(self) -> bool:
        return self.metavar == "FILE"

    def names_a_file(self, text: str) -> bool:
        from vnacal.kits.loading import is_shipped  # slow to load, and help does not need it

        return self.is_file and not (self.or_kit and is_shipped(text))


def _per_port(name: str, text: str, unit: str) -> list[float]:
    """A comma after a unit parts two values; one in a number is a decimal comma."""
    return [parse_named(name, part, unit) for part in re.split(r"(?<=[^\W\d])\s*,|,\s", text)]


OPTIONS = (
    Option("open", "Open dummy", "FILE", "Remove this open dummy: the pads with no device."),
    Option(
        "short",
        "Short dummy",
        "FILE",
        "Remove this short dummy: the pads and leads, shorted to ground.",
    ),
    Option("thru", "Thru dummy", "FILE", "Remove this thru dummy: the two sides, joined."),
    Option(
        "method",
        "Method",
        "METHOD",
        "Remove the dummies by open, short, open-short, short-open, split-pi, "
        "split-tee, admittance-cancel, impedance-cancel, 2x-thru, 2x-thru-zc, open-thru, "
        "short-thru, open-short-thru or short-open-thru. Default: the one named after "
        "the dummies given; for a thru alone, split-pi, or 2x-thru if it is long.",
    ),
    Option(
        "left",
        "Left fixture",
        "FILE",
        "Remove this fixture from port 1. Its port 2 faces the device.",
    ),
    Option(
        "right",
        "Right fixture",
        "FILE",
        "Remove this fixture from port 2. Its port 1 faces the device.",
    ),
    Option(
        "delay",
        "Delay",
        "TIME",
        "Move both reference planes toward the device by this one-way delay, such as "
        "1ps. For one value a port, write 1ps,2ps.",
        keyword="delay_s",
        parse=lambda text: _per_port("the delay", text, "s"),
        per_port=True,
        example="1 ps, 2 ps",
        moves_planes=True,
    ),
    Option(
        "line",
        "Along the line of",
        "FILE",
        "Move the planes along a real line, with its loss and impedance: that of this TRL "
        "calibration, kit file or shipped kit. Say how far by a length, or for a kit a delay.",
        or_kit=True,
        example="trl.cal, or a kit",
        moves_planes=True,
    ),
    Option(
        "line_name",
        "Line in the kit",
        "NAME",
        "Take this one of the kit's lines, if they are not all alike.",
        moves_planes=True,
    ),
    Option(
        "length",
        "Length",
        "LENGTH",
        "Move both planes this far along the line, such as 100um, or outward if it is negative. "
        "For one value a port, write 100um,150um.",
        keyword="length_m",
        parse=lambda text: _per_port("the length", text, "m"),
        per_port=True,
        example="100 um, 150 um",
        moves_planes=True,
    ),
    Option(
        "flip_right",
        "Flip right",
        "",
        "Take port 2 of the right fixture as the one that faces the device.",
    ),
    Option(
        "interpolate",
        "Interpolate",
        "",
        "Accept dummies, fixtures and lines measured at other frequencies, by interpolating them.",
    ),
)


def keywords(typed: Mapping[str, Any], find: Callable[[str], Path] = Path) -> dict[str, Any]:
    """Those of `deembed`, for what was typed under each key. `find` gives a file by its name."""
    given: dict[str, Any] = {}
    for each in OPTIONS:
        text = typed.get(each.key)
        if not text:
            continue
        if each.is_switch:
            given[each.argument] = True
        elif each.names_a_file(text):
            given[each.argument] = find(text)
        else:
            given[each.argument] = each.parse(", ".join(text) if isinstance(text, list) else text)
    return given

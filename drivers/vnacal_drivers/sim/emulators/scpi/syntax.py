"""SCPI's syntax: compound commands, short and long forms, strings and blocks."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

_STRING = re.compile(rb"""'[^'\n]*'|"[^"\n]*\"""")
_BLOCK = re.compile(rb"#([1-9])")
_MARK = re.compile(rb"""[;,\n#'"]""")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)\s*(|HZ|KHZ|MHZ|GHZ|DBM?)")
_SCALES = {"KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')
        self.code = code


@dataclass(frozen=True)
class Command:
    header: str  # short form without suffixes, such as "SENS:SEGM:ADD" or "*IDN?"
    suffixes: dict[str, int]
    arguments: list[bytes]

    @cached_property
    def channel(self) -> int:
        return next((n for root, n in self.suffixes.items() if root in ("SENS", "CALC", "SOUR")), 1)

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index].strip().decode("ascii", "ignore").strip("'\"")

    def word(self, *choices: str, index: int = 0) -> str:
        for word in (self.text(index).upper(), short_form(self.text(index).upper())):
            if word in choices:
                return word
        raise ScpiError(-224, "Illegal parameter value")

    def number(self, index: int = 0) -> float:
        if not (found := _NUMBER.fullmatch(self.text(index).upper())):
            raise ScpiError(-104, "Data type error")
        return float(found[1]) * _SCALES.get(found[2], 1.0)

    def switch(self, index: int = 0) -> bool:
        return self.word("ON", "OFF", "1", "0", index=index) in ("ON", "1")

    def block(self, index: int) -> bytes:
        data = b"".join(self.arguments[index : index + 1]).lstrip()
        end = _block_end(data, 0)
        if end is None or end > len(data):
            raise ScpiError(-161, "Invalid block data")
        return data[2 + int(data[1:2]) : end]


Handlers = dict[str, Callable[[Command], Any]]  # by header; what one returns is the answer


def setting(
    header: str, owner: Any, name: str, read: Callable[[Command], Any] = Command.number
) -> Handlers:
    """Sets and tells an attribute of `owner`, which may be a function of the command."""

    def of(command: Command) -> Any:
        return owner(command) if callable(owner) else owner

    return {
        header: lambda c: setattr(of(c), name, read(c)),
        f"{header}?": lambda c: getattr(of(c), name),
    }


def short_form(word: str) -> str:
    return word if len(word) <= 4 else word[: 3 if word[3] in "AEIOU" else 4]


def block(payload: bytes, digits: int = 1) -> bytes:
    length = b"%0*d" % (digits, len(payload))
    return b"#%d%b%b" % (len(length), length, payload)


def _block_end(data: bytes, start: int) -> int | None:
    if not (found := _BLOCK.match(data, start)):
        return None
    digits = data[start + 2 : start + 2 + int(found[1])]
    return start + 2 + int(found[1]) + int(digits) if digits.isdigit() else None


def split(data: bytes, separators: bytes) -> list[bytes]:
    """Splits at each separator that is outside strings and blocks."""
    parts, start, position = [], 0, 0
    while mark := _MARK.search(data, position):
        position = mark.end()
        if mark[0] in separators:
            parts.append(data[start : mark.start()])
            start = position
        elif string := _STRING.match(data, mark.start()):
            position = string.end()
        else:
            position = _block_end(data, mark.start()) or position
    return [*parts, data[start:]]


def commands(message: bytes) -> Iterable[Command]:
    """Those before a bad header come before its error. A driver's few messages are parsed once."""
    try:
        return _parsed_once(message) if len(message) < 500 else _parsed(message)
    except ScpiError:
        return _parsed(message)


@lru_cache(maxsize=1024)
def _parsed_once(message: bytes) -> tuple[Command, ...]:
    return tuple(_parsed(message))


def _parsed(message: bytes) -> Iterator[Command]:
    """A header without a leading colon goes on from the branch of the one before."""
    branch: list[str] = []
    for part in split(message, b";\n"):
        if not part.strip():
            continue
        head, *rest = part.split(None, 1)
        header = head.decode("latin-1").upper()
        arguments = split(rest[0], b",") if rest else []
        if header[0] == "*":
            yield Command(header, {}, arguments)
            continue
        nodes = ([] if header[0] == ":" else branch) + header.strip(":?").split(":")
        branch = nodes[:-1]
        suffixes = {}
        for node in nodes:
            if not (found := re.fullmatch(r"([A-Z]+)(\d{0,5})", node)):
                raise ScpiError(-113, "Undefined header")
            suffixes[short_form(found[1])] = int(found[2] or 1)
        mark = "?" if header.endswith("?") else ""
        yield Command(":".join(suffixes) + mark, suffixes, arguments)

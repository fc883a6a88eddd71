"""Reads YAML that people type by hand.

Every scalar stays text, for the model that reads it to interpret. YAML's own guesses would make
010 eight, 1:30 ninety and a standard named `no` false. No tag is ever constructed.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from vnacal.errors import InputError
from vnacal.files.text import error_at, read_text

MAX_BYTES = 256 * 2**10
MAX_VALUES = 20_000  # with every alias expanded
MAX_DEPTH = 20

_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}
_NOTHING = ("", "~", "null", "Null", "NULL")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
# YAML reserves @, with which VISA libraries are named.
_BARE_AT = re.compile(r"(?m)^(\w+: +)(@\w+)(?= *$| +#)")
_CURLY_QUOTED = re.compile("[“„‘«](.*)[”“’»]")
# Not the colons of GPIB0::16, C:\data or http://.
_NO_SPACE = re.compile(r"(?m)^ *(?:- +)?([A-Za-z_][\w-]*):(?![\s:\\]|//)(\S+)")

_HINTS = {
    "'\\t'": "tabs and spaces are mixed; indent with spaces",
    "mapping values are not allowed": "check the indentation, and put quotes round text with ': '",
    "escape": "write a Windows path with / or in single quotes",
    "could not find expected ':'": "a key needs a colon and a space after it",
    "expected <block end>": "check the indentation and the quotes",
}


class Block(dict[str, Any]):
    """A mapping that remembers the line of each key, and which values the file shares."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}
        self.anchors: dict[str, str] = {}  # by key; a merged one is named after anchor and key


def read_yaml(path: Path) -> Block:
    """The file's top mapping, holding Blocks, lists, text and None. An empty file is empty."""
    text = _ODD_SPACES.sub(" ", read_text(path, max_bytes=MAX_BYTES))
    text = _BARE_AT.sub(r'\1"\2"', _without_tabs(text))
    try:
        document = _Builder(path, yaml.parse(text, Loader=yaml.SafeLoader)).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise error_at(path, line, "a control character; is it a text file?") from None
    except InputError:
        raise
    except (OverflowError, ValueError) as error:  # PyYAML lets these out of chr() and int()
        raise InputError(f"{path}: not valid YAML: {error}") from None
    if document is None:
        return Block()
    if not isinstance(document, Block):
        raise InputError(f"{path}: expected lines of the form 'key: value'{space_hint(text)}")
    return document


def space_hint(given: object) -> str:
    """To end a message with, if `given` is text in which a key's colon lacks its space."""
    found = _NO_SPACE.search(given) if isinstance(given, str) else None
    if found is None:
        return ""
    return f"; a colon needs a space after it, as in '{found[1][:40]}: {found[2][:60]}'"


def _without_tabs(text: str) -> str:
    """PyYAML takes no tabs. Only indentation that mixes them with spaces is in any doubt."""
    lines = []
    for line in text.split("\n"):
        content = line.lstrip(" \t")
        indent = line[: len(line) - len(content)]
        if not content or content.startswith("#"):
            indent = indent.replace("\t", " ")
        lines.append((indent, content.replace("\t", " ")))
    spaced = any(" " in indent for indent, content in lines if content[:1] not in ("", "#"))
    tab = "\t" if spaced else " "
    return "\n".join(indent.replace("\t", tab) + content for indent, content in lines)


def _syntax_error(path: Path, error: yaml.MarkedYAMLError, text: str) -> InputError:
    problem = error.problem or "cannot be read"
    # What was left open is found only further down; its start is the place to look.
    left_open = error.context_mark and "block" not in (error.context or "")
    mark = error.context_mark if left_open else error.problem_mark
    place = f"{path}, line {mark.line + 1}" if mark else str(path)
    hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
    if mark and any(
        sign in problem
        for sign in ("mapping values", "expected ':'", "expected '<doc", "expected <block")
    ):
        # A key without its space reads as text, and YAML may stumble only at the next key.
        lines = text.split("\n")[: mark.line + 1]
        filled = [n for n, line in enumerate(lines) if line.strip()[:1] not in ("", "#")]
        for n in filled[-2:]:
            if found := space_hint(lines[n]):
                return error_at(path, n + 1, f"not valid YAML{found}")
    return InputError(f"{place}: not valid YAML: {problem}{hint}")


class _Builder:
    """Builds values from the parser's events, counting them so that aliases cannot explode."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        document = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if document is not None and value is not None:
                    raise self._error(event, "a second document begins at '---'; only one is read")
                document = document if value is None else value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event,
                    f"*{event.anchor} does not refer to a complete &{event.anchor} earlier in the "
                    "file",
                )
            value, size = self._anchors[event.anchor or ""]
            self._add(event, size)
            return value
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag} is not allowed; quote text that has '!'")
        before = self._count
        self._add(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, depth: int) -> Block:
        block, merged, merged_from = Block(), [], None
        last_key, last_end = "", -2
        for event in self._until(yaml.MappingEndEvent):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name")
            value_event = next(self._events)
            value = self._value(value_event, depth)
            if value is None and event.start_mark.index == last_end + 1 and key[:1].isdigit():
                # In {delay: 1,5 ps} YAML ends the value at the decimal comma.
                block[last_key] += f",{key}"
                last_end = event.end_mark.index
                continue
            if key in block.lines:
                raise self._error(
                    event, f"duplicate key '{key}'; it is first given on line {block.lines[key]}"
                )
            block.lines[key] = event.start_mark.line + 1
            last_key, last_end = key, -2
            if key == "<<":
                merged = value if isinstance(value, list) else [value]
                merged_from = value_event.anchor
                if not all(isinstance(other, Block) for other in merged):
                    raise self._error(event, "'<<' takes a mapping, such as *name")
                continue
            block[key] = value
            if value_event.anchor:
                block.anchors[key] = value_event.anchor
            if isinstance(value, str) and value[-1:].isdigit():
                last_end = value_event.end_mark.index
        for other in merged:
            for key in other:
                if key not in block:
                    name = f"{merged_from or 'same'}_{key}"
                    block[key], block.anchors[key] = other[key], other.anchors.setdefault(key, name)
                block.lines.setdefault(key, other.lines[key])
        return block

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _add(self, event: Any, size: int) -> None:
        self._count += size
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than {MAX_VALUES:,} values, with aliases expanded")

    def _error(self, event: Any, cause: str) -> InputError:
        return error_at(self._path, event.start_mark.line + 1, cause)


def _scalar(event: yaml.ScalarEvent) -> str | None:
    # An escape such as "\ud800" gives text that no file or terminal can take.
    text: str = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if event.style:
        return text
    if quoted := _CURLY_QUOTED.fullmatch(text):
        return quoted[1]
    return None if text in _NOTHING else text

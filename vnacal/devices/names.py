"""Names of files from a pattern of tags and a counter, such as {die}_{n:03}.s2p."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

from vnacal.devices.tags import COUNTER
from vnacal.errors import InputError
from vnacal.files.destinations import check_writable
from vnacal_drivers.listener import remark

_FIELD = re.compile(r"\{([\w-]+)(?::([^{}]*))?\}")
_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)
_LONGEST_VALUE = 100


def is_pattern(name: str) -> bool:
    return _FIELD.search(name) is not None


def has_counter(pattern: str) -> bool:
    return any(field[1] == COUNTER for field in _FIELD.finditer(pattern))


def wildcard(pattern: str) -> str:
    """For `glob`: the names that the pattern gives with any tags and any number."""
    return "*".join(map(glob.escape, _FIELD.sub("\0", pattern).split("\0")))


def next_names(
    patterns: Sequence[str], tags: Mapping[str, str], folder: Path | None = None
) -> list[str]:
    """The counter is one more than the highest that a file of any of these patterns has."""
    highest = max((_highest(pattern, tags, folder) for pattern in patterns), default=0)
    for pattern in patterns:
        if not tags and (unknown := {m[1] for m in _FIELD.finditer(pattern)} - {COUNTER}):
            remark(f"there is no tag {min(unknown)}, so the braces stay in the name {pattern}")
    return [filled(pattern, tags, highest + 1) for pattern in patterns]


def series_in(folder: Path, nports: int) -> Iterator[Path]:
    """Free names for one sweep after another, numbered on from those that are there."""
    check_writable(folder / "sweep")
    taken = (re.match(r"sweep-(\d+)\.", path.name) for path in folder.iterdir())
    highest = max((int(match[1]) for match in taken if match), default=0)
    paths = (folder / f"sweep-{number:06d}.s{nports}p" for number in count(highest + 1))
    return (path for path in paths if not path.exists())


def filled(pattern: str, tags: Mapping[str, str], number: int | None) -> str:
    """A tag's value never leaves its part of the path. With no number, the counter is a NUL."""

    def value(field: re.Match[str]) -> str:
        name, width = field.groups()
        if name != COUNTER and not tags:
            return field[0]
        if name != COUNTER and name not in tags:
            raise InputError(f"{pattern} names the tag {name}, but the tags are {', '.join(tags)}")
        if width is not None and not (name == COUNTER and re.fullmatch(r"0?[1-9]d?", width)):
            raise InputError(f"{pattern}: only the counter takes a width, as in {{n:03}}")
        if name != COUNTER:
            return _safe(tags[name])
        return "\0" if number is None else str(number).zfill(int((width or "1").rstrip("d")))

    return _FIELD.sub(value, pattern)


def _safe(value: str) -> str:
    text = _UNSAFE.sub("_", value[:_LONGEST_VALUE]) or "_"
    return f"_{text}" if _WINDOWS_DEVICE.match(text) else text


def _highest(pattern: str, tags: Mapping[str, str], folder: Path | None) -> int:
    pieces = str(Path(filled(pattern, tags, None))).split("\0")
    if len(pieces) == 1:
        return 0
    numbered = re.compile(r"([0-9]+)".join(map(re.escape, pieces)), re.IGNORECASE)
    wildcard = "*".join(map(glob.escape, pieces))
    there = glob.iglob(wildcard, root_dir=folder, include_hidden=True)  # noqa: PTH207 (absolute too)
    return max((int(match[1]) for name in there if (match := numbered.fullmatch(name))), default=0)

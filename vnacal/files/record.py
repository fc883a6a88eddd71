"""What a network is and what was done to it, as its header records that.

A header has sentences for people, then the user's tags and comment, and last the record as JSON.
Code decides by the record alone. The sentences are read only where a header has no record.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import lru_cache, reduce
from pathlib import Path
from typing import Annotated, Any, Literal

import skrf
from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from vnacal.files import released_headers
from vnacal.files.text import read_start
from vnacal.findings import Finding, as_stored
from vnacal.units import format_quantity

TAG_NAME = r"[^\W\d][\w-]{0,39}"
Z0Label = Literal["waveguide", "line"]  # the first outranks the second

_FORMAT = 1
_PREFIX = "vnacal record: "
_GOES_ON = "\\"  # ends a line of the record that the next one continues
_WIDTH = 900  # a longer line of a header would be wrapped
_HEADER_BYTES = 2**16
_TAG = re.compile(rf"^[ \t]*Tag: ({TAG_NAME}) =(.*)$", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*User's comment: (.*)$", re.MULTILINE)
_TIME = re.compile(r"^[ \t]*(?:Raw: +)*Measured ([\d: -]{19}) UTC on ", re.MULTILINE)
_RECORD = re.compile(rf"^[ \t]*{_PREFIX}(.*)$", re.MULTILINE)

_Doubt = Annotated[Finding, PlainValidator(Finding.from_record), PlainSerializer(Finding.to_record)]


@dataclass(frozen=True)
class Acquisition:
    """Where and how vnacal took the raw sweep. The settings are named as a `Sweep`'s."""

    identity: str
    ports: tuple[int, int] = (1, 2)
    attenuation_db: tuple[float | None, float | None] = (None, None)
    power_dbm: float | None = None
    averages: int | None = None
    if_bandwidth_hz: float | None = None
    simulated: bool = False


@dataclass(frozen=True)
class Correction:
    calibration: str  # its id
    array: str | None = None  # in a file of several, the one that was corrected
    forward_only: bool = False  # S12 and S22 were not measured, and stand as zero
    simulated: bool = field(default=False, compare=False)  # the calibration was made on an emulator
    z0_assumed: bool = field(default=False, compare=False)  # TRL took its lines to be matched
    warnings: tuple[str, ...] = field(default=(), compare=False)  # the codes of its findings


@dataclass(frozen=True)
class Removal:
    """One step of de-embedding. Two are equal if they remove the same thing in the same way."""

    part: Literal["left", "right", "pads", "delay"]
    how: tuple[str, ...]  # digests of the networks, and the method, the direction or the times
    text: str = field(compare=False)
    array: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Gate:
    start_s: float
    stop_s: float
    parameters: tuple[str, ...]
    removed: bool = False  # the span was removed, and the rest kept
    array: str | None = None

    def __str__(self) -> str:
        start, stop = (
            format_quantity(time, "s", digits=6, trim=True) for time in (self.start_s, self.stop_s)
        )
        done = "removed" if self.removed else "kept"
        return f"{done} {start} to {stop} of {', '.join(self.parameters)}"


@dataclass(frozen=True)
class Record:
    raw: bool = False  # measured by vnacal, and not corrected since
    acquisition: Acquisition | None = None
    both_ways: bool = False  # S22 and S12 were read as S11 and S21 of the device turned round
    corrections: tuple[Correction, ...] = ()  # the latest first
    removals: tuple[Removal, ...] = ()  # the earliest first
    gates: tuple[Gate, ...] = ()  # in time; the earliest first
    array: str | None = None  # the one that this network is, of a file that holds several
    kinds: tuple[tuple[str, str], ...] = ()  # arrays of Y, Z or the like that are not so named
    z0_label: Z0Label | None = None  # the stated impedance only stands for the own one of this
    renormalised: bool = False  # vnacal converted it to the stated impedance
    uncertainty_lacks: tuple[str, ...] = ()
    doubts: tuple[_Doubt, ...] = ()  # why its values may be wrong; whatever reads it repeats them

    @property
    def simulated(self) -> bool:
        taken_so = self.acquisition is not None and self.acquisition.simulated
        return taken_so or any(each.simulated for each in self.corrections)

    @property
    def calibrations(self) -> list[str]:
        """The ids of those that corrected this network, and not just another in its file."""
        return [each.calibration for each in self.corrections if self._is_about(each.array)]

    @property
    def removed(self) -> list[Removal]:
        return [each for each in self.removals if self._is_about(each.array)]

    @property
    def gated(self) -> list[Gate]:
        return [each for each in self.gates if self._is_about(each.array)]

    @property
    def forward_only(self) -> bool:
        return any(each.forward_only for each in self.corrections if self._is_about(each.array))

    def _is_about(self, array: str | None) -> bool:
        return array is None or self.array in (None, array)


_JSON = TypeAdapter(Record)


@lru_cache(maxsize=64)  # a sweep's is asked for at each step
def record_of(comments: str | None) -> Record:
    """A record that is damaged, or of a later format, gives way to the sentences."""
    comments = comments or ""
    lines = "\n".join(map(str.rstrip, _RECORD.findall(comments))).replace(f"{_GOES_ON}\n", "")
    try:
        records = [_decoded(line) for line in lines.splitlines()]
    except (ValueError, RecursionError):
        records = []
    if not records:
        return _JSON.validate_python(released_headers.read(comments))
    # An earlier release that de-embeds the file copies the record as it was.
    if said := released_headers.removals(comments):
        records.append(_JSON.validate_python({"removals": said}))
    if label := released_headers.z0_label(comments):  # which no earlier release records
        records.append(_JSON.validate_python({"z0_label": label}))
    record = reduce(_together, records)
    if not record.doubts and (said := released_headers.doubts(comments)):
        return replace(record, doubts=_JSON.validate_python({"doubts": said}).doubts)
    return record


def record_in(path: Path) -> Record:
    """Of a file of any format, by its first lines alone."""
    start = read_start(path, _HEADER_BYTES)
    return record_of("\n".join(re.findall(r"^[!%] *(.*)", start, re.MULTILINE)))


def _decoded(line: str) -> Record:
    fields, _ = json.JSONDecoder(parse_constant=lambda _: None).raw_decode(line)
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise ValueError("it is of another format")
    return _JSON.validate_python(fields)


def _together(first: Record, other: Record) -> Record:
    """Where a program has joined headers, whatever forbids a step in either still does."""
    known = [(each, each.array) for each in first.removals]
    return replace(
        first,
        raw=first.raw or other.raw,
        z0_label=first.z0_label or other.z0_label,
        corrections=tuple(dict.fromkeys((*first.corrections, *other.corrections))),
        removals=(*first.removals, *(x for x in other.removals if (x, x.array) not in known)),
        gates=(*first.gates, *(each for each in other.gates if each not in first.gates)),
        doubts=tuple(dict.fromkeys((*first.doubts, *other.doubts))),
    )


def sentences(comments: str | None) -> list[str]:
    """The header's lines, without the record and the user's own."""
    lines = (comments or "").splitlines()
    return [line for line in lines if not (_is_users(line) or _RECORD.match(line))]


def users_lines(comments: str | None) -> list[str]:
    return list(filter(_is_users, (comments or "").splitlines()))


def _is_users(line: str) -> bool:
    return bool(_TAG.match(line) or _COMMENT.match(line))


def header(lines: Iterable[str], record: Record) -> str:
    lines = [line for line in lines if not _RECORD.match(line)]
    if fields := _JSON.dump_python(record, mode="json", exclude_defaults=True):
        text = json.dumps({"format": _FORMAT, **fields})
        pieces = [_PREFIX + text[at : at + _WIDTH] for at in range(0, len(text), _WIDTH)]
        lines.append(f"{_GOES_ON}\n".join(pieces))
    return "\n".join(lines)


def amended(comments: str | None, lines: Iterable[str] = (), **changes: Any) -> str:
    """The header with more lines, and with those fields of its record changed."""
    return header([*(comments or "").splitlines(), *lines], replace(record_of(comments), **changes))


def doubted(comments: str | None, findings: Iterable[Finding]) -> str:
    """The header with more doubts, in its record and each in a sentence."""
    known = record_of(comments).doubts
    new = [doubt for doubt in dict.fromkeys(as_stored(findings)) if doubt not in known]
    if not new:
        return comments or ""
    return amended(comments, doubt_lines(new), doubts=(*known, *new))


def doubt_lines(doubts: Iterable[Finding]) -> list[str]:
    return [" ".join(f"WARNING: {doubt}".split()) for doubt in doubts]


def quotable(name: str) -> str:
    """For a header's sentence, which has it between quotes."""
    return "".join(c for c in name if c.isprintable() and c != "'")[:100]


def tag_lines(tags: Mapping[str, str], comment: str) -> list[str]:
    """Each text must be one line, so that it cannot pass for anything else."""
    lines = [f"Tag: {name} = {value}" for name, value in tags.items()]
    return [*lines, f"User's comment: {comment}"] if comment else lines


def tags_of(network: skrf.Network) -> dict[str, str]:
    """With the comment under "comment". Of two tags of one name, the later holds."""
    comments = network.comments or ""
    tags = {name: value.strip() for name, value in _TAG.findall(comments)}
    if said := _COMMENT.findall(comments):
        tags["comment"] = " ".join(line.strip() for line in said)
    return tags


def time_of(comments: str | None) -> datetime | None:
    """When vnacal took the sweep. It has a line of its own, so that like sweeps have one record."""
    found = _TIME.search(comments or "")
    try:
        return datetime.fromisoformat(found[1]).replace(tzinfo=UTC) if found else None
    except ValueError:
        return None


def is_forward_only(network: skrf.Network) -> bool:
    return network.nports == 2 and record_of(network.comments).forward_only


def measured_columns(network: skrf.Network) -> range:
    """The driven ports, from 0, whose parameters may be shown."""
    return range(1 if is_forward_only(network) else network.nports)

"""The bus log's format: a line for each thing that happens on a link.

    [3fa2c1 0.000] recording {"format": 2, "revision": 2, "resource": "GPIB0::16::INSTR", ...}
    [3fa2c1 0.004] > b'OUTPIDEN;\\n'

The brackets hold the run's tag, which keeps apart programs that share a file, and the seconds
since the run began. What a log handler puts before them is ignored. Format 1 had no brackets, and
kept only the first 200 bytes of a message.
"""

import base64
import codecs
import json
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vnacal_drivers.errors import RecordingError, SettingError

FORMAT = 2
# Of the messages that the drivers send. In a replay they send those of the recorded revision.
REVISION = 2
ZIP_MEMBER = "traffic.log"
MAX_BYTES = 100 * 2**20

_LINE = re.compile(r".{0,120}?\[([0-9a-f]{6})\s+(\d{1,9}\.\d{3})\]\s+(.*)")
_FORMAT_1 = re.compile(r"[\d-]{10} [\d:,]{12} +([<>] b['\"]|serial poll|device clear|timeout|link)")
_TEXT = re.compile(rb"[ -~\t\r\n]*")
_ESCAPE = r"\\[\\'tnr]|\\x[0-9a-f]{2}"
_LITERAL = re.compile(rf"""b'(?:[^'\\]++|{_ESCAPE})*+'|b"(?:[^"\\]++|{_ESCAPE})*+\"""")
_BLOCK = re.compile(r"\d+ bytes crc ([0-9a-f]{8}) base64 (\S+)")
_FAILURE = re.compile(r'(timeout|failure) in (write|read|poll|clear): (".*")')
# A recording is ASCII, so these can only be byte-order marks, UTF-16's padding or Ctrl-Z.
_EDITORS_BYTES = b"\0\xef\xbb\xbf\xfe\xff\x1a"


@dataclass(frozen=True, slots=True)
class Event:
    """`kind` is a key of `_DATA_KINDS`, "poll", "clear", "closed" or such as "timeout in read"."""

    kind: str
    data: bytes = b""  # of a poll, the status byte; of a failure, its message
    time_s: float = 0.0
    line: int = 0


@dataclass(frozen=True)
class Run:
    """One connection, from its opening to its closing."""

    resource: str
    models: tuple[str, ...]
    started: str
    line: int
    revision: int
    events: list[Event] = field(default_factory=list)


_DATA_KINDS = {
    "write": ">",
    "line": "<",
    "bytes": "<<",
    "bench": "bench >",
    "answer": "bench <",
    "note": "note <",
}
_SIGNS = {sign: kind for kind, sign in _DATA_KINDS.items()}
_PLAIN_KINDS = {"clear": "device clear", "closed": "closed"}
_PHRASES = {phrase: kind for kind, phrase in _PLAIN_KINDS.items()}


def format_line(tag: str, time_s: float, text: str) -> str:
    return f"[{tag} {time_s:.3f}] {text}"


def format_header(**facts: Any) -> str:
    return f"recording {json.dumps({'format': FORMAT, 'revision': REVISION, **facts})}"


def format_event(kind: str, data: bytes = b"") -> str:
    if kind in _DATA_KINDS:
        if len(data) <= 16 or _TEXT.fullmatch(data):
            return f"{_DATA_KINDS[kind]} {data!r}"
        packed = base64.b64encode(data).decode()
        return f"{_DATA_KINDS[kind]} {len(data)} bytes crc {zlib.crc32(data):08x} base64 {packed}"
    if kind == "poll":
        return f"serial poll: {int(data)}"
    return _PLAIN_KINDS.get(kind) or f"{kind}: {json.dumps(data.decode())}"


def read_runs(path: Path) -> list[Run]:
    """The runs in a log or a self-test's zip, in the order in which they began."""
    runs: list[Run] = []
    by_tag: dict[str, Run] = {}
    older = False
    text = _read_bytes(path).translate(None, _EDITORS_BYTES).replace(b"\r\r\n", b"\n")
    for number, raw in enumerate(text.splitlines(), start=1):
        line = raw.decode("latin-1").strip()
        if not line or line.startswith("#"):
            continue
        if _FORMAT_1.match(line):
            older = True
            continue
        try:
            if not (found := _LINE.fullmatch(line)):
                raise ValueError(f"{line[:50]!a} is not a line of a recording")
            tag, time_s, rest = found.groups()
            if rest.startswith("recording "):
                by_tag[tag] = _parse_header(rest.removeprefix("recording "), number)
                runs.append(by_tag[tag])
            elif tag in by_tag:
                by_tag[tag].events.append(Event(*_parse_event(rest), float(time_s), number))
            else:
                raise ValueError("the first line of this run is missing")
        except ValueError as error:
            raise RecordingError(
                f"{path}, line {number}: {error}. Give a bus log or a self-test's zip, unchanged"
            ) from None
    if runs:
        return runs
    if older:
        raise RecordingError(
            f"{path} is a log of an earlier vnacal, which kept only the first 200 bytes of each "
            "message, so it cannot be replayed. Record the run again"
        )
    raise RecordingError(f"{path} holds no bus traffic")


def _read_bytes(path: Path) -> bytes:
    too_large = SettingError(
        f"{path} holds more than the limit of {MAX_BYTES // 2**20} MiB for a replay. Record a "
        "shorter run into a new file"
    )
    try:
        if not path.is_file():
            raise SettingError(f"there is no file {path} to replay")
        if path.stat().st_size > MAX_BYTES:
            raise too_large
        data = path.read_bytes()
    except OSError as error:
        raise SettingError(f"cannot read {path}: {error.strerror}") from None
    if not data.startswith(b"PK"):
        return data
    try:
        with zipfile.ZipFile(path) as archive:
            # Unpacking and packing again tends to put the files in a folder.
            found = [one for one in archive.infolist() if Path(one.filename).name == ZIP_MEMBER]
            if len(found) != 1:
                raise SettingError(f"{path} is not a self-test's zip, which holds one {ZIP_MEMBER}")
            if found[0].file_size > MAX_BYTES:
                raise too_large
            with archive.open(found[0]) as member:
                return member.read(MAX_BYTES)
    except SettingError:
        raise
    except Exception as error:  # zipfile passes on whatever its decompressors raise
        raise SettingError(f"{path} is a damaged or incomplete zip: {error}") from None


def _parse_header(text: str, line: int) -> Run:
    try:
        facts = json.loads(text)
        if facts["format"] == FORMAT:
            models = tuple(map(str, facts["models"]))
            # These go into files' headers, where a line break would start a line of data.
            resource, started = (" ".join(facts[key].split()) for key in ("resource", "started"))
            return Run(resource, models, started, line, int(facts.get("revision", 1)))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise ValueError("the first line of this run is damaged") from None
    raise ValueError(f"this run is in format {facts['format']!r}, which needs a later vnacal")


def _parse_event(text: str) -> tuple[str, bytes]:
    if text in _PHRASES:
        return _PHRASES[text], b""
    if found := re.fullmatch(r"serial poll: (\d{1,3})", text):
        return "poll", found[1].encode()
    if found := _FAILURE.fullmatch(text):
        return f"{found[1]} in {found[2]}", json.loads(found[3]).encode()
    if (found := re.fullmatch(r"((?:bench |note )?[<>]+)\s+(.*)", text)) and found[1] in _SIGNS:
        return _SIGNS[found[1]], _parse_data(found[2])
    raise ValueError(f"{text[:50]!a} is damaged or cut short")


def _parse_data(text: str) -> bytes:
    if _LITERAL.fullmatch(text):
        return codecs.decode(text[2:-1].encode("latin-1"), "unicode_escape").encode("latin-1")
    if (found := _BLOCK.fullmatch(text)) and len(found[2]) % 4 == 0:
        data = base64.b64decode(found[2])
        if zlib.crc32(data) == int(found[1], 16):
            return data
    raise ValueError("this message is damaged or cut short")

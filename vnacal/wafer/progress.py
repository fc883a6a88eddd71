"""A wafer's saved progress: a line of JSON for each thing done, on disk before the next begins."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vnacal.errors import InputError
from vnacal.findings import option
from vnacal_drivers.sites import Die, DieSite

PROGRESS_FORMAT = 1
_LONGEST_LINE = 2**24


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True, kw_only=True)
class _Event:
    time: str = field(default_factory=_now)


@dataclass(frozen=True)
class Began(_Event):
    essence: dict[str, Any]
    dies: list[Die]
    sweep: dict[str, Any]
    analyzer: str
    prober: str
    simulated: bool
    has_bias: bool


@dataclass(frozen=True)
class Calibrated(_Event):
    number: int
    id: str
    level: str  # of its verification: good, warn or bad
    verdict: str
    headline: str  # of the verdict


@dataclass(frozen=True)
class Sweep:
    file: str
    bias: dict[str, float | str]
    figures: dict[str, float | None]
    notes: list[str]
    misses: list[str] = field(default_factory=list)  # of the setup's limit lines


@dataclass(frozen=True)
class Measured(_Event):
    die: Die
    subsite: int
    name: str
    dummy: bool
    calibration: int
    landings: int
    doubt: str  # why it cannot be trusted, whatever the next drift check finds
    sweeps: list[Sweep]


@dataclass(frozen=True)
class Checked(_Event):
    """Decides on all that was measured since the check or calibration before it."""

    passed: bool
    standard: str
    drift: float
    limit: float


@dataclass(frozen=True)
class Noted(_Event):
    text: str
    stopped: bool = False  # whether it tells why the run stopped


Event = Began | Calibrated | Measured | Checked | Noted
_KINDS: dict[str, TypeAdapter[Any]] = {
    kind.__name__.lower(): TypeAdapter(kind)
    for kind in (Began, Calibrated, Measured, Checked, Noted)
}


def _completed(record: dict[str, Any]) -> dict[str, Any]:
    """The release that began this format kept two facts only in its sentences, worded so."""
    if record["event"] == "calibrated":
        return {"headline": record["verdict"].partition(".")[0]} | record
    if record["event"] == "noted":
        return {"stopped": record["text"].startswith("The run stopped: ")} | record
    return record


class Progress:
    """Holds only what the run needs to go on. The results stay in the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.began: Began | None = None
        self.calibrated: Calibrated | None = None  # the latest
        self.holds = False  # whether that has passed every check so far
        self.unchecked: list[Measured] = []
        self.dummies: dict[DieSite, Measured] = {}  # of the latest calibration, while of use
        self._done: set[tuple[int, int, str]] = set()
        for event in self.events():
            self._take_in(event)
        self._whole_bytes = sum(map(len, self._whole_lines()))

    def is_done(self, die: Die, subsite: str) -> bool:
        return (*die, subsite) in self._done

    def events(self) -> Iterator[Event]:
        for number, line in enumerate(self._whole_lines(), 1):
            if line.strip():
                yield self._read(line, number)

    def add(self, event: Event) -> None:
        record = {"format": PROGRESS_FORMAT, "event": type(event).__name__.lower(), **asdict(event)}
        line = json.dumps(record, allow_nan=False).encode() + b"\n"
        try:
            with self.path.open("ab") as file:
                if file.tell() > self._whole_bytes:
                    file.truncate(self._whole_bytes)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror or error}") from error
        self._whole_bytes += len(line)
        self._take_in(event)

    def _whole_lines(self) -> Iterator[bytes]:
        """A last line without its end was cut short by a kill, and counts as never written."""
        if self.path.exists():
            with self.path.open("rb") as file:
                lines = iter(lambda: file.readline(_LONGEST_LINE), b"")
                yield from (x for x in lines if x.endswith(b"\n") or len(x) == _LONGEST_LINE)

    def _read(self, line: bytes, number: int) -> Event:
        try:
            record = json.loads(line)
            version = record["format"]
            if version > PROGRESS_FORMAT:
                raise InputError(f"{self.path} is in format {version}, which needs a newer vnacal")
            event: Event = _KINDS[record["event"]].validate_python(_completed(record))
            if isinstance(event, Began) == (number == 1):
                return event
        except InputError:
            raise
        except (ValidationError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            pass
        raise InputError(
            f"{self.path}, line {number}: this is damaged, or is not a wafer's progress. The "
            "sweeps in the folder are unharmed. To measure the wafer again, choose another "
            f"folder with {option('out')}"
        )

    def _take_in(self, event: Event) -> None:
        match event:
            case Began():
                self.began = event
            case Calibrated():
                self.calibrated, self.holds, self.dummies = event, True, {}
            case Measured():
                self.unchecked.append(event)
                if event.dummy:
                    self.dummies[DieSite(event.die, event.subsite)] = event
                else:
                    self._done.add((*event.die, event.name))
                    self._forget_dummies_before(event.die)
            case Checked():
                self.holds, self.unchecked = event.passed, []

    def _forget_dummies_before(self, die: Die) -> None:
        assert self.began
        shared = {tuple(its) for its, _ in self.began.essence["dummies"].values() if its}
        self.dummies = {site: d for site, d in self.dummies.items() if site.die in {die, *shared}}

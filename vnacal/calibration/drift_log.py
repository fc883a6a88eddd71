"""The drift log: a CSV file with a row for each check, of one calibration or of several."""

import csv
import io
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from pydantic import AwareDatetime, TypeAdapter

from vnacal.calibration.verdicts import Drift
from vnacal.errors import InputError
from vnacal.files.spreadsheets import inert
from vnacal.files.text import read_text
from vnacal.findings import option
from vnacal.units import format_quantity

_PARAMETERS = ("S11", "S21", "S12", "S22")
ANOTHER_DEVICE = 0.5  # no bench drifts by more
_DAMAGE = (csv.Error, KeyError, TypeError, ValueError)
_LOG_FORMAT = 1
_COLUMNS = (
    *("format", "time_utc", "calibration", "age_s", "reference"),
    *("drift", "worst_hz", "limit", "passed", *_PARAMETERS),
)


@dataclass(frozen=True)
class LoggedCheck:
    time: AwareDatetime  # UTC
    age_s: float  # of the calibration
    reference: str
    drift: float
    worst_hz: float
    limit: float
    passed: bool
    parameters: Mapping[str, float]  # the drift of each one that was measured

    @classmethod
    def of(cls, result: Drift) -> Self:
        time, worst = result.created.replace(microsecond=0), result.worst
        each = {deviation.name: deviation.worst for deviation in result.deviations}
        figures = worst.worst, worst.worst_hz, worst.limit
        return cls(time, result.age_s, result.device, *figures, result.passed, each)

    def verdict(self) -> tuple[str, str]:
        """A headline and its reason."""
        where = format_quantity(self.worst_hz, "Hz", digits=5, trim=True)
        seen = (
            f"'{self.reference}' read up to {self.drift:.4f} away from its reading at calibration, "
            f"at {where}. The limit is {self.limit:g}."
        )
        if self.passed:
            return "Drift within the limit", seen
        if self.drift > ANOTHER_DEVICE:
            return "Drift check failed", (
                f"{seen} That is far too much for drift, so something else was probably connected. "
                f"Connect '{self.reference}' and check again."
            )
        return "Drift past the limit", (
            f"{seen} The temperature may have changed, or a cable or probe may have moved. Check "
            f"'{self.reference}' once more, and calibrate again if that fails too."
        )


CHECKS = TypeAdapter(list[LoggedCheck])


@dataclass(eq=False)
class DriftHistory:
    """A calibration's checks: those in its log, and those of this program that are not."""

    log: Path | None = None
    inherited: list[LoggedCheck] = field(default_factory=list)  # these alone are in its file
    _unlogged: list[tuple[str, LoggedCheck]] = field(default_factory=list)
    _read: tuple[object, list[LoggedCheck]] = (None, [])  # with the state of the log at the time

    def belongs_to(self, cal_path: str | os.PathLike[str]) -> None:
        """The log lies beside the calibration's file."""
        self.log = log_beside(Path(cal_path).absolute())

    def handed_on(self, cal_id: str) -> "DriftHistory":
        """For a calibration of the same readings, from which the bench has drifted just as far."""
        checks, _ = self.checks(cal_id)
        last = deciding_check(checks)
        return DriftHistory(inherited=checks if last and not last.passed else [])

    def add_unlogged(self, result: Drift) -> None:
        self._unlogged.append((result.calibration_id, LoggedCheck.of(result)))

    def checks(self, cal_id: str) -> tuple[list[LoggedCheck], bool]:
        """Oldest first, and whether the log could be read."""
        unlogged = [check for its_id, check in self._unlogged if its_id == cal_id]
        try:
            logged, readable = self._logged(cal_id), True
        except (InputError, OSError):
            logged, readable = [], False
        inherited = [check for check in self.inherited if check not in logged]
        return sorted(inherited + unlogged + logged, key=lambda check: check.time), readable

    def largest(self, cal_id: str) -> float | None:
        """What an uncertainty allows for, unless it is told another drift."""
        return logged_drift(cal_id, self.log) if self.log else None

    def _logged(self, cal_id: str) -> list[LoggedCheck]:
        """Each sweep asks, and another program may have added a check since the last."""
        if self.log is None or not self.log.is_file():
            return []
        status = self.log.stat()
        now, (then, checks) = (cal_id, status.st_mtime_ns, status.st_size), self._read
        if now != then:
            checks = read_checks(cal_id, self.log)
            self._read = now, checks
        return checks


def _rows_of(cal_id: str, log: Path) -> list[dict[str, str]]:
    """Raises one of _DAMAGE if the file is no drift log."""
    rows = csv.DictReader(read_text(log).splitlines() if log.is_file() else [])
    return [row for row in rows if row["calibration"] == f"id {cal_id}"]


def read_checks(cal_id: str, log: Path) -> list[LoggedCheck]:
    """Oldest first."""
    try:
        return [_check(row) for row in _rows_of(cal_id, log)]
    except _DAMAGE:
        raise InputError(f"{log} cannot be read as a drift log", code="not-a-drift-log") from None


def deciding_check(checks: Sequence[LoggedCheck]) -> LoggedCheck | None:
    """The latest, unless one has failed on a standard and port that were not checked again."""
    latest = {(each.reference, name): each for each in checks for name in each.parameters}
    failed = [
        each
        for (_, name), each in latest.items()
        if not each.passed and each.parameters[name] >= each.limit
    ]
    return max(failed, key=lambda each: each.time, default=checks[-1] if checks else None)


def _check(row: Mapping[str, str]) -> LoggedCheck:
    def number(column: str) -> float:
        value = float(row[column])
        if not math.isfinite(value):
            raise ValueError(column)
        return value

    return LoggedCheck(
        datetime.fromisoformat(row["time_utc"]).astimezone(UTC),
        number("age_s"),
        row["reference"],
        number("drift"),
        number("worst_hz"),
        number("limit"),
        {"yes": True, "no": False}[row["passed"]],
        {name: number(name) for name in _PARAMETERS if row[name]},
    )


def log_beside(cal_path: Path) -> Path:
    """A link to a calibration shares its log, unless it has one already."""
    log = Path(f"{cal_path}.drift.csv")
    if cal_path.is_symlink() and not log.exists():
        return Path(f"{os.path.realpath(cal_path)}.drift.csv")
    return log


def logged_drift(cal_id: str, log: Path) -> float | None:
    """The largest, but for checks that found another device; None if there is none."""
    try:
        drifts = [float(row["drift"]) for row in _rows_of(cal_id, log)]
    except _DAMAGE:
        raise InputError(
            f"{log} cannot be read as a drift log; repair it, or give the drift with "
            f"{option('drift')}",
            code="not-a-drift-log",
        ) from None
    return max((drift for drift in drifts if 0 <= drift <= ANOTHER_DEVICE), default=None)


def check_log(path: Path) -> bytes:
    """Refuses a file that is not a drift log. Returns what must precede the next row."""
    header = ",".join(_COLUMNS).encode()
    if not path.exists() or not path.stat().st_size:
        return header + b"\r\n"
    with path.open("rb") as file:
        first = file.read(1024).removeprefix(b"\xef\xbb\xbf").replace(b'"', b"").splitlines()
        file.seek(-1, os.SEEK_END)
        ended = file.read() in b"\r\n"
    if first[:1] != [header]:
        raise InputError(
            f"{path} is not a drift log of format {_LOG_FORMAT}, so nothing is added to it; "
            f"name another file with {option('out')}",
            code="not-a-drift-log",
        )
    return b"" if ended else b"\r\n"


def append_to_log(path: Path, result: Drift) -> None:
    worst = {deviation.name: f"{deviation.worst:.6f}" for deviation in result.deviations}
    row = io.StringIO()
    csv.writer(row).writerow(
        [
            _LOG_FORMAT,
            result.created.strftime("%Y-%m-%dT%H:%M:%SZ"),
            # A spreadsheet would take a hash such as 123e45678901 for a number.
            f"id {result.calibration_id}",
            round(result.age_s),
            inert(result.device),
            f"{result.worst.worst:.6f}",
            f"{result.worst.worst_hz:.12g}",
            f"{result.worst.limit:g}",
            "yes" if result.passed else "no",
            *(worst.get(name, "") for name in _PARAMETERS),
        ]
    )
    text = check_log(path) + row.getvalue().encode("utf-8", "replace")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while text:
                text = text[file.write(text) :]
        except OSError as error:
            file.truncate(size)  # half a row would make the whole log unreadable
            error.filename = os.fspath(path)
            raise

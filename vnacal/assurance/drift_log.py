"""Reads back the checks that a drift log holds of one calibration."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from vnacal.calibration import Calibration
from vnacal.calibration.verdicts import Drift
from vnacal.errors import InputError
from vnacal.files.text import read_text
from vnacal.units import format_quantity

PARAMETERS = ("S11", "S21", "S12", "S22")
ANOTHER_DEVICE = 0.5  # no bench drifts by more
DAMAGE = (csv.Error, KeyError, TypeError, ValueError)


@dataclass(frozen=True)
class LoggedCheck:
    time: datetime  # UTC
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

    @property
    def found_another_device(self) -> bool:
        return self.drift > ANOTHER_DEVICE

    def verdict(self) -> tuple[str, str]:
        """A headline and its reason."""
        where = format_quantity(self.worst_hz, "Hz", digits=5, trim=True)
        seen = (
            f"'{self.reference}' read up to {self.drift:.4f} away from its reading at calibration, "
            f"at {where}. The limit is {self.limit:g}."
        )
        if self.passed:
            return "Drift within the limit", seen
        if self.found_another_device:
            return "Drift check failed", (
                f"{seen} That is far too much for drift, so something else was probably connected. "
                f"Connect '{self.reference}' and check again."
            )
        return "Drift past the limit", (
            f"{seen} The temperature may have changed, or a cable or probe may have moved. Check "
            f"'{self.reference}' once more, and calibrate again if that fails too."
        )


def rows_of(cal: Calibration, log: Path) -> list[dict[str, str]]:
    """Raises one of DAMAGE if the file is no drift log."""
    rows = csv.DictReader(read_text(log).splitlines() if log.is_file() else [])
    return [row for row in rows if row["calibration"] == f"id {cal.id}"]


def read_checks(cal: Calibration, log: Path) -> list[LoggedCheck]:
    """Oldest first."""
    try:
        return [_check(row) for row in rows_of(cal, log)]
    except DAMAGE:
        raise InputError(f"{log} cannot be read as a drift log") from None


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
        if not math.isfinite(value := float(row[column])):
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
        {name: number(name) for name in PARAMETERS if row[name]},
    )

"""What the saved progress says of each site, judged by the plan's limits, and as a CSV file."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from vnacal.files.atomic import replacing
from vnacal.files.spreadsheets import inert
from vnacal.wafer.evaluation import FIGURES, SPREADS
from vnacal.wafer.folder import GOOD, SUSPECT, UNCHECKED, distrust
from vnacal.wafer.plan import Bounds, Plan
from vnacal.wafer.progress import Checked, Measured, Progress
from vnacal_drivers.sites import Die


class Status(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    DOUBTFUL = "doubtful"
    DRIFTED = "drifted"
    UNCHECKED = "unchecked"
    NOT_MEASURED = "not measured"


@dataclass(frozen=True)
class Row:
    """One bias point of one device."""

    status: Status
    bias: Mapping[str, float | str]
    figures: Mapping[str, float | None]  # none at all unless it passes or fails
    file: str
    reason: str = ""  # why it did not pass
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Outcome:
    """One device."""

    die: Die
    subsite: str
    rows: list[Row]
    measured: Measured | None = None
    check: Checked | None = None  # the next after it

    @property
    def status(self) -> Status:
        return next((row.status for row in self.rows if row.status != Status.PASS), Status.PASS)

    def highest(self, key: str) -> float | None:
        values = (row.figures.get(key) for row in self.rows)
        return max((value for value in values if value is not None), default=None)


def decided(progress: Progress) -> Iterator[tuple[Measured, Checked | None]]:
    """Each site with the drift check that followed it."""
    waiting: list[Measured] = []
    for event in progress.events():
        if isinstance(event, Measured):
            waiting.append(event)
        elif isinstance(event, Checked):
            yield from ((site, event) for site in waiting)
            waiting = []
    yield from ((site, None) for site in waiting)


def outcomes(plan: Plan, progress: Progress) -> Iterator[Outcome]:
    """Of every device of the wafer, measured or not."""
    for site, check in decided(progress):
        if not site.dummy:
            rows = list(_rows(site, check, plan.limits_of(site.name)))
            yield Outcome(site.die, site.name, rows, site, check)
    for die in progress.began.dies if progress.began else ():
        for name in plan.subsites:
            if not progress.is_done(die, name):
                yield Outcome(die, name, [Row(Status.NOT_MEASURED, {}, {}, "")])


def count_statuses(plan: Plan, progress: Progress) -> dict[str, int]:
    counts = Counter(outcome.status for outcome in outcomes(plan, progress))
    return {status.value: counts[status] for status in Status}


def _misses(figures: Mapping[str, float | None], limits: Mapping[str, Bounds]) -> list[str]:
    found = []
    for name, bounds in limits.items():
        figure, value = FIGURES[name], figures.get(name)
        if value is None:
            found.append(f"{figure.label} has no value.")
        elif bounds.min is not None and value < bounds.min:
            found.append(f"{figure.label} {figure.show(value)} is below {figure.show(bounds.min)}.")
        elif bounds.max is not None and value > bounds.max:
            found.append(f"{figure.label} {figure.show(value)} is above {figure.show(bounds.max)}.")
    return found


def _rows(site: Measured, check: Checked | None, limits: Mapping[str, Bounds]) -> Iterator[Row]:
    doubt = distrust(site, check)
    for sweep in site.sweeps:
        if doubt:
            status = Status.DRIFTED if check else Status.UNCHECKED
            file = f"{SUSPECT if check else UNCHECKED}/{sweep.file}"
            yield Row(Status.DOUBTFUL if site.doubt else status, sweep.bias, {}, file, doubt)
        else:
            reason = " ".join([*_misses(sweep.figures, limits), *sweep.misses])
            status, file = Status.FAIL if reason else Status.PASS, f"{GOOD}/{sweep.file}"
            yield Row(status, sweep.bias, sweep.figures, file, reason, sweep.notes)


def write_csv(path: Path, plan: Plan, progress: Progress) -> None:
    rows = (row for outcome in outcomes(plan, progress) for row in outcome.rows)
    biases = list(dict.fromkeys(name for row in rows for name in row.bias))
    figures = [*FIGURES, *SPREADS] if plan.figures else []
    simulated = "yes" if progress.began and progress.began.simulated else "no"
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
        writer = csv.writer(text)
        writer.writerow(
            [
                *("wafer", "column", "row", "subsite", "status"),
                *(inert(f"bias_{name}") for name in biases),
                *figures,
                *("drift", "landings", "calibration", "time_utc", "simulated", "file", "remarks"),
            ]
        )
        for outcome in outcomes(plan, progress):
            site = outcome.measured
            for row in outcome.rows:
                cells = [
                    *(plan.wafer, *outcome.die, outcome.subsite, row.status.value),
                    *map(row.bias.get, biases),
                    *map(row.figures.get, figures),
                    outcome.check and outcome.check.drift,
                    *((site.landings, site.calibration, site.time) if site else [None] * 3),
                    *(simulated, row.file, " ".join([row.reason, *row.notes]).strip()),
                ]
                writer.writerow(inert(c) if c and isinstance(c, str) else c for c in cells)
        text.detach()

"""Where a wafer's files lie. Corrected data reaches `data` only once nothing speaks against it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from vnacal.errors import InputError
from vnacal.files.atomic import patiently
from vnacal.files.networks import write_network
from vnacal.files.record import header, record_of
from vnacal.files.text import read_text
from vnacal.files.touchstone import parse_touchstone
from vnacal.findings import Finding, option
from vnacal.wafer.progress import Checked, Measured

GOOD, UNCHECKED, SUSPECT = "data", "unchecked", "suspect"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.progress = path / "progress.jsonl"
        self.csv = path / "results.csv"
        self.report = path / "report.html"

    def calibration(self, number: int) -> Path:
        return self.path / f"calibration-{number}.cal"

    def raw(self, name: str) -> Path:
        return self.path / "raw" / Path(name).name

    def unchecked(self, name: str) -> Path:
        return self.path / UNCHECKED / Path(name).name

    def existing_results(self) -> list[Path]:
        """What a new run would write over."""
        others = (self.path / name for name in (GOOD, UNCHECKED, SUSPECT))
        return [p for p in (self.csv, self.report, self.calibration(1), *others) if p.exists()]

    @contextmanager
    def reserved(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock", blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another vnacal is measuring into {self.path}. Wait for it to finish, or name "
                f"another folder with {option('out')}"
            ) from None
        try:
            yield
        finally:
            lock.release()

    def sort(self, decided: Iterable[tuple[Measured, Checked | None]]) -> None:
        """Moves what has been decided on out of `unchecked`. It may be done twice."""
        for site, check in decided:
            reason = distrust(site, check)
            for sweep in site.sweeps:
                name = Path(sweep.file).name
                waiting = self.unchecked(name)
                if check is None or not waiting.exists():
                    continue
                if reason:
                    _write_as_suspect(waiting, self.path / SUSPECT / name, reason, check)
                    patiently(waiting.unlink)
                else:
                    (self.path / GOOD).mkdir(exist_ok=True)
                    patiently(partial(waiting.replace, self.path / GOOD / name))


def _write_as_suspect(source: Path, path: Path, reason: str, check: Checked) -> None:
    network = parse_touchstone(read_text(source), source)
    record = record_of(network.comments)
    if not check.passed:
        cal_id = next(iter(record.calibrations), None)
        values = {"calibration": cal_id, "drift": check.drift, "limit": check.limit}
        doubt = Finding("drift-check-failed", _drifted(check), (check.standard,), values=values)
        record = replace(record, doubts=(*record.doubts, doubt))
    warning = " ".join(f"WARNING: {reason}".split())
    network.comments = header([warning, *network.comments.splitlines()], record)
    write_network(network, path, overwrite=True)


def distrust(site: Measured, check: Checked | None) -> str:
    """Why a site's data cannot be relied on; empty if it can."""
    reasons = [site.doubt] if site.doubt else []
    if check is None:
        reasons.append("No drift check has followed it yet.")
    elif not check.passed:
        reasons.append(_drifted(check))
    return " ".join(reasons)


def _drifted(check: Checked) -> str:
    return (
        f"At the next drift check '{check.standard}' had changed by {check.drift:.3f}, "
        f"past the limit of {check.limit:g}."
    )

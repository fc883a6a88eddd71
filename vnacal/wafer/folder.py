"""Where a wafer's files lie. Corrected data reaches `data` only once nothing speaks against it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from vnacal.errors import InputError
from vnacal.files.atomic import patiently, replacing
from vnacal.findings import option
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
                    with replacing(self.path / SUSPECT / name) as file:
                        words = " ".join(reason.split()).encode("ascii", "replace")
                        file.write(b"! WARNING: %s\n%s" % (words, waiting.read_bytes()))
                    patiently(waiting.unlink)
                else:
                    (self.path / GOOD).mkdir(exist_ok=True)
                    patiently(partial(waiting.replace, self.path / GOOD / name))


def distrust(site: Measured, check: Checked | None) -> str:
    """Why a site's data cannot be relied on; empty if it can."""
    reasons = [site.doubt] if site.doubt else []
    if check is None:
        reasons.append("No drift check has followed it yet.")
    elif not check.passed:
        reasons.append(
            f"At the next drift check '{check.standard}' had changed by {check.drift:.3f}, "
            f"past the limit of {check.limit:g}."
        )
    return " ".join(reasons)

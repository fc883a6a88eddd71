"""The drift checks of the open calibration, from the log that `vnacal monitor` keeps too."""

import threading
from datetime import UTC, datetime
from pathlib import Path

from vnacal.assurance import drift_log
from vnacal.assurance.drift_log import LoggedCheck
from vnacal.calibration import Calibration
from vnacal.calibration.verdicts import Drift
from vnacal.errors import InputError
from vnacal.page.screen import Json

_MOST_LISTED = 50


class DriftHistory:
    """Any thread may ask. The log is read again whenever it has changed."""

    def __init__(self, cal: Calibration, cal_path: Path) -> None:
        self._cal, self.log = cal, drift_log.log_beside(cal_path)
        self._lock = threading.Lock()
        self._seen: object = None
        self._checks: list[LoggedCheck] = []
        self._deciding: LoggedCheck | None = None
        self._unlogged: list[LoggedCheck] = []
        self._unreadable = False

    def add_unlogged(self, result: Drift) -> None:
        """A result that the log will not take still counts while the calibration is open."""
        self._unlogged.append(LoggedCheck.of(result))

    def largest(self) -> float | None:
        """What an uncertainty counts, unless the operator types another drift."""
        return drift_log.logged_drift(self._cal, self.log)

    def standing(self) -> Json | None:
        """What the checks so far come to; None if there is none."""
        self._refresh()
        check = self._deciding
        if self._unreadable and (check is None or check.passed):
            reason = (
                f"{self.log.name} cannot be read as a drift log, so earlier checks are not known. "
                "Repair that file, or move it away to start a new log."
            )
            return {"level": "warn", "headline": "Drift log unreadable", "reason": reason}
        if check is None:
            return None
        headline, reason = check.verdict()
        return {
            "level": "good" if check.passed else "bad",
            "headline": headline,
            "reason": reason,
            "drift": check.drift,
            "limit": check.limit,
            "age_s": (datetime.now(UTC) - check.time).total_seconds(),
        }

    def rows(self) -> list[Json]:
        """Newest first."""
        self._refresh()
        return [
            {
                "time": f"{check.time.astimezone():%Y-%m-%d %H:%M:%S}",
                "age_s": check.age_s,
                "reference": check.reference,
                "drift": check.drift,
                "limit": check.limit,
                "passed": check.passed,
            }
            for check in reversed(self._checks[-_MOST_LISTED:])
        ]

    def _refresh(self) -> None:
        try:
            status = self.log.stat()
            stamp = status.st_mtime_ns, status.st_size
        except OSError:
            stamp = 0, 0
        with self._lock:
            now = stamp, len(self._unlogged)
            if self._seen == now:
                return
            try:
                logged, self._unreadable = drift_log.read_checks(self._cal, self.log), False
            except (InputError, OSError):
                logged, self._unreadable = [], True
            # The log has whole seconds, and so has `LoggedCheck.of`.
            self._checks = sorted(self._unlogged + logged, key=lambda check: check.time)
            self._deciding, self._seen = drift_log.deciding_check(self._checks), now

"""The drift checks of the open calibration, as the page shows them."""

from datetime import UTC, datetime

from vnacal.calibration import Calibration
from vnacal.calibration.drift_log import deciding_check
from vnacal.page.screen import Json

_MOST_LISTED = 50


def log_name(cal: Calibration) -> str:
    log = cal.drift_history.log
    return log.name if log else ""


def standing(cal: Calibration) -> Json | None:
    """What the checks so far come to; None if there is none."""
    checks, readable = cal.drift_history.checks(cal.id)
    check = deciding_check(checks)
    if not readable and (check is None or check.passed):
        reason = (
            f"{log_name(cal)} cannot be read as a drift log, so earlier checks are not known. "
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


def rows(cal: Calibration) -> list[Json]:
    """Newest first."""
    checks, _ = cal.drift_history.checks(cal.id)
    return [
        {
            "time": f"{check.time.astimezone():%Y-%m-%d %H:%M:%S}",
            "age_s": check.age_s,
            "reference": check.reference,
            "drift": check.drift,
            "limit": check.limit,
            "passed": check.passed,
        }
        for check in reversed(checks[-_MOST_LISTED:])
    ]

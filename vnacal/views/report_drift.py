"""The drift checks in a calibration's report."""

from pathlib import Path

from vnacal.assurance.drift_log import LoggedCheck, deciding_check, read_checks
from vnacal.calibration import Calibration
from vnacal.errors import InputError
from vnacal.views import markup

_MOST_LISTED = 20


def drift_parts(cal: Calibration, log: Path) -> tuple[list[str], list[str]]:
    """Any warning for the top of the report, and any section that lists the checks."""
    try:
        checks = read_checks(cal, log)
    except (InputError, OSError):
        unread = f"{log.name} cannot be read as a drift log, so its checks are left out."
        return [markup.box("warn", "Drift log unreadable", [unread])], []
    if (deciding := deciding_check(checks)) is None:
        return [], []
    headline, reason = deciding.verdict()
    when = deciding.time.strftime(markup.TIME)
    warning = [] if deciding.passed else [markup.box("bad", headline, [f"{when}: {reason}"])]
    failed, listed = sum(not check.passed for check in checks), checks[-_MOST_LISTED:]
    count = f"Checks: {len(checks)}. Failed: {failed}."
    if len(listed) < len(checks):
        count += f" The latest {len(listed)} are listed."
    table = markup.table(map(_row, listed))
    return warning, [markup.section("Drift", markup.text("p", count, "soft"), table)]


def _row(check: LoggedCheck) -> tuple[str, str]:
    result = f"{check.drift:.4f}, limit {check.limit:g}: {'pass' if check.passed else 'FAIL'}"
    return f"{check.time:%Y-%m-%d %H:%M} UTC", f"'{check.reference}' changed by {result}"

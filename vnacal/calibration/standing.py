"""What speaks against a calibration since it was solved: failed verifications and drift checks.

Each finding names the calibration in its values, as a file that records it may rest on several.
"""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from vnacal.calibration.contents import Contents
from vnacal.calibration.drift_log import LoggedCheck, deciding_check
from vnacal.calibration.verdicts import latest_results
from vnacal.files.record import record_of, time_of
from vnacal.findings import Finding

_SUBJECT = "the calibration"
# Of its own findings, those that make every result wrong if they are true. Most are stops that
# somebody has overruled. The others would only be noise in each command that reads a file.
SPOILING = frozenset(
    [
        "dead-port",
        "no-reflection",
        "no-transmission",
        "one-port-transmits",
        "open-short-swapped",
        "reflects-alike",
        "reflects-do-not-fit",
        "same-reading",
        "switch-terms-applied-twice",
        "switch-terms-needed",
        "switch-terms-swapped",
        "thru-not-reciprocal",
        "thru-reflects",
    ]
)
CODES = SPOILING | {"verification-failed", "drift-check-failed", "not-a-drift-log"}


def cautions(cal: Contents) -> list[Finding]:
    """All that whoever uses a calibration must be told, to follow the name of its file."""
    own = (_about(cal, each) if each.code in SPOILING else each for each in cal.findings)
    return [*own, *failures(cal, "it")]


def _about(cal: Contents, finding: Finding, lead: str = "") -> Finding:
    values = {**finding.values, "calibration": cal.id}
    return replace(finding, words=lead + finding.words, values=values)


def failures(
    cal: Contents, subject: str = _SUBJECT, measured: datetime | None = None
) -> list[Finding]:
    checks, readable = cal.drift_history.checks(cal.id)
    found = [*failed_verifications(cal, subject), *_drift_failure(cal, checks, subject, measured)]
    if not readable and (log := cal.drift_history.log):
        found.append(_unreadable_log(cal, log, subject))
    return found


def _unreadable_log(cal: Contents, log: Path, subject: str) -> Finding:
    words = (
        f"{subject} may have failed a drift check, since {log.name} cannot be read as a drift "
        "log. Repair that file, or move it away to start a new log"
    )
    return Finding("not-a-drift-log", words, values={"calibration": cal.id})


def failed_verifications(cal: Contents, subject: str = _SUBJECT) -> list[Finding]:
    records = cal.verifications
    failed = dict.fromkeys(
        records[run]["device"]
        for run, part in latest_results(records)
        if not records[run]["deviations"][part]["passed"]
    )
    return [
        Finding(
            "verification-failed",
            f"{subject} failed its verification with '{name}'",
            (name,),
            values={"calibration": cal.id},
        )
        for name in failed
    ]


def failed_drift(cal: Contents) -> list[Finding]:
    checks, _ = cal.drift_history.checks(cal.id)
    return _drift_failure(cal, checks, _SUBJECT, None)


def _drift_failure(
    cal: Contents, checks: list[LoggedCheck], subject: str, measured: datetime | None
) -> list[Finding]:
    """A failure that stands. It spares a sweep that a good check followed before the failure."""
    failure = deciding_check(checks)
    if failure is None or failure.passed:
        return []
    if measured and any(
        check.passed and check.reference == failure.reference
        for check in checks
        if measured <= check.time <= failure.time  # in whole seconds, in which nothing drifts
    ):
        return []
    words = (
        f"{subject} failed its drift check of {failure.time:%Y-%m-%d %H:%M} UTC: "
        f"'{failure.reference}' had changed by {failure.drift:.4f}, and the limit is "
        f"{failure.limit:g}"
    )
    values = {"calibration": cal.id, "drift": failure.drift, "limit": failure.limit}
    return [Finding("drift-check-failed", words, (failure.reference,), values=values)]


def doubts_about(cal: Contents, comments: str | None) -> list[Finding]:
    """Of the result of correcting a sweep. Those about a calibration that is not used lapse."""
    raw = record_of(comments)
    used = (None, cal.id, *raw.calibrations)
    kept = [doubt for doubt in raw.doubts if doubt.values.get("calibration") in used]
    of_first_tier = [each for each in cal.findings if "calibration" in each.values]
    lead = f"{_SUBJECT} has a warning: "
    own = [_about(cal, each, lead) for each in cal.findings if each.code in SPOILING]
    now = [*of_first_tier, *own, *failures(cal, measured=time_of(comments))]
    return [*kept, *(new for new in now if not any(_same(new, old) for old in kept))]


def _same(one: Finding, other: Finding) -> bool:
    return one.repeats(other) and one.values["calibration"] == other.values.get("calibration")

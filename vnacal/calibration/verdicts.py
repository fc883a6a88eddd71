"""The results of verifying a calibration and of checking its drift."""

from collections.abc import Mapping, Sequence
from contextvars import Context
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from vnacal.calibration.exclusions import SWAP, Sensitivity, listed
from vnacal.engine.checks.deviation import Deviation
from vnacal.errors import InputError
from vnacal.findings import Finding, stored_findings

Evidence = Literal["independent", "repeatability", "consistency", "sign"]

_RECORD_FORMAT = 1
_MEANINGS = {
    "independent": "accuracy, against a device that was not used to make this calibration",
    "repeatability": "repeatability only, not accuracy: the calibration is its own reference",
    "consistency": "consistency only, not accuracy: the device's true response was not given",
    "sign": (
        "the sign of reflections only (a swapped open and short), not accuracy: a bare port's "
        "reflection is known only roughly"
    ),
}


@dataclass(frozen=True, eq=False)
class Verdict:
    device: str
    calibration_id: str
    created: datetime  # UTC
    deviations: tuple[Deviation, ...]
    findings: tuple[Finding, ...]

    def __bool__(self) -> bool:
        return self.passed

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    @property
    def passed(self) -> bool:
        return all(deviation.passed for deviation in self.deviations)

    @property
    def worst(self) -> Deviation:
        """The deviation with the least margin."""
        return min(self.deviations, key=lambda deviation: deviation.margin)

    def summary(self) -> dict[str, Any]:
        """JSON values, without the traces."""
        return {
            "passed": self.passed,
            "device": self.device,
            "calibration_id": self.calibration_id,
            "created": self.created.isoformat(),
            "worst": self.worst.worst,
            "worst_hz": self.worst.worst_hz,
            "margin": self.worst.margin,
            "deviations": [deviation.summary() for deviation in self.deviations],
            "notes": list(self.notes),
            "findings": [finding.summary() for finding in self.findings],
        }

    def _details(self, more: Sequence[tuple[str, str]] = ()) -> list[tuple[str, str]]:
        rows = [(deviation.name, deviation.describe()) for deviation in self.deviations]
        return [*rows, *more, *(("Note", note) for note in self.notes)]


@dataclass(frozen=True, eq=False)
class Verification(Verdict):
    evidence: Evidence  # what a pass shows
    sensitivities: tuple[Sensitivity, ...] = ()  # none unless the device's response is known
    swap_excluded_before: bool = False  # by the calibration's own readings

    @property
    def ports(self) -> tuple[int, ...]:
        names = {deviation.name for deviation in self.deviations}
        return tuple(port for port in (1, 2) if f"S{port}{port}" in names)

    @property
    def excluded(self) -> list[Sensitivity]:
        """The faults with which this device would have failed. A failure excludes nothing."""
        return [each for each in self.sensitivities if self.passed and each.shows(self.ports)]

    @property
    def not_excluded(self) -> list[Sensitivity]:
        return [each for each in self.sensitivities if each not in self.excluded]

    @property
    def excluded_before(self) -> list[Sensitivity]:
        """Those that this device could not show, but the calibration's own readings did."""
        return [e for e in self.not_excluded if e.fault == SWAP and self.swap_excluded_before]

    def describe(self) -> list[tuple[str, str]]:
        caveat = "" if self.evidence == "independent" else f" ({self.evidence} only)"
        return [
            ("Verdict", f"PASS{caveat}" if self.passed else "FAIL"),
            ("Device", self.device),
            ("Tests", _MEANINGS[self.evidence]),
            *self._details(self._exclusions() if self.passed else ()),
        ]

    def _exclusions(self) -> list[tuple[str, str]]:
        where = f"on port {self.ports[0]}: " if len(self.ports) == 1 else ""
        settled = self.excluded_before
        groups = [
            ("Rules out", where, self.excluded),
            ("Cannot show", "", [each for each in self.not_excluded if each not in settled]),
            ("Ruled out before", "by the calibration's own readings: ", settled),
        ]
        return [(label, lead + listed(some, self.ports)) for label, lead, some in groups if some]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "evidence": self.evidence,
            "ports": list(self.ports),
            "excludes": {each.fault: each.least_shown(self.ports) for each in self.excluded},
            "does_not_exclude": [each.fault for each in self.not_excluded],
            "excluded_before": [each.fault for each in self.excluded_before],
        }

    def to_record(self) -> dict[str, Any]:
        """What `Calibration.verifications` keeps: the summary, with each error's trace."""
        deviations = [deviation.to_record() for deviation in self.deviations]
        return {
            "format": _RECORD_FORMAT,
            **self.summary(),
            "deviations": deviations,
            # In an empty context no front end names the options, so all store the same words.
            "notes": Context().run(lambda: list(self.notes)),
            "findings": [finding.to_record() for finding in self.findings],
            "sensitivities": [each.to_record() for each in self.sensitivities],
            "swap_excluded_before": self.swap_excluded_before,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Verification":
        try:
            if record["format"] > _RECORD_FORMAT:
                raise ValueError("it needs a newer vnacal")
            if record["evidence"] not in _MEANINGS or not record["deviations"]:
                raise ValueError("it is damaged")
            return cls(
                str(record["device"]),
                str(record["calibration_id"]),
                datetime.fromisoformat(record["created"]),
                tuple(Deviation.from_record(each) for each in record["deviations"]),
                stored_findings(record.get("findings"), record["notes"]),
                record["evidence"],
                Sensitivity.from_records(record.get("sensitivities", ())),
                bool(record.get("swap_excluded_before")),
            )
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"a stored verification cannot be read: {cause}") from error


def worded_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """A stored verification for JSON output, with its options named as this front end does."""
    if record.get("format") != _RECORD_FORMAT or "findings" not in record:
        return dict(record)
    summary = Verification.from_record(record).summary()
    return {**record, "notes": summary["notes"], "findings": summary["findings"]}


def latest_results(records: Sequence[Mapping[str, Any]]) -> list[tuple[int, int]]:
    """The stored results that count, each as the index of its record and of its deviation.

    Measuring a device again replaces the earlier result, but only for what it measures again.
    """
    latest = {
        (record["device"], deviation["name"]): (run, part)
        for run, record in enumerate(records)
        for part, deviation in enumerate(record["deviations"])
    }
    return list(latest.values())


@dataclass(frozen=True, eq=False)
class Drift(Verdict):
    age_s: float  # of the calibration

    def describe(self) -> list[tuple[str, str]]:
        hours, minutes = divmod(max(0, round(self.age_s / 60)), 60)
        return [
            ("Drift", "within the limit" if self.passed else "PAST THE LIMIT: calibrate again"),
            ("Reference", self.device),
            ("Calibrated", f"{hours} h {minutes} min ago"),
            *self._details(),
        ]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"age_s": self.age_s}

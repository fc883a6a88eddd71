"""How far a calibration can be trusted, and which device would add most to that."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from vnacal.assurance.faults import Faults
from vnacal.assurance.reference_devices import AIR, from_kit, is_air, offers_air
from vnacal.assurance.verification import limits_for, verification_standards
from vnacal.calibration import Calibration
from vnacal.calibration.drift_log import deciding_check
from vnacal.calibration.exclusions import SWAP, Sensitivity, combined, listed
from vnacal.calibration.standing import failed_drift
from vnacal.calibration.verdicts import Verification, latest_results
from vnacal.engine.checks.deviation import Deviation, NormalisedError
from vnacal.engine.numerics.bands import describe_bands
from vnacal.findings import Finding, option, worded

Level = Literal["good", "warn", "bad"]

# The share of the band at either end that a verification may leave out.
_BAND_SLACK = 0.02
_REPLACED = Finding("verification-replaced", "the device was measured again, and only that counts")


@dataclass(frozen=True)
class VerificationStatus:
    level: Level
    headline: str
    reason: str
    not_excluded: tuple[str, ...] = ()  # the faults that the passed devices could not have shown
    next_device: str | None = None  # the kit's standard, or "air", that would add most
    findings: tuple[Finding, ...] = ()  # what `reason` says against it

    def summary(self) -> dict[str, Any]:
        return vars(self) | {"findings": [finding.summary() for finding in self.findings]}


def verifications(cal: Calibration) -> list[Verification]:
    """Oldest first. One that the status no longer counts says so."""
    every = [_completed(cal, Verification.from_record(record)) for record in cal.verifications]
    counted = {run for run, _ in latest_results(cal.verifications)}
    return [
        one if run in counted else replace(one, findings=(_REPLACED, *one.findings))
        for run, one in enumerate(every)
    ]


def _completed(cal: Calibration, one: Verification) -> Verification:
    """The first release did not store what a device could show. Of a kit's, it can be found."""
    if one.sensitivities or one.evidence != "independent" or one.device not in cal.kit.kinds:
        return one
    # A stored trace is thinned to its peaks, so each S-parameter has its own frequencies.
    faults, shown = Faults(cal), list[Sensitivity]()
    for each in one.deviations:
        whole = from_kit(cal, one.device, each.f, one.ports)
        if each.name in whole.traces:
            shown += faults.shown_by(whole, dict.fromkeys(whole.traces, math.inf), (each,))
    return replace(one, sensitivities=tuple(combined(shown)))


def present_status(cal: Calibration) -> VerificationStatus:
    return with_drift(verification_status(cal), cal)


def with_drift(status: VerificationStatus, cal: Calibration) -> VerificationStatus:
    """A failed drift check outranks a verification, which is of the bench as it was then."""
    check = deciding_check(cal.drift_history.checks(cal.id)[0])
    if check is None or check.passed:
        return status
    headline, reason = "Not to be trusted now", ": ".join(check.verdict())
    if status.level == "bad":
        headline, reason = status.headline, f"{reason} {status.reason}"
    findings = (*failed_drift(cal), *status.findings)
    return replace(status, level="bad", headline=headline, reason=reason, findings=findings)


def verification_status(cal: Calibration) -> VerificationStatus:
    """ "Verified" takes known devices that were no standards, and could have shown each fault."""
    every = verifications(cal)
    counted = latest_results(cal.verifications)
    latest = [(every[run], every[run].deviations[part]) for run, part in counted]
    failed = [(one, each) for one, each in latest if not each.passed]
    if failed:
        one, worst = min(failed, key=lambda pair: pair[1].margin)
        reason = f"{worst.name} of '{one.device}' is past its limit: {worst.describe()}."
        failure = Finding("verification-failed", reason, (one.device,), values=worst.summary())
        return VerificationStatus("bad", "Failed verification", reason, findings=(failure,))

    history = []
    if any(not one.passed for one in every):
        history.append(Finding("failed-before", "An earlier attempt failed."))
    afterwords = [each.text for each in history]
    count = len(cal.findings)
    if count:
        afterwords.append(f"Read the {count} warnings." if count > 1 else "Read the warning.")
    evidence = [(one, each) for one, each in latest if one.evidence == "independent"]
    if not evidence:
        reason = "No known device has been measured with it, so its accuracy is untested."
        if every:
            kinds = sorted({one.evidence for one in every})
            shown = " and ".join("the sign of reflections" if k == "sign" else k for k in kinds)
            reason = f"The checks that it passed show {shown} only, not accuracy."
        findings = (Finding("not-verified", reason), *history)
        device = _next_device(cal, every, None, _parameters(cal))
        reason = " ".join([reason, *afterwords, _advice(cal, device)])
        return VerificationStatus("warn", "Not verified", reason, (), device, findings)

    devices = " and ".join(dict.fromkeys(f"'{one.device}'" for one, _ in evidence))
    nearest = min((each for _, each in evidence), key=lambda each: each.margin)
    kind = "a normalised error" if isinstance(nearest, NormalisedError) else "an error"
    reason = (
        f"Measured {devices} within the limits; nearest to its limit is {nearest.name}, with "
        f"{kind} of {nearest.worst:.4f} against {nearest.limit:g}."
    )
    lacks = _gaps(cal, [(each.name, each.f[0], each.f[-1]) for _, each in evidence])
    untested = [name for gap in lacks for name in gap.values["parameters"]]
    recorded = any(one.sensitivities for one, _ in evidence)
    left = _open_faults(cal, latest) if recorded else None
    faults = tuple(each.fault for each in left or ())
    if left is None:
        words = (
            "An earlier vnacal stored this verification without recording which faults it excludes."
        )
        lacks.append(Finding("faults-not-excluded", words))
    else:
        lacks += _not_excluded(cal, left)
    headline = "Partly verified" if lacks else "Verified"
    if cal.findings:
        headline += ", with warnings"
    level: Level = "warn" if lacks or afterwords else "good"
    if any(one.findings for one, _ in evidence):
        afterwords.append("See the verification's notes.")
    device, sentences = None, [reason, *(each.text for each in lacks)]
    if lacks:
        device = _next_device(cal, every, left, untested)
        sentences.append(_advice(cal, device))
    reason = " ".join([*sentences, *afterwords])
    return VerificationStatus(level, headline, reason, faults, device, (*lacks, *history))


def _open_faults(
    cal: Calibration, latest: list[tuple[Verification, Deviation]]
) -> list[Sensitivity]:
    together = combined(
        replace(each, ratios={deviation.name: each.ratios.get(deviation.name, 0.0)})
        for one, deviation in latest
        for each in one.sensitivities
    )
    settled = {SWAP} if cal.figures.get("swap_excluded") else set()
    return [each for each in together if each.fault not in settled and not each.shows(cal.ports)]


def _not_excluded(cal: Calibration, left: list[Sensitivity]) -> list[Finding]:
    """A fault that a device has excluded on one port is open only on the other."""
    found = []
    for port in (None, *cal.ports):
        if some := [each for each in left if each.port_left(cal.ports) == port]:
            where, ports = (f" on port {port}", (port,)) if port else ("", cal.ports)
            words = f"Not excluded{where}: {listed(some, ports)}."
            values = {"faults": [each.fault for each in some]}
            found.append(Finding("faults-not-excluded", words, port=port, values=values))
    return found


def _parameters(cal: Calibration) -> list[str]:
    if cal.one_path:
        return ["S11", "S21"]
    return [f"S{row}{column}" for column in cal.ports for row in cal.ports]


def _gaps(cal: Calibration, tested: list[tuple[str, float, float]]) -> list[Finding]:
    slack = _BAND_SLACK * (cal.f[-1] - cal.f[0])
    gaps: dict[str, list[str]] = {}  # the S-parameters, by what they lack
    for name in _parameters(cal):
        spans = sorted((low, high) for its_name, low, high in tested if its_name == name)
        reached = cal.f[0]
        for low, high in spans:
            if low <= reached + slack:
                reached = max(reached, high)
        if not spans:
            gaps.setdefault("Not tested", []).append(name)
        elif reached < cal.f[-1] - slack:
            gaps.setdefault(f"Tested at {describe_bands(spans)} only", []).append(name)
    return [
        Finding("not-tested", f"{gap}: {', '.join(names)}.", values={"parameters": names})
        for gap, names in gaps.items()
    ]


def _next_device(
    cal: Calibration,
    done: Sequence[Verification],
    open_faults: Sequence[Sensitivity] | None,
    untested: Collection[str],
) -> str | None:
    """A kit standard's name or AIR; None if neither would add anything.

    `open_faults` are those not yet excluded, None for all; `untested` names S-parameters.
    """
    names = [name for name in verification_standards(cal) if not _is_spent(cal, name, done)]
    shown = {each.fault: each.ratios for each in open_faults or ()}
    faults = Faults(cal) if names else None

    def gain(name: str) -> int:
        assert faults is not None
        own = cal.kit.ports.get(name)
        ports = (own,) if own else cal.ports
        truth = from_kit(cal, name, cal.f, ports)
        limits = _limits(cal, name)
        news = [
            each
            for each in faults.shown_by(truth, limits)
            if open_faults is None or each.fault in shown
            if each.shows(ports)
            if not Sensitivity(each.fault, shown.get(each.fault, {})).shows(ports)
        ]
        return len(news) + len(truth.traces.keys() & set(untested))

    gains = {name: gain(name) for name in names}
    if any(gains.values()):
        return max(gains, key=gains.__getitem__)
    return AIR if SWAP in shown and offers_air(cal) else None


def _advice(cal: Calibration, device: str | None) -> str:
    if device is not None:
        what = (
            "the probes lifted or the ports bare"
            if is_air(cal, device)
            else f"the kit's '{device}'"
        )
        return worded(f"Next, verify with {what} ({option('expected', device)}).")
    wanted = "an offset short and a mismatch"
    if cal.nports == 2:
        wanted = "a verification kit's stepped line"
    return worded(
        f"Next, verify with a device whose S-parameters are known, such as {wanted}. Choose "
        f"their file with {option('expected')}."
    )


def _limits(cal: Calibration, name: str) -> dict[str, float]:
    reflection, transmission = limits_for(cal, name)
    return {"S11": reflection, "S22": reflection, "S21": transmission, "S12": transmission}


def _is_spent(cal: Calibration, name: str, done: Sequence[Verification]) -> bool:
    """Whether it has passed on every port already, at limits no wider than its usual ones."""
    limits, own = _limits(cal, name), cal.kit.ports.get(name)
    passed = {
        each.name
        for one in done
        if one.device == name and one.evidence == "independent"
        for each in one.deviations
        if each.limit <= limits[each.name]
    }
    return all(f"S{port}{port}" in passed for port in ((own,) if own else cal.ports))

"""How far a calibration can be trusted, in the words of the terminal, the report and the page."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from vnacal.assurance.faults import Faults
from vnacal.assurance.next_device import advice, next_device
from vnacal.assurance.reference_devices import from_kit
from vnacal.calibration import Calibration
from vnacal.calibration.exclusions import SWAP, Sensitivity, combined, listed
from vnacal.calibration.verdicts import Verification, latest_results
from vnacal.engine.checks.deviation import Deviation, NormalisedError
from vnacal.engine.numerics.bands import describe_bands

Level = Literal["good", "warn", "bad"]

# The share of the band at either end that a verification may leave out.
_BAND_SLACK = 0.02


@dataclass(frozen=True)
class VerificationStatus:
    level: Level
    headline: str
    reason: str
    not_excluded: tuple[str, ...] = ()  # the faults that the passed devices could not have shown
    next_device: str | None = None  # the kit's standard, or "air", that would add most


def verifications(cal: Calibration) -> list[Verification]:
    """Oldest first."""
    return [_completed(cal, Verification.from_record(record)) for record in cal.verifications]


def _completed(cal: Calibration, one: Verification) -> Verification:
    """The first release did not store what a device could show. Of a kit's, it can be found."""
    if one.sensitivities or one.evidence != "independent" or one.device not in cal.kit.kinds:
        return one
    # A stored trace is thinned to its peaks, so each S-parameter has its own frequencies.
    faults = Faults(cal)
    shown = (
        sensitivity
        for each in one.deviations
        for whole in [from_kit(cal, one.device, each.f, one.ports)]
        if each.name in whole.traces
        for sensitivity in faults.shown_by(whole, dict.fromkeys(whole.traces, math.inf), (each,))
    )
    return replace(one, sensitivities=tuple(combined(shown)))


def verification_status(cal: Calibration) -> VerificationStatus:
    """ "Verified" takes known devices that were no standards, and could have shown each fault."""
    every = verifications(cal)
    counted = latest_results(cal.verifications)
    latest = [(every[run], every[run].deviations[part]) for run, part in counted]
    if failed := [(one, each) for one, each in latest if not each.passed]:
        one, worst = min(failed, key=lambda pair: pair[1].margin)
        reason = f"{worst.name} of '{one.device}' is past its limit: {worst.describe()}."
        return VerificationStatus("bad", "Failed verification", reason.replace(": FAIL.", "."))

    afterwords = []
    if any(not one.passed for one in every):
        afterwords.append("An earlier attempt failed.")
    if count := len(cal.warnings):
        afterwords.append(f"Read the {count} warnings." if count > 1 else "Read the warning.")
    evidence = [(one, each) for one, each in latest if one.evidence == "independent"]
    if not evidence:
        reason = "No known device has been measured with it, so its accuracy is untested."
        if every:
            shown = " and ".join(sorted({one.evidence for one in every}))
            shown = shown.replace("sign", "the sign of reflections")
            reason = f"The checks that it passed show {shown} only, not accuracy."
        device = next_device(cal, every, None, _parameters(cal))
        reason = " ".join([reason, *afterwords, advice(cal, device)])
        return VerificationStatus("warn", "Not verified", reason, next_device=device)

    devices = " and ".join(dict.fromkeys(f"'{one.device}'" for one, _ in evidence))
    nearest = min((each for _, each in evidence), key=lambda each: each.margin)
    kind = "a normalised error" if isinstance(nearest, NormalisedError) else "an error"
    reason = (
        f"Measured {devices} within the limits; nearest to its limit is {nearest.name}, with "
        f"{kind} of {nearest.worst:.4f} against {nearest.limit:g}."
    )
    gaps = _gaps(cal, [(each.name, each.f[0], each.f[-1]) for _, each in evidence])
    lacks = [f"{gap}: {', '.join(names)}." for gap, names in gaps.items()]
    left = None
    if any(one.sensitivities for one, _ in evidence):
        left = _open_faults(cal, latest)
        lacks += [f"Not excluded: {listed(left, cal.ports)}."] if left else []
    else:
        lacks.append(
            "An earlier vnacal stored this verification without recording which faults it excludes."
        )
    headline = "Partly verified" if lacks else "Verified"
    if cal.warnings:
        headline += ", with warnings"
    level: Level = "warn" if lacks or afterwords else "good"
    if any(one.notes for one, _ in evidence):
        afterwords.append("See the verification's notes.")
    device = None
    if lacks:
        device = next_device(cal, every, left, [name for some in gaps.values() for name in some])
        lacks.append(advice(cal, device))
    reason = " ".join([reason, *lacks, *afterwords])
    return VerificationStatus(level, headline, reason, tuple(e.fault for e in left or ()), device)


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


def _parameters(cal: Calibration) -> list[str]:
    if cal.one_path:
        return ["S11", "S21"]
    return [f"S{row}{column}" for column in cal.ports for row in cal.ports]


def _gaps(cal: Calibration, tested: list[tuple[str, float, float]]) -> dict[str, list[str]]:
    slack = _BAND_SLACK * (cal.f[-1] - cal.f[0])
    gaps: dict[str, list[str]] = {}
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
    return gaps

"""What was removed from a measurement before, and the header that says what is removed now."""

from collections.abc import Sequence
from dataclasses import replace

from vnacal.calibration.uncertainty.writing import LACKS
from vnacal.devices.parts import Parts
from vnacal.errors import InputError
from vnacal.files.record import Removal, Z0Label, header, record_of
from vnacal.findings import Finding


def check_earlier(earlier: list[Removal], steps: list[Removal], parts: Parts) -> list[Finding]:
    """Fixtures may lie within one another, but nothing is there twice, and pads only once."""
    for done in earlier:
        if done in steps or (done.part == "pads" and parts.dummies):
            raise InputError(
                f"it was de-embedded before: vnacal removed {done}. Doing so again would give "
                "a wrong result; use it as it is, or start from the file that it was made from",
                code="de-embedded-before",
            )
    for role, dummy in parts.dummies.items():
        theirs = record_of(dummy.comments).removed
        if theirs != earlier:
            raise InputError(
                f"{parts.titles[role]} is not at the measurement's planes: vnacal removed"
                f" {_listed(theirs)} from it, and {_listed(earlier)} from the measurement."
                " Start from both as they were measured",
                code="dummy-at-other-planes",
                standards=(role,),
            )
    if not earlier:
        return []
    words = (
        f"it was de-embedded before: vnacal removed {_listed(earlier)}. The result "
        "is right only if what is removed now lies nearer to the device"
    )
    return [Finding("de-embedded-before", words)]


def header_after(
    comments: str | None, steps: list[Removal], notes: Sequence[str], label: Z0Label | None
) -> str:
    """What was removed comes first, in order. An uncertainty does not outlast it."""
    record = record_of(comments)
    removals = (*record.removals, *(replace(step, array=record.array) for step in steps))
    lines = []
    for step in removals:
        where = f" in array {step.array}" if step.array else ""
        lines.append(f"De-embedded by vnacal{where}: removed {step}")
    lines += notes
    older = (line for line in (comments or "").splitlines() if not line.startswith(LACKS))
    lines += [line for line in older if line.strip() not in lines]
    record = replace(record, z0_label=label)
    return header(lines, replace(record, removals=removals, uncertainty_lacks=()))


def _listed(removals: list[Removal]) -> str:
    return "; ".join(map(str, removals)) or "nothing"

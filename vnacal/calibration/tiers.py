"""A measurement may be corrected again by another calibration, but never by the same one.

Such a second tier is right if its standards and its devices were all corrected alike before.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import skrf

from vnacal.calibration.contents import Contents
from vnacal.errors import InputError
from vnacal.files.marks import Mark, doubts_as_raw, mark_of
from vnacal.files.record import record_of, sentences
from vnacal.findings import Finding, warn

# Each standard's name, and what its header says. It is kept only if one is marked as not raw.
Headers = list[dict[str, Any]]

# The sentences of a provenance, which a later tier repeats for the reader.
_PROVENANCE = re.compile(
    r"(?:Corrected by vnacal|Kit:|Reference impedance:|Calibration warning:|The calibration was ).*"
)


def headers_of(standards: Mapping[str, Sequence[skrf.Network]]) -> Headers:
    marks = dict.fromkeys(
        (name, mark_of(each.comments)) for name, sweeps in standards.items() for each in sweeps
    )
    if all(mark is None or mark.holds == "raw data" for _, mark in marks):
        return []
    return [
        {"standard": name, "holds": mark and mark.holds, "source": mark and mark.source}
        | _first_tiers_doubts(standards[name])
        for name, mark in marks
    ]


def _first_tiers_doubts(sweeps: Sequence[skrf.Network]) -> dict[str, Any]:
    doubts = [
        doubt.to_record()
        for record in (record_of(each.comments) for each in sweeps)
        for doubt in record.doubts
        if doubt.values.get("calibration") in record.calibrations
    ]
    return {"doubts": doubts} if doubts else {}


def standards_doubts(headers: Headers) -> list[Finding]:
    """What spoke against the first tier when it corrected the standards."""
    doubts = (Finding.from_record(doubt) for each in headers for doubt in each.get("doubts", ()))
    return [
        replace(doubt, words=f"for this second tier's standards, {doubt.words}")
        for doubt in dict.fromkeys(doubts)
    ]


def _by_mark(headers: Headers) -> dict[Mark | None, list[str]]:
    groups: dict[Mark | None, list[str]] = {}
    for each in headers:
        mark = Mark(each["holds"], each["source"]) if each["holds"] else None
        groups.setdefault(mark, []).append(each["standard"])
    return groups


def unlike_standards(headers: Headers) -> list[Finding]:
    """A warning, unless the standards are all raw or were all corrected alike."""
    groups = _by_mark(headers)
    if not groups or _common_correction(headers):
        return []
    said = "; ".join(
        f"{mark or 'no mark'} for {', '.join(map(repr, names))}" for mark, names in groups.items()
    )
    words = (
        f"the standards' headers do not show one kind of measurement: {said}. The calibration is "
        "wrong unless all are raw, or all were corrected in the same way. Check which files were "
        "given"
    )
    odd_ones = min(groups.values(), key=len)
    return [Finding("standards-treated-unlike", words, tuple(odd_ones))]


def _common_correction(headers: Headers) -> Mark | None:
    marks = list(_by_mark(headers))
    return marks[0] if len(marks) == 1 and marks[0] and marks[0].holds == "corrected data" else None


def first_tier(cal: Contents) -> Mark | None:
    """The mark of a correction that all the standards carried."""
    return _common_correction(cal.figures.get("standards_headers", []))


def device_doubts(cal: Contents, raw: skrf.Network) -> list[Finding]:
    """A warning, if the header shows that `raw` was not treated as the standards were."""
    mark, first = mark_of(raw.comments), first_tier(cal)
    if mark is None or mark == first:
        return []
    if first is not None:
        words = (
            f"the header of {_named(raw)} marks it as {mark}, but this calibration is a second "
            f"tier, whose standards were {first}. The result is wrong unless the device was "
            "corrected as they were"
        )
        return [Finding("first-tier-differs", words, values=mark._asdict())]
    if mark.holds != "corrected data":
        return doubts_as_raw(raw.comments, _named(raw))
    words = (
        f"{_named(raw)} was corrected before: its header marks it as {mark}. The result is right "
        "only if this calibration is a second tier, solved from standards that were corrected in "
        "the same way. Otherwise, give the raw file"
    )
    return [Finding("corrected-before", words, values=mark._asdict())]


def _named(raw: skrf.Network) -> str:
    return f"'{raw.name}'" if raw.name else "the measurement"


def check_tier(raw: skrf.Network, cal: Contents) -> None:
    """Refuses a result of `cal` itself, and warns of what was not treated as its standards."""
    if cal.id in record_of(raw.comments).calibrations:
        raise InputError(
            f"{_named(raw)} was corrected before, with this same calibration ({cal.id}), so it "
            "is a result and not raw data; use it as it is, or correct the raw file instead",
            code="corrected-before",
        )
    for doubt in device_doubts(cal, raw):
        warn(doubt, stacklevel=3)


def earlier_tiers(raw: skrf.Network) -> list[str]:
    """Sentences that say what corrected `raw` before, if anything did."""
    if not record_of(raw.comments).calibrations:
        return []
    found = map(_PROVENANCE.search, sentences(raw.comments))
    return list(dict.fromkeys(f"Earlier tier: {match[0].strip()}" for match in found if match))

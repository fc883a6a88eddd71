"""A measurement may be corrected again by another calibration, but never by the same one.

Such a second tier is right if its standards and its devices were all corrected alike before.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import skrf

from vnacal.calibration.contents import Contents
from vnacal.errors import InputError
from vnacal.files.destinations import CORRECTED_MARK
from vnacal.files.marks import Mark, doubts_as_raw, mark_of
from vnacal.files.users_lines import without_users_lines

# Each standard's name, and what its header says. It is kept only if one is marked as not raw.
FIGURE = "standards_headers"
Headers = list[dict[str, Any]]

# The lines of a calibration's provenance, under whatever a later tier has put before them.
_RECORD = re.compile(
    rf"(?:{CORRECTED_MARK}|Kit:|Reference impedance:|Calibration warning:|The calibration was ).*"
)


def headers_of(standards: Mapping[str, Sequence[skrf.Network]]) -> Headers:
    marks = dict.fromkeys(
        (name, mark_of(each.comments)) for name, sweeps in standards.items() for each in sweeps
    )
    if all(mark is None or mark.holds == "raw data" for _, mark in marks):
        return []
    return [
        {"standard": name, "holds": mark and mark.holds, "source": mark and mark.source}
        for name, mark in marks
    ]


def _by_mark(headers: Headers) -> dict[Mark | None, list[str]]:
    groups: dict[Mark | None, list[str]] = {}
    for each in headers:
        mark = Mark(each["holds"], each["source"]) if each["holds"] else None
        groups.setdefault(mark, []).append(each["standard"])
    return groups


def unlike_standards(headers: Headers) -> list[str]:
    """A warning, unless the standards are all raw or were all corrected alike."""
    groups = _by_mark(headers)
    if not groups or _common_correction(headers):
        return []
    said = "; ".join(
        f"{mark or 'no mark'} for {', '.join(map(repr, names))}" for mark, names in groups.items()
    )
    return [
        f"the standards' headers do not show one kind of measurement: {said}. The calibration is "
        "wrong unless all are raw, or all were corrected in the same way. Check which files were "
        "given"
    ]


def _common_correction(headers: Headers) -> Mark | None:
    marks = list(_by_mark(headers))
    return marks[0] if len(marks) == 1 and marks[0] and marks[0].holds == "corrected data" else None


def first_tier(cal: Contents) -> Mark | None:
    """The mark of a correction that all the standards carried."""
    return _common_correction(cal.figures.get(FIGURE, []))


def device_doubts(cal: Contents, raw: skrf.Network) -> list[str]:
    """A warning, if the header shows that `raw` was not treated as the standards were."""
    mark, first = mark_of(raw.comments), first_tier(cal)
    if mark is None or mark == first:
        return []
    if first is not None:
        return [
            f"the header of {_named(raw)} marks it as {mark}, but this calibration is a second "
            f"tier, whose standards were {first}. The result is wrong unless the device was "
            "corrected as they were"
        ]
    if mark.holds != "corrected data":
        return doubts_as_raw(raw.comments, _named(raw))
    return [
        f"{_named(raw)} was corrected before: its header marks it as {mark}. The result is right "
        "only if this calibration is a second tier, solved from standards that were corrected in "
        "the same way. Otherwise, give the raw file"
    ]


def _named(raw: skrf.Network) -> str:
    return f"'{raw.name}'" if raw.name else "the measurement"


def earlier_tiers(raw: skrf.Network, cal: Contents) -> list[str]:
    """Comment lines that keep the record of what corrected `raw` before, if anything did."""
    comments = without_users_lines(raw.comments)
    if f"{CORRECTED_MARK} with calibration {cal.id}" in comments:
        raise InputError(
            f"{_named(raw)} was corrected before, with this same calibration ({cal.id}), so it "
            "is a result and not raw data; use it as it is, or correct the raw file instead"
        )
    for doubt in device_doubts(cal, raw):
        warnings.warn(doubt, stacklevel=3)
    if CORRECTED_MARK not in comments:
        return []
    found = (_RECORD.search(line) for line in comments.splitlines())
    lines = [match[0].strip() for match in found if match]
    return [f"Earlier tier: {line}" for line in dict.fromkeys(lines)]

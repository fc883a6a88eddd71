"""Whether a network is raw, corrected or the switch terms, by its record or another program's mark.

Another program's mark may be stale, since scripts copy headers. It only ever gives a warning.
"""

import re
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import skrf

from vnacal.errors import InputError, require
from vnacal.files.record import is_forward_only, record_of
from vnacal.findings import Finding, warn

Holds = Literal["raw data", "corrected data", "switch terms"]

NOT_MEASURED = "S12 and S22 were NOT MEASURED, and are written as zero"


class Mark(NamedTuple):
    holds: Holds
    source: str  # whose mark it is; equal for files that were treated alike, as far as they tell

    def __str__(self) -> str:
        return f"{self.holds} ({self.source})"


_OTHER_FILE = "Check that this is the file that you meant"
_WINCAL = r"VAR MeasName=S-Parameters \({}\)"
# Each begins a line, so neither a user's comment nor what a result quotes after "Raw:" is taken.
_MARKS = {
    re.compile(rf"^[ \t]*{line}", re.MULTILINE): mark
    for line, mark in {
        _WINCAL.format("RAW_DATA"): Mark("raw data", "WinCal's RAW_DATA"),
        _WINCAL.format("CALIBRATED_DATA"): Mark("corrected data", "WinCal's CALIBRATED_DATA"),
        _WINCAL.format("SWITCH_GAMMA"): Mark("switch terms", "WinCal's SWITCH_GAMMA"),
        r"Correction: S\d+\(Full \d+ Port": Mark("corrected data", "a PNA's full correction"),
        r"Freq\s.*\bS\d\d:\w+\(ON\)": Mark("corrected data", "an ENA's correction was on"),
        r"Freq(?:[ \t]+S\d\d:\w+\((?:OFF|--)\))+\s*$": Mark(
            "raw data", "an ENA's correction was off"
        ),
    }.items()
}


def mark_of(comments: str | None) -> Mark | None:
    """vnacal's latest correction, which outdates any other mark; else the first that is known."""
    record = record_of(comments)
    if record.calibrations:
        return Mark("corrected data", f"vnacal's calibration {record.calibrations[0]}")
    if record.raw:
        return Mark("raw data", "measured by vnacal")
    return next((mark for line, mark in _MARKS.items() if line.search(comments or "")), None)


def repeat_doubts(comments: str | None, path: object) -> None:
    """Warns of each doubt that a file records. A raw sweep rests on no calibration yet."""
    record = record_of(comments)
    for doubt in record.doubts:
        if not (record.raw and "calibration" in doubt.values):
            warn(about_file(doubt, path), stacklevel=4)


def about_file(doubt: Finding, path: object) -> Finding:
    return replace(
        doubt, words=f"{path}: {doubt.words}", values={**doubt.values, "file": str(path)}
    )


def doubts_as_corrected(comments: str | None, what: str) -> list[Finding]:
    """A warning, if data that should be corrected is marked as something else."""
    mark = mark_of(comments)
    if mark is None or mark.holds == "corrected data":
        return []
    remedy = "Correct it with vnacal apply first" if mark.holds == "raw data" else _OTHER_FILE
    words = f"the header of {what} marks it as {mark}, but corrected data is needed here. {remedy}"
    return [Finding("not-corrected", words, values=mark._asdict())]


def doubts_as_raw(comments: str | None, what: str) -> list[Finding]:
    """A warning, if data that should be raw is marked as something else."""
    mark = mark_of(comments)
    if mark is None or mark.holds == "raw data":
        return []
    words = f"the header of {what} marks it as {mark}, but raw data is needed here. {_OTHER_FILE}"
    return [Finding("not-raw", words, values=mark._asdict())]


def refuse_raw(network: skrf.Network, what: str) -> None:
    if record_of(network.comments).raw:
        raise InputError(
            f"{what} is raw data, as its header says; correct it with vnacal apply",
            code="not-corrected",
        )


def require_corrected(network: skrf.Network, what: str) -> None:
    """Refuses what vnacal itself has recorded as raw or half measured."""
    require(network, skrf.Network, what, "vnacal.read_network")
    refuse_raw(network, what)
    if is_forward_only(network):
        raise InputError(
            f"{what} was measured forward only, but all four S-parameters are needed;"
            " measure it turned round as well",
            code="forward-only",
        )
    if not len(network.f) or not np.isfinite(network.s).all():
        raise InputError(f"{what} has no points, or values that are NaN or infinite")

"""What a header says of its data: whether it is raw, corrected, or the switch terms.

Another program's mark may be stale, since scripts copy headers. It only ever gives a warning.
"""

import re
from typing import Literal, NamedTuple

from vnacal.files.destinations import CORRECTED_MARK
from vnacal.files.users_lines import without_users_lines

Holds = Literal["raw data", "corrected data", "switch terms"]


class Mark(NamedTuple):
    holds: Holds
    source: str  # whose mark it is; equal for files that were treated alike, as far as they tell

    def __str__(self) -> str:
        return f"{self.holds} ({self.source})"


RAW_LINE = "Raw ratios, not corrected"

_OTHER_FILE = "Check that this is the file that you meant"
_CALIBRATION = re.compile(rf"{CORRECTED_MARK}(?: with (calibration \w+))?")
_WINCAL = r"VAR MeasName=S-Parameters \({}\)"
# Each begins a line, so the raw file's header that a result quotes after "Raw:" is not taken.
_MARKS = {
    re.compile(rf"^[ \t]*{line}", re.MULTILINE): mark
    for line, mark in {
        RAW_LINE: Mark("raw data", "measured by vnacal"),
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
    text = without_users_lines(comments)
    if own := _CALIBRATION.search(text):
        return Mark("corrected data", f"vnacal's {own[1] or 'calibration'}")
    return next((mark for line, mark in _MARKS.items() if line.search(text)), None)


def doubts_as_corrected(comments: str | None, what: str) -> list[str]:
    """A warning, if data that should be corrected is marked as something else."""
    mark = mark_of(comments)
    if mark is None or mark.holds == "corrected data":
        return []
    remedy = "Correct it with vnacal apply first" if mark.holds == "raw data" else _OTHER_FILE
    return [f"the header of {what} marks it as {mark}, but corrected data is needed here. {remedy}"]


def doubts_as_raw(comments: str | None, what: str) -> list[str]:
    """A warning, if data that should be raw is marked as something else."""
    mark = mark_of(comments)
    if mark is None or mark.holds == "raw data":
        return []
    return [f"the header of {what} marks it as {mark}, but raw data is needed here. {_OTHER_FILE}"]

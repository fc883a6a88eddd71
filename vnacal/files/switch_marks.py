"""Whether a header says that the switch error has been removed from its data."""

import re

from vnacal.files.record import record_of

# An analyzer's one-port and response corrections leave the switch error in.
_TWO_PORT_CORRECTION = re.compile(
    r"^[ \t]*(?:VAR MeasName=S-Parameters \(CALIBRATED_DATA\)"  # WinCal
    r"|Correction: S\d+\(Full [2-9] Port"  # a PNA
    r"|Freq\s.*\bS21:(?:SOLT|TRL)[2-4]\(ON\))",  # an ENA
    re.MULTILINE,
)
# Scripts that remove it have no fixed mark, so a plain statement counts.
_SWITCH = r"switch(?:ing)?(?:[-_ ]?(?:terms?|errors?))?"
_ERROR = r"switch(?:ing)?(?:[-_ ]?(?:terms?|errors?|correction))+"  # a mere switch may be a device
_STATEMENT = re.compile(
    rf"\b{_ERROR}:?[-_ ]?(?:(?:is|are|was|were|already) )*(?:corrected|removed|applied)\b"
    rf"|\bswitch[-_ ]?corrected\b|\bcorrected for (?:the )?{_SWITCH}\b",
    re.IGNORECASE,
)
_DENIAL = re.compile(
    r"\b(?:no|not|non|un|none|never|without|false|off|disabled|if|unless|be|needs?"
    r"|before|later|afterwards?)\b|n't|\?|[:=] *(?:0|N\b)",
    re.IGNORECASE,
)


def is_switch_corrected(comments: str | None) -> bool:
    """vnacal's own record outdates what another program or a user wrote."""
    record = record_of(comments)
    if record.calibrations or record.raw:
        return bool(record.calibrations)
    lines = (" ".join(line.split()) for line in (comments or "").splitlines())
    stated = any(_STATEMENT.search(line) and not _DENIAL.search(line) for line in lines)
    return stated or bool(_TWO_PORT_CORRECTION.search(comments or ""))

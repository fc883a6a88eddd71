"""The names of a measurement's files, from a name that may lack its extension."""

import re

from vnacal.devices import names
from vnacal.errors import InputError

FILE_FORMATS = {
    "": "By the name, or else Touchstone",
    "ts": "Touchstone 2 (.ts)",
    "cti": "CITIfile (.cti)",
    "mdf": "MDIF (.mdf)",
    "mdm": "IC-CAP (.mdm)",
    "csv": "Table (.csv)",
    "csv-intervals": "Table with 95 % intervals (.csv)",
    "sdatcv": "With uncertainty (.sdatcv)",
}
_SUFFIX = re.compile(r"\.(s[12]p|ts|ci?ti|csv|mdi?f|mdm|sdatcv)$", re.IGNORECASE)


def suffixed(name: str, file_format: str | None, touchstone: str, tagged: dict[str, str]) -> str:
    """A request that names no format at all gets Touchstone, whatever the name ends in."""
    if not (name := name.strip()):
        return name
    if file_format is None:
        has_suffix = names.filled(name, tagged, 1).lower().endswith((touchstone, ".ts"))
        return name if has_suffix else name + touchstone
    if file_format not in FILE_FORMATS:
        raise InputError("there is no such format of file")
    stem = _SUFFIX.sub("", name)
    if file_format:
        return f"{stem}.{file_format.partition('-')[0]}"
    return stem + touchstone if name[len(stem) :].lower() in ("", ".s1p", ".s2p") else name


def raw_pattern(raw_name: str, result: str, touchstone: str) -> str:
    """Without a name of its own, the raw file has the result's with _raw added."""
    return suffixed(raw_name.strip() or f"{_SUFFIX.sub('', result)}_raw", "", touchstone, {})

"""Users' text in the cells of a CSV file."""

import re

_NUMBER = re.compile(r"(?:[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)?")


def inert(text: str) -> str:
    """Text that no spreadsheet runs as a formula, whichever separator it splits at."""
    text = re.sub(r"[\x00-\x1f\x7f;]", " ", text).strip()
    return text if text[:1].isalnum() else f"'{text}"


def as_cell(value: object) -> object:
    """Words are made inert. A tag such as -1.2 is a number to a spreadsheet too."""
    return inert(value) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value

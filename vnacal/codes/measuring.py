"""Measuring, correcting and de-embedding."""

CODES: dict[str, str] = {}

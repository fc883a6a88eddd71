"""Readings, solutions and guided calibration."""

CODES: dict[str, str] = {}

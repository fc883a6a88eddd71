"""Solving."""

CODES: dict[str, str] = {}

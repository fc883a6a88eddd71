"""Kits, settings and files."""

CODES: dict[str, str] = {}

"""Verifying, drift and uncertainty."""

CODES: dict[str, str] = {}

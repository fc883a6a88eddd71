"""Readings, solutions and guided calibration."""

CODES: dict[str, str] = {
    "from-earlier-release": "A warning that was stored by a release which gave it no code.",
    "standard-of-no-use": "A further standard is rated only outside the sweep.",
}

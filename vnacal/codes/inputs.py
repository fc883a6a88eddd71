"""Kits, settings and instruments."""

CODES: dict[str, str] = {
    "bad-input": "A file, kit, setting or argument cannot be used, and no other code says why.",
    "check-failed": "A measurement looks wrong, and no other code says why.",
    "kit-value-unconfirmed": "The kit marks a value as not confirmed by its maker's documents.",
    "kit-value-estimated": "The kit marks a value as an estimate.",
    "kit-line-without-delay": "A line of the kit has no delay, so it is taken as flush.",
    "kit-type-doubtful": "A standard's name or data suggests another type than the kit gives it.",
    "outside-rated-band": "The kit, or a standard of it, is used outside its rated band.",
    "below-cutoff": "The sweep starts at or below the cutoff of a waveguide standard.",
    "config-not-read": "A file is named almost like config.yaml, and is not read.",
}

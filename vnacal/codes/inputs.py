"""Kits, settings and instruments."""

CODES: dict[str, str] = {
    "bad-input": "A file, kit, setting or argument cannot be used, and no other code says why.",
    "check-failed": "A measurement looks wrong, and no other code says why.",
    "kit-not-found": "The name is neither a file nor a shipped kit.",
    "kit-value-unconfirmed": "The kit marks a value as not confirmed by its maker's documents.",
    "kit-value-estimated": "The kit marks a value as an estimate.",
    "kit-line-without-delay": "A line of the kit has no delay, so it is taken as flush.",
    "kit-type-doubtful": "A standard's name or data suggests another type than the kit gives it.",
    "outside-rated-band": "The kit, or a standard of it, is used outside its rated band.",
    "below-cutoff": "The sweep starts at or below the cutoff of a waveguide standard.",
    "config-not-read": "A file is named almost like config.yaml, and is not read.",
    "bad-setting": "An address is not valid, or the instrument cannot take a setting.",
    "instrument-failed": "An instrument or its link failed, and no other code says how.",
    "no-reply": "The link is up, but the instrument did not answer in time.",
    "command-not-taken": "The analyzer refused or ignored a command that the driver relies on.",
    "self-test-differs": "In the self-test, the analyzer did not behave as its driver assumes.",
    "not-a-bus-log": "A file is not a bus log that can be replayed.",
    "replay-differs": "What is sent in a replay is not what the recording holds.",
}

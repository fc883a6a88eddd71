"""How a real 8510 may differ from the emulated one, where no source settles the matter."""

VARIANTS = {
    "error-number-only": "OUTPERRO gives the number alone",
    "error-text-only": "OUTPERRO gives the text alone",
    "error-padded": "OUTPERRO gives a padded real number, then CAUTION: and the text, unquoted",
    "error-two-lines": "OUTPERRO gives the number and the text on a line each",
    "error-queue": "Messages queue, and OUTPERRO gives the oldest",
    "padded-replies": "Replies are padded, within their quotes too, and end in CR LF",
    "quoted-numbers": "Numbers come in quotes",
    "bare-words": "Words come without quotes",
    "informing-caution": "Every sweep shows a known caution that spoils nothing",
    "caution-on-selecting": "Choosing a parameter shows a caution that vnacal does not know",
    "unknown-caution-once": "The third sweep is spoilt, with a message that vnacal does not know",
    "unknown-caution": "Every sweep is spoilt, with a message that vnacal does not know",
    "raw-by-parameter": "OUTPRAW1 holds the last S11, whichever parameter is shown",
    "a1-numerator": "a1 can be the numerator of a ratio",
    "range-ignored": "A value out of range is ignored",
    "range-caution": "A value out of range is coerced, with a caution",
    "range-halts": "A value out of range is a syntax error",
    "fault-gives-zeros": "A sweep with an overload or a lost lock leaves zeros",
    "fault-stalls": "A sweep with an overload or a lost lock never reports its end",
    "isolation-last": "Each direction's arrays end load match, transmission tracking, isolation",
    "tracking-before-match": "Transmission tracking comes before load match",
    "load-match-by-port": "Arrays 5 and 11 are the load matches of ports 1 and 2",
    "ports-first": "Arrays 1 to 6 are the two ports' own terms, and 7 to 12 the rest",
    "port2-arrays-7-to-9": "A one-port set for port 2 takes arrays 7 to 9",
    "corrected-when-shown": "A sweep corrects only the parameter that is shown",
    "electrical-delay": "The operator left an electrical delay of 100 ps on",
    "full-memory-caution": "The cal-set memory is full, and saving shows a caution",
    "full-memory-silent": "The cal-set memory is full, and saving does nothing",
    "full-memory-halts": "The cal-set memory is full, and saving is a syntax error",
    "no-overwriting": "Saving into a cal set that is in use does nothing",
    "slow-sweeps": "Sweeps take three times the published time",
    "quick-step": "Sweeps take a sixth of the published time",
    "one-reference": "The test set has one reference receiver, read as both a1 and a2",
    "no-attenuators": "No attenuators are fitted, though their settings read back",
    "time-domain": "The operator left it in time domain",
    "one-segment": "The operator left it sweeping only the first segment of a list",
    "one-segment-hidden": "As one-segment, but it reports the whole list",
    "no-aseg": "ASEG is a syntax error",
    "power-slope": "The operator left a power slope on",
    "flatness": "The operator left flatness correction on, which makes up for 15 dB of loss",
    "external-trigger": "The operator left it waiting for an external trigger",
    "unleveled": "The source cannot give the power that is set",
    "few-queries": "SLOP? and FLAT? are syntax errors",
    "no-flatness": "The firmware has no flatness correction, and its commands are syntax errors",
}

# The numbers are made up, and so are the last six texts.
MESSAGES = (
    "NO ERRORS",
    "SYNTAX ERROR",
    "IF OVERLOAD",
    "PHASE LOCK LOST",
    "BLOCK INPUT ERROR",
    "BLOCK INPUT LENGTH ERROR",
    "CORRECTION RESET",
    "CORRECTION MAY BE INVALID",
    "NO CALIBRATION CURRENTLY IN MEMORY",
    "NO IF FOUND",
    "PARAMETER NOT IN CAL SET",
    "DISPLAY CHANGED",
    "VALUE LIMITED",
    "SOURCE NOT READY",
    "NO ROOM FOR CAL SET",
    "SOURCE 1 RF UNLEVELED",
)


def error_reply(text: str, variant: frozenset[str]) -> str:
    number = MESSAGES.index(text)
    forms = {
        "error-number-only": f"{number}",
        "error-text-only": f'"{text}"',
        "error-padded": f"{number:22.14E}, {f'CAUTION: {text}' if number else '':50}",
        "error-two-lines": f'{number}\n"{text}"',
    }
    return next((forms[name] for name in forms if name in variant), f'{number},"{text}"')

"""Reads the stops in progress that was saved before findings had codes.

Those releases kept only the words. The patterns are their wordings, so they never change, however
a message is worded today.
"""

import re
from collections.abc import Iterable

from vnacal.findings import UNCODED, Finding

# The first that matches counts. A group is the port.
_WORDINGS = (
    (r"' reads the same as '.*' on port (\d)\. The sliding load", "slide-not-moved"),
    (r"' reads the same as '.*?'(?: on port (\d))?[.:] ", "same-reading"),
    (r"' does not transmit|' hardly transmits", "no-transmission"),
    (r"' transmits as '", "one-port-transmits"),
    (r"' hardly reflects", "no-reflection"),
    (r"' reflects like an open or a short", "thru-reflects"),
    (r"' passes \d+ dB less than", "thru-too-lossy"),
    (r"' passes \d+ dB more one way", "thru-not-reciprocal"),
    (r"' reads much like '.*' on port (\d)", "reflects-alike"),
    (r"' reads as an open on one port and a short", "ports-opposite"),
    (r"' do not fit together on port (\d)", "reflects-do-not-fit"),
    (r"' reads like a reflect on port (\d)", "load-reflects"),
    (r"' reads like a load on port \d but not on port (\d)", "load-on-other-port"),
    (r"' reads like (?:an open|a short) on port (\d)|' fit the kit far", "open-short-swapped"),
    (r"^port (\d) barely sees", "dead-port"),
    (r"^the readings fit far better without", "switch-terms-applied-twice"),
    (r"^the readings fit far better with the", "switch-terms-swapped"),
    (r"' do not determine the switch terms", "switch-terms-undetermined"),
    (r"' is not reciprocal", "device-not-reciprocal"),
    (r"' is a copy of '", "same-reading"),
)


def released_stop(text: str, step: str, steps: Iterable[str]) -> Finding:
    """The finding that `text` was, which is kept under `step`. It may name other `steps`."""
    standards = (step, *(name for name in steps if name != step and f"'{name}'" in text))
    for wording, code in _WORDINGS:
        if found := re.search(wording, text):
            port = int(found[1]) if found.lastindex else None
            return Finding(code, text, standards, port)
    return Finding(UNCODED, text, standards)

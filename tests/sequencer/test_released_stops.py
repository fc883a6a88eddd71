"""The stops that earlier releases saved as words. These texts are theirs, and never change."""

import pytest

from support.findings import about
from vnacal.codes import BY_HEADING
from vnacal.sequencer.released_stops import released_stop

STEPS = ("thru", "open", "short", "match", "line450", "line900", "s:1", "s:2", "r1", "r2")

# The start of each text | its code | its standards | its port.
RELEASED = """
'thru' does not transmit: is it connected | no-transmission | thru |
'thru' does not transmit. It is probably | no-transmission | thru |
'open' transmits as 'thru' does. A line | one-port-transmits | open thru |
'line900' reads the same as 'line450': is that | same-reading | line900 line450 |
'line900' reads the same as 'line450'. 'line450' is | same-reading | line900 line450 |
'short' reads the same as 'open' on port 1: is that | same-reading | short open | 1
'short' reads the same as 'open' on port 2. 'open' is | same-reading | short open | 2
's:2' reads the same as 's:1' on port 1. The sliding load | slide-not-moved | s:2 s:1 | 1
'open' hardly reflects: is 'thru' still | no-reflection | open thru |
'open' hardly reflects. A load or 'thru' was | no-reflection | open thru |
'thru' reflects like an open or a short. It | thru-reflects | thru |
'thru' passes 20 dB less than the kit says. | thru-too-lossy | thru |
'thru' passes 31 dB more one way than the other, | thru-not-reciprocal | thru |
'short' reads much like 'open' on port 2. That | reflects-alike | short open | 2
'short' reads as an open on one port and a short on the other: are | ports-opposite | short |
'open' and 'short' do not fit together on port 1. One | reflects-do-not-fit | open short | 1
'match' reads like a reflect on port 2: is it | load-reflects | match | 2
'match' reads like a reflect on port 1 under the earlier | load-reflects | match | 1
'match' reads like a load on port 2 but not on port 1. It | load-on-other-port | match | 1
'open' reads like a short on port 1 under the earlier | open-short-swapped | open | 1
'open' and 'short' fit the kit far better the other way | open-short-swapped | open short |
port 2 barely sees its standards at 4.00 GHz | dead-port | thru | 2
the readings fit far better without the switch terms: | switch-terms-applied-twice | thru |
the readings fit far better with the switch terms swapped: | switch-terms-swapped | thru |
'r1' and 'r2' do not determine the switch terms. They | switch-terms-undetermined | r2 r1 |
'r1' hardly transmits, so it says nothing | no-transmission | r1 |
'r1' is not reciprocal: its S21 / S12 is | device-not-reciprocal | r1 |
'r2' is a copy of 'r1'; give each device once | same-reading | r2 r1 |
something that no release said | from-earlier-release | thru |
"""


@pytest.mark.parametrize("row", RELEASED.strip().splitlines(), ids=lambda row: row[:40])
def test_a_released_stop_gets_its_code_and_fields(row):
    text, code, names, port = map(str.strip, row.split("|"))
    standards = tuple(names.split())
    finding = released_stop(text, standards[0], STEPS)
    assert about(finding) == (code, standards, int(port) if port else None)
    assert finding.text == text and any(code in table for table in BY_HEADING.values())

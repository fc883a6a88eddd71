"""What a command says and asks while the analyzer works."""

import sys

from vnacal.cli.output import fail, note
from vnacal_drivers.listener import Listener


class TerminalListener(Listener):
    """Only a person at a terminal is asked, and on standard error, which leaves --json clean."""

    def __init__(self, *, yes: bool) -> None:
        self._yes = yes

    def waiting(self, text: str) -> None:
        note(text)

    def power_will_return(self, text: str) -> None:
        note(text)

    def power_will_rise(self, text: str) -> None:
        from vnacal.cli.terminal import drop_type_ahead

        note(text)
        # With standard error in a file, nobody would see the question.
        if self._yes or not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
            return
        drop_type_ahead()
        print("Raise the power? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
            fail(
                "the power is left as it was, and nothing was measured. `vnacal measure` and "
                "`vnacal live` can work at a lower one, with --power",
                1,
            )

"""What a driver raises. Each kind has a `code`, as vnacal's own errors have."""


class InstrumentError(Exception):
    """The analyzer, the prober or the link to it failed.

    The message says what was seen, and `code` the kind of failure. As long as the link is up, an
    analyzer's next call clears it and starts afresh. A command ends with exit status 3.
    """

    code = "instrument-failed"


class SettingError(ValueError):
    """An address is not valid, or the analyzer cannot take a setting.

    It is a kind of `ValueError`, and has a `code`. A command ends with exit status 2.
    """

    code = "bad-setting"


class NoReplyError(InstrumentError):
    """The link is up, but nothing came in time. `seen` is the message without its advice."""

    code = "no-reply"

    def __init__(self, seen: str, advice: str = "") -> None:
        super().__init__(f"{seen}. {advice}" if advice else seen)
        self.seen = seen


class CommandError(InstrumentError):
    """The analyzer did not take a command, which may be the driver's fault."""

    code = "command-not-taken"


class ReplayError(InstrumentError):
    """What vnacal does on the bus is not what the recording holds."""

    code = "replay-differs"


class RecordingError(SettingError):
    """A file is not a bus log that can be replayed."""

    code = "not-a-bus-log"


IF_IT_REPEATS = "If it repeats, record a bus log and report the fault with that file"

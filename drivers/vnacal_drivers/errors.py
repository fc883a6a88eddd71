"""What a driver raises."""

IF_IT_REPEATS = "If it repeats, record it with --log FILE and report the fault with that file"


class InstrumentError(Exception):
    """The analyzer, the prober or the link to it failed.

    The message says what was seen. As long as the link is up, an analyzer's next call clears it and
    starts afresh. A command ends with exit status 3.
    """


class SettingError(ValueError):
    """An address is not valid, or the analyzer cannot take a setting.

    It is a kind of `ValueError`. A command ends with exit status 2.
    """


class NoReplyError(InstrumentError):
    """The link is up, but nothing came in time. `seen` is the message without its advice."""

    def __init__(self, seen: str, advice: str = "") -> None:
        super().__init__(f"{seen}. {advice}" if advice else seen)
        self.seen = seen


class ReplayError(InstrumentError):
    """What vnacal does on the bus is not what the recording holds."""

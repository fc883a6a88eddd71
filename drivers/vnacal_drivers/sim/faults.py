"""What an emulator can be told to do wrong."""

from enum import StrEnum


class Fault(StrEnum):
    """Once due, each strikes at its first chance, and only once."""

    TIMEOUT = "timeout"  # no replies and no serial polls, until device clear
    SHORT_BLOCK = "short-block"  # the next binary block ends early
    DROPPED_LINK = "dropped-link"  # the connection is lost; a new one works
    STALE_REPLY = "stale-reply"  # replies come one query late, until device clear
    SYNTAX_HALT = "syntax-halt"  # a message arrives garbled
    IF_OVERLOAD = "if-overload"  # the next sweep is compressed
    LOST_LOCK = "lost-lock"  # part of the next sweep is nonsense
    PANEL_CHANGE = "panel-change"  # someone changes a stimulus setting

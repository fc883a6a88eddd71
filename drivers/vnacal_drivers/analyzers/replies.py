"""Checks an analyzer's replies as it decodes them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from vnacal_drivers.arrays import Real
from vnacal_drivers.errors import InstrumentError, NoReplyError, SettingError
from vnacal_drivers.transports.base import Transport

_GARBLED = (
    "The reply may be garbled, or meant for another query. Try again; if it repeats, check the "
    "cable and close other programs that use the analyzer"
)


def unexpected(query: str, reply: str | bytes) -> InstrumentError:
    asked = query if len(query) <= 100 else f"{query[:80]}..."
    return InstrumentError(
        f"the analyzer answered {asked} with {reply[:40]!r}, which does not fit that query. "
        f"{_GARBLED}"
    )


def as_number(query: str, reply: str) -> float:
    with suppress(ValueError):
        value = float(reply.strip('"'))
        if math.isfinite(value):
            return value
    raise unexpected(query, reply)


def number(link: Transport, query: str) -> float:
    return as_number(query, link.query(query))


def doubles(link: Transport, length: int, count: int) -> Real:
    """The payload of a block whose header said `length` bytes: `count` big-endian doubles."""
    if length != 8 * count:
        raise InstrumentError(
            f"the analyzer sent a block of {length} bytes, not {8 * count}. {_GARBLED}"
        )
    try:
        return np.frombuffer(link.read_exactly(length), dtype=">f8").astype(float)
    except NoReplyError:
        raise InstrumentError(
            f"a block of {length} bytes from the analyzer ended early. The link may have lost "
            "data. Try again, and check the cable if it repeats"
        ) from None


@contextmanager
def as_settings() -> Iterator[None]:
    """Replies that make no sweep are the analyzer's fault, not the user's."""
    try:
        yield
    except SettingError as error:
        raise InstrumentError(
            f"the analyzer reports settings that make no sweep: {error}. Choose an ordinary "
            "frequency sweep at its panel, and try again"
        ) from None

"""Questions in SCPI, with their answers checked."""

import math
import re
from typing import NamedTuple

from vnacal_drivers.analyzers import replies
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, NoReplyError
from vnacal_drivers.transports.base import Transport

UNKNOWN = (-113, -114)  # an undefined header, or a number in it
Refusals = tuple[int, ...] | None  # the errors that mean "not on this model"; None for any
_ERROR = re.compile(r'([-+]?\d+)(?:\.0*)?\s*[, ]\s*"?([A-Za-z][^"]*|)"?')


class Error(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.text} (error {self.number})"


def next_error(link: Transport) -> Error | None:
    """Takes the oldest from the analyzer's queue."""
    reply = link.query("SYST:ERR?")
    if reply in ("0", "+0"):
        return None
    if not (found := _ERROR.fullmatch(reply)):
        raise replies.unexpected("SYST:ERR?", reply)
    return Error(int(found[1]), found[2].strip()) if int(found[1]) else None


def numbers(link: Transport, *queries: str) -> list[float]:
    """The answers to several queries, asked in one message."""
    message = ";:".join(queries)
    reply = link.query(message)
    try:
        values = [float(part) for part in reply.split(";")]
    except ValueError:
        values = []
    if len(values) != len(queries) or not all(map(math.isfinite, values)):
        raise replies.unexpected(message, reply)
    return values


def word(link: Transport, query: str, *choices: str) -> str:
    if (reply := link.query(query)) not in choices:
        raise replies.unexpected(query, reply)
    return reply


def is_on(answer: str | None) -> bool:
    return answer in ("1", "+1")


def if_known(link: Transport, query: str, refusals: Refusals = UNKNOWN) -> str | None:
    """The answer, or None if this model or its firmware does not know the query."""
    # An unknown query is never answered, so one that is comes first and saves the wait.
    try:
        reply = link.query(f"*CLS;:FORM:BORD?;:{query}")
    except NoReplyError:
        link.clear()
        if _refuses(next_error(link), refusals):
            return None
        raise
    first, answered, answer = reply.partition(";")
    if first not in ("NORM", "SWAP"):
        raise replies.unexpected(query, reply)
    if answered:
        return answer.strip("\"' ")
    message = next_error(link)
    if not _refuses(message, refusals):
        raise CommandError(
            f"the analyzer did not answer {query}, and reports {message or 'no error'}. Try again. "
            f"{IF_IT_REPEATS}"
        )
    return None


def _refuses(error: Error | None, refusals: Refusals) -> bool:
    return error is not None and (refusals is None or error.number in refusals)


class OptionalQueries:
    """Queries that some models, options or firmware lack. It remembers which."""

    def __init__(self, link: Transport, refusals: Refusals = UNKNOWN) -> None:
        self._link, self._refusals = link, refusals
        self._known: dict[str, bool] = {}

    @property
    def unknown(self) -> list[str]:
        """Of those that were asked."""
        return [query for query, known in self._known.items() if not known]

    def ask(self, query: str) -> str | None:
        if not self._known.get(query, True):
            return None
        # A garbled message is refused in the same words, so only a second refusal counts.
        for _ in range(2):
            if (answer := if_known(self._link, query, self._refusals)) is not None:
                break
        self._known[query] = answer is not None
        return answer

    def ask_all(self, *queries: str) -> list[str | None]:
        """In one message, once it is known which of them will be answered."""
        if not set(queries) <= set(self._known):
            return [self.ask(query) for query in queries]
        known = [query for query in queries if self._known[query]]
        message = ";:".join(["FORM:BORD?", *known])
        reply = self._link.query(message)
        first, *parts = reply.split(";")
        if first not in ("NORM", "SWAP") or len(parts) != len(known):
            self._known.clear()
            raise replies.unexpected(message, reply)
        answers = {query: part.strip("\"' ") for query, part in zip(known, parts, strict=True)}
        return [answers.get(query) for query in queries]


def check_errors(link: Transport) -> None:
    if message := next_error(link):
        raise InstrumentError(
            f"the analyzer reports {message}. Look for more on its screen, correct the cause, and "
            "try again"
        )


def block(values: Complex) -> bytes:
    payload = values.astype(">c16").tobytes()
    length = b"%d" % len(payload)
    return b"#%d%b%b" % (len(length), length, payload)


def read_block(link: Transport, query: str, count: int) -> Real:
    """The big-endian doubles that answer `query`, which has been sent."""
    start = link.read_exactly(2)
    if not re.fullmatch(rb"#[1-9]", start):
        raise replies.unexpected(query, start)
    length = link.read_exactly(int(start[1:]))
    if not length.isdigit():
        raise replies.unexpected(query, start + length)
    values = replies.doubles(link, int(length), count)
    try:
        end = link.read_exactly(1)
    except NoReplyError:
        raise InstrumentError(
            "a block of data from the analyzer came without the line feed that ends it, so it may "
            "be incomplete. Try again, and check the cable if it repeats"
        ) from None
    if end != b"\n":
        raise replies.unexpected(query, end)
    # Text between blocks also keeps one block from passing for the next.
    check_errors(link)
    return values

"""Questions in SCPI, with their answers checked."""

import math
import re

from vnacal_drivers.analyzers import replies
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, NoReplyError
from vnacal_drivers.transports.base import Transport

UNKNOWN = (-113, -114)  # an undefined header, or a number in it
Refusals = tuple[int, ...] | None  # the errors that mean "not on this model"; None for any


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


def if_known(link: Transport, query: str, refusals: Refusals = UNKNOWN) -> str | None:
    """The answer, or None if this model or its firmware does not know the query."""
    # An unknown query is never answered, so one that is comes first and saves the wait.
    try:
        reply = link.query(f"*CLS;:FORM:BORD?;:{query}")
    except NoReplyError:
        link.clear()
        if _refuses(replies.error_message(link, "SYST:ERR?"), refusals):
            return None
        raise
    first, answered, answer = reply.partition(";")
    if first not in ("NORM", "SWAP"):
        raise replies.unexpected(query, reply)
    if answered:
        return answer.strip("\"' ")
    if not _refuses(message := replies.error_message(link, "SYST:ERR?"), refusals):
        raise CommandError(
            f"the analyzer did not answer {query}, and reports {message or 'no error'}. Try again. "
            f"{IF_IT_REPEATS}"
        )
    return None


def _refuses(message: str | None, refusals: Refusals) -> bool:
    if not message:
        return False
    return refusals is None or message.endswith(tuple(f"(error {code})" for code in refusals))


class OptionalQueries:
    """Queries that some models, options or firmware lack. It remembers which."""

    def __init__(self, link: Transport, refusals: Refusals = UNKNOWN) -> None:
        self._link, self._refusals = link, refusals
        self._known: dict[str, bool] = {}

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
        first, *parts = (reply := self._link.query(message)).split(";")
        if first not in ("NORM", "SWAP") or len(parts) != len(known):
            self._known.clear()
            raise replies.unexpected(message, reply)
        answers = {query: part.strip("\"' ") for query, part in zip(known, parts, strict=True)}
        return [answers.get(query) for query in queries]


def as_number(query: str, answer: str) -> float:
    try:
        if math.isfinite(value := float(answer)):
            return value
    except ValueError:
        pass
    raise replies.unexpected(query, answer)


def check_errors(link: Transport) -> None:
    if message := replies.error_message(link, "SYST:ERR?"):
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

"""What is reported through OUTPERRO. The 8510's numbers are not published, so the text decides."""

import re
from dataclasses import dataclass

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import Transport

_REPLY = re.compile(
    r"""["\s]* (?P<number>[-+]?\d+(?:\.\d*)?(?:E[-+]?\d{1,2})?)? ["\s,;:]*
        (?:CAUTION\s*:\s*)? (?P<text>[A-Z][ -~]*?)? ["\s]*""",
    re.VERBOSE,
)
_NOTHING = re.compile(r"NO (ERRORS?|MESSAGES?|CAUTIONS?)\.?|NONE")
_INFORMING = re.compile(
    r"CORRECTION (RESET|MAY BE INVALID|TURNED OFF)|ADDRESSED TO TALK WITH NOTHING TO SAY"
)
_SPOILING = {  # mostly from the 8510's manual, 4-59
    "OVERLOAD": "lower the power or add attenuation",
    "UNLEVEL": f"{State.UNLEVELED.value}, so lower the power",
    r"\bLOCK|NO IF|VTO": (
        "the power may be too low, or a reference cable loose. Check both, and try again"
    ),
}
_LONGEST_QUEUE = 30


@dataclass(frozen=True)
class Message:
    text: str
    number: float | None

    @property
    def only_informs(self) -> bool:
        return _INFORMING.fullmatch(self.text) is not None

    @property
    def remedy(self) -> str | None:
        """What to do, if this message is known to spoil data."""
        return next(
            (cure for words, cure in _SPOILING.items() if re.search(words, self.text)), None
        )

    def __str__(self) -> str:
        if not self.text:
            return f"error {self.number:g} (its text is on the analyzer's screen)"
        return f"{self.text} (error {self.number:g})" if self.number else self.text


def parse(reply: str) -> Message | None:
    """A number, a text or both, however padded and quoted. None if there is no message."""
    if not reply or not (found := _REPLY.fullmatch(reply.upper())):
        raise replies.unexpected("OUTPERRO", reply)
    number = float(found["number"]) if found["number"] else None
    message = Message(" ".join((found["text"] or "").split()), number)
    if _NOTHING.fullmatch(message.text) or not (message.text or number):
        return None
    return None if number == 0 and not message.remedy else message


def take(link: Transport, first: str = "", *, timeout_s: float | None = None) -> list[Message]:
    """Sends the commands `first`, and takes every message off the screen, as they may queue."""
    messages: list[Message] = []
    reply = link.query(f"{first}OUTPERRO;", timeout_s=timeout_s)
    while (message := parse(reply)) and len(messages) < _LONGEST_QUEUE:
        messages.append(message)
        reply = link.query("OUTPERRO;")
    return [message for message in dict.fromkeys(messages) if not message.only_informs]


def refuse(messages: list[Message]) -> None:
    """Raises if there are any."""
    if not messages:
        return
    message = next((message for message in messages if message.remedy), messages[0])
    remedy = message.remedy or (
        "vnacal cannot tell that this is harmless, so it has stopped. Look the message up in the "
        "analyzer's manual, and report it if it only informs"
    )
    raise InstrumentError(f"the analyzer reports {message}; {remedy}")

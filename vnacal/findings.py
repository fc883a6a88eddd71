"""What vnacal has to say about a bench or a file: a stable code, fields, and last the words.

Code decides by the code and the fields, never by the words. `codes` lists the codes.
"""

import ast
import json
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import Context, ContextVar
from dataclasses import dataclass, field
from typing import Any, Self

NameOption = Callable[[str, Any], str]  # from an option's name in Python and its value, or None

UNCODED = "from-earlier-release"  # the code of what a release stored as words alone

_OPTION = re.compile(r"⟦(\w+)(?:=(True|False|0|-?[1-9][0-9]*|'[^'\\\n⟧]*'))?⟧")


@dataclass(frozen=True)
class Finding:
    """One thing that looks wrong, or that a user should know.

    Attributes:
        code: What kind of thing it is. A code keeps its meaning in every later release.
        standards: The names of the standards that it is about, the likeliest first.
        port: The port that it is about, 1 or 2; None for both or neither.
        band_hz: The lowest and highest frequency that it is about; None for the whole sweep.
        values: Its figures by name, in SI units.
    """

    code: str
    words: str  # with each option marked by `option`
    standards: tuple[str, ...] = ()
    port: int | None = None
    band_hz: tuple[float, float] | None = None
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def text(self) -> str:
        """The sentences for a person. Their wording may change."""
        return worded(self.words)

    def __str__(self) -> str:
        return self.text

    def repeats(self, other: "Finding") -> bool:
        """Whether both say the same of the same thing.

        As more is measured, the figures change, and further standards may come under suspicion.
        """
        mine, theirs = set(self.standards), set(other.standards)
        return (
            (self.code, self.port) == (other.code, other.port)
            and self.standards[:1] == other.standards[:1]
            and (mine <= theirs or theirs <= mine)
        )

    def summary(self) -> dict[str, Any]:
        """Returns the code, the fields and the text as JSON values."""
        values = json.dumps(dict(self.values), default=lambda array: array.tolist())
        return {
            "code": self.code,
            "standards": list(self.standards),
            "port": self.port,
            "band_hz": self.band_hz and list(self.band_hz),
            "values": json.loads(values, parse_constant=lambda _: None),  # JSON has no infinity
            "text": self.text,
        }

    def to_record(self) -> dict[str, Any]:
        """For a file. Another front end may open it, so `words` keeps any options marked."""
        record = Context().run(self.summary)  # in which no front end names the options
        return record if record["text"] == self.words else record | {"words": self.words}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Raises ValueError if the record is damaged."""
        match record:
            case {
                "code": str(code),
                "text": str(text),
                "standards": [*standards],
                "port": int() | None as port,
                "band_hz": [float() | int(), float() | int()] | None as band,
                "values": dict(values),
            } if all(map(math.isfinite, band or ())):
                words = str(record.get("words", text))
                return cls(
                    code, words, tuple(map(str, standards)), port, band and tuple(band), values
                )
        raise ValueError("one of its findings is incomplete")


def as_json(findings: Sequence[Finding]) -> dict[str, Any]:
    return {"warnings": [x.text for x in findings], "findings": [x.summary() for x in findings]}


def as_stored(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """As a file gives them back: plain findings, with plain numbers."""
    return tuple(Finding.from_record(finding.to_record()) for finding in findings)


def stored_findings(records: object, texts: Iterable[object]) -> tuple[Finding, ...]:
    """From a file's `records`, or from its `texts` if the release that wrote it kept only those."""
    if records is None:
        return tuple(Finding(UNCODED, str(text)) for text in texts)
    if not isinstance(records, list):
        raise ValueError("its findings are not a list")
    return tuple(map(Finding.from_record, records))


class FindingWarning(UserWarning):
    """The kind of every warning that vnacal raises about data. Its `finding` has the code."""

    def __init__(self, finding: Finding | str) -> None:
        if not isinstance(finding, Finding):  # a script warns again, in its own words
            finding = Finding("library-warning", str(finding))
        super().__init__(finding.text)
        self.finding = finding

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.finding,)


def finding_of(warning: Warning | str) -> Finding:
    if isinstance(warning, FindingWarning):
        return warning.finding
    return Finding("library-warning", str(warning))


@contextmanager
def collecting() -> Iterator[list[Finding]]:
    """The block's warnings are not shown. Once it has ended, the list holds their findings."""
    found: list[Finding] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield found
    found += (finding_of(each.message) for each in caught)


def warn(finding: Finding, stacklevel: int = 2) -> None:
    """`stacklevel` counts from the caller, as that of `warnings.warn` does."""
    warnings.warn(FindingWarning(finding), stacklevel=stacklevel + 1)


def ignore(_: object) -> None:
    """In place of `warn` or `tell`, for a caller that shows these things in its own way."""


def some_of(names: Iterable[object], most: int = 5) -> str:
    """Such as "a, b and 7 more", for a message."""
    *shown, last = map(str, names)
    if len(shown) > most:
        shown, last = shown[:most], f"{len(shown) + 1 - most} more"
    return f"{', '.join(shown)} and {last}" if shown else last


def option(name: str, value: str | int | None = None) -> str:
    """Stands in a message for an option, by its name in Python, until `worded` names it."""
    return f"⟦{name}⟧" if value is None else f"⟦{name}={value!r}⟧"


def _as_argument(name: str, value: Any) -> str:
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_name_option: ContextVar[NameOption] = ContextVar("name_option", default=_as_argument)


@contextmanager
def naming_options(name_option: NameOption) -> Iterator[None]:
    """Within this block and thread, messages name options as one front end does."""
    token = _name_option.set(name_option)
    try:
        yield
    finally:
        _name_option.reset(token)


def option_namer() -> NameOption:
    return _name_option.get()


def worded(words: str) -> str:
    name_option = option_namer()
    return _OPTION.sub(
        lambda found: name_option(found[1], ast.literal_eval(found[2] or "None")), words
    )

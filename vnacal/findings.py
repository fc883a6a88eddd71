"""What vnacal has to say about a bench or a file: a stable code, fields, and last the words.

Code decides by the code and the fields, never by the words. `codes` lists the codes.
"""

import ast
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Self

NameOption = Callable[[str, Any], str]  # from an option's name in Python and its value, or None

_OPTION = re.compile(r"⟦(\w+)(?:=(True|False|-?[0-9]+|'[^'\\⟧]*'))?⟧")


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
        """Whether both say the same of the same thing. Figures change as more is measured."""
        return (self.code, self.standards, self.port) == (other.code, other.standards, other.port)

    def summary(self) -> dict[str, Any]:
        """Returns the code, the fields and the text as JSON values."""
        return {
            "code": self.code,
            "standards": list(self.standards),
            "port": self.port,
            "band_hz": self.band_hz and list(self.band_hz),
            "values": dict(self.values),
            "text": self.text,
        }

    def to_record(self) -> dict[str, Any]:
        """For a file, which another front end may open: the options stay marked."""
        return self.summary() | {"text": self.words}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        band = record["band_hz"]
        return cls(
            str(record["code"]),
            str(record["text"]),
            tuple(map(str, record["standards"])),
            record["port"],
            band and (float(band[0]), float(band[1])),
            dict(record["values"]),
        )


class FindingWarning(UserWarning):
    """The kind of every warning that vnacal raises about data. Its `finding` has the code."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


def warn(finding: Finding, stacklevel: int = 2) -> None:
    """`stacklevel` counts from the caller, as that of `warnings.warn` does."""
    warnings.warn(FindingWarning(finding), stacklevel=stacklevel + 1)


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


def worded(words: str) -> str:
    name_option = _name_option.get()
    return _OPTION.sub(
        lambda found: name_option(found[1], ast.literal_eval(found[2] or "None")), words
    )

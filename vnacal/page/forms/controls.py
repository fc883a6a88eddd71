"""The controls of the page's forms."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Literal

from vnacal.errors import InputError
from vnacal.page.screen import Fields, Json
from vnacal.units import parse_named


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    hint: str = ""
    placeholder: str = ""
    kind: Literal["text", "choice", "tick"] = "text"
    width: int = 2  # in sixths of the form


def choice(name: str, label: str, hint: str = "", width: int = 3) -> Control:
    return Control(name, label, hint, kind="choice", width=width)


def tick(name: str, label: str, hint: str = "") -> Control:
    return Control(name, label, hint, kind="tick", width=3)


class Form:
    """Controls under headings. Those under no heading are always in view."""

    def __init__(self, sections: dict[str, list[Control]]) -> None:
        self._controls = {each.name: each for some in sections.values() for each in some}
        self.sections: list[Json] = [
            {"title": title, "controls": [asdict(each) for each in some]}
            for title, some in sections.items()
        ]

    def __iter__(self) -> Iterator[Control]:
        return iter(self._controls.values())

    def blank(self) -> dict[str, str]:
        return dict.fromkeys(self._controls, "")

    def own(self, fields: Fields) -> dict[str, str]:
        return {name: fields[name] for name in self._controls if name in fields}

    def label(self, name: str) -> str:
        return self._controls[name].label

    def number(self, fields: Fields, name: str, unit: str = "") -> float | None:
        """None if the field is empty."""
        text = fields.get(name, "").strip()
        return parse_named(self.label(name), text, unit) if text else None

    def whole_number(self, fields: Fields, name: str) -> int | None:
        number = self.number(fields, name)
        if number is not None and not (number >= 0 and number.is_integer()):
            raise InputError(f"{self.label(name)}: '{fields[name]}' is not a whole number")
        return None if number is None else int(number)

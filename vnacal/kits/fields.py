"""What the models of kit files and of config.yaml are made of, and how their faults are told."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import ErrorDetails, core_schema

from vnacal.errors import InputError
from vnacal.files.yaml_file import space_hint
from vnacal.units import format_quantity, read_quantity

FORMAT = 1
SCHEMA_DIALECT = "https://json-schema.org/draft/2020-12/schema"

# A blank number is more likely forgotten than zero; blank words do no harm.
_MAY_BE_BLANK = ("name", "source", "prompt")

# Words that people try and that look nothing like the right one.
_MEANINGS = {
    "thru": "line",
    "through": "line",
    "match": "load",
    "kind": "type",
    "file": "data",
    "capacitance": "c",
    "inductance": "l",
    "resistance": "r",
    "impedance": "z0",
    "version": "format",
    "address": "resource",
} | {f"{key}{order}": key for key in "cl" for order in range(4)}


class KeyFault(ValueError):
    """A fault that a whole section's check finds in one of its keys."""

    def __init__(self, keys: str | tuple[str, ...], cause: str) -> None:
        super().__init__(cause)
        self.keys = (keys,) if isinstance(keys, str) else keys


def nearest(word: str, choices: Collection[str]) -> str:
    word = word.lower()
    if _MEANINGS.get(word) in choices:
        return _MEANINGS[word]
    return max(choices, key=lambda c: difflib.SequenceMatcher(None, word[:60], c.lower()).ratio())


def unknown(what: str, word: str, choices: Collection[str]) -> str:
    listed = ", ".join(choices)
    return (
        f"unknown {what} '{word[:60]}'; the nearest is '{nearest(word, choices)}' (choose from "
        f"{listed})"
    )


class Scalar:
    """An annotation that reads one value from its text."""

    def read(self, value: object) -> Any:
        raise NotImplementedError

    def read_named(self, name: str, value: object) -> Any:
        """For a value that is not in a file, where its key would name it."""
        try:
            return self.read(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def write(self, value: Any) -> Any:
        return value

    def json_schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write, when_used="json")
        return core_schema.no_info_plain_validator_function(self.read, serialization=writer)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return self.json_schema()


def single(value: object) -> str:
    if value is None:
        raise InputError("has no value")
    if isinstance(value, list | dict):
        raise InputError("takes a single value; put quotes round text that begins with [ or {")
    return str(value)


@dataclass(frozen=True)
class Quantity(Scalar):
    """A number with a unit. One that no real bench could have is taken for a slip of the unit."""

    unit: str
    low: float
    high: float
    usual: tuple[str, ...] = ()  # the units to suggest
    zero: bool = False  # allowed although below `low`
    signed: bool = False  # `low` and `high` bound the magnitude
    bare: tuple[float, float] | None = None  # tighter bounds for a number typed without a unit

    def read(self, value: object) -> float:
        text = single(value)
        number, has_unit = read_quantity(text, self.unit)
        low, high = self.bare if self.bare and not has_unit else (self.low, self.high)
        if low <= (abs(number) if self.signed else number) <= high or (self.zero and number == 0):
            return number
        if number < 0 <= self.low and not self.signed:
            raise InputError(f"'{text}' cannot be negative")
        if self.usual and number and not has_unit:
            meant = " or ".join(f"'{text} {unit}'" for unit in self.usual)
            raise InputError(f"a bare {text} means {number:g} {self.unit}; did you mean {meant}?")
        span = " to ".join(format_quantity(end, self.unit, trim=True) for end in (low, high))
        usual = f"; the usual unit is {self.usual[0]}" if self.usual else ""
        raise InputError(f"'{text}' is outside {span}{usual}")

    def write(self, value: float) -> str:
        return f"{value!r} {self.unit}".rstrip()

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["number", "string"], "pattern": r"^\s*[-+−–]?\s*[.,]?[0-9]"}


@dataclass(frozen=True)
class Count(Scalar):
    high: int

    def read(self, value: object) -> int:
        text = single(value)
        number, _ = read_quantity(text, "")
        grouped = text.endswith(".000")  # 10.000 is ten thousand in much of the world
        if grouped or not number.is_integer() or not 1 <= number <= self.high:
            raise InputError(f"'{value}' is not a whole number from 1 to {self.high}")
        return int(number)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "integer", "minimum": 1, "maximum": self.high}


@dataclass(frozen=True)
class Choice(Scalar):
    what: str
    choices: tuple[str, ...]

    def read(self, value: object) -> str:
        word = single(value).strip()
        if word.lower() not in self.choices:
            raise InputError(unknown(self.what, word, self.choices))
        return word.lower()

    def json_schema(self) -> dict[str, Any]:
        return {"enum": list(self.choices)}


@dataclass(frozen=True)
class Words(Scalar):
    longest: int = 2000

    def read(self, value: object) -> str:
        text = " ".join(single(value).split())
        if len(text) > self.longest:
            raise InputError(f"is longer than {self.longest} characters")
        return text

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["string", "number"]}


class FileName(Scalar):
    def read(self, value: object) -> str:
        text = single(value).strip()
        if not text or len(text) > 1000:
            raise InputError("is not a file name")
        if any(character < " " for character in text):
            raise InputError(
                "has a control character; between double quotes \\ begins an escape, "
                "so write the path with /"
            )
        return text.replace("\\", "/")

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


Text = Annotated[str, Words()]
Format = Annotated[int, Count(FORMAT)]
Impedance = Annotated[float, Quantity("ohm", 0.1, 1e4)]
Limit = Annotated[float, Quantity("", 0, 1)]
_OFFSET_LOSS = Quantity("ohm/s", 1e5, 1e13, ("Gohm/s",), zero=True)


class Section(BaseModel):
    """A mapping in a file. Its keys are the fields' aliases, or else their names."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def file_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        keys = cls.file_keys()
        if not isinstance(given, Mapping):
            raise InputError(
                f"expected 'key: value' pairs, with keys among {', '.join(keys)}{space_hint(given)}"
            )
        for key, value in given.items():
            if key not in keys:
                hint = ""
                if ":" in key:
                    hint = "; a colon needs a space after it"
                elif value is None and " " in key:
                    hint = "; inside { }, put quotes round text that has a comma"
                raise KeyFault(key, unknown("key", key, keys) + hint)
            if value is None and key not in _MAY_BE_BLANK:
                raise KeyFault(key, "has no value")
        return {key: value for key, value in given.items() if value is not None}


class Limits(Section):
    """The largest |S - S_expected| with which a verification passes."""

    reflection: Limit = 0.03
    transmission: Limit = 0.05


class ReferenceLoss(Section):
    """The one-way loss `db` of a line of `delay`, at the frequency `at`."""

    db: Annotated[float, Quantity("dB", 0, 100)]
    delay: Annotated[float, Quantity("s", 1e-15, 1e-6, ("ps",))]
    at: Annotated[float, Quantity("Hz", 1e6, 1e13, ("GHz",))]


class Loss(Scalar):
    def read(self, value: object) -> ReferenceLoss | float:
        if isinstance(value, Mapping):
            return nested(ReferenceLoss, value)
        if isinstance(value, str) and "db" in value.lower():
            raise InputError("a loss in dB is written {db: 0.55, delay: 27 ps, at: 40 GHz}")
        return _OFFSET_LOSS.read(value)

    def write(self, value: ReferenceLoss | float) -> Any:
        return value.model_dump(mode="json") if isinstance(value, ReferenceLoss) else value

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [_OFFSET_LOSS.json_schema(), json_schema(ReferenceLoss)]}


Model = TypeVar("Model", bound=Section)


def validated(model: type[Model], document: Mapping[str, Any], source: object) -> Model:
    """The document as a model, or one message that names `source`, the line, the key and why."""
    version = str(document.get("format", ""))
    if version.isdecimal() and float(version) > FORMAT:
        raise InputError(f"{source} is in format {version[:9]}, which needs a newer vnacal")
    try:
        return nested(model, document)
    except KeyFault as error:
        raise fault(source, document, error.keys, str(error)) from None


def fault(source: object, document: Any, keys: Sequence[str], cause: str) -> InputError:
    place = str(source)
    for key in keys:
        if not isinstance(document, Mapping) or key not in document:
            break
        if key in getattr(document, "lines", ()):
            place = f"{source}, line {document.lines[key]}"  # type: ignore[attr-defined]
        document = document[key]
    return InputError(": ".join(filter(None, [place, ".".join(key[:60] for key in keys), cause])))


def _explain(error: ErrorDetails) -> tuple[list[str], str]:
    keys = [key for key in error["loc"] if isinstance(key, str)]
    if cause := error.get("ctx", {}).get("error"):
        return [*keys, *getattr(cause, "keys", ())], str(cause)
    if error["type"] == "missing":
        return keys[:-1], f"the key '{keys[-1]}' is missing"
    if error["type"] == "dict_type":
        return keys, "expected 'name: value' pairs, indented beneath it"
    return keys, error["msg"]


def nested(model: type[Model], given: Any) -> Model:
    """Validates, also inside another validator, keeping the keys that lead to a fault."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        keys, cause = _explain(error.errors()[0])
        raise KeyFault(tuple(keys), cause) from None


def json_schema(model: type[Section], *, blanks: bool = False) -> dict[str, Any]:
    """The schema for editors. `blanks` says that a key may be left without a value."""

    class Generator(GenerateJsonSchema):
        def nullable_schema(self, schema: core_schema.NullableSchema) -> dict[str, Any]:
            return self.generate_inner(schema["schema"])

        def default_schema(self, schema: core_schema.WithDefaultSchema) -> dict[str, Any]:
            inner = dict(self.generate_inner(schema["schema"]))
            if blanks:
                inner = {"anyOf": [inner, {"type": "null"}]}
            if isinstance(schema.get("default"), str | int | float):
                inner["default"] = schema["default"]
            return inner

        def field_title_should_be_set(self, schema: Any) -> bool:
            return False

    return model.model_json_schema(schema_generator=Generator)

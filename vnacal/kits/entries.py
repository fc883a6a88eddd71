"""The kit file: its keys, their units, and which of them go together."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializeAsAny, field_validator, model_validator
from pydantic.functional_validators import BeforeValidator

from vnacal.engine.problem import FEWEST_POSITIONS
from vnacal.errors import InputError
from vnacal.files.yaml_file import space_hint
from vnacal.kits.fields import (
    FORMAT,
    SCHEMA_DIALECT,
    Choice,
    Count,
    FileName,
    Format,
    Impedance,
    KeyFault,
    Limits,
    Loss,
    Quantity,
    ReferenceLoss,
    Scalar,
    Section,
    Text,
    Words,
    json_schema,
    nested,
    unknown,
)
from vnacal.kits.standards import Cubic
from vnacal.kits.uncertainty_entries import (
    KitUncertainty,
    LineUncertainty,
    LoadUncertainty,
    OpenUncertainty,
    ShortUncertainty,
    check_uncertainty,
)

MAX_STANDARDS = 500
_MOST_POSITIONS = 20
# Without @, + and =, which bind files and ports to names on the command line.
NAME_PATTERN = r"\w(?:[\w .-]{0,62}\w)?"


def _signed(unit: str, low: float, high: float, *usual: str) -> Quantity:
    return Quantity(unit, low, high, usual, zero=True, signed=True)


_DELAY = _signed("s", 1e-18, 1e-6, "ps")
_LENGTH = Quantity("m", 1e-9, 100, ("um", "mm"), zero=True, signed=True, bare=(1e-9, 0.999))
CAPACITANCE = _signed("F", 1e-21, 1e-9, "fF")
INDUCTANCE = _signed("H", 1e-18, 1e-6, "pH")
PITCH = Quantity("m", 1e-6, 1e-2, ("um",))
_FREQUENCY = Quantity("Hz", 1e3, 1e13, ("GHz",), zero=True)


@dataclass(frozen=True)
class Polynomial(Scalar):
    """A constant, or up to four coefficients of a cubic in frequency."""

    constant: Quantity
    largest_at_1ghz: float  # of each higher term
    data_sheet_powers: tuple[int, int, int]  # the powers of ten that Keysight's tables leave out

    def read(self, value: object) -> Cubic:
        terms = value if isinstance(value, list) else [value]
        if not 1 <= len(terms) <= 4:
            raise InputError(f"takes one to four coefficients, not {len(terms)}")
        terms = [*terms, 0, 0, 0]
        constant = self.constant.read(terms[0])
        return constant, self._term(terms[1], 1), self._term(terms[2], 2), self._term(terms[3], 3)

    def _term(self, value: object, order: int) -> float:
        unit = f"{self.constant.unit}/Hz^{order}".removesuffix("^1")
        number = _signed(unit, 0, float("inf")).read(value)
        if abs(number) * 1e9**order > self.largest_at_1ghz:
            power = self.data_sheet_powers[order - 1]
            raise InputError(
                f"coefficient {order} is {number:g} {unit}, far too large; a Keysight data sheet "
                f"gives it in units of 1e{power}, so write its figure followed by e{power}"
            )
        return number

    def write(self, value: Cubic) -> list[float]:
        return list(value)

    def json_schema(self) -> dict[str, Any]:
        term = self.constant.json_schema()
        return {"anyOf": [term, {"type": "array", "items": term, "minItems": 1, "maxItems": 4}]}


class _Band(Scalar):
    def read(self, value: object) -> tuple[float, float]:
        if not isinstance(value, list) or len(value) != 2:
            raise InputError("takes the lowest and the highest frequency, such as [0 Hz, 26.5 GHz]")
        low, high = map(_FREQUENCY.read, value)
        if low >= high:
            raise InputError(f"must rise, but '{value[1]}' is not above '{value[0]}'")
        return low, high

    def write(self, value: tuple[float, float]) -> list[str]:
        return [_FREQUENCY.write(edge) for edge in value]

    def json_schema(self) -> dict[str, Any]:
        return {"type": "array", "items": _FREQUENCY.json_schema(), "minItems": 2, "maxItems": 2}


RatedBand = Annotated[tuple[float, float], _Band()]


class _Positions(Scalar):
    def read(self, value: object) -> int:
        text = str(value).lower()
        number = {"true": "6", "yes": "6", "false": "0", "no": "0"}.get(text, text)
        if number not in map(str, (0, *range(FEWEST_POSITIONS, _MOST_POSITIONS + 1))):
            raise InputError(
                f"takes true, or a number of positions from {FEWEST_POSITIONS} to {_MOST_POSITIONS}"
            )
        return int(number)

    def json_schema(self) -> dict[str, Any]:
        number = {"type": "integer", "minimum": FEWEST_POSITIONS, "maximum": _MOST_POSITIONS}
        return {"anyOf": [{"type": "boolean"}, number]}


class Transmission(Section):
    """A line: by its delay, by length and eps_eff, by length and a table, or by data."""

    delay: Annotated[float, _DELAY] | None = Field(None, description="One way, such as 1 ps.")
    length: Annotated[float, _LENGTH] | None = Field(None, description="Such as 200 um.")
    eps_eff: Annotated[float, Quantity("", 1, 1e4)] | None = Field(
        None, description="Effective permittivity; 1 for air."
    )
    z0: Impedance | None = Field(None, description="The line's impedance; by default the kit's.")
    loss: Annotated[ReferenceLoss | float, Loss()] | None = Field(
        None, description="{db: 0.55, delay: 27 ps, at: 40 GHz}, or Keysight's 2.3 Gohm/s."
    )
    cutoff: Annotated[float, Quantity("Hz", 1e7, 1e13, ("GHz",))] | None = Field(
        None, description="Makes it a waveguide. Its delay is then that without dispersion."
    )
    height_ratio: Annotated[float, Quantity("", 0.01, 1)] = Field(
        0.5, description="A waveguide's height over its width, which shapes its loss."
    )
    propagation: Annotated[str, FileName()] | None = Field(
        None, description="A propagation table, as multiline TRL writes it. Needs length."
    )
    data: Annotated[str, FileName()] | None = Field(
        None, description="A two-port file, relative to the kit file."
    )

    @model_validator(mode="after")
    def _check_definition(self) -> Self:
        _exclude(self, "data", "delay", "eps_eff", "z0", "loss", "propagation", "cutoff")
        _exclude(self, "propagation", "delay", "eps_eff", "loss", "cutoff")
        _exclude(self, "delay", "eps_eff")
        given = self.model_fields_set
        for key in ("eps_eff", "propagation"):
            if key in given and "length" not in given:
                raise KeyFault(key, "needs 'length' beside it")
        if "length" in given and not given & {"eps_eff", "propagation", "delay", "data"}:
            raise KeyFault("length", "needs 'eps_eff' (1 for air), 'delay' or 'propagation'")
        if given & {"z0", "loss"} and not given & {"delay", "length"}:
            raise InputError("needs 'delay' or 'length': without one, z0 and loss do nothing")
        if self.cutoff is None:
            if "height_ratio" in given:
                raise KeyFault("height_ratio", "needs 'cutoff' beside it")
        elif not given & {"delay", "length"}:
            raise KeyFault("cutoff", "needs 'delay' or 'length' beside it")
        elif isinstance(self.loss, ReferenceLoss) and self.loss.at <= self.cutoff:
            raise KeyFault(("loss", "at"), "must lie above the waveguide's cutoff")
        return self


def _exclude(section: Section, key: str, *others: str) -> None:
    for other in others:
        if {key, other} <= section.model_fields_set:
            raise KeyFault(other, f"cannot be given with '{key}', which already determines it")


class Entry(Section):
    """What every standard may have."""

    prompt: Text | None = Field(None, description="What the operator is told to do.")
    band: RatedBand | None = Field(None, description="Where it is rated: [2 GHz, 7 GHz].")
    verify: Limits | None = Field(None, description="Limits when it is the verification device.")
    unconfirmed: dict[str, Text] = Field(
        default_factory=dict, description="Keys whose values were not confirmed, each with why."
    )
    estimated: dict[str, Text] = Field(
        default_factory=dict, description="Keys whose values are estimates, each with how."
    )

    @model_validator(mode="after")
    def _check_marks(self) -> Self:
        keys = [key for key in self.file_keys() if key not in (*Entry.file_keys(), "type")]
        for mark in ("unconfirmed", "estimated"):
            for key in getattr(self, mark):
                if key not in keys:
                    raise KeyFault((mark, key), unknown("key", key, keys))
        return self

    @model_validator(mode="after")
    def _check_uncertainty(self) -> Self:
        check_uncertainty(self, getattr(self, "uncertainty", None), ("uncertainty",))
        return self


class LineEntry(Entry, Transmission):
    """A two-port standard: a thru, a line, or any device with data."""

    type: Literal["line"]
    uncertainty: LineUncertainty | None = None

    @model_validator(mode="after")
    def _check_sign(self) -> Self:
        for key in ("delay", "length"):
            if (getattr(self, key) or 0) < 0:
                raise KeyFault(key, "cannot be negative in a line, only in an offset")
        return self


class OnePortEntry(Entry):
    port: Annotated[int, Count(2)] | None = Field(
        None, description="The only port that it fits; by default, either."
    )
    offset: Transmission | None = Field(None, description="A line in front of the standard.")
    data: Annotated[str, FileName()] | None = Field(
        None, description="A one-port file, relative to the kit file: the whole standard."
    )

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        _exclude(self, "data", "offset", "r", "l", "c")
        return self


class OpenEntry(OnePortEntry):
    """An open."""

    type: Literal["open"]
    uncertainty: OpenUncertainty | None = None
    c: Annotated[Cubic, Polynomial(CAPACITANCE, 1e-12, (-27, -36, -45))] = Field(
        (0.0, 0.0, 0.0, 0.0), description="Such as 6.5 fF, or [C0, C1, C2, C3] in SI."
    )


class ShortEntry(OnePortEntry):
    """A short."""

    type: Literal["short"]
    uncertainty: ShortUncertainty | None = None
    l: Annotated[Cubic, Polynomial(INDUCTANCE, 1e-9, (-24, -33, -42))] = Field(  # noqa: E741
        (0.0, 0.0, 0.0, 0.0), description="Such as 4.8 pH, or [L0, L1, L2, L3] in SI."
    )


class LoadEntry(OnePortEntry):
    """A load: r in series with l, and c across both."""

    type: Literal["load"]
    uncertainty: LoadUncertainty | None = None
    r: Annotated[float, Quantity("ohm", 0.1, 1e6)] | None = Field(
        None, description="Resistance. For the kit's match, the kit's z0 by default."
    )
    l: Annotated[float, INDUCTANCE] = Field(  # noqa: E741
        0.0, description="Series inductance; under LRRM, a first guess."
    )
    c: Annotated[float, CAPACITANCE] = Field(0.0, description="Shunt capacitance.")
    sliding: Annotated[int, _Positions()] = Field(
        0, description="Makes it a sliding load: true for six positions, or their number."
    )

    @model_validator(mode="after")
    def _check_sliding(self) -> Self:
        if self.sliding:
            _exclude(self, "sliding", "data", "l", "c")
        return self


AnyEntry = LineEntry | OpenEntry | ShortEntry | LoadEntry
_ENTRIES: dict[str, type[AnyEntry]] = {
    "line": LineEntry,
    "open": OpenEntry,
    "short": ShortEntry,
    "load": LoadEntry,
}


def _entry(given: Any) -> AnyEntry:
    """Chooses the model by `type`, so that a fault is told once and not for each model."""
    if not isinstance(given, Mapping):
        raise InputError(
            "expected 'key: value' pairs, such as {type: open, c: 6.5 fF}" + space_hint(given)
        )
    if "type" not in given:
        for key in given:
            if key.lower().startswith("typ") or key == "kind":
                raise KeyFault(key, f"unknown key '{key[:60]}'; write 'type: ' and the type")
        raise InputError(f"the key 'type' is missing: one of {', '.join(_ENTRIES)}")
    try:
        kind = Choice("type", tuple(_ENTRIES)).read(given["type"])
    except InputError as error:
        raise KeyFault("type", str(error)) from None
    return nested(_ENTRIES[kind], {**given, "type": kind})


class Coefficients(Section):
    """What the open, the short and the match are under one probe."""

    c_open: Annotated[float, CAPACITANCE]
    l_short: Annotated[float, INDUCTANCE]
    l_term: Annotated[float, INDUCTANCE]


class KitFile(Section):
    """A calibration kit for vnacal."""

    format: Format = Field(FORMAT, description="The version of this format.")
    name: Annotated[str, Words(200)] | None = Field(None, description="By default, the file's.")
    source: Text = Field("", description="Where the numbers come from.")
    z0: Impedance = Field(50.0, description="The system impedance.")
    band: RatedBand | None = Field(None, description="Where it is rated: [0 Hz, 26.5 GHz].")
    verify: Limits | None = Field(None, description="Limits for every verification device.")
    uncertainty: KitUncertainty | None = None
    probe: Text = Field("", description="The probes that the standards' values are for.")
    probes: dict[str, dict[str, Coefficients]] = Field(
        default_factory=dict, description="Values to choose from: by probe, then by pitch."
    )
    standards: dict[str, Annotated[SerializeAsAny[AnyEntry], BeforeValidator(_entry)]] = Field(
        description="The standards, by name."
    )

    @field_validator("probes")
    @classmethod
    def _check_pitches(cls, probes: dict[str, Any]) -> dict[str, Any]:
        for probe, table in probes.items():
            for pitch in table:
                try:
                    PITCH.read(pitch)
                except InputError as error:
                    raise KeyFault((probe, pitch), str(error)) from None
        return probes

    @field_validator("standards")
    @classmethod
    def _check_standards(cls, standards: dict[str, AnyEntry]) -> dict[str, AnyEntry]:
        if not 1 <= len(standards) <= MAX_STANDARDS:
            raise InputError(f"a kit has 1 to {MAX_STANDARDS} standards, not {len(standards)}")
        loads = [x.port for x in standards.values() if x.type == "load" and not x.sliding]
        for name, entry in standards.items():
            if not re.fullmatch(NAME_PATTERN, name):
                raise KeyFault(
                    name, "a name has up to 64 letters, digits and _, with . - or spaces inside"
                )
            given = entry.model_fields_set
            if entry.type == "line" and name != "thru" and not given & {"delay", "length", "data"}:
                raise KeyFault(name, "needs 'delay', 'length' or 'data'; a flush line is delay: 0")
            # Among several loads, one that lacks its resistance is unlikely to be a match.
            if entry.type == "load" and not entry.sliding and not given & {"r", "data"}:
                usual = name.removesuffix(str(entry.port or "")) in ("match", "load")
                if not usual and loads not in ([entry.port], [1, 2], [2, 1]):
                    raise KeyFault(name, "needs 'r' or 'data', as the kit has several loads")
        return standards


def kit_schema() -> dict[str, Any]:
    return {"$schema": SCHEMA_DIALECT, **json_schema(KitFile)}

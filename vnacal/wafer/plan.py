"""The plan file: what is on the chuck, what to measure, and what counts as good."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from vnacal.config import SweepSettings
from vnacal.engine.methods.table import DEFAULT_METHOD, METHODS
from vnacal.errors import InputError
from vnacal.files.text import read_text
from vnacal.files.yaml_file import Block, read_yaml
from vnacal.findings import Finding, warn
from vnacal.kits.fields import (
    Choice,
    Count,
    FileName,
    KeyFault,
    Quantity,
    Scalar,
    Section,
    Text,
    Words,
    fault,
    nested,
    single,
    validated,
)
from vnacal.measurement.contact import CONTACT_LIMIT
from vnacal.setups.sections import DeviceSettings
from vnacal_drivers.sites import PROBERS, AuxSite, Die, DieSite, Site

PLAN_FORMAT = 1
AIR = "air"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")

_Frequency = Annotated[float, Quantity("Hz", 1e3, 1e13, ("GHz", "MHz"), bare=(1e6, 1e13))]
# A bare number could be metres or micrometres, and the probes would land in the wrong place.
_Offset = Annotated[float, Quantity("m", 0, 0.1, ("um", "mm"), signed=True, bare=(0, 0))]
_Difference = Annotated[float, Quantity("", 1e-6, 1)]


def _whole(value: object, low: int) -> int:
    text = single(value).strip().replace("−", "-")
    if not re.fullmatch(r"[-+]?[0-9]{1,5}", text) or int(text) < low:
        wanted = "a whole number from 0" if low == 0 else "a whole number"
        raise InputError(f"'{text[:40]}' is not {wanted}")
    return int(text)


def _die(value: object) -> Die:
    pair = value.strip("()").split(",") if isinstance(value, str) else value
    if not isinstance(pair, list) or len(pair) != 2:
        raise InputError("a die must be given as its column and its row, such as [3, -1]")
    return _whole(pair[0], -99_999), _whole(pair[1], -99_999)


def _dies(value: object) -> tuple[Die, ...] | None:
    if isinstance(value, str) and value.strip().lower() == "map":
        return None
    if not isinstance(value, list) or not value:
        raise InputError(
            "must be 'map', for the dies selected on the prober, or a list such as [[0, 0], [1, 0]]"
        )
    dies: dict[Die, None] = {}
    for die in map(_die, value):
        if die in dies:
            raise InputError(f"the die {die[0]},{die[1]} is listed twice")
        dies[die] = None
    return tuple(dies)


def _names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else single(value).split(",")
    return tuple(dict.fromkeys(single(name).strip() for name in names))


_Number = Annotated[int, BeforeValidator(lambda value: _whole(value, 0))]
_Die = Annotated[Die | None, BeforeValidator(_die)]
_Names = Annotated[tuple[str, ...] | None, BeforeValidator(_names)]


class ProberEntry(Section):
    model: Annotated[str, Choice("prober", PROBERS)]
    resource: Text


def _prober(value: object) -> ProberEntry | None:
    if not isinstance(value, str):
        return nested(ProberEntry, value)
    if value.strip().lower() != "manual":
        raise InputError("must be 'manual', or a prober such as {model: sentio, resource: ADDRESS}")
    return None


class _SiteEntry(Section):
    aux: Annotated[int, Count(99)] | None = None
    x: _Offset | None = None
    y: _Offset | None = None
    die: _Die = None
    subsite: _Number | None = None


class _StandardSite(Scalar):
    def read(self, value: object) -> Site | None:
        """None is in the air."""
        if isinstance(value, str) and value.strip().lower() == AIR:
            return None
        if isinstance(value, dict):
            entry = nested(_SiteEntry, value)
            if entry.die and value.keys() <= {"die", "subsite"}:
                return DieSite(entry.die, entry.subsite or 0)
            if entry.aux and entry.x is not None and entry.y is not None and len(value) == 3:
                return AuxSite(entry.aux, round(entry.x * 1e6, 1), round(entry.y * 1e6, 1))
        raise InputError(
            "must be a site such as {aux: 1, x: 0 um, y: 0 um} or {die: [0, 0], subsite: 4}, "
            "or 'air'"
        )


class _Option(Scalar):
    def read(self, value: object) -> object:
        text = ",".join(_names(value))
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
        return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)


class Bounds(Section):
    min: Annotated[float, Quantity("", 0, 1e6, signed=True)] | None = None
    max: Annotated[float, Quantity("", 0, 1e6, signed=True)] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("needs 'min', 'max' or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyFault("max", "is below 'min'")
        return self


class _FrequencyBounds(Bounds):
    min: _Frequency | None = None
    max: _Frequency | None = None


class _DecibelBounds(Bounds):
    min: Annotated[float, Quantity("dB", -200, 200)] | None = None
    max: Annotated[float, Quantity("dB", -200, 200)] | None = None


class FigureLimits(Section):
    """Each field is named as its column in the results."""

    ft_hz: _FrequencyBounds | None = Field(None, alias="ft")
    fmax_hz: _FrequencyBounds | None = Field(None, alias="fmax")
    k: Bounds | None = None
    mu: Bounds | None = None
    max_gain_db: _DecibelBounds | None = Field(None, alias="max_gain")
    s11_db: _DecibelBounds | None = Field(None, alias="s11")
    s21_db: _DecibelBounds | None = Field(None, alias="s21")
    s12_db: _DecibelBounds | None = Field(None, alias="s12")
    s22_db: _DecibelBounds | None = Field(None, alias="s22")

    @property
    def given(self) -> dict[str, Bounds]:
        return {name: bounds for name, bounds in self if bounds}


class Dummies(Section):
    """Subsites of each die, or of one `die` that serves the whole wafer."""

    open: _Number | None = None
    short: _Number | None = None
    thru: _Number | None = None
    die: _Die = None

    @model_validator(mode="after")
    def _check_any(self) -> Self:
        if self.die and not self.numbers:
            raise InputError("names a die, but not the subsite of its 'open', 'short' or 'thru'")
        return self

    @property
    def numbers(self) -> dict[str, int]:
        return {kind: number for kind, number in self if kind != "die" and number is not None}

    def sites(self, die: Die) -> dict[str, DieSite]:
        return {kind: DieSite(self.die or die, number) for kind, number in self.numbers.items()}

    def describe(self, *, by_setup: bool = False) -> str:
        """`by_setup` says that a setup de-embeds the devices that have no dummies."""
        if by_setup and not self.numbers:
            return "none, but the setup's de-embedding is used"
        listed = ", ".join(f"{kind} at subsite {number}" for kind, number in self.numbers.items())
        where = f"die {self.die[0]},{self.die[1]}" if self.die else "each die"
        return f"{listed}, on {where}" if listed else "none, so the data includes the pads"


class Subsite(Section):
    number: _Number = Field(alias="subsite")
    dummies: Dummies | None = None
    limits: FigureLimits | None = None


class FigureSettings(Section):
    at_hz: _Frequency = Field(alias="at")


class ContactSettings(Section):
    confirm: Annotated[str, Choice("choice", ("unusual", "always", "never"))] = "unusual"
    limit: _Difference = CONTACT_LIMIT
    landings: Annotated[int, Count(20)] = 4
    stop_after: Annotated[int, Count(100_000)] = 5

    @model_validator(mode="after")
    def _check_landings(self) -> Self:
        if self.landings == 1 and self.confirm != "never":
            raise KeyFault("landings", "must be 2 or more, unless 'confirm' is never")
        return self


class DriftSettings(Section):
    every: Annotated[int, Count(100_000)] = 25
    limit: _Difference | None = None
    standards: _Names = None


def _subsite(value: object) -> object:
    return value if isinstance(value, dict) else {"subsite": value}


class Plan(Section):
    format: Annotated[int, Count(PLAN_FORMAT)] = PLAN_FORMAT
    wafer: Annotated[str, Words(longest=200)]
    out: Annotated[str, FileName()] | None = None
    analyzer: Text | None = None
    prober: Annotated[ProberEntry | None, BeforeValidator(_prober)]
    kit: Annotated[str, FileName()]
    method: Annotated[str, Choice("method", tuple(METHODS))] = DEFAULT_METHOD
    options: dict[str, Annotated[Any, _Option()]] = Field(default_factory=dict)
    switch_terms: Annotated[str, FileName()] | None = None
    sweep: SweepSettings | None = None
    device: DeviceSettings | None = None
    setup: Annotated[str, FileName()] | None = None
    standards: dict[str, Annotated[Site | None, _StandardSite()]] = Field(default_factory=dict)
    verify: _Names = None
    dies: Annotated[tuple[Die, ...] | None, BeforeValidator(_dies)] = None
    subsites: dict[str, Annotated[Subsite, BeforeValidator(_subsite)]] = Field(
        default_factory=lambda: {"device": Subsite.model_validate({"subsite": "0"})}
    )
    dummies: Dummies = Field(default_factory=Dummies)
    figures: FigureSettings | None = None
    limits: FigureLimits = Field(default_factory=lambda: FigureLimits.model_validate({}))
    contact: ContactSettings = Field(default_factory=ContactSettings)
    drift: DriftSettings = Field(default_factory=DriftSettings)

    def dummies_of(self, subsite: str) -> Dummies:
        return self.subsites[subsite].dummies or self.dummies

    def limits_of(self, subsite: str) -> dict[str, Bounds]:
        return (self.subsites[subsite].limits or self.limits).given

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.prober is None and self.dies is None:
            raise KeyFault("prober", "a manual prober has no map, so the plan must list its 'dies'")
        if not self.wafer:
            raise KeyFault("wafer", "needs a name")
        if not self.subsites:
            raise KeyFault(
                "subsites",
                "names nothing to measure. List a device and its subsite, or leave this key out",
            )
        self._check_subsites()
        if self.figures is None and any(map(self.limits_of, self.subsites)):
            raise KeyFault("limits", "need a frequency, such as 'figures: {at: 20 GHz}'")
        return self

    def _check_subsites(self) -> None:
        names = set()
        users: dict[tuple[Die | None, int], str] = {}
        for name, subsite in self.subsites.items():
            if not _NAME.fullmatch(name) or name.lower() in names:
                raise KeyFault(
                    ("subsites", name),
                    "goes into file names, so it takes up to 40 letters, digits, - and _, and "
                    "must differ from the others by more than case",
                )
            names.add(name.lower())
            dummies = self.dummies_of(name)
            uses: list[tuple[Die | None, int, str]] = [(None, subsite.number, f"'{name}'")]
            # A die that is not measured may have other things at the same subsites.
            apart = dummies.die if self.dies and dummies.die not in self.dies else None
            uses += ((apart, n, f"the {kind} dummy") for kind, n in dummies.numbers.items())
            for die, number, what in uses:
                if users.setdefault((die, number), what) != what:
                    both = f"{users[die, number]} and {what}"
                    raise KeyFault(("subsites", name), f"{both} are both at subsite {number}")


def read_plan(path: Path) -> tuple[Plan, Block]:
    """The plan, and the file's own mapping, which knows the line of each key."""
    document = read_yaml(path)
    version = str(document.get("format", ""))
    if version.isdecimal() and float(version) > PLAN_FORMAT:
        raise InputError(f"{path} is in format {version[:9]}, which needs a newer vnacal")
    plan = validated(Plan, document, path)
    if path.is_file():  # a pipe can be read only once
        _check_name(path, document)
    return plan, document


def _check_name(path: Path, document: Block) -> None:
    """The wafer's name goes into every file, and nothing later would show that it was misread."""
    name = document["wafer"]
    line = read_text(path).split("\n")[document.lines["wafer"] - 1]
    if cut := re.search(rf"{re.escape(name)}\s#\s?\d.*", line):
        cause = f"YAML ends the name at the #; put it in quotes, as in '{cut[0].rstrip()}'"
        raise fault(path, document, ["wafer"], cause)
    data = path.read_bytes()
    if not name.isascii() and b"\0" not in data and "\ufffd" in data.decode("utf-8", "replace"):
        words = (
            f"{path} is not saved as UTF-8, so its code page was guessed, and the wafer's name "
            f"reads as '{name}'. If that is wrong, save the plan as UTF-8"
        )
        warn(Finding("code-page-guessed", words))

"""The sections of a setup file. Their keys are the names of the page's fields."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, create_model, model_validator

from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.devices import options, pads
from vnacal.errors import InputError
from vnacal.files.text import expanded, quoted
from vnacal.kits.fields import (
    Choice,
    Count,
    FileName,
    KeyFault,
    Quantity,
    Scalar,
    Section,
    Text,
    single,
    unknown,
)
from vnacal.measurement.measuring import LONGEST_INTERVAL_S
from vnacal.setups.file_names import FILE_FORMATS
from vnacal.setups.limit_lines import Frequency
from vnacal.units import parse_quantity
from vnacal.views.traces import ALL_FOUR, LAYOUTS, SEARCHES, every_trace

MOST_MARKERS = 8


class _YesOrNo(Scalar):
    def read(self, value: object) -> bool:
        word = single(value).strip().lower()
        if word not in ("yes", "true", "no", "false"):
            raise InputError(f"{quoted(word)} is neither yes nor no")
        return word in ("yes", "true")


class _TraceKey(Scalar):
    def read(self, value: object) -> str:
        key, keys = single(value).strip(), every_trace(ALL_FOUR)
        if key not in keys:
            raise InputError(unknown("trace", key, keys))
        return key


def _as_typed(option: options.Option, value: object) -> str:
    values = value if option.per_port and isinstance(value, list) else [value]
    text = ", ".join(map(single, values))
    option.parse(text)
    return text


def _drift(value: object) -> float | None:
    return checked_drift(parse_quantity(single(value), ""))


File = Annotated[str, FileName()]
_Switch = Annotated[bool, _YesOrNo()]
_MarkerNumber = Annotated[int, Count(MOST_MARKERS)]


class DeviceSettings(Section):
    """Those of a device's sweeps, in place of the calibration's."""

    power_dbm: Annotated[float, Quantity("dBm", -150, 50)] | None = Field(None, alias="power")
    averages: Annotated[int, Count(65_536)] | None = None
    if_bandwidth_hz: Annotated[float, Quantity("Hz", 1, 1e8)] | None = Field(
        None, alias="if_bandwidth"
    )

    @property
    def of_the_sweep(self) -> dict[str, Any]:
        """Those that are given, by their names in a `Sweep`."""
        return self.model_dump(include=set(DeviceSettings.model_fields), exclude_none=True)


class DeviceSection(DeviceSettings):
    port: Annotated[int, Count(2)] | None = None
    ignore_mismatch: _Switch = False


class DeembedKeys(Section):
    """`DeembedSection` adds a key for each option of de-embedding."""

    ignore_checks: _Switch = False

    def keywords(self, folder: Path) -> dict[str, Any]:
        """Those of `deembed`. The files' names begin in `folder`."""
        given = options.keywords(dict(self), lambda name: folder / expanded(name))
        return given | {"check": not self.ignore_checks}


def _key(option: options.Option) -> Any:
    """Its type and its default."""
    if option.is_switch:
        return _Switch, False
    if option.is_file:
        return File | None, None
    if option.key == "method":
        return Annotated[str, Choice("method", pads.METHODS)] | None, None
    return Annotated[str, BeforeValidator(partial(_as_typed, option))] | None, None


if TYPE_CHECKING:
    DeembedSection = DeembedKeys
else:
    DeembedSection = create_model(
        "DeembedSection", __base__=DeembedKeys, **{each.key: _key(each) for each in options.OPTIONS}
    )


class SavingSection(Section):
    file_format: Annotated[str, Choice("format", tuple(filter(None, FILE_FORMATS)))] = ""
    drift: Annotated[float | None, BeforeValidator(_drift)] = None
    keep_raw: _Switch = False
    raw_name: File = ""
    turn: _Switch = True


class PedalSection(Section):
    pedal_saves: _Switch = False
    count: Annotated[int, Count(999_999)] | None = None
    step_tag: Text = ""
    step_by: Text = "1"
    auto_step: _Switch = False


class MarkerEntry(Section):
    at_hz: Frequency | None = Field(None, alias="at")
    track: Annotated[str, Choice("search", tuple(SEARCHES))] | None = None
    trace: Annotated[str, _TraceKey()] = "S21 db"


class ViewSection(Section):
    format: Annotated[str, Choice("format", tuple(LAYOUTS))] = "overview"
    raw: _Switch = False
    band: _Switch = False
    interval_s: Annotated[float, Quantity("s", 0, LONGEST_INTERVAL_S)] | None = Field(
        None, alias="interval"
    )
    figures_at_hz: Frequency | None = Field(None, alias="figures_at")
    reference: File = ""
    reference_as: Annotated[str, Choice("reflection", ("s11", "s22"))] = ""
    markers: dict[_MarkerNumber, MarkerEntry] = Field(default_factory=dict)
    marker_trace: Annotated[str, _TraceKey()] = "S21 db"
    marker_select: _MarkerNumber | None = None
    marker_delta: _MarkerNumber | None = None

    @model_validator(mode="after")
    def _check_markers(self) -> "ViewSection":
        for key in ("marker_select", "marker_delta"):
            if getattr(self, key) not in (None, *(self.markers or [1])):
                raise KeyFault(key, "is not the number of one of the 'markers'")
        return self

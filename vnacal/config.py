"""The settings in config.yaml. A flag comes before them, and a built-in default after."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from vnacal.engine.methods.table import DEFAULT_METHOD, METHODS
from vnacal.errors import InputError
from vnacal.files.text import expanded
from vnacal.files.yaml_file import Block, read_yaml
from vnacal.findings import Finding, option, warn
from vnacal.kits.fields import (
    FORMAT,
    SCHEMA_DIALECT,
    Choice,
    Count,
    FileName,
    Format,
    KeyFault,
    Limit,
    Limits,
    Quantity,
    Scalar,
    Section,
    Text,
    json_schema,
    single,
    validated,
)
from vnacal.kits.loading import is_shipped
from vnacal_drivers.ports import USUAL_PORTS, Ports, read_ports
from vnacal_drivers.segments import frequencies, parse_segments
from vnacal_drivers.transports.base import REPLY_TIMEOUT_S

_FILE = Path("config.yaml")
# What an editor may have made of the name. Passing over one in silence could lose the power limit.
_NEAR_NAMES = ("config.yml", "config.yaml.txt")

_FREQUENCY = Quantity("Hz", 1, 1e13, ("MHz", "GHz"), bare=(1e3, 1e13))
_Frequency = Annotated[float, _FREQUENCY]
_Power = Annotated[float, Quantity("dBm", -150, 50)]
_ATTENUATION = Quantity("dB", 0, 150)
_TIMEOUT = Quantity("s", 0.01, 3600, ("s", "ms"))


class _TwoPorts(Scalar):
    def read(self, value: object) -> Ports:
        return read_ports(value)

    def json_schema(self) -> dict[str, Any]:
        port = {"type": "integer", "minimum": 1, "maximum": 99}
        pair = {"type": "array", "items": port, "minItems": 2, "maxItems": 2, "uniqueItems": True}
        return {"anyOf": [pair, {"type": "string"}]}


class _PerPort(Scalar):
    def read(self, value: object) -> tuple[float | None, float | None]:
        pair = value if isinstance(value, list) else [value, value]
        if len(pair) != 2:
            raise InputError("takes one value for both ports, or [port 1, port 2]")
        first, second = (None if each is None else _ATTENUATION.read(each) for each in pair)
        return first, second

    def json_schema(self) -> dict[str, Any]:
        one = _ATTENUATION.json_schema()
        each = {"anyOf": [one, {"type": "null"}]}
        return {"anyOf": [one, {"type": "array", "items": each, "minItems": 2, "maxItems": 2}]}


class _Segments(Scalar):
    def read(self, value: object) -> tuple[float, ...]:
        text = ",".join(map(single, value if isinstance(value, list) else [value]))
        return tuple(frequencies(parse_segments(text, _FREQUENCY.read)))

    def json_schema(self) -> dict[str, Any]:
        one = {"type": ["number", "string"]}
        return {"anyOf": [one, {"type": "array", "items": one, "minItems": 1}]}


class SweepSettings(Section):
    """The sweep of a calibration. What is left out stays as the analyzer has it."""

    start_hz: _Frequency | None = Field(None, alias="start", description="Such as 45 MHz.")
    stop_hz: _Frequency | None = Field(None, alias="stop", description="Such as 26.5 GHz.")
    points: Annotated[int, Count(1_000_000)] | None = None
    mode: Annotated[str, Choice("mode", ("step", "ramp", "list", "log"))] | None = None
    frequencies_hz: Annotated[tuple[float, ...], _Segments()] | None = Field(
        None, alias="segments", description="Such as 1GHz:10GHz:10,10GHz:50GHz:81."
    )
    averages: Annotated[int, Count(65_536)] | None = None
    power_dbm: _Power | None = Field(None, alias="power", description="Source power, in dBm.")
    attenuation_db: Annotated[tuple[float | None, float | None], _PerPort()] | None = Field(
        None, alias="attenuation", description="In dB: one value, or [port 1, port 2]."
    )
    if_bandwidth_hz: Annotated[float, Quantity("Hz", 1, 1e8)] | None = Field(
        None, alias="if_bandwidth", description="Such as 1 kHz. An 8510 has none."
    )

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.start_hz and self.stop_hz and self.stop_hz < self.start_hz:
            raise KeyFault("stop", "is below 'start'")
        if f := self.frequencies_hz:
            if self.start_hz or self.stop_hz or self.points or self.mode not in (None, "list"):
                raise KeyFault(
                    "segments",
                    "sets the frequencies itself, so leave out start, stop, points and mode",
                )
            grid = {"start_hz": f[0], "stop_hz": f[-1], "points": len(f), "mode": "list"}
            return self.model_copy(update=grid)
        return self


class MonitorSettings(Section):
    """The largest drift |S - S_reference| with which a calibration still counts as good."""

    limit: Limit = 0.02


class Config(Section):
    """Settings for vnacal."""

    format: Format = Field(FORMAT, description="The version of this format.")
    resource: Text | None = Field(None, description="sim, or a VISA resource.")
    visa_library: Text = Field("@py", description="@py for pyvisa-py, @ivi, or a library's path.")
    ports: Annotated[Ports, _TwoPorts()] | None = Field(
        None, description="The two test ports of a PNA or ZNA to use, such as [3, 4]."
    )
    timeout_s: Annotated[float, _TIMEOUT] = Field(
        REPLY_TIMEOUT_S, alias="timeout", description="The wait for a reply, such as 20 s."
    )
    kit: Annotated[str, FileName()] | None = Field(
        None, description="A shipped kit's name, or a path relative to this file."
    )
    method: Annotated[str, Choice("method", tuple(METHODS))] = DEFAULT_METHOD
    max_power_dbm: _Power = Field(
        10.0, alias="max_power", description="A source power above this, in dBm, is refused."
    )
    sweep: SweepSettings = Field(default_factory=lambda: SweepSettings.model_validate({}))
    verify: Limits = Field(default_factory=Limits)
    monitor: MonitorSettings = Field(default_factory=MonitorSettings)

    def with_link_flags(self, ports: str | None, timeout: str | None) -> Self:
        changes: dict[str, Any] = {} if ports is None else {"ports": read_ports(ports)}
        if timeout is not None:
            changes["timeout_s"] = _TIMEOUT.read_named(option("timeout_s"), timeout)
        return self.model_copy(update=changes)

    def link(self, saved_ports: Ports = USUAL_PORTS) -> dict[str, Any]:
        """The settings for `connect`. Unless ports are set, those of the saved work are used."""
        return {
            "visa_library": self.visa_library,
            "max_power_dbm": self.max_power_dbm,
            "timeout_s": self.timeout_s,
            "ports": self.ports or saved_ports,
        }


_SECTIONS: dict[str, type[Section]] = {
    "sweep": SweepSettings,
    "verify": Limits,
    "monitor": MonitorSettings,
}


def load_config(path: str | os.PathLike[str] | None = None) -> Config:
    """The settings in `path`, else in the working folder's config.yaml, else the defaults."""
    if path is None and not _FILE.exists():
        for name in _NEAR_NAMES:
            if Path(name).is_file():
                words = f"{name} is not read: the settings file is {_FILE}"
                warn(Finding("config-not-read", words, values={"file": name}))
        return Config.model_validate({})
    file = _FILE if path is None else Path(path)
    config = validated(Config, _without_blanks(read_yaml(file), Config), file)
    if config.kit is None or is_shipped(config.kit):
        return config
    kit = file.absolute().parent / expanded(config.kit)
    return config.model_copy(update={"kit": str(kit)})


def config_schema() -> dict[str, Any]:
    schema = json_schema(Config, blanks=True)
    schema["properties"]["max_power"] = json_schema(Config)["properties"]["max_power"]
    return {"$schema": SCHEMA_DIALECT, **schema}


def _without_blanks(block: Block, model: type[Section]) -> Block:
    """A section whose keys are all commented out is not set, and neither is an empty key.

    An empty power limit stays, to be refused: whoever wrote it did not mean the default.
    """
    for key in model.file_keys():
        if key in block and block[key] is None and key != "max_power":
            del block[key]
        elif key in _SECTIONS and isinstance(block.get(key), Block):
            _without_blanks(block[key], _SECTIONS[key])
    return block

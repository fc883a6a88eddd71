"""A limit line, as it is typed on the page or kept in a `.limits` file or a setup."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import yaml
from pydantic import model_validator

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.files.earlier import Tell
from vnacal.files.networks import write_blocks
from vnacal.files.yaml_file import read_yaml, space_hint
from vnacal.kits.fields import Choice, Format, KeyFault, Quantity, Section, single, validated
from vnacal.units import format_quantity, parse_quantity, read_quantity
from vnacal.views.formats import FORMATS
from vnacal.views.traces import Trace

SUFFIX = ".limits"
MOST_LIMITS = 100

_UNITS = {"db": "dB", "phase": "deg", "vswr": "", "group-delay": "ps"}  # else ohm
_RANGES = {"phase": (-180, 180), "vswr": (1, 1e12)}
Frequency = Annotated[float, Quantity("Hz", 1, 1e13, ("GHz", "MHz"), zero=True, bare=(1e3, 1e13))]


class Limit(Section):
    """A straight line against frequency. Its values are in the unit of the graph."""

    parameter: Annotated[str, Choice("parameter", ("s11", "s21", "s12", "s22"))]
    quantity: Annotated[str, Choice("quantity", tuple(FORMATS))]
    side: Annotated[str, Choice("side", ("upper", "lower"))]
    start: Frequency
    stop: Frequency
    value: float
    stop_value: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_values(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        read, quantity = dict(given), str(given.get("quantity")).strip().lower()
        for key in {"value", "stop_value"} & set(given):
            try:
                read[key] = _value(single(given[key]), quantity) if quantity in FORMATS else 0
            except InputError as error:
                raise KeyFault(key, str(error)) from None
        return read

    @model_validator(mode="after")
    def _check(self) -> Self:
        if FORMATS[self.quantity].reflections_only and self.parameter not in ("s11", "s22"):
            raise KeyFault("quantity", f"only S11 and S22 have a {self.quantity}")
        if self.stop < self.start:
            raise KeyFault("stop", "it lies below the start")
        if self.stop == self.start and self.slopes:
            raise KeyFault("stop_value", "a limit at one frequency cannot slope")
        return self

    @property
    def trace(self) -> Trace:
        """Without its place in a network, which depends on the calibration."""
        return Trace(self.parameter.upper(), self.quantity)

    @property
    def slopes(self) -> bool:
        return self.stop_value not in (None, self.value)

    def at(self, f: Real) -> Real:
        end = self.value if self.stop_value is None else self.stop_value
        return np.asarray(np.interp(f, [self.start, self.stop], [self.value, end]))

    def margin(self, f: Real, values: Real) -> Real:
        """Negative where the values break it."""
        return values - self.at(f) if self.side == "lower" else self.at(f) - values

    def __str__(self) -> str:
        trace = self.trace
        values = (v for v in dict.fromkeys((self.value, self.stop_value)) if v is not None)
        level = " to ".join(trace.with_unit(f"{value:.10g}") for value in values)
        band = " to ".join(map(exact_hz, dict.fromkeys((self.start, self.stop))))
        return f"{trace.name} {'≤' if self.side == 'upper' else '≥'} {level}, {band}"


class _File(Section):
    format: Format
    limits: list[Any]


def read_limits(path: Path) -> list[Limit]:
    return limits_of(validated(_File, read_yaml(path), path.name).limits, path.name)


def limits_of(entries: Sequence[object], name: str) -> list[Limit]:
    """`name` is that of the file which lists them."""
    if not 0 < len(entries) <= MOST_LIMITS:
        raise InputError(f"{name} has {len(entries)} limits; it needs 1 to {MOST_LIMITS}")
    limits = []
    for number, entry in enumerate(entries, 1):
        source = f"{name}, limit {number}"
        if not isinstance(entry, Mapping):
            raise InputError(
                f"{source}: expected 'key: value' pairs, such as 'parameter: S21'"
                + space_hint(entry)
            )
        limits.append(validated(Limit, entry, source))
    return limits


def write_limits(limits: Sequence[Limit], path: Path, tell: Tell) -> None:
    """An earlier file of that name is set aside."""
    document = {"format": 1, "limits": [entry_of(limit) for limit in limits]}
    text = yaml.safe_dump(document, sort_keys=False)
    write_blocks(path, [f"# Limit lines for vnacal's live view\n{text}".encode()], tell=tell)


def entry_of(limit: Limit) -> dict[str, str]:
    unit = _UNITS.get(limit.quantity, "ohm")
    values = {"value": limit.value, "stop_value": limit.stop_value}
    return {
        "parameter": limit.parameter.upper(),
        "quantity": limit.quantity,
        "side": limit.side,
        "start": exact_hz(limit.start),
        "stop": exact_hz(limit.stop),
    } | {key: f"{value!r} {unit}".strip() for key, value in values.items() if value is not None}


def _value(text: str, quantity: str) -> float:
    """A bare number is in the unit of the graph."""
    unit = _UNITS.get(quantity, "ohm")
    if unit == "ps":
        number, named = read_quantity(text, "s")
        value = float(f"{number * 1e12:.15g}") if named else number
    else:
        value = parse_quantity(re.sub(r"(°|degrees?)\s*$", "deg", text), unit)
    low, high = _RANGES.get(quantity, (-1e12, 1e12))
    if not low <= value <= high:
        raise InputError(f"'{text}' is outside what a {quantity} can be, {low:g} to {high:g}")
    return value


def exact_hz(hz: float) -> str:
    return format_quantity(hz, "Hz", digits=13, trim=True)

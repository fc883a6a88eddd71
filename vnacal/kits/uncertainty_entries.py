"""The `uncertainty` keys of a kit file. Each value is one standard deviation."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from vnacal.errors import InputError
from vnacal.kits.fields import KeyFault, Loss, Quantity, ReferenceLoss, Scalar, Section, Text

_Delay = Annotated[float, Quantity("s", 1e-18, 1e-10, ("ps",), zero=True)]
_Length = Annotated[float, Quantity("m", 1e-9, 0.02, ("um",), zero=True)]
_Permittivity = Annotated[float, Quantity("", 0, 100)]
_Ohms = Annotated[float, Quantity("ohm", 0, 1e5)]
_Inductance = Annotated[float, Quantity("H", 1e-18, 1e-9, ("pH",), zero=True)]
_Capacitance = Annotated[float, Quantity("F", 1e-21, 1e-12, ("fF",), zero=True)]
_Data = Annotated[float, Quantity("", 0, 0.2)]

LANDING_KEYS = ("placement", "contact_r", "contact_l")


class _ByFrequency(Scalar):
    """One figure, or a table of them by frequency. Either is kept as rising (Hz, figure) pairs."""

    _size = Quantity("", 0, 0.2)
    _frequency = Quantity("Hz", 1e3, 1e13, ("GHz",), zero=True)

    def read(self, value: object) -> tuple[tuple[float, float], ...]:
        table = value if isinstance(value, Mapping) and value else {"0": value}
        return tuple(
            sorted((self._frequency.read(f), self._size.read(x)) for f, x in table.items())
        )

    def write(self, value: tuple[tuple[float, float], ...]) -> dict[str, float]:
        return {self._frequency.write(f): size for f, size in value}

    def json_schema(self) -> dict[str, Any]:
        size = self._size.json_schema()
        return {"anyOf": [size, {"type": "object", "additionalProperties": size}]}


class LandingUncertainty(Section):
    placement: Annotated[float, Quantity("s", 1e-18, 1e-11, ("ps",), zero=True)] | None = Field(
        None, description="The scatter in where a probe lands, as a one-way delay such as 0.01 ps."
    )
    contact_r: Annotated[float, Quantity("ohm", 0, 10)] | None = Field(
        None, description="The scatter in series resistance from one contact to the next."
    )
    contact_l: _Inductance | None = Field(
        None, description="The scatter in series inductance from one contact to the next."
    )
    estimated: Text | None = Field(None, description="How these were estimated, if they were.")


class KitUncertainty(LandingUncertainty):
    """Standard deviations of every landing, the device's too, and of what all lines share."""

    line_z0: Annotated[float, Quantity("ohm", 0, 20)] | None = Field(
        None, description="An error in impedance that all the lines share."
    )
    eps_eff: _Permittivity | None = Field(
        None, description="An error that all lines and offsets with an eps_eff share."
    )


class TransmissionUncertainty(Section):
    delay: _Delay | None = None
    length: _Length | None = None
    eps_eff: _Permittivity | None = None
    z0: _Ohms | None = None
    loss: Annotated[ReferenceLoss | float, Loss()] | None = None
    cutoff: Annotated[float, Quantity("Hz", 1e3, 1e11, ("MHz",), zero=True)] | None = None
    data: _Data | None = Field(None, description="Of each real and each imaginary part.")


class LineUncertainty(LandingUncertainty, TransmissionUncertainty):
    """Standard deviations of the line's own values, and of its landings if they differ."""


class OnePortUncertainty(LandingUncertainty):
    offset: TransmissionUncertainty | None = None
    data: _Data | None = Field(None, description="Of the real and of the imaginary part.")
    reflection: Annotated[tuple[tuple[float, float], ...], _ByFrequency()] | None = Field(
        None, description="The same, for any one-port: 0.003, or {0 Hz: 0.002, 20 GHz: 0.007}."
    )


class OpenUncertainty(OnePortUncertainty):
    """Standard deviations of the open's own values, and of its landings if they differ."""

    c: _Capacitance | None = None


class ShortUncertainty(OnePortUncertainty):
    """Standard deviations of the short's own values, and of its landings if they differ."""

    l: _Inductance | None = None  # noqa: E741


class LoadUncertainty(OnePortUncertainty):
    """Standard deviations of the load's own values, and of its landings if they differ."""

    r: _Ohms | None = None
    l: _Inductance | None = None  # noqa: E741
    c: _Capacitance | None = None


def own_values(stated: Section | None) -> dict[str, Any]:
    """Those that are given and are of the standard itself, in the order of the model."""
    keys = () if stated is None else type(stated).model_fields
    values = {key: getattr(stated, key) for key in keys if key not in (*LANDING_KEYS, "estimated")}
    return {key: value for key, value in values.items() if value is not None}


def check_uncertainty(entry: Any, stated: Section | None, keys: tuple[str, ...]) -> None:
    """Refuses the uncertainty of a value that a standard, or its offset, cannot have."""
    for key, size in own_values(stated).items():
        if key == "offset" and not entry.data:
            check_uncertainty(entry.offset, size, (*keys, key))
            continue
        try:
            _check_value(entry, key, size)
        except InputError as error:
            raise KeyFault((*keys, key), str(error)) from None


def _check_value(entry: Any, key: str, size: Any) -> None:
    value = getattr(entry, key, None)
    if getattr(entry, "data", None):
        if key not in ("data", "delay", "reflection"):
            raise InputError("the standard is defined by data, so give the uncertainty of 'data'")
    elif key in ("data", "length", "eps_eff", "cutoff") and value is None:
        raise InputError(f"the standard has no '{key}', so that cannot have an uncertainty")
    elif key == "length" and not (value or entry.eps_eff or entry.propagation):
        raise InputError("a length of zero does not say how fast the line is; give 'delay'")
    elif key == "loss" and getattr(entry, "propagation", None):
        raise InputError("the loss is in the propagation table, which takes no uncertainty")
    elif key == "loss" and value and size and type(value) is not type(size):
        raise InputError("must be written in the same form as the standard's loss")
    elif key in ("r", "z0", "eps_eff", "cutoff") and size > (value or 50) / 2:
        raise InputError(f"{size:g} is more than half of the value itself, {value or 50:g}")

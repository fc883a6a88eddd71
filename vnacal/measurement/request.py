"""All that a measurement needs to be told. Flags, the page, a wafer plan and scripts build one."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    InstanceOf,
    ValidationError,
    ValidationInfo,
)

from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.devices.deembedding import Deembedding
from vnacal.devices.tags import checked_comment, checked_tags
from vnacal.errors import InputError
from vnacal.findings import option
from vnacal_drivers import Sweep


class Request(BaseModel):
    """Checked once, when it is made. What is wrong with it raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, **given: Any) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                raise cause from None
            name = option(str(fault["loc"][0]))
            if fault["type"] == "extra_forbidden":
                raise InputError(f"a {type(self).__name__} has no field {name}") from None
            raise InputError(f"{name} cannot be {fault['input']!r}. {fault['msg']}") from None


def _deembedding(given: object, request: ValidationInfo) -> object:
    if not isinstance(given, Mapping):
        return given
    return Deembedding(**{"check": request.data.get("check", True), **given}) if given else None


class Settings(Request):
    """What a measurement may choose for itself, as the error terms do not depend on it."""

    power_dbm: float | None = None
    averages: int | None = None
    if_bandwidth_hz: float | None = None
    port: int | None = None
    check: bool = True

    @property
    def of_the_sweep(self) -> dict[str, Any]:
        """Those that are given and are fields of a `Sweep`."""
        own = {field.name: getattr(self, field.name, None) for field in fields(Sweep)}
        return {name: value for name, value in own.items() if value is not None}


class MeasureRequest(Settings):
    """How to measure a device, what to do with the sweep, and where to save it.

    Attributes:
        out: The result's file, in any format of `write_network`, or .sdatcv. Its name may hold tags
            and a counter, as in "{die}_{n:03}.s2p". Without it, nothing is saved.
        raw: A file for the uncorrected sweep, named in the same way.
        folder: Where those names begin. The default is the working folder.
        overwrite: Replaces files of those names, which are otherwise kept as NAME.earlier-N.
        power_dbm: The source power in dBm, in place of the calibration's.
        averages: The averaging factor, in place of the calibration's.
        if_bandwidth_hz: The IF bandwidth in Hz, in place of the calibration's.
        port: The port of a one-port device, 1 or 2.
        forward_only: With a one-path calibration, says that the device will not be turned round.
        check: If false, another analyzer or a dummy that looks wrong gives a warning and no error.
        deembed: What to remove, as a dict of the keywords of `deembed`.
        uncertainty: Gives the result an uncertainty. An .sdatcv file always has one.
        drift: The drift to allow for in the uncertainty, as in `Calibration.uncertainty`.
        tags: Values by name for the header, as in `tag`.
        comment: One line of text for the header.

    Raises:
        InputError: A field is unknown or not valid, or a dummy cannot be read or looks wrong.
    """

    out: Path | None = None
    raw: Path | None = None
    folder: Path = Path()
    overwrite: bool = False
    forward_only: bool = False
    deembed: Annotated[InstanceOf[Deembedding] | None, BeforeValidator(_deembedding)] = None
    uncertainty: bool = False
    drift: Annotated[float | None, AfterValidator(checked_drift)] = None
    tags: Annotated[dict[str, str], BeforeValidator(checked_tags)] = {}
    comment: Annotated[str, BeforeValidator(checked_comment)] = ""

    if TYPE_CHECKING:  # a path may be given as text, and what to remove as a dict

        def __init__(self, **given: Any) -> None: ...

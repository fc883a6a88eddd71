"""Reads a setup file, and makes the request of a measurement from it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.uncertainty.writing import wants_uncertainty
from vnacal.devices.tags import checked_comment, checked_tags
from vnacal.errors import InputError
from vnacal.files.text import expanded
from vnacal.files.yaml_file import read_yaml
from vnacal.findings import warn
from vnacal.kits.fields import Format, Section, single, validated
from vnacal.measurement.measuring import OnProgress, Turn
from vnacal.measurement.operation import Measurement, measure_and_save
from vnacal.measurement.request import MeasureRequest
from vnacal.setups.file_names import raw_pattern, suffixed
from vnacal.setups.judging import findings_of, judge
from vnacal.setups.limit_lines import Limit, limits_of
from vnacal.setups.sections import (
    DeembedSection,
    DeviceSection,
    File,
    PedalSection,
    SavingSection,
    ViewSection,
)
from vnacal_drivers import Analyzer


def _tags(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError("expected 'name: value' pairs, such as {wafer: W7, die: '3,4'}")
    if blank := [name for name, each in value.items() if each is None]:
        raise InputError(f"{blank[0][:60]} has no value; put quotes round a value that has a comma")
    return checked_tags({name: single(each) for name, each in value.items()})


class SetupFile(Section):
    format: Format
    name: File = ""
    tags: Annotated[dict[str, str], BeforeValidator(_tags)] = Field(default_factory=dict)
    comment: Annotated[str, BeforeValidator(lambda text: checked_comment(single(text)))] = ""
    device: DeviceSection = Field(default_factory=lambda: DeviceSection.model_validate({}))
    deembed: DeembedSection | None = None
    limits: list[Any] = Field(default_factory=list)
    saving: SavingSection = Field(default_factory=SavingSection)
    pedal: PedalSection = Field(default_factory=PedalSection)
    view: ViewSection = Field(default_factory=lambda: ViewSection.model_validate({}))


@dataclass(frozen=True)
class MeasureSetup:
    """How devices are measured, named and judged. Get one from `load_setup`."""

    file: SetupFile
    folder: Path = Path()  # where its paths begin
    limits: tuple[Limit, ...] = ()

    def measure(
        self,
        vna: Analyzer,
        cal: Calibration,
        *,
        turn: Turn | None = None,
        progress: OnProgress | None = None,
        **fields: Any,
    ) -> Measurement:
        """Measures and saves a device as `measure_and_save` does, and judges the setup's limits.

        The other arguments and the errors are those of `measure_and_save`.

        Args:
            **fields: Fields of a `MeasureRequest`, which come before the setup's. `tags` and
                `deembed` are added to the setup's, key by key.

        Returns:
            The `Measurement`. Each limit that is not known to be met adds a finding, with the code
                "limit-failed" or "limit-not-judged", and gives a `UserWarning`.
        """
        request = self.request(cal, **fields)
        result = measure_and_save(vna, cal, request, turn=turn, progress=progress)
        misses = findings_of(judge(self.limits, result.network, cal, request.port))
        for finding in misses:
            warn(finding)
        return replace(result, findings=(*result.findings, *misses))

    def request(self, cal: Calibration, **given: Any) -> MeasureRequest:
        """The `MeasureRequest` that `measure` makes of the same fields. It holds no limits."""
        require_calibration(cal)
        fields, saving = self.fields(**given), self.file.saving
        touchstone = ".s1p" if fields["port"] else f".s{cal.nports}p"
        if "out" not in fields and self.file.name:
            name = suffixed(self.file.name, saving.file_format, touchstone, {})
            fields["out"] = self.folder / expanded(name)
            fields.setdefault("uncertainty", saving.file_format == "csv-intervals")
        if out := fields.get("out"):
            if saving.keep_raw:
                raw_name = saving.raw_name and str(self.folder / expanded(saving.raw_name))
                fields.setdefault("raw", raw_pattern(raw_name, str(out), touchstone))
            if wants_uncertainty(out, fields.get("uncertainty", False)):
                fields.setdefault("drift", saving.drift)
        return MeasureRequest(**fields)

    def fields(self, **given: Any) -> dict[str, Any]:
        """Those of a `MeasureRequest` but for its files, with what is `given` coming first."""
        file = self.file
        fields = {
            **file.device.of_the_sweep,
            "port": file.device.port,
            "check": not file.device.ignore_mismatch,
            "forward_only": not file.saving.turn,
            "comment": file.comment,
            **given,
        }
        fields["tags"] = file.tags | checked_tags(given.get("tags"))
        if file.deembed and isinstance(more := given.get("deembed", {}), Mapping):
            own = file.deembed.keywords(self.folder)
            own["check"] = own["check"] and given.get("check", True)
            fields["deembed"] = {**own, **more}
        return fields


def load_setup(path: str | os.PathLike[str]) -> MeasureSetup:
    """Reads a setup file, as the bench page saves it.

    Args:
        path: The file. The paths in it begin in its folder.

    Returns:
        The `MeasureSetup`. Its dummies are read when it is used.

    Raises:
        InputError: The file cannot be read or is not valid. The message names the line.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a setup is named by its path, not by a {type(path).__name__}")
    path = Path(path)
    file = validated(SetupFile, read_yaml(path), path)
    limits = limits_of(file.limits, str(path)) if file.limits else ()
    return MeasureSetup(file, path.absolute().parent, tuple(limits))


def empty_setup() -> MeasureSetup:
    return MeasureSetup(SetupFile(format=1))

"""Turns the fields of one press of Save into the request that `vnacal measure` would make."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.writing import wants_uncertainty
from vnacal.devices import names, tags
from vnacal.devices.deembedding import Deembedding
from vnacal.errors import CheckError, InputError
from vnacal.findings import ignore
from vnacal.measurement.operation import Files, Operation
from vnacal.measurement.request import MeasureRequest
from vnacal.page.folder import Folder
from vnacal.page.live.conditions import whole_number
from vnacal.page.live.saved_list import Saved
from vnacal.page.screen import Fields
from vnacal.setups.file_names import raw_pattern, suffixed
from vnacal.units import parse_named

SAVE_REFUSALS = (InputError, CheckError, OSError, UnicodeError)


@dataclass(frozen=True)
class SavePlan:
    operation: Operation
    may_exist: bool
    count: int = 1  # of sweeps in a row, each with a file of its own

    @property
    def path(self) -> Path:
        return self.operation.files.paths[0]

    @property
    def taken(self) -> Path | None:
        """A file in the way, about which the operator has yet to decide."""
        there = (path for path in self.operation.files.paths if path.exists())
        return None if self.may_exist else next(there, None)


@dataclass
class SavePlanner:
    """Refuses what cannot be saved, and changes nothing."""

    folder: Folder
    cal: Calibration
    refusal: Callable[[], str]  # why nothing may be saved, while a setting is not in force
    port: int | None = None

    def plan(self, fields: Fields, deembed: Deembedding | None = None) -> SavePlan:
        tagged, file_format = read_tags(fields.get("tags", "")), fields.get("file_format")
        touchstone = ".s1p" if self.port else f".s{self.cal.nports}p"
        patterns = {"out": suffixed(fields.get("name", ""), file_format, touchstone, tagged)}
        if fields.get("keep_raw"):
            patterns["raw"] = raw_pattern(fields.get("raw_name", ""), patterns["out"], touchstone)
        for pattern in patterns.values():  # before any other folder is searched
            self.folder.file(names.filled(pattern, tagged, 1))
        count = whole_number(fields.get("count", ""), "the number of sweeps to save") or 1
        operation = self._operation(
            fields,
            out=patterns["out"],
            raw=patterns.get("raw"),
            overwrite=bool(fields.get("overwrite")),
            deembed=deembed,
            uncertainty=wants_uncertainty(patterns["out"], file_format == "csv-intervals"),
            tags=tagged,
        )
        for path in operation.files.paths:
            self.folder.file(self.folder.name_of(path))
            if path.is_dir() or any(parent.is_file() for parent in path.parents):
                raise InputError(
                    f"cannot write {path}: a folder or file of that name is in the way"
                )
        if count > 1 and (operation.turns or not all(map(names.has_counter, patterns.values()))):
            raise InputError(
                "Several sweeps in a row need a counter in the name, as in drift_{n:03}, "
                "and a device that is not turned round"
            )
        return SavePlan(operation, bool(fields.get("overwrite") or fields.get("keep")), count)

    def plan_again(self, last: Saved, fields: Fields, deembed: Deembedding | None) -> SavePlan:
        """For the device of `last` once more, under the same names. Its files will be set aside."""
        files = Files(*(self.folder.file(name) for name in (last.file, last.raw_file) if name))
        operation = self._operation(
            fields, files, deembed=deembed, uncertainty=last.uncertain, tags=last.tags
        )
        return SavePlan(operation, may_exist=True)

    def _operation(self, fields: Fields, files: Files | None = None, **more: object) -> Operation:
        if refusal := self.refusal():
            raise InputError(refusal, code="setting-not-in-force")
        drift = fields.get("drift", "").strip() if more["uncertainty"] else ""
        request = MeasureRequest(
            folder=self.folder.path,
            port=self.port,
            forward_only=not fields.get("turn"),
            drift=parse_named("Drift", drift, "") if drift else None,
            comment=fields.get("comment"),
            **more,
        )
        return Operation(self.cal, request, files=files, warn=ignore, tell=ignore)


def read_tags(text: str) -> dict[str, str]:
    return tags.parse_tags(filter(str.strip, text.split(";")))

"""What one press of Save is to write. The files are those that `vnacal measure` would write."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.writing import wants_uncertainty
from vnacal.devices import names, tags
from vnacal.errors import CheckError, InputError
from vnacal.files.networks import write_network
from vnacal.measurement.measuring import Meter
from vnacal.page.display.removal import LiveRemoval
from vnacal.page.folder import Folder
from vnacal.page.live.conditions import whole_number
from vnacal.page.live.saved_list import Saved
from vnacal.page.screen import Fields

ORDER_REFUSALS = (InputError, CheckError, OSError, UnicodeError)
FILE_FORMATS = {
    "": "By the name, or else Touchstone",
    "ts": "Touchstone 2 (.ts)",
    "cti": "CITIfile (.cti)",
    "mdf": "MDIF (.mdf)",
    "mdm": "IC-CAP (.mdm)",
    "csv": "Table (.csv)",
    "csv-intervals": "Table with 95 % intervals (.csv)",
    "sdatcv": "With uncertainty (.sdatcv)",
}
_SUFFIX = re.compile(r"\.(s[12]p|ts|ci?ti|csv|mdi?f|mdm|sdatcv)$", re.IGNORECASE)


@dataclass(frozen=True)
class Order:
    path: Path
    raw_path: Path | None
    tags: dict[str, str]
    comment: str
    uncertain: bool  # whether the file holds an uncertainty
    turn: bool  # the device is to be measured both ways round
    may_exist: bool
    overwrite: bool = False
    count: int = 1  # of sweeps in a row, each with a file of its own

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.path, self.raw_path) if path]

    @property
    def taken(self) -> Path | None:
        """A file in the way, about which the operator has yet to decide."""
        return None if self.may_exist else next((p for p in self.paths if p.exists()), None)

    def write(
        self, meter: Meter, raw: skrf.Network, removal: LiveRemoval, drift: float | None
    ) -> skrf.Network:
        """The corrected file. Returns the network that was saved."""
        reading = tags.tag(raw, self.tags, comment=self.comment)
        result = meter.uncertainty(reading, drift) if self.uncertain else None
        network = result.network if result else removal.apply(meter.corrected(reading))
        if result:
            result.save(self.path, overwrite=self.overwrite, tell=_untold)
        else:
            write_network(network, self.path, overwrite=self.overwrite, tell=_untold)
        return network

    def write_raw(self, raw: skrf.Network) -> None:
        if self.raw_path:
            reading = tags.tag(raw, self.tags, comment=self.comment)
            write_network(reading, self.raw_path, overwrite=self.overwrite, tell=_untold)


def _untold(text: str) -> None:
    """The page has its own words for a file that was set aside."""


def read_order(fields: Fields, folder: Folder, cal: Calibration, port: int | None) -> Order:
    """Refuses what cannot be saved, and changes nothing."""
    tagged, comment = read_tags(fields.get("tags", "")), fields.get("comment", "")
    tags.header(tagged, comment)  # refuses a bad comment
    touchstone = ".s1p" if port else f".s{cal.nports}p"
    one_path = cal.one_path and port is None
    patterns = [_suffixed(fields.get("name", ""), fields.get("file_format"), touchstone, tagged)]
    if fields.get("keep_raw"):
        raw_name = fields.get("raw_name", "").strip() or f"{_SUFFIX.sub('', patterns[0])}_raw"
        patterns.append(_suffixed(raw_name, "", touchstone, tagged))
    path, *raw_paths = _paths(patterns, tagged, folder)
    for raw_path in raw_paths:
        _check_raw(raw_path, path, one_path)
    count = whole_number(fields.get("count", ""), "the number of sweeps to save") or 1
    turn = one_path and bool(fields.get("turn"))
    if count > 1 and (turn or not all("\0" in names.filled(p, tagged, None) for p in patterns)):
        raise InputError(
            "Several sweeps in a row need a counter in the name, as in drift_{n:03}, "
            "and a device that is not turned round"
        )
    overwrite = bool(fields.get("overwrite"))
    return Order(
        path,
        next(iter(raw_paths), None),
        tagged,
        comment,
        uncertain=wants_uncertainty(path, fields.get("file_format") == "csv-intervals"),
        turn=turn,
        count=count,
        overwrite=overwrite,
        may_exist=overwrite or bool(fields.get("keep")),
    )


def order_again(last: Saved, fields: Fields, folder: Folder, one_path: bool) -> Order:
    """For the device of `last` once more, under the same names. Its files will be set aside."""
    tags.header({}, comment := fields.get("comment", ""))
    return Order(
        folder.file(last.file),
        folder.file(last.raw_file) if last.raw_file else None,
        last.tags,
        comment,
        uncertain=last.uncertain,
        turn=one_path and bool(fields.get("turn")),
        may_exist=True,
    )


def read_tags(text: str) -> dict[str, str]:
    return tags.parse_tags(filter(str.strip, text.split(";")))


def _suffixed(name: str, file_format: str | None, touchstone: str, tagged: dict[str, str]) -> str:
    """A request that names no format at all gets Touchstone, whatever the name ends in."""
    if not (name := name.strip()):
        return name
    if file_format is None:
        has_suffix = names.filled(name, tagged, 1).lower().endswith((touchstone, ".ts"))
        return name if has_suffix else name + touchstone
    if file_format not in FILE_FORMATS:
        raise InputError("there is no such format of file")
    stem = _SUFFIX.sub("", name)
    if file_format:
        return f"{stem}.{file_format.partition('-')[0]}"
    return stem + touchstone if name[len(stem) :].lower() in ("", ".s1p", ".s2p") else name


def _paths(patterns: list[str], tagged: dict[str, str], folder: Folder) -> list[Path]:
    for pattern in patterns:
        folder.file(names.filled(pattern, tagged, 1))  # before any other folder is searched
    paths = [folder.file(name) for name in names.next_names(patterns, tagged, folder.path)]
    for path in paths:
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise InputError(f"cannot write {path}: a folder or file of that name is in the way")
    return paths


def _check_raw(raw_path: Path, path: Path, one_path: bool) -> None:
    if os.path.realpath(raw_path).casefold() == os.path.realpath(path).casefold():
        raise InputError("the raw file and the corrected file have the same name; change one")
    suffix = raw_path.suffix.lower()
    if suffix == ".sdatcv" or (one_path and suffix == ".csv"):
        raise InputError(f"a {suffix} file cannot hold this raw sweep; use Touchstone for it")

"""Finds the calibration that corrected a file, and the files that a calibration corrected."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from vnacal.calibration.calibration import Calibration, load_calibration
from vnacal.errors import InputError
from vnacal.files.archive import is_archive
from vnacal.files.networks import is_network_name
from vnacal.files.record import record_in
from vnacal.files.sdatcv import is_sdatcv_name

# The working folder may be a whole home directory.
MOST_FILES = 20_000
DEEPEST = 3  # levels of subfolders


class Calibrations:
    """Those in the folders that have been searched, by their ids."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[Path, Calibration]] = {}
        self._searched: set[Path] = set()

    def find(self, cal_id: str, file: Path) -> tuple[Path, Calibration] | None:
        """A wafer run keeps its calibrations in the folder above its data."""
        above = Path(os.path.normpath(file.parent / ".."))
        for folder in (file.parent, Path(), above):
            if cal_id not in self._found and folder.resolve() not in self._searched:
                self._searched.add(folder.resolve())
                for path, cal in calibrations_in(folder):
                    self._found.setdefault(cal.id, (path, cal))
        return self._found.get(cal_id)


def calibrations_in(folder: Path) -> Iterator[tuple[Path, Calibration]]:
    """With those that were set aside as NAME.cal.earlier-N."""
    for path in sorted(folder.glob("*.[cC][aA][lL]*")):
        with suppress(InputError, OSError):
            if is_archive(path):
                yield path, load_calibration(path)


def files_corrected_by(cal: Calibration, cal_path: Path) -> tuple[list[Path], bool]:
    """In its folder and the working one, and whether all of those were searched."""
    paths = _files_under([cal_path.parent, Path()])
    found = []
    for path in islice(paths, MOST_FILES):
        is_measurement = is_network_name(path) or is_sdatcv_name(path)
        if is_measurement and cal.id in record_in(path).calibrations:
            found.append(path)
    return found, next(paths, None) is None


def _files_under(tops: Iterable[Path]) -> Iterator[Path]:
    seen = set()
    for top in tops:
        for folder, subfolders, names in os.walk(top):
            deepest = len(Path(folder).relative_to(top).parts) == DEEPEST
            subfolders[:] = [] if deepest else sorted(x for x in subfolders if x[0] != ".")
            if (real := os.path.realpath(folder)) not in seen:
                seen.add(real)
                yield from (Path(folder, name) for name in sorted(names))

"""The two files of a guided calibration, neither of which may destroy earlier work."""

import hashlib
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from vnacal.calibration import Calibration
from vnacal.errors import InputError
from vnacal.files.atomic import patiently
from vnacal.files.destinations import check_writable
from vnacal.sequencer.progress import Progress, progress_path, save_progress


def needs_consent(out: str | os.PathLike[str], resumed: Progress | None) -> bool:
    """Whether a file lies at `out` that nobody has yet agreed to replace."""
    present = _digest(Path(out))
    return present is not None and (resumed is None or resumed.replaces != present)


class Output:
    """With no path, it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None, notice: Callable[[str], None]) -> None:
        self._path = None if path is None else Path(path)
        self._notice = notice
        self._replaces: str | None = None
        self._owns_progress = False

    def reserve(self, *, overwrite: bool, resumed: Progress | None) -> None:
        if self._path is None:
            return
        check_writable(self._path)
        check_writable(progress_path(self._path))
        if not overwrite and needs_consent(self._path, resumed):
            raise InputError(f"{self._path} exists. Choose another name, or ask to overwrite it")
        self._replaces = _digest(self._path)
        self._owns_progress = resumed is not None

    def keep(self, progress: Progress) -> None:
        if self._path is None:
            return
        if not self._owns_progress:
            self._set_aside(progress_path(self._path))
            self._owns_progress = True
        progress.replaces = self._replaces
        save_progress(progress, self._path)

    def finish(self, calibration: Calibration) -> None:
        if self._path is None:
            return
        if _digest(self._path) not in (None, self._replaces):
            raise InputError(
                f"{self._path} was written by another program during this calibration, so it is "
                "kept. Move it away, and then resume: the measured standards are saved"
            )
        calibration.save(self._path)
        if self._owns_progress:
            spent = progress_path(self._path)
            try:
                patiently(lambda: spent.unlink(missing_ok=True))
            except OSError as error:
                self._notice(
                    f"{spent} could not be deleted: {error.strerror}. It is no longer needed."
                )

    def _set_aside(self, path: Path) -> None:
        if path.exists():
            names = (path.with_name(f"{path.name}.{number}") for number in count(1))
            aside = path.rename(next(name for name in names if not name.exists()))
            self._notice(
                f"An unfinished calibration of the same name is now kept as {aside}. To resume "
                f"it, rename it to {path.name}."
            )


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

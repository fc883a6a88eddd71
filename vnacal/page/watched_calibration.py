"""The open calibration, with the verifications that other programs add to its file."""

import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vnacal.assurance.status import verification_status
from vnacal.calibration import Calibration, load_calibration
from vnacal.errors import InputError


class WatchedCalibration:
    """Any thread may ask. The error terms never change, even if the file is replaced."""

    def __init__(self, cal: Calibration, path: Path) -> None:
        self._cal, self._path = cal, path
        self._seen: tuple[int, int] | None = None
        self._lock = threading.RLock()

    def latest(self) -> Calibration:
        with self._lock, suppress(InputError, OSError):
            status = self._path.stat()
            if (now := (status.st_mtime_ns, status.st_size)) != self._seen:
                self._seen = now
                self.add_verifications(load_calibration(self._path))
        return self._cal

    def add_verifications(self, other: Calibration) -> None:
        """One that could not be saved still counts while the calibration is open."""
        with self._lock:
            known = self._cal.verifications
            new = [record for record in other.verifications if record not in known]
            if new and other.id == self._cal.id:
                verification_status(other)  # refuses damaged ones
                self._cal = replace(self._cal, verifications=(*known, *new))

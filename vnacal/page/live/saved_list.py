"""The list of what the live view has saved. It is kept in the working folder, a line a sweep."""

import csv
import io
import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from vnacal.errors import InputError
from vnacal.files.spreadsheets import as_cell
from vnacal.page.screen import Json

FILE_NAME = "saved-sweeps.jsonl"
_MOST_SHOWN = 200
_COLUMNS = (
    *("comment", "sweep", "settings", "calibration", "raw_file", "verdict", "verdict_reason"),
    *("at_hz", "ft_hz", "fmax_hz", "warnings", "superseded"),
)


class Saved(BaseModel, allow_inf_nan=False):
    format: Literal[1] = 1
    file: str
    time: str  # ISO 8601, with the offset from UTC
    tags: dict[str, str] = {}
    comment: str = ""
    sweep: str  # which one, in words
    settings: str = ""
    calibration: str = ""
    raw_file: str = ""
    uncertain: bool = False
    verdict: str = ""
    verdict_reason: str = ""
    at_hz: float | None = None
    ft_hz: float | None = None
    fmax_hz: float | None = None
    warnings: list[str] = []
    findings: list[Json] = []  # the same with their codes; an earlier release stored none
    set_aside: dict[str, str] = {}  # the new names of the files that had this one's names
    superseded: Literal["", "set aside", "replaced"] = ""  # follows from later lines


class SavedList:
    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._rows: list[Saved] = []
        self._owners: dict[str, Saved] = {}  # the row that last wrote each name
        self._problem = ""
        self._read()

    @property
    def last(self) -> Saved | None:
        return self._rows[-1] if self._rows else None

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, row: Saved) -> None:
        """The row is listed even if it cannot be stored, which then raises InputError."""
        line = json.dumps(row.model_dump(exclude={"superseded"})).encode() + b"\n"
        self._list(row)
        try:
            with self._path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                cut_short = file.read(1) not in b"\n"
                file.write(b"\n" + line if cut_short else line)
        except OSError as error:
            raise InputError(
                f"the list could not be stored in {FILE_NAME} ({error.strerror}), "
                "so download it before you leave this calibration"
            ) from error

    def view(self) -> Json:
        """The latest first."""
        rows = [row.model_dump() for row in reversed(self._rows[-_MOST_SHOWN:])]
        return {"rows": rows, "count": len(self._rows), "problem": self._problem}

    def as_csv(self) -> bytes:
        """With the mark by which Excel knows UTF-8."""
        rows = self._rows.copy()
        tags = list(dict.fromkeys(name for row in rows for name in row.tags))
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["file", "time", *(as_cell(f"tag_{name}") for name in tags), *_COLUMNS])
        for row in rows:
            values = row.model_dump() | {"warnings": " ".join(row.warnings)}
            cells = [row.file, row.time, *map(row.tags.get, tags), *map(values.get, _COLUMNS)]
            writer.writerow(map(as_cell, cells))
        return text.getvalue().encode("utf-8-sig", "replace")

    def _list(self, row: Saved) -> None:
        for name in filter(None, (row.file, row.raw_file)):
            earlier, aside = self._owners.get(name), row.set_aside.get(name, "")
            if earlier and earlier.file == name:
                earlier.file = aside or name
                earlier.superseded = "set aside" if aside else "replaced"
            elif earlier:
                earlier.raw_file = aside
            self._owners[name] = row
        self._rows.append(row)

    def _read(self) -> None:
        try:
            lines = self._path.read_bytes().splitlines()
        except FileNotFoundError:
            return
        except OSError as error:
            self._problem = f"{FILE_NAME} cannot be read ({error.strerror})."
            return
        unread = 0
        for line in filter(bytes.strip, lines):
            try:
                self._list(Saved.model_validate(json.loads(line)))
            except (ValidationError, ValueError, RecursionError):
                unread += 1
        if unread:
            self._problem = (
                f"{FILE_NAME} has lines that are damaged or from a newer vnacal ({unread} of "
                "them). They are left in the file, but not listed."
            )

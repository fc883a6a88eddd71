"""The working folder, the only place where the page reads and writes files."""

import os
import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path

from vnacal.errors import InputError
from vnacal.page.screen import Json
from vnacal.sequencer.progress import load_progress, progress_path

_MOST_LISTED = 50


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def file(self, name: str, *suffixes: str) -> Path:
        """A file in the folder or below it. The first suffix is added if the name has none."""
        name = name.strip()
        if not name or len(name) > 200 or re.search(r'[<>"|?*\x00-\x1f]', name):
            raise InputError('a file needs a name of up to 200 letters, without < > " | ? or *')
        if suffixes and not name.lower().endswith(suffixes):
            name += suffixes[0]
        path = self.path / name
        # Path.resolve would raise on a loop of links.
        if ":" in name or not Path(os.path.realpath(path)).is_relative_to(self.path):
            raise InputError(f"'{name}' is not inside the working folder, {self.path}")
        return path

    def name_of(self, path: Path) -> str:
        """The name by which `file` gives `path`."""
        return path.relative_to(self.path).as_posix()

    def names(self, *suffixes: str) -> dict[str, float]:
        """The newest files of some kinds, with the times that they were written."""
        found = {}
        with suppress(OSError):
            for path in self.path.iterdir():
                with suppress(OSError):  # files come and go
                    if path.suffix.lower() in suffixes and path.is_file():
                        found[path.name] = path.stat().st_mtime
        return dict(sorted(found.items(), key=lambda item: -item[1])[:_MOST_LISTED])

    def unused(self, pattern: str) -> str:
        """`pattern` with the first number that no file or saved progress has."""
        paths = (self.path / pattern.format(number) for number in count(1))
        return next(p.name for p in paths if not p.exists() and not progress_path(p).exists())

    def saved_work(self) -> list[Json]:
        """Unfinished calibrations to resume, then finished ones to open."""
        rows = []
        for name, written in self.names(".progress").items():
            out = name[: -len(".progress")]
            about = _describe_progress(self.path / out, written)
            rows.append({"file": out, "about": about, "action": "resume", "label": "Resume"})
        for name, written in self.names(".cal").items():
            about = f"Saved {_local_time(written)}"
            rows.append({"file": name, "about": about, "action": "open", "label": "Open"})
        return rows


@lru_cache(maxsize=_MOST_LISTED)
def _describe_progress(out: Path, written: float) -> str:
    try:
        progress = load_progress(out)
    except InputError:
        return "Unfinished, and cannot be read"
    measured = ", ".join(progress.done) or "nothing"
    return f"Unfinished {progress.method}, {_local_time(written)}; measured: {measured}"


def _local_time(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp).strftime("%Y-%m-%d %H:%M")

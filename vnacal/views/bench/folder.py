"""The working folder, the only place where the page reads and writes files."""

import re
from datetime import datetime
from itertools import count
from pathlib import Path

from vnacal.errors import InputError
from vnacal.sequencer.progress import load_progress, progress_path
from vnacal.views.bench.board import Json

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
        if ":" in name or not path.resolve().is_relative_to(self.path):
            raise InputError(f"'{name}' is not inside the working folder, {self.path}")
        return path

    def names(self, *suffixes: str) -> list[str]:
        """The newest files of some kinds."""
        found = [p for p in self.path.iterdir() if p.suffix.lower() in suffixes and p.is_file()]
        found.sort(key=lambda path: path.stat().st_mtime, reverse=True)
        return [path.name for path in found if path.name.isprintable()][:_MOST_LISTED]

    def unused(self, pattern: str) -> str:
        """`pattern` with the first number that no file or saved progress has."""
        paths = (self.path / pattern.format(number) for number in count(1))
        return next(p.name for p in paths if not p.exists() and not progress_path(p).exists())

    def saved_work(self) -> list[Json]:
        """Unfinished calibrations to resume, then finished ones to open."""
        rows = []
        for name in self.names(".progress"):
            out = name.removesuffix(".progress")
            try:
                progress = load_progress(self.path / out)
                about = f"{progress.method}; measured: {', '.join(progress.done) or 'nothing'}"
            except InputError:
                about = "cannot be read"
            about = f"Unfinished, {self._time(name)}; {about}"
            rows.append({"file": out, "about": about, "action": "resume", "label": "Resume"})
        return rows + [
            {"file": name, "about": f"Saved {self._time(name)}", "action": "open", "label": "Open"}
            for name in self.names(".cal")
        ]

    def _time(self, name: str) -> str:
        return datetime.fromtimestamp((self.path / name).stat().st_mtime).strftime("%Y-%m-%d %H:%M")

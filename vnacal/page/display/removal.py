"""What the live view de-embeds, as chosen in its form."""

from pathlib import Path

import skrf

from vnacal.calibration import Calibration
from vnacal.devices import pads
from vnacal.devices.deembedding import Deembedding, parse_delays
from vnacal.errors import InputError
from vnacal.files.unmeasured import is_forward_only
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json

NETWORK_SUFFIXES = (".s2p", ".s1p", ".ts", ".cti", ".citi", ".mdm", ".mdf")
NEEDS_ALL_FOUR = (
    "De-embedding needs all four S-parameters, and this would be forward only; "
    "save with the device turned round, or switch the de-embedding off"
)
_FILES = ("open", "short", "thru", "left", "right")
_FIELDS = (*_FILES, "method", "delay", "flip_right", "interpolate", "ignore_checks")


class LiveRemoval:
    def __init__(self, folder: Folder, cal: Calibration) -> None:
        self._folder, self._cal = folder, cal
        self.fields = dict.fromkeys(_FIELDS, "")
        self.chosen: Deembedding | None = None
        self.files: list[Path] = []
        self.is_shown = False  # a forward-only trace cannot be de-embedded, though its file can
        self._doubts: list[str] = []
        self._of_the_dummies = 0
        self._listed: list[str] = []

    def choose(
        self, fields: Fields, port: int | None, latest: skrf.Network | None
    ) -> skrf.Network | None:
        """Returns `latest` as it is now to be shown. A refused choice changes nothing."""
        if not fields["deembed"]:
            self.chosen, self.files, self.is_shown = None, [], False
            return latest
        given = {name: fields.get(name, "").strip() for name in _FIELDS}
        doubts: list[str] = []
        files = {role: self._folder.file(given[role]) for role in _FILES if given[role]}
        chosen = Deembedding(
            method=given["method"] or None,
            flip_right=bool(given["flip_right"]),
            delay_s=parse_delays([given["delay"] or "0"]),
            interpolate=bool(given["interpolate"]),
            check=not given["ignore_checks"],
            warn=doubts.append,
            **files,
        )
        chosen.prepare_for(self._cal, port, forward_only=False)
        of_the_dummies, is_shown = len(doubts), bool(port or not self._cal.one_path)
        shown = chosen.apply(latest) if is_shown and latest is not None else latest
        self.chosen, self.files, self.is_shown = chosen, list(files.values()), is_shown
        self.fields, self._doubts, self._of_the_dummies = given, doubts, of_the_dummies
        return shown

    def shown(self, corrected: skrf.Network) -> skrf.Network:
        return self.apply(corrected) if self.is_shown else corrected

    def apply(self, corrected: skrf.Network) -> skrf.Network:
        if self.chosen is None:
            return corrected
        if is_forward_only(corrected):
            raise InputError(NEEDS_ALL_FOUR)
        del self._doubts[self._of_the_dummies :]
        return self.chosen.apply(corrected)

    @property
    def caption(self) -> str:
        if self.chosen is None:
            return ""
        removed = f"De-embedded: without {'; '.join(self.chosen.steps)}."
        return " ".join([removed, *(f"Warning: {sentence(doubt)}" for doubt in self._doubts)])

    def list_files(self) -> None:
        self._listed = sorted(self._folder.names(*NETWORK_SUFFIXES))

    def view(self) -> Json:
        later = " This holds for files saved both ways round, and not for the graphs."
        return {
            "deembedded": self.caption + later * bool(self.chosen and not self.is_shown),
            "files": [(name, name) for name in self._listed],
            "methods": [("", "By the dummies"), *((name, name) for name in pads.METHODS)],
        }

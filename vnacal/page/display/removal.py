"""What the live view de-embeds, as chosen in its form."""

from collections.abc import Iterable

import skrf

from vnacal.calibration import Calibration
from vnacal.devices import pads
from vnacal.devices.deembedding import Deembedding, parse_delays
from vnacal.findings import Finding, ignore
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json

NETWORK_SUFFIXES = (".s2p", ".s1p", ".ts", ".cti", ".citi", ".mdm", ".mdf")
_FILES = ("open", "short", "thru", "left", "right")
_FIELDS = (*_FILES, "method", "delay", "flip_right", "interpolate", "ignore_checks")


class LiveRemoval:
    def __init__(self, folder: Folder, cal: Calibration) -> None:
        self._folder, self._cal = folder, cal
        self.fields = dict.fromkeys(_FIELDS, "")
        self.chosen: Deembedding | None = None
        self.is_shown = False  # a forward-only trace cannot be de-embedded, though its file can
        self._of_the_sweep: list[Finding] = []
        self._listed: list[str] = []

    def choose(
        self, fields: Fields, port: int | None, latest: skrf.Network | None
    ) -> skrf.Network | None:
        """Returns `latest` as it is now to be shown. A refused choice changes nothing."""
        if not fields["deembed"]:
            self.chosen, self.is_shown = None, False
            return latest
        given = {name: fields.get(name, "").strip() for name in _FIELDS}
        files = {role: self._folder.file(given[role]) for role in _FILES if given[role]}
        chosen = Deembedding(
            method=given["method"] or None,
            flip_right=bool(given["flip_right"]),
            delay_s=parse_delays([given["delay"] or "0"]),
            interpolate=bool(given["interpolate"]),
            check=not given["ignore_checks"],
            warn=ignore,
            **files,
        )
        chosen.prepare_for(self._cal, port)
        is_shown, found = bool(port or not self._cal.one_path), list[Finding]()
        if is_shown and latest is not None:
            latest = chosen.apply(latest, found.append)
        self.chosen, self.is_shown, self.fields, self._of_the_sweep = chosen, is_shown, given, found
        return latest

    def shown(self, corrected: skrf.Network) -> skrf.Network:
        if self.chosen is None or not self.is_shown:
            return corrected
        self._of_the_sweep = []
        return self.chosen.apply(corrected, self._of_the_sweep.append)

    def caption(self, findings: Iterable[Finding] = ()) -> str:
        if self.chosen is None:
            return ""
        removed = f"De-embedded: without {'; '.join(map(str, self.chosen.steps))}."
        return " ".join([removed, *(f"Warning: {sentence(each.text)}" for each in findings)])

    def list_files(self) -> None:
        self._listed = sorted(self._folder.names(*NETWORK_SUFFIXES))

    def view(self) -> Json:
        findings = [*self.chosen.findings, *self._of_the_sweep] if self.chosen else []
        caption = self.caption(dict.fromkeys(findings))
        if self.chosen and not self.is_shown:
            caption += " This holds for files saved both ways round, and not for the graphs."
        return {
            "deembedded": caption,
            "files": [(name, name) for name in self._listed],
            "methods": [("", "By the dummies"), *((name, name) for name in pads.METHODS)],
        }

"""What the live view de-embeds, as chosen in its form."""

from collections.abc import Iterable
from html import escape

import skrf

from vnacal.calibration import Calibration
from vnacal.devices import options, pads
from vnacal.devices.deembedding import Deembedding
from vnacal.errors import InputError
from vnacal.findings import Finding, ignore
from vnacal.page.display.choices import RemovalChoice
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json

NETWORK_SUFFIXES = (".s2p", ".s1p", ".ts", ".cti", ".citi", ".mdm", ".mdf")


def fields_html() -> str:
    """The form's control for each option of de-embedding."""
    controls = []
    for each in options.OPTIONS:
        name, label = f'name="{each.key}"', escape(each.label)
        if each.is_switch:
            controls.append(f'<label class="tick"><input {name} type="checkbox"> {label}</label>')
        elif each.key == "method":
            controls.append(f"<label>{label} <select {name}></select></label>")
        else:
            more = ' list="live-files" autocomplete="off"' if each.is_file else ""
            if each.example:
                more += f' placeholder="such as {escape(each.example)}"'
            controls.append(f"<label>{label} <input {name}{more}></label>")
    return "\n".join(controls)


class LiveRemoval:
    """Removes what the operator has chosen, if that suits this calibration."""

    def __init__(self, folder: Folder, cal: Calibration, choice: RemovalChoice) -> None:
        self._folder, self._cal, self._choice = folder, cal, choice
        self.chosen: Deembedding | None = None  # in force
        self.is_shown = False  # a forward-only trace cannot be de-embedded, though its file can
        self.refusal = ""  # why what is chosen is not in force
        self._of_the_sweep: list[Finding] = []
        self._listed: list[str] = []

    def fit(self, port: int | None) -> None:
        """Takes up the choice anew. `port` is that of a one-port device."""
        choice = self._choice
        self.chosen, self.is_shown, self.refusal = None, False, ""
        try:
            if choice.is_on:
                self._use(choice.read or self._read(choice.fields), port, None)
        except InputError as error:
            self.refusal = (
                f"The de-embedding is not in force: {str(error).rstrip('.')}. Nothing is saved "
                "until you mend it or switch it off, in the Device tab."
            )

    def choose(
        self, fields: Fields, port: int | None, latest: skrf.Network | None
    ) -> skrf.Network | None:
        """Returns `latest` as it is now to be shown. A refused choice changes nothing."""
        choice = self._choice
        if not fields["deembed"]:
            choice.is_on = False
            self.fit(port)
            return latest
        given = {name: fields.get(name, "").strip() for name in choice.fields}
        latest = self._use(self._read(given), port, latest)
        choice.fields, choice.is_on = given, True
        return latest

    def _read(self, given: Fields) -> Deembedding:
        chosen = options.keywords(given, self._folder.file)
        return Deembedding(check=not given["ignore_checks"], warn=ignore, **chosen)

    def _use(
        self, chosen: Deembedding, port: int | None, latest: skrf.Network | None
    ) -> skrf.Network | None:
        chosen.prepare_for(self._cal, port)
        is_shown, found = bool(port or not self._cal.one_path), list[Finding]()
        if is_shown and latest is not None:
            latest = chosen.apply(latest, found.append)
        self.chosen = self._choice.read = chosen
        self.is_shown, self.refusal, self._of_the_sweep = is_shown, "", found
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
        self._listed = sorted(self._folder.names(*NETWORK_SUFFIXES, ".cal"))

    def view(self) -> Json:
        findings = [*self.chosen.findings, *self._of_the_sweep] if self.chosen else []
        caption = self.caption(dict.fromkeys(findings))
        if self.chosen:
            caption = " ".join([caption, *self.chosen.notes])
        if self.chosen and not self.is_shown:
            caption += " This holds for files saved both ways round, and not for the graphs."
        return {
            "deembedded": caption,
            "deembed": self._choice.is_on,
            "files": [(name, name) for name in self._listed],
            "methods": [("", "By the dummies"), *((name, name) for name in pads.METHODS)],
        }

"""Saves and loads the live view's settings as setup files, and keeps them over a restart."""

import os
from contextlib import suppress
from pathlib import Path

import yaml

from vnacal.devices.options import OPTIONS
from vnacal.errors import InputError
from vnacal.files.networks import write_blocks
from vnacal.files.text import expanded
from vnacal.kits.fields import FORMAT, Section, validated
from vnacal.measurement.request import Settings
from vnacal.page.display.choices import DisplayChoices, RemovalChoice
from vnacal.page.display.markers import Marker, Markers
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.live.conditions import Conditions
from vnacal.page.live.save_form import EMPTY_FORM, is_own_name
from vnacal.page.live.save_plan import read_tags
from vnacal.page.live.settings import LiveSettings
from vnacal.page.screen import Json
from vnacal.setups.limit_lines import entry_of, exact_hz
from vnacal.setups.sections import PedalSection, SavingSection
from vnacal.setups.setup import MeasureSetup, SetupFile, load_setup

LAST_USED = "last-used.setup"
_SUFFIXES = (".setup", ".yaml", ".yml")
_SWITCHES = (
    *("keep_raw", "turn", "pedal_saves", "auto_step", "ignore_mismatch", "ignore_checks"),
    *(each.key for each in OPTIONS if each.is_switch),
)


class SetupFiles:
    """Callers hold the settings' lock."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self.settings = folder, LiveSettings()
        self._last_used = folder.path / LAST_USED
        self._kept = _document(self.settings, folder, folder.path)  # as a restart would find it
        self._may_replace = False
        self._not_kept = ""
        self._listed: list[str] = []
        self.message: Json | None = None

    def restore(self) -> None:
        """Goes on with the settings of the last session in this folder."""
        if not os.path.lexists(self._last_used):
            return
        try:
            self.load(self._last_used)
        except InputError as error:
            self._tell(
                "bad",
                f"The last settings are not restored: {error}",
                "Check the power and the de-embedding. If you change a setting, that file is set "
                "aside and not lost",
            )
            return
        self._kept = _document(self.settings, self._folder, self._folder.path)
        with suppress(OSError):  # one that was edited by hand is set aside
            self._may_replace = self._last_used.read_bytes() == _text(self._kept)
        self._tell("good", f"The settings are restored from {LAST_USED}{self._summary()}")

    def path(self, name: str) -> Path:
        return self._folder.file(name, *_SUFFIXES)

    def load(self, path: Path) -> None:
        """A file that is refused changes nothing."""
        _take(load_setup(path), self.settings, self._folder)
        self._tell("good", f"Loaded {path.name}{self._summary()}")

    def save(self, path: Path) -> None:
        """An earlier file of that name is set aside."""
        document, said = _document(self.settings, self._folder, path.parent), [f"Saved {path.name}"]
        validated(SetupFile, document, "The setup is not saved")
        write_blocks(path, [_text(document)], tell=said.append)
        self._tell("good", *said)
        self.list_files()

    def keep(self) -> None:
        """After each change. A key whose text is not valid stays as it was last kept."""
        document, self._not_kept = _document(self.settings, self._folder, self._folder.path), ""
        for key in [key for key in document if document[key] != self._kept.get(key)]:
            try:
                validated(SetupFile, {"format": FORMAT, key: document[key]}, "")
            except InputError as error:
                document[key] = self._kept.get(key)
                self._not_kept = sentence(f"Not kept for a restart: {error}")
        if (document := _without_blanks(document)) == self._kept:
            return
        try:
            write_blocks(
                self._last_used,
                [_text(document)],
                durable=False,  # a marker that is dragged must not wait for the disk
                overwrite=self._may_replace,
                tell=self._tell_too,
            )
        except InputError as error:
            self._not_kept = sentence(f"The settings are not kept for a restart: {error}")
            return
        self._kept, self._may_replace = document, True

    def list_files(self) -> None:
        self._listed = sorted(self._folder.names(_SUFFIXES[0]))

    def view(self) -> Json:
        message = {"level": "warn", "text": self._not_kept} if self._not_kept else self.message
        return {"message": message, "files": self._listed}

    def _summary(self) -> str:
        """What changes a result, or may harm a device."""
        settings = self.settings
        parts = [f"power {settings.conditions.fields()['device_power'] or 'as calibrated'}"]
        parts.append(f"de-embedding {'on' if settings.removal.is_on else 'off'}")
        if tags := settings.form["tags"]:
            parts.append(f"tags {tags}")
        return f": {', '.join(parts)}"

    def _tell(self, level: str, *texts: str) -> None:
        self.message = {"level": level, "text": " ".join(map(sentence, texts))}

    def _tell_too(self, text: str) -> None:
        said = self.message or {"level": "good", "text": ""}
        self.message = said | {"text": f"{said['text']} {text}".strip()}


def _text(document: Json) -> bytes:
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=1000)
    return f"# A setup for vnacal. Its paths begin in the folder of this file.\n{text}".encode()


def _moved(name: str, old: Path, new: Path) -> str:
    """A name that begins in the folder `old`, as it reads from the folder `new`."""
    if not (name := name.strip()):
        return name
    path = old / expanded(name)
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, new))
    return path.as_posix()


def _file_keys(removal: dict[str, str]) -> list[str]:
    return [each.key for each in OPTIONS if each.names_a_file(removal[each.key])]


def _without_blanks(keys: Json) -> Json:
    return {key: value for key, value in keys.items() if value}


def _section(fields: dict[str, str], usual: dict[str, str] | None = None) -> Json:
    """The fields that are not as `usual`, or else not empty."""
    section: Json = {}
    for key, text in fields.items():
        if key in _SWITCHES:
            if bool(text) != bool((usual or {}).get(key)):
                section[key] = bool(text)
        elif text.strip() not in ("", (usual or {}).get(key)):
            section[key] = text.strip()
    return section


def _document(settings: LiveSettings, folder: Folder, home: Path) -> Json:
    """The keys of a setup file in the folder `home`. What is as usual is left out."""
    form, removal = dict(settings.form), dict(settings.removal.fields)
    for fields, keys in ((form, ("name", "raw_name")), (removal, _file_keys(removal))):
        fields |= {key: _moved(fields[key], folder.path, home) for key in keys}
    tags: object = form["tags"]
    with suppress(InputError):  # the text is then refused by its key
        tags = read_tags(form["tags"])
    device = settings.conditions.fields()
    device |= {"power": device.pop("device_power"), "port": device.pop("device_port")}
    interval, view = device.pop("interval"), _view(settings)
    reference = _moved(settings.display.reference, folder.path, home)
    document = {
        "format": FORMAT,
        "name": "" if is_own_name(settings.form["name"]) else form["name"],
        "tags": tags,
        "comment": form["comment"].strip(),
        "device": _section(device),
        "deembed": settings.removal.is_on and _section(removal),
        "limits": list(map(entry_of, settings.display.limits)),
        "saving": _section({key: form[key] for key in SavingSection.file_keys()}, EMPTY_FORM),
        "pedal": _section({key: form[key] for key in PedalSection.file_keys()}, EMPTY_FORM),
        "view": _without_blanks({"interval": interval, "reference": reference, **view}),
    }
    return _without_blanks(document)


def _view(settings: LiveSettings) -> Json:
    display, usual = settings.display, DisplayChoices()
    markers, entries = display.markers, {}
    for number, marker in markers.all.items():
        entry = entries[number] = {} if marker.hz is None else {"at": exact_hz(marker.hz)}
        if marker.tracks:
            entry |= {"track": marker.tracks[0], "trace": marker.tracks[1]}
    return {
        "reference_as": display.reference and display.reference_as,
        "format": display.layout != usual.layout and display.layout,
        "raw": display.raw,
        "band": display.band,
        "figures_at": display.figures_at_hz and exact_hz(display.figures_at_hz),
        "markers": entries != {1: {}} and {str(number): entries[number] for number in entries},
        "marker_trace": display.trace_key != usual.trace_key and display.trace_key,
        "marker_select": len(entries) > 1 and markers.selected,
        "marker_delta": markers.delta_from,
    }


def _typed(section: Section) -> dict[str, str]:
    """As the page's fields hold it."""
    return {key: "yes" if value is True else str(value or "") for key, value in section}


def _take(setup: MeasureSetup, settings: LiveSettings, folder: Folder) -> None:
    """Puts the setup in the place of every setting. The memory trace is no part of one."""
    file, view, display = setup.file, setup.file.view, settings.display
    if parted := [name for name, value in file.tags.items() if ";" in value]:
        raise InputError(f"the tag {parted[0]} has a semicolon, which parts two tags on the page")

    form = _typed(file.saving) | _typed(file.pedal) | {"name": file.name, "comment": file.comment}
    form["tags"] = "; ".join(f"{name}={value}" for name, value in file.tags.items())
    form["drift"] = "" if file.saving.drift is None else f"{file.saving.drift:g}"
    removal = _typed(file.deembed) if file.deembed else RemovalChoice().fields
    for fields, keys in ((form, ("name", "raw_name")), (removal, _file_keys(removal))):
        fields |= {key: _moved(fields[key], setup.folder, folder.path) for key in keys}
    settings.form |= form
    settings.removal.fields, settings.removal.is_on = removal, file.deembed is not None
    settings.removal.read = None

    device = file.device
    own = Settings(port=device.port, check=not device.ignore_mismatch, **device.of_the_sweep)
    settings.conditions = Conditions(own, view.interval_s)

    display.layout, display.trace_key = view.format, view.marker_trace
    display.raw, display.band, display.figures_at_hz = view.raw, view.band, view.figures_at_hz
    display.reference = _moved(view.reference, setup.folder, folder.path)
    display.reference_as, display.limits[:] = view.reference_as.upper(), setup.limits
    display.markers = markers = Markers()
    if view.markers:
        markers.all = {
            number: Marker(entry.at_hz, (entry.track, entry.trace) if entry.track else None)
            for number, entry in sorted(view.markers.items())
        }
    markers.selected, markers.delta_from = view.marker_select or min(markers.all), view.marker_delta

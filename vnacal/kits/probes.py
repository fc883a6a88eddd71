"""Puts a probe's three coefficients into a kit: from the kit's table, or the user's own."""

import math
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.problem import Kind
from vnacal.errors import InputError
from vnacal.kits.entries import CAPACITANCE, INDUCTANCE, PITCH, Coefficients, KitFile
from vnacal.kits.fields import Quantity, Words, validated
from vnacal.kits.kit import Kit
from vnacal.units import format_quantity

# As a probe's box labels it, the standard and the key that it sets, and how it is read.
_COEFFICIENTS: dict[str, tuple[str, Kind, str, Quantity]] = {
    "c_open": ("C-open", "open", "c", CAPACITANCE),
    "l_short": ("L-short", "short", "l", INDUCTANCE),
    "l_term": ("L-term", "load", "l", INDUCTANCE),
}
_ALL_THREE = "give C-open, L-short and L-term, as they came with the probe"


@dataclass(frozen=True)
class Probe:
    """What the user chose. Values are text with a unit, or numbers in SI."""

    probe: str | None = None
    pitch: str | float | None = None
    c_open: str | float | None = None
    l_short: str | float | None = None
    l_term: str | float | None = None

    def __bool__(self) -> bool:
        return any(each is not None for each in astuple(self))

    def fitted(self, kit: Kit) -> Kit:
        """The kit with this probe's coefficients, and a name that says so."""
        if not self:
            return kit
        record, arrays = kit.to_record()
        order = record.pop("order")
        return Kit.from_record({**self.applied(record), "order": order}, arrays)

    def applied(self, content: Mapping[str, Any]) -> dict[str, Any]:
        """The same, for the content of a kit file."""
        if not self:
            return dict(content)
        file = validated(KitFile, content, "the kit")
        own = {
            key: quantity.read_named(label, getattr(self, key))
            for key, (label, _, _, quantity) in _COEFFICIENTS.items()
            if getattr(self, key) is not None
        }
        words, values = self._basis(file, complete=len(own) == len(_COEFFICIENTS))
        if own:
            listed = (f"{_COEFFICIENTS[key][0]} {_text(key, own[key])}" for key in own)
            words = ", ".join(filter(None, [words, f"own {', '.join(listed)}"]))
        standards = dict(content["standards"])
        for key, value in (values | own).items():
            label, kind, entry_key, _ = _COEFFICIENTS[key]
            name = _standard(file, kind, label)
            standards[name] = _with(standards[name], entry_key, _text(key, value))
        name = file.name or ""
        if file.probe and file.probe in name:
            name = name.replace(file.probe, words)
        else:
            name = f"{name}, {words}"
        # The end says what was chosen, so that is what is kept of too long a name.
        return {**content, "name": name[-200:], "probe": words, "standards": standards}

    def _basis(self, file: KitFile, *, complete: bool) -> tuple[str, dict[str, float]]:
        """The probe in words, and its values in the kit's table unless the user gave them all."""
        pitch = None if self.pitch is None else PITCH.read_named("the pitch", self.pitch)
        probe = None if self.probe is None else Words(60).read_named("the probe", self.probe)
        if complete:
            return _describe(probe, pitch), {}
        if probe is None and pitch is None:
            return file.probe, {}
        if not file.probes:
            raise InputError(f"kit '{file.name}' has no table of probes: {_ALL_THREE}")
        found = [name for name in file.probes if probe is None or _key(name) == _key(probe)]
        if len(found) != 1:
            raise InputError(
                f"kit '{file.name}' has coefficients for the probes {', '.join(file.probes)}"
                + (f", but not for '{probe}'" if probe else "")
                + f": name one of those, or {_ALL_THREE}"
            )
        table: Mapping[str, Coefficients] = file.probes[found[0]]
        for text, row in table.items():
            if pitch is not None and math.isclose(PITCH.read(text), pitch, rel_tol=1e-6):
                return _describe(found[0], pitch), dict(row)
        raise InputError(
            f"kit '{file.name}' has coefficients for {found[0]} probes at {', '.join(table)}: "
            f"choose one of those pitches, or {_ALL_THREE}"
        )


def _text(key: str, value: float) -> str:
    return f"{value * 1e15:.12g} fF" if key == "c_open" else f"{value * 1e12:.12g} pH"


def _key(probe: str) -> str:
    return re.sub(r"[\W_]", "", probe.lower())


def _describe(probe: str | None, pitch_m: float | None) -> str:
    pitch = pitch_m and f"{format_quantity(pitch_m, 'm', digits=6, trim=True)} pitch"
    return ", ".join(str(each) for each in (probe and f"{probe} probes", pitch) if each)


def _standard(file: KitFile, kind: Kind, label: str) -> str:
    kinds = {name: entry.type for name, entry in file.standards.items()}
    for name, entry in file.standards.items():
        if entry.type == kind and getattr(entry, "port", None):
            raise InputError(
                f"{label} would serve both ports, but kit '{file.name}' defines '{name}' for one "
                "port: enter each probe's value in the kit file"
            )
    name = KitRoles(label, str(file.name), kinds).one(kind)
    if file.standards[name].data is not None:
        raise InputError(f"{label} cannot be set, as kit '{file.name}' defines '{name}' by data")
    return name


def _with(entry: Mapping[str, Any], key: str, value: str) -> dict[str, Any]:
    """The entry with a new value, and without the doubts about the old one."""
    changed = {**entry, key: value}
    for mark in changed.keys() & {"unconfirmed", "estimated"}:
        changed[mark] = {marked: why for marked, why in entry[mark].items() if marked != key}
        if not changed[mark]:
            del changed[mark]
    return changed

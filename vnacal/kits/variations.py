"""A kit's standards as they would be if one of their values were off by its uncertainty."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.uncertainty.inputs import Landing, Variation
from vnacal.engine.uncertainty.intervals import changes_of
from vnacal.errors import InputError
from vnacal.files.propagation import SPEED_OF_LIGHT
from vnacal.kits import physics
from vnacal.kits.building import build_line
from vnacal.kits.entries import KitFile, Transmission
from vnacal.kits.standards import Definition, Line, Load, Open, Short, Tabulated
from vnacal.kits.uncertainty_entries import LANDING_KEYS, LandingUncertainty, own_values
from vnacal.units import format_quantity

_LARGEST_CHANGE = 0.5


@dataclass(frozen=True, eq=False)
class KitUncertainties:
    """What a kit states of its own uncertainty."""

    file: KitFile
    standards: Mapping[str, Definition]
    covariances: Mapping[str, Real]  # of the data of some standards, on the data's own grid

    def landing(self, name: str | None = None) -> Landing:
        """On a standard, or on the device."""
        own = None if name is None else self.file.standards[name].uncertainty
        sizes = (
            (getattr(s, key, None) for s in (own, self.file.uncertainty)) for key in LANDING_KEYS
        )
        return Landing(*(next((size for size in both if size is not None), 0.0) for both in sizes))

    @property
    def states_landing(self) -> bool:
        return any(getattr(self.file.uncertainty, key, None) is not None for key in LANDING_KEYS)

    def keys(self, name: str) -> set[str]:
        """The keys of a standard whose uncertainty is stated, even if as zero."""
        entry, shared = self.file.standards[name], own_values(self.file.uncertainty)
        keys = set(own_values(entry.uncertainty))
        if name in self.covariances:
            keys.add("data")
        if entry.type == "line" and "line_z0" in shared:
            keys.add("z0")
        if getattr(self._section(name), "eps_eff", None) and "eps_eff" in shared:
            keys.add("eps_eff")
        return keys

    def estimates(self, names: Collection[str]) -> list[str]:
        """Why the uncertainties of these standards, and the kit's own, are only estimates."""
        sections: dict[str, LandingUncertainty | None] = {"the kit": self.file.uncertainty}
        sections |= {name: self.file.standards[name].uncertainty for name in names}
        sharing: dict[str, list[str]] = {}
        for name, section in sections.items():
            if section and section.estimated:
                sharing.setdefault(section.estimated.rstrip("."), []).append(name)
        return [f"{', '.join(names)}: {reason}" for reason, names in sharing.items()]

    def variations(self, names: Collection[str], f: Real) -> list[Variation]:
        """One for each independent value of these standards."""
        found = []
        for label, varied in self._varied(names):
            changed = {name: self._s(name, definition, f) for name, definition in varied.items()}
            for name, s in changed.items():
                change = abs(s - self._s(name, self.standards[name], f)).reshape(len(f), -1).max(1)
                if not change.max() < _LARGEST_CHANGE:
                    raise InputError(
                        f"the uncertainty '{label}' changes '{name}' by {change.max():.2g} at "
                        f"{format_quantity(f[change.argmax()], 'Hz')}, which is too much for an "
                        f"uncertainty budget (the limit is {_LARGEST_CHANGE:g}): check its unit"
                    )
            inductance_h = sum(
                new.inductance_h - old.inductance_h
                for name, new in varied.items()
                if isinstance(new, Load) and isinstance(old := self.standards[name], Load)
            )
            found.append(Variation(label, changed, inductance_h))
        for name in names:
            if table := getattr(self.file.standards[name].uncertainty, "reflection", None):
                nominal = self._s(name, self.standards[name], f)
                size = np.interp(f, *np.array(table).T)
                for part in (1, 1j):
                    found.append(Variation(f"{name}: reflection", {name: nominal + part * size}))
        return found

    def of_reflection(self, name: str, f: Real) -> Real | None:
        """The rms error of a one-port's reflection; None if the kit states none."""
        nominal = self._s(name, self.standards[name], f)
        changes = [each.standards[name] - nominal for each in self.variations([name], f)]
        return np.linalg.norm(changes, axis=0) if changes else None

    def _s(self, name: str, definition: Definition, f: Real) -> Complex:
        with np.errstate(all="ignore"):
            return physics.evaluate(name, definition, f, self.file.z0).s

    def _section(self, name: str) -> Transmission | None:
        entry = self.file.standards[name]
        return entry if entry.type == "line" else entry.offset

    def _varied(self, names: Collection[str]) -> Iterator[tuple[str, dict[str, Definition]]]:
        for name in names:
            values = own_values(self.file.standards[name].uncertainty)
            values.pop("reflection", None)  # no value of the definition
            values |= {f"offset.{k}": v for k, v in own_values(values.pop("offset", None)).items()}
            for key, size in values.items():
                for definition in self._with(name, key, size) if size else ():
                    yield f"{name}: {key}", {name: definition}
            if name in self.covariances:
                for definition in self._with_data(name, changes_of(self.covariances[name])):
                    yield f"{name}: data", {name: definition}
        shared, standards = own_values(self.file.uncertainty), self.standards
        lines = [name for name in names if isinstance(standards[name], Line)]
        filled = [name for name in names if getattr(self._section(name), "eps_eff", None)]
        for key, own_key, sharing in (("line_z0", "z0", lines), ("eps_eff", "eps_eff", filled)):
            if shared.get(key) and sharing:
                varied = {name: self._with(name, own_key, shared[key])[0] for name in sharing}
                yield f"all lines: {key}", varied

    def _with(self, name: str, key: str, size: Any) -> list[Definition]:
        old, key = self.standards[name], key.removeprefix("offset.")
        if key == "data":
            points, ports = len(self._table(name).f), 2 if self._table(name).s.ndim == 3 else 1
            covariance = np.broadcast_to(
                size**2 * np.eye(2 * ports**2), (points, *[2 * ports**2] * 2)
            )
            return self._with_data(name, changes_of(covariance))
        if isinstance(old, Open) and key == "c":
            c0, c1, c2, c3 = old.capacitance_f
            return [replace(old, capacitance_f=(c0 + size, c1, c2, c3))]
        if isinstance(old, Short) and key == "l":
            l0, l1, l2, l3 = old.inductance_h
            return [replace(old, inductance_h=(l0 + size, l1, l2, l3))]
        if isinstance(old, Load) and key in ("r", "l", "c"):
            field = {"r": "resistance_ohm", "l": "inductance_h", "c": "capacitance_f"}[key]
            return [replace(old, **{field: getattr(old, field) + size})]
        section = self._section(name) or Transmission.model_validate({"delay": 0})
        if isinstance(old, Line | Tabulated):
            return [_varied_line(old, section, key, size)]
        offset = old.offset or Line(0.0, self.file.z0)
        return [replace(old, offset=_varied_line(offset, section, key, size))]

    def _table(self, name: str) -> Tabulated:
        table = getattr(self.standards[name], "offset", self.standards[name])
        assert isinstance(table, Tabulated)
        return table

    def _with_data(self, name: str, changes: Complex) -> list[Definition]:
        old, table = self.standards[name], self._table(name)
        tables = [replace(table, s=table.s + change.reshape(table.s.shape)) for change in changes]
        if isinstance(old, Line | Tabulated):
            return list(tables)
        return [replace(old, offset=each) for each in tables]


def _varied_line(
    line: Line | Tabulated, section: Transmission, key: str, size: Any
) -> Line | Tabulated:
    if isinstance(line, Tabulated):
        return replace(line, s=line.s * np.exp(-2j * np.pi * line.f * size)[:, None, None])
    if key == "z0":
        return replace(line, z0_ohm=line.z0_ohm + size)
    if key == "cutoff":
        return replace(line, cutoff_hz=line.cutoff_hz - size)
    if key == "loss":
        extra = build_line("", section.model_copy(update={"loss": size}), line.z0_ohm, {})
        assert isinstance(extra, Line)
        return replace(
            line,
            loss_db_at_1ghz=line.loss_db_at_1ghz + extra.loss_db_at_1ghz,
            loss_ohm_per_s=line.loss_ohm_per_s + extra.loss_ohm_per_s,
        )
    if line.propagation is not None and line.length_m is not None:
        gamma, f = line.propagation.gamma_per_m[-1], line.propagation.f[-1]
        extra_m = size if key == "length" else size * 2 * np.pi * f / gamma.imag
        return replace(line, length_m=line.length_m + extra_m)
    if key == "eps_eff" and section.eps_eff:
        size = line.delay_s * ((1 + size / section.eps_eff) ** 0.5 - 1)
    elif key == "length" and section.eps_eff:
        size = size * section.eps_eff**0.5 / SPEED_OF_LIGHT
    elif key == "length" and line.length_m:
        size = size * line.delay_s / line.length_m
    return replace(line, delay_s=line.delay_s + size)

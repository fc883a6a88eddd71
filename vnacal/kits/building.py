"""Turns a kit file's entries, with the tables that they name, into standards and caveats."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.files.propagation import SPEED_OF_LIGHT
from vnacal.findings import Finding
from vnacal.kits.entries import AnyEntry, KitFile, LineEntry, Transmission
from vnacal.kits.fields import ReferenceLoss
from vnacal.kits.physics import NEPER_PER_DB, phase_delay, wall_loss
from vnacal.kits.standards import Definition, Line, Load, Open, Propagation, Short, Tabulated

# By the standard's name, which has one table at most: frequencies, and S-parameters or gamma.
Table = tuple[Real, Complex]
Tables = Mapping[str, Table]


def named_file(entry: AnyEntry) -> tuple[tuple[str, ...], str] | None:
    """The keys under which an entry names a file, and the file."""
    offset = None if isinstance(entry, LineEntry) else entry.offset
    for above, section in (((), entry), (("offset",), offset)):
        for key in ("data", "propagation"):
            if file := getattr(section, key, None):
                return (*above, key), file
    return None


def build(name: str, entry: AnyEntry, z0: float, tables: Tables) -> Definition:
    if entry.type == "line":
        return build_line(name, entry, z0, tables)
    if entry.data is not None:
        return Tabulated(entry.type, entry.data, *tables[name])
    offset = None if entry.offset is None else build_line(name, entry.offset, z0, tables)
    if entry.type == "open":
        return Open(entry.c, offset)
    if entry.type == "short":
        return Short(entry.l, offset)
    return Load(entry.r or z0, entry.l, entry.c, offset)


def build_line(name: str, entry: Transmission, z0: float, tables: Tables) -> Line | Tabulated:
    length, z0 = entry.length, entry.z0 or z0
    if entry.data is not None:
        f, s = tables[name]
        return Tabulated("line", entry.data, f, s, phase_delay(f, s[:, 1, 0]), length)
    if entry.propagation is not None and length is not None:
        f, gamma = tables[name]
        delay = length * float(np.median(gamma.imag[f > 0] / f[f > 0])) / (2 * math.pi)
        return Line(delay, z0, length, propagation=Propagation(entry.propagation, f, gamma))
    delay = entry.delay or 0.0
    if entry.eps_eff is not None and length is not None:
        delay = length * math.sqrt(entry.eps_eff) / SPEED_OF_LIGHT
    loss = entry.loss
    stated = (loss.db, loss.delay, loss.at) if isinstance(loss, ReferenceLoss) else None
    if entry.cutoff is not None:
        guide = Line(delay, z0, length, cutoff_hz=entry.cutoff, height_ratio=entry.height_ratio)
        return replace(guide, loss_ohm_per_s=_offset_loss(guide, loss), stated_loss=stated)
    if isinstance(loss, ReferenceLoss):
        db = loss.db * delay / loss.delay * math.sqrt(1e9 / loss.at)
        return Line(delay, z0, length, loss_db_at_1ghz=db, stated_loss=stated)
    return Line(delay, z0, length, loss_ohm_per_s=loss or 0.0)


def _offset_loss(guide: Line, loss: ReferenceLoss | float | None) -> float:
    """In ohm/s. A loss in dB at one frequency fixes that of the walls at every other."""
    if not isinstance(loss, ReferenceLoss):
        return loss or 0.0
    per_ohm = wall_loss(np.array(loss.at), guide.cutoff_hz, guide.height_ratio)
    return float(loss.db * NEPER_PER_DB / (loss.delay * per_ohm))


def doubts(name: str, file: KitFile, tables: Tables) -> Iterator[Finding]:
    """What the operator should know of a standard: its marks, and what looks like a slip."""
    entry = file.standards[name]
    for key, reason in sorted(entry.unconfirmed.items()):
        words = f"{key} is unconfirmed ({reason.rstrip('.')})"
        yield Finding("kit-value-unconfirmed", words, values={"key": key})
    for key, reason in sorted(entry.estimated.items()):
        words = f"{key} is estimated ({reason.rstrip('.')})"
        yield Finding("kit-value-estimated", words, values={"key": key})
    if entry.type == "line":
        if not entry.model_fields_set & {"delay", "length", "data"}:
            yield Finding("kit-line-without-delay", "no delay is given, so it is taken as flush")
        return
    if name in ("open", "short", "load") and entry.type != name:
        yield Finding("kit-type-doubtful", f"its type is {entry.type}, despite its name")
    if entry.data is not None:
        f, s = tables[name]
        # Up to here, no offset of a real standard turns its reflection half way round.
        if f[0] <= 2e8:
            seen = "load" if abs(s[0]) < 0.7 else "open" if s[0].real > 0 else "short"
            if seen != entry.type:
                words = f"its type is {entry.type}, but {entry.data} looks like type {seen}"
                yield Finding("kit-type-doubtful", words)

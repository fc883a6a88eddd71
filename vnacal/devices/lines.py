"""Moves the reference planes by a delay, or along the line of a kit or a TRL calibration.

A line is its propagation constant and its impedance. A calibration's line has the impedance by
which that calibration renormalised its results, so for those it drops out exactly, even where it
was only assumed. A waveguide's impedance is that of the data, whatever the label.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from vnacal.calibration import Calibration
from vnacal.calibration.calibration import load_calibration
from vnacal.calibration.standing import SPOILING
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.engine.numerics.grids import between, describe_grid, in_band, subset_indices
from vnacal.errors import InputError
from vnacal.files.archive import is_archive
from vnacal.files.impedance import ReferenceImpedance, converted
from vnacal.files.record import Record, Removal, quotable
from vnacal.files.text import FilePath
from vnacal.findings import Finding, option, some_of
from vnacal.kits import physics
from vnacal.kits.kit import Kit
from vnacal.kits.loading import as_kit, is_shipped
from vnacal.kits.standards import Line
from vnacal.units import format_quantity

LineSource: TypeAlias = Calibration | Kit | FilePath | None

_ALIKE = 0.02  # two lines whose delays per length differ by more are of two kinds (judgement)
_LONGEST_DELAY_S, _LONGEST_M = 1e-6, 10  # beyond these, the unit is probably wrong
_MOST_LOSS_DB = 60  # as for a fixture
# A calibration's findings that put its lines' propagation in doubt, and their impedance.
_OF_GAMMA = SPOILING | {"lines-misfit", "lines-delay"}
_OF_IMPEDANCE = {"line-impedance-uncertain", "line-dielectric-loss", "line-dispersion"}


class UniformLine(ABC):
    """Distances along it are nominal delays, since a kit may give no lengths."""

    title: str
    delay_s_per_m: float | None
    reference: ReferenceImpedance  # that of its kit or calibration

    @abstractmethod
    def constants(self, f: Real) -> tuple[Complex, Complex]:
        """Gamma times the length that has one second of delay, and the impedance."""

    @abstractmethod
    def doubts(self, f: Real, delays_s: Real, record: Record) -> list[Finding]:
        """Of a move by those delays, in data that has that record."""

    def reference_beside(self, measured: ReferenceImpedance) -> ReferenceImpedance:
        if self.reference.own == "waveguide":
            return replace(self.reference, z0=measured.z0)
        return self.reference

    def _unreliable(self, f: Real, where: Mask, why: str) -> list[Finding]:
        if not where.any():
            return []
        words = f"{self.title} is not known well at {describe_where(f, where)}: {why}"
        return [Finding("line-unreliable", words, band_hz=extent(f, where))]


class KitLine(UniformLine):
    def __init__(self, kit: Kit, name: str | None) -> None:
        lines = {
            each: line
            for each, line in kit.standards.items()
            if isinstance(line, Line) and line.delay_s > 0
        }
        if not lines or (name is not None and name not in lines):
            raise InputError(
                f"kit '{kit.name}' has no line{f' {name!r}' if name else ''} that is defined by a "
                "delay or a length, as one must be to move along it"
                + (f"; choose from {some_of(lines)}" if lines else ""),
                code="kit-lacks-standard",
            )
        self._name = name or max(lines, key=lambda each: lines[each].delay_s)
        self._line = line = lines[self._name]
        self._band_hz = kit.rated_band_hz(self._name) or kit.rated_band_hz()
        self.title = f"the line '{quotable(self._name)}' of kit '{quotable(kit.name)}'"
        self.reference = ReferenceImpedance(kit.z0, own="waveguide" if line.cutoff_hz else None)
        self.delay_s_per_m = _delay_per_length(line, lines)
        self._is_matched = bool(line.cutoff_hz) or line.z0_ohm == kit.z0
        if name is None and not all(self._is_like(each, lines) for each in lines.values()):
            raise InputError(
                f"the lines of kit '{kit.name}' are not all alike: choose from {some_of(lines)} "
                f"with {option('line_name')}"
            )

    def _is_like(self, other: Line, lines: dict[str, Line]) -> bool:
        mine, theirs = self.delay_s_per_m, _delay_per_length(other, lines)
        if mine and theirs and abs(theirs / mine - 1) > _ALIKE:
            return False
        return _same_section(self._line, other)

    def constants(self, f: Real) -> tuple[Complex, Complex]:
        gamma_l, ohms = physics.propagation(self._name, self._line, f)
        return gamma_l / self._line.delay_s, np.broadcast_to(ohms, f.shape)

    def doubts(self, f: Real, delays_s: Real, record: Record) -> list[Finding]:
        found = []
        if self._band_hz is not None:
            found = self._unreliable(f, ~between(f, *self._band_hz), "the kit is not rated there")
        if not self._is_matched and any(each.z0_assumed for each in record.corrections[:1]):
            words = (
                "the measurement is referred to the lines of a TRL calibration whose kit omits "
                f"their z0, and {self.title} has an impedance of its own. The result is right only "
                "if those lines have the stated impedance. If they are this same line, give that "
                f"calibration as {option('line')}"
            )
            found.append(Finding("line-impedance-assumed", words))
        return found


class CalibrationLine(UniformLine):
    def __init__(self, cal: Calibration, interpolate: bool) -> None:
        from vnacal.engine.methods import line_set  # slow to load

        if "gamma_per_m" not in cal.traces:
            raise InputError(
                f"this {cal.method} calibration has no propagation constant. Only trl and mtrl "
                "find one, with a kit that gives each line's length. Name one of those, or a kit"
            )
        self._id, self._f, self._interpolate = cal.id, cal.f, interpolate
        self._findings = cal.findings
        self.title = f"the line of calibration {cal.id}"
        self.reference = cal.reference
        gamma = cal.traces["gamma_per_m"]
        self.delay_s_per_m = per_m = float(np.median(gamma.imag / (2 * np.pi * cal.f)))
        self._gamma = gamma / per_m
        self._poor_hz = cal.figures["unreliable_bands_hz"]

        lines = [cal.kit.evaluate(name, cal.f) for name in cal.figures["lines"]]
        self._span_s = float(np.ptp(line_set.lengths(lines)[0])) * per_m
        step = line_set.mismatch(lines, cal.kit.z0)
        if step is None:
            step = np.zeros_like(gamma)
        self._ohms = cal.traces.get("line_z0_ohm", cal.kit.z0 * (1 + step) / (1 - step))
        self._is_assumed = cal.assumes_line_impedance

    def constants(self, f: Real) -> tuple[Complex, Complex]:
        rows = subset_indices(self._f, f)
        if rows is not None:
            return self._gamma[rows], self._ohms[rows]
        covered = in_band(self._f, f).all()
        if covered and self._interpolate:
            return np.interp(f, self._f, self._gamma), np.interp(f, self._f, self._ohms)
        remedy = f"allow interpolation with {option('interpolate', True)}"
        raise InputError(
            f"{self.title} is known on another frequency grid ({describe_grid(self._f)}) than the "
            f"measurement ({describe_grid(f)}); {remedy if covered else 'nothing is extrapolated'}",
            code="grid-differs",
        )

    def doubts(self, f: Real, delays_s: Real, record: Record) -> list[Finding]:
        poor = np.zeros(len(f), dtype=bool)
        for low, high in self._poor_hz:
            poor |= between(f, low, high)
        if abs(delays_s).max() <= self._span_s:
            # Where the lines are merely short, a still shorter piece is known no worse than they.
            poor &= self.constants(f)[0].imag * self._span_s > np.pi / 2
        why = "its lines are too near 0 or 180 degrees apart there. Calibrate with another line"
        found = self._unreliable(f, poor, why)
        is_own = self._id in record.calibrations
        found += (
            replace(each, words=f"for {self.title}, {each.words}")
            for each in self._findings
            if each.code in _OF_GAMMA or (each.code in _OF_IMPEDANCE and not is_own)
        )
        if self._is_assumed and record.calibrations and not is_own:
            words = (
                f"the impedance of {self.title} was neither measured nor stated, and another "
                "calibration corrected the measurement. The result is right only if that one "
                "refers it to the line's impedance. Else state the lines' z0 in the kit, or solve "
                f"with {option('line_impedance')}"
            )
            found.append(Finding("line-impedance-assumed", words))
        return found


class Move:
    """The last step of de-embedding. Its arguments are those of `deembed`."""

    def __init__(
        self,
        delay_s: float | Sequence[float],
        length_m: float | Sequence[float],
        line: LineSource,
        line_name: str | None,
        *,
        interpolate: bool,
    ) -> None:
        self._delays_s = _per_port("delay", delay_s, "s", _LONGEST_DELAY_S, "1.5 ps")
        lengths_m = _per_port("length", length_m, "m", _LONGEST_M, "100 um")
        self.line = None if line is None else _read_line(line, line_name, interpolate)
        what = ""
        if self.line is None:
            if lengths_m.any() or line_name:
                needing = option("length_m" if lengths_m.any() else "line_name")
                raise InputError(f"{needing} needs {option('line')}: a TRL calibration or a kit")
        elif lengths_m.any() == self._delays_s.any():
            raise InputError(
                f"say how far to move along the line, with either {option('length_m')} or, for a "
                f"kit's line, {option('delay_s')}"
            )
        elif lengths_m.any():
            if self.line.delay_s_per_m is None:
                raise InputError(
                    f"{self.line.title} has a delay and no length. Give it one in the kit, or move "
                    f"by {option('delay_s')}"
                )
            self._delays_s = lengths_m * self.line.delay_s_per_m
            what = f"{' and '.join(_written(lengths_m, 'm'))} of {self.line.title}, with "
        elif isinstance(self.line, CalibrationLine):
            raise InputError(
                f"the delay of {self.line.title} changes with frequency, so give "
                f"{option('length_m')} in place of {option('delay_s')}"
            )
        else:
            what = f"a piece of {self.line.title}, with "
        # Earlier releases know no other part than "delay", and read its times from this sentence.
        times = _written(self._delays_s, "s")
        where = "{} at each port" if len(times) == 1 else "{} at port 1 and {} at port 2"
        step = Removal("delay", times, f"{what}a delay of {where.format(*times)}")
        self.steps = [step] if self._delays_s.any() else []

    def delays_for(self, nports: int) -> Real:
        if len(self._delays_s) not in (1, nports):
            what = "delays" if self.line is None else "distances"
            raise InputError(f"there are two {what}, but the measurement is a {nports}-port")
        return np.broadcast_to(self._delays_s, nports)

    def require_known(self, f: Real) -> None:
        if self.line is not None:
            self._pieces(f, self._delays_s)

    def doubts(self, f: Real, record: Record) -> list[Finding]:
        return self.line.doubts(f, self._delays_s, record) if self.line else []

    def apply(self, f: Real, s: Complex, reference: ReferenceImpedance) -> Complex:
        """`s` and the result are both under `reference`."""
        delays_s = self.delays_for(s.shape[1])
        if self.line is None:
            gamma_l, own = 2j * np.pi * np.outer(f, delays_s), reference.z0
        else:
            gamma_l, ohms = self._pieces(f, delays_s)
            own = ohms[:, None]
            if "waveguide" in (reference.own, self.line.reference.own):
                own = own / self.line.reference.z0 * reference.z0
        # Referred to its own impedance, a line only turns and weakens travelling waves.
        stated = ReferenceImpedance(reference.z0, reference.waves)
        matched, wave = ReferenceImpedance(own, "traveling"), np.exp(gamma_l)
        s = converted(s, stated, matched) * wave[:, :, None] * wave[:, None, :]
        return converted(s, matched, stated)

    def _pieces(self, f: Real, delays_s: Real) -> tuple[Complex, Complex]:
        """Gamma times each port's length, and the impedance."""
        assert self.line is not None
        gamma, ohms = self.line.constants(f)
        gamma_l = np.outer(gamma, delays_s)
        loss_db = abs(gamma_l.real).max() / physics.NEPER_PER_DB
        if not loss_db < _MOST_LOSS_DB:
            raise InputError(
                f"that much of {self.line.title} loses {loss_db:.0f} dB, so nothing can be seen "
                "through it. Check the distance and its unit"
            )
        return gamma_l, ohms


def _per_port(name: str, given: object, unit: str, most: float, example: str) -> Real:
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([])
    if values.shape not in ((1,), (2,)) or not (np.abs(values) < most).all():
        seen = ", ".join(f"{each:g} {unit}" for each in values.flat) or repr(given)
        raise InputError(
            f"the {name} is {seen}, but it must be below "
            f"{format_quantity(most, unit, trim=True)}, such as {example}. Give one {name} for "
            "both ports, or one for each"
        )
    return values


def _written(values: Real, unit: str) -> tuple[str, ...]:
    return tuple(format_quantity(each, unit, digits=6, trim=True) for each in values)


def _read_line(
    source: Calibration | Kit | FilePath, name: str | None, interpolate: bool
) -> UniformLine:
    if isinstance(source, str | os.PathLike) and not is_shipped(os.fspath(source)):
        if is_archive(Path(source)) or Path(source).suffix.lower() == ".cal":
            source = load_calibration(source)
        elif Path(source).suffix.lower() in (".s2p", ".csv"):
            raise InputError(
                f"{source} is no calibration or kit, which {option('line')} needs. Remove a "
                f"two-port with {option('left')} or {option('right')}, and name a table of the "
                "propagation constant in a kit"
            )
    if not isinstance(source, Calibration):
        return KitLine(as_kit(source), name)
    if name is not None:
        raise InputError(f"a calibration has one kind of line, so leave out {option('line_name')}")
    return CalibrationLine(source, interpolate)


def _same_section(one: Line, other: Line) -> bool:
    return (one.z0_ohm, one.cutoff_hz) == (other.z0_ohm, other.cutoff_hz)


def _delay_per_length(line: Line, lines: dict[str, Line]) -> float | None:
    """Probes land some way into a line, so as in TRL it is what a line has beyond the thru."""
    if not line.length_m:
        return None
    thru = lines.get("thru")
    if thru and thru.length_m and line.propagation is None and _same_section(line, thru):
        alike = (each for each in lines.values() if _same_section(each, thru))
        far = max(alike, key=lambda each: each.delay_s) if line is thru else line
        if far.length_m and far.length_m > thru.length_m and far.delay_s > thru.delay_s:
            return (far.delay_s - thru.delay_s) / (far.length_m - thru.length_m)
    return line.delay_s / line.length_m

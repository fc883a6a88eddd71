"""Removes fixtures, pads and lines from corrected data, from the outside inward."""

import hashlib
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Final, TypeAlias, TypeVar, get_args

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.writing import LACKS
from vnacal.devices import checks, pads
from vnacal.devices.lines import LineSource, Move
from vnacal.devices.noise import STANDARD_TEMPERATURE_K, carry_noise, checked_temperature
from vnacal.devices.thru_2x import Split
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import describe_grid, in_band, resample, subset_indices
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.impedance import (
    ReferenceImpedance,
    assumptions,
    conflicts,
    converted,
    in_reference,
)
from vnacal.files.left_out import outdated
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.networks import read_network
from vnacal.files.record import Removal, Z0Label, amended, doubted, header, record_of
from vnacal.files.tables import make_network
from vnacal.files.text import FilePath
from vnacal.findings import Finding, finding_of, ignore, option, warn
from vnacal.units import format_quantity

Source: TypeAlias = skrf.Network | FilePath | None
Data = TypeVar("Data", skrf.Network, Blocks)
_Removers: TypeAlias = tuple[pads.Remove, pads.Remove | None]  # of the fixtures, and of the pads

_DUMMIES = ("open", "short", "thru")
_FIXTURES: Final = ("left", "right")
_BOX_SIGN = "error-box-sign"
_LEAST_TRANSMISSION = 1e-3  # behind more loss than this, a reflection is 120 dB down


def deembed(
    data: Data,
    *,
    open: Source = None,
    short: Source = None,
    thru: Source = None,
    method: str | None = None,
    left: Source = None,
    right: Source = None,
    flip_right: bool = False,
    delay_s: float | Sequence[float] = 0,
    line: LineSource = None,
    line_name: str | None = None,
    length_m: float | Sequence[float] = 0,
    interpolate: bool = False,
    temperature_k: float = STANDARD_TEMPERATURE_K,
    check: bool = True,
    array: str | None = None,
) -> Data:
    """Removes fixtures, then probe pads, then a delay or a piece of line from corrected data.

    Each dummy and fixture is a corrected network, or the path of one. Fixtures are removed from the
    dummies too.

    Args:
        data: A corrected one-port or two-port, or the blocks from `read_networks`.
        open: The open dummy: the pads without the device.
        short: The short dummy: the pads and leads, shorted to ground at the device.
        thru: The thru dummy: the pads joined to each other.
        method: "open", "short", "open-short" or "short-open", each also with "-thru" added; or, for
            a thru alone, "split-pi", "split-tee", "admittance-cancel", "impedance-cancel",
            "2x-thru" or "2x-thru-zc". The default is the first of these that takes the dummies
            given, or "2x-thru" for a thru that is long enough.
        left: The two-port fixture at port 1, with its port 2 at the device.
        right: The two-port fixture at port 2, with its port 1 at the device.
        flip_right: Says that `right` has its port 2 at the device instead.
        delay_s: The one-way delay to remove, in seconds: one for every port, or a pair.
        line: The real line along which the planes move, in place of a lossless and matched one: a
            TRL `Calibration`, a `Kit`, the path of either, or a shipped kit's name.
        line_name: Which of the kit's lines, if they are not all alike.
        length_m: How much of `line` to remove, in metres: one for every port, or a pair. A negative
            length adds line. For a kit's line, `delay_s` may be given instead.
        interpolate: Allows dummies, fixtures and lines on other frequencies that span those of
            `data`.
        temperature_k: The temperature of what is removed, in kelvin. Its thermal noise is taken out
            of any noise parameters of `data`.
        check: If false, dummies that look wrong give a warning and no error.
        array: For blocks, the array to de-embed if it is not S.

    Returns:
        A new network, or new blocks, with comments that say what was removed. For a 2x-thru they
        also give its self-check, and how much of the band's top cannot be trusted.

    Raises:
        InputError: There is nothing to remove, the data is raw or has had the same thing removed
            already, the frequencies or ports do not fit, or a dummy looks wrong.
    """
    options = {name: value for name, value in locals().items() if name not in ("data", "array")}
    removal = Deembedding(**options)
    return removal.apply_to_blocks(data, array) if isinstance(data, Blocks) else removal.apply(data)


class Deembedding:
    """The arguments of `deembed`, read and checked once for many devices.

    `findings` are what looks wrong with the dummies and fixtures; `warn` is told of each once.
    """

    def __init__(
        self,
        *,
        method: str | None = None,
        flip_right: bool = False,
        delay_s: float | Sequence[float] = 0,
        line: LineSource = None,
        line_name: str | None = None,
        length_m: float | Sequence[float] = 0,
        interpolate: bool = False,
        temperature_k: float = STANDARD_TEMPERATURE_K,
        check: bool = True,
        warn: pads.Warn = warn,
        **sources: Source,
    ) -> None:
        if unknown := sources.keys() - {*_DUMMIES, *_FIXTURES}:
            raise InputError(f"de-embedding has no option '{min(unknown)}'")
        parts = {role: _read(role, given) for role, given in sources.items() if given is not None}
        self._dummies = {role: parts[role] for role in _DUMMIES if role in parts}
        self._fixtures = {role: part for role, part in parts.items() if role in _FIXTURES}
        self._method = pads.choose(method, self._dummies, self._fixtures.values())
        self._method_is_named = method is not None
        self._move = Move(delay_s, length_m, line, line_name, interpolate=interpolate)
        self._interpolate, self._check, self._tell = interpolate, check, warn
        self._temperature_k = checked_temperature(temperature_k)
        self.findings: list[Finding] = []
        self._unsigned: dict[str, Finding] = {}  # error boxes of unknown sign, by role
        self.files = [
            Path(each) for each in (*sources.values(), line) if isinstance(each, str | os.PathLike)
        ]
        for role, part in parts.items():
            for doubt in doubts_as_corrected(part.comments, _title(role, part)):
                self._warn(doubt)
            for doubt in record_of(part.comments).doubts:
                if doubt.code == _BOX_SIGN:
                    self._unsigned[role] = doubt
                    continue
                its_own = replace(doubt, words=f"for {_title(role, part)}, {doubt.words}")
                if isinstance(sources[role], skrf.Network):
                    self._warn(its_own)
                else:  # reading it has told of that
                    self.findings.append(its_own)
        if flip_right and "right" not in parts:
            raise InputError(
                f"{option('flip_right')} turns the right fixture round, so it needs "
                + option("right")
            )
        self.steps = self._removals(flip_right)
        if not self.steps:
            choices = ", ".join(map(option, (*_DUMMIES, *_FIXTURES, "line")))
            raise InputError(f"there is nothing to remove: give {choices} or {option('delay_s')}")
        if flip_right:
            self._fixtures["right"] = self._fixtures["right"].flipped()
        self._z0 = next((float(part.z0[0, 0].real) for part in parts.values()), 50.0)
        self._reference = ReferenceImpedance(self._z0)  # in which the parts are removed
        self._prepared: tuple[Real, int, _Removers] | None = None
        if not flip_right:
            self._warn_if_not_mirrored()
        if self._dummies and not self._fixtures:
            self._object_to(checks.dummy_faults(self._dummies), self._warn)

    def _warn(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)
            self._tell(finding)

    def apply(self, network: skrf.Network, warn: pads.Warn = warn) -> skrf.Network:
        """`warn` is told of what looks wrong with this device. The result records that too."""
        found: list[Finding] = []
        result = self._removed_from(network, found.append)
        remove = partial(self._inner, warn=ignore)
        # What is left out is no doubt about what remains.
        lost = carry_noise(network, result, remove, self._fixtures, self._temperature_k)
        lost += outdated(network, result, "de-embedding", ("uncertainty",))
        for finding in (*found, *lost):
            warn(finding)
        known = record_of(network.comments).doubts
        # The steps in the record show that there was an earlier one.
        new = (
            each
            for each in (*self.findings, *found)
            if each.code != "de-embedded-before" and not any(map(each.repeats, known))
        )
        result.comments = doubted(result.comments, new)
        return result

    def _removed_from(self, network: skrf.Network, warn: pads.Warn) -> skrf.Network:
        require_corrected(network, "the measurement")
        for doubt in doubts_as_corrected(network.comments, "the measurement"):
            warn(doubt)
        record = record_of(network.comments)
        self._refuse_a_repeat(record.removed)
        self._require_dummies_like(record.removed)
        if record.removed:
            words = (
                f"it was de-embedded before: vnacal removed {_listed(record.removed)}. The result "
                "is right only if what is removed now lies nearer to the device"
            )
            warn(Finding("de-embedded-before", words))
        self._warn_if_named_bare(record.array, warn)
        if network.nports == 2:
            self._warn_of_signs(warn)
        reference = ReferenceImpedance.of(network)
        self._join_reference(reference, warn)
        s = self._inner(network, warn)
        for doubt in self._move.doubts(network.f, record.calibrations):
            warn(doubt)
        self._warn_of_gain(network, s, warn)
        result = make_network(network.f, s, network.z0, [self._header(network.comments)])
        result.name, result.s_def = network.name, network.s_def
        return result

    def _warn_of_gain(self, network: skrf.Network, s: Complex, warn: pads.Warn) -> None:
        reference = ReferenceImpedance.of(network)
        power = replace(reference, waves="power")  # in other waves, a passive S may exceed 1

        def remove(measured: Complex) -> Complex:
            other = network.copy()
            other.s = converted(measured, power, reference)
            return converted(self._inner(other, ignore), reference, power)

        before, after = (converted(each, reference, power) for each in (network.s, s))
        for finding in checks.gain_from_nothing(network.f, before, after, remove):
            if not (pads.splits_in_time(self._method) and self._split.explains(finding)):
                warn(finding)

    def _inner(self, network: skrf.Network, warn: pads.Warn) -> Complex:
        """S with everything removed, referred as `network` is."""
        reference = ReferenceImpedance.of(network)
        s = network.s
        if self._dummies or self._fixtures:
            removers = self._prepare(network.f, network.nports)
            try:
                with np.errstate(all="ignore"):
                    bare = self._bare(in_reference(network, self._reference), removers, warn)
                    s = converted(bare.s, self._reference, reference)
            except np.linalg.LinAlgError:
                s = np.full_like(s, np.nan)
        if not np.isfinite(s).all():
            raise InputError(
                "de-embedding gives no finite result: the measurement may be one of the dummies,"
                " or the method may not suit them"
            )
        return self._move.apply(network.f, s, reference)

    def _bare(self, network: skrf.Network, removers: _Removers, warn: pads.Warn) -> skrf.Network:
        without_fixtures, without_pads = removers
        padded = without_fixtures(network)
        if without_pads is None:
            return padded
        if pads.is_for_symmetric_devices(self._method) and not checks.is_symmetric(padded):
            raise InputError(
                f"{self._method} is for symmetric devices such as lines, and this one differs"
                " when turned round; use split-pi, split-tee or open-short"
            )
        bare = without_pads(padded)
        if pads.splits_in_time(self._method) and warn is not ignore:  # judging takes more splits
            for doubt in self._split.doubts(padded):
                warn(doubt)
        if checks.lost_too_much(padded, bare):
            words = (
                "de-embedding leaves a negative capacitance at a port. The data may have been"
                " de-embedded before, or the dummies may belong to larger pads"
            )
            warn(Finding("too-much-removed", words))
        return bare

    def _header(self, comments: str | None) -> str:
        """What was removed comes first, in order. An uncertainty does not outlast it."""
        record = record_of(comments)
        removals = (*record.removals, *(replace(step, array=record.array) for step in self.steps))
        lines = []
        for step in removals:
            where = f" in array {step.array}" if step.array else ""
            lines.append(f"De-embedded by vnacal{where}: removed {step}")
        lines += self.notes
        older = (line for line in (comments or "").splitlines() if not line.startswith(LACKS))
        lines += [line for line in older if line.strip() not in lines]
        record = replace(record, z0_label=self._reference.own)
        return header(lines, replace(record, removals=removals, uncertainty_lacks=()))

    def apply_to_blocks(self, content: Blocks, array: str | None = None) -> Blocks:
        name, others = content.array_name(array), content.others(array)
        result = content.map(self.apply, name, tells=True)
        if not others:  # else each network's record names its array
            self._warn_if_named_bare(name, warn)
            return result
        left_alone = f"Not de-embedded with {name}: {', '.join(others[:12])}"
        return replace(result, comments=amended(result.comments, [left_alone]))

    def prepare_for(self, cal: Calibration, port: int | None) -> None:
        """Refuses the sweeps of a calibration that cannot be de-embedded, before any is taken."""
        port = port or (cal.ports[0] if cal.nports == 1 else None)
        if port in (1, 2) and list(self._fixtures) == [_FIXTURES[2 - port]]:
            raise InputError(
                f"the device is on port {port}, so its fixture must be given with "
                + option(_FIXTURES[port - 1])
            )
        self._require_dummies_like([])
        self._join_reference(cal.reference, self._warn)
        self._prepare(cal.f, 1 if port else 2)
        self._move.require_known(cal.f)

    def _prepare(self, f: Real, nports: int) -> _Removers:
        """For that grid. The latest is kept."""
        last = self._prepared
        if last is None or last[1] != nports or not np.array_equal(last[0], f):
            self._require_ports(nports)
            last = self._prepared = (f.copy(), nports, self._removers(f))
        return last[2]

    @property
    def notes(self) -> list[str]:
        """What a user should know of a result, though it is no reason to doubt it."""
        return [self._split.report] if pads.splits_in_time(self._method) else []

    @cached_property
    def _split(self) -> Split:
        """Over all of the thru's band, as a measurement may have too little of it."""
        assert self._method is not None
        f = self._dummies["thru"].f
        for fixture in self._fixtures.values():
            f = f[in_band(fixture.f, f)]
        thru = self._without_fixtures(f)(self._on(f, "thru", self._dummies["thru"]))
        return pads.split_of(self._method, thru)

    def _without_fixtures(self, f: Real) -> pads.Remove:
        inverses = {role: self._inverse(role, f) for role in self._fixtures}

        def unwrapped(network: skrf.Network) -> skrf.Network:
            if "left" in inverses:
                network = inverses["left"] ** network
            if "right" in inverses and network.nports == 1:
                return inverses["right"].flipped() ** network
            return network ** inverses["right"] if "right" in inverses else network

        return unwrapped

    def _removers(self, f: Real) -> _Removers:
        unwrapped = self._without_fixtures(f)
        if self._method is None:
            return unwrapped, None
        dummies = {role: unwrapped(self._on(f, role, d)) for role, d in self._dummies.items()}
        if self._fixtures:
            for role, dummy in dummies.items():
                dummy.name = self._dummies[role].name
            self._object_to(checks.dummy_faults(dummies), self._warn)
        if pads.splits_in_time(self._method):
            return unwrapped, self._split.remove
        return unwrapped, pads.remover(self._method, dummies, self._judge_lumped)

    def _judge_lumped(self, doubt: Finding) -> None:
        """A thru that is plainly a line is split as pads only for those who ask for that."""
        if self._method == "split-pi" and not self._method_is_named and pads.is_a_line(doubt):
            self._object_to([doubt], self._warn)
        else:
            self._warn(doubt)

    def _inverse(self, role: str, f: Real) -> skrf.Network:
        fixture = self._on(f, role, self._fixtures[role])
        least = np.minimum(np.abs(fixture.s[:, 0, 1]), np.abs(fixture.s[:, 1, 0]))
        if least.min() < _LEAST_TRANSMISSION:
            raise InputError(
                f"{_title(role, self._fixtures[role])} transmits next to nothing at "
                f"{format_quantity(f[least.argmin()], 'Hz')} (below "
                f"{20 * np.log10(_LEAST_TRANSMISSION):.0f} dB), so it cannot be removed there. "
                "Check that it is the right file, or leave those frequencies out"
            )
        return fixture.inv

    def _on(self, f: Real, role: str, part: skrf.Network) -> skrf.Network:
        if subset_indices(part.f, f) is None:
            covered = in_band(part.f, f).all()
            if not (covered and self._interpolate):
                remedy = (
                    f"allow interpolation with {option('interpolate', True)}"
                    if covered
                    else "nothing is extrapolated"
                )
                raise InputError(
                    f"{_title(role, part)} lies on another frequency grid ({describe_grid(part.f)})"
                    f" than the measurement ({describe_grid(f)}); {remedy}",
                    code="grid-differs",
                )
        s = resample(part.f, in_reference(part, self._reference).s, f, what=_title(role, part))
        return make_network(f, s, self._z0, [])

    def _require_ports(self, nports: int) -> None:
        if nports > 2:
            raise InputError(f"one-ports and two-ports can be de-embedded, but not a {nports}-port")
        if nports == 1 and len(self._fixtures) == 2:
            raise InputError(
                f"a one-port has one fixture: give {option('left')} or {option('right')}, not both"
            )
        for role, dummy in self._dummies.items():
            if dummy.nports != nports:
                raise InputError(
                    f"{_title(role, dummy)} is a {dummy.nports}-port, but the measurement is a"
                    f" {nports}-port"
                )
        self._move.delays_for(nports)

    def _refuse_a_repeat(self, earlier: list[Removal]) -> None:
        """Fixtures may lie within one another, but nothing is there twice, and pads only once."""
        for done in earlier:
            if done in self.steps or (done.part == "pads" and self._method):
                raise InputError(
                    f"it was de-embedded before: vnacal removed {done}. Doing so again would give "
                    "a wrong result; use it as it is, or start from the file that it was made from",
                    code="de-embedded-before",
                )

    def _require_dummies_like(self, earlier: list[Removal]) -> None:
        for role, dummy in self._dummies.items():
            theirs = record_of(dummy.comments).removed
            if theirs != earlier:
                raise InputError(
                    f"{_title(role, dummy)} is not at the measurement's planes: vnacal removed"
                    f" {_listed(theirs)} from it, and {_listed(earlier)} from the measurement."
                    " Start from both as they were measured",
                    code="dummy-at-other-planes",
                    standards=(role,),
                )

    def _join_reference(self, measured: ReferenceImpedance, warn: pads.Warn) -> None:
        """Where the measurement's impedance or any part's is a label, that holds for all."""
        labels = {measured.own}
        parts = [
            (role, _title(role, part), ReferenceImpedance.of(part))
            for role, part in (self._fixtures | self._dummies).items()
        ]
        if line := self._move.line:
            parts.append(("line", line.title, line.reference_beside(measured)))
        for role, title, its in parts:
            pair = its, title, measured, "the measurement"
            self._object_to([replace(x, standards=(role,)) for x in conflicts(*pair)], warn)
            for finding in assumptions(*pair):
                warn(replace(finding, standards=(role,)))
            labels.add(its.own)
        own = next((label for label in get_args(Z0Label) if label in labels), None)
        if own != self._reference.own:
            self._reference, self._prepared = ReferenceImpedance(self._z0, own=own), None

    def _warn_of_signs(self, warn: pads.Warn) -> None:
        """An unknown sign cancels if both fixtures have it, as in a one-port's reflection."""
        signs = [doubt.values for doubt in self._unsigned.values()]
        if len(signs) == 2 and signs[0] == signs[1]:
            return
        for role, doubt in self._unsigned.items():
            words = f"S21 and S12 may be negated: for the {role} fixture, {doubt.words}"
            warn(Finding("transmission-sign", words, (role,)))

    def _warn_if_named_bare(self, array: str | None, warn: pads.Warn) -> None:
        if self._dummies and array and is_named_deembedded(array):
            words = f"by its name, {array} is de-embedded already; if so, this result is wrong"
            warn(Finding("de-embedded-before", words))

    def _object_to(self, faults: list[Finding], warn: pads.Warn) -> None:
        if faults and self._check:
            said = "; ".join(fault.words for fault in faults)
            raise InputError(
                *faults, words=f"{said}. If this is intended, use {option('check', False)}"
            )
        for fault in faults:
            warn(fault)

    def _warn_if_not_mirrored(self) -> None:
        left, right = (self._fixtures.get(role) for role in _FIXTURES)
        if left is None or right is None or not np.array_equal(left.s, right.s):
            return
        if not np.allclose(left.s[:, 0, 0], left.s[:, 1, 1], rtol=0, atol=0.01):
            words = (
                "both fixtures are the same network, whose two ends differ, so its port 2 faces"
                " the device on the left and its port 1 on the right. For mirror images, use"
                f" {option('flip_right', True)}"
            )
            self._warn(Finding("fixtures-not-mirrored", words, _FIXTURES))

    def _removals(self, flip_right: bool) -> list[Removal]:
        steps = []
        for side in _FIXTURES:
            if (fixture := self._fixtures.get(side)) is not None:
                port = "1" if side == "right" and not flip_right else "2"
                text = f"the {side} fixture {_named(fixture)}, its port {port} at the device"
                steps.append(Removal(side, (_digest(fixture), port), text))
        if self._method:
            dummies = ", ".join(f"{role} {_named(each)}" for role, each in self._dummies.items())
            how = (self._method, *map(_digest, self._dummies.values()))
            steps.append(Removal("pads", how, f"the pads by {self._method}, with {dummies}"))
        return steps + self._move.steps


def is_named_deembedded(array: str) -> bool:
    return re.search(r"de[-_]?emb", array, re.IGNORECASE) is not None


def _title(role: str, part: skrf.Network) -> str:
    title = f"the {role} {'fixture' if role in _FIXTURES else 'dummy'}"
    return f"{title} '{part.name}'" if getattr(part, "name", None) else title


def _digest(network: skrf.Network) -> str:
    """Tells a network from others under any name."""
    return hashlib.sha256((np.round(network.s, 9) + 0).tobytes()).hexdigest()[:8]


def _named(network: skrf.Network) -> str:
    name = "".join(c for c in network.name or "" if c.isprintable() and c != "'")
    return f"'{name[:100]}' ({_digest(network)})"


def _listed(removals: list[Removal]) -> str:
    return "; ".join(map(str, removals)) or "nothing"


def _read_file(path: FilePath) -> skrf.Network:
    """Whether an error box's sign matters is not known yet, so that doubt is not repeated."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = read_network(path)
    for finding in (finding_of(each.message) for each in caught):
        if finding.code != _BOX_SIGN:
            warn(finding)
    return network


def _read(role: str, source: Source) -> skrf.Network:
    part: skrf.Network = _read_file(source) if isinstance(source, str | os.PathLike) else source
    require_corrected(part, _title(role, part))
    if part.nports != 2 and (part.nports != 1 or role not in ("open", "short")):
        raise InputError(f"{_title(role, part)} must be a two-port, not a {part.nports}-port")
    return part

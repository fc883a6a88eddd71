"""Removes fixtures, pads and lines from corrected data, and judges each step."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar, get_args

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.devices import checks, history, pads
from vnacal.devices.lines import LineSource, Move
from vnacal.devices.noise import STANDARD_TEMPERATURE_K, carry_noise, checked_temperature
from vnacal.devices.parts import DUMMIES, FIXTURES, Parts, Source
from vnacal.devices.remover import Remover
from vnacal.devices.thru_2x import Split
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import in_band
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.impedance import ReferenceImpedance, assumptions, conflicts
from vnacal.files.left_out import outdated
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.record import Z0Label, amended, doubted, record_of
from vnacal.files.tables import make_network
from vnacal.findings import Finding, option, warn

Data = TypeVar("Data", skrf.Network, Blocks)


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


def is_named_deembedded(array: str) -> bool:
    return re.search(r"de[-_]?emb", array, re.IGNORECASE) is not None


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
        self._parts = parts = Parts(sources, flip_right, interpolate)
        self._method = pads.choose(method, parts.dummies, parts.fixtures.values())
        self._method_is_named = method is not None
        self._move = Move(delay_s, length_m, line, line_name, interpolate=interpolate)
        self._check, self._tell = check, warn
        self._temperature_k = checked_temperature(temperature_k)
        self._reference = ReferenceImpedance(parts.z0)  # in which the parts are removed
        self._prepared: tuple[Real, int, Remover] | None = None
        self.files = [
            Path(each) for each in (*sources.values(), line) if isinstance(each, str | os.PathLike)
        ]
        self.steps = parts.steps(self._method) + self._move.steps
        if not self.steps:
            choices = ", ".join(map(option, (*DUMMIES, *FIXTURES, "line")))
            raise InputError(f"there is nothing to remove: give {choices} or {option('delay_s')}")
        self.findings: list[Finding] = []
        for role in parts.titles:
            for doubt in parts.recorded_doubts(role):
                if isinstance(sources[role], skrf.Network):
                    self._warn(doubt)
                else:  # reading it has told of that
                    self.findings.append(doubt)
        for doubt in parts.doubts():
            self._warn(doubt)
        if not parts.fixtures:
            self._object_to(checks.dummy_faults(parts.dummies), self._warn)

    @property
    def notes(self) -> list[str]:
        """What a user should know of a result, though it is no reason to doubt it."""
        return [self._split.report] if pads.splits_in_time(self._method) else []

    def apply(self, network: skrf.Network, warn: pads.Warn = warn) -> skrf.Network:
        """`warn` is told of what looks wrong with this device. The result records that too."""
        found = self._admit(network)
        remover = self._remover_for(network)
        padded = remover.without_fixtures(network)
        if pads.splits_in_time(self._method) and self._split.corrected:
            remover = replace(remover, pads=self._split.corrected_remover(padded))
        bare = remover.without_pads(padded)
        found += self._judge_pads(padded, bare)
        found += self._move.doubts(network.f, record_of(network.comments))

        header = history.header_after(network.comments, self.steps, self.notes, self._reference.own)
        result = make_network(network.f, remover.moved(bare, network), network.z0, [header])
        result.name, result.s_def = network.name, network.s_def
        for gain in checks.gain_from_nothing(network, result, remover):
            if not (pads.splits_in_time(self._method) and self._split.explains(gain)):
                found.append(gain)
        # What is left out is no doubt about what remains.
        lost = carry_noise(network, result, remover, self._parts.fixtures, self._temperature_k)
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

    def apply_to_blocks(self, content: Blocks, array: str | None = None) -> Blocks:
        name, others = content.array_name(array), content.others(array)
        result = content.map(self.apply, name, tells=True)
        if not others:  # else each network's record names its array
            for doubt in self._doubts_of_name(name):
                warn(doubt)
            return result
        left_alone = f"Not de-embedded with {name}: {', '.join(others[:12])}"
        return replace(result, comments=amended(result.comments, [left_alone]))

    def prepare_for(self, cal: Calibration, port: int | None) -> None:
        """Refuses the sweeps of a calibration that cannot be de-embedded, before any is taken."""
        port = port or (cal.ports[0] if cal.nports == 1 else None)
        if port in (1, 2) and list(self._parts.fixtures) == [FIXTURES[2 - port]]:
            raise InputError(
                f"the device is on port {port}, so its fixture must be given with "
                + option(FIXTURES[port - 1])
            )
        history.check_earlier([], self.steps, self._parts)
        self._join_reference(cal.reference, self._warn)
        self._prepare(cal.f, 1 if port else 2)
        self._move.require_known(cal.f)

    def _admit(self, network: skrf.Network) -> list[Finding]:
        """What a measurement's header and ports say against removing these parts from it."""
        require_corrected(network, "the measurement")
        record = record_of(network.comments)
        found = [
            *doubts_as_corrected(network.comments, "the measurement"),
            *history.check_earlier(record.removed, self.steps, self._parts),
            *self._doubts_of_name(record.array),
        ]
        if network.nports == 2:  # in a reflection, a fixture's sign cancels
            found += self._parts.sign_doubts()
        self._join_reference(ReferenceImpedance.of(network), found.append)
        return found

    def _doubts_of_name(self, array: str | None) -> list[Finding]:
        if not (self._parts.dummies and array and is_named_deembedded(array)):
            return []
        words = f"by its name, {array} is de-embedded already; if so, this result is wrong"
        return [Finding("de-embedded-before", words)]

    def _join_reference(self, measured: ReferenceImpedance, warn: pads.Warn) -> None:
        """Where the measurement's impedance or any part's is a label, that holds for all."""
        labels = {measured.own}
        parts = [
            (role, self._parts.titles[role], ReferenceImpedance.of(part))
            for role, part in (self._parts.fixtures | self._parts.dummies).items()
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
            self._reference, self._prepared = replace(self._reference, own=own), None

    def _remover_for(self, network: skrf.Network) -> Remover:
        if self._parts.dummies or self._parts.fixtures:
            return self._prepare(network.f, network.nports)
        return Remover(ReferenceImpedance.of(network), {}, self._move)

    def _prepare(self, f: Real, nports: int) -> Remover:
        """For that grid. The latest is kept."""
        last = self._prepared
        if last is None or last[1] != nports or not np.array_equal(last[0], f):
            self._parts.require_ports(nports)
            self._move.delays_for(nports)
            outer = self._fixture_remover(f)
            last = self._prepared = (f.copy(), nports, replace(outer, pads=self._pads(f, outer)))
        return last[2]

    def _fixture_remover(self, f: Real) -> Remover:
        return Remover(self._reference, self._parts.inverses(f, self._reference), self._move)

    def _dummy(self, role: str, f: Real, outer: Remover) -> skrf.Network:
        dummy = outer.without_fixtures(self._parts.on(role, f, self._reference))
        dummy.name = self._parts.dummies[role].name
        return dummy

    def _pads(self, f: Real, outer: Remover) -> pads.Remove | None:
        if self._method is None:
            return None
        dummies = {role: self._dummy(role, f, outer) for role in self._parts.dummies}
        if self._parts.fixtures:
            self._object_to(checks.dummy_faults(dummies), self._warn)
        if pads.splits_in_time(self._method):
            return self._split.remover(f)
        return pads.remover(self._method, dummies, self._judge_lumped)

    @cached_property
    def _split(self) -> Split:
        """Over all of the thru's band, as a measurement may have too little of it."""
        assert self._method is not None
        f = self._parts.dummies["thru"].f
        for fixture in self._parts.fixtures.values():
            f = f[in_band(fixture.f, f)]
        return pads.split_of(self._method, self._dummy("thru", f, self._fixture_remover(f)))

    def _judge_lumped(self, doubt: Finding) -> None:
        """A thru that is plainly a line is split as pads only for those who ask for that."""
        if self._method == "split-pi" and not self._method_is_named and pads.is_a_line(doubt):
            self._object_to([doubt], self._warn)
        else:
            self._warn(doubt)

    def _judge_pads(self, padded: skrf.Network, bare: skrf.Network) -> list[Finding]:
        if self._method is None:
            return []
        if pads.is_for_symmetric_devices(self._method) and not checks.is_symmetric(padded):
            raise InputError(
                f"{self._method} is for symmetric devices such as lines, and this one differs"
                " when turned round; use split-pi, split-tee or open-short"
            )
        found = self._split.doubts(padded, bare) if pads.splits_in_time(self._method) else []
        return found + checks.lost_too_much(padded, bare)

    def _object_to(self, faults: list[Finding], warn: pads.Warn) -> None:
        if faults and self._check:
            said = "; ".join(fault.words for fault in faults)
            raise InputError(
                *faults, words=f"{said}. If this is intended, use {option('check', False)}"
            )
        for fault in faults:
            warn(fault)

    def _warn(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)
            self._tell(finding)

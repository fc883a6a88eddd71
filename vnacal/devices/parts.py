"""The dummies and fixtures of a de-embedding: read, named, and put on a measurement's grid."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Final, TypeAlias

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import describe_grid, in_band, resample, subset_indices
from vnacal.errors import InputError
from vnacal.files.impedance import ReferenceImpedance, in_reference
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.networks import read_network
from vnacal.files.record import Removal, quotable, record_of
from vnacal.files.tables import make_network
from vnacal.files.text import FilePath
from vnacal.findings import Finding, collecting, option, warn
from vnacal.units import format_quantity

Source: TypeAlias = skrf.Network | FilePath | None

DUMMIES = ("open", "short", "thru")
FIXTURES: Final = ("left", "right")
_BOX_SIGN = "error-box-sign"
_LEAST_TRANSMISSION = 1e-3  # behind more loss than this, a reflection is 120 dB down


class Parts:
    """By role. Each fixture is turned as it lies in the cascade."""

    def __init__(self, sources: Mapping[str, Source], flip_right: bool, interpolate: bool) -> None:
        if unknown := sources.keys() - {*DUMMIES, *FIXTURES}:
            raise InputError(f"de-embedding has no option '{min(unknown)}'")
        parts = {role: _read(role, given) for role, given in sources.items() if given is not None}
        self._as_given, self._flip_right, self._interpolate = parts, flip_right, interpolate
        self.dummies = {role: parts[role] for role in DUMMIES if role in parts}
        self.fixtures = {role: parts[role] for role in sorted(parts) if role in FIXTURES}
        self.titles = {role: _title(role, part) for role, part in parts.items()}
        self.z0 = next((float(part.z0[0, 0].real) for part in parts.values()), 50.0)
        if flip_right and "right" not in parts:
            raise InputError(
                f"{option('flip_right')} turns the right fixture round, so it needs "
                + option("right")
            )
        if flip_right:
            self.fixtures["right"] = parts["right"].flipped()

    def recorded_doubts(self, role: str) -> list[Finding]:
        return [
            replace(doubt, words=f"for {self.titles[role]}, {doubt.words}")
            for doubt in record_of(self._as_given[role].comments).doubts
            if doubt.code != _BOX_SIGN
        ]

    def doubts(self) -> list[Finding]:
        """Of parts that may be raw, or the wrong way round."""
        found = [
            doubt
            for role, part in self._as_given.items()
            for doubt in doubts_as_corrected(part.comments, self.titles[role])
        ]
        left, right = (self.fixtures.get(role) for role in FIXTURES)
        if self._flip_right or left is None or right is None or not np.array_equal(left.s, right.s):
            return found
        if not np.allclose(left.s[:, 0, 0], left.s[:, 1, 1], rtol=0, atol=0.01):
            words = (
                "both fixtures are the same network, whose two ends differ, so its port 2 faces"
                " the device on the left and its port 1 on the right. For mirror images, use"
                f" {option('flip_right', True)}"
            )
            found.append(Finding("fixtures-not-mirrored", words, FIXTURES))
        return found

    def sign_doubts(self) -> list[Finding]:
        """An error box's unknown sign cancels if both fixtures have it."""
        unsigned = {
            role: doubt
            for role in self.fixtures
            for doubt in record_of(self._as_given[role].comments).doubts
            if doubt.code == _BOX_SIGN
        }
        if len(unsigned) == 2 and unsigned["left"].values == unsigned["right"].values:
            return []
        return [
            Finding(
                "transmission-sign",
                f"S21 and S12 may be negated: for the {role} fixture, {doubt.words}",
                (role,),
            )
            for role, doubt in unsigned.items()
        ]

    def steps(self, method: str | None) -> list[Removal]:
        steps = []
        for side in FIXTURES:
            if (fixture := self._as_given.get(side)) is not None:
                port = "1" if side == "right" and not self._flip_right else "2"
                text = f"the {side} fixture {_named(fixture)}, its port {port} at the device"
                steps.append(Removal(side, (_digest(fixture), port), text))
        if method:
            dummies = ", ".join(f"{role} {_named(each)}" for role, each in self.dummies.items())
            how = (method, *map(_digest, self.dummies.values()))
            steps.append(Removal("pads", how, f"the pads by {method}, with {dummies}"))
        return steps

    def require_ports(self, nports: int) -> None:
        if nports > 2:
            raise InputError(f"one-ports and two-ports can be de-embedded, but not a {nports}-port")
        if nports == 1 and len(self.fixtures) == 2:
            raise InputError(
                f"a one-port has one fixture: give {option('left')} or {option('right')}, not both"
            )
        for role, dummy in self.dummies.items():
            if dummy.nports != nports:
                raise InputError(
                    f"{self.titles[role]} is a {dummy.nports}-port, but the measurement is a"
                    f" {nports}-port"
                )

    def on(self, role: str, f: Real, reference: ReferenceImpedance) -> skrf.Network:
        part, title = (self.dummies | self.fixtures)[role], self.titles[role]
        if subset_indices(part.f, f) is None:
            covered = in_band(part.f, f).all()
            if not (covered and self._interpolate):
                remedy = (
                    f"allow interpolation with {option('interpolate', True)}"
                    if covered
                    else "nothing is extrapolated"
                )
                raise InputError(
                    f"{title} lies on another frequency grid ({describe_grid(part.f)})"
                    f" than the measurement ({describe_grid(f)}); {remedy}",
                    code="grid-differs",
                )
        s = resample(part.f, in_reference(part, reference).s, f, what=title)
        return make_network(f, s, reference.z0, [])

    def inverses(self, f: Real, reference: ReferenceImpedance) -> dict[str, skrf.Network]:
        """Of the fixtures."""
        inverses = {}
        for role in self.fixtures:
            fixture = self.on(role, f, reference)
            least = np.minimum(np.abs(fixture.s[:, 0, 1]), np.abs(fixture.s[:, 1, 0]))
            if least.min() < _LEAST_TRANSMISSION:
                raise InputError(
                    f"{self.titles[role]} transmits next to nothing at "
                    f"{format_quantity(f[least.argmin()], 'Hz')} (below "
                    f"{20 * np.log10(_LEAST_TRANSMISSION):.0f} dB), so it cannot be removed there. "
                    "Check that it is the right file, or leave those frequencies out"
                )
            inverses[role] = fixture.inv
        return inverses


def _title(role: str, part: skrf.Network) -> str:
    title = f"the {role} {'fixture' if role in FIXTURES else 'dummy'}"
    return f"{title} '{part.name}'" if getattr(part, "name", None) else title


def _digest(network: skrf.Network) -> str:
    """Tells a network from others under any name."""
    return hashlib.sha256((np.round(network.s, 9) + 0).tobytes()).hexdigest()[:8]


def _named(network: skrf.Network) -> str:
    return f"'{quotable(network.name or '')}' ({_digest(network)})"


def _read_file(path: FilePath) -> skrf.Network:
    """Whether an error box's sign matters is not known yet, so that doubt is not repeated."""
    with collecting() as found:
        network = read_network(path)
    for finding in found:
        if finding.code != _BOX_SIGN:
            warn(finding)
    return network


def _read(role: str, source: Source) -> skrf.Network:
    part: skrf.Network = _read_file(source) if isinstance(source, str | os.PathLike) else source
    require_corrected(part, _title(role, part))
    if part.nports != 2 and (part.nports != 1 or role not in ("open", "short")):
        raise InputError(f"{_title(role, part)} must be a two-port, not a {part.nports}-port")
    return part

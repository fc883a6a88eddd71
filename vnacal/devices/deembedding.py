"""Removes fixtures, pads and delays from corrected data, from the outside inward."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.devices import checks, history, pads
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import describe_grid, in_band, resample, subset_indices
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.earlier import Tell
from vnacal.files.marks import doubts_as_corrected
from vnacal.files.networks import read_network
from vnacal.files.sdatcv import is_sdatcv_name
from vnacal.files.tables import make_network
from vnacal.files.text import FilePath
from vnacal.units import format_quantity, parse_named

Source: TypeAlias = skrf.Network | FilePath | None
Data = TypeVar("Data", skrf.Network, Blocks)

_FIXTURES = ("left", "right")
_LEAST_TRANSMISSION = 1e-3  # behind more loss than this, a reflection is 120 dB down
_LONGEST_DELAY_S = 1e-6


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
    interpolate: bool = False,
    check: bool = True,
    array: str | None = None,
) -> Data:
    """Removes fixtures, then probe pads, then a delay from corrected data.

    Each dummy and fixture is a corrected network, or the path of one. Fixtures are removed from the
    dummies too.

    Args:
        data: A corrected one-port or two-port, or the blocks from `read_networks`.
        open: The open dummy: the pads without the device.
        short: The short dummy: the pads and leads, shorted to ground at the device.
        thru: The thru dummy: the pads joined to each other.
        method: "open", "short", "open-short" or "short-open", each also with "-thru" added; or, for
            a thru alone, "split-pi", "split-tee", "admittance-cancel", "impedance-cancel" or
            "2x-thru". The default is the first of these that takes the dummies given.
        left: The two-port fixture at port 1, with its port 2 at the device.
        right: The two-port fixture at port 2, with its port 1 at the device.
        flip_right: Says that `right` has its port 2 at the device instead.
        delay_s: The one-way delay to remove, in seconds: one for every port, or a pair.
        interpolate: Allows dummies and fixtures on other frequencies that span those of `data`.
        check: If false, dummies that look wrong give a warning and no error.
        array: For blocks, the array to de-embed if it is not S.

    Returns:
        A new network, or new blocks, with comments that say what was removed.

    Raises:
        InputError: There is nothing to remove, the data is raw or has had the same thing removed
            already, the frequencies or ports do not fit, or a dummy looks wrong.
    """
    removal = Deembedding(
        method=method,
        flip_right=flip_right,
        delay_s=delay_s,
        interpolate=interpolate,
        check=check,
        open=open,
        short=short,
        thru=thru,
        left=left,
        right=right,
    )
    return removal.apply_to_blocks(data, array) if isinstance(data, Blocks) else removal.apply(data)


class Deembedding:
    """The arguments of `deembed`, read and checked once for many devices."""

    def __init__(
        self,
        *,
        method: str | None = None,
        flip_right: bool = False,
        delay_s: float | Sequence[float] = 0,
        interpolate: bool = False,
        check: bool = True,
        warn: Tell = warnings.warn,
        **sources: Source,
    ) -> None:
        parts = {role: _read(role, given) for role, given in sources.items() if given is not None}
        self._dummies = {role: part for role, part in parts.items() if role not in _FIXTURES}
        self._fixtures = {role: parts[role] for role in _FIXTURES if role in parts}
        self._method = pads.choose(method, set(self._dummies))
        self._delays_s = _delays(delay_s)
        self._interpolate, self._check, self._warn = interpolate, check, warn
        for role, part in parts.items():
            self._warn_if_not_corrected(part, _title(role, part))
        if flip_right and "right" not in parts:
            raise InputError("--flip-right turns the right fixture round, so it needs --right")
        self.steps = self._described(flip_right)
        if not self.steps:
            raise InputError(
                "there is nothing to remove: give --open, --short, --thru, --left, --right or"
                " --delay"
            )
        if flip_right:
            self._fixtures["right"] = self._fixtures["right"].flipped()
        self._z0 = next((float(part.z0[0, 0].real) for part in parts.values()), 50.0)
        self._prepared: tuple[Real, int, pads.Remove] | None = None
        if not flip_right:
            self._warn_if_not_mirrored()
        if self._dummies and not self._fixtures:
            self._object_to(checks.dummy_faults(self._dummies))

    def apply(self, network: skrf.Network, array: str | None = None) -> skrf.Network:
        """`array` names the network in the header of a file that holds others too."""
        history.require_corrected(network, "the measurement")
        self._warn_if_not_corrected(network, "the measurement")
        earlier = history.steps_of(network.comments, array)
        history.refuse_a_repeat(earlier, self.steps)
        self._require_dummies_like(earlier)
        if earlier:
            self._warn(
                f"it was de-embedded before: vnacal removed {'; '.join(earlier)}. The result is"
                " right only if what is removed now lies nearer to the device"
            )
        self._warn_if_named_bare(history.array_of(network.comments))
        self._require_like_labels(network.z0)
        s = network.s
        if self._dummies or self._fixtures:
            remove = self.prepare(network.f, network.nports)
            try:
                with np.errstate(all="ignore"):
                    bare = remove(referred_to(network, self._z0))
                    s = referred_to(bare, network.z0, network.s_def).s
            except np.linalg.LinAlgError:
                s = np.full_like(s, np.nan)
        if not np.isfinite(s).all():
            raise InputError(
                "de-embedding gives no finite result: the measurement may be one of the dummies,"
                " or the method may not suit them"
            )
        turn = np.exp(2j * np.pi * np.outer(network.f, self._delays_for(network.nports)))
        comments = history.with_steps(network.comments, self.steps, array)
        result = make_network(
            network.f, s * turn[:, :, None] * turn[:, None, :], network.z0, [comments]
        )
        result.name, result.s_def = network.name, network.s_def
        return result

    def apply_to_blocks(self, content: Blocks, array: str | None = None) -> Blocks:
        name, others = content.array_name(array), content.others(array)
        self._warn_if_named_bare(name)
        if is_sdatcv_name(content.source):
            self._warn(
                "the file's uncertainty does not describe the de-embedded device, and is left out"
            )
        result = content.map(lambda one: self.apply(one, name if others else None), name)
        if not others:
            return result
        left_alone = f"Not de-embedded with {name}: {', '.join(others[:12])}"
        return replace(result, comments=f"{result.comments}\n{left_alone}")

    def _warn_if_not_corrected(self, network: skrf.Network, what: str) -> None:
        for doubt in doubts_as_corrected(network.comments, what):
            self._warn(doubt)

    def prepare_for(self, cal: Calibration, port: int | None, *, forward_only: bool) -> None:
        """Refuses the sweeps of a calibration that cannot be de-embedded, before any is taken."""
        port = port or (cal.ports[0] if cal.nports == 1 else None)
        if port is None and cal.one_path and forward_only:
            raise InputError(
                "de-embedding needs all four S-parameters, and these sweeps are forward only; use "
                "vnacal measure, which asks you to turn the device round"
            )
        if port in (1, 2) and list(self._fixtures) == [_FIXTURES[2 - port]]:
            raise InputError(
                f"the device is on port {port}, so its fixture must be given with "
                f"--{_FIXTURES[port - 1]}"
            )
        self._require_dummies_like([])
        self._require_like_labels(cal.kit.z0)
        self.prepare(cal.f, 1 if port else 2)

    def prepare(self, f: Real, nports: int) -> pads.Remove:
        """What removes the fixtures and pads on that grid. The latest is kept."""
        last = self._prepared
        if last is None or last[1] != nports or not np.array_equal(last[0], f):
            self._require_ports(nports)
            last = self._prepared = (f.copy(), nports, self._remover(f))
        return last[2]

    def _remover(self, f: Real) -> pads.Remove:
        inverses = {role: self._inverse(role, f) for role in self._fixtures}

        def unwrapped(network: skrf.Network) -> skrf.Network:
            if "left" in inverses:
                network = inverses["left"] ** network
            if "right" in inverses and network.nports == 1:
                return inverses["right"].flipped() ** network
            return network ** inverses["right"] if "right" in inverses else network

        if self._method is None:
            return unwrapped
        dummies = {role: unwrapped(self._on(f, role, d)) for role, d in self._dummies.items()}
        if inverses:
            for role, dummy in dummies.items():
                dummy.name = self._dummies[role].name
            self._object_to(checks.dummy_faults(dummies))
        without_pads = pads.remover(self._method, dummies, self._warn)

        def remove(network: skrf.Network) -> skrf.Network:
            padded = unwrapped(network)
            if pads.is_for_symmetric_devices(self._method) and not checks.is_symmetric(padded):
                raise InputError(
                    f"{self._method} is for symmetric devices such as lines, and this one differs"
                    " when turned round; use split-pi, split-tee or open-short"
                )
            bare = without_pads(padded)
            if checks.lost_too_much(padded, bare):
                self._warn(
                    "de-embedding leaves a negative capacitance at a port. The data may have been"
                    " de-embedded before, or the dummies may belong to larger pads"
                )
            return bare

        return remove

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
                    "allow interpolation with --interpolate"
                    if covered
                    else "nothing is extrapolated"
                )
                raise InputError(
                    f"{_title(role, part)} lies on another frequency grid ({describe_grid(part.f)})"
                    f" than the measurement ({describe_grid(f)}); {remedy}"
                )
        s = resample(part.f, referred_to(part, self._z0).s, f, what=_title(role, part))
        return make_network(f, s, self._z0, [])

    def _require_ports(self, nports: int) -> None:
        if nports > 2:
            raise InputError(f"one-ports and two-ports can be de-embedded, but not a {nports}-port")
        if nports == 1 and len(self._fixtures) == 2:
            raise InputError("a one-port has one fixture: give --left or --right, not both")
        for role, dummy in self._dummies.items():
            if dummy.nports != nports:
                raise InputError(
                    f"{_title(role, dummy)} is a {dummy.nports}-port, but the measurement is a"
                    f" {nports}-port"
                )
        self._delays_for(nports)

    def _delays_for(self, nports: int) -> Real:
        if len(self._delays_s) not in (1, nports):
            raise InputError(f"there are two delays, but the measurement is a {nports}-port")
        return np.broadcast_to(self._delays_s, nports)

    def _require_dummies_like(self, earlier: list[str]) -> None:
        for role, dummy in self._dummies.items():
            if not history.alike(theirs := history.steps_of(dummy.comments), earlier):
                raise InputError(
                    f"{_title(role, dummy)} is not at the measurement's planes: vnacal removed"
                    f" {'; '.join(theirs) or 'nothing'} from it, and"
                    f" {'; '.join(earlier) or 'nothing'} from the measurement. Start from both as"
                    " they were measured"
                )

    def _require_like_labels(self, z0: object) -> None:
        """1 ohm is a label, of raw ratios or of waveguide, and is no impedance to convert from."""
        for role, part in (self._fixtures | self._dummies).items():
            if (theirs := bool(np.all(part.z0 == 1))) != np.all(z0 == 1):
                one, other = (_title(role, part), "the measurement")[:: 1 if theirs else -1]
                self._object_to(
                    [
                        f"{one} is labelled R 1 (a reference impedance of 1 ohm), as raw ratios "
                        f"and Keysight's waveguide data are, and {other} is not. Converting "
                        "between them gives a wrong result: correct raw data first, and give "
                        "waveguide files the same label"
                    ]
                )

    def _warn_if_named_bare(self, array: str | None) -> None:
        if self._dummies and array and is_named_deembedded(array):
            self._warn(f"by its name, {array} is de-embedded already; if so, this result is wrong")

    def _object_to(self, faults: list[str]) -> None:
        if faults and self._check:
            raise InputError(f"{'; '.join(faults)}. If this is intended, use --ignore-checks")
        for fault in faults:
            self._warn(fault)

    def _warn_if_not_mirrored(self) -> None:
        left, right = (self._fixtures.get(role) for role in _FIXTURES)
        if left is None or right is None or not np.array_equal(left.s, right.s):
            return
        if not np.allclose(left.s[:, 0, 0], left.s[:, 1, 1], rtol=0, atol=0.01):
            self._warn(
                "both fixtures are the same network, whose two ends differ, so its port 2 faces"
                " the device on the left and its port 1 on the right. For mirror images, use"
                " --flip-right"
            )

    def _described(self, flip_right: bool) -> list[str]:
        facing = {"left": 2, "right": 2 if flip_right else 1}
        steps = [
            f"the {role} fixture {history.named(fixture)}, its port {facing[role]} at the device"
            for role, fixture in self._fixtures.items()
        ]
        if self._method:
            dummies = (f"{role} {history.named(dummy)}" for role, dummy in self._dummies.items())
            steps.append(f"{history.PADS} by {self._method}, with {', '.join(dummies)}")
        if self._delays_s.any():
            times = [format_quantity(delay, "s", digits=6, trim=True) for delay in self._delays_s]
            where = "{} at each port" if len(times) == 1 else "{} at port 1 and {} at port 2"
            steps.append(f"a delay of {where.format(*times)}")
        return steps


def parse_delays(texts: Iterable[str]) -> list[float]:
    """As typed. A comma after a unit parts two delays; one in a number is a decimal comma."""
    parts = (part for text in texts for part in re.split(r"(?<=[^\W\d])\s*,|,\s", text))
    return [parse_named("the delay", part, "s") for part in parts] or [0]


def referred_to(network: skrf.Network, z0: object, s_def: str = "power") -> skrf.Network:
    """The same device in another reference impedance, without its comments."""
    other = make_network(network.f, network.s, network.z0, [])
    if np.any(network.z0 != z0):
        other.s_def = network.s_def
        other.renormalize(z0, s_def=s_def)
    return other


def is_named_deembedded(array: str) -> bool:
    return re.search(r"de[-_]?emb", array, re.IGNORECASE) is not None


def _title(role: str, part: skrf.Network) -> str:
    title = f"the {role} {'fixture' if role in _FIXTURES else 'dummy'}"
    return f"{title} '{part.name}'" if getattr(part, "name", None) else title


def _read(role: str, source: Source) -> skrf.Network:
    part: skrf.Network = read_network(source) if isinstance(source, str | os.PathLike) else source
    history.require_corrected(part, _title(role, part))
    if part.nports != 2 and (part.nports != 1 or role not in ("open", "short")):
        raise InputError(f"{_title(role, part)} must be a two-port, not a {part.nports}-port")
    return part


def _delays(delay_s: float | Sequence[float]) -> Real:
    try:
        delays = np.array(delay_s, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        delays = np.array([])
    if delays.shape not in ((1,), (2,)) or not (np.abs(delays) < _LONGEST_DELAY_S).all():
        given = ", ".join(f"{each:g} s" for each in delays.flat) or repr(delay_s)
        raise InputError(
            f"the delay is {given}, but it must be a time below 1 us, such as 1.5 ps. Give one "
            "delay for both ports, or one for each"
        )
    return delays

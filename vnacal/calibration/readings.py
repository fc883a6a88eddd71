"""Turns the networks that a user names into readings on one frequency grid."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
import skrf

from vnacal.engine.joints import averaged
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.grids import between, describe_grid, has_repeats, same_grid
from vnacal.engine.problem import Connection, Reading
from vnacal.engine.uncertainty.noise import mean_reading, strays
from vnacal.errors import InputError, require
from vnacal.findings import Finding
from vnacal.kits.kit import Kit
from vnacal.units import format_quantity

SwitchTerms: TypeAlias = skrf.Network | tuple[skrf.Network, skrf.Network]

_STEP = 0.01  # of the largest reading; noise leaves two readings of a frequency closer


def arrays_of(network: skrf.Network, what: str) -> tuple[Real, Complex]:
    """Frequencies and S-parameters of raw data. Its impedance label means nothing: it is ratios."""
    require(network, skrf.Network, what, "vnacal.read_network")
    if network.s.shape[1] > 2 or len(network.f) == 0:
        raise InputError(f"{what} must be a one-port or two-port with at least one frequency")
    return network.f, network.s


def require_finite(f: Real, s: Complex, what: str) -> None:
    if not np.isfinite(s).all():
        first = np.argmin(np.isfinite(s).reshape(len(f), -1).all(axis=1))
        raise InputError(f"{what} is not a number at {format_quantity(f[first], 'Hz', digits=6)}")


def within(f: Real, start_hz: float | None, stop_hz: float | None) -> Mask:
    for edge in (start_hz, stop_hz):
        require(edge or 0, numbers.Real, "a band's edge in Hz")
    inside = between(
        f, -np.inf if start_hz is None else start_hz, np.inf if stop_hz is None else stop_hz
    )
    if not inside.any():
        raise InputError(
            f"no frequency lies between start and stop: the data has {describe_grid(f)}"
        )
    return inside


@dataclass
class CommonGrid:
    """Takes networks one by one, and holds each to the grid of the first."""

    start_hz: float | None
    stop_hz: float | None
    f: Real | None = None
    _first: str = ""
    _unlike: str = ""  # a network that repeats other frequencies than the first does
    _stepped: bool = False  # some network's readings of one frequency differ

    def take(self, network: skrf.Network, what: str) -> Complex:
        f, s = arrays_of(network, what)
        if self.start_hz is None and self.stop_hz is None:
            f, s = f.copy(), s.copy()
        else:
            inside = within(f, self.start_hz, self.stop_hz)
            f, s = f[inside], s[inside]
        alike = self.f is None or np.array_equal(self.f, f)
        if self.f is None:
            if not (np.isfinite(f).all() and f[0] >= 0 and (np.diff(f) >= 0).all()):
                raise InputError(f"the frequencies of {what} must rise from each point to the next")
            self.f, self._first = f, what
        elif not (alike or same_grid(_without_repeats(self.f), _without_repeats(f))):
            raise InputError(
                f"the frequency grids differ: {self._first} has {describe_grid(self.f)}, "
                f"but {what} has {describe_grid(f)}",
                code="grid-differs",
            )
        require_finite(f, s, what)
        if alike and not has_repeats(f):
            return s
        steps = abs(np.diff(s, axis=0)[np.diff(f) == 0])
        self._stepped |= bool((steps > _STEP * abs(s).max()).any())
        if np.array_equal(np.diff(f) == 0, np.diff(self.f) == 0):
            return s
        self._unlike = self._unlike or what
        return averaged(f, s)[np.unique(self.f, return_inverse=True)[1]]

    @property
    def doubts(self) -> list[Finding]:
        if not (self._unlike and self._stepped):
            return []
        words = (
            f"{self._first} and {self._unlike} do not repeat the same frequencies, and the two "
            "readings of a repeated one differ. If the segments had different settings, the result "
            "is unreliable where they meet: measure everything with the same segments"
        )
        return [Finding("segments-differ", words)]

    def sweeps(self, given: skrf.Network | Sequence[skrf.Network], what: str) -> Reading:
        """One network, or the mean of several with their scatter. It may be of one port."""
        several = list(given) if isinstance(given, list | tuple) and given else [given]
        taken = [self.take(network, what) for network in several]
        if len({s.shape for s in taken}) > 1:
            raise InputError(f"the sweeps of {what} are one-ports and two-ports; give one kind")
        if fault := strays(taken):
            raise InputError(f"{what} is given {len(taken)} times, but {fault}")
        return mean_reading([Reading(s) for s in taken])

    def readings(
        self, kit: Kit, raw: Mapping[str, skrf.Network | Sequence[skrf.Network]], one_port_on: int
    ) -> dict[str, Reading]:
        """A one-port network whose key names no port is taken to be of port `one_port_on`."""
        readings: dict[str, Reading] = {}
        for key, network in raw.items():
            name, port = _parse_key(kit, key)
            sweeps = self.sweeps(network, f"the measurement of '{key}'")
            s = sweeps.s
            if kit.kinds.get(name) == "line" and (port or s.shape[1] == 1):
                raise InputError(f"'{name}' is a line, so it needs one two-port measurement")
            port = port or kit.ports.get(split_position(name)[0])
            if port is None and s.shape[1] == 1:
                port = one_port_on
            readings[name] = _merged(name, readings.get(name), sweeps, port)
        return readings

    def switch_terms(self, given: SwitchTerms) -> tuple[Complex, Complex]:
        if isinstance(given, skrf.Network):
            s = self.take(given, "the switch terms")
            if s.shape[1] == 2:
                return _transmission_terms(s)
        elif isinstance(given, tuple | list) and len(given) == 2:
            forward = self.take(given[0], "the forward switch term")
            reverse = self.take(given[1], "the reverse switch term")
            if forward.shape[1] == reverse.shape[1] == 1:
                return forward[:, 0, 0], reverse[:, 0, 0]
        raise InputError(
            "the switch terms must be one two-port (forward in S21, reverse in S12) "
            "or two one-ports (forward, then reverse)"
        )


def split_position(name: str) -> tuple[str, int]:
    """A reading's name without a sliding load's position, and that; 0 if it has none."""
    found = re.fullmatch(r"(.+):([1-9][0-9]?)", name)
    return (found[1], int(found[2])) if found else (name, 0)


def standards_read(readings: Iterable[str]) -> list[str]:
    """The names of the standards in readings of these names."""
    parts = (part for name in readings for part in split_position(name)[0].split("+"))
    return list(dict.fromkeys(parts))


def reading_for(readings: Mapping[str, Reading], connection: Connection) -> Reading | None:
    """A connection's own reading, or else one put together from its standards' reflections."""
    if connection.name in readings or connection.transmission or connection.through:
        return readings.get(connection.name)
    found = None
    for port in connection.ports:
        name = connection.on(port)
        pairs = [key for key in readings if key.split("+")[port - 1 : port] == [name]]
        for key in (name, *pairs):
            if key in readings and port in readings[key].ports:
                found = _merged(name, found, readings[key], port)
                break
    return found


def _without_repeats(f: Real) -> Real:
    return np.asarray(f[np.diff(f, prepend=-1) != 0])


def _transmission_terms(s: Complex) -> tuple[Complex, Complex]:
    forward, reverse = s[:, 1, 0], s[:, 0, 1]
    if s.any() and not (forward.any() or reverse.any()):
        raise InputError(
            "the switch terms belong in S21 (forward) and S12 (reverse), "
            "but this two-port has values in S11 and S22 only"
        )
    return forward, reverse


def _parse_key(kit: Kit, key: str) -> tuple[str, int | None]:
    name, at, port = (key, "", "") if key in kit.kinds else key.partition("@")
    if at and port not in ("1", "2"):
        raise InputError(f"'{key}': the port after @ must be 1 or 2")
    reading, (name, position) = name, split_position(name)
    if name in kit.sliding and not position:
        raise InputError(
            f"'{name}' is a sliding load: name a reading for each position, as {name}:1, {name}:2 "
            "and so on"
        )
    if position and name in kit.kinds and name not in kit.sliding:
        raise InputError(
            f"'{key}' names a position, but the kit does not mark '{name}' as `sliding`"
        )
    for part in [name] if name in kit.kinds else name.split("+", 1):
        if part not in kit.kinds:
            nearest = get_close_matches(part.lower(), list(kit.kinds), n=1)
            hint = f" (did you mean '{nearest[0]}'?)" if nearest else ""
            raise InputError(
                f"kit '{kit.name}' has no standard '{part}'{hint}; it has {', '.join(kit.kinds)}"
            )
    if name in kit.kinds:
        placed = [(name, int(port))] if at else []
    else:
        placed = list(zip(name.split("+"), (1, 2), strict=True))
    for part, on in placed:
        if kit.ports.get(part, on) != on:
            raise InputError(
                f"'{key}' puts '{part}' on port {on}, but the kit defines it for port {3 - on} only"
            )
    return reading, int(port) if at else None


def _merged(name: str, earlier: Reading | None, given: Reading, port: int | None) -> Reading:
    if earlier is not None and (port is None or port in earlier.ports):
        raise InputError(f"'{name}' is given twice for the same port")
    if port is None:
        return given
    nothing = np.zeros((len(given.s), 2, 2), dtype=complex)
    merged = earlier or Reading(nothing, (), has_transmission=False)
    own, column = port - 1, min(port, given.s.shape[1]) - 1
    merged.s[:, own, own] = given.s[:, column, column]
    if given.scatter is not None:
        scatter = np.zeros(nothing.shape) if merged.scatter is None else merged.scatter
        scatter[:, own, own] = given.scatter[:, column, column]
        count, (first, second) = given.sweeps[column], merged.sweeps
        sweeps = (count, second) if port == 1 else (first, count)
        merged = replace(merged, sweeps=sweeps, scatter=scatter)
    return replace(merged, ports=tuple(sorted((*merged.ports, port))))

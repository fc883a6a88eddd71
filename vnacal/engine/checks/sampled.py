"""Raw readings beside what the kit expects of them, at a sample of the frequencies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.tolerances import (
    DISTINCT,
    UNLIKE,
)
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Connection, Reading, Standard


@dataclass(frozen=True, eq=False)
class Sampled:
    connection: Connection
    s: Complex
    has_transmission: bool
    standards: Mapping[int, Standard]  # by measured port
    points: NDArray[np.intp]
    against: dict[str, Complex] = field(default_factory=dict)  # several tests ask for it

    @classmethod
    def of(
        cls,
        connection: Connection,
        standards: Mapping[str, Standard],
        reading: Reading,
        points: NDArray[np.intp],
    ) -> Self:
        on_ports = {
            port: standards[name]
            for port, name in ((1, connection.port1), (2, connection.port2))
            if name and port in reading.ports
        }
        s = reading.s.take(points, axis=0)
        return cls(connection, s, reading.has_transmission, on_ports, points)

    @property
    def name(self) -> str:
        return self.connection.name

    @cached_property
    def round_trip(self) -> Complex:
        return np.asarray(self.s[:, 1, 0] * self.s[:, 0, 1])

    @property
    def expected_s21(self) -> Complex:
        return self._expected[1][:, 1, 0]

    @cached_property
    def _expected(self) -> dict[int, Complex]:
        return {port: each.s.take(self.points, axis=0) for port, each in self.standards.items()}

    def raw(self, port: int) -> Complex:
        return self.s[:, port - 1, port - 1]

    def expected(self, port: int) -> Complex:
        s = self._expected[port]
        return s[:, port - 1, port - 1] if s.ndim == 3 else s

    def reflects(self, port: int) -> bool:
        return port in self.standards and self.standards[port].kind in ("open", "short")

    def doubt(
        self, code: str, seen: str, cause: str, *others: "Sampled", **fields: Any
    ) -> CheckFinding:
        names = [self.name, *(other.name for other in others)]
        return CheckFinding.of_reading(code, names, seen, cause, **fields)


def at_points(reading: Reading, points: NDArray[np.intp]) -> Reading:
    return Reading(reading.s.take(points, axis=0), reading.ports, reading.has_transmission)


def lines(readings: list[Sampled]) -> list[Sampled]:
    return [
        x for x in readings if x.connection.through and x.has_transmission and len(x.standards) > 1
    ]


def by_kind(readings: list[Sampled], port: int) -> dict[str, Sampled]:
    """The first reading of each kind of standard on a port."""
    return {one.standards[port].kind: one for one in reversed(readings) if port in one.standards}


def reflect_pairs(readings: list[Sampled]) -> list[tuple[Sampled, Sampled]]:
    """Each connection with a reflect on both ports, and the thru."""
    pairs = [one for one in readings if one.reflects(1) and one.reflects(2)]
    return [(pair, thru) for thru in lines(readings)[:1] for pair in pairs]


def against_thru(pair: Sampled, thru: Sampled) -> Complex:
    """Γ1 Γ2 / t² as read, over its expected value. Near 1 whatever the tracking is."""
    if thru.name not in pair.against:
        read = (pair.raw(1) - thru.raw(1)) * (pair.raw(2) - thru.raw(2)) / thru.round_trip
        expected = (pair.expected(1) - thru.expected(1)) * (pair.expected(2) - thru.expected(2))
        pair.against[thru.name] = read * thru.expected_s21**2 / expected
    return pair.against[thru.name]


def spread(traces: list[Complex]) -> Real:
    """The largest distance between any two, at each frequency."""
    distances = [abs(a - b) for a, b in combinations(traces, 2)]
    return np.asarray(reduce(np.maximum, distances, np.zeros(len(traces[0]))))


def trackings(readings: list[Sampled]) -> dict[int, Real]:
    """About the size of the reflection tracking of each port that has read unlike standards."""
    found = {}
    for port in (1, 2):
        here = [one for one in readings if port in one.standards]
        # The thru reads the other port's match, so it counts only where there is little else.
        one_ports = [one for one in here if not one.connection.through]
        if len(one_ports) > 2:
            here = one_ports
        if len(here) > 1:
            expected = spread([one.expected(port) for one in here])
            if expected.max() > UNLIKE:
                read = spread([one.raw(port) for one in here])
                found[port] = np.where(expected > DISTINCT, read / expected, read.max())
    return found

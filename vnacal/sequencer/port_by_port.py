"""For a kit with one of each standard: a step on both ports is done on one, then on the other."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Connection, Reading
from vnacal.errors import InputError
from vnacal.findings import option

_OPTION = option("port_by_port", True)


def needs_two(connection: Connection) -> bool:
    return connection.port1 == connection.port2 and not connection.through


def require_separable(connections: Iterable[Connection]) -> None:
    for each in filter(needs_two, connections):
        if each.transmission:
            raise InputError(
                f"the leakage between the ports is measured with '{each.port1}' on both at once, "
                f"so {_OPTION} cannot be used. Use a method without leakage, and leave out "
                f"{option('isolation', True)}"
            )
        if each.position:
            raise InputError(
                f"with {_OPTION}, the sliding load '{each.port1}' would change ports at every "
                "position. Enter it in the kit twice, under two names, with `port: 1` and "
                "`port: 2`, so that each port has steps of its own"
            )


def halves(connection: Connection) -> list[Connection]:
    return [replace(connection, port2=None), replace(connection, port1=None)]


def joined(parts: Sequence[Reading]) -> Reading:
    """The reading of a whole step. Of two halves, each gives what its own port drove."""
    if len(parts) == 1:
        return parts[0]
    first, second = parts

    def columns(a: Complex | Real, b: Complex | Real) -> np.ndarray:
        return np.stack([a[:, :, 0], b[:, :, 1]], axis=-1)

    whole = replace(first, s=columns(first.s, second.s), ports=(1, 2))
    if first.idle_waves and second.idle_waves:
        whole = replace(whole, idle_waves=(first.idle_waves[0], second.idle_waves[1]))
    if first.scatter is not None and second.scatter is not None:
        whole = replace(whole, scatter=columns(first.scatter, second.scatter))
    return whole

"""Refuses readings that leave a method without a solution, and names the frequencies."""

from collections.abc import Iterable, Mapping

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.errors import CheckError


def require(
    solvable: Mask, f: Real, what: str, standards: Iterable[str] = (), port: int | None = None
) -> None:
    if not solvable.all():
        raise CheckError(
            f"the readings do not determine {what} at {describe_where(f, ~solvable)}; check "
            "that each reading is of the standard that it names",
            code="no-solution",
            standards=tuple(standards),
            port=port,
            band_hz=extent(f, ~solvable),
        )


def require_finite(terms: Mapping[str, Complex], f: Real) -> None:
    require(np.all(np.isfinite(list(terms.values())), axis=0), f, "the error terms")


def require_transmission(s: Complex, f: Real, name: str) -> None:
    dead = s[:, 1, 0] * s[:, 0, 1] == 0
    if dead.any():
        raise CheckError(
            f"'{name}' does not transmit both ways at {describe_where(f, dead)}. Its S21 or S12 "
            "was probably not measured there. Measure all four of its S-parameters again",
            code="zero-transmission",
            standards=(name,),
            band_hz=extent(f, dead),
        )


def listed(names: Iterable[str], joint: str = "and") -> str:
    *rest, last = (f"'{name}'" for name in dict.fromkeys(names))
    return f"{', '.join(rest)} {joint} {last}" if rest else last

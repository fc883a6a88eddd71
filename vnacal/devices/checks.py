"""Whether dummies, fixtures and results look like what they are said to be."""

from collections.abc import Mapping

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, flipped
from vnacal.findings import Finding
from vnacal.units import format_quantity

_HALF = 0.5  # between what an open, a short and a thru reflect or transmit
_LEAST_THRU = 0.3
_UNLIKE = 0.1  # far above the noise and the placement of corrected data


def dummy_faults(dummies: Mapping[str, skrf.Network]) -> list[Finding]:
    """Judged at the low end of the band, where pads are nearest to ideal."""
    low = {role: _low_end(dummy.s) for role, dummy in dummies.items()}
    if "open" in low and "short" in low and _exchanged(low["open"], low["short"]):
        words = (
            f"the open and the short look exchanged: {_described(dummies['open'], 'open')}, and"
            f" {_described(dummies['short'], 'short')}. Check which is given as which"
        )
        return [Finding("dummies-swapped", words, ("open", "short"))]
    return [
        Finding(
            "dummy-looks-wrong",
            f"the {role} dummy looks like {other}: {_described(dummies[role], role)}. It may be"
            " another file, raw data, or a bad contact",
            (role,),
        )
        for role, s in low.items()
        if (other := _looks_otherwise(role, s))
    ]


def is_symmetric(network: skrf.Network) -> bool:
    return bool(np.median(np.abs(network.s - flipped(network.s)).max(axis=(1, 2))) < _UNLIKE)


def lost_too_much(before: skrf.Network, after: skrf.Network) -> bool:
    """Whether a port that was a small capacitance has become a clearly negative one."""
    count = max(1, len(before.f) // 3)
    was, now = (np.diagonal(n.s[:count], axis1=1, axis2=2) for n in (before, after))
    lag, lead = -np.angle(was), np.angle(now)
    open_like = (was.real > _HALF) & (now.real > _HALF)
    turned = open_like & (lag > 0.005) & (lead > 0.25 * lag)
    return bool((turned.mean(axis=0) > _HALF).any())


def _low_end(s: Complex) -> Complex:
    few = s[: max(1, min(3, len(s) // 20))]
    return np.asarray(np.median(few.real, axis=0) + 1j * np.median(few.imag, axis=0))


def _exchanged(open_: Complex, short: Complex) -> bool:
    a, b = np.diagonal(open_), np.diagonal(short)
    plainly = (a.real < -_HALF) & (b.real > _HALF)
    # In a high band both have turned far, but an open still lags and a short is still inductive.
    by_reactance = (a.real < b.real) & (a.imag > _UNLIKE) & (b.imag < -_UNLIKE)
    return bool((plainly | by_reactance).all())


def _looks_otherwise(role: str, s: Complex) -> str | None:
    reflections = np.diagonal(s)
    if len(s) == 2:
        if abs(s[1, 0] - s[0, 1]) > 2 * _UNLIKE:
            return "an active device"
        if role == "thru":
            return "no connection" if abs(s[1, 0]) < _LEAST_THRU else None
        if abs(s[1, 0]) > _HALF:
            return "a thru"
    sign, opposite = (1, "a short") if role == "open" else (-1, "an open")
    for port, reflection in enumerate(reflections, start=1):
        if abs(reflection) < _HALF:
            return f"a load at port {port}"
        if sign * reflection.real < -_HALF:
            return f"{opposite} at port {port}"
    return None


def _described(dummy: skrf.Network, role: str) -> str:
    s = dummy.s[0]
    places = {"S11": (0, 0)} | ({"S22": (1, 1), "S21": (1, 0)} if len(s) == 2 else {})
    values = ", ".join(
        f"{name} = {abs(s[at]):.2f} at {np.degrees(np.angle(s[at])):z.0f} deg"
        for name, at in places.items()
    )
    name = f"'{dummy.name}'" if dummy.name else f"the {role}"
    return f"at {format_quantity(dummy.f[0], 'Hz', trim=True)} {name} has {values}"

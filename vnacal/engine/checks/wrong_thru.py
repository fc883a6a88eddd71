"""Finds a device that was measured in place of the thru.

The reflects give the product of the two ports' trackings, and so what the thru should pass.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.sampled import Sampled, against_thru, lines, reflect_pairs, trackings
from vnacal.engine.checks.tolerances import (
    CLEAR_MAJORITY,
    MANY_POINTS,
    MOST,
    SOME_POINTS,
    mostly,
    typical,
)
from vnacal.engine.numerics.arrays import Real

# The loss beyond the kit's that no bench's mismatch explains. Two reflects cancel most of that.
_TOO_LOSSY_DB = {1: 7.0, 2: 2.2}
_TOO_LOSSY_FOR_A_LINE_DB = 10.0
_TOO_LOSSY_AT_A_FEW_POINTS_DB = 13.0
_ONE_WAY_DB = 6.0  # of S21 over S12, which is more than switch error gives
_SURELY_ONE_WAY_DB = 20.0
_ONE_WAY_POINTS = 3
_MISMATCHED = 0.5  # a transistor reflects more, and a pad or a filter's passband less


def lossy_thru(readings: list[Sampled], *, loss_is_known: bool) -> Iterator[CheckFinding]:
    pairs = reflect_pairs(readings)[:2]
    if not pairs:
        return
    thru = pairs[0][1]
    loss_db = 10 * sum(np.log10(abs(against_thru(*pair))) for pair in pairs) / len(pairs)
    limit_db = _TOO_LOSSY_DB[len(pairs) if len(thru.points) >= MANY_POINTS else 1]
    if len(thru.points) < SOME_POINTS:
        limit_db = _TOO_LOSSY_AT_A_FEW_POINTS_DB
    if not loss_is_known:
        limit_db = max(limit_db, _TOO_LOSSY_FOR_A_LINE_DB)
    if mostly(np.asarray(loss_db > limit_db), MOST):
        excess_db = float(typical(np.asarray(loss_db)))
        yield thru.doubt(
            "thru-too-lossy",
            f"passes {excess_db:.0f} dB less than the kit says",
            "Probably an attenuator was measured in its place, or a port is not in contact",
            remedy=_remedy(thru),
            values={"excess_loss_db": excess_db},
        )


def one_way_thru(readings: list[Sampled], *, loss_is_known: bool) -> Iterator[CheckFinding]:
    """Receivers may be unequal too, so a one-way reading alone is no proof.

    A transistor also passes little there and back. Where the thru may be an attenuator or a
    filter, even that is no proof without a transistor's mismatch.
    """
    for thru in lines(readings)[:1]:
        s, defined = thru.s, thru.standards[1].s[thru.points]
        ratio = s[:, 1, 0] / s[:, 0, 1] * defined[:, 0, 1] / defined[:, 1, 0]
        one_way_db = abs(20 * np.log10(abs(ratio)))
        if not mostly(one_way_db > _ONE_WAY_DB, MOST, _ONE_WAY_POINTS):
            return
        others = [one for one in readings if one is not thru]
        both = trackings(others)
        if len(both) < 2:
            return
        lossy = abs(thru.round_trip / (defined[:, 1, 0] * defined[:, 0, 1])) < both[1] * both[2] / 2
        finding = thru.doubt(
            "thru-not-reciprocal",
            f"passes {typical(one_way_db):.0f} dB more one way than the other, and less there and "
            "back than the kit says",
            "A transistor or an amplifier was probably measured in its place",
            remedy=_remedy(thru),
            values={"one_way_db": float(typical(one_way_db))},
        )
        no_pad = loss_is_known | (_mismatch(thru, others, both) > _MISMATCHED)
        if mostly(lossy & no_pad, CLEAR_MAJORITY):
            yield finding
        elif mostly(lossy & (one_way_db > _SURELY_ONE_WAY_DB), MOST):
            yield replace(finding, stops=False)


def _mismatch(thru: Sampled, others: list[Sampled], tracking: dict[int, Real]) -> Real:
    """About the thru's larger reflection: how far it reads from the middle of the reflects."""
    found = np.zeros(len(thru.points))
    for port in (1, 2):
        reflects = [one.raw(port) for one in others if one.reflects(port)]
        if len(reflects) > 1:
            middle = (reflects[0] + reflects[1]) / 2
            found = np.maximum(found, abs(thru.raw(port) - middle) / tracking[port])
    return found


def _remedy(thru: Sampled) -> str:
    return f"Measure the kit's '{thru.name}', or else define in the kit what was measured"

"""Holds the two ports' readings against each other through the thru, without solving.

The thru turns a reading of the far port into one of the near port, which has the load. Both are
taken as the inverse of their distance from the load's. The near port's error box is then a straight
line, so any two known standards fix it, and the rest are witnesses.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.sampled import at_points
from vnacal.engine.checks.tolerances import (
    CLEAR_MAJORITY,
    mostly,
)
from vnacal.engine.numerics.arrays import Complex, flipped, split
from vnacal.engine.problem import Problem, Reading

_SAME_PLACE = 0.55  # of two loads between their reflects; a reflect in place of one is 1 away


@dataclass(frozen=True, eq=False)
class PortComparison:
    near: Mapping[str, Complex]  # the reflects as read, by role
    far: Mapping[str, Complex]  # those of the other port, and its load if it had one
    defined: Mapping[str, tuple[Complex, Complex]]  # on the near port and on the far one
    line: Complex  # the kit's thru, with its port 1 at the near port

    @classmethod
    def of(cls, problem: Problem, thru: Complex, points: NDArray[np.intp]) -> Self | None:
        """`thru` is (..., 2, 2), switch-corrected at `points`. None for TRL, which has no load."""
        if sum(connection.through for connection in problem.connections.values()) > 1:
            return None
        port, line = problem.connections["load"].ports[0], problem.standard("thru").s[points]
        if port == 2:
            thru, line = thru[..., ::-1, ::-1], flipped(line)
        roles = [r for r in ("open", "short", "reflect", "load") if r in problem.connections]
        read = {role: at_points(problem.reading(role), points) for role in roles}
        load = read["load"].reflection(port)
        near = {role: 1 / (read[role].reflection(port) - load) for role in roles[:-1]}
        if len(problem.connections["load"].ports) == 1 and not has_second_load(read):
            del read["load"]
        far = {role: _carried(thru, x.reflection(3 - port), load) for role, x in read.items()}
        defined = {
            role: (
                problem.standard(role, port).s[points],
                problem.standard(role, 3 - port).s[points],
            )
            for role in roles
        }
        return cls(near, far, defined, line)

    @property
    def has_three_pairs(self) -> bool:
        return len(self.far) == 3 and all((a == b).all() for a, b in self.defined.values())

    def unlike_loads(self) -> Complex:
        """About the difference of the two corrected loads. It needs nothing of the kit."""
        near, far = self.near, self.far
        open_, short = ((near[k] - far["load"]) * (far[k] - far["load"]) for k in ("open", "short"))
        return (open_ - short) / ((near["open"] - near["short"]) * (far["open"] - far["short"]))

    def reflect_misfit(self, swapped: bool = False) -> Complex:
        """The logarithm of the far port's reflect over the kit's; of two, of their ratio.

        The thru's delay and loss cancel in the ratio. `swapped` exchanges the two in the kit.
        """
        defined, (load, far_load) = dict(self.defined), self.defined["load"]
        if swapped:
            defined["open"], defined["short"] = defined["short"], defined["open"]
        known = [(x, 1 / (defined[role][0] - load)) for role, x in self.near.items()]
        if len(known) == 1:
            known.append((self.far["load"], _carried(self.line, far_load, load)))
        (x1, true1), (x2, true2) = known
        slope = (true2 - true1) / (x2 - x1)
        s11, s21, s12, s22 = split(self.line)
        ratios = []
        for role in self.near:
            at_near = true1 + slope * (self.far[role] - x1)
            at_far = s22 + s21 * s12 * at_near / (1 + (load - s11) * at_near)
            ratios.append(at_far / defined[role][1])
        ratio = ratios[0] / ratios[1] if len(ratios) > 1 else ratios[0]
        # Far quicker than the complex logarithm.
        return np.asarray(np.log(abs(ratio)) + 1j * np.angle(ratio))


def has_second_load(readings: Mapping[str, Reading]) -> bool:
    """Whether the load's reading lies among the reflects' in much the same way on both ports."""
    if any(len(readings[role].ports) < 2 for role in ("open", "short", "load")):
        return False
    open_, short, load = (readings[k].s.diagonal(0, 1, 2) for k in ("open", "short", "load"))
    with np.errstate(all="ignore"):
        place = (2 * load - open_ - short) / (open_ - short)
    is_read = bool(load[:, 0].any() == load[:, 1].any())
    return is_read and mostly(abs(place[:, 0] - place[:, 1]) < _SAME_PLACE, CLEAR_MAJORITY)


def _carried(thru: Complex, far: Complex, load: Complex) -> Complex:
    gap = far - thru[..., 1, 1]
    return gap / ((thru[..., 0, 0] - load) * gap + thru[..., 0, 1] * thru[..., 1, 0])

"""An emulated analyzer's stimulus settings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from vnacal_drivers.arrays import Real

Mode = Literal["step", "ramp", "list", "single point"]


@dataclass(frozen=True)
class Span:
    start_hz: float
    stop_hz: float
    points: int

    @cached_property
    def f(self) -> Real:
        f = np.linspace(self.start_hz, self.stop_hz, self.points)
        f.flags.writeable = False
        return f

    def starting(self, f: float) -> "Span":
        return replace(self, start_hz=f, stop_hz=max(f, self.stop_hz))

    def stopping(self, f: float) -> "Span":
        return replace(self, start_hz=min(f, self.start_hz), stop_hz=f)


@dataclass(frozen=True)
class Stimulus:
    span: Span
    power_dbm: float
    mode: Mode = "step"
    listed_hz: tuple[float, ...] = ()
    cw_hz: float = 1e9
    attenuation_db: tuple[float, float] = (0.0, 0.0)
    averaging: bool = False
    averaging_factor: int = 16

    @cached_property
    def f(self) -> Real:
        if self.mode == "list":
            return np.array(self.listed_hz)
        return np.full(self.span.points, self.cw_hz) if self.mode == "single point" else self.span.f

    @property
    def averages(self) -> int:
        return self.averaging_factor if self.averaging else 1

    def same_points(self, other: "Stimulus") -> bool:
        return self.mode == other.mode and (self.f is other.f or np.array_equal(self.f, other.f))

    def changed_at_panel(self, choice: int) -> "Stimulus":
        """With one setting changed, as by someone at the front panel."""
        span = self.span
        changes = (
            replace(self, power_dbm=self.power_dbm - 3),
            replace(
                self, mode="step", span=span.stopping(0.9 * span.stop_hz + 0.1 * span.start_hz)
            ),
            replace(self, mode="step", span=replace(span, points=101 if span.points == 51 else 51)),
            replace(self, averaging=True, averaging_factor=2 * self.averages),
            replace(
                self, attenuation_db=(self.attenuation_db[0], 10 - min(self.attenuation_db[1], 10))
            ),
            replace(self, mode="step" if self.mode == "ramp" else "ramp"),
        )
        return changes[choice % len(changes)]

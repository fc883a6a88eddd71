"""Waits for a sweep to end, and says how far it has come."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import Transport

Progress = Callable[[float], None]

_GRACE_S = 20.0
_LONGEST_PAUSE_S = 0.5  # between two polls, so that progress shows and Stop is obeyed


def share(progress: Progress, weights: Sequence[float]) -> list[Progress]:
    """One reporter for each part of a job, which together run from 0 to 1."""
    total, done = sum(weights), 0.0
    parts: list[Progress] = []

    def report(start: float, weight: float, fraction: float) -> None:
        progress(min((start + weight * fraction) / total, 1.0))

    for weight in weights:
        parts.append(partial(report, done, weight))
        done += weight
    return parts


class SweepTimer:
    """Published timings disagree, so the first sweep of a kind is given the slowest of them.

    Later ones are held to what that one took. A silent analyzer fails sooner, in `is_done`.
    """

    def __init__(self, link: Transport, on_start: Callable[[float], None]) -> None:
        self._link = link
        self._on_start = on_start  # is given the longest that the sweep may take
        self._took_s: dict[Hashable, float] = {}
        self._ran_s: dict[Hashable, float] = {}  # when the last was still seen running
        self._deadline = 0.0

    def remaining_s(self) -> float:
        """How long a sweep that was interrupted may still run."""
        return max(self._deadline - self._link.elapsed_s, 0.0)

    def allow(self, seconds: float) -> None:
        """For a sweep that another program has left running."""
        self._deadline = self._link.elapsed_s + seconds

    def forget(self) -> None:
        """After a failure, what was timed may not have been a whole sweep."""
        self._took_s.clear()
        self._ran_s.clear()
        self._deadline = 0.0

    def wait(
        self,
        is_done: Callable[[], bool],
        progress: Progress,
        *,
        kind: Hashable,
        usual_s: float,
        slowest_s: float,
    ) -> None:
        expected_s = max(self._took_s.get(kind, usual_s), 0.01)
        allowed_s = self._took_s.get(kind, slowest_s) + _GRACE_S
        start = self._link.elapsed_s
        self._deadline = start + allowed_s
        self._on_start(allowed_s)
        ran_s, elapsed_s = self._ran_s.get(kind), 0.0
        while not is_done():
            elapsed_s = self._link.elapsed_s - start
            if elapsed_s > allowed_s:
                raise InstrumentError(
                    f"the sweep should take about {expected_s:.0f} s and has not ended after "
                    f"{elapsed_s:.0f} s. The analyzer may be waiting for a trigger. Check that its "
                    "trigger is internal, and look for a message on its screen"
                )
            progress(min(elapsed_s / expected_s, 0.99))
            self._link.clock.sleep(_pause_s(elapsed_s, expected_s, ran_s))
        self._ran_s[kind] = elapsed_s
        self._deadline = 0.0
        self._took_s[kind] = max(self._link.elapsed_s - start, self._took_s.get(kind, 0.0))


def _pause_s(elapsed_s: float, expected_s: float, ran_s: float | None) -> float:
    """Polls are dense only where the end is likely. `ran_s` is how long the last such sweep ran."""
    fine_s = max(expected_s / 50, 0.02)
    if ran_s is None:  # it may be much quicker than was published
        coarse_s = min(abs(expected_s - elapsed_s) / 2, expected_s / 15)
        pause_s = min(max(elapsed_s, 0.01), max(coarse_s, fine_s))
    else:  # stopping short of that, it follows sweeps that have become quicker
        pause_s = max(0.9 * ran_s - elapsed_s, min(max(elapsed_s / 5, 0.01), fine_s))
    return min(pause_s, _LONGEST_PAUSE_S)

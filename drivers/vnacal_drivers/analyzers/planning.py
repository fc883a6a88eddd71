"""Cuts a sweep into pieces that an analyzer can take one at a time."""

from dataclasses import dataclass, replace

from vnacal_drivers.arrays import Real
from vnacal_drivers.errors import SettingError
from vnacal_drivers.sweep import Sweep

_EVEN_HZ = 1e-3


@dataclass(frozen=True)
class Limits:
    """What one sweep can hold."""

    linear_points: tuple[int, ...] | range  # rising
    list_points: int
    list_segments: int

    def describe(self) -> str:
        return (
            f"{self.linear_points[-1]} evenly spaced points, or a list of up to {self.list_points} "
            f"points in {self.list_segments} evenly spaced segments"
        )


@dataclass(frozen=True)
class Piece:
    first: int  # the index of its first point in the whole sweep
    sweep: Sweep


def filled(sweep: Sweep, present: Sweep) -> Sweep:
    """With the settings that `sweep` leaves open taken from `present`."""

    def either(asked: float | None, now: float | None) -> float | None:
        return now if asked is None else asked

    (asked1, asked2), (now1, now2) = sweep.attenuation_db, present.attenuation_db
    return replace(
        sweep,
        averages=sweep.averages or present.averages,
        power_dbm=either(sweep.power_dbm, present.power_dbm),
        attenuation_db=(either(asked1, now1), either(asked2, now2)),
        if_bandwidth_hz=either(sweep.if_bandwidth_hz, present.if_bandwidth_hz),
    )


def segments(f: Real) -> list[tuple[float, float, int]]:
    """Start, stop and number of points of each evenly spaced run."""
    found = []
    first = 0
    while first < len(f):
        end = min(first + 2, len(f))
        while end < len(f):
            step = (f[end - 1] - f[first]) / (end - 1 - first)
            if abs(f[end] - f[end - 1] - step) > _EVEN_HZ:
                break
            end += 1
        found.append((float(f[first]), float(f[end - 1]), end - first))
        first = end
    return found


def pieces(sweep: Sweep, limits: Limits) -> list[Piece]:
    """Sweeps that together cover exactly the frequencies of `sweep`. Ramps may overlap."""
    f = sweep.f
    found = []
    first = 0
    while first < len(f):
        left = len(f) - first
        count = min(left, limits.linear_points[-1])
        if sweep.mode == "ramp" and count not in limits.linear_points:
            count = _ramp_points(left, len(f), limits)
            first = min(first, len(f) - count)
        if sweep.mode != "list" and count in limits.linear_points:
            piece = replace(sweep, start_hz=f[first], stop_hz=f[first + count - 1], points=count)
        else:
            runs = segments(f[first : first + limits.list_points])[: limits.list_segments]
            count = sum(points for _, _, points in runs)
            piece = on_frequencies(sweep, f[first : first + count])
        found.append(Piece(first, piece))
        first += count
    return found


def on_frequencies(sweep: Sweep, f: Real) -> Sweep:
    """A list sweep with the other settings of `sweep`."""
    return replace(
        sweep, start_hz=f[0], stop_hz=f[-1], points=len(f), mode="list", frequencies_hz=tuple(f)
    )


def _ramp_points(left: int, total: int, limits: Limits) -> int:
    fitting = [count for count in limits.linear_points if count <= total]
    if not fitting:
        raise SettingError(
            f"a ramp sweep needs at least {limits.linear_points[0]} points; use a step sweep"
        )
    return next((count for count in fitting if count >= left), fitting[-1])

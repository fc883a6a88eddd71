"""Frequencies from segments, each evenly or logarithmically spaced."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from vnacal_drivers.errors import SettingError

MAX_POINTS = 1_000_000

_FORM = "START:STOP:POINTS, such as 1GHz:10GHz:10, with :log after it for equal ratios"
_HERTZ = re.compile(r"(\d+\.?\d*(?:e[+-]?\d{1,2})?) ?(?:([kmgt]?)hz)?", re.IGNORECASE)


def plain_hertz(text: str) -> float:
    if not (match := _HERTZ.fullmatch(text)):
        raise SettingError(f"{text[:60]!r} is not a frequency, such as 26.5GHz")
    return float(Decimal(match[1]) * 1000 ** " kmgt".index((match[2] or " ").lower()))


def parse_segments(
    text: str, read_hz: Callable[[str], float] = plain_hertz
) -> list[tuple[Any, ...]]:
    """The segments of "1GHz:10GHz:10,12GHz". A frequency by itself is a segment of one point."""
    segments: list[tuple[Any, ...]] = []
    for part in text.split(","):
        words = [word.strip() for word in part.split(":")]
        if len(words) == 1:
            words = [*words * 2, "1"]
        if len(words) not in (3, 4) or not re.fullmatch(r"[0-9]{1,12}", words[2]):
            raise SettingError(f"{part.strip()[:60]!r} is not a segment: write {_FORM}")
        spacing = map(str.lower, words[3:])
        segments.append((read_hz(words[0]), read_hz(words[1]), int(words[2]), *spacing))
    return segments


def frequencies(segments: Iterable[Sequence[Any]]) -> list[float]:
    """Where one segment stops and the next starts, that frequency is taken once."""
    f: list[float] = []
    for number, segment in enumerate(segments, 1):
        start, stop, points, log = _checked(segment, f"segment {number}")
        if len(f) + points > MAX_POINTS + 1:
            raise SettingError(f"a sweep has at most {MAX_POINTS:,} points")
        if f and (start < f[-1] or stop == f[-1]):
            raise SettingError(
                f"the listed frequencies must rise, but entry {number} does not lie above the"
                " one before it. Segments may meet, but not overlap"
            )
        added = spaced(start, stop, points, log=log)
        f += added[1:] if f and start == f[-1] else added
    return f


def spaced(start: float, stop: float, points: int, *, log: bool) -> list[float]:
    """Logarithmic points are whole hertz, which is as finely as an analyzer can be set."""
    if log:
        shares = (n / (points - 1) for n in range(1, points - 1))
        inner = [float(round(start * (stop / start) ** share)) for share in shares]
    else:
        step = (stop - start) / max(points - 1, 1)
        inner = [start + n * step for n in range(1, points - 1)]
    return [start, *inner, stop][:points]


def _checked(segment: Any, name: str) -> tuple[float, float, int, bool]:
    fits = isinstance(segment, tuple | list) and len(segment) >= 3
    if not (fits and all(isinstance(value, Real) for value in segment[:3])):
        raise SettingError(f"{name} must be (start_hz, stop_hz, points), not {segment!r}")
    start, stop, points, *spacing = segment
    if spacing not in ([], ["lin"], ["log"]):
        raise SettingError(f"the spacing of {name} is lin or log, not {spacing[0]!r}")
    if not (points >= 1 and points % 1 == 0):
        raise SettingError(f"{name} needs a whole number of points, 1 or more, not {points!r}")
    if not 0 < start <= stop < 1e15 or (start == stop) != (points == 1):
        raise SettingError(
            f"{name} must start above 0 Hz and stop above its start, unless it is a single point, "
            "which starts and stops at the same frequency"
        )
    return float(start), float(stop), int(points), spacing == ["log"]

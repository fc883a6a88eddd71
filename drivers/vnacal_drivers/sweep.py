"""The stimulus settings of a measurement."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from vnacal_drivers.arrays import Real
from vnacal_drivers.errors import SettingError
from vnacal_drivers.segments import MAX_POINTS, frequencies, parse_segments, spaced

MODES = ("step", "ramp", "list", "log")
SAME_DB = 0.03  # sources set their level in steps of up to 0.05 dB
_NUMBERS = (float, int, RealNumber)  # the last is slow to test for


@dataclass(frozen=True)
class Sweep:
    """The frequencies, averaging and levels of a measurement.

    Averaging, power, attenuation and IF bandwidth that are not given stay as the analyzer has them.
    A sweep with more points than the analyzer holds is measured in parts and joined.

    Attributes:
        start_hz: The first frequency, in Hz.
        stop_hz: The last frequency, in Hz.
        points: The number of frequencies.
        mode: "step" locks the source at each point. "ramp" is an analog sweep, which is faster and
            less exact. "list" has any frequencies; see `from_frequencies` and `from_segments`.
            "log" makes a list of equal ratios, and the mode then reads "list".
        frequencies_hz: The rising frequencies of a list sweep, in Hz; else None.
        averages: The analyzer's averaging factor, where 1 is no averaging.
        power_dbm: The source power, in dBm.
        attenuation_db: The source attenuators of port 1 and port 2, in dB. One number sets both.
        if_bandwidth_hz: The IF bandwidth, in Hz. An 8510C has none to set.

    Raises:
        SettingError: A value is not valid, such as a stop frequency below the start.
    """

    start_hz: float
    stop_hz: float
    points: int
    _: KW_ONLY
    mode: str = "step"
    frequencies_hz: tuple[float, ...] | None = field(default=None, repr=False)
    averages: int | None = None
    power_dbm: float | None = None
    attenuation_db: tuple[float | None, float | None] = (None, None)
    if_bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        attenuation: Any = self.attenuation_db
        if not isinstance(attenuation, tuple | list):
            attenuation = (attenuation, attenuation)
        if len(attenuation) != 2:
            raise SettingError("the attenuation needs two values, for port 1 and port 2")
        tidy = {
            "start_hz": _number(self.start_hz, "start frequency"),
            "stop_hz": _number(self.stop_hz, "stop frequency"),
            "points": _count(self.points, "number of points"),
            "averages": None if self.averages is None else _count(self.averages, "averaging"),
            "power_dbm": _optional(self.power_dbm, "power"),
            "attenuation_db": tuple(_optional(a, "attenuation") for a in attenuation),
            "if_bandwidth_hz": _optional(self.if_bandwidth_hz, "IF bandwidth"),
        }
        if self.frequencies_hz is not None:
            tidy["frequencies_hz"] = tuple(_number(f, "frequency") for f in self.frequencies_hz)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        self._check()
        if self.mode == "log":
            f = spaced(self.start_hz, self.stop_hz, self.points, log=True)
            if len(set(f)) < len(f):
                raise SettingError("this log sweep has steps below 1 Hz; use fewer points")
            object.__setattr__(self, "mode", "list")
            object.__setattr__(self, "frequencies_hz", tuple(f))

    def _check(self) -> None:
        if self.mode not in MODES:
            raise SettingError(f"the sweep mode is step, ramp, list or log, not {self.mode!r}")
        if self.points > MAX_POINTS:
            raise SettingError(f"a sweep has at most {MAX_POINTS:,} points, not {self.points:,}")
        if self.start_hz <= 0:
            raise SettingError(
                f"the start frequency must be above 0 Hz, not {hertz(self.start_hz)}"
            )
        if self.points == 1 and self.start_hz != self.stop_hz:
            raise SettingError("a sweep of one point must start and stop at the same frequency")
        if (listed := self.frequencies_hz) is not None:
            if self.mode != "list":
                raise SettingError(f"a {self.mode} sweep cannot take a list of frequencies")
            if np.any(np.diff(listed) <= 0):
                raise SettingError("the listed frequencies must rise, with none repeated")
            ends = (self.start_hz, self.stop_hz)
            if len(listed) != self.points or (listed[0], listed[-1]) != ends:
                raise SettingError("start, stop and points disagree with the listed frequencies")
        if self.points > 1 and self.stop_hz <= self.start_hz:
            raise SettingError(
                f"the stop frequency ({hertz(self.stop_hz)}) must be above "
                f"the start ({hertz(self.start_hz)})"
            )

    @classmethod
    def from_frequencies(cls, f: Sequence[float] | Real, **settings: Any) -> "Sweep":
        """Makes a list sweep of exactly these frequencies.

        Args:
            f: The frequencies, in Hz. They must rise.
            **settings: `averages`, `power_dbm`, `attenuation_db` and `if_bandwidth_hz`.

        Raises:
            SettingError: The list is empty or does not rise, or a setting is not valid.
        """
        listed = tuple(f)
        if not listed:
            raise SettingError("the list of frequencies is empty")
        return cls(
            listed[0], listed[-1], len(listed), mode="list", frequencies_hz=listed, **settings
        )

    @classmethod
    def from_segments(cls, segments: str | Sequence[Sequence[Any]], **settings: Any) -> "Sweep":
        """Makes a list sweep of several bands, each with its own number of points.

        Args:
            segments: Text such as "1GHz:10GHz:10,10GHz:50GHz:81", or tuples of (start_hz, stop_hz,
                points). "log" as a segment's fourth entry spaces its points by equal ratios. A
                frequency at which two segments meet is measured once.
            **settings: As in `from_frequencies`.

        Raises:
            SettingError: A segment or a setting is not valid, or two segments overlap.
        """
        listed = parse_segments(segments) if isinstance(segments, str) else segments
        return cls.from_frequencies(frequencies(listed), **settings)

    @property
    def f(self) -> Real:
        """The frequency of each point, in Hz."""
        if self.frequencies_hz is not None:
            return np.array(self.frequencies_hz)
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    def to_dict(self) -> dict[str, Any]:
        """Returns the settings as plain values, for JSON."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Sweep":
        """Makes a sweep from what `to_dict` returned, or raises `SettingError`."""
        try:
            return cls(**values)
        except TypeError as error:
            raise SettingError(f"these are not the settings of a sweep: {error}") from None

    def describe(self) -> str:
        """Returns a line such as "1 GHz to 40 GHz, 101 points, step"."""
        return f"{hertz(self.start_hz)} to {hertz(self.stop_hz)}, {self.points} points, {self.mode}"

    def differences(self, other: "Sweep") -> list[str]:
        """Lists how this sweep differs from `other`, such as "the power is 0 dBm, not 10 dBm".

        A setting that either leaves open is no difference. Nor is list against step on the same
        frequencies, as both lock at each point.
        """
        found = self._grid_differences(other)
        if (self.mode == "ramp") != (other.mode == "ramp"):
            found.append(f"the sweep mode is {self.mode}, not {other.mode}")
        for name, mine, theirs, unit in (
            ("averaging", self.averages, other.averages, ""),
            ("power", self.power_dbm, other.power_dbm, " dBm"),
            ("port 1 attenuation", self.attenuation_db[0], other.attenuation_db[0], " dB"),
            ("port 2 attenuation", self.attenuation_db[1], other.attenuation_db[1], " dB"),
            ("IF bandwidth", self.if_bandwidth_hz, other.if_bandwidth_hz, " Hz"),
        ):
            if mine is not None and theirs is not None and abs(mine - theirs) > SAME_DB:
                found.append(f"the {name} is {mine:g}{unit}, not {theirs:g}{unit}")
        return found

    def _grid_differences(self, other: "Sweep") -> list[str]:
        tolerance_hz = same_hz(other)
        found = [
            f"the {name} frequency is {hertz(mine)}, not {hertz(theirs)}"
            for name, mine, theirs in (
                ("start", self.start_hz, other.start_hz),
                ("stop", self.stop_hz, other.stop_hz),
            )
            if abs(mine - theirs) > tolerance_hz
        ]
        if self.points != other.points:
            found.append(f"the number of points is {self.points}, not {other.points}")
        # Evenly spaced points agree if their ends do, and then neither has a list.
        if not found and self.frequencies_hz != other.frequencies_hz:
            mine, theirs = self.f, other.f
            found = [
                f"point {i + 1} is at {hertz(mine[i])}, not {hertz(theirs[i])}"
                for i in np.flatnonzero(abs(mine - theirs) > tolerance_hz)[:1]
            ]
        return found


def same_hz(sweep: Sweep) -> float:
    """Analyzers round frequencies, and the step between them, to about a hertz."""
    return 1 + 1e-8 * sweep.stop_hz


def hertz(f: float) -> str:
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(f) >= scale:
            return f"{f / scale:.10g} {unit}"
    return f"{f:.10g} Hz"


def _number(value: Any, name: str) -> float:
    is_number = isinstance(value, _NUMBERS) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value):
        raise SettingError(f"the {name} must be a finite number, not {value!r}")
    return float(value)


def _optional(value: Any, name: str) -> float | None:
    return None if value is None else _number(value, name)


def _count(value: Any, name: str) -> int:
    number = _number(value, name)
    if number < 1 or not number.is_integer():
        raise SettingError(f"the {name} must be a whole number, 1 or more, not {value!r}")
    return int(number)

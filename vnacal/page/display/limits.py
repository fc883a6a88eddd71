"""The live view's limit lines, and whether a sweep meets them. Only what was measured passes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import Indices, between, in_band
from vnacal.errors import InputError
from vnacal.kits.fields import validated
from vnacal.page.charts import gaps_of, written_hz
from vnacal.page.display.limit_lines import MOST_LIMITS, SUFFIX, Limit, read_limits, write_limits
from vnacal.page.display.traces import Parameters, Trace
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json
from vnacal.views.diagnostics import shaded_bands

_HEADLINES = {"bad": "Fail", "warn": "No verdict", "good": "Pass"}  # the first that occurs counts
_NOT_FRESH = "there is no fresh sweep to judge"


@dataclass(frozen=True)
class Outcome:
    limit: Limit
    level: str  # a key of _HEADLINES
    why: str
    failing: list[int] = field(default_factory=list)  # points


class Limits:
    def __init__(self, cal: Calibration, folder: Folder, lines: Sequence[Limit] = ()) -> None:
        self._cal, self._folder = cal, folder
        self.lines = list(lines)
        self._about_file = ""

    def change(self, fields: Fields) -> None:
        if fields.get("limit_add"):
            self._set([*self.lines, self._typed(fields)])
        if "limit_remove" in fields:
            self._set([line for line in self.lines if str(line) != fields["limit_remove"]])
        if fields.get("limits_clear"):
            self._set([])
        if "limits_load" in fields:
            path = self._folder.file(fields["limits_load"], SUFFIX)
            self._set(read_limits(path), f"These are the limits of {path.name}.")
        if "limits_save" in fields:
            if not self.lines:
                raise InputError("there are no limits to save; add one first")
            path = self._folder.file(fields["limits_save"], SUFFIX)
            said = [f"Saved as {path.name}"]
            write_limits(self.lines, path, said.append)
            self._about_file = " ".join(map(sentence, said))

    def judge(self, network: skrf.Network | None, parameters: Parameters) -> list[Outcome]:
        """None stands for a sweep that is stale, or not yet there."""
        if network is None:
            return [Outcome(limit, "warn", _NOT_FRESH) for limit in self.lines]
        return [_judged(limit, network, parameters, self._cal) for limit in self.lines]

    def view(self, outcomes: Sequence[Outcome]) -> Json:
        return {
            "verdict": verdict_of(outcomes),
            "lines": [
                {
                    "limit": str(o.limit),
                    "level": o.level,
                    "headline": _HEADLINES[o.level],
                    "text": o.why,
                }
                for o in outcomes
            ],
            "file": self._about_file,
        }

    def _set(self, lines: list[Limit], about_file: str = "") -> None:
        if len(lines) > MOST_LIMITS:
            raise InputError(f"there are {MOST_LIMITS} limits already; remove one first")
        self.lines, self._about_file = list(dict.fromkeys(lines)), about_file

    def _typed(self, fields: Fields) -> Limit:
        given = {key: fields.get(f"limit_{key}", "").strip() for key in Limit.file_keys()}
        if not given["value"]:
            raise InputError("the limit has no value; type one, such as -10 dB")
        whole = {"start": f"{self._cal.f[0]} Hz", "stop": f"{self._cal.f[-1]} Hz"}
        return validated(Limit, whole | {k: text for k, text in given.items() if text}, "the limit")


def verdict_of(outcomes: Sequence[Outcome]) -> Json | None:
    if not outcomes:
        return None
    level = next(level for level in _HEADLINES if any(o.level == level for o in outcomes))
    first, *others = (outcome for outcome in outcomes if outcome.level == level)
    if first.why == _NOT_FRESH:
        text = "There is no fresh sweep to judge."
    elif level == "good" and others:
        text = f"All {len(outcomes)} limits are met."
    else:
        which = "fail" if level == "bad" else "cannot be judged"
        count = f"{len(others) + 1} of {len(outcomes)} limits {which}. " if others else ""
        text = f"{count}{first.limit}: {first.why}."
    return {"level": level, "headline": _HEADLINES[level], "text": text}


def _judged(
    limit: Limit, network: skrf.Network, parameters: Parameters, cal: Calibration
) -> Outcome:
    title, f = limit.parameter.upper(), network.f
    if (place := parameters.get(title)) is None:
        return Outcome(limit, "warn", f"{title} is not measured")
    points = np.flatnonzero(between(f, limit.start, limit.stop))
    if not len(points):
        return Outcome(limit, "warn", "no measured point lies in its band")
    trace = Trace(title, limit.quantity, *place)
    values = trace.values(network)
    margin = limit.margin(f[points], values[points])

    def worst() -> str:
        point = np.nanargmin(margin)
        size = np.format_float_positional(abs(margin[point]), 3, fractional=False, trim="-")
        return f"{trace.with_unit(size)} at {written_hz(f[points[point]])}"

    if (margin < 0).any():
        return Outcome(limit, "bad", f"missed by {worst()}", points[margin < 0].tolist())
    if (missing := points[np.isnan(margin)]).size:
        return Outcome(limit, "warn", f"the trace has no value at {written_hz(f[missing[0]])}")
    if not all(in_band(f, np.array([end]))[0] for end in (limit.start, limit.stop)):
        return Outcome(limit, "warn", "it reaches beyond the sweep, and is met only inside it")
    if doubt := _doubt_between_points(limit, f, values, points):
        return Outcome(limit, "warn", doubt)
    if "bridged" not in cal.traces and any(between(f[points], *b).any() for b in shaded_bands(cal)):
        return Outcome(limit, "warn", "it covers a band where the calibration is unreliable")
    return Outcome(limit, "good", f"the least margin is {worst()}")


def _doubt_between_points(limit: Limit, f: Real, values: Real, points: Indices) -> str | None:
    """Why a limit that is met at all its `points` may still be broken between two."""
    ends = [hz for hz in (limit.start, limit.stop) if not between(f, hz, hz).any()]
    for gap in gaps_of(f):
        if points[0] <= gap < points[-1] or any(f[gap] < hz < f[gap + 1] for hz in ends):
            return f"nothing is measured from {written_hz(f[gap])} to {written_hz(f[gap + 1])}"
    x = np.sort([*f[points], *(hz for hz in ends if f[0] < hz < f[-1])])
    if limit.quantity == "phase":
        y = np.angle(np.interp(x, f, np.exp(1j * np.radians(values))), deg=True)
        if (wraps := np.flatnonzero(abs(np.diff(y)) > 180)).size:
            return f"the phase wraps round at ±180° just above {written_hz(x[wraps[0]])}"
    else:
        y = np.interp(x, f, values)
    if (crossed := x[np.isin(x, ends) & ~(limit.margin(x, y) >= 0)]).size:
        return f"its end at {written_hz(crossed[0])} lies between two points, and seems to fail"
    return None

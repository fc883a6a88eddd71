"""Whether a sweep meets its limit lines. Only what was measured passes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import Indices, between, in_band
from vnacal.files.record import is_forward_only
from vnacal.findings import Finding
from vnacal.setups.limit_lines import Limit
from vnacal.views.traces import ALL_FOUR, Parameters, Trace, gaps_of, parameters_of, written_hz

HEADLINES = {"bad": "Fail", "warn": "No verdict", "good": "Pass"}  # the first that occurs counts
_NOT_FRESH = "there is no fresh sweep to judge"


@dataclass(frozen=True)
class Outcome:
    limit: Limit
    level: str  # a key of HEADLINES
    why: str
    failing: list[int] = field(default_factory=list)  # points


def judge(
    limits: Iterable[Limit], network: skrf.Network | None, cal: Calibration, port: int | None = None
) -> list[Outcome]:
    """None stands for a sweep that is stale, or not yet there. `port` is a one-port device's."""
    if network is None:
        return [Outcome(limit, "warn", _NOT_FRESH) for limit in limits]
    # A device that was turned round on a one-path test set has more than one sweep gives.
    is_whole = network.nports == 2 and not is_forward_only(network)
    parameters = ALL_FOUR if is_whole else parameters_of(cal, port)
    return [_judged(limit, network, parameters, cal) for limit in limits]


def findings_of(outcomes: Iterable[Outcome]) -> list[Finding]:
    """One for each limit that is not known to be met."""
    found = []
    for outcome in outcomes:
        limit, band_hz = outcome.limit, (outcome.limit.start, outcome.limit.stop)
        if outcome.level == "bad":
            words = f"the limit {limit} is {outcome.why}"
            found.append(Finding("limit-failed", words, band_hz=band_hz))
        elif outcome.level == "warn":
            words = f"the limit {limit} cannot be judged: {outcome.why}"
            found.append(Finding("limit-not-judged", words, band_hz=band_hz))
    return found


def verdict_of(outcomes: Sequence[Outcome]) -> dict[str, str] | None:
    if not outcomes:
        return None
    level = next(level for level in HEADLINES if any(o.level == level for o in outcomes))
    first, *others = (outcome for outcome in outcomes if outcome.level == level)
    if first.why == _NOT_FRESH:
        text = "There is no fresh sweep to judge."
    elif level == "good" and others:
        text = f"All {len(outcomes)} limits are met."
    else:
        which = "fail" if level == "bad" else "cannot be judged"
        count = f"{len(others) + 1} of {len(outcomes)} limits {which}. " if others else ""
        text = f"{count}{first.limit}: {first.why}."
    return {"level": level, "headline": HEADLINES[level], "text": text}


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
    unreliable = [] if "bridged" in cal.traces else cal.figures.get("unreliable_bands_hz", [])
    if any(between(f[points], *band).any() for band in unreliable):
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

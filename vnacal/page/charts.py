"""Traces as JSON for the page, which draws them and computes nothing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band
from vnacal.page.screen import Json
from vnacal.sequencer.operator import Step
from vnacal.views.diagnostics import diagnostics, shaded_bands
from vnacal.views.formats import FORMATS, frequency_unit
from vnacal.views.traces import gaps_of

_ROLES = {1: ("main",), 2: ("scattered", "memory")}  # of a diagnostic's curves, by their number


def reading_charts(step: Step, raw: skrf.Network) -> Json:
    """On one scale, so that a load is seen to lie low and an open or a thru high."""
    indices = [(i, i) for i, name in enumerate((step.port1, step.port2)) if name]
    if step.through:
        indices = [(1, 0), (0, 1), *indices] if step.port2 else [(1, 0), *indices]
    curves = {f"S{i + 1}{j + 1}": FORMATS["db"].values(raw, i, j) for i, j in indices}
    span = span_of([*curves.values(), np.array([-30.0, 0.0])], 1)
    panels = [graph(name, "Raw (dB)", {"main": curve}, span) for name, curve in curves.items()]
    return charts_of(raw.f, panels, min(len(panels), 2))


def result_charts(cal: Calibration) -> Json:
    found = [one for one in diagnostics(cal) if len(one.curves) in _ROLES]
    # The graphs of the load or of Z0 come first, and must not crowd out the conditioning.
    titles = [one.title for one in found]
    most = max(2, titles.index("Conditioning") + 1 if "Conditioning" in titles else 0)
    panels = []
    for each in found[:most]:
        roles = _ROLES[len(each.curves)]
        curves = dict(zip(roles, each.curves.values(), strict=True))
        panels.append(graph(each.title, each.label, curves, each.limits))
        if len(roles) > 1:
            panels[-1]["legend"] = list(zip(roles, each.curves, strict=True))
    return charts_of(
        cal.f, panels, 2 if len(panels) > 3 else max(len(panels), 1), shaded_bands(cal)
    )


def charts_of(f: Real, panels: list[Json], columns: int, shaded: Sequence[Band] = ()) -> Json:
    per_unit, unit = frequency_unit(f)
    return {
        "f": (f / per_unit).tolist(),
        "unit": unit,
        "log": _is_logarithmic(f),
        "gaps": gaps_of(f),
        "panels": panels,
        "columns": columns,
        "shaded": (np.array(shaded) / per_unit).tolist(),
    }


def graph(title: str, label: str, curves: Mapping[str, Real], span: Sequence[float]) -> Json:
    traces = [{"role": role, "y": listed(values)} for role, values in curves.items()]
    return {"title": title, "label": label, "traces": traces, "range": list(span)}


def span_of(curves: Sequence[Real], least: float) -> tuple[float, float]:
    """Round limits, so that noise does not make the axis jump at each sweep."""
    values = np.concatenate(curves)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    spare = max(least - (high - low), 0.1 * (high - low)) / 2
    low, high = low - spare, high + spare
    decade = 10.0 ** math.floor(math.log10((high - low) / 10))
    step = next(n * decade for n in (1, 2, 5, 10) if 10 * n * decade >= 0.999 * (high - low))
    return math.floor(low / step) * step, math.ceil(high / step) * step


def listed(values: Real) -> list[Any]:
    rounded = values.round(5).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded)


def _is_logarithmic(f: Real) -> bool:
    """Whether the points have equal ratios, but for an analyzer's rounding, and unequal steps."""
    if len(f) < 3 or not 0 < f[0] < f[-1]:
        return False
    ratios, steps = (np.std(each) / np.mean(each) for each in (np.diff(np.log(f)), np.diff(f)))
    return bool(ratios < min(0.1, steps / 2))

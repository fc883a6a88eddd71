"""The live view's panels: traces with their markers, band and limits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.uncertainty.intervals import Interval
from vnacal.page.charts import charts_of, graph, listed, span_of
from vnacal.page.display.markers import Markers
from vnacal.page.screen import Json
from vnacal.setups.judging import Outcome
from vnacal.setups.limit_lines import Limit
from vnacal.views.bands import band_of, ellipses
from vnacal.views.diagnostics import shaded_bands
from vnacal.views.formats import FORMATS, frequency_unit
from vnacal.views.traces import Trace, written_impedance

Networks = Mapping[str, skrf.Network]

_WHOLE_SMITH = 1.05  # a reflection up to this fits round the chart as it is


def live_charts(
    networks: Networks,
    cal: Calibration,
    traces: Sequence[Trace],
    markers: Markers,
    result: Uncertainty | None = None,
    outcomes: Sequence[Outcome] = (),
) -> Json:
    """`networks` are by role, in drawing order. Markers, band and limits are on "main"."""
    panels = []
    for trace in traces:
        if trace.shown == "smith":
            panel = _smith(trace, networks, markers, result)
        else:
            own = [o for o in outcomes if trace.key == o.limit.trace.key]
            panel = _graph(trace, networks, markers, result, own)
        chosen = panel["markers"][list(markers.all).index(markers.selected)]
        panel |= {"key": trace.key, "name": trace.name, "marker": chosen["at"]}
        if chosen["delta"]:
            panel["delta"] = f"Δ({markers.selected} − {markers.delta_from}) {chosen['delta']}"
        panels.append(panel | {key: chosen[key] for key in ("readout", "region") if key in chosen})
    columns = 3 if len(panels) % 3 == 0 else min(len(panels), 2)
    charts = charts_of(networks["main"].f, panels, columns, shaded_bands(cal))
    return charts | {"markers": markers.rows()}


def add_figures(charts: Json, figures: Json, f: Real) -> None:
    """Puts the gains on a log axis, with the lines that lead to fT and fmax."""
    charts["figures"], per_unit = figures, frequency_unit(f)[0]
    if not (f > 0).any():
        return
    unity = [figures["ft_hz"], figures["fmax_hz"], None]
    reach = max(f[-1], *(_round_up(hz) for hz in unity if hz), 0)
    charts |= {"log": True, "span": [f[f > 0][0] / per_unit, reach / per_unit]}
    for panel, hz in zip(charts["panels"], unity, strict=True):
        if hz:
            ends = np.array([figures["at_hz"], hz])
            panel["guide"] = [(ends / per_unit).tolist(), listed(20 * np.log10(hz / ends))]


def _graph(
    trace: Trace,
    networks: Networks,
    markers: Markers,
    result: Uncertainty | None,
    outcomes: Sequence[Outcome],
) -> Json:
    f, form = networks["main"].f, FORMATS.get(trace.shown)
    per_unit = frequency_unit(f)[0]
    curves = {role: trace.values(network) for role, network in networks.items()}
    if "reference" in curves and np.isnan(curves["reference"]).all():
        del curves["reference"]
    values, limits = curves["main"], [outcome.limit for outcome in outcomes]
    in_view = [*curves.values(), *(limit.at(f[[0, -1]]) for limit in limits)]
    if form:
        panel = graph(trace.title, form.label, curves, span_of(in_view, 10 * form.least_span))
    else:
        panel = graph(trace.title, "Gain (dB)", curves, span_of([*in_view, np.zeros(1)], 1))
    if trace.shown == "phase" and panel["range"][1] - panel["range"][0] > 180:
        panel |= {"range": [-190, 190], "tick": 90}
    for drawn in panel["traces"]:
        if drawn["role"] == "reference":
            drawn["x"] = (networks["reference"].f / per_unit).tolist()
    panel["limits"] = [line for limit in limits if (line := _limit_line(limit, f))]
    panel["failing"] = sorted({point for outcome in outcomes for point in outcome.failing})
    ends = band_of(result, trace.shown, trace.row, trace.column) if result else None
    if ends:
        panel["band"] = [listed(end) for end in ends]
    # The drawn band stops at ±180°, and a reading must not.
    if result and ends and trace.shown == "phase":
        ends = Interval(*(end[:, trace.row, trace.column] for end in result.phase_deg))

    panel["markers"] = []
    for number, marker in markers.all.items():
        value, origin = values[marker.index], markers.origin_for(number)
        readout, delta = trace.written(value), ""
        if ends:
            readout += _reach(value - ends.low[marker.index], ends.high[marker.index] - value)
        if origin is not None:
            apart = value - values[origin]
            delta = trace.written(180 - (180 - apart) % 360 if trace.unit == "°" else apart, "+")
        at = [f[marker.index] / per_unit, *listed(np.array([value]))]
        panel["markers"].append({"at": at, "readout": readout, "delta": delta})
    return panel


def _limit_line(limit: Limit, f: Real) -> Json | None:
    """The part inside the sweep. It has the sweep's points, since a log axis bends a slope."""
    low, high = max(limit.start, f[0]), min(limit.stop, f[-1])
    if low > high:
        return None
    x = np.array([low, *f[(f > low) & (f < high)], high] if limit.slopes else [low, high])
    return {"side": limit.side, "x": (x / frequency_unit(f)[0]).tolist(), "y": listed(limit.at(x))}


def _smith(trace: Trace, networks: Networks, markers: Markers, result: Uncertainty | None) -> Json:
    port, main = trace.row, networks["main"]
    reflections = {role: network.s[:, port, port] for role, network in networks.items()}
    reflections = {role: s for role, s in reflections.items() if not np.isnan(s).all()}
    traces = [
        dict(zip(("role", "x", "y"), (role, *_impedances(s)), strict=True))
        for role, s in reflections.items()
    ]
    r, x = (FORMATS[part].values(main, port, port) for part in ("resistance", "reactance"))
    ohms, points = r + 1j * x, [marker.index for marker in markers.all.values()]
    marks: list[Json] = []
    for number, point in zip(markers.all, points, strict=True):
        origin = markers.origin_for(number)
        delta = "" if origin is None else written_impedance(ohms[point] - ohms[origin])
        at = [traces[-1][part][point] for part in "xy"]
        marks.append({"at": at, "readout": written_impedance(ohms[point]), "delta": delta})
    for mark, outline in zip(marks, ellipses(result, port, points) if result else (), strict=False):
        mark["region"] = _impedances(outline)
    largest = max(np.nanmax(abs(s)) for s in reflections.values())
    return {
        "title": trace.title,
        "label": "|Γ| > 1" if abs(reflections["main"]).max() > 1.02 else "",
        "smith": True,
        "centre": f"Z0 = {main.z0[0, port].real:g} Ω",
        "radius": 1 if largest <= _WHOLE_SMITH else _round_up(largest),
        "traces": traces,
        "markers": marks,
    }


def _impedances(reflection: Complex) -> list[list[float | None]]:
    """The normalised resistances and reactances. A perfect open has none, and gets large ones."""
    z = (1 + reflection) / np.where(reflection == 1, 1e-9, 1 - reflection)
    return [listed(z.real), listed(z.imag)]


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(n * decade for n in (1.2, 1.5, 2, 3, 5, 10, 12) if n * decade >= value)


def _reach(below: float, above: float) -> str:
    """How far the band extends from the marker; near zero it is lopsided in dB."""
    if not math.isfinite(below + above):
        return ""
    even = below < 1.3 * above
    size = max(below, above) if even else above
    written = f"{size:.0f}" if size >= 10 else f"{size:.2g}"
    return f" ±{written}" if even else f" (+{written})"

"""The figures of a calibration's report."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vnacal.calibration import Calibration
from vnacal.calibration.readings import standards_read
from vnacal.calibration.uncertainty.table import Entry
from vnacal.calibration.verdicts import Verification
from vnacal.engine.checks.deviation import NormalisedError
from vnacal.engine.error_terms import DIRECTIONS, cascade_matrix, twelve_terms
from vnacal.engine.figures import by_name
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.uncertainty.intervals import Interval
from vnacal.views import figures
from vnacal.views.diagnostics import diagnostics, shaded_bands
from vnacal.views.formats import FORMATS

_SHADE = "#ffe9bd"
_LIMIT: dict[str, Any] = {"color": "#b3261e", "linestyle": "--", "linewidth": 1.0}
_SOLVED = {
    "open": "Open",
    "short": "Short",
    "reflect": "Reflect",
    "load": "Load, as modelled",  # or its curve would be read as a measured return loss
    "line": "Thru, S21",
}
# In inches, round each panel: room for its title, its labels and ticks such as "−0.0025".
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.84, 0.14, 0.32, 0.5


def image(figure: Figure, description: str) -> str:
    _lay_out(figure)
    svg = io.BytesIO()
    # As text, the labels need no outlines, and stay sharp.
    with rc_context({"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Arial"]}):
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _lay_out(figure: Figure) -> None:
    """With fixed margins, as measuring every label would take most of the report's time."""
    figure.set_layout_engine(None)
    width, height = figure.get_size_inches()
    legend = sum(each.get_window_extent().height / figure.dpi + 0.08 for each in figure.legends)
    for axes in figure.axes:
        place = axes.get_subplotspec()
        assert place is not None
        rows, columns, *_ = place.get_geometry()
        cell_width, cell_height = width / columns, (height - legend) / rows
        across, up = cell_width - _LEFT - _RIGHT, cell_height - _TOP - _BOTTOM
        left = place.colspan.start * cell_width + _LEFT
        bottom = height - (place.rowspan.start + 1) * cell_height + _BOTTOM
        axes.set_position((left / width, bottom / height, across / width, up / height))
        axes.set_title("", y=1.0)  # a stated height spares the search for one, for all titles
        axes.xaxis.set_label_coords(0.5, -0.28 / up)
        axes.yaxis.set_label_coords(-0.64 / across, 0.5)
        axes.locator_params(nbins=5)


def _grid(count: int, columns: int, height: float = 2.3) -> tuple[Figure, list[Axes]]:
    figure, axes = figures.panels(-(-count // columns), columns, width=9.6 / columns, height=height)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _decibels(values: Complex) -> Real:
    size = abs(values)
    return 20 * np.log10(np.where(size > 0, size, np.nan))


def solved_standards(cal: Calibration) -> Figure | None:
    """Magnitude and phase of each standard that the method solves for."""
    roles = [role for role in _SOLVED if role in cal.traces]
    if not roles:
        return None
    figure, axes = _grid(2 * len(roles), 2)
    figure.set_figheight(1.9 * len(roles) + 0.3)
    for index, role in enumerate(roles):
        shown, defined = _curves(by_name(cal.traces)[role]), _as_defined(cal, role)
        for its_axes, (name, values) in zip(axes[2 * index :], shown.items(), strict=False):
            graph = figures.Graph(its_axes, cal.f, _SOLVED[role], FORMATS[name].label)
            graph.shade(shaded_bands(cal), _SHADE)
            if defined:
                graph.trace(cal.f, defined[name], {"color": figures.GREY, "linewidth": 2.5})
            graph.trace(cal.f, values, figures.line_style(0) | {"linewidth": 1.0})
            graph.widen(5 * FORMATS[name].least_span)
    return figure


def _curves(trace: Complex) -> dict[str, Real]:
    # Unwrapped, and starting above -135°, or a short's phase would jump between +180° and -180°.
    phase = np.angle(trace * (1 - 1j), deg=True) + 45
    phase[np.isfinite(phase)] = np.unwrap(phase[np.isfinite(phase)], period=360)
    return {"db": _decibels(trace), "phase": phase}


def _as_defined(cal: Calibration, role: str) -> dict[str, Real]:
    """The kit's open or short, if just one was measured."""
    names = [name for name in standards_read(cal.readings) if cal.kit.kinds.get(name) == role]
    if role not in ("open", "short") or len(names) != 1:
        return {}
    return _curves(cal.kit.evaluate(names[0], cal.f).s)


def diagnostic_graphs(cal: Calibration) -> Figure | None:
    found = diagnostics(cal)
    if not found:
        return None
    figure, axes = _grid(len(found), min(len(found), 2))
    for its_axes, diagnostic in zip(axes, found, strict=True):
        graph = figures.Graph(its_axes, cal.f, diagnostic.title, diagnostic.label)
        graph.shade(shaded_bands(cal), _SHADE)
        for index, (name, values) in enumerate(diagnostic.curves.items()):
            graph.trace(
                cal.f, values, figures.line_style(index) | {"label": name, "linewidth": 1.0}
            )
        low, high = diagnostic.limits
        its_axes.set_ylim(low, high)
        outside = sum(((c < low) | (c > high)).sum() for c in diagnostic.curves.values())
        if outside:
            graph.note(f"{outside} off scale")
        if len(diagnostic.curves) > 1:
            its_axes.legend(loc="upper right", fontsize=8, framealpha=0.8, edgecolor="none")
    return figure


def error_terms(cal: Calibration) -> Figure:
    """The size of each term. One that is zero throughout was not measured, and is left out."""
    sixteen = cal.terms.model == "16-term"
    groups = _cascade_groups(cal) if sixteen else _direction_groups(cal)
    groups = {title: terms for title, terms in groups.items() if np.any([*terms.values()])}
    figure, axes = _grid(len(groups), 3 if len(groups) != 4 else 2)
    for its_axes, (title, terms) in zip(axes, groups.items(), strict=True):
        graph = figures.Graph(its_axes, cal.f, title, FORMATS["db"].label)
        for index, values in enumerate(terms.values()):
            graph.trace(cal.f, _decibels(values), figures.line_style(index) | {"linewidth": 0.9})
        graph.widen(FORMATS["db"].least_span)
    names = next(iter(groups.values()))
    figures.add_legend(figure, [(name, figures.line_style(i)) for i, name in enumerate(names)])
    return figure


def _direction_groups(cal: Calibration) -> dict[str, dict[str, Complex]]:
    values = dict((twelve_terms(cal.terms) if len(cal.ports) == 2 else cal.terms).values)
    for direction, trace in zip(DIRECTIONS, cal.switch_terms or (), strict=False):
        values[f"{direction} switch term"] = trace
    groups: dict[str, dict[str, Complex]] = {}
    for name, trace in values.items():
        direction, term = name.split(" ", 1)
        label = f"{direction} (port {DIRECTIONS.index(direction) + 1} driven)"
        groups.setdefault(term.capitalize(), {})[label] = trace
    return groups


def _cascade_groups(cal: Calibration) -> dict[str, dict[str, Complex]]:
    blocks = cascade_matrix(cal.terms).reshape(-1, 2, 2, 2, 2)
    return {
        f"Block T{2 * down + across + 1}": {
            f"entry {i + 1}{j + 1}": blocks[:, down, i, across, j] for i, j in np.ndindex(2, 2)
        }
        for down, across in np.ndindex(2, 2)
    }


def verification_errors(verification: Verification) -> Figure:
    """Each error against frequency; those that share a limit share a panel."""
    limits = list(dict.fromkeys(each.limit for each in verification.deviations))
    figure, axes = _grid(len(limits), min(len(limits), 2))
    entries: list[tuple[str, dict[str, Any]]] = []
    for its_axes, limit in zip(axes, limits, strict=True):
        shown = [each for each in verification.deviations if each.limit == limit]
        title = ", ".join(each.name for each in shown)
        label = "Error"
        if isinstance(shown[0], NormalisedError):
            label = "Normalised error"
            its_axes.axhline(1, color=figures.GREY, linewidth=1.0)
        graph = figures.Graph(its_axes, np.concatenate([each.f for each in shown]), title, label)
        for each in shown:
            style = figures.line_style(len(entries)) | {"linewidth": 1.0}
            graph.trace(each.f, each.error, style)
            entries.append((each.name, style))
        its_axes.axhline(limit, **_LIMIT)
        its_axes.set_ylim(0, 1.1 * max(limit, *(each.worst for each in shown)))
    figures.add_legend(figure, [*entries, ("limit", _LIMIT)])
    return figure


def uncertainty_bands(f: Real, entries: Sequence[Entry]) -> Figure:
    """The 95 % bands of ideal devices."""
    panels = [("a matched load", "|Γ|")]
    for device in list(dict.fromkeys(entry.device for entry in entries))[1:]:
        panels += [(device, "Error (dB)"), (device, "Error (°)")]
    figure, axes = _grid(len(panels), 3, height=1.8)
    styles = {name: figures.line_style(n) for n, name in enumerate(("S11", "S22", "S21"))}
    for its_axes, (device, label) in zip(axes, panels, strict=True):
        graph = figures.Graph(its_axes, f, device.capitalize(), label)
        for entry in (each for each in entries if each.device == device):
            result, at = entry.result, (slice(None), entry.row, entry.column)
            phase = np.angle(result.s, deg=True)
            low, high = {
                "|Γ|": result.magnitude,
                "Error (dB)": result.db,
                "Error (°)": Interval(*(end - phase for end in result.phase_deg)),
            }[label]
            if result.known[entry.row, entry.column]:
                graph.band(f, low[at], high[at], styles[entry.parameter])
            else:
                graph.note("no band where nothing is known")
    shown = dict.fromkeys(entry.parameter for entry in entries)
    figures.add_legend(figure, [(name, figures.band_style(styles[name])) for name in shown])
    return figure

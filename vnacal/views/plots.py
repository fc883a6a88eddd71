"""Plots of measurements, of a correction, and of the difference between two calibrations."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import skrf
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.devices.mixtures import mixtures
from vnacal.engine.numerics.arrays import sample
from vnacal.engine.numerics.bands import bands
from vnacal.errors import InputError
from vnacal.files.impedance import ReferenceImpedance
from vnacal.files.record import measured_columns, record_of
from vnacal.findings import warn
from vnacal.views import figures
from vnacal.views.bands import band_of, ellipses
from vnacal.views.formats import FORMATS

if TYPE_CHECKING:
    from vnacal.assurance.comparison import Comparison

KINDS = ("overview", "db", "phase", "smith", "vswr", "impedance", "group-delay")
_REFLECTION_KINDS = ("smith", "vswr", "impedance")
_MOST_PANELS = 16
_ELLIPSES = 40  # along a trace on a Smith chart

Plotted: TypeAlias = skrf.Network | Uncertainty
Networks: TypeAlias = Plotted | Iterable[Plotted] | Mapping[str, Plotted]
_Trace = tuple[str, skrf.Network, dict[str, Any]]  # label, data, line style
_Index = tuple[int, int]


def plot(
    networks: Networks,
    path: str | os.PathLike[str],
    *,
    kind: str = "overview",
    parameters: Sequence[str] | None = None,
    title: str | None = None,
) -> Figure:
    """Draws networks into a picture file, with one panel for each S-parameter.

    A mixture of de-embedded and plain data, or of simulated and other data, gives a `UserWarning`.

    Args:
        networks: One network, several, or a mapping from labels to networks. An `Uncertainty` in
            place of a network is drawn with its 95 % band.
        path: The .png, .svg or .pdf file to write. An existing one is replaced.
        kind: "overview" has Smith charts of the reflections and the transmissions in dB. The others
            are "db", "phase", "smith", "vswr", "impedance" and "group-delay".
        parameters: The S-parameters to draw, such as ["S21"]. The default is all that suit `kind`.
        title: A heading for the picture.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The file's format, the kind or a parameter is unknown, or does not suit the
            data.
    """
    figures.check_format(path)
    if kind not in KINDS:
        raise InputError(f"unknown kind of plot '{kind}'; the kinds are {', '.join(KINDS)}")
    traces: list[_Trace] = []
    results = {}
    for number, (label, each) in enumerate(_labelled(networks)):
        if isinstance(each, Uncertainty):
            results[number] = each
        traces.append((label, _network(each), figures.line_style(number)))
    for finding in mixtures((label, record_of(network.comments)) for label, network, _ in traces):
        warn(finding)
    return _draw(traces, results, path, kind, parameters, title)


def plot_correction(
    raw: skrf.Network,
    corrected: skrf.Network,
    true: skrf.Network | None,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
) -> Figure:
    """One device before and after correction, and as it really is where that is known."""
    traces: list[_Trace] = [
        ("Raw", raw, {"color": figures.GREY, "linewidth": 0.6}),
        ("Corrected", corrected, {"color": figures.COLOURS[0], "linewidth": 2.6}),
    ]
    if true is not None:
        traces.append(("True", true, {"color": "#ffa630", "linewidth": 1.2, "linestyle": "--"}))
    return _draw(traces, {}, path, "overview", None, title)


def plot_comparison(
    comparison: "Comparison", path: str | os.PathLike[str], *, names: Sequence[str] = ("A", "B")
) -> Figure:
    """The most that two calibrations can disagree about any passive device."""
    figure, (axes,) = figures.panels(1, 1, width=8.5, height=4.5)
    title = "Worst-case difference for any passive device"
    graph = figures.Graph(axes, comparison.f, title, "Bound on |ΔS|")
    entries = []
    for number, (name, bound) in enumerate(comparison.traces.items()):
        # S12 and S22 are dashed, as they often lie on S21 and S11.
        style = figures.line_style(number) | {"linestyle": "--" if number > 1 else "-"}
        graph.trace(comparison.f, np.where(np.isfinite(bound), bound, np.nan), style)
        entries.append((name, style))
    unbounded = ~np.isfinite(comparison.bound.max(axis=(1, 2)))
    if unbounded.any():
        graph.shade(bands(comparison.f, unbounded), "#f5b8b2")
        graph.note("shaded: no bound at all")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1e-4))
    figures.add_title(figure, " against ".join(names))
    figures.add_legend(figure, entries)
    figures.save(figure, path)
    return figure


def _network(plotted: Plotted) -> skrf.Network:
    return plotted.network if isinstance(plotted, Uncertainty) else plotted


def _labelled(networks: Networks) -> list[tuple[str, Plotted]]:
    pairs: list[tuple[Any, Any]]
    if isinstance(networks, Mapping):
        pairs = list(networks.items())
    else:
        listed = [networks] if isinstance(networks, skrf.Network | Uncertainty) else networks
        pairs = [(getattr(_network(network), "name", None), network) for network in listed]
    if not pairs:
        raise InputError("there is nothing to plot")
    if not all(isinstance(n, skrf.Network) and len(n) for n in (_network(n) for _, n in pairs)):
        raise InputError("only networks with data can be plotted; read_network reads a file")
    return [
        (str(label or f"Network {number}"), network)
        for number, (label, network) in enumerate(pairs, 1)
    ]


def _name(index: _Index) -> str:
    return f"S{index[0] + 1}{',' if max(index) > 8 else ''}{index[1] + 1}"


def _chosen(ports: int, kind: str, parameters: Sequence[str] | None) -> list[_Index]:
    every = {_name((i, j)): (i, j) for i in range(ports) for j in range(ports)}
    names = [parameters] if isinstance(parameters, str) else parameters or []
    for name in names:
        if name.upper() not in every:
            raise InputError(f"there is no parameter '{name}' in {ports}-port data")
        row, column = every[name.upper()]
        if row != column and kind in _REFLECTION_KINDS:
            raise InputError(f"a {kind} plot shows reflections, and {name} is a transmission")
    chosen = list(dict.fromkeys(every[name.upper()] for name in names)) or [
        (i, j) for i, j in every.values() if i == j or kind not in _REFLECTION_KINDS
    ]
    if len(chosen) > _MOST_PANELS:
        raise InputError(f"{len(chosen)} parameters are too many for one plot; choose some")
    return chosen


def _draw(
    traces: list[_Trace],
    results: Mapping[int, Uncertainty],  # by the number of their trace
    path: str | os.PathLike[str],
    kind: str,
    parameters: Sequence[str] | None,
    title: str | None,
) -> Figure:
    chosen = _chosen(max(network.nports for _, network, _ in traces), kind, parameters)
    unmeasured = [index for index in chosen if not any(_has(each, index) for _, each, _ in traces)]
    if unmeasured and parameters:
        raise InputError(f"{_name(unmeasured[0])} was not measured: the sweep was forward only")
    chosen = [index for index in chosen if index not in unmeasured]
    if kind == "impedance":
        cells = [(index, part) for part in ("resistance", "reactance") for index in chosen]
    elif kind == "overview":
        cells = [((i, j), "smith" if i == j else "db") for i, j in chosen]
    else:
        cells = [(index, kind) for index in chosen]
    columns = len(chosen) if kind == "impedance" else int(np.ceil(np.sqrt(len(cells))))
    figure, axes = figures.panels(
        -(-len(cells) // columns),
        columns,
        width=7.5 if columns == 1 else 5.0,
        height=3.7 if len(cells) > columns else 4.5,
    )
    for its_axes, (index, shown) in zip(axes, cells, strict=False):
        _panel(its_axes, traces, results, index, shown)
    for unused in axes[len(cells) :]:
        unused.remove()
    figures.add_title(figure, title)
    # Traces at different reference impedances look comparable, and are not.
    references = [
        str(ReferenceImpedance.of(network)).replace("ohm", "Ω") for _, network, _ in traces
    ]
    usual = set(references) == {"50 Ω"}
    entries = [
        (label if usual else f"{label} ({reference})", style)
        for (label, _, style), reference in zip(traces, references, strict=True)
    ]
    if results and kind != "group-delay":
        entries.append((_band_label(results.values()), figures.band_style(traces[min(results)][2])))
    figures.add_legend(figure, entries)
    figures.save(figure, path)
    return figure


def _has(network: skrf.Network, index: _Index) -> bool:
    return index[0] < network.nports and index[1] in measured_columns(network)


def _panel(
    axes: Axes, traces: list[_Trace], results: Mapping[int, Uncertainty], index: _Index, shown: str
) -> None:
    present = [(network, style) for _, network, style in traces if _has(network, index)]
    banded = [(each, traces[n][2]) for n, each in results.items() if _has(each.network, index)]
    if shown == "smith":
        chart = figures.Smith(axes, _name(index))
        for result, style in banded:
            points = sample(np.ones(len(result.f), dtype=bool), _ELLIPSES).tolist()
            chart.regions(ellipses(result, index[0], points), style)
        for network, style in present:
            chart.trace(network.s[:, index[0], index[1]], style)
        return
    form = FORMATS[shown]
    band = np.concatenate([network.f for network, _ in present])
    graph = figures.Graph(axes, band, _name(index), form.label)
    for result, style in banded:
        if ends := band_of(result, shown, *index):
            graph.band(result.f, *ends, style)
    for network, style in present:
        values = form.values(network, *index)
        graph.trace(network.f, values, style)
        if np.isnan(values).any():
            graph.note("no VSWR where |Γ| ≥ 1" if shown == "vswr" else "gaps: no finite value")
    graph.widen(form.least_span)


def _band_label(results: Collection[Uncertainty]) -> str:
    """A picture travels without the list of what its band leaves out."""
    if not all(result.known.all() for result in results):
        return "95 % band, left out where nothing is known of the uncertainty"
    count = len({text for result in results for text in result.missing})
    if not count:
        return "95 % band"
    return f"95 % band, with {count} {'sources' if count > 1 else 'source'} left out"

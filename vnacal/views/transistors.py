"""Plots a transistor's gains against frequency, and its fT and fmax against bias."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import skrf
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from vnacal.devices.figures import Row, decibels, gains, is_unreliable, row_of
from vnacal.devices.mixtures import mixtures
from vnacal.devices.table import label, labels, rows_of
from vnacal.engine.numerics.arrays import Real, sample
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.record import record_of
from vnacal.findings import warn
from vnacal.units import format_quantity
from vnacal.views import figures
from vnacal.views.formats import frequency_unit

Measured = Sequence[tuple[Row, skrf.Network]]

_MOST_CURVES = 40
_MOST_FAMILIES = 16
_OTHERS: dict[str, Any] = {"color": figures.GREY, "linewidth": 0.6}
_BEST: dict[str, Any] = {"color": "#111111", "linewidth": 1.8}
_IDEAL: dict[str, Any] = {"color": "#c0392b", "linewidth": 1.1, "linestyle": "--"}
_DOUBTED: dict[str, Any] = {"marker": "o", "markersize": 4.5, "linestyle": "", "mfc": "white"}


def plot_figures(
    data: skrf.Network | Iterable[skrf.Network] | Blocks,
    at_hz: float,
    path: str | os.PathLike[str],
    *,
    against: str | None = None,
) -> Figure:
    """Draws a transistor's gains ``|h21|`` and U, with the slopes that give fT and fmax.

    For several networks, it also draws fT and fmax against the bias.

    Args:
        data: One two-port network, several, or the blocks from `read_networks`.
        at_hz: The frequency from which the gains are extrapolated, in Hz.
        path: The .png, .svg or .pdf file to write. An existing one is replaced.
        against: The name of the tag or variable for the bias axis. The default is the collector or
            drain current, else the number that takes the most values.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The file's format is unknown, there is nothing to plot, or `at_hz` or `against`
            does not suit the data.
    """
    if isinstance(data, Blocks):
        return draw(list(rows_of(data, at_hz)), path, against)
    networks = [data] if isinstance(data, skrf.Network) else data
    measured = [(row_of(network, at_hz), network) for network in networks]
    for finding in mixtures((str(n.name), record_of(n.comments)) for _, n in measured):
        warn(finding)
    return draw([({"file": n.name} | row, n) for row, n in measured], path, against)


def draw(measured: Measured, path: str | os.PathLike[str], against: str | None) -> Figure:
    figures.check_format(path)
    if not measured:
        raise InputError("there is nothing to plot")
    rows = [row for row, _ in measured]
    against = _bias(rows, against)
    swept, biased = any(len(network) > 1 for _, network in measured), len(rows) > 1
    if not (swept or biased):
        raise InputError("one point of one device makes no plot")
    figure, axes = figures.panels(2 if swept and biased else 1, 2, width=5.4, height=3.9)
    entries = _gains(axes[:2], measured, against) if swept else []
    if biased:
        entries += _against_bias(axes[-2:], rows, against)
    at = format_quantity(rows[0]["at_hz"], "Hz", digits=6, trim=True)
    figures.add_title(figure, f"Figures taken at {at}")
    if entries:
        figures.add_legend(figure, entries)
    figures.save(figure, path)
    return figure


def _gains(
    panels: list[Axes], measured: Measured, against: str | None
) -> list[tuple[str, dict[str, Any]]]:
    row, network = max(measured, key=lambda pair: pair[0]["ft_hz"] or 0)
    best, at_hz = gains(network), row["at_hz"]
    chosen = sample(np.ones(len(measured), dtype=bool), _MOST_CURVES)
    others = [gains(measured[n][1]) for n in chosen if measured[n][1] is not network]
    reach = 1.3 * max(row["ft_hz"] or 0, row["fmax_hz"] or 0, best.f[-1])
    for axes, gain, title, name in zip(
        panels, ("h21", "u"), ("|h21|", "U"), ("fT", "fmax"), strict=True
    ):
        graph = figures.Graph(axes, np.array([best.f[0], reach]), title, "Gain (dB)")
        _logarithmic(axes)
        for curve, style in (*((other, _OTHERS) for other in others), (best, _BEST)):
            graph.trace(curve.f, decibels(getattr(curve, gain)), style)
        axes.axhline(0, color=figures.GREY, linewidth=0.8)
        unity_hz = row[f"{name.lower()}_hz"]
        if unity_hz is None:
            graph.note(f"no {name}")
            continue
        line = np.array([min(at_hz / 10, unity_hz), at_hz, unity_hz])
        dots = {"marker": "o", "markersize": 4, "markevery": [1, 2]}
        graph.trace(line, 20 * np.log10(unity_hz / line), _IDEAL | dots)
        slope = row[f"{gain}_slope_db_per_decade"]
        falls = "" if slope is None else f"slope {slope:.1f} dB a decade; ".replace("-", "−")
        graph.note(f"{falls}{name} = {format_quantity(unity_hz, 'Hz', digits=4)}")
    which = f"{against} = {label(row.get(against))}" if against else label(row["file"])
    entries = [(f"Highest fT: {which}" if others else which, _BEST)]
    if others:
        entries.append(("Others", _OTHERS))
    return [*entries, ("−20 dB a decade", _IDEAL)]


def _against_bias(
    panels: list[Axes], rows: list[Row], against: str | None
) -> list[tuple[str, dict[str, Any]]]:
    x = _numbers(rows, against) if against else np.arange(1.0, len(rows) + 1)
    families = _families(rows, against)
    any_doubted = False
    for axes, name in zip(panels, ("fT", "fmax"), strict=True):
        hz = _numbers(rows, f"{name.lower()}_hz")
        per_unit, unit = frequency_unit(np.nan_to_num(hz))
        figures.dress(axes, name)
        axes.set_ylabel(f"{name} ({unit})")
        axes.set_xlabel(against or "Row", parse_math=False)
        doubted = np.array([is_unreliable(row, name) for row in rows])
        any_doubted |= bool(doubted.any())
        for number, members in enumerate(families.values()):
            order = np.array(members)[x[members].argsort(kind="stable")]
            style: dict[str, Any] = figures.line_style(number) | {"marker": "o", "markersize": 3.5}
            if not against or len(set(x[order])) < len(order):
                style["linestyle"] = ""
            axes.plot(x[order], hz[order] / per_unit, **style)
            hollow = order[doubted[order]]
            axes.plot(x[hollow], hz[hollow] / per_unit, color=style["color"], **_DOUBTED)
        if against and np.nanmax(x) > 30 * np.nanmin(x) > 0:
            axes.set_xscale("log")
        axes.set_ylim(0, 1.08 * np.nan_to_num(hz).max() / per_unit or 1)
    entries = [(name, figures.line_style(n)) for n, name in enumerate(families) if name]
    if any_doubted:
        entries.append(("With a warning", _DOUBTED | {"color": figures.COLOURS[0]}))
    return entries


def _logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_formatter(plain)
    axes.xaxis.set_minor_formatter(plain if high < 10 * low else NullFormatter())


def _numbers(rows: list[Row], name: str) -> Real:
    """NaN where a row has no such number."""
    values = np.full(len(rows), np.nan)
    for place, row in enumerate(rows):
        with suppress(KeyError, TypeError, ValueError):
            values[place] = float(row[name])
    return np.where(np.isfinite(values), values, np.nan)


def _bias(rows: list[Row], against: str | None) -> str | None:
    numbers = {name: _numbers(rows, name) for name in labels(rows) if name != "file"}
    counts = {name: len(set(x[np.isfinite(x)])) for name, x in numbers.items()}
    if against is not None:
        if not counts.get(against):
            usable = ", ".join(name for name, count in counts.items() if count) or "none"
            raise InputError(f"no tag or variable {against} holds numbers; those that do: {usable}")
        return against
    varying = [name for name in counts if counts[name] > 1 and np.isfinite(numbers[name]).all()]
    currents = [name for name in varying if re.fullmatch(r"i_?(?:c|d|ds)", name, re.IGNORECASE)]
    return max(currents or varying, key=counts.__getitem__, default=None)


def _families(rows: list[Row], against: str | None) -> dict[str, list[int]]:
    """The rows of each curve. What seldom changes from row to row is an outer sweep."""
    changes = {
        name: sum(a.get(name) != b.get(name) for a, b in pairwise(rows)) for name in labels(rows)
    }
    outer = [name for name, count in changes.items() if 0 < count < len(rows) / 2]
    families: dict[str, list[int]] = {}
    for place, row in enumerate(rows):
        words = (f"{name} = {label(row.get(name))}" for name in outer if name != against)
        families.setdefault(", ".join(words), []).append(place)
    return families if len(families) <= _MOST_FAMILIES else {"": list(range(len(rows)))}

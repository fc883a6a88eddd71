"""Draws and saves matplotlib figures, with no pyplot state and no window."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files.atomic import replacing
from vnacal.views.formats import frequency_unit

# Told apart by most colour-blind readers.
COLOURS = ("#0b62b0", "#d55e00", "#00875f", "#a8479a", "#c79100", "#3aa6d9", "#6b4c2a", "#222222")
GREY = "#98a1ab"
_GRID = "#dde1e6"
_IMAGE_FORMATS = (".png", ".svg", ".pdf")
_MOST_VECTOR_POINTS = 5000  # longer traces would make an SVG or PDF of many megabytes
_BAND_OPACITY = 0.3
_LONGEST_LABEL = 90


def check_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in _IMAGE_FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return suffix[1:]


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    image_format = check_format(path)
    with replacing(path, durable=False) as file:
        figure.savefig(file, format=image_format, dpi=130, facecolor="white")


def panels(rows: int, columns: int, *, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. The size is of one panel, in inches."""
    figure = Figure(figsize=(width * columns, height * rows + 0.5), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _literal(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"


def add_title(figure: Figure, title: str | None) -> None:
    if title:
        figure.suptitle(_literal(title), weight="bold", parse_math=False, usetex=False, wrap=False)


def add_legend(figure: Figure, entries: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """One legend under the panels, from labels and their line styles."""
    labels = [_literal(label) for label, _ in entries]
    letters_across = figure.get_figwidth() * 12
    columns = max(1, min(len(labels), int(letters_across // (max(map(len, labels)) + 9))))
    figure.set_figheight(figure.get_figheight() + 0.22 * ((len(labels) - 1) // columns))
    handles = [Line2D([], [], **style) for _, style in entries]
    # The labels go in afterwards, because matplotlib may drop one that starts with "_".
    legend = figure.legend(
        handles, ["."] * len(labels), loc="outside lower center", ncols=columns, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)


def line_style(index: int) -> dict[str, Any]:
    dashes = ("-", "--", ":", "-.")[index // len(COLOURS) % 4]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes, "linewidth": 1.4}


def band_style(style: dict[str, Any]) -> dict[str, Any]:
    """For a legend."""
    return {"color": style["color"], "linewidth": 8, "alpha": _BAND_OPACITY}


def _draw(axes: Axes, x: Real, y: Real, style: dict[str, Any]) -> None:
    axes.plot(x, y, rasterized=len(x) > _MOST_VECTOR_POINTS, **style)
    # A point with no neighbour makes no line.
    shown = np.pad(np.isfinite(y), 1)
    alone = shown[1:-1] & ~shown[:-2] & ~shown[2:]
    if alone.any():
        axes.plot(x[alone], y[alone], ".", color=style["color"], markersize=4)


def dress(axes: Axes, title: str) -> None:
    """The look that all graphs share."""
    axes.set_title(title, loc="left", fontsize=11, weight="bold", parse_math=False)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter(useOffset=False))
    axes.grid(color=_GRID, linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelsize=9)


class Graph:
    """A panel of some quantity against frequency."""

    def __init__(self, axes: Axes, band: Real, title: str, label: str) -> None:
        self.axes = axes
        self.per_unit, unit = frequency_unit(band)
        dress(axes, title)
        axes.set(xlabel=f"Frequency ({unit})", ylabel=label)
        if band.max() > band.min():
            axes.set_xlim(band.min() / self.per_unit, band.max() / self.per_unit)

    def trace(self, f: Real, values: Real, style: dict[str, Any]) -> None:
        _draw(self.axes, f / self.per_unit, values, style)

    def band(self, f: Real, low: Real, high: Real, style: dict[str, Any]) -> None:
        look = {"color": style["color"], "alpha": _BAND_OPACITY, "linewidth": 0}
        rasterized = len(f) > _MOST_VECTOR_POINTS
        self.axes.fill_between(f / self.per_unit, low, high, rasterized=rasterized, **look)

    def shade(self, bands_hz: Sequence[Sequence[float]], colour: str) -> None:
        for low, high in bands_hz:
            self.axes.axvspan(low / self.per_unit, high / self.per_unit, color=colour, zorder=0)

    def widen(self, least_span: float) -> None:
        low, high = self.axes.get_ylim()
        if high - low < least_span:
            self.axes.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)

    def note(self, text: str) -> None:
        self.axes.set_title(text, loc="right", fontsize=8, color="#59636e")


class Smith:
    """A Smith chart, which grows to hold a reflection above 1."""

    def __init__(self, axes: Axes, title: str) -> None:
        self.axes = axes
        axes.set_title(title, loc="left", fontsize=11, weight="bold", parse_math=False)
        axes.set_aspect("equal")
        axes.set_axis_off()
        axes.margins(0.02)
        axes.update_datalim([(-1.15, -1.12), (1.15, 1.12)])
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
        resistances = np.concatenate([[0], np.geomspace(0.01, 200, 60)])
        words: dict[str, Any] = {"fontsize": 7, "color": "#6c7681", "ha": "center"}
        for value in (0.2, 0.5, 1, 2, 5):
            self._rule(np.asarray((value + circle) / (value + 1), dtype=complex), _GRID)
            axes.text((value - 1) / (value + 1), 0.015, f"{value:g}", va="bottom", **words)
            for reactance in (value, -value):
                z = resistances + 1j * reactance
                arc = (z - 1) / (z + 1)
                self._rule(arc, _GRID)
                label = f"{'+' if reactance > 0 else '−'}j{value:g}"
                axes.text(1.11 * arc[0].real, 1.07 * arc[0].imag, label, va="center", **words)
        self._rule(np.array([-1, 1], dtype=complex), _GRID)
        self._rule(circle, GREY)

    def _rule(self, points: Complex, colour: str) -> None:
        self.axes.plot(points.real, points.imag, color=colour, linewidth=0.8, zorder=1)

    def regions(self, outlines: Complex, style: dict[str, Any]) -> None:
        for outline in outlines:
            look = {"color": style["color"], "alpha": _BAND_OPACITY, "linewidth": 0.8}
            self.axes.fill(outline.real, outline.imag, **look)

    def trace(self, reflection: Complex, style: dict[str, Any]) -> None:
        """A dot marks the lowest frequency."""
        _draw(self.axes, reflection.real, reflection.imag, style)
        start = reflection[:1]
        self.axes.plot(start.real, start.imag, "o", color=style["color"], markersize=4)

"""Reads the bench page's graphs: the data that they were given, and the lines on the screen."""

import re

import numpy as np

_PANEL = """async n => (await import("/charts.js"))
    .plotsIn(document.getElementById("live-charts"))[n]?.panel ?? {traces: []}"""
_GEOMETRY = """(plot, role) => ({
    d: [...plot.querySelectorAll(`path.${role}`)].map(path => path.getAttribute("d")).join(""),
    grid: plot.querySelector("path.grid").getAttribute("d"),
    rim: ["cx", "cy", "r"].map(name => +plot.querySelector("circle.axis")?.getAttribute(name)),
    x: [...plot.querySelectorAll(".tick.x")].map(t => [+t.getAttribute("x"), t.textContent]),
    y: [...plot.querySelectorAll(".tick.y")].map(t => t.textContent),
})"""


def plot(page, number):
    return page.locator("#live-charts .plot").nth(number)


def panel(page, number):
    return page.evaluate(_PANEL, number)


def drawn(page, number):
    """The traces of a panel of the live view, by role."""
    return {trace["role"]: trace for trace in panel(page, number)["traces"]}


def until(page, holds):
    for _ in range(1200):  # the page's policy forbids wait_for_function's eval
        if holds():
            return
        page.wait_for_timeout(50)
    raise AssertionError("the page never showed it")


def read_off(page, number, role="main", log=False):
    """Each unbroken stretch of a line as x + jy, read against the axes as a person would.

    On a Smith chart that is the reflection.
    """
    found = plot(page, number).evaluate(_GEOMETRY, role)
    joined = re.sub(r"(?<= )(\S+)M\1(?= )", r"\1", found["d"])  # a long line comes in pieces
    stretches = [
        np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", part), dtype=float).T
        for part in joined.split("M")[1:]
    ]
    if not found["x"]:
        cx, cy, radius = found["rim"]
        return [(x - cx - 1j * (y - cy)) / radius for x, y in stretches]
    # The label with the unit may be moved inward, and is read at the line nearest to it.
    columns = np.array(re.findall(r"M([\d.]+),[\d.]+V", found["grid"]), dtype=float) - 0.5
    (moved, last), *others = found["x"]
    labels = others if log else [*others, (columns[abs(columns - moved).argmin()], last.split()[0])]
    pixels, values = np.array([(at, _number(text)) for at, text in labels]).T
    across = np.polyfit(pixels, np.log(values) if log else values, 1)
    levels = np.array(re.findall(r",([\d.]+)H", found["grid"]), dtype=float) - 0.5
    up = np.polyfit(levels, [_number(text) for text in found["y"]], 1)
    unbend = np.exp if log else np.asarray
    return [unbend(np.polyval(across, x)) + 1j * np.polyval(up, y) for x, y in stretches]


def farthest(points, line):
    """How far the worst of the points is from a line, whose straight parts have only their ends."""
    starts, steps = line[:-1, None], np.diff(line)[:, None]
    along = ((points - starts) * steps.conj()).real / np.maximum(abs(steps) ** 2, 1e-30)
    return abs(starts + along.clip(0, 1) * steps - points).min(axis=0).max()


def _number(text):
    return float(text.replace("−", "-"))

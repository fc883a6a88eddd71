"""Draws a wafer map as SVG. Marks as well as colours tell the dies apart, for a grey printout."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from matplotlib import colormaps
from matplotlib.colors import to_hex

from vnacal.wafer.evaluation import FIGURES
from vnacal.wafer.results import Outcome, Status
from vnacal_drivers.sites import Die

_SIZE, _MARGIN = 360, 30
_NO_VALUE = "#d9dde2"
_LOOKS = {
    Status.PASS: ("#5cb87f", ""),
    Status.FAIL: ("#e8837b", "×"),
    Status.DOUBTFUL: ("#f2c14e", "?"),
    Status.DRIFTED: ("#b9a0e3", "D"),
    Status.UNCHECKED: ("#aab4c0", "U"),
    Status.NOT_MEASURED: ("#ffffff", ""),
}


@dataclass(frozen=True)
class Cell:
    die: Die
    colour: str
    mark: str
    words: str  # shown when the pointer rests on it


def status_cell(die: Die, status: Status) -> Cell:
    return Cell(die, *_LOOKS[status], status.value)


def value_cell(device: Outcome, key: str, low: float, high: float) -> Cell:
    """`low` and `high` bound the colour scale. A die without a value is never coloured."""
    die, status, value = device.die, device.status, device.highest(key)
    colour, mark = _LOOKS[status]
    if value is None:
        return Cell(die, colour if status is Status.NOT_MEASURED else _NO_VALUE, mark, status.value)
    share = (value - low) / (high - low) if high > low else 0.5
    return Cell(die, _shade(share), mark, f"{FIGURES[key].show(value)}, {status.value}")


def status_legend(counts: Mapping[Status, int]) -> str:
    keys = (
        f'<span><i style="background:{colour}">{mark}</i>{counts[status]} {status}</span>'
        for status, (colour, mark) in _LOOKS.items()
        if counts.get(status)
    )
    return f'<div class="legend">{"".join(keys)}</div>'


def scale_legend(low: str, high: str) -> str:
    stops = ",".join(_shade(step / 8) for step in range(9))
    bar = f'<b style="background:linear-gradient(to right,{stops})"></b>'
    return f'<div class="legend">{escape(low)}{bar}{escape(high)}</div>'


def draw(dies: Sequence[Die], cells: Iterator[Cell], title: str) -> Iterator[str]:
    """Columns rise to the right, and rows upwards."""
    columns, rows = (range(min(each), max(each) + 1) for each in zip(*dies, strict=True))
    pitch = _SIZE / max(len(columns), len(rows), 5)
    width, height = pitch * len(columns), pitch * len(rows)

    def centre(column: int, row: int) -> tuple[float, float]:
        return _MARGIN + pitch * (column - columns[0] + 0.5), 1 + pitch * (rows[-1] - row + 0.5)

    yield (
        f'<svg role="img" aria-label="{escape(title)}" font-size="{min(0.7 * pitch, 22):.1f}" '
        f'viewBox="0 0 {_SIZE + _MARGIN + 2} {height + 22:.0f}" '
        f'stroke-width="{min(pitch / 25, 1):.2f}">'
    )
    for cell in cells:
        x, y = centre(*cell.die)
        yield (
            f'<rect x="{x - pitch / 2:.1f}" y="{y - pitch / 2:.1f}" width="{pitch:.2f}" '
            f'height="{pitch:.2f}" fill="{cell.colour}">'
            f"<title>Die {cell.die[0]},{cell.die[1]}: {escape(cell.words)}</title></rect>"
        )
        if cell.mark:
            yield f'<text x="{x:.1f}" y="{y:.1f}">{cell.mark}</text>'
    every = int(max(width, height) / pitch) // 13 + 1
    for column in (each for each in columns if each % every == 0):
        x = centre(column, 0)[0]
        yield f'<text class="tick" x="{x:.1f}" y="{height + 12:.1f}">{column}</text>'
    for row in (each for each in rows if each % every == 0):
        yield f'<text class="tick" x="{_MARGIN / 2}" y="{centre(0, row)[1]:.1f}">{row}</text>'
    yield "</svg>"


def _shade(share: float) -> str:
    # The darkest part is left out, so that a black mark shows on every die.
    return str(to_hex(colormaps["viridis"](0.25 + 0.75 * share)))

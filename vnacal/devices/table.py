"""The figures of whole files, a row for each bias, and those rows as CSV or for reading."""

import csv
import io
from collections.abc import Iterator, Sequence

import skrf

from vnacal.devices.figures import FIGURES, Row, row_of
from vnacal.files.blocks import Blocks
from vnacal.files.spreadsheets import as_cell, inert
from vnacal.units import format_quantity

_HEADINGS = ("fT", "fmax", "K", "mu", "MSG/MAG", "dB/dec h21, U")


def rows_of(
    content: Blocks, at_hz: float, array: str | None = None
) -> Iterator[tuple[Row, skrf.Network]]:
    """Each row with its network, in the file's order."""
    for variables, network in content.networks(array):
        yield {"file": content.source} | row_of(network, at_hz, variables, recorded=True), network


def labels(rows: Sequence[Row]) -> list[str]:
    """The columns that say what was measured: the file, its variables and its tags."""
    names = dict.fromkeys(
        name for row in rows for name in row if name not in (*FIGURES, "findings")
    )
    return sorted(names, key=lambda name: name == "comment")


def as_csv(rows: Sequence[Row]) -> str:
    """Numbers in full, and text that no spreadsheet runs."""
    names = [*labels(rows), *FIGURES]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, names))
    for row in rows:
        cells = ((row | {"warnings": ". ".join(row["warnings"])}).get(name) for name in names)
        writer.writerow(map(as_cell, cells))
    return text.getvalue()


def as_lines(rows: Sequence[Row], room: int | None = None) -> list[str]:
    """What all rows share stands above the table. A star marks a row with a warning.

    If a row needs more columns than there is `room` for, its labels get a line of their own.
    """
    names = labels(rows)
    shared = [n for n in names if len(rows) > 1 and all(r.get(n) == rows[0].get(n) for r in rows)]
    own = [name for name in names if name not in shared]
    table = [[*own, *_HEADINGS, ""]]
    table += ([*(label(row.get(name)) for name in own), *_cells(row)] for row in rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    at = format_quantity(rows[0]["at_hz"], "Hz", digits=6, trim=True)
    lines = [", ".join([f"At {at}", *(f"{name} = {label(rows[0][name])}" for name in shared)])]
    too_wide = room is not None and sum(width + 2 for width in widths if width) - 2 > room
    for cells in table:
        padded = [
            cell.ljust(width) if column < len(own) else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
        ]
        parts = [padded[: len(own)], ["", *padded[len(own) :]]] if too_wide and own else [padded]
        lines += ("  ".join(part).rstrip() for part in parts)
    return lines


def label(value: float | str | None) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:.6g}"


def _cells(row: Row) -> list[str]:
    def number(name: str, form: str) -> str:
        return "-" if row[name] is None else format(row[name], form)

    hertz = (row[name] for name in ("ft_hz", "fmax_hz"))
    return [
        *("-" if hz is None else format_quantity(hz, "Hz", digits=4) for hz in hertz),
        *(number(name, "z#.3g") for name in ("k", "mu")),
        f"{number('max_gain_db', 'z.2f')} dB {row['max_gain_kind']}",
        " ".join(number(f"{gain}_slope_db_per_decade", "z.1f").rjust(5) for gain in ("h21", "u")),
        "*" if row["warnings"] else "",
    ]

"""Turns lines of numbers into tables, however their cells and decimals are marked."""

import re
from array import array
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.files import limits
from vnacal.files.tables import LineNumbers, check_limit, check_size, lines_of, to_numbers, warn_at
from vnacal.files.text import FilePath, error_at, quoted

_GROUPED_BY_BLANKS = re.compile(r"\d{1,3}(?:[ \xa0\u202f]\d{3})+(?:[.,]\d*)?\t")
_QUOTED = re.compile(r'"([^"]*)"')
_BLOCK_START = re.compile(r'^[ \t"]*+BEGIN(?!_HEADER)', re.IGNORECASE | re.MULTILINE)
_WINDOWS_NAN = re.compile(r"1\.#(?:IND|QNAN|SNAN)0*|nan\(ind\)")


class Splitter:
    """Splits the lines of one file, which must keep to one decimal mark."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.decimal_marks: set[str] = set()

    def cells(self, text: str, number: int) -> list[str]:
        """A comma is a separator if nothing else is; otherwise it is the decimal mark."""
        if '"' in text:
            text = _QUOTED.sub(lambda cell: cell[1].replace(",", "."), text).replace('"', "")
        text = text.strip().rstrip(",; \t")
        if grouped := _GROUPED_BY_BLANKS.match(text):
            raise error_at(self.path, number, f"{quoted(grouped[0])} has blanks among its digits")
        separator = ";" if ";" in text else None
        if separator is None and "," in text:
            cells = text.split(",")
            if len(cells) > 2 and all(len(cell.split()) < 2 for cell in cells):
                separator = ","
        cells = text.split(separator)
        if separator != "," and "," in text:
            self.decimal_marks.add(",")
            cells = [cell.replace(",", ".") if cell.count(",") == 1 else cell for cell in cells]
        if "." in text:
            self.decimal_marks.add(".")
        if len(self.decimal_marks) == 2:
            cause = "the numbers have both points and commas; use one decimal mark and no grouping"
            raise error_at(self.path, number, cause)
        return cells


class BlockReader:
    """The lines of a file of blocks, and the table of each block, within the limits."""

    def __init__(self, text: str, path: FilePath) -> None:
        self.path = path
        self.splitter = Splitter(path)
        self.lines = self._filled(text)  # each with its number
        self.numbers = 0
        if next(islice(_BLOCK_START.finditer(text), limits.MAX_BLOCKS, None), None):
            raise InputError(f"{path} has more blocks than the limit of {limits.MAX_BLOCKS:,}")
        self.begin(0)

    def _filled(self, text: str) -> Iterator[tuple[int, str]]:
        for number, whole in enumerate(lines_of(text, self.path, limits.MAX_BLOCK_LINES), 1):
            # A spreadsheet pads short lines with separators, and quotes some.
            line = whole.strip().rstrip(",; \t")
            if line.startswith('"') and line.endswith('"') and '"' not in line[1:-1]:
                line = line[1:-1].strip()
            if line:
                yield number, line

    def begin(self, width: int, may_break: Collection[int] = ()) -> None:
        """Starts a table of `width` numbers a row. Its lines may end after `may_break` of them."""
        check_limit(width, limits.MAX_COLUMNS, "columns", self.path)
        self.width, self.may_break = width, may_break
        self.values, self.starts = array("d"), array("q")
        self.breaks = {0}  # where the lines of the first row end

    def add(self, line: str, number: int) -> None:
        if "#" in line or "(" in line:
            line = _WINDOWS_NAN.sub("nan", line).replace("1.#INF", "inf")
        cells = self.splitter.cells(line.partition("!")[0], number)
        held = len(self.values) % self.width
        if held == 0:
            self.starts.append(number)
            check_size(len(self.starts), 1, self.path)
        end = held + len(cells)
        if len(self.starts) == 1 and end in self.may_break:
            self.breaks.add(end)
        if end != self.width and end not in self.breaks:
            raise self._wrong_count(held if held and end > self.width else end)
        self.values.extend(to_numbers(cells, self.path, number))
        self.numbers += len(cells)
        check_limit(self.numbers, limits.MAX_NUMBERS, "numbers", self.path)

    def table(self, start: int) -> Real:
        """The rows since `begin`, of the block that starts at line `start`."""
        if not self.values:
            raise error_at(self.path, start, "this block holds no numbers")
        if held := len(self.values) % self.width:
            raise self._wrong_count(held)
        return np.array(self.values).reshape(-1, self.width)

    def _wrong_count(self, count: int) -> InputError:
        cause = f"{count} numbers, but the headings call for {self.width}"
        return error_at(self.path, self.starts[-1], cause)


def check_last_number(lines: list[str], table: Real, starts: LineNumbers, path: FilePath) -> None:
    """A file without a final line end may have been cut inside its last number."""
    if starts[-1] != len(lines) or "!" in lines[-1] or lines[-1][-1].isspace():
        return
    recent = [
        re.split(r"[\s;]+|,(?=\S*\.)", lines[number - 1].partition("!")[0].strip())
        for number in starts[-21:]
    ]
    in_column = len(recent) > 2
    cells = [row[-1] for row in recent] if in_column else recent[-1][1:]
    # What follows the decimal mark, with every digit and sign alike.
    *shapes, shape = [
        re.sub(r"[-+\d]", "0", cell.lower().lstrip("+-0123456789")) for cell in cells or [""]
    ]
    shorter = all(other.startswith(shape) and other != shape for other in shapes)
    by_program = max(map(len, shapes), default=0) > 4
    cause = f"the file ends in {quoted(recent[-1][-1])}, which is unlike the numbers before it"
    if shorter and by_program and in_column and len(set(shapes)) == 1:
        raise error_at(path, len(lines), f"{cause}. It seems cut short; if not, add a line end")
    sizes = np.abs(table[-21:, -1])
    lost_exponent = by_program and sizes[-1] / 10 > sizes[:-1].max(initial=0)
    if (shorter and (in_column or by_program)) or lost_exponent:
        warn_at(path, len(lines), "file-cut-short", f"{cause}; it may be cut short")

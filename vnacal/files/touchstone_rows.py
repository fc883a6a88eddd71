"""Reads the numbers of a Touchstone file, and makes sure that each lands in its own column."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.files.limits import MAX_POINTS
from vnacal.files.noise import COLUMNS as _NOISE_COLUMNS
from vnacal.files.rows import Splitter, check_last_number
from vnacal.files.tables import LineNumbers, check_size, to_number, to_numbers, warn_at
from vnacal.files.text import FilePath, error_at, quoted
from vnacal.files.touchstone_header import (
    Header,
    OptionLine,
    keyword,
    option_line,
    refuse_spreadsheet_error,
    unpadded,
)

_PORT_IMPEDANCE = re.compile(r"! port impedance(?=\s*[-+.\d])", re.IGNORECASE)


@dataclass
class Rows:
    table: Real  # one row a point
    lines: LineNumbers  # where each row starts
    port_impedances: list[float] = field(default_factory=list)  # from HFSS's comments
    noise: Sequence[float] = ()  # its rows, one after another


def read_rows(lines: list[str], header: Header, path: FilePath) -> Rows:
    rows = _plain_rows(lines, header) or _Scanner(lines, header, path).rows()
    points = len(rows.table)
    check_size(points, header.ports, path)
    if points == 0:
        raise InputError(f"{path} holds no Touchstone data")
    if header.points not in (None, points):
        raise InputError(
            f"{path} has {points} points, but [Number of Frequencies] says {header.points}"
        )
    check_last_number(lines, rows.table, rows.lines, path)
    return rows


def _plain_rows(lines: list[str], header: Header) -> Rows | None:
    """The usual file, quickly: nothing but numbers, and one whole point on each line."""
    end = len(lines)
    while not lines[end - 1].strip() or lines[end - 1].strip().lower() == "[end]":
        end -= 1
    if len(lines[header.length].split()) != header.columns:
        return None
    try:
        table = np.loadtxt(
            lines[header.length : min(end, header.length + MAX_POINTS + 1)], comments=None, ndmin=2
        )
    except ValueError:
        return None
    if table.shape != (min(end - header.length, MAX_POINTS + 1), header.columns):
        return None
    return Rows(table, range(header.length + 1, header.length + 1 + len(table)))


class _Scanner:
    """Any other file, line by line."""

    def __init__(self, lines: list[str], header: Header, path: FilePath) -> None:
        self.lines, self.header, self.path = lines, header, path
        self.values = array("d")
        self.starts = array("q")
        self.port_impedances: list[float] = []
        self.noise_line: int | None = None
        self.noise = array("d")
        self.first_width = 0
        self.splitter = Splitter(path)

    def rows(self) -> Rows:
        columns = self.header.columns
        for number, text in self._data_lines():
            numbers = to_numbers(self.splitter.cells(text, number), self.path, number)
            held = len(self.values) % columns
            if held == 0 and self._is_noise(numbers, number):
                self.noise.extend(numbers)
                continue
            if held == 0:
                self.starts.append(number)
                check_size(len(self.starts), self.header.ports, self.path)
                numbers = self._without_extras(numbers, number)
            # In version 1 a line breaks only between pairs, so a point begins with an odd count.
            whole_pairs = self.header.version2 or len(numbers) % 2 == (held == 0)
            if held + len(numbers) > columns or not whole_pairs:
                raise self._wrong_count(held or len(numbers))
            self.values.extend(numbers)
        if held := len(self.values) % columns:
            raise self._wrong_count(held, "; the file may be cut short")
        table = np.array(self.values).reshape(-1, columns)
        return Rows(table, self.starts, self.port_impedances, self.noise)

    def _data_lines(self) -> Iterator[tuple[int, str]]:
        ended = in_impedances = False
        for number in range(self.header.length + 1, len(self.lines) + 1):
            line = unpadded(self.lines[number - 1])
            if not line:
                continue
            if line[0] == "!":
                in_impedances = self._take_impedances(line, in_impedances)
                continue
            in_impedances = False
            if line[0] == "#":
                refuse_spreadsheet_error(line, self.path, number)
                if option_line(line) not in (None, OptionLine(), self.header.options):
                    raise error_at(self.path, number, "the option line must come before the data")
            elif ended:
                raise error_at(self.path, number, "the file goes on after [End]")
            elif line[0] == "[" and (entry := keyword(line)):
                if entry[0] not in ("end", "noise data"):
                    raise error_at(self.path, number, f"{quoted(line)} is not expected here")
                ended = entry[0] == "end"
                if not ended and self.header.ports != 2:
                    raise error_at(self.path, number, "only a two-port has noise parameters")
                self.noise_line = self.noise_line if ended else number
            else:
                yield number, line.partition("!")[0]

    def _take_impedances(self, comment: str, continued: bool) -> bool:
        start = _PORT_IMPEDANCE.match(comment)
        if not (start or continued):
            return False
        cells = comment[start.end() if start else 1 :].split()
        numbers = [number for cell in cells if (number := to_number(cell)) is not None]
        if len(numbers) < len(cells):
            return False
        self.port_impedances += numbers
        return True

    def _is_noise(self, numbers: list[float], number: int) -> bool:
        """Noise rows have five numbers, and begin at or below the last frequency."""
        if self.noise_line is None:
            if self.header.version2 or self.header.ports != 2 or not self.values:
                return False
            if len(numbers) != _NOISE_COLUMNS or numbers[0] > self.values[-self.header.columns]:
                return False
            if len(self.starts) > 1 and self.values[0] > self.values[-self.header.columns]:
                return False  # a downward sweep that is cut short
            self.noise_line = number
        if len(numbers) != _NOISE_COLUMNS:
            cause = f"{len(numbers)} numbers among the noise parameters, which have five to a line"
            raise error_at(self.path, number, cause)
        return True

    def _without_extras(self, numbers: list[float], number: int) -> list[float]:
        if self.header.ports > 1 or self.header.version2:
            return numbers
        if not self.first_width:
            self.first_width = len(numbers)
            if len(numbers) > 3:
                extra = f"{len(numbers)} columns in a one-port file; only the first three are read"
                warn_at(self.path, number, "data-left-out", extra)
        if len(numbers) != self.first_width:
            cause = f"{len(numbers)} numbers, but the first point has {self.first_width}"
            raise error_at(self.path, number, cause)
        return numbers[:3]

    def _wrong_count(self, count: int, hint: str = "") -> InputError:
        return error_at(
            self.path,
            self.starts[-1],
            f"{count} numbers, but a point of a {self.header.ports}-port file has"
            f" {self.header.columns}{hint}",
        )

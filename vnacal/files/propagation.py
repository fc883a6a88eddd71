"""A line's propagation constant against frequency, as a CSV table that survives a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files.atomic import write_text
from vnacal.files.limits import MAX_POINTS
from vnacal.files.text import FilePath, error_at, read_text
from vnacal.units import plain_digits

FORMAT = 1
MAX_BYTES = 100 * 2**20
SPEED_OF_LIGHT = 299_792_458.0

# In GHz, because a spreadsheet shows 45000000000 as 4.5E+10 and saves only what it shows.
_COLUMNS = ("frequency_ghz", "alpha_np_per_m", "beta_rad_per_m")
_TITLE = "vnacal propagation table format"
_MAX_HEADER_LINES = 100
_MAX_LINE_LENGTH = 10_000
_NUMBER = re.compile(r"([+-]?)([.,]?[0-9][0-9.,]*)([eE][+-]?[0-9]+)?")


def write_propagation(path: FilePath, f: Real, gamma_per_m: Complex) -> None:
    """Writes gamma = alpha + j beta, in the form that a kit's line can name."""
    f, gamma = np.asarray(f, dtype=float), np.asarray(gamma_per_m, dtype=complex)
    if f.ndim != 1 or f.shape != gamma.shape or not np.isfinite([f, gamma]).all():
        raise InputError(f"cannot write {path}: each frequency needs one finite value")
    rows = np.column_stack([f / 1e9, gamma.real, gamma.imag]).tolist()
    lines = [f"# {_TITLE} {FORMAT}", ",".join(_COLUMNS), *(",".join(map(repr, r)) for r in rows)]
    write_text(path, "\n".join(lines) + "\n")


def read_propagation(path: FilePath) -> tuple[Real, Complex]:
    """Frequencies in Hz, rising, and gamma per metre."""
    path = Path(path)
    text = read_text(path, max_bytes=MAX_BYTES)
    if text.count("\n") > MAX_POINTS + _MAX_HEADER_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_POINTS:,} rows")
    rows = list(_rows(path, text.split("\n")))
    if not rows:
        raise InputError(f"{path}: the table has no rows")
    # Only beside decimal points can a comma be a thousands separator.
    decimal_comma = not any("." in cell for _, cells in rows for cell in cells)
    table = np.array(
        [[_number(path, line, cell, decimal_comma) for cell in cells] for line, cells in rows]
    )
    order = np.argsort(table[:, 0], kind="stable")
    ghz, alpha, beta = table[order].T
    faulty = (np.diff(ghz, prepend=-1.0) == 0) | (ghz < 0) | (ghz > 1e4)
    if faulty.any():
        first = int(np.argmax(faulty))
        cause = f"the frequency {ghz[first]:g} GHz is repeated or out of range"
        raise error_at(path, rows[order[first]][0], cause)
    if not text.endswith("\n") and len(table) > 1 and _is_cut_short(*table[-2:]):
        raise error_at(path, rows[-1][0], "the file ends in the middle of a number")
    _check_speed(path, ghz, beta)
    return ghz * 1e9, alpha + 1j * beta


def _rows(path: Path, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number, and its cells in the order of _COLUMNS."""
    start, delimiter, header = _header(path, lines)
    places = [header.index(column) for column in _COLUMNS]
    for number, line in enumerate(lines[start:], start + 1):
        cells = _cells(path, number, line, delimiter)
        if not any(cells) or cells[0].startswith("# "):
            continue
        if len(cells) <= max(places) or any(cells[len(header) :]):
            raise error_at(path, number, f"{len(cells)} cells under {len(header)} column names")
        yield number, [cells[place] for place in places]


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:_MAX_HEADER_LINES], 1):
        version = re.search(rf"{_TITLE}\W*([0-9]{{1,9}})", line, re.IGNORECASE)
        if version and int(version[1]) > FORMAT:
            raise InputError(f"{path} is in format {version[1]}, which needs a newer vnacal")
        for delimiter in ",;\t|":
            cells = _cells(path, number, line, delimiter)
            names = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if all(names.count(column) == 1 for column in _COLUMNS):
                while not names[-1]:
                    names.pop()
                return number, delimiter, names
    raise InputError(
        f"{path} is not a propagation table: it needs a heading line that names, once each, the "
        "columns " + ", ".join(_COLUMNS)
    )


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    if len(line) > _MAX_LINE_LENGTH:
        raise error_at(path, number, f"longer than {_MAX_LINE_LENGTH:,} characters")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise error_at(path, number, str(error)) from None
    return [cell.strip() for cell in cells]


def _number(path: Path, line: int, cell: str, decimal_comma: bool) -> float:
    with suppress(ValueError):
        if "_" not in cell and math.isfinite(value := float(cell)):
            return value
    match = _NUMBER.fullmatch(cell.replace("\u2212", "-"))
    try:
        if match:
            digits = plain_digits(match[2].replace(",", ".", 1 if decimal_comma else 0))
            if math.isfinite(value := float(match[1] + digits + (match[3] or ""))):
                return value
    except InputError as error:
        raise error_at(path, line, str(error)) from None
    raise error_at(path, line, f"'{cell[:40]}' is not a number")


def _is_cut_short(before: Real, last: Real) -> bool:
    """Beta is nearly proportional to frequency; a lost digit makes it ten times too small."""
    return float(last[2]) * float(before[0]) < 0.2 * float(before[2]) * float(last[0])


def _check_speed(path: Path, ghz: Real, beta: Real) -> None:
    moving = ghz > 1e-9
    if not moving.any():
        raise InputError(f"{path}: the table has no frequency above 0 Hz")
    with np.errstate(all="ignore"):
        index = float(np.median(beta[moving] / ghz[moving])) * SPEED_OF_LIGHT / (2e9 * math.pi)
    if not 0.1 <= index <= 100:
        raise InputError(
            f"{path}: beta is {index:.3g} times that of free space, which no line has; "
            "the columns must be in GHz, Np/m and rad/m"
        )

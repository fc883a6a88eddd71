"""What the text formats share: lines, rows of numbers, comments and the frequency axis."""

import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import skrf
from numpy.typing import ArrayLike, NDArray
from pydantic_core import to_json

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files.limits import MAX_LINE_LENGTH, MAX_POINTS, MAX_PORTS, MAX_VALUES
from vnacal.files.text import FilePath, error_at, quoted
from vnacal.findings import Finding, warn

LineNumbers = Sequence[int] | NDArray[np.intp]

_HIGHEST_HZ = 1e15
_ROWS_AT_ONCE = 20_000
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def check_limit(count: int, most: int, what: str, path: FilePath) -> None:
    if count > most:
        raise InputError(f"{path} has more {what} than the limit of {most:,}")


def lines_of(text: str, path: FilePath, most: int) -> Iterator[str]:
    """Like str.split, but within the limits and a piece at a time."""
    check_limit(text.count("\n"), most, "lines", path)
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            number = text.count("\n", 0, start) + 1
            raise error_at(path, number, f"longer than the limit of {MAX_LINE_LENGTH:,} characters")
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def check_size(points: int, ports: int, path: FilePath) -> None:
    check_limit(ports, MAX_PORTS, "ports", path)
    check_limit(points, min(MAX_POINTS, MAX_VALUES // ports**2), "points", path)


def to_number(cell: str) -> float | None:
    """None if the cell is no number. Python's own spellings, such as 1_000, are none."""
    cell = _FORTRAN_EXPONENT.sub("e", cell.replace("\u2212", "-"))
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        return None


def to_numbers(cells: Sequence[str], path: FilePath, line: int) -> list[float]:
    try:
        if "_" not in "".join(cells):
            return list(map(float, cells))
    except ValueError:
        pass
    numbers = []
    for cell in cells:
        if (number := to_number(cell)) is None:
            raise error_at(path, line, f"{quoted(cell)} is not a number")
        numbers.append(number)
    return numbers


def to_complex(pairs: Real, form: str, path: FilePath, lines: LineNumbers) -> Complex:
    """(N, 2k) numbers in the form "ri", "ma" or "db" as (N, k) values."""
    first, second = pairs[:, 0::2], pairs[:, 1::2]
    if form == "ri":
        values = np.ascontiguousarray(pairs).view(complex)
    else:
        if form == "ma" and (first < 0).any():
            row = int((first < 0).any(axis=1).argmax())
            cause = "a negative magnitude, so the data are not magnitude and angle as declared"
            raise error_at(path, lines[row], cause)
        with np.errstate(all="ignore"):  # -inf dB is how some programs write zero
            size = 10 ** (first / 20) if form == "db" else first
            values = size * np.exp(1j * np.deg2rad(second))
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).all(axis=1).argmin())
        raise error_at(path, lines[row], "a value is NaN or infinite")
    return values


def in_hertz(f: Real, unit_hz: float) -> Real:
    """4.1 GHz is to be the same number as 4100000000 Hz."""
    if unit_hz == 1:
        return f.copy()
    with np.errstate(all="ignore"):
        f = f * unit_hz
        return np.where(np.isclose(f, np.rint(f), rtol=4e-16, atol=0), np.rint(f), f)


def rising_order(f: Real, path: FilePath, lines: LineNumbers) -> slice:
    """Checks a frequency axis, and gives the slice that turns a downward sweep round."""
    possible = (f >= 0) & (f < _HIGHEST_HZ)
    if not possible.all():
        row = int(possible.argmin())
        raise error_at(path, lines[row], f"{f[row]:g} Hz is not a possible frequency")
    steps = np.diff(f)
    if np.all(steps > 0):
        return slice(None)
    if np.all(steps < 0):
        return slice(None, None, -1)
    if (steps < 0).any():
        row = int((steps < 0).argmax()) + 1
        raise error_at(
            path,
            lines[row],
            f"the frequency falls from {f[row - 1]:.12g} Hz to {f[row]:.12g} Hz."
            " If the file holds several sweeps, save each on its own",
        )
    row = int((steps == 0).argmax()) + 1
    warn_at(
        path,
        lines[row],
        "frequency-repeated",
        f"{f[row]:.12g} Hz is repeated; every reading is kept",
    )
    return slice(None)


def warn_at(path: FilePath, line: int, code: str, text: str) -> None:
    warn(
        Finding(code, f"{path}, line {line}: {text}", values={"file": str(path), "line": int(line)})
    )


def make_network(f: Real, s: Complex, z0: ArrayLike, comments: Sequence[str]) -> skrf.Network:
    """`z0` is one value, one for each port, or one for each point and port."""
    with warnings.catch_warnings():
        # Repeated frequencies have had a warning that names the line.
        warnings.simplefilter("ignore", skrf.frequency.InvalidFrequencyWarning)
        return skrf.Network(
            frequency=skrf.Frequency.from_f(f, unit="Hz"),
            s=s,
            z0=np.broadcast_to(z0, s.shape[:2]),
            comments="\n".join(comments),
        )


def comment_lines(comments: str | None) -> list[str]:
    """Split wherever any program might see a line end, and free of control characters."""
    lines = [_UNPRINTABLE.sub(" ", line).strip() for line in (comments or "").splitlines()]
    width = 1000
    return [line[at : at + width] for line in lines for at in range(0, len(line), width)]


def format_comments(comments: str) -> list[str]:
    return [f"! {line}" for line in comment_lines(comments)]


def encoded(lines: Sequence[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("utf-8", "replace")


def as_columns(f: Real, values: Complex) -> Real:
    """Frequency, then the real and imaginary part of each of the (N, k) values."""
    return np.column_stack([f, np.ascontiguousarray(values, dtype=complex).view(float)])


def format_rows(table: Real, separator: bytes) -> Iterator[bytes]:
    """Lines of numbers, each in the fewest digits that read back exactly."""
    # A compiled JSON writer does this several times faster than repr.
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = to_json(table[start : start + _ROWS_AT_ONCE].tolist())
        rows = rows[2:-2].replace(b"Infinity", b"inf")
        yield rows.replace(b"],[", b"\n").replace(b",", separator) + b"\n"

"""METAS VNA Tools' text format for S-parameters with their covariance at each frequency."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.engine.uncertainty.intervals import covariance_fault
from vnacal.errors import InputError
from vnacal.files import tables
from vnacal.files.limits import MAX_HEADER_LINES, MAX_POINTS
from vnacal.files.text import FilePath, error_at, quoted

EXTENSION = ".sdatcv"

_MOST_PORTS = 4
_MOST_NUMBERS = 16_000_000  # in the covariances together
_HEADING = re.compile(r"s\[(\d{1,3}),(\d{1,3})\](re|im)|cv\[(\d{1,3}),(\d{1,3})\]")

Line = tuple[int, list[str]]  # its number, and its fields


def format_sdatcv(network: skrf.Network, covariance: Real) -> Iterator[bytes]:
    ports, count = range(1, network.nports + 1), range(1, covariance.shape[1] + 1)
    parts = ("re", "im")
    header = [
        ["SDATCV"],
        ["Ports"],
        # Each number stands above its pair of columns.
        [field for port in ports for field in (str(port), "")],
        [f"Zr[{port}]{part}" for port in ports for part in parts],
        [repr(float(x)) for z0 in network.z0[0] for x in (z0.real, z0.imag)],
        [
            "Freq",
            *(f"S[{i},{j}]{part}" for j in ports for i in ports for part in parts),
            *(f"CV[{i},{j}]" for j in count for i in count),
        ],
    ]
    lines = ["\t".join(fields) for fields in header]
    # After the header, whose lines some readers count.
    lines += (f"% {line}" for line in tables.comment_lines(network.comments))
    yield tables.encoded(lines)
    points = len(network.f)
    values = tables.as_columns(network.f, network.s.swapaxes(1, 2).reshape(points, -1))
    columns = covariance.swapaxes(1, 2).reshape(points, -1)
    yield from tables.format_rows(np.hstack([values, columns]), b"\t")


def is_sdatcv_name(path: FilePath) -> bool:
    return Path(path).suffix.lower() == EXTENSION


def parse_sdatcv(text: str, path: FilePath) -> tuple[skrf.Network, Real]:
    """The values, and their (N, 2 P², 2 P²) covariance."""
    comments: list[str] = []
    lines = _lines(text, path, comments)
    ports, z0 = _header(lines, path)
    number, headings = _next(lines, path, "the column headings")
    values_at, covariance_at = _columns(headings, ports, path, number)
    rows: list[Real] = []
    numbers = []
    for number, fields in lines:
        if len(fields) != len(headings):
            raise error_at(path, number, f"{len(fields)} numbers under {len(headings)} headings")
        if len(rows) * len(values_at) ** 2 > _MOST_NUMBERS:
            raise InputError(f"{path} has more points than the limit of {len(rows) - 1:,}")
        rows.append(
            np.array(tables.to_numbers([x.replace(",", ".") for x in fields], path, number))
        )
        numbers.append(number)
    if not rows:
        raise InputError(f"{path} has no data after its header")
    table = np.array(rows)
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise error_at(path, numbers[finite.argmin()], "a value is NaN or infinite")
    order = tables.rising_order(table[:, 0], path, numbers)
    s = tables.to_complex(table[:, values_at], "ri", path, numbers).reshape(-1, ports, ports)
    covariance = np.where(covariance_at > 0, table[:, covariance_at], 0)
    if fault := covariance_fault(table[:, 0], covariance):
        raise error_at(path, numbers[fault[0]], fault[1])
    network = tables.make_network(table[order, 0], s.swapaxes(1, 2)[order], z0, comments)
    return network, (covariance + covariance.swapaxes(1, 2))[order] / 2


def _lines(text: str, path: FilePath, comments: list[str]) -> Iterator[Line]:
    for number, line in enumerate(tables.lines_of(text, path, MAX_POINTS + MAX_HEADER_LINES), 1):
        content, mark, comment = line.partition("%")
        if mark and not content.strip():
            comments.append(comment.strip())
        # A spreadsheet puts quotes round a heading, for its comma.
        elif fields := re.sub(r",\s+(?=\d+\])", ",", content.replace('"', "")).split():
            yield number, fields


def _next(lines: Iterator[Line], path: FilePath, what: str) -> Line:
    if (line := next(lines, None)) is None:
        raise InputError(f"{path} ends before {what}")
    return line


def _header(lines: Iterator[Line], path: FilePath) -> tuple[int, list[complex]]:
    for word in ("SDATCV", "Ports"):
        number, fields = _next(lines, path, f"the line '{word}'")
        if [field.lower() for field in fields] != [word.lower()]:
            raise error_at(path, number, f"expected '{word}', not {quoted(' '.join(fields))}")
    number, fields = _next(lines, path, "the port numbers")
    if not all(re.fullmatch(r"\d{1,3}s?", field, re.IGNORECASE) for field in fields):
        raise error_at(path, number, "expected the numbers of single-ended ports, such as 1 and 2")
    if (ports := len(fields)) > _MOST_PORTS:
        raise error_at(path, number, f"more ports than the limit of {_MOST_PORTS}")
    number, fields = _next(lines, path, "the reference impedances")
    if not fields[0].lower().startswith("zr["):
        raise error_at(path, number, "expected the headings Zr[1]re, Zr[1]im and so on")
    number, fields = _next(lines, path, "the reference impedances")
    z0 = tables.to_numbers([field.replace(",", ".") for field in fields], path, number)
    if len(z0) != 2 * ports or not np.isfinite(z0).all() or min(z0[::2]) <= 0:
        raise error_at(path, number, "expected each port's impedance, as two numbers in ohm")
    if any(z0[1::2]):
        cause = "the reference impedance is complex; the values are taken to be for power waves"
        tables.warn_at(path, number, "format-assumed", cause)
    return ports, [complex(*z0[k : k + 2]) for k in range(0, len(z0), 2)]


def _columns(
    headings: list[str], ports: int, path: FilePath, line: int
) -> tuple[list[int], np.ndarray[tuple[int, ...], np.dtype[np.intp]]]:
    """The column of each real value and of each covariance; 0 for one that is left out.

    The format allows a part of the matrix: the rest follows by symmetry, or is zero.
    """
    count = 2 * ports**2
    values, covariance = np.zeros(count, dtype=np.intp), np.zeros((count, count), dtype=np.intp)
    if headings[0].lower() != "freq":
        raise error_at(path, line, f"the first heading must be Freq, not {quoted(headings[0])}")
    for column, heading in enumerate(headings[1:], 1):
        found = _HEADING.fullmatch(heading.lower())
        i, j = (int(n) - 1 for n in found.groups() if n and n.isdigit()) if found else (-1, -1)
        if not found or min(i, j) < 0 or max(i, j) >= (ports if found[3] else count):
            raise error_at(path, line, f"{quoted(heading)} is not a heading of a {ports}-port")
        place = (
            values[2 * (j * ports + i) + (found[3] == "im") :] if found[3] else covariance[i, j:]
        )
        if place[0]:
            raise error_at(path, line, f"the heading {quoted(heading)} is there twice")
        place[0] = column
    if not values.all():
        raise error_at(path, line, f"a {ports}-port needs {count} columns of S, re and im")
    if not covariance.diagonal().all():
        k = int(covariance.diagonal().argmin()) + 1
        raise error_at(path, line, f"the variance CV[{k},{k}] is missing")
    return values.tolist(), np.where(covariance > 0, covariance, covariance.T)

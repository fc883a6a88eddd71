"""Reads traces from CSV: a Keysight PNA's, with a block for each channel, and vnacal's own."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from numpy.typing import NDArray

from vnacal.errors import InputError
from vnacal.files import columns, tables
from vnacal.files.blocks import Block, Blocks
from vnacal.files.impedance import LABEL_COLUMNS
from vnacal.files.limits import MAX_HEADER_LINES
from vnacal.files.record import amended
from vnacal.files.rows import BlockReader, check_last_number
from vnacal.files.text import FilePath, error_at, quoted
from vnacal.files.touchstone_header import UNITS_HZ

_BEGIN = re.compile(r"BEGIN(?:[\s,;]+CH(\d{1,6})_DATA)?", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq(?:uency)?(?:[ _(\[]*([kmgt]?hz)[)\]]?)?", re.IGNORECASE)
# The name that a PNA gives a trace may hold a comma: "A,1"(REAL).
_SAVED = re.compile(r"(.+?)\s*(?:\((real|imag|db|mag|deg)\)|[_ -](re|im))", re.IGNORECASE)
_DISPLAYED = re.compile(r"(.+?) (log mag|lin mag|phase|real|imag)\w* ?\(.*\)", re.IGNORECASE)
_PARTS = {"real": "re", "imag": "im", "log mag": "db", "lin mag": "mag", "phase": "deg"}
_FORMS = {("re", "im"): "ri", ("db", "deg"): "db", ("mag", "deg"): "ma"}
_UNITS = {"db": "db", "deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg"}
_UNITS |= {"rad": "rad", "radian": "rad", "radians": "rad", "re": "re", "im": "im"}
_UNITS |= {"real": "re", "imag": "im", "mag": "mag", **{unit: unit for unit in UNITS_HZ}}
_UNITS |= {"grad": "deg", "imaginary": "im", "magnitude": "mag"}  # Grad is German
_UNSCALED = {"", "1", "-", "u", "lin", "linear", "none", "unitless", "ratio", "v/v", "ohm", "ω"}
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' \xa0\u202f\u2019])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_NUMBER = re.compile(r"(?!1$)[-+.,]*\d.*|nan", re.IGNORECASE)  # but 1 is the unit of a ratio
_OTHER_MARK = {",": ".", ".": ","}
_ENTRY = re.compile(r"S(?:([1-9])([1-9])|([1-9]\d?)_([1-9]\d?))", re.IGNORECASE)


def parse_csv(text: str, path: FilePath) -> Blocks:
    reader = BlockReader(text, path)
    comments: list[str] = []
    blocks: list[Block] = []
    channel: tuple[int, float] | None = None  # the line of its BEGIN, and its number
    for number, line in reader.lines:
        if begin := _BEGIN.fullmatch(line):
            channel = number, float(begin[1] or len(blocks) + 1)
        elif (channel or not blocks) and (separator := _separator(line)):
            block = _read_block(reader, line, separator, number, ends=channel is not None)
            blocks.append(replace(block, variables={"channel": channel[1]} if channel else {}))
            if channel is None and not text.endswith("\n"):
                last = reader.table(number)
                check_last_number(text.split("\n"), last, reader.starts, path)
            channel = None
        elif line[0] in "!#" or not (channel or blocks):
            comments.append(line.lstrip("!#").strip())
            if len(comments) > MAX_HEADER_LINES:
                break
        else:
            cause = f"{quoted(line)} stands where headings with Freq(Hz) are expected"
            raise error_at(path, number, f"{cause}; only sweeps over frequency are read")
    if channel:
        raise error_at(path, channel[0], "BEGIN has no END; the file is cut short")
    if not blocks or len(comments) > MAX_HEADER_LINES:
        raise InputError(
            f"{path} has no headings with frequency_hz, as vnacal writes them, or with"
            f" Freq(Hz), as a PNA does, within the limit of {MAX_HEADER_LINES:,} lines"
        )
    if len(blocks) == 1:
        blocks = [replace(blocks[0], variables={})]
    about = "\n".join(line for line in comments if not line.upper().startswith("CSV A."))
    spelled = {re.sub(r"\W", "_", name.lower()): name for name in blocks[0].columns}
    for label, heading in LABEL_COLUMNS.items():
        if heading in spelled:
            about = amended(about, z0_label=label)
            del blocks[0].columns[spelled[heading]]
    return Blocks(tuple(blocks), about, str(path))


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell of enormous length, which is refused as no number
        cells = [line]
    return [cell.strip() for cell in cells]


def _separator(line: str) -> str | None:
    """None unless this is the line of headings."""
    for separator in ",;\t" if line[0] not in "!#" else "":
        cells = _cells(line, separator)
        if len(cells) > 1 and any(map(_FREQUENCY.fullmatch, cells)):
            return separator
    return None


def _data_lines(reader: BlockReader, start: int, ends: bool) -> Iterator[tuple[int, str]]:
    for number, line in reader.lines:
        if ends and line.upper() == "END":
            return
        if line[0] != "!" and not line.startswith("# "):
            yield number, line
    if ends:
        raise error_at(reader.path, start, "BEGIN has no END; the file is cut short")


def _read_block(reader: BlockReader, line: str, separator: str, start: int, *, ends: bool) -> Block:
    headings = _cells(line, separator)
    lines = _data_lines(reader, start, ends)
    if first_line := next(lines, None):
        cells = _cells(first_line[1], separator)
        if any(map(_NUMBER.fullmatch, cells)) or set(cells) <= {"1", ""}:
            lines = chain([first_line], lines)
        else:
            units = dict(enumerate(cells))
            headings = [
                _with_unit(heading, units.get(at, ""), reader, first_line[0])
                for at, heading in enumerate(headings)
            ]
    reader.begin(len(headings))
    axes = filter(None, map(_FREQUENCY.fullmatch, headings))
    if (axis := next((each for each in axes if each[1]), None)) is None:
        cause = "the frequency has no unit; head its column frequency_hz or Freq(GHz), for example"
        raise error_at(reader.path, start, cause)
    f_at, unit_hz = headings.index(axis[0]), UNITS_HZ[axis[1].lower()]
    traces = _traces(headings, axis[0], reader, start)
    notes: list[int] | None = None  # columns that are empty, of someone's text, or of no bound
    for number, row in lines:
        cells = _cells(row, separator)
        if f_at < len(cells) and (grouped := _GROUPED.fullmatch(cells[f_at])):
            values = "".join(cells[at] for _, form, x in traces if form for at in x if cells[at:])
            cells[f_at] = _ungrouped(grouped, values, unit_hz, reader, number)
        if notes is None:
            top = dict(enumerate(cell.replace(",", ".") for cell in cells))
            paired = (at for _, form, places in traces if form for at in places)
            if empty := [headings[at] for at in paired if not top.get(at)]:
                raise error_at(reader.path, number, f"there is no value under {quoted(empty[0])}")
            unpaired = (places[0] for _, form, places in traces if not form)
            notes = [at for at in unpaired if tables.to_number(top.get(at, "")) in (None, math.inf)]
            traces = [trace for trace in traces if trace[2][0] not in notes]
            notes = sorted(notes + [at for at, heading in enumerate(headings) if not heading])
        for at in notes:
            if at <= len(cells):  # an empty last cell is not there at all
                cells[at : at + 1] = ["0"]
        reader.add(";".join(cells), number)
    table = reader.table(start)
    named: list[tuple[str, NDArray[Any]]] = [("freq", tables.in_hertz(table[:, f_at], unit_hz))]
    for name, form, places in traces:
        first, second = table[:, places[0]], table[:, places[-1]]
        named.append((name, columns.as_complex(first, second, form, reader) if form else first))
    block = columns.assembled(Block({}, {}), named, reader)
    if {"z0_ohm", "s11_u"} <= block.columns.keys():  # vnacal's table of intervals
        z0 = block.columns.pop("z0_ohm")
        if not (z0[0].real > 0 and (z0 == z0[0].real).all()):
            raise error_at(reader.path, start, "z0_ohm must be one positive number in every row")
        block = replace(block, z0=float(z0[0].real))
    if len(block.arrays) == 1 and block.columns[lone := block.arrays[0]].ndim == 1:
        # A single ratio, such as a switch term, is kept as a one-port.
        tables.warn_at(
            reader.path,
            start,
            "ports-renumbered",
            f"the only trace, {quoted(lone)}, is read as a one-port",
        )
        others = {name: values for name, values in block.columns.items() if name != lone}
        block = replace(block, columns=others | {"S": block.columns[lone][:, None, None]})
    return block


def _with_unit(heading: str, cell: str, reader: BlockReader, line: int) -> str:
    """A row of units may complete a heading, but not contradict it."""
    axis = _FREQUENCY.fullmatch(heading)
    stated = (axis[1] or "").lower() if axis else _name_and_part(heading)[1]
    word = cell.strip("()[] ").lower()
    unit = _UNITS.get(word)
    if (axis or stated) and not (unit or word in _UNSCALED):
        cause = f"{quoted(cell)} is neither a number nor a known unit for {quoted(heading)}"
        raise error_at(reader.path, line, cause)
    if not (unit and heading) or unit == stated:
        return heading
    if stated:
        raise error_at(reader.path, line, f"the unit {unit} contradicts {quoted(heading)}")
    return f"{heading}_{unit}" if unit in ("re", "im") else f"{heading}({unit})"


def _ungrouped(
    number: re.Match[str], others: str, unit_hz: float, reader: BlockReader, line: int
) -> str:
    """A frequency without its thousands' marks. `others` are the values beside it."""
    text, mark = number[0], number[1]
    if mark in _OTHER_MARK and not (number[2] or number[3]):  # 1,500 may be one and a half
        marks = reader.splitter.decimal_marks | (set(others) & set(_OTHER_MARK))
        if not marks and mark == ",":
            cause = f"{quoted(text)} may have a decimal comma or grouped thousands; save it plainly"
            raise error_at(reader.path, line, cause)
        if marks != {_OTHER_MARK[mark]} or unit_hz >= UNITS_HZ["ghz"]:
            return text
    if mark in _OTHER_MARK:
        reader.splitter.decimal_marks.add(_OTHER_MARK[mark])
    return text.replace(mark, "")


def _name_and_part(heading: str) -> tuple[str, str]:
    match = _DISPLAYED.fullmatch(heading) or _SAVED.fullmatch(heading)
    name, part = filter(None, match.groups()) if match else (heading, "")
    return name, _PARTS.get(part.lower(), part.lower())


def _traces(
    headings: list[str], axis: str, reader: BlockReader, line: int
) -> list[tuple[str, str | None, list[int]]]:
    """The name, form and columns of each trace. What is no half of a pair has no form."""
    halves: dict[str, dict[str, int]] = {}
    for place, heading in enumerate(headings):
        if heading == axis or not heading:
            continue
        name, part = _name_and_part(heading)
        if halves.setdefault(_array_name(name), {}).setdefault(part, place) != place:
            raise error_at(reader.path, line, f"two columns are named {quoted(heading)}")
    traces: list[tuple[str, str | None, list[int]]] = []
    for name, places in halves.items():
        if pair := next((pair for pair in _FORMS if set(pair) <= set(places)), None):
            traces.append((name, _FORMS[pair], [places[part] for part in pair]))
        else:
            traces += [(headings[place], None, [place]) for place in places.values()]
    if not any(form for _, form, _ in traces):
        raise error_at(
            reader.path,
            line,
            f"no trace has both of its parts ({quoted(', '.join(headings))}), so the phase is not"
            " known. Save the data as real and imaginary, or as dB and degrees",
        )
    return traces


def _array_name(trace: str) -> str:
    if entry := _ENTRY.fullmatch(trace):
        return "S[{},{}]".format(*filter(None, entry.groups()))
    return re.sub(r"(?i)^z0_port(\d+)$", r"PortZ[\1]", trace)

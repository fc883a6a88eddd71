"""Reads and writes MDIF: ACDATA blocks as AWR and scikit-rf save them, and ADS's general blocks.

scikit-rf's reader keeps S alone, and takes every other column for half of a complex pair.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnacal.errors import InputError
from vnacal.files import columns, mdm_header, tables
from vnacal.files.blocks import Block, Blocks, Variables, kind_by_name
from vnacal.files.noise import COLUMNS, Noise, format_noise, parse_noise
from vnacal.files.record import amended, record_of
from vnacal.files.rows import BlockReader
from vnacal.files.text import FilePath, error_at, quoted
from vnacal.files.touchstone_header import (
    BARE_R,
    UNITS_HZ,
    OptionLine,
    option_line,
    resembles_options,
)

_VARIABLE = re.compile(r'VAR\s+([^=(]+?)\s*(?:\((\w+)\))?\s*=\s*("[^"]*"|[^!]*).*', re.IGNORECASE)
_COMMENT = re.compile(r"!|REM\b", re.IGNORECASE)
_HEADING = re.compile(r"(.+?)(?:\((\w+)\))?")
_FREQUENCY = re.compile(r"f|freq|frequency", re.IGNORECASE)
_FREQUENCY_UNITS = {f"freq({unit})": unit for unit in UNITS_HZ}
_HALF = re.compile(r"n(\d)(\d)([xy])|n(\d+)_(\d+)([xy])", re.IGNORECASE)  # of a pair: n21x
_SHORT_ENTRY = re.compile(r"S([1-9])([1-9])", re.IGNORECASE)
_ADS_OPTIONS = re.compile(r"#\s*AC\s*\((.*?)(?:\bFC\s+1(?:\.0*)?\s+0(?:\.0*)?\s*)?\)", re.I)
_NOISE_HEADINGS = ["f", "nfmin", "n11x", "n11y", "rn"]
_TOUCHSTONE_ORDER = {3: ["11"], 9: ["11", "21", "12", "22"]}  # by the numbers in a row


def parse_mdif(text: str, path: FilePath) -> Blocks:
    reader = BlockReader(text, path)
    blocks: list[Block] = []
    about: list[str] = []
    comments, variables = about, Variables()
    for number, line in reader.lines:
        word, *rest = line.split(maxsplit=1)
        if word.upper() == "BEGIN":
            # A block without variables, as of noise, stands under those of the one before.
            variables = variables or (blocks[-1].variables if blocks else {})
            name = "".join(rest).partition("!")[0].strip() or "ACDATA"
            block = Block(variables, {}, name=name, comments=tuple(comments if blocks else ()))
            owner = blocks[-1] if blocks and _takes_noise(blocks[-1], block) else None
            block = _read_block(reader, block, number, owner)
            if owner and not (block.columns or block.text):
                blocks.pop()
                block = replace(owner, noise=block.noise, comments=owner.comments + block.comments)
            blocks.append(block)
            comments, variables = [], {}
        elif variable := _VARIABLE.fullmatch(line):
            variables |= _variable(variable)
        elif (mark := _COMMENT.match(line)) or not (blocks or word.upper() == "VAR"):
            comments.append(line[mark.end() if mark else 0 :].strip())
        else:
            raise error_at(path, number, f"{quoted(line)} is neither VAR name = value nor BEGIN")
    if variables or not blocks:
        raise InputError(f"{path} ends where an MDIF block should BEGIN; it may be cut short")
    header = "\n".join(about + comments)
    return Blocks(tuple(blocks), header, str(path), kinds=dict(record_of(header).kinds))


def _takes_noise(earlier: Block, block: Block) -> bool:
    """Noise that belongs to no two-port's sweep is carried along as text."""
    is_sweep = earlier.frequency in earlier.columns and earlier.noise is None
    is_two_port = np.shape(earlier.columns.get("S", ()))[1:] == (2, 2)
    is_noise = block.name.upper() == "NDATA"
    return is_noise and is_sweep and is_two_port and earlier.variables == block.variables


def _variable(match: re.Match[str]) -> Variables:
    name, kind, text = match.groups("")
    value = columns.variable_value(text)
    if kind.lower() in ("2", "string") and not isinstance(value, str):
        value = text.strip()
    elif kind.lower() in ("0", "int", "integer") and isinstance(value, float) and value % 1 == 0:
        value = int(value)
    return {name: value}


def _block_lines(reader: BlockReader, start: int) -> Iterator[tuple[int, str]]:
    for number, line in reader.lines:
        word = line[:6].upper().split()[0]
        if word == "END":
            return
        if word == "BEGIN":
            break
        yield number, line
    raise error_at(reader.path, start, "BEGIN has no END; the file may be cut short")


def _read_block(reader: BlockReader, block: Block, start: int, owner: Block | None) -> Block:
    lines = _block_lines(reader, start)
    variables, comments = dict(block.variables), list(block.comments)
    headings: list[str] = []
    marked: list[tuple[int, str]] = []  # the lines that begin with #
    seen, first_row = [], []
    for number, line in lines:
        seen.append(line)
        if mark := _COMMENT.match(line):
            comments.append(line[mark.end() :].strip())
        elif line[0] == "#":
            marked.append((number, line))
        elif variable := _VARIABLE.fullmatch(line):
            variables |= _variable(variable)
        elif line[0] == "%" or (headings and line[0].isalpha() and line[:3].lower() != "nan"):
            headings += line.partition("!")[0].removeprefix("%").rstrip("\\").split()
        else:
            first_row = [(number, line)]
            break
    if block.name.upper() == "ACDATA" and first_row and not headings:
        entries = _TOUCHSTONE_ORDER.get(len(first_row[0][1].partition("!")[0].split()))
        if entries is None:
            raise error_at(reader.path, start, "this block has no % line to name its columns")
        headings = ["F", *(f"n{entry}{half}" for entry in entries for half in "xy")]
    names = ["f" if _FREQUENCY.fullmatch(x) else x.lower() for x in headings]
    if owner and marked and first_row and names in ([], _NOISE_HEADINGS):
        options = _options(marked, ["n11x"], reader, start)
        noise = _read_noise(reader, chain(first_row, lines), options, start)
        return replace(block, noise=noise, comments=tuple(comments))
    if not _holds_arrays(block.name, headings):
        return replace(block, text=(*seen, *(line for _, line in lines)) or ("",))
    options = _options(marked, headings, reader, start)
    layout = _layout(headings, reader, start)
    ends = list(accumulate(width for _, width in layout))
    reader.begin(ends[-1], set(ends))
    for number, line in chain(first_row, lines):
        if not _COMMENT.match(line):
            reader.add(line, number)
    # Column names would be wrong in a file of another form.
    kept = tuple(line for line in comments if not line.lower().startswith("freq "))
    block = replace(block, variables=variables, comments=kept, z0=options.z0[0])
    return _filled(block, layout, options, reader, start)


def _read_noise(
    reader: BlockReader, lines: Iterator[tuple[int, str]], options: OptionLine, start: int
) -> Noise | None:
    """The block's own option line gives the form and reference of Gamma_opt, and the unit of Rn."""
    reader.begin(COLUMNS)
    for number, line in lines:
        if not _COMMENT.match(line):
            reader.add(line, number)
    z0, unit_hz = options.z0[0], UNITS_HZ[options.unit or ""]
    return parse_noise(reader.table(start), unit_hz, options.form or "", z0, z0.real, reader.path)


def _holds_arrays(name: str, headings: list[str]) -> bool:
    """Other blocks, as of noise or compression, have columns that only look like a network's."""
    if name.upper() == "ACDATA":
        return True
    names = [heading.partition("(")[0].lower() for heading in headings]
    network = {"n11x", "s11"} & set(names) and "nfmin" not in names and name.upper() != "NDATA"
    return bool(network) or any(map(columns.ENTRY.fullmatch, names))


def _options(
    marked: list[tuple[int, str]], headings: list[str], reader: BlockReader, start: int
) -> OptionLine:
    for number, line in marked:
        inner = _ADS_OPTIONS.fullmatch(line)
        options = option_line(f"# {inner[1]}" if inner else line)
        if options is None and not (inner or resembles_options(line)):
            continue
        if options is None or options.parameter != "s" or len(options.z0) > 1:
            cause = f"{quoted(line)} is not an option line of S-parameters, such as # GHz S RI R 50"
            raise error_at(reader.path, number, cause)
        if options.bare_r:
            tables.warn_at(reader.path, number, "format-assumed", BARE_R)
        if not (options.unit and options.form):
            tables.warn_at(
                reader.path,
                number,
                "format-assumed",
                "the option line lacks the frequency unit or the format; the defaults are GHz and "
                "MA",
            )
        return replace(options, unit=options.unit or "ghz", form=options.form or "ma")
    if any(_HALF.fullmatch(name) or _SHORT_ENTRY.fullmatch(name) for name in headings):
        cause = "this block does not state its units. Add an option line, such as # GHz S RI R 50"
        raise error_at(reader.path, start, cause)
    return OptionLine("hz", "s", "ri")


def _layout(headings: list[str], reader: BlockReader, start: int) -> list[tuple[str, int]]:
    """Each column's name, and how many numbers it takes."""
    layout = []
    remaining = iter(headings)
    for heading in remaining:
        match = _HEADING.fullmatch(heading)
        assert match
        name, kind = match[1], (match[2] or "").lower()
        if half := _HALF.fullmatch(name):
            row, column, part = filter(None, half.groups())
            if part.lower() != "x" or next(remaining, "").lower() != f"{name[:-1].lower()}y":
                raise error_at(
                    reader.path,
                    start,
                    f"{quoted(name)} is only half of a pair: a complex value needs an x column and "
                    "then a y column",
                )
            layout.append((f"S[{row},{column}]", 2))
        elif kind in ("", "3", "complex") and (entry := _SHORT_ENTRY.fullmatch(name)):
            layout.append((f"S[{entry[1]},{entry[2]}]", 2))
        elif kind in UNITS_HZ:
            layout.append((f"freq({kind})", 1))
        else:
            paired = kind in ("3", "complex") or (not kind and columns.ENTRY.fullmatch(name))
            layout.append((name, 2 if paired else 1))
    if not layout:
        raise error_at(reader.path, start, "this block holds no numbers")
    return layout


def _filled(
    block: Block,
    layout: list[tuple[str, int]],
    options: OptionLine,
    reader: BlockReader,
    start: int,
) -> Block:
    parts = iter(reader.table(start).T)
    named: list[tuple[str, NDArray[Any]]] = []
    for name, width in layout:
        unit = _FREQUENCY_UNITS.get(name)
        values: NDArray[Any] = next(parts)
        if width == 2:
            values = columns.as_complex(values, next(parts), options.form or "ri", reader)
            if "[" not in name and not values.imag.any():  # see _general_columns
                values = values.real
        elif (unit or _FREQUENCY.fullmatch(name)) and "freq" not in dict(named):
            name, values = "freq", tables.in_hertz(values, UNITS_HZ[unit or options.unit or ""])
        named.append((name, values))
    if "freq" not in dict(named):
        stated = next(filter(_FREQUENCY.fullmatch, block.variables), "freq")
        block = replace(block, frequency=stated)
    return columns.assembled(block, named, reader)


def format_mdif(content: Blocks) -> Iterator[bytes]:
    comments = content.comments
    if kinds := [(x, kind) for x, kind in content.kinds.items() if kind != kind_by_name(x)]:
        comments = amended(comments, kinds=tuple((columns.safe_name(x), kind) for x, kind in kinds))
    about = [comments, *mdm_header.values(content.mdm_header)]
    yield tables.encoded(tables.format_comments("\n".join(about)))
    previous = None
    for block in content.blocks:
        plain = bool(block.text) or _is_plain(block)
        shares = previous and previous.name != block.name and previous.variables == block.variables
        lines = [] if shares and block.text else list(_variable_lines(block, typed=not plain))
        lines += [f"BEGIN {columns.safe_name(block.name)}"]
        yield tables.encoded([*lines, *tables.format_comments("\n".join(block.comments))])
        if block.text:
            yield tables.encoded(block.text)
        else:
            headings, table = _plain_columns(block) if plain else _general_columns(block)
            z0 = block.one_z0()
            if z0 is not None and (plain or z0 != 50):
                yield tables.encoded([f"# Hz S RI R {columns.format_value(z0 or 50)}"])
            yield tables.encoded(["% " + " ".join(headings)])
            yield from columns.format_table(table)
        yield b"END\n\n"
        if block.noise:
            z0 = float(np.ravel(block.z0)[0].real)
            options = f"# Hz S MA R {columns.format_value(z0)}"
            yield tables.encoded(["BEGIN NDATA", options, "% F nfmin n11x n11y rn"])
            yield from format_noise(block.noise, z0, z0)
            yield b"END\n\n"
        previous = block


def _is_plain(block: Block) -> bool:
    """Whether the block fits ACDATA's own layout, which the most programs read."""
    only_s = list(block.columns) == [block.frequency, "S"] and block.columns["S"].ndim == 3
    fits = only_s and block.columns["S"].shape[1] <= 9 and block.one_z0() is not None
    return fits and block.name.upper() == "ACDATA"


def _variable_lines(block: Block, *, typed: bool) -> Iterator[str]:
    for name, value in block.variables.items():
        kind = {str: "(string)", int: "(int)", columns.Amount: ""}.get(type(value), "(real)")
        label = "freq" if name == block.frequency else columns.safe_name(name)
        yield f"VAR {label}{kind if typed else ''} = {columns.format_value(value)}"


def _plain_columns(block: Block) -> tuple[list[str], list[NDArray[Any]]]:
    s = block.columns["S"]
    places = [(j, i) if s.shape[1] == 2 else (i, j) for i, j in np.ndindex(s.shape[1:])]
    headings = [f"n{i + 1}{j + 1}{half}" for i, j in places for half in "xy"]
    return ["F", *headings], [block.columns[block.frequency], *(s[:, i, j] for i, j in places)]


def _general_columns(block: Block) -> tuple[list[str], list[NDArray[Any]]]:
    first, *rest = columns.flattened(
        {"freq" if name == block.frequency else name: v for name, v in block.columns.items()}
    )
    if block.one_z0() != 50:
        ports = max((v.shape[1] for v in block.columns.values() if v.ndim == 3), default=1)
        z0 = np.asarray(block.z0, dtype=complex)
        z0 = z0 if z0.ndim else np.full((block.rows, ports), z0)
        rest += [(f"PortZ[{port}]", values) for port, values in enumerate(z0.T, 1)]
    # scikit-rf reads every column as a pair. So real ones go last, and an odd one as complex.
    reals = [column for column in rest if not np.iscomplexobj(column[1])]
    if len(reals) % 2:
        reals[-1] = reals[-1][0], reals[-1][1].astype(complex)
    flat = [first, *(column for column in rest if np.iscomplexobj(column[1])), *reals]
    headings = [f"{name}({'complex' if np.iscomplexobj(v) else 'real'})" for name, v in flat]
    return headings, [values for _, values in flat]

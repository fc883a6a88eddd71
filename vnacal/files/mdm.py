"""Reads and writes IC-CAP's MDM files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.files import columns, mdm_header, tables
from vnacal.files.blocks import Block, Blocks, Variables
from vnacal.files.limits import MAX_HEADER_LINES
from vnacal.files.rows import BlockReader
from vnacal.files.text import FilePath, error_at, quoted

_VERSION = re.compile(r"VERSION\s*=\s*[\d.,]+", re.IGNORECASE)
_PART = re.compile(r"([RI]):(.+?)(?:\((\d+),(\d+)\))?", re.IGNORECASE)


def parse_mdm(text: str, path: FilePath) -> Blocks:
    reader = BlockReader(text, path)
    comments: list[str] = []
    header = _read_header(reader, comments)
    model = Block({}, {}, mdm_header.frequency_name(header), mdm_header.impedance(header, path))
    blocks = []
    for number, line in reader.lines:
        if line.upper() == "BEGIN_DB":
            blocks.append(_read_block(reader, model, number))
        elif line[0] == "!":
            comments.append(line[1:].strip())
        else:
            raise error_at(path, number, f"{quoted(line)} stands where BEGIN_DB is expected")
    if not blocks:
        raise InputError(f"{path} holds no data after its header; it may be cut short")
    mdm_header.check_count(header, blocks, path)
    about = "\n".join(line for line in comments if not _VERSION.fullmatch(line))
    return Blocks(tuple(blocks), about, str(path), header, mdm_header.kinds(header))


def format_mdm(content: Blocks, path: FilePath) -> Iterator[bytes]:
    header, blocks = mdm_header.for_blocks(content, path)
    comments = tables.format_comments(content.comments)
    yield tables.encoded(["! VERSION = 6.00", *comments, "BEGIN_HEADER", *header, "END_HEADER"])
    of_iccap = {words[0] for words in mdm_header.section(header, "ICCAP_INPUTS")}
    for block in blocks:
        lines = ["", *tables.format_comments("\n".join(block.comments)), "BEGIN_DB"]
        for name, value in block.variables.items():
            word = "ICCAP_VAR" if columns.safe_name(name) in of_iccap else "USER_VAR"
            lines.append(f" {word} {columns.safe_name(name)} {columns.format_value(value)}")
        flat = list(columns.flattened(block.columns))
        yield tables.encoded([*lines, "", " #" + " ".join(_heading(*column) for column in flat)])
        for rows in columns.format_table([values for _, values in flat]):
            yield b"".join(b"  " + row for row in rows.splitlines(keepends=True))
        yield b"END_DB\n"


def _heading(name: str, values: NDArray[Any]) -> str:
    if not np.iscomplexobj(values):
        return name
    name = columns.ENTRY.sub(r"\1(\2,\3)", name)
    return f"R:{name} I:{name}"


def _read_header(reader: BlockReader, comments: list[str]) -> tuple[str, ...]:
    header: list[str] | None = None
    for number, line in reader.lines:
        if number > MAX_HEADER_LINES:
            raise error_at(reader.path, number, f"a header past the limit of {number - 1:,} lines")
        if line.upper() == "BEGIN_HEADER":
            header = []
        elif header is None or line[0] == "!":
            comments.append(line.removeprefix("!").strip())
        elif line.upper() == "END_HEADER":
            return tuple(header)
        else:
            header.append(line)
    lack = "BEGIN_HEADER" if header is None else "END_HEADER"
    raise InputError(f"{reader.path} is not a whole MDM file: it has no {lack}")


def _read_block(reader: BlockReader, model: Block, start: int) -> Block:
    variables: Variables = {}
    comments: list[str] = []
    headings: list[str] = []
    for number, line in reader.lines:
        word, *rest = line.split(maxsplit=2)
        if line[0] == "!":
            comments.append(line[1:].strip())
        elif word.upper() == "END_DB" and headings:
            block = replace(model, variables=variables, comments=tuple(comments))
            named = _named(headings, reader.table(start), reader)
            return columns.assembled(block, named, reader)
        elif headings:
            reader.add(line, number)
        elif word.upper() in ("ICCAP_VAR", "USER_VAR") and len(rest) == 2:
            variables[rest[0]] = columns.variable_value(rest[1])
        elif line[0] == "#" and (headings := line[1:].split()):
            reader.begin(len(headings))
        else:
            cause = f"{quoted(line)} stands where a variable or the # line of headings is expected"
            raise error_at(reader.path, number, cause)
    raise error_at(reader.path, start, "BEGIN_DB has no END_DB; the file is cut short")


def _named(headings: list[str], table: Real, reader: BlockReader) -> list[tuple[str, NDArray[Any]]]:
    places = {heading: place for place, heading in enumerate(headings)}
    named: list[tuple[str, NDArray[Any]]] = []
    for place, heading in enumerate(headings):
        if not (part := _PART.fullmatch(heading)):
            named.append((heading, table[:, place]))
            continue
        twin = heading[0].translate(str.maketrans("RIri", "IRir")) + heading[1:]
        if twin not in places:
            raise error_at(reader.path, reader.starts[0], f"the column {quoted(twin)} is missing")
        if part[1].upper() == "R":
            name = f"{part[2]}[{part[3]},{part[4]}]" if part[3] else part[2]
            values = columns.as_complex(table[:, place], table[:, places[twin]], "ri", reader)
            named.append((name, values))
    return named

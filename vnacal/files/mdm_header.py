"""The header of an MDM file. IC-CAP takes the sweeps from it, so it must agree with the blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vnacal.errors import InputError
from vnacal.files.blocks import Block, Blocks
from vnacal.files.columns import format_value, safe_name, variable_value
from vnacal.files.impedance import RENORMALISE
from vnacal.files.tables import to_number
from vnacal.files.text import FilePath, quoted
from vnacal.findings import Finding, warn

Header = Sequence[str]  # the lines between BEGIN_HEADER and END_HEADER

_SECTIONS = ("USER_INPUTS", "ICCAP_INPUTS", "ICCAP_OUTPUTS", "ICCAP_VALUES")
_TWO_PORT_KINDS = ("S", "Y", "Z", "H", "K", "A")
_IMPEDANCE = "TWOPORT_Z0"


def section(header: Header, name: str) -> list[list[str]]:
    """The words of each of its lines."""
    return [line.split() for within, line in _entries(header) if within == name]


def values(header: Header) -> list[str]:
    """The lines that tell the lot, the wafer and so on."""
    return [line for within, line in _entries(header) if within == "ICCAP_VALUES"]


def frequency_name(header: Header) -> str:
    inputs = section(header, "ICCAP_INPUTS")
    return next((words[0] for words in inputs if _mode(words) == "F"), "freq")


def kinds(header: Header) -> dict[str, str]:
    outputs = section(header, "ICCAP_OUTPUTS")
    return {words[0]: _mode(words) for words in outputs if _mode(words) in _TWO_PORT_KINDS}


def impedance(header: Header, path: FilePath) -> float:
    stated = {words[0]: " ".join(words[1:]) for words in section(header, "ICCAP_VALUES")}
    text = stated.get(_IMPEDANCE, "").strip('"')
    z0 = variable_value(text or "50")
    if isinstance(z0, str) or z0 <= 0:
        raise InputError(f"{path}: {_IMPEDANCE} is {quoted(text)}, not a positive number of ohms")
    return z0


def check_count(header: Header, blocks: Sequence[Block], path: FilePath) -> None:
    inputs = section(header, "USER_INPUTS") + section(header, "ICCAP_INPUTS")
    announced = math.prod(_count(words) for words in inputs)
    held = sum(block.rows for block in blocks)
    if inputs and not math.isnan(announced) and announced != held:
        words = (
            f"{path}: its header announces {announced:.0f} rows in all, but it holds {held};"
            " it may be cut short or edited"
        )
        warn(Finding("file-cut-short", words))


def for_blocks(content: Blocks, path: FilePath) -> tuple[list[str], tuple[Block, ...]]:
    """The header to write, and the blocks that go with it."""
    blocks = content.blocks
    z0 = blocks[0].one_z0()
    if z0 is None or any(block.one_z0() != z0 for block in blocks):
        raise InputError(
            f"cannot write {path}: MDM has one real reference impedance; use .mdf, or {RENORMALISE}"
        )
    if content.mdm_header:
        header = list(_updated(content.mdm_header, blocks))
    else:
        _check_alike(blocks, path)
        header, blocks = _made(content, path)
    if z0 != impedance(header, path):
        header = [line for line in header if line.split()[0] != _IMPEDANCE]
        if " ICCAP_VALUES" not in header:
            header.append(" ICCAP_VALUES")
        header.insert(header.index(" ICCAP_VALUES") + 1, f'  {_IMPEDANCE} "{format_value(z0)}"')
    return header, blocks


def _entries(header: Header) -> Iterator[tuple[str, str]]:
    within = ""
    for line in map(str.strip, header):
        if line.upper() in _SECTIONS:
            within = line.upper()
        else:
            yield within, line


def _mode(words: list[str]) -> str:
    return "".join(words[1:2]).upper()


def _count(words: list[str]) -> float:
    """The number of values that an input takes, or NaN if its sweep is of another type."""
    for at, word in enumerate(map(str.upper, words[1:]), 1):
        if word in ("CON", "SYNC", "LSYNC"):
            return 1
        if word in ("LIN", "LIST"):  # then the order, and for LIN the start and the stop
            return to_number("".join(words[at + (4 if word == "LIN" else 2) :][:1])) or math.nan
    return math.nan


def _listed(order: int | str, numbers: Sequence[float]) -> str:
    return f"LIST {order} {len(numbers)} " + " ".join(map(format_value, numbers))


def _updated(header: Header, blocks: Sequence[Block]) -> Iterator[str]:
    """A file's own header, after cropping, the choice of one port, or the loss of an array."""
    first = blocks[0]
    f = first.columns.get(first.frequency)
    if f is None:
        f = np.array(list(dict.fromkeys(b.variables.get(b.frequency, 0) for b in blocks)))
    previous = ""
    for within, line in _entries(header):
        if within != previous:
            yield f" {within}"
            previous = within
        words = line.split()
        if within == "ICCAP_INPUTS" and words[0] == first.frequency and len(words) > 4:
            if _count(words) != len(f) and words[2].upper() in ("LIN", "LOG", "LIST", "SEG"):
                line = f"{words[0]} F {_listed(words[3], f.tolist())}"
        elif within == "ICCAP_OUTPUTS" and _mode(words) in _TWO_PORT_KINDS:
            if words[0].lower() not in (name.partition("[")[0].lower() for name in first.columns):
                continue  # the array has been left out
            shape = np.shape(first.columns.get(words[0], ()))
            line = f"{words[0]} U" if shape[1:] == (1, 1) else line
        yield f"  {line}"


def _check_alike(blocks: Sequence[Block], path: FilePath) -> None:
    def outline(block: Block) -> object:
        shapes = [(name, column.shape) for name, column in block.columns.items()]
        return set(block.variables), shapes, next(iter(block.columns.values())).tolist()

    first = outline(blocks[0])
    if any(outline(block) != first for block in blocks):
        raise InputError(
            f"cannot write {path}: the blocks of an MDM file must have the same variables, columns"
            " and frequencies, and these do not; use .mdf"
        )


def _made(content: Blocks, path: FilePath) -> tuple[list[str], tuple[Block, ...]]:
    """A header for blocks that came from another format."""
    blocks = content.blocks
    taken = {name: [block.variables[name] for block in blocks] for name in blocks[0].variables}
    numeric = {
        name: [float(value) for value in row]
        for name, row in taken.items()
        if not any(isinstance(value, str) for value in row)
    }
    nested = _nested(numeric, len(blocks))
    if nested is None:
        index = "block" + "_" * max((len(name) for name in taken if name[:5] == "block"), default=0)
        nested = {index: [float(n) for n in range(1, len(blocks) + 1)]}
        blocks = tuple(
            replace(block, variables={index: n, **block.variables})
            for n, block in enumerate(blocks, 1)
        )
    first = blocks[0]
    (inner, swept), *outputs = first.columns.items()
    sweeps = {inner: _listed(1, swept.real.tolist())}
    sweeps |= {name: _listed(order, row) for order, (name, row) in enumerate(nested.items(), 2)}
    sweeps |= {k: f"CON {format_value(row[0])}" for k, row in numeric.items() if len(set(row)) == 1}
    if unstated := [name for name in taken if name not in sweeps]:
        words = (
            f"{path}: the header cannot state {', '.join(map(quoted, unstated))} as a sweep."
            " Each block has the values, but IC-CAP will not read them"
        )
        warn(Finding("not-recorded", words))
    header = [" ICCAP_INPUTS"]
    for name, sweep in sweeps.items():
        mode = "F" if name == first.frequency else f"P {safe_name(name)} DEFAULT"
        header.append(f"  {safe_name(name)} {mode} {sweep}")
    header.append(" ICCAP_OUTPUTS")
    for name, column in outputs:
        if column.shape[1:] == (2, 2):
            kind = name.upper() if name.upper() in ("K", "A") else content.declared(name)
            mode = f"{kind} P1 P2 GROUND NWA M"
        elif np.iscomplexobj(column):
            mode = "U"
        else:
            mode = f"{'V' if name[:1] in 'vV' else 'I'} P1 GROUND DEFAULT M"
        header.append(f"  {safe_name(name)} {mode}")
    return header, blocks


def _nested(numeric: dict[str, list[float]], count: int) -> dict[str, list[float]] | None:
    """The variables whose nested loops make the blocks, innermost first; None if none do."""
    nested, period = {}, 1
    while period < count:
        for name, row in numeric.items():
            steps = list(dict.fromkeys(row))
            whole = len(steps) > 1 and count % (period * len(steps)) == 0
            if whole and row == [steps[n // period % len(steps)] for n in range(count)]:
                nested[name], period = steps, period * len(steps)
                break
        else:
            return None
    return nested

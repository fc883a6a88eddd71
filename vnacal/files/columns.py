"""Goes between a block's arrays and the named columns in which MDIF, MDM and CSV hold them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.files import tables
from vnacal.files.blocks import Block, Columns
from vnacal.files.rows import BlockReader
from vnacal.files.text import error_at, quoted

ENTRY = re.compile(r"(.+)\[([1-9]\d{0,3}),([1-9]\d{0,3})\]")  # of a matrix, such as S[2,1]
_IMPEDANCE = re.compile(r"portz\[([1-9]\d{0,3})\]", re.IGNORECASE)
_AMOUNT = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)? ?[^\W\d]+")


class Amount(str):
    """A variable's value with a unit, such as 0.4mm, which is written back without quotes."""


def variable_value(text: str) -> float | str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1]
    number = tables.to_number(text.replace(",", "."))
    if number is not None and np.isfinite(number):
        return number
    return Amount(text) if _AMOUNT.fullmatch(text) else text


def format_value(value: float | str) -> str:
    if isinstance(value, Amount):
        return value
    if isinstance(value, str):
        return '"' + " ".join(tables.comment_lines(value)).replace('"', "'") + '"'
    return repr(float(value)).removesuffix(".0")


def safe_name(name: str) -> str:
    """One word, which cannot be taken for a comment, a number or a type."""
    return re.sub(r"[^\w.,/\[\]]|^(?=[\d.,]|$)", "_", name)


def as_complex(first: Real, second: Real, form: str, reader: BlockReader) -> Complex:
    """NaN is carried along, and is refused only when a network is made of it."""
    pairs = np.column_stack([first, second])
    if form == "ri":
        return pairs.view(complex)[:, 0]
    return tables.to_complex(pairs, form, reader.path, reader.starts)[:, 0]


def assembled(block: Block, named: list[tuple[str, NDArray[Any]]], reader: BlockReader) -> Block:
    """The block with these columns: S[1,1], S[1,2], ... as the array S, and PortZ[1] as z0."""
    line = reader.starts[0]
    flat: Columns = {}
    for name, values in named:
        if name in flat:
            raise error_at(reader.path, line, f"two columns are named {quoted(name)}")
        flat[name] = values
    impedances = {int(m[1]): flat.pop(m[0]) for m in map(_IMPEDANCE.fullmatch, list(flat)) if m}
    if impedances:
        z0 = np.column_stack([impedances[port] for port in sorted(impedances)]).astype(complex)
        if not (np.isfinite(z0).all() and (z0.real > 0).all()):
            raise error_at(reader.path, line, "a reference impedance must be a positive number")
        block = replace(block, z0=z0)
        block = replace(block, z0=block.one_z0() or z0)
    block = replace(block, columns=_with_matrices(flat, reader))
    if block.frequency in block.arrays:
        raise error_at(reader.path, line, "the frequency must be a real number")
    if block.frequency in block.columns:
        tables.rising_order(block.columns[block.frequency], reader.path, reader.starts)
    elif block.f is not None:
        tables.rising_order(block.f[:1], reader.path, reader.starts)
    return block


def _with_matrices(flat: Columns, reader: BlockReader) -> Columns:
    """The entries of a matrix that is not whole stay columns of their own."""
    places: dict[str, dict[tuple[int, int], str]] = {}
    for name, values in flat.items():
        if (entry := ENTRY.fullmatch(name)) and np.iscomplexobj(values) and entry[1] not in flat:
            places.setdefault(entry[1], {})[int(entry[2]), int(entry[3])] = name
    matrices: dict[str, tuple[str, Complex]] = {}  # by the name of each entry
    for array, names in places.items():
        ports = sorted({port for place in names for port in place})
        from_one = ports[-1] == len(ports)
        if len(names) != len(ports) ** 2 or not (from_one or array.upper() == "S"):
            continue
        tables.check_size(len(reader.starts), len(ports), reader.path)
        if not from_one:
            cause = f"{quoted(' '.join(names.values()))} is read with its ports renumbered from 1"
            tables.warn_at(reader.path, reader.starts[0], "ports-renumbered", cause)
        entries = np.column_stack([flat[names[place]] for place in product(ports, ports)])
        matrix = entries.reshape(-1, len(ports), len(ports))
        matrices |= dict.fromkeys(names.values(), (array, matrix))
    return dict(matrices.get(name, (name, values)) for name, values in flat.items())


def flattened(columns: Columns) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each column under a name that is safe to write; a matrix goes row by row."""
    for name, values in columns.items():
        if values.ndim == 1:
            yield safe_name(name), values
        else:
            for i, j in np.ndindex(values.shape[1:]):
                yield f"{safe_name(name)}[{i + 1},{j + 1}]", values[:, i, j]


def format_table(columns: list[NDArray[Any]]) -> Iterator[bytes]:
    parts = ((c.real, c.imag) if np.iscomplexobj(c) else (c,) for c in columns)
    return tables.format_rows(np.column_stack([part for pair in parts for part in pair]), b" ")

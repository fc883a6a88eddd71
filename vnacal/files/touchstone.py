"""Reads and writes Touchstone 1 and 2.

The text is checked and cleaned here, because scikit-rf's parser takes many faults for data. That
parser then converts whatever is not a full matrix of S-parameters.
"""

import io
import re
from collections.abc import Iterator

import numpy as np
import skrf
from skrf.io.touchstone import Touchstone

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files import tables
from vnacal.files.impedance import RENORMALISE
from vnacal.files.limits import MAX_TOUCHSTONE_LINES
from vnacal.files.noise import COLUMNS, Noise, format_noise, noise_of, parse_noise, set_noise
from vnacal.files.text import FilePath, error_at
from vnacal.files.touchstone_header import BARE_R, UNITS_HZ, Header, OptionLine, read_header
from vnacal.files.touchstone_rows import Rows, read_rows

_ORDERS = {"21_12": "S11 S21 S12 S22", "12_21": "S11 S12 S21 S22"}
_HIGHEST_GHZ = 2000  # of any analyzer
_LARGEST_REFLECTION = 2  # raw ratios can be above one
_LEAST_ANGLE = 10  # no real or imaginary part of a reflection is this large
# scikit-rf and HFSS take these comments for data.
_ACTIVE_COMMENT = re.compile(r"gamma|port", re.IGNORECASE)


def parse_touchstone(text: str, path: FilePath) -> skrf.Network:
    lines = list(tables.lines_of(text, path, MAX_TOUCHSTONE_LINES))
    header = read_header(lines, path)
    rows = read_rows(lines, header, path)
    unit, form = _unit_and_form(header, rows, path)
    f = tables.in_hertz(rows.table[:, 0], UNITS_HZ[unit])
    rising = tables.rising_order(f, path, rows.lines)
    values = tables.to_complex(rows.table[:, 1:], form, path, rows.lines)
    z0 = _impedances(header, rows, path)
    s = _s_parameters(values, z0, header, rows, path)
    network = tables.make_network(f[rising], s[rising], z0[rising], header.comments)
    if rows.port_impedances:
        stated = re.search(r"S-parameter uses the (power|pseudo) definition", network.comments)
        network.s_def = stated[1] if stated else "traveling"
    set_noise(network, _noise(header, rows, UNITS_HZ[unit], path))
    return network


def _noise(header: Header, rows: Rows, unit_hz: float, path: FilePath) -> Noise | None:
    """The option line gives the reference, whatever [Reference] says. Version 2 has Rn in ohms."""
    if not rows.noise:
        return None
    z0 = (header.options or OptionLine()).z0[0]
    table = np.reshape(rows.noise, (-1, COLUMNS))
    return parse_noise(table, unit_hz, "ma", z0, 1 if header.version2 else z0.real, path)


def format_touchstone(network: skrf.Network, path: FilePath, *, version2: bool) -> Iterator[bytes]:
    """Version 2 is also used where version 1 cannot state the impedances or the noise."""
    ports, points, z0 = network.nports, len(network.f), network.z0[0].real.tolist()
    if np.any(network.z0 != z0):
        raise InputError(
            f"cannot write {path}: Touchstone cannot state a reference impedance that is complex"
            f" or changes with frequency; write a CITIfile (.cti), or {RENORMALISE}"
        )
    noise = noise_of(network)
    # In version 1, only a step back in frequency shows where the noise parameters begin.
    version2 = version2 or len(set(z0)) > 1 or bool(noise and noise.f[0] >= network.f[-1])
    ohms = [repr(value).removesuffix(".0") for value in z0]
    head = [
        f"!  {line}" if _ACTIVE_COMMENT.match(line) else f"! {line}"
        for line in tables.comment_lines(network.comments)
    ]
    options = f"# Hz S RI R {ohms[0]}"
    if not version2:
        head.append(options)
    else:
        head += ["[Version] 2.0", options, f"[Number of Ports] {ports}"]
        if ports == 2:
            head.append("[Two-Port Data Order] 21_12")
        head.append(f"[Number of Frequencies] {points}")
        if noise:
            head.append(f"[Number of Noise Frequencies] {len(noise.f)}")
        head += [f"[Reference] {' '.join(ohms)}", "[Network Data]"]
    if ports == 2:
        head += ["! freq ReS11 ImS11 ReS21 ImS21 ReS12 ImS12 ReS22 ImS22"]
    yield tables.encoded(head)
    s = network.s.transpose(0, 2, 1) if ports == 2 else network.s
    for block in tables.format_rows(tables.as_columns(network.f, s.reshape(points, -1)), b" "):
        yield block if ports <= 2 else _wrapped(block, ports)
    if noise:
        yield b"[Noise Data]\n" if version2 else b"! Noise parameters\n"
        yield from format_noise(noise, z0[0], 1 if version2 else z0[0])
    if version2:
        yield b"[End]\n"


def _wrapped(block: bytes, ports: int) -> bytes:
    """Each row of the matrix starts a line, and a line holds at most four pairs."""
    lines = []
    for point in block.splitlines():
        lead, *cells = point.split()
        for row in range(0, len(cells), 2 * ports):
            for at in range(row, row + 2 * ports, 8):
                lines.append(b" ".join([lead, *cells[at : min(at + 8, row + 2 * ports)]]))
                lead = b" "
    return b"\n".join(lines) + b"\n"


def _unit_and_form(header: Header, rows: Rows, path: FilePath) -> tuple[str, str]:
    """What the option line leaves out is GHz and MA, unless the numbers rule that out."""
    options = header.options or OptionLine()
    unit = options.unit or _evident_unit(rows.table[:, 0])
    form = options.form or _evident_form(rows.table, header)
    lack = "the option line is incomplete" if header.options else "there is no option line"
    if unit is None or form is None:
        unknown = "the unit of frequency" if unit is None else "whether they are RI, MA or DB"
        cause = f"{lack}, and the numbers do not show {unknown}. Add one, such as # GHz S RI R 50"
        raise error_at(path, rows.lines[0], cause)
    usual = (unit, form) == (options.unit or "ghz", options.form or "ma")
    if header.options is None or not usual:
        reason = (
            "Touchstone's default" if usual else "the numbers cannot be the default, GHz and MA"
        )
        taken = f"# {unit[:-2].upper().replace('K', 'k')}Hz S {form.upper()}"
        tables.warn_at(
            path, rows.lines[0], "format-assumed", f"{lack}; read as '{taken}' ({reason})"
        )
    return unit, form


def _evident_unit(f: Real) -> str | None:
    if f.max() > _HIGHEST_GHZ * 1e6:  # too high even for kHz
        return "hz"
    return None if f.max() > _HIGHEST_GHZ else "ghz"


def _evident_form(table: Real, header: Header) -> str | None:
    if header.options and header.options.parameter != "s":
        return "ma"
    negative = (table[:, 1::2] < 0).any()
    first, second = table[:, [1, -2]], table[:, [2, -1]]  # the first and last reflection
    if np.abs(second).max() > _LEAST_ANGLE:
        return "db" if negative and np.median(first) < 0 else "ma"
    if not negative:
        # Angles that all stay within a degree or two are more like imaginary parts.
        return None if 0 < np.abs(table[:, 2::2]).max() <= _LARGEST_REFLECTION else "ma"
    small = np.abs(table[:, [1, 2, -2, -1]]).max() <= _LARGEST_REFLECTION
    return "ri" if small and first.min() < 0 < first.max() else None


def _impedances(header: Header, rows: Rows, path: FilePath) -> Complex:
    shape = len(rows.table), header.ports
    if not rows.port_impedances:
        if header.options and header.options.bare_r:
            tables.warn_at(path, header.options_line, "format-assumed", BARE_R)
        stated = header.references or (header.options or OptionLine()).z0
        return np.broadcast_to(np.array(stated, dtype=complex), shape)
    numbers = np.array(rows.port_impedances)
    per_port = len(numbers) / (2 * shape[0] * shape[1])
    if per_port not in (1, header.ports) or not np.isfinite(numbers).all():
        raise InputError(
            f"{path}: its Port Impedance comments do not give one value for each port and point"
        )
    if per_port == 1:
        return numbers.view(complex).reshape(shape)
    matrices = numbers.view(complex).reshape(*shape, header.ports)
    own = np.diagonal(matrices, axis1=1, axis2=2)
    if np.count_nonzero(matrices) > np.count_nonzero(own):
        cause = "the Port Impedance matrix couples the ports; only its diagonal is kept"
        tables.warn_at(path, rows.lines[0], "format-assumed", cause)
    return own


def _s_parameters(
    values: Complex, z0: Complex, header: Header, rows: Rows, path: FilePath
) -> Complex:
    parameter = (header.options or OptionLine()).parameter
    if header.ports == 2 and header.matrix == "full" and _order(values, header, path) == "21_12":
        values = values[:, [0, 2, 1, 3]]
    if parameter == "s" and header.matrix == "full":
        return values.reshape(-1, header.ports, header.ports)
    # Version 1 holds values divided by the reference, which is to say for a reference of one.
    references = z0[0].real if header.version2 else np.ones(header.ports)
    head = (
        f"[Version] 2.0\n# Hz {parameter} RI R 1\n[Number of Ports] {header.ports}\n"
        f"[Two-Port Data Order] 12_21\n[Matrix Format] {header.matrix}\n"
        f"[Reference] {' '.join(map(str, references))}\n[Network Data]\n"
    )
    body = b"".join(tables.format_rows(tables.as_columns(rows.table[:, 0], values), b" "))
    clean = io.StringIO(head + body.decode())
    clean.name = "clean.ts"
    try:
        with np.errstate(all="ignore"):
            s = np.asarray(Touchstone(clean).s, dtype=complex)
        if np.isfinite(s).all():
            return s
    except np.linalg.LinAlgError:
        pass
    raise InputError(f"{path}: its {parameter.upper()}-parameters have no finite S-parameters")


def _order(values: Complex, header: Header, path: FilePath) -> str:
    """Which of S21 and S12 comes first. A doubt matters only if they differ."""
    if header.order:
        return header.order
    reciprocal = np.array_equal(values[:, 1], values[:, 2])
    if header.heading and header.heading[1] != _ORDERS["21_12"]:
        line, names = header.heading
        if not (reciprocal and names == _ORDERS["12_21"]):
            raise error_at(
                path,
                line,
                f"the heading lists {names}, but Touchstone's order is {_ORDERS['21_12']}."
                " Say which holds by a line above the data: [Two-Port Data Order] 12_21 if S12"
                " comes first, or 21_12 if S21 does",
            )
    elif header.version2 and not reciprocal:
        tables.warn_at(
            path,
            header.length + 1,
            "format-assumed",
            "no [Two-Port Data Order]; S21 is taken to be first",
        )
    return "21_12"

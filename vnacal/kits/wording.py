"""A kit in words, for people to check against its data sheet."""

import numpy as np

from vnacal.engine.numerics.grids import describe_grid
from vnacal.kits.kit import Kit
from vnacal.kits.ratings import describe_rating
from vnacal.kits.standards import Cubic, Definition, Line, Open, Short, Tabulated
from vnacal.units import format_quantity

# Data sheets keep to one unit, and one power of ten for each coefficient, whatever the value.
_SHEET_UNITS = {"F": ("fF", -15), "H": ("pH", -12), "s": ("ps", -12), "ohm/s": ("Gohm/s", 9)}
_SHEET_POWERS = {"F": (-27, -36, -45), "H": (-24, -33, -42)}


def describe_standards(kit: Kit) -> list[tuple[str, str]]:
    """Each standard's name, with its type and values as they were understood."""
    return [
        (name, f"{standard.kind}: {', '.join([*_values(standard, kit.z0), *_use(kit, name)])}")
        for name, standard in kit.standards.items()
    ]


def _use(kit: Kit, name: str) -> list[str]:
    words = [f"on port {kit.ports[name]}"] if name in kit.ports else []
    if name in kit.sliding:
        words.append(f"sliding, at {kit.sliding[name]} positions")
    if band := kit.rated_band_hz(name):
        words.append(f"rated {describe_rating(band)}")
    return words


def _values(standard: Definition, z0: float) -> list[str]:
    if isinstance(standard, Tabulated):
        values = [f"data in {standard.file}", describe_grid(standard.f)]
        if standard.kind == "line":
            values.append(f"about {format_quantity(standard.delay_s, 's')}")
        return values
    if isinstance(standard, Line):
        return _line_values(standard, z0)
    if isinstance(standard, Open):
        values = [f"C {_cubic(standard.capacitance_f, 'F')}"]
    elif isinstance(standard, Short):
        values = [f"L {_cubic(standard.inductance_h, 'H')}"]
    else:
        values = [_exact(standard.resistance_ohm, "ohm"), f"L {_exact(standard.inductance_h, 'H')}"]
        if standard.capacitance_f:
            values.append(f"C {_exact(standard.capacitance_f, 'F')}")
    if standard.offset is not None:
        values.append(f"offset ({', '.join(_values(standard.offset, z0))})")
    return values


def _line_values(line: Line, z0: float) -> list[str]:
    values = [_exact(line.delay_s, "s")]
    if table := line.propagation:
        about = format_quantity(line.delay_s, "s")
        values = [f"table in {table.file}", describe_grid(table.f), f"about {about}"]
    if line.length_m:
        values.append(_exact(line.length_m, "m"))
    if line.cutoff_hz:
        values.append(f"cutoff {_exact(line.cutoff_hz, 'Hz')}")
    if line.z0_ohm != z0:
        values.append(_exact(line.z0_ohm, "ohm"))
    if line.stated_loss:
        db, delay_s, at_hz = line.stated_loss
        values.append(f"loss {db:g} dB per {_exact(delay_s, 's')} at {_exact(at_hz, 'Hz')}")
    elif line.loss_ohm_per_s:
        values.append(_exact(line.loss_ohm_per_s, "ohm/s"))
    return values


def _cubic(terms: Cubic, unit: str) -> str:
    powers = zip(terms[1:], _SHEET_POWERS[unit], ("f", "f^2", "f^3"), strict=True)
    higher = [
        f"{'-' if term < 0 else '+'} {_plain(abs(term), power)}e{power} {f}"
        for term, power, f in powers
        if term
    ]
    return " ".join([_exact(terms[0], unit), *higher])


def _exact(value: float, unit: str) -> str:
    if unit not in _SHEET_UNITS:
        return format_quantity(value, unit, digits=6, trim=True)
    name, power = _SHEET_UNITS[unit]
    return f"{_plain(value, power)} {name}"


def _plain(value: float, power: int) -> str:
    """The value in units of that power of ten, to six digits and with no exponent."""
    return np.format_float_positional(value / 10.0**power + 0, 6, fractional=False, trim="-")

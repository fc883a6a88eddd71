"""Reads quantities as people type them, and writes them for people to read."""

import math
import re
import unicodedata

from vnacal.errors import InputError

_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: ""}
_PREFIXES |= {3: "k", 6: "M", 9: "G", 12: "T"}

# Each unit takes only the prefixes that it meets at a bench, so case hardly ever matters.
_SMALL = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "micro": -6, "m": -3}
_LARGE = {"k": 3, "m": 6, "g": 9, "t": 12}
_UNITS = {
    "Hz": (("hz", "hertz"), _LARGE),
    "s": (("s", "sec"), _SMALL),
    "m": (("m",), _SMALL | {"c": -2}),
    "F": (("f",), _SMALL),
    "H": (("h",), _SMALL),
    "ohm": (("ohm", "ohms", "ω"), _LARGE),
}
_OTHER_LENGTHS = {"micron": (-6, 1.0), "mil": (-6, 25.4), "in": (0, 0.0254), "inch": (0, 0.0254)}
_EXAMPLES = {"Hz": "26.5 GHz", "s": "1.5 ps", "m": "200 um", "F": "6.5 fF", "H": "4.8 pH"}
_EXAMPLES |= {"ohm": "50 ohm", "ohm/s": "2.3 Gohm/s", "dBm": "-10 dBm"}

_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), "-")
_QUANTITY = re.compile(r"([+-]?) ?([.,]?[0-9][0-9.,]*)(?:[eE]([+-]?[0-9]{1,3}))? *(.*)")
_LONGEST = 100


def parse_quantity(value: str | float, unit: str) -> float:
    """The value of "45 MHz", "1,5ps" or 1e-12 in `unit`. A bare number is already in that unit.

    `unit` is unprefixed: "Hz", "ohm/s", "F/Hz^2", "dBm", or "" for a plain number.
    """
    return read_quantity(value, unit)[0]


def read_quantity(value: object, unit: str) -> tuple[float, bool]:
    """As `parse_quantity`, and also whether the value named its unit."""
    text = " ".join(unicodedata.normalize("NFC", str(value)).translate(_MINUS_SIGNS).split())
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None:
        raise InputError(f"'{text[:_LONGEST]}' is not {_wanted(unit)}")
    sign, digits, exponent, typed_unit = match.groups()
    scale = _scale(unicodedata.normalize("NFKC", typed_unit).replace(" ", ""), unit, text)
    if scale is None:
        raise InputError(f"'{text}' is not {_wanted(unit)}")
    power, factor = scale
    # Scaling in decimal makes "1.1 ps" the very same number as 1.1e-12.
    number = factor * float(f"{sign}{plain_digits(digits)}e{int(exponent or 0) + power}")
    if not math.isfinite(number):
        raise InputError(f"'{text}' is too large")
    return number + 0.0, bool(typed_unit)


def plain_digits(digits: str) -> str:
    """Digits with a decimal point or comma, and perhaps grouped, as `float` reads them."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        point, whole = digits.replace(",", "."), digits.replace(",", "")
        raise InputError(f"the comma in '{digits}' can be read two ways: write {point} or {whole}")
    if re.fullmatch(r"[0-9]*[.,]?[0-9]*", digits):
        return digits.replace(",", ".")
    for group, point in (",.", ".,"):
        if re.fullmatch(rf"[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+(\{point}[0-9]*)?", digits):
            return digits.replace(group, "").replace(",", ".")
    raise InputError(f"'{digits}' is not a number")


def _wanted(unit: str) -> str:
    example = f", such as {_EXAMPLES[unit]}" if unit in _EXAMPLES else ""
    return f"a value in {unit}{example}" if unit else "a plain number"


def _scale(typed: str, unit: str, text: str) -> tuple[int, float] | None:
    """The power of ten and the factor that take the typed unit to `unit`; None if it is another."""
    if not typed or typed.lower() == unit.lower():
        return 0, 1.0
    if "/" in unit:
        return _quotient_scale(typed, unit, text)
    if unit == "m" and (length := _OTHER_LENGTHS.get(typed.lower().removesuffix("s"))):
        return length
    if typed == "mHz" and unit == "Hz":
        raise InputError(f"'{text}' is in millihertz; did you mean {text.replace('mHz', 'MHz')}?")
    spellings, prefixes = _UNITS.get(unit, ((), {}))
    for spelling in (*spellings, ""):
        if typed.lower().endswith(spelling):
            prefix = typed[: len(typed) - len(spelling)]
            if unit == "ohm" and prefix == "m":
                return -3, 1.0
            if not prefix or prefix.lower() in prefixes:
                return prefixes.get(prefix.lower(), 0), 1.0
    return None


def _quotient_scale(typed: str, unit: str, text: str) -> tuple[int, float] | None:
    pattern = r"([^/]+)/([^/^0-9]+)\^?([0-9]?)"
    given, wanted = re.fullmatch(pattern, typed), re.fullmatch(pattern, unit)
    if not given or not wanted or (given[3] or "1") != (wanted[3] or "1"):
        return None
    above, below = _scale(given[1], wanted[1], text), _scale(given[2], wanted[2], text)
    if above is None or below is None:
        return None
    order = int(wanted[3] or 1)
    return above[0] - order * below[0], above[1] / below[1] ** order


def parse_named(name: str, value: str | float, unit: str) -> float:
    """`parse_quantity`, with the flag, field or line at fault named in any error."""
    try:
        return parse_quantity(value, unit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def format_quantity(value: float, unit: str, *, digits: int = 3, trim: bool = False) -> str:
    """3.7e-11 H as "37.0 pH", in ASCII. `trim` drops the trailing zeros."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g} {unit}".rstrip()
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = 3 * (int(exponent) // 3)
    # Only prefixes that are read back: 0.5 ohm stays so, and 2000 s is not 2 ks.
    if power not in _UNITS.get(unit.split("/")[0], ((), {}))[1].values():
        power = 0
    shift = int(exponent) - power
    if not -5 <= shift <= 6:
        return f"{value:.{digits}g} {unit}".rstrip()
    number = f"{float(f'{mantissa}e{shift}'):.{max(digits - 1 - shift, 0)}f}"
    if trim and "." in number:
        number = number.rstrip("0").rstrip(".")
    return f"{number} {_PREFIXES[power]}{unit}".rstrip()

"""Reads what precedes the numbers of a Touchstone file: comments, option line and keywords."""

import cmath
import re
from dataclasses import dataclass, field
from pathlib import Path

from vnacal.errors import InputError
from vnacal.files.limits import MAX_HEADER_LINES
from vnacal.files.tables import check_size, to_number, to_numbers, warn_at
from vnacal.files.text import FilePath, error_at, quoted

UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
EXTENSION = re.compile(r"\.[sygzh](\d{1,4})p", re.IGNORECASE)
BARE_R = "the option line gives no impedance after R; it is taken to be 50 ohm"
_OPTION_WORDS = {
    **dict.fromkeys(UNITS_HZ, "unit"),
    **dict.fromkeys("syzgh", "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "form"),
}
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_COLUMN_NAME = re.compile(r"[sS][\[(_]?([12]),?([12])(?!\d)")
_NUMBER_START = re.compile(r"[+\-\u2212]?[.,]?\d")
# Where a frequency should be, these would pass for a comment.
_SPREADSHEET_ERROR = re.compile(r'(#[A-Z/0]+[!?]|#N/?[AV]|#{3,})["\s,;]+[-+]?\d')
_PADDING = ' \t\xa0,;"'  # what a spreadsheet puts round a line


@dataclass(frozen=True)
class OptionLine:
    """None stands for what the line leaves out."""

    unit: str | None = None
    parameter: str = "s"
    form: str | None = None
    z0: tuple[complex, ...] = (50,)
    bare_r: bool = field(default=False, compare=False)  # it ends in R, with no value


@dataclass
class Header:
    ports: int = 0
    options: OptionLine | None = None
    options_line: int = 0
    version2: bool = False
    points: int | None = None
    references: list[float] | None = None
    matrix: str = "full"
    order: str | None = None  # of a two-port's columns: "21_12" or "12_21"
    heading: tuple[int, str] | None = None  # a comment that names the columns: line and order
    comments: list[str] = field(default_factory=list)
    length: int = 0  # in lines

    @property
    def columns(self) -> int:
        """The numbers that make one point, its frequency included."""
        return 1 + self.ports * (2 * self.ports if self.matrix == "full" else self.ports + 1)


def unpadded(line: str) -> str:
    line = line.strip()
    if line.startswith("!") and not line.endswith('""'):  # a closing quote is the comment's own
        return line.rstrip(_PADDING.replace('"', ""))
    bare = line.strip(_PADDING)
    if bare.startswith("'#"):  # how a spreadsheet marks a cell as text
        return bare[1:]
    return bare if not bare or bare[0] in "!#[" else line


def refuse_spreadsheet_error(line: str, path: FilePath, number: int) -> None:
    if (match := _SPREADSHEET_ERROR.match(line)) and _is_data(line[match.end(1) :]):
        raise error_at(path, number, f"{quoted(match[1])} is a spreadsheet's error, not a number")


def keyword(line: str) -> tuple[str, str] | None:
    """The name and argument of a line such as "[Number of Ports] 2", in lower case."""
    match = _KEYWORD.match(line.partition("!")[0].lower())
    return (" ".join(match[1].split()), match[2].strip(_PADDING)) if match else None


def option_line(line: str) -> OptionLine | None:
    """None if a line that starts with # is a comment instead."""
    found: dict[str, str] = {}
    z0: list[complex] = []
    after_r = False
    words = _option_words(line)
    for word in words:
        if word in _OPTION_WORDS and _OPTION_WORDS[word] not in found:
            found[_OPTION_WORDS[word]] = word
        elif word == "r":
            after_r = True
        elif after_r and (impedance := _impedance(word)) is not None:
            z0.append(impedance)
        elif word not in ("ohm", "ohms", "ω"):
            return None
    bare_r = after_r and not z0
    if bare_r and not (found and words[-1] == "r"):
        return None
    unit, form = found.get("unit"), found.get("form")
    return OptionLine(unit, found.get("parameter", "s"), form, tuple(z0) or (50,), bare_r)


def read_header(lines: list[str], path: FilePath) -> Header:
    header = Header()
    mistyped: int | None = None
    in_information = False
    for number, whole in enumerate(lines, 1):
        if number > MAX_HEADER_LINES:
            raise InputError(f"{path} has no data within the limit of {MAX_HEADER_LINES:,} lines")
        line = unpadded(whole)
        if not line:
            continue
        refuse_spreadsheet_error(line, path, number)
        entry = keyword(line)
        if in_information or (entry and entry[0] == "begin information"):
            in_information = not (entry and entry[0] == "end information")
        elif entry:
            _take_keyword(header, *entry, path, number)
        elif line[0] == "#" and (options := option_line(line)):
            _take_options(header, options, path, number)
        elif line[0] in "!#":
            if line[0] == "#" and resembles_options(line):
                mistyped = number
            _take_comment(header, line[1:].strip(), number)
        elif header.references is not None and len(header.references) < header.ports:
            header.references += _references(line.partition("!")[0], path, number)
        elif _is_data(line):
            header.length = number - 1
            break
        else:
            if resembles_options(f"#{line}") and option_line(f"#{line}"):
                mistyped = number
            _take_comment(header, line, number)
    else:
        raise InputError(f"{path} holds no Touchstone data")
    if mistyped and header.options in (None, OptionLine()):
        cause = f"{quoted(lines[mistyped - 1])} is not a valid option line, such as # GHz S RI R 50"
        raise error_at(path, mistyped, cause)
    _settle_ports(header, lines[header.length], path)
    return header


def _option_words(line: str) -> list[str]:
    text = re.split(r"!|(?<=\w)\s+#", line[1:])[0].lower()
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    text = re.sub(r"\br(?=\d)|(?<=\d)(?=ohm|ω)", r"\g<0> ", text)
    return re.sub(r'[,;="]', " ", text).split()


def _impedance(word: str) -> complex | None:
    try:
        value = complex(word)
    except ValueError:
        return None
    return value if cmath.isfinite(value) and value.real > 0 else None


def resembles_options(line: str) -> bool:
    words = [word for word in _option_words(line) if to_number(word) is None]
    known = [word in _OPTION_WORDS or word == "r" for word in words]
    return sum(known) >= 2 and (2 * sum(known) >= len(words) or all(known[:3]))


def _is_data(line: str) -> bool:
    """Otherwise a title, or column names without the mark of a comment."""
    cells = re.sub(r'[,;"]', " ", line.partition("!")[0]).split()
    numeric = sum(bool(_NUMBER_START.match(cell)) for cell in cells)
    return numeric > len(cells) / 2 or bool(cells and to_number(cells[0]) is not None)


def _take_comment(header: Header, text: str, number: int) -> None:
    names = list(dict.fromkeys("".join(pair) for pair in _COLUMN_NAME.findall(text)))
    if len(names) == 4:
        header.heading = number, " ".join(f"S{name}" for name in names)
    # Column names would be wrong in a file of another form.
    if not (names and text.lower().startswith("freq")):
        header.comments.append(text)


def _take_options(header: Header, options: OptionLine, path: FilePath, number: int) -> None:
    if header.options in (None, OptionLine()):
        header.options, header.options_line = options, number
    elif options not in (header.options, OptionLine()):
        warn_at(
            path,
            number,
            "format-assumed",
            "a second option line contradicts the first; the first holds",
        )


def _take_keyword(header: Header, name: str, value: str, path: FilePath, number: int) -> None:
    def count() -> int:
        if not re.fullmatch(r"0*[1-9][0-9]{0,11}", value):
            raise error_at(path, number, f"{quoted(value)} is not a positive whole number")
        return int(value)

    def one_of(*choices: str) -> str:
        if value not in choices:
            raise error_at(path, number, f"{quoted(value)} is not one of {', '.join(choices)}")
        return value

    match name:
        case "version":
            if to_number(value.replace(",", ".")) not in (1, 1.1, 2, 2.1):
                raise error_at(path, number, f"Touchstone version {quoted(value)} is not known")
            header.version2 = value.startswith("2")
        case "number of ports":
            header.ports = count()
        case "number of frequencies":
            header.points = count()
        case "reference":
            header.references = _references(value, path, number)
        case "matrix format":
            header.matrix = one_of("full", "lower", "upper")
        case "two-port data order" | "two-port order":
            header.order = one_of("21_12", "12_21")
        case "mixed-mode order":
            raise error_at(path, number, "mixed-mode data are not supported; save single-ended")
        case "network data":
            _check_references(header, path)
        case "number of noise frequencies":
            pass
        case _:
            raise error_at(path, number, f"the keyword {quoted(name)} is not expected here")


def _references(text: str, path: FilePath, number: int) -> list[float]:
    cells = re.sub(r"(?<=\d),(?=\d)", ".", text).replace(",", " ").split()
    values = to_numbers(cells, path, number)
    if not all(0 < value < 1e12 for value in values):
        raise error_at(path, number, "a reference impedance must be a positive number")
    return values


def _check_references(header: Header, path: FilePath) -> None:
    if header.ports and header.references is not None and len(header.references) != header.ports:
        raise InputError(
            f"{path}: [Reference] must give {header.ports} impedances, one for each port"
        )


def _settle_ports(header: Header, first_row: str, path: FilePath) -> None:
    if not header.ports and (match := EXTENSION.fullmatch(Path(path).suffix)):
        header.ports = int(match[1])
    if not header.ports and (header.options or header.version2):
        # A renamed file, such as dut.s2p.txt. Three- and four-ports do not fill equal lines.
        header.ports = {3: 1, 9: 2}.get(len(first_row.partition("!")[0].split()), 0)
    if not header.ports:
        raise InputError(
            f"{path}: the number of ports is not known. A Touchstone file is named .s1p, .s2p"
            " and so on, or has [Number of Ports]; a CITIfile begins with CITIFILE"
        )
    check_size(header.points or 0, header.ports, path)
    _check_references(header, path)
    if header.options and len(header.options.z0) not in (1, header.ports):
        raise InputError(f"{path}: the option line must give one impedance, or one for each port")
    if header.options and header.options.parameter in "gh" and header.ports != 2:
        raise InputError(f"{path}: G and H parameters exist for two-ports only")

"""Reads and writes CITIfile, the disk format of the HP 8510."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files import tables
from vnacal.files.blocks import TAKE_ONE
from vnacal.files.impedance import in_power_waves
from vnacal.files.limits import MAX_CITI_LINES, MAX_HEADER_LINES, MAX_POINTS
from vnacal.files.text import FilePath, error_at, quoted
from vnacal.findings import Finding, warn

_START = re.compile(r"(?:\s*+(?:[!#]|COMMENT).*+)*+\s*+CITIFILE", re.IGNORECASE)
_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db", "MAG": "mag"}
_NEEDS_PHASE = re.compile(r"(S|E|USER)(\[.*\]|\d*)")
_BLOCKS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}
_PARAMETER = re.compile(r"S\[([1-9]\d{0,3}),([1-9]\d{0,3})\]|S([1-9])([1-9])")
_LONE_TRACE = re.compile(r"S|USER\[\d+\]")


@dataclass
class Package:
    """One set of arrays on one frequency axis. A file may hold several."""

    name: str = ""
    f: Real | None = None  # a memory trace has none
    arrays: dict[str, Complex] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)  # the analyzer's "#NA" lines


@dataclass
class _Draft:
    line: int
    package: Package = field(default_factory=Package)
    points: int = 0
    declared: list[tuple[str, str]] = field(default_factory=list)  # name and form of each array
    f_lines: tables.LineNumbers = ()

    @property
    def next_is_real(self) -> bool:
        return any(form == "mag" for _, form in self.declared[len(self.package.arrays) :][:1])


def is_citifile(text: str) -> bool:
    return bool(_START.match(text))


def format_citifile(package: Package) -> Iterator[bytes]:
    assert package.f is not None
    f = package.f
    name = re.sub(r"[^A-Za-z0-9_.]", "_", package.name) or "DATA"
    head = ["CITIFILE A.01.01"]
    # The 8510's manual gives COMMENT, but other programs skip only what begins with # or !.
    head += tables.format_comments("\n".join(package.comments))
    head += [f"NAME {name}"]
    head += [f"#NA {line}" for line in tables.comment_lines("\n".join(package.settings))]
    head += [f"VAR FREQ MAG {len(f)}", *(f"DATA {label} RI" for label in package.arrays)]
    yield tables.encoded([*head, "VAR_LIST_BEGIN"])
    yield from tables.format_rows(f[:, None], b",")
    yield b"VAR_LIST_END\n"
    for values in package.arrays.values():
        yield b"BEGIN\n"
        yield from tables.format_rows(np.column_stack([values.real, values.imag]), b",")
        yield b"END\n"


class _Parser:
    def __init__(self, text: str, path: FilePath) -> None:
        self.path = path
        lines = map(str.strip, tables.lines_of(text, path, MAX_CITI_LINES))
        self.lines = ((number, line) for number, line in enumerate(lines, 1) if line)
        # Each value needs a line, which bounds what a SEG may ask for.
        self.values_left = text.count("\n")

    def packages(self) -> list[Package]:
        done: list[Package] = []
        draft = _Draft(1)
        begun = False
        for count, (number, line) in enumerate(self.lines):
            if count > MAX_HEADER_LINES:
                cause = f"more keywords and comments than the limit of {MAX_HEADER_LINES:,}"
                raise error_at(self.path, number, cause)
            word, *rest = line.split()
            word = word.upper()
            if word == "CITIFILE":
                if begun:
                    done.append(self._finished(draft))
                    draft = _Draft(number)
                begun = True
            elif word == "#NA":
                draft.package.settings.append(" ".join(rest))
            elif line[0] in "!#":
                draft.package.comments.append(line[1:].strip())
            elif word in ("COMMENT", "CONSTANT"):
                draft.package.comments.append(" ".join(rest))
            elif word in _BLOCKS:
                self._take_block(draft, word, number)
            else:
                self._declare(draft, word, rest, number)
        return [*done, self._finished(draft)]

    def _declare(self, draft: _Draft, word: str, rest: list[str], number: int) -> None:
        if word == "NAME":
            draft.package.name = " ".join(rest)
        elif word == "VAR" and len(rest) == 3:
            if draft.points or not rest[0].upper().startswith("FREQ"):
                cause = (
                    f"a sweep over {quoted(rest[0])}; only a sweep over frequency alone is "
                    "supported"
                )
                raise error_at(self.path, number, cause)
            draft.points = self._count(rest[2], number)
        elif word == "DATA" and len(rest) >= 2:
            name, form = "".join(rest[:-1]).upper(), rest[-1].upper()
            if form not in _FORMS:
                cause = f"the format {quoted(form)} is not one of {', '.join(_FORMS)}"
                raise error_at(self.path, number, cause)
            if form == "MAG" and _NEEDS_PHASE.fullmatch(name):
                cause = f"the format 'MAG' leaves {name} without its phase; save it as RI"
                raise error_at(self.path, number, cause)
            draft.declared.append((name, _FORMS[form]))
        else:
            line = " ".join([word, *rest])
            raise error_at(self.path, number, f"{quoted(line)} is not expected in a CITIfile here")

    def _count(self, word: str, number: int) -> int:
        count = tables.to_number(word)
        if count is None or not count.is_integer() or count < 1:
            raise error_at(self.path, number, f"{quoted(word)} is not a number of points")
        if count > MAX_POINTS:
            raise error_at(self.path, number, f"more points than the limit of {MAX_POINTS:,}")
        return int(count)

    def _block(self, word: str, start: int, most: int) -> Iterator[tuple[int, str]]:
        count = 0
        for number, line in self.lines:
            if line.upper() == _BLOCKS[word]:
                return
            if line[0] in "!#":
                continue
            if (count := count + 1) > most:
                cause = f"{_BLOCKS[word]} is expected after the {most} points that VAR declares"
                raise error_at(self.path, number, cause)
            yield number, line
        raise error_at(self.path, start, f"{word} has no {_BLOCKS[word]}; the file is cut short")

    def _take_block(self, draft: _Draft, word: str, start: int) -> None:
        if not draft.points:
            raise error_at(self.path, start, f"{word} comes before VAR FREQ")
        block = self._block(word, start, draft.points)
        if word == "SEG_LIST_BEGIN":
            table, lines = self._segments(block, draft.points)
        else:
            table, lines = self._rows(block, 2 if word == "BEGIN" and not draft.next_is_real else 1)
        if len(table) != draft.points:
            cause = f"{len(table)} points follow, but VAR declares {draft.points}"
            raise error_at(self.path, start, cause)
        package = draft.package
        if word != "BEGIN":
            if package.f is not None:
                raise error_at(self.path, start, "a second list of frequencies")
            package.f, draft.f_lines = table[:, 0], lines
            return
        if len(package.arrays) == len(draft.declared):
            raise error_at(self.path, start, "an array that no DATA line declares")
        name, form = draft.declared[len(package.arrays)]
        if name in package.arrays:
            raise error_at(self.path, start, f"a second array named {quoted(name)}")
        if form == "mag":
            table, form = np.column_stack([table, np.zeros_like(table)]), "ri"
        package.arrays[name] = tables.to_complex(table, form, self.path, lines)[:, 0]

    def _rows(self, block: Iterator[tuple[int, str]], width: int) -> tuple[Real, Sequence[int]]:
        values, lines = array("d"), array("q")
        for number, line in block:
            cells = line.split(",")
            if len(cells) != width:  # perhaps decimal commas, between blanks or semicolons
                cells = line.replace(",", ".").replace(";", " ").split()
            if len(cells) != width:
                wanted = "one number" if width == 1 else "a pair of numbers"
                raise error_at(self.path, number, f"{quoted(line)} is not {wanted}")
            values.extend(tables.to_numbers(cells, self.path, number))
            lines.append(number)
        return np.array(values).reshape(-1, width), lines

    def _segments(
        self, block: Iterator[tuple[int, str]], points: int
    ) -> tuple[Real, Sequence[int]]:
        parts, lines = [np.empty(0)], []
        for number, line in block:
            word, *cells = line.split()
            if word.upper() != "SEG" or len(cells) != 3:
                raise error_at(self.path, number, f"{quoted(line)} is not SEG start stop points")
            start, stop = tables.to_numbers(cells[:2], self.path, number)
            count = self._count(cells[2], number)
            self.values_left -= count
            lines += [number] * count
            if len(lines) > points or self.values_left < 0:
                cause = "more points than VAR declares or the file holds; it may be cut short"
                raise error_at(self.path, number, cause)
            with np.errstate(all="ignore"):
                parts.append(np.linspace(start, stop, count))
        return np.concatenate(parts)[:, None], lines

    def _finished(self, draft: _Draft) -> Package:
        package = draft.package
        if not draft.declared or len(package.arrays) < len(draft.declared):
            raise error_at(
                self.path,
                draft.line,
                f"this package declares {len(draft.declared)} arrays and holds"
                f" {len(package.arrays)}; the file may be cut short",
            )
        if package.f is not None:
            rising = tables.rising_order(package.f, self.path, draft.f_lines)
            package.f = package.f[rising]
            package.arrays = {name: values[rising] for name, values in package.arrays.items()}
        return package


def parse_citifile(text: str, path: FilePath, number: int | None) -> Package:
    """The package of that number, counted from 1; without a number, the only one."""
    packages = _Parser(text, path).packages()
    if number is not None:
        if not 1 <= number <= len(packages):
            raise InputError(f"{path} has no package {number}; it holds {len(packages)}")
        return packages[number - 1]
    whole = packages[0] if len(packages) == 1 else _joined(packages)
    if whole is None:
        listing = "; ".join(
            f"{n}: {quoted(package.name)} with {quoted(' '.join(package.arrays))}"
            for n, package in enumerate(packages[:16], 1)
        )
        raise InputError(
            f"{path} holds {len(packages)} packages ({listing}). {TAKE_ONE}",
            code="several-networks",
        )
    return whole


def frequencies(package: Package, path: FilePath) -> Real:
    if package.f is None:
        raise InputError(
            f"{path}: the trace {quoted(package.name)} has no frequencies, as is usual for a"
            " memory trace. Save it as data, or add a SEG_LIST that gives its sweep"
        )
    return package.f


def is_cal_set(package: Package) -> bool:
    return all(re.fullmatch(r"E\[\d+\]", name) for name in package.arrays)


def to_network(package: Package, path: FilePath) -> skrf.Network:
    f = frequencies(package, path)
    if is_cal_set(package):
        raise InputError(
            f"{path} is a cal set: it holds error terms, not S-parameters."
            " vnacal convert writes them as .csv or .cti"
        )
    places = _places(package, path)
    ports = sorted({port for place in places for port in place})
    tables.check_size(len(f), len(ports), path)
    missing = [f"S[{i},{j}]" for i in ports for j in ports if (i, j) not in places]
    if missing:
        raise InputError(f"{path} is not a whole network: it lacks {', '.join(missing[:4])}")
    s = np.stack([package.arrays[places[i, j]] for i in ports for j in ports], axis=1)
    z0_names = [f"PORTZ[{port}]" for port in ports]
    z0 = np.stack([package.arrays.get(name, np.full(len(f), 50.0)) for name in z0_names], axis=1)
    if (z0.real <= 0).any():
        raise InputError(f"{path}: PORTZ, the reference impedance, must be positive")
    if unused := sorted(set(package.arrays) - {*places.values(), *z0_names}):
        warn(
            Finding("data-left-out", f"{path}: the arrays {quoted(' '.join(unused))} are left out")
        )
    if ports != list(range(1, len(ports) + 1)):
        named = quoted(" ".join(places.values()))
        words = f"{path} holds {named}, which is read with its ports renumbered from 1"
        warn(Finding("ports-renumbered", words))
    comments = package.comments + [f"NA {setting}" for setting in package.settings]
    return tables.make_network(f, s.reshape(len(f), len(ports), len(ports)), z0, comments)


def from_network(network: skrf.Network) -> Package:
    ports = range(network.nports)
    s = in_power_waves(network.s, network.z0, network.s_def)
    arrays = {f"S[{i + 1},{j + 1}]": s[:, i, j] for i in ports for j in ports}
    if np.any(network.z0 != 50):
        arrays |= {f"PORTZ[{i + 1}]": network.z0[:, i] for i in ports}
    return Package("DATA", network.f, arrays, [network.comments or ""])


def _place(name: str) -> tuple[int, int] | None:
    match = _PARAMETER.fullmatch(name)
    return (int(match[1] or match[3]), int(match[2] or match[4])) if match else None


def _places(package: Package, path: FilePath) -> dict[tuple[int, int], str]:
    """The name of the array that belongs in each row and column."""
    names = list(package.arrays)
    places = {place: name for name in names if (place := _place(name))}
    # A single ratio, such as a switch term, is kept as a one-port.
    if len(names) == 1 and (_LONE_TRACE.fullmatch(names[0]) or places):
        row, column = next(iter(places), (1, 1))
        if row != column:
            words = f"{path} holds only {names[0]}; it is read as a one-port"
            warn(Finding("ports-renumbered", words))
            return {(1, 1): names[0]}
        return {(row, column): names[0]}
    if not places:
        raise InputError(f"{path} holds no S-parameters, only {quoted(' '.join(names))}")
    return places


def _joined(packages: list[Package]) -> Package | None:
    """The one network that was saved a parameter to a package, if that is what they are."""
    first = packages[0]
    arrays = {name: values for package in packages for name, values in package.arrays.items()}
    alike = first.f is not None and all(
        package.name == first.name and package.f is not None and np.array_equal(package.f, first.f)
        for package in packages
    )
    distinct = len(arrays) == sum(len(package.arrays) for package in packages)
    whole = {_place(name) for name in arrays} == {(1, 1), (1, 2), (2, 1), (2, 2)}
    return replace(first, arrays=arrays) if alike and distinct and whole else None

"""The content of any network file: blocks of columns, each under its own variables."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import skrf
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Mask, Real
from vnacal.errors import InputError, require
from vnacal.files.impedance import in_power_waves
from vnacal.files.left_out import (
    UNCERTAINTY,
    VARIABLES,
    Extra,
    beside,
    not_carried,
    outdated,
    set_beside,
)
from vnacal.files.noise import Noise, noise_of, set_noise
from vnacal.files.record import amended, doubted, record_of
from vnacal.files.tables import make_network
from vnacal.files.text import quoted
from vnacal.findings import Finding, option, some_of, warn

Variables = dict[str, float | str]
Columns = dict[str, NDArray[Any]]

TAKE_ONE = f"Take one out with vnacal convert, giving its number as {option('package')}"
SOURCE_REFLECTION = re.compile(r"Sopt|G(?:amma)?_?opt", re.IGNORECASE)  # as simulators name it
S_ENTRY = re.compile(r"S\w*\[\d+,\d+\]", re.IGNORECASE)  # of a matrix that is not whole
_INTERVAL = re.compile(r"s\d\d_(?:u|(?:mag|db|deg)(?:_low|_high)?)")  # in vnacal's CSV
_WHOLE_FILE = "converting to .mdf"
_INTERVALS = UNCERTAINTY._replace(kept_by=_WHOLE_FILE)
_TO_S = {"Y": skrf.network.y2s, "Z": skrf.network.z2s}
_FROM_S = {"Y": skrf.network.s2y, "Z": skrf.network.s2z}


@dataclass(frozen=True, eq=False)
class Block:
    """One table. A column is real or complex and of shape (rows,), or is (rows, ports, ports)."""

    variables: Variables
    columns: Columns
    frequency: str = "freq"  # the column, or else the variable, that holds it in Hz
    z0: complex | NDArray[Any] = 50  # one value, or (rows, ports)
    s_def: str = "power"
    name: str = "ACDATA"
    comments: tuple[str, ...] = ()
    text: tuple[str, ...] = ()  # in place of columns: what is only carried along
    noise: Noise | None = None  # of the array S
    uncertain: bool = False  # its file has a covariance, which is not among the columns

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @property
    def f(self) -> Real | None:
        """The frequency of each row."""
        f = self.columns.get(self.frequency, self.variables.get(self.frequency))
        return None if f is None or isinstance(f, str) else np.full(self.rows, f, dtype=float)

    @property
    def arrays(self) -> list[str]:
        return [name for name, values in self.columns.items() if np.iscomplexobj(values)]

    @property
    def steady(self) -> Variables:
        """The real columns that keep one value, such as a bias current."""
        return {
            name: float(self.columns[name][0])
            for name in self.reals
            if (self.columns[name] == self.columns[name][0]).all()
        }

    @property
    def reals(self) -> list[str]:
        others = (self.frequency, *self.arrays, *self.intervals)
        return [name for name in self.columns if name not in others]

    @property
    def intervals(self) -> list[str]:
        return list(filter(_INTERVAL.fullmatch, self.columns)) if "s11_u" in self.columns else []

    def without(self, names: Collection[str]) -> "Block":
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def at(self, rows: Mask | slice) -> "Block":
        columns = {name: values[rows] for name, values in self.columns.items()}
        z0 = self.z0[rows] if isinstance(self.z0, np.ndarray) else self.z0
        return replace(self, columns=columns, z0=z0)

    def one_z0(self) -> float | None:
        """None if the impedance is complex, or is not the same everywhere."""
        first = float(np.ravel(self.z0)[0].real)
        return first if np.all(self.z0 == first) else None


@dataclass(frozen=True, eq=False)
class Blocks:
    """What `read_networks` gives. A Touchstone file is one block without variables."""

    blocks: tuple[Block, ...]
    comments: str = ""
    source: str = "the data"  # the file, for messages
    mdm_header: tuple[str, ...] = field(default=(), repr=False)
    kinds: dict[str, str] = field(default_factory=dict)  # arrays declared as Y, Z, H, ...

    @classmethod
    def of(cls, network: skrf.Network, source: str = "the data") -> "Blocks":
        block = Block({}, {"freq": network.f, "S": network.s}, z0=network.z0, s_def=network.s_def)
        block = replace(block, noise=noise_of(network), uncertain=UNCERTAINTY in beside(network))
        return cls((block,), network.comments or "", source)

    def networks(self, array: str | None = None) -> Iterator[tuple[Variables, skrf.Network]]:
        """Each network with its variables, in the file's order. `array` is S unless named.

        A real column that keeps one value, such as a bias current, counts as a variable. A block
        that sweeps the bias at one frequency gives a network of one point for each row.
        """
        name = self.array_name(array)
        for block in self.blocks:
            for rows in _sweeps(block, name):
                sweep = block.at(rows)
                variables = {k: v for k, v in sweep.variables.items() if k != sweep.frequency}
                yield variables | sweep.steady, self._network(sweep, name)

    def map(
        self,
        change: Callable[[skrf.Network], skrf.Network],
        array: str | None = None,
        *,
        tells: bool = False,
    ) -> "Blocks":
        """A copy in which each network is `change(network)`, and all else is as it was.

        `change` keeps the frequencies. The comments of its first result become the file's,
        with the doubts of all. Noise parameters are those of each result. A warning says if it has
        dropped them or an uncertainty, unless `change` itself `tells` of that.

        A block has one reference impedance. If that changes, its other S-parameters are left out:
        they may be raw ratios, which no formula refers to another impedance.
        """
        name = self.array_name(array)
        comments = None
        blocks, doubts, found, stale = [], list[Finding](), list[Finding](), list[str]()
        for block in self.blocks:
            sweeps = _sweeps(block, name)
            pairs = [self._changed(block.at(rows), name, change) for rows in sweeps]
            if results := [after for _, after in pairs]:
                if comments is None:
                    comments = _without(results[0].comments or "", block.comments)
                doubts += (doubt for each in results for doubt in record_of(each.comments).doubts)
                if not tells:
                    found += outdated(*pairs[0], "the function")
                if _INTERVALS in beside(results[0]):
                    found += not_carried([_INTERVALS], "since intervals cannot be converted")
                changed = self._holding(block, name, sweeps, results)
                if not _same_reference(block, changed):
                    others = [x for x in block.arrays if x != name and self._is_referred(x)]
                    changed, stale = changed.without(others), stale + others
                block = changed
            blocks.append(block)
        if stale:
            lost = Extra("arrays", some_of(dict.fromkeys(stale)), "")
            found += not_carried([lost], f"since {name} now has another reference impedance")
        for finding in dict.fromkeys(found):
            warn(finding)
        if len(self._names) > 1:
            comments = amended(comments, array=None)
        return replace(self, blocks=tuple(blocks), comments=doubted(comments, doubts))

    def _is_referred(self, name: str) -> bool:
        is_part = S_ENTRY.fullmatch(name) or SOURCE_REFLECTION.fullmatch(name)
        return bool(is_part) or name in self.s_matrices

    def in_power_waves(self) -> "Blocks":
        blocks = []
        for block in self.blocks:
            changed = {
                name: in_power_waves(block.columns[name], block.z0, block.s_def)
                for name in block.arrays
                if block.s_def != "power" and name in self.s_matrices
            }
            blocks.append(replace(block, columns=block.columns | changed, s_def="power"))
        return replace(self, blocks=tuple(blocks))

    @cached_property
    def s_matrices(self) -> list[str]:
        """The whole arrays whose values depend on the reference impedance."""
        names = (name for b in self.blocks for name in b.arrays if b.columns[name].ndim == 3)
        return [name for name in dict.fromkeys(names) if self.declared(name) == "S"]

    def only(self, number: int) -> "Blocks":
        """The block of that number, counted from 1 among those that have columns, with its text."""
        tables = [place for place, block in enumerate(self.blocks) if block.columns]
        if not 1 <= number <= len(tables):
            raise InputError(f"{self.source} has no block {number}; it holds {len(tables)}")
        table, *later = self.blocks[tables[number - 1] :]
        own = takewhile(lambda block: block.text and block.variables == table.variables, later)
        return replace(self, blocks=(table, *own))

    def network(self, array: str | None = None) -> skrf.Network:
        """The one network, with its variables as a comment. Several are refused."""
        name = self.array_name(array)
        holding = [block for block in self.blocks if name in block.arrays]
        if (count := sum(len(_sweeps(block, name)) for block in holding)) > 1:
            remedy = TAKE_ONE if count == len(holding) else "Each row is at one frequency"
            raise InputError(
                f"{self.source} holds {count} networks, but one is needed here. {remedy}. apply "
                f"and convert keep them all if {option('out')} names an .mdf or .mdm file",
                code="several-networks",
            )
        variables, network = next(self.networks(name))
        about = [f"Measured at {_settings(variables)}"] if variables else []
        if self.others(name):
            about.append(f"Taken from the array {name}")
        if about:
            network.comments = amended(network.comments, about).strip()
        unheld = [x for x in holding[0].reals if x not in variables] + self.others(name)
        extras = [*beside(network), *([VARIABLES] if variables else [])]
        set_beside(network, [*extras, *arrays_beside(unheld)])
        return network

    def keeping(self, wanted: Callable[[Real], Mask]) -> "Blocks":
        """Only the rows whose frequencies are wanted. A block that is left with none goes."""
        cut = (block if block.f is None else block.at(wanted(block.f)) for block in self.blocks)
        return replace(self, blocks=tuple(block for block in cut if block.rows or block.text))

    def holds(self, name: str) -> bool:
        return any(name in block.arrays for block in self.blocks)

    def array_name(self, array: str | None) -> str:
        """The file's own spelling. Without S, a file's Z or Y parameters serve."""
        held = list(dict.fromkeys(name for block in self.blocks for name in block.arrays))
        for wanted in ("S", "Z", "Y") if array is None else (array,):
            alike = [name for name in held if name.casefold() == wanted.casefold()]
            if wanted in held or len(alike) == 1:
                return wanted if wanted in held else alike[0]
        listing = ", ".join(map(quoted, held[:12]))
        if array is None and any(name.upper().startswith("S[") for name in held):
            raise InputError(
                f"{self.source} is not a whole network: it holds only {listing}."
                f" Save every S-parameter of the ports, or name one trace with {option('array')}"
            )
        choice = f"it has {listing}. Choose with {option('array')}"
        raise InputError(
            f"{self.source} has no array named {quoted(array or 'S')}; "
            + (choice if held else "it holds no S-parameters")
        )

    def others(self, array: str | None) -> list[str]:
        """The arrays, and the blocks of text, that `map` leaves alone."""
        chosen = self.array_name(array)
        return [name for name in self._names if name != chosen]

    @cached_property
    def _names(self) -> list[str]:
        names = (name for b in self.blocks for name in ([b.name] if b.text else b.arrays))
        return list(dict.fromkeys(names))

    def declared(self, name: str) -> str:
        return self.kinds.get(name, kind_by_name(name))

    def _kind(self, name: str) -> str:
        kind = self.declared(name)
        if kind not in ("S", *_TO_S):
            raise InputError(f"{self.source}: {quoted(name)} holds {kind}-parameters, not S")
        return kind

    def _place(self, block: Block) -> str:
        at = f", at {_settings(block.variables)}" if block.variables else ""
        return self.source + at

    def _network(self, sweep: Block, name: str) -> skrf.Network:
        f, values = sweep.f, sweep.columns[name]
        if f is None:
            raise InputError(f"{self._place(sweep)}: no frequency is stated for {quoted(name)}")
        s = values if values.ndim == 3 else values[:, None, None]
        z0 = np.asarray(sweep.z0, dtype=complex)
        if z0.ndim and z0.shape != s.shape[:2]:
            raise InputError(
                f"{self._place(sweep)}: the reference impedances do not match {name}'s ports"
            )
        if (kind := self._kind(name)) != "S" and np.isfinite(s).all():
            s = _TO_S[kind](s, np.broadcast_to(z0, s.shape[:2]).copy(), sweep.s_def)
        if not np.isfinite(s).all():
            first = f[np.isfinite(s).all(axis=(1, 2)).argmin()]
            raise InputError(f"{self._place(sweep)}: {name} is NaN or infinite at {first:.12g} Hz")
        network = make_network(f, s.copy(), z0, [*self.comments.splitlines(), *sweep.comments])
        network.name, network.s_def = Path(self.source).stem, sweep.s_def
        if name == "S":
            set_noise(network, sweep.noise)
        if sweep.uncertain:
            set_beside(network, [UNCERTAINTY])
        elif sweep.intervals:
            set_beside(network, [_INTERVALS])
        if len(self._names) > 1:  # the header may speak of the others too
            network.comments = amended(network.comments, array=name)
        return network

    def _changed(
        self, sweep: Block, name: str, change: Callable[[skrf.Network], skrf.Network]
    ) -> tuple[skrf.Network, skrf.Network]:
        """Before and after."""
        network = self._network(sweep, name)
        f = network.f.copy()
        try:
            result = change(network)
        except InputError as error:
            if not sweep.variables:
                raise
            raise InputError(
                *error.findings, words=f"{self._place(sweep)}: {error.words}"
            ) from error
        require(result, skrf.Network, "what the function returns")
        if len(result.f) != len(f) or not np.allclose(result.f, f, rtol=1e-5, atol=0):
            raise InputError(f"{self._place(sweep)}: the function changed the frequencies")
        if not np.isfinite(result.s).all():
            raise InputError(f"{self._place(sweep)}: the result is NaN or infinite")
        return network, result

    def _holding(
        self, block: Block, name: str, sweeps: list[slice], results: list[skrf.Network]
    ) -> Block:
        ports, waves, kind = results[0].nports, results[0].s_def, self._kind(name)
        s = np.empty((block.rows, ports, ports), dtype=complex)
        z0 = np.empty((block.rows, ports), dtype=complex)
        for rows, result in zip(sweeps, results, strict=True):
            s[rows], z0[rows] = result.s, result.z0
        columns = block.columns | {name: s if kind == "S" else _FROM_S[kind](s, z0, waves)}
        changed = replace(block, columns=columns, z0=z0, s_def=waves).without(block.intervals)
        if name == "S":
            uncertain = UNCERTAINTY in beside(results[0])
            changed = replace(changed, noise=noise_of(results[0]), uncertain=uncertain)
        return replace(changed, z0=changed.one_z0() or z0)


def arrays_beside(names: list[str]) -> list[Extra]:
    return [Extra("arrays", some_of(names, 12), _WHOLE_FILE)] if names else []


def _same_reference(old: Block, new: Block) -> bool:
    if old.one_z0() or new.one_z0():
        return old.one_z0() == new.one_z0()
    same_waves = old.s_def == new.s_def or not np.ravel(old.z0).imag.any()
    return same_waves and np.array_equal(old.z0, new.z0)


def kind_by_name(array: str) -> str:
    by_name = re.match(r"[YZH](?=_|$)", array.upper())
    return by_name[0] if by_name else "S"


def _sweeps(block: Block, name: str) -> list[slice]:
    """The rows of each network of a block, in rising frequency."""
    if name not in block.arrays:
        return []
    if (f := block.columns.get(block.frequency)) is None:
        return [slice(row, row + 1) for row in range(block.rows)]
    return [slice(None, None, -1 if f[0] > f[-1] else 1)]


def _settings(variables: Variables) -> str:
    return ", ".join(f"{name} = {value}" for name, value in variables.items())


def _without(comments: str, of_block: tuple[str, ...]) -> str:
    """A block's own comments stay with it, though the function may have repeated them."""
    repeats = tuple(f": {comment}" for comment in of_block)
    lines = comments.splitlines()
    return "\n".join(line for line in lines if line not in of_block and not line.endswith(repeats))

"""Goes between the arrays of CITIfile packages and networks or error terms."""

import re
from dataclasses import replace

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.files.blocks import TAKE_ONE
from vnacal.files.citi import Package
from vnacal.files.tables import check_size, make_network
from vnacal.files.text import FilePath, quoted
from vnacal.findings import Finding, warn

_PARAMETER = re.compile(r"S\[([1-9]\d{0,3}),([1-9]\d{0,3})\]|S([1-9])([1-9])")
_LONE_TRACE = re.compile(r"S|USER\[\d+\]")


def choose_package(packages: list[Package], number: int | None, path: FilePath) -> Package:
    """The package of that number, counted from 1; without a number, the only one."""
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
    check_size(len(f), len(ports), path)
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
    return make_network(f, s.reshape(len(f), len(ports), len(ports)), z0, comments)


def from_network(network: skrf.Network) -> Package:
    ports = range(network.nports)
    arrays = {f"S[{i + 1},{j + 1}]": network.s[:, i, j] for i in ports for j in ports}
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

"""Finds a kit and reads it, with the files that it names."""

import os
from copy import deepcopy
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

import numpy as np

from vnacal.engine.numerics.arrays import Real
from vnacal.engine.uncertainty.intervals import changes_of, covariance_of
from vnacal.errors import InputError, require
from vnacal.files.propagation import read_propagation
from vnacal.files.text import expanded, read_text
from vnacal.files.yaml_file import MAX_BYTES, Block, read_yaml
from vnacal.findings import warn
from vnacal.kits.building import Table, named_file
from vnacal.kits.entries import KitFile
from vnacal.kits.fields import fault, validated
from vnacal.kits.kit import Kit
from vnacal.kits.probes import Probe

_PACKAGE = Path(__file__).parents[1]
# A wheel has the kits inside the package; a checkout has them beside it.
_SHIPPED = (
    _PACKAGE / "cal_kits" if (_PACKAGE / "cal_kits").is_dir() else _PACKAGE.parent / "cal_kits"
)


def shipped_kits() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def is_shipped(name: str) -> bool:
    return name.strip().lower() in shipped_kits()


def find_kit(name_or_path: str | os.PathLike[str]) -> Path:
    """The file of a kit. A shipped name always means the shipped kit, whatever the folder holds."""
    text = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and is_shipped(text):
        return _SHIPPED / f"{text.strip().lower()}.yaml"
    path = expanded(text)
    if os.path.exists(path) and text:  # noqa: PTH110 - pathlib's raises on an impossible name
        return path
    if is_shipped(text):
        return find_kit(text)
    close = get_close_matches(path.stem.lower()[:60], shipped_kits(), n=1)
    raise InputError(
        f"kit '{text}' is neither a file nor a shipped kit ({', '.join(shipped_kits())})"
        + (f"; did you mean '{close[0]}'?" if close else ""),
        code="kit-not-found",
    )


def as_kit(kit: Kit | str | os.PathLike[str]) -> Kit:
    if isinstance(kit, str | os.PathLike):
        return load_kit(kit)
    require(kit, Kit, "the kit", "vnacal.load_kit")
    return kit


def load_kit(
    name_or_path: str | os.PathLike[str],
    *,
    probe: str | None = None,
    pitch: str | float | None = None,
    c_open: str | float | None = None,
    l_short: str | float | None = None,
    l_term: str | float | None = None,
) -> Kit:
    """Loads a shipped kit, or a kit file of your own.

    Each quantity is text with a unit, such as "150 um", or a number in SI units.

    Args:
        name_or_path: The name of a shipped kit, as `vnacal kits` lists them, or a YAML file.
        probe: A probe from the kit's table; see `Kit.pitches`.
        pitch: The probe's pitch, in metres, from that table.
        c_open: Your probe's open capacitance, in farads, in place of the kit's.
        l_short: Your probe's short inductance, in henries.
        l_term: Your probe's load inductance, in henries.

    Returns:
        The `Kit`.

    Raises:
        InputError: There is no such kit, probe or pitch, or the kit file or a data file that it
            names is not valid.
    """
    path = find_kit(name_or_path)
    document = _read_kit_file(path)
    file = validated(KitFile, document, path)
    tables, covariances = {}, {}
    for name, entry in file.standards.items():
        if named := named_file(entry):
            keys, table_file = named
            ports = 2 if entry.type == "line" or keys[0] == "offset" else 1
            try:
                if keys[-1] == "propagation":
                    tables[name] = read_propagation(path.parent / table_file)
                else:
                    tables[name], covariance = _read_data(path.parent / table_file, ports, file)
                    if covariance is not None:
                        covariances[name] = covariance
            except InputError as error:
                placed = fault(path, document, ("standards", name, *keys), error.words)
                raise InputError(*error.findings, words=placed.words) from None
    kit = Kit(file.model_copy(update={"name": file.name or path.stem}), tables, covariances)
    return Probe(probe, pitch, c_open, l_short, l_term).fitted(kit)


def _read_kit_file(path: Path) -> Block:
    """Parsing is most of the work of loading, and the shipped kits are loaded again and again."""
    if path.parent != _SHIPPED:
        return read_yaml(path)
    return deepcopy(_parsed(path, read_text(path, max_bytes=MAX_BYTES)))


@lru_cache(maxsize=64)
def _parsed(path: Path, text: str) -> Block:
    """`text` is part of the key, so that a kit which has been edited is parsed again."""
    return read_yaml(path)


def _read_data(path: Path, ports: int, kit: KitFile) -> tuple[Table, Real | None]:
    """The data, and its covariance if the file has one."""
    from vnacal.files.impedance import ReferenceImpedance, comparable, converted_changes
    from vnacal.files.marks import doubts_as_corrected
    from vnacal.files.networks import read_network
    from vnacal.files.sdatcv import is_sdatcv_name, parse_sdatcv

    if is_sdatcv_name(path):
        network, covariance = parse_sdatcv(read_text(path), path)
    else:
        network, covariance = read_network(path), None
    if network.nports != ports:
        raise InputError(f"{path} is a {network.nports}-port file, where a {ports}-port is needed")
    f = network.f
    if not (f > 0).any():
        raise InputError(f"{path} has no frequency above 0 Hz")
    reference = ReferenceImpedance(kit.z0, own="waveguide" if _is_waveguide(kit) else None)
    s = comparable(network, str(path), reference)
    for doubt in doubts_as_corrected(network.comments, str(path)):
        warn(doubt, stacklevel=3)
    if covariance is not None and not np.array_equal(s, network.s):
        old = ReferenceImpedance.of(network)
        changes = converted_changes(network.s, changes_of(covariance), old, reference)
        covariance = covariance_of(changes)
    return (f, s[:, 0, 0] if ports == 1 else s), covariance


def _is_waveguide(kit: KitFile) -> bool:
    lines = (each if each.type == "line" else each.offset for each in kit.standards.values())
    return any(line and line.cutoff for line in lines)

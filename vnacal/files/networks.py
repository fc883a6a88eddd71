"""The one reader and the one writer of network files."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError, require
from vnacal.files import citi, earlier, tables
from vnacal.files.atomic import replacing
from vnacal.files.blocks import Blocks, arrays_beside
from vnacal.files.citi import Package
from vnacal.files.csv_traces import parse_csv
from vnacal.files.formats import BLOCK_EXTENSIONS, block_format
from vnacal.files.impedance import in_power_waves, label_column
from vnacal.files.left_out import NOISE, UNCERTAINTY, Extra, extras_of, not_written, set_beside
from vnacal.files.marks import NOT_MEASURED, repeat_doubts
from vnacal.files.mdif import format_mdif, parse_mdif
from vnacal.files.mdm import format_mdm, parse_mdm
from vnacal.files.noise import Noise, noise_of, not_physical
from vnacal.files.record import measured_columns, record_of
from vnacal.files.sdatcv import is_sdatcv_name, parse_sdatcv
from vnacal.files.text import FilePath, read_text
from vnacal.files.touchstone import format_touchstone, parse_touchstone
from vnacal.files.touchstone_header import EXTENSION
from vnacal.findings import Finding, warn

CITI_EXTENSIONS = (".cti", ".citi")
_BLOCK_PARSERS = {"mdm": parse_mdm, "mdif": parse_mdif, "csv": parse_csv}


def read_network(
    path: FilePath, *, package: int | None = None, array: str | None = None
) -> skrf.Network:
    """Reads one network from a Touchstone, CITIfile, CSV, MDIF, MDM or .sdatcv file.

    The values keep the file's reference impedance. Anything odd but readable gives a `UserWarning`.

    Args:
        path: The file.
        package: Which of several packages or blocks to read, counting from 1.
        array: The name of the array to read, if it is not S.

    Returns:
        A `skrf.Network`, named after the file, with any noise parameters.

    Raises:
        InputError: The file is missing, damaged or ambiguous, or it holds several networks and none
            was chosen.
    """
    content = read_content(path, package=package)
    if isinstance(content, Blocks) or array is not None:
        return as_blocks(content, path).network(array)
    network = citi.to_network(content, path) if isinstance(content, Package) else content
    network.name = Path(path).stem
    return network


def read_networks(path: FilePath) -> Blocks:
    """Reads every block of a network file, such as each bias point of an MDM or MDIF file.

    Args:
        path: A file in any format that `read_network` reads.

    Returns:
        The blocks, which `deembed` and `write_networks` take. Their `networks(array=None)` yields a
            (variables, network) pair for each sweep. `map(function, array=None)` returns a copy
            with each network replaced by `function(network)`, and all other columns kept.

    Raises:
        InputError: The file is missing, damaged or ambiguous.
    """
    return as_blocks(read_content(path), path)


def as_blocks(content: skrf.Network | Package | Blocks, path: FilePath) -> Blocks:
    if isinstance(content, Package):
        content = citi.to_network(content, path)
    return content if isinstance(content, Blocks) else Blocks.of(content, str(path))


def read_content(path: FilePath, *, package: int | None = None) -> skrf.Network | Package | Blocks:
    """A Touchstone file's network, a CITIfile's arrays, or the blocks of the other formats."""
    try:
        content = _parse(read_text(path), path, package)
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    comments = "\n".join(content.comments) if isinstance(content, Package) else content.comments
    repeat_doubts(comments, path)
    if record_of(comments).forward_only:
        warn(Finding("forward-only", f"{path} was measured forward only: its {NOT_MEASURED}"), 3)
    return content


def _parse(text: str, path: FilePath, package: int | None) -> skrf.Network | Package | Blocks:
    if is_sdatcv_name(path) and package is None:
        network = parse_sdatcv(text, path)[0]
        set_beside(network, [UNCERTAINTY])
        return network
    if citi.is_citifile(text):
        return citi.parse_citifile(text, path, package)
    if kind := block_format(text, path):
        content = _BLOCK_PARSERS[kind](text, path)
        return content if package is None else content.only(package)
    if Path(path).suffix.lower() in CITI_EXTENSIONS:
        raise InputError(f"{path} is not a CITIfile: it does not begin with CITIFILE")
    if package is not None:
        raise InputError(f"{path} is a Touchstone file, so it has no packages or blocks")
    return parse_touchstone(text, path)


def write_network(
    network: skrf.Network,
    path: FilePath,
    *,
    durable: bool = True,
    overwrite: bool = False,
    tell: earlier.Tell = earlier.log,
    warn: Callable[[Finding], None] = warn,
) -> None:
    """Writes a network in full precision, whole or not at all.

    Args:
        network: The network.
        path: The file. Its extension chooses the format: .s1p, .s2p and so on, .ts, .cti, .csv,
            .mdf or .mdm.
        durable: If false, does not wait for the data to reach the disk, which is faster.
        overwrite: Replaces a file of that name, which is otherwise kept as NAME.earlier-N.
        tell: A function that is given a sentence when an earlier file is kept. By default the
            sentence is logged.
        warn: A function that is given a `Finding` if the format leaves something out, such as noise
            parameters or tags. The default gives a `UserWarning`.

    Raises:
        InputError: The extension does not suit the network, the network is empty or not finite,
            or the file cannot be written.
    """
    require(network, skrf.Network, "what is written")
    suffix = Path(path).suffix.lower()
    if len(network.f) == 0:
        raise InputError(f"cannot write {path}: the network has no points")
    if not all(np.isfinite(values).all() for values in (network.f, network.s, network.z0)):
        raise InputError(f"cannot write {path}: some values are NaN or infinite")
    if suffix in CITI_EXTENSIONS:
        blocks = citi.format_citifile(citi.from_network(network))
    elif suffix in BLOCK_EXTENSIONS:
        blocks = _format_blocks(Blocks.of(network), path)
    elif suffix == ".csv":
        ports, driven = range(network.nports), measured_columns(network)
        joint = "_" if network.nports > 9 else ""
        s = in_power_waves(network.s, network.z0, network.s_def)
        traces = {f"s{i + 1}{joint}{j + 1}": s[:, i, j] for j in driven for i in ports}
        if np.any(network.z0 != 50):
            traces |= {f"z0_port{i + 1}": network.z0[:, i] for i in ports}
        blocks = format_csv(network.f, traces, label_column(network))
    elif suffix in (".ts", f".s{network.nports}p"):
        blocks = format_touchstone(network, path, version2=suffix == ".ts")
    else:
        raise InputError(
            f"cannot write {path}: the name of a {network.nports}-port file must end in"
            f" .s{network.nports}p, .ts, .cti, .csv, .mdf or .mdm"
        )
    write_blocks(path, blocks, durable=durable, overwrite=overwrite, tell=tell)
    for finding in _shortcomings(extras_of(network), [noise_of(network)], path):
        warn(finding)


def write_networks(
    content: Blocks,
    path: FilePath,
    *,
    array: str | None = None,
    durable: bool = True,
    overwrite: bool = False,
    tell: earlier.Tell = earlier.log,
) -> None:
    """Writes the blocks from `read_networks` or `deembed`, whole or not at all.

    Args:
        content: The blocks.
        path: An .mdf or .mdm file, which keeps every block and column. The other formats of
            `write_network` take a single network.
        array: For those other formats, the array to write if it is not S.
        durable: As in `write_network`.
        overwrite: Replaces a file of that name, which is otherwise kept as NAME.earlier-N.
        tell: As in `write_network`.

    Raises:
        InputError: The format cannot hold these blocks, or the file cannot be written.
    """
    require(content, Blocks, "what is written", "vnacal.read_networks")
    if not holds_blocks(path):
        write_network(content.network(array), path, durable=durable, overwrite=overwrite, tell=tell)
        return
    noises = [block.noise for block in content.blocks]
    extras = [NOISE] if any(noises) else []
    if any(block.uncertain for block in content.blocks):
        extras.append(UNCERTAINTY)
    if Path(path).suffix.lower() == ".mdm":  # which has tables only
        extras += arrays_beside(list(dict.fromkeys(x.name for x in content.blocks if x.text)))
        content = replace(content, blocks=tuple(x for x in content.blocks if not x.text))
    pieces = _format_blocks(content, path)
    write_blocks(path, pieces, durable=durable, overwrite=overwrite, tell=tell)
    for finding in _shortcomings(extras, noises, path):
        warn(finding)


def _shortcomings(extras: list[Extra], noises: list[Noise | None], path: FilePath) -> list[Finding]:
    found = not_written(extras, path)
    odd = next((noise for noise in noises if noise and not noise.is_physical.all()), None)
    if odd and not not_written([NOISE], path):
        found.append(not_physical(odd.f, ~odd.is_physical, "They are written as they came"))
    return found


def extensions_for(nports: int) -> tuple[str, ...]:
    """Those that `write_network` takes, Touchstone's first."""
    return (f".s{nports}p", ".ts", *CITI_EXTENSIONS, ".csv", *BLOCK_EXTENSIONS)


def holds_blocks(path: FilePath) -> bool:
    return Path(path).suffix.lower() in BLOCK_EXTENSIONS


def _format_blocks(content: Blocks, path: FilePath) -> Iterator[bytes]:
    if not content.blocks:
        raise InputError(f"cannot write {path}: there are no blocks")
    content = content.in_power_waves()
    return (
        format_mdm(content, path) if Path(path).suffix.lower() == ".mdm" else format_mdif(content)
    )


def is_network_name(path: FilePath) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix in (".ts", *CITI_EXTENSIONS, *BLOCK_EXTENSIONS) or bool(
        EXTENSION.fullmatch(suffix)
    )


def format_csv(
    f: Real, traces: Mapping[str, Complex], reals: Mapping[str, Real] | None = None
) -> Iterator[bytes]:
    """One row of headings and then only numbers, so that nothing in it can be a formula."""
    names = [f"{name}_{part}" for name in traces for part in ("re", "im")]
    reals = reals or {}
    yield ",".join(["frequency_hz", *names, *reals]).encode() + b"\n"
    table = tables.as_columns(f, np.column_stack([*traces.values()]))
    yield from tables.format_rows(np.column_stack([table, *reals.values()]), b",")


def write_blocks(
    path: FilePath,
    blocks: Iterable[bytes],
    *,
    durable: bool = True,
    overwrite: bool = False,
    tell: earlier.Tell = earlier.log,
) -> None:
    publish = None if overwrite else partial(earlier.publish_beside, tell=tell)
    with replacing(path, durable=durable, publish=publish) as file:
        file.writelines(blocks)

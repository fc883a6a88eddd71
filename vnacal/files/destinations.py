"""Finds the files of a batch and where each result goes, so that no input is ever overwritten."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vnacal.errors import InputError
from vnacal.files.earlier import is_set_aside
from vnacal.files.formats import is_dc_mdm, is_measured_csv, is_own_csv
from vnacal.files.networks import is_network_name, read_networks
from vnacal.files.record import record_in
from vnacal.files.sdatcv import is_sdatcv_name
from vnacal.files.text import FilePath
from vnacal.findings import option

_OUT, _OVERWRITE = option("out"), option("overwrite", True)


@dataclass
class Batch:
    # Raw file and result. Strings, since a hundred thousand Path objects are heavy.
    pairs: list[tuple[str, str]] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # a message for each
    other_files: int = 0  # not named like measurements, and so passed over


def names_a_folder(out: str) -> bool:
    """A name such as dut.xlsx is meant as a file; one such as lot_1.5 is not."""
    if out.endswith(("/", os.sep)) or Path(out).is_dir():
        return True
    if is_sdatcv_name(out):
        return False
    return not re.fullmatch(r"\.[a-z][a-z0-9]{1,4}", Path(out).suffix.lower())


def find_batch(
    sources: Sequence[Path], out: Path, *, one_port: bool = False, suffix: str | None = None
) -> Batch:
    """A folder's files keep their subfolders; of several sources, a folder keeps its name too.

    `suffix` gives every result that extension.
    """
    if out.is_file() or (not out.exists() and (is_network_name(out) or is_sdatcv_name(out))):
        raise InputError(f"{_OUT} {out} names a file, but several results need a folder")
    batch = Batch()
    for source in sources:
        if source.is_dir():
            _check_folders(source, out)
            base = out / source.resolve().name if len(sources) > 1 else out
            found = ((raw, base / raw.relative_to(source)) for raw in _walk(source, out, batch))
        elif len(sources) > 1 and is_set_aside(source.name):  # as when the shell expands die*
            batch.other_files += 1
            continue
        else:
            found = ((raw, out / raw.name) for raw in [source])
        batch.pairs += (
            (str(raw), str(_result_name(result, one_port, suffix))) for raw, result in found
        )
    if not batch.pairs and not batch.unreadable:
        raise InputError(f"{sources[0]} holds no Touchstone files or other measurements")
    batch.pairs = list(dict.fromkeys(batch.pairs))
    _check_distinct(batch.pairs)
    return batch


def find_measurements(sources: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The files named and those in the folders named, and a message for each that is unreadable."""
    batch = Batch()
    paths: list[Path] = []
    for source in sources:
        if source.is_dir():
            paths += _walk(source, None, batch)
        elif len(sources) == 1 or not is_set_aside(source.name):
            paths.append(source)
    return list(dict.fromkeys(map(str, paths))), batch.unreadable


def same_files(paths: Iterable[str], others: Iterable[FilePath]) -> list[str]:
    """Those of `paths` that are one of `others`, under any name."""
    identities = set(map(_identity, others)) - {None}
    return [path for path in paths if identities and _identity(path) in identities]


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fails now rather than after the measuring."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def protect_inputs(inputs: Iterable[FilePath], outputs: Iterable[FilePath]) -> None:
    """Refuses an output that is an input under any name, through links or in another case."""
    taken = {identity: path for path in outputs if (identity := _identity(path))}
    for path in inputs if taken else ():
        if (identity := _identity(path)) in taken:
            raise InputError(
                f"writing {taken[identity]} would overwrite the input {path}; "
                f"choose another {_OUT}",
                code="overwrites-input",
            )


def require_free(outputs: Sequence[Path], *, overwrite: bool) -> None:
    """Refuses a folder, a file that may not be replaced, and one name for two outputs."""
    for path in outputs:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} exists; replace it with {_OVERWRITE}, or choose another name",
                code="file-exists",
            )
    if len({os.path.realpath(path).casefold() for path in outputs}) < len(outputs):
        raise InputError(f"{', '.join(map(str, outputs))}: each output needs a name of its own")


def protect_measurements(outputs: Iterable[FilePath]) -> None:
    """Refuses an output that holds a measurement other than an earlier result."""
    for path in map(Path, outputs):
        if path.is_file() and not _is_result(path):
            try:
                with warnings.catch_warnings(action="ignore"):
                    read_networks(path)
            except InputError:
                continue
            raise InputError(
                f"{path} is a measurement that vnacal did not correct; choose another {_OUT}, "
                f"or replace it with {_OVERWRITE}",
                code="file-exists",
            )


def _is_result(path: Path) -> bool:
    if is_own_csv(path):  # it cannot tell, and what it replaces is set aside
        return True
    record = record_in(path)
    return bool(record.corrections or record.removals or record.gates or record.renormalised)


def _identity(path: FilePath) -> tuple[int, int] | str | None:
    """None for what does not exist."""
    real = os.path.realpath(path)  # new/../raw.s2p is raw.s2p once the folder has been made
    try:
        status = Path(real).stat()
    except OSError:
        return None
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(real)


def _result_name(path: Path, one_port: bool, suffix: str | None) -> Path:
    if suffix:
        return _result_name(path, one_port, None).with_suffix(suffix)
    if not is_network_name(path) and path.suffix.lower() != ".csv":
        return path.with_name(path.name + (".s1p" if one_port else ".s2p"))
    return path.with_suffix(".s1p") if one_port and path.suffix.lower() == ".s2p" else path


def _check_folders(source: Path, out: Path) -> None:
    if _identity(source) == _identity(out):
        raise InputError(f"{_OUT} {out} is the input folder; results never overwrite an input")


def _walk(top: Path, out: Path | None, batch: Batch) -> Iterator[Path]:
    def note(error: OSError) -> None:
        batch.unreadable.append(f"cannot read {error.filename}: {error.strerror}")

    results = _identity(out) if out else None
    seen = set()
    for folder, subfolders, names in os.walk(top, onerror=note, followlinks=True):
        identity = _identity(folder)
        if identity in seen or identity == results:
            subfolders.clear()
            if out and identity == results:
                _check_only_results(out, top)
            continue
        seen.add(identity)
        subfolders.sort()
        for name in sorted(names):
            path = Path(folder, name)
            # A file with uncertainties is a result: it can be read, but is not corrected again.
            if not (_is_measurement(path) or (out is None and is_sdatcv_name(path))):
                batch.other_files += 1
            elif os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises if access is denied)
                yield path
            else:
                batch.unreadable.append(f"cannot read {path}: it is not an ordinary file")


def _is_measurement(path: Path) -> bool:
    shadow = path.name.startswith("._")  # macOS makes these
    return not shadow and (is_network_name(path) or is_measured_csv(path)) and not is_dc_mdm(path)


def _check_only_results(out: Path, top: Path) -> None:
    """A results folder inside the batch is passed over, unless it holds measurements too."""
    for path in out.rglob("*"):
        if _is_measurement(path) and path.is_file() and not _is_result(path):
            raise InputError(
                f"{_OUT} {out} lies inside {top} and holds the input {path},"
                f" which a result could overwrite; choose another {_OUT}",
                code="overwrites-input",
            )


def _check_distinct(pairs: Iterable[tuple[str, str]]) -> None:
    sources: dict[str, str] = {}
    for raw, result in pairs:
        # Names that differ only in case are one file on Windows and macOS.
        earlier = sources.setdefault(result.casefold(), raw)
        if earlier != raw:
            raise InputError(
                f"{earlier} and {raw} would both be written to {result};"
                " rename one, or give the folder that holds both"
            )

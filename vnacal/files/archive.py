"""A versioned zip of one JSON manifest and numeric arrays. Nothing in it is ever unpickled."""

import io
import json
import math
import os
import struct
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnacal.errors import InputError
from vnacal.files.atomic import replacing
from vnacal.files.limits import MAX_ARCHIVE_BYTES, MAX_MANIFEST_BYTES
from vnacal.files.text import FilePath, quoted

# Format 2 only adds to format 1, so one reader serves both.
FORMAT = 2
_MANIFEST = "manifest.json"
_NUMERIC_KINDS = "biufc"
# We do not compress, but a user may zip the members again. Measurements shrink little.
_MAX_EXPANSION = 20
_ALWAYS_ALLOWED_BYTES = 64 * 2**20
# What zipfile, json and numpy raise on damaged bytes.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    tokenize.TokenError,
    ArithmeticError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def write_archive(
    path: FilePath, kind: str, manifest: Mapping[str, Any], arrays: Mapping[str, ArrayLike]
) -> None:
    """Members are numbered, so an array's name may be any text."""
    envelope = {"kind": kind, "format": FORMAT, "arrays": list(arrays), "content": manifest}
    # Indenting is slow, and progress is written again after every standard.
    indent = None if kind == "progress" else 1
    text = json.dumps(envelope, indent=indent, default=lambda value: value.tolist())
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), text)
        for number, values in enumerate(arrays.values()):
            with archive.open(zipfile.ZipInfo(f"arrays/{number}.npy"), "w") as member:
                np.save(member, np.asarray(values), allow_pickle=False)
        if len(text) > MAX_MANIFEST_BYTES or file.tell() > MAX_ARCHIVE_BYTES - 2**20:
            raise InputError(f"cannot write {path}: it would be too large to be read again")


def read_archive(path: FilePath, kind: str) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The manifest and the arrays that `write_archive` was given."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder, not a vnacal {kind} file")
    try:
        with Path(path).open("rb") as file:
            return _read(file, path, kind)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def is_archive(path: FilePath) -> bool:
    """Whether a file begins like one, however damaged the rest may be."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _read(
    file: BinaryIO, path: FilePath, kind: str
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    size = os.fstat(file.fileno()).st_size
    if size > MAX_ARCHIVE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_ARCHIVE_BYTES >> 30} GiB")
    if file.read(2) != b"PK":
        raise InputError(f"{path} is {'' if size else 'empty, '}not a vnacal {kind} file")
    try:
        if not zipfile.is_zipfile(file):
            raise InputError(f"{path} is truncated or damaged: the end of the file is missing")
        with zipfile.ZipFile(file) as archive:
            _check_sizes(archive, size, path)
            envelope = _envelope(archive, path, kind)
            arrays = {
                name: _array(_member(archive, f"arrays/{number}.npy"))
                for number, name in enumerate(envelope["arrays"])
            }
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {str(error)[:200] or 'it ends early'}") from error
    return envelope["content"], arrays


def _check_sizes(archive: zipfile.ZipFile, size: int, path: FilePath) -> None:
    allowed = min(max(_MAX_EXPANSION * size, _ALWAYS_ALLOWED_BYTES), MAX_ARCHIVE_BYTES)
    total = sum(member.file_size for member in archive.infolist())
    if total > allowed:
        raise InputError(
            f"{path} would unpack to {total >> 20} MiB, above the limit of {allowed >> 20} MiB"
            " for a file of its size; it may be damaged"
        )


def _envelope(archive: zipfile.ZipFile, path: FilePath, kind: str) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise InputError(
            f"{path} is not a vnacal {kind} file, or is damaged: it has no manifest (its list of "
            "contents)"
        )
    if archive.getinfo(_MANIFEST).file_size > MAX_MANIFEST_BYTES:
        raise InputError(
            f"{path}: its manifest is above the limit of {MAX_MANIFEST_BYTES >> 20} MiB"
        )
    envelope = json.loads(_member(archive, _MANIFEST))
    if not isinstance(envelope, dict) or not isinstance(envelope.get("kind"), str):
        raise InputError(f"{path} is not a vnacal {kind} file")
    if envelope["kind"] != kind:
        raise InputError(f"{path} is not a {kind} file: it holds {quoted(envelope['kind'])}")
    version = envelope.get("format")
    if type(version) is not int or version < 1:
        raise ValueError("its format has no valid number")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer vnacal; this one reads up to {FORMAT}."
            " Upgrade vnacal to open it"
        )
    if not (isinstance(envelope.get("arrays"), list) and isinstance(envelope.get("content"), dict)):
        raise ValueError("its manifest is incomplete")
    return envelope


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        info = archive.getinfo(name)
    except KeyError:
        raise ValueError(f"{name} is missing") from None
    # zipfile cannot bound what the other methods unpack to.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed by an unsupported method")
    with archive.open(info) as member:
        return member.read(info.file_size + 1)  # reaching the end checks the CRC


def _array(data: bytes) -> NDArray[Any]:
    """Like numpy.load, which would allocate whatever shape the header claims."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("an array has an unknown version")
    with warnings.catch_warnings(action="ignore"):
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in _NUMERIC_KINDS:
        raise ValueError("an array holds something other than numbers")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError("an array is not of its stated size")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran_order else "C").copy()

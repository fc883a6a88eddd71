"""Reads text as editors, spreadsheets and instruments save it."""

import codecs
import os
from pathlib import Path

from vnacal.errors import InputError
from vnacal.files.limits import MAX_TEXT_BYTES

FilePath = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def expanded(name: FilePath) -> Path:
    """With ~ as the home folder. pathlib's own way raises an error for an unknown user."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def read_text(path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with LF for every line end and without byte-order marks or Ctrl-Z."""
    try:
        text = _decode(_read_bytes(path, max_bytes))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: its {error.encoding} text is damaged or cut short") from None
    text = text.replace("\ufeff", "")  # joined files have a mark in the middle too
    if "\r" in text:
        # CR CR LF is what CR LF becomes when Windows translates it a second time.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    end = text.find("\x1a")
    if end >= 0 and not text[end:].strip("\x1a\0 \n"):
        text = text[:end]
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise error_at(path, line, "a zero byte; this is not a text file, or it is damaged")
    return text


def read_start(path: FilePath, size: int = 8192) -> str:
    """The first few thousand characters of an ordinary file; none if it cannot be read."""
    try:
        if not Path(path).is_file():
            return ""
        with Path(path).open("rb") as file:
            return _decode(file.read(size)).replace("\ufeff", "").replace("\r", "\n")
    except (OSError, UnicodeDecodeError):
        return ""


def error_at(path: FilePath, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def quoted(text: str) -> str:
    """A piece of a file, short and harmless enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _read_bytes(path: FilePath, max_bytes: int) -> bytes:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder, not a file")
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so it is read up to the limit.
            data = file.read(size or max_bytes + 1) if size <= max_bytes else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if max(size, len(data)) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 4:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")

"""Writes a file whole or not at all."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from vnacal.errors import InputError


def patiently(change: Callable[[], object]) -> None:
    """On Windows a virus scanner or a sync client may hold a new file for a moment."""
    for pause_s in (0.02, 0.1, 0.3, 0.6):
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause_s)
    change()


@contextmanager
def replacing(
    path: str | os.PathLike[str],
    *,
    durable: bool = True,
    publish: Callable[[Path, Path], None] | None = None,
) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends without an error.

    `durable` waits for the disk; results that can be computed again may do without. `publish`
    gives the finished draft the target's name, in place of simply replacing the target.
    """
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if publish:
            publish(draft, target)
        else:
            patiently(lambda: draft.replace(target))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))

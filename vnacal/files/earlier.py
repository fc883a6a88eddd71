"""Sets an earlier measurement aside when its name is written again."""

import filecmp
import logging
import os
import re
import stat
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from vnacal.files.atomic import patiently

Tell = Callable[[str], None]


def log(text: str) -> None:
    """Reaches standard error. Unlike a warning, it cannot be made to end a script."""
    logging.getLogger("vnacal.files").warning("%s", text)


def is_set_aside(name: str) -> bool:
    return re.search(r"\.earlier-\d+$", name) is not None


def publish_beside(draft: Path, target: Path, tell: Tell) -> None:
    """Gives `draft` the name `target`. What had that name becomes `target`.earlier-N."""
    # A loop, since another program may write the same name at the same moment.
    while not _take_name(draft, target):
        if _holds_nothing_else(target, draft):
            patiently(lambda: draft.replace(target))
            return
        try:
            aside = _set_aside(target)
        except FileNotFoundError:
            continue
        try:
            done = _take_name(draft, target)
        except BaseException:
            with suppress(OSError):
                if _take_name(aside, target):
                    aside.unlink(missing_ok=True)
            raise
        tell(f"The earlier {target} is kept as {aside.name}.")
        if done:
            return


def _holds_nothing_else(target: Path, draft: Path) -> bool:
    try:
        status = target.stat()
        is_data = stat.S_ISREG(status.st_mode) and status.st_size
        return not is_data or filecmp.cmp(target, draft, shallow=False)
    except OSError:  # what cannot be read is kept
        return False


def _take_name(file: Path, name: Path) -> bool:
    """False if the name is taken."""
    try:
        os.link(file, name)
    except FileExistsError:
        return False
    except OSError:  # memory sticks and some network drives have no links
        if os.path.lexists(name):
            return False
        patiently(lambda: file.replace(name))
    return True


def _set_aside(target: Path) -> Path:
    for number in count(1):
        # The number comes last, so that neither a batch nor *.s2p takes this for another device.
        aside = target.with_name(f"{target.name}.earlier-{number}")
        with suppress(FileExistsError):
            aside.touch(exist_ok=False)
            break
    try:
        patiently(lambda: target.replace(aside))
    except OSError:
        aside.unlink()
        raise
    return aside

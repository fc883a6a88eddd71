"""What a header says was done to a network, and so what may still be done to it."""

import hashlib
import re

import numpy as np
import skrf

from vnacal.calibration.uncertainty.writing import LACKS
from vnacal.errors import InputError, require
from vnacal.files.blocks import TAKEN_FROM
from vnacal.files.destinations import DEEMBEDDED_MARK
from vnacal.files.marks import RAW_LINE
from vnacal.files.unmeasured import is_forward_only

PADS = "the pads"
_STEP = re.compile(
    rf"^[ \t]*(?:Raw: +)*{DEEMBEDDED_MARK}(?: in array (.+?))?: removed (.*)$", re.MULTILINE
)
_RAW = re.compile(rf"^[ \t]*{RAW_LINE}", re.MULTILINE)
_ARRAY = re.compile(rf"^{TAKEN_FROM}(.+)$", re.MULTILINE)
_FILE_NAME = re.compile(r"'[^']*' ")


def is_raw(network: skrf.Network) -> bool:
    return _RAW.search(network.comments or "") is not None


def require_corrected(network: skrf.Network, what: str) -> None:
    """Refuses what vnacal itself has marked as raw or half measured."""
    require(network, skrf.Network, what, "vnacal.read_network")
    if is_raw(network):
        raise InputError(f"{what} is raw data, as its header says; correct it with vnacal apply")
    if is_forward_only(network):
        raise InputError(
            f"{what} was measured forward only, but all four S-parameters are needed;"
            " measure it turned round as well"
        )
    if not len(network.f) or not np.isfinite(network.s).all():
        raise InputError(f"{what} has no points, or values that are NaN or infinite")


def named(network: skrf.Network) -> str:
    """Its name, and a digest that tells it from others under any name."""
    digest = hashlib.sha256((np.round(network.s, 9) + 0).tobytes()).hexdigest()[:8]
    name = "".join(c for c in network.name or "" if c.isprintable() and c != "'")
    return f"'{name[:100]}' ({digest})"


def array_of(comments: str | None) -> str | None:
    """The array that a lone network was taken from, if its file held several."""
    found: list[str] = _ARRAY.findall(comments or "")
    return found[-1] if found else None


def steps_of(comments: str | None, array: str | None = None) -> list[str]:
    """What was removed, in order. With `array`, not what was removed from a file's others."""
    found, array = _STEP.findall(comments or ""), array or array_of(comments)
    return [step.strip() for of, step in found if array is None or of in ("", array)]


def with_steps(comments: str | None, steps: list[str], array: str | None) -> str:
    """The record comes first in the header, where it marks the file as a result."""
    lines = [line for line in (comments or "").splitlines() if not line.startswith(LACKS)]
    where = f" in array {array}" if array else ""
    new = [f"{DEEMBEDDED_MARK}{where}: removed {step}" for step in steps]
    earlier = [line for line in lines if _STEP.match(line)]
    return "\n".join([*earlier, *new, *(line for line in lines if line not in earlier)])


def alike(steps: list[str], others: list[str]) -> bool:
    return [_FILE_NAME.sub("", s) for s in steps] == [_FILE_NAME.sub("", s) for s in others]


def refuse_a_repeat(earlier: list[str], steps: list[str]) -> None:
    """Fixtures may lie within one another, but nothing is there twice, and pads only once."""
    for done in earlier:
        pads = done.startswith(PADS)
        if any(alike([done], [step]) or (pads and step.startswith(PADS)) for step in steps):
            raise InputError(
                f"it was de-embedded before: vnacal removed {done}. Doing so again would give a "
                "wrong result; use it as it is, or start from the file that it was made from"
            )

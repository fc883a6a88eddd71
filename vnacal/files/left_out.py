"""Says what data loses: in a format that has no place for it, or in a step that outdates it."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import skrf

from vnacal.files.noise import noise_of
from vnacal.files.record import record_of, users_lines
from vnacal.files.text import FilePath
from vnacal.findings import Finding, option, some_of


class Extra(NamedTuple):
    """Something that data holds beside its S-parameters."""

    kind: str  # for programs
    words: str
    kept_by: str  # the formats that hold it


_ANY_HEADER = "Touchstone or .mdf"
NOISE = Extra("noise", "the noise parameters", "Touchstone or .mdf")
UNCERTAINTY = Extra("uncertainty", "the uncertainty", "converting to .sdatcv or .csv")
VARIABLES = Extra("variables", "the block's variables", _ANY_HEADER)

_IN_HEADER = {"variables", "tags", "doubts", "steps"}
_BESIDE = "vnacal_beside"


def beside(network: skrf.Network) -> tuple[Extra, ...]:
    """What its file held, and a `skrf.Network` has no place for."""
    return tuple(network._ext_attrs.get(_BESIDE, ()))


def set_beside(network: skrf.Network, extras: Iterable[Extra]) -> None:
    network._ext_attrs[_BESIDE] = tuple(extras)  # which a copy keeps, unlike an attribute


def _outside_header(network: skrf.Network) -> list[Extra]:
    return [*beside(network), NOISE] if noise_of(network) else list(beside(network))


def extras_of(network: skrf.Network) -> list[Extra]:
    """Not its other comments, nor which calibration corrected it: nobody expects those of CSV."""
    record = record_of(network.comments)
    held = {
        Extra("tags", "the tags or comment", _ANY_HEADER): users_lines(network.comments),
        Extra("doubts", "the doubts about this data", _ANY_HEADER): record.doubts,
        Extra("steps", "what was removed", _ANY_HEADER): record.removals,
        Extra("steps", "the gate", _ANY_HEADER): record.gates,
    }
    return [*_outside_header(network), *(extra for extra, there in held.items() if there)]


def not_written(extras: Iterable[Extra], path: FilePath) -> list[Finding]:
    """One finding for all that the format of `path` has no place for, if there is any."""
    suffix = Path(path).suffix.lower()
    taken = set() if suffix == ".csv" else set(_IN_HEADER)
    if suffix in (".s2p", ".ts", ".mdf", ".mdif"):
        taken.add("noise")
    lost = [extra for extra in dict.fromkeys(extras) if extra.kind not in taken]
    if not lost:
        return []
    parts = (
        f"{some_of(x.words for x in lost if x.kept_by == keeper)}, which {keeper} would keep"
        for keeper in dict.fromkeys(extra.kept_by for extra in lost)
    )
    words = f"the {suffix} file leaves out {'; and '.join(parts)}"
    values = {"left_out": [extra.kind for extra in lost]}
    if all(extra.kind in _IN_HEADER for extra in lost):
        return [Finding("not-recorded", words, values=values)]
    return [Finding("data-left-out", words, values=values)]


def outdated(
    before: skrf.Network,
    after: skrf.Network,
    step: str,
    kinds: Collection[str] = ("noise", "uncertainty"),
) -> list[Finding]:
    """One finding for the noise and the uncertainty that a step, such as "gating", has dropped."""
    kept = {extra.kind for extra in _outside_header(after)}
    lost = [x for x in _outside_header(before) if x.kind in kinds and x.kind not in kept]
    return not_carried(lost, f"which would no longer hold after {step}")


def arrays_left_alone(array: str, others: list[str], done: str) -> Finding:
    """`done` is the step in one word, such as "gated"."""
    words = (
        f"only {array} is {done}, and not {', '.join(others[:12])}; "
        f"{option('array')} names another array"
    )
    return Finding("arrays-left-alone", words)


def not_carried(lost: list[Extra], why: str) -> list[Finding]:
    if not lost:
        return []
    words = f"the result leaves out {some_of(extra.words for extra in lost)}, {why}"
    return [Finding("data-left-out", words, values={"left_out": [extra.kind for extra in lost]})]

"""Gives a user's data another reference impedance, and records that."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError, require
from vnacal.files.blocks import S_ENTRY, SOURCE_REFLECTION, Block, Blocks
from vnacal.files.impedance import ReferenceImpedance, comparable, converted, refuse_label
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.record import amended
from vnacal.findings import option, warn

_LIMITS_OHM = (1e-6, 1e9)
# What HFSS and scikit-rf say of the reference that the data had.
_OUTDATED = re.compile(r"\s*(?:Data is not renormalized|S-parameter uses the \w+ definition)")


def renormalised(network: skrf.Network, z0: float | Sequence[float]) -> skrf.Network:
    """Blocks and uncertainties are renormalised through this too. Its noise needs no change."""
    require(network, skrf.Network, "what is renormalised", "vnacal.read_network")
    what = f"'{network.name}'" if network.name else "the measurement"
    require_corrected(network, what)
    old, new = ReferenceImpedance.of(network), _checked(z0, network.nports)
    refuse_label(old, what)
    for doubt in doubts_as_corrected(network.comments, what):
        warn(doubt)
    result = network.copy()
    result.s, result.s_def = comparable(network, what, new), new.waves
    result.z0 = np.broadcast_to(new.z0, network.z0.shape)
    kept = (line for line in (network.comments or "").splitlines() if not _OUTDATED.match(line))
    done = f"Renormalised by vnacal to {new}, from {old}"
    result.comments = amended("\n".join(kept), [done], renormalised=True)
    return result


def renormalised_blocks(content: Blocks, z0: float | Sequence[float]) -> Blocks:
    """Every array of S-parameters, since the arrays of a block share one impedance."""
    first, *others = content.s_matrices or [content.array_name(None)]
    if parts := list(filter(S_ENTRY.fullmatch, content.others(first))):
        raise InputError(
            f"{content.source} holds {parts[0]} without the rest of its network, and that cannot "
            "be renormalised. Convert the whole array to a Touchstone file first"
        )
    change = partial(renormalised, z0=z0)
    result = _alone(content, first).map(change, first)
    blocks = list(result.blocks)
    for name in others:
        for place, changed in enumerate(_alone(content, name).map(change, name).blocks):
            if name in changed.arrays:
                columns = blocks[place].columns | {name: changed.columns[name]}
                blocks[place] = replace(
                    blocks[place], columns=columns, z0=changed.z0, s_def="power"
                )
    comments = amended(result.comments, array=None)
    return replace(result, blocks=tuple(map(_rejoined, content.blocks, blocks)), comments=comments)


def _alone(content: Blocks, name: str) -> Blocks:
    blocks = (block.without(set(block.arrays) - {name}) for block in content.blocks)
    return replace(content, blocks=tuple(blocks))


def _rejoined(old: Block, new: Block) -> Block:
    """With its other columns again. The best source for noise is a reflection at port 1."""
    columns = old.without(old.intervals).columns | new.columns
    for name in filter(SOURCE_REFLECTION.fullmatch, old.arrays):
        before, after = (
            ReferenceImpedance(np.atleast_2d(each.z0)[:, :1], each.s_def) for each in (old, new)
        )
        columns[name] = converted(columns[name].reshape(-1, 1, 1), before, after).ravel()
    return replace(new, columns=columns)


def _checked(z0: float | Sequence[float], nports: int) -> ReferenceImpedance:
    low, high = _LIMITS_OHM
    try:
        ohms: Real = np.array(z0, ndmin=1).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        ohms = np.array([np.nan])
    if ohms.ndim > 1 or not ((low <= ohms) & (ohms <= high)).all():
        raise InputError(
            f"{option('z0')} must be real and positive, from {low:g} to {high:g} ohm, not {z0!r}"
        )
    if len(ohms) not in (1, nports):
        raise InputError(
            f"{option('z0')} has {len(ohms)} values, but the data is a {nports}-port. Give one "
            "impedance for every port, or one for each"
        )
    return ReferenceImpedance(ohms.astype(complex), renormalised=True)

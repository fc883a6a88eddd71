"""Gives a user's data another reference impedance, and records that."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError, require
from vnacal.files.blocks import Blocks
from vnacal.files.impedance import ReferenceImpedance, comparable, refuse_label
from vnacal.files.marks import doubts_as_corrected, require_corrected
from vnacal.files.record import amended
from vnacal.findings import option, warn

_LIMITS_OHM = (1e-6, 1e9)
# What HFSS and scikit-rf say of the reference that the data had.
_OUTDATED = re.compile(r"\s*(?:Data is not renormalized|S-parameter uses the \w+ definition)")


def renormalised(network: skrf.Network, z0: float | Sequence[float]) -> skrf.Network:
    """Blocks and uncertainties are renormalised through this too."""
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
    if parts := [x for x in content.others(first) if re.fullmatch(r"(?i)S\w*\[\d+,\d+\]", x)]:
        raise InputError(
            f"{content.source} holds {parts[0]} without the rest of its network, and that cannot "
            "be renormalised. Convert the whole array to a Touchstone file first"
        )
    change = partial(renormalised, z0=z0)
    result = content.map(change, first)
    for name in others:
        blocks = list(result.blocks)
        for place, changed in enumerate(content.map(change, name).blocks):
            if name in changed.arrays:
                columns = blocks[place].columns | {name: changed.columns[name]}
                blocks[place] = replace(changed, columns=columns)
        result = replace(result, blocks=tuple(blocks))
    return result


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

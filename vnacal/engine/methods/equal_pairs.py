"""Holds a kit with other standards on each port against a method that takes them to be equal."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import extent
from vnacal.engine.problem import Connection, Standard
from vnacal.errors import InputError
from vnacal.findings import Finding
from vnacal.units import format_quantity

# Differences in reflection. The first is below a good connector's repeatability. At the second, a
# corrected reflection is off by about as much as a verification allows (judgement).
_NEGLIGIBLE, _TOO_UNLIKE = 0.001, 0.05


def unequal_pairs(
    method: str, f: Real, pairs: Iterable[Connection], standards: Mapping[str, Standard]
) -> list[Finding]:
    """Warns of a small difference between the ports' definitions, and refuses a large one."""
    warnings = []
    for pair in pairs:
        gap = abs(standards[pair.on(1)].s - standards[pair.on(2)].s)
        if gap.max() <= _NEGLIGIBLE:
            continue
        seen = (
            f"{method} needs equal reflections on both ports, but the kit's '{pair.on(1)}' and "
            f"'{pair.on(2)}' differ by up to {gap.max():.2g}, at "
            f"{format_quantity(f[np.argmax(gap)], 'Hz')}"
        )
        band, values = extent(f, gap > _NEGLIGIBLE), {"difference": float(gap.max())}
        about = partial(
            Finding, "pair-unequal", standards=(pair.name,), band_hz=band, values=values
        )
        if gap.max() > _TOO_UNLIKE:
            raise InputError(
                about(f"{seen}: use solt or solr, which allow different standards on the two ports")
            )
        warnings.append(about(f"{seen}: expect errors of about that size, or use solt or solr"))
    return warnings

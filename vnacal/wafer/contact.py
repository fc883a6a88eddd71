"""Judges a landing on a device that nobody knows the truth of.

A probe that misses its pad reads as it does in the air. A resistance in the contact cannot be
seen in one reading, but it makes that reading unlike the last die's, and it does not repeat.
"""

from collections.abc import Sequence

import numpy as np

from vnacal.engine.numerics.arrays import Complex
from vnacal.wafer.plan import ContactSettings

_LIFTED_LIMITS = 2  # drift, up to its own limit, comes on top of a landing's scatter


def doubt_about(
    s: Complex,
    *,
    lifted: Complex,
    earlier: Sequence[Complex],
    neighbour: Complex | None,
    settings: ContactSettings,
) -> str:
    """Empty for a good contact. `earlier` are this site's other landings, all corrected."""
    if doubt := in_the_air(s, lifted, settings):
        return doubt
    if settings.confirm == "never" or any(agree(s, each, settings) for each in earlier):
        return ""
    usual = neighbour is not None and _reflections_differ(s, neighbour).max() <= settings.limit
    return (
        ""
        if usual and settings.confirm == "unusual"
        else "no two landings agreed, so the contact is probably poor"
    )


def in_the_air(s: Complex, lifted: Complex, settings: ContactSettings) -> str:
    """Empty if both probes touch something."""
    near_air = _reflections_differ(s, lifted) < _LIFTED_LIMITS * settings.limit
    ports = " and port ".join(map(str, np.flatnonzero(near_air) + 1))
    return ports and f"port {ports} read as if the probe were in the air"


def agree(one: Complex, other: Complex, settings: ContactSettings) -> bool:
    """A gain above 1 counts by its share."""
    return bool(_rms((one - other) / np.maximum(abs(other), 1)).real.max() <= settings.limit)


def _rms(values: Complex) -> Complex:
    return np.asarray(np.sqrt(np.mean(abs(values) ** 2, axis=0)))


def _reflections_differ(one: Complex, other: Complex) -> Complex:
    """On each port. Gain is left out, since it differs from die to die."""
    return np.diagonal(_rms(one - other))

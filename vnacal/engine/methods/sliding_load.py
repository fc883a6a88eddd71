"""A sliding load: its positions lie on a circle, whose centre is a load as good as its air line."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from vnacal.engine.methods.boxes import Box
from vnacal.engine.methods.port_fit import corrected, uncorrected
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.circles import fit_circle
from vnacal.engine.tolerances import ROUNDING

# Six positions reach this on an arc of about 100 degrees, and 0.8 all round (judgement).
_MOST_DILUTION = 3.0
# A load that was never moved reads as a cloud of noise, which scatters by a third of its radius.
_MOST_SCATTER = 0.15
_NEIGHBOURS = 11  # points (judgement)


@dataclass(frozen=True, eq=False)
class Centre:
    read: Complex  # what a load at the centre would read
    radius: Real  # the element's own reflection
    error: Real  # the centre's standard error, as a reflection


def spans_circle(positions: Complex) -> Mask:
    """Where (K, N) raw positions fix a centre."""
    circle = fit_circle(positions)
    moved = circle.radius > ROUNDING * abs(positions).max(axis=0)
    # Few positions may lie on a circle by chance, but not at most frequencies of a neighbourhood.
    noise = np.maximum(circle.scatter, median_filter(circle.scatter, _NEIGHBOURS, mode="mirror"))
    spans = moved & (noise < _MOST_SCATTER * circle.radius) & (circle.dilution < _MOST_DILUTION)
    return np.asarray(spans & median_filter(spans, _NEIGHBOURS, mode="mirror"))


def raw_centre(positions: Complex) -> Complex:
    """A first guess. The source match shifts it, by about its size times the radius squared."""
    return fit_circle(positions).centre


def centre(positions: Complex, box: Box) -> Centre:
    """Of the positions as `box` corrects them."""
    circle = fit_circle(corrected(box, positions))
    return Centre(uncorrected(box, circle.centre), circle.radius, circle.scatter * circle.dilution)

"""How much landings differ, from corrected readings of one reflect that was landed on afresh."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from vnacal.engine.numerics.arrays import Complex, Real


@dataclass(frozen=True)
class Repeatability:
    """Standard deviations, from one landing to the next."""

    placement_s: float
    resistance_ohm: float | None  # None if the reflect does not show it
    from_noise_s: float  # the part of `placement_s` that noise alone would give
    unexplained: float  # the rms change that is neither of the two, noise included
    degrees_of_freedom: int

    @property
    def placement_95_s(self) -> tuple[float, float]:
        count = self.degrees_of_freedom
        low, high = self.placement_s * np.sqrt(count / chdtri(count, [0.025, 0.975]))
        return float(low), float(high)


def fit_landings(f: Real, z0: float, reflections: Complex) -> Repeatability:
    """From (landing, port, N) reflections. Each port has a mean of its own."""
    landings, ports, points = reflections.shape
    mean = reflections.mean(axis=0)
    # What a delay, and a resistance in series, do to a reflection.
    slopes = np.array([-4j * np.pi * f * mean, (1 - mean) ** 2 / (2 * z0)])
    shows_resistance = bool(np.median(abs(1 - mean)) > 1)
    sizes, noise_variance, left = [], 0.0, 0.0
    for port in range(ports):
        columns = _as_real(slopes[: 2 if shows_resistance else 1, port]).T
        changes = _as_real(reflections[:, port] - mean[port]).T
        scale = np.linalg.norm(columns, axis=0)
        inverse = np.linalg.pinv(columns / scale) / scale[:, None]
        sizes.append(inverse @ changes)
        power = float(((changes - columns @ sizes[-1]) ** 2).sum()) / (points * (landings - 1))
        left += power / ports
        noise_variance += power / 2 * float(inverse[0] @ inverse[0]) / ports
    count = ports * (landings - 1)
    spreads = np.sqrt((np.hstack(sizes) ** 2).sum(axis=1) / count)
    resistance = float(spreads[1]) if shows_resistance else None
    return Repeatability(float(spreads[0]), resistance, noise_variance**0.5, left**0.5, count)


def _as_real(values: Complex) -> Real:
    return np.concatenate([values.real, values.imag], axis=-1)

"""Judges a landing on a device that nobody knows the truth of, from corrected sweeps.

A probe that misses its pad reads as a tiny capacitance, and passes nothing to the other probe.
Probes that were not moved read as before, but for the noise. A resistance in the contact cannot be
seen in one reading, but it makes that reading unlike the last die's, and it does not repeat.
"""

from collections.abc import Sequence

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.files.record import measured_columns
from vnacal.findings import Finding

CONTACT_LIMIT = 0.015  # the rms difference in S within which two good landings agree

_LIFTED_LIMITS = 2  # drift, up to its own limit, comes on top of a landing's scatter
# A lifted tip has less capacitance than one on the substrate, and pads add more than this.
_AIR_F = (-25e-15, 5e-15)
_BETTER_FIT = 2  # pads are there if they leave this many times less unexplained than air does
# Between two sweeps of one connection, a real bench drifted by half of each of these at most.
_DRIFT_SHARE, _DRIFT = 0.75, 1e-3  # of the difference's power, and as an rms change in S
_SIGNIFICANT = 3  # standard deviations
_GAIN_DRIFT = 5e-4  # the part of that drift that is one of gain and delay
_BY_CHANCE = 5  # times its mean, which the noise in a trend exceeds once in 2000 sweeps
_GAIN, _LIKE_GAINS = 1.2, 2e-3  # two devices that have this gain seldom agree so well in it
_LANDING_S = 0.007e-12  # about 1 um: of two probes, one nearly always lands further from before


def lifted_probes(
    network: skrf.Network, air: skrf.Network | None = None, limit: float = CONTACT_LIMIT
) -> list[Finding]:
    """None or one. `air` is a sweep with both probes lifted, where there is one."""
    s, near = network.s, _LIFTED_LIMITS * limit
    in_air = np.eye(network.nports, dtype=complex)[None] if air is None else air.s
    if network.nports == 2 and _rms(s - in_air)[[1, 0], [0, 1]].max() > near:
        return []
    ports = [
        port + 1
        for port in measured_columns(network)
        if _is_air(network.f, s[:, port, port], in_air[:, port, port], network.z0[0, port], near)
    ]
    if not ports:
        return []
    words = "both ports read as if the probes were in the air"
    if len(ports) == 1:
        which = f"port {ports[0]}" if network.nports == 2 else "the port"
        words = f"{which} read as if the probe were in the air"
    port = ports[0] if len(ports) < network.nports else None
    return [Finding("probe-lifted", words, port=port)]


def _is_air(f: Real, reflection: Complex, air: Complex, z0: complex, near: float) -> bool:
    """In a low band pads too come `near` to air, but their capacitance still shows."""
    slope = 2 * np.pi * f * z0.real
    lag = np.tan(-np.angle(reflection * air.conj()) / 2)
    fitted_f = float(slope @ lag / (slope @ slope or 1))

    as_air, as_pads = (
        reflection - air * (1 - 1j * slope * c) / (1 + 1j * slope * c)
        for c in (np.clip(fitted_f, *_AIR_F), fitted_f)
    )
    has_pads = _smooth_power(as_air)[0] > _BETTER_FIT**2 * sum(_smooth_power(as_pads))
    return bool(_rms(as_air) < near and not has_pads)


def not_moved(network: skrf.Network, earlier: skrf.Network, name: str) -> list[Finding]:
    """None or one. None too if the noise would hide a new landing, as it does in a low band."""
    change = _change(network.s, earlier.s)
    smooth, by_chance = _smooth_power(change)
    most_drift = _DRIFT_SHARE * _rms(change) ** 2
    if (smooth > np.minimum(most_drift, _DRIFT**2 + _SIGNIFICANT * by_chance)).any():
        return []
    trend, by_chance = _trend_power(network.f, change, earlier.s)
    unseen = np.maximum(np.minimum(most_drift, _GAIN_DRIFT**2), by_chance)
    of_a_landing = np.mean((4 * np.pi * network.f * _LANDING_S) ** 2)
    would_show = np.diagonal(unseen).max() < of_a_landing
    if network.nports == 2 and abs(network.s[:, 1, 0]).max() > _GAIN:
        would_show |= unseen[1, 0] < _LIKE_GAINS**2
    if (trend > unseen).any() or not would_show:
        return []
    words = f"it reads the same as {name} but for the noise, so the probes were probably not moved"
    return [Finding("same-landing", words, values={"earlier": name})]


def unconfirmed(
    s: Complex, earlier: Sequence[Complex], neighbour: Complex | None, limit: float
) -> list[Finding]:
    """None or one. `earlier` are this site's other landings, and `neighbour` a good die's."""
    # Gain is left out, since it differs from die to die.
    usual = neighbour is not None and np.diagonal(_rms(s - neighbour)).max() <= limit
    if usual or any(agree(s, each, limit) for each in earlier):
        return []
    return [Finding("contact-poor", "no two landings agreed, so the contact is probably poor")]


def agree(one: Complex, other: Complex, limit: float = CONTACT_LIMIT) -> bool:
    return bool(_rms(_change(one, other)).max() <= limit)


def _change(one: Complex, other: Complex) -> Complex:
    """A gain above 1 counts by its share."""
    return np.asarray((one - other) / np.maximum(abs(other), 1))


def _smooth_power(values: Complex) -> tuple[Real, Real]:
    """The mean power that is not noise, and its standard deviation.

    Noise is new at each frequency, so it drops out of the product of neighbours.
    """
    products = values[1:] * values[:-1].conj() if len(values) > 1 else values * values.conj()
    return np.abs(products.mean(axis=0)), _rms(products) / np.sqrt(len(products))


def _trend_power(f: Real, change: Complex, s: Complex) -> tuple[Real, Real]:
    """The mean power of a change of gain and delay, and the most that noise alone would give it.

    Two numbers for the whole sweep show in far more noise than a change of any shape does.
    """
    shapes, _ = np.linalg.qr(np.stack([np.ones_like(f), f / f[-1]], axis=-1))
    aligned = change * np.exp(-1j * np.angle(s))
    trend = (abs(np.tensordot(shapes.T, aligned, 1)) ** 2).sum(axis=0) / len(f)
    # The noise may rise along the sweep, so each point counts by its share in the trend.
    of_noise = np.tensordot((shapes**2).sum(axis=1), abs(aligned) ** 2, 1) / len(f)
    return trend, _BY_CHANCE * of_noise


def _rms(values: Complex) -> Real:
    return np.asarray(np.sqrt(np.mean(abs(values) ** 2, axis=0)))

"""Whether dummies, fixtures and results look like what they are said to be."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import skrf

from vnacal.devices.lumped import Ends
from vnacal.engine.checks.corrected import gain
from vnacal.engine.numerics.arrays import Complex, Real, flipped
from vnacal.engine.numerics.bands import describe_bands, extent
from vnacal.engine.numerics.grids import same_grid
from vnacal.files.impedance import ReferenceImpedance, converted
from vnacal.findings import Finding
from vnacal.units import format_quantity

_HALF = 0.5  # between what an open, a short and a thru reflect or transmit
_LEAST_THRU, _LEAST_THRU_HIGH_UP = 0.3, 0.1
_UNLIKE = 0.1  # far above the noise and the placement of corrected data
_NEAR_RAD = np.pi / 4  # between a phase that is traced back to 0 Hz and an open's or a short's
_LOW_HZ = 20e9  # below this, pads have turned a reflection by less than that
_LEAST_GAIN = 0.02  # what the placement of probes on dummies leaves
_LEAST_ERROR = 0.005  # of corrected data, before a fixture's loss amplifies it


def dummy_faults(dummies: Mapping[str, skrf.Network]) -> list[Finding]:
    if "open" in dummies and "short" in dummies and _exchanged(dummies["open"], dummies["short"]):
        words = (
            f"the open and the short look exchanged: {_described(dummies['open'], 'open')}, and"
            f" {_described(dummies['short'], 'short')}. Check which is given as which"
        )
        return [Finding("dummies-swapped", words, ("open", "short"))]
    return [
        Finding(
            "dummy-looks-wrong",
            f"the {role} dummy looks like {other}: {_described(dummies[role], role)}. It may be"
            " another file, raw data, or a bad contact",
            (role,),
        )
        for role, dummy in dummies.items()
        if (other := _looks_otherwise(role, dummy))
    ]


def is_symmetric(network: skrf.Network) -> bool:
    return bool(np.median(np.abs(network.s - flipped(network.s)).max(axis=(1, 2))) < _UNLIKE)


def lost_too_much(before: skrf.Network, after: skrf.Network) -> list[Finding]:
    """Whether a port that was a small capacitance has become a clearly negative one."""
    count = max(1, len(before.f) // 3)
    was, now = (np.diagonal(n.s[:count], axis1=1, axis2=2) for n in (before, after))
    lag, lead = -np.angle(was), np.angle(now)
    open_like = (was.real > _HALF) & (now.real > _HALF)
    turned = open_like & (lag > 0.005) & (lead > 0.25 * lag)
    if not (turned.mean(axis=0) > _HALF).any():
        return []
    words = (
        "de-embedding leaves a negative capacitance at a port. The data may have been"
        " de-embedded before, or the dummies may belong to larger pads"
    )
    return [Finding("too-much-removed", words)]


def gain_from_nothing(
    network: skrf.Network, result: skrf.Network, remove: Callable[[skrf.Network], Complex]
) -> list[Finding]:
    """Whether a passive measurement has come out with more gain than its errors explain."""
    if network.nports > 2:
        return []
    f, reference = network.f, ReferenceImpedance.of(network)
    power = replace(reference, waves="power")  # in other waves, a passive S may exceed 1
    before, after = (converted(each.s, reference, power) for each in (network, result))

    def change(nudge: Real) -> Complex:
        other = network.copy()
        other.s = converted(before + nudge, power, reference)
        return converted(remove(other), reference, power) - after

    excess = _gain(after) - 1
    if excess.max() < _LEAST_GAIN:
        return []
    measured = _gain(before)
    # A fourth difference of white noise has a median size of 5.6 deviations.
    noise = np.median(abs(np.diff(measured, 4))) / 5.6 if len(f) > 8 else 0
    error = _LEAST_ERROR + 3 * noise
    if np.quantile(measured, 0.9) > 1 + _LEAST_GAIN + error:
        return []
    nudges = (np.eye(before.shape[1]), np.ones(before.shape[1:]))
    amplified = np.max([_gain(change(1e-6 * x)) / 1e-6 for x in nudges], axis=0)
    # An amplifier behind lossy fixtures reads as passive too, but is not reciprocal.
    reciprocal = abs(after - after.transpose(0, 2, 1)).max(axis=(1, 2)) < excess
    gains = reciprocal & (excess > _LEAST_GAIN + error * amplified)
    if gains.sum() < max(min(2, len(f)), 0.02 * len(f)):
        return []
    band, db = extent(f, gains), float(20 * np.log10(1 + excess[gains].max()))
    words = (
        f"the measurement is passive, but the result has up to {db:.1f} dB of gain, at"
        f" {describe_bands([band])}. Unless the device is active, what was removed is not what lay"
        " around it"
    )
    return [Finding("result-has-gain", words, band_hz=band, values={"gain_db": db})]


def _gain(s: Complex) -> Real:
    return np.abs(s[:, 0, 0]) if s.shape[1] == 1 else gain(s)


def _exchanged(open_: skrf.Network, short: skrf.Network) -> bool:
    if (_at_zero_hz(open_) < 0).all() and (_at_zero_hz(short) > 0).all():
        return True
    if open_.s.shape != short.s.shape or not same_grid(open_.f, short.f):
        return False
    # High up, pads may have turned too far to be traced back. But no passive lead has a reactance
    # that is negative and grows with frequency (Foster), as it has if they are exchanged.
    given, other = Ends(open_.f, open_.s, short.s), Ends(open_.f, short.s, open_.s)
    return any(
        wrong.has_negative_inductance() and right.is_nearly_lumped()
        for wrong, right in ((given, other), (given.dual(), other.dual()))
    )


def _at_zero_hz(dummy: skrf.Network) -> Real:
    """For each port, 1 if its phase leads back to an open, -1 to a short, and 0 if that is unclear.

    Two stretches at the low end are each extended to 0 Hz. Their difference shows the curvature.
    """
    f, first = np.unique(dummy.f, return_index=True)
    phase = np.unwrap(np.angle(np.diagonal(dummy.s[first], axis1=1, axis2=2)), axis=0)
    count = min(len(f) // 2, max(3, int((f < 1.25 * f[0]).sum())))
    if count < 3:
        start, spread = phase[0], 0 if f[0] < _LOW_HZ else np.inf
    else:
        low, high = slice(count), slice(count, 2 * count)
        middle = f[low].mean()
        (_, start), covariance = np.polyfit(f[low] / middle, phase[low], 1, cov=True)
        bend = np.polyfit(f[high] / middle, phase[high], 1)[1] - start
        spread = abs(bend) * middle / (f[high].mean() - middle) / 2
        spread += 2 * np.sqrt(abs(covariance[1, 1]))
    is_clear = np.arcsin(abs(np.sin(start))) + spread < _NEAR_RAD
    return np.asarray(np.sign(np.cos(start)) * is_clear)


def _looks_otherwise(role: str, dummy: skrf.Network) -> str | None:
    """Sizes are judged where pads are nearly ideal, or else must be wrong over the whole band."""
    starts_low = dummy.f[0] < _LOW_HZ
    s = dummy.s[: max(1, min(3, len(dummy.f) // 20))] if starts_low else dummy.s
    least, most = np.quantile(abs(s), [0.5, 0.5] if starts_low else [0.1, 0.9], axis=0)
    if dummy.nports == 2:
        if np.median(abs(s[:, 1, 0] - s[:, 0, 1])) > 2 * _UNLIKE:
            return "an active device"
        if role == "thru":
            limit = _LEAST_THRU if starts_low else _LEAST_THRU_HIGH_UP
            return "no connection" if most[1, 0] < limit else None
        if least[1, 0] > _HALF:
            return "a thru"
    wrong, opposite = (-1, "a short") if role == "open" else (1, "an open")
    for port, end in enumerate(_at_zero_hz(dummy)):
        if most[port, port] < _HALF:
            return f"a load at port {port + 1}"
        if end == wrong:
            return f"{opposite} at port {port + 1}"
    return None


def _described(dummy: skrf.Network, role: str) -> str:
    s = dummy.s[0]
    places = {"S11": (0, 0)} | ({"S22": (1, 1), "S21": (1, 0)} if len(s) == 2 else {})
    values = ", ".join(
        f"{name} = {abs(s[at]):.2f} at {np.degrees(np.angle(s[at])):z.0f} deg"
        for name, at in places.items()
    )
    name = f"'{dummy.name}'" if dummy.name else f"the {role}"
    return f"at {format_quantity(dummy.f[0], 'Hz', trim=True)} {name} has {values}"

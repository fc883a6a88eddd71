"""Switch terms from reciprocal devices, and the refusal of devices that do not determine them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from vnacal.calibration.found_terms import FoundTerms, round_trip
from vnacal.engine.checks.tolerances import HALF, mostly
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import bands, describe_bands, extent
from vnacal.engine.problem import Reading
from vnacal.engine.switch_terms import FEWEST_DEVICES, FEWEST_POINTS_FOR_NOISE, from_reciprocal
from vnacal.engine.uncertainty.influences import known_noise
from vnacal.errors import CheckError, InputError
from vnacal.findings import Finding, option

# An error this large, in the match that a device sees, is about half of a usual switch term.
_UNDETERMINED = 0.05
_ALIKE = 1e-3  # below this, drift of a thousandth would be as large as the terms, noise or none
_UNLIKE = 0.3  # a resistor pad both ways round and a line have 0.5, and real lines alone 0.1
_ONE_WAY = 2.0  # in S21 / S12; terms that reflect a third could not change it by more
_SILENT = 0.01  # of the best device's transmission: 40 dB less, which may be leakage alone
_UNSEEN = (
    "drift, leakage or a device that is not quite reciprocal, which only a fourth device shows"
)
_BETTER = (
    "Matched lines or attenuators are alike whatever their lengths. Include a device that "
    "transmits and reflects unlike at its two ends, such as a series and a shunt resistor, and "
    "measure it both ways round"
)
_NOISY = "The devices differ enough, so measure them again with more averaging and steady cables"


def from_devices(
    f: Real, devices: Mapping[str, Reading], noise: float | None, *, check: bool = True
) -> FoundTerms:
    """Without `check`, terms that are undetermined in a smaller part of the band are let pass."""
    if len(devices) < FEWEST_DEVICES:
        raise InputError(
            f"switch terms need three or more unlike reciprocal devices, not {len(devices)}; "
            "the thru may be one of them"
        )
    if one_ports := [name for name, reading in devices.items() if reading.s.shape[1] != 2]:
        raise InputError(f"'{one_ports[0]}' is a one-port, and a reciprocal device must transmit")
    for (first, one), (second, other) in combinations(devices.items(), 2):
        if np.array_equal(one.s, other.s):
            # It would pass for a spare device that fits perfectly.
            raise InputError(
                f"'{second}' is a copy of '{first}'; give each device once",
                code="same-reading",
                standards=(second, first),
            )
    raw = np.stack([reading.s for reading in devices.values()], axis=1)
    _require_reciprocal(list(devices), raw)
    suspects = tuple(reversed(list(devices)))  # the last is the one to change
    level, no_spare = _noise(devices.values(), noise, len(f)), len(devices) == FEWEST_DEVICES
    if level is None and no_spare and len(f) < FEWEST_POINTS_FOR_NOISE:
        raise InputError(
            f"three devices at {len(f)} frequencies cannot show how well they determine the "
            f"switch terms: add a fourth device, or state the noise with {option('noise')}",
            code="switch-terms-undetermined",
            standards=suspects,
        )
    sweeps = np.array([min(reading.sweeps) for reading in devices.values()], dtype=float)
    with np.errstate(all="ignore"):
        fit = from_reciprocal(f, raw, sweeps, level)
    effect = fit.error.max(axis=1) * round_trip(raw).max(axis=1)
    lost = ~((effect < _UNDETERMINED) & (fit.unlikeness > _ALIKE))
    names = _listed(devices)
    remedy = _NOISY if mostly(fit.unlikeness[lost] > _UNLIKE, HALF) else _BETTER
    if lost.mean() > HALF:
        raise CheckError(
            f"{names} do not determine the switch terms. Their readings are too noisy for how "
            f"little they differ, or one is not reciprocal. {remedy}",
            code="switch-terms-undetermined",
            standards=suspects,
        )
    doubts: tuple[Finding, ...] = ()
    if lost.any():
        words = f"{names} do not determine the switch terms at {describe_bands(bands(f, lost), 3)}"
        doubt = Finding("switch-terms-undetermined", words, suspects, band_hz=extent(f, lost))
        if check or not np.isfinite(fit.error).all():
            raise CheckError(
                replace(doubt, words=f"{words}. {remedy}; or leave those frequencies out")
            )
        doubts = (doubt,)
    origin = f"from the reciprocal devices {names}"
    missing = (_UNSEEN,) if no_spare else ()
    return FoundTerms(f, fit.terms, fit.error, "reciprocal", origin, missing, doubts=doubts)


def _require_reciprocal(names: list[str], raw: Complex) -> None:
    passed = np.median(round_trip(raw), axis=0)
    for name, size in zip(names, passed, strict=True):
        if size <= _SILENT * passed.max():
            raise CheckError(
                f"'{name}' hardly transmits, so it says nothing of the switch terms. It may not be "
                "connected. Use a device that loses less than 20 dB",
                code="no-transmission",
                standards=(name,),
            )
    with np.errstate(all="ignore"):
        ratio = np.log(abs(raw[..., 1, 0] / raw[..., 0, 1]))
        apart = np.median(abs(ratio - np.median(ratio, axis=1, keepdims=True)), axis=0)
    if apart.max() > np.log(_ONE_WAY):
        name = names[int(apart.argmax())]
        raise CheckError(
            f"'{name}' is not reciprocal: its S21 / S12 is "
            f"{apart.max() * 20 / np.log(10):.0f} dB from the other devices'. Use a passive "
            "device without ferrites in its place",
            code="device-not-reciprocal",
            standards=(name,),
        )


def _noise(readings: Iterable[Reading], stated: float | None, points: int) -> Real | None:
    """The rms noise of one sweep's transmissions, on which the terms mostly rest."""
    readings = list(readings)
    noise = known_noise(readings, stated, points)
    if noise is None:
        return None
    each = np.array([noise.of_sweep(one.s) ** 2 for one in readings])
    return np.asarray(np.sqrt(each[..., [1, 0], [0, 1]].mean(axis=(0, 2))))


def _listed(names: Iterable[str]) -> str:
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} and {last}"

"""Finds a port that barely sees its standards, and how noisy that makes the results."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.sampled import Sampled, by_kind, lines, trackings
from vnacal.engine.checks.tolerances import (
    FEW_POINTS,
    MAJORITY,
    NOISY,
    mostly,
    typical,
)
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import bands, describe_bands, extent
from vnacal.engine.tolerances import MEDIAN_OVER_RMS

_WEAK = 0.03  # of the other port's tracking, or of a lossless path's
_DEAD = 0.7  # rms, in a corrected reflection: as large as most devices' own
_THRU_MARGIN = 10  # by which the thru's round trip may overstate the two trackings
_SMOOTHED_SHARE, _SMOOTHED_FROM = 40, 8  # one part in so many each way, and from so many points
_AGREEING = 1.7  # estimates of one noise lie within this factor of the least
_MEDIAN_CURVATURE = 1.65  # of the distance of two noisy readings, over their rms: 0.6745 root 6
_CAUSE = "A pad in its path, or a broken cable or centre contact, is the likely cause"
_USUAL_RAW_NOISE = 1e-4  # for sweeps too short to show their own


@dataclass(frozen=True, eq=False)
class WeakPort:
    port: int
    names: list[str]  # the connections that it was measured with
    tracking: Real
    noise: Real  # of a corrected reflection at each frequency, and zero where the port is strong

    def finding(self, f: Real) -> CheckFinding:
        noisy = self.noise > NOISY
        loss_db = float(-20 * np.log10(max(typical(self.tracking[noisy]), 1e-10)))
        usual, worst = float(typical(self.noise[noisy])), float(self.noise.max())
        seen = (
            f"port {self.port} barely sees its standards at {describe_bands(bands(f, noisy), 3)}: "
            f"they come back {loss_db:.0f} dB down, so "
        )
        about = {
            "port": self.port,
            "band_hz": extent(f, noisy),
            "values": {"loss_db": loss_db, "noise_rms": usual, "worst_noise_rms": worst},
        }
        if mostly(self.noise > _DEAD, MAJORITY, FEW_POINTS):
            other = 3 - self.port
            return CheckFinding.of(
                "dead-port",
                self.names,
                seen + "its reflections would be little but noise",
                f"{_CAUSE}, unless the standards were on port {other} alone",
                f"Mend the path, or raise the power; give files of port {other} as such (@{other})",
                all_wrong=True,
                **about,
            )
        seen += f"its reflections will have a noise of about {usual:.1g}"
        if worst > 2 * usual:
            seen += f", and {worst:.1g} at worst"
        remedy = "Repair the path; if the pad is intended, raise the power or average more"
        return CheckFinding.of("weak-port", self.names, seen, _CAUSE, remedy, stops=False, **about)


def weak_ports(sampled: list[Sampled], whole: Callable[[], list[Sampled]]) -> list[WeakPort]:
    """`whole` gives every frequency, and is called only if the sample shows a weak port."""
    if not any(weak.any() for weak in _weak(_trackings(sampled)).values()):
        return []
    readings, found = whole(), []
    smooth = {port: _smoothed(tracking) for port, tracking in _trackings(readings).items()}
    for port, weak in _weak(smooth).items():
        if weak.any():
            here, tracking = [one for one in readings if port in one.standards], smooth[port]
            raw = max(_raw_noise(here, port, weak), 1e-30)
            # The calibration's readings add about as much noise as the device's own.
            noise = np.where(weak, np.sqrt(2) * raw / tracking, 0.0)
            found.append(WeakPort(port, [one.name for one in here], tracking, noise))
    return found


def _trackings(readings: list[Sampled]) -> dict[int, Real]:
    found = trackings(readings)
    if len(found) < 2 or not lines(readings):
        return found
    # Readings also lie close together if a standard was not changed, but the thru then passes more.
    passed = abs(lines(readings)[0].round_trip) / _THRU_MARGIN
    return {port: np.fmax(found[port], passed / found[3 - port]) for port in found}


def _weak(by_port: dict[int, Real]) -> dict[int, Mask]:
    return {
        port: tracking < _WEAK * np.maximum(by_port.get(3 - port, 1.0), 1.0)
        for port, tracking in by_port.items()
    }


def _smoothed(values: Real) -> Real:
    reach = len(values) // _SMOOTHED_SHARE + 1 if len(values) > _SMOOTHED_FROM else 0
    logs = np.pad(np.log(np.maximum(values, 1e-30)), reach, mode="edge")
    sums = np.cumsum(np.append(0, logs))
    width = 2 * reach + 1
    return np.asarray(np.exp((sums[width:] - sums[:-width]) / width))


def _raw_noise(here: list[Sampled], port: int, weak: Mask) -> float:
    """From the least of several estimates, each of which ripple or leakage can only raise.

    Cables turn a trace too fast to tell it from noise, but the size of a difference is smooth.
    """
    parted = [one for one in here if one.has_transmission and not one.connection.through]
    leaks = [one.s[weak, port - 1, 2 - port] for one in parted]
    estimates = [typical(np.abs(leak)) / MEDIAN_OVER_RMS for leak in leaks if leak.all()]
    if len(weak) >= FEW_POINTS:
        # The points beside a weak one count too, so that there are always several.
        around = np.convolve(weak, np.ones(FEW_POINTS), "same")[1:-1] > 0
        for span in _spans(here, port):
            estimates.append(typical(np.abs(np.diff(np.abs(span), 2)[around])) / _MEDIAN_CURVATURE)
    if not estimates:
        return _USUAL_RAW_NOISE
    # The least alone would be too low by chance.
    least = np.fmin.reduce(estimates)
    return float(np.mean([x for x in estimates if x <= _AGREEING * least] or [0]))


def _spans(here: list[Sampled], port: int) -> list[Complex]:
    """Differences of readings; with a load, one more that is free of the port's own mismatch."""
    raw = {kind: one.raw(port) for kind, one in by_kind(here, port).items()}
    spans = [a.raw(port) - b.raw(port) for a, b in combinations(here, 2)]
    if raw.keys() >= {"open", "short", "load"}:
        first, second = raw["open"] - raw["load"], raw["short"] - raw["load"]
        spans.append(4 * first * second / (first - second))
    return spans

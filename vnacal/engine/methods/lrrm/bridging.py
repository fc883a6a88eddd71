"""Carries the solved standards across the bands where the reflect pairs say the same thing.

The standards are smooth there, so a fit over the whole sweep knows them better than the readings
do. Only the standards are fitted: error terms and devices are not smooth.
"""

from dataclasses import dataclass

import numpy as np

from vnacal.engine.methods.lrrm.fitting import (
    combined,
    jitter,
    logarithm,
    medians,
    polynomials,
    robust_fits,
    trimmed_rms,
)
from vnacal.engine.methods.lrrm.pairs import Points, taken
from vnacal.engine.numerics.arrays import Complex, Mask, Real, sample
from vnacal.engine.numerics.bands import runs
from vnacal.engine.tolerances import (
    BENCH_FLOOR,
    FEWEST_TO_FIT,
    FULLY_BRIDGED,
    MEDIAN_OVER_RMS,
    MOST_TO_FIT,
    ONLY_NOISE,
    WELL_CONDITIONED,
)

# All are empirical. Conditionings:
_SINGULAR = 0.4  # an end of the sweep that falls below this is singular
_BAND_EDGE = 0.03  # this much hysteresis keeps noise from making many small bands
_MOST_PEAK = 0.2  # above both neighbours; a corrupt point must not cut its band in two
_SOLVABLE = 1e-3  # below this, a point has no solution
_CORE = 0.1  # above a band's lowest: where its noise is judged
# Counts of points:
_FEWEST_IN_RUN, _FEWEST_IN_BAND, _FEWEST_IN_SKIRT, _FEWEST_IN_CORE = 4, 8, 10, 10
_BASELINE = 3  # times those of a band at an end: how far back its straight line starts
# Ratios of an rms to that of a better fit, or to the noise:
_CLEARLY = 1.5
_ADEQUATE, _BY_CHANCE = 1.1, 8  # the second is divided by the number of points
_BENT, _LIKE_A_POLE = 1.3, 10
_REAL_FEATURE = 5
_LEAST_LEFT = 0.7  # no fit leaves much less than the noise
_LOCAL_FITS = ((3, 3), (7, 30))  # a degree, and by how many times it must lower a band's departure
# In a reflect, times the conditioning:
_MOST_OVERRULED = 0.012  # more than any bench's flaws explain
_NO_NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class Trends:
    traces: Complex  # (trace, N)
    noises: Real  # the scatter about each, where the conditioning is 1
    skirts: Mask  # (trace, N): where the readings are known to hold one side of a spike
    extrapolated: bool = False  # into a singular band at an end of the sweep


def trends(f: Real, traces: Complex, expected: Complex, conditioning: Real) -> Trends:
    """Smooth fits of (trace, N) values relative to `expected`, as stiff as the readings allow."""
    logs = logarithm(traces / expected)
    usable = np.isfinite(logs).all(axis=0) & (conditioning > ONLY_NOISE)
    skirts = np.zeros(traces.shape, dtype=bool)
    if np.count_nonzero(usable) < FEWEST_TO_FIT:
        # Nothing is known of the noise, so only what has no solution at all will be replaced.
        return Trends(expected, np.full(len(traces), _NO_NOISE), skirts)
    readings = _Readings(f, logs, conditioning, usable)
    # A flaw of the bench, such as unequal shorts, makes a spike whose two skirts cancel in a fit.
    # At an end of the sweep there is only one, and the fit would climb it.
    ends = list(filter(None, (_singular_end(conditioning, way) for way in (1, -1))))
    for end in ends:
        skirts[:, end.band] = readings.have_skirts(end)[:, None]
    at = sample(usable & ~skirts.any(axis=0), MOST_TO_FIT)
    fitted, noises = readings.smooth(at)
    extrapolated = False
    for end in ends:
        flawed = noises > np.maximum(_CLEARLY * jitter(logs[:, at], conditioning[at]), BENCH_FLOOR)
        flawed |= skirts[:, end.band].any(axis=1)
        if flawed.any():
            fitted[np.ix_(flawed, end.band)] = readings.continued(end.band)[flawed]
            extrapolated = True
    return Trends(expected * np.exp(fitted), noises, skirts, extrapolated)


@dataclass(frozen=True, eq=False)
class _End:
    """Points from the inside of the sweep out."""

    slope: Points  # from the last peak of the conditioning
    band: Points  # from where it is low


def _singular_end(conditioning: Real, way: int) -> _End | None:
    """At the upper (1) or the lower (-1) end of the sweep."""
    quality = conditioning[::way]
    if quality[-_FEWEST_IN_RUN:].min() > FULLY_BRIDGED:
        return None
    points = np.arange(len(conditioning))[::way]
    sound = [run for run in runs(quality > FULLY_BRIDGED) if run.stop - run.start >= _FEWEST_IN_RUN]
    if not sound or quality[sound[-1].stop - 1 :].min() > _SINGULAR:
        return None
    last = sound[-1]
    return _End(points[last.start + quality[last].argmax() :], points[last.stop :])


@dataclass(frozen=True, eq=False)
class _Readings:
    f: Real
    logs: Complex  # (trace, N): of each over what is expected of it
    conditioning: Real
    usable: Mask

    def smooth(self, at: Points) -> tuple[Complex, Real]:
        """The fit at every frequency of the readings at some, and their noise."""
        f, values, weights = self.f, taken(self.logs, at)[:, None], self.conditioning[at]
        # A square root for skin loss, and polynomials for delay and parasitics.
        shapes = np.concatenate([np.sqrt(f / f[-1])[None], polynomials(f, f[0], f[-1], 8)])
        degrees = np.array([[n] for n in (1, 3, 5, 8) if n == 1 or n + FEWEST_TO_FIT < len(at)])
        nested = taken(shapes, at) * (np.arange(-1, len(shapes) - 1) <= degrees)[..., None]
        coefficients, noises = robust_fits(nested, values, weights)
        chosen = _lowest_adequate(noises, len(at))
        if chosen.any():
            chosen = _lowest_adequate(
                noises * _worst_leverage(shapes, at, weights, degrees[:, 0]), len(at)
            )
        best = np.arange(len(noises)), chosen
        return combined(coefficients[best], shapes), noises[best]

    def have_skirts(self, end: _End) -> Mask:
        """Whether the readings bend there, and do so as one over the conditioning."""
        kept = sample(self.usable[end.slope], MOST_TO_FIT)
        if len(kept) < _FEWEST_IN_SKIRT:
            return np.zeros(len(self.logs), dtype=bool)
        at = end.slope[kept]
        values, weights = self.logs[:, None, at], self.conditioning[at]
        pole = np.where(kept <= self.conditioning[end.slope].argmin(), 1, -1) / weights
        cubic = polynomials(self.f[at], self.f[at[0]], self.f[at[-1]], 3)
        shapes = np.vstack([cubic, np.sqrt(self.f[at] / self.f[-1]), pole])
        uses = np.array([[1, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 1], [1, 1, 1, 1, 1, 0]])
        coefficients, _ = robust_fits(shapes * uses[..., None], values, weights)
        left = abs(values - combined(coefficients, shapes)) * weights
        as_line, as_pole, as_standard = trimmed_rms(left, uses.sum(axis=1)).T
        bent = as_line > np.maximum(_BENT * as_pole, BENCH_FLOOR)
        return np.asarray(bent & (as_pole < _LIKE_A_POLE * as_standard))

    def continued(self, band: Points) -> Complex:
        """Straight lines through the sound readings beside `band`, at the points of `band`."""
        near = abs(np.arange(len(self.f)) - band[0]) <= _BASELINE * len(band) + 2
        at = sample(near & self.usable & (self.conditioning > FULLY_BRIDGED), MOST_TO_FIT)
        line = polynomials(self.f, self.f[at[0]], self.f[at[-1]], 1)
        coefficients, _ = robust_fits(line[:, at], self.logs[:, at], self.conditioning[at])
        return combined(coefficients, line[:, band])


def _lowest_adequate(errors: Real, points: int) -> Points:
    """For each trace, the first of the (trace, degree) fits that is about as good as any."""
    adequate = errors <= errors.min(axis=1, keepdims=True) * (_ADEQUATE + _BY_CHANCE / points)
    return np.asarray(adequate.argmax(axis=1))


def _worst_leverage(shapes: Real, at: Points, weights: Real, degrees: Points) -> Real:
    """How many times its noise the fit of each degree may be off, where it is least supported.

    A flexible fit swings freely across a gap in the readings, as at the top of a logarithmic sweep.
    """
    weighted = taken(shapes, at) * weights
    factor = np.linalg.cholesky(weighted @ weighted.T + 1e-12 * len(at) * np.eye(len(shapes)))
    leverages = ((np.linalg.inv(factor) @ shapes) ** 2).cumsum(axis=0)[degrees + 1]
    return np.asarray(np.sqrt(np.maximum(leverages.max(axis=1), 1)))


@dataclass(frozen=True, eq=False)
class Bridged:
    traces: Complex  # (trace, N), with the spikes replaced
    where: Mask  # whole bands
    overruled: Mask  # where readings were overruled by more than _MOST_OVERRULED


def bridge(
    f: Real, traces: Complex, trends: Trends, conditioning: Real, *, everywhere: bool = False
) -> Bridged:
    """Replaces the poorly conditioned points of (trace, N) values, or all if `everywhere`."""
    lost = ~np.isfinite(traces).all(axis=0) | (traces == 0).any(axis=0)
    conditioning = np.where(lost, 0, conditioning)
    padded = np.concatenate([conditioning[:1], conditioning, conditioning[-1:]])
    level = np.minimum(conditioning, np.maximum(padded[:-2], padded[2:]) + _MOST_PEAK)
    if everywhere:
        level = np.zeros(len(f))
    departures = np.where(lost, 0, logarithm(traces / trends.traces))
    fits, keep = np.zeros_like(departures), np.ones(len(f), dtype=bool)
    poor = [
        run
        for run in runs(level < WELL_CONDITIONED + _BAND_EDGE)
        if level[run].min() < WELL_CONDITIONED
    ]
    for run in poor:
        fits[:, run], keep[run] = _fit_band(
            f[run], departures[:, run], conditioning[run], trends.noises
        )
    # A lone skirt is smooth enough to pass for a part of the standard.
    if trends.skirts.any():
        fits[trends.skirts], keep[trends.skirts.any(axis=0)] = 0, False
    taper = (WELL_CONDITIONED - level) / (WELL_CONDITIONED - FULLY_BRIDGED)
    share = np.where(keep, 0, taper.clip(0, 1))
    at, changes = np.flatnonzero(share), share * (fits - departures)
    blended, where = traces.copy(), np.zeros(len(f), dtype=bool)
    blended[:, at] = taken(trends.traces, at) * np.exp(taken(departures + changes, at))
    for run in poor:
        touched = run.start + np.flatnonzero(share[run])
        if len(touched):
            where[touched[0] : touched[-1] + 1] = True
    return Bridged(blended, where, abs(changes).max(axis=0) * conditioning > _MOST_OVERRULED)


def _fit_band(
    f: Real, departures: Complex, conditioning: Real, noises: Real, splits: int = 2
) -> tuple[Complex, Mask]:
    """The smooth part of the (trace, N) departures, and the points whose readings are to stay."""
    fits, noise = _local_fits(f, departures, conditioning, noises)
    beyond = abs(departures - fits) * conditioning > _REAL_FEATURE * noise[:, None]
    real = (conditioning > ONLY_NOISE) & beyond.any(axis=0)
    keep = real | (noise.max() < BENCH_FLOOR * conditioning)
    if splits and (real[1:] & real[:-1]).any():
        # A real feature spoils one fit across it, so each side gets its own.
        for side in runs(~real):
            if not keep[side].all():
                fits[:, side], keep[side] = _fit_band(
                    f[side], departures[:, side], conditioning[side], noises, splits - 1
                )
    return fits, keep


def _local_fits(
    f: Real, departures: Complex, conditioning: Real, noises_elsewhere: Real
) -> tuple[Complex, Real]:
    """What is real in one band's departures from their trends, and the noise about that.

    A spike is a pole, which no polynomial follows. So a departure that one does follow closely,
    such as the tail of a resonance, belongs to the standard.
    """
    at = sample(conditioning > _SOLVABLE, MOST_TO_FIT)
    fits = np.zeros(departures.shape, dtype=complex)
    if len(at) < _FEWEST_IN_BAND:
        return fits, noises_elsewhere
    values, weights = taken(departures, at), conditioning[at]
    scatter, noise = abs(values) * weights, jitter(values, weights)
    best = whole = trimmed_rms(scatter, 0)
    for degree, gain in _LOCAL_FITS:
        if len(at) >= degree + FEWEST_TO_FIT and (whole > _LEAST_LEFT * gain * noise).any():
            shapes = polynomials(f, f[0], f[-1], degree)
            candidates = combined(robust_fits(taken(shapes, at), values, weights)[0], shapes)
            apart = abs(values - taken(candidates, at)) * weights
            left = trimmed_rms(apart, degree + 1)
            better = (left * gain < whole) & (left * _CLEARLY < best)
            if better.any():
                fits[better], scatter[better] = candidates[better], apart[better]
                best = np.where(better, left, best)
    # Where the conditioning is lowest, a real feature counts least and the bench's flaws remain.
    core = weights <= max(weights.min() + _CORE, np.sort(weights)[:_FEWEST_IN_CORE][-1])
    return fits, np.maximum(
        medians(scatter[:, core]) / MEDIAN_OVER_RMS, np.maximum(noise, _NO_NOISE)
    )

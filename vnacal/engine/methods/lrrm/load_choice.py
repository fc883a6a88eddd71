"""Which of `rl`, `rlc` and `free` the readings support and can determine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnacal.engine.methods.lrrm.bridging import WELL_CONDITIONED
from vnacal.engine.methods.lrrm.fitting import logarithm, spread_over
from vnacal.engine.methods.lrrm.load_fit import FAR_FROM_LOSSLESS, NEAR_LOSSLESS, Fit
from vnacal.engine.methods.lrrm.load_model import Departures, LoadModel, Reflects
from vnacal.engine.methods.lrrm.ripple_fit import Fitted, RippleFit
from vnacal.engine.numerics.arrays import Complex, Real

_FEWEST_POINTS = 10
_FITS = "it fits the readings"
_EXPLAINS = "it explains a pattern in the reflects that no simpler model does"
_UNDETERMINED = "a more detailed model fits better, but the readings do not determine it"
_NO_BETTER = "no more detailed model is clearly better"
_LIKELY, _SURE = 1.5, 3.0  # standard deviations
_EVIDENT = 3.0  # the logarithm of odds of 20 to 1
# The bar for a model that is asked for, so that one that `auto` took survives a little more noise.
_LENIENT = 0.7
_USUAL_STRAIN = 4.0  # see Fitted.strain
_FLAWS = 0.003  # a misfit that a good bench may have
_WELL_KNOWN = 0.005  # a doubt in the load's reflection
_REACTANCES = np.array([0, 0.1, 0.22, 0.36, 0.55, 0.8, 1.1, 1.5, 2, 2.7])  # over the resistance


@dataclass(frozen=True, eq=False)
class Choice:
    fitted: Fitted | None = None  # None leaves the load to `rl`
    reason: str | None = None  # why `auto` chose so
    passed_over: Fitted | None = None  # fits better, but is not determined or was not asked for
    advisable: bool = False  # whether `auto` would take that one


def choose(model: LoadModel, reflects: Reflects, series: Fit) -> Choice:
    """`series` is the fit of `rl`. A model that is asked for is refused if it is not determined."""
    settled = series.leaves_only_noise and series.spread < NEAR_LOSSLESS
    obstacle = _obstacle(model, reflects, series)
    if model.name == "auto" and (obstacle or settled):
        return Choice(reason=obstacle or _FITS)
    if obstacle:
        return Choice()
    candidates = _Candidates(model, reflects, series)
    if model.name == "auto":
        return candidates.simplest()
    if model.name == "rlc":
        return Choice(candidates.rlc(_LENIENT))
    if model.name == "free":
        return Choice(candidates.free(_LENIENT) or candidates.simplest().fitted)
    # A short thru hides a wrong model, and a gross misfit deserves advice.
    hidden = not settled and reflects.delay_s * model.f[-1] < 0.25
    if model.name == "rl" and (hidden or series.spread > FAR_FROM_LOSSLESS):
        best = candidates.simplest()
        return Choice(passed_over=best.fitted or best.passed_over, advisable=bool(best.fitted))
    return Choice()


def model_doubt(model: LoadModel, reflects: Reflects, series: Fit, used: Complex) -> Real:
    """How far the load may be from `used` at each frequency, rms, for all that the models say.

    Each model adds its distance from `used` and its own doubt. It weighs inversely as its misfit
    and not as the square of that, since the best fit has also taken up ripple that is no load's.
    """
    if _obstacle(model, reflects, series):
        return np.zeros(len(model.f))
    fits = _Candidates(model, reflects, series).all()
    variances = [
        abs(fit.reflection - used) ** 2 + np.interp(model.f, fit.f, fit.variances) for fit in fits
    ]
    return np.sqrt(np.average(variances, axis=0, weights=[1 / fit.misfit for fit in fits]))


def _obstacle(model: LoadModel, reflects: Reflects, series: Fit) -> str | None:
    if not series.has_lever(0.03):
        return "the reflects show too little of the load for a more detailed model"
    if np.count_nonzero((reflects.conditioning > 0.3) & (model.f > 0)) < _FEWEST_POINTS:
        return "the sweep has too few points for a more detailed model"
    return None


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Each model is fitted only if it is asked for."""

    model: LoadModel
    reflects: Reflects
    series: Fit

    def simplest(self) -> Choice:
        if self._rl.leaves_only_noise and self._rl.strain < _USUAL_STRAIN:
            return self._series_is_enough()
        rlc = self.rlc()
        if rlc and not (_differs(rlc, self._rl) and _differs(rlc, self._held)):
            rlc = None
        if rlc and self._is_contradicted(rlc):
            rlc = None
        if rlc and rlc.leaves_only_noise:
            return Choice(rlc, _EXPLAINS)
        if not rlc and self._rl.leaves_only_noise:
            likelier = self._log_odds > 0 and _beats(self._rlc, self._rl, 0, _LIKELY)
            return Choice(None, _UNDETERMINED, self._rlc) if likelier else self._series_is_enough()
        free = self.free()
        # Echoes can be bent to fit a part of anything, so they must explain most of the ripple.
        needed = free and _beats(free, self._rl, 3, _SURE) and _beats(free, self._held, 3, _SURE)
        if free and needed and (not rlc or _beats(free, rlc, 1.15, _LIKELY)):
            return Choice(free, _EXPLAINS)
        # A circuit that is far from the best fit has been bent to fit what it is not.
        if rlc and not _beats(self._free, rlc, 2, 0):
            return Choice(rlc, _EXPLAINS)
        if not self._singular and _beats(self._free, self._rl, 3, 0):
            return Choice(None, _UNDETERMINED, self._free)
        return Choice(None, _NO_BETTER)

    def all(self) -> list[Fitted]:
        return [self._rl, self._rlc, self._free]

    def rlc(self, bar: float = 1) -> Fitted | None:
        """None if the readings do not determine it."""
        fit = self._rlc
        absent = fit.errors[1] < 1 and abs(fit.sampled - self._rl.sampled).max() < _WELL_KNOWN
        if not ((absent or self._has_capacitance(bar)) and self._determined(fit, bar)):
            return None
        if fit.noiseless:
            exact = RippleFit(self.model, self.reflects, least_noise=1e-9)
            return exact.run("rlc", fit.values, self.reflects.departures(fit.reflection), steps=10)
        return fit

    def free(self, bar: float = 1) -> Fitted | None:
        return self._free if not self._singular and self._determined(self._free, bar) else None

    @property
    def _singular(self) -> bool:
        """Throughout. A free load that reflects almost all can then shrink the noise itself."""
        return bool(self.reflects.conditioning.max() < WELL_CONDITIONED)

    @property
    def _log_odds(self) -> float:
        """Of `rlc` against `rl`; zero unless it explains all, and on a bench like most."""
        explained = self._rlc.leaves_only_noise and self._rlc.strain < 3 * _USUAL_STRAIN
        return (self._rl.surprise - self._rlc.surprise) * explained

    def _has_capacitance(self, bar: float) -> bool:
        """With a short thru, a plain inductor has a twin of large l and c that fits as well."""
        fit, rl = self._rlc, self._rl
        evident = self._log_odds > bar**2 * _EVIDENT
        better = 1.15**bar * fit.misfit < rl.misfit
        better = better and max(1.5**bar * fit.misfit, bar * _FLAWS) < self._held.misfit
        return (evident or better) and fit.certainty(rl.sampled) > bar * _LIKELY

    def _series_is_enough(self) -> Choice:
        """An inductance explains the ripple, but `rl` goes by size alone and may find another."""
        delivered = self.model.circuit(self.series.values, self._fit.at)
        far = abs(self._rl.sampled - delivered).max() > _SURE * _WELL_KNOWN
        if far and _beats(self._rl, self._held, 2, _SURE):
            return Choice(None, _NO_BETTER, self._rl)
        return Choice(None, _FITS)

    def _is_contradicted(self, rlc: Fitted) -> bool:
        """Large l and c can imitate a small echo, and are sure of themselves if there is none."""
        free = self._free
        if free.surprise > rlc.surprise:
            return False
        to_rlc, to_rl = (np.linalg.norm(free.sampled - x.sampled) for x in (rlc, self._held))
        return bool(to_rl < to_rlc)

    def _determined(self, fit: Fitted, bar: float) -> bool:
        """Whether it is passive, and either well known or at least better than `rl`."""
        certainty = fit.certainty(self.model.circuit(self.series.values, self._fit.at))
        better = certainty > bar * (_LIKELY if fit.leaves_only_noise else _SURE)
        return (better or bar * fit.doubt < _WELL_KNOWN) and bool(abs(fit.reflection).max() < 1)

    @cached_property
    def _fit(self) -> RippleFit:
        return RippleFit(self.model, self.reflects)

    @cached_property
    def _held(self) -> Fitted:
        """The load that `rl` would deliver."""
        return self._fit.run("held", self.series.values, self._near_series, steps=1)

    @cached_property
    def _rl(self) -> Fitted:
        """Fitted as the others are, so that they gain nothing by the method alone."""
        return self._fit.run("rl", self.series.values, self._near_series, steps=2)

    @cached_property
    def _rlc(self) -> Fitted:
        start, departures = np.maximum(self.series.values, 0), self._near_series
        if not self.series.turns or self.series.spread > FAR_FROM_LOSSLESS:
            start = self._rough()
            departures = self.reflects.departures(self.model.circuit(start))
        # Equal reactances hardly show, so they are approached from above, where they do.
        fit = self._fit.run("rlc", start + 0.2 * self.model.scale, departures, steps=4)
        if fit.leaves_only_noise or 1.05 * fit.misfit < self._rl.misfit:
            return self._fit.run("rlc", fit.values, departures, steps=8)
        return fit

    @cached_property
    def _free(self) -> Fitted:
        if self._has_capacitance(_LENIENT):
            departures = self.reflects.departures(self._rlc.reflection)
            return self._fit.run("free", self._rlc.values, departures, steps=12)
        # A negative inductance starts as the capacitance that looks like it.
        negative = min(self._rl.values[0] - min(self.model.guess[0], 0), 0)
        start = self._rl.values - negative * self.model.scale / self.model.scale[0]
        return self._fit.run("free", start, self._near_series, steps=8)

    @cached_property
    def _near_series(self) -> Departures:
        return self.reflects.departures(self.model.circuit(self.series.values))

    def _rough(self) -> Real:
        """The l and c, of a coarse grid, that bring the reflects nearest to the kit's."""
        at = spread_over(self.model.f, 24)
        grid = np.array(np.meshgrid(_REACTANCES, _REACTANCES)).reshape(2, -1)
        values = grid * self.model.scale[:, None]
        loads = self.model.circuit(values[..., None], at)

        def costs(guess: Complex | None) -> Real:
            logs = logarithm(self.reflects.departures(guess)(loads, at))
            apart = np.fmin(abs(logs.real) + 0.2 * abs(logs.imag), 0.7).sum(axis=0)
            return np.asarray(apart @ self.reflects.conditioning[at])

        # The kit's reflects may lack a delay, which only a fair guess of the load can show.
        both = np.minimum(costs(None), costs(self.model.circuit(self.series.values)))
        return np.asarray(values[:, both.argmin()])


def _beats(longer: Fitted, shorter: Fitted, factor: float, certainty: float) -> bool:
    return (
        factor * longer.misfit < shorter.misfit
        and longer.certainty(shorter.sampled) > certainty
        and _differs(longer, shorter)
    )


def _differs(longer: Fitted, shorter: Fitted) -> bool:
    """By more than a probe's landing, or an error in the thru's delay, could make it seem to."""
    apart, size = np.linalg.norm([longer.sampled - shorter.sampled, longer.sampled], axis=1)
    return bool(apart > 0.002 * np.sqrt(len(longer.sampled)) + 0.05 * size)

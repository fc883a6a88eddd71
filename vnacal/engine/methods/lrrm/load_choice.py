"""Which of `rl`, `rlc` and `free` the readings support and can determine.

`auto` takes the first rule of `_RULES` that holds. docs/theory/lrrm-load.md has the same table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnacal.engine.methods.lrrm.fitting import logarithm, spread_over
from vnacal.engine.methods.lrrm.load_fit import Fit
from vnacal.engine.methods.lrrm.load_model import Departures, LoadModel, Reflects
from vnacal.engine.methods.lrrm.ripple_fit import Fitted, RippleFit
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.tolerances import (
    FAR_FROM_LOSSLESS,
    LEAST_SENSITIVITY,
    NEAR_LOSSLESS,
    NEARLY_SINGULAR,
    ROUNDING,
    WELL_CONDITIONED,
)

# What a more detailed model must do. All are empirical.
_FEWEST_POINTS = 10
_LIKELY, _SURE = 1.5, 3.0  # standard deviations
_EVIDENT = 3.0  # the logarithm of odds of 20 to 1
_SLIGHTLY, _NOTABLY, _CLEARLY, _FAR = 1.15, 1.5, 2.0, 3.0  # times less ripple than another model
_PROMISING = 1.05  # the same, after a few steps, for the fit to be worth finishing
_LENIENT = 0.7  # of these bars, for a model that is asked for: what `auto` took survives more noise
_USUAL_FLAWS, _MOST_FLAWS = 4.0, 12.0  # see Fitted.flaw_squares
_WELL_KNOWN = 0.005  # a doubt in the load's reflection
_WELL_KNOWN_FF = 1.0  # the same of its capacitance
_LEAST_APART, _LEAST_SHARE_APART = 0.002, 0.05  # rms, and of the load's own reflection
_SHORT_THRU = 0.25  # wavelengths at the top of the band
_REACTANCES = np.array([0, 0.1, 0.22, 0.36, 0.55, 0.8, 1.1, 1.5, 2, 2.7])  # over the resistance

_FITS = "it fits the readings"
_EXPLAINS = "it explains a pattern in the reflects that no simpler model does"
_UNDETERMINED = "a more detailed model fits better, but the readings do not determine it"
_NO_BETTER = "no more detailed model is clearly better"
_TOO_LITTLE = "the reflects show too little of the load for a more detailed model"
_TOO_FEW = "the sweep has too few points for a more detailed model"


@dataclass(frozen=True, eq=False)
class Choice:
    fitted: Fitted | None = None  # None leaves the load to `rl`
    reason: str | None = None  # why `auto` chose so
    passed_over: Fitted | None = None  # fits better, but is not determined or was not asked for
    advisable: bool = False  # whether `auto` would take that one


@dataclass(frozen=True, eq=False)
class _Fits:
    """The models, each fitted only when a rule first asks for it, and what may be said of them."""

    model: LoadModel
    reflects: Reflects
    series: Fit  # of `rl`, by the reflects' sizes alone

    @property
    def shows_too_little(self) -> bool:
        return not self.series.is_sensitive(LEAST_SENSITIVITY)

    @property
    def has_too_few_points(self) -> bool:
        usable = (self.reflects.conditioning > NEARLY_SINGULAR) & (self.model.f > 0)
        return bool(np.count_nonzero(usable) < _FEWEST_POINTS)

    @property
    def series_is_lossless(self) -> bool:
        return self.series.leaves_only_noise and self.series.spread < NEAR_LOSSLESS

    @cached_property
    def rl_is_enough(self) -> bool:
        """It leaves only noise, and either needs no unusual flaw or has no rival in `rlc`."""
        if not self.rl.leaves_only_noise:
            return False
        if self.rl.flaw_squares < _USUAL_FLAWS:
            return True
        likelier = self._log_odds > 0 and _beats(self.rlc, self.rl, 0, _LIKELY)
        return not (self.supported_rlc or likelier)

    @property
    def phases_ask_for_another_l(self) -> bool:
        if not self.rl_is_enough:
            return False
        far = abs(self.rl.sampled - self._delivered).max() > _SURE * _WELL_KNOWN
        return far and _beats(self.rl, self.held, _CLEARLY, _SURE)

    @cached_property
    def supported_rlc(self) -> Fitted | None:
        """`rlc`, if it is determined, differs from `rl`, and is no echo in disguise."""
        rlc = self.determined_rlc()
        if not (rlc and _differs(rlc, self.rl) and _differs(rlc, self.held)):
            return None
        # Large l and c can imitate a small echo, and are sure of themselves if there is none.
        to_rlc, to_rl = (np.linalg.norm(self.free.sampled - x.sampled) for x in (rlc, self.held))
        return None if self.free.log_evidence >= rlc.log_evidence and to_rl < to_rlc else rlc

    @property
    def rlc_is_only_likelier(self) -> bool:
        return self.rl.leaves_only_noise and not self.supported_rlc

    @property
    def free_explains_most(self) -> bool:
        """Echoes can be bent to fit a part of anything, so they must explain most of the ripple."""
        free, rlc = self.determined_free(), self.supported_rlc
        if not (free and all(_beats(free, rl, _FAR, _SURE) for rl in (self.rl, self.held))):
            return False
        return not rlc or _beats(free, rlc, _SLIGHTLY, _LIKELY)

    @property
    def rlc_is_near_the_best(self) -> bool:
        """A circuit that is far from the best fit has been bent to fit what it is not."""
        rlc = self.supported_rlc
        return rlc is not None and not _beats(self.free, rlc, _CLEARLY, 0)

    @property
    def free_fits_far_better(self) -> bool:
        return not self._singular and _beats(self.free, self.rl, _FAR, 0)

    def determined_rlc(self, bar: float = 1) -> Fitted | None:
        fit = self.rlc
        like_rl = abs(fit.sampled - self.rl.sampled).max() < _WELL_KNOWN
        absent = like_rl and fit.errors[1] < _WELL_KNOWN_FF
        if not ((absent or self._has_capacitance(bar)) and self._determined(fit, bar)):
            return None
        if fit.noiseless:
            exact = RippleFit(self.model, self.reflects, least_noise=ROUNDING)
            return exact.run("rlc", fit.values, self.reflects.departures(fit.reflection), steps=10)
        return fit

    def determined_free(self, bar: float = 1) -> Fitted | None:
        return self.free if not self._singular and self._determined(self.free, bar) else None

    @cached_property
    def held(self) -> Fitted:
        """The load that `rl` would deliver."""
        return self._fit.run("held", self.series.values, self._near_series, steps=1)

    @cached_property
    def rl(self) -> Fitted:
        """Fitted as the others are, so that they gain nothing by the method alone."""
        return self._fit.run("rl", self.series.values, self._near_series, steps=2)

    @cached_property
    def rlc(self) -> Fitted:
        start, departures = np.maximum(self.series.values, 0), self._near_series
        if not self.series.turns or self.series.spread > FAR_FROM_LOSSLESS:
            start = self._rough()
            departures = self.reflects.departures(self.model.circuit(start))
        # Equal reactances hardly show, so they are approached from above, where they do.
        fit = self._fit.run("rlc", start + 0.2 * self.model.scale, departures, steps=4)
        if fit.leaves_only_noise or _PROMISING * fit.misfit < self.rl.misfit:
            return self._fit.run("rlc", fit.values, departures, steps=8)
        return fit

    @cached_property
    def free(self) -> Fitted:
        if self._has_capacitance(_LENIENT):
            departures = self.reflects.departures(self.rlc.reflection)
            return self._fit.run("free", self.rlc.values, departures, steps=12)
        # A negative inductance starts as the capacitance that looks like it.
        negative = min(self.rl.values[0] - min(self.model.guess[0], 0), 0)
        start = self.rl.values - negative * self.model.scale / self.model.scale[0]
        return self._fit.run("free", start, self._near_series, steps=8)

    @property
    def _singular(self) -> bool:
        """Throughout. A free load that reflects almost all can then shrink the noise itself."""
        return bool(self.reflects.conditioning.max() < WELL_CONDITIONED)

    @property
    def _log_odds(self) -> float:
        """Of `rlc` against `rl`; zero unless it explains all, and on a bench like most."""
        if self.rlc.leaves_only_noise and self.rlc.flaw_squares < _MOST_FLAWS:
            return self.rlc.log_evidence - self.rl.log_evidence
        return 0

    def _has_capacitance(self, bar: float) -> bool:
        """With a short thru, a plain inductor has a twin of large l and c that fits as well."""
        misfit = self.rlc.misfit
        evident = self._log_odds > bar**2 * _EVIDENT
        better = (
            _SLIGHTLY**bar * misfit < self.rl.misfit
            and max(_NOTABLY**bar * misfit, bar * NEAR_LOSSLESS) < self.held.misfit
        )
        return (evident or better) and self.rlc.certainty(self.rl.sampled) > bar * _LIKELY

    def _determined(self, fit: Fitted, bar: float) -> bool:
        """Whether it is passive, and either well known or at least better than `rl`."""
        margin = _LIKELY if fit.leaves_only_noise else _SURE
        better = fit.certainty(self._delivered) > bar * margin
        return (better or bar * fit.doubt < _WELL_KNOWN) and bool(abs(fit.reflection).max() < 1)

    @cached_property
    def _fit(self) -> RippleFit:
        return RippleFit(self.model, self.reflects)

    @cached_property
    def _delivered(self) -> Complex:
        """The load of `series`, at the fits' points."""
        return self.model.circuit(self.series.values, self._fit.at)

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


# If this holds, then: the longer model to take, why, and one that fits better but is not taken.
_RULES: tuple[tuple[Callable[[_Fits], bool], Callable[[_Fits], Choice]], ...] = (
    (lambda x: x.shows_too_little, lambda x: Choice(None, _TOO_LITTLE)),
    (lambda x: x.has_too_few_points, lambda x: Choice(None, _TOO_FEW)),
    (lambda x: x.series_is_lossless, lambda x: Choice(None, _FITS)),
    (lambda x: x.phases_ask_for_another_l, lambda x: Choice(None, _NO_BETTER, x.rl)),
    (lambda x: x.rl_is_enough, lambda x: Choice(None, _FITS)),
    (lambda x: x.rlc_is_only_likelier, lambda x: Choice(None, _UNDETERMINED, x.rlc)),
    (lambda x: x.free_explains_most, lambda x: Choice(x.free, _EXPLAINS)),
    (lambda x: x.rlc_is_near_the_best, lambda x: Choice(x.supported_rlc, _EXPLAINS)),
    (lambda x: x.free_fits_far_better, lambda x: Choice(None, _UNDETERMINED, x.free)),
)


def choose(model: LoadModel, reflects: Reflects, series: Fit) -> Choice:
    """`series` is the fit of `rl`. A model that is asked for is refused if it is not determined."""
    fits = _Fits(model, reflects, series)
    if model.name == "auto":
        return _by_rules(fits)
    if fits.shows_too_little or fits.has_too_few_points:
        return Choice()
    if model.name == "rlc":
        return Choice(fits.determined_rlc(_LENIENT))
    if model.name == "free":
        return Choice(fits.determined_free(_LENIENT) or _by_rules(fits).fitted)
    # A short thru hides a wrong model, and a gross misfit deserves advice.
    hidden = reflects.delay_s * model.f[-1] < _SHORT_THRU
    if model.name == "rl" and (hidden or series.spread > FAR_FROM_LOSSLESS):
        best = _by_rules(fits)
        return Choice(passed_over=best.fitted or best.passed_over, advisable=bool(best.fitted))
    return Choice()


def model_doubt(model: LoadModel, reflects: Reflects, series: Fit, used: Complex) -> Real:
    """How far the load may be from `used` at each frequency, rms, for all that the models say.

    Each model adds its distance from `used` and its own doubt. It weighs inversely as its misfit
    and not as the square of that, since the best fit has also taken up ripple that is no load's.
    """
    fits = _Fits(model, reflects, series)
    if fits.shows_too_little or fits.has_too_few_points:
        return np.zeros(len(model.f))
    models = (fits.rl, fits.rlc, fits.free)
    variances = [
        abs(fit.reflection - used) ** 2 + np.interp(model.f, fit.f, fit.variances) for fit in models
    ]
    return np.sqrt(np.average(variances, axis=0, weights=[1 / fit.misfit for fit in models]))


def _by_rules(fits: _Fits) -> Choice:
    return next((choice(fits) for holds, choice in _RULES if holds(fits)), Choice(None, _NO_BETTER))


def _beats(longer: Fitted, shorter: Fitted, factor: float, certainty: float) -> bool:
    return (
        factor * longer.misfit < shorter.misfit
        and longer.certainty(shorter.sampled) > certainty
        and _differs(longer, shorter)
    )


def _differs(longer: Fitted, shorter: Fitted) -> bool:
    """By more than a probe's landing, or an error in the thru's delay, could make it seem to."""
    apart, size = np.linalg.norm([longer.sampled - shorter.sampled, longer.sampled], axis=1)
    return bool(apart > _LEAST_APART * np.sqrt(len(longer.sampled)) + _LEAST_SHARE_APART * size)

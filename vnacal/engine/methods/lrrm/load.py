"""Finds the load: its inductance first, and then a longer model if one is called for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from vnacal.engine.methods.lrrm.fitting import spread_over
from vnacal.engine.methods.lrrm.load_choice import Choice, choose, model_doubt
from vnacal.engine.methods.lrrm.load_fit import Fit, Search
from vnacal.engine.methods.lrrm.load_model import FF, PH, LoadModel, Reflects
from vnacal.engine.methods.lrrm.load_warnings import load_warnings
from vnacal.engine.methods.lrrm.pairs import Index
from vnacal.engine.methods.lrrm.ripple_fit import Fitted, Kind, RippleFit
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.tolerances import FAR_FROM_LOSSLESS, LEAST_SENSITIVITY, NEAR_LOSSLESS, WIDE_BAND
from vnacal.findings import Finding

# All are empirical.
_FAR_BETTER = 3  # times, for the other root's fit to be taken
_OUTLYING_GAIN = 0.2  # at which a point counts half in the search for it
_LEAST_SLOPE = 0.2  # of a gain by the load, for one point to show the load
_SENSITIVITY_PER_SPREAD, _LEAST_ON_ANY_BENCH = 1000, 1e-3  # a quiet bench needs less sensitivity
_AMPLE_SENSITIVITY = 0.05
_MOST_REACTANCE = 4  # times the resistance, at the top of the band
_LEAST_GAIN_ERROR = 1e-5  # no bench is truer, however small its noise
_SURE_PH, _SURE_SHARE = 2, 0.25  # a doubt in l; or of its difference from the kit's
_AMPLY_ABSORBED = 0.6  # of the incident power


@dataclass(frozen=True, eq=False)
class Load:
    model: str
    reason: str | None  # why `auto` took it
    reflection: Complex  # at the probe tip
    measured: Complex  # the same, as each frequency asks for it; NaN where it cannot be seen
    uncorrected: Complex  # the same, of its resistance alone
    reflection_error: float | None  # None unless more than the inductance was fitted
    inductance_h: float
    capacitance_f: float
    inductance_error_h: float | None  # None unless it was extracted
    inductances_h: Real  # point by point; NaN where it cannot be seen
    residual: Real  # how far from lossless the reflect still is, in ln|Γ|
    residual_rms: float
    warnings: tuple[Finding, ...]
    doubt: Callable[[], Real]  # see Solution.load_doubt


def find_load(model: LoadModel, reflects: Reflects) -> Load:
    if model.held:
        series, seen, extracted, choice = _as_held(model, reflects)
    else:
        series, seen, extracted = _series(model, reflects)
        choice = choose(model, reflects, series)
    fit = series
    name = "rl" if model.name in ("auto", "free") else model.name
    longer, error_ph = choice.fitted, fit.error if extracted else None
    if longer:
        name, fit, error_ph, seen = longer.kind, _judged(longer, reflects), longer.errors[0], True
    kept = error_ph is None and name in ("rl", "rlc")
    warnings = load_warnings(model, name, fit, choice, reflects.lossless, seen=seen, kept=kept)
    reflection = longer.reflection if longer else model.reflection(fit.values)
    return Load(
        model=name,
        reason=choice.reason,
        reflection=reflection,
        measured=_pointwise(reflection, fit.residual, reflects),
        uncorrected=model.circuit(np.zeros(2)),
        reflection_error=longer.doubt if longer else None,
        inductance_h=float(fit.values[0] * PH),
        capacitance_f=float(fit.values[1] * FF),
        inductance_error_h=None if error_ph is None else float(error_ph * PH),
        inductances_h=fit.pointwise * PH if seen else np.full(len(model.f), np.nan),
        residual=fit.residual,
        residual_rms=fit.spread,
        warnings=tuple(warnings),
        doubt=partial(model_doubt, model, reflects, series, reflection),
    )


def _as_held(model: LoadModel, reflects: Reflects) -> tuple[Fit, bool, bool, Choice]:
    """Fits an earlier solution's model from its values, without judging whether it is the best."""
    kind, extracted = model.held["load_model"], model.held["load_inductance_error_h"] is not None
    start = np.array([model.held["load_inductance_h"] / PH, model.held["load_capacitance_f"] / FF])
    guess = model.reflection(start)
    search = Search(model.f, model.reflection, reflects.gains(guess), reflects.conditioning, start)
    if kind in ("rlc", "free") and extracted:
        departures = reflects.departures(guess)
        fitted = RippleFit(model, reflects).run(cast(Kind, kind), start, departures, steps=6)
        return search.held(), True, True, Choice(fitted)
    return search.run() if extracted else search.held(), True, extracted, Choice()


def _series(model: LoadModel, reflects: Reflects) -> tuple[Fit, bool, bool]:
    """The l that makes a reflect lossless, whether it can be seen, and whether it was taken."""

    def search(start: Real) -> Search:
        gains = reflects.gains(model.reflection(start))
        return Search(model.f, model.reflection, gains, reflects.conditioning, start)

    from_guess, wanted = search(model.guess), model.name not in ("known", "none")
    fit = from_guess.run()
    # A wrong root cannot fit a reflect that turns far, nor fit closely over a wide band.
    wide = model.f[0] < model.f[-1] / WIDE_BAND
    sound = fit.spread < FAR_FROM_LOSSLESS if fit.turns else wide and fit.spread < NEAR_LOSSLESS
    if wanted and not fit.leaves_only_noise and not sound:
        # Losslessness is a quadratic, and a guess far from the truth may lead to its other root.
        for start in _other_starts(model, reflects, fit):
            other = search(start).run()
            fit = other if _cost(model, other) < _cost(model, fit) / _FAR_BETTER else fit
    seen = _seen(model, fit)
    if wanted and seen and _settled(model, fit):
        return fit, True, True
    held = from_guess.held()
    # A load that fits with another inductance fits its model, even if that one is too unsure.
    return replace(held, misfit=0.0) if wanted and not fit.misfit else held, seen, False


def _other_starts(model: LoadModel, reflects: Reflects, fit: Fit) -> list[Real]:
    """Where a quick search from far and wide does better than `fit`, if anywhere."""
    at = spread_over(model.f, 24)
    departures, quality = reflects.departures(model.circuit(model.guess)), reflects.conditioning[at]
    values = np.empty((2, 12, 1))
    values[1] = model.guess[1]
    shares = np.array([0.35, -0.35, 1, -1, 2.5])
    l_ph = np.append(fit.values[0], model.guess[0] + shares * model.scale[0])
    for _ in range(4):
        values[0, :, 0] = np.append(l_ph, l_ph + 1e-4)
        loads = model.circuit(values, at)
        found = departures(loads, at)
        # A loss that both reflects share says nothing of the load.
        gains = np.nan_to_num(np.log(abs(found[0] / found[1])), posinf=0, neginf=0) * quality / 2
        gain, slope = gains[:6], (gains[6:] - gains[:6]) / 1e-4
        pulls = slope / (1 + (gain / _OUTLYING_GAIN) ** 2)
        change = -(pulls * gain).sum(axis=1) / ((pulls * slope).sum(axis=1) + 1e-30)
        l_ph = l_ph + np.clip(change, -model.scale[0] / 2, model.scale[0] / 2)
    absorbed = np.clip(1 - abs(loads[:6, -1]) ** 2, 1e-3, _AMPLY_ABSORBED)
    costs = abs(gain + slope * change[:, None]).mean(axis=1) / absorbed
    best = costs.argmin()
    if costs[best] < _cost(model, fit) / _FAR_BETTER or costs[best] < costs[0] / 2:
        return [np.array([l_ph[best], model.guess[1]])]
    return []


def _judged(fitted: Fitted, reflects: Reflects) -> Fit:
    """How lossless a longer model leaves the reflect."""
    model = fitted.model
    echoes = fitted.reflection - model.circuit(fitted.values)

    def load(values: Real, at: Index) -> Complex:
        return model.circuit(values, at) + echoes[at]

    gains = reflects.gains(fitted.reflection)
    return Search(model.f, load, gains, reflects.conditioning, fitted.values).held()


def _pointwise(load: Complex, residual: Real, reflects: Reflects) -> Complex:
    """The nearest load that leaves no residual, at each frequency by itself."""
    gains = reflects.gains(load)(0, load + np.array([[0], [1e-6], [1e-6j]]), slice(None))
    assert gains is not None
    slope = (gains[1] - gains[0] + 1j * (gains[2] - gains[0])) / 1e-6
    seen = abs(slope) * reflects.conditioning**2 > _LEAST_SLOPE
    return np.where(seen, load - residual / slope.conj(), np.nan)


def _seen(model: LoadModel, fit: Fit) -> bool:
    """With little sensitivity, a loss too small to notice would pass for a large inductance."""
    reactance = 2 * np.pi * model.f[-1] * abs(fit.values[0]) * PH
    least = min(max(_SENSITIVITY_PER_SPREAD * fit.spread, _LEAST_ON_ANY_BENCH), LEAST_SENSITIVITY)
    most_ohm = _MOST_REACTANCE * max(model.resistance_ohm, model.z0)
    return bool(fit.sensitivity > least and reactance < most_ohm)


def _settled(model: LoadModel, fit: Fit) -> bool:
    """Whether the fitted inductance deserves more trust than the kit's guess."""
    doubt_ph = np.hypot(fit.error, _LEAST_GAIN_ERROR * fit.ph_per_gain)
    change_ph = abs(fit.values[0] - model.guess[0])
    clear = fit.is_sensitive(_AMPLE_SENSITIVITY) and doubt_ph < _SURE_SHARE * change_ph
    return bool(doubt_ph < _SURE_PH or clear)


def _cost(model: LoadModel, fit: Fit) -> float:
    """A load that absorbs little makes everything look lossless, which earns it no credit."""
    if not _seen(model, fit):
        return np.inf
    absorbed = 1 - abs(model.circuit(fit.values, slice(-1, None))[0]) ** 2
    return float((fit.spread + 1e-10) / min(absorbed, _AMPLY_ABSORBED))

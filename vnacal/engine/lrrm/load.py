"""The load's models, and what may honestly be concluded from fitting one."""

from dataclasses import dataclass, replace

import numpy as np

from vnacal.engine.arrays import Complex, Real
from vnacal.engine.lrrm.load_fit import Fit, Gains, Search
from vnacal.engine.lrrm.pairs import Index, terminated
from vnacal.engine.problem import Standard

_PH, _FF = 1e-12, 1e-15  # the fit works in these, so that its matrices are well scaled


@dataclass(frozen=True, eq=False)
class LoadModel:
    """r + jωl in parallel with c, behind the load's offset; or the kit's own definition."""

    name: str
    f: Real
    z0: float
    standard: Standard
    resistance_ohm: float
    guess: Real  # l in pH and c in fF

    def circuit(self, values: Real, at: Index = slice(None)) -> Complex:
        jw = 2j * np.pi * self.f[at]
        series = self.resistance_ohm + jw * (values[0] * _PH)
        z0 = self.z0 * (1 + jw * (values[1] * _FF) * series) if values[1] else self.z0
        own: Complex = (series - z0) / (series + z0)
        offset = self.standard.offset
        return own if offset is None else terminated(offset[at], own)

    def reflection(self, values: Real, at: Index = slice(None)) -> Complex:
        if self.name == "known":
            return self.standard.s[at] + self.circuit(values, at) - self.circuit(self.guess, at)
        return self.circuit(values, at)


@dataclass(frozen=True, eq=False)
class Load:
    model: str
    reflection: Complex  # at the probe tip
    uncorrected: Complex  # the same, of its resistance alone
    inductance_h: float
    capacitance_f: float
    inductance_error_h: float | None  # None unless it was extracted
    inductances_h: Real  # point by point; NaN where it cannot be seen
    residual: Real  # how far from lossless the reflect still is, in ln|Γ|
    residual_rms: float
    warnings: tuple[str, ...]


def load_model(f: Real, z0: float, standard: Standard, name: str | None) -> LoadModel:
    name = name or ("known" if standard.from_data else "rl")
    resistance, inductance = standard.resistance_ohm, standard.inductance_h
    if standard.from_data:
        z = z0 * (1 + standard.s) / (1 - standard.s)
        resistance = float(z[0].real)
        inductance = float(z.imag @ f / (2 * np.pi * (f @ f))) if f[-1] else 0.0
    guess = np.array([inductance / _PH, standard.capacitance_f / _FF]) * (name != "none")
    return LoadModel(name, f, z0, standard, resistance, guess)


def find_load(model: LoadModel, gains: Gains, conditioning: Real, reflect: str) -> Load:
    """Fits the model so that `reflect`, whose gain comes first in `gains`, is lossless."""
    search = Search(model.f, model.reflection, gains, conditioning, model.guess)
    fit = search.run(model.guess, unknowns=1)
    wanted, seen = model.name in ("rl", "rlc"), _seen(model, fit)
    extracted = wanted and seen and _settled(model, fit)
    warnings = []
    if model.name == "rlc" and seen:
        both = _with_capacitance(model, search, fit)
        if both is None:
            warnings.append(
                "the load's capacitance cannot be told from its inductance in this band, "
                f"so the kit's {model.guess[1]:.3g} fF is kept"
            )
        else:
            fit, extracted = both, True
    if not extracted:
        fit = search.held(model.guess)
    kept = f"so the kit's {model.guess[0]:.3g} pH is kept"
    if seen and fit.misfit:
        warnings.append(
            f"the load does not fit its model '{model.name}'"
            + (f", {kept}" if wanted and not extracted else "")
            + f": the reflects put its reflection up to {fit.misfit:.2g} away, and results may be "
            f"off by as much (or else the {reflect} or the thru is not as the kit says)"
        )
    elif wanted and not extracted:
        warnings.append(
            f"the load's inductance cannot be seen with this kit in this band, {kept}: the "
            f"{reflect} is too near +1 or -1 at the thru's centre, or the band is too low"
        )
    if not seen:
        fit = replace(fit, pointwise=np.full(len(model.f), np.nan))
    return Load(
        model=model.name,
        reflection=model.reflection(fit.values),
        uncorrected=model.circuit(np.zeros(2)),
        inductance_h=float(fit.values[0] * _PH),
        capacitance_f=float(fit.values[1] * _FF),
        inductance_error_h=float(fit.errors[0] * _PH) if extracted else None,
        inductances_h=fit.pointwise * _PH,
        residual=fit.residual,
        residual_rms=fit.spread,
        warnings=tuple(warnings),
    )


def _seen(model: LoadModel, fit: Fit) -> bool:
    """With little lever, a loss too small to notice would pass for a large inductance."""
    reactance = 2 * np.pi * model.f[-1] * abs(fit.values[0]) * _PH
    return bool(
        fit.lever > np.clip(1000 * fit.spread, 1e-3, 0.03)
        and reactance < 4 * max(model.resistance_ohm, model.z0)
    )


def _settled(model: LoadModel, fit: Fit) -> bool:
    """Whether the fitted inductance deserves more trust than the kit's guess."""
    # No bench is truer than 1e-5, however small its noise.
    doubt_ph = np.hypot(fit.errors[0], 1e-5 * fit.ph_per_gain)
    change_ph = abs(fit.values[0] - model.guess[0])
    return bool(doubt_ph < 2 or (fit.lever > 0.05 and doubt_ph < change_ph / 4))


def _with_capacitance(model: LoadModel, search: Search, series: Fit) -> Fit | None:
    """To first order only l - r²c shows, so the starts lie along that valley."""
    valley = np.array([model.resistance_ohm**2 * _FF / _PH, 1])
    fits = [search.run(series.values + c_ff * valley, unknowns=2) for c_ff in (3, 15, 50, -10)]
    fits = [fit for fit in fits if np.isfinite(fit.spread)]
    if not fits:
        return None
    tolerated = min(fit.spread for fit in fits) * 1.05 + 1e-10
    best = next(fit for fit in fits if fit.spread <= tolerated)
    return best if best.errors[1] < max(1, abs(best.values[1]) / 3) else None

"""What may honestly be said of a fitted load. Advice is given only where it was tried."""

from vnacal.engine.methods.lrrm.load_choice import Choice
from vnacal.engine.methods.lrrm.load_fit import FAR_FROM_LOSSLESS, Fit
from vnacal.engine.methods.lrrm.load_model import LoadModel
from vnacal.engine.methods.misfit import Misfit
from vnacal.units import format_quantity

_DOUBTFUL = 0.01  # of the load's reflection
_CHECK = "Check the load's contact and the kit's values, and verify with a known device"


def load_warnings(
    model: LoadModel, taken: str, fit: Fit, choice: Choice, reflect: str, *, seen: bool, kept: bool
) -> list[str]:
    """`seen` says that the inductance shows in `reflect`, and `kept` that the kit's is used."""
    keeping = f", so the kit's {model.guess[0]:.3g} pH is kept" if kept else ""
    misfit = f"the load does not fit its model '{taken}'{keeping}: "
    otherwise = f" (or else the {reflect} or the thru is not as the kit says)"
    found, longer = [], choice.fitted
    if choice.passed_over:
        apart = abs(choice.passed_over.reflection - model.circuit(fit.values)).max()
        misfit += (
            f"a load that differs by up to {apart:.2g} fits the reflects better, and results may "
            "be off by as much"
        )
        if choice.advisable:
            found.append(
                f"{misfit}. Use --load-model auto, which takes '{choice.passed_over.kind}'"
            )
        else:
            found.append(Misfit(f"{misfit}{otherwise}. A longer thru would show which is right"))
    elif fit.spread > FAR_FROM_LOSSLESS and fit.jitter > fit.spread / 2:
        found.append(
            f"the readings are noisy or do not fit together{keeping}: the {reflect} comes out "
            f"{fit.spread:.2g} rms from lossless, and results may be off by more. Check the power, "
            "the attenuators and each standard's contact"
        )
    elif fit.spread > FAR_FROM_LOSSLESS:
        found.append(
            Misfit(
                f"{misfit}the {reflect} comes out {fit.spread:.2g} rms from lossless, in a pattern "
                f"that is not noise, and results may be off by more{otherwise}. {_CHECK}"
            )
        )
    elif seen and fit.misfit:
        found.append(
            Misfit(
                f"{misfit}the open and the short imply a reflection that is {fit.misfit:.2g} or "
                f"more from the model's, and results may be off by as much{otherwise}. {_CHECK}"
            )
        )
    elif kept:
        found.append(
            f"the load's inductance cannot be seen with this kit in this band{keeping}: the "
            f"{reflect}'s phase, seen from the thru's centre, is too near 0 or 180 degrees, or the "
            "band is too low. Check that the kit's value suits your load"
        )
    if longer and longer.doubt > _DOUBTFUL:
        least_sure = format_quantity(longer.f[longer.variances.argmax()], "Hz")
        found.append(
            f"the readings determine the load's reflection only to about {longer.doubt:.2g} rms, "
            f"and results may be off by several times as much, above all near {least_sure}. Verify "
            "the calibration with a known device"
        )
    if model.name == "free" and taken != "free":
        found.append(
            f"the readings do not determine a free load, so the model '{taken}' is used: the "
            "reflects' phase, seen from the thru's centre, changes too little over the band, or "
            "the sweep has too few usable points"
        )
    if model.name == "rlc" and not longer and fit.spread > 1e-9:
        found.append(
            "the load's capacitance cannot be told from its inductance with this kit in this band, "
            f"so the kit's {model.guess[1]:.3g} fF is kept"
        )
    return found

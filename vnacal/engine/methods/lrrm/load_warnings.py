"""What may honestly be said of a fitted load. Advice is given only where it was tried."""

from collections.abc import Iterator

from vnacal.engine.methods.lrrm.load_choice import Choice
from vnacal.engine.methods.lrrm.load_fit import Fit
from vnacal.engine.methods.lrrm.load_model import LoadModel
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.tolerances import FAR_FROM_LOSSLESS, ROUNDING
from vnacal.findings import Finding, option
from vnacal.units import format_quantity

_DOUBTFUL = 0.01  # rms, of the load's reflection: a return loss of 40 dB (judgement)
_MOSTLY_NOISE = 0.5  # the share of a residual that changes from point to point (judgement)
_CHECK = "Check the load's contact and the kit's values, and verify with a known device"


def load_warnings(
    model: LoadModel, taken: str, fit: Fit, choice: Choice, reflect: str, *, seen: bool, kept: bool
) -> Iterator[Finding]:
    """`seen` says that the inductance shows in `reflect`, and `kept` that the kit's is used."""
    keeping = f", so the kit's {model.guess[0]:.3g} pH is kept" if kept else ""
    misfit = f"the load does not fit its model '{taken}'{keeping}: "
    otherwise = f" (or else the {reflect} or the thru is not as the kit says)"
    load, longer, better = (model.standard.name,), choice.fitted, choice.passed_over
    if better:
        apart = float(abs(better.reflection - model.circuit(fit.values)).max())
        misfit += (
            f"a load that differs by up to {apart:.2g} fits the reflects better, and results may "
            "be off by as much"
        )
        values = {"difference": apart, "better_model": better.kind}
        if choice.advisable:
            words = f"{misfit}. Use {option('load_model', 'auto')}, which takes '{better.kind}'"
            yield Finding("load-model-too-simple", words, load, values=values)
        else:
            words = f"{misfit}{otherwise}. A longer thru would show which is right"
            yield Misfit("load-misfit", words, load, values=values)
    elif fit.spread > FAR_FROM_LOSSLESS and fit.jitter > _MOSTLY_NOISE * fit.spread:
        words = (
            f"the readings are noisy or do not fit together{keeping}: the {reflect} comes out "
            f"{fit.spread:.2g} rms from lossless, and results may be off by more. Check the power, "
            "the attenuators and each standard's contact"
        )
        yield Misfit("load-fit-noisy", words, values={"residual_rms": fit.spread})
    elif fit.spread > FAR_FROM_LOSSLESS:
        words = (
            f"{misfit}the {reflect} comes out {fit.spread:.2g} rms from lossless, in a pattern "
            f"that is not noise, and results may be off by more{otherwise}. {_CHECK}"
        )
        yield Misfit("load-misfit", words, load, values={"residual_rms": fit.spread})
    elif seen and fit.misfit:
        words = (
            f"{misfit}the open and the short imply a reflection that is {fit.misfit:.2g} or "
            f"more from the model's, and results may be off by as much{otherwise}. {_CHECK}"
        )
        yield Misfit("load-misfit", words, load, values={"difference": fit.misfit})
    elif kept:
        words = (
            f"the load's inductance cannot be seen with this kit in this band{keeping}: the "
            f"{reflect}'s phase, seen from the thru's centre, is too near 0 or 180 degrees, or the "
            "band is too low. Check that the kit's value suits your load"
        )
        yield Finding("load-inductance-unseen", words, load)
    if longer and longer.doubt > _DOUBTFUL:
        least_sure = format_quantity(longer.f[longer.variances.argmax()], "Hz")
        words = (
            f"the readings determine the load's reflection only to about {longer.doubt:.2g} rms, "
            f"and results may be off by several times as much, above all near {least_sure}. Verify "
            "the calibration with a known device"
        )
        yield Finding("load-uncertain", words, load, values={"error_rms": longer.doubt})
    if model.name == "free" and taken != "free":
        words = (
            f"the readings do not determine a free load, so the model '{taken}' is used: the "
            "reflects' phase, seen from the thru's centre, changes too little over the band, or "
            "the sweep has too few usable points"
        )
        yield Finding("load-model-undetermined", words, load)
    if model.name == "rlc" and not longer and fit.spread > ROUNDING:
        words = (
            "the load's capacitance cannot be told from its inductance with this kit in this band, "
            f"so the kit's {model.guess[1]:.3g} fF is kept"
        )
        yield Finding("load-model-undetermined", words, load)

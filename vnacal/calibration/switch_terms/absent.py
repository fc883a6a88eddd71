"""A calibration without switch terms: who says that it needs none, or else the warning."""

from vnacal.calibration.switch_terms.given import Raw, networks_in
from vnacal.engine.checks.switch_ripple import SwitchError
from vnacal.errors import InputError
from vnacal.files.switch_marks import is_switch_corrected
from vnacal.findings import Finding, option
from vnacal.kits.kit import Kit

_NONE = option("switch_terms", "none")
_TO_FIND = (
    "On an analyzer without a fourth sampler, they can be found from a solt calibration or from "
    "three reciprocal devices"
)
MEASURED_RAW = (
    f"{_NONE} is for files that another program has switch-corrected, and the ratios that vnacal "
    "reads from an analyzer are not. Leave it out, or use solt, which needs no switch terms"
)


def by_user(word: str) -> str:
    if word != "none":
        raise InputError(
            f"{word!r} is not a source of switch terms. Give networks (see vnacal.read_network), "
            "a calibration, or 'none' for data that is switch-corrected already"
        )
    return "user"


def by_headers(kit: Kit, raw: Raw) -> str | None:
    """Only the lines count, since a standard that does not transmit has no switch error."""
    lines = networks_in({name: each for name, each in raw.items() if kit.kinds.get(name) == "line"})
    if lines and all(is_switch_corrected(line.comments) for line in lines):
        return "headers"
    return None


def warning(error: SwitchError | None) -> Finding:
    """`error` is what the readings show, if they can show anything."""
    assumed = "no switch terms were given, so the raw data is taken to be switch-corrected already"
    if error and error.ripple:
        words = f"no switch terms were given. {_TO_FIND}"
    elif error and error.is_negligible:
        words = f"{assumed}, and the readings show no switch error. To confirm it, give {_NONE}"
    else:
        words = (
            f"{assumed}. If it is, say so with {_NONE}. If it is not, the results are wrong: give "
            f"the terms with {option('switch_terms')}. {_TO_FIND}"
        )
    return Finding("no-switch-terms", words, values={"misfit": error.misfit} if error else {})

"""Gathers what a calibration and its kit state, and names what nobody has stated."""

import numpy as np

from vnacal.calibration.contents import Contents
from vnacal.calibration.found_terms import FoundTerms
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.problem import Problem, Standard
from vnacal.engine.uncertainty.influences import known_noise
from vnacal.engine.uncertainty.inputs import Landing, Stated
from vnacal.errors import InputError
from vnacal.files.record import Acquisition
from vnacal.units import format_quantity
from vnacal_drivers.sweep import hertz

NO_DRIFT = "drift, which was not monitored"
_NO_NOISE = "receiver noise, which was neither measured nor stated"
_NO_LANDING = "probe placement or connector repeatability, which the kit does not state"
NO_INTERPOLATION = "the error of interpolating between the calibration's frequencies"
_LARGEST_LANDING = 0.25  # of a transmission; a reflection moves twice as far
_WHOLE = ("data", "reflection")  # keys that speak for all of a one-port


def stated_sources(cal: Contents, problem: Problem) -> Stated:
    kit, found = cal.kit.uncertainties, FoundTerms.kept_in(cal)
    for name in (None, *problem.standards):
        _check_landing(kit.landing(name), cal.f, problem.z0)
    return Stated(
        kit.variations(problem.standards, cal.f),
        {name: kit.landing(name) for name in problem.standards},
        kit.landing(),
        cal.noise,
        found.error if found else None,
    )


def _check_landing(landing: Landing, f: Real, z0: float) -> None:
    """A delay that turns a wave right round would even pass for no flaw at all."""
    alone = {
        "placement": Landing(placement_s=landing.placement_s),
        "contact_l": Landing(inductance_h=landing.inductance_h),
    }
    for key, each in alone.items():
        for _, junction in each.junctions(f, z0):
            change = abs(junction[:, 1, 0] - 1)
            if change.max() > _LARGEST_LANDING:
                raise InputError(
                    f"the uncertainty '{key}' changes a transmission by {change.max():.2g} at "
                    f"{format_quantity(f[change.argmax()], 'Hz')}, which is too much for an "
                    f"uncertainty budget (the limit is {_LARGEST_LANDING:g}): check its unit"
                )


def other_settings(cal: Contents, taken: Acquisition | None) -> list[str]:
    """What is missing if a raw file says that it was not measured as the standards were."""
    sweep, changed = cal.analyzer.get("sweep", {}), []
    for key, words in (
        ("power_dbm", "power {:g} dBm".format),
        ("averages", "averaging {}".format),
        ("if_bandwidth_hz", lambda hz: f"IF bandwidth {hertz(hz)}"),
    ):
        now, then = getattr(taken, key, None), sweep.get(key)
        if now is not None and then is not None and not np.isclose(now, then, rtol=1e-4, atol=0.03):
            changed.append(words(now))
    return (
        [f"the change in noise that other settings bring ({', '.join(changed)})"] if changed else []
    )


def missing_sources(cal: Contents, problem: Problem) -> list[str]:
    """But for drift, which is told with each device."""
    missing = _missing_definitions(cal, problem)
    if not cal.kit.uncertainties.states_landing:
        missing.append(_NO_LANDING)
    if known_noise(problem.readings.values(), cal.noise, len(cal.f)) is None:
        missing.append(_NO_NOISE)
    found = FoundTerms.kept_in(cal)
    if found:
        lacking = found.missing if found.error is not None else ("their own error", *found.missing)
        missing += (f"of the switch terms, {each}" for each in lacking)
    return missing


def _missing_definitions(cal: Contents, problem: Problem) -> list[str]:
    keys = {name: cal.kit.uncertainties.keys(name) for name in problem.standards}
    needs = {name: _needed(cal, standard) for name, standard in problem.standards.items()}
    wanting = [
        f"the {what} of '{name}'"
        for name in keys
        for what, enough in needs[name].items()
        if keys[name] and not keys[name] & enough
    ]
    unstated = [f"'{name}'" for name in keys if needs[name] and not keys[name]]
    if unstated:
        wanting.insert(0, f"the definition of {', '.join(unstated)}")
    by_lines = find_method(cal.method).lines_set_impedance and not cal.options.line_impedance
    if by_lines and not any(each & {"z0", "data"} for each in keys.values()):
        wanting.append("the lines' impedance")
    missing = [f"{what}, for which the kit states no uncertainty" for what in wanting]
    if cal.options.line_capacitance_f_per_m:
        missing.append("the lines' capacitance, which is taken as exact")
    if cal.options.line_impedance:
        missing.append("the lines' conductance, which their impedance takes as zero")
    return missing


def _needed(cal: Contents, standard: Standard) -> dict[str, set[str]]:
    """What the method takes from a standard's definition, and the keys that can say how surely."""
    method = find_method(cal.method)
    if standard.kind == "line":
        return {} if method.thru != "known" else {"delay": {"delay", "length", "eps_eff", "data"}}
    if standard.kind == "load":
        needed = {"resistance": {"r", *_WHOLE}, "reactance": {"l", "c", "offset", *_WHOLE}}
        if standard.sliding or cal.figures.get("load_inductance_error_h") is not None:
            del needed["reactance"]
        return needed
    if method.finds_reflects and cal.figures.get("known_reflect") != standard.kind:
        return {}
    return {"reflection": {"l", "c", "offset", *_WHOLE}}

"""The repeatability test: lift, land and measure one reflect several times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import skrf

from vnacal.assurance.reference_devices import measured_response, raw_arrays
from vnacal.calibration import Calibration
from vnacal.engine.numerics.grids import same_grid
from vnacal.engine.uncertainty.landings import Repeatability, fit_landings
from vnacal.engine.uncertainty.noise import strays
from vnacal.errors import CheckError, InputError
from vnacal.findings import option
from vnacal.units import format_quantity

FEWEST_LANDINGS = 3
_LEAST_REFLECTION = 0.5  # halfway between a load and a short or an open
_ABOVE_NOISE = 2  # a placement counts as measured if it is this many times what noise would give


def reflect_of(cal: Calibration, name: str | None, port: int | None) -> str:
    """The standard to land on: a short, unless an open is named or there is no other."""
    kinds = cal.kit.kinds
    fitting = [
        each
        for kind in ("short", "open")
        for each in kinds
        if kinds[each] == kind and port in (None, cal.kit.ports.get(each, port))
    ]
    if not fitting or name not in (None, *fitting):
        raise InputError(
            "the repeatability test needs a short or an open, whose phase shows where the probes "
            "land, and the kit has " + (", ".join(fitting) or "none")
        )
    return name or fitting[0]


def repeatability(
    cal: Calibration, raws: Sequence[skrf.Network], port: int | None
) -> Repeatability:
    """From one raw sweep of each landing."""
    if len(raws) < FEWEST_LANDINGS:
        raise InputError(
            f"the test needs {FEWEST_LANDINGS} landings or more (one sweep for each new contact), "
            f"not {len(raws)}"
        )
    sweeps = [measured_response(cal, *raw_arrays(cal, raw), port, two_port=False) for raw in raws]
    f = sweeps[0].f
    if len(f) < 2 or not all(same_grid(f, sweep.f) for sweep in sweeps):
        raise InputError("the landings must share one sweep, of two frequencies or more")
    reflections = np.array([list(sweep.traces.values()) for sweep in sweeps])
    if np.median(abs(reflections), axis=-1).min() < _LEAST_REFLECTION:
        raise CheckError(
            "one of the sweeps reflects less than a short or an open does (below "
            f"{_LEAST_REFLECTION:g}). Check the contact, and give {option('port')} if only one "
            "probe was landed",
            code="landing-not-reflecting",
        )
    fault = strays(list(reflections.swapaxes(1, 2)[..., None]))
    if fault:
        raise CheckError(f"among the repeated contacts, {fault}", code="landing-strays")
    return fit_landings(f, cal.kit.z0, reflections)


def summary(found: Repeatability) -> dict[str, Any]:
    return {
        "placement_s": found.placement_s,
        "placement_95_s": list(found.placement_95_s),
        "placement_from_noise_s": found.from_noise_s,
        "contact_r_ohm": found.resistance_ohm,
        "unexplained": found.unexplained,
    }


def rows(found: Repeatability) -> list[tuple[str, str]]:
    placement, low, high = (
        f"{s * 1e12:.2g} ps" for s in (found.placement_s, *found.placement_95_s)
    )
    table, keys = [("Placement", f"{placement} (95 %: {low} to {high})")], f"placement: {placement}"
    if found.resistance_ohm is not None:
        table.append(("Contact", format_quantity(found.resistance_ohm, "ohm", digits=2)))
        keys += f", contact_r: {found.resistance_ohm:.2g} ohm"
    table.append(
        ("Other changes", f"{found.unexplained:.2g} rms in the reflection, noise included")
    )
    if found.placement_s < _ABOVE_NOISE * found.from_noise_s:
        table.append(("Note", "noise alone gives about this placement: were the probes lifted?"))
    return [*table, ("For the kit", f"uncertainty: {{{keys}}}")]

"""What a choice of kit, method and sweep would lead to, before any analyzer is touched."""

from typing import Any

import numpy as np

from vnacal.calibration import solving
from vnacal.calibration.suitability import kit_findings
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band, describe_bands
from vnacal.kits.kit import Kit
from vnacal.page.guiding import sentence
from vnacal.page.screen import Json
from vnacal.page.stages.choices import Choices
from vnacal.sequencer.steps import build_steps
from vnacal.sequencer.sweeps import choose_sweep, describe_sweep
from vnacal.units import format_quantity
from vnacal_drivers import Sweep

_MOST_POINTS = 2001
_MOST_MARKS = 201
_ANY_SWEEP = Sweep(1, 2, 401)
_BAND_UNKNOWN = (
    "What is left empty of the sweep stays as the analyzer has it. The first step shows the sweep, "
    "and any band in which this kit and method work poorly."
)


def outlook(kit: Kit, choices: Choices) -> Json:
    method, devices = choices.method, choices.reciprocal_devices()
    choices.readings()  # for its refusals
    options = solving.read_options(choices.options())
    plan = solving.plan(kit, method, options)
    steps = build_steps(kit, plan, devices)
    caveats = kit.caveats_of(n for step in steps[devices:] for n in (step.port1, step.port2) if n)
    reply: Json = {"kit": kit.name, "steps": [step.title for step in steps], "caveats": caveats}
    chosen = choices.sweep()
    if (sweep := _known_sweep(chosen)) is None:
        blank: Json = dict.fromkeys(("start", "stop", "sweep"), "") | {"bands": [], "marks": []}
        return reply | blank | {"singular": _BAND_UNKNOWN}
    f = _thinned(sweep.f, _MOST_POINTS)
    bands = solving.singular_bands(kit, f, method, options)
    bridged = options.bridge and find_method(method).bridges
    has_points = chosen.get("frequencies_hz") or chosen["points"]
    span = f[-1] - f[0] or 1
    return reply | {
        "start": format_quantity(f[0], "Hz", digits=6, trim=True),
        "stop": format_quantity(f[-1], "Hz", digits=6, trim=True),
        "sweep": describe_sweep(sweep) if has_points else "As many points as the analyzer has now",
        "bands": ((np.array(bands) - f[0]) / span).tolist(),
        "marks": ((_thinned(f, _MOST_MARKS) - f[0]) / span).tolist()
        if sweep.frequencies_hz
        else [],
        "singular": _singular(bands, bridged),
        "caveats": [*(sentence(x.text) for x in kit_findings(kit, f, method, plan)), *caveats],
    }


def _known_sweep(chosen: dict[str, Any]) -> Sweep | None:
    """None if an end of the band is left to the analyzer."""
    if chosen.get("frequencies_hz") is None and None in (chosen["start_hz"], chosen["stop_hz"]):
        return None
    return choose_sweep(_ANY_SWEEP, **chosen)


def _thinned(f: Real, most: int) -> Real:
    return np.take(f, np.linspace(0, len(f) - 1, min(len(f), most)).round().astype(int))


def _singular(bands: list[Band], bridged: bool) -> str:
    if not bands:
        return "No singular band is expected: these standards fix the result at every frequency."
    then = "vnacal fills that in from the rest of the band."
    return (
        f"Singular or nearly so at {describe_bands(bands)} (hatched): there the standards look too "
        f"much alike to fix the result. {then if bridged else 'Results there will be noisy.'}"
    )

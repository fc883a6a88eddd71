"""What a user may give as `switch_terms`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import skrf

from vnacal.calibration.calibration import Calibration, was_corrected
from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.readings import CommonGrid, SwitchTerms
from vnacal.calibration.switch_terms.earlier import from_calibration
from vnacal.calibration.switch_terms.reciprocal import from_devices
from vnacal.calibration.switch_terms.same_bench import benches_in, held_against
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.switch_terms import FEWEST_DEVICES
from vnacal.errors import InputError
from vnacal.files.marks import doubts_as_raw

Raw: TypeAlias = Mapping[str, skrf.Network | Sequence[skrf.Network]]
# The terms themselves, an earlier calibration, or raw reciprocal devices with or without names.
Given: TypeAlias = SwitchTerms | Calibration | Raw | Sequence[skrf.Network]


def must_be_found(given: Given) -> bool:
    """Whether it is something other than the terms themselves."""
    several = isinstance(given, list | tuple) and len(given) >= FEWEST_DEVICES
    return several or isinstance(given, Calibration | Mapping)


def find_terms(
    given: Given,
    f: Real,
    benches: Sequence[Mapping[str, Any]],
    noise: float | None,
    *,
    check: bool,
) -> FoundTerms:
    """The terms at `f`, for standards that were measured on `benches`."""
    if isinstance(given, Calibration):
        found = from_calibration(given)
    elif isinstance(given, Mapping):
        found = _from_networks(given, f, noise, check)
    elif must_be_found(given):
        numbered = {f"device {number}": each for number, each in enumerate(given, 1)}
        found = _from_networks(numbered, f, noise, check)
    else:
        grid = CommonGrid(None, None)
        values = np.stack(grid.switch_terms(given), axis=-1)
        assert grid.f is not None
        found = FoundTerms(grid.f, values, None, "file", "read from a file")
    return held_against(found, benches).on(f)


def networks_in(raw: Raw) -> list[skrf.Network]:
    groups = (each if isinstance(each, list | tuple) else [each] for each in raw.values())
    return [network for group in groups for network in group]


def _from_networks(raw: Raw, f: Real, noise: float | None, check: bool) -> FoundTerms:
    grid = CommonGrid(None, None)
    devices = {name: grid.sweeps(each, f"the device '{name}'") for name, each in raw.items()}
    for name, each in raw.items():
        if any(map(was_corrected, networks_in({name: each}))):
            raise InputError(f"'{name}' is corrected already, and switch terms need raw data")
    # Devices that are alike outside the calibration's band do no harm.
    own = f if grid.f is None else grid.f
    inside = np.zeros(len(own), dtype=bool)
    inside[max(np.searchsorted(own, f[0], "right") - 1, 0) : np.searchsorted(own, f[-1]) + 2] = True
    cut = {name: reading.at(inside) for name, reading in devices.items()}
    found = from_devices(own[inside], cut, noise, check=check)
    marked = dict.fromkeys(
        doubt
        for name, each in raw.items()
        for network in networks_in({name: each})
        for doubt in doubts_as_raw(network.comments, f"'{name}'")
    )
    found = replace(found, doubts=(*found.doubts, *marked))
    if benches := benches_in(networks_in(raw)):
        return held_against(replace(found, bench=benches[0]), benches)
    return found

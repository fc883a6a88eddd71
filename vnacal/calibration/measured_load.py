"""Saves the load that LRRM measured, for use in a kit."""

import os
from pathlib import Path

import skrf

from vnacal.calibration import description
from vnacal.calibration.contents import Contents
from vnacal.engine.methods.table import find_method
from vnacal.errors import InputError
from vnacal.files.networks import write_network
from vnacal.findings import option


def require_saveable(path: str | os.PathLike[str], method: str, model: str | None) -> None:
    """What can be refused before anything is measured."""
    if "load_model" not in find_method(method).options:
        raise InputError(f"{method} does not measure the load, so there is none to save: use lrrm")
    if model in ("known", "none"):
        raise InputError(
            f"the load's model '{model}' measures nothing, so there is no load to save: "
            f"use {option('load_model', 'auto')}"
        )
    if Path(path).suffix.lower() != ".s1p":
        raise InputError(f"the load is a one-port: name an .s1p file, not {path}")


def save(cal: Contents, path: str | os.PathLike[str]) -> None:
    figures = cal.figures
    require_saveable(path, cal.method, figures.get("load_model"))
    if figures["load_inductance_error_h"] is None:
        raise InputError(
            "these readings did not determine the load and the kit's was kept, so there is no "
            "measured load to save: calibrate with a longer thru, or to a higher frequency"
        )
    frequency = skrf.Frequency.from_f(cal.f, unit="Hz")
    load = skrf.Network(frequency=frequency, s=cal.traces["load"], z0=cal.kit.z0)
    load.comments = description.commented(
        cal,
        f"The load that vnacal measured on port {figures['match_port']} in calibration {cal.id} "
        f"({cal.method}), by the model {figures['load_model']}",
    )
    write_network(load, path, overwrite=True)

"""How readings and groups of arrays are laid out in an archive."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vnacal.engine.problem import Reading


def filed(folder: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{folder}/{name}": array for name, array in arrays.items()}


def unfiled(folder: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"{folder}/"
    return {n.removeprefix(prefix): array for n, array in arrays.items() if n.startswith(prefix)}


def readings_to_record(readings: Mapping[str, Reading]) -> tuple[list[Any], dict[str, Any]]:
    """The arrays go by number, since a standard's name may be any text."""
    entries, arrays = [], {}
    for number, (name, reading) in enumerate(readings.items()):
        entries.append(
            {"name": name, "ports": reading.ports, "has_transmission": reading.has_transmission}
        )
        arrays[f"raw/{number}"] = reading.s
        if reading.idle_waves is not None:
            arrays[f"idle_waves/{number}"] = np.stack(reading.idle_waves, axis=-1)
    return entries, arrays


def readings_from_record(entries: Sequence[Any], arrays: Mapping[str, Any]) -> dict[str, Reading]:
    readings = {}
    for number, entry in enumerate(entries):
        idle = arrays.get(f"idle_waves/{number}")
        readings[entry["name"]] = Reading(
            arrays[f"raw/{number}"],
            tuple(entry["ports"]),
            entry["has_transmission"],
            None if idle is None else (idle[:, 0], idle[:, 1]),
        )
    return readings

"""How readings and groups of arrays are laid out in an archive."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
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
    entries: list[Any] = []
    arrays: dict[str, Any] = {}
    for number, (name, reading) in enumerate(readings.items()):
        entries.append(
            {"name": name, "ports": reading.ports, "has_transmission": reading.has_transmission}
        )
        arrays[f"raw/{number}"] = reading.s
        if reading.scatter is not None:
            entries[-1]["sweeps"] = reading.sweeps
            arrays[f"scatter/{number}"] = reading.scatter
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
        if (scatter := arrays.get(f"scatter/{number}")) is not None:
            readings[entry["name"]] = _repeated(readings[entry["name"]], entry["sweeps"], scatter)
    return readings


def _repeated(reading: Reading, sweeps: Sequence[Any], scatter: Any) -> Reading:
    first, second = map(int, sweeps)
    sound = scatter.shape == reading.s.shape and scatter.dtype.kind == "f"
    if not (sound and min(first, second) >= 1 and np.isfinite(scatter).all()):
        raise ValueError("the scatter of its repeated sweeps is unusable")
    return replace(reading, sweeps=(first, second), scatter=scatter)

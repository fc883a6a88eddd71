"""Settles a sweep from what the user chose, the configuration and the front panel."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vnacal.errors import InputError
from vnacal.files.networks import is_network_name, read_network
from vnacal.files.text import read_text
from vnacal.units import parse_named
from vnacal_drivers import Analyzer, Sweep
from vnacal_drivers.segments import frequencies, parse_segments

_GRID = ("start_hz", "stop_hz", "points")
_LONGEST_NAME = 200  # a file system refuses even to look for one much longer


def choose_sweep(present: Sweep, configured: Any = None, **chosen: Any) -> Sweep:
    """`chosen` fields of Sweep, else those of the configuration's sweep, else `present`'s.

    None stands for "not given", also for one port's attenuator.
    """
    sweep = present
    if configured is not None:
        names = (*_GRID, "mode", "averages", "power_dbm", "attenuation_db", "if_bandwidth_hz")
        settings = {name: getattr(configured, name) for name in names}
        if configured.frequencies_hz and not _sets_grid(_given(chosen)):
            chosen["frequencies_hz"] = chosen.get("frequencies_hz") or configured.frequencies_hz
        if chosen.get("frequencies_hz") is not None:
            settings.update(dict.fromkeys((*_GRID, "mode")))
        attenuation = _per_port(chosen.get("attenuation_db"), settings["attenuation_db"])
        chosen = settings | _given(chosen) | {"attenuation_db": attenuation}
    chosen = _given(chosen)
    chosen["attenuation_db"] = _per_port(chosen.get("attenuation_db"), sweep.attenuation_db)
    if "frequencies_hz" in chosen:
        if _sets_grid(chosen):
            raise InputError(
                "a list of frequencies cannot be combined with a start, stop, points or mode. "
                "Give either the list or those settings"
            )
        f = tuple(chosen["frequencies_hz"])
        chosen.update(start_hz=f[0], stop_hz=f[-1], points=len(f), mode="list", frequencies_hz=f)
    elif _sets_grid(chosen):
        chosen["frequencies_hz"] = None
        # An analyzer is often in list mode only because an odd number of points needed it.
        chosen.setdefault("mode", "step" if sweep.mode == "list" else sweep.mode)
    return replace(sweep, **chosen)


def sweep_on_panel(vna: Analyzer) -> Sweep:
    # Left open, an automatic attenuator goes on following the power.
    return replace(vna.read_sweep(), attenuation_db=(None, None))


def read_attenuation(text: str, what: str) -> tuple[float | None, float | None]:
    """One value for both ports, or two. `what` names the flag or the field in an error."""
    parts = [part.strip() for part in text.split(",")]
    values = [parse_named(what, part, "dB") if part else None for part in parts]
    if len(values) > 2:
        raise InputError(
            f"{what} is '{text}', but it takes one value for both ports, or two, such as 10,0"
        )
    return values[0], values[-1]


def read_frequencies(text: str, what: str, locate: Callable[[str], Path] = Path) -> list[float]:
    """Segments or single frequencies, or the name of a file that `locate` finds."""
    is_name = not text.lstrip()[:1].isdigit()
    with suppress(InputError):  # segments may be no name that `locate` allows
        is_name = is_name or (len(text) < _LONGEST_NAME and locate(text).is_file())
    if is_name:
        return _listed_in(locate(text))
    return frequencies(parse_segments(text, lambda word: parse_named(what, word, "Hz")))


def _listed_in(path: Path) -> list[float]:
    if is_network_name(path):
        return list(dict.fromkeys(read_network(path).f))  # a shared edge is measured once
    lines = (line.partition("#")[0].strip() for line in read_text(path).splitlines())
    f = [parse_named(f"{path}, line {n}", line, "Hz") for n, line in enumerate(lines, 1) if line]
    if not f:
        raise InputError(f"{path} lists no frequencies. Write one on each line, such as 2.4 GHz")
    return f


def describe_sweep(sweep: Sweep) -> str:
    words = [sweep.describe()]
    if sweep.averages not in (None, 1):
        words.append(f"{sweep.averages} averages")
    if sweep.if_bandwidth_hz is not None:
        words.append(f"IF bandwidth {sweep.if_bandwidth_hz:g} Hz")
    if sweep.power_dbm is not None:
        words.append(f"{sweep.power_dbm:g} dBm")
    words += (
        f"{db:g} dB attenuation on port {n}" for n, db in enumerate(sweep.attenuation_db, 1) if db
    )
    return ", ".join(words)


def _sets_grid(chosen: dict[str, Any]) -> bool:
    return any(name in chosen for name in _GRID) or chosen.get("mode", "list") != "list"


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _per_port(first: Any, second: Any) -> tuple[float | None, ...]:
    pairs = zip(first or (None, None), second or (None, None), strict=True)
    return tuple(b if a is None else a for a, b in pairs)

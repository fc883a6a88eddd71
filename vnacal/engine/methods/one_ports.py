"""Each port's three error terms, from all the one-port standards that were connected to it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from vnacal.engine.methods import sliding_load, solvable
from vnacal.engine.methods.boxes import Box
from vnacal.engine.methods.port_fit import TOO_CLOSE, counting, separation, weighted_box
from vnacal.engine.methods.residuals import FittedPort
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.grids import between
from vnacal.engine.problem import Problem, Standard
from vnacal.errors import InputError

# As reflections: the doubt of a standard that states none, and that of any one connection.
_UNSTATED, _REPEATABILITY = 0.01, 0.001
_CENTRE_ROUNDS = 4  # each leaves about the square of the element's reflection of the last error


@dataclass(frozen=True, eq=False)
class Fit:
    boxes: Mapping[int, Box]  # by port
    reference_impedance: str
    figures: Mapping[str, Any]
    traces: Mapping[str, Real]
    warnings: tuple[str, ...]


def fit(problem: Problem, ports: Iterable[int] = (1, 2)) -> Fit:
    boxes, entries, warnings, misfits, setters = {}, [], [], [], []
    traces: dict[str, Real] = {}
    conditioning = np.ones(len(problem.f))
    for port in ports:
        fitted, its_warnings = _fit_port(problem, port)
        boxes[port] = fitted.box
        conditioning = np.minimum(conditioning, fitted.separation)
        warnings += its_warnings
        if len(fitted.standards) > 3 or fitted.centres:
            entries += fitted.entries()
            traces |= fitted.traces()
            misfits += fitted.misfits()
            setters += [entry["name"] for entry in fitted.entries() if entry["bands_hz"]]
        else:
            setters.append(problem.standard("load", port).name)
    return Fit(
        boxes,
        set_by(problem.z0, setters),
        {"one_port_standards": entries, "one_ports_disagree": bool(misfits)} if entries else {},
        {"conditioning": conditioning, **traces},
        tuple(dict.fromkeys(warnings + misfits)),
    )


def set_by(z0: float, names: Iterable[str]) -> str:
    return f"{z0:g} ohm, set by the kit's definition of {solvable.listed(names)}"


def _fit_port(problem: Problem, port: int) -> tuple[FittedPort, list[str]]:
    f = problem.f
    standards, readings = _connected(problem, port)
    slides = {row: readings[row] for row, each in enumerate(standards) if each.sliding}
    defined = np.array([standard.s for standard in standards])
    read = np.array([positions[0] for positions in readings])
    usable, warnings = np.ones(defined.shape, dtype=bool), []
    for row, positions in slides.items():
        read[row] = sliding_load.raw_centre(positions)
        usable[row] = sliding_load.spans_circle(positions)
    counts = _without_fixed_loads(standards, counting(f, standards, usable))
    apart = separation(defined, counts)
    for row in slides:
        warnings += _unspanned(f, standards[row], port, ~usable[row], apart)
    warnings += _too_alike(f, standards, read, counts, apart, port)

    stated = [_UNSTATED if each.uncertainty is None else each.uncertainty for each in standards]
    variance = np.array([np.full(len(f), _REPEATABILITY**2) + each**2 for each in stated])
    weights, centres = counts / variance, {}
    box = weighted_box(read, defined, weights)
    for _ in range(_CENTRE_ROUNDS if slides else 0):
        for row, positions in slides.items():
            found = centres[row] = sliding_load.centre(positions, box)
            read[row] = np.where(counts[row], found.read, read[row])
            weights[row] = np.where(counts[row], 1 / (variance[row] + found.error**2), 0)
        box = weighted_box(read, defined, weights)
    return FittedPort(f, port, standards, read, weights, box, apart, centres), warnings


def _connected(problem: Problem, port: int) -> tuple[list[Standard], list[Complex]]:
    """The port's standards, and the (positions, N) readings of each."""
    found: dict[str, list[Complex]] = {}
    for connection in problem.connections.values():
        if port in connection.ports and not connection.through:
            reading = problem.readings[connection.name].reflection(port)
            found.setdefault(connection.on(port), []).append(reading)
    return [problem.standards[name] for name in found], [np.array(x) for x in found.values()]


def _without_fixed_loads(standards: list[Standard], counts: Mask) -> Mask:
    """A sliding load replaces them, unless the uncertainties of both are there to be weighed."""
    for slide, its_count in zip(standards, counts, strict=True):
        for row, fixed in enumerate(standards):
            weighed = slide.uncertainty is not None and fixed.uncertainty is not None
            if slide.sliding and not fixed.sliding and not weighed:
                counts[row] &= ~(its_count & (abs(fixed.s - slide.s) < TOO_CLOSE))
    return counts


def _unspanned(f: Real, slide: Standard, port: int, unspanned: Mask, apart: Real) -> list[str]:
    def seen(points: Mask) -> str:
        return (
            f"the positions of '{slide.name}' do not span a circle on port {port} at "
            f"{solvable.where(f, points)}"
        )

    cause = "It was probably moved too little or in even steps, or the readings are too noisy"
    remedy = "Use its whole travel in uneven steps, or average more"
    if (lost := unspanned & (apart == 0)).any():
        raise InputError(
            f"{seen(lost)}, and no fixed load can stand in. {cause}. {remedy}; or add a fixed load"
        )
    if (missed := unspanned & between(f, *(slide.band_hz or (0, np.inf)))).any():
        rating = "" if slide.band_hz else "; below its band, a `band` in the kit ends this warning"
        return [f"{seen(missed)}, so it is left out there. {cause}. {remedy}{rating}"]
    return []


def _too_alike(
    f: Real, standards: list[Standard], read: Complex, counts: Mask, apart: Real, port: int
) -> list[str]:
    """Names the pairs that leave fewer than three distinct standards, and refuses the worst."""
    warnings, unlike_reads = [], separation(read, counts) > 0
    for first, second in combinations(range(len(standards)), 2):
        one, other, both = standards[first], standards[second], counts[first] & counts[second]
        names, distance = f"'{one.name}' and '{other.name}'", abs(one.s - other.s)
        if (same := both & (np.maximum(distance, apart) < 1e-9)).any():
            raise InputError(
                f"the kit defines {names} alike at {solvable.where(f, same)}, and a port needs "
                "three different standards. Correct the kit, or leave those frequencies out"
            )
        differ = unlike_reads | ~both | (read[first] != read[second])
        solvable.require(differ, f, f"port {port}, as {names} read alike")
        if (near := both & (np.maximum(distance, apart) < TOO_CLOSE)).any():
            where = solvable.where(f, near)
            warnings.append(
                f"{names} are nearly alike at {where}; results there are unreliable. Add another "
                "standard, or leave those frequencies out"
            )
    return warnings

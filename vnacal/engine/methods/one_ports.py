"""Each port's three error terms, from all the one-port standards that were connected to it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vnacal.engine.figures import Figures, Traces, by_name
from vnacal.engine.methods import sliding_load, solvable
from vnacal.engine.methods.boxes import Box
from vnacal.engine.methods.port_fit import counting, separation, weighted_box
from vnacal.engine.methods.residuals import FittedPort
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import describe_where, extent
from vnacal.engine.numerics.grids import between
from vnacal.engine.problem import Problem, Standard
from vnacal.engine.tolerances import ROUNDING, TOO_CLOSE
from vnacal.errors import InputError
from vnacal.findings import Finding

_UNSTATED = 0.01  # the doubt of a standard that states none, as a reflection (judgement)
_REPEATABILITY = 0.001  # the same of any one connection (judgement)
_CENTRE_ROUNDS = 4  # each leaves about the square of the element's reflection of the last error


@dataclass(frozen=True, eq=False)
class Fit:
    boxes: Mapping[int, Box]  # by port
    reference_impedance: str
    figures: Figures
    traces: Traces
    warnings: tuple[Finding, ...]


def fit(problem: Problem, ports: Iterable[int] = (1, 2)) -> Fit:
    boxes, entries, warnings, setters = {}, [], [], []
    misfits: list[Finding] = []
    traces: Traces = {"conditioning": np.ones(len(problem.f))}
    for port in ports:
        fitted, its_warnings = _fit_port(problem, port)
        boxes[port] = fitted.box
        traces["conditioning"] = np.minimum(traces["conditioning"], fitted.separation)
        warnings += its_warnings
        if len(fitted.standards) > 3 or fitted.centres:
            entries += fitted.entries()
            by_name(traces).update(fitted.traces())
            misfits += fitted.misfits()
            setters += [entry["name"] for entry in fitted.entries() if entry["bands_hz"]]
        else:
            setters.append(problem.standard("load", port).name)
    return Fit(
        boxes,
        set_by(problem.z0, setters),
        {"one_port_standards": entries, "one_ports_disagree": bool(misfits)} if entries else {},
        traces,
        tuple(dict.fromkeys(warnings + misfits)),
    )


def set_by(z0: float, names: Iterable[str]) -> str:
    return f"{z0:g} ohm, set by the kit's definition of {solvable.listed(names)}"


def _fit_port(problem: Problem, port: int) -> tuple[FittedPort, list[Finding]]:
    f = problem.f
    standards, readings = _connected(problem, port)
    slides = {row: readings[row] for row, each in enumerate(standards) if each.sliding}
    defined = np.array([standard.s for standard in standards])
    read = np.array([positions[0] for positions in readings])
    usable = np.ones(defined.shape, dtype=bool)
    for row, positions in slides.items():
        read[row] = sliding_load.raw_centre(positions)
        usable[row] = sliding_load.spans_circle(positions)
    counts = _without_fixed_loads(standards, counting(f, standards, usable))
    apart = separation(defined, counts)
    warnings: list[Finding] = []
    for row in slides:
        warnings += _unspanned(problem, standards[row], port, ~usable[row], apart)
    warnings += _too_alike(problem, standards, read, counts, apart, port)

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


def _connections_of(problem: Problem, port: int, *standards: Standard) -> tuple[str, ...]:
    names = [standard.name for standard in standards]
    connections = problem.connections.values()
    return tuple(each.name for each in connections if port in each.ports and each.on(port) in names)


def _without_fixed_loads(standards: list[Standard], counts: Mask) -> Mask:
    """A sliding load replaces them, unless the uncertainties of both are there to be weighed."""
    for slide, its_count in zip(standards, counts, strict=True):
        for row, fixed in enumerate(standards):
            weighed = slide.uncertainty is not None and fixed.uncertainty is not None
            if slide.sliding and not fixed.sliding and not weighed:
                counts[row] &= ~(its_count & (abs(fixed.s - slide.s) < TOO_CLOSE))
    return counts


def _unspanned(
    problem: Problem, slide: Standard, port: int, unspanned: Mask, apart: Real
) -> Iterator[Finding]:
    def finding(points: Mask, names: tuple[str, ...], result: str, more: str) -> Finding:
        words = (
            f"the positions of '{slide.name}' do not span a circle on port {port} at "
            f"{describe_where(problem.f, points)}, {result}. It was probably moved too little or "
            "in even steps, or the readings are too noisy. Use its whole travel in uneven steps, "
            f"or average more{more}"
        )
        return Finding("sliding-load-no-circle", words, names, port, extent(problem.f, points))

    lost = unspanned & (apart == 0)
    if lost.any():
        names = _connections_of(problem, port, slide)
        raise InputError(
            finding(lost, names, "and no fixed load can stand in", "; or add a fixed load")
        )
    missed = unspanned & between(problem.f, *(slide.band_hz or (0, np.inf)))
    if missed.any():
        rating = "" if slide.band_hz else "; below its band, a `band` in the kit ends this warning"
        yield finding(missed, (slide.name,), "so it is left out there", rating)


def _too_alike(
    problem: Problem, standards: list[Standard], read: Complex, counts: Mask, apart: Real, port: int
) -> Iterator[Finding]:
    """Names the pairs that leave fewer than three distinct standards, and refuses the worst."""
    f, unlike_reads = problem.f, separation(read, counts) > 0
    for first, second in combinations(range(len(standards)), 2):
        one, other, both = standards[first], standards[second], counts[first] & counts[second]
        names, distance = (
            f"'{one.name}' and '{other.name}'",
            np.maximum(abs(one.s - other.s), apart),
        )
        connections = _connections_of(problem, port, one, other)
        same, near = both & (distance < ROUNDING), both & (distance < TOO_CLOSE)
        if same.any():
            raise InputError(
                f"the kit defines {names} alike at {describe_where(f, same)}, and a port needs "
                "three different standards. Correct the kit, or leave those frequencies out",
                code="standards-alike",
                standards=connections,
                band_hz=extent(f, same),
            )
        differ = unlike_reads | ~both | (read[first] != read[second])
        solvable.require(differ, f, f"port {port}, as {names} read alike", connections, port)
        if near.any():
            yield Finding(
                "standards-alike",
                f"{names} are nearly alike at {describe_where(f, near)}; results there are "
                "unreliable. Add another standard, or leave those frequencies out",
                (one.name, other.name),
                band_hz=extent(f, near),
            )

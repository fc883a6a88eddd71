"""What the two algorithms do alike: the plan, the readings, and the way to the error terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from vnacal.engine.error_terms import PORT_TERMS
from vnacal.engine.methods.lrrm.bridging import WELL_CONDITIONED
from vnacal.engine.methods.lrrm.fitting import median
from vnacal.engine.methods.lrrm.load import Load
from vnacal.engine.methods.lrrm.load_model import LoadModel
from vnacal.engine.methods.lrrm.pairs import Index, LineMap, Pairs, across, behind, conditioning
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.arrays import Complex, Mask, Real, flipped, sample, split
from vnacal.engine.numerics.bands import Band, bands, describe_bands
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard

REFLECTS = ("open", "short")
REFLECT_REACH_S = 300e-12  # how wrong a reflect's round-trip delay may be in the kit


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    return {
        "thru": kit_roles.thru(options),
        "open": kit_roles.pair("open"),
        "short": kit_roles.pair("short"),
        # Leakage is measured with both ports terminated.
        "load": kit_roles.pair("load", transmission=True)
        if options.isolation
        else kit_roles.single("load", options.match_port or 1),
    }


def singular_bands(f: Real, standards: Mapping[str, Standard]) -> list[Band]:
    reflects, line = np.stack([standards[role].s for role in REFLECTS]), standards["thru"].s
    with np.errstate(all="ignore"):
        quality = conditioning(reflects, across(line, reflects), LineMap.of(line))
    return bands(f, quality * _unlikeness(*reflects) < WELL_CONDITIONED)


def _unlikeness(open_: Complex, short: Complex) -> Real:
    """Unequal offsets can turn the open onto the short, which no cross-ratio shows in full."""
    return np.minimum(abs(open_ - short), 1)


@dataclass(frozen=True, eq=False)
class Setup:
    """A problem turned so that the load is on port 1."""

    problem: Problem
    pairs: Pairs
    line: Complex
    reflects: tuple[Standard, ...]
    load: LoadModel

    @classmethod
    def of(cls, problem: Problem) -> Self:
        port = problem.options.match_port or 1
        thru, line = problem.switch_corrected("thru"), problem.standard("thru").s
        if port == 2:
            thru, line = flipped(thru), flipped(line)
        near, far = (
            np.array([problem.reading(role).reflection(p) for role in REFLECTS])
            for p in (port, 3 - port)
        )
        return cls(
            problem,
            Pairs.of(thru, near, far, problem.reading("load").reflection(port)),
            line,
            tuple(problem.standard(role) for role in REFLECTS),
            LoadModel.of(
                problem.f,
                problem.z0,
                problem.standard("load"),
                problem.options.load_model,
                problem.held,
            ),
        )

    def conditioning(self, line: LineMap) -> Real:
        quality = conditioning(self.pairs.near, self.pairs.far, line)
        return quality * self.unlikeness

    @cached_property
    def unlikeness(self) -> Real:
        return _unlikeness(self.reflects[0].s, self.reflects[1].s)

    def own(self, reflect: int, reflection: Complex, at: Index = slice(None)) -> Complex:
        """A reflect at its own plane, where it is lossless; relative to its data if it has any."""
        standard = self.reflects[reflect]
        if standard.from_data:
            return reflection / standard.s[at]
        return reflection if standard.offset is None else behind(standard.offset[at], reflection)


@dataclass(frozen=True, eq=False)
class Solved:
    """The standards as an algorithm found them."""

    reflects: Complex
    load: Load
    open_uncorrected: Complex  # what the open would be if the load had no reactance
    conditioning: Real
    bridged: Mask
    figures: Mapping[str, Any]
    traces: Mapping[str, Any]
    warnings: tuple[str, ...] = ()


def solution(setup: Setup, solved: Solved) -> Solution:
    problem, load = setup.problem, solved.load
    port = problem.options.match_port or 1
    first, second = setup.pairs.error_boxes(
        setup.line, solved.reflects, load.reflection, solved.bridged
    )
    conductances = {
        when: ((1 - own) / (1 + own)).real / problem.z0
        for when, reflection in (("before", solved.open_uncorrected), ("after", solved.reflects[0]))
        for own in [setup.own(0, reflection)]
    }
    # The load's reactance shows most at the top of the band.
    top = sample((problem.f >= problem.f[-1] / 2) & np.isfinite(conductances["before"]), 400)
    good = solved.conditioning >= WELL_CONDITIONED
    figures = {
        "load_inductance_h": load.inductance_h,
        "load_inductance_error_h": load.inductance_error_h,
        "load_capacitance_f": load.capacitance_f,
        "load_model": load.model,
        "load_model_reason": load.reason,
        "load_reflection_error": load.reflection_error,
        "match_port": port,
        "bridged_bands_hz": [list(band) for band in bands(problem.f, solved.bridged)],
        "well_conditioned_share": float(good.mean()),
        "residual_rms": load.residual_rms,
        **{
            f"open_conductance_{when}_s": median(trace[top]) if len(top) else 0.0
            for when, trace in conductances.items()
        },
        **solved.figures,
    }
    traces = {
        "conditioning": solved.conditioning,
        "bridged": solved.bridged,
        "open": solved.reflects[0],
        "short": solved.reflects[1],
        "load": load.reflection,
        "load_measured": load.measured,
        "line": setup.line[:, 2 - port, port - 1].copy(),
        "load_inductance_h": load.inductances_h,
        "residual": load.residual,
        **{f"open_conductance_{when}_s": trace for when, trace in conductances.items()},
        **solved.traces,
    }
    return Solution(
        problem.eight_terms(_terms(first, flipped(second), port)),
        f"{problem.z0:g} ohm, set by the load",
        figures,
        traces,
        (*load.warnings, *solved.warnings, *_warnings(setup, solved)),
        load.doubt,
    )


def _terms(loaded: Complex, other: Complex, load_port: int) -> dict[str, Complex]:
    """From the two boxes, each with its port 1 at the analyzer."""
    boxes = (loaded, other) if load_port == 1 else (other, loaded)
    terms = {"k": boxes[0][:, 1, 0] / boxes[1][:, 1, 0]}
    for direction, box in zip(("forward", "reverse"), boxes, strict=True):
        directivity, inward, outward, match = split(box)
        values = (directivity.copy(), match.copy(), inward * outward)
        terms |= {f"{direction} {term}": v for term, v in zip(PORT_TERMS, values, strict=True)}
    return terms


def _warnings(setup: Setup, solved: Solved) -> list[str]:
    f, found = setup.problem.f, []
    good = np.count_nonzero(solved.conditioning >= WELL_CONDITIONED)
    spiky = (solved.conditioning < 0.3) & ~solved.bridged
    if not setup.problem.options.bridge and spiky.any():
        found.append(
            "each frequency was solved on its own (--no-bridge), so expect spikes where the short "
            "adds no information to the open with this thru: " + describe_bands(bands(f, spiky))
        )
    elif good < max(len(f) / 4, min(5, len(f))):
        found.append(
            f"the open and the short determine the calibration well at only {good} of {len(f)} "
            "points with this thru, which is too few to fill in the rest with confidence. Widen "
            "the sweep, or use a thru of another length"
        )
    alike = setup.unlikeness < 0.3
    if alike.any():
        found.append(
            "with the kit's offsets, the open and the short have almost the same reflection, so "
            f"results are unreliable at {describe_bands(bands(f, alike))}. Leave those frequencies "
            "out, or use reflects with equal offsets"
        )
    at = sample(solved.conditioning > 0.3, 200)
    for index, standard in enumerate(setup.reflects if len(at) else ()):
        relative = solved.reflects[index][at] / standard.s[at]
        size, angle = median(abs(relative)), np.degrees(abs(np.angle(relative)))
        if not 0.8 < size < 1.1:
            found.append(
                Misfit(
                    f"'{standard.name}' comes out {size:.2f} times as large as the kit says: "
                    "check its contact, and the kit's thru and load"
                )
            )
        elif angle.max() <= 60:
            continue
        elif median(angle[:5]) > 60:
            found.append(
                f"'{standard.name}' is already {median(angle[:5]):.0f} degrees from the kit's "
                "value at the lowest frequencies, so the wrong one of LRRM's two solutions may "
                "have been taken, which changes the sign of every reflection (180 degrees). Check "
                "the kit's offsets and its thru's delay"
            )
        elif median(angle[-5:]) > 60 or np.mean(angle > 60) > 0.1:
            found.append(
                f"'{standard.name}' turns more than 60 degrees away from the kit's value: check "
                "the kit's offsets, and above all the thru's delay, which sets the reference planes"
            )
    return found

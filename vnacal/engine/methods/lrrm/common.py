"""What the two algorithms do alike: the plan, the readings, and the way to the error terms."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from vnacal.engine.figures import Figures, Traces
from vnacal.engine.methods.boxes import Box, behind, both_named
from vnacal.engine.methods.lrrm.fitting import median
from vnacal.engine.methods.lrrm.load import Load
from vnacal.engine.methods.lrrm.load_model import LoadModel
from vnacal.engine.methods.lrrm.pairs import Index, LineMap, Pairs, across, conditioning
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.arrays import Complex, Mask, Real, flipped, sample, split
from vnacal.engine.numerics.bands import Band, bands, describe_where, extent
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard
from vnacal.engine.tolerances import (
    DOUBTFUL_PHASE,
    FEWEST_TO_FIT,
    MOST_TO_FIT,
    NEARLY_SINGULAR,
    WELL_CONDITIONED,
)
from vnacal.findings import Finding, option

REFLECTS = ("open", "short")
REFLECT_REACH_S = 300e-12  # how wrong a reflect's round-trip delay may be in the kit (judgement)

# When to warn; all are judgement.
_LEAST_GOOD_SHARE = 0.25  # of the sweep, well conditioned
_SMALLEST_REFLECT, _LARGEST_REFLECT = 0.8, 1.1  # times the kit's
_MOST_TURNED_SHARE = 0.1  # of the sweep, in which a reflect is far from the kit's phase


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

    @property
    def reflect_names(self) -> tuple[str, ...]:
        return tuple(standard.name for standard in self.reflects)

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
    figures: Figures
    traces: Traces
    warnings: tuple[Finding, ...] = ()


def solution(setup: Setup, solved: Solved) -> Solution:
    problem, load = setup.problem, solved.load
    port = problem.options.match_port or 1
    first, second = setup.pairs.error_boxes(
        setup.line, solved.reflects, load.reflection, solved.bridged
    )
    one, two = (first, flipped(second)) if port == 1 else (flipped(second), first)
    boxes = both_named(_box(one), _box(two), one[:, 1, 0] / two[:, 1, 0])
    before, after = (
        _conductance(setup.own(0, reflection)) / problem.z0
        for reflection in (solved.open_uncorrected, solved.reflects[0])
    )
    # The load's reactance shows most at the top of the band.
    top = sample((problem.f >= problem.f[-1] / 2) & np.isfinite(before), 400)
    good = solved.conditioning >= WELL_CONDITIONED
    figures: Figures = {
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
        "open_conductance_before_s": median(before[top]) if len(top) else 0.0,
        "open_conductance_after_s": median(after[top]) if len(top) else 0.0,
        **solved.figures,
    }
    traces: Traces = {
        "conditioning": solved.conditioning,
        "bridged": solved.bridged,
        "open": solved.reflects[0],
        "short": solved.reflects[1],
        "load": load.reflection,
        "load_measured": load.measured,
        "line": setup.line[:, 2 - port, port - 1].copy(),
        "load_inductance_h": load.inductances_h,
        "residual": load.residual,
        "open_conductance_before_s": before,
        "open_conductance_after_s": after,
        **solved.traces,
    }
    return Solution(
        problem.eight_terms(boxes),
        f"{problem.z0:g} ohm, set by the load",
        figures,
        traces,
        (
            *load.warnings,
            *solved.warnings,
            *_band_warnings(setup, solved),
            *_reflect_warnings(setup, solved),
        ),
        load.doubt,
    )


def _conductance(reflection: Complex) -> Real:
    return ((1 - reflection) / (1 + reflection)).real


def _box(two_port: Complex) -> Box:
    directivity, inward, outward, match = split(two_port)
    return directivity.copy(), match.copy(), inward * outward


def _band_warnings(setup: Setup, solved: Solved) -> Iterator[Finding]:
    f, good = setup.problem.f, int(np.count_nonzero(solved.conditioning >= WELL_CONDITIONED))
    spiky = (solved.conditioning < NEARLY_SINGULAR) & ~solved.bridged
    if not setup.problem.options.bridge and spiky.any():
        yield Finding(
            "singular-band",
            f"each frequency was solved on its own ({option('bridge', False)}), so expect spikes "
            "where the short adds no information to the open with this thru: "
            f"{describe_where(f, spiky)}",
            band_hz=extent(f, spiky),
        )
    elif good < max(_LEAST_GOOD_SHARE * len(f), min(FEWEST_TO_FIT, len(f))):
        yield Finding(
            "mostly-singular",
            f"the open and the short determine the calibration well at only {good} of {len(f)} "
            "points with this thru, which is too few to fill in the rest with confidence. Widen "
            "the sweep, or use a thru of another length",
            values={"well_conditioned_share": good / len(f)},
        )
    alike = setup.unlikeness < NEARLY_SINGULAR
    if alike.any():
        yield Finding(
            "standards-alike",
            "with the kit's offsets, the open and the short have almost the same reflection, so "
            f"results are unreliable at {describe_where(f, alike)}. Leave those frequencies out, "
            "or use reflects with equal offsets",
            setup.reflect_names,
            band_hz=extent(f, alike),
        )


def _reflect_warnings(setup: Setup, solved: Solved) -> Iterator[Finding]:
    at = sample(solved.conditioning > NEARLY_SINGULAR, MOST_TO_FIT)
    if not len(at):
        return
    for standard, reflection in zip(setup.reflects, solved.reflects, strict=True):
        name, relative = standard.name, reflection[at] / standard.s[at]
        size, angle = median(abs(relative)), abs(np.angle(relative))
        lowest, highest = median(angle[:FEWEST_TO_FIT]), median(angle[-FEWEST_TO_FIT:])
        if not _SMALLEST_REFLECT < size < _LARGEST_REFLECT:
            yield Misfit(
                "reflect-magnitude",
                f"'{name}' comes out {size:.2f} times as large as the kit says: check its contact, "
                "and the kit's thru and load",
                (name,),
                values={"ratio": size},
            )
        elif lowest > DOUBTFUL_PHASE:
            yield Finding(
                "reflection-sign",
                f"'{name}' is already {math.degrees(lowest):.0f} degrees from the kit's value at "
                "the lowest frequencies, so the wrong one of LRRM's two solutions may have been "
                "taken, which changes the sign of every reflection (180 degrees). Check the kit's "
                "offsets and its thru's delay",
                (name,),
                values={"phase_deg": math.degrees(lowest)},
            )
        elif highest > DOUBTFUL_PHASE or np.mean(angle > DOUBTFUL_PHASE) > _MOST_TURNED_SHARE:
            yield Finding(
                "reflect-phase",
                f"'{name}' turns more than {math.degrees(DOUBTFUL_PHASE):.0f} degrees away from "
                "the kit's value: check the kit's offsets, and above all the thru's delay, which "
                "sets the reference planes",
                (name,),
            )

"""Multiline TRL (Hatab, Gadringer and Bösch, ARFTG 2022).

Thru and lines: of known lengths, with one impedance and one unknown propagation constant. That is
                solved for, and moves the reference planes from the thru's centre to its ends.
Reflect:        unknown but the same on both ports. The kit's value only chooses the root.
Load:           only if it is to give the lines' impedance, which otherwise is the kit's or comes
                from their capacitance. It is a known resistance at the low end of the band.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy.constants import c

from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection, twelve_terms
from vnacal.engine.figures import Figures, Traces
from vnacal.engine.methods import line_impedance, line_set, solvable
from vnacal.engine.methods.boxes import renormalised
from vnacal.engine.methods.line_boxes import solve_lines
from vnacal.engine.methods.line_estimate import estimate_gamma
from vnacal.engine.methods.misfit import Misfit
from vnacal.engine.methods.reflect import plan_reflect, wrong_reflect_signs
from vnacal.engine.methods.roles import KitRoles, line
from vnacal.engine.numerics.arrays import Complex, Mask, Real, two_port
from vnacal.engine.numerics.bands import Band, bands, describe_where, extent
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard
from vnacal.engine.tolerances import LEAST_LINE_DEGREES
from vnacal.errors import CheckError, InputError
from vnacal.findings import Finding

_MISFIT = 0.2  # of a corrected line from a matched one, as a median (judgement)
_DELAY_MISFIT = 0.25  # of the kit's delay (judgement)


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    return plan_lines(kit_roles, options, other_lines(kit_roles, options))


def other_lines(kit_roles: KitRoles, options: Options) -> list[str]:
    thru = kit_roles.thru(options).name
    names = [name for name, kind in kit_roles.kinds.items() if kind == "line" and name != thru]
    if not names:
        raise kit_roles.lacks(f"a second standard of type 'line', besides '{thru}'")
    if options.lines is None:
        return [name for name in names if name in kit_roles.measured] or names
    chosen = list(dict.fromkeys(name.strip() for name in options.lines.split(",")))
    for name in chosen:
        if name not in names:
            raise InputError(
                f"'{name}' is not one of the lines that kit '{kit_roles.kit_name}' has besides the "
                f"thru: {', '.join(names)}"
            )
    return chosen


def plan_lines(kit_roles: KitRoles, options: Options, names: list[str]) -> dict[str, Connection]:
    lines = {f"line {number}": line(name) for number, name in enumerate(names, 1)}
    connections = {"thru": kit_roles.thru(options), **lines, "reflect": plan_reflect(kit_roles)}
    if options.line_impedance == "load":
        connections["load"] = kit_roles.single("load", options.match_port or 1)
    return connections


def singular_bands(f: Real, standards: Mapping[str, Standard]) -> list[Band]:
    lines = _usable(standards.values())
    lengths_m, _ = line_set.lengths(lines)
    return bands(f, _poor(line_set.conditioning(line_set.nominal_gamma(f, lines), lengths_m)))


def check_kit(standards: Mapping[str, Standard], z0: float, options: Options) -> None:
    if options.line_capacitance_f_per_m:
        line_impedance.check_given(
            options.line_capacitance_f_per_m, _usable(standards.values()), z0
        )


def solve(problem: Problem) -> Solution:
    f, reflect = problem.f, problem.standard("reflect")
    if f[0] <= 0:
        raise InputError("TRL cannot be solved at 0 Hz; start the band above it")
    check_kit(problem.standards, problem.z0, problem.options)
    roles = {each.name: role for role, each in problem.connections.items() if each.through}
    lines = _usable(problem.standards[name] for name in roles)
    names = [standard.name for standard in lines]
    warnings = [
        Finding(
            "line-left-out",
            f"'{name}' was left out: the kit does not define it as a line like the others",
            (name,),
        )
        for name in roles
        if name not in names
    ]
    readings = [problem.switch_corrected(roles[name]) for name in names]
    for name, reading in zip(names, readings, strict=True):
        solvable.require_transmission(reading, f, name)
    lengths_m, lengths_are_real = line_set.lengths(lines)
    nominal = line_set.nominal_gamma(f, lines)
    estimate = estimate_gamma(f, readings, lengths_m, nominal)
    boxes, gamma = solve_lines(readings, problem.reading("reflect").s, lengths_m, estimate)
    conditioning = line_set.conditioning(estimate, lengths_m)
    poor = _poor(conditioning)
    _require_solved(f, [*boxes.values(), gamma], poor)

    terms = twelve_terms(problem.eight_terms(boxes))
    corrected = [correct(terms, problem.reading(roles[name]).s) for name in names]
    residual = _residual(corrected, gamma, lengths_m)
    warnings += _doubts(f, tuple(names), poor, residual, (gamma / nominal).real)

    mismatch = line_set.mismatch(lines, problem.z0)
    step = np.zeros_like(gamma) if mismatch is None else mismatch
    expected = (reflect.s - step) / (1 - step * reflect.s)
    wrong, doubts = wrong_reflect_signs(problem, _reflect(problem, terms), expected, ~poor)
    for name in boxes:
        if not name.endswith("directivity"):
            boxes[name][wrong] *= -1

    figures: Figures = {
        "lines": names,
        "thru_delay_s": _typical(gamma.imag * lengths_m[0] / (2 * np.pi * f), poor),
        "unreliable_bands_hz": [list(band) for band in bands(f, poor)],
    }
    traces: Traces = {
        "conditioning": conditioning,
        "residual": residual,
        "line": np.exp(-gamma * lengths_m[0]),
    }
    if lengths_are_real:
        traces |= {"gamma_per_m": gamma, "eps_eff": _permittivity(f, gamma)}
        figures["eps_eff"] = _typical(traces["eps_eff"].real, poor)
    stated_ohm = line_set.stated_ohm(lines)
    reference = _reference_impedance(stated_ohm, problem.z0)
    if problem.options.line_impedance is not None:
        reliable = ~poor | poor.all()
        found = line_impedance.Lines(f, gamma, conditioning, reliable, stated_ohm or problem.z0)
        capacitance = _capacitance(problem, found, boxes)
        traces["line_z0_ohm"] = impedance = found.impedance(capacitance.per_m)
        figures["line_z0_ohm"] = found.typical_ohm(capacitance.per_m)
        if capacitance.error_per_m is not None:
            share = capacitance.error_per_m / capacitance.per_m
            figures["line_z0_error_ohm"] = share * figures["line_z0_ohm"]
        if lengths_are_real:
            figures["line_capacitance_f_per_m"] = capacitance.per_m
            figures["line_capacitance_error_f_per_m"] = capacitance.error_per_m
        step = (impedance - problem.z0) / (impedance + problem.z0)
        reference = f"{problem.z0:g} ohm, set by the lines' impedance, from {capacitance.source}"
        doubts += line_impedance.doubts(found, capacitance)
    terms = problem.eight_terms(renormalised(boxes, step))
    traces[reflect.kind] = _reflect(problem, terms)
    return Solution(terms, reference, figures, traces, (*warnings, *doubts))


def load_as_read(problem: Problem) -> Connection:
    """One port's load is asked for, but both count if both were read and no port was chosen."""
    asked = problem.connections["load"]
    if problem.options.match_port or len(problem.reading("load").ports) == 1:
        return asked
    return Connection(asked.name, asked.on(1), asked.on(2))


def _capacitance(
    problem: Problem, lines: line_impedance.Lines, boxes: dict[str, Complex]
) -> line_impedance.Capacitance:
    given = problem.options.line_capacitance_f_per_m
    if given:
        source = f"their given capacitance, {problem.options.line_impedance}"
        return line_impedance.Capacitance(given, source)
    reading, terms = problem.reading("load"), problem.eight_terms(boxes)
    ports = load_as_read(problem).ports
    seen = {port: correct_reflection(terms, reading.reflection(port), port) for port in ports}
    return line_impedance.measured_capacitance(
        lines, seen, problem.standard("load"), problem.z0, *problem.names("load")
    )


def _usable(standards: Iterable[Standard]) -> list[Standard]:
    lines = [standard for standard in standards if standard.kind == "line"]
    usable = line_set.of_one_medium(lines)
    if len({each.delay_s for each in usable}) < 2:
        raise InputError(
            f"TRL needs a line of the same impedance as '{lines[0].name}' and of another delay, "
            "and the kit has no such line among "
            f"{', '.join(repr(other.name) for other in lines[1:])}",
            code="kit-lacks-standard",
            standards=tuple(each.name for each in lines),
        )
    return usable


def _require_solved(f: Real, results: list[Complex], poor: Mask) -> None:
    unsolved = ~np.isfinite(sum(results))
    if unsolved.any() and poor[unsolved].all():
        raise CheckError(
            f"TRL has no solution at {describe_where(f, unsolved)}, where the lines are 0 or 180 "
            "degrees apart: leave that out of the sweep, or add a line",
            code="no-solution",
            band_hz=extent(f, unsolved),
        )
    solvable.require(~unsolved, f, "the error terms")


def _reference_impedance(stated_ohm: float | None, z0: float) -> str:
    if stated_ohm is None:
        return "the lines' own impedance, which TRL does not measure and the kit does not state"
    return (
        f"{z0:g} ohm, set by the lines' impedance, which TRL does not measure: "
        f"the kit gives {stated_ohm:g} ohm"
    )


def _reflect(problem: Problem, terms: ErrorTerms) -> Complex:
    return correct_reflection(terms, problem.reading("reflect").reflection(1), 1)


def _residual(corrected: list[Complex], gamma: Complex, lengths_m: Real) -> Real:
    """How far the worst corrected line is from a matched line of its length."""
    zero = np.zeros_like(gamma)
    ideals = [two_port(zero, t, t, zero) for t in np.exp(-np.outer(lengths_m, gamma))]
    return np.asarray(abs(np.array(corrected) - ideals).max(axis=(0, 2, 3)), dtype=float)


def _doubts(
    f: Real, lines: tuple[str, ...], poor: Mask, residual: Real, delay_ratio: Real
) -> Iterator[Finding]:
    if poor.any():
        yield Finding(
            "singular-band",
            f"the lines' phase difference is less than {LEAST_LINE_DEGREES} degrees from 0 or "
            f"180 at {describe_where(f, poor)}; results there are unreliable. Add a line of "
            "another length, or leave those frequencies out",
            band_hz=extent(f, poor),
        )
    misfit, ratio = _typical(residual, poor), _typical(delay_ratio, poor)
    if misfit > _MISFIT:
        yield Misfit(
            "lines-misfit",
            f"the corrected lines are typically {misfit:.2f} from matched lines of the kit's "
            "lengths. Two were probably mixed up, or one made poor contact. Check that each "
            "reading is of the line that it names",
            lines,
            values={"misfit": misfit},
        )
    if abs(ratio - 1) > _DELAY_MISFIT:
        yield Finding(
            "lines-delay",
            f"the lines' delay comes out at {ratio:.2f} times the kit's. The measured lines are "
            "probably not those that the kit describes. Check the kit, and that each reading is of "
            "the line that it names",
            lines,
            values={"ratio": ratio},
        )


def _poor(conditioning: Real) -> Mask:
    return np.asarray(conditioning < np.sin(np.radians(LEAST_LINE_DEGREES)))


def _typical(values: Real, poor: Mask) -> float:
    return float(np.median(values if poor.all() else values[~poor]))


def _permittivity(f: Real, gamma: Complex) -> Complex:
    return np.asarray(-((c * gamma / (2 * np.pi * f)) ** 2), dtype=complex)

"""Line, reflect, match (Eul and Schiek, European Microwave Conference 1988).

Thru:    fully known; it need not be matched or symmetric.
Reflect: unknown but the same on both ports. The kit's value only chooses the root.
Load:    fully known and the same on both ports. It sets the reference impedance.

Across the line, a reflection y on port 2 amounts to the x on port 1 for which
(x - S11)(y - S22) = S12 S21, and the same holds of the readings. So port 1 sees four reflections:
the load and the reflect, each directly and across the line. An error box keeps their cross-ratio,
which is a quadratic for the reflect.
"""

import numpy as np

from vnacal.engine.figures import Traces
from vnacal.engine.methods import one_ports, solvable
from vnacal.engine.methods.boxes import Box, both_named, transmission_tracking
from vnacal.engine.methods.reflect import plan_reflect, wrong_reflect_signs
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.arrays import Complex, flipped, split
from vnacal.engine.problem import Connection, Options, Problem, Solution
from vnacal.findings import Finding

_Pair = tuple[Complex, Complex]  # on the near port, and on the far one


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    return {
        "thru": kit_roles.thru(options),
        "reflect": plan_reflect(kit_roles),
        "load": kit_roles.pair("load", transmission=options.isolation),
    }


def solve(problem: Problem) -> Solution:
    f, thru, load = problem.f, problem.standard("thru"), problem.standard("load").s
    raw = problem.switch_corrected("thru")
    solvable.require_transmission(raw, f, thru.name)
    r1, r2, l1, l2 = (
        problem.reading(role).reflection(port) for role in ("reflect", "load") for port in (1, 2)
    )
    for port, distinct in ((1, r1 != l1), (2, r2 != l2)):
        solvable.require(
            distinct,
            f,
            f"port {port}, as its standards read alike",
            problem.names("reflect", "load"),
            port,
        )
    cross_ratio = _gap(raw, r1, l2) * _gap(raw, l1, r2) / ((r1 - l1) * (r2 - l2))
    reflect, warnings = _reflect(problem, cross_ratio / (raw[:, 0, 1] * raw[:, 1, 0]))

    first = _box(raw, (l1, l2), r1, thru.s, load, reflect)
    second = _box(flipped(raw), (l2, l1), r2, flipped(thru.s), load, reflect)
    k = transmission_tracking(raw, thru.s, first[1], second[1]) / second[2]
    boxes = both_named(first, second, k)
    solvable.require_finite(boxes, f)
    traces: Traces = {}
    traces[problem.standard("reflect").kind] = reflect
    return Solution(
        problem.eight_terms(boxes),
        one_ports.set_by(problem.z0, [problem.standard("load", port).name for port in (1, 2)]),
        {"thru_delay_s": thru.delay_s},
        traces,
        tuple(warnings),
    )


def _gap(line: Complex, near: Complex, far: Complex) -> Complex:
    """Zero where `far`, seen across the line, amounts to `near`."""
    s11, s21, s12, s22 = split(line)
    return (near - s11) * (far - s22) - s12 * s21


def _reflect(problem: Problem, cross_ratio: Complex) -> tuple[Complex, list[Finding]]:
    line, load = problem.standard("thru").s, problem.standard("load").s
    s11, s21, s12, s22 = split(line)
    gap, shift = _gap(line, load, load), (s11 + s22) / 2 - load
    root = np.sqrt(((s11 - s22) / 2) ** 2 + s12 * s21 * cross_ratio)
    nominal = gap / (problem.standard("reflect").s - load) - shift
    wrong, warnings = wrong_reflect_signs(problem, np.reciprocal(root), 1 / nominal)
    return load + gap / (shift + np.where(wrong, -root, root)), warnings


def _box(
    raw: Complex, loads: _Pair, read: Complex, line: Complex, load: Complex, reflect: Complex
) -> Box:
    """The near port's box. `loads` and `read` are the readings of `load` and `reflect`.

    (x - load) / gap(x, load) is the same of a true reflection and of its reading, but for a factor.
    """
    near, far = loads
    factor = (reflect - load) * _gap(raw, read, far) / ((read - near) * _gap(line, reflect, load))
    # Each gap is linear in its near reflection. Solved for x, that is x = (p m + q) / (r m + s).
    zero = np.zeros_like(load)
    raw_slope, raw_start = far - raw[:, 1, 1], _gap(raw, zero, far)
    slope, start = factor * (load - line[:, 1, 1]), factor * _gap(line, zero, load)
    p, q = load * raw_slope + start, load * raw_start - start * near
    r, s = raw_slope - slope, raw_start + slope * near
    return -q / p, r / p, (p * s - q * r) / p**2

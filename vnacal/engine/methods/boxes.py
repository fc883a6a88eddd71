"""The algebra of error boxes that several methods share."""

import numpy as np

from vnacal.engine.error_terms import DIRECTIONS, PORT_TERMS
from vnacal.engine.numerics.arrays import Complex, split, two_port

Box = tuple[Complex, Complex, Complex]  # one port's directivity, source match and tracking


def named(box: Box, port: int) -> dict[str, Complex]:
    return {f"{DIRECTIONS[port - 1]} {name}": x for name, x in zip(PORT_TERMS, box, strict=True)}


def both_named(first: Box, second: Box, k: Complex) -> dict[str, Complex]:
    return named(first, 1) | named(second, 2) | {"k": k}


def transmission_tracking(raw: Complex, thru: Complex, source: Complex, load: Complex) -> Complex:
    """From the reading of a known thru, and the matches that face its ports 1 and 2."""
    s11, s21, s12, s22 = split(thru)
    loops = (1 - source * s11) * (1 - load * s22) - source * load * s12 * s21
    return raw[:, 1, 0] * loops / s21


def terminated(s: Complex, reflection: Complex) -> Complex:
    """The reflection at port 1 of `s`, with `reflection` on its port 2."""
    s11, s21, s12, s22 = split(s)
    return s11 + s12 * s21 * reflection / (1 - s22 * reflection)


def behind(s: Complex, reflection: Complex) -> Complex:
    """The inverse of `terminated`."""
    s11, s21, s12, s22 = split(s)
    offset = reflection - s11
    return offset / (s12 * s21 + s22 * offset)


def cascade(s: Complex) -> Complex:
    """The matrix T of a two-port, with (b1, a1) = T (a2, b2)."""
    s11, s21, s12, s22 = split(s)
    inverse = 1 / s21
    return two_port(s12 - s11 * s22 * inverse, -s22 * inverse, s11 * inverse, inverse)


def adjugate(matrix: Complex) -> Complex:
    """The inverse times the determinant. Unlike numpy's inverse, it exists at every point."""
    m11, m21, m12, m22 = split(matrix)
    return two_port(m22, -m21, -m12, m11)


def determinant(matrix: Complex) -> Complex:
    m11, m21, m12, m22 = split(matrix)
    return m11 * m22 - m12 * m21


def product(first: Complex, second: Complex) -> Complex:
    """`first @ second`, which numpy does several times slower for matrices this small."""
    a11, a21, a12, a22 = split(first)
    b11, b21, b12, b22 = split(second)
    return two_port(
        a11 * b11 + a12 * b21, a21 * b11 + a22 * b21, a11 * b12 + a12 * b22, a21 * b12 + a22 * b22
    )


def renormalised(terms: dict[str, Complex], step: Complex) -> dict[str, Complex]:
    """Refers both boxes to a new impedance, against which their present one reflects `step`."""
    boxes, loops = [], []
    for direction in DIRECTIONS:
        directivity, match, tracking = (terms[f"{direction} {name}"] for name in PORT_TERMS)
        loop = 1 + step * match
        loops.append(loop)
        boxes.append(
            (
                directivity - step * tracking / loop,
                (match + step) / loop,
                tracking * (1 - np.square(step)) / loop**2,
            )
        )
    return both_named(boxes[0], boxes[1], terms["k"] * loops[1] / loops[0])

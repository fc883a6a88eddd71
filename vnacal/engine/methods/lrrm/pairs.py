"""The geometry that both algorithms share.

X is the bilinear function by which port 1 turns a reflection into a reading. Across the thru, a
port-2 reading of Γ becomes a port-1 reading of φ(Γ), where φ depends on the line alone: t²/Γ if
it is matched. The two reflect pairs fix X φ X⁻¹, up to a choice of two roots; the load fixes X.

Here the load is always on port 1, and the first axis of a pair of traces is (open, short).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Complex, Mask, Number, Real, split, two_port

Points = NDArray[np.intp]
Index = slice | Points

_MOST_CROSS_RATIO = 3  # its root; beyond this, the conditioning falls again (judgement)


def taken(values: NDArray[Number], at: Index) -> NDArray[Number]:
    """`values[..., at]`, whose memory numpy would order so that all later arithmetic is slow."""
    return values[..., at] if isinstance(at, slice) else values.take(at, axis=-1)


def across(s: Complex, reflection: Complex) -> Complex:
    """φ: what `reflection`, seen at port 2 of the two-port `s`, asks to find at its port 1."""
    s11, s21, s12, s22 = split(s)
    return s11 + s12 * s21 / (reflection - s22)


@dataclass(frozen=True, eq=False)
class LineMap:
    """φ as the matrix [[mean + skew, -det], [1, skew - mean]]."""

    mean: Complex  # of the line's S11 and S22
    skew: Complex  # half their difference
    det: Complex  # of its S-matrix

    @classmethod
    def of(cls, s: Complex) -> Self:
        s11, s21, s12, s22 = split(s)
        return cls((s11 + s22) / 2, (s11 - s22) / 2, s11 * s22 - s12 * s21)

    @classmethod
    def flush(cls, points: int) -> Self:
        zeros = np.zeros(points, dtype=complex)
        return cls(zeros, zeros, zeros - 1)

    @cached_property
    def _is_matched(self) -> bool:
        return not self.mean.any()

    def reflects(self, coordinates: Complex, load: Complex, at: Index = slice(None)) -> Complex:
        """The true reflections that the reflects' coordinates stand for, given the true load."""
        if self._is_matched:
            return (load - coordinates * self.det[at]) / (1 + coordinates * load)
        mean = self.mean[at]
        return (load + coordinates * (mean * load - self.det[at])) / (
            1 + coordinates * (load - mean)
        )

    def coordinates(self, reflection: Complex, load: Complex) -> Complex:
        """The inverse of `reflects`. With a symmetric line, the two roots differ in its sign."""
        return (reflection - load) / (self.mean * load - self.det - reflection * (load - self.mean))


def conditioning(near: Complex, far: Complex, line: LineMap) -> Real:
    """From 1 down to 0, where the two roots meet; noise in the reflects grows as its inverse.

    It is a function of a cross-ratio, so raw readings and true reflections give the same value.
    With a matched line and opposite reflects it is |Γopen Γshort - t²| / 2|t|.
    """
    cross = (near[0] - far[1]) * (near[1] - far[0]) / ((near[0] - near[1]) * (far[1] - far[0]))
    if line.skew.any():
        cross = cross + (1 - cross) * line.skew**2 / (line.mean**2 - line.det)
    value = np.sqrt(abs(cross))
    # It grows without bound as the open and the short become alike, which is no better.
    quality: Real = np.fmax(np.minimum(np.minimum(value, _MOST_CROSS_RATIO / value), 1), 0)
    return quality


@dataclass(frozen=True, eq=False)
class Pairs:
    """The readings, shifted and scaled so that the load reads 0 and the reflects about ±1."""

    thru: Complex
    origin: Complex
    scale: Complex
    near: Complex  # the reflects on port 1
    far: Complex  # the reflects on port 2, carried to port 1 through the thru

    @classmethod
    def of(cls, thru: Complex, port1: Complex, port2: Complex, load: Complex) -> Self:
        scale = (port1[0] - port1[1]) / 2
        inverse = 1 / scale
        return cls(
            thru, load, scale, (port1 - load) * inverse, (across(thru, port2) - load) * inverse
        )

    def roots(self, line: LineMap) -> Complex:
        """Each reflect's coordinate under each root, as (root, reflect, N); see LineMap.reflects.

        X φ X⁻¹ is [[skew + h, b], [c, skew - h]]. Each pair gives one linear equation in h, b and
        c, and the determinant, which must be φ's, gives a quadratic.
        """
        sums, products = self.near + self.far, self.near * self.far
        d_sum, d_product = sums[0] - sums[1], products[0] - products[1]
        free_h, free_c = d_product, d_sum
        free_b = free_c * products[0] - free_h * sums[0]
        quadratic = free_h**2 + free_b * free_c
        wanted = line.mean**2 - line.det
        if not line.skew.any():
            amount = np.sqrt(wanted / quadratic)
            first = self.near / (amount * (free_b + free_h * self.near))
            return np.array([first, -first])
        gaps = line.skew * (self.far - self.near)
        share = (gaps[0] - gaps[1]) / (abs(d_sum) ** 2 + abs(d_product) ** 2)
        h, c = share * d_sum.conj(), -share * d_product.conj()
        b = gaps[0] + c * products[0] - h * sums[0]
        half_linear = h * free_h + (b * free_c + c * free_b) / 2
        root = np.sqrt(half_linear**2 - quadratic * (h**2 + b * c - wanted))
        amounts = (np.stack([root, -root])[:, None] - half_linear) / quadratic
        both: Complex = self.near / (b + amounts * free_b + (h + amounts * free_h) * self.near)
        return both

    def error_boxes(
        self, line: Complex, reflects: Complex, load: Complex, overdetermined: Mask
    ) -> tuple[Complex, Complex]:
        """Both boxes as two-ports, in the order of the cascade; port 1's has S21 = 1.

        Three readings give X where the reflects were solved from these very readings. Elsewhere
        (`overdetermined`) all five do, by least squares.
        """
        # X(Γ) = (gain Γ + shift) / (1 - match Γ), and X(load) = 0.
        slopes = (reflects - load) / self.near
        gain = (reflects[1] - reflects[0]) / (slopes[0] * reflects[1] - slopes[1] * reflects[0])
        match = gain * (slopes[0] - slopes[1]) / (reflects[1] - reflects[0])
        shift = -gain * load
        if overdetermined.any():
            at = np.flatnonzero(overdetermined)
            true, raw = np.zeros((2, 5, len(at)), dtype=complex)
            true[:2], true[4] = taken(reflects, at), load[at]
            true[2:4] = across(line.take(at, axis=0), true[:2])
            raw[:2], raw[2:4] = taken(self.near, at), taken(self.far, at)
            gain[at], shift[at], match[at] = _least_squares_map(true, raw)
        first = two_port(
            self.origin + self.scale * shift,
            np.ones_like(gain),
            self.scale * (gain + shift * match),
            match,
        )
        return first, _remainder(line, _remainder(first, self.thru))


def _least_squares_map(true: Complex, raw: Complex) -> tuple[Complex, Complex, Complex]:
    # Centring removes the constant and leaves two normal equations.
    columns = np.array([true, true * raw, raw])
    means = columns.sum(axis=1) * (1 / len(true))
    columns -= means[:, None]
    uu, uv, uy = (columns[0].conj() * columns).sum(axis=1)
    vv, vy = (columns[1].conj() * columns[1:]).sum(axis=1)
    inverse = 1 / (uu.real * vv.real - abs(uv) ** 2)
    gain, match = (vv * uy - uv * vy) * inverse, (uu * vy - uv.conj() * uy) * inverse
    return gain, means[2] - gain * means[0] - match * means[1], match


def _remainder(first: Complex, cascade: Complex) -> Complex:
    """The two-port that, after `first`, makes up `cascade`."""
    a11, a21, a12, a22 = split(first)
    s11, s21, s12, s22 = split(cascade)
    inverse = 1 / (a12 * a21 + a22 * (s11 - a11))
    return two_port(
        (s11 - a11) * inverse,
        s21 * a12 * inverse,
        s12 * a21 * inverse,
        s22 - a22 * s12 * s21 * inverse,
    )

"""Error models, and the correction of raw data by each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Complex, split, two_port
from vnacal.errors import InputError

Model = Literal["3-term", "6-term", "8-term", "12-term", "16-term"]

DIRECTIONS = ("forward", "reverse")
PORT_TERMS = ("directivity", "source match", "reflection tracking")
# The order of an 8510's arrays 01 to 12.
TWELVE_TERMS = tuple(
    f"{direction} {term}"
    for direction in DIRECTIONS
    for term in (*PORT_TERMS, "isolation", "load match", "transmission tracking")
)
SIX_TERMS = TWELVE_TERMS[:6]
CASCADE_TERMS = tuple(f"t{row}{column}" for row in "1234" for column in "1234")


@dataclass(frozen=True, eq=False)
class ErrorTerms:
    """One trace a term. "forward" is port 1 and "reverse" port 2; the names are scikit-rf's.

    3-term:  PORT_TERMS of one direction.
    6-term:  SIX_TERMS, for a test set that drives port 1 only.
    8-term:  PORT_TERMS, "switch term" and "isolation" of both directions, and "k" (e10 / e23).
    12-term: TWELVE_TERMS.
    16-term: "switch term" of both directions, and CASCADE_TERMS: a matrix [[T1, T2], [T3, T4]]
             of 2x2 blocks, such that a device S reads (T1 S + T2)(T3 S + T4)^-1.
    """

    model: Model
    values: Mapping[str, Complex]

    @property
    def ports(self) -> tuple[int, ...]:
        """Those that are driven, and so have their reflection corrected."""
        if self.model not in ("3-term", "6-term"):
            return (1, 2)
        return (1,) if "forward directivity" in self.values else (2,)

    @property
    def names(self) -> tuple[str, ...]:
        """The terms that the model must have."""
        sides = [DIRECTIONS[port - 1] for port in self.ports]
        boxes = tuple(f"{side} {term}" for side in sides for term in PORT_TERMS)
        switch = ("forward switch term", "reverse switch term")
        return {
            "3-term": boxes,
            "6-term": SIX_TERMS,
            "8-term": (*boxes, *switch, "forward isolation", "reverse isolation", "k"),
            "12-term": TWELVE_TERMS,
            "16-term": (*switch, *CASCADE_TERMS),
        }[self.model]

    def at(self, points: NDArray[np.intp]) -> "ErrorTerms":
        return ErrorTerms(self.model, {name: trace[points] for name, trace in self.values.items()})

    def of_port(self, port: int) -> tuple[Complex, Complex, Complex]:
        """Directivity, source match and reflection tracking."""
        directivity, match, tracking = (
            self.values[f"{DIRECTIONS[port - 1]} {term}"] for term in PORT_TERMS
        )
        return directivity, match, tracking

    def both(self, term: str) -> tuple[Complex, Complex]:
        return self.values[f"forward {term}"], self.values[f"reverse {term}"]


def remove_switch_terms(raw: Complex, forward: Complex, reverse: Complex) -> Complex:
    """What an analyzer with perfectly terminated idle ports would have read."""
    s11, s21, s12, s22 = split(raw)
    loop = s12 * s21
    scale = 1 / (1 - loop * forward * reverse)
    return two_port(
        (s11 - loop * forward) * scale,
        s21 * (1 - s22 * forward) * scale,
        s12 * (1 - s11 * reverse) * scale,
        (s22 - loop * reverse) * scale,
    )


def twelve_terms(terms: ErrorTerms) -> ErrorTerms:
    """The same correction in the form that analyzers store."""
    if terms.model == "12-term":
        return ErrorTerms("12-term", {name: terms.values[name] for name in TWELVE_TERMS})
    if terms.model != "8-term":
        raise InputError(f"a {terms.model} calibration cannot be expressed as 12 terms")
    values = {name: terms.values[name] for name in TWELVE_TERMS if name in terms.values}
    k = terms.values["k"]
    for direction, idle_port, ratio in (("forward", 2, k), ("reverse", 1, 1 / k)):
        directivity, match, tracking = terms.of_port(idle_port)
        switch = terms.values[f"{direction} switch term"]
        returned = tracking / (1 - directivity * switch)
        values[f"{direction} load match"] = match + returned * switch
        values[f"{direction} transmission tracking"] = returned * ratio
    return ErrorTerms("12-term", {name: values[name] for name in TWELVE_TERMS})


def turned_terms(terms: ErrorTerms) -> ErrorTerms:
    """Six terms as twelve. A device that is turned round meets the forward terms in reverse."""
    traces = [terms.values[name] for name in SIX_TERMS]
    return ErrorTerms("12-term", dict(zip(TWELVE_TERMS, traces * 2, strict=True)))


def enhanced_response(terms: ErrorTerms, raw: Complex) -> Complex:
    """S11 and S21 of a device that ends in port 2's match. S12 and S22 are unknown, and zero."""
    s11 = correct_reflection(terms, raw[:, 0, 0], 1)
    match, leak, tracking = (
        terms.values[f"forward {name}"]
        for name in ("source match", "isolation", "transmission tracking")
    )
    zero = np.zeros_like(s11)
    return two_port(s11, (raw[:, 1, 0] - leak) * (1 - match * s11) / tracking, zero, zero)


def correct_reflection(terms: ErrorTerms, raw: Complex, port: int) -> Complex:
    """The true reflection of a one-port device, from its (N,) reading on `port`."""
    if terms.model == "16-term":
        raise InputError("a 16-term calibration corrects two-port measurements only")
    directivity, match, tracking = terms.of_port(port)
    offset = raw - directivity
    return offset / (tracking + match * offset)


def correct(terms: ErrorTerms, raw: Complex) -> Complex:
    """The true S-parameters of a two-port device, from its (N, 2, 2) reading.

    For six terms, its S22 and S12 must be the S11 and S21 of the device turned round.
    """
    if terms.model == "16-term":
        return _correct_sixteen(terms, raw)
    twelve = turned_terms(terms) if terms.model == "6-term" else twelve_terms(terms)
    directivity1, match1, tracking1 = twelve.of_port(1)
    directivity2, match2, tracking2 = twelve.of_port(2)
    leak21, leak12 = twelve.both("isolation")
    tracking21, tracking12 = twelve.both("transmission tracking")
    load2, load1 = twelve.both("load match")
    m11, m21, m12, m22 = split(raw)
    n11, n21 = (m11 - directivity1) / tracking1, (m21 - leak21) / tracking21
    n22, n12 = (m22 - directivity2) / tracking2, (m12 - leak12) / tracking12
    in1, in2, loop = 1 + n11 * match1, 1 + n22 * match2, n21 * n12
    scale = 1 / (in1 * in2 - loop * load1 * load2)
    return two_port(
        (n11 * in2 - loop * load2) * scale,
        n21 * (in2 - n22 * load2) * scale,
        n12 * (in1 - n11 * load1) * scale,
        (n22 * in1 - loop * load1) * scale,
    )


def cascade_matrix(terms: ErrorTerms) -> Complex:
    """The (N, 4, 4) matrix of a 16-term model."""
    return np.stack([terms.values[name] for name in CASCADE_TERMS], axis=-1).reshape(-1, 4, 4)


def _correct_sixteen(terms: ErrorTerms, raw: Complex) -> Complex:
    m = remove_switch_terms(raw, *terms.both("switch term"))
    t = cascade_matrix(terms)
    solved = np.linalg.solve(t[:, :2, :2] - m @ t[:, 2:, :2], m @ t[:, 2:, 2:] - t[:, :2, 2:])
    return np.asarray(solved, dtype=complex)

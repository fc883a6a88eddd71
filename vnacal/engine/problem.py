"""What every method is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from vnacal.engine.error_terms import ErrorTerms, remove_switch_terms
from vnacal.engine.figures import Figures, Traces
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.errors import InputError
from vnacal.findings import Finding
from vnacal.units import read_quantity

Kind = Literal["line", "open", "short", "load"]

# Of a sliding load. Three always fit a circle, so nothing could show that it is a wrong one.
FEWEST_POSITIONS = 4
# A 50 ohm air line has 6.7e-11. Beyond these, the unit is probably wrong (judgement).
_LEAST_F_PER_M, _MOST_F_PER_M = 1e-12, 1e-8

_CHOICES = {
    "match_port": (1, 2),
    "port": (1, 2),
    "load_model": ("auto", "rl", "rlc", "free", "known", "none"),
    "known_reflect": ("short", "open"),
}


@dataclass(frozen=True, eq=False)
class Standard:
    """A kit's definition of one standard on the calibration's grid, referred to the kit's z0."""

    name: str
    kind: Kind
    s: Complex  # at the probe tips: (N, 2, 2) for a line, else the (N,) reflection
    from_data: bool = False
    offset: Complex | None = None  # (N, 2, 2) line before a one-port; port 1 faces the analyzer
    resistance_ohm: float = 0.0  # a load is r + jwl, in parallel with c, behind its offset
    inductance_h: float = 0.0
    capacitance_f: float = 0.0
    delay_s: float = 0.0  # of a line, or of a one-port's offset; nominal if it is dispersive
    length_m: float | None = None  # of a line, if the kit gives it
    line_z0_ohm: float | None = None  # of a modelled line
    cutoff_hz: float = 0.0  # of a line or an offset that is modelled as a waveguide
    band_hz: tuple[float, float] | None = None  # where it is rated
    sliding: bool = False  # a sliding load; `s` is the centre of its circle
    uncertainty: Real | None = None  # of a one-port's reflection, where that is stated and weighed


@dataclass(frozen=True, eq=False)
class Reading:
    """Raw ratios of one connection, switch error included. What was not measured is zero."""

    s: Complex  # (N, 2, 2)
    ports: tuple[int, ...] = (1, 2)  # whose reflection was measured
    has_transmission: bool = True
    idle_waves: tuple[Complex, Complex] | None = None  # a2/a1 and a1/a2, each of the idle port
    sweeps: tuple[int, int] = (1, 1)  # how many `s` is the mean of, with port 1 and port 2 driven
    scatter: Real | None = None  # (N, 2, 2): the rms noise of one of them; zero where not repeated

    def reflection(self, port: int) -> Complex:
        return self.s[:, port - 1, port - 1]

    def at(self, points: Mask) -> "Reading":
        idle = self.idle_waves and (self.idle_waves[0][points], self.idle_waves[1][points])
        scatter = None if self.scatter is None else self.scatter[points]
        return replace(self, s=self.s[points], idle_waves=idle, scatter=scatter)


@dataclass(frozen=True)
class Options:
    """The user's choices. None leaves the choice to the method."""

    thru: str | None = None
    lines: str | None = None  # trl, mtrl: the lines besides the thru, comma-separated
    match_port: int | None = None  # the load's: in LRRM, and for TRL's line impedance
    port: int | None = None  # sol
    load_model: str | None = None  # LRRM: auto, rl, rlc, free, known or none
    known_reflect: str | None = None  # lrrm-auto: open or short
    bridge: bool = True  # LRRM: False gives the point-by-point result
    isolation: bool = False
    line_impedance: str | None = None  # trl, mtrl: "load", or a capacitance such as "1.49 pF/cm"
    standards: str | None = None  # one-ports beyond the three: "all", "none", or comma-separated

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                listed = ", ".join(map(str, choices))
                raise InputError(f"{name.replace('_', ' ')} must be one of {listed}, not {value!r}")
        object.__setattr__(self, "line_impedance", _line_impedance(self.line_impedance))

    @property
    def line_capacitance_f_per_m(self) -> float | None:
        given = self.line_impedance
        return None if given in (None, "load") else read_quantity(given, "F/m")[0]

    def to_record(self) -> dict[str, Any]:
        """For a file. The options that format 1 lacks are left out unless they are used."""
        record = asdict(self)
        for name in ("line_impedance", "standards"):
            if record[name] is None:
                del record[name]
        return record


def _line_impedance(given: object) -> str | None:
    """One spelling for each meaning. A bare number is in F/m."""
    word = str(given).strip().lower()
    if given is None or word in ("kit", "load"):
        return "load" if word == "load" else None
    try:
        per_m = read_quantity(given, "F/m")[0]
    except InputError:
        per_m = 0.0
    if not _LEAST_F_PER_M <= per_m <= _MOST_F_PER_M:
        raise InputError(
            "the line impedance is 'load', 'kit', or the lines' capacitance with its unit, from "
            f"0.01 to 100 pF/cm, such as '1.49 pF/cm'; not {given!r}"
        )
    return f"{per_m * 1e10:.12g} pF/cm"


@dataclass(frozen=True)
class Connection:
    """One thing the operator connects, and what must be measured of it."""

    name: str  # the key of its reading: the standard's name, or "a+b" for a on port 1, b on port 2
    port1: str | None  # the standard on each port; None where the port is not measured
    port2: str | None
    through: bool = False  # one two-port standard joins the ports
    transmission: bool = False  # S21 and S12 are needed
    forward: bool = False  # S21 is needed, and port 2 is never driven
    position: int = 0  # of a sliding load, from 1; the name is then "standard:position"

    @property
    def ports(self) -> tuple[int, ...]:
        return tuple(port for port, name in ((1, self.port1), (2, self.port2)) if name)

    def on(self, port: int) -> str:
        """The standard on a port. Where that port is not measured, the other's."""
        return str((self.port1 or self.port2) if port == 1 else (self.port2 or self.port1))


@dataclass(frozen=True, eq=False)
class Problem:
    f: Real
    z0: float
    connections: Mapping[str, Connection]  # by role, as the method planned them
    standards: Mapping[str, Standard]  # by name
    readings: Mapping[str, Reading]  # by connection name
    switch_terms: tuple[Complex, Complex]  # forward a2/b2 and reverse a1/b1; zero if not known
    isolation: tuple[Complex, Complex]  # forward and reverse leakage; zero unless asked for
    options: Options
    # The figures of a solution of almost the same problem, whose choice of models is to stand.
    held: Figures = field(default_factory=Figures)

    def standard(self, role: str, port: int | None = None) -> Standard:
        """A role's standard on `port`. A method that takes the ports' to be equal names none."""
        return self.standards[self.connections[role].on(port or self.options.match_port or 1)]

    def names(self, *roles: str) -> tuple[str, ...]:
        """Of the roles' connections. An error names these, as the steps to be repeated."""
        return tuple(self.connections[role].name for role in roles)

    def reading(self, role: str) -> Reading:
        return self.readings[self.connections[role].name]

    def switch_corrected(self, role: str) -> Complex:
        """A role's (N, 2, 2) reading without leakage or switch error."""
        reading = self.reading(role)
        if not reading.has_transmission:
            return reading.s
        s = reading.s.copy()
        s[:, 1, 0] -= self.isolation[0]
        s[:, 0, 1] -= self.isolation[1]
        return remove_switch_terms(s, *self.switch_terms)

    def eight_terms(self, boxes: Mapping[str, Complex]) -> ErrorTerms:
        """A whole 8-term model from the six port terms and k."""
        values = dict(boxes)
        values["forward switch term"], values["reverse switch term"] = self.switch_terms
        values["forward isolation"], values["reverse isolation"] = self.isolation
        return ErrorTerms("8-term", values)


@dataclass(frozen=True, eq=False)
class Solution:
    terms: ErrorTerms  # referred to the probe tips
    reference_impedance: str  # in words: what the results are referred to, and what sets it
    figures: Figures = field(default_factory=Figures)
    traces: Traces = field(default_factory=Traces)
    warnings: tuple[Finding, ...] = ()
    # How far other models would put a load that was fitted, rms; only a budget pays for that.
    load_doubt: Callable[[], Real] | None = None

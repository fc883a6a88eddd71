"""A kit's standards, in SI units. These only describe; `physics` computes."""

from dataclasses import dataclass
from typing import ClassVar

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Kind

Cubic = tuple[float, float, float, float]  # coefficients of f^0 to f^3, with f in Hz


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A standard, or an offset, that is defined by its S-parameters."""

    kind: Kind
    file: str  # as the kit names it
    f: Real
    s: Complex  # at the kit's z0: (N, 2, 2) for a line, else (N,)
    delay_s: float = 0.0  # of a line, from the slope of its phase
    length_m: float | None = None


@dataclass(frozen=True, eq=False)
class Propagation:
    """gamma = alpha + j beta against frequency, linear between the points."""

    file: str
    f: Real
    gamma_per_m: Complex


@dataclass(frozen=True)
class Line:
    """A uniform line. It has at most one of the two losses and `propagation`."""

    kind: ClassVar[Kind] = "line"
    delay_s: float  # one way; nominal with `propagation`, and without dispersion in a waveguide
    z0_ohm: float
    length_m: float | None = None
    loss_db_at_1ghz: float = 0.0  # one way, of the whole line: pure attenuation, as sqrt(f)
    loss_ohm_per_s: float = 0.0  # Keysight's offset loss, which also alters phase and impedance
    propagation: Propagation | None = None
    cutoff_hz: float = 0.0  # of a waveguide, whose loss is always `loss_ohm_per_s`
    height_ratio: float = 0.5
    stated_loss: tuple[float, float, float] | None = None  # as entered: dB, in a delay, at f


@dataclass(frozen=True)
class Open:
    kind: ClassVar[Kind] = "open"
    capacitance_f: Cubic
    offset: Line | Tabulated | None = None


@dataclass(frozen=True)
class Short:
    kind: ClassVar[Kind] = "short"
    inductance_h: Cubic
    offset: Line | Tabulated | None = None


@dataclass(frozen=True)
class Load:
    """A resistance in series with an inductance, and a capacitance across both."""

    kind: ClassVar[Kind] = "load"
    resistance_ohm: float
    inductance_h: float = 0.0
    capacitance_f: float = 0.0
    offset: Line | Tabulated | None = None


Definition = Line | Open | Short | Load | Tabulated

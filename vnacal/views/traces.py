"""The traces that each of the live view's formats shows, and how their values are written."""

import math
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.devices.figures import decibels, gains
from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.units import format_quantity
from vnacal.views.formats import FORMATS

Parameters = dict[str, tuple[int, int]]  # the row and column of each, by its name

GAINS = {"h21": "|h21|", "u": "U", "max-gain": "MAG or MSG"}
SEARCHES = {"peak": np.nanargmax, "minimum": np.nanargmin}  # that a marker can make
LAYOUTS = {
    "overview": "Smith, dB, phase",
    "db": "Magnitude",
    "phase": "Phase",
    "vswr": "VSWR",
    "impedance": "Impedance",
    "group-delay": "Group delay",
    "gains": "fT and fmax",
}
ALL_FOUR: Parameters = {f"S{i + 1}{j + 1}": (i, j) for i, j in np.ndindex(2, 2)}
_GAP = 10  # times the steps on both sides of it
_OVERVIEW = [
    *((0, 0, "smith"), (1, 0, "db"), (1, 0, "phase")),
    *((1, 1, "smith"), (0, 1, "db"), (0, 1, "phase")),
]


@dataclass(frozen=True)
class Trace:
    title: str
    shown: str  # "smith", or a key of FORMATS or of GAINS
    row: int = 0
    column: int = 0

    @property
    def key(self) -> str:
        return self.shown if self.shown in GAINS else f"{self.title} {self.shown}"

    @property
    def name(self) -> str:
        if self.shown in FORMATS:
            quantity = FORMATS[self.shown].quantity
            return f"{self.title} {quantity if quantity.isupper() else quantity.lower()}"
        return f"{self.title} Smith chart" if self.shown == "smith" else self.title

    @property
    def unit(self) -> str:
        return FORMATS[self.shown].unit if self.shown in FORMATS else "dB"

    def values(self, network: skrf.Network) -> Real:
        """NaN where there is none. A Smith chart is searched by its magnitude."""
        if self.shown in GAINS:
            return gain_db(network, self.shown)
        shown = "db" if self.shown == "smith" else self.shown
        return FORMATS[shown].values(network, self.row, self.column)

    def written(self, value: float, sign: str = "") -> str:
        if not math.isfinite(value):
            return "no value"
        decimals = {"°": 1, "": 3}.get(self.unit, 2)
        return self.with_unit(f"{value:{sign}z.{decimals}f}")

    def with_unit(self, number: str) -> str:
        space = "" if self.unit in ("°", "") else " "
        return f"{number}{space}{self.unit}".replace("-", "−")


def gain_db(network: skrf.Network, which: str) -> Real:
    """At each of the network's points. All are NaN unless it is a whole, corrected two-port."""
    values = np.full(len(network.f), np.nan)
    try:
        found = gains(network)
    except InputError:
        return values
    largest = np.where((found.mu > 1) & ~(found.k < 1), found.mag, found.msg)
    power = {"h21": found.h21, "u": found.u, "max-gain": largest}[which]
    above_dc = network.f > 0
    values[above_dc] = decibels(power)[np.searchsorted(found.f, network.f[above_dc])]
    return values


def layouts_for(parameters: Parameters) -> dict[str, str]:
    return {key: name for key, name in LAYOUTS.items() if key != "gains" or len(parameters) == 4}


def parameters_of(cal: Calibration, port: int | None = None) -> Parameters:
    """Those that a live sweep measures. `port` is that of a one-port device."""
    ports = (port,) if port else (1, 2) if cal.one_path else cal.ports
    return {
        f"S{ports[row]}{ports[column]}": (row, column)
        for row, column in np.ndindex(len(ports), 1 if cal.one_path else len(ports))
    }


def traces_of(layout: str, parameters: Parameters) -> list[Trace]:
    if layout == "gains":
        return [Trace(title, shown) for shown, title in GAINS.items()]
    titles = {place: title for title, place in parameters.items()}
    if layout == "overview":
        cells = _OVERVIEW if len(titles) > 1 else [(0, 0, s) for s in ("smith", "db", "phase")]
    else:
        cells = [
            (i, j, shown)
            for shown in (("resistance", "reactance") if layout == "impedance" else (layout,))
            for i, j in titles
            if i == j or not FORMATS[shown].reflections_only
        ]
    return [Trace(titles[i, j], shown, i, j) for i, j, shown in cells if (i, j) in titles]


def every_trace(parameters: Parameters) -> dict[str, Trace]:
    """Those of all the formats, by their keys."""
    layouts = layouts_for(parameters)
    return {trace.key: trace for layout in layouts for trace in traces_of(layout, parameters)}


def gaps_of(f: Real) -> list[int]:
    """The points after which a segmented sweep leaves out a band."""
    before = np.flatnonzero(np.diff(f))  # segments that meet repeat a frequency
    steps = np.diff(f)[before]
    return [int(n) for n in before[1:-1][steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:])]]


def written_hz(hz: float) -> str:
    return format_quantity(hz, "Hz", digits=7, trim=True)


def written_impedance(ohms: complex) -> str:
    r, x = ohms.real, ohms.imag
    if not math.isfinite(r + x):
        return "open"
    size = max(abs(r), abs(x))
    # Near an open, tenths of an ohm would be digits of pure noise.
    scale, unit = (1e6, "MΩ") if size >= 1e6 else (1e3, "kΩ") if size >= 1e4 else (1, "Ω")
    text = f"{r / scale:z.1f} {'-' if x < 0 else '+'} j{abs(x) / scale:.1f} {unit}"
    return text.replace("-", "−")

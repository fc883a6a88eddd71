"""What lies on the emulated chuck: a wafer of transistors in pads, and a substrate of standards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vnacal_drivers.arrays import Complex, Real, matrix
from vnacal_drivers.sim.devices import DEVICES
from vnacal_drivers.sim.parts import Part, Table, scattering
from vnacal_drivers.sites import AuxSite, Die, DieSite, Site

Ends = tuple[Part | None, Part | None]  # on port 1 and port 2; a two-port stands alone, first

STRUCTURES = ("transistor", "open", "short", "thru")
_F = np.concatenate([[1e6], np.geomspace(0.5e9, 500e9, 70)])
_PAD_F, _ACROSS_F, _LEAD_OHM, _LEAD_H = 18e-15, 1.5e-15, 1.2, 22e-12
_ON_THE_PADS_UM = 10.0
_ONE = np.eye(2)


def round_map(count: int) -> list[Die]:
    """The dies nearest to the centre, row by row and to and fro."""
    reach = range(-math.isqrt(count), math.isqrt(count) + 1)
    nearest = sorted(((x, y) for x in reach for y in reach), key=lambda die: math.hypot(*die))
    return sorted(nearest[:count], key=lambda die: (die[1], -die[0] if die[1] % 2 else die[0]))


@dataclass
class Wafer:
    dies: Sequence[Die] = field(default_factory=lambda: round_map(37))
    subsites: Mapping[int, str] = field(default_factory=lambda: dict(enumerate(STRUCTURES)))
    standards: Mapping[Site, Ends] = field(default_factory=dict)
    lifted: Part | None = None  # a probe in the air; None is an ideal open
    seed: int = 0

    def __post_init__(self) -> None:
        self._centre = np.mean(self.dies, axis=0)
        self._radius = max(1.0, *(math.dist(die, self._centre) for die in self.dies))

    def at(self, site: Site) -> Ends:
        for place, ends in self.standards.items():
            if place == site or _near(place, site):
                return ends
        if isinstance(site, DieSite) and site.subsite in self.subsites:
            return Table(f_hz=_F, s=self._in_pads(self.subsites[site.subsite], site.die)), None
        return self.lifted, self.lifted

    def transistor(self, die: Die, f: Real) -> Complex:
        """The truth, without pads. Gain falls towards the edge, and one die in 25 is weak."""
        x, y = (np.array(die) - self._centre) / self._radius
        rng = np.random.default_rng([self.seed, *(number % 2**32 for number in die)])
        gain = 1 - 0.14 * (x * x + y * y) + 0.04 * x + 0.005 * rng.standard_normal()
        admittance = _s_or_y(DEVICES["transistor"](f))
        admittance[:, 1, 0] *= gain * (0.6 if rng.random() < 0.04 else 1)
        return _s_or_y(admittance)

    def badly_touched(self, ends: Ends, port: int, ohm: float) -> Ends:
        """With a resistance between one probe and its pad; an infinite one leaves it in the air."""
        back, on = np.zeros((len(_F), 2, 2), complex), np.eye(2)
        if math.isinf(ohm):
            back[:, port - 1, port - 1] = scattering(self.lifted, None, _F)[:, 0, 0]
        else:
            back[:, port - 1, port - 1] = ohm / (ohm + 100)
        on[port - 1, port - 1] = 100 / (ohm + 100)
        s = scattering(*ends, _F)
        # A little loss, or a lossless pad would ring for ever against a lifted probe.
        return Table(f_hz=_F, s=back + on @ s @ np.linalg.solve(_ONE - 0.999 * back @ s, on)), None

    def _in_pads(self, structure: str, die: Die) -> Complex:
        """Leads in series with the structure, and the pads' capacitance across the whole."""
        jw = 2j * np.pi * _F
        pad, across = 50 * jw * _PAD_F, 50 * jw * _ACROSS_F
        lead = (_LEAD_OHM + jw * _LEAD_H) / 50
        leads = matrix(1.2 * lead, 0.2 * lead, 0.2 * lead, 1.2 * lead)
        inside: ArrayLike = 0.0
        if structure == "transistor":
            inside = np.linalg.inv(leads + np.linalg.inv(_s_or_y(self.transistor(die, _F))))
        elif structure == "short":
            inside = np.linalg.inv(leads)
        elif structure == "thru":
            inside = matrix(1, -1, -1, 1) / (2 * lead[:, None, None])
        return _s_or_y(matrix(pad + across, -across, -across, pad + across) + np.asarray(inside))


def _s_or_y(values: Complex) -> Complex:
    """S into normalised Y, and that back into S."""
    return np.asarray(np.linalg.solve(_ONE + values, _ONE - values), dtype=complex)


def _near(one: Site, other: Site) -> bool:
    return (
        isinstance(one, AuxSite)
        and isinstance(other, AuxSite)
        and one.aux == other.aux
        and math.dist((one.x_um, one.y_um), (other.x_um, other.y_um)) <= _ON_THE_PADS_UM
    )

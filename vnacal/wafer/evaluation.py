"""The figures of a measured device, and whether its dummies will do."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.devices.deembedding import Deembedding
from vnacal.devices.figures import row_of
from vnacal.errors import CheckError
from vnacal.findings import ignore
from vnacal.setups.judging import judge
from vnacal.setups.limit_lines import Limit
from vnacal.units import format_quantity
from vnacal.wafer.plan import FigureSettings


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str = ""

    def show(self, value: float) -> str:
        if self.unit == "Hz":
            return format_quantity(value, "Hz", digits=4)
        return f"{value:.4g} {self.unit}".rstrip()


_S_PARAMETERS = {f"s{i + 1}{j + 1}_db": (i, j) for j in (0, 1) for i in (0, 1)}
FIGURES = {
    "ft_hz": Figure("fT", "Hz"),
    "fmax_hz": Figure("fmax", "Hz"),
    "k": Figure("K"),
    "mu": Figure("mu"),
    "max_gain_db": Figure("MSG/MAG", "dB"),
    **{name: Figure(name[:3].upper(), "dB") for name in _S_PARAMETERS},
}


# By what share a figure differs between two landings whose S-parameters agree.
SPREADS = {"ft_spread": "ft_hz", "fmax_spread": "fmax_hz"}
Figures = dict[str, float | None]


def pad_removal(dummies: Mapping[str, skrf.Network]) -> Deembedding:
    """Dummies that do not look like dummies raise CheckError."""
    removal = Deembedding(check=False, warn=ignore, **dummies)
    if faults := removal.findings:
        raise CheckError(*faults, words="; ".join(fault.words for fault in faults))
    return removal


def figures_of(network: skrf.Network, settings: FigureSettings | None) -> tuple[Figures, list[str]]:
    """Also returns what makes them unreliable."""
    if settings is None:
        return {}, []
    row = row_of(network, settings.at_hz)
    for name, (i, j) in _S_PARAMETERS.items():
        size = np.interp(settings.at_hz, network.f, abs(network.s[:, i, j]))
        row[name] = 20 * math.log10(size) if size else None
    return {name: row[name] for name in FIGURES}, row["warnings"]


def lines_missed(limits: Iterable[Limit], network: skrf.Network, cal: Calibration) -> list[str]:
    """A limit line that cannot be judged is not met, like a limit on a figure with no value."""
    missed = (each for each in judge(limits, network, cal) if each.level != "good")
    return [f"{each.limit}: {each.why}." for each in missed]


def spreads(figures: Figures, earlier: Figures) -> Figures:
    return {
        name: abs(other / one - 1)
        for name, key in SPREADS.items()
        if (one := figures.get(key)) and (other := earlier.get(key))
    }

"""Finds out what a test set can do. No query tells, so it is read from measurements."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.waves import PORT2_DRIVEN, REFERENCE_RATIOS, Ratio

Traces = Mapping[Ratio, Complex]

ONE_PATH = (
    "The test set cannot drive port 2: its S22 is only S11 again. It can still measure S11 and "
    "S21, and calibrate port 1 with the method sol, or two-ports with the method one-path."
)
THREE_SAMPLERS = (
    "The test set has no fourth sampler, so it cannot measure switch terms. It can still "
    "measure all four S-parameters, and calibrate with the methods solt and sol."
)
UNDECIDED = (
    "The test set drives both ports. Its fourth sampler, which measures the switch terms, can be "
    "checked only while the ports are joined. A calibration checks it at the thru."
)
FULL = "The test set drives both ports and has four samplers, so every method works."


class LackingError(InstrumentError):
    """A ratio was asked for that the test set turns out not to have."""


@dataclass(frozen=True)
class Capabilities:
    """`has_switch_terms` is true until a measurement shows otherwise; see `description`."""

    drives_port2: bool
    has_switch_terms: bool
    description: str

    def __str__(self) -> str:
        return self.description

    def measures(self, ratio: Ratio) -> bool:
        if ratio in REFERENCE_RATIOS:
            return self.has_switch_terms
        return self.drives_port2 or ratio not in PORT2_DRIVEN


@dataclass
class TestSet:
    """What sweeps have shown so far; None is not yet known."""

    drives_port2: bool | None = None
    has_fourth_sampler: bool | None = None

    def deciding_ratios(self) -> list[Ratio]:
        """Those whose survey would settle what is still open."""
        if self.drives_port2 is False:
            return []
        known = {Ratio.S22: self.drives_port2, Ratio.A2_A1: self.has_fourth_sampler}
        return [ratio for ratio, answer in known.items() if answer is None]

    def capabilities(self) -> Capabilities:
        if not self.drives_port2:
            return Capabilities(False, False, ONE_PATH)
        if self.has_fourth_sampler is False:
            return Capabilities(True, False, THREE_SAMPLERS)
        return Capabilities(True, True, FULL if self.has_fourth_sampler else UNDECIDED)

    def require(self, wanted: Iterable[Ratio]) -> None:
        for ratio in wanted:
            if self.drives_port2 is False and ratio not in (Ratio.S11, Ratio.S21):
                raise LackingError(f"{ratio} cannot be measured. {ONE_PATH}")
            if self.has_fourth_sampler is False and ratio in REFERENCE_RATIOS:
                raise LackingError(f"{ratio} cannot be measured. {THREE_SAMPLERS}")

    def survey(
        self,
        wanted: Iterable[Ratio],
        measure: Callable[[set[Ratio]], dict[Ratio, Complex]],
        again: Callable[[Ratio], Complex],
    ) -> dict[Ratio, Complex]:
        ratios = set(wanted)
        check_drive = self.drives_port2 is None and not ratios.isdisjoint(PORT2_DRIVEN)
        check_sampler = self.has_fourth_sampler is None and not ratios.isdisjoint(REFERENCE_RATIOS)
        if check_drive:
            ratios |= {Ratio.S11, Ratio.S22}
        if check_sampler:
            ratios |= {Ratio.S21, Ratio.A2_A1}
        traces = measure(ratios)
        if check_drive:
            self.drives_port2 = drives_port2(traces, again)
        if check_sampler and self.drives_port2 is not False:
            self.has_fourth_sampler = has_fourth_sampler(traces, again)
        return traces


def _typical(trace: Complex | Real) -> float:
    return float(np.median(abs(trace)))


def holds_its_level(wave: Complex, attenuated: Complex) -> bool:
    """Whether an unratioed wave is a signal that 10 dB more attenuation left as it was.

    That step changes a signal by 0.68 of its size, and two readings of noise differ by 0.53.
    """
    return _typical(abs(wave) - abs(attenuated)) < 0.25 * _typical(wave)


def drives_port2(traces: Traces, again: Callable[[Ratio], Complex]) -> bool:
    """False if S22 is no further from S11 than a second reading of S11 is."""
    s11 = traces[Ratio.S11]
    apart = _typical(s11 - traces[Ratio.S22])
    if apart > 0.02 + 0.1 * _typical(s11):
        return True
    return apart > 3 * _typical(s11 - again(Ratio.S11)) + 1e-12


def hints_at_fourth_sampler(a2: Complex) -> bool:
    """From a2/a1 alone, with the ports joined: above noise, and not the reference read twice."""
    return _typical(a2) > 0.005 and _typical(a2 - 1) >= 0.02


def has_fourth_sampler(traces: Traces, again: Callable[[Ratio], Complex]) -> bool | None:
    """Whether a2 holds a signal of its own with port 1 driven. None if too little gets there."""
    a2, arriving = traces[Ratio.A2_A1], _typical(traces[Ratio.S21])
    if _typical(a2 - 1) < 0.02:
        return False  # one reference receiver, read twice
    if arriving < 0.01:
        return None
    if _typical(a2) > 0.02 + 0.02 * arriving:
        return True
    noise = _typical(a2 - again(Ratio.A2_A1))
    if _typical(a2) > 2 * noise + 1e-12:
        return True
    # An idle port returns a hundredth or more, which must stand above the noise to be missed.
    return False if 0.01 * arriving > noise else None

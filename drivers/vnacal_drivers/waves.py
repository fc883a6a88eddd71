"""What one acquisition delivers: the waves at both ports, under each drive."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vnacal_drivers.arrays import Complex, Real, matrix
from vnacal_drivers.errors import SettingError


class Ratio(StrEnum):
    """What `Analyzer.acquire` can measure: a wave divided by the driving port's incident wave.

    Each member is also a string, so "S21" and "a2/a1" serve in its place.

    Attributes:
        S11: b1/a1, with port 1 driving.
        S21: b2/a1, with port 1 driving.
        S12: b1/a2, with port 2 driving.
        S22: b2/a2, with port 2 driving.
        A2_A1: "a2/a1", the wave that port 2 sends back while port 1 drives.
        A1_A2: "a1/a2", the wave that port 1 sends back while port 2 drives.
    """

    S11 = "S11"
    S21 = "S21"
    S12 = "S12"
    S22 = "S22"
    A2_A1 = "a2/a1"  # port 1 driven
    A1_A2 = "a1/a2"  # port 2 driven


ALL = tuple(Ratio)
S_PARAMETERS = (Ratio.S11, Ratio.S21, Ratio.S12, Ratio.S22)
REFERENCE_RATIOS = (Ratio.A2_A1, Ratio.A1_A2)
PORT2_DRIVEN = (Ratio.S12, Ratio.S22, Ratio.A1_A2)


@dataclass(frozen=True, eq=False)
class Waves:
    """The uncorrected result of `Analyzer.acquire`, as linear complex ratios.

    The matrices have the shape (points, 2, 2). A row is a port, and a column is the port that
    drives. `a`, `b`, `switch_corrected` and `switch_terms` raise `SettingError` if a ratio that
    they need was not measured.

    Attributes:
        f: The frequencies, in Hz.
        ratios: An array for each measured `Ratio`, with one value for each frequency.
    """

    f: Real
    ratios: Mapping[Ratio, Complex]

    @property
    def s(self) -> Complex:
        """The raw S-parameters, with zeros where a ratio was not measured."""
        zeros = np.zeros(len(self.f), dtype=complex)
        s11, s21, s12, s22 = (self.ratios.get(ratio, zeros) for ratio in S_PARAMETERS)
        return matrix(s11, s12, s21, s22)

    @property
    def a(self) -> Complex:
        """The incident waves, scaled so that the driving port's is 1."""
        forward, reverse = self._measured(*REFERENCE_RATIOS)
        return matrix(1, reverse, forward, 1)

    @property
    def b(self) -> Complex:
        """The outgoing waves, on the scale of `a`."""
        self._measured(*S_PARAMETERS)
        return self.s

    @property
    def switch_corrected(self) -> Complex:
        """B A⁻¹: the raw S-parameters that perfectly terminated idle ports would give."""
        return np.asarray(self.b @ np.linalg.inv(self.a), dtype=complex)

    @property
    def switch_terms(self) -> tuple[Complex, Complex]:
        """The forward (a2/b2) and reverse (a1/b1) switch terms, as two arrays.

        They are only noise unless the ports are joined.
        """
        a2, b2, a1, b1 = self._measured(Ratio.A2_A1, Ratio.S21, Ratio.A1_A2, Ratio.S12)
        return (
            np.divide(a2, b2, out=np.zeros_like(a2), where=b2 != 0),
            np.divide(a1, b1, out=np.zeros_like(a1), where=b1 != 0),
        )

    def _measured(self, *ratios: Ratio) -> list[Complex]:
        if missing := [ratio for ratio in ratios if ratio not in self.ratios]:
            raise SettingError(
                f"this needs {' and '.join(missing)}, which the sweep left out; add that to the "
                "ratios of `acquire`"
            )
        return [self.ratios[ratio] for ratio in ratios]

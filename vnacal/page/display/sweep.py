"""One sweep of the live view."""

from dataclasses import dataclass

import skrf


@dataclass(frozen=True, eq=False)
class LiveSweep:
    number: int
    raw: skrf.Network
    corrected: skrf.Network
    shown: skrf.Network  # de-embedded, if that is chosen
    read_at: float  # on the wall clock, which goes on while a laptop sleeps
    took_s: float
    port: int | None = None  # set for a one-port device on a two-port calibration

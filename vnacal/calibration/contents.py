"""What a calibration holds. `Calibration` adds what can be done with it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from vnacal.calibration.drift_log import DriftHistory
from vnacal.calibration.readings import standards_read
from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.figures import Figures, Traces, by_name
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Options, Reading
from vnacal.findings import Finding
from vnacal.kits.kit import Kit
from vnacal_drivers.ports import USUAL_PORTS, Ports, read_ports


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    method: str
    kit: Kit
    f: Real  # Hz
    terms: ErrorTerms
    reference_impedance: str
    readings: Mapping[str, Reading]  # raw, by connection name
    switch_terms: tuple[Complex, Complex] | None
    options: Options
    figures: Figures
    traces: Traces
    findings: tuple[Finding, ...]
    created: datetime  # UTC
    # Empty when solved from files; else "identity", "resource", "ports", "simulated" and "sweep".
    analyzer: Mapping[str, Any] = field(default_factory=dict)
    verifications: tuple[Mapping[str, Any], ...] = ()
    noise: float | None = None  # as stated: the rms of the complex noise on each raw ratio
    drift_history: DriftHistory = field(default_factory=DriftHistory)

    @property
    def warnings(self) -> list[str]:
        """The text of each finding."""
        return [finding.text for finding in self.findings]

    @property
    def analyzer_ports(self) -> Ports:
        """The analyzer's own numbers for port 1 and port 2."""
        return read_ports(self.analyzer.get("ports", USUAL_PORTS))

    def __post_init__(self) -> None:
        # Or `cal.f /= 1e9`, before a plot, would change the calibration.
        for array in (self.f, *self.terms.values.values(), *by_name(self.traces).values()):
            array.flags.writeable = False

    @cached_property
    def id(self) -> str:
        """A short hash of the error terms, which corrected files quote."""
        digest = hashlib.sha256(self.f.tobytes())
        for name in sorted(self.terms.values):
            digest.update(self.terms.values[name].tobytes())
        return digest.hexdigest()[:12]

    @property
    def ports(self) -> tuple[int, ...]:
        """The ports whose reflection is corrected. A one-path calibration has port 1 alone."""
        return self.terms.ports

    @property
    def one_path(self) -> bool:
        """Whether only port 1 drives, so that a device must be turned round for S12 and S22."""
        return self.terms.model == "6-term"

    @property
    def nports(self) -> int:
        """The most ports that a device may have."""
        return 2 if self.one_path else len(self.ports)

    @property
    def caveats(self) -> list[str]:
        """The kit's unconfirmed or estimated values, of the standards that were measured."""
        measured = standards_read(self.readings)
        return self.kit.caveats_of([name for name in self.kit.kinds if name in measured])

"""What is known of a calibration's errors before any device is measured."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import skrf

from vnacal.calibration.contents import Contents
from vnacal.calibration.planning import build_problem
from vnacal.calibration.uncertainty import sources
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.engine.error_terms import ErrorTerms, twelve_terms
from vnacal.engine.numerics.arrays import Complex
from vnacal.engine.problem import Solution
from vnacal.engine.uncertainty.influences import Influences, find_influences
from vnacal.engine.uncertainty.propagation import Correct, device_changes, forward_only_changes
from vnacal.errors import InputError
from vnacal.files.record import is_forward_only
from vnacal.findings import option

MOST_POINTS = 100_003  # as many as a PNA sweeps


@dataclass(frozen=True, eq=False, repr=False)
class Budget:
    missing: tuple[str, ...]  # sources that nobody stated
    estimates: tuple[str, ...]  # why some of the kit's uncertainties are only estimates
    _influences: Influences
    _terms: ErrorTerms

    @classmethod
    def of(cls, cal: Contents) -> Self:
        if len(cal.f) > MOST_POINTS:
            raise InputError(
                f"an uncertainty is given for up to {MOST_POINTS:,} points, and this calibration "
                f"has {len(cal.f):,}: solve a part of its band with {option('start_hz')} and "
                f"{option('stop_hz')}"
            )
        problem = build_problem(
            cal.kit, cal.f, cal.readings, cal.method, cal.options, cal.switch_terms
        )
        stated = sources.stated_sources(cal, problem)
        stored = Solution(cal.terms, cal.reference_impedance, cal.figures)
        found = find_influences(cal.method, problem, stated, stored)
        nominals = {terms: _quickest(terms) for terms in {one.nominal for one in found.moved}}
        moved = [
            replace(one, terms=_quickest(one.terms), nominal=nominals[one.nominal])
            for one in found.moved
        ]
        return cls(
            tuple(sources.missing_sources(cal, problem)),
            tuple(cal.kit.uncertainties.estimates(problem.standards)),
            replace(found, moved=moved),
            _quickest(cal.terms),
        )

    @property
    def load_inductance_sources_h(self) -> dict[str, float]:
        """Each source's part of the next, the largest first."""
        parts = self._influences.inductance_h
        return {each.name: parts[each] for each in sorted(parts, key=lambda each: -parts[each])}

    @property
    def load_inductance_h(self) -> float | None:
        """The standard uncertainty of LRRM's load inductance; None if no source moves it."""
        return float(np.linalg.norm(list(self._influences.inductance_h.values()))) or None

    def missing_with(self, drift: float | None) -> tuple[str, ...]:
        return (*self.missing, sources.NO_DRIFT) if drift is None else self.missing

    def summary(self) -> dict[str, Any]:
        """JSON values of what does not depend on the device."""
        return {
            "load_inductance_uncertainty_h": self.load_inductance_h,
            "load_inductance_sources_h": self.load_inductance_sources_h,
            "estimates": list(self.estimates),
        }

    def of_device(
        self,
        corrected: skrf.Network,
        raw: Complex,
        ports: tuple[int, ...],
        correct: Correct,
        drift: float | None,
    ) -> Uncertainty:
        drift = checked_drift(drift)
        if len(ports) < raw.shape[1]:
            raw = raw[:, ports[0] - 1, ports[0] - 1, None, None]
        changes = device_changes(
            self._influences, correct, self._terms, corrected.f, raw, ports, drift or 0
        )
        if is_forward_only(corrected):
            changes = {source: each * [1, 0] for source, each in changes.items()}
            load_match = abs(self._terms.values["forward load match"])
            on_grid = np.interp(corrected.f, self._influences.f, load_match) + 0j
            changes |= forward_only_changes(corrected.s, on_grid)
        missing = self.missing_with(drift)
        return Uncertainty(corrected, missing, {each.name: changes[each] for each in changes})


def _quickest(terms: ErrorTerms) -> ErrorTerms:
    """In the form that corrects fastest, since every device is corrected with all of them."""
    return twelve_terms(terms) if terms.model == "8-term" else terms

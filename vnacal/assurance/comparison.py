"""How far two calibrations of one bench can disagree."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.engine.checks.deviation import shared_points
from vnacal.engine.checks.worst_case import one_port_bound, two_port_bound
from vnacal.engine.error_terms import turned_terms
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import describe_grid
from vnacal.errors import InputError
from vnacal.findings import Finding, as_json
from vnacal.units import format_quantity


@dataclass(frozen=True, eq=False)
class Comparison:
    """The most that |S_A - S_B| can be, for any raw reading that either finds passive."""

    f: Real
    bound: Real  # (N, 2, 2), or (N, 1, 1) for one port; infinite where there is no bound
    ports: tuple[int, ...]
    findings: tuple[Finding, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    @property
    def traces(self) -> dict[str, Real]:
        """The bound on each S-parameter, by name."""
        return {
            f"S{row}{column}": self.bound[:, i, j]
            for j, column in enumerate(self.ports)
            for i, row in enumerate(self.ports)
        }

    @property
    def worst(self) -> float:
        return float(self.bound.max())

    @property
    def worst_hz(self) -> float:
        return float(self.f[self.bound.max(axis=(1, 2)).argmax()])

    def describe(self) -> list[tuple[str, str]]:
        rows = [("Compared at", describe_grid(self.f))]
        for name, trace in self.traces.items():
            where = format_quantity(self.f[trace.argmax()], "Hz", digits=5, trim=True)
            worst, median = _words(trace.max()), _words(np.median(trace))
            rows.append((name, f"worst {worst} at {where}, median {median}"))
        return rows

    def summary(self) -> dict[str, Any]:
        """JSON values; None stands for unbounded."""
        return {
            "worst": _finite(self.worst),
            "worst_hz": self.worst_hz,
            "points": len(self.f),
            "parameters": {
                name: {
                    "worst": _finite(trace.max()),
                    "worst_hz": float(self.f[trace.argmax()]),
                    "median": _finite(np.median(trace)),
                }
                for name, trace in self.traces.items()
            },
            **as_json(self.findings),
        }


def compare(a: Calibration, b: Calibration) -> Comparison:
    """Finds the most that two calibrations of one bench can disagree on any passive device.

    Only the frequencies and ports that they share are compared.

    Args:
        a: One calibration.
        b: The other. The order does not matter.

    Returns:
        A comparison. `worst` is the largest linear difference in any S-parameter, and `worst_hz`
            its frequency in Hz. `traces` has the bound at each frequency of `f`, under names such
            as "S21"; it is infinite where there is no bound. There are also `warnings` and their
            `findings`, `describe()` for people and `summary()` for JSON.

    Raises:
        InputError: They share no frequency or no port, or one is 16-term and the other one-port.
    """
    require_calibration(a)
    require_calibration(b)
    in_a, in_b = shared_points(a.f, b.f)
    if not len(in_a):
        raise InputError(
            "the calibrations share no frequency: "
            f"{describe_grid(a.f)} against {describe_grid(b.f)}"
        )
    ports = tuple(port for port in a.terms.ports if port in b.terms.ports)
    terms = [a.terms.at(in_a), b.terms.at(in_b)]
    if not ports:
        raise InputError(
            "one calibration is of port 1 and the other of port 2, so they cannot be compared"
        )
    if a.one_path and b.one_path:
        ports, terms = (1, 2), [turned_terms(each) for each in terms]
    if len(ports) == 2:
        bound = two_port_bound(terms[0], terms[1])
    elif "16-term" in (a.terms.model, b.terms.model):
        raise InputError("a 16-term calibration cannot be compared with a one-port calibration")
    else:
        bound = one_port_bound(terms[0], terms[1], ports[0])[:, None, None]
    return Comparison(a.f[in_a], bound, ports, tuple(_findings(a, b, bound)))


def _findings(a: Calibration, b: Calibration, bound: Real) -> list[Finding]:
    found = []
    if len(bound) < max(len(a.f), len(b.f)):
        words = f"the grids differ; only the {len(bound)} shared frequencies are compared"
        found.append(Finding("few-shared-points", words, values={"points": len(bound)}))
    if a.one_path != b.one_path:
        words = "only one calibration is one-path, so only one-port devices are covered"
        found.append(Finding("one-port-devices-only", words))
    elif a.terms.ports != b.terms.ports:
        words = "one calibration has a single port, so only one-port devices are covered"
        found.append(Finding("one-port-devices-only", words))
    if a.kit.z0 != b.kit.z0 and "waveguide" not in (a.reference.own, b.reference.own):
        words = (
            f"the kits' impedances differ ({a.kit.z0:g} and {b.kit.z0:g} ohm), and the result "
            "includes that difference"
        )
        found.append(Finding("impedances-differ", words, values={"z0_ohm": [a.kit.z0, b.kit.z0]}))
    unbounded = int(np.isinf(bound).any(axis=(1, 2)).sum())
    if unbounded:
        words = (
            f"the difference has no bound at {unbounded} of {len(bound)} frequencies: one "
            "calibration has failed there, or they are not of the same bench"
        )
        found.append(Finding("difference-unbounded", words, values={"points": unbounded}))
    return found


def _finite(value: float | np.floating[Any]) -> float | None:
    return float(value) if np.isfinite(value) else None


def _words(value: float | np.floating[Any]) -> str:
    return f"{value:.4f}" if np.isfinite(value) else "unbounded"

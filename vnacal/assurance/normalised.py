"""Verifying by the normalised error: each difference over the joint 95 % ellipse."""

from dataclasses import dataclass, replace

import numpy as np
import skrf

from vnacal.assurance.reference_devices import Response
from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.result import Uncertainty, in_other_reference
from vnacal.engine.checks.deviation import Deviation, NormalisedError, shared_points
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.uncertainty import intervals
from vnacal.engine.uncertainty.propagation import LOAD_MATCH
from vnacal.errors import InputError
from vnacal.findings import Finding, ignore


@dataclass(frozen=True, eq=False)
class Judged:
    errors: tuple[Deviation, ...]
    as_limits: tuple[Deviation, ...]  # the differences in S, with limits that no pass could exceed
    notes: list[Finding]


def by_uncertainty(
    cal: Calibration,
    raw: skrf.Network,
    measured: Response,
    truth: Response,
    reference: object,
    drift: float | None,
) -> Judged:
    """`reference` has an uncertainty if it is an `Uncertainty`, or a kit standard's name."""
    mine, its = shared_points(measured.f, truth.f)
    theirs = _of_reference(cal, reference, measured.f[mine])
    ours, errors, as_limits, sizes = _of_measurement(cal, raw, measured, drift), [], [], []
    for plain in measured.against(truth, 1, 1):
        name, joint = plain.name, ours[plain.name][mine]
        if theirs is not None:
            row, column = (min(int(port), theirs.shape[1]) - 1 for port in name[1:])
            joint = joint + theirs[:, row, column]
        longest = intervals.COMPLEX_95 * np.sqrt(np.linalg.eigvalsh(joint)[:, -1].clip(0))
        if not np.median(longest) > intervals.NEGLIGIBLE:
            raise InputError(
                f"neither the calibration nor the reference has an uncertainty for {name}, so "
                "there is no normalised error: state them in the kit, or verify with limits",
                code="no-uncertainty",
            )
        difference = measured.traces[name][mine] - truth.traces[name][its]
        errors.append(
            NormalisedError.of(name, plain.f, intervals.normalised_error(difference, joint))
        )
        as_limits.append(replace(plain, limit=NormalisedError.LIMIT * float(longest.max())))
        sizes.append(longest)
    usual, largest = float(np.median(sizes)), float(np.max(sizes))
    words = (
        f"the combined 95 % uncertainty allows an error of up to {usual:.2g} (median), and "
        f"{largest:.2g} at most"
    )
    notes = [Finding("allowed-error", words, values={"median": usual, "largest": largest})]
    if theirs is None or not theirs.any():
        words = "the reference states no uncertainty, so it is taken as exact"
        notes.append(Finding("expected-taken-as-exact", words))
    for text in cal.budget.missing_with(drift):
        notes.append(Finding("uncertainty-incomplete", f"the uncertainty leaves out {text}"))
    return Judged(tuple(errors), tuple(as_limits), notes)


def _of_measurement(
    cal: Calibration, raw: skrf.Network, measured: Response, drift: float | None
) -> dict[str, Real]:
    """Each S-parameter's (N, 2, 2) covariance."""
    if "S21" in measured.traces or cal.terms.model == "16-term":
        # On one path, the device's known reverse response has taken port 2's match out.
        result = cal.uncertainty(raw, drift=drift, forward_only=True, warn=ignore).without(
            LOAD_MATCH.name
        )
        own = intervals.blocks(result.covariance)
        return {name: own[:, int(name[1]) - 1, int(name[2]) - 1] for name in measured.traces}
    return {
        f"S{p}{p}": cal.uncertainty(raw, drift=drift, port=p, warn=ignore).covariance
        for p in measured.ports
    }


def _of_reference(cal: Calibration, reference: object, f: Real) -> Real | None:
    """As (N, P, P, 2, 2)."""
    if isinstance(reference, Uncertainty):
        own = intervals.blocks(in_other_reference(reference, cal.reference).covariance)
        return np.apply_along_axis(lambda trace: np.interp(f, reference.f, trace), 0, own)
    if not isinstance(reference, str):
        return None
    variations = cal.kit.uncertainties.variations([reference], f)
    if not variations:
        return None
    nominal = cal.kit.evaluate(reference, f).s
    changes = np.array([each.standards[reference] - nominal for each in variations])
    changes = changes if nominal.ndim == 3 else changes[..., None, None]
    return intervals.blocks(intervals.covariance_of(changes))

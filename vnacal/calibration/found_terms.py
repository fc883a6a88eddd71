"""Switch terms from elsewhere, and what a calibration keeps and says of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from vnacal.calibration.contents import Contents
from vnacal.engine.figures import by_name
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import bands, describe_bands, extent
from vnacal.engine.numerics.grids import resample, resampling_error, subset_indices
from vnacal.findings import Finding, option, stored_findings

ERROR_TRACES = ("forward_switch_term_error", "reverse_switch_term_error")
HOW_TO_FIND = (
    "For LRRM and the other methods, the switch terms can be found without that sampler. Make one "
    f"solt calibration with your best kit and name it with {option('switch_terms')}, or calibrate "
    f"with {option('switch_terms', 'reciprocal')}, which measures three different reciprocal "
    "devices. The bench page offers both under 'Switch terms', and a wafer's plan takes "
    "`switch_terms: CAL`."
)
_POOR = 0.02  # rms, in the match that a device sees: as much as a port that is warned of as weak


@dataclass(frozen=True, eq=False)
class FoundTerms:
    f: Real
    values: Complex  # (N, 2): forward and reverse
    error: Real | None  # (N, 2), rms; None if nothing tells
    route: str  # "solt", "reciprocal", "measured" or "file"
    origin: str  # in words
    missing: tuple[str, ...] = ()  # what `error` leaves out
    bench: Mapping[str, Any] = field(default_factory=dict)  # as `same_bench.bench_of` gives it
    doubts: tuple[Finding, ...] = ()

    @classmethod
    def kept_in(cls, cal: Contents) -> Self | None:
        if "switch_terms" not in cal.figures or cal.switch_terms is None:
            return None
        errors = [by_name(cal.traces)[name] for name in ERROR_TRACES if name in cal.traces]
        error = np.stack(errors, axis=-1) if errors else None
        values = np.stack(cal.switch_terms, axis=-1)
        return cls.from_record(cal.figures["switch_terms"], cal.f, values, error)

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], f: Real, values: Complex, error: Real | None
    ) -> Self:
        if values.shape != (len(f), 2):
            raise ValueError("its switch terms do not fit its frequencies")
        if error is not None and not (error.shape == values.shape and np.isfinite(error).all()):
            raise ValueError("the error of its switch terms is unusable")
        missing = tuple(map(str, record["missing"]))
        doubts = stored_findings(record.get("findings"), record["doubts"])
        route, origin = str(record["route"]), str(record["origin"])
        return cls(f, values, error, route, origin, missing, dict(record["bench"]), doubts)

    def to_record(self) -> dict[str, Any]:
        worse = None if self.error is None else self.error.max(axis=1)
        return {
            "route": self.route,
            "origin": self.origin,
            "error_median": None if worse is None else float(np.median(worse)),
            "error_max": None if worse is None else float(worse.max()),
            "missing": list(self.missing),
            "bench": dict(self.bench),
            "doubts": [doubt.text for doubt in self.doubts],  # for releases that know no findings
            "findings": [doubt.to_record() for doubt in self.doubts],
        }

    @property
    def pair(self) -> tuple[Complex, Complex]:
        return self.values[:, 0], self.values[:, 1]

    @property
    def traces(self) -> dict[str, Real]:
        return {} if self.error is None else dict(zip(ERROR_TRACES, self.error.T, strict=True))

    def on(self, f: Real) -> Self:
        """At other frequencies. Refuses to extrapolate, or to interpolate too coarse a grid."""
        rows = subset_indices(self.f, f)
        if rows is not None:
            error = None if self.error is None else self.error[rows]
            return replace(self, f=f, values=self.values[rows], error=error)
        values = resample(self.f, self.values, f, what="the switch terms")
        error = None
        if self.error is not None:
            error = np.stack([np.interp(f, self.f, each) for each in self.error.T], axis=-1)
            error = np.hypot(error, resampling_error(self.f, self.values, f))
        origin = f"{self.origin}, interpolated from {len(self.f)} points"
        return replace(self, f=f, values=values, error=error, origin=origin)

    def describe(self) -> str:
        if self.error is None:
            return f"{self.origin}; their error is not known"
        record = self.to_record()
        text = (
            f"{self.origin}; their rms error is {record['error_median']:.2g} (median), "
            f"{record['error_max']:.2g} at worst"
        )
        return f"{text}, not counting {'; '.join(self.missing)}" if self.missing else text

    def findings(self, thru: Complex) -> list[Finding]:
        """`thru` is its raw reading, which tells how much of the terms reaches a device."""
        if self.error is None:
            return list(self.doubts)
        effect = self.error.max(axis=1) * round_trip(thru)
        if effect.max() <= _POOR:
            return list(self.doubts)
        remedy = (
            "Use devices that reflect more and whose two ends differ more, or average more"
            if self.route == "reciprocal"
            else "They carry the errors of the calibration that they came from; reciprocal devices "
            "need no kit, and may do better"
        )
        where = describe_bands(bands(self.f, effect > _POOR), 3)
        poor = Finding(
            "switch-terms-uncertain",
            f"the switch terms are poorly determined at {where}: their error "
            f"may move a corrected reflection by {effect.max():.2g} rms. {remedy}",
            band_hz=extent(self.f, effect > _POOR),
            values={"error_rms": float(effect.max())},
        )
        return [*self.doubts, poor]


def round_trip(raw: Complex) -> Real:
    """The loss from the receivers to the device and back, by a raw (..., 2, 2) thru."""
    return np.asarray(np.sqrt(abs(raw[..., 1, 0] * raw[..., 0, 1])))

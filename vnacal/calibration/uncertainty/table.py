"""A budget at chosen frequencies, for people and for programs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.calibration.uncertainty.sources import NO_DRIFT
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.errors import InputError
from vnacal.files.unmeasured import measured_columns
from vnacal.units import format_quantity

NEGLIGIBLE = 1e-8  # a standard uncertainty that only rounding has made

_SHOWN_SHARE = 5e-4  # of the variance; smaller sources are left to the JSON
_WORTH_ADVICE = 0.15
_INCOMPLETE = "state the missing sources: without them, the true uncertainty may be many times this"
_ADVICE = {
    "placement": "place the probes more repeatably, as with alignment marks or an automatic prober",
    "contact": "clean the probes or connectors, and keep the overtravel or torque constant",
    "noise of the standards": "calibrate with --sweeps, more averages or a narrower IF bandwidth",
    "noise of the device": "measure with more averages, more power or a narrower IF bandwidth",
    "drift": "calibrate again, and keep the temperature steady",
    "misfit of the load": (
        "solve with --load-model auto and a longer thru, or define the load by a data file"
    ),
    "misfit of the lines": "start the sweep lower, or choose the better load with --match-port",
    "misfit of the readings": "measure the standards again, and check the kit's values",
    "switch terms": "find them again, from a better kit's SOLT or from more reciprocal devices",
    "bridged bands": (
        "use a thru of another length, which moves the bands that LRRM determines poorly"
    ),
    "uncorrected match": "measure the device turned round as well",
    "difference from": "solve the calibration again, with vnacal solve --from",
}


@dataclass(frozen=True, eq=False)
class Entry:
    """One S-parameter of one device."""

    device: str
    result: Uncertainty
    row: int
    column: int
    parameter: str

    def at(self, frequencies_hz: Sequence[float]) -> list[dict[str, Any]]:
        """At the nearest points, or if none are chosen, at three across the band."""
        return [self._point(point) for point in _nearest(self.result.f, frequencies_hz)]

    def _point(self, point: int) -> dict[str, Any]:
        result, at = self.result, (point, self.row, self.column)
        parts = sorted(result.sources.items(), key=lambda part: -part[1][at])
        intervals = {"magnitude": result.magnitude, "db": result.db, "phase_deg": result.phase_deg}
        return {
            "frequency_hz": float(result.f[point]),
            "value": [float(result.s[at].real), float(result.s[at].imag)],
            "standard": float(result.standard[at]),
            **{f"{name}_95": [float(end[at]) for end in ends] for name, ends in intervals.items()},
            "sources": [
                {"name": name, "standard": float(part[at]), "share": float(result.shares[name][at])}
                for name, part in parts
                if part[at]
            ],
        }


def entries_of(device: str, result: Uncertainty, port: int = 1) -> list[Entry]:
    """Every parameter that was measured. `port` is a one-port's."""
    if result.network.nports == 1:
        return [Entry(device, result, 0, 0, f"S{port}{port}")]
    columns = measured_columns(result.network)
    return [Entry(device, result, i, j, f"S{i + 1}{j + 1}") for j in columns for i in range(2)]


def tabulate(entries: Sequence[Entry], frequencies_hz: Sequence[float]) -> dict[str, Any]:
    """JSON values."""
    budgets = [
        {"device": each.device, "parameter": each.parameter, "points": each.at(frequencies_hz)}
        for each in entries
    ]
    missing = list(entries[0].result.missing)
    advice = [_INCOMPLETE] * _is_incomplete(missing) + _advice(budgets)
    return {"budgets": budgets, "missing": missing, "advice": advice}


def rows_of(budget: dict[str, Any], missing: Sequence[str]) -> Iterator[list[str]]:
    """One parameter's table: a heading, the sources in order of size, and the totals."""
    points = budget["points"]
    yield [
        f"{budget['parameter']} of {budget['device']}",
        *(format_quantity(point["frequency_hz"], "Hz", digits=5, trim=True) for point in points),
    ]
    named = [{source["name"]: source for source in point["sources"]} for point in points]
    for name in _mean_shares(points):
        sources = [each.get(name, {"standard": 0, "share": 0}) for each in named]
        if any(source["share"] > _SHOWN_SHARE for source in sources):
            yield [name, *(f"{x['standard']:.5f} {x['share']:4.0%}" for x in sources)]
    if _is_incomplete(missing) and all(point["standard"] < NEGLIGIBLE for point in points):
        yield ["Standard uncertainty", *["not known"] * len(points)]
        return
    yield ["Standard uncertainty", *(f"{point['standard']:.5f}     " for point in points)]
    yield ["95 % interval, dB", *(_db_span(*point["db_95"]) for point in points)]
    yield ["95 % interval, degrees", *(_phase_span(*point["phase_deg_95"]) for point in points)]


def remarks(found: Mapping[str, Any], figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    """From `tabulate` with a budget's summary, and the calibration's figures."""
    rows = []
    if size_h := found["load_inductance_uncertainty_h"]:
        largest = next(iter(found["load_inductance_sources_h"]))
        value_ph = figures["load_inductance_h"] * 1e12
        text = f"{value_ph:.2f} pH, standard uncertainty {size_h * 1e12:.2g} pH"
        rows.append(("Load inductance", f"{text}, most of all from '{largest}'"))
    for label, key in (
        ("Helps most", "advice"),
        ("Missing", "missing"),
        ("Estimated", "estimates"),
    ):
        rows += ((label, text) for text in found[key])
    return rows


def _is_incomplete(missing: Sequence[str]) -> bool:
    return any(text != NO_DRIFT for text in missing)


def _db_span(low: float, high: float) -> str:
    return f"below {high:.1f}" if low <= -300 else f"{low:z.3f} to {high:z.3f}"


def _phase_span(low: float, high: float) -> str:
    return "any" if high - low > 359 else f"{low:z.2f} to {high:z.2f}"


def _nearest(f: Real, frequencies_hz: Sequence[float]) -> list[int]:
    for hz in frequencies_hz:
        if not in_band(f, np.array([hz]))[0]:
            raise InputError(
                f"{format_quantity(hz, 'Hz', digits=6, trim=True)} is outside the band "
                f"({describe_grid(f)}); give the frequency with its unit, such as 30GHz"
            )
    chosen = [int(abs(f - hz).argmin()) for hz in frequencies_hz]
    return list(dict.fromkeys(chosen or (len(f) // 10, len(f) // 2, len(f) - 1)))


def _mean_shares(points: Sequence[dict[str, Any]]) -> dict[str, float]:
    """The largest first."""
    shares: dict[str, float] = {}
    for source in (source for point in points for source in point["sources"]):
        shares[source["name"]] = shares.get(source["name"], 0) + source["share"] / len(points)
    return dict(sorted(shares.items(), key=lambda share: -share[1]))


def _advice(budgets: Sequence[dict[str, Any]]) -> list[str]:
    """For the largest source, and for any other that matters."""
    shares = _mean_shares([point for budget in budgets for point in budget["points"]])
    found = []
    for rank, (name, share) in enumerate(shares.items()):
        if rank == 0 or share > _WORTH_ADVICE:
            remedies = (remedy for start, remedy in _ADVICE.items() if name.startswith(start))
            known = "measure that value more closely, and put it in the kit"
            remedy = known if ": " in name else next(remedies)
            found.append(f"'{name}' is {share:.0%} of the variance, on average: {remedy}")
    return found

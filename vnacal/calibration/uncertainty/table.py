"""A budget at chosen frequencies, for people and for programs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import skrf

from vnacal.calibration.contents import Contents
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.calibration.uncertainty.sources import NO_DRIFT
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.engine.problem import Connection
from vnacal.engine.uncertainty.forward import reading_of
from vnacal.errors import InputError
from vnacal.files.record import measured_columns
from vnacal.files.tables import make_network
from vnacal.findings import ignore, option, worded
from vnacal.units import format_quantity

_SHOWN_SHARE = 5e-4  # of the variance; smaller sources are left to the JSON
_WORTH_ADVICE = 0.15  # of the variance
_INCOMPLETE = "state the missing sources: without them, the true uncertainty may be many times this"
_PLACEMENT = "place the probes more repeatably, as with alignment marks or an automatic prober"
_CONTACT = "clean the probes or connectors, and keep the overtravel or torque constant"
_KIT_VALUE = "measure that value more closely, and put it in the kit"
# By the name of each source that is not one of the kit's values.
_ADVICE = {
    "placement of the standards": _PLACEMENT,
    "placement of the device": _PLACEMENT,
    "contact of the standards": _CONTACT,
    "contact of the device": _CONTACT,
    "noise of the standards": (
        f"calibrate with {option('sweeps')}, more averages or a narrower IF bandwidth"
    ),
    "noise of the device": "measure with more averages, more power or a narrower IF bandwidth",
    "drift": "calibrate again, and keep the temperature steady",
    "misfit of the load": (
        f"solve with {option('load_model', 'auto')} and a longer thru, or define the load by a "
        "data file"
    ),
    "misfit of the lines' capacitance": (
        f"start the sweep lower, or choose the better load with {option('match_port')}"
    ),
    "misfit of the readings": "measure the standards again, and check the kit's values",
    "switch terms": "find them again, from a better kit's SOLT or from more reciprocal devices",
    "bridged bands": (
        "use a thru of another length, which moves the bands that LRRM determines poorly"
    ),
    "uncorrected match of port 2": "measure the device turned round as well",
    "difference from today's solution": "solve the calibration again from its stored readings",
}


@dataclass(frozen=True, eq=False)
class Entry:
    """One S-parameter of one device."""

    device: str
    result: Uncertainty
    row: int
    column: int
    parameter: str

    def at(self, point: int) -> dict[str, Any]:
        result, at = self.result, (point, self.row, self.column)
        parts = sorted(result.sources.items(), key=lambda part: -part[1][at])
        intervals = {"magnitude": result.magnitude, "db": result.db, "phase_deg": result.phase_deg}
        return {
            "frequency_hz": float(result.f[point]),
            "value": [float(result.s[at].real), float(result.s[at].imag)],
            "standard": _bounded(result.standard[at]),
            **{
                f"{name}_95": [_bounded(end[at]) for end in ends]
                for name, ends in intervals.items()
            },
            "sources": [
                {"name": name, "standard": float(part[at]), "share": float(result.shares[name][at])}
                for name, part in parts
                if part[at] and result.known[at[1:]]
            ],
        }


def _bounded(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if np.isfinite(value) else None


def entries_of(device: str, result: Uncertainty, port: int = 1) -> list[Entry]:
    """Every parameter that was measured. `port` is a one-port's."""
    if result.network.nports == 1:
        return [Entry(device, result, 0, 0, f"S{port}{port}")]
    columns = measured_columns(result.network)
    return [Entry(device, result, i, j, f"S{i + 1}{j + 1}") for j in columns for i in range(2)]


def typical_entries(cal: Contents, uncertainty: Callable[..., Uncertainty]) -> list[Entry]:
    """A match and a short on each port, and a flush thru. `uncertainty` is the calibration's."""
    entries, both = [], Connection("", "", "")
    uncertainty = partial(uncertainty, warn=ignore)  # these devices were never measured
    for name, reflection in (("a matched load", 0), ("a short", -1)):
        for port in cal.ports:
            on_port = Connection(name, *((name, None) if port == 1 else (None, name)))
            if cal.terms.model == "16-term":
                result, at = uncertainty(_raw(cal, both, reflection * np.eye(2))), port - 1
            else:
                result, at = uncertainty(_raw(cal, on_port, reflection * np.eye(2)), port=port), 0
            entries.append(Entry(name, result, at, at, f"S{port}{port}"))
    if cal.nports == 2:
        thru = Connection("thru", "thru", "thru", through=True)
        result = uncertainty(_raw(cal, thru, 1 - np.eye(2)), forward_only=cal.one_path)
        entries.append(Entry("a flush thru", result, 1, 0, "S21"))
    return entries


def _raw(cal: Contents, connection: Connection, s: np.ndarray) -> skrf.Network:
    device = np.tile(s + 0j, (len(cal.f), 1, 1))
    return make_network(cal.f, reading_of(cal.terms, connection, device), 50, [])


def tabulate(entries: Sequence[Entry], frequencies_hz: Sequence[float]) -> dict[str, Any]:
    """JSON values at the nearest points, or if none are chosen, at three across the band."""
    budgets = []
    for each in entries:
        points = [each.at(point) for point in _nearest(each.result.f, frequencies_hz)]
        budgets.append({"device": each.device, "parameter": each.parameter, "points": points})
    missing = list(entries[0].result.missing)
    advice = _advice(budgets)
    if any(text != NO_DRIFT for text in missing):
        advice.insert(0, _INCOMPLETE)
    return {"budgets": budgets, "missing": missing, "advice": advice}


def rows_of(budget: dict[str, Any]) -> Iterator[list[str]]:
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
    if points[0]["standard"] is None:
        yield ["Standard uncertainty", *["not known"] * len(points)]
        return
    yield ["Standard uncertainty", *(f"{point['standard']:.5f}     " for point in points)]
    yield ["95 % interval, dB", *(_db_span(*point["db_95"]) for point in points)]
    yield ["95 % interval, degrees", *(_phase_span(*point["phase_deg_95"]) for point in points)]


def remarks(found: Mapping[str, Any], figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    """From `tabulate` with a budget's summary, and the calibration's figures."""
    rows = []
    size_h = found["load_inductance_uncertainty_h"]
    if size_h:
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
            remedy = worded(_ADVICE.get(name, _KIT_VALUE))
            found.append(f"'{name}' is {share:.0%} of the variance, on average: {remedy}")
    return found

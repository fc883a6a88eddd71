"""The live view's markers. Each sits on a measured point."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.page.screen import Fields, Json
from vnacal.setups.sections import MOST_MARKERS
from vnacal.units import format_quantity, parse_quantity
from vnacal.views.traces import SEARCHES, Parameters, Trace, every_trace, written_hz


@dataclass
class Marker:
    hz: float | None = None  # where it was put; None is the middle of the sweep
    tracks: tuple[str, str] | None = None  # a key of SEARCHES, and that of a trace
    index: int = 0  # its point in the present sweep


class Markers:
    """They outlast a calibration. `fit` puts them on the points of the next."""

    def __init__(self) -> None:
        self.all = {1: Marker()}
        self.selected = 1
        self.delta_from: int | None = None
        self._f: Real = np.zeros(1)
        self._traces: dict[str, Trace] = {}

    def fit(self, f: Real, parameters: Parameters) -> None:
        self._f, self._traces = f, every_trace(parameters)
        for marker in self.all.values():
            marker.index = len(f) // 2 if marker.hz is None else int(abs(f - marker.hz).argmin())

    def not_in_force(self) -> Iterator[str]:
        outside = []
        for number, marker in self.all.items():
            if self._tracked(marker):
                continue
            if marker.tracks:
                yield f"Marker {number} does not track, since {marker.tracks[1]} is not measured."
            if marker.hz is not None and not self._is_inside(marker.hz):
                outside.append(f"{number} at {written_hz(marker.hz)}")
        if outside:
            yield f"Markers outside the sweep stand at its nearer end: {', '.join(outside)}."

    @property
    def index(self) -> int:
        return self.all[self.selected].index

    def change(self, fields: Fields, trace: Trace, network: skrf.Network | None) -> None:
        """`trace` of `network` is what a search looks through."""
        if fields.get("marker_add"):
            self._add()
        if "marker_remove" in fields:
            self._remove(self._number(fields["marker_remove"]))
        if "marker_select" in fields:
            self.selected = self._number(fields["marker_select"])
        if "marker_delta" in fields:
            given = fields["marker_delta"]
            self.delta_from = self._number(given) if given else None
        if "marker" in fields:
            self._move(self._nearest(parse_quantity(fields["marker"], "Hz")))
        if "marker_index" in fields:
            self._move(parse_quantity(fields["marker_index"], ""))
        if "marker_step" in fields:
            self._move(self.index + parse_quantity(fields["marker_step"], ""))
        if "marker_search" in fields:
            found = _search(_checked(fields["marker_search"]), trace, network)
            if found is None:
                raise InputError(f"{trace.name} has no values to search; choose another trace")
            self._move(found)
        if "marker_track" in fields:
            kind = fields["marker_track"]
            tracks = (_checked(kind), trace.key) if kind else None
            self._move(self.index)  # to where its tracking has led it
            self.all[self.selected].tracks = tracks

    def track(self, network: skrf.Network) -> None:
        for marker in self.all.values():
            tracks = self._tracked(marker)
            if tracks and (found := _search(*tracks, network)) is not None:
                marker.index = found

    def rows(self) -> list[Json]:
        """What the table says of each, whatever the trace."""
        rows = []
        for number, marker in self.all.items():
            hz, origin = self._f[marker.index], self.origin_for(number)
            tracks = self._tracked(marker)
            apart = "" if origin is None else written_hz(hz - self._f[origin])
            rows.append(
                {
                    "number": number,
                    "selected": number == self.selected,
                    "origin": number == self.delta_from,
                    "frequency": written_hz(hz),
                    "delta": apart.replace("-", "−") if apart[:1] in "-0" else f"+{apart}",
                    "tracks": f"{tracks[0]} of {tracks[1].name}" if tracks else "",
                }
            )
        return rows

    def origin_for(self, number: int) -> int | None:
        """The point from which this marker's delta is taken, if it has one."""
        if self.delta_from is None or self.delta_from == number:
            return None
        return self.all[self.delta_from].index

    def settings(self) -> Json:
        tracks = self._tracked(self.all[self.selected])
        return {
            "marker": written_hz(self._f[self.index]),
            "marker_index": self.index,
            "marker_track": tracks[0] if tracks else "",
            "marker_delta": str(self.delta_from or ""),
        }

    def _add(self) -> None:
        if len(self.all) == MOST_MARKERS:
            raise InputError(f"there are {MOST_MARKERS} markers already; remove one first")
        number, points = min(set(range(1, MOST_MARKERS + 1)) - set(self.all)), len(self._f)
        beside = self._on_point((self.index + max(points // 10, 1)) % points)
        self.all = dict(sorted((self.all | {number: beside}).items()))
        self.selected = number

    def _remove(self, number: int) -> None:
        if len(self.all) == 1:
            raise InputError("the last marker cannot be removed")
        del self.all[number]
        if self.selected == number:
            self.selected = max(self.all)
        if self.delta_from == number:
            self.delta_from = None

    def _move(self, index: float) -> None:
        """This ends its tracking."""
        self.all[self.selected] = self._on_point(int(np.clip(index, 0, len(self._f) - 1)))

    def _on_point(self, index: int) -> Marker:
        return Marker(float(self._f[index]), index=index)

    def _tracked(self, marker: Marker) -> tuple[str, Trace] | None:
        """Its search and the trace, if that is measured."""
        if marker.tracks is None or marker.tracks[1] not in self._traces:
            return None
        return marker.tracks[0], self._traces[marker.tracks[1]]

    def _is_inside(self, hz: float) -> bool:
        return bool(self._f[0] * 0.999 <= hz <= self._f[-1] * 1.001)

    def _number(self, text: str) -> int:
        if text not in map(str, self.all):
            raise InputError("there is no such marker; another tab may have removed it")
        return int(text)

    def _nearest(self, hz: float) -> int:
        if not self._is_inside(hz):
            raise InputError(
                f"the marker cannot be at {format_quantity(hz, 'Hz')}, outside the sweep"
            )
        return int(abs(self._f - hz).argmin())


def _checked(kind: str) -> str:
    if kind not in SEARCHES:
        raise InputError("a marker searches for the peak or the minimum")
    return kind


def _search(kind: str, trace: Trace, network: skrf.Network | None) -> int | None:
    if network is None or np.isnan(values := trace.values(network)).all():
        return None
    return int(SEARCHES[kind](values))

"""The live view's markers. Each sits on a measured point."""

from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.engine.numerics.arrays import Real
from vnacal.errors import InputError
from vnacal.page.charts import written_hz
from vnacal.page.display.traces import Trace
from vnacal.page.screen import Fields, Json
from vnacal.units import format_quantity, parse_quantity

_MOST = 8
_SEARCHES = {"peak": np.nanargmax, "minimum": np.nanargmin}


@dataclass
class Marker:
    index: int
    tracks: tuple[str, Trace] | None = None  # a key of _SEARCHES, and where


class Markers:
    def __init__(self, f: Real) -> None:
        self._f = f
        self.all = {1: Marker(len(f) // 2)}
        self.selected = 1
        self.delta_from: int | None = None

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
            self.all[self.selected].tracks = (_checked(kind), trace) if kind else None

    def track(self, network: skrf.Network) -> None:
        for marker in self.all.values():
            if marker.tracks and (found := _search(*marker.tracks, network)) is not None:
                marker.index = found

    def end_tracking(self) -> None:
        for marker in self.all.values():
            marker.tracks = None

    def rows(self) -> list[Json]:
        """What the table says of each, whatever the trace."""
        rows = []
        for number, marker in self.all.items():
            hz, tracks, origin = self._f[marker.index], marker.tracks, self.origin_for(number)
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
        tracks = self.all[self.selected].tracks
        return {
            "marker": written_hz(self._f[self.index]),
            "marker_index": self.index,
            "marker_track": tracks[0] if tracks else "",
            "marker_delta": str(self.delta_from or ""),
        }

    def _add(self) -> None:
        if len(self.all) == _MOST:
            raise InputError(f"there are {_MOST} markers already; remove one first")
        number, points = min(set(range(1, _MOST + 1)) - set(self.all)), len(self._f)
        beside = Marker((self.index + max(points // 10, 1)) % points)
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
        self.all[self.selected] = Marker(int(np.clip(index, 0, len(self._f) - 1)))

    def _number(self, text: str) -> int:
        if text not in map(str, self.all):
            raise InputError("there is no such marker; another tab may have removed it")
        return int(text)

    def _nearest(self, hz: float) -> int:
        if not self._f[0] * 0.999 <= hz <= self._f[-1] * 1.001:
            raise InputError(
                f"the marker cannot be at {format_quantity(hz, 'Hz')}, outside the sweep"
            )
        return int(abs(self._f - hz).argmin())


def _checked(kind: str) -> str:
    if kind not in _SEARCHES:
        raise InputError("a marker searches for the peak or the minimum")
    return kind


def _search(kind: str, trace: Trace, network: skrf.Network | None) -> int | None:
    if network is None or np.isnan(values := trace.values(network)).all():
        return None
    return int(_SEARCHES[kind](values))

"""How the live view shows a sweep. It neither sweeps nor saves, and its caller holds the lock."""

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.turning import what_is_left
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.errors import InputError
from vnacal.page.board import Fields, Json
from vnacal.page.charts import LAYOUTS, live_charts
from vnacal.page.folder import Folder
from vnacal.page.sweep import LiveSweep
from vnacal.units import format_quantity, parse_quantity
from vnacal.views.diagnostics import shading_caption


class Display:
    def __init__(self, cal: Calibration, folder: Folder) -> None:
        self._cal, self._folder = cal, folder
        self._layout, self._marker = "overview", len(cal.f) // 2
        self._memory: skrf.Network | None = None
        self._raw = self._band = self._deembedded = False
        self._uncertainty: tuple[LiveSweep, Uncertainty] | None = None

    def change(self, fields: Fields, sweep: LiveSweep | None) -> None:
        """Takes the fields that concern it, and ignores the rest."""
        layout = fields.get("format", self._layout)
        if layout not in LAYOUTS:
            raise InputError("there is no such format")
        if "marker" in fields:
            self._marker = self._nearest(parse_quantity(fields["marker"], "Hz"))
        if "marker_index" in fields:
            index = parse_quantity(fields["marker_index"], "")
            self._marker = int(np.clip(index, 0, len(self._cal.f) - 1))
        if fields.get("band"):
            if self._deembedded:
                raise InputError("the band does not describe a de-embedded device")
            _ = self._cal.budget  # whatever refuses one does so now, and not at each sweep
        if "memory" in fields:
            if fields["memory"] and sweep is None:
                raise InputError("there is no sweep yet")
            self._memory = sweep.shown if sweep and fields["memory"] else None
        self._layout = layout
        self._raw = bool(fields.get("raw", self._raw))
        self._band = bool(fields.get("band", self._band))

    def set_deembedded(self, deembedded: bool) -> None:
        self._deembedded = deembedded
        self._band = self._band and not deembedded

    def verdict(self, network: skrf.Network) -> Json | None:
        """The limits' `level`, `headline` and `text` for this network. None without limits."""
        return None

    def charts(self, sweep: LiveSweep) -> Json:
        roles = {"raw": sweep.raw if self._raw else None, "memory": self._memory}
        networks = {role: network for role, network in roles.items() if network is not None}
        networks["main"] = sweep.shown
        charts = live_charts(networks, self._cal, self._layout, self._marker, self._banded(sweep))
        return charts | {"read_at": sweep.read_at}

    def view(self, stale: bool) -> Json:
        """`stale` is also true of a trace that was stale when it was held."""
        return {
            "points": len(self._cal.f),
            "memory": self._memory is not None,
            "shading": _forward_only(self._cal) + shading_caption(self._cal),
            "band": self._band_caption(),
            "formats": list(LAYOUTS.items()),
        }

    def settings(self) -> Json:
        return {
            "format": self._layout,
            "raw": self._raw,
            "band": self._band,
            "marker": format_quantity(self._cal.f[self._marker], "Hz", digits=7, trim=True),
            "marker_index": self._marker,
        }

    def _nearest(self, hz: float) -> int:
        f = self._cal.f
        if not f[0] * 0.999 <= hz <= f[-1] * 1.001:
            raise InputError(
                f"the marker cannot be at {format_quantity(hz, 'Hz')}, outside the sweep"
            )
        return int(abs(f - hz).argmin())

    def _banded(self, sweep: LiveSweep) -> Uncertainty | None:
        """Worked out once a sweep, and only if it is shown."""
        if not self._band:
            return None
        if self._uncertainty is None or self._uncertainty[0] is not sweep:
            self._uncertainty = sweep, self._cal.uncertainty(sweep.raw, forward_only=True)
        return self._uncertainty[1]

    def _band_caption(self) -> str:
        if not self._band:
            return ""
        return f"The 95 % band leaves out {'; '.join(self._cal.budget.missing_with(None))}."


def _forward_only(cal: Calibration) -> str:
    if not cal.one_path:
        return ""
    return (
        f"Forward only: S12 and S22 are not measured, and {what_is_left(cal)}. "
        "vnacal measure has the device turned round for all four. "
    )

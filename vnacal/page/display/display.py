"""How the live view shows a sweep. It neither sweeps nor saves, and its caller holds the lock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.turning import what_is_left
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.devices.figures import Row
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.errors import InputError
from vnacal.files.record import is_forward_only
from vnacal.findings import ignore
from vnacal.page.charts import written_hz
from vnacal.page.display import limit_lines
from vnacal.page.display.limit_lines import Limit
from vnacal.page.display.limits import Limits, Outcome, verdict_of
from vnacal.page.display.live_charts import add_figures, live_charts
from vnacal.page.display.markers import Markers
from vnacal.page.display.reference import Reference, read_reference
from vnacal.page.display.removal import NETWORK_SUFFIXES
from vnacal.page.display.traces import ALL_FOUR, Trace, layouts_for, parameters_of, traces_of
from vnacal.page.display.transistor import live_figures, transistor_row
from vnacal.page.folder import Folder
from vnacal.page.screen import Fields, Json
from vnacal.units import format_quantity, parse_quantity
from vnacal.views.diagnostics import shading_caption
from vnacal.views.formats import FORMATS

_WITHOUT_BAND = {"group-delay": "Group delay has", "gains": "These gains and figures have"}


@dataclass(frozen=True, eq=False)
class LiveSweep:
    number: int
    raw: skrf.Network
    corrected: skrf.Network
    shown: skrf.Network  # de-embedded, if that is chosen
    read_at: float  # on the wall clock, which goes on while a laptop sleeps
    took_s: float
    port: int | None = None  # set for a one-port device on a two-port calibration


class Display:
    def __init__(self, cal: Calibration, folder: Folder, limits: Sequence[Limit] = ()) -> None:
        self._cal, self._folder = cal, folder
        self._parameters = parameters_of(cal)
        self._layout, self._trace_key = "overview", "S21 db"
        self._markers, self.limits = Markers(cal.f), Limits(cal, folder, limits)
        self._outcomes: list[Outcome] = []  # of the sweep that is drawn
        self._memory: skrf.Network | None = None
        self._memory_legend = ""
        self._reference: Reference | None = None
        self._figures_at_hz: float | None = None  # else at the selected marker
        self._raw = self._band = self._deembedded = False
        self._uncertainty: tuple[LiveSweep, Uncertainty] | None = None
        self._files: Json = {"references": [], "limits": []}

    def change(self, fields: Fields, sweep: LiveSweep | None) -> None:
        """Takes the fields that concern it, and ignores the rest."""
        layout = fields.get("format", self._layout)
        if layout not in layouts_for(self._parameters):
            raise InputError("there is no such format for what is measured")
        if fields.get("band"):
            if self._deembedded:
                raise InputError("the band does not describe a de-embedded device")
            _ = self._cal.budget  # whatever refuses one does so now, and not at each sweep
        if "figures_at" in fields:
            self._figures_at_hz = self._inside_sweep(fields["figures_at"].strip())
        if (key := fields.get("marker_trace")) is not None:
            if key not in (trace.key for trace in traces_of(layout, self._parameters)):
                raise InputError("this format shows no such trace")
            self._trace_key = key
        self._markers.change(fields, self._chosen_trace(layout), sweep.shown if sweep else None)
        self._compare(fields, sweep)
        self._layout = layout
        self._raw = bool(fields.get("raw", self._raw))
        self._band = bool(fields.get("band", self._band))

    def set_deembedded(self, deembedded: bool) -> None:
        self._deembedded = deembedded
        self._band = self._band and not deembedded

    def set_port(self, port: int | None) -> None:
        """That of a one-port device, or None. What was kept of other ports is dropped."""
        if (parameters := parameters_of(self._cal, port)) != self._parameters:
            self._parameters, self._memory, self._reference = parameters, None, None
            self._markers.end_tracking()
            self._outcomes = self._judge(None)
            self._layout = self._layout if self._layout in layouts_for(parameters) else "overview"

    def figures(self, network: skrf.Network) -> Row | None:
        """A transistor's, if the operator has shown a wish for them."""
        wanted = self._layout == "gains" or self._figures_at_hz
        return transistor_row(network, self._at_hz()) if wanted else None

    def verdict(self, network: skrf.Network, stale: bool = False) -> Json | None:
        """The limits' `level`, `headline` and `text` for this network. None without limits."""
        return verdict_of(self._judge(None if stale else network))

    def charts(self, sweep: LiveSweep) -> Json:
        self._markers.track(sweep.shown)
        self._outcomes = self._judge(sweep.shown)
        roles = {
            "raw": sweep.raw if self._raw and self._layout != "gains" else None,
            "memory": self._memory,
            "reference": self._reference.network if self._reference else None,
            "main": sweep.shown,
        }
        networks = {role: network for role, network in roles.items() if network is not None}
        traces = traces_of(self._layout, self._parameters)
        charts = live_charts(
            networks, self._cal, traces, self._markers, self._banded(sweep), self._outcomes
        )
        if self._layout == "gains":
            figures = live_figures(sweep.shown, self._at_hz(), self._deembedded)
            add_figures(charts, figures, self._cal.f)
        return charts | {
            "legend": self._legend(charts["panels"]),
            "sweep": sweep.number,
            "read_at": sweep.read_at,
        }

    def view(self, stale: bool) -> Json:
        """`stale` is also true of a trace that was stale when it was held, and if there is none."""
        return {
            "points": len(self._cal.f),
            "calibration_id": self._cal.id,
            "memory": self._memory is not None,
            "reference": self._reference.legend if self._reference else "",
            "shading": _forward_only(self._cal) + self._about_ohms() + shading_caption(self._cal),
            "band": self._band_caption(),
            "formats": list(layouts_for(self._parameters).items()),
            "traces": [
                (trace.key, trace.name) for trace in traces_of(self._layout, self._parameters)
            ],
            "markers": list(self._markers.all),
            "parameters": sorted(self._parameters, key=lambda name: name[::-1]),
            "quantities": [(key, form.label) for key, form in FORMATS.items()],
            "limits": self.limits.view(self._judge(None) if stale else self._outcomes),
            "comparable": self._files,
        }

    def settings(self) -> Json:
        at_hz = self._figures_at_hz
        return {
            "format": self._layout,
            "raw": self._raw,
            "band": self._band,
            "figures_at": format_quantity(at_hz, "Hz", digits=10, trim=True) if at_hz else "",
            "reference": self._reference.name if self._reference else "",
            "marker_trace": self._chosen_trace(self._layout).key,
            **self._markers.settings(),
        }

    def _compare(self, fields: Fields, sweep: LiveSweep | None) -> None:
        if fields.get("memory"):
            if sweep is None:
                raise InputError("there is no sweep yet")
            self._memory = sweep.shown
            self._memory_legend = f"Memory (sweep {sweep.number}, {self._state().lower()})"
        elif "memory" in fields:
            self._memory = None
        if "reference" in fields:
            name, parameter = fields["reference"].strip(), fields.get("reference_as", "")
            self._reference = (
                read_reference(self._folder, name, parameter, self._cal, self._parameters)
                if name
                else None
            )
        self.limits.change(fields)
        if sweep is None:
            self._outcomes = self._judge(None)
        # On request only: listing a folder of many dies takes longer than drawing a sweep.
        if fields.get("list_files") or "limits_save" in fields:
            self._files = {
                "references": sorted(self._folder.names(*NETWORK_SUFFIXES)),
                "limits": sorted(self._folder.names(limit_lines.SUFFIX)),
            }

    def _judge(self, network: skrf.Network | None) -> list[Outcome]:
        # A device that was turned round on a one-path test set has more than the live trace.
        whole = network is not None and network.nports == 2 and not is_forward_only(network)
        return self.limits.judge(network, ALL_FOUR if whole else self._parameters)

    def _at_hz(self) -> float:
        return self._figures_at_hz or float(self._cal.f[self._markers.index])

    def _chosen_trace(self, layout: str) -> Trace:
        """The one that the markers search and list, or the most like it in this format."""
        title = self._trace_key.partition(" ")[0]
        return max(
            traces_of(layout, self._parameters),
            key=lambda one: (one.key == self._trace_key, one.shown != "smith", one.title == title),
        )

    def _inside_sweep(self, text: str) -> float | None:
        if not text:
            return None
        hz = parse_quantity(text, "Hz")
        if hz <= 0 or not in_band(self._cal.f, np.array([hz]))[0]:
            raise InputError(
                f"{written_hz(hz)} is outside the sweep "
                f"({describe_grid(self._cal.f)}); choose a frequency inside it, such as "
                f"{written_hz(self._cal.f[-1])}"
            )
        return hz

    def _state(self) -> str:
        return "De-embedded" if self._deembedded else "Corrected"

    def _legend(self, panels: list[Json]) -> list[tuple[str, str]]:
        """The role and the name of each thing that is drawn."""
        drawn = {trace["role"] for panel in panels for trace in panel["traces"]}
        drawn |= {key for panel in panels for key, value in panel.items() if value}
        names = {
            "main": self._state(),
            "raw": "Raw",
            "memory": self._memory_legend,
            "reference": self._reference.legend if self._reference else "",
            "band": "95 % band",
            "limits": "Limit",
            "failing": "Beyond a limit",
            "guide": "−20 dB a decade",
        }
        return [(role, name) for role, name in names.items() if role in drawn]

    def _banded(self, sweep: LiveSweep) -> Uncertainty | None:
        """Worked out once a sweep, and only if it is shown."""
        if not self._band or self._layout in _WITHOUT_BAND:
            return None
        if self._uncertainty is None or self._uncertainty[0] is not sweep:
            result = self._cal.uncertainty(
                sweep.raw, port=sweep.port, forward_only=True, warn=ignore
            )
            self._uncertainty = sweep, result
        return self._uncertainty[1]

    def _about_ohms(self) -> str:
        kit = self._cal.kit
        if not kit.cutoff_hz or self._layout not in ("overview", "impedance"):
            return ""
        return f"In waveguide, {kit.z0:g} Ω is only a label for the guide's own impedance. "

    def _band_caption(self) -> str:
        if not self._band:
            return ""
        if self._layout in _WITHOUT_BAND:
            return f"{_WITHOUT_BAND[self._layout]} no 95 % band."
        if self._uncertainty and (unknown := self._uncertainty[1].findings):
            return f"The 95 % band is left out: {unknown[0].text}."
        return f"The 95 % band leaves out {'; '.join(self._cal.budget.missing_with(None))}."


def _forward_only(cal: Calibration) -> str:
    if not cal.one_path:
        return ""
    return (
        f"Forward only: S12 and S22 are not measured, and {what_is_left(cal)}. "
        "Save can have the device turned round for all four. "
    )

"""How the live view shows a sweep. It neither sweeps nor saves, and its caller holds the lock."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.turning import what_is_left
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.devices.figures import Row
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.errors import InputError
from vnacal.findings import ignore
from vnacal.page.display.choices import DisplayChoices, Memory
from vnacal.page.display.limits import Limits
from vnacal.page.display.live_charts import add_figures, live_charts
from vnacal.page.display.markers import Markers
from vnacal.page.display.reference import Reference, read_reference
from vnacal.page.display.removal import NETWORK_SUFFIXES, LiveRemoval
from vnacal.page.display.transistor import live_figures, transistor_row
from vnacal.page.folder import Folder
from vnacal.page.screen import Fields, Json
from vnacal.setups import limit_lines
from vnacal.setups.judging import Outcome, judge, verdict_of
from vnacal.units import format_quantity, parse_quantity
from vnacal.views.diagnostics import shading_caption
from vnacal.views.formats import FORMATS
from vnacal.views.traces import LAYOUTS, Trace, layouts_for, parameters_of, traces_of, written_hz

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
    """Shows as much of the operator's `choices` as this calibration allows."""

    def __init__(self, cal: Calibration, folder: Folder, choices: DisplayChoices) -> None:
        self._cal, self._folder, self._choices = cal, folder, choices
        self._limits = Limits(cal, folder, choices.limits)
        self._outcomes: list[Outcome] = []  # of the sweep that is drawn
        self._deembedded = self._lacks_deembedding = False
        self._uncertainty: tuple[LiveSweep, Uncertainty] | None = None
        self._files: Json = {"references": [], "limits": []}
        self.fit(None)

    def fit(self, port: int | None) -> None:
        """Takes up the choices anew. `port` is that of a one-port device."""
        choices = self._choices
        self._port, self._parameters = port, parameters_of(self._cal, port)
        choices.markers.fit(self._cal.f, self._parameters)
        self._outcomes = self._judge(None)
        self._reference: Reference | None = None
        self._refusals: dict[str, str] = {}  # why a choice is not in force, by its field
        try:
            self._show_reference(choices.reference, choices.reference_as)
        except InputError as error:
            self._refusals["reference"] = f"The reference trace is not shown: {error}"
        try:
            self._show_band(choices.band)
        except InputError as error:
            self._refusals["band"] = f"The 95 % band is not shown: {error}"

    def not_in_force(self) -> Iterator[str]:
        choices = self._choices
        yield from self._refusals.values()
        if self._layout != choices.layout:
            yield f"The format “{LAYOUTS[choices.layout]}” needs all four S-parameters."
        if choices.memory and self._memory is None:
            yield "The memory trace is not shown, since it has other ports or frequencies."
        if choices.figures_at_hz and not self._is_inside(choices.figures_at_hz):
            yield f"No figures are taken at {written_hz(choices.figures_at_hz)}, outside the sweep."
        yield from choices.markers.not_in_force()

    def change(self, fields: Fields, sweep: LiveSweep | None) -> None:
        """Takes the fields that concern it, and ignores the rest."""
        choices, layout = self._choices, fields.get("format", self._layout)
        if layout not in layouts_for(self._parameters):
            raise InputError("there is no such format for what is measured")
        if fields.get("band") and self._deembedded:
            raise InputError("the band does not describe a de-embedded device")
        if "band" in fields:
            self._show_band(bool(fields["band"]))
        if "figures_at" in fields:
            choices.figures_at_hz = self._inside_sweep(fields["figures_at"].strip())
        if (key := fields.get("marker_trace")) is not None:
            if key not in (trace.key for trace in traces_of(layout, self._parameters)):
                raise InputError("this format shows no such trace")
            choices.trace_key = key
        self._markers.change(fields, self._chosen_trace(layout), sweep.shown if sweep else None)
        self._compare(fields, sweep)
        choices.layout = fields.get("format", choices.layout)
        choices.raw = bool(fields.get("raw", choices.raw))

    def follow(self, removal: LiveRemoval) -> None:
        self._deembedded, self._lacks_deembedding = removal.is_shown, bool(removal.refusal)

    def figures(self, network: skrf.Network) -> Row | None:
        """A transistor's, if the operator has shown a wish for them."""
        wanted = self._layout == "gains" or self._choices.figures_at_hz
        return transistor_row(network, self._at_hz()) if wanted else None

    def verdict(self, network: skrf.Network, stale: bool = False) -> Json | None:
        """The limits' `level`, `headline` and `text` for this network. None without limits."""
        return verdict_of(self._judge(None if stale else network))

    def charts(self, sweep: LiveSweep) -> Json:
        self._markers.track(sweep.shown)
        self._outcomes = self._judge(sweep.shown)
        roles = {
            "raw": sweep.raw if self._choices.raw and self._layout != "gains" else None,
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
            "memory": self._choices.memory is not None,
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
            "limits": self._limits.view(self._judge(None) if stale else self._outcomes),
            "comparable": self._files,
        }

    def settings(self) -> Json:
        at_hz = self._choices.figures_at_hz
        return {
            "format": self._layout,
            "raw": self._choices.raw,
            "band": self._band,
            "figures_at": format_quantity(at_hz, "Hz", digits=10, trim=True) if at_hz else "",
            "reference": self._choices.reference,
            "reference_as": self._choices.reference_as,
            "marker_trace": self._chosen_trace(self._layout).key,
            **self._markers.settings(),
        }

    @property
    def _markers(self) -> Markers:
        return self._choices.markers

    @property
    def _layout(self) -> str:
        layout = self._choices.layout
        return layout if layout in layouts_for(self._parameters) else "overview"

    @property
    def _band(self) -> bool:
        return self._choices.band and not self._deembedded and "band" not in self._refusals

    @property
    def _memory(self) -> skrf.Network | None:
        memory = self._choices.memory
        if memory is None or memory.parameters != self._parameters:
            return None
        return memory.network if np.array_equal(memory.network.f, self._cal.f) else None

    def _memory_legend(self) -> str:
        if (memory := self._choices.memory) is None:
            return ""
        other = "" if memory.calibration_id == self._cal.id else ", with another calibration"
        return f"Memory ({memory.about}{other})"

    def _show_band(self, wanted: bool) -> None:
        if wanted:
            _ = self._cal.budget  # whatever refuses one does so now, and not at each sweep
        self._choices.band = wanted
        self._refusals.pop("band", None)

    def _show_reference(self, name: str, parameter: str) -> None:
        self._reference = (
            read_reference(self._folder, name, parameter, self._cal, self._parameters)
            if name
            else None
        )
        self._choices.reference, self._choices.reference_as = name, parameter
        self._refusals.pop("reference", None)

    def _compare(self, fields: Fields, sweep: LiveSweep | None) -> None:
        if fields.get("memory"):
            if sweep is None:
                raise InputError("there is no sweep yet")
            about = f"sweep {sweep.number}, {self._state().lower()}"
            self._choices.memory = Memory(sweep.shown, self._parameters, self._cal.id, about)
        elif "memory" in fields:
            self._choices.memory = None
        if "reference" in fields:
            self._show_reference(fields["reference"].strip(), fields.get("reference_as", ""))
        self._limits.change(fields)
        if sweep is None:
            self._outcomes = self._judge(None)
        # On request only: listing a folder of many dies takes longer than drawing a sweep.
        if fields.get("list_files") or "limits_save" in fields:
            self._files = {
                "references": sorted(self._folder.names(*NETWORK_SUFFIXES)),
                "limits": sorted(self._folder.names(limit_lines.SUFFIX)),
            }

    def _judge(self, network: skrf.Network | None) -> list[Outcome]:
        limits = self._choices.limits
        if self._lacks_deembedding:
            return [Outcome(each, "warn", "the de-embedding is not in force") for each in limits]
        return judge(limits, network, self._cal, self._port)

    def _at_hz(self) -> float:
        return self._choices.figures_at_hz or float(self._cal.f[self._markers.index])

    def _chosen_trace(self, layout: str) -> Trace:
        """The one that the markers search and list, or the most like it in this format."""
        key = self._choices.trace_key
        title = key.partition(" ")[0]
        return max(
            traces_of(layout, self._parameters),
            key=lambda one: (
                one.key == key,
                one.shown != "smith",
                one.title == title,
            ),
        )

    def _is_inside(self, hz: float) -> bool:
        return bool(in_band(self._cal.f, np.array([hz]))[0])

    def _inside_sweep(self, text: str) -> float | None:
        if not text:
            return None
        hz = parse_quantity(text, "Hz")
        if hz <= 0 or not self._is_inside(hz):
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
            "memory": self._memory_legend(),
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
        kit, own = self._cal.kit, self._cal.reference.own
        if not own or self._layout not in ("overview", "impedance"):
            return ""
        if own == "line":
            return f"{kit.z0:g} Ω is only a label for the lines' own impedance. "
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

"""The emulated 8510's stimulus commands. Like the real one, it coerces a bad value silently."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vnacal_drivers.sim.emulators.hp.emulator import HPEmulator
from vnacal_drivers.sim.emulators.hp.syntax import BadCommand
from vnacal_drivers.sim.emulators.stimulus import Span, Stimulus

Handler = Callable[[float | None], object]

PRESET_POWER_DBM = 10.0
_POWER_RANGE_DBM = 20.0
_TEST_SET_LOSS_DB = 15.0  # the example in Product Note 8510-16
_DOMAINS = {"FREQ": "FREQUENCY", "TIMB": "TIME BAND PASS", "TIML": "TIME LOW PASS", "POWD": "POWER"}
_POINTS = (51, 101, 201, 401, 801)
_MODE_WORDS = {
    "step": "STEP",
    "ramp": "RAMP",
    "list": "FREQUENCY  LIST",
    "single point": "SINGLE POINT",
}


class StimulusMenu(HPEmulator):
    def _preset_stimulus(self) -> None:
        self.segments: list[Span] = []
        self._editing_list = self._editing_segment = self._drop_duplicates = False
        self._active = "STAR"
        self._times_s = {"SWET": 0.166, "DWET": 0.0}
        self.domain = "FREQUENCY"
        self._window_s = {"STAR": -1e-9, "STOP": 4e-9, "CENT": 1.5e-9, "SPAN": 5e-9}
        self._only_segment: int | None = None
        self.slope_db_per_ghz, self.flatness = 0.0, False
        self.stimulus = Stimulus(self._full_span(), PRESET_POWER_DBM)

    def _leave_as_the_operator_did(self) -> None:
        if "time-domain" in self.variant:
            self.domain = "TIME BAND PASS"
        if self.variant & {"one-segment", "one-segment-hidden"}:
            self._only_segment = 1
        self.slope_db_per_ghz = 0.5 if "power-slope" in self.variant else 0.0
        self.flatness = "flatness" in self.variant

    @property
    def output_dbm(self) -> float:
        """The highest power that the source gives in a sweep."""
        rise_db = max(self.slope_db_per_ghz, 0) * self.stimulus.f.max() / 1e9
        return float(self.stimulus.power_dbm + rise_db + self.flatness * _TEST_SET_LOSS_DB)

    def _source_actions(self) -> dict[str, Callable[[], object]]:
        actions: dict[str, Callable[[], object]] = {
            "SLOPOFF": partial(setattr, self, "slope_db_per_ghz", 0.0),
            "SLOP?": lambda: self._say(f"{self.slope_db_per_ghz != 0:d}"),
            "FLATON": partial(setattr, self, "flatness", True),
            "FLATOFF": partial(setattr, self, "flatness", False),
            "FLAT?": lambda: self._say(f"{self.flatness:d}"),
        }
        lacking = ["SLOP?", "FLAT?"] if "few-queries" in self.variant else []
        if "no-flatness" in self.variant:
            lacking += ["FLATON", "FLATOFF", "FLAT?"]
        return {name: action for name, action in actions.items() if name not in lacking}

    def _stimulus_actions(self) -> dict[str, Callable[[], object]]:
        return {
            **self._source_actions(),
            "STEP": partial(self._change, mode="step"),
            "RAMP": partial(self._change, mode="ramp"),
            "SINP": partial(self._change, mode="single point"),
            "AVEROFF": partial(self._change, averaging=False),
            "EDITLIST": partial(setattr, self, "_editing_list", True),
            "LISFREQ": self._use_list,
            "SWEM?": lambda: self._say(f'"{_MODE_WORDS[self.stimulus.mode]}"'),
            **({} if "no-aseg" in self.variant else {"ASEG": self._choose_segment}),
            **{name: partial(setattr, self, "domain", word) for name, word in _DOMAINS.items()},
            **{
                name: partial(self._edit_list, name)
                for name in ("CLEL", "SADD", "SDON", "DUPD", "EDITDONE")
            },
        }

    def _stimulus_values(self) -> dict[str, Handler]:
        names = "STAR STOP CENT SPAN CWFREQ POIN STPSIZE POWE ATTP1 ATTP2 AVERON SWET DWET"
        entries: dict[str, Handler] = {name: partial(self._enter, name) for name in names.split()}
        return entries | {
            "SSEG": lambda number: self._choose_segment(int(number or 1)),
            "SLOPON": lambda slope: setattr(self, "slope_db_per_ghz", slope or 0.0),
        }

    def _points_swept(self) -> Any:
        """A mask over the points that the analyzer reports."""
        stimulus = self.stimulus
        if stimulus.mode != "list" or self._only_segment is None:
            return True
        return np.isin(stimulus.f, self._chosen_segments()[0].f)

    def _active_value(self) -> float:
        stimulus = self.stimulus
        f = self.segments[-1].f if self._editing_segment else stimulus.f
        values: dict[str, float] = {
            "STAR": f[0],
            "STOP": f[-1],
            "CENT": (f[0] + f[-1]) / 2,
            "SPAN": f[-1] - f[0],
            "CWFREQ": stimulus.cw_hz,
            "POIN": len(f),
            "STPSIZE": (f[-1] - f[0]) / max(len(f) - 1, 1),
            "POWE": stimulus.power_dbm,
            "ATTP1": stimulus.attenuation_db[0],
            "ATTP2": stimulus.attenuation_db[1],
            "AVERON": stimulus.averaging_factor,
            **self._times_s,
            **({} if self.domain == "FREQUENCY" else self._window_s),
        }
        return values[self._active]

    def _enter(self, name: str, value: float | None) -> None:
        self._active = name
        if name == "AVERON":
            self._change(averaging=True)
        if value is None:
            return
        if self.domain != "FREQUENCY" and name in self._window_s:
            self._window_s[name] = value
            return
        if self._out_of_range(name, value):
            if "range-halts" in self.variant:
                raise BadCommand
            if "range-ignored" in self.variant:
                return
            if "range-caution" in self.variant:
                self._caution("VALUE LIMITED")
        if name == "AVERON":
            self._change(averaging_factor=2 ** int(np.log2(np.clip(value, 1, 4096))))
        elif name == "POWE":
            self._change(power_dbm=min(max(value, -_POWER_RANGE_DBM), _POWER_RANGE_DBM))
        elif name in ("ATTP1", "ATTP2"):
            both = list(self.stimulus.attenuation_db)
            both[int(name[-1]) - 1] = min(max(value, 0.0), 90.0) // 10 * 10
            self._change(attenuation_db=tuple(both))
        elif name in self._times_s:
            self._times_s[name] = max(value, 0.0)
        elif self._editing_segment:
            self.segments[-1] = self._edited(self.segments[-1], name, value)
        elif name == "CWFREQ" or (name == "CENT" and self.stimulus.mode == "single point"):
            self._change(cw_hz=self._within_range(value))
        elif name == "STPSIZE":
            raise BadCommand
        else:
            if name == "POIN":
                value = _POINTS[np.argmin(abs(np.array(_POINTS) - value))]
            self._change(span=self._edited(self.stimulus.span, name, value))

    def _out_of_range(self, name: str, value: float) -> bool:
        if name == "POWE":
            return abs(value) > _POWER_RANGE_DBM
        return name in ("STAR", "STOP", "CENT", "CWFREQ") and self._within_range(value) != value

    def _edited(self, span: Span, name: str, value: float) -> Span:
        f = self._within_range(value)
        centre, width = (span.start_hz + span.stop_hz) / 2, span.stop_hz - span.start_hz
        match name:
            case "STAR":
                return span.starting(f)
            case "STOP":
                return span.stopping(f)
            case "CWFREQ":
                return Span(f, f, 1)
            case "POIN":
                return replace(span, points=int(np.clip(value, 1, 801)))
            case "STPSIZE":
                steps = min(int(width / max(value, 1.0) + 1e-9), 800)
                return Span(span.start_hz, span.start_hz + steps * max(value, 1.0), steps + 1)
        centre, width = (f, width) if name == "CENT" else (centre, abs(value))
        low, high = (self._within_range(centre + side * width) for side in (-0.5, 0.5))
        return Span(low, high, span.points)

    def _edit_list(self, command: str) -> None:
        if not self._editing_list or (command == "SADD" and len(self.segments) == 30):
            raise BadCommand
        self._editing_segment = command == "SADD"
        if command == "SADD":
            self.segments.append(self._full_span())
        elif command == "CLEL":
            self.segments, self._drop_duplicates = [], False
        elif command == "DUPD":
            self._drop_duplicates = True
        elif command == "EDITDONE":
            self._editing_list = False
            if self.stimulus.mode == "list":
                self._use_list()

    def _choose_segment(self, number: int | None = None) -> None:
        self._only_segment = number
        if self.stimulus.mode == "list":
            self._use_list()

    def _chosen_segments(self) -> list[Span]:
        rising = sorted(self.segments, key=lambda segment: segment.start_hz)
        if self._only_segment is None:
            return rising
        return rising[self._only_segment - 1 : self._only_segment] or rising[-1:]

    def _use_list(self) -> None:
        if not self.segments or sum(segment.points for segment in self.segments) > 792:
            raise BadCommand
        reported = (
            self.segments if "one-segment-hidden" in self.variant else self._chosen_segments()
        )
        f = [x for segment in sorted(reported, key=lambda s: s.start_hz) for x in segment.f]
        if self._drop_duplicates:
            f = list(dict.fromkeys(f))
        self._change(mode="list", listed_hz=tuple(f * 2 if len(f) == 1 else f))

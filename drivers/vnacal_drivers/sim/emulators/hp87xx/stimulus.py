"""The stimulus and the source of an emulated 8753 or 8720. A bad value is silently coerced."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from vnacal_drivers.sim.emulators.hp.emulator import HPEmulator
from vnacal_drivers.sim.emulators.hp.syntax import BadCommand
from vnacal_drivers.sim.emulators.hp87xx.variants import SWITCHES
from vnacal_drivers.sim.emulators.stimulus import Span, Stimulus

Action = Callable[[], object]
Value = tuple[Callable[[], float], Callable[[float], object]]  # how it is read, and set

_BANDWIDTHS_HZ = (10, 30, 100, 300, 1000, 3000)
_SWEEP_TYPES = {"LOGFREQ": "log-sweep", "POWS": "power-sweep", "CWTIME": "cw-time"}


class StimulusPanel(HPEmulator):
    """The power is that at the port. `power_range` counts the steps of the source's attenuator."""

    point_counts: ClassVar[tuple[int, ...]]
    preset_power_dbm: ClassVar[float]
    first_range_dbm: ClassVar[tuple[float, float]]
    range_step_db: ClassVar[float]
    last_range: ClassVar[int]

    def _preset_stimulus(self) -> None:
        self.switches = {name: preset for name, (preset, _) in SWITCHES.items()}
        self.source_on, self.auto_range, self.power_range = True, True, 0
        self.if_bandwidth_hz, self.impedance_ohm = 3000.0, 50.0
        self.segments: list[Span] = []
        self._other_type: str | None = None  # a sweep type that is neither linear nor a list
        self._editing_list = self._editing_segment = self._one_segment = self._ramping = False
        self._least_sweep_s = 0.0
        self.stimulus = Stimulus(self._full_span(), self.preset_power_dbm)

    def _leave_as_the_operator_did(self) -> None:
        for name, (preset, variant) in SWITCHES.items():
            self.switches[name] = preset != (variant in self.variant)
        for name, variant in _SWEEP_TYPES.items():
            if variant in self.variant:
                self._choose_type(name)
        self.source_on = "source-off" not in self.variant
        self._one_segment = "one-segment" in self.variant
        self.impedance_ohm = 75.0 if "75-ohm" in self.variant else 50.0
        if "manual-range" in self.variant:
            self.auto_range, self.power_range = False, 1

    def _stimulus_actions(self) -> dict[str, Action]:
        edits = ("CLEL", "SADD", "SDEL", "SDON", "EDITDONE")
        return {
            **{name: partial(self._choose_type, name) for name in ("LINFREQ", *_SWEEP_TYPES)},
            **{name: partial(self._edit_list, name) for name in edits},
            **{f"POWR{n:02}": partial(self._choose_range, n) for n in range(self.last_range + 1)},
            "EDITLIST": partial(setattr, self, "_editing_list", True),
            "LISFREQ": self._use_list,
            "ASEG": self._use_all_segments,
            "LISTTYPELSTP": lambda: None,
            "PWRRPMAN": partial(setattr, self, "auto_range", False),
            "PWRRPAUTO": partial(setattr, self, "auto_range", True),
        }

    def _stimulus_states(self) -> dict[str, Callable[[], bool]]:
        types = ("LINFREQ", "LISFREQ", *_SWEEP_TYPES)
        return {
            **{name: partial(self._has_type, name) for name in types},
            **{name: partial(self._is_on, name) for name in SWITCHES},
            "AVERO": lambda: self.stimulus.averaging,
            "STEPSWP": lambda: self.stimulus.mode != "ramp",
            "SOUP": lambda: self.source_on,
            "POWT": lambda: not self.source_on,
            "PWRR": lambda: self.auto_range,
        }

    def _stimulus_switches(self) -> dict[str, Callable[[bool], object]]:
        return {
            **{name: partial(self._turn, name) for name in SWITCHES},
            # scikit-rf sends the shorter AVERON and AVEROFF.
            **dict.fromkeys(("AVERO", "AVER"), lambda on: self._change(averaging=on)),
            "STEPSWP": self._step,
            "SOUP": self._switch_source,
        }

    def _stimulus_values(self) -> dict[str, Value]:
        return {
            **{
                name: (partial(self._grid_value, name), partial(self._set_grid, name))
                for name in ("STAR", "STOP", "POIN", "CWFREQ")
            },
            **{
                f"ATTP{n + 1}": (partial(self._attenuation, n), partial(self._attenuate, n))
                for n in (0, 1)
            },
            "POWE": (lambda: self.stimulus.power_dbm, self._set_power),
            "IFBW": (lambda: self.if_bandwidth_hz, self._set_bandwidth),
            "SWET": (self._sweep_s, partial(setattr, self, "_least_sweep_s")),
            "SETZ": (lambda: self.impedance_ohm, partial(setattr, self, "impedance_ohm")),
            "AVERFACT": (
                lambda: self.stimulus.averaging_factor,
                lambda n: self._change(averaging_factor=int(min(max(n, 1), 999))),
            ),
        }

    def _is_on(self, name: str) -> bool:
        return self.switches[name]

    def _turn(self, name: str, on: bool) -> None:
        self.switches[name] = on

    def _coerced(self, asked: float, allowed: float) -> float | None:
        """None if the value is to be ignored."""
        if asked != allowed and "range-caution" in self.variant:
            self._caution("VALUE LIMITED")
        return None if asked != allowed and "range-ignored" in self.variant else allowed

    def _sweep_s(self) -> float:
        """Made up: no figure for a step is published."""
        point_s = 1 / self.if_bandwidth_hz + (0.0002 if self.stimulus.mode == "ramp" else 0.004)
        return max(len(self.stimulus.f) * point_s, self._least_sweep_s)

    def _set_bandwidth(self, hz: float) -> None:
        self.if_bandwidth_hz = min(_BANDWIDTHS_HZ, key=lambda each: abs(each - hz))

    def _attenuation(self, index: int) -> float:
        return self.stimulus.attenuation_db[index]

    def _attenuate(self, index: int, db: float) -> None:
        both = list(self.stimulus.attenuation_db)
        both[index] = min(max(db, 0.0), 70.0) // 10 * 10
        self._change(attenuation_db=tuple(both))

    def _range_dbm(self, number: int) -> tuple[float, float]:
        shift_db = (5 if "ranges-higher" in self.variant else 0) - number * self.range_step_db
        if number and "ranges-apart" in self.variant:
            shift_db -= 20
        return self.first_range_dbm[0] + shift_db, self.first_range_dbm[1] + shift_db

    def _set_power(self, dbm: float) -> None:
        if self.auto_range:
            reaching = (n for n in range(self.last_range) if self._range_dbm(n)[0] <= dbm)
            self.power_range = next(reaching, self.last_range)
        low, high = self._range_dbm(self.power_range)
        if (allowed := self._coerced(dbm, min(max(dbm, low), high))) is not None:
            self._change(power_dbm=allowed)

    def _choose_range(self, number: int) -> None:
        if self.auto_range:
            return
        dbm = self.stimulus.power_dbm
        if "power-follows-range" in self.variant:
            dbm += (self.power_range - number) * self.range_step_db
        self.power_range = number
        low, high = self._range_dbm(number)
        self._change(power_dbm=min(max(dbm, low), high))

    def _switch_source(self, on: bool) -> None:
        self.source_on = on or "source-stays-on" in self.variant
        self._change()

    def _has_type(self, name: str) -> bool:
        usual = "LISFREQ" if self.stimulus.mode == "list" else "LINFREQ"
        return name == (self._other_type or usual)

    def _choose_type(self, name: str) -> None:
        self._other_type = None if name == "LINFREQ" else name
        span = self.stimulus.span
        if name == "LOGFREQ":
            f = np.geomspace(span.start_hz, span.stop_hz, span.points).round()
            self._change(mode="list", listed_hz=tuple(f))
        elif name == "LINFREQ":
            self._change(mode="ramp" if self._ramping else "step")
        else:
            self._change(mode="single point")

    def _step(self, on: bool) -> None:
        self._ramping = not on
        if self._has_type("LINFREQ"):
            self._choose_type("LINFREQ")

    def _grid_value(self, name: str) -> float:
        f = self.segments[-1].f if self._editing_segment else self.stimulus.f
        ends = (f[0], f[-1])
        if self.switches["TIMDTRAN"] or self._other_type == "CWTIME":
            ends = (1e-9, 4e-9)
        elif self._other_type == "POWS":
            ends = self.first_range_dbm
        values = {"STAR": ends[0], "STOP": ends[1], "POIN": len(f), "CWFREQ": self.stimulus.cw_hz}
        return float(values[name])

    def _set_grid(self, name: str, value: float) -> None:
        span = self.segments[-1] if self._editing_segment else self.stimulus.span
        if name == "POIN":
            nearest = min(self.point_counts, key=lambda count: abs(count - value))
            any_count = int(min(max(value, 1), 1632))
            span = replace(span, points=any_count if self._editing_segment else nearest)
        elif self.switches["TIMDTRAN"]:
            return
        elif (f := self._coerced(value, self._within_range(value))) is not None:
            f = round(f, -5) if "coarse-source" in self.variant else f
            if name == "CWFREQ" and not self._editing_segment:
                self._change(cw_hz=f)
                return
            span = {"STAR": span.starting(f), "STOP": span.stopping(f)}.get(name, Span(f, f, 1))
        if self._editing_segment:
            self.segments[-1] = span
        else:
            self._change(span=span)

    def _edit_list(self, command: str) -> None:
        if not self._editing_list:
            raise BadCommand
        self._editing_segment = command == "SADD" and len(self.segments) < 30
        if self._editing_segment:
            self.segments.append(self.segments[-1] if self.segments else self._full_span())
        elif command == "SADD":
            self._caution("TOO MANY SEGMENTS OR POINTS")
        elif command in ("CLEL", "SDEL"):
            self.segments = self.segments[:-1] if command == "SDEL" else []
        elif command == "EDITDONE":
            self._editing_list = False
            if self._has_type("LISFREQ"):
                self._use_list()

    def _use_all_segments(self) -> None:
        self._one_segment = False
        if self._has_type("LISFREQ"):
            self._use_list()

    def _use_list(self) -> None:
        rising = sorted(self.segments, key=lambda segment: segment.start_hz)
        f = [x for segment in rising[: 1 if self._one_segment else None] for x in segment.f]
        if not 0 < len(f) <= 1632:
            self._caution("TOO MANY SEGMENTS OR POINTS" if f else "LIST TABLE EMPTY")
            self._choose_type("LINFREQ")
            return
        self._other_type = None
        self._change(mode="list", listed_hz=tuple(f))

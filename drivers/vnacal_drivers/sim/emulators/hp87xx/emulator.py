"""An emulated HP 8753ES or 8720ES: its parser, status, traces and correction.

Unlike an 8510, it skips a bad command and carries on. The numbers of its messages are made up.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from vnacal_drivers.arrays import Complex
from vnacal_drivers.sim.emulators import correction
from vnacal_drivers.sim.emulators.hp import formats
from vnacal_drivers.sim.emulators.hp.emulator import CalSet
from vnacal_drivers.sim.emulators.hp.syntax import BadCommand, function_and_value, next_command
from vnacal_drivers.sim.emulators.hp87xx.stimulus import Action, StimulusPanel
from vnacal_drivers.sim.emulators.hp87xx.variants import LATER, OPTIONAL, VARIANTS
from vnacal_drivers.sim.emulators.stimulus import Stimulus
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions

_ERROR_QUEUED, _EVENT = 8, 32  # in the status byte
_COMPLETE, _SYNTAX_ERROR = 1, 32  # in the event status register
_PARAMETERS = ("S11", "S21", "S12", "S22")
_CAL_KINDS = {"CALIFUL2": "2-PORT", "CALIS111": "S11", "CALIS221": "S22"}
_FORMATS: dict[str, Callable[[Complex], object]] = {
    "LOGM": lambda s: 20 * np.log10(abs(s) + 1e-30),
    "PHAS": lambda s: np.angle(s, deg=True),
    "LINM": abs,
    "REAL": np.real,
    "IMAG": np.imag,
    "SMIC": np.asarray,
    "POLA": np.asarray,
}
_SWITCH = re.compile(r"([A-Z][A-Z0-9]*?) ?(ON|OFF|1|0)")


class HP87xxEmulator(StimulusPanel):
    bytes_per_s = 50_000  # a guess
    variants = VARIANTS
    model: ClassVar[str]
    early_model: ClassVar[str]
    lacks: ClassVar[tuple[str, ...]]
    _cal: CalSet | None

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        super().__init__(options, pace=pace)
        self.cal_sets: dict[int, CalSet | None] = {}  # the registers
        self._errors: list[str] = []
        self._events = self._enabled = 0
        self._completing = False
        self._on_completion: Action | None = None
        self._model = self.early_model if "early-model" in self.variant else self.model
        self._unknown = self.lacks
        if "few-queries" in self.variant:
            self._unknown += OPTIONAL
        if "early-model" in self.variant:
            self._unknown += LATER
        if self.variant & {"no-ranges", "unknown-query-zero"}:
            self._unknown += ("PWRR", "POWR")
        self._preset()
        self._leave_as_the_operator_did()
        if "correction-on" in self.variant:
            self._cal = CalSet("2-PORT", self.stimulus, [np.full(201, 0.3 + 0.1j)] * 12)
            self.corrected = True
        self._swept_hz = self.stimulus.f
        self._actions = self._stimulus_actions() | self._own_actions()
        self._switches = self._stimulus_switches() | {"CORR": self._switch_correction}
        self._states: dict[str, Callable[[], bool]] = self._stimulus_states() | {
            **{name: partial(self._shows, name) for name in (*_PARAMETERS, *_FORMATS)},
            "CORR": lambda: self.corrected,
            **dict.fromkeys(("HOLD", "TRIG"), lambda: not self.continual),
        }
        self._values = self._stimulus_values() | {
            "NUMG": (lambda: 0, lambda n: self._sweep(int(min(max(n, 1), 999)))),
            "ESE": (lambda: self._enabled, lambda n: setattr(self, "_enabled", int(n))),
        }
        self._value_names = tuple(self._values)

    def _preset(self) -> None:
        self._preset_stimulus()
        self.selected, self._format, self._form, self._active = "S11", "LOGM", 4, "STAR"
        self.continual, self.corrected = True, False
        self._cal = None
        self._new_cal = None
        self._raw = {}
        self._average: dict[str, Complex] = {}

    def _own_actions(self) -> dict[str, Action]:
        registers = {f"{n}": n for n in range(1, 6)} | {f"REG{n:02}": n for n in range(1, 32)}
        return {
            **{name: partial(self._select, name) for name in _PARAMETERS},
            **{name: partial(setattr, self, "_format", name) for name in _FORMATS},
            **{f"FORM{n}": partial(setattr, self, "_form", n) for n in range(1, 6)},
            **{f"OUTPRAW{n + 1}": partial(self._output_raw, n) for n in range(4)},
            **{name: partial(self._begin_cal, kind) for name, kind in _CAL_KINDS.items()},
            **{f"INPUCALC{n:02}": partial(self._await_array, n) for n in range(1, 13)},
            **{f"OUTPCALC{n:02}": partial(self._output_term, n) for n in range(1, 13)},
            **{f"SAVE{name}": partial(self._save, n) for name, n in registers.items()},
            **{f"CLEA{name}": partial(self.cal_sets.pop, n, None) for name, n in registers.items()},
            **dict.fromkeys(("OUTPIDEN", "IDN?", "*IDN?"), self._identify),
            "PRES": self._preset,
            "SING": partial(self._sweep, 1),
            "HOLD": self._hold,
            "CONT": partial(setattr, self, "continual", True),
            "AVERREST": lambda: self._average.clear(),
            "CLES": self._clear_status,
            "SAVC": self._finish_cal,
            "OUTPACTI": lambda: self._say_number(self._values[self._active][0]()),
            "OUTPERRO": self._output_error,
            "OUTPDATA": lambda: self._send(self._data()),
            "OUTPFORM": self._output_formatted,
            "OUTPLIML": self._output_limits,
        }

    def _execute(self, message: bytes) -> None:
        while message:
            if self._awaited_array is not None:
                message = self._take_array(message)
                continue
            command, message = next_command(message)
            try:
                if command:
                    self._run(command)
            except BadCommand:
                self._events |= _SYNTAX_ERROR
                self._caution("SYNTAX ERROR")
                if "syntax-drops-message" in self.variant:
                    return

    def _run(self, command: str) -> None:
        """OPC and OPC? come before the command whose end they are to report."""
        report, self._on_completion = self._on_completion, None
        asked = command.removesuffix("?") if command.endswith("?") else None
        if command.startswith(self._unknown):
            if not (asked and "unknown-query-zero" in self.variant):
                raise BadCommand
            self._say("0")
        elif command == "OPC":
            self._on_completion = partial(setattr, self, "_completing", True)
        elif command == "OPC?":
            self._on_completion = partial(self._say, "1")
        elif command in self._actions:
            self._actions[command]()
        elif asked in self._states:
            self._say(f"{self._states[asked]():d}")
        elif asked in self._values:
            self._say_number(self._values[asked][0]())
        elif (switch := _SWITCH.fullmatch(command)) and switch[1] in self._switches:
            self._switches[switch[1]](switch[2] in ("ON", "1"))
        else:
            self._active, value = function_and_value(command, self._value_names)
            if value is not None:
                self._values[self._active][1](value)
        if report:
            report()

    def _say_number(self, value: float) -> None:
        self._say(f"{value:24.15E}")

    def _send(self, values: Complex) -> None:
        self._reply(formats.encode(self._form, values))

    def _identify(self) -> None:
        model = f"{self._model[:4]}ET" if "reflection-transmission" in self.variant else self._model
        self._say(f"HEWLETT PACKARD,{model},0,7.74 ({self.mark})")

    def _caution(self, text: str) -> None:
        self._errors = [*self._errors, text][:20]

    def _complain(self, fault: Fault) -> None:
        if fault is Fault.LOST_LOCK:
            self._caution("PHASE LOCK LOST")
            return
        self._caution("OVERLOAD ON INPUT B, POWER REDUCED")
        if "overload-trips" in self.variant:
            self.source_on = False

    def _output_error(self) -> None:
        text = self._errors.pop(0) if self._errors else ""
        self._say(f'{len(text):24.15E},"{text or "NO ERRORS"}"')

    def _status_byte(self) -> int:
        if self._wait() and self._completing:
            self._completing = False
            self._events |= _COMPLETE
        status = _ERROR_QUEUED if self._errors else 0
        return status | _EVENT if self._events & self._enabled else status

    def _clear_status(self) -> None:
        self._events &= _SYNTAX_ERROR  # which only a device clear ends
        self._enabled, self._completing = 0, False

    def _device_clear(self) -> None:
        self._events &= ~_SYNTAX_ERROR
        self._awaited_array = self._on_completion = None

    def _set_stimulus(self, stimulus: Stimulus) -> None:
        if not stimulus.same_points(self.stimulus):
            self._raw, self._average = {}, {}
            if self.corrected:
                self.corrected = False
                self._caution("CORRECTION TURNED OFF")
        if self.source_on:
            self.stimulus = stimulus
        else:
            self._stimulus = stimulus  # no level to record

    def _shows(self, name: str) -> bool:
        return name in (self.selected, self._format)

    def _select(self, name: str) -> None:
        if name.endswith("2") and self.variant & {"refuses-reverse", "reflection-transmission"}:
            self._caution("FUNCTION NOT AVAILABLE")
        elif name != self.selected:
            self.selected, self._average = name, {}

    def _swept(self) -> tuple[str, ...]:
        """The parameters that a sweep measures, in the order of the raw arrays."""
        two_port = self.corrected and self._cal and self._cal.kind == "2-PORT"
        return _PARAMETERS if two_port or self.switches["TAKE4"] else (self.selected,)

    def _sweep(self, groups: int) -> None:
        if "external-trigger" in self.variant:
            self._take(3600)
        if "groups-keep-average" not in self.variant:
            self._average = {}
        self._measure(groups)
        seconds = groups * (self._sweep_s() + 0.1) * min(len(self._swept()), 2)
        self._take(seconds * (3 if "slow-sweeps" in self.variant else 1))
        self.continual = False

    def _refresh(self) -> None:
        if self.continual:
            self._average = {}
            self._measure(self.stimulus.averages)

    def _measure(self, groups: int) -> None:
        """Averaging is from sweep to sweep, so it takes as many groups as its factor."""
        stimulus = self.stimulus
        noise_gain = 10 ** ((self.preset_power_dbm - stimulus.power_dbm) / 20)
        noise_gain *= np.sqrt(self.if_bandwidth_hz / 3000 / min(stimulus.averages, groups))
        readings = self._read_receivers(noise_gain)
        if "informing-caution" in self.variant:
            self._caution("ADDRESSED TO TALK WITH NOTHING TO SAY")
        once = "unknown-caution-once" in self.variant and self.sweeps == 3
        if spoilt := once or "unknown-caution" in self.variant:
            self._caution("SOURCE NOT READY")
        if "unleveled" in self.variant:
            self._caution("POWER UNLEVELED")
        kept = (1 - 1 / stimulus.averages) ** groups
        self._raw, self._swept_hz = {}, stimulus.f
        for name, trace in self._ratios(readings).items():
            if spoilt or not self.source_on:
                trace = self._spoilt(trace, Fault.LOST_LOCK)
            self._raw[name] = trace + kept * (self._average.get(name, trace) - trace)
        self._average = dict(self._raw)

    def _ratios(self, readings: dict[int, dict[str, Complex]]) -> dict[str, Complex]:
        """Each power range has a tracking of its own, and a 75 ohm port a step before the cable."""
        ratios = {
            f"S{to}{on}": readings[on][f"b{to}"] / readings[on][f"a{on}"]
            for on in (1, 2)
            for to in (1, 2)
        }
        if "75-ohm" in self.variant:
            for reflected, passed in (("S11", "S21"), ("S22", "S12")):
                echoes = 1 - 0.2 * ratios[reflected]
                ratios[reflected] = (ratios[reflected] - 0.2) / echoes
                ratios[passed] = 0.96 * ratios[passed] / echoes
        has_attenuator = self._model != "8753C"
        tracking = (0.99 + 0.03j) ** (self.power_range if has_attenuator else 0)
        return {name: tracking * ratios[name] for name in self._swept()}

    def _output_raw(self, index: int) -> None:
        self._refresh()
        swept = self._swept()
        if index >= len(swept):
            self._caution("REQUESTED DATA NOT CURRENTLY AVAILABLE")
        else:
            self._send(self._trace(swept[index]))

    def _data(self) -> Complex:
        self._refresh()
        cal, name = self._cal if self.corrected else None, self.selected
        trace = self._trace(name)
        if cal and cal.kind == "2-PORT" and len(self._raw) == 4:
            trace = self._two_port_corrected(cal, name)
        elif cal and cal.kind == name:
            trace = correction.one_port(trace, cal.terms)
        return self._delayed(trace)

    def _output_formatted(self) -> None:
        trace = self._data()
        if self.switches["CONV1DS"]:
            trace = np.divide(1, trace, out=np.zeros_like(trace), where=trace != 0)
        if self.switches["TIMDTRAN"]:
            trace = np.fft.ifft(trace)
        shown = np.asarray(_FORMATS[self._format](trace), dtype=complex)
        self._send(np.convolve(shown, [1 / 3] * 3, "same") if self.switches["SMOOO"] else shown)

    def _output_limits(self) -> None:
        """Each point's frequency, that it was not tested, and its two limits."""
        f = self._swept_hz if "limits-after-sweep" in self.variant else self.stimulus.f
        rest = "".join(f",{x:24.15E}" for x in (-1, 0, 0))
        between = "," if "limits-on-one-line" in self.variant else "\n"
        self._say(between.join(f"{x:24.15E}{rest}" for x in f.tolist()))

    def _switch_correction(self, on: bool) -> None:
        self.corrected = bool(on and self._cal and self._cal.stimulus.same_points(self.stimulus))
        if on and not self.corrected:
            self._caution("CALIBRATION REQUIRED")

    def _begin_cal(self, kind: str) -> None:
        self._new_cal = (kind, {})

    def _finish_cal(self) -> None:
        if (cal := self._finished_cal()) is None:
            self._caution("ADDITIONAL STANDARDS NEEDED")
            return
        self._cal, self.corrected = cal, True
        self._take(2.0)

    def _save(self, number: int) -> None:
        if "full-memory" in self.variant:
            self._caution("INSUFFICIENT MEMORY")
        else:
            self.cal_sets[number] = self._cal

    def _output_term(self, number: int) -> None:
        if self._cal is None or number > len(self._cal.terms):
            self._caution("REQUESTED DATA NOT CURRENTLY AVAILABLE")
        else:
            self._send(self._cal.terms[number - 1])


class HP8753Emulator(HP87xxEmulator):
    model, early_model = "8753ES", "8753C"
    lacks = ("STEPSWP",)
    point_counts = (3, 11, 26, 51, 101, 201, 401, 801, 1601)
    preset_power_dbm, first_range_dbm, range_step_db, last_range = 0.0, (-15.0, 10.0), 10.0, 7


class HP8720Emulator(HP87xxEmulator):
    model, early_model = "8720ES", "8720B"
    lacks = ("ATTP",)
    point_counts = (3, 11, 21, 51, 101, 201, 401, 801, 1601)
    preset_power_dbm, first_range_dbm, range_step_db, last_range = 0.0, (-15.0, 5.0), 5.0, 11

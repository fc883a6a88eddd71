"""An emulated HP 8510C: its parser, status, parameters and cal sets.

It follows the Operating and Programming Manual, 08510-90281, traps included. The size of the
cal-set memory is not published there and is made up.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vnacal_drivers import hp8510_timing as timing
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.sim.emulators import correction
from vnacal_drivers.sim.emulators.hp import formats
from vnacal_drivers.sim.emulators.hp.emulator import CalSet
from vnacal_drivers.sim.emulators.hp.syntax import BadCommand, function_and_value, next_command
from vnacal_drivers.sim.emulators.hp8510.stimulus import PRESET_POWER_DBM, StimulusMenu
from vnacal_drivers.sim.emulators.hp8510.variants import VARIANTS, error_reply
from vnacal_drivers.sim.emulators.stimulus import Stimulus
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions

_CAUTION, _SWEEP_DONE, _SYNTAX_ERROR = 1, 16, 32
_CAL_MEMORY_POINTS = 4 * 12 * 801
_CAL_KINDS = {"CALIFUL2": "2-PORT", "CALIS111": "S11 1-PORT", "CALIS221": "S22 1-PORT"}
_SERVICE_MASK = re.compile(r"SRQM\s*\d+\s*,\s*\d+")


@dataclass(frozen=True)
class Parameter:
    drive: int
    lock: int
    numerator: str
    denominator: str | None
    reciprocal: bool = False


PARAMETERS = {
    "S11": Parameter(1, 1, "b1", "a1"),
    "S21": Parameter(1, 1, "b2", "a1"),
    "S12": Parameter(2, 2, "b1", "a2"),
    "S22": Parameter(2, 2, "b2", "a2"),
} | {f"USER{n}": Parameter(1, 1, wave, None) for n, wave in enumerate(("a1", "b2", "a2", "b1"), 1)}

# There is no DENOB2: b2 cannot be a denominator.
FIELDS: dict[str, dict[str, Any]] = {
    **{f"DRIVPORT{port}": {"drive": port} for port in (1, 2)},
    **{f"LOCKA{port}": {"lock": port} for port in (1, 2)},
    **{f"NUME{wave.upper()}": {"numerator": wave} for wave in ("a1", "a2", "b1", "b2")},
    **{f"DENO{wave.upper()}": {"denominator": wave} for wave in ("a1", "a2", "b1")},
    "DENONOR": {"denominator": None},
    "CONVS": {"reciprocal": False},
    "CONV1S": {"reciprocal": True},
}


class HP8510Emulator(StimulusMenu):
    bytes_per_s = timing.BUS_BYTES_PER_S
    variants = VARIANTS

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        super().__init__(options, pace=pace)
        self.cal_sets: dict[int, CalSet] = {}
        self._status, self._extended_status = 0, 4
        self._errors: list[str] = []
        self._sweep_running = self._faulty_sweep = self.halted = False
        self._preset()
        self._leave_as_the_operator_did()
        self._plain, self._valued = self._plain_commands(), self._stimulus_values()
        self._valued["NUMG"] = lambda n: self._sweep(max(int(n or 1), 1))
        self._valued_names = tuple(self._valued)

    def _preset(self) -> None:
        self._preset_stimulus()
        self.definitions = dict(PARAMETERS)
        self.selected, self._parameter = "S11", PARAMETERS["S11"]
        self.continual, self.four_parameters = True, False
        self.quadrants = list(PARAMETERS)[:4]
        self.active_cal_set = 0
        self._form = 4
        self._last_s11: Complex | None = None
        self._shown_in_sweep = ""
        self._raw = {}
        self._new_cal = None
        self._on_cal_set: Callable[[int], object] | None = None  # what the next CALSn does

    def _plain_commands(self) -> dict[str, Callable[[], object]]:
        def setting(name: str, value: object) -> Callable[[], None]:
            return partial(setattr, self, name, value)

        return {
            **self._stimulus_actions(),
            **{name: partial(self._select, name) for name in PARAMETERS},
            **{name: partial(self._redefine, fields) for name, fields in FIELDS.items()},
            **{f"FORM{n}": setting("_form", n) for n in range(1, 6)},
            **{f"OUTPRAW{n}": partial(self._output_raw, n) for n in range(1, 5)},
            **{name: partial(self._begin_cal, kind) for name, kind in _CAL_KINDS.items()},
            **{f"INPUCALC{n:02}": partial(self._await_array, n) for n in range(1, 13)},
            **{f"OUTPCALC{n:02}": partial(self._output_term, n) for n in range(1, 13)},
            **{f"CALS{n}": partial(self._choose_cal_set, n) for n in range(1, 9)},
            **dict.fromkeys(("FACTPRES", "PRES", "USERPRES"), self._preset_slowly),
            **dict.fromkeys(("WAIT", "ENTO", "CAL1", "CAL2"), lambda: None),
            **dict.fromkeys(("FOUPSPLI", "FOUPOVER"), self._show_four),
            "SINC": setting("four_parameters", False),
            "REDD": lambda: self.definitions.update({self.selected: self._parameter}),
            "SING": partial(self._sweep, 1),
            "HOLD": self._hold,
            "CONT": setting("continual", True),
            "CLES": self._clear_status,
            "CORROFF": setting("active_cal_set", 0),
            "CORRON": setting("_on_cal_set", self._recall),
            "DELC": setting("_on_cal_set", self._delete),
            "SAVC": self._finish_cal,
            "OUTPIDEN": lambda: self._say(f"HP8510C.07.14: Aug 26  1998 ({self.mark})"),
            "OUTPACTI": lambda: self._say(f"{self._active_value():22.14E}"),
            "OUTPERRO": self._output_error,
            "OUTPSTAT": self._output_status,
            "OUTPDATA": self._output_data,
            "OUTPFREL": lambda: self._send(self.stimulus.f),
            "AVER?": lambda: self._say(f"{self.stimulus.averaging:d}"),
            "NUMS?": lambda: self._say(f"{len(self.segments)}"),
            "GROU?": lambda: self._say('"CONTINUAL"' if self.continual else '"HOLD"'),
            "DOMA?": lambda: self._say(f'"{self.domain}"'),
            "CALS?": lambda: self._say(f"{self.active_cal_set}"),
            "CALI?": lambda: self._say(f'"{self._cal.kind if self._cal else "UNDEFINED"}"'),
        }

    def _execute(self, message: bytes) -> None:
        try:
            while message and not self.halted:
                if self._awaited_array is not None:
                    message = self._take_array(message)
                    continue
                command, message = next_command(message)
                if command:
                    self._output = b""
                    self._run(command)
        except BadCommand:
            self.halted = True
            self._status |= _SYNTAX_ERROR
            self._caution("SYNTAX ERROR")

    def _run(self, command: str) -> None:
        if command in self._plain:
            self._plain[command]()
            return
        if not _SERVICE_MASK.fullmatch(command):
            name, value = function_and_value(command, self._valued_names)
            self._valued[name](value)

    def _send(self, values: Complex | Real) -> None:
        if self._form == 4:
            self._take(len(values) * 0.007)  # formatting text is slow
        self._reply(formats.encode(self._form, values))

    def _caution(self, text: str) -> None:
        self._errors = [*self._errors[:9], text] if "error-queue" in self.variant else [text]
        self._status |= _CAUTION

    def _complain(self, fault: Fault) -> None:
        self._caution("IF OVERLOAD" if fault is Fault.IF_OVERLOAD else "PHASE LOCK LOST")
        self._faulty_sweep = True

    def _output_error(self) -> None:
        self._say(error_reply(self._errors.pop(0) if self._errors else "NO ERRORS", self.variant))

    def _status_byte(self) -> int:
        if self._wait() and self._sweep_running:
            self._sweep_running = False
            self._status |= _SWEEP_DONE
        return self._status | (128 if self._extended_status else 0)

    def _output_status(self) -> None:
        done = _SWEEP_DONE if self._sweep_running else 0
        self._say(f"{self._status | done},{self._extended_status}")
        self._clear_status()

    def _clear_status(self) -> None:
        self._status = self._extended_status = 0
        self._sweep_running = False

    def _device_clear(self) -> None:
        # A running sweep goes on and reports its end; a served one counts as running until polled.
        if self._pace is None and self._wait():
            self._sweep_running = False
        self._status = self._extended_status = 0
        self.halted, self._awaited_array = False, None

    def _preset_slowly(self) -> None:
        self._preset()
        self._take(timing.PRESET_S)

    def _set_stimulus(self, stimulus: Stimulus) -> None:
        if not stimulus.same_points(self.stimulus):
            self._raw, self._last_s11 = {}, None
            if self._cal:
                self.active_cal_set = 0
                self._caution("CORRECTION RESET")
        elif self._cal and stimulus.power_dbm != self.stimulus.power_dbm:
            self._caution("CORRECTION MAY BE INVALID")
        self.stimulus = stimulus

    def _select(self, name: str) -> None:
        self.selected, self._parameter = name, self.definitions[name]
        # A quadrant keeps the S-parameter or the user parameter last chosen for it (4-5).
        self.quadrants[list(PARAMETERS).index(name) % 4] = name
        if "caution-on-selecting" in self.variant:
            self._caution("DISPLAY CHANGED")

    def _show_four(self) -> None:
        self.four_parameters = True
        self._caution("DISPLAY CHANGED")  # 1-6

    def _redefine(self, fields: dict[str, Any]) -> None:
        self._parameter = replace(self._parameter, **fields)
        if "reciprocal" not in fields:
            self._raw.pop(self.selected, None)

    def _swept(self) -> list[str]:
        """The parameters that a sweep measures, in the order of the raw arrays."""
        if self.four_parameters:
            return self.quadrants
        corrected = self._cal and self._cal.kind == "2-PORT" and self.selected[0] == "S"
        return list(PARAMETERS)[:4] if corrected else [self.selected]

    def _sweep(self, groups: int) -> None:
        if "external-trigger" in self.variant:
            return
        stimulus, count = self.stimulus, len(self._swept())
        if stimulus.mode == "ramp":
            self._measure(min(stimulus.averages, groups))
            seconds = count * timing.ramp_s(groups)
        else:
            self._measure(stimulus.averages)
            seconds = groups * timing.step_s(len(stimulus.f), stimulus.averages)
            seconds *= timing.FOUR_PARAMETER_FACTOR if count > 1 else 1
        if "slow-sweeps" in self.variant:
            seconds *= 3
        self._take(seconds / 6 if "quick-step" in self.variant else seconds)
        self.continual = False
        self._sweep_running = not (self._faulty_sweep and "fault-stalls" in self.variant)

    def _refresh(self) -> None:
        if self.continual:
            self._measure(self.stimulus.averages)

    def _measure(self, averages: int) -> None:
        self._faulty_sweep, self._shown_in_sweep = False, self.selected
        if "informing-caution" in self.variant:
            self._caution("CORRECTION MAY BE INVALID")
        if "unleveled" in self.variant:
            self._caution("SOURCE 1 RF UNLEVELED")
        # The bench's waves are relative to the drive, so a weaker drive shows there as noise.
        shown = self._parameter
        noisiest = min(self._drive(1), self._drive(2))
        drive = noisiest if shown.denominator else self._drive(shown.drive)
        already = 10 ** (max(self.stimulus.attenuation_db) / 20)
        readings = self._read_receivers(1 / (drive * already * np.sqrt(averages)))
        self._raw = {}
        if self._faulty_sweep and "fault-gives-zeros" in self.variant:
            return
        for name in self._swept():
            parameter = shown if name == self.selected else self.definitions[name]
            self._raw[name] = self._ratio(parameter, readings[parameter.drive])
        self._last_s11 = self._raw.get("S11", self._last_s11)

    def _drive(self, port: int) -> float:
        """The wave that leaves a port, as a fraction of that after a preset."""
        level_dbm = self.stimulus.power_dbm
        if "no-attenuators" not in self.variant:
            level_dbm -= self.stimulus.attenuation_db[port - 1]
        return float(10 ** ((level_dbm - PRESET_POWER_DBM) / 20))

    def _ratio(self, parameter: Parameter, waves: dict[str, Complex]) -> Complex:
        if "one-reference" in self.variant:
            waves = waves | dict.fromkeys(("a1", "a2"), waves[f"a{parameter.drive}"])
        trace = waves[parameter.numerator]
        if parameter.lock != parameter.drive:
            self._caution("NO IF FOUND")
            trace = self._spoilt(trace, Fault.LOST_LOCK)
        once = "unknown-caution-once" in self.variant and self.sweeps == 3
        if once or "unknown-caution" in self.variant:
            self._caution("SOURCE NOT READY")
            trace = self._spoilt(trace, Fault.LOST_LOCK)
        if not parameter.denominator:
            trace = trace * self._drive(parameter.drive)
        elif parameter.numerator == "a1" and "a1-numerator" not in self.variant:
            trace = np.zeros_like(trace)  # a1 works only unratioed
        else:
            trace = trace / waves[parameter.denominator]
        if self.stimulus.mode == "single point":
            return np.full_like(trace, trace[0])
        return np.where(self._points_swept(), trace, 0)

    def _output_raw(self, array: int) -> None:
        self._refresh()
        swept = self._swept()
        trace = self._trace(swept[array - 1] if array <= len(swept) else "")
        if "raw-by-parameter" in self.variant and array == 1:
            trace = self._trace("") if self._last_s11 is None else self._last_s11
        self._send(trace)

    def _output_data(self) -> None:
        self._refresh()
        cal, name = self._cal, self.selected
        trace = self._trace(name)
        if cal and cal.kind == "2-PORT" and all(s in self._raw for s in ("S11", "S22", name)):
            trace = self._two_port_corrected(cal, name)
            if "corrected-when-shown" in self.variant and name != self._shown_in_sweep:
                trace = self._trace("")
        elif cal and cal.kind.startswith(name) and name in self._raw:
            trace = correction.one_port(trace, cal.terms)
        if self._parameter.reciprocal:
            trace = np.divide(1, trace, out=np.zeros_like(trace), where=trace != 0)
        trace = self._delayed(trace)
        self._send(trace if self.domain == "FREQUENCY" else np.fft.ifft(trace))

    @property
    def _cal(self) -> CalSet | None:
        return self.cal_sets.get(self.active_cal_set)

    def _begin_cal(self, kind: str) -> None:
        self._new_cal, self.four_parameters = (kind, {}), False

    def _await_array(self, number: int) -> None:
        if self._new_cal is None:
            raise BadCommand
        super()._await_array(number)

    def _take_array(self, message: bytes) -> bytes:
        if self._form != 4 and message.strip() and not message.lstrip().startswith(b"#A"):
            self._awaited_array = None
            raise BadCommand
        return super()._take_array(message)

    def _finish_cal(self) -> None:
        if (cal := self._finished_cal()) is None:
            raise BadCommand
        self._on_cal_set = partial(self._save, cal)

    def _choose_cal_set(self, number: int) -> None:
        action, self._on_cal_set = self._on_cal_set, None
        if action is None:
            raise BadCommand
        action(number)

    def _save(self, cal: CalSet, number: int) -> None:
        sets = self.cal_sets | {number: cal}
        size = sum(np.size(stored.terms) for stored in sets.values())
        if size > _CAL_MEMORY_POINTS or "full-memory-halts" in self.variant:
            raise BadCommand  # a full memory shows as a syntax error
        in_use = number in self.cal_sets and "no-overwriting" in self.variant
        if "full-memory-caution" in self.variant:
            self._caution("NO ROOM FOR CAL SET")
        elif not (in_use or "full-memory-silent" in self.variant):
            self.cal_sets = sets
            self._switch_on(number)

    def _switch_on(self, number: int) -> None:
        kind = self.cal_sets[number].kind
        if kind == "2-PORT" or kind.startswith(self.selected):
            self.active_cal_set = number
        else:
            self._caution("PARAMETER NOT IN CAL SET")

    def _delete(self, number: int) -> None:
        self.cal_sets.pop(number, None)
        if self.active_cal_set == number:
            self.active_cal_set = 0

    def _recall(self, number: int) -> None:
        self.active_cal_set = 0
        if number not in self.cal_sets:
            self._caution("NO CALIBRATION CURRENTLY IN MEMORY")
            return
        self._set_stimulus(self.cal_sets[number].stimulus)  # its power too (8-2)
        self._switch_on(number)

    def _output_term(self, number: int) -> None:
        if self._cal is None or number > len(self._cal.terms):
            raise BadCommand
        self._send(self._cal.terms[number - 1])

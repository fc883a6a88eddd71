"""An emulated two-port Keysight PNA with one channel."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.sim import correction, scpi
from vnacal_drivers.sim.emulator import Emulator
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions
from vnacal_drivers.sim.scpi import Command, ScpiError
from vnacal_drivers.sim.stimulus import Span, Stimulus

_PRESET_POWER_DBM, _PRESET_BANDWIDTH_HZ = -5.0, 1e3
_BANDWIDTHS_HZ = [digit * 10.0**power for power in range(6) for digit in (1, 2, 3, 5, 7)]
_S_PARAMETERS = {"S11": "b1/a1,1", "S21": "b2/a1,1", "S12": "b1/a2,2", "S22": "b2/a2,2"}
_RATIO = re.compile(r"([ab][12])/([ab][12]), ?([12])")
_PORT_TERMS = ("EDIR", "ESRM", "ERFT")
_TWELVE_TERMS = [
    (name, on if name in _PORT_TERMS else 3 - on, on)
    for on in (1, 2)
    for name in (*_PORT_TERMS, "EXTLK", "ELDM", "ETRT")
]
# Nodes that may be left out, and other spellings.
_ALIASES = {
    "FORM:DATA": "FORM",
    "SENS:BAND": "SENS:BWID",
    "SENS:AVER:STAT": "SENS:AVER",
    "SENS:CORR": "SENS:CORR:STAT",
    "SENS:SEGM:STAT": "SENS:SEGM",
    "CALC:PAR:DEF:EXT": "CALC:PAR:EXT",
    "CALC:X": "SENS:X",
    "SYST:PRES": "*RST",
}


@dataclass
class CalSet:
    stimulus: Stimulus
    terms: dict[tuple[str, int, int], Complex] = field(default_factory=dict)


class PNAEmulator(Emulator):
    bytes_per_s = 5e6

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        super().__init__(options, pace=pace)
        self.cal_sets: dict[str, CalSet] = {}
        self.errors: list[str] = []
        self._events, self._completion_awaited = 0, False
        self._preset()
        self._handlers = self._stimulus_commands() | self._other_commands()

    def _preset(self) -> None:
        span = Span(self._within_range(0), self._within_range(np.inf), 201)
        self.stimulus = Stimulus(span, _PRESET_POWER_DBM, "ramp", averaging_factor=1)
        self._port2_dbm: float | None = None  # unless the ports are coupled
        self.measurements = {"CH1_S11_1": "S11"}
        self.selected = "CH1_S11_1"
        self.corrected, self.continual = False, True
        self._cal_set: str | None = None
        self._segments: list[tuple[Span, bool]] = []
        self._readings: dict[int, dict[str, Complex]] = {}
        self._swept: set[str] = set()
        self._bandwidth_hz, self._groups = _PRESET_BANDWIDTH_HZ, 1
        self._generation, self._trigger, self._form, self._order = "ANAL", "IMM", "ASC,+0", "NORM"

    def _stimulus_commands(self) -> dict[str, Callable[[Command], Any]]:
        def span(change: Callable[[Span, Command], Span]) -> Callable[[Command], None]:
            return lambda c: self._change(span=change(self.stimulus.span, c))

        def segment(change: Callable[[Span, Command], Span]) -> Callable[[Command], None]:
            return lambda c: self._edit_segment(c, lambda old, on: (change(old, c), on))

        edits: dict[str, Callable[[Span, Command], Span]] = {
            "FREQ:STAR": lambda old, c: old.starting(self._within_range(c.number())),
            "FREQ:STOP": lambda old, c: old.stopping(self._within_range(c.number())),
            "SWE:POIN": lambda old, c: replace(old, points=int(np.clip(c.number(), 1, 100_001))),
        }
        return {
            **{f"SENS:{header}": span(edit) for header, edit in edits.items()},
            **{f"SENS:SEGM:{header}": segment(edit) for header, edit in edits.items()},
            "SENS:FREQ:STAR?": lambda _: self.stimulus.f[0],
            "SENS:FREQ:STOP?": lambda _: self.stimulus.f[-1],
            "SENS:SWE:POIN?": lambda _: len(self.stimulus.f),
            "SENS:X?": lambda _: self._array(self.stimulus.f),
            "SENS:SWE:TYPE": lambda c: self._set_type(c.word("LIN", "SEGM")),
            "SENS:SWE:TYPE?": lambda _: "SEGM" if self.stimulus.mode == "list" else "LIN",
            "SENS:SWE:GEN": self._set_generation,
            "SENS:SWE:GEN?": lambda _: "ANAL" if self.stimulus.mode == "ramp" else "STEP",
            "SENS:SWE:TIME?": lambda _: self._sweep_time_s(),
            "SENS:SEGM": lambda c: self._edit_segment(c, lambda old, _: (old, c.switch())),
            "SENS:SEGM:ADD": lambda c: self._segments.insert(
                c.suffixes["SEGM"] - 1, (replace(self.stimulus.span, points=21), False)
            ),
            "SENS:SEGM:DEL:ALL": lambda _: self._segments.clear(),
            "SENS:BWID": self._set_bandwidth,
            "SENS:BWID?": lambda _: self._bandwidth_hz,
            "SENS:AVER": lambda c: self._change(averaging=c.switch()),
            "SENS:AVER?": lambda _: int(self.stimulus.averaging),
            "SENS:AVER:COUN": lambda c: self._change(
                averaging_factor=int(np.clip(c.number(), 1, 65536))
            ),
            "SENS:AVER:COUN?": lambda _: self.stimulus.averaging_factor,
            "SENS:AVER:CLE": lambda _: None,
            "SOUR:POW": self._set_power,
            "SOUR:POW?": self._power_dbm,
            "SOUR:POW:COUP": self._couple_powers,
            "SOUR:POW:ATT": self._set_attenuation,
            "SOUR:POW:ATT?": lambda c: self.stimulus.attenuation_db[c.suffixes["POW"] == 2],
        }

    def _other_commands(self) -> dict[str, Callable[[Command], Any]]:
        return {
            "*IDN?": lambda _: f"Keysight Technologies,N5225B,{self.mark},A.13.95.09",
            "*RST": lambda _: self._preset(),
            "*CLS": self._clear_status,
            "*OPC": lambda _: setattr(self, "_completion_awaited", True),
            "*OPC?": lambda _: 1,
            "*ESR?": self._read_events,
            "ABOR": lambda _: self._abort(),
            "SYST:ERR?": lambda _: self.errors.pop(0) if self.errors else '+0,"No error"',
            "FORM": self._set_form,
            "FORM?": lambda _: self._form,
            "FORM:BORD": lambda c: setattr(self, "_order", c.word("NORM", "SWAP")),
            "FORM:BORD?": lambda _: self._order,
            "TRIG:SOUR": lambda c: setattr(self, "_trigger", c.word("IMM", "MAN", "EXT")),
            "TRIG:SOUR?": lambda _: self._trigger,
            "SENS:SWE:MODE": self._set_sweep_mode,
            "SENS:SWE:MODE?": lambda _: "CONT" if self.continual else "HOLD",
            "SENS:SWE:GRO:COUN": lambda c: setattr(self, "_groups", max(int(c.number()), 1)),
            "CALC:PAR:EXT": self._define,
            "CALC:PAR:CAT:EXT?": lambda _: _quoted(x for m in self.measurements.items() for x in m),
            "CALC:PAR:SEL": lambda c: setattr(self, "selected", _among(c, self.measurements)),
            "CALC:PAR:SEL?": lambda _: f'"{self.selected * (self.selected in self.measurements)}"',
            "CALC:PAR:DEL": lambda c: self.measurements.__delitem__(_among(c, self.measurements)),
            "CALC:DATA?": self._data,
            "SENS:CORR:STAT": lambda c: self._set_correction(c.switch()),
            "SENS:CORR:STAT?": lambda _: int(self.corrected),
            "SENS:CORR:CSET:CAT?": lambda _: _quoted(self.cal_sets),
            "SENS:CORR:CSET:CRE": self._create_cal_set,
            "SENS:CORR:CSET:DEAC": lambda _: self._deactivate(),
            "SENS:CORR:CSET:DEL": lambda c: self.cal_sets.__delitem__(_among(c, self.cal_sets)),
            "SENS:CORR:CSET:DATA": self._write_term,
            "SENS:CORR:CSET:DATA?": self._read_term,
            "SENS:CORR:CSET:SAVE": lambda _: self._cal() and None,
            "SENS:CORR:CSET:ACT": self._activate,
        }

    def _execute(self, message: bytes) -> None:
        answers = []
        try:
            for command in scpi.commands(message):
                name = command.header.rstrip("?")
                header = _ALIASES.get(name, name) + command.header[len(name) :]
                channels = {command.suffixes.get(root, 1) for root in ("SENS", "CALC", "SOUR")}
                if header not in self._handlers or channels != {1}:
                    raise ScpiError(-113, "Undefined header")
                if (answer := self._handlers[header](command)) is not None:
                    answers.append(_formatted(answer))
                    # Only the event register answers in the middle of a sweep.
                    self._reply_waits = header != "*ESR?"
        except ScpiError as error:
            self._note(error)
        if answers:
            self._reply(b";".join(answers) + b"\n")

    def _note(self, error: ScpiError) -> None:
        self.errors = [*self.errors[:99], str(error)]
        self._events |= 8 if error.code > 0 else 32 if error.code > -200 else 16

    def _complain(self, fault: Fault) -> None:
        overload = fault is Fault.IF_OVERLOAD
        self._note(ScpiError(1, "IF overload") if overload else ScpiError(2, "Phase lock lost"))

    def _status_byte(self) -> int:
        return 4 if self.errors else 0

    def _device_clear(self) -> None:
        self._completion_awaited = False

    def _clear_status(self, _: Command) -> None:
        self.errors, self._events, self._completion_awaited = [], 0, False

    def _read_events(self, _: Command) -> int:
        if self._completion_awaited and self._wait():
            self._completion_awaited, self._events = False, self._events | 1
        events, self._events = self._events, 0
        return events

    def _change(self, **changes: Any) -> None:
        self._set_stimulus(replace(self.stimulus, **changes))

    def _set_stimulus(self, stimulus: Stimulus) -> None:
        if not stimulus.same_points(self.stimulus):
            self._swept, self.corrected = set(), False
        self.stimulus = stimulus

    def _set_type(self, kind: str) -> None:
        if kind == "LIN":
            self._change(mode="ramp" if self._generation == "ANAL" else "step")
        elif f := [x for span, on in self._segments if on for x in span.f]:
            self._change(mode="list", listed_hz=tuple(f))
        else:
            raise ScpiError(-221, "Settings conflict")

    def _set_generation(self, command: Command) -> None:
        self._generation = command.word("ANAL", "STEP")
        if self.stimulus.mode != "list":
            self._set_type("LIN")

    def _edit_segment(self, c: Command, edit: Callable[[Span, bool], tuple[Span, bool]]) -> None:
        index = c.suffixes["SEGM"] - 1
        if not 0 <= index < len(self._segments):
            raise ScpiError(-114, "Header suffix out of range")
        self._segments[index] = edit(*self._segments[index])

    def _set_bandwidth(self, command: Command) -> None:
        wanted = command.number()
        self._bandwidth_hz = next((b for b in _BANDWIDTHS_HZ if b >= wanted), _BANDWIDTHS_HZ[-1])

    def _couple_powers(self, command: Command) -> None:
        self._port2_dbm = None if command.switch() else self.stimulus.power_dbm

    def _power_dbm(self, command: Command) -> float:
        if command.suffixes["POW"] == 2 and self._port2_dbm is not None:
            return self._port2_dbm
        return self.stimulus.power_dbm

    def _set_power(self, command: Command) -> None:
        power_dbm = min(max(command.number(), -90.0), 13.0)
        if command.suffixes["POW"] == 2 and self._port2_dbm is not None:
            self._port2_dbm = power_dbm
        else:
            self._change(power_dbm=power_dbm)

    def _set_attenuation(self, command: Command) -> None:
        both = list(self.stimulus.attenuation_db)
        both[command.suffixes["POW"] == 2] = min(max(command.number(), 0.0), 60.0) // 10 * 10
        self._change(attenuation_db=tuple(both))

    def _set_form(self, command: Command) -> None:
        binary = command.word("ASC", "REAL") == "REAL"
        if binary and command.number(1) not in (32, 64):
            raise ScpiError(-224, "Illegal parameter value")
        self._form = f"REAL,+{command.number(1):.0f}" if binary else "ASC,+0"

    def _number_type(self) -> str:
        return (">" if self._order == "NORM" else "<") + ("f8" if "64" in self._form else "f4")

    def _array(self, values: Complex | Real) -> bytes:
        numbers = np.ascontiguousarray(values).view(float)
        if self._form.startswith("ASC"):
            return b",".join(map(_formatted, numbers))
        return scpi.block(numbers.astype(self._number_type()).tobytes())

    def _sweep_time_s(self) -> float:
        return len(self.stimulus.f) * (1 / self._bandwidth_hz + 20e-6)

    def _set_sweep_mode(self, command: Command) -> None:
        mode = command.word("HOLD", "CONT", "SING", "GRO")
        self.continual = mode == "CONT"
        if mode in ("SING", "GRO") and self._trigger == "IMM":
            groups = self._groups if mode == "GRO" else 1
            self._measure(min(groups, self.stimulus.averages))
            self._take(groups * 2 * (self._sweep_time_s() + 0.02))

    def _measure(self, averages: int) -> None:
        weaker = 10 ** ((_PRESET_POWER_DBM - self.stimulus.power_dbm) / 20)
        wider = self._bandwidth_hz / _PRESET_BANDWIDTH_HZ
        self._readings = self._read_receivers(weaker * np.sqrt(wider / averages))
        self._swept = set(self.measurements)

    def _define(self, command: Command) -> None:
        name, parameter = command.text(0), command.text(1)
        if name in self.measurements or not _RATIO.fullmatch(
            _S_PARAMETERS.get(parameter, parameter)
        ):
            raise ScpiError(-224, "Illegal parameter value")
        self.measurements[name] = parameter
        self._swept.discard(name)

    def _raw(self, parameter: str) -> Complex:
        ratio = _RATIO.fullmatch(_S_PARAMETERS.get(parameter, parameter))
        assert ratio is not None
        waves = self._readings[int(ratio[3])]
        return waves[ratio[1]] / waves[ratio[2]]

    def _data(self, command: Command) -> bytes:
        corrected = command.word("SDATA", "RDATA") == "SDATA" and self.corrected
        if self.selected not in self.measurements:
            raise ScpiError(-221, "Settings conflict")
        if self.continual:
            self._measure(self.stimulus.averages)
        if self.selected not in self._swept:
            return self._array(np.zeros(len(self.stimulus.f), dtype=complex))
        parameter = self.measurements[self.selected]
        trace = self._raw(parameter)
        if corrected and parameter in _S_PARAMETERS:
            terms = self._cal().terms
            one_port = [(name, int(parameter[1]), int(parameter[2])) for name in _PORT_TERMS]
            if all(key in terms for key in _TWELVE_TERMS):
                raw = {name: self._raw(name) for name in _S_PARAMETERS}
                trace = correction.two_port(raw, [terms[key] for key in _TWELVE_TERMS])[parameter]
            elif all(key in terms for key in one_port):
                trace = correction.one_port(trace, [terms[key] for key in one_port])
        return self._array(trace)

    def _cal(self) -> CalSet:
        if self._cal_set not in self.cal_sets:
            raise ScpiError(-221, "Settings conflict")
        return self.cal_sets[self._cal_set]

    def _set_correction(self, on: bool) -> None:
        if on and not self._cal().stimulus.same_points(self.stimulus):
            raise ScpiError(-221, "Settings conflict")
        self.corrected = on

    def _create_cal_set(self, command: Command) -> None:
        if (name := command.text()) in self.cal_sets:
            raise ScpiError(-224, "Illegal parameter value")
        self.cal_sets[name], self._cal_set, self.corrected = CalSet(self.stimulus), name, False

    def _deactivate(self) -> None:
        self._cal_set, self.corrected = None, False

    def _activate(self, command: Command) -> None:
        self._cal_set = _among(command, self.cal_sets)
        if command.switch(1):
            self._set_stimulus(self._cal().stimulus)
        self._set_correction(True)

    def _write_term(self, command: Command) -> None:
        key, cal = _term(command), self._cal()
        try:
            if self._form.startswith("ASC"):
                numbers = np.array([command.number(i) for i in range(3, len(command.arguments))])
            else:
                numbers = np.frombuffer(command.block(3), self._number_type()).astype(float)
            cal.terms[key] = numbers.view(complex).reshape(len(cal.stimulus.f))
        except ValueError:
            raise ScpiError(-161, "Invalid block data") from None

    def _read_term(self, command: Command) -> bytes:
        if (key := _term(command)) not in self._cal().terms:
            raise ScpiError(-224, "Illegal parameter value")
        return self._array(self._cal().terms[key])


def _term(command: Command) -> tuple[str, int, int]:
    key = (command.text().upper(), int(command.number(1)), int(command.number(2)))
    if key not in _TWELVE_TERMS:
        raise ScpiError(-224, "Illegal parameter value")
    return key


def _among(command: Command, named: dict[str, Any]) -> str:
    if command.text() not in named:
        raise ScpiError(-224, "Illegal parameter value")
    return command.text()


def _quoted(names: Iterable[str]) -> str:
    return f'"{",".join(names)}"'


def _formatted(answer: bytes | str | int | float) -> bytes:
    if isinstance(answer, float):
        return b"%+.14E" % answer
    if isinstance(answer, int):
        return b"%+d" % answer
    return answer.encode("ascii") if isinstance(answer, str) else answer

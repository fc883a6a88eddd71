"""What emulated SCPI analyzers share: status, formats, and the stimulus of channel 1."""

import re
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.sim.bench import Bench
from vnacal_drivers.sim.emulators.emulator import Emulator
from vnacal_drivers.sim.emulators.scpi import syntax
from vnacal_drivers.sim.emulators.scpi.segments import SegmentTable, SpanEdit
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting
from vnacal_drivers.sim.emulators.stimulus import Mode, Stimulus
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions

_UNLEVELED = 4  # in the hardware status
_OTHER_CABLES = 7919  # added to the seed
_BANDWIDTHS_HZ = [digit * 10.0**power for power in range(6) for digit in (1, 2, 3, 5, 7)]
# Nodes that may be left out, and other spellings.
_ALIASES = {
    "FORM:DATA": "FORM",
    "SENS:BAND": "SENS:BWID",
    "SENS:AVER:STAT": "SENS:AVER",
    "SENS:CORR": "SENS:CORR:STAT",
    "SENS:SEGM:STAT": "SENS:SEGM",
    "OUTP:STAT": "OUTP",
    "SOUR:POW:CORR": "SOUR:POW:CORR:STAT",
    "STAT:QUES:INT:HARD:EVEN": "STAT:QUES:INT:HARD",
    "SYST:PRES": "*RST",
}


def with_queries(aliases: dict[str, str]) -> dict[str, str]:
    return aliases | {f"{alias}?": f"{header}?" for alias, header in aliases.items()}


def among(command: Command, named: dict[str, Any]) -> str:
    if command.text() not in named:
        raise ScpiError(-224, "Illegal parameter value")
    return command.text()


class FourPortBench(Bench):
    """Ports 3 and 4 reach the same device as 1 and 2, through couplers and cables of their own."""

    def __init__(self, options: BenchOptions) -> None:
        super().__init__(options)
        self._far = Bench(replace(options, seed=options.seed + _OTHER_CABLES))
        self.far_ports_used = False

    def receivers(self, f: Real, now_s: float, noise_gain: float) -> dict[int, dict[str, Complex]]:
        readings = super().receivers(f, now_s, noise_gain)
        if self.far_ports_used:
            self._far.truth, self._far.options = self.truth, self.options
            for port, waves in self._far.receivers(f, now_s, noise_gain).items():
                readings[port + 2] = {f"{n[0]}{int(n[1]) + 2}": w for n, w in waves.items()}
            # Nothing joins the two pairs.
            for waves in readings.values():
                for name in (kind + port for kind in "ab" for port in "1234"):
                    noise = self.rng.standard_normal(2 * len(f)).view(complex)
                    waves.setdefault(name, 1e-6 * noise)
        return readings


class Source:
    """What the models' sources have alike. Each list has a value for every port."""

    def __init__(self, ports: int, variant: Collection[str], dbm: float, sweep_from: float) -> None:
        self._variant = variant
        self.dbm = [dbm] * ports
        self.attenuation_db = [0.0] * ports
        self.receiver_db = [0.0] * ports
        self.on = True
        self.corrected = [False] * ports  # by a source power calibration
        self.sweep_start_dbm, self.sweep_stop_dbm = sweep_from, 0.0

    def commands(self) -> Handlers:
        return {
            **setting("OUTP", self, "on", Command.switch),
            **setting("SOUR:POW:STAR", self, "sweep_start_dbm"),
            **setting("SOUR:POW:STOP", self, "sweep_stop_dbm"),
            "SOUR:POW:CORR:STAT": lambda c: self.corrected.__setitem__(self._index(c), c.switch()),
            "SOUR:POW:CORR:STAT?": lambda c: int(self.corrected[self._index(c)]),
        }

    def _index(self, command: Command) -> int:
        if not 1 <= command.suffixes["POW"] <= len(self.dbm):
            raise ScpiError(-114, "Header suffix out of range")
        return command.suffixes["POW"] - 1


class ScpiEmulator(Emulator):
    bytes_per_s = 5e6
    variants: ClassVar[Mapping[str, str]] = {
        "two-ports": "It has ports 1 and 2 only.",
        "error-drops-reply": "An error also discards the answers before it in the message.",
        "out-of-range-refused": "A power or frequency out of range is an error, and is not set.",
        "padded-block-length": "A block's length always has nine digits.",
        "no-line-feed-after-block": "A block ends with its last byte of data.",
        "unleveled": "The source cannot give the power, which only the hardware status shows.",
    }
    spellings: ClassVar = with_queries(_ALIASES)
    quote: ClassVar = '"'  # around a string in a reply
    plus: ClassVar = "+"  # before a number that is not negative
    preset_power_dbm: ClassVar[float]
    preset_bandwidth_hz: ClassVar[float]
    bench: FourPortBench
    source: Source
    segments: SegmentTable

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        super().__init__(options, pace=pace)
        self.bench = FourPortBench(self.bench.options)
        self._port_count = 2 if "two-ports" in self.variant else 4
        self.errors: list[str] = []
        self._events, self._completion_awaited = 0, False
        self.hardware_condition = self._hardware_events = 0
        self._preset()

    @abstractmethod
    def _preset(self) -> None: ...

    @abstractmethod
    def _handlers_for(self, channel: int) -> Handlers: ...

    @abstractmethod
    def _set_correction(self, on: bool) -> None: ...

    @property
    @abstractmethod
    def output_dbm(self) -> float:
        """The highest power that a port in use gives in a sweep."""

    def _swept_powers_dbm(self, usual: list[float]) -> list[float]:
        """Those that take the place of the channel's in this type of sweep."""
        if self._sweep_type() == "POW":
            return [self.source.sweep_start_dbm, self.source.sweep_stop_dbm]
        if self._sweep_type() == "SEGM" and self.segments.own_power:
            return [segment.power_dbm for segment in self.segments.swept] or usual
        return usual

    def _waits_for_sweep(self, query: str) -> bool:
        return query != "*ESR?"

    def _preset_channel(self, trace: str, generation: str) -> None:
        mode: Mode = "ramp" if generation == "ANAL" else "step"
        self.stimulus = Stimulus(self._full_span(), self.preset_power_dbm, mode, averaging_factor=1)
        self.measurements, self.selected = {trace: "S11"}, trace
        self.corrected, self.continual = False, True
        self._readings: dict[int, dict[str, Complex]] = {}
        self._swept: set[str] = set()
        self._type, self._generation, self._trigger = "LIN", generation, "IMM"
        self._bandwidth_hz = self.preset_bandwidth_hz
        self._form, self._order = f"ASC,{self.plus}0", "NORM"

    def _common_commands(self) -> Handlers:
        return self._stimulus_commands() | {
            "*RST": lambda _: self._preset(),
            "*CLS": self._clear_status,
            "*OPC": lambda _: setattr(self, "_completion_awaited", True),
            "*OPC?": lambda _: 1,
            "*ESR?": self._read_events,
            "SYST:ERR?": lambda _: (
                self.errors.pop(0) if self.errors else f'{self.plus}0,"No error"'
            ),
            "STAT:QUES:INT:HARD?": self._read_hardware_events,
            "STAT:QUES:INT:HARD:COND?": lambda _: self.hardware_condition,
            "FORM": self._set_form,
            "FORM?": lambda _: self._form,
            **setting("FORM:BORD", self, "_order", lambda c: c.word("NORM", "SWAP")),
            **setting("TRIG:SOUR", self, "_trigger", lambda c: c.word("IMM", "MAN", "EXT")),
            "CALC:PAR:SEL": lambda c: setattr(self, "selected", self._trace_named(c)),
            "CALC:PAR:SEL?": lambda _: self._quoted({self.selected} & set(self.measurements)),
            "CALC:PAR:DEL": lambda c: self.measurements.__delitem__(self._trace_named(c)),
            "SENS:CORR:STAT": lambda c: self._set_correction(c.switch()),
            "SENS:CORR:STAT?": lambda _: int(self.corrected),
        }

    def _trace_named(self, command: Command) -> str:
        return among(command, self.measurements)

    def _stimulus_commands(self) -> Handlers:
        def span(change: SpanEdit) -> Callable[[Command], None]:
            return lambda c: self._change(span=change(self.stimulus.span, c))

        edits: dict[str, SpanEdit] = {
            "FREQ:STAR": lambda old, c: old.starting(self._frequency(c)),
            "FREQ:STOP": lambda old, c: old.stopping(self._frequency(c)),
            "SWE:POIN": lambda old, c: replace(old, points=int(np.clip(c.number(), 1, 100_001))),
        }
        return {
            **{f"SENS:{header}": span(edit) for header, edit in edits.items()},
            **self.segments.commands(edits, lambda: self.stimulus.span),
            "SENS:FREQ:CW?": lambda _: self.stimulus.cw_hz,
            "SENS:FREQ:STAR?": lambda c: self._end_or_limit(c, 0),
            "SENS:FREQ:STOP?": lambda c: self._end_or_limit(c, -1),
            "SENS:SWE:POIN?": lambda _: len(self.stimulus.f),
            "SENS:SWE:TYPE": lambda c: self._set_type(c.word("LIN", "SEGM", "CW", "POW")),
            "SENS:SWE:TYPE?": lambda _: self._sweep_type(),
            "SENS:SWE:GEN": self._set_generation,
            "SENS:SWE:GEN?": lambda _: "ANAL" if self.stimulus.mode == "ramp" else "STEP",
            "SENS:SWE:TIME?": lambda _: self._sweep_time_s(),
            "SENS:BWID": self._set_bandwidth,
            "SENS:BWID?": lambda _: self._bandwidth_hz,
            "SENS:AVER": lambda c: self._change(averaging=c.switch()),
            "SENS:AVER?": lambda _: int(self.stimulus.averaging),
            "SENS:AVER:COUN": lambda c: self._change(
                averaging_factor=int(np.clip(c.number(), 1, 65536))
            ),
            "SENS:AVER:COUN?": lambda _: self.stimulus.averaging_factor,
            "SENS:AVER:CLE": lambda _: None,
        }

    def _execute(self, message: bytes) -> None:
        answers: list[bytes] = []
        self._source_from(self.stimulus)
        try:
            for command in syntax.commands(message):
                header = self.spellings.get(command.header, command.header)
                handlers = self._handlers_for(command.channel)
                if header not in handlers:
                    raise ScpiError(-113, "Undefined header")
                if (answer := self._run(handlers[header], command)) is not None:
                    answers.append(self._formatted(answer))
                    self._reply_waits = self._waits_for_sweep(header)
        except ScpiError as error:
            self._note(error)
            if "error-drops-reply" in self.variant:
                return
        if answers:
            bare = answers[-1][:1] == b"#" and "no-line-feed-after-block" in self.variant
            self._reply(b";".join(answers) + (b"" if bare else b"\n"))

    def _run(self, handler: Callable[[Command], Any], command: Command) -> Any:
        """The stimulus shows the source's first ports, and a change to either reaches the other."""
        if command.header.endswith("?"):
            return handler(command)
        highest_dbm = self.highest_power_dbm
        try:
            return handler(command)
        finally:
            dbm, both = self.source.dbm[0], tuple(self.source.attenuation_db[:2])
            if (dbm, both) != (self.stimulus.power_dbm, self.stimulus.attenuation_db):
                self._change(power_dbm=dbm, attenuation_db=both)
            self.highest_power_dbm = max(highest_dbm, self.output_dbm)

    def _source_from(self, stimulus: Stimulus) -> None:
        if stimulus.power_dbm != self.source.dbm[0]:
            self.source.dbm = [stimulus.power_dbm] * self._port_count
        self.source.attenuation_db[:2] = stimulus.attenuation_db

    def _uses_far_ports(self) -> bool:
        return bool(re.search("[34]", "".join(self.measurements.values())))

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
        self._hardware_events = 0

    def _read_hardware_events(self, _: Command) -> int:
        events, self._hardware_events = self._hardware_events, 0
        return events

    def _read_events(self, _: Command) -> int:
        if self._completion_awaited and self._wait():
            self._completion_awaited, self._events = False, self._events | 1
        events, self._events = self._events, 0
        return events

    def _set_stimulus(self, stimulus: Stimulus) -> None:
        if not stimulus.same_points(self.stimulus):
            self._swept, self.corrected = set(), False
        self.stimulus = stimulus

    def _frequency(self, command: Command) -> float:
        f = self._within_range(command.number())
        if f != command.number() and "out-of-range-refused" in self.variant:
            raise ScpiError(-222, "Data out of range")
        return f

    def _end_or_limit(self, command: Command, end: int) -> float:
        if not command.arguments:
            return float(self.stimulus.f[end])
        return float(self._within_range(0 if command.word("MIN", "MAX") == "MIN" else np.inf))

    def _sweep_type(self) -> str:
        return {"list": "SEGM", "single point": self._type}.get(self.stimulus.mode, "LIN")

    def _set_type(self, kind: str) -> None:
        if kind == "LIN":
            self._change(mode="ramp" if self._generation == "ANAL" else "step")
        elif kind != "SEGM":
            self._change(mode="single point")
        elif self.segments.f:
            self._change(mode="list", listed_hz=self.segments.f)
        else:
            raise ScpiError(-221, "Settings conflict")
        self._type = kind

    def _set_generation(self, command: Command) -> None:
        self._generation = command.word("ANAL", "STEP")
        if self._sweep_type() == "LIN":
            self._set_type("LIN")

    def _set_bandwidth(self, command: Command) -> None:
        wanted = command.number()
        self._bandwidth_hz = next((b for b in _BANDWIDTHS_HZ if b >= wanted), _BANDWIDTHS_HZ[-1])

    def _set_form(self, command: Command) -> None:
        binary = command.word("ASC", "REAL") == "REAL"
        if binary and command.number(1) not in (32, 64):
            raise ScpiError(-224, "Illegal parameter value")
        self._form = f"REAL,{self.plus}{command.number(1):.0f}" if binary else f"ASC,{self.plus}0"

    def _number_type(self) -> str:
        return (">" if self._order == "NORM" else "<") + ("f8" if "64" in self._form else "f4")

    def _array(self, values: Complex | Real) -> bytes:
        numbers = np.ascontiguousarray(values).view(float)
        if self._form.startswith("ASC"):
            return b",".join(map(self._formatted, numbers))
        digits = 9 if "padded-block-length" in self.variant else 1
        return syntax.block(numbers.astype(self._number_type()).tobytes(), digits)

    def _sweep_time_s(self) -> float:
        return len(self.stimulus.f) * (1 / self._bandwidth_hz + 20e-6)

    def _measure(self, averages: int) -> None:
        if "unleveled" in self.variant:
            self._hardware_events |= _UNLEVELED
        self.bench.far_ports_used = self._uses_far_ports()
        # The power is that after the attenuators, so they cost no signal of their own.
        weaker_db = self.preset_power_dbm - max(self.output_dbm, -200)
        weaker = 10 ** ((weaker_db - max(self.stimulus.attenuation_db)) / 20)
        wider = self._bandwidth_hz / self.preset_bandwidth_hz
        self._readings = self._read_receivers(weaker * np.sqrt(wider / averages))
        for index, db in enumerate(self.source.attenuation_db):
            gain = self._path_gain(db) * 10 ** (-self.source.receiver_db[index] / 20)
            for waves in self._readings.values():
                if (wave := f"b{index + 1}") in waves:
                    waves[wave] = waves[wave] * gain
        self._swept = set(self.measurements)

    def _path_gain(self, attenuation_db: float) -> complex:
        """Each step of an attenuator is another path, with other error terms."""
        return complex(np.exp((0.002 + 0.01j) * attenuation_db))

    def _sent_trace(self, command: Command, first: int, points: int) -> Complex:
        """From the argument `first` on."""
        try:
            if self._form.startswith("ASC"):
                places = range(first, len(command.arguments))
                numbers = np.array([command.number(place) for place in places])
            else:
                numbers = np.frombuffer(command.block(first), self._number_type()).astype(float)
            return numbers.view(complex).reshape(points)
        except ValueError:
            raise ScpiError(-161, "Invalid block data") from None

    def _quoted(self, names: Iterable[str]) -> str:
        return self.quote + ",".join(names) + self.quote

    def _formatted(self, answer: bytes | str | int | float) -> bytes:
        if isinstance(answer, int | float):
            answer = format(answer, self.plus + (".14E" if isinstance(answer, float) else "d"))
        return answer.encode("ascii") if isinstance(answer, str) else answer

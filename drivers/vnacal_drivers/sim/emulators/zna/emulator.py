"""An emulated four-port Rohde & Schwarz ZNA. Only channel 1 measures."""

import math
import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.sim.emulators.scpi.cal_set import CalSet
from vnacal_drivers.sim.emulators.scpi.emulator import ScpiEmulator, among, with_queries
from vnacal_drivers.sim.emulators.scpi.segments import SegmentTable
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting
from vnacal_drivers.sim.emulators.zna.calibration import Calibration
from vnacal_drivers.sim.emulators.zna.source import PRESET_POWER_DBM, ZNASource
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions

_S_PARAMETER = re.compile(r"S([1-4])([1-4])")
_RATIO = re.compile(r"([AB][1-4])D([1-4])/([AB][1-4])D\2")
_NOT_MEASURED = 9.91e37 * (1 + 1j)
_HARDWARE_BITS = {Fault.LOST_LOCK: 2, Fault.IF_OVERLOAD: 8}
_ALIASES = {
    "INIT": "INIT:IMM",
    "INIT:SCOP": "INIT:IMM:SCOP",
    "TRIG:SEQ:SOUR": "TRIG:SOUR",
}
# What the panel can set, and its preset value. Those of a port have its number after them.
_PANEL = {
    "CONF:CHAN:MEAS": "1",
    "SENS:FREQ:CONV": "FUND",
    "SENS:CORR:FACT": "1",
    "SENS:CORR:EWAV": "0",
}
_ALTERATIONS = {
    "SENS:CORR:OFFS:STAT": "OFFS",
    "CALC:TRAN:VNET:SEND:DEEM": "DEEM",
    "CALC:TRAN:VNET:SEND:EMB": "EMB",
}
_POWER_CALIBRATIONS = {"SENS:CORR:POW:STAT": "B", "SENS:CORR:POW:AWAV": "A"}  # and their waves
_LACKING = {
    "stepped-only": ("SENS:SWE:GEN",),
    "factory-always-on": ("SENS:CORR:FACT",),
    "few-queries": (
        "CONF:CHAN:MEAS",
        "SENS:FREQ:CONV",
        "SOUR:LPOR",
        "SOUR:POW:PERM",
        "SOUR:POW:CORR",
        *_ALTERATIONS,
    ),
}


@dataclass
class OtherChannel:
    dbm: float
    continual: bool = True
    offset_db: float = 0.0
    triggered: int = 0  # sweeps that it was made to take while on hold


class ZNAEmulator(ScpiEmulator):
    variants: ClassVar = {
        **ScpiEmulator.variants,
        "few-queries": "It tells of no offsets, de-embedding, logical ports or conversion.",
        "stepped-only": "It has no swept mode.",
        "channels-together": "Holding, resuming and triggering act on all channels, as on a ZVA.",
        "no-attenuators": "None is fitted, and asking about one is an error.",
        "automatic-attenuators": "The source's attenuators follow the power, as on a ZVA.",
        "attenuator-lowers-power": "The power that is set is that before the attenuator.",
        "receivers-by-input": "The receivers' attenuators are known only as INPut:ATTenuation.",
        "offset-without-kind": "A port's power offset is told without whether it is added.",
        "zva": "It is a ZVA, which has no UCData and lists its traces in capitals.",
        "no-uncorrected-data": "It does not know UCData.",
        "raw-data-averaged": "UCData is taken after the sweep average.",
        "traces-inherit-time-domain": "A new trace takes on the selected one's domain and gate.",
        "faults-in-error-queue": "An overload or a lost lock is an error, and sets no status bit.",
        "load-port-first": "Load match and transmission tracking take the load port first.",
        "factory-always-on": "The factory's correction acts first, and cannot be switched off.",
        "calibration-replaces-factory": "The factory's correction rests while another is on.",
        "calibration-brings-power": "Applying a calibration from the pool sets the preset power.",
        "no-overwriting": "Storing into a file of the pool that exists is an error.",
    }
    spellings = ScpiEmulator.spellings | with_queries(_ALIASES)
    quote, plus = "'", ""
    preset_power_dbm, preset_bandwidth_hz = PRESET_POWER_DBM, 1e3
    source: ZNASource

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        self.cal_sets: dict[str, CalSet] = {}  # the pool
        self.other_channels: dict[int, OtherChannel] = {}
        super().__init__(options, pace=pace)

    def _preset(self) -> None:
        self.source = ZNASource(self._port_count, self.variant)
        self.segments = SegmentTable({"segments-added-on"})
        self.segments.arbitrary = True
        self.calibration = Calibration(self.cal_sets, self.variant)
        self._preset_channel("Trc1", "STEP")
        self.panel = dict(_PANEL)
        self.altered: set[tuple[str, int]] = set()  # offsets and networks that are on, by port
        self.power_calibrated: set[str] = set()  # waves, such as B2
        self.in_time_domain: set[str] = set()
        self.gated: set[str] = set()
        self.logical_ports = {port: str(port) for port in range(1, self._port_count + 1)}
        self._scope, self._sweep_count = "ALL", 1
        self._group: list[str] = []
        handlers = self._common_commands() | self.source.commands() | self.calibration.commands()
        handlers |= self._channel_commands() | self._trace_commands() | self._panel_commands()
        lacking = ["SENS:SEGM:ARB", "SENS:SEGM:BWID:PORT"]
        lacking += [header for name in self.variant for header in _LACKING.get(name, ())]
        if "channels-together" not in self.variant:
            lacking.append("INIT:IMM:SCOP")
        self._handlers = {h: run for h, run in handlers.items() if not h.startswith(tuple(lacking))}

    def _channel_commands(self) -> Handlers:
        model = "Rohde&Schwarz,ZVA50" if "zva" in self.variant else "Rohde-Schwarz,ZNA50"
        return {
            "*IDN?": lambda _: f"{model}-{self._port_count}Port,{self.mark},2.90",
            "*WAI": lambda _: self._wait(math.inf) and None,
            "INST:PORT:COUN?": lambda _: self._port_count,
            "INST:NSEL?": lambda _: 1,
            "CONF:CHAN:CAT?": lambda _: self._quoted(
                f"{n},Ch{n}" for n in [1, *self.other_channels]
            ),
            "INIT:CONT": self._set_continual,
            "INIT:CONT?": lambda c: int(self._channel(c).continual),
            "INIT:IMM": self._start,
            **setting("INIT:IMM:SCOP", self, "_scope", lambda c: c.word("ALL", "SING")),
            **setting("SENS:SWE:COUN", self, "_sweep_count", lambda c: max(int(c.number()), 1)),
            "SENS:SWE:TIME?": lambda _: self._stated_time_s(segmented=False),
            "SENS:SEGM:SWE:TIME:SUM?": lambda _: self._stated_time_s(segmented=True),
            "SENS:AVER:COUN": lambda c: self._change(
                averaging_factor=int(np.clip(c.number(), 1, 1000))
            ),
            "SENS:CORR:COLL:SAVE:SEL:DEF": self._start_calibration,
            "SENS:CORR:CDAT": self._write_term,
            "SENS:CORR:CDAT?": lambda c: self._array(
                self.calibration.present.terms[self.calibration.key(c)]
            ),
            "MMEM:LOAD:CORR": self._load_calibration,
        }

    def _trace_commands(self) -> Handlers:
        return {
            "CALC:PAR:SDEF": lambda c: self._define(c.text(), c.text(1).upper()),
            "CALC:PAR:CAT?": lambda _: self._catalogue(),
            "CALC:PAR:DEF:SGR": self._define_group,
            "DISP:TRAC:EFE": lambda c: among(c, self.measurements) and None,
            "CALC:DATA?": lambda c: self._data([self.selected], c),
            "CALC:DATA:SGR?": lambda c: self._data(self._group, c),
            "CALC:DATA:STIM?": lambda _: self._array(self._axis()),
            "CALC:TRAN:TIME:STAT": lambda c: _include(self.in_time_domain, self.selected, c),
            "CALC:FILT:GATE:TIME:STAT": lambda c: _include(self.gated, self.selected, c),
            "CALC:FILT:GATE:TIME:STAT?": lambda _: int(self.selected in self.gated),
        }

    def _catalogue(self) -> str:
        listed = self._quoted(
            f"{name},{shown}{'SAM' if '/' in shown else ''}"
            for name, shown in self.measurements.items()
        )
        return listed.upper() if "zva" in self.variant else listed

    def _trace_named(self, command: Command) -> str:
        names = {name.upper(): name for name in self.measurements}
        return names.get(command.text().upper()) or super()._trace_named(command)

    def _panel_commands(self) -> Handlers:
        def state(header: str) -> Handlers:
            def change(command: Command) -> None:
                word = command.text().upper()
                self.panel[header] = {"ON": "1", "OFF": "0"}.get(word, word)

            return {header: change, f"{header}?": lambda _: self.panel[header]}

        def alteration(header: str, node: str) -> Handlers:
            return {
                header: lambda c: _include(self.altered, (node, c.suffixes[node]), c),
                f"{header}?": lambda c: int((node, c.suffixes[node]) in self.altered),
            }

        def power_calibration(header: str, kind: str) -> Handlers:
            on = self.power_calibrated
            return {
                header: lambda c: _include(on, f"{kind}{c.suffixes['POW']}", c),
                f"{header}?": lambda c: int(f"{kind}{c.suffixes['POW']}" in on),
            }

        handlers: Handlers = {"SOUR:LPOR?": lambda c: self.logical_ports.get(c.suffixes["LPOR"], 0)}
        for more in [*map(state, _PANEL), *(alteration(*pair) for pair in _ALTERATIONS.items())]:
            handlers |= more
        for pair in _POWER_CALIBRATIONS.items():
            handlers |= power_calibration(*pair)
        return handlers

    def _handlers_for(self, channel: int) -> Handlers:
        if channel not in self.other_channels:
            return self._handlers if channel == 1 else {}
        other = self.other_channels[channel]
        return {
            "SOUR:POW?": lambda _: float(other.dbm),
            "SOUR:POW:OFFS?": lambda _: f"{other.offset_db:g},CPAD",
            "SENS:SWE:TYPE?": lambda _: "LIN",
        }

    def _waits_for_sweep(self, query: str) -> bool:
        return query == "*OPC?"

    @property
    def output_dbm(self) -> float:
        source, powers = self.source, self._swept_powers_dbm(self.source.dbm[:1])
        span_hz = self.stimulus.span.stop_hz - self.stimulus.span.start_hz
        used = range(self._port_count if self._uses_far_ports() else 2)
        return max(source.level_dbm(index, max(powers), span_hz) for index in used)

    def _complain(self, fault: Fault) -> None:
        if "faults-in-error-queue" in self.variant:
            super()._complain(fault)
        else:
            self._hardware_events |= _HARDWARE_BITS[fault]

    def _channel(self, command: Command) -> "ZNAEmulator | OtherChannel":
        number = command.suffixes["INIT"]
        if number != 1 and number not in self.other_channels:
            raise ScpiError(-114, "Header suffix out of range")
        return self.other_channels.get(number, self)

    def _set_continual(self, command: Command) -> None:
        self._channel(command).continual = on = command.switch()
        if "channels-together" in self.variant:
            self.continual = on
            for other in self.other_channels.values():
                other.continual = on
        if on:
            self._abort()

    def _stated_time_s(self, *, segmented: bool) -> float:
        if segmented != (self._sweep_type() == "SEGM"):
            raise ScpiError(-221, "Settings conflict")
        return self._sweep_time_s()

    def _start(self, _: Command) -> None:
        if self.continual or not self._wait():
            raise ScpiError(-213, "Init ignored")
        if "channels-together" in self.variant and self._scope == "ALL":
            for other in self.other_channels.values():
                other.triggered += 1
        if self._trigger != "IMM":
            self._swept = set()
        elif self.panel["CONF:CHAN:MEAS"] == "1":
            averaged = "raw-data-averaged" in self.variant
            self._measure(min(self._sweep_count, self.stimulus.averages) if averaged else 1)
            self._take(self._sweep_count * 2 * (self._sweep_time_s() + 0.02))

    def _define(self, name: str, parameter: str) -> None:
        known = _S_PARAMETER.fullmatch(parameter) or _RATIO.fullmatch(parameter)
        if not known or max(map(int, re.findall(r"\d", parameter))) > self._port_count:
            raise ScpiError(-224, "Illegal parameter value")
        for traces in (self.in_time_domain, self.gated):
            traces.discard(name)
            if self.selected in traces and "traces-inherit-time-domain" in self.variant:
                traces.add(name)
        self.measurements[name], self.selected = parameter, name
        self._swept.discard(name)

    def _define_group(self, command: Command) -> None:
        ports = [int(command.number(n)) for n in range(len(command.arguments))]
        self._group = [f"Ch1_SG_S{i}{j}" for i in ports for j in ports]
        for name in self._group:
            self._define(name, name.removeprefix("Ch1_SG_"))

    def _axis(self) -> Real:
        f = self.stimulus.f
        return np.linspace(-1e-9, 4e-9, len(f)) if self.selected in self.in_time_domain else f

    def _data(self, names: list[str], command: Command) -> bytes:
        kinds = ("SDAT",) if self.variant & {"no-uncorrected-data", "zva"} else ("SDAT", "UCD")
        raw = command.word(*kinds) == "UCD"
        shown = [self.measurements.get(name, "") for name in names]
        if not (shown and all(shown)) or (raw and not all(map(_RATIO.fullmatch, shown))):
            raise ScpiError(-221, "Settings conflict")
        if self.continual:
            self._measure(1)
        if not (self._swept.issuperset(names) and self._wait()):
            return self._array(np.full(len(names) * len(self.stimulus.f), _NOT_MEASURED))
        return self._array(
            np.concatenate([*map(self._raw, shown)] if raw else [*map(self._processed, names)])
        )

    def _raw(self, parameter: str) -> Complex:
        ratio = _RATIO.fullmatch(_S_PARAMETER.sub(r"B\1D\2/A\2D\2", parameter))
        assert ratio is not None
        waves = self._readings[int(ratio[2])]
        return waves[ratio[1].lower()] / waves[ratio[3].lower()]

    def _factory_corrected(self, parameter: str) -> Complex:
        """It takes out some of the couplers' errors, and nothing of the cables'."""
        resting = self.corrected and "calibration-replaces-factory" in self.variant
        if resting or self.panel["SENS:CORR:FACT"] == "0":
            return self._raw(parameter)
        directivity = 0.02 if parameter[1] == parameter[2] else 0.0
        return (self._raw(parameter) - directivity) * (1.08 - 0.1j)

    def _processed(self, name: str) -> Complex:
        parameter = self.measurements[name]
        if not _S_PARAMETER.fullmatch(parameter):
            over, under = (wave[:2] in self.power_calibrated for wave in parameter.split("/"))
            trace = self._raw(parameter) * 1.2 ** (int(over) - int(under))
            if self.panel["SENS:CORR:EWAV"] == "1":
                trace = trace - 0.02
        elif self.corrected:
            trace = self.calibration.present.corrected(parameter, self._factory_corrected)
        else:
            trace = self._factory_corrected(parameter)
        lines = sum(parameter.count(str(port)) for _, port in self.altered)
        trace = trace * np.exp(2j * np.pi * self.stimulus.f * 10e-12 * lines)
        if name in self.gated:
            trace = np.convolve(trace, [1 / 3] * 3, "same")
        return np.fft.ifft(trace) if name in self.in_time_domain else trace

    def _set_correction(self, on: bool) -> None:
        if on and not self.calibration.present.stimulus.same_points(self.stimulus):
            raise ScpiError(-221, "Settings conflict")
        self.corrected = on

    def _start_calibration(self, _: Command) -> None:
        self.calibration.start_ideal(self.stimulus)
        self.corrected = True

    def _write_term(self, command: Command) -> None:
        key, cal = self.calibration.key(command), self.calibration.present
        if self.continual:
            raise ScpiError(-221, "Settings conflict;the sweep must be stopped")
        cal.terms[key] = self._sent_trace(command, 3, len(cal.stimulus.f))

    def _load_calibration(self, command: Command) -> None:
        self.calibration.load(command.text(1))
        self.corrected = self.calibration.present.stimulus.same_points(self.stimulus)
        if "calibration-brings-power" in self.variant:
            self.source.set_power(PRESET_POWER_DBM)


def _include(members: set[Any], member: object, command: Command) -> None:
    (members.add if command.switch() else members.discard)(member)

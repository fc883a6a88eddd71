"""An emulated four-port Keysight PNA. Only channel 1 measures."""

import re
from dataclasses import replace
from typing import ClassVar

import numpy as np

from vnacal_drivers.arrays import Complex
from vnacal_drivers.sim.emulators.pna.source import PRESET_POWER_DBM, PNASource
from vnacal_drivers.sim.emulators.scpi.cal_set import PATH_TERMS, PORT_TERMS, CalSet
from vnacal_drivers.sim.emulators.scpi.emulator import ScpiEmulator, among, with_queries
from vnacal_drivers.sim.emulators.scpi.segments import SegmentTable
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions

_S_PARAMETERS = {f"S{i}{j}": f"b{i}/a{j},{j}" for i in "1234" for j in "1234"}
_RATIO = re.compile(r"([ab][1-4])/([ab][1-4]), ?([1-4])")
_NEWER_COMMANDS = (
    "SENS:CLAS:",
    "SENS:AVER:MODE",
    "SYST:CAP:",
    "SENS:SEGM:BWID:PORT:",
    "SOUR:POW:ATT:REC",
    "SOUR:POW:MODE",
    "SENS:FOM",
    "SYST:PREF:",
    "CALC:FSIM:",
)
_ALIASES = {
    "CALC:PAR:DEF:EXT": "CALC:PAR:EXT",
    "CALC:X": "SENS:X",
    "SENS:FOM:STAT": "SENS:FOM",
    "SYST:PREF:ITEM:REC:CERR:STAT": "SYST:PREF:ITEM:REC:CERR",
}


class PNAEmulator(ScpiEmulator):
    variants: ClassVar = {
        **ScpiEmulator.variants,
        "old-firmware": "It knows no classes, point averaging, port modes or preferences.",
        "no-options": "Asking about frequency offset or true-mode stimulus is an error.",
        "no-attenuators": "None is fitted. The source's read 0 dB, and a receiver's is an error.",
        "receivers-by-port": "The receivers' attenuators are known by port, and not by letter.",
        "power-follows-attenuator": "Taking attenuation away raises the port's power by as much.",
        "attenuator-paths": "Each attenuator step has its own error terms and lowest power.",
        "segments-added-on": "A new segment is on, and has no width.",
        "cal-set-at-preset-power": "A new cal set records the preset power, not the channel's.",
    }
    spellings = ScpiEmulator.spellings | with_queries(_ALIASES)
    preset_power_dbm, preset_bandwidth_hz = PRESET_POWER_DBM, 1e3
    source: PNASource

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        self.cal_sets: dict[str, CalSet] = {}
        self.other_channels: dict[int, tuple[float, str]] = {}  # power and sweep mode
        self.active_channel = 1
        self.reports_overload = True  # a preference, which a preset leaves alone
        super().__init__(options, pace=pace)

    def _path_gain(self, attenuation_db: float) -> complex:
        # Not by default, since calibrations stored from this emulator must go on holding on it.
        return super()._path_gain(attenuation_db) if "attenuator-paths" in self.variant else 1

    def _preset(self) -> None:
        self.source = PNASource(self._port_count, self.variant)
        self.segments = SegmentTable(self.variant)
        self._preset_channel("CH1_S11_1", "ANAL")
        self.measurement_class, self._averaging_mode, self._groups = "Standard", "SWE", 1
        self.frequency_offset, self._stimulus_mode, self._scope = False, "SE", "ALL"
        self._cal_set: str | None = None
        handlers = self.source.commands() | self._common_commands() | self._other_commands()
        handlers |= self._option_commands()
        unknown = _NEWER_COMMANDS if "old-firmware" in self.variant else ()
        self._handlers = {h: run for h, run in handlers.items() if not h.startswith(unknown)}

    def _other_commands(self) -> Handlers:
        return {
            "*IDN?": lambda _: f"Keysight Technologies,N5225B,{self.mark},A.13.95.09",
            "ABOR": lambda _: self._abort(),
            "SYST:CAP:HARD:PORT:INT:COUN?": lambda _: self._port_count,
            "SYST:CHAN:CAT?": lambda _: self._quoted(map(str, [1, *self.other_channels])),
            "SENS:CLAS:NAME?": lambda _: f'"{self.measurement_class}"',
            **setting("SYST:PREF:ITEM:REC:CERR", self, "reports_overload", Command.switch),
            **setting("TRIG:SCOP", self, "_scope", lambda c: c.word("ALL", "CURR", "ACT")),
            "SENS:SWE:MODE": self._set_sweep_mode,
            "SENS:SWE:MODE?": lambda _: "CONT" if self.continual else "HOLD",
            "SENS:SWE:GRO:COUN": lambda c: setattr(self, "_groups", max(int(c.number()), 1)),
            **setting("SENS:AVER:MODE", self, "_averaging_mode", lambda c: c.word("POIN", "SWE")),
            "SENS:X?": lambda _: self._array(self.stimulus.f),
            "CALC:PAR:EXT": self._define,
            "CALC:PAR:CAT:EXT?": lambda _: self._quoted(
                x for m in self.measurements.items() for x in m
            ),
            "CALC:DATA?": self._data,
            "SENS:CORR:CSET:CAT?": lambda _: self._quoted(self.cal_sets),
            "SENS:CORR:CSET:CRE": self._create_cal_set,
            "SENS:CORR:CSET:DEAC": lambda _: self._deactivate(),
            "SENS:CORR:CSET:DEL": self._delete_cal_set,
            "SENS:CORR:CSET:DATA": self._write_term,
            "SENS:CORR:CSET:DATA?": self._read_term,
            "SENS:CORR:CSET:SAVE": lambda _: self._cal() and None,
            "SENS:CORR:CSET:ACT": self._activate,
            "SENS:CORR:CSET:ACT?": lambda _: f'"{self._cal_set or "No Calset Selected"}"',
        }

    def _option_commands(self) -> Handlers:
        def missing(_: Command) -> None:
            raise ScpiError(-241, "Hardware missing")

        modes = ("SE", "TM", "FTM", "RTM")
        handlers = {
            **setting("SENS:FOM", self, "frequency_offset", Command.switch),
            **setting("CALC:FSIM:BAL:STIM:MODE", self, "_stimulus_mode", lambda c: c.word(*modes)),
        }
        return dict.fromkeys(handlers, missing) if "no-options" in self.variant else handlers

    def _handlers_for(self, channel: int) -> Handlers:
        if channel not in self.other_channels:
            return self._handlers if channel == 1 else {}
        dbm, mode = self.other_channels[channel]
        return {"SOUR:POW?": lambda _: dbm, "SENS:SWE:MODE?": lambda _: mode}

    @property
    def output_dbm(self) -> float:
        source = self.source
        powers = self._swept_powers_dbm(source.dbm if self._uses_far_ports() else source.dbm[:2])
        slope = max(source.slope_db_per_ghz, 0) if source.sloped else 0
        rise_db = slope and slope * self.stimulus.f.max() / 1e9
        return float(max(powers) + rise_db) if source.on else -np.inf

    def _set_sweep_mode(self, command: Command) -> None:
        mode = command.word("HOLD", "CONT", "SING", "GRO")
        self.continual = mode == "CONT"
        triggered = self._trigger == "IMM" and (self._scope != "ACT" or self.active_channel == 1)
        if mode in ("SING", "GRO") and triggered:
            groups = self._groups if mode == "GRO" else 1
            at_each_point = self.stimulus.averages if self._averaging_mode == "POIN" else 1
            self._measure(min(groups * at_each_point, self.stimulus.averages))
            self._take(groups * 2 * (at_each_point * self._sweep_time_s() + 0.02))

    def _complain(self, fault: Fault) -> None:
        if fault is not Fault.IF_OVERLOAD:
            super()._complain(fault)
        elif self.reports_overload:
            self._note(ScpiError(332, "IF overload"))

    def _read_receivers(self, noise_gain: float) -> dict[int, dict[str, Complex]]:
        """A receiver sees the sum of the waves from every port that is on, or else only noise."""
        alone = super()._read_receivers(noise_gain)
        modes = dict(enumerate(self.source.modes, start=1))
        always_on = {port for port in alone if modes.get(port) == "ON"}
        if self._stimulus_mode != "SE":
            always_on = set(alone)
        readings = {}
        for driven, waves in alone.items():
            if self.frequency_offset or modes.get(driven) == "OFF":
                noise = self.bench.rng.standard_normal((len(waves), 2 * len(self.stimulus.f)))
                readings[driven] = dict(zip(waves, 1e-6 * noise.view(complex), strict=True))
            else:
                others = [alone[port] for port in always_on - {driven}]
                readings[driven] = {
                    name: wave + sum(other[name] for other in others)
                    for name, wave in waves.items()
                }
        return readings

    def _define(self, command: Command) -> None:
        name, parameter = command.text(0), command.text(1)
        ratio = _RATIO.fullmatch(_S_PARAMETERS.get(parameter, parameter))
        if (
            not ratio
            or name in self.measurements
            or self.measurement_class != "Standard"
            or max(int(part[-1]) for part in ratio.groups()) > self._port_count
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
        if corrected and parameter in _S_PARAMETERS:
            return self._array(self._cal().corrected(parameter, self._raw))
        return self._array(self._raw(parameter))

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
        stimulus = self.stimulus
        if "cal-set-at-preset-power" in self.variant:
            stimulus = replace(stimulus, power_dbm=PRESET_POWER_DBM)
        self.cal_sets[name], self._cal_set, self.corrected = CalSet(stimulus), name, False

    def _delete_cal_set(self, command: Command) -> None:
        if (name := among(command, self.cal_sets)) == self._cal_set:
            raise ScpiError(-221, "Settings conflict")
        del self.cal_sets[name]

    def _deactivate(self) -> None:
        self._cal_set, self.corrected = None, False

    def _activate(self, command: Command) -> None:
        self._cal_set = among(command, self.cal_sets)
        if command.switch(1):
            self._set_stimulus(self._cal().stimulus)
            self._source_from(self.stimulus)
        self._set_correction(True)

    def _write_term(self, command: Command) -> None:
        key, cal = _term(command, self._port_count), self._cal()
        cal.terms[key] = self._sent_trace(command, 3, len(cal.stimulus.f))

    def _read_term(self, command: Command) -> bytes:
        if (key := _term(command, self._port_count)) not in self._cal().terms:
            raise ScpiError(-224, "Illegal parameter value")
        return self._array(self._cal().terms[key])


def _term(command: Command, port_count: int) -> tuple[str, int, int]:
    name, first, second = command.text().upper(), int(command.number(1)), int(command.number(2))
    known = name in PORT_TERMS or (name in PATH_TERMS and first != second)
    if not (known and 1 <= first <= port_count and 1 <= second <= port_count):
        raise ScpiError(-224, "Illegal parameter value")
    return name, first, first if name in PORT_TERMS else second

"""Keysight PNA analyzers, in SCPI. The driver works in channel 1, on any two ports."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.planning import segments
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.analyzer import BINARY, S_NAMES, ScpiAnalyzer, cal_set_name
from vnacal_drivers.analyzers.scpi.source import Levels, Source
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.analyzers.waiting import Progress
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import SettingError
from vnacal_drivers.ports import Ports
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waves import Ratio

_CLASS, _AVERAGING_MODE = "SENS1:CLAS:NAME?", "SENS1:AVER:MODE?"
_CHANNELS = "SYST:CHAN:CAT?"
_PORT_COUNT = "SYST:CAP:HARD:PORT:INT:COUN?"
_PORT_BANDWIDTHS = "SENS1:SEGM:BWID:PORT:CONT"
_OFFSET, _STIMULUS_MODE = "SENS1:FOM?", "CALC1:FSIM:BAL:STIM:MODE?"
# Settings that a sweep borrows: the answers that will not do, and what takes their place.
_BORROWED_IF_NEEDED = {
    "TRIG:SCOP": (("ACT",), "ALL"),  # `State.TRIGGER_ELSEWHERE`
    "SYST:PREF:ITEM:REC:CERR": (("0", "+0"), "ON"),  # `State.SILENT_OVERLOAD`
}

# {0} and {1} are the two ports. The number after the comma is the driven one.
_PARAMETER = S_NAMES | {Ratio.A2_A1: "a{1}/a{0},{0}", Ratio.A1_A2: "a{0}/a{1},{1}"}


def _name(ratio: Ratio, ports: Ports) -> str:
    """With the ports, as another program may have left its measurements on others."""
    return f"vnacal_{ratio.name}_{ports[0]}_{ports[1]}"


def _terms(ports: Ports, port: int | None) -> list[str]:
    """Term, receiving port and driven port, in the order of an upload."""
    if port is not None:
        return [f"{name},{ports[port - 1]},{ports[port - 1]}" for name in ("EDIR", "ESRM", "ERFT")]
    return [
        term
        for side, (on, off) in enumerate((ports, ports[::-1]), start=1)
        for term in _terms(ports, side) + [f"{n},{off},{on}" for n in ("EXTLK", "ELDM", "ETRT")]
    ]


class PNASource(Source):
    """The power is that at the port, and each attenuator step allows a range of it."""

    def read(self) -> Levels:
        dbm1, dbm2, db1, db2, auto1, auto2, on, sloped, slope = questions.numbers(
            self._link,
            *(node + query for query in ("?", ":ATT?", ":ATT:AUTO?") for node in self._nodes),
            *("OUTP?", "SOUR1:POW:SLOP:STAT?", "SOUR1:POW:SLOP?"),
        )
        self._check_on(bool(on))
        if sloped and slope > 0:
            raise State.POWER_SLOPE.refusal(
                f"the analyzer has a power slope of {slope:g} dB/GHz",
                "at its panel, switch the slope off",
            )
        return Levels((dbm1, dbm2), (db1, db2), (bool(auto1), bool(auto2)))

    def _write_power(self, dbm: float) -> None:
        self._link.write(";:".join(f"{node} {dbm:.3f}" for node in self._nodes))

    def _write_attenuation(self, first: float, second: float, present: Levels) -> None:
        if first != second:
            self._link.write("SOUR1:POW:COUP OFF")  # coupled ports share one attenuation
        self._link.write(f"{self._nodes[0]}:ATT {first:g};:{self._nodes[1]}:ATT {second:g}")


class PNA(ScpiAnalyzer):
    _borrowed_headers = ("TRIG:SOUR", "FORM", "FORM:BORD", "CALC1:PAR:SEL")
    _sweep_types = ("LIN", "LOG", "SEGM", "CW", "POW", "PHAS")
    _harmless_status = 16  # a failed write to its EEPROM

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return re.match(r'"?(Keysight|Agilent)[^,]*, ?(N52|E83)\d\d', identity) is not None

    def check_ports(self) -> None:
        highest = max(self.ports)
        with self._turn():
            if self._optional.ask(_PORT_COUNT) is None:
                # Older firmware shows that it has a port by telling its power.
                lacking = self._optional.ask(f"SOUR1:POW{highest}?") is None
            else:
                lacking = highest > self._number(_PORT_COUNT)
        if lacking:
            raise SettingError(f"this analyzer has no port {highest}; choose two that it has")

    @cached_property
    def _source(self) -> Source:
        return PNASource(self._link, self.ports)

    def _check_channel(self) -> None:
        name = self._optional.ask(_CLASS) or "Standard"
        if name.lower() != "standard":
            raise State.OTHER_MODE.refusal(
                f"the analyzer's channel 1 is of the measurement class {name}",
                "make channel 1 a Standard channel, or preset the analyzer",
            )
        if self._asks_all_states:
            self._check_sources()

    def _check_sources(self) -> None:
        offset, stimulus, *modes = self._if_fitted.ask_all(
            _OFFSET, _STIMULUS_MODE, *(f"SOUR1:POW{port}:MODE?" for port in self.ports)
        )
        if questions.is_on(offset):
            raise State.FREQUENCY_OFFSET.refusal(
                "the analyzer's channel 1 is in frequency offset mode", "switch that mode off"
            )
        if stimulus not in (None, "SE"):
            raise State.BALANCED_PORTS.refusal(
                "the analyzer's channel 1 has a true-mode stimulus", "make it single-ended"
            )
        for port, mode in zip(self.ports, modes, strict=True):
            if mode not in (None, "AUTO"):
                state = State.PORT_ALWAYS_ON if mode == "ON" else State.PORT_OFF
                raise state.refusal(
                    f"the source of the analyzer's port {port} is set to {mode[:20]}",
                    "check that its level is safe for the device, and set its state to Auto under "
                    "Power and Attenuators",
                )

    def _borrow_if_needed(self) -> None:
        answers = self._if_fitted.ask_all(*(f"{header}?" for header in _BORROWED_IF_NEEDED))
        for header, found in zip(_BORROWED_IF_NEEDED, answers, strict=True):
            unwanted, wanted = _BORROWED_IF_NEEDED[header]
            if found in unwanted:
                self._borrowed[header] = found.removeprefix("+")
                self._link.write(f"{header} {wanted}")

    def _other_channels(self) -> Iterator[tuple[str, float]]:
        for channel in re.findall(r"\d+", self._optional.ask(_CHANNELS) or ""):
            if channel != "1" and self._optional.ask(f"SENS{channel}:SWE:MODE?") != "HOLD":
                yield channel, max(self._number(f"SOUR{channel}:POW{p}?") for p in self.ports)

    def _receiver_queries(self) -> list[list[str]]:
        by_port = [f"SOUR1:POW{port}:ATT:REC:TEST?" for port in self.ports]
        if max(self.ports) > 4:
            return [by_port]
        # Superseded, but the one that the oldest models know too.
        return [[f"SENS1:POW:ATT? {'ABCD'[port - 1]}REC" for port in self.ports], by_port]

    def _segment_powers(self, number: int) -> list[float]:
        return [self._number(f"SENS1:SEGM{number}:POW{port}?") for port in self.ports]

    def _segments_have_port_bandwidths(self) -> bool:
        return questions.is_on(self._optional.ask(f"{_PORT_BANDWIDTHS}?"))

    def _is_ramp(self) -> bool:
        return questions.word(self._link, "SENS1:SWE:GEN?", "ANAL", "STEP") == "ANAL"

    def _frequencies(self, kind: str, points: int) -> Real:
        # Reading the settings must leave the data format as it was.
        form = self._link.query("FORM?")
        if not re.fullmatch(r"(ASC|REAL), ?\+?\d+", form):
            raise replies.unexpected("FORM?", form)
        reply = self._link.query(f"FORM ASC,0;:SENS1:X?;:FORM {form}")
        try:
            return np.array(reply.split(","), dtype=float).reshape(points)
        except ValueError:
            raise replies.unexpected("SENS1:X?", reply) from None

    def _write_grid(self, piece: Sweep) -> None:
        if piece.mode != "list":
            self._link.write(
                f"SENS1:SWE:TYPE LIN;GEN {'ANAL' if piece.mode == 'ramp' else 'STEP'};"
                f"POIN {piece.points};:SENS1:FREQ:STAR {piece.start_hz:f};STOP {piece.stop_hz:f}"
            )
            return
        self._link.write("SENS1:SWE:TYPE LIN;GEN STEP;:SENS1:SEGM:DEL:ALL")
        self._link.write("SENS1:SEGM:POW:CONT OFF;:SENS1:SEGM:BWID:CONT OFF")
        if self._optional.ask(f"{_PORT_BANDWIDTHS}?") is not None:
            self._link.write(f"{_PORT_BANDWIDTHS} OFF")
        for number, (start, stop, points) in enumerate(segments(piece.f), start=1):
            segment = f":SENS1:SEGM{number}"
            self._link.write(
                f"{segment}:ADD;{segment}:FREQ:STOP {stop:f};STAR {start:f};"
                f"{segment}:SWE:POIN {points};{segment} ON"
            )
        self._start_segments()

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress, *, corrected: bool
    ) -> dict[Ratio, Complex]:
        averages = piece.averages or 1
        # With point averaging, one sweep is a whole average.
        by_point = averages > 1 and (self._optional.ask(_AVERAGING_MODE) or "").startswith("POIN")
        groups = 1 if by_point else averages
        if self._asks_all_states:
            self._borrow_if_needed()
        self._link.write("*CLS")
        self._link.write("SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM")
        defined = self._link.query("CALC1:PAR:CAT:EXT?").strip('"').split(",")
        for ratio in ratios:
            name, parameter = _name(ratio, self.ports), _PARAMETER[ratio].format(*self.ports)
            if name not in defined:
                self._link.write(f"CALC1:PAR:EXT '{name}','{parameter}'")
        self._link.write(f"SENS1:CORR:STAT {'ON' if corrected else 'OFF'}")
        stated_s = self._number("SENS1:SWE:TIME?") * averages
        self._check_errors()
        self._run_sweeps(
            f"SENS1:SWE:GRO:COUN {groups};:SENS1:SWE:MODE GRO",
            progress,
            kind=(piece, tuple(ratios), len(defined), groups, corrected),
            stated_s=stated_s,
            sweeps=groups,
        )
        if self._asks_all_states:
            self._check_hardware()  # by default, an unleveled source is no error
        data = f"CALC1:DATA? {'SDATA' if corrected else 'RDATA'}"
        return {
            ratio: self._trace(f"CALC1:PAR:SEL '{_name(ratio, self.ports)}';:{data}", piece.points)
            for ratio in ratios
        }

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        name = cal_set_name(cal_set)
        self._link.write("*CLS")
        self._link.write("SENS1:CORR:STAT OFF")
        stored = self._link.query("SENS1:CORR:CSET:CAT? NAME").strip('"').split(",")
        self._check_errors()
        if name in stored:
            self._link.write(f"SENS1:CORR:CSET:DEAC;DEL '{name}'")
        self._link.write(f"{BINARY};:SENS1:CORR:CSET:CRE '{name}'")
        # Were that to fail unseen, the terms would go into the operator's own set.
        self._check_errors()
        keys = _terms(self.ports, port)
        for key, values in zip(keys, terms, strict=True):
            self._link.write(
                f"SENS1:CORR:CSET:DATA {key},".encode() + questions.block(values) + b"\n"
            )
        self._check_errors()
        # The 0 keeps the channel's stimulus: the set's own would bring a power with it.
        self._link.write(f"SENS1:CORR:CSET:SAVE;ACT '{name}',0")
        self._check_errors()
        return np.array([self._trace(f"SENS1:CORR:CSET:DATA? {k}", terms.shape[1]) for k in keys])

    def _resynchronise(self) -> None:
        self._link.write("ABOR;*CLS")

    def _abort(self) -> None:
        self._link.write("ABOR")

    def _delete_traces(self) -> None:
        defined = self._link.query("CALC1:PAR:CAT:EXT?").strip('"').split(",")
        for name in (_name(ratio, self.ports) for ratio in Ratio):
            if name in defined:
                self._link.write(f"CALC1:PAR:DEL '{name}'")

    def _resume(self, *, on_uploaded_set: bool) -> None:
        self._link.query("SENS1:SWE:MODE CONT;MODE?")

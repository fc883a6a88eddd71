"""Keysight PNA analyzers, in SCPI. The driver works in channel 1, on ports 1 and 2."""

import re
from typing import Any

import numpy as np

from vnacal_drivers import replies
from vnacal_drivers.analyzer import Analyzer
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.planning import Limits, segments
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waiting import Progress
from vnacal_drivers.waves import S_PARAMETERS, Ratio

_OPERATION_COMPLETE, _ANY_ERROR = 1, 4 | 8 | 16 | 32
_TYPES = ("LIN", "LOG", "SEGM", "CW", "POW", "PHAS")
_BINARY = "FORM REAL,64;:FORM:BORD NORM"
# Settings that measuring changes, and closing puts back.
_BORROWED = ("TRIG:SOUR", "FORM", "FORM:BORD", "CALC1:PAR:SEL")

# The number after the comma is the driven port.
_PARAMETER = {ratio: str(ratio) for ratio in S_PARAMETERS} | {
    Ratio.A2_A1: "a2/a1,1",
    Ratio.A1_A2: "a1/a2,2",
}


def _name(ratio: Ratio) -> str:
    return f"vnacal_{ratio.name}"


def _terms(port: int | None) -> list[str]:
    """Term, receiving port and driven port, in the order of an upload."""
    if port is None:
        return [
            term
            for on, off in ((1, 2), (2, 1))
            for term in _terms(on) + [f"{name},{off},{on}" for name in ("EXTLK", "ELDM", "ETRT")]
        ]
    return [f"{name},{port},{port}" for name in ("EDIR", "ESRM", "ERFT")]


class PNA(Analyzer):
    # 16001 points is what the oldest models hold.
    limits = Limits(linear_points=range(2, 16002), list_points=16001, list_segments=100)
    identity_query = "*IDN?"

    _borrowed: dict[str, str]

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return re.match(r'"?(Keysight|Agilent)[^,]*, ?(N52|E83)\d\d', identity) is not None

    def _allowed(self, sweep: Sweep) -> Sweep:
        return sweep

    def _read_settings(self) -> Sweep:
        kind = self._sweep_type()
        averaging = self._number("SENS1:AVER?")
        settings: dict[str, Any] = {
            "averages": self._number("SENS1:AVER:COUN?") if averaging else 1,
            "power_dbm": self._power_dbm(),
            "attenuation_db": (self._number("SOUR1:POW1:ATT?"), self._number("SOUR1:POW2:ATT?")),
            "if_bandwidth_hz": self._number("SENS1:BWID?"),
        }
        points = round(self._number("SENS1:SWE:POIN?"))
        with replies.as_settings():
            if kind == "LIN":
                start, stop = self._number("SENS1:FREQ:STAR?"), self._number("SENS1:FREQ:STOP?")
                mode = "ramp" if self._word("SENS1:SWE:GEN?", "ANAL", "STEP") == "ANAL" else "step"
                sweep = Sweep(start, stop, points if stop > start else 1, mode=mode, **settings)
            elif kind in ("SEGM", "LOG"):
                sweep = Sweep.from_frequencies(np.unique(self._frequencies(points)), **settings)
            else:
                f = self._number("SENS1:FREQ:CW?")
                sweep = Sweep(f, f, 1, **settings)
        if self._sweep_type() != kind:
            raise InstrumentError("the analyzer's sweep type changed while it was being read")
        return sweep

    def _power_dbm(self) -> float:
        port1, port2 = self._number("SOUR1:POW1?"), self._number("SOUR1:POW2?")
        if abs(port1 - port2) > 0.03:
            raise InstrumentError(
                f"the analyzer's ports are at {port1:g} and {port2:g} dBm, and vnacal limits and "
                "records one power: couple the ports' powers"
            )
        return port1

    def _frequencies(self, points: int) -> Real:
        # Reading the settings must leave the data format as it was.
        form = self._link.query("FORM?")
        if not re.fullmatch(r"(ASC|REAL), ?\+?\d+", form):
            raise replies.unexpected("FORM?", form)
        reply = self._link.query(f"FORM ASC,0;:SENS1:X?;:FORM {form}")
        try:
            return np.array(reply.split(","), dtype=float).reshape(points)
        except ValueError:
            raise replies.unexpected("SENS1:X?", reply) from None

    def _take_over(self) -> str | None:
        borrowed = {header: self._link.query(f"{header}?") for header in _BORROWED}
        corrected = self._number("SENS1:CORR:STAT?")
        self._sweep_type()
        self._borrowed = borrowed
        return "on" if corrected else None

    def _write_settings(self, piece: Sweep) -> None:
        port1, port2 = piece.attenuation_db
        now1, now2 = self._number("SOUR1:POW1:ATT?"), self._number("SOUR1:POW2:ATT?")
        power = f"SOUR1:POW1 {piece.power_dbm:.3f};:SOUR1:POW2 {piece.power_dbm:.3f}"
        self._link.write("SENS1:CORR:STAT OFF")
        if (piece.power_dbm or 0) < self._number("SOUR1:POW1?"):
            self._link.write(power)  # before any attenuation is taken away
        # Setting an attenuator turns its automatic choice off, so only a change is sent.
        if (port1, port2) != (now1, now2):
            self._link.write(f"SOUR1:POW1:ATT {port1:g};:SOUR1:POW2:ATT {port2:g}")
        self._link.write(
            f"{power};:SENS1:BWID {piece.if_bandwidth_hz:f};"
            f":SENS1:AVER:COUN {piece.averages};:SENS1:AVER {int(piece.averages != 1)}"
        )
        if piece.mode != "list":
            self._link.write(
                f"SENS1:SWE:TYPE LIN;GEN {'ANAL' if piece.mode == 'ramp' else 'STEP'};"
                f"POIN {piece.points};:SENS1:FREQ:STAR {piece.start_hz:f};STOP {piece.stop_hz:f}"
            )
            return
        self._link.write("SENS1:SWE:TYPE LIN;GEN STEP;:SENS1:SEGM:DEL:ALL")
        for number, (start, stop, points) in enumerate(segments(piece.f), start=1):
            segment = f":SENS1:SEGM{number}"
            self._link.write(
                f"{segment}:ADD;{segment}:FREQ:STOP {stop:f};STAR {start:f};"
                f"{segment}:SWE:POIN {points};{segment} ON"
            )
        self._link.write("SENS1:SWE:TYPE SEGM")

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress
    ) -> dict[Ratio, Complex]:
        self._link.write("*CLS")
        self._link.write("SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM;:SENS1:CORR:STAT OFF")
        defined = self._link.query("CALC1:PAR:CAT:EXT?").strip('"').split(",")
        for ratio in ratios:
            if _name(ratio) not in defined:
                self._link.write(f"CALC1:PAR:EXT '{_name(ratio)}','{_PARAMETER[ratio]}'")
        # The sweep time is that of one driven port, without band changes and retrace.
        usual_s = 2 * self._number("SENS1:SWE:TIME?") * (piece.averages or 1)
        self._check_errors()
        self._link.write(
            f"SENS1:AVER:CLE;:SENS1:SWE:GRO:COUN {piece.averages};:SENS1:SWE:MODE GRO;*OPC"
        )
        self._timer.wait(
            self._sweep_done,
            progress,
            kind=(piece, tuple(ratios), len(defined)),
            usual_s=usual_s,
            slowest_s=2 * usual_s + 0.2 * (piece.averages or 1),
        )
        self._check_errors()
        return {
            ratio: self._trace(f"CALC1:PAR:SEL '{_name(ratio)}';:CALC1:DATA? RDATA", piece.points)
            for ratio in ratios
        }

    def _sweep_done(self) -> bool:
        events = int(self._number("*ESR?"))
        if events & _ANY_ERROR:
            self._link.write("ABOR")
            self._check_errors()
            raise InstrumentError(f"the analyzer reports an error (event status {events})")
        return bool(events & _OPERATION_COMPLETE)

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        name = f"vnacal_{cal_set}" if str(cal_set).isdecimal() else str(cal_set)
        if not re.fullmatch(r"\w{1,60}", name, re.ASCII):
            raise SettingError(
                f"a PNA's cal set is a number, or a name of letters, digits and _, not {cal_set!r}"
            )
        self._link.write("*CLS")
        self._link.write("SENS1:CORR:STAT OFF")
        stored = self._link.query("SENS1:CORR:CSET:CAT? NAME").strip('"').split(",")
        self._check_errors()
        if name in stored:
            self._link.write(f"SENS1:CORR:CSET:DEAC;DEL '{name}'")
        self._link.write(f"{_BINARY};:SENS1:CORR:CSET:CRE '{name}'")
        # Were that to fail unseen, the terms would go into the operator's own set.
        self._check_errors()
        for term, values in zip(_terms(port), terms, strict=True):
            payload = values.astype(">c16").tobytes()
            length = str(len(payload))
            header = f"SENS1:CORR:CSET:DATA {term},#{len(length)}{length}"
            self._link.write(header.encode("ascii") + payload + b"\n")
        self._check_errors()
        self._link.write(f"SENS1:CORR:CSET:SAVE;ACT '{name}',1")
        self._check_errors()
        points = terms.shape[1]
        return np.array([self._trace(f"SENS1:CORR:CSET:DATA? {t}", points) for t in _terms(port)])

    def _resynchronise(self) -> None:
        self._link.write("ABOR;*CLS")

    def _restore(self) -> None:
        self._link.write("ABOR" if self._correction else "ABOR;:SENS1:CORR:STAT OFF")
        defined = self._link.query("CALC1:PAR:CAT:EXT?").strip('"').split(",")
        for name in map(_name, Ratio):
            if name in defined:
                self._link.write(f"CALC1:PAR:DEL '{name}'")
        for header, value in self._borrowed.items():
            if value.strip('"') and value.isascii() and "vnacal_" not in value:
                self._link.write(f"{header} {value}")
        if self._cal_set_to_restore():
            self._link.write("SENS1:CORR:STAT ON")
        # The reply shows that all this has arrived before the link closes.
        self._link.query("SENS1:SWE:MODE CONT;MODE?")

    def _number(self, query: str) -> float:
        return replies.number(self._link, query)

    def _word(self, query: str, *choices: str) -> str:
        if (reply := self._link.query(query)) not in choices:
            raise replies.unexpected(query, reply)
        return reply

    def _sweep_type(self) -> str:
        return self._word("SENS1:SWE:TYPE?", *_TYPES)

    def _trace(self, query: str, points: int) -> Complex:
        self._link.write(f"{_BINARY};:{query}")
        start = self._link.read_exactly(2)
        if not re.fullmatch(rb"#[1-9]", start):
            raise replies.unexpected(query, start)
        length = self._link.read_exactly(int(start[1:]))
        if not length.isdigit():
            raise replies.unexpected(query, start + length)
        values = replies.doubles(self._link, int(length), 2 * points)
        if (end := self._link.read_exactly(1)) != b"\n":
            raise replies.unexpected(query, end)
        # Text between blocks also keeps one block from passing for the next.
        self._check_errors()
        return values.view(complex)

    def _check_errors(self) -> None:
        if message := replies.error_message(self._link, "SYST:ERR?"):
            raise InstrumentError(f"the analyzer reports {message}")

"""Rohde & Schwarz ZVA, ZNB and ZNA analyzers, in SCPI.

With correction off, their S-parameters still hold the factory's correction, offsets and
de-embedding. So every raw trace is a ratio of waves, read ahead of all that as `UCData`.
A ZVA has no `UCData`. Its ratios get no error correction, and what else alters them must be off.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.planning import segments
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.analyzer import S_NAMES, ScpiAnalyzer, cal_set_name
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.analyzers.waiting import Progress, share
from vnacal_drivers.analyzers.zna import pool
from vnacal_drivers.analyzers.zna.source import ZNASource, port_power_dbm
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError, NoReplyError, SettingError
from vnacal_drivers.sweep import Sweep, same_hz
from vnacal_drivers.waves import Ratio

GENERATION, SCOPE, FACTORY = "SENS1:SWE:GEN", "INIT1:IMM:SCOP", "SENS1:CORR:FACT"
_NOT_A_NUMBER = 9e37  # SCPI's 9.91e37 marks a point that was not measured
_SEGMENTS_AT_ONCE = 4

# {0} and {1} are the two ports. The number after D is the driven one.
_RATIOS = {
    Ratio.S11: "B{0}D{0}/A{0}D{0}",
    Ratio.S21: "B{1}D{0}/A{0}D{0}",
    Ratio.S12: "B{0}D{1}/A{1}D{1}",
    Ratio.S22: "B{1}D{1}/A{1}D{1}",
    Ratio.A2_A1: "A{1}D{0}/A{0}D{0}",
    Ratio.A1_A2: "A{0}D{1}/A{1}D{1}",
}
_AFTER_CORRECTION = {
    "SENS1:CORR:OFFS{}:STAT?": "port {} has an offset",
    "CALC1:TRAN:VNET:SEND:DEEM{}?": "port {} has de-embedding",
    "CALC1:TRAN:VNET:SEND:EMB{}?": "port {} has embedding",
}
ON_RATIOS = _AFTER_CORRECTION | {
    "SENS1:CORR:POW{}:STAT?": "port {} has a receiver power calibration",
    "SENS1:CORR:POW{}:AWAV?": "port {} has a power calibration of its reference receiver",
    "SENS1:CORR:EWAV?": "channel 1 has enhanced wave correction",
}
_GATE = {"CALC1:FILT:GATE:TIME:STAT?": "traces have a time gate"}
_ZVA_REMEDY = "a ZVA has no uncorrected data, so switch that off"


class ZNA(ScpiAnalyzer):
    holds_isolation = False
    _borrowed_headers = ("TRIG1:SOUR", "SENS1:SWE:COUN", "FORM", "FORM:BORD", "CALC1:PAR:SEL")
    _sweep_types = ("LIN", "LOG", "SEGM", "CW", "POW", "POIN", "PULS", "IAMP", "IPH")
    # Which error a missing option gives is not published.
    _refusals = (*questions.UNKNOWN, -104, -141, -200, -221, -222, -224, -241)

    _sweep_on: bool  # whether closing may
    _factory: str | None  # the state of the factory's correction, as found

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return re.match(r'"?Rohde ?[-&] ?Schwarz, ?(ZVA|ZNB|ZNA)', identity, re.I) is not None

    def check_ports(self) -> None:
        with self._turn():
            count = self._number("INST:PORT:COUN?")
        if (highest := max(self.ports)) > count:
            raise SettingError(f"this analyzer has no port {highest}; choose two that it has")
        if highest > 9:
            raise SettingError("vnacal uses only ports 1 to 9 of this analyzer")

    def _receiver_queries(self) -> list[list[str]]:
        forms = ("SENS1:POW:ATT? {}", "INP{}:ATT?")  # a ZVA has only the second
        return [[form.format(port) for port in self.ports] for form in forms]

    @cached_property
    def _raw_data(self) -> str:
        return "SDAT" if re.search(", ?ZVA", self.identity, re.I) else "UCD"

    @cached_property
    def _source(self) -> ZNASource:
        return ZNASource(self._link, self.ports, self._optional)

    def _channels(self) -> list[str]:
        reply = self._link.query("CONF:CHAN:CAT?")
        if not re.fullmatch(r"""['"]\d+,.*['"]""", reply):
            raise replies.unexpected("CONF:CHAN:CAT?", reply)
        numbers = re.findall(r"""(\d+),[^,]*""", reply)
        if "1" not in numbers:
            raise InstrumentError("the analyzer has no channel 1, in which vnacal works; add one")
        return numbers

    def _check_channel(self) -> None:
        if not self._touched:
            self._channels()
        queries = ["CONF:CHAN1:MEAS?", "SENS1:FREQ:CONV?", *(f"SOUR1:LPOR{p}?" for p in self.ports)]
        measured, conversion, *physical = self._optional.ask_all(*queries)
        if measured == "0":
            raise State.NOT_SWEEPING.refusal(
                "the analyzer's channel 1 is not being measured", "switch it on"
            )
        if conversion not in (None, "FUND"):
            raise State.FREQUENCY_OFFSET.refusal(
                f"the analyzer's channel 1 converts frequencies (mode {conversion[:20]})",
                "switch that mode off",
            )
        for port, wired in zip(self.ports, physical, strict=True):
            if wired is not None and re.findall(r"[1-9]\d*", wired) != [str(port)]:
                raise State.BALANCED_PORTS.refusal(
                    f"the analyzer's port {port} is balanced or renumbered (test ports "
                    f"{wired[:20]})",
                    "make its ports single-ended, in their own order",
                )
        if self._raw_data == "SDAT":
            self._refuse_any_on(ON_RATIOS, _ZVA_REMEDY)

    def _other_channels(self) -> Iterator[tuple[str, float]]:
        for channel in self._channels():
            if channel == "1" or not self._number(f"INIT{channel}:CONT?"):
                continue
            if self._optional.ask(f"CONF:CHAN{channel}:MEAS?") != "0":
                dbm = self._highest_dbm(channel)
                yield channel, max(port_power_dbm(self._link, channel, p, dbm) for p in self.ports)

    def _highest_dbm(self, channel: str) -> float:
        kind = questions.word(self._link, f"SENS{channel}:SWE:TYPE?", *self._sweep_types)
        queries = [f"SOUR{channel}:POW?"]
        if kind == "POW":
            queries = [f"SOUR{channel}:POW:STAR?", f"SOUR{channel}:POW:STOP?"]
        elif kind == "SEGM" and self._number(f"SENS{channel}:SEGM:POW:CONT?"):
            count = round(self._number(f"SENS{channel}:SEGM:COUN?"))
            queries = [f"SENS{channel}:SEGM{n + 1}:POW?" for n in range(count)] or queries
        return max(map(self._number, queries))

    def _allowed(self, sweep: Sweep) -> Sweep:
        if sweep.mode == "ramp" and self._optional.ask(f"{GENERATION}?") is None:
            raise SettingError("this analyzer has no ramp sweep; use a step sweep")
        return super()._allowed(sweep)

    def _frequencies(self, kind: str, points: int) -> Real:
        """From the settings, since the selected trace's own axis may be time."""
        if kind == "LOG":
            start, stop = questions.numbers(self._link, "SENS1:FREQ:STAR?", "SENS1:FREQ:STOP?")
            return np.geomspace(start, stop, points)
        count, rows = round(self._number("SENS1:SEGM:COUN?")), []
        for first in range(1, count + 1, _SEGMENTS_AT_ONCE):
            queries = [
                f"SENS1:SEGM{number}{query}?"
                for number in range(first, min(first + _SEGMENTS_AT_ONCE, count + 1))
                for query in ("", ":FREQ:STAR", ":FREQ:STOP", ":SWE:POIN")
            ]
            rows += np.reshape(questions.numbers(self._link, *queries), (-1, 4)).tolist()
        if not all(1 <= row[3] <= 1e6 for row in rows):
            raise InstrumentError(
                "the analyzer reports segments that make no sweep. Choose a linear sweep at its "
                "panel, and try again"
            )
        return np.concatenate([[], *(np.linspace(a, b, round(n)) for on, a, b, n in rows if on)])

    def _segment_powers(self, number: int) -> list[float]:
        return [self._number(f"SENS1:SEGM{number}:POW?")]

    def _is_ramp(self) -> bool:
        return self._optional.ask_all(f"{GENERATION}?") == ["ANAL"]

    def _take_over(self) -> str | None:
        # On a ZVA, one channel cannot be set sweeping without the others.
        self._sweep_on = bool(self._number("INIT1:CONT?")) or self._channels() == ["1"]
        scope, self._factory = self._optional.ask_all(f"{SCOPE}?", f"{FACTORY}?")
        active = super()._take_over()
        if scope:
            self._borrowed[SCOPE] = scope
        return active

    def _write_grid(self, piece: Sweep) -> None:
        self._link.write("SENS1:SWE:TYPE LIN")
        if self._optional.ask(f"{GENERATION}?"):
            self._link.write(f"{GENERATION} {'ANAL' if piece.mode == 'ramp' else 'STEP'}")
        if piece.mode != "list":
            self._link.write(
                f"SENS1:SWE:POIN {piece.points};"
                f":SENS1:FREQ:STAR {piece.start_hz:f};STOP {piece.stop_hz:f}"
            )
            return
        self._link.write("SENS1:SEGM:DEL:ALL")
        for number, (start, stop, points) in enumerate(segments(piece.f), start=1):
            segment = f":SENS1:SEGM{number}"
            self._link.write(
                f"{segment}:ADD;{segment} ON;{segment}:SWE:POIN {points};"
                f"{segment}:FREQ:STOP {stop:f};STAR {start:f}"
            )
        self._link.write("SENS1:SEGM:POW:CONT OFF;:SENS1:SEGM:BWID:CONT OFF")
        self._start_segments()

    def _hold(self) -> None:
        self._link.write("*CLS")
        self._link.write("INIT1:CONT OFF;:TRIG1:SOUR IMM;:SENS1:SWE:COUN 1")
        if SCOPE in self._borrowed:  # or else channels on hold would sweep too, at their power
            self._link.write(f"{SCOPE} SING")
        self._check_errors()

    def _trace_name(self, ratio: Ratio, corrected: bool) -> str:
        """With the ports, as another program may have left its traces on others."""
        return f"vnacal_{'' if corrected else 'raw_'}{ratio.name}_{self.ports[0]}_{self.ports[1]}"

    def _traces(self) -> dict[str, str]:
        """Names and parameters in capitals, which is how a ZVA lists them."""
        listed = self._link.query("CALC1:PAR:CAT?").upper().strip("'\"").split(",")
        return dict(zip(listed[::2], listed[1::2], strict=False))

    def _define(self, ratios: list[Ratio], corrected: bool) -> dict[Ratio, str]:
        defined, names = self._traces(), {r: self._trace_name(r, corrected) for r in ratios}
        for ratio, name in names.items():
            parameter = (S_NAMES if corrected else _RATIOS)[ratio].format(*self.ports)
            # The catalogue adds SAM, the usual detector, to a ratio.
            if defined.get(name.upper(), "").removesuffix("SAM") != parameter:
                if name.upper() in defined:
                    self._link.write(f"CALC1:PAR:DEL '{name}'")
                self._link.write(f"CALC1:PAR:SDEF '{name}','{parameter}'")
        return names

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress, *, corrected: bool
    ) -> dict[Ratio, Complex]:
        if corrected:
            self._refuse_any_on(_AFTER_CORRECTION, "switch that off, and upload again")
        self._hold()
        names = self._define(ratios, corrected)
        self._link.write(f"SENS1:CORR:STAT {'ON' if corrected else 'OFF'}")
        self._check_errors()
        listed = piece.mode == "list"
        stated_s = self._number("SENS1:SEGM:SWE:TIME:SUM?" if listed else "SENS1:SWE:TIME?")
        averages = piece.averages or 1
        traces = {ratio: np.zeros(piece.points, dtype=complex) for ratio in ratios}
        # Averaged here, as uncorrected data may be taken ahead of the analyzer's own average.
        for report in share(progress, [1] * averages):
            kind = (piece, tuple(names.values()))
            self._run_sweeps("INIT1:IMM", report, kind=kind, stated_s=stated_s, sweeps=1)
            self._check_hardware()
            for ratio, name in names.items():
                traces[ratio] += self._read(name, piece.points, corrected) / averages
        self._check_axis(piece)
        return traces

    def _read(self, name: str, points: int, corrected: bool) -> Complex:
        kind = "SDAT" if corrected else self._raw_data
        try:
            trace = self._trace(f"CALC1:PAR:SEL '{name}';:CALC1:DATA? {kind}", points)
        except NoReplyError:
            refusal = None
            with suppress(InstrumentError):
                self._link.clear()
                refusal = questions.next_error(self._link)
            if kind != "UCD" or not refusal:
                raise
            raise InstrumentError(
                f"the analyzer reports {refusal} when asked for uncorrected data (UCData); if "
                "that repeats, its firmware probably lacks them, and needs an update"
            ) from None
        if (abs(trace) > _NOT_A_NUMBER).any():
            raise InstrumentError(
                "the analyzer sent a trace with points that it had not measured. The sweep may "
                "have been interrupted. Look for a message on its screen, and try again"
            )
        if kind == "SDAT" and not corrected:
            self._refuse_any_on(_GATE, _ZVA_REMEDY)  # each trace has its own
        return trace

    def _check_axis(self, piece: Sweep) -> None:
        f = self._doubles("CALC1:DATA:STIM?", piece.points)
        if not np.all(abs(f - piece.f) <= same_hz(piece)):
            raise InstrumentError(
                "the analyzer's trace is not at the sweep's frequencies; if time domain is on at "
                "its panel, switch it off"
            )

    def _refuse_any_on(self, states: dict[str, str], remedy: str) -> None:
        named = {q.format(p): what.format(p) for p in self.ports for q, what in states.items()}
        for what, answer in zip(named.values(), self._optional.ask_all(*named), strict=True):
            if answer == "1":
                self._sweep_type()  # shows that no reply came late
                raise State.ALTERED_TRACES.refusal(f"the analyzer's {what} on", remedy)

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        name = cal_set_name(cal_set)
        ports = self.ports if port is None else (self.ports[port - 1],)
        self._hold()
        pool.keep_present(self._link)
        pool.unlink(self._link)
        if self._factory is not None:  # it would act first, and these terms are for raw waves
            self._link.write(f"{FACTORY} OFF")
        pool.write_terms(self._link, ports, terms, name)
        self._apply(f"{name}.cal")
        return pool.read_terms(self._link, ports, terms.shape[1])

    def _apply(self, file: str, *, switch_on: bool = True) -> None:
        """With the RF off, in case a calibration brings its own power along."""
        before = self._source.read()
        self._source.mute()
        self._link.write(f"MMEM:LOAD:CORR 1,{pool.quoted(file)}")
        self._source.set(before.dbm[0], before.attenuation_db)
        self._link.write(f"SENS1:CORR:STAT {'ON' if switch_on else 'OFF'}")
        self._check_errors()

    def _resynchronise(self) -> None:
        # No command that ends a sweep is common to the three models.
        wait_s = self._link.timeout_s + self._timer.remaining_s()
        if (reply := self._link.query("*OPC?", timeout_s=wait_s)) != "1":
            raise replies.unexpected("*OPC?", reply)
        self._link.write("*CLS")

    def _delete_traces(self) -> None:
        ours = {self._trace_name(r, corrected) for r in Ratio for corrected in (False, True)}
        defined = self._traces()
        for name in sorted(name for name in ours if name.upper() in defined):
            self._link.write(f"CALC1:PAR:DEL '{name}'")

    def _resume(self, *, on_uploaded_set: bool) -> None:
        if self._factory == "1" and not on_uploaded_set:
            self._link.write(f"{FACTORY} ON")
        self._link.query(f"INIT1:CONT {'ON' if self._sweep_on else 'OFF'};CONT?")

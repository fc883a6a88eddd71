"""The HP 8510C, in its own language, which is not SCPI.

Page numbers refer to the Operating and Programming Manual, 08510-90281.
"""

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vnacal_drivers import hp8510_timing as timing
from vnacal_drivers import replies
from vnacal_drivers.analyzer import Analyzer
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError, NoReplyError, SettingError
from vnacal_drivers.planning import Limits, segments
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waiting import Progress, share
from vnacal_drivers.waves import REFERENCE_RATIOS, S_PARAMETERS, Ratio

_SWEEP_DONE, _SYNTAX_ERROR = 16, 32
_MODES = ("STEP", "RAMP", "FREQUENCY LIST", "SINGLE POINT", "FAST CW")

# a1 can be the numerator of no ratio, so a1/a2 is measured upside down.
_SELECT = {ratio: f"{ratio};" for ratio in S_PARAMETERS} | {
    Ratio.A2_A1: "USER3;DRIVPORT1;LOCKA1;NUMEA2;DENOA1;CONVS;REDD;",
    Ratio.A1_A2: "USER4;DRIVPORT2;LOCKA2;NUMEA2;DENOA1;CONVS;REDD;",
}
_FACTORY_USERS = (
    "USER3;DRIVPORT1;LOCKA1;NUMEA2;DENONOR;CONVS;REDD;"
    "USER4;DRIVPORT1;LOCKA1;NUMEB1;DENONOR;CONVS;REDD;"
)
# Which raw array holds each ratio in the four-parameter display.
_ARRAY = {Ratio.S11: 1, Ratio.S21: 2, Ratio.S12: 3, Ratio.S22: 4, Ratio.A2_A1: 3, Ratio.A1_A2: 4}

_ADVICE = {
    "OVERLOAD": "lower the power or add attenuation",
    "LOCK|NO IF|VTO": "the power may be too low, or a reference cable loose",
}


class _HaltedError(InstrumentError):
    """A syntax error, which stops the analyzer listening until device clear (13-18)."""


@dataclass(frozen=True)
class _TraceOrder:
    """How a trace on the bus maps to rising frequencies: a list may repeat or overlap."""

    picks: Any
    spread: Any

    @classmethod
    def of(cls, f: Real) -> "_TraceOrder":
        _, picks, spread = np.unique(f, return_index=True, return_inverse=True)
        return cls(picks, spread)


class HP8510(Analyzer):
    limits = Limits(linear_points=(51, 101, 201, 401, 801), list_points=792, list_segments=30)
    identity_query = "OUTPIDEN;"

    _order: _TraceOrder  # as of the last time the settings were read
    _users_changed = False

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return re.match(r'"?(HP|Agilent)? ?8510', identity, re.IGNORECASE) is not None

    def _allowed(self, sweep: Sweep) -> Sweep:
        if sweep.if_bandwidth_hz is not None:
            raise SettingError("an 8510 has no IF bandwidth setting; use averaging")
        for attenuation in sweep.attenuation_db:
            if attenuation not in range(0, 91, 10):
                raise SettingError(
                    f"an 8510's attenuators take 0 to 90 dB in tens, not {attenuation:g} dB"
                )
        asked = sweep.averages or 1
        averages = min(2 ** (asked.bit_length() - 1), 4096)
        if averages != asked:
            warnings.warn(
                f"an 8510 averages in powers of two up to 4096: using {averages}, not {asked}",
                stacklevel=3,
            )
        return replace(sweep, averages=averages)

    def _read_settings(self) -> Sweep:
        with self._explaining_silence():
            mode = self._mode()
            # Reading the factor turns averaging on, so it is read only when that is so already.
            averaging = replies.number(self._link, "AVER?;")
            settings: dict[str, Any] = {
                "averages": self._value("AVERON") if averaging else 1,
                "power_dbm": self._value("POWE"),
                "attenuation_db": (self._value("ATTP1"), self._value("ATTP2")),
            }
            points = round(self._value("POIN"))
            if mode == "FREQUENCY LIST":
                f = self._block("FORM3;OUTPFREL;", points)
            elif mode in ("STEP", "RAMP"):
                start, stop = self._value("STAR"), self._value("STOP")
                f = np.linspace(start, stop, np.clip(points, 1, 801))
            else:
                f = np.full(np.clip(points, 1, 801), self._value("CENT"))
            if self._mode() != mode:
                raise InstrumentError("the analyzer's sweep mode changed while it was being read")
        self._order = _TraceOrder.of(f)
        f = f[self._order.picks]
        with replies.as_settings():
            if mode == "FREQUENCY LIST":
                return Sweep.from_frequencies(f, **settings)
            return Sweep(f[0], f[-1], len(f), mode="ramp" if mode == "RAMP" else "step", **settings)

    def _take_over(self) -> str | None:
        with self._explaining_silence():
            reply = self._link.query("CALS?;")
            self._mode()
        active = re.fullmatch(r"\D*([1-8])(\.0*(E\+?0+)?)?\D*", reply)
        return active[1] if active else None

    def _write_settings(self, piece: Sweep) -> None:
        port1, port2 = piece.attenuation_db
        averaging = "AVEROFF" if piece.averages == 1 else f"AVERON {piece.averages}"
        attenuators, power = f"ATTP1 {port1:g};ATTP2 {port2:g};", f"POWE {piece.power_dbm:.3f};"
        # In this order the device never gets more than it had before, or is to have.
        with self._explaining_silence():
            falls = (piece.power_dbm or 0) < self._value("POWE")
        level = power + attenuators if falls else attenuators + power
        self._link.write(f"CORROFF;{level}{averaging};")
        if piece.mode != "list":
            self._link.write(
                f"{piece.mode.upper()};STAR {piece.start_hz:f};STOP {piece.stop_hz:f};"
                f"POIN {piece.points};"
            )
            return
        self._link.write("STEP;EDITLIST;CLEL;")
        for start, stop, points in segments(piece.f):
            span = (
                f"STAR {start:f};STOP {stop:f};POIN {points}" if points > 1 else f"CWFREQ {start:f}"
            )
            self._link.write(f"SADD;{span};SDON;")
        self._link.write("EDITDONE;LISFREQ;")

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress
    ) -> dict[Ratio, Complex]:
        if piece.mode == "ramp":  # four ramps take no less time together than apart
            groups = [[ratio] for ratio in ratios]
        else:
            kinds = (S_PARAMETERS, REFERENCE_RATIOS)
            groups = [group for kind in kinds if (group := [r for r in ratios if r in kind])]
        traces = {}
        with self._explaining_silence():
            for group, report in zip(groups, share(progress, [1] * len(groups)), strict=True):
                self._sweep_once(piece, group, report)
                for ratio in group:
                    traces[ratio] = self._trace(f"OUTPRAW{_ARRAY[ratio] if len(group) > 1 else 1};")
        upside_down = traces.get(Ratio.A1_A2)
        if upside_down is not None:
            if not np.all(abs(upside_down) > 1e-100):
                raise InstrumentError("the analyzer read no reference wave with port 2 driven")
            traces[Ratio.A1_A2] = 1 / upside_down
        return traces

    def _sweep_once(self, piece: Sweep, group: list[Ratio], progress: Progress) -> None:
        averages, four = piece.averages or 1, len(group) > 1
        if piece.mode == "ramp":
            # An average needs one ramp more than its factor (13-20), and a first ramp is off.
            trigger, usual_s = f"NUMG {averages + 1};", timing.ramp_s(averages + 1)
            slowest_s = usual_s + (averages + 1) * (1 + self._value("SWET"))
        else:
            trigger, one_s = "SING;", timing.step_s(piece.points, averages)
            usual_s = one_s * (timing.FOUR_PARAMETER_FACTOR if four else 1)
            slowest_s = 1.3 * one_s * (4 if four else 1)
        if group[0] in REFERENCE_RATIOS:
            self._users_changed = True
            select = "".join(_SELECT[ratio] for ratio in group)
        else:
            select = _SELECT[group[0]]
        # A message stays on the screen after its cause has gone, so drop any old one.
        replies.error_message(self._link, "CLES;OUTPERRO;")
        self._link.write(f"CORROFF;SINC;{select}{'FOUPSPLI;' if four else ''}{trigger}")
        self._link.poll()  # the first poll may show the last sweep's bit
        self._timer.wait(
            self._sweep_done,
            progress,
            kind=(piece, four, group[0]),
            usual_s=usual_s,
            slowest_s=slowest_s,
        )
        self._check_errors()

    def _sweep_done(self) -> bool:
        status = self._link.poll()
        if status & _SYNTAX_ERROR:
            raise self._halted()
        return bool(status & _SWEEP_DONE)

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        if str(cal_set) not in list("12345678"):
            raise SettingError(f"an 8510 has cal sets 1 to 8, not {cal_set!r}")
        kind = {None: "CALIFUL2", 1: "CALIS111", 2: "CALIS221"}[port]
        with self._explaining_silence():
            replies.error_message(self._link, f"CORROFF;HOLD;FORM3;{kind};CLES;OUTPERRO;")
            for index, term in enumerate(terms, start=1):
                payload = term[self._order.spread].astype(">c16").tobytes()
                self._link.write(f"INPUCALC{index:02};")
                self._link.write(b"#A" + struct.pack(">H", len(payload)) + payload)
            self._check_errors()
        try:
            with self._explaining_silence():
                self._link.write(f"SAVC;CALS{cal_set};")
                self._check_errors(timeout_s=2 * self._link.timeout_s)
        except _HaltedError as error:
            raise InstrumentError(
                f"cal set {cal_set} was not saved: {error}. An 8510 answers so when its cal-set "
                "memory is full, as eight large sets do not fit. Delete a set at its panel "
                "(CAL, MORE, DELETE CAL SET) and upload again"
            ) from None
        with self._explaining_silence():
            self._link.write(f"CORRON;CALS{cal_set};")
            return np.array([self._trace(f"OUTPCALC{i + 1:02};") for i in range(len(terms))])

    def _resynchronise(self) -> None:
        # Device clear does not end a sweep, and the reply waits for one.
        self._link.query(
            "CLES;OUTPERRO;", timeout_s=self._link.timeout_s + self._timer.remaining_s()
        )

    def _restore(self) -> None:
        # Only eight commands queue behind a running sweep, so these go first.
        self._link.write("SINC;S11;CONT;" if self._correction else "CORROFF;SINC;S11;CONT;")
        if self._users_changed:
            self._link.write(f"{_FACTORY_USERS}S11;")
        if cal_set := self._cal_set_to_restore():
            self._link.write(f"CORRON;CALS{cal_set};CONT;")

    def _mode(self) -> str:
        reply = self._link.query("SWEM?;")
        mode = " ".join(reply.strip('"').upper().split())
        if mode not in _MODES:
            raise replies.unexpected("SWEM?", reply)
        return mode

    def _value(self, function: str) -> float:
        return replies.number(self._link, f"{function};OUTPACTI;")

    def _block(self, query: str, count: int) -> Real:
        self._link.write(query)
        header = self._link.read_exactly(4)
        if header[:2] != b"#A":
            raise replies.unexpected(query, header)
        return replies.doubles(self._link, int.from_bytes(header[2:]), count)

    def _trace(self, query: str) -> Complex:
        values = self._block(f"FORM3;{query}", 2 * len(self._order.spread)).view(complex)
        # Text between blocks also keeps one block from passing for the next.
        self._check_errors()
        return np.asarray(values[self._order.picks], dtype=complex)

    def _check_errors(self, *, timeout_s: float | None = None) -> None:
        if message := replies.error_message(self._link, "OUTPERRO;", timeout_s=timeout_s):
            advice = [text for words, text in _ADVICE.items() if re.search(words, message)]
            raise InstrumentError("; ".join([f"the analyzer reports {message}", *advice]))

    @contextmanager
    def _explaining_silence(self) -> Iterator[None]:
        try:
            yield
        except NoReplyError:
            halted = False
            with suppress(InstrumentError):
                halted = bool(self._link.poll() & _SYNTAX_ERROR)
            if halted:
                raise self._halted() from None
            raise

    def _halted(self) -> _HaltedError:
        self._link.clear()
        message = replies.error_message(self._link, "CLES;OUTPERRO;") or "a syntax error"
        return _HaltedError(f"the analyzer stopped at a command and reports {message}")

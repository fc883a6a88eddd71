"""What SCPI analyzers do alike. Their drivers work in channel 1, on any two ports."""

import re
from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.analyzers.planning import Limits
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.source import Levels, Source
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.analyzers.waiting import Progress
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.listener import remark
from vnacal_drivers.sweep import SAME_DB, Sweep, hertz
from vnacal_drivers.waves import Ratio

BINARY = "FORM REAL,64;:FORM:BORD NORM"
# {0} and {1} are the two ports.
S_NAMES = {Ratio.S11: "S{0}{0}", Ratio.S21: "S{1}{0}", Ratio.S12: "S{0}{1}", Ratio.S22: "S{1}{1}"}
_OPERATION_COMPLETE, _ANY_ERROR = 1, 4 | 8 | 16 | 32
_HARDWARE = "STAT:QUES:INT:HARD"
_HARDWARE_CAUSES = {
    2: "it lost the lock to its reference; check the reference",
    4: f"its source is probably unleveled, so {State.UNLEVELED.value}; lower the power",
    8: "a receiver was probably overloaded; lower the power",
}


def cal_set_name(cal_set: int | str) -> str:
    name = f"vnacal_{cal_set}" if str(cal_set).isdecimal() else str(cal_set)
    if not re.fullmatch(r"\w{1,60}", name, re.ASCII):
        raise SettingError(
            f"this analyzer's cal set is a number, "
            f"or a name of letters, digits and _, not {cal_set!r}"
        )
    return name


def _one_power_dbm(levels: Levels) -> float:
    first, second = levels.dbm
    if abs(first - second) > SAME_DB:
        raise State.UNEQUAL_POWERS.refusal(
            f"the analyzer's ports are at {first:g} and {second:g} dBm",
            "at its panel, couple the ports' powers",
        )
    return first


class ScpiAnalyzer(Analyzer):
    _borrowed_headers: ClassVar[tuple[str, ...]]  # what measuring changes, and closing puts back
    _sweep_types: ClassVar[tuple[str, ...]]
    _refusals: ClassVar[tuple[int, ...]] = questions.UNKNOWN  # the errors of a query that it lacks
    _harmless_status: ClassVar[int] = 0  # the bits of the hardware status that spoil no sweep
    identity_query = "*IDN?"
    # 16001 points is what the oldest models hold.
    limits = Limits(linear_points=range(2, 16002), list_points=16001, list_segments=100)

    _borrowed: dict[str, str]
    _found: Levels
    _attenuation_open = False
    # As last read: what the channel does that a Sweep cannot say, and whether power is part of it.
    _irregular: str | None = None
    _power_varies = False

    @cached_property
    @abstractmethod
    def _source(self) -> Source: ...

    @abstractmethod
    def _check_channel(self) -> None:
        """Refuses by name a state of channel 1 in which it cannot measure."""

    @abstractmethod
    def _other_channels(self) -> Iterator[tuple[str, float]]:
        """The number and the highest power of each other channel that sweeps."""

    @abstractmethod
    def _receiver_queries(self) -> list[list[str]]:
        """Each way in which a model may tell its receivers' attenuation: a query for each port."""

    @abstractmethod
    def _frequencies(self, kind: str, points: int) -> Real:
        """Those of a segmented or logarithmic sweep."""

    @abstractmethod
    def _segment_powers(self, number: int) -> list[float]: ...

    def _segments_have_port_bandwidths(self) -> bool:
        return False

    @abstractmethod
    def _is_ramp(self) -> bool: ...

    @abstractmethod
    def _write_grid(self, piece: Sweep) -> None: ...

    def _abort(self) -> None:
        """Ends a running sweep, if the model can."""

    @abstractmethod
    def _delete_traces(self) -> None:
        """Those that this driver defined."""

    @abstractmethod
    def _resume(self, *, on_uploaded_set: bool) -> None:
        """Sweeps on. Ends with a reply, which shows that all has arrived before the link closes."""

    @cached_property
    def receiver_attenuation_db(self) -> tuple[float, ...]:
        with self._turn():
            found = self._read_receiver_attenuation()
            self._sweep_type()  # shows that no reply came late
            return found

    def _read_receiver_attenuation(self) -> tuple[float, ...]:
        for queries in self._receiver_queries():
            answers = self._if_fitted.ask_all(*queries)
            if any(answers):
                return tuple(map(replies.as_number, queries, (one or "0" for one in answers)))
        return ()

    def _describe_range(self) -> str | None:
        queries = ("SENS1:FREQ:STAR? MIN", "SENS1:FREQ:STOP? MAX")
        ends = self._if_fitted.ask_all(*queries)
        if not all(ends):
            return None
        return " to ".join(map(hertz, map(replies.as_number, queries, map(str, ends))))

    def configure(self, sweep: Sweep) -> Sweep:
        with self._turn():
            self._check_other_channels(sweep.power_dbm)
            if sweep.power_dbm is not None and sweep.attenuation_db == (None, None):
                # Automatic attenuators follow the power, so they are read once it is set.
                self._attenuation_open = True
                try:
                    super().configure(sweep)
                finally:
                    self._attenuation_open = False
                self._sweep = None
            return super().configure(sweep)

    def _allowed(self, sweep: Sweep) -> Sweep:
        return replace(sweep, attenuation_db=(None, None)) if self._attenuation_open else sweep

    def _read_settings(self) -> Sweep:
        self._check_channel()
        kind = self._sweep_type()
        levels = self._source.read()
        averaging, averages, bandwidth_hz, count = questions.numbers(
            self._link, "SENS1:AVER?", "SENS1:AVER:COUN?", "SENS1:BWID?", "SENS1:SWE:POIN?"
        )
        points = round(count)
        f = self._frequencies(kind, points) if kind in ("SEGM", "LOG") else None
        powers, bandwidths, irregular = self._own_settings(kind, f)
        self._irregular, self._power_varies = irregular, bool(powers)
        settings: dict[str, Any] = {
            "averages": averages if averaging else 1,
            # The lowest, so that going on "as it is" raises the power nowhere.
            "power_dbm": min(powers) if powers else _one_power_dbm(levels),
            "attenuation_db": levels.attenuation_db,
            "if_bandwidth_hz": min(bandwidths, default=bandwidth_hz),
        }
        with replies.as_settings():
            if f is not None:
                sweep = Sweep.from_frequencies(np.unique(f), **settings)
            elif kind == "LIN":
                start, stop = questions.numbers(self._link, "SENS1:FREQ:STAR?", "SENS1:FREQ:STOP?")
                settings["mode"] = "ramp" if self._is_ramp() else "step"
                sweep = Sweep(start, stop, points if stop > start else 1, **settings)
            else:
                cw_hz = self._number("SENS1:FREQ:CW?")
                sweep = Sweep(cw_hz, cw_hz, 1, **settings)
        if self._sweep_type() != kind:
            raise InstrumentError(
                "the analyzer's sweep type changed while it was being read. Someone may be using "
                "its panel; leave that alone, and try again"
            )
        return sweep

    def _own_settings(
        self, kind: str, f: Real | None
    ) -> tuple[list[float], list[float], str | None]:
        """Powers and IF bandwidths that stand in for the channel's, and what is irregular."""
        if kind == "POW":
            ends = questions.numbers(self._link, "SOUR1:POW:STAR?", "SOUR1:POW:STOP?")
            return ends, [], "channel 1 sweeps its power"
        if kind != "SEGM" or f is None:
            return [], [], None
        own_power, own_bandwidth, count = questions.numbers(
            self._link, "SENS1:SEGM:POW:CONT?", "SENS1:SEGM:BWID:CONT?", "SENS1:SEGM:COUN?"
        )
        per_port = self._segments_have_port_bandwidths()
        powers, bandwidths = [], []
        for number in range(1, round(count) + 1) if own_power or own_bandwidth else ():
            if self._number(f"SENS1:SEGM{number}?"):
                if own_power:
                    powers += self._segment_powers(number)
                if own_bandwidth:
                    bandwidths.append(self._number(f"SENS1:SEGM{number}:BWID?"))
        steps = np.diff(f)
        found = {
            "have their own power": own_power,
            "have their own IF bandwidth": own_bandwidth or per_port,
            "are out of order": (steps < 0).any(),
            "share a frequency": (steps == 0).any(),
        }
        words = " and ".join(words for words, true in found.items() if true)
        return powers, bandwidths, f"channel 1's segments {words}" if words else None

    def _load(self, piece: Sweep, present: Sweep | None = None) -> Sweep:
        plain = not (self._irregular or self._source.muted)
        present = super()._load(piece, present if plain else None)
        if self._irregular:
            raise InstrumentError(
                f"the sweep was set, and still {self._irregular}. Choose a linear sweep at the "
                "analyzer's panel, and try again"
            )
        return present

    def _check_unchanged(self) -> None:
        receivers_db = self._read_receiver_attenuation()
        super()._check_unchanged()
        if receivers_db != self.receiver_attenuation_db:
            raise InstrumentError(
                "the analyzer's receiver attenuators were changed, perhaps at its panel. A "
                "calibration holds for only one setting of them. Set them back, or connect again "
                "and calibrate at the new setting"
            )
        if self._irregular:
            raise InstrumentError(
                f"the analyzer's settings were changed, perhaps at its panel: {self._irregular}. "
                "Leave the panel alone while vnacal measures, and try again"
            )
        if self._source.muted:
            raise InstrumentError(
                "the RF power is off, because the power that was asked for could not be set. Set "
                "the sweep again, with a power that the analyzer can give"
            )

    def _has_power_calibration(self) -> bool:
        queries = (f"SOUR1:POW{port}:CORR:STAT?" for port in self.ports)
        return any(map(questions.is_on, self._if_fitted.ask_all(*queries)))

    def _take_over(self) -> str | None:
        borrowed = {header: self._link.query(f"{header}?") for header in self._borrowed_headers}
        corrected = self._number("SENS1:CORR:STAT?")
        found = self._source.read()
        self._sweep_type()
        if self._irregular:
            remark(
                f"{self._irregular}; vnacal replaces that with a sweep that takes each frequency "
                "once, rising, at one power and IF bandwidth"
            )
        self._borrowed, self._found = borrowed, found
        return "on" if corrected and not self._irregular else None

    def _write_settings(self, piece: Sweep) -> None:
        assert piece.power_dbm is not None
        self._link.write("SENS1:CORR:STAT OFF")
        if self._power_varies:
            # The channel's own power, which may be higher, is about to take effect.
            self._source.mute()
            self._link.write("SENS1:SWE:TYPE LIN")
        self._source.set(piece.power_dbm, piece.attenuation_db)
        self._link.write(
            f"SENS1:BWID {piece.if_bandwidth_hz:f};"
            f":SENS1:AVER:COUN {piece.averages};:SENS1:AVER {int(piece.averages != 1)}"
        )
        self._write_grid(piece)

    def _number(self, query: str) -> float:
        return replies.number(self._link, query)

    def _check_errors(self) -> None:
        questions.check_errors(self._link)

    def _check_hardware(self) -> None:
        """The event shows what has passed, and the condition what began before the sweep."""
        event, condition = questions.numbers(self._link, f"{_HARDWARE}?", f"{_HARDWARE}:COND?")
        if status := (int(event) | int(condition)) & ~self._harmless_status:
            causes = [cause for bit, cause in _HARDWARE_CAUSES.items() if status & bit]
            raise InstrumentError(
                f"the analyzer reports a hardware problem (status {status}): "
                + (", and ".join(causes) or "see the message on its screen")
            )

    def _check_other_channels(self, asked_dbm: float | None) -> None:
        """Each sweeps the same device at a power of its own."""
        for channel, theirs in self._other_channels():
            ours = max(self._source.read().dbm) if asked_dbm is None else asked_dbm
            seen = f"the analyzer's channel {channel} also sweeps the device, at {theirs:g} dBm"
            remedy = "put that channel on hold, or lower its power"
            limit = self.max_power_dbm
            if limit is not None and theirs > limit:
                raise SettingError(f"{seen}, which is above the limit of {limit:g} dBm; {remedy}")
            if theirs > ours + SAME_DB:
                remark(f"{seen} and not {ours:g} dBm; {remedy}")

    def _start_segments(self) -> None:
        # Were this on, the segments would sweep at whatever power the table gave them.
        if self._number("SENS1:SEGM:POW:CONT?"):
            raise InstrumentError(
                "the analyzer's segments keep their own power, although vnacal switched that off. "
                "Switch it off in the segment table at the panel, and try again"
            )
        self._link.write("SENS1:SWE:TYPE SEGM")

    def _run_sweeps(
        self, command: str, progress: Progress, *, kind: Hashable, stated_s: float, sweeps: int
    ) -> None:
        """The stated time is that of one driven port, without band changes and retrace."""
        self._link.write(f"SENS1:AVER:CLE;:{command};*OPC")
        self._timer.wait(
            self._sweep_done,
            progress,
            kind=kind,
            usual_s=2 * stated_s,
            slowest_s=4 * stated_s + 0.2 * sweeps,
        )
        self._check_errors()

    def _sweep_done(self) -> bool:
        events = int(self._number("*ESR?"))
        if events & _ANY_ERROR:
            self._abort()
            self._check_errors()
            raise InstrumentError(
                "the analyzer reports an error during the sweep, without naming it (event status "
                f"{events}). Look for a message on its screen, and try again"
            )
        return bool(events & _OPERATION_COMPLETE)

    def _restore(self) -> None:
        self._abort()
        if not self._correction:
            self._link.write("SENS1:CORR:STAT OFF")
        self._delete_traces()
        for header, value in self._borrowed.items():
            if value.strip("\"'") and value.isascii() and "vnacal_" not in value.lower():
                self._link.write(f"{header} {value}")
        cal_set = self._cal_set_to_restore()
        on_uploaded_set = bool(cal_set and self._uploaded_for)
        if not on_uploaded_set:  # whose terms hold for this attenuation only
            self._source.release(self._found)
        if cal_set:
            self._link.write("SENS1:CORR:STAT ON")
        self._resume(on_uploaded_set=on_uploaded_set)
        if self._correction and not (cal_set or self._uploaded):
            remark(
                "The analyzer's correction was on, and is left off, as its settings have changed. "
                "Set them back before you switch it on at the panel."
            )

    @cached_property
    def _optional(self) -> questions.OptionalQueries:
        return questions.OptionalQueries(self._link, self._refusals)

    @cached_property
    def _if_fitted(self) -> questions.OptionalQueries:
        """Which error a missing option gives is not published."""
        return questions.OptionalQueries(self._link, None)

    def _sweep_type(self) -> str:
        return questions.word(self._link, "SENS1:SWE:TYPE?", *self._sweep_types)

    def _doubles(self, query: str, count: int) -> Real:
        self._link.write(f"{BINARY};:{query}")
        return questions.read_block(self._link, query, count)

    def _trace(self, query: str, points: int) -> Complex:
        return self._doubles(query, 2 * points).view(complex)

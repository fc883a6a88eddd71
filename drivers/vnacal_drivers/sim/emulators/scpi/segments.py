"""An emulated analyzer's segment table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError, setting
from vnacal_drivers.sim.emulators.stimulus import Span

SpanEdit = Callable[[Span, Command], Span]


@dataclass
class Segment:
    span: Span
    on: bool
    power_dbm: float = 0.0
    bandwidth_hz: float = 30e3


class SegmentTable:
    def __init__(self, variant: Collection[str]) -> None:
        self._variant = variant
        self._segments: list[Segment] = []
        self.arbitrary = self.own_power = self.own_bandwidth = self.own_port_bandwidth = False

    @property
    def swept(self) -> list[Segment]:
        return [segment for segment in self._segments if segment.on]

    @property
    def f(self) -> tuple[float, ...]:
        return tuple(x for segment in self.swept for x in segment.span.f)

    def commands(self, edits: Mapping[str, SpanEdit], whole: Callable[[], Span]) -> Handlers:
        def editing(edit: SpanEdit) -> Callable[[Command], None]:
            return lambda c: self._edit(c, edit)

        return {
            **{f"SENS:SEGM:{header}": editing(edit) for header, edit in edits.items()},
            **setting("SENS:SEGM:ARB", self, "arbitrary", Command.switch),
            **setting("SENS:SEGM:POW:CONT", self, "own_power", Command.switch),
            **setting("SENS:SEGM:BWID:CONT", self, "own_bandwidth", Command.switch),
            **setting("SENS:SEGM:BWID:PORT:CONT", self, "own_port_bandwidth", Command.switch),
            **setting("SENS:SEGM", self._at, "on", Command.switch),
            **setting("SENS:SEGM:POW", self._at, "power_dbm"),
            **setting("SENS:SEGM:BWID", self._at, "bandwidth_hz"),
            "SENS:SEGM:FREQ:STAR?": lambda c: self._at(c).span.start_hz,
            "SENS:SEGM:FREQ:STOP?": lambda c: self._at(c).span.stop_hz,
            "SENS:SEGM:SWE:POIN?": lambda c: self._at(c).span.points,
            "SENS:SEGM:COUN?": lambda _: len(self._segments),
            "SENS:SEGM:ADD": lambda c: self._add(c.suffixes["SEGM"] - 1, whole()),
            "SENS:SEGM:DEL:ALL": lambda _: self._segments.clear(),
        }

    def _at(self, command: Command) -> Segment:
        if not 1 <= command.suffixes["SEGM"] <= len(self._segments):
            raise ScpiError(-114, "Header suffix out of range")
        return self._segments[command.suffixes["SEGM"] - 1]

    def _add(self, index: int, whole: Span) -> None:
        if not 0 <= index <= len(self._segments):
            raise ScpiError(-114, "Header suffix out of range")
        span = replace(whole, points=21)
        if index:
            span = span.starting(self._segments[index - 1].span.stop_hz)
        if ready := "segments-added-on" in self._variant:
            span = span.stopping(span.start_hz)
        self._segments.insert(index, Segment(span, ready))

    def _edit(self, command: Command, edit: SpanEdit) -> None:
        edited = self._at(command)
        edited.span = edit(edited.span, command)
        if self.arbitrary:
            return
        # Segments may share an edge; those that would overlap are pushed aside.
        number = command.suffixes["SEGM"]
        for other in self._segments[: number - 1]:
            other.span = other.span.stopping(min(other.span.stop_hz, edited.span.start_hz))
        for other in self._segments[number:]:
            other.span = other.span.starting(max(other.span.start_hz, edited.span.stop_hz))

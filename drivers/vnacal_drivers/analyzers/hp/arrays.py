"""Traces, error terms and frequency lists, as HP's analyzers send and take them."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.planning import segments
from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.transports.base import Transport
from vnacal_drivers.waves import Ratio

CAL_KINDS = {None: "CALIFUL2", 1: "CALIS111", 2: "CALIS221"}  # by the port of a one-port set


@dataclass(frozen=True)
class TraceOrder:
    """How a trace on the bus maps to rising frequencies: a list may repeat or overlap."""

    picks: Any
    spread: Any

    @classmethod
    def of(cls, f: Real) -> "TraceOrder":
        _, picks, spread = np.unique(f, return_index=True, return_inverse=True)
        return cls(picks, spread)

    def read(self, link: Transport, query: str) -> Complex:
        values = read_block(link, f"FORM3;{query}", 2 * len(self.spread)).view(complex)
        return np.asarray(values[self.picks], dtype=complex)

    def write_terms(self, link: Transport, terms: Complex) -> None:
        for index, term in enumerate(terms, start=1):
            payload = term[self.spread].astype(">c16").tobytes()
            link.write(f"INPUCALC{index:02};")
            link.write(b"#A" + struct.pack(">H", len(payload)) + payload)


def read_block(link: Transport, query: str, count: int) -> Real:
    link.write(query)
    header = link.read_exactly(4)
    if header[:2] != b"#A":
        raise replies.unexpected(query, header)
    return replies.doubles(link, int.from_bytes(header[2:]), count)


def segment_commands(f: Real) -> Iterator[str]:
    for start, stop, points in segments(f):
        span = f"STAR {start:f};STOP {stop:f};POIN {points}" if points > 1 else f"CWFREQ {start:f}"
        yield f"SADD;{span};SDON;"


def checksum(value: Sweep | Complex) -> str:
    """By which a later program knows an uploaded set again."""
    data = repr(value.to_dict()).encode() if isinstance(value, Sweep) else value.tobytes()
    return f"{zlib.crc32(data):08x}"


def identical(trace: Complex, earlier: dict[Ratio, Complex]) -> Ratio | None:
    """Noise sets any two readings apart, given enough points."""
    if len(trace) < 10 or not trace.any():
        return None
    return next((ratio for ratio, other in earlier.items() if np.array_equal(trace, other)), None)


def refuse_identical(ratio: Ratio, trace: Complex, earlier: dict[Ratio, Complex]) -> None:
    if same := identical(trace, earlier):
        raise InstrumentError(
            f"the analyzer sent the same numbers for {ratio} as for {same}, so one of them was not "
            "measured. Its raw data may not follow the parameter on its screen, as vnacal "
            "assumes. Run the self-test of `vnacal doctor`, and report what it finds"
        )

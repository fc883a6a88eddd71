"""A PNA's source. The power is that at the port, and each attenuator step allows a range of it."""

from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.source import Levels, Source
from vnacal_drivers.errors import InstrumentError


class PNASource(Source):
    def read(self) -> Levels:
        dbm1, dbm2, db1, db2, auto1, auto2, on, sloped, slope = questions.numbers(
            self._link,
            *(node + query for query in ("?", ":ATT?", ":ATT:AUTO?") for node in self._nodes),
            *("OUTP?", "SOUR1:POW:SLOP:STAT?", "SOUR1:POW:SLOP?"),
        )
        self._check_on(bool(on))
        if sloped and slope > 0:
            raise InstrumentError(
                f"the analyzer has a power slope of {slope:g} dB/GHz, but vnacal needs one power "
                "at all frequencies. At its panel, switch the slope off"
            )
        return Levels((dbm1, dbm2), (db1, db2), (bool(auto1), bool(auto2)))

    def _write_power(self, dbm: float) -> None:
        self._link.write(";:".join(f"{node} {dbm:.3f}" for node in self._nodes))

    def _write_attenuation(self, first: float, second: float, present: Levels) -> None:
        if first != second:
            self._link.write("SOUR1:POW:COUP OFF")  # coupled ports share one attenuation
        self._link.write(f"{self._nodes[0]}:ATT {first:g};:{self._nodes[1]}:ATT {second:g}")

"""An emulated ZNA's calibration of channel 1, and its cal pool."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from vnacal_drivers.sim.emulators.scpi.cal_set import CalSet
from vnacal_drivers.sim.emulators.scpi.emulator import among
from vnacal_drivers.sim.emulators.scpi.syntax import Command, Handlers, ScpiError
from vnacal_drivers.sim.emulators.stimulus import Stimulus

_PORT_TERMS = {"DIRECTIVITY": "EDIR", "SRCMATCH": "ESRM", "REFLTRACK": "ERFT"}
_PATH_TERMS = {"LOADMATCH": "ELDM", "TRANSTRACK": "ETRT"}


class Calibration:
    def __init__(self, pool: dict[str, CalSet], variant: Collection[str]) -> None:
        self._pool, self._variant = pool, variant
        self._present: CalSet | None = None
        self._ports: list[int] = []
        self._made = 0
        self.linked = ""  # the file that changes with the channel's calibration

    @property
    def present(self) -> CalSet:
        if self._present is None:
            raise ScpiError(-200, "Execution error;no calibration")
        return self._present

    def commands(self) -> Handlers:
        return {
            "SENS:CORR:COLL:METH:DEF": self._define,
            "SENS:CORR:DATE?": lambda _: (
                f"'01/01/01,00:00:{self._made:02d}'" if self._present else "''"
            ),
            "MMEM:STOR:CORR": self._store,
            "MMEM:LOAD:CORR?": lambda _: f"'{self.linked}'",
            "MMEM:LOAD:CORR:RES": self._unlink,
            "MMEM:DEL:CORR": self._delete,
        }

    def _define(self, command: Command) -> None:
        count = 2 if command.word("TOSM", "FOP", index=1) == "TOSM" else 1
        self._ports = [int(command.number(2 + n)) for n in range(count)]

    def start_ideal(self, stimulus: Stimulus) -> None:
        if not self._ports:
            raise ScpiError(-200, "Execution error;no calibration is defined")
        self._present, self._made = CalSet(stimulus), self._made + 1
        for source, load in zip(self._ports, self._ports[::-1], strict=True):
            keys = [(name, source, source) for name in _PORT_TERMS.values()]
            if load != source:
                keys += [(name, load, source) for name in ("EXTLK", *_PATH_TERMS.values())]
            for key in keys:
                ideal = complex(key[0] in ("ERFT", "ETRT"))
                self._present.terms[key] = np.full(len(stimulus.f), ideal)
        if self.linked:
            self._pool[self.linked] = self._present

    def key(self, command: Command) -> tuple[str, int, int]:
        name, source, load = command.text().upper(), int(command.number(1)), int(command.number(2))
        if name in _PORT_TERMS:
            key = _PORT_TERMS[name], source, source
        elif "load-port-first" in self._variant:
            key = _PATH_TERMS.get(name, ""), source, load
        else:
            key = _PATH_TERMS.get(name, ""), load, source
        if key not in self.present.terms:
            raise ScpiError(-224, "Illegal parameter value")
        return key

    def load(self, file: str) -> None:
        if file not in self._pool:
            raise ScpiError(-256, "File name not found")
        self._present, self.linked = self._pool[file], file

    def _store(self, command: Command) -> None:
        copy = replace(self.present, terms=dict(self.present.terms))
        if command.text(1) in self._pool and "no-overwriting" in self._variant:
            raise ScpiError(-250, "Mass storage error;the file exists")
        self._pool[command.text(1)] = copy

    def _unlink(self, _: Command) -> None:
        self._present, self.linked = replace(self.present, terms=dict(self.present.terms)), ""

    def _delete(self, command: Command) -> None:
        if (file := among(command, self._pool)) == self.linked:
            raise ScpiError(-221, "Settings conflict")
        del self._pool[file]

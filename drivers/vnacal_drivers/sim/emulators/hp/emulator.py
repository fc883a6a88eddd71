"""What the emulated 8510, 8753 and 8720 do alike with their replies, traces and cal sets."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from vnacal_drivers.arrays import Complex
from vnacal_drivers.sim.emulators import correction
from vnacal_drivers.sim.emulators.emulator import Emulator
from vnacal_drivers.sim.emulators.hp import formats
from vnacal_drivers.sim.emulators.stimulus import Stimulus

# Which of the arrays sent, counted from 0, is taken for each term in the 8753's order.
ARRAY_ORDERS = {
    "isolation-last": (0, 1, 2, 5, 3, 4, 6, 7, 8, 11, 9, 10),
    "tracking-before-match": (0, 1, 2, 3, 5, 4, 6, 7, 8, 9, 11, 10),
    "load-match-by-port": (0, 1, 2, 3, 10, 5, 6, 7, 8, 9, 4, 11),
    "ports-first": (0, 1, 2, 6, 7, 8, 3, 4, 5, 9, 10, 11),
}


@dataclass(frozen=True)
class CalSet:
    kind: str
    stimulus: Stimulus
    terms: list[Complex]


class HPEmulator(Emulator):
    _awaited_array: int | None = None  # its number, after INPUCALC
    _new_cal: tuple[str, dict[int, Complex]] | None  # its kind, and the arrays so far
    _raw: dict[str, Complex]
    _form: int

    @abstractmethod
    def _caution(self, text: str) -> None: ...

    @abstractmethod
    def _refresh(self) -> None:
        """Sweeps, unless it is on hold."""

    def _hold(self) -> None:
        self._refresh()
        self.continual = False

    def _say(self, text: str) -> None:
        if "quoted-numbers" in self.variant and text.strip(" +-.E0123456789") == "":
            text = f'"{text}"'
        elif "bare-words" in self.variant:
            text = text.replace('"', "")
        if "padded-replies" in self.variant:
            text = "  " + (text[:-1] + '   "' if text.endswith('"') else text) + "  \r"
        self._reply(f"{text}\n".encode("ascii"))

    def _trace(self, name: str) -> Complex:
        """What was not swept reads as zeros (the 8510's manual, 13-21)."""
        return self._raw.get(name, np.zeros(len(self.stimulus.f), dtype=complex))

    def _two_port_corrected(self, cal: CalSet, name: str) -> Complex:
        order = next((ARRAY_ORDERS[v] for v in ARRAY_ORDERS if v in self.variant), range(12))
        return correction.two_port(self._raw, [cal.terms[n] for n in order])[name]

    def _delayed(self, trace: Complex) -> Complex:
        if "electrical-delay" in self.variant:
            return trace * np.exp(2j * np.pi * self.stimulus.f * 100e-12)
        return trace

    def _await_array(self, number: int) -> None:
        self._awaited_array = number

    def _take_array(self, message: bytes) -> bytes:
        """Takes the array from the start of a message, and returns the rest."""
        if not message.strip():
            return b""
        number, self._awaited_array = self._awaited_array or 0, None
        values, rest = formats.take_array(self._form, message.lstrip(), len(self.stimulus.f))
        if isinstance(values, str):
            self._caution(values)
        elif self._new_cal:
            self._new_cal[1][number] = values
        return rest

    def _finished_cal(self) -> CalSet | None:
        """None if an array is missing."""
        kind, arrays = self._new_cal or ("", {})
        first = 7 if kind.startswith("S22") and "port2-arrays-7-to-9" in self.variant else 1
        numbers = range(first, first + (12 if kind == "2-PORT" else 3))
        if any(len(arrays.get(n, ())) != len(self.stimulus.f) for n in numbers):
            return None
        self._new_cal = None
        return CalSet(kind, self.stimulus, [arrays[n] for n in numbers])

"""An emulated Velox. It takes commands bare, as on GPIB, or in its message server's envelopes."""

import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from vnacal_drivers.sim.control import EMULATOR_MARK
from vnacal_drivers.sim.probers.emulator import ProberEmulator
from vnacal_drivers.sim.probers.station import (
    AUX_CHUCKS,
    OVERTRAVEL_UM,
    VARIANTS,
    Refusal,
    contact_um,
)

_ENVELOPE = re.compile(r"(?:cmd|fcn)=(\d+):(\w+):(.*)")
_END_OF_WAFER = 703
_ERROR = 1  # the real codes are not published
_ALIGN_UM = 100.0
_AUX_HOME_UM = np.array([-120_000.0, -90_000.0, 0.0])  # from the wafer's
_APPLICATION = 17  # the number that registering gives a program, in place of the code 0


class _EndOfWafer(Exception):
    pass


class VeloxEmulator(ProberEmulator):
    variants: ClassVar[Mapping[str, str]] = VARIANTS | {
        "subsites-from-1": "Replies count subsites from 1.",
        "notifies": "The message server sends a notification before each reply.",
        "no-line-ends": "Nothing ends a reply or a notification.",
        "reads-the-wafer": "The chuck's heights and position are the wafer's at every site.",
    }
    _index_um = (5000.0, 5000.0)

    @property
    def line_end(self) -> str:
        return "" if "no-line-ends" in self.variant else "\r\n"

    def _answer(self, message: str, *, refuse: bool) -> str:
        if message.upper() == "*IDN?":
            return f"FormFactor,Velox,{EMULATOR_MARK},3.4"
        envelope = _ENVELOPE.fullmatch(message.lower())
        name, *words = (f"{envelope[2]} {envelope[3]}" if envelope else message.lower()).split()
        try:
            if refuse:
                raise Refusal("The command failed")
            code, values = 0, " ".join(map(str, self._execute(name, words)))
        except _EndOfWafer:
            code, values = _END_OF_WAFER, "End of wafer"
        except Refusal as refusal:
            code, values = _ERROR, str(refusal)
        except (ValueError, IndexError, KeyError):
            code, values = _ERROR, "A parameter is wrong"
        if not envelope:
            # PyMeasure reads the end of the wafer as numbers, so it is given the last position.
            if code == _END_OF_WAFER:
                values = " ".join(map(str, self._where()))
            return f"{code}: {values}"
        if name == "registerproberapp" and not code:
            code, values = _APPLICATION, ""
        notice = f"Cmd=0:WMSetupChange:{self.line_end}" if "notifies" in self.variant else ""
        return f"{notice}Rsp={envelope[1]}:{code}:{values}"

    def _execute(self, name: str, words: list[str]) -> list[object]:
        station = self.station
        reads_the_wafer = "reads-the-wafer" in self.variant
        match name, words:
            case "registerproberapp" | "isappregistered", [_, *_]:
                return [1]
            case "reportsoftwareversion", []:
                return [f"3.4 ({EMULATOR_MARK})"]
            case "getauxsitecount", []:
                return [AUX_CHUCKS, station.chuck]
            case "readchuckheights", _:
                return [*self._heights(0 if reads_the_wafer else station.chuck), 100]
            case "readauxheights", [number, *_]:
                return [number, *self._heights(int(number))]
            case "readchuckposition", _:
                return self._position(0 if reads_the_wafer else station.chuck)
            case "readauxposition", [number, *_]:
                return [number, *self._position(int(number))]
            case "readchuckindex", _:
                return [*self._index_um]
            case "setchuckindex", [x_um, y_um, *_]:
                self._index_um = float(x_um), float(y_um)
            case "movechuckcontact", _:
                station.touch()
            case "movechuckseparation", _:
                station.separate()
            case "movechuckalign", _:
                station.move_z(station.contact_um - _ALIGN_UM)
            case "movechuck", [x, y, *rest]:
                units = {"y": (1.0, 1.0), "i": (25.4, 25.4), "x": self._index_um}
                self._move(x, y, rest, units[rest[1][0] if rest[1:] else "y"])
            case "movechuckindex", [x, y, *rest]:
                self._move(x, y, rest, self._index_um)
            case "moveauxsite", [number]:
                station.change_chuck(int(number))
                return [station.chuck]
            case "setchuckheight" | "searchchuckcontact", _:
                station.crash(f"{name} changed the contact height or the overtravel")
            case "setchuckmode", [overtravel, *_]:
                if overtravel != "2":
                    station.crash(f"{name} switched the overtravel")
            case _:
                return self._map(name, words)
        return []

    def _heights(self, chuck: int) -> list[object]:
        contact = contact_um(chuck) if self.station.has_contact_height else -1
        return [contact, OVERTRAVEL_UM, _ALIGN_UM, self.station.gap_um]

    def _position(self, chuck: int) -> list[object]:
        """From the home of `chuck`. The station counts from that of the site where it is."""
        homes_apart = _AUX_HOME_UM * (self.station.chuck - chuck)
        return [*(self.station.position_um + homes_apart)]

    def _move(self, x: str, y: str, rest: list[str], unit_um: tuple[float, float]) -> None:
        x0, y0 = self.station.position_um[:2] if rest and rest[0][0] == "r" else (0, 0)
        self.station.move(x0 + float(x) * unit_um[0], y0 + float(y) * unit_um[1])

    def _map(self, name: str, words: list[str]) -> list[object]:
        station = self.station
        dies = station.wafer.dies
        match name, words:
            case "getnumselecteddies", []:
                return [len(dies)]
            case "getdiedataasnum", [number] if int(number) > 0:
                return [number, *dies[int(number) - 1], 0, 0]
            case "stepfirstdie", _:
                station.step(dies[0], 0)
            case "stepnextdie", []:
                if station.on_wafer.die == dies[-1]:
                    raise _EndOfWafer
                station.step(dies[station.route[station.on_wafer.die] + 1], 0)
            case "stepnextdie", [column, row, *rest]:
                station.step((int(column), int(row)), int(rest[0]) if rest else 0)
            case _:
                raise Refusal("The emulator has no such command")
        return self._where()

    def _where(self) -> list[object]:
        here = self.station.on_wafer
        subsite = here.subsite + 1 if "subsites-from-1" in self.variant else here.subsite
        return [*here.die, subsite, self.station.subsites]

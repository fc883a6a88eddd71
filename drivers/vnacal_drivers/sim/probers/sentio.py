"""An emulated SENTIO: the chuck, and stepping through the wafer map."""

from collections.abc import Mapping
from typing import ClassVar

from vnacal_drivers.sim.control import EMULATOR_MARK
from vnacal_drivers.sim.probers.emulator import ProberEmulator
from vnacal_drivers.sim.probers.station import OVERTRAVEL_UM, VARIANTS, Refusal
from vnacal_drivers.sites import SENTIO_CHUCK_SITES

_EXECUTION_ERROR, _NO_HANDLER, _BAD_PARAMETER, _PAST_THE_ROUTE = 2, 3, 6, 11
_AT_THE_LAST_DIE, _AT_THE_LAST_SUBSITE = 1 << 10, 2 << 10
_CHUCKS = [name.lower() for name in SENTIO_CHUCK_SITES]
_STEPPING_MODES = ("backtocontact", "steptoseparation", "lockcontact")
_SET_HEIGHTS = (
    *("set_chuck_site_heights", "set_chuck_contact", "set_chuck_overtravel"),
    *("set_chuck_site_overtravel", "enable_chuck_overtravel", "enable_chuck_site_overtravel"),
)
_REPLACED = (
    *("get_chuck_xy", "get_chuck_z", "move_chuck_xy", "move_chuck_z"),
    *("move_chuck_contact", "move_chuck_separation"),
)


class SentioEmulator(ProberEmulator):
    variants: ClassVar[Mapping[str, str]] = VARIANTS | {
        "separation-as-height": "A site's separation is given as a height, not as a gap.",
        "version-25.2": "It has the chuck: commands, and none of those that they replace.",
    }
    _stepping = ""  # until a client chooses a mode, stepping is as harsh as any other move

    @property
    def _version(self) -> str:
        return "25.2" if "version-25.2" in self.variant else "25.1"

    def _answer(self, message: str, *, refuse: bool) -> str | None:
        name, _, text = message.lower().partition(" ")
        words = text.replace(",", " ").split()
        if name.startswith("*"):
            return f"MPI,SENTIO,{EMULATOR_MARK},{self._version}" if name == "*idn?" else None
        try:
            if refuse:
                raise Refusal("The command failed")
            if name.startswith("map:"):
                code, values = self._map(name.removeprefix("map:"), words)
            elif "version-25.2" in self.variant:
                code, values = 0, self._newer_machine(name, words)
            else:
                code, values = 0, self._machine(name, words)
        except Refusal as refusal:
            code, values = _EXECUTION_ERROR, [str(refusal)]
        except NotImplementedError:
            code, values = _NO_HANDLER, ["The emulator has no such command"]
        except (ValueError, IndexError):
            code, values = _BAD_PARAMETER, ["A parameter is wrong"]
        return f"{code},0,{','.join(map(str, values))}"

    def _newer_machine(self, name: str, words: list[str]) -> list[object]:
        """A chuck: command does what the one that it replaces did, and names its reference."""
        if name in _REPLACED:
            raise NotImplementedError
        if not name.startswith("chuck:"):
            return self._machine(name, words)
        replaced = name.removeprefix("chuck:").replace("_", "_chuck_")
        values = self._machine(replaced, words)
        if replaced == "move_chuck_z":
            values = self._machine("get_chuck_z", words[:1])
        return [*values, words[0].title()]

    def _machine(self, name: str, words: list[str]) -> list[object]:
        station = self.station
        match name, words:
            case "status:get_version", []:
                return [f"Version: {self._version}.0 ({EMULATOR_MARK})"]
            case "status:get_machine_status", []:
                return ["Ready"]
            case "set_stepping_contact_mode", [mode] if mode in _STEPPING_MODES:
                self._stepping = mode
                return ["ok"]
            case "select_module" | "local_mode", _:
                return ["ok"]
            case "get_chuck_site_name", []:
                return [SENTIO_CHUCK_SITES[station.chuck]]
            case "get_chuck_site_status", [site] if site in _CHUCKS:
                return [1, int(station.has_contact_height), 1, 1]
            case "get_chuck_site_heights", [site] if site in _CHUCKS:
                as_height = "separation-as-height" in self.variant
                separation = station.separation_um if as_height else station.gap_um
                contact = station.contact_um if station.has_contact_height else 0
                return [contact, separation, OVERTRAVEL_UM, 50]
            case "get_chuck_z", [reference]:
                return [station.position_um[2] - self._z_origin(reference)]
            case "get_chuck_xy", _:
                return [*station.position_um[:2]]
            case "move_chuck_contact", []:
                station.touch()
            case "move_chuck_separation", []:
                station.separate()
            case "move_chuck_z", [reference, z_um]:
                station.move_z(self._z_origin(reference) + float(z_um))
            case "move_chuck_xy", [reference, x_um, y_um]:
                x0, y0 = station.position_um[:2] if reference[0] == "r" else (0, 0)
                station.move(x0 + float(x_um), y0 + float(y_um))
                return [*station.position_um[:2]]
            case "move_chuck_site", [site]:
                station.change_chuck(_CHUCKS.index(site))
                return [*station.position_um, 0]
            case _ if name.startswith(_SET_HEIGHTS):
                station.crash(f"{name} changed the contact height or the overtravel")
                return [word.title() for word in words] or ["ok"]
            case _:
                raise NotImplementedError
        return [station.position_um[2]]

    def _z_origin(self, reference: str) -> float:
        station = self.station
        origins = (0.0, station.contact_um, station.separation_um, station.position_um[2])
        return float(origins["zcsr".index("r" if reference == "current" else reference[0])])

    def _map(self, name: str, words: list[str]) -> tuple[int, list[object]]:
        station = self.station
        dies, here = station.wafer.dies, station.on_wafer
        index, subsite = station.route[here.die], here.subsite
        match name, words:
            case "get_num_dies", ["selected" | "present" | "total"]:
                return 0, [len(dies)]
            case "subsite:get_num", _:
                return 0, [station.subsites]
            case "path:get_die", [number] if int(number) >= 0:
                return 0, [*dies[int(number)]]
            case "get_die_seq", []:
                return 0, [index]
            case "die:get_current_index", []:
                return 0, [index, *here.die]
            case "die:get_current_subsite", []:
                return 0, [subsite]
            case "step_first_die", _:
                index, subsite = 0, int(words[0]) if words else 0
            case ("step_next_die", [*rest]) | ("bin_step_next_die", [_, *rest]):
                index, subsite = index + 1, int(rest[0]) if rest else subsite
            case "step_die_seq", [number, *rest] if int(number) >= 0:
                index, subsite = int(number), int(rest[0]) if rest else 0
            case "step_die", [column, row, *rest]:
                index, subsite = dies.index((int(column), int(row))), int(rest[0]) if rest else 0
            case "subsite:step", [number]:
                subsite = int(number)
            case "subsite:step_next", []:
                index, subsite = divmod(index * station.subsites + subsite + 1, station.subsites)
            case _:
                raise NotImplementedError
        if index >= len(dies):
            return _PAST_THE_ROUTE | _AT_THE_LAST_DIE, ["The end of the route is reached"]
        lifts = station.touching and self._stepping
        if lifts == "lockcontact":
            raise Refusal("The chuck cannot step in contact")
        if lifts:
            station.separate()
        station.step(dies[index], subsite)
        if lifts == "backtocontact":
            station.touch()
        here = station.on_wafer
        status = _AT_THE_LAST_DIE if here.die == dies[-1] else 0
        if here.subsite == station.subsites - 1:
            status |= _AT_THE_LAST_SUBSITE
        return status, [*here.die, here.subsite]

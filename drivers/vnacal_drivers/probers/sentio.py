"""MPI's SENTIO, in its native commands. A reply is `code,id,values`."""

import re
from collections.abc import Collection
from typing import NamedTuple

from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.probers.prober import MOVE_TIMEOUT_S, STEP_TIMEOUT_S, Heights, Prober
from vnacal_drivers.sites import SENTIO_CHUCK_SITES, AuxSite, Die, DieSite, Site

_REPLY = re.compile(r"(\d{1,9}),\d+,(.*)")
_ERROR_BITS = 1023  # those above are status, such as the end of the route


class _ChuckCommands(NamedTuple):
    height: str
    position: str
    move: str
    contact: str
    separation: str


_PLAIN = _ChuckCommands(
    "get_chuck_z Z",
    "get_chuck_xy {site}, H",
    "move_chuck_xy H, {x:.1f}, {y:.1f}",
    "move_chuck_contact",
    "move_chuck_separation",
)
# MPI's client gives these in place of the plain ones, which it calls deprecated.
_SINCE_25_2 = _ChuckCommands(
    "chuck:get_z Zero",
    "chuck:get_xy H",
    "chuck:move_xy H,{x:.1f},{y:.1f}",
    "chuck:move_z Contact,0",
    "chuck:move_z Separation,0",
)


class Sentio(Prober):
    title = "MPI SENTIO"
    _commands = _PLAIN

    def check(self, sites: Collection[Site]) -> None:
        chucks = {site.aux if isinstance(site, AuxSite) else 0 for site in sites}
        for name in map(_name_of, sorted(chucks)):
            if not all(self._numbers(f"get_chuck_site_status {name}", 2, or_more=True)):
                raise SettingError(
                    f"the prober's {name} site lacks a home or a contact height; set both in SENTIO"
                )
        highest = max((site.subsite for site in sites if isinstance(site, DieSite)), default=0)
        count = self._numbers("map:subsite:get_num", 1)[0] if highest else 1
        if highest >= count:
            raise SettingError(
                f"the prober's map has {count:g} subsites, counted from 0, so it has no subsite "
                f"{highest}. Correct the plan, or add the subsite in SENTIO"
            )

    def _greet(self) -> str:
        self._link.write("*RCS 1")  # the native command set; there is no reply
        version = self._ask("status:get_version")
        if "version" not in version.lower():
            raise self._garbled("status:get_version", version)
        number = re.search(r"Version:\s*(\d{1,4})\.(\d{1,4})", version)
        if number and (int(number[1]), int(number[2])) >= (25, 2):
            self._commands = _SINCE_25_2
        return version

    def _exchange(self, command: str, timeout_s: float) -> str:
        self._link.write(command)
        reply = self._read_line(command, timeout_s)
        if not (found := _REPLY.fullmatch(reply)):
            raise self._garbled(command, reply)
        if code := int(found[1]) & _ERROR_BITS:
            raise self._refused(command, code, found[2])
        if command.startswith("chuck:"):
            return found[2].rpartition(",")[0]  # without the name of the reference
        return found[2].strip()

    def _count_dies(self) -> int:
        return int(self._numbers("map:get_num_dies Selected", 1)[0])

    def _die(self, index: int) -> Die:
        column, row = self._numbers(f"map:path:get_die {index}", 2)
        return int(column), int(row)

    def _heights(self) -> Heights:
        name = _name_of(self._chuck())
        contact, separation, _, _ = self._numbers(f"get_chuck_site_heights {name}", 4, or_more=True)
        # The second value is probably a height, but MPI's client also calls it a gap.
        gap = contact - separation if separation > contact / 2 else separation
        return Heights(self._numbers(self._commands.height, 1)[0], contact, gap)

    def _position(self) -> tuple[float, float]:
        x_um, y_um = self._numbers(self._commands.position.format(site=_name_of(self._chuck())), 2)
        return x_um, y_um

    def _chuck(self) -> int:
        name = self._ask("get_chuck_site_name")
        if not name[:1].isalpha() or not name.isalnum():
            raise self._garbled("get_chuck_site_name", name)
        if name not in SENTIO_CHUCK_SITES:
            raise InstrumentError(
                f"the prober is at its {name[:40]} site; move it to the wafer in SENTIO first"
            )
        return SENTIO_CHUCK_SITES.index(name)

    def _change_chuck(self, chuck: int) -> None:
        self._ask(f"move_chuck_site {_name_of(chuck)}", MOVE_TIMEOUT_S)

    def _move(self, x_um: float, y_um: float) -> None:
        self._ask(self._commands.move.format(x=x_um, y=y_um), MOVE_TIMEOUT_S)

    def _step(self, site: DieSite) -> None:
        command = f"map:step_die {site.die[0]}, {site.die[1]}, {site.subsite}"
        self._check_arrival(site, self._numbers(command, 3, STEP_TIMEOUT_S))

    def _raise_chuck(self) -> None:
        self._ask(self._commands.contact, MOVE_TIMEOUT_S)

    def _lower_chuck(self) -> None:
        self._ask(self._commands.separation, MOVE_TIMEOUT_S)


def _name_of(chuck: int) -> str:
    if chuck >= len(SENTIO_CHUCK_SITES):
        raise SettingError(f"SENTIO's auxiliary chucks are 1 to 4, not {chuck}")
    return SENTIO_CHUCK_SITES[chuck]

"""FormFactor's Velox. On GPIB a reply is `code: values`.

Its message server, on a socket, has the same commands in numbered envelopes, once a program has
registered: `Cmd=7:Name:arguments` is answered by `Rsp=7:code:values`.
"""

import re
from collections.abc import Collection

from vnacal_drivers.errors import SettingError
from vnacal_drivers.probers.prober import MOVE_TIMEOUT_S, STEP_TIMEOUT_S, Heights, Prober
from vnacal_drivers.sites import AuxSite, Die, DieSite, Site

_REPLY = re.compile(r"(-?\d{1,9})(?::(.*))?")
_QUIET_S = 0.5  # ends a reply of the message server that has no line feed


class Velox(Prober):
    title = "FormFactor Velox"
    _envelope = 1
    _first_subsite: int | None = None  # what its replies call subsite 0

    def check(self, sites: Collection[Site]) -> None:
        highest = max((site.aux for site in sites if isinstance(site, AuxSite)), default=0)
        count = self._numbers("GetAuxSiteCount", 2)[0]
        if highest > count:
            raise SettingError(
                f"the prober has {count:g} auxiliary chucks, so it has no chuck {highest}. Correct "
                "the chuck's number in the plan"
            )

    @property
    def _on_message_server(self) -> bool:
        return self.resource.upper().endswith("::SOCKET")

    def _greet(self) -> str:
        if self._on_message_server:
            self._link.quiet_ends_line_s = _QUIET_S
            # The code in its reply is not 0, and is no error.
            self._link.query("FCN=1:RegisterProberApp:vnacal vnacal 0")
        return self._ask("ReportSoftwareVersion")

    def _exchange(self, command: str, timeout_s: float) -> str:
        if self._on_message_server:
            reply = self._exchange_enveloped(command, timeout_s)
        else:
            self._link.write(command)
            reply = self._read_line(command, timeout_s)
        if not (found := _REPLY.fullmatch(reply)):
            raise self._garbled(command, reply)
        values = (found[2] or "").strip()
        if code := int(found[1]):
            raise self._refused(command, code, values)
        return values

    def _exchange_enveloped(self, command: str, timeout_s: float) -> str:
        self._envelope = self._envelope % 998 + 2
        name, _, arguments = command.partition(" ")
        self._link.write(f"Cmd={self._envelope}:{name}:{arguments}")
        deadline = self._link.clock.monotonic() + timeout_s
        while True:  # past notifications, and replies that came too late
            line = self._read_line(command, timeout_s)
            for message in re.split(r"(?=(?:Cmd|Rsp)=\d+:)", line):
                if message.startswith(f"Rsp={self._envelope}:"):
                    return message.partition(":")[2].strip()
            if self._link.clock.monotonic() > deadline:
                raise self._garbled(command, line)

    def _count_dies(self) -> int:
        return int(self._numbers("GetNumSelectedDies", 1)[0])

    def _die(self, index: int) -> Die:
        _, column, row = self._numbers(f"GetDieDataAsNum {index + 1}", 3, or_more=True)
        return int(column), int(row)

    def _heights(self) -> Heights:
        """An auxiliary chuck is asked by its number, as the plain commands may mean the wafer's."""
        if chuck := self._chuck():
            contact, _, _, gap = self._of_aux(f"ReadAuxHeights {chuck} Y", chuck, 4)
        else:
            contact, _, _, gap, _ = self._numbers("ReadChuckHeights Y", 5, or_more=True)
        return Heights(self._coordinates(chuck, "Z")[2], contact, abs(gap))

    def _position(self) -> tuple[float, float]:
        x_um, y_um, _ = self._coordinates(self._chuck(), "H")
        return x_um, y_um

    def _coordinates(self, chuck: int, origin: str) -> list[float]:
        """From the axes' zero (Z), or from the site's home (H)."""
        if chuck:
            return self._of_aux(f"ReadAuxPosition {chuck} Y {origin}", chuck, 3)
        return self._numbers(f"ReadChuckPosition Y {origin}", 3)

    def _of_aux(self, command: str, chuck: int, count: int) -> list[float]:
        """The reply begins with the chuck's number."""
        echo, *values = self._numbers(command, 1 + count)
        if echo != chuck:
            raise self._garbled(command, f"{echo:g} ...")
        return values

    def _chuck(self) -> int:
        return int(self._numbers("GetAuxSiteCount", 2)[1])

    def _change_chuck(self, chuck: int) -> None:
        self._ask(f"MoveAuxSite {chuck}", MOVE_TIMEOUT_S)

    def _move(self, x_um: float, y_um: float) -> None:
        self._ask(f"MoveChuck {x_um:.1f} {y_um:.1f} H Y", MOVE_TIMEOUT_S)

    def _go_to_die(self, site: DieSite) -> None:
        if self._first_subsite is None and site.subsite:
            super()._go_to_die(DieSite(site.die))
        super()._go_to_die(site)

    def _step(self, site: DieSite) -> None:
        command = f"StepNextDie {site.die[0]} {site.die[1]} {site.subsite}"
        column, row, subsite, _ = self._numbers(command, 4, STEP_TIMEOUT_S)
        # Replies probably count subsites from 1, but that is not published, so the first one tells.
        first = min(int(subsite), 1) if self._first_subsite is None else self._first_subsite
        self._check_arrival(site, (column, row, subsite - first))
        self._first_subsite = first

    def _raise_chuck(self) -> None:
        self._ask("MoveChuckContact", MOVE_TIMEOUT_S)

    def _lower_chuck(self) -> None:
        self._ask("MoveChuckSeparation", MOVE_TIMEOUT_S)

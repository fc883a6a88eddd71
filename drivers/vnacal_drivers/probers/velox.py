"""FormFactor's Velox. On GPIB a reply is `code: values`.

Its message server, on a socket, has the same commands in numbered envelopes, once a program has
registered: `Cmd=7:Name:arguments` is answered by `Rsp=7:code:values`.
"""

import re
from collections.abc import Collection

from vnacal_drivers.errors import SettingError
from vnacal_drivers.probers.prober import Heights, Prober
from vnacal_drivers.sites import AuxSite, Die, DieSite, Site

_REPLY = re.compile(r"(-?\d{1,9})(?::(.*))?")
_MOST_STRAY_LINES = 100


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
            self._link.query("FCN=1:RegisterProberApp:vnacal vnacal 0")
        return self._ask("ReportSoftwareVersion")

    def _exchange(self, command: str, timeout_s: float) -> str:
        if self._on_message_server:
            reply = self._exchange_enveloped(command, timeout_s)
        else:
            reply = self._link.query(command, timeout_s=timeout_s)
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
        for _ in range(_MOST_STRAY_LINES):  # notifications, and replies that came too late
            line = self._link.read_line(timeout_s=timeout_s)
            if line.startswith(f"Rsp={self._envelope}:"):
                return line.partition(":")[2]
        raise self._garbled(command, line)

    def _count_dies(self) -> int:
        return int(self._numbers("GetNumSelectedDies", 1)[0])

    def _die(self, index: int) -> Die:
        _, column, row = self._numbers(f"GetDieDataAsNum {index + 1}", 3, or_more=True)
        return int(column), int(row)

    def _heights(self) -> Heights:
        contact, _, _, gap, _ = self._numbers("ReadChuckHeights Y", 5, or_more=True)
        return Heights(self._numbers("ReadChuckPosition Y Z", 3)[2], contact, abs(gap))

    def _position(self) -> tuple[float, float]:
        x_um, y_um, _ = self._numbers("ReadChuckPosition Y H", 3)
        return x_um, y_um

    def _chuck(self) -> int:
        return int(self._numbers("GetAuxSiteCount", 2)[1])

    def _change_chuck(self, chuck: int) -> None:
        self._ask(f"MoveAuxSite {chuck}", moves=True)

    def _move(self, x_um: float, y_um: float) -> None:
        self._ask(f"MoveChuck {x_um:.1f} {y_um:.1f} H Y", moves=True)

    def _go_to_die(self, site: DieSite) -> None:
        if self._first_subsite is None and site.subsite:
            super()._go_to_die(DieSite(site.die))
        super()._go_to_die(site)

    def _step(self, site: DieSite) -> None:
        command = f"StepNextDie {site.die[0]} {site.die[1]} {site.subsite}"
        column, row, subsite, _ = self._numbers(command, 4, moves=True)
        # Whether replies count subsites from 0 or from 1 is not published, so the first one tells.
        first = min(int(subsite), 1) if self._first_subsite is None else self._first_subsite
        self._check_arrival(site, (column, row, subsite - first))
        self._first_subsite = first

    def _raise_chuck(self) -> None:
        self._ask("MoveChuckContact", moves=True)

    def _lower_chuck(self) -> None:
        self._ask("MoveChuckSeparation", moves=True)

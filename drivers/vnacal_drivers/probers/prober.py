"""What all probers share: the order of moves that keeps the probes whole.

No reply is trusted to mean that a move has happened, and no prober to separate by itself. The
chuck's height is read back before every sideways move. Nothing here sets a height or a mode.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, Self

from vnacal_drivers.errors import InstrumentError, NoReplyError, SettingError
from vnacal_drivers.sim.control import EMULATOR_MARK
from vnacal_drivers.sites import AuxSite, Die, DieSite, Site
from vnacal_drivers.transports.base import Transport

MOVE_TIMEOUT_S = 60.0  # what Velox allows its own moves
STEP_TIMEOUT_S = 6000.0  # and a step to a die, which may include soaking and alignment
MAX_DIES = 100_000
_LEAST_GAP_UM = 50.0
_HEIGHT_SLACK_UM = 5.0
_PLACE_SLACK_UM = 2.0
_SETTLING_S, _POLL_S = 10.0, 0.02
# Before each attempt to separate. A move may have to end first, or a link to come back.
_PAUSES_S = (0.0, 0.5, 2.0, 5.0)


@dataclass(frozen=True)
class Heights:
    """Of the chuck, which rises to the probes, in micrometres."""

    now: float
    contact: float
    gap: float  # from contact down to separation

    @property
    def separated(self) -> bool:
        return self.now <= self.contact - self.gap + _HEIGHT_SLACK_UM

    @property
    def in_contact(self) -> bool:
        return self.now >= self.contact - _HEIGHT_SLACK_UM


class Prober(ABC):
    """Connecting moves nothing. `reopen` gives a new link, to separate over if this one dies."""

    title: ClassVar[str]

    def __init__(self, link: Transport, reopen: Callable[[], Transport] | None = None) -> None:
        self._link, self._reopen = link, reopen
        self._in_step = True
        self.resource = link.name
        self.identity = f"{self.title}, {self._greet()}"
        self.simulated = EMULATOR_MARK in self.identity

    def dies(self) -> list[Die]:
        """Those selected in the prober's wafer map, in the order of its route."""
        count = self._count_dies()
        if not 0 <= count <= MAX_DIES:
            raise SettingError(
                f"the prober's map has {count} dies, and the limit is {MAX_DIES}; select fewer"
            )
        return [self._die(index) for index in range(count)]

    def move_to(self, site: Site) -> None:
        """Ends separated, above the site."""
        chuck = site.aux if isinstance(site, AuxSite) else 0
        if self._chuck() != chuck:
            self._sideways(lambda: self._change_chuck(chuck))
            if (reached := self._chuck()) != chuck:
                raise self._astray(f"chuck site {chuck}", f"chuck site {reached}")
        if isinstance(site, DieSite):
            self._go_to_die(site)
        else:
            x_um, y_um = self._sideways(lambda: self._move(site.x_um, site.y_um))
            if math.dist((x_um, y_um), (site.x_um, site.y_um)) > _PLACE_SLACK_UM:
                raise self._astray(site, AuxSite(chuck, x_um, y_um))
        if not self.heights().separated:
            self.separate()

    def touch(self) -> None:
        """Goes to the contact height that was set on the prober."""
        self._raise_chuck()
        self._await(lambda heights: heights.in_contact, "contact")

    def separate(self) -> None:
        self._lower_chuck()
        self._await(lambda heights: heights.separated, "separation")

    def make_safe(self) -> None:
        """Separates after anything: a lost reply, a dead link, Ctrl-C. Raises if it cannot."""
        for pause_s in _PAUSES_S:
            try:
                if pause_s or not self._in_step:
                    self._resynchronise(pause_s)
                return self.separate()
            except (InstrumentError, KeyboardInterrupt) as error:
                cause = str(error) or "it was interrupted"
        raise InstrumentError(
            f"THE PROBES MAY STILL BE IN CONTACT: {cause}. Separate them at the prober before "
            "anything moves"
        )

    def heights(self) -> Heights:
        heights = self._heights()
        if heights.contact <= 0:
            raise InstrumentError(
                "the prober has no contact height here. Set it on the prober; vnacal never does"
            )
        if heights.gap < _LEAST_GAP_UM:
            raise InstrumentError(
                f"the prober separates by only {heights.gap:g} um, so the probes could scrape a "
                f"tilted wafer. Set a separation of at least {_LEAST_GAP_UM:g} um on the prober"
            )
        return heights

    def close(self) -> None:
        self._link.end_run()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _go_to_die(self, site: DieSite) -> None:
        self._sideways(lambda: self._step(site))

    def _sideways(self, move: Callable[[], object]) -> tuple[float, float]:
        """Every sideways move goes through here. Returns where the chuck came to rest."""
        if not self.heights().separated:
            self.separate()
        move()
        clock, before = self._link.clock, self._position()
        deadline = clock.monotonic() + MOVE_TIMEOUT_S
        while clock.monotonic() < deadline:
            clock.sleep(_POLL_S)
            now = self._position()
            if math.dist(now, before) <= _PLACE_SLACK_UM / 2:
                return now
            before = now
        raise InstrumentError(
            f"the prober's chuck is still moving after {MOVE_TIMEOUT_S:g} s. Look at the prober's "
            "own screen"
        )

    def _await(self, reached: Callable[[Heights], bool], name: str) -> None:
        clock = self._link.clock
        deadline = clock.monotonic() + _SETTLING_S
        while not reached(heights := self.heights()):
            if clock.monotonic() > deadline:
                raise InstrumentError(
                    f"the prober did not reach {name}: its chuck is at {heights.now:g} um, and "
                    f"contact is at {heights.contact:g} um. Look at the prober's own screen"
                )
            clock.sleep(5 * _POLL_S)

    def _resynchronise(self, pause_s: float) -> None:
        if pause_s and self._reopen:
            self._link.clock.sleep(pause_s)
            self._link.close()
            self._link = self._reopen()
        self._link.clear()
        self._greet()

    def _ask(self, command: str, timeout_s: float | None = None) -> str:
        self._in_step = False
        reply = self._exchange(command, timeout_s or self._link.timeout_s)
        self._in_step = True
        return reply

    def _read_line(self, command: str, timeout_s: float) -> str:
        """Waits in parts, since a GPIB card waits 1000 s at most and is deaf to Ctrl-C."""
        parts = math.ceil(timeout_s / MOVE_TIMEOUT_S)
        for _ in range(parts):
            with suppress(NoReplyError):
                return self._link.read_line(timeout_s=timeout_s / parts)
        raise NoReplyError(
            f"{self.resource} gave no reply within {timeout_s:g} s to {command!r}",
            "Look at the prober's own screen, and check its cable",
        )

    def _numbers(
        self, command: str, count: int, timeout_s: float | None = None, *, or_more: bool = False
    ) -> list[float]:
        """Their count is what tells a height from the late reply to another question."""
        reply = self._ask(command, timeout_s)
        words = reply.replace(",", " ").split()
        try:
            numbers = [float(word) for word in (words[:count] if or_more else words)]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            raise self._garbled(command, reply)
        return numbers

    def _garbled(self, command: str, reply: str) -> InstrumentError:
        self._in_step = False
        return InstrumentError(
            f"{self.resource} answered {reply[:60]!r} to {command}, which is not what "
            f"{self.title} would say. Check the prober's model and address"
        )

    def _refused(self, command: str, code: int, reason: str) -> InstrumentError:
        return InstrumentError(
            f"the prober refused {command}: {reason[:200]} (error {code}). Look at the prober's "
            "own screen"
        )

    def _astray(self, wanted: object, reached: object) -> InstrumentError:
        return InstrumentError(
            f"the prober was sent to {wanted}, but says that it is at {reached}. Check its map "
            "and its limits of travel"
        )

    def _check_arrival(self, site: DieSite, reply: Sequence[float]) -> None:
        column, row, subsite = map(int, reply)
        if (reached := DieSite((column, row), subsite)) != site:
            raise self._astray(site, reached)

    @abstractmethod
    def check(self, sites: Collection[Site]) -> None:
        """Refuses sites that the prober is not set up for, as far as it tells without moving."""

    @abstractmethod
    def _greet(self) -> str:
        """Starts a conversation, and returns the software's version."""

    @abstractmethod
    def _exchange(self, command: str, timeout_s: float) -> str:
        """The values of the reply. A refusal raises."""

    @abstractmethod
    def _count_dies(self) -> int: ...

    @abstractmethod
    def _die(self, index: int) -> Die: ...

    @abstractmethod
    def _heights(self) -> Heights: ...

    @abstractmethod
    def _position(self) -> tuple[float, float]:
        """From the home of the present chuck site."""

    @abstractmethod
    def _chuck(self) -> int:
        """The present chuck site; 0 is the wafer's."""

    @abstractmethod
    def _change_chuck(self, chuck: int) -> None: ...

    @abstractmethod
    def _move(self, x_um: float, y_um: float) -> None: ...

    @abstractmethod
    def _step(self, site: DieSite) -> None: ...

    @abstractmethod
    def _raise_chuck(self) -> None: ...

    @abstractmethod
    def _lower_chuck(self) -> None: ...

"""The mechanics of an emulated prober: a chuck that moves, and probes that can be broken."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from vnacal_drivers.sim.control import BenchControl
from vnacal_drivers.sim.probers.wafer import Wafer
from vnacal_drivers.sites import AuxSite, Die, DieSite, Site

VARIANTS = {
    "separates-itself": "A sideways move in contact separates, moves and makes contact again.",
    "refuses-in-contact": "A sideways move in contact is refused.",
    "ends-in-contact": "Every sideways move ends in contact.",
    "early-replies": "A move is answered before it has ended.",
    "slow-steps": "A step to a die is answered after 20 minutes of soaking and alignment.",
    "no-contact-height": "Nobody has set a contact height.",
    "narrow-gap": "Separation is only 20 um below contact.",
}
AUX_CHUCKS = 4
OVERTRAVEL_UM = 20.0
_DIE_UM, _SUBSITE_UM = 5000.0, 250.0
_SCRAPING_UM = 40.0
_STEP_S, _CHUCK_CHANGE_S, _LIFT_S = 0.5, 5.0, 0.25  # guesses
_SOAK_S = 1200.0
_MESSAGES_A_SLOW_MOVE = 6


def contact_um(chuck: int) -> float:
    return 14_400.0 if chuck else 15_000.0


class Refusal(Exception):
    """The prober will not do this."""


@dataclass
class _BadContact:
    site: Site | None
    port: int
    ohm: float
    times: float


class Station:
    """By default it does as it is told, even if that drags the probes over the wafer."""

    def __init__(
        self,
        wafer: Wafer,
        bench: BenchControl | None,
        variant: Collection[str] = (),
        bad_contacts: float = 0.0,
    ) -> None:
        self.wafer, self._bench, self._variant = wafer, bench, variant
        self._bad_share, self._rng = bad_contacts, np.random.default_rng(wafer.seed)
        self._bad: list[_BadContact] = []
        self.route = {die: index for index, die in enumerate(wafer.dies)}
        self.subsites = max(wafer.subsites, default=0) + 1
        self.gap_um = 20.0 if "narrow-gap" in variant else 300.0
        self.crashes: list[str] = []
        self.on_crash: Callable[[str], None] = lambda _: None
        self.landings: Counter[Site] = Counter()
        self.moves = 0
        self.busy_s = 0.0  # how long the next reply must be waited for
        self.stalled = False  # moves are accepted, and nothing happens
        self.touching = self._was_touching = False
        self.chuck = 0
        self.on_wafer = DieSite(wafer.dies[0])
        self.position_um = np.array([*self._place_of(self.on_wafer), self.separation_um])
        self._target_um = self.position_um.copy()
        self._messages_left = 0
        self._connect()

    @property
    def has_contact_height(self) -> bool:
        return "no-contact-height" not in self._variant

    @property
    def contact_um(self) -> float:
        return contact_um(self.chuck)

    @property
    def separation_um(self) -> float:
        return self.contact_um - self.gap_um

    @property
    def site(self) -> Site | None:
        """None between the wafer's sites."""
        x_um, y_um, _ = map(float, self.position_um)
        if self.chuck:
            return AuxSite(self.chuck, x_um, y_um)
        return self.on_wafer if (x_um, y_um) == self._place_of(self.on_wafer) else None

    def spoil(
        self, site: Site | None = None, *, port: int = 1, ohm: float = math.inf, times: float = 1
    ) -> None:
        """Makes the next landings on a site, or anywhere, bad contacts."""
        self._bad.append(_BadContact(site, port, ohm, times))

    def crash(self, what: str) -> None:
        self.crashes.append(what)
        self.on_crash(what)

    def touch(self) -> None:
        self.move_z(self.contact_um + OVERTRAVEL_UM)

    def separate(self) -> None:
        self.move_z(self.separation_um)

    def move_z(self, z_um: float) -> None:
        if not self.has_contact_height:
            raise Refusal("The contact height is not set")
        if self.stalled:
            return
        if z_um > self.contact_um + OVERTRAVEL_UM:
            self.crash("the chuck was driven past its overtravel")
        self._target_um[2] = z_um
        self._begin(_LIFT_S)

    def step(self, die: Die, subsite: int) -> None:
        if die not in self.route or not 0 <= subsite < self.subsites:
            raise Refusal("The map has no such die or subsite")
        if self.chuck:
            self.crash("the chuck left an auxiliary site at that site's height")
            self.chuck = 0
        site = DieSite(die, subsite)
        if self._may_move():
            self.on_wafer = site
            self.busy_s = _SOAK_S if "slow-steps" in self._variant else 0.0
            self._sideways(*self._place_of(site), _STEP_S)

    def move(self, x_um: float, y_um: float) -> None:
        if not math.hypot(x_um, y_um) <= 300_000:
            raise Refusal("The position is outside the limits of travel")
        if self._may_move():
            self._sideways(x_um, y_um, _STEP_S)

    def change_chuck(self, chuck: int) -> None:
        if not 0 <= chuck <= AUX_CHUCKS:
            raise Refusal("There is no such chuck site")
        if self._may_move():
            self.chuck = chuck
            self.position_um[2] = self._target_um[2] = self.separation_um
            place = (-3000.0, -3000.0) if chuck else self._place_of(self.on_wafer)
            self._sideways(*place, _CHUCK_CHANGE_S)

    def carry_on(self) -> None:
        """Takes a move that is under way one part further."""
        if not self._messages_left:
            return
        before = self.position_um
        self._messages_left -= 1
        share_left = self._messages_left / (self._messages_left + 1)
        self.position_um = self._target_um + (before - self._target_um) * share_left
        touching = bool(self.position_um[2] >= self.contact_um)
        if touching and not self.touching and (before != self.position_um)[:2].any():
            self.crash("the chuck made contact while it moved sideways")
        if touching != self.touching:
            self.touching = touching
            self._connect()

    def _may_move(self) -> bool:
        self._was_touching = self.touching
        if self.stalled:
            return False
        if self.position_um[2] > self.contact_um - _SCRAPING_UM:
            if "refuses-in-contact" in self._variant:
                raise Refusal("The chuck cannot move in contact")
            if "separates-itself" not in self._variant:
                self.crash(f"the chuck moved sideways in contact, from {self.site or 'the wafer'}")
        return True

    def _sideways(self, x_um: float, y_um: float, seconds: float) -> None:
        back_down = self._was_touching or "ends-in-contact" in self._variant
        self._target_um[:2] = x_um, y_um
        if back_down:
            self.position_um = np.array([x_um, y_um, self.separation_um])
            self._target_um[2] = self.contact_um + OVERTRAVEL_UM
            self.touching = False
        self._begin(seconds)

    def _begin(self, seconds: float) -> None:
        self.moves += 1
        if self._bench:
            self._bench.advance(seconds)
        self._messages_left = _MESSAGES_A_SLOW_MOVE if "early-replies" in self._variant else 1
        self.carry_on()

    def _connect(self) -> None:
        site = self.site if self.touching else None
        if site:
            self.landings[site] += 1
        if self._bench:
            ends = self.wafer.at(site) if site else (self.wafer.lifted, self.wafer.lifted)
            bad = self._bad_contact(site) if site else None
            if bad:
                ends = self.wafer.badly_touched(ends, bad.port, bad.ohm)
            self._bench.connect(*ends)

    def _bad_contact(self, site: Site) -> _BadContact | None:
        for bad in self._bad:
            if bad.times > 0 and bad.site in (None, site):
                bad.times -= 1
                return bad
        if self._rng.random() >= self._bad_share:
            return None
        ohm = math.inf if self._rng.random() < 0.5 else self._rng.uniform(5, 50)
        return _BadContact(site, int(self._rng.integers(1, 3)), ohm, 1)

    @staticmethod
    def _place_of(site: DieSite) -> tuple[float, float]:
        return site.die[0] * _DIE_UM + site.subsite * _SUBSITE_UM, site.die[1] * _DIE_UM

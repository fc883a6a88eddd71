"""Lands and lifts the probes, by a prober or by a person, and never with the bias on."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from vnacal_drivers.probers.prober import Prober
from vnacal_drivers.sites import Die, Site

BiasPoint = Mapping[str, float | str]


@dataclass(frozen=True)
class Device:
    """One of the plan's subsites, on one die."""

    die: Die
    subsite: str

    def __str__(self) -> str:
        return f"'{self.subsite}' of die {self.die[0]},{self.die[1]}"


class Bias:
    """Sets each device's bias for `run_wafer`, with your own instruments.

    Subclass it, and override both `on` and `off`.
    """

    def on(self, device: Device) -> BiasPoint | Iterator[BiasPoint] | None:
        """Is called once the probes are down, to switch the bias on.

        For several bias points, set each one and then `yield` it. Each gets its own sweep.

        Args:
            device: The device under the probes. `die` is its (column, row), and `subsite` its name
                in the plan.

        Returns:
            The values to record with the sweep, such as {"vce": 1.2}, or None.
        """
        return None

    def off(self) -> None:
        """Switches the bias off. It is called at the start, before each lift, and on a fault."""


class Probes:
    """With `ask`, a person moves them. A prober as well is then the simulated bench's hands."""

    def __init__(
        self, prober: Prober | None, bias: Bias, ask: Callable[[str], object] | None = None
    ) -> None:
        self._prober, self._bias, self._ask = prober, bias, ask
        self._biased = True  # a run that was killed may have left it on

    def land(self, site: Site, words: str) -> None:
        self.hover(site, words)
        if self._prober:
            self._prober.touch()

    def hover(self, site: Site, words: str) -> None:
        self._bias_off()
        if self._ask:
            self._ask(words)
        if self._prober:
            self._prober.move_to(site)

    def bias_points(self, device: Device) -> Iterator[BiasPoint]:
        self._biased = True
        points = self._bias.on(device)
        # A list is made before the first sweep, so every sweep would see its last point.
        for point in points if isinstance(points, Iterator) else [points]:
            if not isinstance(point, Mapping | None):
                raise TypeError(
                    "Bias.on returns a dict or None, or yields a dict after setting each point; "
                    f"it gave a {type(point).__name__}"
                )
            yield point or {}

    def lift(self) -> None:
        self._bias_off()
        if self._prober:
            self._prober.separate()

    def make_safe(self) -> None:
        """Separates even if the bias cannot be switched off, and then raises for that."""
        try:
            try:
                self._bias_off()
            except KeyboardInterrupt:
                self._bias_off()
        finally:
            if self._prober:
                self._prober.make_safe()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Begins and ends separated, however it ends."""
        with _ending_like_ctrl_c():
            try:
                self.make_safe()
                yield
            finally:
                self.make_safe()

    def _bias_off(self) -> None:
        if self._biased:
            self._bias.off()
            self._biased = False


@contextmanager
def _ending_like_ctrl_c() -> Iterator[None]:
    """Left alone, a plain kill or a closed terminal would end us with the probes down."""
    taken = []
    if threading.current_thread() is threading.main_thread():
        numbers = (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGBREAK"))
        taken = [n for n in numbers if n and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)

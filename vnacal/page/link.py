"""The page's one connection to an analyzer. Only the worker thread uses it."""

from contextlib import suppress

from vnacal.config import Config
from vnacal.errors import InputError
from vnacal.measurement import measuring
from vnacal.page.screen import Screen
from vnacal_drivers import Analyzer, InstrumentError
from vnacal_drivers.listener import Listener
from vnacal_drivers.ports import USUAL_PORTS, Ports, mention_ports


class PowerDeclined(InputError):
    """The operator would not have the power raised."""


def ask_to_raise_power(
    screen: Screen, rise: str, *, own: bool = False, other: bool = False
) -> bool:
    """False if the operator wants to set another power, which `other` offers.

    `own` says that the power is one that the operator has typed. Raises PowerDeclined.
    """
    level = "You have set the power yourself" if own else "This is the calibration's own level"
    advice = f"{level}. Can the device that is connected take it?"
    view = {"title": "Raise the power?", "cause": rise, "advice": advice}
    # The pedal leaves it. Raising it takes a deliberate click.
    another = [("other", "Set another power")] if other else []
    actions = [("back", "Leave it as it is"), *another, ("accept", "Raise the power")]
    action = screen.interject("trouble", view, actions)["action"]
    if action not in ("accept", "other"):
        raise PowerDeclined("Nothing was measured, and the power is left as it was")
    return action == "accept"


class _PageListener(Listener):
    def __init__(self, screen: Screen) -> None:
        self._screen = screen

    def waiting(self, text: str) -> None:
        self._screen.update(message={"level": "warn", "text": text})

    def waited(self) -> None:
        self._screen.update(message=None)

    def power_will_return(self, text: str) -> None:
        self._screen.update(message={"level": "warn", "text": text})

    def power_will_rise(self, text: str) -> None:
        ask_to_raise_power(self._screen, text)


class Link:
    def __init__(self, screen: Screen, config: Config) -> None:
        self._screen, self._config = screen, config
        self._vna: Analyzer | None = None
        self.resource, self._ports, self._timeout_s = "", USUAL_PORTS, config.timeout_s

    def choose(self, resource: str, ports: Ports = USUAL_PORTS, timeout_s: float = 0) -> None:
        chosen = resource, ports, timeout_s or self._config.timeout_s
        if chosen != (self.resource, self._ports, self._timeout_s):
            self.close()
            self.resource, self._ports, self._timeout_s = chosen
            self._screen.update(analyzer=None)

    def analyzer(self) -> Analyzer:
        """Connects if need be."""
        if self._vna is None:
            settings = self._config.link() | {
                "ports": self._ports,
                "timeout_s": self._timeout_s,
                "listener": _PageListener(self._screen),
            }
            self._vna = vna = measuring.connect(self.resource, **settings)
            name = f"{vna.identity} at {vna.resource}{mention_ports(vna.ports)}"
            self._screen.update(analyzer={"name": name, "simulated": vna.simulated})
        return self._vna

    def close(self) -> None:
        vna, self._vna = self._vna, None
        if vna is not None:
            with suppress(InstrumentError):
                vna.close()

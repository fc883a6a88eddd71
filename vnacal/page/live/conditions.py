"""How the live view measures: what `vnacal measure` and `vnacal live` take as flags."""

from dataclasses import dataclass, field, replace

from vnacal.calibration import Calibration
from vnacal.errors import InputError
from vnacal.files.text import quoted
from vnacal.measurement.measuring import LONGEST_INTERVAL_S, Meter
from vnacal.measurement.request import Settings
from vnacal.page.screen import Fields, Json
from vnacal.units import parse_named
from vnacal_drivers.sweep import hertz


@dataclass(frozen=True)
class Conditions:
    """Two sweeps are taken alike if these are equal."""

    own: Settings = field(default_factory=Settings)
    interval_s: float | None = field(default=None, compare=False)

    @property
    def port(self) -> int | None:
        """Of a one-port device, on a calibration of both ports."""
        return self.own.port

    def changed(self, fields: Fields, cal: Calibration) -> "Conditions":
        """Takes the fields that concern it. An empty one means the calibration's own value."""
        shown = self.fields()
        given = {name: fields.get(name, text).strip() for name, text in shown.items()}

        def quantity(name: str, title: str, unit: str, now: float | None) -> float | None:
            if given[name] == shown[name]:
                return now  # read again, the rounded text would pass for a change
            return parse_named(title, given[name], unit) if given[name] else None

        if given["device_port"] not in dict(_ports(cal, self.port)):
            raise InputError(
                f"this calibration has no choice of port {quoted(given['device_port'])}"
            )
        interval_s = quantity("interval", "Time between sweeps", "s", self.interval_s)
        if not 0 <= (interval_s or 0) <= LONGEST_INTERVAL_S:
            raise InputError("the time between sweeps is from 0 to a million seconds")
        own = Settings(
            power_dbm=quantity("device_power", "Power", "dBm", self.own.power_dbm),
            averages=whole_number(given["averages"], "the number of averages"),
            if_bandwidth_hz=quantity(
                "if_bandwidth", "IF bandwidth", "Hz", self.own.if_bandwidth_hz
            ),
            port=int(given["device_port"]) if given["device_port"] else None,
            check=not given["ignore_mismatch"],
        )
        return Conditions(own, interval_s)

    def on(self, cal: Calibration) -> "Conditions":
        """As they are in force. A calibration of one port leaves no choice of the port."""
        if cal.nports == 2:
            return self
        return replace(self, own=self.own.model_copy(update={"port": None}))

    def refusal(self, cal: Calibration) -> str:
        """Empty unless the device is on a port that the calibration does not cover."""
        if self.port in (None, *cal.ports):
            return ""
        return (
            f"The device is set to port {self.port}, but port {cal.ports[0]} is calibrated and "
            "shown. Nothing is saved until you choose that port, in the Device tab."
        )

    def with_power_of(self, other: "Conditions") -> "Conditions":
        return replace(self, own=self.own.model_copy(update={"power_dbm": other.own.power_dbm}))

    def fields(self) -> dict[str, str]:
        own = self.own
        return {
            "device_power": "" if own.power_dbm is None else f"{own.power_dbm:g} dBm",
            "averages": str(own.averages or ""),
            "if_bandwidth": "" if own.if_bandwidth_hz is None else hertz(own.if_bandwidth_hz),
            "device_port": str(self.port or ""),
            "ignore_mismatch": "" if own.check else "yes",
            "interval": "" if self.interval_s is None else f"{self.interval_s:g} s",
        }


def whole_number(text: str, what: str) -> int | None:
    """From 1 up, or None if nothing is typed."""
    if not (text := text.strip()):
        return None
    if not (text.isdecimal() and len(text) < 7 and int(text)):
        raise InputError(f"{what} must be a whole number from 1 to 999999, and not {quoted(text)}")
    return int(text)


def _ports(cal: Calibration, chosen: int | None) -> list[tuple[str, str]]:
    if cal.nports == 1:
        kept = [(str(chosen), f"On port {chosen}, as you chose")] if chosen else []
        return [("", f"One-port, on port {cal.ports[0]}"), *kept]
    return [("", "Two-port"), *((str(port), f"One-port, on port {port}") for port in cal.ports)]


def offered(conditions: Conditions, cal: Calibration) -> Json:
    """The form's fields, what each stands for when it is empty, and the choice of ports."""
    sweep = cal.analyzer.get("sweep", {})
    own = Settings(**{name: sweep[name] for name in Settings.model_fields if name in sweep})
    texts = Conditions(own).fields()
    names = ("device_power", "averages", "if_bandwidth")
    empty = {n: f"{texts[n]}, as calibrated" if texts[n] else "as it is" for n in names}
    return {"fields": conditions.fields(), "empty": empty, "ports": _ports(cal, conditions.port)}


def in_force(meter: Meter) -> str:
    """As read back from the analyzer, with the calibration's value where that is another."""
    sweep, calibrated = meter.sweep, meter.cal.analyzer.get("sweep", {})
    parts = []
    for name, title, worded in (
        ("power_dbm", "Power", "{:g} dBm".format),
        ("averages", "averaging", str),
        ("if_bandwidth_hz", "IF bandwidth", hertz),
    ):
        if (now := getattr(sweep, name)) is not None:
            then = calibrated.get(name)
            differs = then is not None and worded(then) != worded(now)
            parts.append(
                f"{title} {worded(now)}" + (f" (calibrated at {worded(then)})" if differs else "")
            )
    if meter.port:
        parts.append(f"one-port device on port {meter.port}")
    return ", ".join(parts) + "."

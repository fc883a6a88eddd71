"""What only the operator can tell a report: who, with what, and in which conditions."""

import re
from dataclasses import dataclass, fields

from vnacal.errors import InputError

_LONGEST = 4000
_BARE_NUMBER = re.compile(r"[-+−]?\d+([.,]\d+)?")


@dataclass(frozen=True)
class Details:
    """All are free text. A temperature that is a bare number is in degrees Celsius."""

    operator: str | None = None
    substrate_serial: str | None = None
    probe_serials: str | None = None
    temperature: str | float | None = None
    notes: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            given, name = getattr(self, field.name), field.name.replace("_", " ")
            if field.name == "temperature" and isinstance(given, int | float):
                if isinstance(given, bool) or not -273.15 <= given < 1e4:
                    raise InputError(f"{given} is no temperature in degrees Celsius")
            elif not isinstance(given, str | None):
                raise InputError(f"the report's {name} must be text, not {given!r}")
            elif given and len(given) > _LONGEST:
                raise InputError(
                    f"the report's {name} has {len(given)} characters; the most is {_LONGEST}"
                )

    def rows(self) -> list[tuple[str, str]]:
        """Those that were given."""
        given = self.temperature
        temperature = _tidy(f"{given:g}" if isinstance(given, int | float) else given)
        rows = {
            "Operator": _tidy(self.operator),
            "Substrate or kit serial": _tidy(self.substrate_serial),
            "Probe serials": _tidy(self.probe_serials),
            "Temperature": temperature + " °C" * bool(_BARE_NUMBER.fullmatch(temperature)),
            "Notes": _tidy(self.notes),
        }
        return [(label, text) for label, text in rows.items() if text]


def _tidy(text: str | None) -> str:
    """A terminal in another encoding can hand over bytes that no file could hold."""
    return (text or "").strip().encode("utf-8", "replace").decode()

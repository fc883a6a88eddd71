"""The two test ports of an analyzer that serve as a calibration's port 1 and port 2."""

import re
from collections.abc import Sequence

from vnacal_drivers.errors import SettingError

Ports = tuple[int, int]
USUAL_PORTS: Ports = (1, 2)


def read_ports(value: object) -> Ports:
    """From a pair, or from text such as "3,4"."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    found = re.fullmatch(r"([1-9][0-9]?)(?:\s*,\s*|\s+)([1-9][0-9]?)", text.strip())
    if not found or found[1] == found[2]:
        raise SettingError(
            f"the ports are two different numbers, such as 3,4, and not {text[:40]!r}"
        )
    return int(found[1]), int(found[2])


def name_ports(ports: Ports) -> str:
    return f"ports {ports[0]} and {ports[1]}"


def other_receivers(then_db: Sequence[float], now_db: Sequence[float]) -> str | None:
    """Words for receiver attenuators that have moved, if both values are known."""
    if not (then_db and now_db) or tuple(then_db) == tuple(now_db):
        return None
    then, now = (" and ".join(f"{db:g}" for db in pair) for pair in (then_db, now_db))
    return f"with the receiver attenuators at {then} dB, not {now} dB"


def mention_ports(ports: Ports) -> str:
    """What follows an analyzer's name: nothing for the usual ports."""
    return "" if ports == USUAL_PORTS else f", {name_ports(ports)}"

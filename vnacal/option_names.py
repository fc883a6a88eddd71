"""The flag by which a message names an option: in commands, and where the page has no control."""

from typing import Any

# Where the flag is not the name in Python, written with hyphens.
_FLAGS = {
    "based_on": "--from",
    "delay_s": "--delay",
    "expected": "--expect",
    "if_bandwidth_hz": "--if-bandwidth",
    "power_dbm": "--power",
    "start_hz": "--start",
    "stop_hz": "--stop",
    "timeout_s": "--timeout",
}
_SWITCHED_OFF = {"check": "--ignore-checks", "bridge": "--no-bridge"}


def as_flag(name: str, value: Any) -> str:
    if value is False:
        return _SWITCHED_OFF[name]
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    return flag if value is None or value is True else f"{flag} {value}"

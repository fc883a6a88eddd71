"""The flag by which a message names an option: in commands, and where the page has no control."""

from typing import Any

from vnacal_drivers.errors import CommandError, RecordingError

# Where the flag is not the name in Python, written with hyphens.
_FLAGS = {
    "based_on": "--from",
    "delay_s": "--delay",
    "expected": "--expect",
    "if_bandwidth_hz": "--if-bandwidth",
    "interval_s": "--interval",
    "length_m": "--length",
    "parameters": "--parameter",
    "power_dbm": "--power",
    "start_hz": "--start",
    "stop_hz": "--stop",
    "temperature_k": "--temperature",
    "timeout_s": "--timeout",
}
_SWITCHED_OFF = {"check": "--ignore-checks", "bridge": "--no-bridge"}


def as_flag(name: str, value: Any) -> str:
    if value is False and name in _SWITCHED_OFF:
        return _SWITCHED_OFF[name]
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    return flag if value is None or value is True else f"{flag} {value}"


def with_hint(error: Exception) -> str:
    """A driver knows no flag, so where its advice needs a bus log, this says how to get one."""
    needs_log = isinstance(error, CommandError | RecordingError)
    return f"{error}. To record a bus log, add --log FILE" if needs_log else str(error)

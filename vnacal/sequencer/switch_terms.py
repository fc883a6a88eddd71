"""Guided calibration with switch terms that the analyzer does not measure."""

import re
from collections.abc import Mapping

from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.switch_terms.absent import MEASURED_RAW
from vnacal.calibration.switch_terms.reciprocal import from_devices
from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.methods.roles import line
from vnacal.engine.methods.table import find_method
from vnacal.engine.problem import Connection
from vnacal.engine.switch_terms import FEWEST_DEVICES
from vnacal.errors import CheckError, InputError
from vnacal.kits.kit import Kit
from vnacal.sequencer.progress import Progress

# The terms have some fifteen times the noise of a reading, and are found only once.
DEVICE_SWEEPS = 4
MOST_DEVICES = 9
_PROMPTS = (
    "The switch terms will be found from passive two-ports, whose values need not be known. "
    "Connect one that transmits, and that reflects differently at its two ends, such as a series "
    "and a shunt resistor. A matched line or attenuator will not do.",
    "Turn that device round, or connect another that reflects at the other end.",
    "Connect one more passive two-port that transmits, unlike those before. It may be a line.",
)


def devices_asked_for(switch_terms: object, method: str) -> int:
    """How many reciprocal devices `switch_terms` asks to be measured."""
    if switch_terms is not None and not find_method(method).uses_switch_terms:
        raise InputError(f"{method} uses no switch terms, so leave them out")
    if not isinstance(switch_terms, str):
        return 0
    if switch_terms == "none":
        raise InputError(MEASURED_RAW)
    asked = re.fullmatch(r"reciprocal(?::([0-9]))?", switch_terms)
    count = int(asked[1] or FEWEST_DEVICES) if asked else 0
    if count < FEWEST_DEVICES:
        raise InputError(
            f"{switch_terms!r} is not a source of switch terms. Give an earlier calibration, "
            f"'reciprocal', or 'reciprocal:N' for {FEWEST_DEVICES} to {MOST_DEVICES} devices"
        )
    return count


def device_connections(kit: Kit, count: int) -> dict[str, Connection]:
    """They come first, so that they may be connected before the probes are."""
    names = [f"reciprocal{number}" for number in range(1, min(count, MOST_DEVICES) + 1)]
    if taken := [name for name in names if name in kit.kinds]:
        raise InputError(
            f"the kit has a standard called '{taken[0]}', a name that is needed for a step that "
            "finds the switch terms. Give the kit's standard another name"
        )
    return {name: line(name) for name in names}


def use_terms(progress: Progress, found: FoundTerms | None, devices: int) -> None:
    """Drops the readings of any devices that are no longer asked for."""
    for name in list(device_connections(progress.kit, progress.devices))[devices:]:
        progress.readings.pop(name, None)
    progress.found, progress.devices = found, devices


def device_prompts(kit: Kit, count: int) -> dict[str, str]:
    names = device_connections(kit, count)
    return {name: _PROMPTS[min(index, len(_PROMPTS) - 1)] for index, name in enumerate(names)}


def device_findings(progress: Progress) -> list[CheckFinding]:
    """Says as soon as the last device is measured whether they will do."""
    names = list(device_connections(progress.kit, progress.devices))
    if not names or set(names) - set(progress.done):
        return []
    readings = {name: progress.readings[name] for name in names}
    try:
        from_devices(progress.sweep.f, readings, progress.noise)
    except (CheckError, InputError) as error:
        return [CheckFinding(**vars(finding)) for finding in error.findings]
    return []


def found_terms(
    progress: Progress, plan: Mapping[str, Connection], *, check: bool
) -> FoundTerms | None:
    """The method's own lines are reciprocal too, and show any misfit of the devices."""
    devices = list(device_connections(progress.kit, progress.devices))
    if not devices:
        return progress.found
    names = [*devices, *(each.name for each in plan.values() if each.through)]
    check = check and progress.accepted.keys().isdisjoint(devices)
    readings = {name: progress.readings[name] for name in names}
    return from_devices(progress.sweep.f, readings, progress.noise, check=check)

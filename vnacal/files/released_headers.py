"""Reads a header without a record, by the sentences that earlier releases wrote.

Those files exist, so these patterns never change. Each begins a line.
"""

import re
from functools import partial
from typing import Any

from vnacal.findings import Finding
from vnacal.units import parse_quantity

_QUOTED = r"(?:(?:Raw|Earlier tier): +)*"  # a result repeats the header of its raw file
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]{2})?"
_FAILED = "the calibration failed its verification with '{}'"
_SUSPECT = {
    "drift-check-failed": r"WARNING: .*((?:At the next|the \w+ failed its) drift check .*\S)",
    "probe-lifted": r"WARNING: .*((?:port [12]|the port|both ports) read as if .*? in the air)",
    "same-landing": r"WARNING: (it reads the same as .* but for the noise.*\S)",
    "contact-poor": r"WARNING: .*(no two landings agreed, so the contact is probably poor)",
}


def _lines(text: str, pattern: str) -> list[Any]:
    return re.findall(rf"^[ \t]*{pattern}", text, re.MULTILINE)


def read(text: str) -> dict[str, Any]:
    """The fields of a `Record`."""
    found = partial(_lines, text)
    calibrations = dict.fromkeys(found(f"{_QUOTED}Corrected by vnacal with calibration (\\w+)"))
    arrays = found(f"{_QUOTED}Only (.+?) is corrected, and not ") or [None]
    measured = found(f"{_QUOTED}Measured .{{1,40}}? UTC on (.+) at (.+)")
    settings = "".join(found(f"{_QUOTED}Settings: (.*)")[:1])
    simulated = bool(found(f"{_QUOTED}The analyzer is simulated: "))
    turned = found(f"{_QUOTED}S22 and S12 are the raw S11 and S21 of the device turned round")
    half = bool(found(f"{_QUOTED}Enhanced response: S12 and S22 were NOT MEASURED"))
    if half and not calibrations:  # the first line was edited away, and the zeros remain
        calibrations = {"unknown": None}
    made_so = bool(found(f"{_QUOTED}The calibration was made on a simulated analyzer"))
    return {
        "raw": bool(found("Raw ratios, not corrected")),
        "acquisition": _acquisition(measured[0], settings, simulated) if measured else None,
        "both_ways": bool(measured and turned),
        "corrections": [
            {"calibration": each, "array": array, "forward_only": half, "simulated": made_so}
            for each in calibrations
            for array in arrays
        ],
        "removals": removals(text),
        "array": next(reversed(found("Taken from the array (.*\\S)")), None),
        "z0_label": z0_label(text),
        "uncertainty_lacks": found("Not in the uncertainty: (.*)"),
        "doubts": doubts(text),
    }


def z0_label(text: str) -> str | None:
    """That of the latest correction, so not one that is quoted."""
    if _lines(text, "Reference impedance: .*; in waveguide, that is a label for the guide's own"):
        return "waveguide"
    if _lines(text, "Reference impedance: the lines' own impedance, which TRL does not measure"):
        return "line"
    return None


def doubts(text: str) -> list[dict[str, Any]]:
    """An earlier release records none, and drops those of a record when it de-embeds a file."""
    failed = _lines(text, f"{_QUOTED}Calibration warning: it failed its verification with '(.*)'")
    found = [
        Finding("verification-failed", _FAILED.format(name), (name,))
        for name in dict.fromkeys(failed)
    ]
    found += (
        Finding(code, words) for code, line in _SUSPECT.items() for words in _lines(text, line)
    )
    return [finding.to_record() for finding in found]


def _acquisition(measured: tuple[str, str], settings: str, simulated: bool) -> dict[str, Any]:
    identity, place = measured
    fields: dict[str, Any] = {"identity": identity, "simulated": simulated}
    if ports := re.search(r", ports ([0-9]{1,3}) and ([0-9]{1,3})", place):
        fields["ports"] = ports.groups()
    if pads := re.search(f"attenuation ({_NUMBER}) and ({_NUMBER}) dB", settings):
        fields["attenuation_db"] = pads.groups()
    if power := re.search(f"power ({_NUMBER}) dBm", settings):
        fields["power_dbm"] = power[1]
    if averages := re.search(r"averaging ([0-9]{1,9})", settings):
        fields["averages"] = averages[1]
    if bandwidth := re.search(r"IF bandwidth ([0-9]{1,9}(?:\.[0-9]+)? [kMG]?Hz)", settings):
        fields["if_bandwidth_hz"] = parse_quantity(bandwidth[1], "Hz")
    return fields


def removals(text: str) -> list[dict[str, Any]]:
    steps = _lines(text, f"{_QUOTED}De-embedded by vnacal(?: in array (.+?))?: removed (.*)")
    return [_removal(step.strip()) | {"array": array or None} for array, step in steps]


def _removal(step: str) -> dict[str, Any]:
    unnamed = re.sub(r"'[^']*' ", "", step)
    if fixture := re.match(r"the (left|right) fixture \((\w+)\), its port (\d)", unnamed):
        return {"part": fixture[1], "how": fixture.groups()[1:], "text": step}
    if pads := re.match(r"the pads by ([\w-]+)", unnamed):
        return {"part": "pads", "how": [pads[1], *re.findall(r"\((\w+)\)", unnamed)], "text": step}
    return {"part": "delay", "how": re.findall(r"(\S+ \S?s) at ", unnamed), "text": step}

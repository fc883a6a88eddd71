"""Whether networks that stand side by side, in a table or a plot, are of one kind."""

from collections.abc import Iterable, Mapping
from typing import Any

from vnacal.devices.deembedding import is_named_deembedded
from vnacal.files.record import Record
from vnacal.findings import Finding, some_of


def mixtures(records: Iterable[tuple[str, Record]]) -> list[Finding]:
    """`records` each have their network's name. Raw beside corrected is a plain comparison."""
    origins: dict[bool, dict[str, None]] = {}
    treatments: dict[str, dict[str, None]] = {}
    gates: dict[str, dict[str, None]] = {}
    for name, record in records:
        if not record.raw:
            gates.setdefault(" and ".join(map(str, record.gated)) or "no gate", {})[name] = None
        origins.setdefault(record.simulated, {})[name] = None
        if not record.raw and (record.removed or not is_named_deembedded(record.array or "")):
            treatments.setdefault(_treatment(record), {})[name] = None
    found = []
    if len(origins) > 1:
        simulated, others = (some_of(origins[so]) for so in (True, False))
        words = f"simulated data ({simulated}) stands beside data that is not marked so ({others})"
        found.append(Finding("simulated-beside-real", words, values=_values(origins)))
    if len(treatments) > 1:
        each = (f"{removed} from {some_of(names)}" for removed, names in treatments.items())
        words = f"the reference planes differ, as vnacal removed {', but '.join(each)}"
        found.append(Finding("de-embedded-unalike", words, values=_values(treatments)))
    if len(gates) > 1:
        each = (f"{some_of(names)} ({gate})" for gate, names in gates.items())
        words = f"the data is not gated alike: {'; '.join(each)}"
        found.append(Finding("gated-unalike", words, values=_values(gates)))
    return found


def _treatment(record: Record) -> str:
    """Each die may have dummies of its own, so only the kind of each step counts."""
    steps = (
        {"pads": f"the pads by {''.join(step.how[:1])}", "delay": "a delay"}.get(
            step.part, "a fixture"
        )
        for step in record.removed
    )
    return " and ".join(dict.fromkeys(steps)) or "nothing"


def _values(groups: Mapping[Any, Iterable[str]]) -> dict[str, list[list[str]]]:
    return {"groups": [list(names) for names in groups.values()]}

"""Switch terms belong to one analyzer, one pair of its ports and one setting of its attenuators."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import skrf

from vnacal.calibration.found_terms import FoundTerms
from vnacal.errors import InputError
from vnacal.files.record import record_of
from vnacal.findings import Finding
from vnacal_drivers.connecting.resources import is_replay
from vnacal_drivers.ports import USUAL_PORTS, name_ports, other_receivers, read_ports

_SAME_ATTENUATION_DB = 0.03  # more than a header's rounding, and less than any attenuator's step
_UNCHECKED = "any change of analyzer, ports or attenuators, which are not on record"


def bench_of(analyzer: Mapping[str, Any]) -> dict[str, Any]:
    """From a calibration's record of its analyzer, which is empty if it was solved from files."""
    if "identity" not in analyzer:
        return {}
    unique = not (analyzer.get("simulated") or is_replay(str(analyzer.get("resource"))))
    return {
        "identity": analyzer["identity"],
        "address": analyzer.get("resource") if unique else None,
        "ports": list(read_ports(analyzer.get("ports", USUAL_PORTS))),
        "attenuation_db": list(analyzer.get("sweep", {}).get("attenuation_db", (None, None))),
        "receiver_attenuation_db": list(analyzer.get("receiver_attenuation_db", ())),
    }


def benches_in(networks: Iterable[skrf.Network]) -> list[dict[str, Any]]:
    """What the records say of raw data that vnacal measured."""
    return [
        {
            "identity": taken.identity,
            "ports": list(taken.ports),
            "attenuation_db": list(taken.attenuation_db),
        }
        for network in networks
        if (taken := record_of(network.comments).acquisition)
    ]


def held_against(found: FoundTerms, benches: Iterable[Mapping[str, Any]]) -> FoundTerms:
    """Refuses terms of another bench, and notes it if that cannot be told."""
    known = [bench for bench in benches if bench]
    if not (known and found.bench):
        return replace(found, missing=tuple(dict.fromkeys((*found.missing, _UNCHECKED))))
    for bench in known:
        if difference := _difference(found.bench, bench):
            raise InputError(
                f"the switch terms were found {difference}, so they do not apply here. Find them "
                "again on this analyzer, as it is set now",
                code="switch-terms-other-bench",
            )
    there, here = found.bench.get("address"), known[0].get("address")
    if there and here and there != here:
        # Older analyzers give no serial number, so the address is all that tells two apart.
        doubt = Finding(
            "switch-terms-other-address",
            f"the switch terms were found at {there}, not {here}: check that this is the same "
            "analyzer",
        )
        return replace(found, doubts=tuple(dict.fromkeys((*found.doubts, doubt))))
    return found


def _difference(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> str | None:
    if theirs["identity"].split() != ours["identity"].split():
        return f"on '{theirs['identity']}', not on '{ours['identity']}'"
    if theirs["ports"] != ours["ports"]:
        there, here = (name_ports(read_ports(bench["ports"])) for bench in (theirs, ours))
        return f"on {there}, not on {here}"
    pads = zip(theirs["attenuation_db"], ours["attenuation_db"], strict=True)
    for port, (before, now) in enumerate(pads, 1):
        if before is not None and now is not None and abs(before - now) > _SAME_ATTENUATION_DB:
            return f"with {before:g} dB of attenuation on port {port}, not {now:g} dB"
    return other_receivers(*(bench.get("receiver_attenuation_db", ()) for bench in (theirs, ours)))

"""The contact check of a series of devices, in which nobody lands twice to be sure."""

import glob
import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import skrf

from vnacal.devices import names
from vnacal.engine.numerics.grids import same_grid
from vnacal.errors import InputError
from vnacal.files.networks import read_network
from vnacal.files.record import record_of, tags_of
from vnacal.findings import Finding, option
from vnacal.measurement import contact

_PLACES = {"die", "site", "subsite", "device", "dut"}  # tags that say where the probes are
_SETTING = re.compile(r"[-+]?(\d*\.\d+(e[-+]?\d+)?|[\d.]+ ?[munµ]?(V|A|dBm))")  # such as a bias


class Previous(NamedTuple):
    """The result that was saved last."""

    path: Path
    network: skrf.Network


def previous_file(pattern: str, folder: Path, own: Collection[Path]) -> Previous | None:
    """The newest result whose name fits `pattern` with any tags. `own` are about to be written."""
    found = glob.iglob(names.wildcard(pattern), root_dir=folder)  # noqa: PTH207 (absolute too)
    paths = {folder / name for name in found} - set(own)
    # Its doubts were told when it was saved, and one that cannot be read is no part of the series.
    with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
        newest = sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path), reverse=True)
        for path in newest[:2]:  # one may be the other's raw sweep
            network = read_network(path)
            if not record_of(network.comments).raw:
                return Previous(path, network)
    return None


def missed_pads(corrected: skrf.Network) -> list[Finding]:
    """`corrected` still has its pads."""
    found = []
    for doubt in contact.lifted_probes(corrected):
        words = f"{doubt.words}. Check the contact, and measure the device again"
        if doubt.port:
            words += f". For a one-port device, give {option('port')}"
        found.append(replace(doubt, words=words))
    return found


def not_moved(result: skrf.Network, previous: Previous) -> list[Finding]:
    earlier = previous.network
    comparable = earlier.s.shape == result.s.shape and same_grid(earlier.f, result.f)
    if not comparable or _is_a_repeat(result, earlier):
        return []
    return [
        replace(doubt, words=f"{doubt.words}. Land on the right device, and measure it again")
        for doubt in contact.not_moved(result, earlier, previous.path.name)
    ]


def _is_a_repeat(result: skrf.Network, earlier: skrf.Network) -> bool:
    """Whether the headers say that this is the same device, as at another bias or power."""
    now, then = (_tags(each) for each in (result, earlier))
    taken = record_of(earlier.comments).acquisition
    if taken is None:  # a CSV file, whose tags are not known
        return bool(now)
    changed = {name for name in now.keys() & then.keys() if now[name] != then[name]}
    if _PLACES & {*now, *then}:
        return not changed & {"wafer", *_PLACES}
    if not changed:
        return taken != record_of(result.comments).acquisition
    return all(_SETTING.fullmatch(now[name]) or _SETTING.fullmatch(then[name]) for name in changed)


def _tags(network: skrf.Network) -> dict[str, str]:
    return {name.lower(): value for name, value in tags_of(network).items() if name != "comment"}

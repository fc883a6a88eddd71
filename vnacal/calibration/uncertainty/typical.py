"""Ideal devices, by which a calibration's uncertainty can be told before any is measured."""

from collections.abc import Callable

import numpy as np
import skrf

from vnacal.calibration.contents import Contents
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.calibration.uncertainty.table import Entry
from vnacal.engine.problem import Connection
from vnacal.engine.uncertainty.forward import reading_of
from vnacal.files.tables import make_network

_REFLECTIONS = {"a matched load": 0, "a short": -1}


def typical_entries(cal: Contents, uncertainty: Callable[..., Uncertainty]) -> list[Entry]:
    """A match and a short on each port, and a flush thru. `uncertainty` is the calibration's."""
    entries, both = [], Connection("", "", "")
    for name, reflection in _REFLECTIONS.items():
        for port in cal.ports:
            on_port = Connection(name, *((name, None) if port == 1 else (None, name)))
            if cal.terms.model == "16-term":
                result, at = uncertainty(_raw(cal, both, reflection * np.eye(2))), port - 1
            else:
                result, at = uncertainty(_raw(cal, on_port, reflection * np.eye(2)), port=port), 0
            entries.append(Entry(name, result, at, at, f"S{port}{port}"))
    if cal.nports == 2:
        thru = Connection("thru", "thru", "thru", through=True)
        result = uncertainty(_raw(cal, thru, 1 - np.eye(2)), forward_only=cal.one_path)
        entries.append(Entry("a flush thru", result, 1, 0, "S21"))
    return entries


def _raw(cal: Contents, connection: Connection, s: np.ndarray) -> skrf.Network:
    device = np.tile(s + 0j, (len(cal.f), 1, 1))
    return make_network(cal.f, reading_of(cal.terms, connection, device), 50, [])

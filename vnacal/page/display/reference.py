"""A file of the working folder, made fit to lie over the live trace."""

import warnings
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.engine.numerics.grids import describe_grid, in_band
from vnacal.errors import InputError
from vnacal.files.impedance import comparable
from vnacal.files.marks import doubts_as_corrected, refuse_raw
from vnacal.files.networks import read_network
from vnacal.files.record import is_forward_only, record_of
from vnacal.files.tables import make_network
from vnacal.findings import finding_of
from vnacal.page.folder import Folder
from vnacal.views.traces import Parameters

_MOST_POINTS = 100_003


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    network: skrf.Network  # on its own grid, with the sweep's ports, and NaN for what it lacks
    legend: str


def read_reference(
    folder: Folder, name: str, parameter: str, cal: Calibration, places: Parameters
) -> Reference:
    """`parameter` is the reflection that a one-port file stands for, if `places` has several."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        found = read_network(folder.file(name))
    said = [finding_of(each.message) for each in doubts if issubclass(each.category, UserWarning)]
    remarks = ["forward only" if each.code == "forward-only" else each.text for each in said]
    if found.nports > 2:
        raise InputError(f"{name} is a {found.nports}-port; a reference has one or two ports")
    refuse_raw(found, name)
    s = comparable(found, name, cal.reference)
    inside = in_band(cal.f, found.f)
    if not inside.any():
        raise InputError(
            f"{name} ({describe_grid(found.f)}) has no point inside the sweep "
            f"({describe_grid(cal.f)}), so there is nothing to compare"
        )
    if inside.sum() > _MOST_POINTS:
        raise InputError(f"{name} has more than {_MOST_POINTS:,} points, too many to draw live")
    remarks += map(str, doubts_as_corrected(found.comments, name))
    if record_of(found.comments).removed:
        remarks.append("de-embedded")
    if not np.array_equal(s, found.s):
        remarks.append(f"converted to {cal.kit.z0:g} Ω")
    s = s[inside]
    if is_forward_only(found):
        s[:, :, 1] = np.nan

    if len(places) == 1 and found.nports == 2:
        port = int("S22" in places)
        if np.isnan(s := s[:, port, port, None, None]).all():
            raise InputError(f"{name} was measured forward only, so it has no S22 to compare")
        remarks.append(f"its {next(iter(places))}")
    elif len(places) > 1 and found.nports == 1:
        reflections = [title for title, (row, column) in places.items() if row == column]
        if parameter not in reflections:
            raise InputError(
                f"{name} is a one-port, and the sweep is of a two-port; "
                f"choose whether it stands for {' or '.join(reflections)}"
            )
        reflection, s = s[:, 0, 0], np.full((len(s), 2, 2), np.nan, dtype=complex)
        s[:, *places[parameter]] = reflection
        remarks.append(f"as {parameter}")
    legend = f"{name} ({'; '.join(remarks)})" if remarks else name
    return Reference(name, make_network(found.f[inside], s, cal.kit.z0, []), legend)

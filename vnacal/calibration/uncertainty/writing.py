"""Writes a result with its uncertainty: .sdatcv with the covariance, or .csv with intervals."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import skrf

from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.uncertainty import intervals
from vnacal.errors import InputError
from vnacal.files import sdatcv, tables
from vnacal.files.record import amended, measured_columns, record_of
from vnacal.files.text import FilePath
from vnacal.findings import option

EXTENSIONS = (sdatcv.EXTENSION, ".csv")
LACKS = "Not in the uncertainty: "


def wants_uncertainty(path: FilePath, asked: bool) -> bool:
    """Whether a result of this name is to have one. Refuses a name that cannot, if `asked`."""
    suffix = Path(path).suffix.lower()
    if asked and suffix not in EXTENSIONS:
        raise InputError(f"{path} cannot hold an uncertainty: the name must end in .sdatcv or .csv")
    return asked or suffix == sdatcv.EXTENSION


def drift_to_allow(
    given: float | None, logged: Callable[[], float | None], *, wanted: bool
) -> float | None:
    """For a result whose uncertainty is `wanted`: the drift that is given, or else that logged."""
    if wanted:
        return logged() if given is None else checked_drift(given)
    if given is not None:
        raise InputError(
            f"{option('drift')} has no effect, because this result has no uncertainty. Name an "
            f".sdatcv file with {option('out')}, add {option('uncertainty', True)}, or leave it out"
        )
    return None


def format_result(
    network: skrf.Network, covariance: Real, missing: Sequence[str], path: FilePath
) -> Iterator[bytes]:
    """In the format that the name asks for."""
    wants_uncertainty(path, asked=True)
    if Path(path).suffix.lower() == ".csv":
        return _format_csv(network, intervals.blocks(covariance))
    network = network.copy()
    said = record_of(network.comments).uncertainty_lacks
    lines = [LACKS + text for text in missing if text not in said]
    network.comments = amended(network.comments, lines, uncertainty_lacks=tuple(missing))
    return sdatcv.format_sdatcv(network, covariance)


def _format_csv(network: skrf.Network, own: Real) -> Iterator[bytes]:
    s = network.s
    magnitude = intervals.magnitude_interval(s, own)
    polar = {
        "mag": (abs(s), *magnitude),
        "db": tuple(map(intervals.decibels, (abs(s), *magnitude))),
        "deg": (np.angle(s, deg=True), *intervals.phase_interval_deg(s, own)),
    }
    traces = {"re": s.real, "im": s.imag, "u": np.sqrt(np.trace(own, axis1=-2, axis2=-1))}
    for name, three in polar.items():
        traces |= dict(zip((name, f"{name}_low", f"{name}_high"), three, strict=True))
    columns = {"frequency_hz": network.f}
    for j, i in product(measured_columns(network), range(network.nports)):
        columns |= {f"s{i + 1}{j + 1}_{name}": trace[:, i, j] for name, trace in traces.items()}
    if np.any(network.z0 != 50):
        columns["z0_ohm"] = network.z0[:, 0].real
    yield ",".join(columns).encode() + b"\n"
    yield from tables.format_rows(np.column_stack([*columns.values()]), b",")

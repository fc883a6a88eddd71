"""Writes a result with its uncertainty: .sdatcv with the covariance, or .csv with intervals."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import skrf
from numpy.typing import NDArray

from vnacal.calibration.contents import Contents
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.uncertainty import intervals
from vnacal.engine.uncertainty.intervals import Interval
from vnacal.errors import InputError
from vnacal.files import sdatcv, tables
from vnacal.files.impedance import label_column
from vnacal.files.record import amended, measured_columns, record_of, sentences
from vnacal.files.text import FilePath
from vnacal.findings import option

EXTENSIONS = (sdatcv.EXTENSION, ".csv")
LACKS = "Not in the uncertainty: "
# The .sdatcv format takes only finite numbers, and other programs take a zero for exact.
UNKNOWN_VARIANCE = intervals.MOST_DEVIATION**2
_UNKNOWN = f"A variance of {UNKNOWN_VARIANCE} stands for an uncertainty of which nothing is known."


def wants_uncertainty(path: FilePath, asked: bool) -> bool:
    """Whether a result of this name is to have one. Refuses a name that cannot, if `asked`."""
    suffix = Path(path).suffix.lower()
    if asked and suffix not in EXTENSIONS:
        raise InputError(f"{path} cannot hold an uncertainty: the name must end in .sdatcv or .csv")
    return asked or suffix == sdatcv.EXTENSION


def drift_to_allow(cal: Contents, given: float | None, *, wanted: bool = True) -> float | None:
    """For a result whose uncertainty is `wanted`: the drift that is given, or else that logged."""
    if wanted:
        return cal.drift_history.largest(cal.id) if given is None else checked_drift(given)
    if given is not None:
        raise InputError(
            f"{option('drift')} has no effect, because this result has no uncertainty. Name an "
            f".sdatcv file with {option('out')}, add {option('uncertainty', True)}, or leave it out"
        )
    return None


def format_covariance(
    network: skrf.Network, covariance: Real, known: NDArray[np.bool_], missing: Sequence[str]
) -> Iterator[bytes]:
    network = network.copy()
    said = record_of(network.comments).uncertainty_lacks
    lines = [LACKS + text for text in missing if text not in said]
    if not known.all():
        unknown = np.repeat(~known.T.ravel(), 2)
        covariance = np.where(unknown | unknown[:, None], 0, covariance)
        covariance += UNKNOWN_VARIANCE * np.diag(unknown)
        if _UNKNOWN not in sentences(network.comments):
            lines.append(_UNKNOWN)
    network.comments = amended(network.comments, lines, uncertainty_lacks=tuple(missing))
    return sdatcv.format_sdatcv(network, covariance)


def format_intervals(
    network: skrf.Network, standard: Real, magnitude: Interval, phase_deg: Interval
) -> Iterator[bytes]:
    s = network.s
    polar = {
        "mag": (abs(s), *magnitude),
        "db": tuple(map(intervals.decibels, (abs(s), *magnitude))),
        "deg": (np.angle(s, deg=True), *phase_deg),
    }
    traces = {"re": s.real, "im": s.imag, "u": standard}
    for name, three in polar.items():
        traces |= dict(zip((name, f"{name}_low", f"{name}_high"), three, strict=True))
    columns = {"frequency_hz": network.f}
    for j, i in product(measured_columns(network), range(network.nports)):
        columns |= {f"s{i + 1}{j + 1}_{name}": trace[:, i, j] for name, trace in traces.items()}
    if np.any(network.z0 != network.z0[0, 0].real):
        for port, z0 in enumerate(network.z0.T, 1):
            columns |= {f"z0_port{port}_re": z0.real, f"z0_port{port}_im": z0.imag}
    elif np.any(network.z0 != 50):
        columns["z0_ohm"] = network.z0[:, 0].real
    columns |= label_column(network)
    yield ",".join(columns).encode() + b"\n"
    yield from tables.format_rows(np.column_stack([*columns.values()]), b",")

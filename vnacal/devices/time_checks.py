"""What looking at a network in time and gating it both ask of the data."""

import numpy as np
import skrf

from vnacal.engine.numerics import time_domain
from vnacal.engine.numerics.arrays import Mask, Real
from vnacal.engine.numerics.grids import describe_grid, same_grid
from vnacal.engine.numerics.time_domain import CLEAR, KAISER, Trace
from vnacal.errors import InputError, require
from vnacal.files.record import measured_columns
from vnacal.findings import Finding
from vnacal.units import format_quantity

Index = tuple[int, int]

_FEWEST_POINTS = 4
_UNEVEN = 0.005  # of a step; this turns the latest echo by 2 degrees
_FAINT = 0.002  # an echo of -54 dB
_RESIDUAL = 0.02  # what a fair calibration leaves of the connections before its planes
_SIDE_LOBES = 0.02  # of the highest echo; the window's own reach 0.006


def seconds(time_s: float) -> str:
    return format_quantity(time_s, "s", trim=True)


def require_even_sweep(network: skrf.Network) -> None:
    require(network, skrf.Network, "the measurement", "vnacal.read_network")
    f = network.f
    if len(f) < _FEWEST_POINTS or not np.isfinite(network.s).all():
        raise InputError(
            f"the time domain needs at least {_FEWEST_POINTS} points, all finite; the measurement"
            f" has {describe_grid(f)}"
        )
    even, steps = np.linspace(f[0], f[-1], len(f)), np.diff(f)
    slight = np.abs(f - even).max() < _UNEVEN * time_domain.step_of(f)
    if steps.min() <= 0 or not (slight or same_grid(even, f)):
        least, most = (format_quantity(step, "Hz") for step in (steps.min(), steps.max()))
        raise InputError(
            f"the time domain needs evenly spaced frequencies, but the steps run from {least} to"
            f" {most}. Measure with one linear sweep. In Python, you can also pass one even"
            " segment, as network[first:last], or resample with scikit-rf's Network.interpolate",
            code="sweep-uneven",
        )


def parameters_of(network: skrf.Network, names: list[str] | None = None) -> dict[str, Index]:
    """The row and column of each, by its proper name. The default is all that were measured."""
    ports, driven = range(network.nports), measured_columns(network)
    every = {f"S{i + 1}{',' if max(i, j) > 8 else ''}{j + 1}": (i, j) for j in ports for i in ports}
    if not names:
        return {name: index for name, index in every.items() if index[1] in driven}
    chosen = [str(name).upper() for name in names]
    for name in chosen:
        if name not in every:
            raise InputError(f"there is no parameter '{name}' in {network.nports}-port data")
        if every[name][1] not in driven:
            raise InputError(
                f"{name} was not measured: the sweep was forward only", code="forward-only"
            )
    return {name: every[name] for name in chosen}


def is_echo(pulse: Trace) -> Mask:
    """Where an impulse response, by the Kaiser window, stands clear of side lobes and noise."""
    size = np.abs(pulse.values)
    return np.asarray(size > max(_FAINT, _SIDE_LOBES * size.max(), 6 * np.median(size)))


def wrapping(name: str, f: Real, pulse: Trace, *, low_pass: bool) -> list[Finding]:
    """Nothing comes back before it was sent. An echo that wraps to a later time cannot be told."""
    clear = CLEAR * time_domain.resolution(f, KAISER, low_pass=low_pass)
    early = np.abs(pulse.values) * (is_echo(pulse) & (pulse.t < -clear))
    if early.max() < _RESIDUAL:
        return []
    time_s, period_s = float(pulse.t[early.argmax()]), 1 / time_domain.step_of(f)
    words = (
        f"{name} has an echo of {early.max():.2g} at {seconds(time_s)}, before time zero. It may"
        f" have wrapped round from {seconds(time_s + period_s)} or later, and others with it: then"
        " measure with a smaller frequency step. Or the reference plane lies beyond its cause"
    )
    return [Finding("time-wrapped", words, values={"parameter": name, "time_s": time_s})]

"""The methods that remove pads. scikit-rf does their mathematics."""

from collections.abc import Callable, Mapping

import numpy as np
import skrf
from skrf.calibration import deembedding as rf

from vnacal.engine.numerics.grids import describe_grid
from vnacal.errors import InputError
from vnacal.files.text import quoted
from vnacal.findings import Finding, option

Remove = Callable[[skrf.Network], skrf.Network]
Warn = Callable[[Finding], None]

# The dummies of each, in scikit-rf's order. The first that takes those given is the default.
_METHODS: dict[str, tuple[tuple[str, ...], type[rf.Deembedding]]] = {
    "open": (("open",), rf.Open),
    "short": (("short",), rf.Short),
    "open-short": (("open", "short"), rf.OpenShort),
    "short-open": (("short", "open"), rf.ShortOpen),
    "split-pi": (("thru",), rf.SplitPi),
    "split-tee": (("thru",), rf.SplitTee),
    "admittance-cancel": (("thru",), rf.AdmittanceCancel),
    "impedance-cancel": (("thru",), rf.ImpedanceCancel),
    "2x-thru": (("thru",), rf.IEEEP370_SE_NZC_2xThru),
}
_THEN_THRU = {f"{name}-thru": name for name in ("open", "short", "open-short", "short-open")}
_DUMMIES = {name: set(roles) for name, (roles, _) in _METHODS.items()}
_DUMMIES |= {name: {*_DUMMIES[first], "thru"} for name, first in _THEN_THRU.items()}
METHODS = tuple(_DUMMIES)

_LONGEST_LUMPED_DEG = 30  # half of such a line differs from one L and one C by about 3 %
_FEWEST_TURNS = 2  # of a 2x-thru's phase; with fewer, its halves overlap in time


def choose(method: str | None, given: set[str]) -> str | None:
    if method is None:
        return next((name for name, roles in _DUMMIES.items() if roles == given), None)
    if method not in _DUMMIES:
        raise InputError(
            f"there is no de-embedding method {quoted(str(method))}; choose from"
            f" {', '.join(METHODS)}"
        )
    if _DUMMIES[method] != given:
        wanted = " and ".join(map(option, sorted(_DUMMIES[method])))
        raise InputError(f"the method {method} takes {wanted}, and no other dummy")
    return method


def remover(method: str, dummies: Mapping[str, skrf.Network], warn: Warn) -> Remove:
    """The dummies, and the devices, share one grid and one real reference impedance."""
    if method in _THEN_THRU:
        first = remover(_THEN_THRU[method], dummies, warn)
        then = remover("split-pi", {"thru": first(dummies["thru"])}, warn)
        return lambda device: then(first(device))
    roles, solver = _METHODS[method]
    networks = [dummies[role] for role in roles]
    settings = {}
    if method == "2x-thru":
        _require_long(networks[0])
        settings["z0"] = networks[0].z0[0, 0].real
    elif method.startswith("split"):
        _warn_if_long(networks[0], warn)
    remove: Remove = solver(*networks, **settings).deembed
    return remove


def is_for_symmetric_devices(method: str | None) -> bool:
    return method in ("admittance-cancel", "impedance-cancel")


def _lag_deg(thru: skrf.Network) -> float:
    return float(np.degrees(np.abs(np.unwrap(np.angle(thru.s[:, 1, 0]))).max()))


def _warn_if_long(thru: skrf.Network, warn: Warn) -> None:
    if (lag := _lag_deg(thru)) > _LONGEST_LUMPED_DEG:
        words = (
            f"the thru is up to {lag:.0f} degrees long, and is split as two lumped elements on "
            "each side. If it is mostly a line, the result is wrong at the higher frequencies; use "
            f"{option('left')} and {option('right')}, or for a long fixture "
            + option("method", "2x-thru")
        )
        warn(Finding("thru-dummy-long", words, ("thru",), values={"length_deg": lag}))


def _require_long(thru: skrf.Network) -> None:
    f = thru.f
    if len(f) < 10 or not np.allclose(f, f[0] * np.arange(1, len(f) + 1), rtol=1e-5):
        raise InputError(
            "the method 2x-thru works in the time domain, so it needs an even sweep whose step "
            f"equals its first frequency; this one has {describe_grid(f)}"
        )
    if (lag := _lag_deg(thru)) < 360 * _FEWEST_TURNS:
        raise InputError(
            f"the thru is only {lag:.0f} degrees long, too short for 2x-thru to tell its halves "
            f"apart in time; that needs {360 * _FEWEST_TURNS} degrees. For pads, use split-pi"
        )

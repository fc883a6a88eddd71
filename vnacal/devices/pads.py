"""The methods that remove pads. scikit-rf does their mathematics."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import skrf
from skrf.calibration import deembedding as rf

from vnacal.devices import lumped, thru_2x
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import extent
from vnacal.errors import InputError
from vnacal.files.text import quoted
from vnacal.findings import Finding, option
from vnacal.units import format_quantity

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
}
_SERIES_FIRST = ("short", "short-open", "split-tee")
_REVERSED = {"open-short": "short-open", "split-pi": "split-tee"}
_REVERSED |= {second: first for first, second in _REVERSED.items()}
_CORRECTS_IMPEDANCE = {"2x-thru": False, "2x-thru-zc": True}
_THEN_THRU = {f"{name}-thru": name for name in ("open", "short", "open-short", "short-open")}
_DUMMIES = {name: set(roles) for name, (roles, _) in _METHODS.items()}
_DUMMIES |= {name: {"thru"} for name in _CORRECTS_IMPEDANCE}
_DUMMIES |= {name: {*_DUMMIES[first], "thru"} for name, first in _THEN_THRU.items()}
METHODS = tuple(_DUMMIES)

_LINE = 0.5  # the error in an impedance behind a thru of 90 degrees
_PLAIN_LINE = 0.03  # how near, in S, dummies must be to a matched line for a delay to replace them


def choose(
    method: str | None, dummies: Mapping[str, skrf.Network], fixtures: Iterable[skrf.Network]
) -> str | None:
    given = set(dummies)
    if method is None:
        if given == {"thru"}:
            outside = sum(thru_2x.delay_s(each.f, each.s[:, 1, 0]) for each in fixtures)
            if thru_2x.is_long(dummies["thru"], outside):
                return "2x-thru"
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


def splits_in_time(method: str | None) -> bool:
    return method in _CORRECTS_IMPEDANCE


def split_of(method: str, thru: skrf.Network) -> thru_2x.Split:
    try:
        return thru_2x.Split(thru, _CORRECTS_IMPEDANCE[method])
    except InputError as error:
        if error.code == "thru-too-short" and _holds("split-pi", _ends({"thru": thru})):
            words = f"{error.words}. It is lumped, so use {option('method', 'split-pi')}"
            raise InputError(words, code=error.code) from None
        raise


def remover(method: str, dummies: Mapping[str, skrf.Network], warn: Warn) -> Remove:
    """For a lumped method. Dummies and devices share one grid and one real reference impedance."""
    if method in _THEN_THRU:
        first = remover(_THEN_THRU[method], dummies, warn)
        then = _remover("split-pi", {"thru": first(dummies["thru"])}, warn, advise=False)
        return lambda device: then(first(device))
    return _remover(method, dummies, warn, advise=len(dummies) == len(_DUMMIES[method]))


def is_a_line(doubt: Finding) -> bool:
    """Whether a doubt from `remover` is of dummies that spoil more than the top of the band."""
    return bool(doubt.values["impedance_error"] > _LINE)


def is_for_symmetric_devices(method: str | None) -> bool:
    return method in ("admittance-cancel", "impedance-cancel")


def _remover(method: str, dummies: Mapping[str, skrf.Network], warn: Warn, advise: bool) -> Remove:
    roles, solver = _METHODS[method]
    ends = _ends(dummies)
    # The cancelling methods take a line for their thru.
    if not is_for_symmetric_devices(method) and not _holds(method, ends):
        advice = _advice(method, dummies, ends) if advise else ""
        warn(_not_lumped(method, dummies, ends, advice))
    remove: Remove = solver(*(dummies[role] for role in roles)).deembed
    return remove


def _ends(dummies: Mapping[str, skrf.Network]) -> lumped.Ends:
    """A thru stands in for an open or a short that is not given."""
    f = next(iter(dummies.values())).f
    ends = lumped.Ends(f, None, None)
    if "thru" in dummies:
        ends = lumped.ends_of_thru(f, dummies["thru"].s)
    return replace(ends, **{role: each.s for role, each in dummies.items() if role != "thru"})


def _error(method: str, ends: lumped.Ends) -> Real:
    return (ends.dual() if method in _SERIES_FIRST else ends).error()


def _holds(method: str, ends: lumped.Ends) -> bool:
    return bool(_error(method, ends)[-1] <= lumped.LIMIT)


def _not_lumped(
    method: str, dummies: Mapping[str, skrf.Network], ends: lumped.Ends, advice: str
) -> Finding:
    error, roles = _error(method, ends), _METHODS[method][0]
    band, values = extent(ends.f, error > lumped.LIMIT), {"impedance_error": float(error[-1])}
    start, top = (format_quantity(edge, "Hz", digits=3, trim=True) for edge in band)
    size = "about" if len(dummies) > 1 or "thru" in dummies else "at least"
    amount = f"{size} {error[-1]:.0%}" if error[-1] < 0.9 else "any amount"
    words = (
        f"the {' and the '.join(roles)} {'are' if len(roles) > 1 else 'is'} too long for {method},"
        f" which takes pads to be lumped. The result is doubtful from {start} up, and by {top} its"
        f" impedances are wrong by {amount}{advice}"
    )
    if roles == ("thru",):
        values["length_deg"] = float(abs(dummies["thru"].s_deg_unwrap[:, 1, 0]).max())
        return Finding("thru-dummy-long", words, roles, band_hz=band, values=values)
    return Finding("dummies-not-lumped", words, roles, band_hz=band, values=values)


def _advice(method: str, dummies: Mapping[str, skrf.Network], ends: lumped.Ends) -> str:
    """Only what these very dummies show to work."""
    if ends.open is None or ends.short is None:
        return ""
    if _holds(_REVERSED[method], ends):
        return f". They do fit {option('method', _REVERSED[method])}"
    delays = [thru_2x.delay_s(ends.f, trace) / 2 for trace in np.diagonal(ends.open, 0, 1, 2).T]
    line = np.exp(-4j * np.pi * np.outer(ends.f, delays))[:, None, :] * np.eye(len(delays))
    if max(abs(ends.open - line).max(), abs(ends.short + line).max()) < _PLAIN_LINE:
        times = ", ".join(format_quantity(delay, "s", digits=5, trim=True) for delay in delays)
        return (
            f". The feed is a matched line: in place of dummies, give {option('delay_s')} {times}"
        )
    if "thru" in dummies:
        with suppress(InputError):
            if not thru_2x.Split(dummies["thru"]).is_doubtful:
                return f". Use {option('method', '2x-thru')}"
    return f". If the feeds' S-parameters are known, use {option('left')} and {option('right')}"

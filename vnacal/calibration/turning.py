"""A device on a one-path test set: swept both ways round, or forward only."""

import warnings
from functools import partial

import numpy as np
import skrf

from vnacal.calibration.contents import Contents
from vnacal.calibration.readings import arrays_of
from vnacal.engine.checks.forward_only import WAY_FORWARD, lacks_reverse, reads_the_same
from vnacal.engine.error_terms import twelve_terms
from vnacal.engine.numerics.arrays import Complex, two_port
from vnacal.engine.numerics.grids import describe_grid, same_grid
from vnacal.errors import InputError
from vnacal.files import unmeasured
from vnacal.files.earlier import Tell

# Whatever else a one-path sweep has for S12 and S22 is filler, or S21 and S11 again.
_JOINED = "S22 and S12 are the raw S11 and S21 of the device turned round"

_warn = partial(warnings.warn, stacklevel=3)


def joined(forward: skrf.Network, turned: skrf.Network, warn: Tell = _warn) -> skrf.Network:
    """One raw two-port of both sweeps, with a comment that says so."""
    f, first = arrays_of(forward, "the raw measurement")
    other_f, second = arrays_of(turned, "the measurement of the device turned round")
    if first.shape[1] == 1 or second.shape[1] == 1:
        raise InputError("each way round, the device needs a two-port file, with S11 and S21")
    if is_joined(forward) or is_joined(turned):
        raise InputError(
            "that raw measurement holds the device both ways round already, so leave out --turned"
        )
    if not same_grid(f, other_f):
        raise InputError(
            f"the frequency grids differ: the device has {describe_grid(f)}, "
            f"but turned round it has {describe_grid(other_f)}"
        )
    if reads_the_same(first, second):
        warn(
            "the device reads the same both ways round. Unless it is symmetric, it was not "
            "turned, and the result is wrong: turn it round and measure again"
        )
    both = forward.copy()
    both.s = swept_both_ways(first, second)
    name = f" ({turned.name})" if turned.name else ""
    both.comments = f"{forward.comments or ''}\n{_JOINED}{name}".strip()
    return both


def swept_both_ways(forward: Complex, turned: Complex) -> Complex:
    return two_port(forward[:, 0, 0], forward[:, 1, 0], turned[:, 1, 0], turned[:, 0, 0])


def is_joined(raw: skrf.Network) -> bool:
    return _JOINED in (raw.comments or "")


def what_is_left(cal: Contents) -> str:
    """What enhanced response does not correct, in this calibration's figures."""
    terms = twelve_terms(cal.terms) if cal.terms.model == "8-term" else cal.terms
    load_match = float(np.max(abs(terms.values["forward load match"])))
    return (
        f"port 2's match of up to {load_match:.2g} stays uncorrected, so S11 may be off by that "
        "match times |S21 S12|, and S21 by a fraction of that match times |S22|"
    )


def forward_only_warning(cal: Contents) -> str:
    return (
        f"the device was measured forward only (enhanced response): {unmeasured.MARK}, and "
        f"{what_is_left(cal)}. For all four, measure it turned round as well: `vnacal measure` "
        "asks for that, and `vnacal apply --turned` takes the second file"
    )


def remarks(
    cal: Contents, raw: skrf.Network, *, both_ways: bool, warn: bool, half: bool
) -> list[str]:
    """Comment lines for a corrected two-port. Sweeps that do not suit `cal` are told of."""
    if cal.one_path and both_ways:
        return ["One path: all four S-parameters, from the device measured both ways round"]
    if cal.one_path:
        if warn:
            warnings.warn(forward_only_warning(cal), stacklevel=3)
        return [_enhanced(cal)]
    if is_joined(raw):
        raise InputError(
            "the device was measured both ways round on port 1, which needs a calibration of the "
            f"method one-path, and this one is {cal.method}"
        )
    if not half:
        return []
    warnings.warn(
        "the raw measurement has zeros for S12 and S22, so it was probably taken with port 1 "
        f"driven only. It is corrected by enhanced response: {unmeasured.MARK}, and "
        f"{what_is_left(cal)}",
        stacklevel=3,
    )
    return [_enhanced(cal)]


def lacks_its_reverse(cal: Contents, s: Complex) -> bool:
    """Whether a reading's S12 and S22 are filler, where `cal` would correct all four."""
    directivity = cal.terms.values.get("reverse directivity", cal.terms.values.get("t24", 0))
    # Without any error at port 2, a matched one-way device does read like this.
    if cal.nports == 1 or not lacks_reverse(s) or np.max(np.abs(directivity)) < 1e-6:
        return False
    if cal.terms.model == "16-term":
        raise InputError(
            "the raw measurement has no S12 and S22, and 16-term needs all four to correct any. "
            f"It was probably taken with port 1 driven only. {WAY_FORWARD}: "
            "use `vnacal solve --from CAL --method one-path`"
        )
    return True


def _enhanced(cal: Contents) -> str:
    return f"Enhanced response: {unmeasured.MARK}; {what_is_left(cal)}"

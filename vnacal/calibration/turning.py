"""A device on a one-path test set: swept both ways round, or forward only."""

from collections.abc import Callable

import numpy as np
import skrf

from vnacal.calibration.contents import Contents
from vnacal.calibration.readings import arrays_of
from vnacal.engine.checks.forward_only import WAY_FORWARD, lacks_reverse, reads_the_same
from vnacal.engine.error_terms import twelve_terms
from vnacal.engine.numerics.arrays import Complex, two_port
from vnacal.engine.numerics.grids import describe_grid, same_grid
from vnacal.errors import InputError
from vnacal.files.marks import NOT_MEASURED
from vnacal.files.record import amended, doubted, record_of
from vnacal.findings import Finding, option, warn


def joined(
    forward: skrf.Network, turned: skrf.Network, warn: Callable[[Finding], None] = warn
) -> skrf.Network:
    """One raw two-port of both sweeps, whose record says so."""
    f, first = arrays_of(forward, "the raw measurement")
    other_f, second = arrays_of(turned, "the measurement of the device turned round")
    if first.shape[1] == 1 or second.shape[1] == 1:
        raise InputError("each way round, the device needs a two-port file, with S11 and S21")
    if is_joined(forward) or is_joined(turned):
        raise InputError(
            "that raw measurement holds the device both ways round already, so leave out "
            + option("turned")
        )
    if not same_grid(f, other_f):
        raise InputError(
            f"the frequency grids differ: the device has {describe_grid(f)}, "
            f"but turned round it has {describe_grid(other_f)}",
            code="grid-differs",
        )
    if reads_the_same(first, second):
        words = (
            "the device reads the same both ways round. Unless it is symmetric, it was not "
            "turned, and the result is wrong: turn it round and measure again"
        )
        warn(Finding("not-turned", words))
    both = forward.copy()
    both.s = swept_both_ways(first, second)
    name = f" ({turned.name})" if turned.name else ""
    line = f"S22 and S12 are the raw S11 and S21 of the device turned round{name}"
    both.comments = doubted(
        amended(forward.comments, [line], both_ways=True), record_of(turned.comments).doubts
    )
    return both


def swept_both_ways(forward: Complex, turned: Complex) -> Complex:
    return two_port(forward[:, 0, 0], forward[:, 1, 0], turned[:, 1, 0], turned[:, 0, 0])


def is_joined(raw: skrf.Network) -> bool:
    """If not, whatever a one-path sweep has for S12 and S22 is filler, or S21 and S11 again."""
    return record_of(raw.comments).both_ways


def what_is_left(cal: Contents) -> str:
    """What enhanced response does not correct, in this calibration's figures."""
    terms = twelve_terms(cal.terms) if cal.terms.model == "8-term" else cal.terms
    load_match = float(np.max(abs(terms.values["forward load match"])))
    return (
        f"port 2's match of up to {load_match:.2g} stays uncorrected, so S11 may be off by that "
        "match times |S21 S12|, and S21 by a fraction of that match times |S22|"
    )


def forward_only_finding(cal: Contents) -> Finding:
    if cal.one_path:
        return Finding(
            "forward-only",
            f"the device was measured forward only (enhanced response): {NOT_MEASURED}, and "
            f"{what_is_left(cal)}. For all four, measure it turned round as well: `vnacal measure` "
            f"asks for that, and in correcting files {option('turned')} takes the second one",
        )
    return Finding(
        "forward-only",
        "the raw measurement has zeros for S12 and S22, so it was probably taken with port 1 "
        f"driven only. It is corrected by enhanced response: {NOT_MEASURED}, and "
        f"{what_is_left(cal)}",
    )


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
            f"solve it again with {option('method', 'one-path')}",
            code="forward-only",
        )
    return True

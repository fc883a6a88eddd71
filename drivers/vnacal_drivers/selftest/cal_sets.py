"""Stores made-up terms in a cal set, and sees whether the analyzer corrects with them as we do."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.arrays import Complex, Real, matrix
from vnacal_drivers.selftest.facts import Differs, Fact, Trial, Untried, failure_differs
from vnacal_drivers.waves import S_PARAMETERS, Ratio

# All unlike. The large isolation makes every term count with open ports too.
_FORWARD = (3 + 1j, -2 + 4j, 14 - 5j, 6j, -4 - 3j, 4 + 13j)
_REVERSE = (-1 - 4j, 5 - 1j, -6 + 12j, -7 + 1j, 2 + 4j, -13 - 7j)
_TERMS = np.array(_FORWARD + _REVERSE) / 16
_LEAST_TOLERANCE = 0.005


def _made_up(trial: Trial[Analyzer]) -> Complex:
    """The slope puts every byte on the link, and plain arithmetic gives a replay the same bytes."""
    terms: Complex = np.outer(_TERMS, 1 + np.arange(trial.sweep.points) / 503)
    if not trial.vna.holds_isolation:
        terms[[3, 9]] = 0
    return terms


def _two_port(raw: Complex, terms: Complex) -> Complex:
    """The 12-term correction in its textbook form."""
    edf, esf, erf, exf, elf, etf, edr, esr, err, exr, elr, etr = terms
    a, b = (raw[:, 0, 0] - edf) / erf, (raw[:, 1, 0] - exf) / etf
    c, d = (raw[:, 0, 1] - exr) / etr, (raw[:, 1, 1] - edr) / err
    s = matrix(
        a * (1 + d * esr) - elf * b * c,
        c * (1 + a * (esf - elr)),
        b * (1 + d * (esr - elf)),
        d * (1 + a * esf) - elr * b * c,
    )
    return np.asarray(s / ((1 + a * esf) * (1 + d * esr) - b * c * elf * elr)[:, None, None])


def _one_port(raw: Complex, terms: Complex) -> Complex:
    directivity, source_match, tracking = terms
    return np.asarray((raw - directivity) / (tracking + source_match * (raw - directivity)))


def _apart(first: Complex | Real, second: Complex | Real) -> float:
    """The typical distance, in the parameter where it is largest."""
    return float(np.median(abs(first - second), axis=0).max())


def _compare(
    correct: Callable[[Complex, Complex], Complex],
    terms: Complex,
    raw: Callable[[], Complex],
    corrected: Callable[[], Complex],
) -> str:
    before = raw()
    with failure_differs():
        theirs = corrected()
    ours = correct(before, terms)
    tolerance = _LEAST_TOLERANCE + 4 * _apart(ours, correct(raw(), terms))
    for pair in combinations(range(len(terms)), 2):
        swapped = terms.copy()
        swapped[list(pair)] = terms[list(pair[::-1])]
        with np.errstate(all="ignore"):  # a zero may come where a tracking belongs
            change = _apart(ours, correct(before, swapped))
        if (swapped != terms).any() and change < 2 * tolerance:
            raise Untried(
                f"with this noise and what is connected, a swap of error terms {pair[0] + 1} and "
                f"{pair[1] + 1} would not show; join the ports with a cable or a thru"
            )
    seen = f"the analyzer's correction differs from vnacal's by {_apart(ours, theirs):.1g} (linear)"
    if _apart(ours, theirs) < tolerance:
        return seen
    if _apart(np.abs(ours), np.abs(theirs)) < tolerance:
        raise Differs(f"{seen}, in phase only; is an electrical delay or a phase offset on?")
    raise Differs(f"{seen}, so do not use vnacal upload on this analyzer")


def _saving(trial: Trial[Analyzer]) -> str:
    assert trial.cal_set is not None
    with failure_differs():
        trial.vna.upload(_made_up(trial), trial.cal_set)
    trial.saved = True
    return f"the error terms went into cal set {trial.cal_set} and read back the same"


def saved_set(trial: Trial[Analyzer], *, both_ports: bool = True) -> int:
    if not (trial.saved and trial.cal_set):
        raise Untried("the cal set could not be saved")
    if both_ports and not trial.vna.capabilities().drives_port2:
        raise Untried("this test set cannot drive port 2")
    return trial.cal_set


def _order(trial: Trial[Analyzer]) -> str:
    saved_set(trial)
    vna = trial.vna
    return _compare(
        _two_port,
        _made_up(trial),
        lambda: vna.acquire(S_PARAMETERS).s,
        lambda: vna.acquire_corrected().s,
    )


def _overwriting(trial: Trial[Analyzer]) -> str:
    cal_set = saved_set(trial, both_ports=False)
    with failure_differs():
        trial.vna.upload(_made_up(trial)[:3], cal_set, port=1)
    return f"a one-port set replaced the two-port one in cal set {cal_set}"


def _port2(trial: Trial[Analyzer]) -> str:
    cal_set, terms = saved_set(trial), _made_up(trial)[6:9]
    with failure_differs():
        trial.vna.upload(terms, cal_set, port=2)
    return _compare(
        _one_port,
        terms,
        lambda: trial.measure(Ratio.S22),
        lambda: trial.vna.acquire_corrected([Ratio.S22]).ratios[Ratio.S22],
    )


# These two leave the two-port set in place; the others replace it.
TWO_PORT = (
    Fact("saving", "A cal set is saved, switched on and read back", _saving),
    Fact("array order", "Isolation, load match and transmission tracking follow each port", _order),
)
ONE_PORT = (
    Fact("overwriting", "Saving into a cal set that is in use replaces it", _overwriting),
    Fact("port 2 set", "A one-port set for port 2 takes three arrays, and corrects S22", _port2),
)
FACTS = TWO_PORT + ONE_PORT

"""Carries a calibration's influences to one corrected device."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.numerics.arrays import Complex, Real, two_port
from vnacal.engine.uncertainty.forward import behind_junction
from vnacal.engine.uncertainty.influences import Influences
from vnacal.engine.uncertainty.inputs import Source
from vnacal.engine.uncertainty.intervals import COMPLEX_95
from vnacal.engine.uncertainty.misfit import BRIDGE_MISFIT, READINGS_MISFIT
from vnacal.engine.uncertainty.trials import STANDARDS_NOISE

DEVICE_NOISE = Source("noise", "noise of the device")
DRIFT = Source("drift", "drift")
LOAD_MATCH = Source("misfit", "uncorrected match of port 2")
UNMEASURED = Source("misfit", "not measured")

_AMPLIFIES = 1.1  # an |S21| that no passive device shows, even uncorrected for match (judgement)

Correct = Callable[[ErrorTerms, Complex], Complex]
Changes = dict[Source, Complex]  # (input, N, P, P): what one standard deviation of each input does


def device_changes(
    influences: Influences,
    correct: Correct,
    terms: ErrorTerms,
    f: Real,
    raw: Complex,
    ports: tuple[int, ...],
    drift: float,
) -> Changes:
    """For an (N, P, P) reading on `ports`, which `correct` turns into a device of that shape."""

    @cache
    def corrected(by: ErrorTerms) -> Complex:
        return correct(by, raw)

    s, found = corrected(terms), dict[Source, list[Complex]]()
    one_path = terms.model == "6-term" and len(ports) == 2
    for one in influences.moved:
        found.setdefault(one.source, []).append(correct(one.terms, raw) - corrected(one.nominal))
    for port in ports:
        for flaw, junction in influences.device_landing.junctions(f, influences.z0):
            source = Source("landing", f"{flaw} of the device")
            change = behind_junction(junction, s, port) - s
            # A device that is turned round lands afresh for its second column.
            parts = [change * column for column in np.eye(2)] if one_path else [change]
            found.setdefault(source, []).extend(parts)
    if influences.noise is not None:
        # A correction is analytic, so an imaginary step does j times what a real one does.
        moves = [correct(terms, raw + step) - s for step in _noise_steps(influences, f, raw, ports)]
        found[DEVICE_NOISE] = moves + [1j * move for move in moves]
    if influences.bridge.any():
        found[BRIDGE_MISFIT] = list(_bridge_changes(influences, f, s, ports))
    if drift:
        found[DRIFT] = list(_drift_changes(drift, s, ports))
    changes = {source: np.array(each) for source, each in found.items()}
    noises = [changes[source] for source in (STANDARDS_NOISE, DEVICE_NOISE) if source in changes]
    if noises and influences.misfit_over_noise.any():
        # Whatever spoils the standards' readings is taken to spoil the device's as much.
        gain = np.sqrt(_on(f, influences, influences.misfit_over_noise))
        changes[READINGS_MISFIT] = np.concatenate(noises) * gain[:, None, None]
    if not influences.noise_is_known:
        changes = {source: each for source, each in changes.items() if source.kind != "noise"}
    return changes


def forward_only_changes(s: Complex, load_match: Complex) -> Changes:
    """What enhanced response leaves: port 2's match, times a reverse response that is not known.

    The 95 % circle is put at the most that a passive device, or a stable amplifier, can give.
    """
    s11, s21, zero = abs(s[:, 0, 0]), abs(s[:, 1, 0]), np.zeros(len(s), dtype=complex)
    s22 = np.where(s21 > _AMPLIFIES, 1, np.maximum(s11, np.sqrt((1 - s21**2).clip(0))))
    echo = load_match / COMPLEX_95
    own = (
        two_port(echo * np.minimum(s21, 1), zero, zero, zero),
        two_port(zero, echo * s21 * s22, zero, zero),
    )
    unknown = (two_port(zero, zero, zero + 1, zero), two_port(zero, zero, zero, zero + 1))
    return {
        source: np.array([part * each for each in parts for part in (1, 1j)])
        for source, parts in ((LOAD_MATCH, own), (UNMEASURED, unknown))
    }


def _on(f: Real, influences: Influences, trace: Real) -> Real:
    return np.asarray(np.interp(f, influences.f, trace))


def _noise_steps(
    influences: Influences, f: Real, raw: Complex, ports: tuple[int, ...]
) -> Iterator[Complex]:
    assert influences.noise is not None
    for row, column in np.ndindex(raw.shape[1:]):
        floor, growth = (
            _on(f, influences, part[:, ports[row] - 1, ports[column] - 1])
            for part in (influences.noise.floor, influences.noise.growth)
        )
        step = np.zeros_like(raw)
        step[:, row, column] = np.sqrt((floor + growth * abs(raw[:, row, column]) ** 2) / 2)
        yield step


def _bridge_changes(
    influences: Influences, f: Real, s: Complex, ports: tuple[int, ...]
) -> Iterator[Complex]:
    """The readings there leave open the match of the load's port, and its image in the other."""
    size = _on(f, influences, influences.bridge) / np.sqrt(2)
    thru = influences.thru[np.searchsorted(influences.f, f).clip(max=len(influences.f) - 1)]
    one = np.ones_like(thru)
    for match in (size * one, 1j * size * one):
        moved = s
        for port in ports:
            if port == influences.load_port:
                moved = behind_junction(two_port(0 * one, one, one, match), moved, port)
            else:
                moved = behind_junction(two_port(-match * thru**2, one, one, 0 * one), moved, port)
        yield moved - s


def _drift_changes(drift: float, s: Complex, ports: tuple[int, ...]) -> Iterator[Complex]:
    """One standard cannot show whether directivity or tracking moved, so both are let to."""
    one = np.ones(len(s), dtype=complex)
    for port in ports:
        for part in (1, 1j):
            step = one * complex(part * drift / COMPLEX_95)
            wave = np.sqrt(1 + step)
            yield behind_junction(two_port(step, one, one, 0 * one), s, port) - s
            yield behind_junction(two_port(0 * one, wave, wave, 0 * one), s, port) - s

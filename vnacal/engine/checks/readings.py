"""Catches the operator's mistakes in raw readings, before any error box is known.

Levels mean nothing through an unknown error box, so every test is a ratio of differences of
readings, and must hold over most of the band. Each errs on the side of silence.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.sampled import (
    Sampled,
    against_thru,
    by_kind,
    lines,
    reflect_pairs,
    spread,
    trackings,
)
from vnacal.engine.checks.tolerances import (
    ALL_BUT_STRAYS,
    CLEAR_MAJORITY,
    DISTINCT,
    FEW_POINTS,
    GREAT_MAJORITY,
    HALF,
    MAJORITY,
    MANY_POINTS,
    MOST,
    NEARLY_ALL,
    NOISY,
    QUARTER,
    SAME_READING,
    SAMPLE,
    SOME_POINTS,
    UNLIKE,
    mostly,
    small,
    typical,
)
from vnacal.engine.checks.weak_port import weak_ports
from vnacal.engine.checks.wrong_thru import lossy_thru, one_way_thru
from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Mask, Real, sample
from vnacal.engine.numerics.grids import between, resample
from vnacal.engine.problem import Connection, Reading, Standard
from vnacal.errors import InputError

_Test = Callable[[list[Sampled]], Iterable[CheckFinding]]
_NO_CONTACT = "It is probably not connected, or not in contact"

_TOO_NOISY = 0.2  # a weak port's noise, beyond which it would pass for a wrong standard

# Of S21 S12, as a ratio to what is named.
_DEAD_BY_TRACKING = 1e-3  # both ports' trackings: a line that loses 30 dB more than it should
_DEAD_BY_REFLECTION = 1e-5  # its own S11 S22, while no tracking is known: 50 dB
_PARTED = 0.01  # the thru's: 20 dB less, so the ports were not joined
_LIKE_A_LINE, _SAME_LINE = 1.4, 0.01  # the thru's, in nepers: within 6 dB, and within drift

# A difference of readings, as a share of what the kit expects.
_UNCHANGED_LINE = 0.05
_UNCHANGED_REFLECTION = 0.12
_HARDLY_REFLECTS = 0.08  # of both ports' product, so each reflects less than 0.3
_ALIKE_REFLECTS = 0.6
_UNMOVED = 0.001  # not a share: a sliding load of 46 dB changes by this when it turns 12 degrees

# One probe lifted turns a pair of reflects by 180 degrees.
_NEAR_OPPOSITE = 1.2  # from that, in nepers and radians together
_LOW_TURN = 2.0  # radians of the kit's delays, below which their error cannot turn it so far
_LOW_POINTS = 6

# A load's distance from the middle of the reflects, where a reflect has 1.
_CENTRED, _OFF_CENTRE = 0.3, 0.45
_IDLE_PORT = 0.3  # of the other port's span: nothing was changed on this one

# Reflections that the readings imply, of a port or of its load.
_SOUND_MATCH = 0.55  # a poor bench still stays below it
_LIKE_A_REFLECT = 0.65
_SURELY_A_REFLECT = 0.95
_PERFECT_MATCH = 0.005  # 46 dB, which no port has
_LIKE_THE_THRU = 0.1  # of the thru's raw reflection
_PADDED_PORT = 0.03  # of the other port's reading: 15 dB each way

# Errors under an earlier calibration. A reflect for a load gives 1, and the other reflect 2.
_NO_LOAD, _OTHER_REFLECT = 0.6, 1.4


class Readings:
    """A method's readings so far. `connections` are in bench order, and may lack a reading."""

    def __init__(
        self,
        method: str,
        f: Real,
        connections: Iterable[Connection],
        standards: Mapping[str, Standard],
        readings: Mapping[str, Reading],
    ) -> None:
        self._method, self._f, self._standards, self._readings = method, f, standards, readings
        self._measured = [connection for connection in connections if connection.name in readings]
        self.points = sample(f >= 0, SAMPLE)  # where the readings can be judged
        self._everywhere = self._clear = self._sampled_at(self.points)
        with np.errstate(all="ignore"):
            self._weak = weak_ports(self._everywhere, lambda: self._sampled_at(np.arange(len(f))))
        self.noise = np.zeros(len(f))  # that a weak port puts into the results; else zero
        for port in self._weak:
            self.noise = np.fmax(self.noise, port.noise)
        if self._weak:
            self.points = sample(self.noise < _TOO_NOISY, SAMPLE)
            self._clear = self._sampled_at(self.points)

    def findings(
        self, earlier: tuple[Real, ErrorTerms] | None = None, *, complete: bool = False
    ) -> list[CheckFinding]:
        """`earlier` is the grid and the terms of a calibration of the same bench.

        Until the readings are `complete`, a weak port cannot be told from a repeated reading.
        """
        f = self._f
        # First, so that an earlier calibration that is of no use is refused before any measuring.
        known = None if earlier is None else _earlier_terms(f, *earlier)
        weak = [port.finding(f) for port in self._weak if complete and port.noise.max() > NOISY]
        if any(finding.stops for finding in weak):
            return weak
        with np.errstate(all="ignore"):
            found = list(_dead_lines(self._everywhere))
            if known is not None:
                found += _unlike_earlier(self._sampled_at(sample(known[0], SAMPLE)), known[1])
            # A wrong reading upsets every later test that it enters, so it enters no more.
            for test, readings in self._tests():
                doubted = {finding.standards[0] for finding in found if finding.stops}
                found += test(
                    [one for one in readings if one.name not in doubted and len(one.points)]
                )
        first: dict[str, CheckFinding] = {}
        for finding in sorted(found, key=lambda finding: not finding.stops):
            first.setdefault(finding.standards[0], finding)
        return [*weak, *first.values()]

    def _tests(self) -> Iterator[tuple[_Test, list[Sampled]]]:
        method, everywhere, clear = find_method(self._method), self._everywhere, self._clear
        thru_is_known = method.thru == "known"
        yield partial(one_way_thru, loss_is_known=thru_is_known), clear
        if method.thru != "reciprocal":  # to which an attenuator is as good as a line
            yield partial(lossy_thru, loss_is_known=thru_is_known), clear
        leaks = method.model == "16-term"  # the ports may leak into each other without bound
        if not leaks:
            yield _transmitting, clear
            yield _not_reflecting, clear
        yield _same_lines, everywhere
        yield _same_reflections, everywhere
        yield _alike_reflects, clear
        yield partial(_unmoved_slide, self._f), clear
        if not leaks:
            yield _other_port, clear
            # A load may be very poor high in the band, and only its low end shows that it is one.
            least = _LIKE_A_REFLECT if self._f[0] < self._f[-1] / 2 else _SURELY_A_REFLECT
            yield partial(_impossible_match, least), clear
            yield partial(_no_load, least), clear
        if thru_is_known:
            yield partial(_lifted_probe, self._f), clear

    def _sampled_at(self, points: NDArray[np.intp]) -> list[Sampled]:
        return [
            Sampled.of(c, self._standards, self._readings[c.name], points) for c in self._measured
        ]


def _dead_lines(readings: list[Sampled]) -> Iterator[CheckFinding]:
    def tracking(port: int) -> Real:
        """About a port's reflection tracking, or less: half the spread of its readings."""
        return spread([one.raw(port) for one in readings if port in one.standards]) / 2

    both_ports = tracking(1) * tracking(2) if lines(readings) else 0.0
    for line in lines(readings):
        passed = abs(line.round_trip / line.expected_s21**2)
        if (
            mostly(passed == 0, MAJORITY)
            or small(passed / both_ports, _DEAD_BY_TRACKING, MAJORITY)
            or small(passed / abs(line.raw(1) * line.raw(2)), _DEAD_BY_REFLECTION, NEARLY_ALL)
        ):
            yield line.doubt("no-transmission", "does not transmit", f"{_NO_CONTACT} on both ports")


def _transmitting(readings: list[Sampled]) -> Iterator[CheckFinding]:
    for line in lines(readings)[:1]:
        for one in readings:
            if one.has_transmission and not one.connection.through:
                ratio = abs(np.log(abs(one.round_trip / line.round_trip)))
                alike = mostly(ratio < _LIKE_A_LINE, ALL_BUT_STRAYS, MANY_POINTS)
                if alike or mostly(ratio < _SAME_LINE, NEARLY_ALL):
                    seen = f"transmits as '{line.name}' does"
                    cause = "A line is probably still connected"
                    yield one.doubt("one-port-transmits", seen, cause, line)


def _same_lines(readings: list[Sampled]) -> Iterator[CheckFinding]:
    for first, second in combinations(lines(readings), 2):
        expected = abs(second.expected_s21 / first.expected_s21 - 1)
        found = abs(second.s[:, 1, 0] / first.s[:, 1, 0] - 1)
        if small((found / expected)[expected > DISTINCT], _UNCHANGED_LINE, MOST):
            yield _same(second, first)


def _same_reflections(readings: list[Sampled]) -> Iterator[CheckFinding]:
    alike: dict[tuple[int, int], list[int]] = {}
    for port in (1, 2):
        here = [index for index, one in enumerate(readings) if port in one.standards]
        if len(here) < 2:
            continue
        raw = np.array([readings[index].raw(port) for index in here])
        expected = np.array([readings[index].expected(port) for index in here])
        apart = abs(expected[:, None] - expected)
        # Each pair of unlike standards gives an estimate of the port's tracking.
        tracking = np.where(apart > UNLIKE, abs(raw[:, None] - raw) / apart, 0)
        best = tracking.max(axis=1)
        # One pass over all pairs spares most of them the tests below.
        limit = _UNCHANGED_REFLECTION * np.maximum(best[:, None], best)
        limit = np.maximum(limit, SAME_READING * abs(raw[:, None]))
        close = ((tracking <= limit) & (apart > UNLIKE)).any(axis=2)
        for a, b in combinations(range(len(here)), 2):
            if not close[a, b]:
                continue
            unlike = apart[a, b] > UNLIKE
            if not mostly(unlike, QUARTER):
                continue
            found = tracking[a, b, unlike]
            if (
                small(found / np.maximum(best[a], best[b])[unlike], _UNCHANGED_REFLECTION, MAJORITY)
                or small(found / abs(raw[a, unlike]), SAME_READING, NEARLY_ALL)
                or not found.any()
            ):
                alike.setdefault((here[a], here[b]), []).append(port)
    for (a, b), ports in alike.items():
        first, second = readings[a], readings[b]
        if second.connection.through:  # it transmits, so the other one is at fault
            first, second = second, first
        if ports == list(second.standards) and len(ports) > 1:
            yield _same(second, first)
        else:
            yield second.doubt(
                "same-reading",
                f"reads the same as '{first.name}' on port {ports[0]}",
                f"'{first.name}' is probably still connected, or the port is not in contact",
                first,
                port=ports[0],
            )


def _same(one: Sampled, other: Sampled) -> CheckFinding:
    cause = f"'{other.name}' is probably still connected"
    return one.doubt("same-reading", f"reads the same as '{other.name}'", cause, other)


def _unmoved_slide(f: Real, readings: list[Sampled]) -> Iterator[CheckFinding]:
    positions = [one for one in readings if one.connection.position]
    tracking = trackings(readings) if positions else {}
    for first, second in combinations(positions, 2):
        for port in first.standards.keys() & second.standards.keys() & tracking.keys():
            slide = first.standards[port]
            rated = between(f[first.points], *(slide.band_hz or (0, np.inf)))
            change = abs(second.raw(port) - first.raw(port)) / tracking[port]
            if slide is second.standards[port] and mostly(change[rated] < _UNMOVED, MOST):
                yield second.doubt(
                    "slide-not-moved",
                    f"reads the same as '{first.name}' on port {port}",
                    "The sliding load was probably not moved, and its positions must span a circle",
                    first,
                    remedy="Slide it to a new place and measure it again",
                    port=port,
                )


def _like_a_reflect(
    load: Sampled, port: int, *others: Sampled, under: str = "", stops: bool = True
) -> CheckFinding:
    seen = f"reads like a reflect on port {port}{under}"
    if stops:
        return load.doubt("load-reflects", seen, _NO_CONTACT, *others, port=port)
    cause = "It is not in contact, or is a far poorer load at these frequencies than the kit says"
    remedy = "Check its contact, and sweep from a lower frequency to tell which"
    return load.doubt("load-reflects", seen, cause, *others, remedy=remedy, port=port, stops=False)


def _not_reflecting(readings: list[Sampled]) -> Iterator[CheckFinding]:
    for pair, thru in reflect_pairs(readings):
        if small(np.abs(against_thru(pair, thru) / thru.expected_s21**2), _HARDLY_REFLECTS, MOST):
            cause = f"A load or '{thru.name}' was probably measured in its place"
            yield pair.doubt("no-reflection", "hardly reflects", cause, thru)


def _alike_reflects(readings: list[Sampled]) -> Iterator[CheckFinding]:
    """A probe in the air is not quite the kit's open, but nearer to it than to the load."""
    for port in (1, 2):
        kinds = by_kind(readings, port)
        load = kinds.get("load") or kinds.get("line")  # a line reads much as a load does
        if load is None or not kinds.keys() >= {"open", "short"}:
            continue
        open_, short = kinds["open"], kinds["short"]
        read, expected = (
            abs(a - b) / np.minimum(abs(a - centre), abs(b - centre))
            for a, b, centre in (
                [one.raw(port) for one in (open_, short, load)],
                [one.expected(port) for one in (open_, short, load)],
            )
        )
        if mostly((read < _ALIKE_REFLECTS * expected) & (read < 1), MOST, SOME_POINTS):
            yield short.doubt(
                "reflects-alike",
                f"reads much like '{open_.name}' on port {port}",
                "That port is probably not in contact",
                open_,
                port=port,
            )


def _lifted_probe(f: Real, readings: list[Sampled]) -> Iterator[CheckFinding]:
    """One port open and the other shorted, which shows as 180 degrees against the thru."""
    for pair, thru in reflect_pairs(readings):
        here, ratio = f[pair.points], -against_thru(pair, thru)
        opposite = np.hypot(np.log(abs(ratio)), np.angle(ratio)) < _NEAR_OPPOSITE
        if np.count_nonzero(opposite) < _LOW_POINTS:
            continue
        finding = pair.doubt(
            "ports-opposite",
            "reads as an open on one port and a short on the other",
            "One port is probably not in contact, or has the other reflect, unless the thru's "
            "delay is far from the kit's",
        )
        # Only low down can a rough kit not explain the phase.
        delay_s = 2 * abs(thru.standards[1].delay_s) + 2 * sum(
            abs(x.delay_s) for x in pair.standards.values()
        )
        low = here <= max(QUARTER * here[-1], here[_LOW_POINTS - 1])
        low &= 2 * np.pi * here * delay_s < _LOW_TURN
        if mostly(opposite[low], GREAT_MAJORITY, _LOW_POINTS) and here[low][-1] > 2 * here[0]:
            # A delay that the kit lacks also passes through 180 degrees, but it starts from zero.
            used = low & opposite
            if abs(np.polyfit(here[used] / here[-1], np.angle(ratio[used]), 1)[1]) < np.pi / 2:
                yield finding
        elif mostly(opposite, MAJORITY) and mostly(opposite[:_LOW_POINTS], MOST):
            # A kit may put a reflect at the thru's ends that lies at its centre.
            centred = abs(np.angle(-ratio / thru.expected_s21**2)) < _NEAR_OPPOSITE
            if not mostly(centred, MAJORITY):
                yield replace(finding, stops=False)


def _other_port(readings: list[Sampled]) -> Iterator[CheckFinding]:
    """A two-port file holds both ports, even if the standard was on the other one only."""
    kinds = {each.kind: one for one in reversed(readings) for each in one.standards.values()}
    if not kinds.keys() >= {"open", "short", "load"}:
        return
    open_, short, load = kinds["open"], kinds["short"], kinds["load"]
    span = {port: abs(open_.raw(port) - short.raw(port)) for port in (1, 2)}
    # How far the load reads from the middle of the reflects: near 0, or near 1 for a reflect.
    off = {p: abs(2 * load.raw(p) - open_.raw(p) - short.raw(p)) / span[p] for p in (1, 2)}
    for port in load.standards.keys() & open_.standards.keys() & short.standards.keys():
        other = 3 - port
        if not (load.raw(other).any() and mostly(off[other] < _CENTRED, NEARLY_ALL, MANY_POINTS)):
            continue
        expected = [one.expected(port) for one in (load, open_, short)]
        usual = abs(2 * expected[0] - expected[1] - expected[2]) / abs(expected[1] - expected[2])
        idle = span[port] < _IDLE_PORT * np.minimum(abs(open_.raw(port)), span[other])
        idle &= off[port] - usual > _CENTRED  # behind a pad, it still lies between the reflects
        if mostly(off[port] - usual > _OFF_CENTRE, MOST) or (
            len(open_.standards) == 1 and mostly(idle, MAJORITY)
        ):
            yield load.doubt(
                "load-on-other-port",
                f"reads like a load on port {other} but not on port {port}",
                f"It is probably not in contact there, or was measured on port {other} alone",
                remedy=f"Measure it again, or give its file as one of that port (@{other})",
                port=port,
            )


def _impossible_match(least: float, readings: list[Sampled]) -> Iterator[CheckFinding]:
    """Three known reflections give a port's source match, and a real one is well below 1."""
    implied: dict[int, tuple[NDArray[Any], Sampled, Sampled, Sampled]] = {}
    for port in (1, 2):
        kinds = by_kind(readings, port)
        shorts = [x for x in readings if port in x.standards and x.standards[port].kind == "short"]
        if len(shorts) > 1:
            kinds.setdefault("open", shorts[1])  # as in waveguide
        centre = kinds.get("load") or kinds.get("line")
        if centre is None or not kinds.keys() >= {"open", "short"}:
            continue
        open_, short = kinds["open"], kinds["short"]
        a, b, c = (one.expected(port) for one in (open_, short, centre))
        ratio = (open_.raw(port) - centre.raw(port)) / (short.raw(port) - centre.raw(port))
        ratio *= (b - c) / (a - c)
        match = abs((1 - ratio) / (b - ratio * a))
        reflects = mostly(match > _LIKE_A_REFLECT, ALL_BUT_STRAYS, MANY_POINTS)
        if reflects and not centre.connection.through:
            yield _like_a_reflect(centre, port, short, open_, stops=bool(typical(match) > least))
            return
        implied[port] = (match, open_, short, centre)
    if len(implied) < 2:
        return
    for port, (match, open_, short, _) in implied.items():
        other_is_sound = mostly(implied[3 - port][0] < _SOUND_MATCH, NEARLY_ALL, MANY_POINTS)
        if other_is_sound and mostly(match > 1, QUARTER):
            misfit = {
                pair.name: typical(np.abs(against_thru(pair, thru) - 1))
                for pair, thru in reflect_pairs(readings)
            }
            first, second = sorted((short, open_), key=lambda one: -misfit.get(one.name, 0))
            yield first.doubt(
                "reflects-do-not-fit",
                f"and '{second.name}' do not fit together on port {port}",
                "One of them was probably not in contact",
                second,
                remedy=f"Measure '{first.name}' again, and then if need be the other",
                port=port,
            )


def _no_load(least: float, readings: list[Sampled]) -> Iterator[CheckFinding]:
    """A load reads near to the thru, but apart from it by the other port's match."""
    for thru, load, port in product(lines(readings)[:1], readings, (1, 2)):
        reflects = [one for one in readings if one.reflects(1) and one.reflects(2)]
        if not reflects or port not in load.standards or load.standards[port].kind != "load":
            continue
        reflect = reflects[0]
        apart = abs(load.raw(port) - thru.raw(port))
        near, far = (abs(reflect.raw(p) - thru.raw(p)) for p in (port, 3 - port))
        match = apart * far / abs(thru.round_trip)
        # Only a pad gives so good a match, or a bench with no errors, which reads zero for both.
        alike = (match < _PERFECT_MATCH) & (apart < _LIKE_THE_THRU * abs(thru.raw(port)))
        if mostly(alike, MOST, FEW_POINTS) and not (
            _is_parted(load, thru) or mostly(far < _PADDED_PORT * near, HALF)
        ):
            yield _same(load, thru)
        if len(reflects) > 1:
            continue  # with both there is a better test
        excess = apart / near - 2 * abs(load.expected(port) - thru.expected(port))
        many = len(excess) >= MANY_POINTS
        if mostly(excess > _LIKE_A_REFLECT, GREAT_MAJORITY if many else MOST, FEW_POINTS):
            yield _like_a_reflect(load, port, reflect, stops=many and bool(typical(excess) > least))


def _is_parted(one: Sampled, thru: Sampled) -> bool:
    """Whether its transmission was measured, and shows that the ports were not joined."""
    passed = abs(one.round_trip / thru.round_trip)
    return one.has_transmission and mostly((passed > 0) & (passed < _PARTED), MOST)


def _earlier_terms(f: Real, grid: Real, terms: ErrorTerms) -> tuple[Mask, ErrorTerms]:
    """Which frequencies an earlier calibration covers, and its terms at the sample of those."""
    shared = between(f, grid[0], grid[-1])
    if not shared.any():
        raise InputError("the earlier calibration covers none of these frequencies")
    stacked = np.stack(list(terms.values.values()), axis=-1)
    values = resample(grid, stacked, f[sample(shared, SAMPLE)], what="the earlier calibration")
    return shared, replace(terms, values=dict(zip(terms.values, values.T, strict=True)))


def _unlike_earlier(readings: list[Sampled], terms: ErrorTerms) -> Iterator[CheckFinding]:
    for one in readings:
        for port, standard in one.standards.items():
            if one.connection.through or port not in terms.ports:
                continue
            if terms.model == "16-term":
                found = correct(terms, one.s)[:, port - 1, port - 1]
            else:
                found = correct_reflection(terms, one.raw(port), port)
            error = abs(found - one.expected(port))
            under = " under the earlier calibration"
            if standard.kind == "load" and mostly(error > _NO_LOAD, CLEAR_MAJORITY):
                yield _like_a_reflect(one, port, under=under)
            elif one.reflects(port) and mostly(error > _OTHER_REFLECT, CLEAR_MAJORITY):
                other = "a short" if standard.kind == "open" else "an open"
                seen = f"reads like {other} on port {port}{under}"
                cause = "The open and the short were probably swapped"
                yield one.doubt("open-short-swapped", seen, cause, port=port)

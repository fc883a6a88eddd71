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

from vnacal.engine.checks.findings import MANY, Finding, mostly, small, typical
from vnacal.engine.checks.seen import SAMPLE, Seen, against_thru, lines, reflect_pairs, spread
from vnacal.engine.checks.sliding import unmoved_slide
from vnacal.engine.checks.weak_port import NOISY, weak_ports
from vnacal.engine.checks.wrong_thru import lossy_thru, one_way_thru
from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Mask, Real, sample
from vnacal.engine.numerics.grids import between, resample
from vnacal.engine.problem import Connection, Reading, Standard
from vnacal.errors import InputError

_Test = Callable[[list[Seen]], Iterable[Finding]]
_TOO_NOISY = 0.2  # a weak port's noise, beyond which it would pass for a wrong standard
_SURELY_A_REFLECT = 0.95
_NO_CONTACT = "It is probably not connected, or not in contact"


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
        self._everywhere = self._clear = self._look(self.points)
        with np.errstate(all="ignore"):
            self._weak = weak_ports(self._everywhere, lambda: self._look(np.arange(len(f))))
        self.noise = np.zeros(len(f))  # that a weak port puts into the results; else zero
        for port in self._weak:
            self.noise = np.fmax(self.noise, port.noise)
        if self._weak:
            self.points = sample(self.noise < _TOO_NOISY, SAMPLE)
            self._clear = self._look(self.points)

    def findings(
        self, earlier: tuple[Real, ErrorTerms] | None = None, *, complete: bool = False
    ) -> list[Finding]:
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
                found += _unlike_earlier(self._look(sample(known[0], SAMPLE)), known[1])
            # A wrong reading upsets every later test that it enters, so it enters no more.
            for test, seen in self._tests():
                doubted = {finding.standards[0] for finding in found if finding.stops}
                found += test([one for one in seen if one.name not in doubted and len(one.points)])
        first: dict[str, Finding] = {}
        for finding in sorted(found, key=lambda finding: not finding.stops):
            first.setdefault(finding.standards[0], finding)
        return [*weak, *first.values()]

    def _tests(self) -> Iterator[tuple[_Test, list[Seen]]]:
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
        yield partial(unmoved_slide, self._f), clear
        if not leaks:
            yield _other_port, clear
            # A load may be very poor high in the band, and only its low end shows that it is one.
            least = 0.65 if self._f[0] < self._f[-1] / 2 else _SURELY_A_REFLECT
            yield partial(_impossible_match, least), clear
            yield partial(_no_load, least), clear
        if thru_is_known:
            yield partial(_lifted_probe, self._f), clear

    def _look(self, points: NDArray[np.intp]) -> list[Seen]:
        return [Seen.of(c, self._standards, self._readings[c.name], points) for c in self._measured]


def _dead_lines(seen: list[Seen]) -> Iterator[Finding]:
    def tracking(port: int) -> Real:
        """About a port's reflection tracking, or less: half the spread of its readings."""
        return spread([one.raw(port) for one in seen if port in one.standards]) / 2

    both_ports = tracking(1) * tracking(2) if lines(seen) else 0.0
    for line in lines(seen):
        passed = abs(line.round_trip / line.expected_s21**2)
        if (
            mostly(passed == 0, 0.6)
            or small(passed / both_ports, 1e-3, 0.6)
            or small(passed / abs(line.raw(1) * line.raw(2)), 1e-5, 0.9)
        ):
            yield line.doubt("does not transmit", f"{_NO_CONTACT} on both ports")


def _transmitting(seen: list[Seen]) -> Iterator[Finding]:
    for line in lines(seen)[:1]:
        for one in seen:
            if one.has_transmission and not one.connection.through:
                ratio = abs(np.log(abs(one.round_trip / line.round_trip)))
                if mostly(ratio < 1.4, 0.92, MANY) or mostly(ratio < 0.01, 0.9):
                    yield one.doubt(
                        f"transmits as '{line.name}' does", "A line is probably still connected"
                    )


def _same_lines(seen: list[Seen]) -> Iterator[Finding]:
    for first, second in combinations(lines(seen), 2):
        expected = abs(second.expected_s21 / first.expected_s21 - 1)
        found = abs(second.s[:, 1, 0] / first.s[:, 1, 0] - 1)
        if small((found / expected)[expected > 0.3], 0.05, 0.8):
            yield _same(second, first)


def _same_reflections(seen: list[Seen]) -> Iterator[Finding]:
    alike: dict[tuple[int, int], list[int]] = {}
    for port in (1, 2):
        here = [index for index, one in enumerate(seen) if port in one.standards]
        if len(here) < 2:
            continue
        raw = np.array([seen[index].raw(port) for index in here])
        expected = np.array([seen[index].expected(port) for index in here])
        apart = abs(expected[:, None] - expected)
        # Each pair of unlike standards gives an estimate of the port's tracking.
        tracking = np.where(apart > 0.5, abs(raw[:, None] - raw) / apart, 0)
        best = tracking.max(axis=1)
        # One pass over all pairs spares most of them the tests below.
        limit = np.maximum(0.12 * np.maximum(best[:, None], best), 0.003 * abs(raw[:, None]))
        close = ((tracking <= limit) & (apart > 0.5)).any(axis=2)
        for a, b in combinations(range(len(here)), 2):
            if not close[a, b]:
                continue
            unlike = apart[a, b] > 0.5
            if np.count_nonzero(unlike) < len(unlike) / 4:
                continue
            found = tracking[a, b, unlike]
            if (
                small(found / np.maximum(best[a], best[b])[unlike], 0.12, 0.6)
                or small(found / abs(raw[a, unlike]), 0.003, 0.9)
                or not found.any()
            ):
                alike.setdefault((here[a], here[b]), []).append(port)
    for (a, b), ports in alike.items():
        first, second = seen[a], seen[b]
        if second.connection.through:  # it transmits, so the other one is at fault
            first, second = second, first
        if ports == list(second.standards) and len(ports) > 1:
            yield _same(second, first)
        else:
            yield second.doubt(
                f"reads the same as '{first.name}' on port {ports[0]}",
                f"'{first.name}' is probably still connected, or the port is not in contact",
                first,
            )


def _same(one: Seen, other: Seen) -> Finding:
    cause = f"'{other.name}' is probably still connected"
    return one.doubt(f"reads the same as '{other.name}'", cause, other)


def _like_a_reflect(load: Seen, where: str, *others: Seen) -> Finding:
    return load.doubt(f"reads like a reflect {where}", _NO_CONTACT, *others)


def _not_reflecting(seen: list[Seen]) -> Iterator[Finding]:
    for pair, thru in reflect_pairs(seen):
        if small(np.abs(against_thru(pair, thru) / thru.expected_s21**2), 0.08, 0.8):
            yield pair.doubt(
                "hardly reflects", f"A load or '{thru.name}' was probably measured in its place"
            )


def _alike_reflects(seen: list[Seen]) -> Iterator[Finding]:
    """A probe in the air is not quite the kit's open, but nearer to it than to the load."""
    for port in (1, 2):
        by_kind = {x.standards[port].kind: x for x in reversed(seen) if port in x.standards}
        load = by_kind.get("load") or by_kind.get("line")  # a line reads much as a load does
        if load is None or not by_kind.keys() >= {"open", "short"}:
            continue
        open_, short = by_kind["open"], by_kind["short"]
        read, expected = (
            abs(a - b) / np.minimum(abs(a - centre), abs(b - centre))
            for a, b, centre in (
                [one.raw(port) for one in (open_, short, load)],
                [one.expected(port) for one in (open_, short, load)],
            )
        )
        if mostly((read < 0.6 * expected) & (read < 1), 0.8, 10):
            yield short.doubt(
                f"reads much like '{open_.name}' on port {port}",
                "That port is probably not in contact",
                open_,
            )


def _lifted_probe(f: Real, seen: list[Seen]) -> Iterator[Finding]:
    """One port open and the other shorted, which shows as 180 degrees against the thru."""
    for pair, thru in reflect_pairs(seen):
        here, ratio = f[pair.points], -against_thru(pair, thru)
        opposite = np.hypot(np.log(abs(ratio)), np.angle(ratio)) < 1.2
        if np.count_nonzero(opposite) < 6:
            continue
        finding = pair.doubt(
            "reads as an open on one port and a short on the other",
            "One port is probably not in contact, or has the other reflect, unless the thru's "
            "delay is far from the kit's",
        )
        # Only low down can a rough kit not explain the phase.
        delay_s = 2 * abs(thru.standards[1].delay_s) + 2 * sum(
            abs(x.delay_s) for x in pair.standards.values()
        )
        low = (here <= max(here[-1] / 4, here[5])) & (2 * np.pi * here * delay_s < 2)
        if mostly(opposite[low], 0.85, 6) and here[low][-1] > 2 * here[0]:
            # A delay that the kit lacks also passes through 180 degrees, but it starts from zero.
            used = low & opposite
            if abs(np.polyfit(here[used] / here[-1], np.angle(ratio[used]), 1)[1]) < np.pi / 2:
                yield finding
        elif mostly(opposite, 0.6) and mostly(opposite[:6], 0.8):
            yield replace(finding, stops=False)


def _other_port(seen: list[Seen]) -> Iterator[Finding]:
    """A two-port file holds both ports, even if the standard was on the other one only."""
    by_kind = {standard.kind: one for one in reversed(seen) for standard in one.standards.values()}
    if not by_kind.keys() >= {"open", "short", "load"}:
        return
    open_, short, load = by_kind["open"], by_kind["short"], by_kind["load"]
    span = {port: abs(open_.raw(port) - short.raw(port)) for port in (1, 2)}
    # How far the load reads from the middle of the reflects: near 0, or near 1 for a reflect.
    off = {p: abs(2 * load.raw(p) - open_.raw(p) - short.raw(p)) / span[p] for p in (1, 2)}
    for port in load.standards.keys() & open_.standards.keys() & short.standards.keys():
        other = 3 - port
        if not (load.raw(other).any() and mostly(off[other] < 0.3, 0.9, MANY)):
            continue
        expected = [one.expected(port) for one in (load, open_, short)]
        usual = abs(2 * expected[0] - expected[1] - expected[2]) / abs(expected[1] - expected[2])
        idle = (span[port] < 0.3 * abs(open_.raw(port))) & (span[port] < 0.3 * span[other])
        idle &= off[port] - usual > 0.3  # behind a pad, the load still lies between the reflects
        if mostly(off[port] - usual > 0.45, 0.8) or (
            len(open_.standards) == 1 and mostly(idle, 0.6)
        ):
            yield load.doubt(
                f"reads like a load on port {other} but not on port {port}",
                f"It is probably not in contact there, or was measured on port {other} alone",
                remedy=f"Measure it again, or give its file as one of that port (@{other})",
            )


def _impossible_match(least: float, seen: list[Seen]) -> Iterator[Finding]:
    """Three known reflections give a port's source match, and a real one is well below 1."""
    implied: dict[int, tuple[NDArray[Any], Seen, Seen, Seen]] = {}
    for port in (1, 2):
        by_kind = {x.standards[port].kind: x for x in reversed(seen) if port in x.standards}
        shorts = [x for x in seen if port in x.standards and x.standards[port].kind == "short"]
        if len(shorts) > 1:
            by_kind.setdefault("open", shorts[1])  # as in waveguide
        centre = by_kind.get("load") or by_kind.get("line")
        if centre is None or "open" not in by_kind or "short" not in by_kind:
            continue
        open_, short = by_kind["open"], by_kind["short"]
        a, b, c = (one.expected(port) for one in (open_, short, centre))
        ratio = (open_.raw(port) - centre.raw(port)) / (short.raw(port) - centre.raw(port))
        ratio *= (b - c) / (a - c)
        match = abs((1 - ratio) / (b - ratio * a))
        if not centre.connection.through and mostly(match > 0.65, 0.92, MANY):
            finding = _like_a_reflect(centre, f"on port {port}", short, open_)
            yield replace(finding, stops=bool(typical(match) > least))
            return
        implied[port] = (match, open_, short, centre)
    if len(implied) < 2:
        return
    for port, (match, open_, short, _) in implied.items():
        if mostly(implied[3 - port][0] < 0.55, 0.9, MANY) and mostly(match > 1, 0.25):
            misfit = {
                pair.name: typical(np.abs(against_thru(pair, thru) - 1))
                for pair, thru in reflect_pairs(seen)
            }
            first, second = sorted((short, open_), key=lambda one: -misfit.get(one.name, 0))
            yield first.doubt(
                f"and '{second.name}' do not fit together on port {port}",
                "One of them was probably not in contact",
                second,
                remedy=f"Measure '{first.name}' again, and then if need be the other",
            )


def _no_load(least: float, seen: list[Seen]) -> Iterator[Finding]:
    """A load reads near to the thru, but apart from it by the other port's match."""
    for thru, load, port in product(lines(seen)[:1], seen, (1, 2)):
        reflects = [one for one in seen if one.reflects(1) and one.reflects(2)]
        if not reflects or port not in load.standards or load.standards[port].kind != "load":
            continue
        reflect = reflects[0]
        apart = abs(load.raw(port) - thru.raw(port))
        near, far = (abs(reflect.raw(p) - thru.raw(p)) for p in (port, 3 - port))
        match = apart * far / abs(thru.round_trip)
        # Only a pad gives so good a match, or a bench with no errors, which reads zero for both.
        alike = mostly((match < 0.005) & (apart < 0.1 * abs(thru.raw(port))), 0.8, 5)
        if alike and not _is_parted(load, thru) and not mostly(far < 0.03 * near, 0.5):
            yield _same(load, thru)
        # With both reflects there is a better test.
        excess = apart / near - 2 * abs(load.expected(port) - thru.expected(port))
        if len(reflects) == 1 and mostly(excess > 0.65, 0.8 if len(excess) < MANY else 0.85, 5):
            finding = _like_a_reflect(load, f"on port {port}", reflect)
            yield replace(finding, stops=len(excess) >= MANY and bool(typical(excess) > least))


def _is_parted(one: Seen, thru: Seen) -> bool:
    """Whether its transmission was measured, and shows that the ports were not joined."""
    passed = abs(one.round_trip / thru.round_trip)
    return one.has_transmission and mostly((passed > 0) & (passed < 0.01), 0.8)


def _earlier_terms(f: Real, grid: Real, terms: ErrorTerms) -> tuple[Mask, ErrorTerms]:
    """Which frequencies an earlier calibration covers, and its terms at the sample of those."""
    shared = between(f, grid[0], grid[-1])
    if not shared.any():
        raise InputError("the earlier calibration covers none of these frequencies")
    stacked = np.stack(list(terms.values.values()), axis=-1)
    values = resample(grid, stacked, f[sample(shared, SAMPLE)], what="the earlier calibration")
    return shared, replace(terms, values=dict(zip(terms.values, values.T, strict=True)))


def _unlike_earlier(seen: list[Seen], terms: ErrorTerms) -> Iterator[Finding]:
    for one in seen:
        for port, standard in one.standards.items():
            if one.connection.through or port not in terms.ports:
                continue
            if terms.model == "16-term":
                found = correct(terms, one.s)[:, port - 1, port - 1]
            else:
                found = correct_reflection(terms, one.raw(port), port)
            error = abs(found - one.expected(port))
            where = f"on port {port} under the earlier calibration"
            if standard.kind == "load" and mostly(error > 0.6, 0.7):
                yield _like_a_reflect(one, where)
            elif one.reflects(port) and mostly(error > 1.4, 0.7):
                other = "a short" if standard.kind == "open" else "an open"
                yield one.doubt(
                    f"reads like {other} {where}", "The open and the short were probably swapped"
                )

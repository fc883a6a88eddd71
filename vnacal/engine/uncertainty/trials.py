"""Solves a calibration again with one input moved.

A flaw of a standard or of a landing is put into the readings, as the bench would put it there. So
the solver sees the same kit each time, and a value that it measures for itself costs nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from vnacal.engine.methods.mtrl import load_as_read
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.problem import Connection, Problem, Solution
from vnacal.engine.uncertainty.forward import behind_junction, connected, reading_of
from vnacal.engine.uncertainty.inputs import Landing, Source, Variation

STANDARDS_NOISE = Source("noise", "noise of the standards")
_SWITCH_TERMS = Source("switch terms", "switch terms")
_REFLECTS = 0.5  # halfway from a load to an open or a short


@dataclass(frozen=True, eq=False)
class Trial:
    """A problem with one input off by one standard deviation."""

    source: Source
    problem: Problem
    inductance_h: float = 0.0  # by how much the load's true inductance has changed


@dataclass(frozen=True, eq=False)
class Nominal:
    """The problem as it was measured, and its solution."""

    problem: Problem
    solution: Solution

    @cached_property
    def connections(self) -> dict[str, Connection]:
        by_role = dict(self.problem.connections)
        if self.problem.options.line_impedance == "load":
            by_role["load"] = load_as_read(self.problem)
        return {each.name: each for each in by_role.values()}

    @cached_property
    def standards(self) -> dict[str, Complex]:
        """What was on the bench for each connection, by the solution."""
        problem, found = self.problem, {}
        for name, each in self.connections.items():
            if each.through and each.forward:  # half a reading cannot be corrected
                found[name] = problem.standards[name].s
            else:
                found[name] = connected(self.solution.terms, each, problem.readings[name].s)
        return found

    def with_standards(self, changed: Mapping[str, Complex]) -> Problem:
        """The problem that other (N, 2, 2) standards in some connections would have given."""
        terms, changes = self.solution.terms, {}
        for name, s in changed.items():
            each, before = self.connections[name], self.standards[name]
            changes[name] = reading_of(terms, each, s) - reading_of(terms, each, before)
        return self._with_readings(changes)

    def with_changes(self, changes: Mapping[str, Callable[[Complex], Complex]]) -> Problem:
        """By standard. Each changes alike on both ports, and in every connection."""
        changed = {}
        for name, each in self.connections.items():
            if each.through and name in changes:
                changed[name] = changes[name](self.standards[name])
            for k, standard in enumerate(() if each.through else (each.port1, each.port2)):
                if standard and standard in changes:
                    s = changed.setdefault(name, self.standards[name].copy())
                    s[:, k, k] = changes[standard](s[:, k, k])
        return self.with_standards(changed)

    def definition(self, variation: Variation) -> Trial:
        changes = {
            name: partial(_varied, self.problem.standards[name].s, s)
            for name, s in variation.standards.items()
        }
        source = Source("definition", variation.name)
        return Trial(source, self.with_changes(changes), variation.inductance_h)

    def landings(self, landings: Mapping[str, Landing]) -> Iterator[Trial]:
        """Each probe lands by itself and afresh, but a sliding load stays on for its positions."""
        landed: dict[tuple[str, int], list[Connection]] = {}
        for name, each in self.connections.items():
            for port in (1, 2) if each.through else each.ports:
                landed.setdefault((each.on(port) if each.position else name, port), []).append(each)
        for (_, port), group in landed.items():
            landing = landings.get(group[0].on(port), Landing())
            for flaw, junction in landing.junctions(self.problem.f, self.problem.z0):
                changed = {
                    each.name: behind_junction(junction, self.standards[each.name], port)
                    for each in group
                }
                source = Source("landing", f"{flaw} of the standards")
                yield Trial(source, self.with_standards(changed))

    def switch_terms(self, error: Real) -> Iterator[Trial]:
        """`error` is (N, 2), rms. It is made smooth at the device, where no fit averages it."""
        terms, (forward, reverse) = self.solution.terms, self.problem.switch_terms
        steps = error / np.sqrt(2) + 0j
        if terms.model == "8-term":
            trackings = np.stack(terms.both("reflection tracking")[::-1], axis=-1)
            steps *= np.exp(-1j * np.angle(trackings))
        for step in (steps, 1j * steps):
            for moved in ((forward + step[:, 0], reverse), (forward, reverse + step[:, 1])):
                yield Trial(_SWITCH_TERMS, replace(self.problem, switch_terms=moved))

    def noise(self, levels: Mapping[str, Real], switch_levels: Real | None) -> Iterator[Trial]:
        """`levels` are (N, 2, 2) rms values by connection, and `switch_levels` is (2, N).

        All points move at once, each with a sign of its own, so that a fit over the band averages
        this as it would real noise.
        """
        problem, rng = self.problem, np.random.default_rng(0)

        def steps(rms: Real) -> Iterator[Complex]:
            for part in (1, 1j):
                yield part * rng.choice([-1, 1], len(rms)) * rms / np.sqrt(2) + 0j

        for name, each in self.connections.items():
            for row, column in product((1, 2), each.ports):
                if row == column or each.transmission or each.forward:
                    for step in steps(levels[name][:, row - 1, column - 1]):
                        change = np.zeros((len(step), 2, 2), dtype=complex)
                        change[:, row - 1, column - 1] = step
                        yield Trial(STANDARDS_NOISE, self._with_readings({name: change}))
        if switch_levels is not None:
            forward, reverse = problem.switch_terms
            for step in steps(switch_levels[0]):
                yield Trial(
                    STANDARDS_NOISE, replace(problem, switch_terms=(forward + step, reverse))
                )
            for step in steps(switch_levels[1]):
                yield Trial(
                    STANDARDS_NOISE, replace(problem, switch_terms=(forward, reverse + step))
                )

    def _with_readings(self, changes: Mapping[str, Complex]) -> Problem:
        problem, readings = self.problem, dict(self.problem.readings)
        for name, change in changes.items():
            readings[name] = replace(readings[name], s=readings[name].s + change)
        if not problem.options.isolation:
            return replace(problem, readings=readings)
        loads = readings[problem.connections["load"].name].s
        return replace(problem, readings=readings, isolation=(loads[:, 1, 0], loads[:, 0, 1]))


def _varied(nominal: Complex, varied: Complex, solved: Complex) -> Complex:
    """A rough kit has a reflect's angle wrong, so there the change turns with the solved value."""
    large = (abs(nominal) > _REFLECTS) & (abs(solved) > _REFLECTS)
    turn = np.where(large, np.sign(solved * nominal.conj()), 1)
    return np.asarray(solved + (varied - nominal) * turn)

"""Leads the operator through the steps, forwards and back, until the readings solve."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import skrf

from vnacal.calibration import Calibration, solving
from vnacal.engine.checks.findings import CheckFinding
from vnacal.engine.checks.port_comparison import has_second_load
from vnacal.engine.checks.readings import Readings
from vnacal.engine.methods.table import find_method
from vnacal.engine.problem import Connection, Reading
from vnacal.engine.uncertainty.noise import mean_reading
from vnacal.errors import CheckError, InputError, Refusal
from vnacal.findings import as_stored
from vnacal.measurement import simulation
from vnacal.sequencer import port_by_port
from vnacal.sequencer.operator import Action, Operator, Person, Step, Stopped
from vnacal.sequencer.output import Output
from vnacal.sequencer.progress import Progress
from vnacal.sequencer.steps import (
    build_steps,
    half_step,
    ratios_available,
    ratios_needed,
    witness_load,
)
from vnacal.sequencer.switch_terms import (
    DEVICE_SWEEPS,
    device_connections,
    device_findings,
    found_terms,
)
from vnacal_drivers import Analyzer, Ratio, Sweep
from vnacal_drivers.analyzers.testset import LackingError
from vnacal_drivers.waves import ALL


class StepSequence:
    """Each private method that returns a step returns the one to prompt for next."""

    def __init__(
        self,
        vna: Analyzer,
        progress: Progress,
        plan: Mapping[str, Connection],
        operator: Operator,
        output: Output,
        earlier: Calibration | None,
        check: bool,
    ) -> None:
        self._vna, self._progress, self._operator, self._output = vna, progress, operator, output
        self._earlier, self._check = earlier, check
        self._thru = plan["thru"].name if "thru" in plan else None
        self._plan, self._witness = plan, witness_load(plan)
        self._devices = device_connections(progress.kit, progress.devices)
        self._connections = self._devices | {each.name: each for each in plan.values()}
        steps = build_steps(progress.kit, plan, progress.devices)
        self._steps = {step.name: step for step in steps}
        self._f = progress.sweep.f
        # Evaluated now, so that a kit that does not cover the band costs no probe landing.
        used = {name for c in plan.values() for name in (c.port1, c.port2) if name}
        self._standards = {name: progress.kit.evaluate(name, self._f) for name in sorted(used)}

    def run(self) -> Calibration:
        for finding in self._unanswered():
            self._operator.notice(f"Of the saved standards, {finding.text}")
            self._progress.pending.add(finding.standards[0])
            self._progress.doubts[finding.standards[0]] = finding
        self._operator.begin([self._current(step) for step in self._steps.values()])
        step = self._onward()
        while True:
            while step is not None:
                step = self._visit(step)
            try:
                return self._with_accepted(self._solve())
            except (CheckError, InputError) as error:
                first = error.findings[0]
                if isinstance(first, CheckFinding):  # what only all the readings together show
                    step = self._review(first)
                else:
                    step = self._after_failed_solve(error)

    def _visit(self, step: Step) -> Step | None:
        step, parts = self._current(step), []
        for part, connection in self._parts(step):
            action = self._prompt(part)
            if action in (Action.BACK, Action.REPEAT):
                return self._numbered(step.number - 1)
            if action is Action.KEEP:
                if not step.measured:
                    raise InputError(
                        f"'{step.name}' has not been measured yet, so there is nothing to keep"
                    )
                self._progress.pending.discard(step.name)
                return self._onward(step)
            parts.append(self._measure(part, connection))
        self._keep(step, port_by_port.joined(parts))
        stops = [one for one in self._unanswered() if one.standards[0] == step.name]
        again = self._review(stops[0]) if stops else self._ask(step)
        return again or self._onward(step)

    def _parts(self, step: Step) -> list[tuple[Step, Connection]]:
        """What is connected and swept in turn. The step is saved only when all are done."""
        whole = self._connections[step.name]
        if not (self._progress.port_by_port and port_by_port.needs_two(whole)):
            return [(step, whole)]
        kit = self._progress.kit
        return [(half_step(kit, step, half), half) for half in port_by_port.halves(whole)]

    def _prompt(self, step: Step) -> Action:
        if simulation.needs_hands(self._vna, self._operator.attended):
            names = [step.name] * 2 if step.name == self._witness else [step.port1, step.port2]
            kit = self._progress.kit
            simulation.connect_standard(
                self._vna, kit, names[0], names[1], step.through, step.position
            )
        return _answer(self._operator.prompt(step))

    def _onward(self, last: Step | None = None) -> Step | None:
        """Raises any doubt about the readings so far, then finds the first step left to do."""
        progress = self._progress
        for finding in self._unanswered():
            if finding.standards[0] in progress.pending:
                continue
            if again := self._review(finding):
                return again
        left = (name for name in self._steps if name not in progress.done)
        following = next((self._steps[name] for name in left), None)
        if last is not None and self._operator.attended:
            end = following.number - 1 if following else None
            self._tell_skipped(list(self._steps.values())[last.number : end])
        return following

    def _tell_skipped(self, steps: list[Step]) -> None:
        for step in steps:
            text = f"Step {step.number} is skipped: the last reading of '{step.name}' is kept."
            if doubt := self._progress.doubts.get(step.name):
                accepted = step.name in self._progress.accepted
                since = "You accepted it" if accepted else "It is checked again with the others"
                text += f" It looked wrong: {doubt}. {since}."
            self._operator.notice(text)

    def _review(self, finding: CheckFinding) -> Step | None:
        progress, step = self._progress, self._steps[finding.standards[0]]
        doubted = finding.standards if finding.all_wrong else [step.name]
        progress.doubts |= dict.fromkeys(doubted, finding)
        self._output.keep(progress)  # before the question, at which the operator may press Ctrl-C
        again = self._ask(step, CheckError(finding))
        if again is None:
            progress.accepted.setdefault(step.name, []).append(finding)
            self._output.keep(progress)
        elif again is step and finding.all_wrong:
            progress.pending.update(finding.standards)
            names = ", ".join(f"'{name}'" for name in finding.standards)
            self._operator.notice(f"Each of {names} will be measured again.")
            self._output.keep(progress)
        return again

    def _ask(self, step: Step, error: Refusal | None = None) -> Step | None:
        raw = skrf.Network(f=self._f, f_unit="Hz", s=self._progress.readings[step.name].s.copy())
        raw.name = step.name
        findings, problems = (error.findings, [str(error)]) if error else ((), [])
        reviewed = replace(self._current(step), findings=findings)
        action = _answer(self._operator.review(reviewed, raw, problems))
        # Mending the step before may silence the check, and yet leave this reading wrong.
        is_present = isinstance(self._operator, Person) and self._operator.present
        if action is Action.REPEAT or (action is Action.BACK and problems and is_present):
            self._progress.pending.add(step.name)
            self._output.keep(self._progress)
        if action is Action.REPEAT:
            return step
        return self._numbered(step.number - 1) if action is Action.BACK else None

    def _measure(self, step: Step, connection: Connection) -> Reading:
        progress = self._progress
        ratios = [Ratio.S11, Ratio.S22] if step.name == self._witness else ratios_needed(connection)
        gives_terms = step.name == self._thru and progress.measures_switch_terms
        if progress.all_waves or (gives_terms and not connection.forward):
            # A missing fourth sampler shows only once the ports are joined. A method that cannot
            # do without takes only a glance here, since the thru's own sweep makes sure.
            needed = gives_terms and find_method(progress.method).uses_switch_terms
            likely = needed and self._vna.likely_has_switch_terms()
            ratios = list(ALL) if likely else self._available()
        count = progress.sweeps * (DEVICE_SWEEPS if step.name in self._devices else 1)
        try:
            taken = [
                self._vna.acquire(ratios, progress=partial(self._tell_progress, step, done, count))
                for done in range(count)
            ]
        except LackingError:
            self._available()  # refuses the method, with the way forward
            raise
        has_idle, sweeps = Ratio.A2_A1 in ratios, []
        for waves in taken:
            idle = (waves.ratios[Ratio.A2_A1], waves.ratios[Ratio.A1_A2]) if has_idle else None
            sweeps.append(Reading(waves.s, connection.ports, Ratio.S12 in ratios, idle))
        if has_idle and gives_terms:
            forward, reverse = np.mean([waves.switch_terms for waves in taken], axis=0)
            progress.switch_terms = forward, reverse
        return mean_reading(sweeps)

    def _keep(self, step: Step, reading: Reading) -> None:
        progress = self._progress
        progress.readings[step.name] = self._with_witness(step, reading)
        progress.pending.discard(step.name)
        progress.forget_doubts(step.name)
        if step.measured:
            self._forget_settled(step.name)
        self._output.keep(progress)

    def _forget_settled(self, name: str) -> None:
        """An accepted doubt that rested on the former reading of `name` may have gone with it."""
        progress = self._progress
        if not any(name in finding.standards for finding in progress.all_accepted):
            return
        # A dead port shows only in complete readings, and then hides the rest.
        found = [*self._findings(), *self._findings(complete=True)]
        for other, accepted in list(progress.accepted.items()):
            left = [x for x in accepted if name not in x.standards or any(map(x.repeats, found))]
            if not left:
                progress.forget_doubts(other)
            elif left != accepted:
                progress.accepted[other], progress.doubts[other] = left, left[-1]

    def _available(self) -> list[Ratio]:
        method, has_terms = self._progress.method, not self._progress.measures_switch_terms
        return ratios_available(self._vna, method, self._plan.values(), has_terms=has_terms)

    def _tell_progress(self, step: Step, sweeps_done: int, count: int, fraction: float) -> None:
        self._operator.progress(step, (sweeps_done + fraction) / count)

    def _with_witness(self, step: Step, reading: Reading) -> Reading:
        """The load's reading as one of both ports, if the other port turns out to have one too."""
        if step.name != self._witness:
            return reading
        read = {role: self._progress.readings[self._plan[role].name] for role in ("open", "short")}
        read["load"] = replace(reading, ports=(1, 2))
        return read["load"] if has_second_load(read) else reading

    def _unanswered(self) -> list[CheckFinding]:
        if not self._check:
            return []
        accepted = self._progress.all_accepted
        return [x for x in self._findings() if x.stops and not any(map(x.repeats, accepted))]

    def _findings(self, *, complete: bool = False) -> list[CheckFinding]:
        progress, earlier = self._progress, self._earlier
        done = {name: progress.readings[name] for name in progress.done}
        readings = Readings(progress.method, self._f, self._plan.values(), self._standards, done)
        known = None if earlier is None else (earlier.f, earlier.terms)
        return [*device_findings(progress), *readings.findings(known, complete=complete)]

    def _solve(self) -> Calibration:
        progress, vna = self._progress, self._vna
        found = found_terms(progress, self._plan, check=self._check)
        for_repeats = {"port_by_port": True} if progress.port_by_port else {}
        return solving.solve_readings(
            progress.kit,
            self._f,
            {name: each for name, each in progress.readings.items() if name not in self._devices},
            progress.method,
            progress.options,
            switch_terms=found or progress.switch_terms,
            check=self._check,
            accepted=progress.all_accepted,
            earlier=self._earlier,
            noise=progress.noise,
            analyzer=analyzer_record(vna, progress.sweep) | for_repeats,
        )

    def _with_accepted(self, cal: Calibration) -> Calibration:
        """A later finding can hide one that the operator overruled, which must still be told."""
        accepted = self._progress.all_accepted
        hidden = [each for each in accepted if not any(map(each.repeats, cal.findings))]
        return replace(cal, findings=(*cal.findings, *as_stored(hidden)))

    def _after_failed_solve(self, error: Refusal) -> Step | None:
        # The last step that is named, since the operator can go back from it but not forwards.
        named = {name for finding in error.findings for name in finding.standards}
        numbers = [step.number for name, step in self._steps.items() if name in named]
        try:
            again = self._ask(self._numbered(max(numbers, default=len(self._steps))), error)
        except CheckError:
            raise error from None
        if again is None:
            if not self._check or isinstance(error, InputError):
                raise error
            self._check = False
        return again

    def _numbered(self, number: int) -> Step:
        return list(self._steps.values())[max(number, 1) - 1]

    def _current(self, step: Step) -> Step:
        settled = {step.name, *self._progress.done}
        left = tuple(name for name in self._steps if name not in settled)
        measured, doubt = step.name in self._progress.readings, self._progress.doubts.get(step.name)
        step = replace(step, measured=measured, others_left=left)
        return replace(step, problem=doubt.text, findings=(doubt,)) if doubt else step


def analyzer_record(vna: Analyzer, sweep: Sweep) -> dict[str, Any]:
    receivers_db = list(vna.receiver_attenuation_db)
    return {
        "identity": vna.identity,
        "resource": vna.resource,
        "ports": list(vna.ports),
        "simulated": vna.simulated,
        "sweep": sweep.to_dict(),
        **({"receiver_attenuation_db": receivers_db} if receivers_db else {}),
    }


def _answer(action: Action | None) -> Action:
    if action is Action.QUIT:
        raise Stopped("the calibration was stopped before it was finished")
    if action is not None and not isinstance(action, Action):
        raise TypeError(f"an operator answers with a vnacal.Action or None, not {action!r}")
    return action or Action.CONTINUE

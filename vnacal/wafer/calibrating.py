"""Calibrates, verifies and checks drift, with the prober as the sequencer's operator."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeVar

import skrf

from vnacal.assurance.monitoring import drift
from vnacal.assurance.verification import limits_for, verify
from vnacal.calibration import Calibration
from vnacal.calibration.verdicts import Drift, Verdict, Verification
from vnacal.errors import CheckError, InputError
from vnacal.measurement.measuring import Meter, prepare
from vnacal.sequencer.operator import Action, Operator, Step
from vnacal.sequencer.run import calibrate
from vnacal.wafer.job import Job
from vnacal.wafer.probes import Probes
from vnacal_drivers import Analyzer, Sweep

V = TypeVar("V", bound=Verdict)
_ATTEMPTS = 3


class Substrate(Operator):
    """Lands the probes on the standards. `record` keeps a sentence for the report."""

    def __init__(
        self,
        job: Job,
        vna: Analyzer,
        probes: Probes,
        notice: Callable[[str], None],
        record: Callable[[str], None],
    ) -> None:
        self._job, self._vna, self._probes = job, vna, probes
        self._notice, self._record = notice, record
        self._landings: Counter[str] = Counter()
        self._said: set[str] = set()

    def prompt(self, step: Step) -> Action:
        self._landings[step.name] += 1
        self._go_to(step.name, f"{step.title}. {step.prompt}")
        return Action.CONTINUE

    def review(self, step: Step, network: skrf.Network, problems: list[str]) -> Action | None:
        if problems and self._landings[step.name] < self._job.plan.contact.landings:
            self._notice(f"Landing on '{step.name}' again: {problems[0]}")
            return Action.REPEAT
        return super().review(step, network, problems)

    def notice(self, text: str) -> None:
        if text not in self._said:  # each calibration would say the same again
            self._said.add(text)
            self._notice(text)

    def calibrated(self, sweep: Sweep, earlier: Calibration | None) -> Meter:
        """A calibration whose standards repeated, and that passed its verification."""
        for _ in range(_ATTEMPTS):
            self._landings.clear()
            try:
                return self._attempt(sweep, earlier)
            except (CheckError, InputError) as error:
                if not self._landings:  # nothing was touched, so landing again cannot help
                    raise
                cause = str(error).rstrip(".")
                self._record(f"A calibration was rejected: {cause}.")
        raise CheckError(
            f"{_ATTEMPTS} calibrations in a row were rejected, the last because {cause}. The "
            "probe tips may be dirty, or the standards' sites or the kit may be wrong. Check "
            "those, and then use --resume"
        )

    def drift_of(self, meter: Meter, names: Iterable[str]) -> Drift:
        """That of the standard that has changed most."""
        limit = self._job.drift_limit

        def change(raw: skrf.Network, name: str) -> Drift:
            return drift(meter.cal, raw, reference=name, limit=limit)

        changes = [self._best_landing(meter, name, change) for name in names]
        return min(changes, key=lambda each: each.worst.margin)

    def lifted(self, meter: Meter) -> skrf.Network:
        self._probes.hover(self._job.air_site, "Lift both probes into the air.")
        return meter.corrected(meter.raw())

    def _attempt(self, sweep: Sweep, earlier: Calibration | None) -> Meter:
        job, plan = self._job, self._job.plan
        cal = calibrate(
            self._vna,
            job.kit,
            plan.method,
            sweep=sweep,
            operator=self,
            earlier=earlier,
            switch_terms=job.switch_terms,
            **plan.options,
        )
        meter = prepare(self._vna, cal)
        if plan.contact.confirm != "never":
            # A resistance in the contact with a standard would otherwise be in every result.
            used = [name for name in job.connections if name in job.kit.kinds]
            if not (change := self.drift_of(meter, used)):
                raise CheckError(
                    f"'{change.device}' did not repeat when it was measured again: {_worst(change)}"
                )

        def verified(raw: skrf.Network, name: str) -> Verification:
            reflection, transmission = limits_for(cal, name, None, None, job.config.verify)
            return verify(
                cal, raw, name, reflection_limit=reflection, transmission_limit=transmission
            )

        for name in job.verifiers:
            if not (result := self._best_landing(meter, name, verified)):
                raise CheckError(f"'{name}' failed its verification: {_worst(result)}")
            cal = cal.with_verification(result)
        return prepare(self._vna, cal)

    def _best_landing(self, meter: Meter, name: str, judge: Callable[[skrf.Network, str], V]) -> V:
        """A failure may be that of one contact, so the probes land again."""
        results = []
        for _ in range(self._job.plan.contact.landings):
            self._go_to(name, f"For a check, connect '{name}'. {self._job.kit.prompt(name) or ''}")
            results.append(judge(meter.raw(), name))
            if results[-1]:
                break
        return max(results, key=lambda each: each.worst.margin)

    def _go_to(self, name: str, words: str) -> None:
        if site := self._job.sites[name]:
            self._probes.land(site, words.strip())
        else:
            self._probes.hover(self._job.air_site, words.strip())


def _worst(verdict: Verdict) -> str:
    worst = verdict.worst
    return f"{worst.name} is off by {worst.worst:.3f}, and the limit is {worst.limit:g}"

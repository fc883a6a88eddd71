"""Calibrates, verifies and checks drift, with the prober as the sequencer's operator."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import skrf

from vnacal.assurance.monitoring import MonitorRequest, monitor_and_log
from vnacal.assurance.verification import VerifyRequest, verify_and_save
from vnacal.calibration import Calibration
from vnacal.calibration.verdicts import Drift, Verdict
from vnacal.errors import CheckError, InputError
from vnacal.findings import Finding, ignore, option, worded
from vnacal.measurement.measuring import Meter, prepare
from vnacal.measurement.request import Settings
from vnacal.sequencer.operator import Action, Operator, Step
from vnacal.sequencer.run import calibrate
from vnacal.wafer.job import Job
from vnacal.wafer.probes import Probes
from vnacal_drivers import Analyzer, SettingError, Sweep

V = TypeVar("V", bound=Verdict)
_ATTEMPTS = 3
_LIFT = "Lift both probes into the air."


class Substrate(Operator):
    """Lands the probes on the standards. `record` keeps a sentence for the report.

    It alone changes between the calibration's power and the devices', and only while the probes
    are off the devices.
    """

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
        self._may_be_on_a_device = True  # a person, or a run that was killed, leaves them there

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

    def set_sweep(self, sweep: Sweep) -> Sweep:
        """The calibration's, as the analyzer takes it. The devices' settings are tried too."""
        self._leave_the_devices()
        actual = self._vna.go_to(sweep, before_rise=self._notice)
        if self._job.device:
            try:
                self._vna.configure(replace(actual, **self._job.device))
            except SettingError as error:
                raise SettingError(f"the device's settings cannot be used: {error}") from error
            self._vna.configure(actual)
        return actual

    def for_standards(self, cal: Calibration) -> Meter:
        self._leave_the_devices()
        return self._prepare(cal, Settings())

    def for_devices(self, cal: Calibration) -> Meter:
        self._may_be_on_a_device = True
        return self._prepare(cal, Settings(**self._job.device))

    def _prepare(self, cal: Calibration, settings: Settings) -> Meter:
        # The plan asks for the change between its two powers, so nobody is warned of it.
        before_rise = ignore if "power_dbm" in self._job.device else None
        return prepare(self._vna, cal, settings, before_rise)

    def _leave_the_devices(self) -> None:
        if self._may_be_on_a_device and "power_dbm" in self._job.device:
            self._probes.hover(self._job.air_site, _LIFT)
        self._may_be_on_a_device = False

    def calibrated(self, sweep: Sweep, earlier: Calibration | None) -> Meter:
        """A calibration whose standards repeated, and that passed its verification."""
        self._leave_the_devices()
        for _ in range(_ATTEMPTS):
            self._landings.clear()
            try:
                return self._attempt(sweep, earlier)
            except (CheckError, InputError) as error:
                if not self._landings:  # nothing was touched, so landing again cannot help
                    raise
                findings, cause = error.findings, error.words.rstrip(".")
                self._record(worded(f"A calibration was rejected: {cause}."))
        words = (
            f"{_ATTEMPTS} calibrations in a row were rejected, the last because {cause}. The "
            "probe tips may be dirty, or the standards' sites or the kit may be wrong. Check "
            f"those, and then use {option('resume', True)}"
        )
        raise CheckError(*findings, words=words)

    def drift_of(self, meter: Meter, names: Iterable[str], cal_file: Path | None = None) -> Drift:
        """That of the standard that has changed most. Each check is logged beside `cal_file`."""
        changes = []
        for name in names:
            request = MonitorRequest(reference=name, limit=self._job.drift_limit, cal_file=cal_file)
            check = partial(monitor_and_log, meter, meter.cal, request)
            changes.append(self._best_landing(name, check))
        return min(changes, key=lambda each: each.worst.margin)

    def lifted(self, meter: Meter) -> skrf.Network:
        self._probes.hover(self._job.air_site, _LIFT)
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
            change = self.drift_of(meter, used)
            if not change.passed:
                words = "did not repeat when it was measured again"
                raise CheckError(_failure("standard-did-not-repeat", words, change))
        for name in job.verifiers:
            request = VerifyRequest(expected=name, default_limits=job.config.verify)
            result = self._best_landing(name, partial(verify_and_save, meter, cal, request))
            if not result.passed:
                raise CheckError(_failure("verification-failed", "failed its verification", result))
            cal = result.cal
        return prepare(self._vna, cal)

    def _best_landing(self, name: str, check: Callable[[], V]) -> V:
        """A failure may be that of one contact, so the probes land again."""
        results = []
        for _ in range(self._job.plan.contact.landings):
            self._go_to(name, f"For a check, connect '{name}'. {self._job.kit.prompt(name) or ''}")
            results.append(check())
            if results[-1].passed:
                break
        return max(results, key=lambda each: each.worst.margin)

    def _go_to(self, name: str, words: str) -> None:
        if site := self._job.sites[name]:
            self._probes.land(site, words.strip())
        else:
            self._probes.hover(self._job.air_site, words.strip())


def _failure(code: str, what: str, verdict: Verdict) -> Finding:
    name, worst = verdict.device, verdict.worst
    words = (
        f"'{name}' {what}: {worst.name} is off by {worst.worst:.3f}, and the limit is "
        f"{worst.limit:g}"
    )
    values = {"worst": worst.worst, "worst_hz": worst.worst_hz, "limit": worst.limit}
    return Finding(code, words, (name,), values=values)

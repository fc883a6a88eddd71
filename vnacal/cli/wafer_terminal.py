"""What a terminal shows of a wafer's run."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from vnacal.cli.listening import TerminalListener
from vnacal.cli.output import say
from vnacal.cli.terminal import NoAnswer, ask, tell
from vnacal.sequencer.operator import Stopped
from vnacal.sequencer.sweeps import describe_sweep
from vnacal.wafer.equipment import Equipment
from vnacal.wafer.evaluation import FIGURES
from vnacal.wafer.job import Job
from vnacal.wafer.progress import Measured
from vnacal.wafer.run import Watcher
from vnacal_drivers import Sweep
from vnacal_drivers.sites import Die

_NOT_VERIFIED = (
    "NONE. In the plan, give the site of a standard that the calibration does not use, or name one "
    "under 'verify'"
)


class TerminalWatcher(Watcher):
    listener = TerminalListener(yes=True)  # the power is set while the probes are up
    has_begun = False

    def notice(self, text: str) -> None:
        self.has_begun = True
        tell(text)

    def measured(self, device: Measured, done: int, total: int, left_s: float) -> None:
        if device.doubt:
            facts = [f"NOT TO BE TRUSTED (status 'doubtful'). {device.doubt}"]
        elif len(device.sweeps) > 1:
            facts = [f"{len(device.sweeps)} bias points"]
        else:
            figures = device.sweeps[0].figures
            values = ((FIGURES[key], figures.get(key)) for key in ("ft_hz", "fmax_hz"))
            facts = [f"{each.label} {each.show(value)}" for each, value in values if value]
        if device.landings > 1 and not device.doubt:
            facts.append(f"{device.landings} landings")
        place = f"{device.die[0]},{device.die[1]}"
        say(
            f"{done:>{len(str(total))}} of {total}, {timedelta(seconds=round(left_s))} left  "
            f"die {place:<7} {device.name}  {', '.join(facts)}".rstrip()
        )

    def ask(self, words: str) -> None:
        tell(words, style="bold")
        try:
            goes_on = ask("  [Enter] measure  [q]uit >", {"": True, "quit": False})
        except NoAnswer:
            goes_on = False
        if not goes_on:
            raise Stopped("the run was stopped before the wafer was finished")


def describe_job(
    job: Job, equipment: Equipment, dies: list[Die], sweep: Sweep
) -> Iterator[tuple[str, str]]:
    plan, vna = job.plan, equipment.vna
    prober = plan.prober and equipment.prober
    yield "Wafer", plan.wafer
    yield "Analyzer", f"{vna.identity} at {vna.resource}"
    yield "Prober", f"{prober.identity} at {prober.resource}" if prober else "manual"
    yield "Sweep", describe_sweep(sweep)
    if job.device:
        yield "Devices' sweep", describe_sweep(replace(sweep, **job.device))
    yield "Calibration", f"{plan.method} with {job.kit.name}"
    for name, site in job.sites.items():
        place = str(site or f"in the air, above {job.air_site}") if prober else "by hand"
        yield f"  {name}", f"{place}, to verify" if name in job.verifiers else place
    if not job.verifiers:
        yield "Verification", _NOT_VERIFIED
    yield "Dies", f"{len(dies)}, beginning with {dies[0][0]},{dies[0][1]}"
    for name, subsite in plan.subsites.items():
        dummies = plan.dummies_of(name).describe(by_setup=job.removal is not None)
        labels = [FIGURES[key].label for key in plan.limits_of(name)]
        limits = ", ".join([*labels, "the setup's"] if job.setup.limits else labels) or "none"
        yield f"  {name}", f"subsite {subsite.number}; dummies: {dummies}; limits: {limits}"
    for text in job.about_the_setup():
        yield "Setup", text
    every = f"every {plan.drift.every} dies and at the end"
    limit = f"the limit is {job.drift_limit:g} (linear)"
    yield "Drift", f"{' and '.join(job.monitors)}, {every}; {limit}"
    yield "Results", str(job.folder)

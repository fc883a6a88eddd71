"""Measures a wafer from its first calibration to its report."""

import logging
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from vnacal.assurance.status import verification_status
from vnacal.calibration import Calibration, load_calibration
from vnacal.config import load_config
from vnacal.errors import CheckError, InputError, require
from vnacal.findings import Finding, option, warn
from vnacal.measurement.measuring import Meter
from vnacal.wafer.calibrating import Substrate
from vnacal.wafer.equipment import Equipment, dies_of, open_equipment, sweep_of
from vnacal.wafer.folder import Folder
from vnacal.wafer.job import Job, load_job
from vnacal.wafer.probes import Bias, Device, Probes
from vnacal.wafer.progress import Began, Calibrated, Checked, Measured, Noted, Progress
from vnacal.wafer.report import write_report
from vnacal.wafer.results import count_statuses, decided, write_csv
from vnacal.wafer.sites import Sites
from vnacal_drivers import Sweep
from vnacal_drivers.listener import Listener
from vnacal_drivers.sites import Die

_MOST_DRIFTS = 3
_RESUME, _OUT = option("resume", True), option("out")
_log = logging.getLogger("vnacal.wafer")


@dataclass(frozen=True)
class WaferResult:
    counts: dict[str, int]  # of devices, by status
    csv: Path
    report: Path


class Watcher:
    """Follows a run. This one logs, and asks at the console for a manual prober."""

    listener: Listener | None = None

    def notice(self, text: str) -> None:
        _log.info("%s", text)

    def measured(self, device: Measured, done: int, total: int, left_s: float) -> None:
        _log.info("Measured %d of %d devices; about %.0f s left.", done, total, left_s)

    def ask(self, words: str) -> None:
        input(f"{words} Then press Enter. ")


def run_wafer(
    plan: str | os.PathLike[str],
    *,
    bias: Bias | None = None,
    resume: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> WaferResult:
    """Measures every device of a wafer plan, as the command `vnacal wafer` does.

    However it ends, the bias is switched off and then the probes are separated. Progress goes to
    the logger "vnacal.wafer". Unlike the other calls, it reads config.yaml.

    Args:
        plan: The path of the plan file.
        bias: Your own `Bias`, which sets each device's bias. By default none is set.
        resume: Goes on from the progress that is saved in the results folder.
        out: The results folder, in place of the one that the plan gives.

    Returns:
        A summary. `counts` has the number of devices with each status, and `csv` and `report` are
            the paths of the table of results and of the report.

    Raises:
        InputError: The plan is not valid, or does not fit the saved progress.
        CheckError: A check of the calibration or of the contact stopped the run.
        SettingError: An address is not valid, or the analyzer cannot take the sweep.
        InstrumentError: The analyzer, the prober or a link failed.
    """
    bias = Bias() if bias is None else bias
    require(bias, Bias, "the bias", "a subclass of vnacal.Bias")
    if type(bias) is not Bias and type(bias).off is Bias.off:
        words = (
            f"{type(bias).__name__} has no method `off`, so the probes will lift and land with "
            "whatever bias `on` has left"
        )
        warn(Finding("bias-never-off", words))
    return run_job(load_job(plan, load_config(), out), bias, Watcher(), resume=resume)


def run_job(job: Job, bias: Bias, watcher: Watcher, *, resume: bool) -> WaferResult:
    folder = Folder(job.folder)
    with folder.reserved():
        progress = saved_progress(job, resume)
        if resume and not progress.began:
            watcher.notice(
                f"No progress is saved in {job.folder}, so this starts at the first die."
            )
        begun_with_bias = progress.began and progress.began.has_bias
        if begun_with_bias and type(bias) is Bias and _left(job, progress):
            # Before anything moves: a run that was killed may have left the bias on.
            raise InputError(
                "this wafer was begun by a script that sets the bias, so from here its other "
                "devices would be measured without bias. Go on from your script, with "
                "vnacal.run_wafer(..., resume=True). Nothing was moved, so the probes and the "
                "bias are as that run left them"
            )
        try:
            if not progress.began or progress.unchecked or _left(job, progress):
                with open_equipment(
                    job, watcher.listener, lambda prober: Probes(prober, bias).make_safe()
                ) as equipment:
                    Run(job, equipment, bias, watcher, progress).to_the_end()
        except BaseException:
            with suppress(InputError, OSError):  # the first fault is the one to tell of
                _publish(job)
            raise
        return WaferResult(_publish(job), folder.csv, folder.report)


def saved_progress(job: Job, resume: bool) -> Progress:
    """Refuses to start over a wafer's results, or to add another wafer's to them."""
    progress = Progress(Folder(job.folder).progress)
    began = progress.began
    if began:
        if not resume:
            raise InputError(
                f"{job.folder} already holds the results of '{began.essence.get('wafer')}'. Go on "
                f"with that run by adding {_RESUME}, or name another folder with {_OUT}",
                code="wafer-begun",
            )
        changed = [key for key, now in job.essence.items() if began.essence.get(key) != now]
        if job.plan.dies and set(job.plan.dies) != set(began.dies):
            changed.append("dies")
        if changed:
            raise InputError(
                f"the plan's '{changed[0]}' has changed since the results in {job.folder} were "
                f"begun. Put it back, or start anew in another folder with {_OUT}",
                code="wafer-changed",
                values={"changed": changed},
            )
    elif existing := Folder(job.folder).existing_results():
        raise InputError(
            f"{existing[0]} exists, but no progress is saved beside it. It is kept; name another "
            f"folder with {_OUT}"
        )
    return progress


def survey(job: Job, equipment: Equipment, began: Began | None) -> tuple[list[Die], Sweep]:
    """The dies and the sweep. Nothing is moved or set."""
    dies = dies_of(job, equipment.prober)
    if began and set(dies) != set(began.dies):
        raise InputError(
            f"the {len(dies)} dies selected now are not the {len(began.dies)} that this wafer was "
            "begun with. Select the same ones in the prober's map, or list them in the plan",
            code="wafer-changed",
            values={"changed": ["dies"]},
        )
    if began and began.analyzer != equipment.vna.identity:
        raise InputError(
            f"this wafer was begun on '{began.analyzer}', not on '{equipment.vna.identity}'. "
            f"Connect to that analyzer, or start again in another folder with {_OUT}",
            code="wafer-changed",
            values={"changed": ["analyzer"]},
        )
    return dies, sweep_of(job, equipment.vna, Sweep.from_dict(began.sweep) if began else None)


def _left(job: Job, progress: Progress) -> int:
    dies = progress.began.dies if progress.began else ()
    return sum(not progress.is_done(die, name) for die in dies for name in job.plan.subsites)


def _publish(job: Job) -> dict[str, int]:
    """From the file, since a fault may have come between writing a line and taking it in."""
    folder = Folder(job.folder)
    progress = Progress(folder.progress)
    if progress.began:
        folder.sort(decided(progress))
        write_report(folder.report, job.plan, progress)
        write_csv(folder.csv, job.plan, progress)
    return count_statuses(job.plan, progress)


class Run:
    def __init__(
        self, job: Job, equipment: Equipment, bias: Bias, watcher: Watcher, progress: Progress
    ) -> None:
        self._job, self._equipment, self._watcher = job, equipment, watcher
        self._progress, self._folder = progress, Folder(job.folder)
        self._probes = Probes(equipment.prober, bias, None if job.plan.prober else watcher.ask)
        self._substrate = Substrate(job, equipment.vna, self._probes, watcher.notice, self._record)
        self._has_bias = type(bias) is not Bias
        self._sites: Sites | None = None  # None while no calibration holds

    def to_the_end(self) -> None:
        began = None
        try:
            with self._probes.guarded():
                began = self._begin()
                self._take_up_the_calibration()
                try:
                    self._measure(began)
                except CheckError:
                    # Once the tips have been cleaned, no check could show what they did to these.
                    self._check_the_rest()
                    raise
                self._check_the_rest()
        except BaseException as error:
            if began:
                self._record_stop(error)
            raise

    def _begin(self) -> Began:
        job, progress, vna = self._job, self._progress, self._equipment.vna
        dies, sweep = survey(job, self._equipment, progress.began)
        if progress.began:
            self._record(f"The run was resumed, with {_left(job, progress)} devices left.")
            return progress.began
        prober = job.plan.prober and self._equipment.prober
        actual = self._substrate.set_sweep(sweep).to_dict()
        moved_by = prober.identity if prober else "manual"
        began = Began(
            job.essence, dies, actual, vna.identity, moved_by, vna.simulated, self._has_bias
        )
        progress.add(began)
        for text in job.about_the_setup():
            self._record(text)
        return began

    def _take_up_the_calibration(self) -> None:
        cal = self._latest_calibration() if self._progress.holds else None
        if cal:
            meter = self._check_drift(cal)  # anything may have happened meanwhile
            if self._progress.holds and _left(self._job, self._progress):
                self._use(meter)

    def _check_the_rest(self) -> None:
        if self._sites and self._progress.unchecked:
            self._check_drift(self._sites.meter.cal)

    def _record_stop(self, error: BaseException) -> None:
        """For whoever finds the report in the morning."""
        cause = str(error).rstrip(".")
        if isinstance(error, KeyboardInterrupt):
            cause = "it was interrupted"
        elif not type(error).__module__.startswith("vnacal"):
            cause = f"{type(error).__name__}: {cause}"
        with suppress(InputError, OSError):
            # Read anew, since the fault may have come between writing a line and taking it in.
            Progress(self._folder.progress).add(
                Noted(f"The run stopped: {cause[:2000]}.", stopped=True)
            )

    def _measure(self, began: Began) -> None:
        plan, progress, dies = self._job.plan, self._progress, began.dies
        total, left = len(dies) * len(plan.subsites), _left(self._job, progress)
        left_at_start, started_s = left, None
        dies_unchecked = doubts_in_a_row = drifts_in_a_row = 0
        for die in dies:
            names = [name for name in plan.subsites if not progress.is_done(die, name)]
            if not names:
                continue
            sites = self._sites or self._calibrate(Sweep.from_dict(began.sweep))
            started_s = started_s or time.monotonic()
            for name in names:
                measured = sites.measure(Device(die, name))
                left -= 1
                each_s = (time.monotonic() - started_s) / (left_at_start - left)
                self._watcher.measured(measured, total - left, total, left * each_s)
                doubts_in_a_row = doubts_in_a_row + 1 if measured.doubt else 0
                if doubts_in_a_row >= plan.contact.stop_after and left:
                    many = doubts_in_a_row > 1
                    devices = f"{doubts_in_a_row} devices in a row" if many else "a device"
                    raise CheckError(
                        f"{devices} could not be measured reliably. {measured.doubt} "
                        f"Check the probe tips and the wafer's alignment, and then use {_RESUME}",
                        code="devices-unreliable",
                        values={"devices": doubts_in_a_row},
                    )
            dies_unchecked += 1
            if dies_unchecked == plan.drift.every:
                self._check_drift(sites.meter.cal)
                if self._sites and left:
                    sites.meter = self._substrate.for_devices(sites.meter.cal)
                dies_unchecked = 0
                drifts_in_a_row = 0 if progress.holds else drifts_in_a_row + 1
                if drifts_in_a_row == _MOST_DRIFTS and left:
                    raise CheckError(
                        f"{_MOST_DRIFTS} drift checks in a row failed, so the rest of the wafer "
                        "would probably drift too. Let the temperature settle, clean the probes "
                        f"or check more often, and then use {_RESUME}",
                        code="keeps-drifting",
                    )

    def _calibrate(self, sweep: Sweep) -> Sites:
        progress = self._progress
        number = progress.calibrated.number + 1 if progress.calibrated else 1
        self._watcher.notice(f"Making calibration {number}.")
        meter = self._substrate.calibrated(sweep, self._latest_calibration())
        meter.cal.save(self._folder.calibration(number))
        status = verification_status(meter.cal)
        verdict = " ".join([f"{status.headline}. {status.reason}", *meter.cal.warnings])
        progress.add(Calibrated(number, meter.cal.id, status.level, verdict, status.headline))
        self._watcher.notice(verdict)
        return self._use(meter)

    def _use(self, meter: Meter) -> Sites:
        """`meter` has the calibration's settings, and the sites get the devices'."""
        lifted = self._substrate.lifted(meter)
        meter = self._substrate.for_devices(meter.cal)
        self._sites = Sites(self._job, self._probes, self._progress, meter, lifted)
        return self._sites

    def _latest_calibration(self) -> Calibration | None:
        latest = self._progress.calibrated
        if latest is None:
            return None
        path = self._folder.calibration(latest.number)
        cal = load_calibration(path)
        if cal.id != latest.id:
            raise InputError(
                f"{path} is not the calibration that this run made. It may have been replaced; "
                f"put the original back, or start again in another folder with {_OUT}"
            )
        return cal

    def _check_drift(self, cal: Calibration) -> Meter:
        """Leaves the analyzer with the calibration's settings."""
        meter = self._substrate.for_standards(cal)
        made = None if meter.vna.replay_of else self._progress.calibrated
        cal_file = self._folder.calibration(made.number) if made else None
        change = self._substrate.drift_of(meter, self._job.monitors, cal_file)
        check = Checked(change.passed, change.device, change.worst.worst, change.worst.limit)
        sites = self._progress.unchecked
        self._progress.add(check)
        self._folder.sort((site, check) for site in sites)
        words = (
            f"The drift is {check.drift:.4f} (linear change in S), and its limit is "
            f"{check.limit:g}."
        )
        if not check.passed:
            self._sites = None
            count = sum(not site.dummy for site in sites)
            words += f" The {count} devices since the last good check are marked as drifted."
        self._watcher.notice(words)
        return meter

    def _record(self, text: str) -> None:
        self._progress.add(Noted(text))
        self._watcher.notice(text)

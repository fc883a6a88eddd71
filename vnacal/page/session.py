"""The page's stages, run one after another by the one thread that uses the analyzer."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from vnacal.assurance.status import verification_status
from vnacal.calibration import load_calibration
from vnacal.config import Config
from vnacal.findings import naming_options
from vnacal.option_names import with_hint
from vnacal.page.folder import Folder
from vnacal.page.forms.control_names import as_control
from vnacal.page.guiding import PageOperator, sentence
from vnacal.page.live.view import Live
from vnacal.page.screen import Closed, Fields, Screen
from vnacal.page.stages import repeating, result, result_tools
from vnacal.page.stages.drifting import DriftCheck
from vnacal.page.stages.setup import Job, Setup
from vnacal.page.stages.verifying import Verifying
from vnacal.page.stages.workbench import REFUSALS, Opened, Workbench, describe
from vnacal.sequencer.operator import Stopped
from vnacal.sequencer.progress import load_progress
from vnacal.sequencer.run import calibrate
from vnacal.sequencer.sweeps import choose_sweep, sweep_on_panel
from vnacal_drivers import InstrumentError

Stage: TypeAlias = Callable[[], "Stage"]  # each returns the next

_LEAVING_S = 10.0  # for the analyzer to be given back to its front panel


class Session:
    def __init__(
        self,
        folder: Path,
        config: Config,
        *,
        opened: Path | None = None,
        setup_file: Path | None = None,
        settle_s: float = 0.5,
        sweep_interval_s: float = 0.25,
    ) -> None:
        self.screen = Screen(settle_s)
        self.screen.also_offer("live", [("drift", "Check drift")])
        self._bench = Workbench(self.screen, Folder(folder), config, sweep_interval_s)
        self.setup = Setup(self._bench.folder, config)
        self._thread = threading.Thread(target=self._run, name="bench", daemon=True)
        setups = self._bench.setups
        if setup_file is None:
            setups.restore()
        else:
            setups.load(setup_file)
        self.about_setup = self._bench.message = setups.message
        if opened is not None:
            self._open_saved(opened)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        if opened := self._bench.opened:
            opened.live.close("vnacal was stopped")
        self.screen.close()
        self._thread.join(_LEAVING_S)

    @property
    def opened(self) -> Opened | None:
        return self._bench.opened

    def live(self) -> Live:
        return self._bench.current().live

    def answer(self, fields: Fields) -> None:
        opened = self._bench.opened
        (opened.live if opened else self.screen).answer(fields)

    def choose_device(self, fields: Fields) -> None:
        self._bench.choose(fields)

    def _run(self) -> None:
        stage: Stage = self._home
        try:
            with naming_options(as_control), suppress(Closed):
                while True:
                    stage = self._attempt(stage)
        finally:
            self._bench.link.close()

    def _attempt(self, stage: Stage) -> Stage:
        try:
            return stage()
        except Closed:
            raise
        except InstrumentError as error:
            return self._link_failed(error, stage)
        except REFUSALS as error:
            if stage in (self._home, self._setup, self._result):
                title = "This screen cannot be shown"
                return partial(self._trouble, title, describe(error), "", self._setup)
            self._bench.tell("bad", describe(error))
            return self._home
        except Exception as error:
            # The page must never sit there, looking alive, over a thread that has died.
            logging.getLogger(__name__).exception("The bench page met a fault in vnacal.")
            advice = (
                "This is a fault in vnacal, and not in your bench. What was measured is on disk. "
                "The terminal has the details; please report them."
            )
            return partial(
                self._trouble, "vnacal could not go on", repr(error), advice, self._setup
            )

    def _home(self) -> Stage:
        return self._result if self._bench.opened else self._setup

    def _named(self, action: str) -> Stage:
        """The stage that a button leads to."""
        stages: dict[str, Stage] = {
            "verify": self._verify,
            "drift": partial(self._drift, "result"),
            "live": self._live,
            "new": self._setup,
        }
        return stages.get(action, self._result)

    def _setup(self) -> Stage:
        self._bench.opened = None
        self._bench.link.choose("")
        actions = [("start", "Start"), ("resume", None), ("open", None)]
        view = self.setup.view  # asked at each poll, so new files appear
        told = self._bench.told()
        self.screen.show("setup", view, actions, message=told, calibration=None, not_in_force=[])
        fields = self.screen.wait_for_answer()
        self.setup.remember(fields)
        return partial(self._begin, fields)

    def _begin(self, fields: Fields) -> Stage:
        if fields["action"] == "start":
            return partial(self._calibrate, self.setup.job(fields))
        path = self._bench.folder.file(fields.get("file", ""))
        if fields["action"] == "open":
            return self._reopen(path)
        saved = load_progress(path)
        resource, ports = self.setup.resource(saved.resource), self.setup.ports(saved.ports)
        return partial(self._calibrate, Job(resource, ports, path, saved.kit, resume=True))

    def _calibrate(self, job: Job) -> Stage:
        bench = self._bench
        self.screen.update(busy="Connecting")
        bench.link.choose(job.resource, job.ports, self.setup.timeout_s())
        vna = bench.link.analyzer()
        operator = PageOperator(self.screen, vna, job.kit, checks=job.check)
        sweep = None if job.resume else choose_sweep(sweep_on_panel(vna), **job.sweep)
        if sweep and bench.setups.settings.conditions.own.power_dbm is not None:
            # `calibrate` would only tell of a rise, and that device may still be connected.
            vna.go_to(sweep)
        try:
            cal = calibrate(
                vna,
                job.kit,
                sweep=sweep,
                operator=operator,
                out=job.out,
                resume=job.resume,
                check=job.check,
                **job.arguments,
            )
        except Stopped:
            if job.resume or operator.has_measured:
                bench.tell("good", f"Stopped. What was measured for {job.out.name} can be resumed.")
            return self._setup
        except InstrumentError as error:
            if not (job.resume or operator.has_measured):
                raise
            again = partial(self._calibrate, replace(job, resume=True))
            return self._link_failed(error, again, "Every standard measured so far is saved. ")
        bench.open(cal, job.out)
        self.setup.choose_a_new_name()
        return self._result

    def _result(self) -> Stage:
        fields = result.ask(self._bench)
        action, before = fields["action"], self._bench.current().before
        if action == "reopen" and before:
            return partial(self._reopen, before)
        tools = {
            "upload": result_tools.upload,
            "save_load": result_tools.save_load,
            "repeat": repeating.repeat,
        }
        return partial(self._use, tools[action], fields) if action in tools else self._named(action)

    def _use(self, tool: Callable[[Workbench, Fields], None], fields: Fields) -> Stage:
        tool(self._bench, fields)
        return self._result

    def _reopen(self, path: Path) -> Stage:
        self._open_saved(path)
        return self._result

    def _verify(self) -> Stage:
        return self._named(Verifying(self._bench).run())

    def _drift(self, came_from: str) -> Stage:
        return self._named(DriftCheck(self._bench).run(came_from))

    def _live(self) -> Stage:
        live = self.live()
        action = live.run()
        self._bench.message = live.parting_message
        return partial(self._drift, "live") if action == "drift" else self._named(action)

    def _link_failed(self, error: InstrumentError, again: Stage, kept: str = "") -> Stage:
        advice = f"{kept}When that is mended, try again."
        title = "The analyzer or its link failed"
        return partial(self._trouble, title, with_hint(error), advice, again)

    def _trouble(self, title: str, cause: str, advice: str, again: Stage) -> Stage:
        view = {"title": title, "cause": sentence(cause), "advice": advice}
        self.screen.show("trouble", view, [("retry", "Try again"), ("back", "Back")])
        self._bench.link.close()
        return again if self.screen.wait_for_answer()["action"] == "retry" else self._home

    def _open_saved(self, path: Path) -> None:
        cal = load_calibration(path)
        verification_status(cal)  # refuses damaged verifications now
        resource = self.setup.resource(str(cal.analyzer.get("resource", "")))
        ports = self.setup.ports(cal.analyzer_ports)
        self._bench.link.choose(resource, ports, self.setup.timeout_s())
        self._bench.open(cal, path.absolute())

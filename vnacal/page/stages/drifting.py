"""The stage that checks the open calibration's drift, as `vnacal monitor` does."""

import time
from typing import Any

from vnacal.assurance import monitoring
from vnacal.assurance.request import NotSaved
from vnacal.assurance.verification import connection_prompt
from vnacal.calibration.verdicts import Drift
from vnacal.errors import InputError
from vnacal.page import drift_history
from vnacal.page.forms.forms import DRIFT, PORTS
from vnacal.page.guiding import SweepWatch, connection
from vnacal.page.screen import Actions, Fields, Json
from vnacal.page.stages.workbench import REFUSALS, Workbench, describe
from vnacal.sequencer.operator import Stopped


class DriftCheck:
    def __init__(self, bench: Workbench) -> None:
        opened = bench.current()
        self._bench, self._cal = bench, opened.cal
        self._path, self._form = opened.path, opened.drift_form
        self._watch = SweepWatch(bench.screen)
        if not self._form:
            self._form |= DRIFT.blank() | {"reference": monitoring.reference_of(self._cal)}
        self._latest: Drift | None = None
        self._due: float | None = None  # of the next check of a series

    def run(self, came_from: str) -> str:
        """Returns the action by which the operator left."""
        bench = self._bench
        while True:
            bench.screen.show("monitor", self._view, self._actions(came_from), message=bench.told())
            fields = bench.wait_for_form(self._choose)
            if fields["action"] != "measure":
                return fields["action"]
            self._latest = None
            try:
                self._choose(fields)
                self._series()
            except Stopped:
                pass
            except NotSaved as error:
                self._latest = error.result
                bench.tell("bad", describe(error.cause))
            except REFUSALS as error:
                bench.tell("bad", describe(error))

    def _actions(self, came_from: str) -> Actions:
        """After a pass, the pedal leads back to the work."""
        ways = {"result": "Calibration", "live": "Live view"}
        back = [(came_from, ways.pop(came_from)), *ways.items()]
        if self._latest is None:
            return [("measure", "Check drift"), *back]
        again = ("measure", "Check again")
        return [back[0], again, back[1]] if self._latest.passed else [again, *back]

    def _choose(self, fields: Fields) -> None:
        monitoring.reference_of(self._cal, fields.get("reference"))  # refuses an unknown one
        self._form.update(DRIFT.own(fields))

    def _series(self) -> None:
        request = self._request()
        self._bench.screen.update(busy="Connecting")
        vna = self._bench.link.analyzer()
        self._watch.begin()
        monitoring.monitor_and_log(
            vna, self._cal, request, progress=self._watch, on_check=self._show, wait=self._wait
        )

    def _request(self) -> monitoring.MonitorRequest:
        form = self._form
        typed = {
            "limit": DRIFT.number(form, "limit"),
            "count": DRIFT.whole_number(form, "count"),
            "interval_s": DRIFT.number(form, "interval", "s"),
        }
        fields: dict[str, Any] = {"limit": self._bench.config.monitor.limit}
        fields |= {name: value for name, value in typed.items() if value is not None}
        request = monitoring.MonitorRequest(
            reference=form["reference"], port=self._port(), cal_file=self._path, **fields
        )
        try:
            return request.fitted_to(self._cal)
        except InputError as error:
            if error.code != "not-a-drift-log":
                raise
            raise InputError(  # the page cannot name another log
                f"Nothing was measured, because {drift_history.log_name(self._cal)} is not a "
                "drift log that vnacal can add to. Move that file away, and check again",
                code=error.code,
            ) from None

    def _show(self, result: Drift) -> None:
        self._latest = result

    def _wait(self, interval_s: float) -> None:
        screen = self._bench.screen
        self._due = time.monotonic() + interval_s
        screen.offer([("quit", "Stop checking")])
        screen.update(progress=None)
        stopped, self._due = screen.take_answer(interval_s), None
        if stopped:
            raise Stopped
        self._watch.begin()

    def _port_is_free(self) -> bool:
        name = self._form["reference"]
        both = len(self._cal.ports) == 2 and self._cal.kit.kinds[name] != "line"
        return both and monitoring.reference_port(self._cal, name) is None

    def _port(self) -> int | None:
        chosen = self._form["port"]
        port = int(chosen) if self._port_is_free() and chosen in PORTS else None
        return monitoring.reference_port(self._cal, self._form["reference"], port)

    def _view(self) -> Json:
        cal, name, port, due = self._cal, self._form["reference"], self._port(), self._due
        through = cal.kit.kinds[name] == "line"
        ports = (1, 2) if through else (port,) if port else cal.ports
        port1, port2 = (name if each in ports else None for each in (1, 2))
        latest = self._latest.deviations if self._latest else ()
        return {
            "sections": DRIFT.sections,
            "form": dict(self._form),
            "choices": {
                "reference": [(each, each) for each in monitoring.references(cal)],
                "port": [("", "Both ports"), *PORTS.items()],
            },
            "shown": [each.name for each in DRIFT if each.name != "port" or self._port_is_free()],
            "placeholders": {"limit": f"{self._bench.config.monitor.limit:g}"},
            "note": connection_prompt(cal, name, port),
            "connection": connection(cal.kit, port1, port2, through),
            "verdict": drift_history.standing(cal),
            "rows": [(each.name, each.describe()) for each in latest],
            "history": drift_history.rows(cal),
            "log": drift_history.log_name(cal),
            "next_in_s": None if due is None else max(0.0, due - time.monotonic()),
        }

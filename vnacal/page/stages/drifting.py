"""The stage that checks the open calibration's drift, as `vnacal monitor` does."""

import itertools
import time

from vnacal.assurance import monitoring
from vnacal.assurance.reference_devices import checked_limit
from vnacal.assurance.verification import connection_prompt
from vnacal.calibration.verdicts import Drift
from vnacal.errors import InputError
from vnacal.measurement.measuring import LONGEST_INTERVAL_S
from vnacal.page.forms.forms import DRIFT, PORTS
from vnacal.page.guiding import SweepWatch, connection
from vnacal.page.screen import Actions, Fields, Json
from vnacal.page.stages.workbench import REFUSALS, Workbench, describe
from vnacal.sequencer.operator import Stopped

_USUAL_INTERVAL_S = 60.0


class DriftCheck:
    def __init__(self, bench: Workbench) -> None:
        opened = bench.current()
        self._bench, self._cal, self._history = bench, opened.cal, opened.drift
        self._form = opened.drift_form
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
        monitoring.reference_of(self._cal, fields.get("reference"))  # refuses a stranger
        self._form.update(DRIFT.own(fields))

    def _series(self) -> None:
        screen, form = self._bench.screen, self._form
        limit, count = DRIFT.number(form, "limit"), DRIFT.whole_number(form, "count")
        limit = checked_limit(self._bench.config.monitor.limit if limit is None else limit)
        interval_s = self._interval_s()
        self._require_log()
        for number in itertools.count(1):
            try:
                self._latest = result = self._measure(limit)
            except Stopped:
                return
            self._history.add(result)
            if not result.passed or number == (1 if count is None else count):
                return
            self._due = time.monotonic() + interval_s
            screen.offer([("quit", "Stop checking")])
            screen.update(progress=None)
            stopped, self._due = screen.take_answer(interval_s), None
            if stopped:
                return

    def _measure(self, limit: float) -> Drift:
        name, port = self._form["reference"], self._port()
        self._bench.screen.update(busy="Connecting")
        vna, watch = self._bench.link.analyzer(), SweepWatch(self._bench.screen)
        watch.begin()
        return monitoring.monitor(
            vna, self._cal, reference=name, port=port, limit=limit, progress=watch
        )

    def _interval_s(self) -> float:
        seconds = DRIFT.number(self._form, "interval", "s")
        if seconds is not None and not 0 <= seconds <= LONGEST_INTERVAL_S:
            raise InputError(f"Interval: {seconds:g} s is not from 0 to a million seconds")
        return _USUAL_INTERVAL_S if seconds is None else seconds

    def _require_log(self) -> None:
        try:
            monitoring.check_log(log := self._history.log)
        except InputError:
            raise InputError(
                f"Nothing was measured, because {log.name} is not a drift log that vnacal can add "
                "to. Move that file away, and check again"
            ) from None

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
            "verdict": self._history.standing(),
            "rows": [(each.name, each.describe()) for each in latest],
            "history": self._history.rows(),
            "log": self._history.log.name,
            "next_in_s": None if due is None else max(0.0, due - time.monotonic()),
        }

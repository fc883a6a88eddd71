"""The live view: when to sweep, hold and save. `display` says how a sweep is shown."""

import math
import time
from dataclasses import replace
from enum import Enum, auto

from vnacal.errors import CheckError, InputError
from vnacal.option_names import with_hint
from vnacal.page.display.display import Display
from vnacal.page.display.removal import LiveRemoval
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.link import Link, PowerDeclined
from vnacal.page.live.conditions import Conditions, in_force, offered
from vnacal.page.live.saving import PEDAL_ACTIONS, PendingSave, Saver
from vnacal.page.live.setup_files import SetupFiles
from vnacal.page.live.sweeper import NotSet, Sweeper, TakenSweep
from vnacal.page.screen import Actions, Fields, Json, Screen
from vnacal.page.watched_calibration import WatchedCalibration
from vnacal_drivers import InstrumentError

_RETRY_S = 1.0
_GRACE_S = 2.0  # a trace is stale once it is this much older than two sweeps
_WORTH_ENDING_S = 2.0  # nobody is kept waiting longer for a sweep that cannot serve them
_LOOK_UP_S = 0.05
_SWEEPING = ("run", "measure-save")
_BEFORE = ("device_power", "ignore_mismatch")  # the fields that the screen before this one has


class State(Enum):
    CLOSED = auto()  # another stage is shown, or is about to be
    SWEEPING = auto()
    STALE = auto()  # sweeping, but the trace may not be of what is connected now
    HELD = auto()
    HELD_STALE = auto()  # the trace was stale already when it was held


_HELD = (State.HELD, State.HELD_STALE)


class _Abandoned(Exception):
    """Ends a sweep that nobody wants any more."""


class Live:
    """`run` belongs to the worker thread. The rest uses no bus, and any thread may call it.

    The state changes only under the lock.
    """

    def __init__(
        self,
        screen: Screen,
        link: Link,
        folder: Folder,
        watched: WatchedCalibration,
        interval_s: float,
        setups: SetupFiles,
    ) -> None:
        cal = watched.latest()
        self._screen, self._link, self._cal = screen, link, cal
        self._usual_interval_s = interval_s
        self._setups, self._settings = setups, setups.settings
        self._lock = self._settings.lock
        self._sweeper = Sweeper(screen, link, cal)
        self._sweeper.device = self._settings.device
        self._latest: TakenSweep | None = None
        self._state = State.CLOSED
        self.parting_message: Json | None = None  # for the screen that follows
        self._way_out: str | None = None  # the action by which the operator leaves
        with self._lock:
            self._conditions = self._settings.conditions.on(cal)  # those in force
            self._display = Display(cal, folder, self._settings.display)
            self._removal = LiveRemoval(folder, cal, self._settings.removal)
            self.saver = Saver(
                screen, folder, watched, self._removal, self._display, self._settings
            )
            self._fit()
        self._tried: Conditions | None = self._conditions  # those that the analyzer was last given
        screen.update(
            conditions=lambda: offered(self._settings.conditions, cal),
            not_in_force=self._not_in_force,
        )

    def run(self) -> str:
        """Sweeps until the operator leaves, and returns the action that they chose."""
        with self._lock:
            self._latest = self._way_out = self.parting_message = self._sweeper.accepted = None
            self._state = State.SWEEPING
            self._sweeper.forget()
            self._removal.list_files()
            self.saver.pedal.begin()
            self.saver.pedal.rest()  # the pedal may have led here, with a standard still connected
            self._screen.show("live", self._view, self._actions)
        try:
            while self._way_out is None:
                is_idle = self._state in _HELD and self._tried == self._conditions
                self._pause(math.inf if is_idle else self._sweep())
            return self._way_out
        finally:
            self.close("the live view ended")

    def close(self, because: str) -> None:
        """Nothing is saved after this, however long the sweep in progress goes on."""
        with self._lock:
            self._state = State.CLOSED
            self.parting_message = self.saver.give_up(because) or self.parting_message

    def answer(self, fields: Fields) -> None:
        """Any answer while this calibration is open. The pedal's do not wait for the worker."""
        with self._lock:
            # A power that is typed must be in force before the answer can lead to a sweep.
            if self._state is State.CLOSED:
                wanted = self._checked({name: fields[name] for name in _BEFORE if name in fields})
            else:
                wanted = self._checked(fields if fields.get("action") in _SWEEPING else {})
            self._screen.answer(fields)
            self._set_conditions(wanted)
            if self._state is not State.CLOSED:
                self.saver.answer(fields["action"])
            self._setups.keep()

    def change(self, fields: Fields) -> None:
        with self._lock:
            try:
                self._change(fields)
            finally:  # the fields before a refused one are taken
                self._setups.keep()
                self._publish()

    def _change(self, fields: Fields) -> None:
        if "setup_load" in fields:
            self._load_setup(fields["setup_load"])
        device, wanted = fields.get("device", self._sweeper.device), self._checked(fields)
        if device not in (*self._sweeper.devices, self._sweeper.device):
            raise InputError("there is no such device")
        if self._state in _HELD and device != self._sweeper.device:
            raise InputError("the held trace is of another device; press Run first")
        self._set_conditions(wanted)
        if "deembed" in fields:
            self._choose_removal(fields)
        self._display.change(fields, self._latest)
        self.saver.form.change(fields)
        if device != self._sweeper.device:
            self.saver.give_up("the device was changed")
            self._sweeper.device = self._settings.device = device
        if "setup_save" in fields:
            self._setups.save(self._setups.path(fields["setup_save"]))
        if fields.get("list_files"):
            self._setups.list_files()

    def save(self, fields: Fields) -> PendingSave:
        """Saves a held trace now. Otherwise the press waits for a sweep that begins after it."""
        with self._lock:
            if self._state is State.CLOSED:
                raise InputError("the live view is not open, so there is no trace to save")
            if fields.get("use_form"):
                fields = self.saver.with_form(fields)
            if self._state not in _HELD:
                return self.saver.press(fields)
            if self._latest is None:
                raise InputError("there is no sweep yet")
            if self._latest.conditions != self._conditions:
                raise InputError("the held trace was swept with other settings; press Run first")
            pending = self.saver.save_held(fields, self._latest, stale=self._is_stale())
            self._setups.keep()
            return pending

    def _checked(self, fields: Fields) -> Conditions:
        wanted = self._settings.conditions.changed(fields, self._cal)
        if wanted.on(self._cal).port != self._conditions.port and self._removal.chosen:
            raise InputError("the de-embedding is for the present ports; switch it off first")
        return wanted

    def _set_conditions(self, wanted: Conditions) -> None:
        self._settings.conditions = wanted
        was, self._conditions = self._conditions, wanted.on(self._cal)
        if self._conditions != was:
            self.saver.give_up("the settings were changed")
        if self._conditions.port != was.port:
            self._fit()

    def _load_setup(self, name: str) -> None:
        self._setups.load(self._setups.path(name))
        self.saver.give_up("a setup was loaded")
        self._conditions = self._settings.conditions.on(self._cal)
        self._fit()

    def _fit(self) -> None:
        """Puts in force what this calibration and port allow. The trace before is dropped."""
        port, self._latest = self._conditions.port, None
        self._removal.fit(port)
        self._display.fit(port)
        self._display.follow(self._removal)
        self.saver.set_port(port)
        if self._state is not State.CLOSED:
            self._screen.update(charts=None)

    def _not_in_force(self) -> list[str]:
        """The settings that do not suit this calibration. They are kept for one that they suit."""
        with self._lock:
            refusals = [self._settings.conditions.refusal(self._cal), self._removal.refusal]
            return [sentence(text) for text in (*refusals, *self._display.not_in_force()) if text]

    def _choose_removal(self, fields: Fields) -> None:
        """A refused choice changes nothing. A held trace follows at once."""
        sweep = self._latest
        shown = self._removal.choose(fields, self._conditions.port, sweep and sweep.corrected)
        if sweep and shown is not None:
            self._latest = replace(sweep, shown=shown)
        self._display.follow(self._removal)
        self.saver.give_up("the de-embedding was changed")

    def _sweep(self) -> float:
        """Returns how long to pause before the next. While held, it only sets the analyzer."""
        with self._lock:
            conditions, was_owed = self._conditions, self._tried != self._conditions
            self._tried = conditions
        try:
            self._sweeper.prepare(conditions)
            with self._lock:
                if self._state in _HELD or conditions != self._conditions:
                    self._publish(alarm=None)
                    return 0
                pending, began = self.saver.due, time.monotonic()  # a later press gets the next
            sweep = self._sweeper.sweep(
                conditions,
                self._latest.number + 1 if self._latest else 1,
                lambda fraction: self._progress(fraction, began, conditions, pending),
                turned=pending is not None and pending.step == "second",
            )
        except _Abandoned:
            return 0
        except InstrumentError as error:
            self._fail(f"No sweeps from the analyzer; trying again. {sentence(with_hint(error))}")
            self._link.close()
            self._pause(_RETRY_S)
            if was_owed:
                self._tried = None  # even a held view still owes the analyzer that change
            return 0
        except CheckError as error:
            if self._latest is None:
                raise
            return self._fail(sentence(str(error)))
        except NotSet as error:
            with self._lock:
                self._hold()
                self.saver.give_up("the settings could not be set")
                self._publish(alarm=f"{error} Nothing is swept: see Device, and then press Run.")
            return 0
        except PowerDeclined:
            with self._lock:
                before = conditions.with_power_of(self._sweeper.accepted or conditions)
                if before == conditions:
                    raise
                self._set_conditions(self._settings.conditions.with_power_of(before))
                self._setups.keep()
            return 0
        return self._show(sweep, pending)

    def _show(self, sweep: TakenSweep, pending: PendingSave | None) -> float:
        with self._lock:
            if self._state not in _HELD and sweep.conditions == self._conditions:
                try:
                    self._latest = sweep = replace(
                        sweep, shown=self._removal.shown(sweep.corrected)
                    )
                except InputError as error:
                    return self._fail(sentence(str(error)))
                if pending:
                    self.saver.take(pending, sweep)
                    self._setups.keep()
            if self._state is State.STALE:
                self._state = State.SWEEPING
            alarm = " ".join(f"WARNING: {caution}" for caution in sweep.meter.cautions)
            self._publish(alarm=alarm or None, progress=None)
        return self._interval_s - sweep.took_s

    def _fail(self, alarm: str) -> float:
        with self._lock:
            if self._state is State.SWEEPING:
                self._state = State.STALE
        self._sweeper.forget()
        self.saver.give_up("the sweep failed")
        self._screen.update(alarm=alarm, progress=None)
        return _RETRY_S

    def _progress(
        self, fraction: float, began: float, conditions: Conditions, pending: PendingSave | None
    ) -> None:
        # A sweep can take a minute, and Hold must not wait for it.
        self._obey(self._screen.take_answer(0))
        left_s = (1 - fraction) * self._latest.took_s if self._latest else 0
        wanted_next = self._way_out or self.saver.due not in (None, pending)
        in_the_way = left_s > _WORTH_ENDING_S and wanted_next
        if fraction < 1 and (in_the_way or conditions != self._conditions):
            raise _Abandoned
        if time.monotonic() - began > 1:
            self._screen.update(progress=None if self._state in _HELD else fraction)

    def _pause(self, pause_s: float) -> None:
        """Ends early for an answer, for other conditions, and for a press."""
        ends, interval_s = time.monotonic() + pause_s, self._interval_s
        while self._way_out is None:
            left_s = ends - time.monotonic()
            answer = self._screen.take_answer(min(max(left_s, 0), _LOOK_UP_S))
            self._obey(answer)
            pending = self.saver.due
            pressed = pending and not pending.written
            changed = self._tried != self._conditions or interval_s != self._interval_s
            if answer or pressed or changed or left_s <= _LOOK_UP_S:
                return

    def _obey(self, answer: Fields | None) -> None:
        if answer is None:
            return
        with self._lock:
            if answer["action"] not in ("hold", "run", *PEDAL_ACTIONS):
                self._way_out = answer["action"]
                self.close("the live view was left")
                self._screen.update(busy="Ending the sweep")
                return
            if answer["action"] in ("hold", "run"):
                if answer["action"] == "hold":
                    self._hold()
                elif self._state in _HELD:
                    self._state = State.STALE if self._state is State.HELD_STALE else State.SWEEPING
                self.saver.give_up("Hold was pressed before a new sweep had ended")
                self.saver.pedal.rest()
            self._screen.offer(self._actions)

    def _hold(self) -> None:
        if self._state in (State.SWEEPING, State.STALE):
            self._state = State.HELD_STALE if self._is_stale() else State.HELD

    def _actions(self) -> Actions:
        """Takes no lock, since the screen asks under its own."""
        first = (
            [("run", "Run")] if self._state in _HELD else [*self.saver.actions(), ("hold", "Hold")]
        )
        return [*first, ("result", "Calibration"), ("new", "New calibration")]

    @property
    def _interval_s(self) -> float:
        chosen_s = self._conditions.interval_s
        return self._usual_interval_s if chosen_s is None else chosen_s

    def _is_stale(self) -> bool:
        sweep = self._latest
        if self._state is not State.SWEEPING or sweep is None:
            return self._state in (State.STALE, State.HELD_STALE)
        overdue = time.time() - sweep.read_at > 2 * max(sweep.took_s, self._interval_s) + _GRACE_S
        return overdue or sweep.conditions != self._conditions

    def _publish(self, **more: object) -> None:
        if self._state is not State.CLOSED and (sweep := self._latest):
            more["charts"] = self._display.charts(sweep)
        self._screen.update(**more)

    def _view(self) -> Json:
        with self._lock:
            sweep, meter = self._latest, self._sweeper.meter_for(self._conditions)
            stale = self._is_stale()
            if self._state in _HELD:
                condition = "held"
            elif stale:
                condition = "stale"
            else:
                condition = "live" if sweep else "waiting"
            settings = in_force(meter) if meter else "The analyzer is not set yet."
            if self._state in _HELD and sweep and (then := in_force(sweep.meter)) != settings:
                settings = f"Held trace: {then} Now: {settings}"
            return {
                **self._display.view(stale or sweep is None),
                **self._removal.view(),
                **self.saver.view(self._state in _HELD),
                "condition": condition,
                "age_s": time.time() - sweep.read_at if sweep else None,
                "sweep": sweep.number if sweep else 0,
                "in_force": settings,
                "devices": [(name, name) for name in self._sweeper.devices],
                "settings": {
                    **self._display.settings(),
                    **self._settings.removal.fields,
                    **self.saver.form.settings(),
                    "device": self._sweeper.device,
                },
            }

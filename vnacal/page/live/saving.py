"""A press of Save, from the wait for a sweep of its own to the files and the line in the list."""

import glob
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from vnacal.calibration import turning
from vnacal.errors import InputError
from vnacal.files.record import record_of, tags_of
from vnacal.findings import Finding
from vnacal.measurement.operation import Measurement, with_doubts
from vnacal.measurement.series import Previous, previous_file
from vnacal.page.display.display import Display
from vnacal.page.display.removal import LiveRemoval
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.live.conditions import in_force
from vnacal.page.live.pedal import PedalPrompt
from vnacal.page.live.save_form import SaveForm
from vnacal.page.live.save_plan import SAVE_REFUSALS, SavePlan, SavePlanner
from vnacal.page.live.saved_list import Saved, SavedList
from vnacal.page.live.settings import LiveSettings
from vnacal.page.live.sweeper import TakenSweep
from vnacal.page.screen import Actions, Fields, Json, Screen
from vnacal.page.watched_calibration import WatchedCalibration

PEDAL_ACTIONS = ("measure-save", "wait", "turned", "forward-only", "cancel")
_STILL_TURNED = "The device is still turned round."
_STALE = Finding("stale-sweep", "the sweep was already stale when it was held")


@dataclass(eq=False)
class PendingSave:
    """One press of Save. It waits until it has a `reply`, and a `status` for that."""

    fields: Fields
    plan: SavePlan
    step: Literal["first", "turn", "second"] = "first"
    forward: TakenSweep | None = None  # kept while the device is turned round
    written: int = 0
    failing: int = 0  # of those written, how many are beyond a limit
    findings: list[Finding] = field(default_factory=list)  # about the press
    doubts: list[Finding] = field(default_factory=list)  # about the results that were written
    bad_landing: bool = False
    status: int = 200
    reply: Json | None = None


class Saver:
    """At most one press waits, and every tab is told how it ended. Callers hold `lock`."""

    def __init__(
        self,
        screen: Screen,
        folder: Folder,
        watched: WatchedCalibration,
        removal: LiveRemoval,
        display: Display,
        settings: LiveSettings,
    ) -> None:
        self._screen, self._folder, self._watched, self._display = screen, folder, watched, display
        cal = watched.latest()
        self._removal, self._lock = removal, settings.lock
        self._planner = SavePlanner(
            folder, cal, lambda: settings.conditions.refusal(cal) or removal.refusal
        )
        self.form = SaveForm(self._planner, settings.form)
        self.saved, self.pedal = SavedList(folder.path), PedalPrompt()
        self.waiting: PendingSave | None = None
        self._in_the_way: str | None = None  # the next file's name, if a press found it taken
        self._repeatable: Saved | None = None  # the last file, until another device is in hand
        self._last_written: tuple[TakenSweep, Previous] | None = None
        self._previous: Previous | None = None  # the result of the device before the one in hand

    @property
    def due(self) -> PendingSave | None:
        """The press that a sweep begun now would serve."""
        pending = self.waiting
        return pending if pending and pending.step != "turn" else None

    def with_form(self, fields: Fields) -> Fields:
        """Consent to replace is for the file that was in the way, and the name may have changed."""
        meant = self._in_the_way == self.form.view()["next_file"]["name"]
        return {**self.form.fields, **fields, **({} if meant else {"overwrite": ""})}

    def press(self, fields: Fields) -> PendingSave:
        """Refuses a bad or taken name at once."""
        # Even a refused press ends the last one's wait: the next device may be connected.
        earlier = self.waiting
        unsaved = self.give_up("Save was pressed again")
        self.pedal.begin()
        if not fields.get("again"):
            self._repeatable = None
            self._previous = self._last_written[1] if self._last_written else self._last_listed()
        try:
            pending = PendingSave(fields, self._plan(fields))
            if not pending.plan.taken:
                pending.plan.operation.check_writable()
        except SAVE_REFUSALS as error:
            text = sentence(str(error))
            if unsaved:
                text += f" {unsaved['text']}"
            self._tell({"error": text})
            raise InputError(text) from error
        if earlier and unsaved and earlier.plan.path != pending.plan.path:
            pending.findings.append(Finding("earlier-save-lost", unsaved["text"]))
        if not self._ends_as_taken(pending):
            self.waiting, self._in_the_way = pending, None
            self._screen.update(message=None)
        return pending

    def save_held(self, fields: Fields, sweep: TakenSweep, *, stale: bool) -> PendingSave:
        if fields.get("again"):
            raise InputError("a held trace is no new measurement; press Run first")
        pending = self.press({**fields, "turn": "", "count": ""})
        doubts = [_STALE] if stale else []
        if self._last_written and self._last_written[0] is sweep:
            previous, self._previous = self._previous_of(pending.plan), None
            if previous and fields.get("use_form"):  # a script means it, and a hurried hand may not
                words = f"It is the same sweep as {previous.path.name}; press Run for a new one."
                doubts.append(Finding("same-sweep", words))
        which = f"the held sweep {sweep.number}, read {time.time() - sweep.read_at:.0f} s ago"
        if sweep.meter.one_path:
            which += ", S11 and S21 only"
        self._write(pending, sweep, which, doubts)
        return pending

    def set_port(self, port: int | None) -> None:
        self._repeatable = None
        self.form.set_port(port)

    def actions(self) -> Actions:
        """Those that come before Hold, which a pedal that is used for saving must never press."""
        pending = self.waiting
        if pending and pending.step == "turn":
            half = [] if self._removal.chosen else [("forward-only", "Save S11 and S21 only")]
            return [("turned", "Turned: measure"), *half, ("cancel", "Cancel")]
        if not self._guides(pending):
            return []
        return [("wait", "Measuring…") if pending else ("measure-save", "Measure and save")]

    def answer(self, action: str) -> None:
        pending = self.waiting
        if action == "measure-save" and self.pedal.takes_a_press():
            with suppress(InputError):  # every tab has been told
                self.press(self.form.fields | {"use_form": "yes"})
        elif action == "wait":
            self.pedal.pressed_meanwhile()
        elif action == "cancel":
            self.give_up("Cancel was pressed")
        elif action == "turned" and pending and self.pedal.takes_a_press():
            pending.step = "second"
        elif action == "forward-only" and pending and (sweep := pending.forward):
            self._write(pending, sweep, f"sweep {sweep.number}, S11 and S21 only")
        self._screen.update()

    def take(self, pending: PendingSave, sweep: TakenSweep) -> None:
        """A sweep that began when `pending` was due. Does nothing if it no longer waits."""
        if pending is not self.waiting:
            return
        if pending.forward:
            raw = turning.joined(pending.forward.raw, sweep.raw, pending.findings.append)
            both = replace(sweep, raw=raw)
            which = (
                f"sweeps {pending.forward.number} and {sweep.number}, the device both ways round"
            )
            self._write(pending, both, which)
        elif pending.plan.operation.turns:
            pending.forward, pending.step = sweep, "turn"
            self.pedal.rest()
        else:
            self._write(pending, sweep, f"sweep {sweep.number}, begun after Save was pressed")

    def _write(
        self, pending: PendingSave, sweep: TakenSweep, which: str, doubts: Sequence[Finding] = ()
    ) -> None:
        if pending is not self.waiting:
            return
        try:
            pending.plan = self._plan(pending.fields)  # files may have come meanwhile
            if self._ends_as_taken(pending):
                return
            said = self._store(pending, sweep, which, doubts)
            pending.written += 1
            if pending.written < pending.plan.count:
                pending.plan = self._plan(pending.fields)
                return
        except SAVE_REFUSALS as error:
            self.give_up(f"of this: {str(error).rstrip('.')}")
            return
        if not pending.fields.get("again"):
            try:
                self.form.go_on(pending.fields, pending.plan.operation.request.tags)
            except InputError as error:
                pending.findings += error.findings
        self._end_as_saved(pending, said)

    def _end_as_saved(self, pending: PendingSave, said: list[str]) -> None:
        row, more = self.saved.last, []
        assert row is not None
        if pending.written > 1:
            said.append(f"That was the last of {pending.written} sweeps in a row")
        if pending.written > 1 and pending.failing:
            more.append(f"Limits: {pending.failing} of the {pending.written} sweeps fail")
        elif row.verdict:
            more.append(f"Limits: {row.verdict}")
        findings = [*pending.doubts, *pending.findings]
        more += dict.fromkeys(map(str, findings))
        if pending.bad_landing and pending.written == 1:
            more.append(f'For that, press "Measure {row.file} again" in the Saving tab')
        if pending.step == "second":
            more.append(_STILL_TURNED)
        kind = "beyond" if pending.failing else "doubtful" if findings else "saved"
        self.pedal.end(kind, " ".join(map(sentence, [f"Saved {row.file}", *more])))
        done = " ".join(map(sentence, said + more))
        self._end(pending, {"done": done, "level": "good" if kind == "saved" else "warn"})

    def give_up(self, because: str, only: PendingSave | None = None) -> Json | None:
        """Ends the wait, if there is one, with nothing more saved. Returns the message shown."""
        with self._lock:
            pending = self.waiting
            if pending is None or only not in (None, pending):
                return None
            error = f"Nothing was saved as {pending.plan.path.name}, because {because}."
            if pending.written:
                error += f" {pending.written} of the {pending.plan.count} sweeps are saved."
            if pending.step != "first":
                error += " If the device is turned round, turn it back."
            return self._end(pending, {"error": error}, 400)

    def view(self, held: bool) -> Json:
        form, pending, last = self.form.view(), self.waiting, self._repeatable
        saving = ""
        if pending is None:
            prompt = self.pedal.idle(form["next_file"], held)
        else:
            name = pending.plan.path.name
            prompt = self.pedal.turning() if pending.step == "turn" else self.pedal.measuring(name)
            if pending.step != "turn":
                saving = f"Waiting to save {name} from a new sweep. Keep the device connected."
        return form | {
            "saving": saving,
            "cue": prompt if self._guides(pending) else None,
            "name_taken": self._in_the_way == form["next_file"]["name"],
            "saved_count": len(self.saved),
            "last_saved": last.file if last else "",
        }

    def _guides(self, pending: PendingSave | None) -> bool:
        return bool(self.form.fields["pedal_saves"] or (pending and pending.plan.operation.turns))

    def _plan(self, fields: Fields) -> SavePlan:
        if not fields.get("again"):
            return self._planner.plan(fields, self._removal.chosen)
        last = self._repeatable
        if last is None or last.file != fields["again"]:
            raise InputError(
                "Only the file that was saved last can be measured again, and only until you go on "
                "to another device, port or calibration"
            )
        return self._planner.plan_again(last, fields, self._removal.chosen)

    def _last_listed(self) -> Previous | None:
        """What was saved before a restart, during which the probes may have stayed down."""
        row = self.saved.last
        if row is None or row.calibration != self._planner.cal.id:
            return None
        return previous_file(row.file, self._folder.path, ())

    def _previous_of(self, plan: SavePlan) -> Previous | None:
        """None where the same device is meant: under its name, or in more sweeps with its tags."""
        previous = self._previous
        if previous is None or previous.path.with_suffix("") == plan.path.with_suffix(""):
            return None
        same_tags = tags_of(previous.network).items() >= plan.operation.request.tags.items()
        return None if plan.count > 1 and same_tags else previous

    def _ends_as_taken(self, pending: PendingSave) -> bool:
        if taken := pending.plan.taken:
            error = " ".join(
                [f"{taken.name} exists.", *(sentence(x.text) for x in pending.findings)]
            )
            self._in_the_way = self._folder.name_of(pending.plan.path)
            self._end(pending, {"error": error, "exists": True})
        return taken is not None

    def _store(
        self, pending: PendingSave, sweep: TakenSweep, which: str, doubts: Sequence[Finding]
    ) -> list[str]:
        operation, path, name_of = pending.plan.operation, pending.plan.path, self._folder.name_of
        state = "de-embedded" if self._removal.chosen else "corrected"
        before = {each: _set_aside(each) for each in operation.files.paths}
        meter = replace(sweep.meter, cal=self._watched.latest())  # for its standing now
        of_contact = operation.contact_doubts(meter, sweep.raw, self._previous_of(pending.plan))
        raw = with_doubts(sweep.raw, [*doubts, *of_contact])
        result = operation.evaluate(meter, raw)
        operation.save(result)
        pending.doubts += _doubts_of(result, sweep)
        pending.bad_landing = bool(of_contact)
        self._last_written, raw_path = (sweep, Previous(path, result.network)), result.raw_path
        try:  # second, so that a failure leaves no raw file beside another device's result
            operation.save_raw(raw)
        except SAVE_REFUSALS as error:
            raw_path = None
            pending.findings.append(
                Finding("raw-not-saved", f"the raw file was not saved: {error}")
            )
        also = f", and raw as {raw_path.name}" if raw_path else ""
        said = [f"Saved {which}, {state}, as {path.name}{also}"]
        aside = {each: new for each, known in before.items() for new in _set_aside(each) - known}
        said += [f"The earlier one is kept as {new.name}" for new in aside.values()]
        self._removal.list_files()
        verdict = self._display.verdict(result.network, _STALE in doubts) or {}
        figures = self._display.figures(result.network) or {}
        findings = [*pending.findings, *result.findings]
        findings += map(Finding.from_record, figures.get("findings", ()))
        row = Saved(
            file=name_of(path),
            time=datetime.fromtimestamp(sweep.read_at).astimezone().isoformat(timespec="seconds"),
            tags=operation.request.tags,
            comment=operation.request.comment,
            sweep=f"{which}, {state}",
            settings=f"{in_force(sweep.meter)} {self._removal.caption()}".strip(),
            calibration=meter.cal.id,
            raw_file=name_of(raw_path) if raw_path else "",
            uncertain=operation.uncertain,
            warnings=[sentence(each.text) for each in findings],
            findings=[each.summary() for each in findings],
            set_aside={name_of(old): name_of(new) for old, new in aside.items()},
            verdict=verdict.get("headline", ""),
            verdict_reason=verdict.get("text", ""),
            at_hz=figures.get("at_hz"),
            ft_hz=figures.get("ft_hz"),
            fmax_hz=figures.get("fmax_hz"),
        )
        self._repeatable = row
        if verdict.get("level") == "bad":
            pending.failing += 1
        try:
            self.saved.add(row)
        except InputError as error:
            pending.findings += error.findings
        return said

    def _end(self, pending: PendingSave, reply: Json, status: int = 200) -> Json:
        self.waiting = None
        message = self._tell(reply)
        pending.status, pending.reply = status, reply
        return message

    def _tell(self, reply: Json) -> Json:
        message = {"level": reply.get("level", "bad"), "text": reply.get("done") or reply["error"]}
        if "error" in reply:
            self.pedal.end("failed", message["text"])
        self._screen.update(message=message)
        return message


def _doubts_of(result: Measurement, sweep: TakenSweep) -> list[Finding]:
    """Without what the operator chose, and the cautions that are too slight for a file's record."""
    recorded = {doubt.code for doubt in record_of(result.network.comments).doubts}
    slight = {"forward-only", *(caution.code for caution in sweep.meter.cautions)} - recorded
    return [each for each in result.findings if each.code not in slight]


def _set_aside(path: Path) -> set[Path]:
    return set(path.parent.glob(f"{glob.escape(path.name)}.earlier-*"))

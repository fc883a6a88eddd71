"""A press of Save, from the wait for a sweep of its own to the files and the line in the list."""

import glob
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from threading import RLock
from typing import Literal

from vnacal.calibration import Calibration, turning
from vnacal.errors import InputError
from vnacal.files.destinations import check_writable, same_files
from vnacal.page.display.display import Display
from vnacal.page.display.removal import NEEDS_ALL_FOUR, LiveRemoval
from vnacal.page.drift_history import DriftHistory
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.live.conditions import in_force
from vnacal.page.live.cue import Cue
from vnacal.page.live.order import ORDER_REFUSALS, Order, order_again
from vnacal.page.live.save_form import SaveForm
from vnacal.page.live.saved_list import Saved, SavedList
from vnacal.page.live.sweeper import TakenSweep
from vnacal.page.screen import Actions, Fields, Json, Screen

PEDAL_ACTIONS = ("measure-save", "wait", "turned", "forward-only", "cancel")
_STILL_TURNED = "The device is still turned round."
_DRIFTED = "The calibration had failed a drift check."


@dataclass(eq=False)
class Press:
    """One press of Save. It waits until it has a `reply`, and a `status` for that."""

    fields: Fields
    order: Order
    form: Fields  # as it stood at the press
    drift: float | None = None
    step: Literal["first", "turn", "second"] = "first"
    forward: TakenSweep | None = None  # kept while the device is turned round
    written: int = 0
    failing: int = 0  # of those written, how many are beyond a limit
    warnings: list[str] = field(default_factory=list)
    status: int = 200
    reply: Json | None = None


class Saver:
    """At most one press waits, and every tab is told how it ended. Callers hold `lock`."""

    def __init__(
        self,
        screen: Screen,
        folder: Folder,
        cal: Calibration,
        drift: DriftHistory,
        removal: LiveRemoval,
        display: Display,
        lock: RLock,
    ) -> None:
        self._screen, self._folder, self._cal, self._display = screen, folder, cal, display
        self._drift, self._removal, self._lock = drift, removal, lock
        self.form = SaveForm(folder, cal, drift, screen.remembered)
        self.saved, self.cue = SavedList(folder.path), Cue()
        self.waiting: Press | None = None
        self._in_the_way: str | None = None  # the next file's name, if a press found it taken
        self._repeatable: Saved | None = None  # the last file, until another device is in hand
        self._last_written: tuple[TakenSweep, Path] | None = None

    @property
    def due(self) -> Press | None:
        """The press that a sweep begun now would serve."""
        press = self.waiting
        return press if press and press.step != "turn" else None

    def with_form(self, fields: Fields) -> Fields:
        """Consent to replace is for the file that was in the way, and the name may have changed."""
        meant = self._in_the_way == self.form.view()["next_file"]["name"]
        return {**self.form.fields, **fields, **({} if meant else {"overwrite": ""})}

    def press(self, fields: Fields) -> Press:
        """Refuses a bad or taken name at once."""
        # Even a refused press ends the last one's wait: the next device may be connected.
        earlier = self.waiting
        unsaved = self.give_up("Save was pressed again")
        self.cue.begin()
        if not fields.get("again"):
            self._repeatable = None
        try:
            press = Press(fields, self._order(fields), dict(self.form.fields))
            self._check(press.order)
            if press.order.uncertain:
                press.drift = self.form.drift(fields)
        except ORDER_REFUSALS as error:
            text = " ".join([sentence(str(error)), *([unsaved["text"]] if unsaved else [])])
            self._tell({"error": text})
            raise InputError(text) from error
        if earlier and unsaved and earlier.order.path != press.order.path:
            press.warnings.append(unsaved["text"])
        if not self._ends_as_taken(press):
            self.waiting, self._in_the_way = press, None
            self._screen.update(message=None)
        return press

    def save_held(self, fields: Fields, sweep: TakenSweep, *, stale: bool) -> Press:
        if fields.get("again"):
            raise InputError("a held trace is no new measurement; press Run first")
        press = self.press({**fields, "turn": "", "count": ""})
        written, path = self._last_written or (None, press.order.path)
        renamed = written is sweep and path.with_suffix("") != press.order.path.with_suffix("")
        if renamed and fields.get("use_form"):  # a script means it, and a hurried hand may not
            press.warnings.append(f"It is the same sweep as {path.name}; press Run for a new one.")
        which = f"the held sweep {sweep.number}, read {time.time() - sweep.read_at:.0f} s ago"
        self._write(press, sweep, which + ", S11 and S21 only" * sweep.meter.one_path, stale=stale)
        return press

    def set_port(self, port: int | None) -> None:
        self._repeatable = None
        self.form.set_port(port)

    def actions(self) -> Actions:
        """Those that come before Hold, which a pedal that is used for saving must never press."""
        press = self.waiting
        if press and press.step == "turn":
            half = [] if self._removal.chosen else [("forward-only", "Save S11 and S21 only")]
            return [("turned", "Turned: measure"), *half, ("cancel", "Cancel")]
        if not self._guides(press):
            return []
        return [("wait", "Measuring…") if press else ("measure-save", "Measure and save")]

    def answer(self, action: str) -> None:
        press = self.waiting
        if action == "measure-save" and self.cue.takes_a_press():
            with suppress(InputError):  # every tab has been told
                self.press(dict(self.form.fields))
        elif action == "wait":
            self.cue.pressed_meanwhile()
        elif action == "cancel":
            self.give_up("Cancel was pressed")
        elif action == "turned" and press and self.cue.takes_a_press():
            press.step = "second"
        elif action == "forward-only" and press and (sweep := press.forward):
            self._write(press, sweep, f"sweep {sweep.number}, S11 and S21 only")
        self._screen.update()

    def take(self, press: Press, sweep: TakenSweep) -> None:
        """A sweep that began when `press` was due. Does nothing if it no longer waits."""
        if press is not self.waiting:
            return
        if press.forward:
            warn = press.warnings.append
            both = replace(sweep, raw=turning.joined(press.forward.raw, sweep.raw, warn=warn))
            which = f"sweeps {press.forward.number} and {sweep.number}, the device both ways round"
            self._write(press, both, which)
        elif press.order.turn:
            press.forward, press.step = sweep, "turn"
            self.cue.rest()
        else:
            self._write(press, sweep, f"sweep {sweep.number}, begun after Save was pressed")

    def _write(self, press: Press, sweep: TakenSweep, which: str, *, stale: bool = False) -> None:
        if press is not self.waiting:
            return
        try:
            press.order = self._order(press.fields)  # files may have come meanwhile
            if self._ends_as_taken(press):
                return
            said = self._store(press, sweep, which, stale)
            press.written += 1
            if press.written < press.order.count:
                press.order = self._order(press.fields)
                return
        except ORDER_REFUSALS as error:
            self.give_up(f"of this: {str(error).rstrip('.')}")
            return
        if not press.fields.get("again"):
            try:
                self.form.go_on(press.fields["name"], press.order.tags, press.form)
            except InputError as error:
                press.warnings.append(str(error))
        self._end_as_saved(press, said)

    def _end_as_saved(self, press: Press, said: list[str]) -> None:
        row, more = self.saved.last, []
        assert row is not None
        if press.written > 1:
            said.append(f"That was the last of {press.written} sweeps in a row")
        if press.written > 1 and press.failing:
            more.append(f"Limits: {press.failing} of the {press.written} sweeps fail")
        elif row.verdict:
            more.append(f"Limits: {row.verdict}")
        more += dict.fromkeys(press.warnings + [_STILL_TURNED] * (press.step == "second"))
        kind = "beyond" if press.failing else "doubtful" if press.warnings else "saved"
        self.cue.end(kind, " ".join(map(sentence, [f"Saved {row.file}", *more])))
        done = " ".join(map(sentence, said + more))
        self._end(press, {"done": done, "level": "good" if kind == "saved" else "warn"})

    def give_up(self, because: str, only: Press | None = None) -> Json | None:
        """Ends the wait, if there is one, with nothing more saved. Returns the message shown."""
        with self._lock:
            press = self.waiting
            if press is None or only not in (None, press):
                return None
            error = f"Nothing was saved as {press.order.path.name}, because {because}."
            if press.written:
                error += f" {press.written} of the {press.order.count} sweeps are saved."
            if press.step != "first":
                error += " If the device is turned round, turn it back."
            return self._end(press, {"error": error}, 400)

    def view(self, held: bool) -> Json:
        form, press, last = self.form.view(), self.waiting, self._repeatable
        saving = ""
        if press is None:
            cue = self.cue.idle(form["next_file"], held)
        else:
            name = press.order.path.name
            cue = self.cue.turning() if press.step == "turn" else self.cue.measuring(name)
            if press.step != "turn":
                saving = f"Waiting to save {name} from a new sweep. Keep the device connected."
        return form | {
            "saving": saving,
            "cue": cue if self._guides(press) else None,
            "name_taken": self._in_the_way == form["next_file"]["name"],
            "saved_count": len(self.saved),
            "last_saved": last.file if last else "",
        }

    def _guides(self, press: Press | None) -> bool:
        return bool(self.form.fields["pedal_saves"] or (press and press.order.turn))

    def _order(self, fields: Fields) -> Order:
        if not (again := fields.get("again")):
            return self.form.order(fields)
        last = self._repeatable
        if last is None or last.file != again:
            raise InputError(
                "Only the file that was saved last can be measured again, and only until you go on "
                "to another device, port or calibration"
            )
        return order_again(last, fields, self._folder, self.form.can_turn)

    def _check(self, order: Order) -> None:
        if (removal := self._removal).chosen:
            if order.uncertain:
                raise InputError(
                    "the uncertainty would not describe the de-embedded device; "
                    "choose another format, or switch the de-embedding off"
                )
            if not (removal.is_shown or order.turn):
                raise InputError(NEEDS_ALL_FOUR)
            if used := same_files(map(str, order.paths), removal.files):
                raise InputError(f"the de-embedding uses {Path(used[0]).name}; choose another name")
        for path in () if order.taken else order.paths:
            check_writable(path)

    def _ends_as_taken(self, press: Press) -> bool:
        if taken := press.order.taken:
            error = " ".join([f"{taken.name} exists.", *map(sentence, press.warnings)])
            self._in_the_way = self._folder.name_of(press.order.path)
            self._end(press, {"error": error, "exists": True})
        return taken is not None

    def _store(self, press: Press, sweep: TakenSweep, which: str, stale: bool) -> list[str]:
        order, name_of = press.order, self._folder.name_of
        state = "de-embedded" if self._removal.chosen else "corrected"
        before = {path: _set_aside(path) for path in order.paths}
        network = order.write(sweep.meter, sweep.raw, self._removal, press.drift)
        self._last_written = sweep, order.path
        try:  # second, so that a failure leaves no raw file beside another device's result
            order.write_raw(sweep.raw)
        except ORDER_REFUSALS as error:
            order = replace(order, raw_path=None)
            press.warnings.append(f"the raw file was not saved: {error}")
        raw = f", and raw as {order.raw_path.name}" if order.raw_path else ""
        said = [f"Saved {which}, {state}, as {order.path.name}{raw}"]
        aside = {path: new for path, known in before.items() for new in _set_aside(path) - known}
        said += [f"The earlier one is kept as {new.name}" for new in aside.values()]
        self._removal.list_files()
        if stale:
            press.warnings.insert(0, "It was already stale when it was held.")
        verdict = self._display.verdict(network, stale) or {}
        figures = self._display.figures(network) or {}
        doubts = [*press.warnings, *sweep.meter.cautions, *figures.get("warnings", ())]
        doubts += [_DRIFTED] * ((self._drift.standing() or {}).get("level") == "bad")
        row = Saved(
            file=name_of(order.path),
            time=datetime.fromtimestamp(sweep.read_at).astimezone().isoformat(timespec="seconds"),
            tags=order.tags,
            comment=order.comment,
            sweep=f"{which}, {state}",
            settings=f"{in_force(sweep.meter)} {self._removal.caption}".strip(),
            calibration=self._cal.id,
            raw_file=name_of(order.raw_path) if order.raw_path else "",
            uncertain=order.uncertain,
            warnings=[*map(sentence, doubts)],
            set_aside={name_of(path): name_of(new) for path, new in aside.items()},
            verdict=verdict.get("headline", ""),
            verdict_reason=verdict.get("text", ""),
            at_hz=figures.get("at_hz"),
            ft_hz=figures.get("ft_hz"),
            fmax_hz=figures.get("fmax_hz"),
        )
        self._repeatable = row
        press.failing += row.verdict == "Fail"
        try:
            self.saved.add(row)
        except InputError as error:
            press.warnings.append(str(error))
        return said

    def _end(self, press: Press, reply: Json, status: int = 200) -> Json:
        self.waiting = None
        message = self._tell(reply)
        press.status, press.reply = status, reply
        return message

    def _tell(self, reply: Json) -> Json:
        message = {"level": reply.get("level", "bad"), "text": reply.get("done") or reply["error"]}
        if "error" in reply:
            self.cue.end("failed", message["text"])
        self._screen.update(message=message)
        return message


def _set_aside(path: Path) -> set[Path]:
    return set(path.parent.glob(f"{glob.escape(path.name)}.earlier-*"))

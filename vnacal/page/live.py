"""The live view: sweeping, holding and saving. `display` says how a sweep is shown."""

import threading
import time
from dataclasses import replace

from vnacal.calibration import Calibration
from vnacal.devices import pads
from vnacal.errors import CheckError, InputError
from vnacal.measurement import measuring
from vnacal.page.board import Actions, Board, Fields, Json
from vnacal.page.display import Display
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.link import Link
from vnacal.page.removal import NETWORK_SUFFIXES, NOTHING, LiveRemoval
from vnacal.page.saving import Press, Saver
from vnacal.page.sweep import LiveSweep
from vnacal_drivers import InstrumentError

_UNNAMED = "as connected"  # on an emulator, by another program
_RETRY_S = 1.0
_GRACE_S = 2.0  # a trace is stale once it is this much older than two sweeps


class Live:
    """`run` belongs to the worker thread. The rest uses no bus, and any thread may call it."""

    def __init__(
        self, board: Board, link: Link, folder: Folder, cal: Calibration, interval_s: float
    ) -> None:
        self._board, self._link, self._folder, self._cal = board, link, folder, cal
        self._interval_s = interval_s
        self._lock = threading.RLock()
        self._latest: LiveSweep | None = None
        self._running = self._held = self._broken = False
        self._removal: LiveRemoval | None = None
        self._removal_fields = NOTHING
        self._files: list[str] = []
        self._display = Display(cal, folder)
        self._devices: list[str] = []
        self._device = self._connected = ""
        self._held_stale = False
        self.saver = Saver(board, folder, cal.nports)
        self.parting_message: Json | None = None  # for the screen that follows
        self._meter: measuring.Meter | None = None
        self._leaving: str | None = None

    def run(self) -> str:
        """Sweeps until the operator leaves, and returns the action that they chose."""
        with self._lock:
            self._latest = self._meter = self._leaving = self.parting_message = None
            self._running, self._held, self._broken = True, False, False
            self._list_files()
            self._board.show("live", self._view, self._actions())
        try:
            while self._leaving is None:
                pause_s = None if self._held else self._sweep()
                if self._leaving is None:
                    self._obey(self._board.take_answer(pause_s))
            return self._leaving
        finally:
            self.close("the live view ended")

    def close(self, because: str) -> None:
        """Nothing is saved after this, however long the sweep in progress goes on."""
        with self._lock:
            self._running = False
            self.parting_message = self.saver.give_up(because) or self.parting_message

    def change(self, fields: Fields) -> None:
        with self._lock:
            device = fields.get("device", self._device)
            if device not in (*self._devices, self._device):
                raise InputError("there is no such device")
            if self._held and device != self._device:
                raise InputError("the held trace is of another device; press Run first")
            if "deembed" in fields:
                self._choose_removal(fields)
                self.saver.give_up("the de-embedding was changed")
            self._display.change(fields, self._latest)
            if device != self._device:
                self.saver.give_up("the device was changed")
            self._device = device
            self._publish()

    def save(self, fields: Fields) -> Press:
        """Saves a held trace now. Otherwise the press waits for a sweep that begins after it."""
        with self._lock:
            if not self._running:
                raise InputError("the live view is not open, so there is no trace to save")
            held = self._shown() if self._held else None
            press = self.saver.press(fields)
            if held:
                age_s = time.time() - held.read_at
                which = f"the held sweep {held.number}, read {age_s:.0f} s ago"
                warning = "It was already stale when it was held." if self._held_stale else ""
                self._write(press, held, which, warning)
            return press

    def _write(self, press: Press, sweep: LiveSweep, which: str, warning: str = "") -> None:
        state = "de-embedded" if self._removal else "corrected"
        self.saver.write(press, sweep.shown, f"{which}, {state}", warning)
        self._list_files()
        self._board.update()

    def _list_files(self) -> None:
        self._files = sorted(self._folder.names(*NETWORK_SUFFIXES))

    def _choose_removal(self, fields: Fields) -> None:
        """A refused choice changes nothing. A held trace follows at once."""
        removal = LiveRemoval(fields, self._folder, self._cal) if fields["deembed"] else None
        if sweep := self._latest:
            shown = removal.apply(sweep.corrected) if removal else sweep.corrected
            self._latest = replace(sweep, shown=shown)
        self._removal = removal
        self._display.set_deembedded(removal is not None)
        if removal:
            self._removal_fields = removal.fields

    def _sweep(self) -> float:
        """Returns how long to pause before the next."""
        began = time.monotonic()
        try:
            meter = self._meter or self._prepare()
            press = self.saver.waiting  # a later press must wait for the next sweep
            if (device := self._device) != self._connected and meter.vna.bench:
                meter.vna.bench.connect(device)
                self._connected = device
                self._devices = [name for name in self._devices if name != _UNNAMED]
            began = time.monotonic()
            raw = meter.raw(lambda fraction: self._progress(fraction, began))
            read_at = time.time()
            corrected = meter.corrected(raw)
        except InstrumentError as error:
            self._fail(f"No sweeps from the analyzer; trying again. {sentence(str(error))}")
            self._link.close()
            return _RETRY_S
        except CheckError as error:
            if self._latest is None:
                raise
            self._fail(sentence(str(error)))
            return _RETRY_S
        took_s = time.monotonic() - began
        with self._lock:
            if not self._held:
                number = self._latest.number + 1 if self._latest else 1
                try:
                    shown = self._removal.apply(corrected) if self._removal else corrected
                except InputError as error:
                    self._fail(sentence(str(error)))
                    return _RETRY_S
                self._latest = LiveSweep(number, raw, corrected, shown, read_at, took_s)
                if press:
                    which = f"sweep {number}, begun after Save was pressed"
                    self._write(press, self._latest, which)
            self._broken = False
            self._publish(alarm=" ".join(meter.cautions) or None, progress=None)
        return max(0.0, self._interval_s - took_s)

    def _prepare(self) -> measuring.Meter:
        vna = self._link.analyzer()
        meter = measuring.prepare(vna, self._cal)
        if vna.bench is not None:
            names, (first, second) = vna.bench.status().devices, vna.bench.connected
            is_named = isinstance(first, str) and second in (None, first)
            with self._lock:
                self._connected = str(first) if is_named else _UNNAMED
                self._devices = list(dict.fromkeys([*names, self._connected]))
                if self._device not in names:
                    self._device = self._connected
        self._meter = meter
        return meter

    def _fail(self, alarm: str) -> None:
        self._meter, self._broken = None, True
        self.saver.give_up("the sweep failed")
        self._board.update(alarm=alarm, progress=None)

    def _progress(self, fraction: float, began: float) -> None:
        # A sweep can take a minute, and Hold must not wait for it.
        self._obey(self._board.take_answer(0))
        if time.monotonic() - began > 1:
            self._board.update(progress=None if self._held else fraction)

    def _obey(self, answer: Fields | None) -> None:
        if answer is None:
            return
        if answer["action"] in ("hold", "run"):
            with self._lock:
                self._held, self._held_stale = answer["action"] == "hold", self._is_stale()
                self.saver.give_up("Hold was pressed before a new sweep had ended")
            self._board.offer(self._actions())
        else:
            self._leaving = answer["action"]
            self.close("the live view was left")
            self._board.update(busy="Ending the sweep")

    def _actions(self) -> Actions:
        first = ("run", "Run") if self._held else ("hold", "Hold")
        return [first, ("result", "Calibration"), ("new", "New calibration")]

    def _shown(self) -> LiveSweep:
        if self._latest is None:
            raise InputError("there is no sweep yet")
        return self._latest

    def _is_stale(self) -> bool:
        if self._broken or (sweep := self._latest) is None:
            return self._broken
        return time.time() - sweep.read_at > 2 * max(sweep.took_s, self._interval_s) + _GRACE_S

    def _publish(self, **more: object) -> None:
        if not self._running:
            return
        if sweep := self._latest:
            more["charts"] = self._display.charts(sweep)
        self._board.update(**more)

    def _view(self) -> Json:
        with self._lock:
            sweep = self._latest
            age_s = time.time() - sweep.read_at if sweep else None
            if self._held or self._is_stale():
                condition = "held" if self._held else "stale"
            else:
                condition = "live" if sweep else "waiting"
            stale = self._held_stale if self._held else self._is_stale()
            return {
                **self._display.view(stale),
                "condition": condition,
                "age_s": age_s,
                "sweep": sweep.number if sweep else 0,
                "saving": self.saver.caption(),
                "deembedded": self._removal.caption if self._removal else "",
                "files": [(name, name) for name in self._files],
                "methods": [("", "By the dummies"), *((name, name) for name in pads.METHODS)],
                "devices": [(name, name) for name in self._devices],
                "settings": {
                    **self._display.settings(),
                    "device": self._device,
                    "name": self.saver.next_name,
                    **self._removal_fields,
                },
            }

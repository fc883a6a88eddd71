"""One connection's turns on an analyzer.

Whoever holds the analyzer's lock may use it. A program that waits holds a second lock, the queue,
which tells the holder to give way and keeps it from coming straight back. A turn outlasts each call
by a moment, so that connecting, setting up, one sweep and closing cost one wait and not four.
"""

import os
import re
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.listener import Listener, remark
from vnacal_drivers.sharing.note import Note, outline
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.transports.base import Transport

if TYPE_CHECKING:
    from vnacal_drivers.sharing.lock_file import LockFile

T = TypeVar("T")

_POLL_S = 0.02
_IDLE_S = 0.25  # between two calls, after which the turn is over
_LONGEST_S = 10.0  # of calls that take no sweep
_SILENT_S = 0.4  # a shorter wait is not worth a word
_QUEUE_S = 2.0  # then a free analyzer is taken, in case the queue's first is suspended
_REOPEN_S = 2.0  # for an adapter to notice that its last connection has gone

_callers: set[tuple[str, int]] = set()  # the threads that are in a call, and on what


class Turns:
    """With no `name`, nothing is shared and no call waits."""

    def __init__(self, name: str | None = None, listener: Listener | None = None) -> None:
        self.listener = listener or Listener()
        self.link: Transport | None = None
        self.note = Note()
        self._name = name
        self._me = secrets.token_hex(8)
        self._mutex = threading.RLock()
        self._files: tuple[LockFile, LockFile] | None = None  # the analyzer's lock and the queue
        self._in_call = self._looked = self._suspended = self._waited = False
        self._give_way_at = self._idle_since = 0.0
        self._panel_changes = 0

    @contextmanager
    def take(self, *, last: bool = False) -> Iterator[bool]:
        """Yields whether another connection has had the analyzer since this one.

        The `last` call, which closes, does not give way first.
        """
        with self._mutex:
            if self._in_call or self._name is None:
                yield False
                return
            caller = self._name, threading.get_ident()
            if caller in _callers:  # it would wait for itself
                raise InstrumentError(
                    "another connection to this analyzer is in the middle of a call in the same "
                    "thread, so this one would wait for ever. From a progress function, use that "
                    "connection"
                )
            if not last and time.monotonic() >= self._give_way_at and self._is_wanted():
                self._give_way()
            if self._files is None:
                self._wait()
            if self._suspended and self.link:
                self.opened(self.link.resume)
                self._suspended = False
            inherited = self.note.user != self._me
            self.note.user, self.note.program = self._me, _program()
            self._in_call, self._looked = True, False
            try:
                _callers.add(caller)
                self._save()
                yield inherited
            finally:
                _callers.discard(caller)
                self._in_call, self._idle_since = False, time.monotonic()
                self._save()

    def opened(self, open_link: Callable[[], T]) -> T:
        """Tries for a while if another program has only just let go."""
        deadline = time.monotonic() + (_REOPEN_S if self._waited else 0.0)
        while time.monotonic() < deadline:
            with suppress(InstrumentError):
                return open_link()
            time.sleep(0.1)
        return open_link()

    def end(self, close_link: Callable[[], None] | None = None) -> None:
        with self._mutex:
            try:
                if close_link:
                    close_link()
            finally:
                self._release()
                self.link = None

    def sweeping(self, longest_s: float) -> None:
        """Should this program be killed, the next must know how long to wait for the sweep."""
        self._give_way_at = 0.0
        self.note.sweep_ends = time.time() + longest_s
        self._save()

    def sweep_left_s(self) -> float:
        """How long a sweep that the last program abandoned may still run."""
        return max(self.note.sweep_ends - time.time(), 0.0) if self.note.unfinished else 0.0

    def found(self, present: Sweep) -> None:
        """Before new settings hide a change at the panel, records it for the other programs.

        Later in the same call, a change is the call's own: the self-test sends bare commands.
        """
        if self._name and not self._looked and not self.note.holds(present):
            self.note.panel_changes += 1
        self._looked = True

    def changing(self) -> None:
        self.note.set_by, self.note.settings = self._me, None
        self._save()

    def settled(self, settings: Sweep) -> None:
        if self._name is None:
            return
        self.note.set_by, self.note.settings = self._me, outline(settings).to_dict()
        self._panel_changes = self.note.panel_changes
        self._save()

    def mark_cal_set(self, name: str, mark: str) -> None:
        self.note.cal_sets[name] = mark
        self._save()

    def set_by_another(self, present: Sweep) -> bool:
        """Whether other programs, and no hand, have changed what this one had settled."""
        note = self.note
        untouched = note.panel_changes == self._panel_changes and note.holds(present)
        return untouched and note.set_by not in ("", self._me)

    def _save(self) -> None:
        if self._files:
            note = replace(self.note, unfinished=self.note.unfinished or self._in_call)
            self._files[0].write(note.to_bytes())

    def _wait(self) -> None:
        from vnacal_drivers.sharing.lock_file import LockFile

        assert self._name is not None
        try:
            self._files = lock, queue = LockFile(self._name, ".turn"), LockFile(self._name, ".next")
            began, told, self._waited = time.monotonic(), False, False
            while True:
                waited_s = time.monotonic() - began
                if (queue.try_lock() or waited_s > _QUEUE_S) and lock.try_lock():
                    break
                if waited_s > _SILENT_S and not told:
                    self._say_waiting(Note.from_bytes(lock.read()))
                    told = True
                self._waited = True
                time.sleep(_POLL_S)
            queue.unlock()
            self.note = Note.from_bytes(lock.read())
        except OSError as error:
            self._release()
            self._name = None
            remark(
                f"vnacal cannot use its lock file for this analyzer ({error}), so it cannot keep "
                "two programs from using the analyzer at once. Run only one, or set "
                "VNACAL_LOCK_DIR to a folder that all users may write to"
            )
            return
        except BaseException:
            self._release()
            raise
        self._give_way_at = time.monotonic() + _LONGEST_S
        threading.Thread(target=self._watch, args=(self._files,), daemon=True).start()
        if told:
            self.listener.waited()

    def _say_waiting(self, holder: Note) -> None:
        program = re.sub(r"[^ -~]", "?", holder.program[:80]) or "another program"
        self.listener.waiting(f"Waiting for the analyzer: {program} is using it.")

    def _watch(self, files: "tuple[LockFile, LockFile]") -> None:
        """Ends the turn between calls. A link that must be closed for that is kept until wanted."""
        while True:
            time.sleep(2 * _POLL_S)
            with self._mutex:
                if self._files is not files:
                    return
                idle = time.monotonic() - self._idle_since > _IDLE_S
                if idle and (not (self.link and self.link.exclusive) or self._is_wanted()):
                    self._give_way()

    def _is_wanted(self) -> bool:
        if self._files is None:
            return False
        queue = self._files[1]
        wanted = not queue.try_lock()
        queue.unlock()
        return wanted

    def _give_way(self) -> None:
        if self.link and self.link.exclusive and not self._suspended:
            self._suspended = True
            self.link.suspend()
        self._release()

    def _release(self) -> None:
        files, self._files = self._files, None
        for file in files or ():
            file.close()


def _program() -> str:
    script = Path(sys.argv[0] if sys.argv else "")
    name = script.parent.name if script.name == "__main__.py" else script.name
    if name.removesuffix(".exe") == "vnacal":
        name = " ".join(["vnacal", *sys.argv[1:2]])
    return f"{name if name[:1].isalnum() else 'Python'} (process {os.getpid()})"

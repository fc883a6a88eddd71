"""Keeps a connection: takes turns, recovers from failures, borrows the panel and gives it back."""

import threading
import time
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from vnacal_drivers.analyzers.language import Language
from vnacal_drivers.analyzers.waiting import SweepTimer
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.listener import Listener
from vnacal_drivers.sharing.turns import Turns
from vnacal_drivers.sim.control import EMULATOR_MARK, BenchControl
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.transports.base import Transport


class Session(Language):
    """The part of an `Analyzer` that lasts from connecting to closing. Calls go through `_turn`."""

    def __init__(self, transport: Transport, identity: str) -> None:
        self.identity = identity
        self.resource = transport.name
        self.replay_of = transport.replay_of  # the recorded run, if this is a replay
        # A recording of revision 1 holds no answers about the states that were added with 2.
        self._asks_all_states = self.replay_of is None or self.replay_of.revision >= 2
        self.simulated = EMULATOR_MARK in identity
        self.bench = BenchControl(transport.ask_bench or self._ask) if self.simulated else None
        self._link = transport
        self._timer = SweepTimer(transport, lambda longest_s: self._turns.sweeping(longest_s))
        self._lock = threading.RLock()
        self._turns = Turns()
        self._taken_over_at = 0.0
        self._closed = False
        self._touched = False
        self._in_step = True  # false once a reply may be unread or the parser halted
        self._correction: tuple[str, Sweep] | None = None  # a cal set to leave on, and its sweep
        self._uploaded_for: Sweep | None = None

    def share(self, turns: Turns) -> None:
        self._turns = turns

    @property
    def listener(self) -> Listener:
        return self._turns.listener

    def recover(self) -> None:
        """Clears the link and the analyzer's errors. Done unasked after any failure."""
        with self._alone():
            self._link.clear()
            self._resynchronise()
            self._timer.forget()
            self._in_step = True

    def close(self) -> None:
        """Leaves the analyzer sweeping and usable from its front panel, and closes the link.

        The end of a `with` block calls it. A link that has failed raises no further error here.
        """
        with self._lock:
            if self._closed:
                return
            self._closed = True
            try:
                # A dead link must not hide the error that led here, nor delay it for long.
                with suppress(InstrumentError), self._alone(last=True):
                    if not self._in_step:
                        self._link.timeout_s = min(self._link.timeout_s, 4.0)
                        self._link.clear()
                    if self._touched:
                        self._take_over_again()
                        self._show_whole_band()
                        self._restore()
                        self._turns.note.restored_to = self._taken_over_at
            finally:
                self._turns.end(self._link.end_run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _alone(self, *, last: bool = False) -> Iterator[None]:
        """Keeps other threads and programs off the analyzer."""
        with self._lock:
            if self._closed and not last:
                raise InstrumentError(
                    f"the connection to {self.resource} is closed; connect again to use it"
                )
            with self._turns.take(last=last) as inherited:
                if inherited and self._turns.note.unfinished:
                    self._in_step = False
                    self._timer.allow(self._turns.sweep_left_s())
                try:
                    yield
                finally:
                    self._turns.note.unfinished = not self._in_step

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._alone():
            try:
                if not self._in_step:
                    self.recover()
                self._take_over_again()
                yield
            except SettingError:
                raise
            except BaseException:
                self._in_step = False
                raise

    def _borrow(self, present: Sweep) -> None:
        active = self._take_over()
        self._correction = (active, present) if active else None
        self._touched, self._taken_over_at = True, time.time()
        self._turns.note.restored_to = None

    def _take_over_again(self) -> None:
        """A program that came earlier has closed, and only now is the panel the operator's."""
        since = self._turns.note.restored_to
        if (
            since is not None
            and since < self._taken_over_at
            and self._in_step
            and not self._uploaded
        ):
            self._borrow(self._read_settings())
            self._taken_over_at = since

    def _ask(self, request: str) -> str:
        """The bench answers during a sweep, so an interrupted one need not be waited for."""
        with self._alone():
            if not self._in_step:
                self._link.clear()
                return self._link.query(request)
            with self._turn():
                return self._link.query(request)

    @property
    def _uploaded(self) -> bool:
        """Whether the cal set to leave on is one that this connection stored."""
        return self._correction is not None and self._correction[1] is self._uploaded_for

    def _cal_set_to_restore(self) -> str | None:
        """The operator's cal set, or the uploaded one, if the stimulus is still its own."""
        if self._correction is None:
            return None
        cal_set, sweep = self._correction
        return None if self._read_settings().differences(sweep) else cal_set

    @abstractmethod
    def _show_whole_band(self) -> None:
        """Before the panel is given back, leaves a sweep on it that its next user can trust."""

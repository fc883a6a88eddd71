"""What the page shows, and the one question that it may answer.

The worker thread writes here and every tab reads. An answer must quote the open turn, and uses it
up. The next turn opens only after a pause, so no press can answer a question that nobody has seen.
"""

import secrets
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vnacal.errors import InputError

Json = dict[str, Any]
Fields = Mapping[str, str]
# Name and label. Enter gives the first; one with no label has its button in the view.
Actions = Sequence[tuple[str, str | None]]
# A function may change them within one turn. It is called under the screen's lock.
Offer = Actions | Callable[[], Actions]

_LONGEST_POLL_S = 1.0  # keeps the ages on the page fresh, and frees the browser's connections


class Closed(Exception):
    """The server is stopping."""


class Screen:
    def __init__(self, settle_s: float) -> None:
        self._settle_s = settle_s
        self._changed = threading.Condition()
        self._run = secrets.token_hex(4)  # a tab may outlive one server and meet the next
        self._revision = self._charts_revision = self._scene = 0
        self._charts: Json | None = None
        self._turn: str | None = None
        self._opens_at = 0.0
        self._answer: Fields | None = None
        self._closed = False
        self._also: dict[str, Actions] = {}
        self._shown: Json = dict.fromkeys(
            ("stage", "busy", "progress", "message", "alarm", "analyzer", "calibration")
        )

    def show(
        self, stage: str, view: Json | Callable[[], Json], actions: Offer, **more: Any
    ) -> None:
        """Puts up a new question. What depends on the time can be given as a function."""
        with self._changed:
            self._scene += 1
            blank = dict.fromkeys(("charts", "progress", "message", "alarm"))
            self.update(stage=stage, view=view, **(blank | more))
            self.offer(actions)

    def interject(self, stage: str, view: Json, actions: Actions) -> Fields:
        """Asks another question, and then puts the present one back."""
        was = self._shown.copy()
        self.show(stage, view, actions)
        answer = self.wait_for_answer()
        with self._changed:
            self.show(was["stage"], was["view"], was["actions"])
            self.update(busy=was["busy"])
        return answer

    def also_offer(self, stage: str, actions: Actions) -> None:
        """Adds ways out of a stage to each of its own questions."""
        self._also[stage] = actions

    def offer(self, actions: Offer, *, busy: str | None = None) -> None:
        with self._changed:
            self._turn, self._answer = secrets.token_hex(8), None
            self._opens_at = time.monotonic() + self._settle_s
            also = self._also.get(self._shown["stage"], ())

            def every() -> Actions:
                return list(dict.fromkeys([*(actions() if callable(actions) else actions), *also]))

            self.update(actions=every, busy=busy)

    def update(self, **parts: Any) -> None:
        with self._changed:
            if "charts" in parts:
                self._charts = parts.pop("charts")
                self._charts_revision += 1
            self._shown.update(parts)
            self._revision += 1
            self._changed.notify_all()

    def take_answer(self, timeout_s: float | None) -> Fields | None:
        with self._changed:
            self._changed.wait_for(lambda: self._answer or self._closed, timeout_s)
            if self._closed:
                raise Closed
            answer, self._answer = self._answer, None
            return answer

    def wait_for_answer(self) -> Fields:
        answer = self.take_answer(None)
        assert answer is not None
        return answer

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def answer(self, fields: Fields) -> None:
        with self._changed:
            if self._open_turn() is None or fields.get("turn") != self._turn:
                raise InputError("That was answered already, perhaps in another tab.")
            if fields.get("action") not in dict(self._shown["actions"]()):
                raise InputError("That cannot be done now.")
            self._turn, self._answer = None, fields
            self.update(message=None)

    def state(self, seen: str | None = None, seen_charts: str | None = None) -> Json:
        """Waits a moment for something newer than `seen`. Charts already seen are left out."""
        with self._changed:
            self._changed.wait_for(lambda: self._shown["stage"])
            until_open = self._opens_at - time.monotonic()
            self._changed.wait_for(
                lambda: self._version() != seen or self._closed,
                min(until_open + 0.002, _LONGEST_POLL_S) if until_open > 0 else _LONGEST_POLL_S,
            )
        # A view may have waited for a newer sweep, and its verdict must not go with older charts.
        while True:
            state = self._now(seen_charts)
            if state["charts_revision"] == self._charts_version():
                return state

    def _now(self, seen_charts: str | None) -> Json:
        with self._changed:
            # In this order, a turn that opens in between is only sent twice, never missed.
            state = self._shown | {
                "revision": self._version(),
                "turn": self._open_turn(),
                "scene": f"{self._run}.{self._scene}",
                "charts_revision": self._charts_version(),
            }
            if state["charts_revision"] != seen_charts:
                state["charts"] = self._charts
        return {name: part() if callable(part) else part for name, part in state.items()}

    def _charts_version(self) -> str:
        return f"{self._run}.{self._charts_revision}"

    def _open_turn(self) -> str | None:
        return self._turn if time.monotonic() >= self._opens_at else None

    def _version(self) -> str:
        return f"{self._run}.{self._revision}.{self._open_turn() is not None:d}"

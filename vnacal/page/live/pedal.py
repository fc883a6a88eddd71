"""Tells the operator whether to keep the probes down, and keeps a hasty pedal from counting."""

import math
import time

from vnacal.page.screen import Json

REST_S = 1.5  # nobody reads the screen and lands on another device in less
_SAVED_SHOWN_S = 8.0  # after that, "Saved" could be taken for the answer to a press that was lost
_ENDINGS = {
    "saved": "Saved. Move on",
    "doubtful": "Saved, with a warning",
    "beyond": "Saved. It fails a limit",
    "failed": "Not saved",
}


class PedalPrompt:
    def __init__(self) -> None:
        self._outcome: Json | None = None
        self._outcome_at = self._rests_until = -math.inf
        self._impatient = self._ignored = False

    def begin(self) -> None:
        self._outcome, self._impatient, self._ignored = None, False, False

    def pressed_meanwhile(self) -> None:
        """Whoever presses during a sweep is likely to press just after it too."""
        self._impatient = True

    def rest(self) -> None:
        """What the pedal does has just changed."""
        self._ignored = False
        self._rests_until = time.monotonic() + REST_S * (2 if self._impatient else 1)

    def takes_a_press(self) -> bool:
        """A press that comes too soon starts the rest again, so a run of them counts once."""
        too_soon = time.monotonic() < self._rests_until
        if too_soon:
            self.rest()
        self._ignored = too_soon
        return not too_soon

    def end(self, kind: str, detail: str) -> None:
        self._outcome = _prompt(kind, _ENDINGS[kind], detail)
        self._outcome_at = time.monotonic()
        self.rest()

    def measuring(self, name: str) -> Json:
        again = " One press is enough." if self._impatient else ""
        return _prompt("measuring", "Keep the probes down", f"Measuring {name}.{again}")

    def turning(self) -> Json:
        detail = "Put its port 2 on the analyzer's port 1, and then press the pedal."
        if self._ignored:
            detail = f"That press came too soon, and was ignored. {detail}"
        return _prompt("turn", "Turn the device round", detail)

    def idle(self, next_file: Json, held: bool) -> Json:
        outcome = self._outcome
        last = f" Before that: {outcome['detail']}" if outcome else ""
        if self._ignored and not held:
            return _prompt(
                "ignored", "Too soon: press ignored", f"Wait a moment, then press.{last}"
            )
        recent = time.monotonic() - self._outcome_at < _SAVED_SHOWN_S
        if outcome and (recent or outcome["kind"] == "failed"):
            return outcome
        if held:
            return _prompt("ready", "Held", "The pedal starts the sweeps again, and saves nothing.")
        if next_file["problem"]:
            return _prompt("ignored", "Not ready", next_file["problem"])
        last = f" {outcome['detail']}" if outcome else ""
        return _prompt("ready", "Ready", f"The pedal measures {next_file['name']}.{last}")


def _prompt(kind: str, headline: str, detail: str) -> Json:
    return {"kind": kind, "headline": headline, "detail": detail}

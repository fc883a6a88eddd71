"""A link that plays a recording back, and holds the driver to it message by message."""

import os
import re
import sys
import warnings
from pathlib import Path

from vnacal_drivers.errors import InstrumentError, NoReplyError, ReplayError, SettingError
from vnacal_drivers.transports.base import Transport
from vnacal_drivers.transports.recording import Event, Run, read_runs

_DOING = {
    "write": "sends {}",
    "line": "reads a line",
    "bytes": "reads a block",
    "poll": "polls",
    "clear": "sends a device clear",
    "bench": "asks the simulated bench {}",
    "answer": "reads the simulated bench's answer",
    "note": "looks at what an earlier program noted",
    "closed": "closes the link",
}


def choose_run(target: str) -> tuple[Path, Run]:
    """`target` is FILE, or FILE?run=N or FILE?run=last."""
    name, *choice = re.split(r"\?run=(?=[^?]*$)", target.strip())
    if not name:
        raise SettingError("name the recording to play, as in replay:bus.log")
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises for an unknown user)
    runs = read_runs(path)
    numbered = {str(number): run for number, run in enumerate(runs, start=1)} | {"last": runs[-1]}
    wanted = choice[0] if choice else "1" if len(runs) == 1 else ""
    if wanted in numbered:
        return path, numbered[wanted]
    listed = [f"  {n}: {r.started}, {r.resource}, line {r.line}" for n, r in enumerate(runs, 1)]
    raise SettingError(
        f"{path} holds {len(runs)} run{'s' if len(runs) > 1 else ''}. Choose one by its number, as "
        f'in "replay:{name}?run=1", or with ?run=last:\n' + "\n".join(listed[-10:])
    )


class _RecordedClock:
    """Shows the time of the last thing played. Sleeping takes none, and moves nothing."""

    now_s = 0.0

    def monotonic(self) -> float:
        return self.now_s

    def sleep(self, seconds: float) -> None:
        pass


class ReplayTransport(Transport):
    """After one difference every call fails with it, so that no recovery can hide it."""

    def __init__(self, name: str, path: Path, run: Run, timeout_s: float) -> None:
        super().__init__(name, timeout_s)
        self.clock = self._clock = _RecordedClock()
        self.replay_of = run
        if any(event.kind == "bench" for event in run.events):
            self._bench = self._ask_bench
        self._path, self._run = path, run
        self._played = 0
        self._difference: ReplayError | None = None

    def _write(self, data: bytes) -> None:
        self._play("write", data)
        self._fail_as_recorded("write")

    def _read_line(self, timeout_s: float) -> bytes:
        self._fail_as_recorded("read")
        return self._play("line").data

    def _read_exactly(self, count: int, timeout_s: float) -> bytes:
        self._fail_as_recorded("read")
        event = self._play("bytes")
        if len(event.data) != count:
            raise self._differ(event, f"reads {count} bytes", f"reads {len(event.data)}")
        return event.data

    def _poll(self) -> int:
        self._fail_as_recorded("poll")
        return int(self._play("poll").data)

    def _clear(self) -> None:
        self._play("clear")
        self._fail_as_recorded("clear")

    def _ask_bench(self, request: str) -> str:
        self._play("bench", request.encode())
        return self._play("answer").data.decode(errors="replace")

    def consult(self, note: str) -> str:
        return super().consult(self._play("note").data.decode(errors="replace"))

    def close(self) -> None:
        """Traffic left unused is an error, or a warning if it would hide the one that led here."""
        leaving = sys.exception()
        try:
            self._play("closed")
        except ReplayError as error:
            if leaving is None:
                raise
            if not isinstance(leaving, ReplayError | KeyboardInterrupt | GeneratorExit):
                warnings.warn(str(error), stacklevel=2)

    def _next(self) -> Event | None:
        if self._difference:
            raise self._difference
        events = self._run.events
        return events[self._played] if self._played < len(events) else None

    def _advance(self, event: Event) -> Event:
        self._played += 1
        self._clock.now_s = event.time_s
        return event

    def _fail_as_recorded(self, action: str) -> None:
        if (event := self._next()) and event.kind.endswith(f" in {action}"):
            kind = NoReplyError if event.kind.startswith("timeout") else InstrumentError
            raise kind(self._advance(event).data.decode())

    def _play(self, kind: str, sent: bytes | None = None) -> Event:
        event = self._next()
        if event and event.kind == kind and sent in (None, event.data):
            return self._advance(event)
        recorded = event.data if event else b""
        pairs = enumerate(zip(sent or b"", recorded, strict=False))
        same = next((index for index, (ours, theirs) in pairs if ours != theirs), 0)
        doing = _DOING[kind].format(_excerpt(sent or b"", same))
        if event is None:
            last = self._run.events[-1].line if self._run.events else self._run.line
            self._difference = ReplayError(
                f"{self._path}, line {last}: the recording ends here, and vnacal next {doing}. "
                "The file was cut short, or the program that wrote it was killed"
            )
            raise self._difference
        had = _DOING.get(event.kind, f"has a {event.kind}").format(_excerpt(recorded, same))
        if kind == "closed":
            had += f", with {len(self._run.events) - self._played - 1} more lines left unused"
        raise self._differ(event, doing, had)

    def _differ(self, event: Event, doing: str, had: str) -> ReplayError:
        self._difference = ReplayError(
            f"{self._path}, line {event.line}: vnacal {doing} where the recording {had}. A replay "
            "needs the command, flags, files and config.yaml of the recorded run, and a vnacal "
            "that sends the same messages"
        )
        return self._difference


def _excerpt(data: bytes, around: int) -> str:
    start = max(around - 40, 0)
    before, after = "..." if start else "", "..." if len(data) > start + 80 else ""
    return f"{before}{data[start : start + 80]!r}{after}"

"""The operator at a terminal."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from vnacal.cli.output import columns, plain, say, say_note, wrapped
from vnacal.errors import InputError
from vnacal.sequencer.operator import Action, Person, Step

if TYPE_CHECKING:
    import skrf

T = TypeVar("T")

_DOUBT = "bold yellow"


class NoAnswer(InputError):
    """Standard input has ended."""


def tell(text: str, *, lead: str = "", style: str = "") -> None:
    """A paragraph, which on a terminal is wrapped under its lead and has colour."""
    width = columns(sys.stdout)
    if width is None:
        say(text, lead=lead)
        return
    Console(markup=False, emoji=False, highlight=False, soft_wrap=True).print(
        wrapped(text, min(width, 100), lead), style=style or None
    )


def ask(question: str, answers: Mapping[str, T]) -> T:
    """Asks until the reply is a key of `answers` or begins just one; "" is the Enter key."""
    while True:
        drop_type_ahead()
        print(f"{plain(question)} ", end="", flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line or not sys.stdin.isatty():
            say()
        if not line:
            raise NoAnswer(
                "the input ended before a question was answered. To run without questions, add "
                "--yes"
            )
        reply = line.strip().casefold()
        fitting = [key for key in answers if key.casefold() == reply] or [
            key for key in answers if reply and key.casefold().startswith(reply)
        ]
        if len(fitting) == 1:
            return answers[fitting[0]]
        say("  That is not one of the choices. Type what stands in brackets, then press Enter.")


def _choices(keys: list[str]) -> str:
    """A question that lists `keys`. At a terminal it breaks only between two of them."""
    width, lines = columns(sys.stdout), [""]
    for key in keys:
        if width and lines[-1] and len(f"{lines[-1]}  {key} > a") > width:
            lines.append("")
        lines[-1] += f"  {key}"
    return "\n".join(lines) + " >"


def drop_type_ahead() -> None:
    """A key pressed during a sweep must not start the next before the probes have moved."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class SweepBar:
    """Shows how far a sweep is, on a terminal only. Call it with the fraction done."""

    def __init__(self) -> None:
        self._bar: Progress | None = None

    def __call__(self, fraction: float) -> None:
        if self._bar is None and sys.stdout.isatty():
            columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
            self._bar = Progress(TextColumn("  Sweeping"), *columns, transient=True)
            self._task = self._bar.add_task("", total=1)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._task, completed=fraction)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class TerminalOperator(Person):
    def __init__(self, *, attended: bool) -> None:
        self._attended = attended
        self.bar = SweepBar()
        self.has_begun = False
        self.present = attended and bool(sys.stdin and sys.stdin.isatty())
        self._just_said: list[str] = []

    @property
    def attended(self) -> bool:
        return self._attended

    def begin(self, steps: list[Step]) -> None:
        self.has_begun = True
        left = {name for step in steps for name in step.others_left}
        measured = [step.name for step in steps if step.measured]
        if kept := [name for name in measured if name not in left]:
            self.notice(f"Measured already: {', '.join(kept)}.")
        if again := [name for name in measured if name in left]:
            self.notice(f"To be measured again: {', '.join(again)}.")

    def prompt(self, step: Step) -> Action:
        self.bar.close()
        say()
        again = step.measured and self._attended
        tell(f"{step.title} (again)" if again else step.title, style="bold")
        if again and step.problem and step.problem not in self._just_said:
            tell(f"Its last reading looked wrong: {step.problem}", lead="  Check: ", style=_DOUBT)
        self._just_said = []
        tell(step.prompt, lead="  ")
        if not self._attended:
            return Action.CONTINUE
        keys = ["[Enter] measure"]
        answers = {"": Action.CONTINUE, "quit": Action.QUIT}
        if step.measured:
            tell(f"Connect '{step.name}' now: Enter starts its sweep.", lead="  ", style="bold")
            reading = "doubtful" if step.problem else "last"
            keys = [f"[Enter] measure '{step.name}'", f"[k]eep the {reading} reading"]
            answers["keep"] = Action.KEEP
        if step.number > 1:
            keys.append(f"[b]ack to repeat step {step.number - 1}")
            answers |= {"back": Action.BACK, "repeat": Action.BACK}
        return ask(_choices([*keys, "[q]uit"]), answers)

    def progress(self, step: Step, fraction: float) -> None:
        self.bar(fraction)

    def review(self, step: Step, network: "skrf.Network", problems: list[str]) -> Action | None:
        self.bar.close()
        if not problems:
            tell("Measured.", lead="  ", style="green")
            return Action.CONTINUE
        if not self._attended:
            return super().review(step, network, problems)
        for problem in problems:
            tell(problem, lead="  Check: ", style=_DOUBT)
        self._just_said = problems
        tell(f"Enter does not measure yet. You will be asked for '{step.name}' first.", lead="  ")
        keys = [f"[Enter] redo step {step.number}", "[a]ccept it as it is"]
        answers = {"": Action.REPEAT, "repeat": Action.REPEAT, "accept": Action.CONTINUE}
        if step.number > 1:
            keys.append(f"[b]ack to step {step.number - 1}")
            answers["back"] = Action.BACK
        return ask(_choices([*keys, "[q]uit"]), answers | {"quit": Action.QUIT})

    def notice(self, text: str) -> None:
        self.bar.close()
        say_note(text)

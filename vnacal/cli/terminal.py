"""The operator at a terminal."""

import shutil
import sys
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from vnacal.cli.output import plain, say
from vnacal.errors import InputError
from vnacal.sequencer.operator import Action, Operator, Step

if TYPE_CHECKING:
    import skrf

T = TypeVar("T")


class NoAnswer(InputError):
    """Standard input has ended."""


def tell(text: str, *, lead: str = "", style: str = "") -> None:
    """A paragraph, which on a terminal is wrapped under its lead and has colour."""
    if not sys.stdout.isatty():
        say(lead + text)
        return
    width = min(shutil.get_terminal_size().columns - 1, 100)
    lines = textwrap.fill(
        plain(text), width, initial_indent=lead, subsequent_indent=" " * len(lead)
    )
    Console().print(lines, style=style or None, markup=False, emoji=False, highlight=False)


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


class TerminalOperator(Operator):
    def __init__(self, *, attended: bool) -> None:
        self._attended = attended
        self.bar = SweepBar()
        self.has_begun = False

    @property
    def attended(self) -> bool:
        return self._attended

    def begin(self, steps: list[Step]) -> None:
        self.has_begun = True
        if kept := [step.name for step in steps if step.measured]:
            self.notice(f"Measured already: {', '.join(kept)}.")

    def prompt(self, step: Step) -> Action:
        self.bar.close()
        say()
        tell(step.title, style="bold")
        tell(step.prompt, lead="  ")
        if not self._attended:
            return Action.CONTINUE
        keys = ["[Enter] measure again", "[k]eep"] if step.measured else ["[Enter] measure"]
        answers = {"": Action.CONTINUE, "quit": Action.QUIT}
        if step.measured:
            answers["keep"] = Action.KEEP
        if step.number > 1:
            keys.append(f"[b]ack to repeat step {step.number - 1}")
            answers |= {"back": Action.BACK, "repeat": Action.BACK}
        return ask(f"  {'  '.join(keys)}  [q]uit >", answers)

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
            tell(problem, lead="  Check: ", style="bold yellow")
        keys = [f"[Enter] repeat '{step.name}'", "[a]ccept it as it is"]
        answers = {"": Action.REPEAT, "repeat": Action.REPEAT, "accept": Action.CONTINUE}
        if step.number > 1:
            keys.append("[b]ack")
            answers["back"] = Action.BACK
        return ask(f"  {'  '.join(keys)}  [q]uit >", answers | {"quit": Action.QUIT})

    def notice(self, text: str) -> None:
        self.bar.close()
        tell(text, lead="Note: ")

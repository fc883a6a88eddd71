"""Whoever connects the standards: a person at a terminal or a page, or a script."""

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING

from vnacal.errors import CheckError
from vnacal.findings import Finding

if TYPE_CHECKING:
    import skrf


class Action(Enum):
    """What an `Operator` answers from `prompt` or `review`.

    Attributes:
        CONTINUE: From `prompt`, measure now. From `review`, accept the reading with any problems.
        REPEAT: From `review`, prompt for this standard again. From `prompt`, the same as `BACK`.
        BACK: Return to the step before.
        KEEP: From `prompt`, keep the earlier reading of a step that is `measured`.
        QUIT: Raise `Stopped`.
    """

    CONTINUE = "continue"
    REPEAT = "repeat"
    BACK = "back"
    KEEP = "keep"
    QUIT = "quit"


@dataclass(frozen=True)
class Step:
    """One connection of a calibration, as an `Operator` is told of it.

    Attributes:
        number: The step's number, counted from 1.
        total: The number of steps.
        name: The standard's name, or "a+b" for a on port 1 and b on port 2.
        port1: The name of the standard on port 1, or None if that port is not measured.
        port2: The same for port 2.
        through: Whether one two-port standard joins the ports.
        title: A heading, such as "Step 2 of 4: open on both ports".
        prompt: What a person is to do, in the kit's words if it has any.
        measured: Whether it has a reading already, which `Action.KEEP` would keep.
        position: The position of a sliding load, counted from 1; else 0.
        others_left: The names of the other steps that are still to be measured, or measured again.
        problem: What a check found wrong with the reading that it has already; else empty.
        findings: The same with codes and fields. In `review`, those of its `problems`.
    """

    number: int
    total: int
    name: str
    port1: str | None
    port2: str | None
    through: bool
    title: str
    prompt: str
    measured: bool = False
    position: int = 0
    others_left: tuple[str, ...] = field(default=(), compare=False)
    problem: str = field(default="", compare=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)


class Stopped(Exception):
    """The operator quit before the calibration was complete.

    If `calibrate` was given `out`, the standards measured so far are saved, and `resume` goes on
    from them.
    """


class Operator:
    """Connects the standards for `calibrate`. Subclass it, and override the methods that you need.

    A script for a prober needs only `prompt`. This class itself waits for nothing, which suits only
    an emulator.
    """

    @property
    def attended(self) -> bool:
        """Whether `prompt` connects the standards. If not, a served emulator is told to."""
        return type(self).prompt is not Operator.prompt

    def begin(self, steps: list[Step]) -> None:
        """Is called once, before the first prompt, with all the `steps`."""

    def prompt(self, step: Step) -> Action | None:
        """Is called to connect the standards of `step`. Return once they are connected.

        Returns:
            An `Action`. `CONTINUE` or None measures now. `BACK` and `REPEAT` return to the step
                before. `KEEP` passes over a step that is measured already. `QUIT` raises `Stopped`.
        """
        return Action.CONTINUE

    def progress(self, step: Step, fraction: float) -> None:
        """Is called during the sweeps of `step`, with the `fraction` done, from 0 to 1."""

    def review(self, step: Step, network: "skrf.Network", problems: list[str]) -> Action | None:
        """Is called after a step's sweeps, to accept or reject the reading.

        An earlier step is reviewed again if a later reading makes it look wrong.

        Args:
            step: The step that was measured.
            network: Its uncorrected reading.
            problems: What looks wrong with it, in words. The list is empty if nothing does.
                `step.findings` has their codes.

        Returns:
            An `Action`. `CONTINUE` or None accepts the reading, with any problems. `REPEAT` prompts
                for it again, and `BACK` for the step before. `QUIT` raises `Stopped`.

        Raises:
            CheckError: There is a problem, and you have not overridden this method.
        """
        if problems:
            raise CheckError(*(step.findings or problems), words="; ".join(problems))
        return Action.CONTINUE

    def notice(self, text: str) -> None:
        """Is called with `text` that needs no answer, such as a caveat of the kit."""


class Person(Operator):
    """The operator of one of vnacal's own front ends, who can take a question that is not planned.

    Attributes:
        present: False if the answers were written beforehand, as those from a pipe are.
        by_hand: Whether what is on a served emulator's bench is left entirely to this person.
    """

    present = True
    by_hand = False

"""The page as an Operator of the sequencer."""

import skrf

from vnacal.calibration.readings import split_position
from vnacal.kits.kit import Kit
from vnacal.measurement import simulation
from vnacal.page.charts import reading_charts
from vnacal.page.screen import Json, Screen
from vnacal.sequencer.operator import Action, Person, Step, Stopped
from vnacal_drivers import Analyzer

_Placement = tuple[str | None, str | None, bool]  # port 1, port 2, and whether it joins them
_PLAIN_WORDS = (
    *("a", "an", "the", "this", "that", "there", "it", "no", "every", "both"),
    *("cannot", "type", "kit", "port"),
)


def connection(kit: Kit, port1: str | None, port2: str | None, through: bool) -> Json:
    """What the page draws."""
    first, second = (
        {"name": name, "kind": _symbol(kit, name)} if name else None for name in (port1, port2)
    )
    return {"port1": first, "port2": first if through else second, "through": through}


def _symbol(kit: Kit, name: str) -> str:
    kind = kit.kinds.get(name, "device")
    if kind == "line":
        line = kit.evaluate(name, max(kit.band_hz[0], min(1e9, kit.band_hz[1])))
        if line.delay_s == 0 and not line.from_data:
            return "flush"  # drawn as a line, it would look like an adapter
    return kind


def sentence(text: str) -> str:
    """A message as the page shows it. Only a plain first word is capitalised, never a name."""
    first = text.partition(" ")[0]
    start = text[0].upper() + text[1:] if first in _PLAIN_WORDS else text
    return start if start.endswith((".", "?")) else f"{start}."


class SweepWatch:
    """Shows a sweep's progress; call it with the fraction done. Raises Stopped if asked to."""

    def __init__(self, screen: Screen) -> None:
        self._screen, self._percent = screen, 0

    def begin(self) -> None:
        self._percent = 0
        self._screen.offer([("wait", "Sweeping"), ("quit", "Stop")], busy="Sweeping")
        self._screen.update(progress=0)

    def __call__(self, fraction: float) -> None:
        answer = self._screen.take_answer(0)
        if answer and answer["action"] == "quit":
            self._screen.update(busy="Stopping", progress=None)
            raise Stopped
        if round(100 * fraction) != self._percent:
            self._percent = round(100 * fraction)
            self._screen.update(progress=fraction)


class PageOperator(Person):
    def __init__(self, screen: Screen, vna: Analyzer, kit: Kit, *, checks: bool = True) -> None:
        self._screen, self._vna, self._kit, self._checks = screen, vna, kit, checks
        self._steps: list[Step] = []
        self._done: set[str] = set()
        self._notices: list[str] = []
        self._watch = SweepWatch(screen)
        self.has_measured = False

    def begin(self, steps: list[Step]) -> None:
        self._steps = steps
        self._done = {step.name for step in steps if step.measured}

    def notice(self, text: str) -> None:
        if text != simulation.NOTICE:  # the page's header says so throughout
            self._notices.append(text)

    def prompt(self, step: Step) -> Action:
        self._done -= set(step.others_left)
        if step.problem and not any(step.problem in text for text in self._notices):
            self.notice(f"The last reading looked wrong: {step.problem}.")
        placements = self._placements(step)
        actions = [("continue", "Measure again" if step.measured else "Measure")]
        if step.number > 1:
            actions.append(("back", "Back"))
        if step.name in self._done:
            actions.append(("keep", "Keep the last reading"))
        view = self._view(step) | {"mistakes": [(label, label) for label in placements]}
        self._screen.show("step", view, [*actions, ("quit", "Stop")])
        answer = self._screen.wait_for_answer()
        self._notices = []
        action = Action(answer["action"])
        if action is Action.CONTINUE:
            self._watch.begin()
            right = step.port1, step.port2, step.through
            placement = placements.get(answer.get("connected", ""), right)
            if placements and placement is not None:
                simulation.connect_standard(self._vna, self._kit, *placement, step.position)
        return action

    def progress(self, step: Step, fraction: float) -> None:
        self._watch(fraction)

    def review(self, step: Step, network: skrf.Network, problems: list[str]) -> Action:
        self.has_measured = True
        if problems:
            self._done.discard(step.name)
            check: Json = {"level": "bad", "headline": "This looks wrong"}
            # The pedal repeats. Overruling a check takes a deliberate click.
            actions = [("repeat", "Repeat"), ("accept", "Use it anyway")]
        else:
            self._done.add(step.name)
            check = {"level": "good", "headline": "Looks plausible"}
            if not self._checks:
                check = {"level": "warn", "headline": "Measured, but not checked"}
            actions = [("accept", "Next" if step.others_left else "Finish"), ("repeat", "Repeat")]
        if step.number > 1:
            actions.append(("back", "Back"))
        view = self._view(step) | {"check": check | {"problems": [*map(sentence, problems)]}}
        charts = reading_charts(step, network)
        self._screen.show("step", view, [*actions, ("quit", "Stop")], charts=charts)
        answer = self._screen.wait_for_answer()["action"]
        self._notices = []
        if answer != "accept":
            return Action(answer)
        self._done.add(step.name)
        self._screen.update(busy=None if step.others_left else "Solving")
        return Action.CONTINUE

    def _view(self, step: Step) -> Json:
        return {
            "steps": [
                {"name": s.name, "done": s.name in self._done, "current": s.name == step.name}
                for s in self._steps
            ],
            "title": step.title,
            "prompt": step.prompt,
            "connection": connection(self._kit, step.port1, step.port2, step.through),
            "notices": self._notices.copy(),
            "mistakes": [],
            "check": None,
        }

    def _placements(self, step: Step) -> dict[str, _Placement | None]:
        """What an emulator's bench can be given at this step, the right thing first."""
        if not self._vna.simulated:
            return {}
        found: dict[str, _Placement | None] = {
            "the right standard": (step.port1, step.port2, step.through)
        }
        used = dict.fromkeys(name for s in self._steps for name in (s.port1, s.port2) if name)
        for name in used:
            if name != split_position(step.name)[0] and name not in self._kit.ports:
                joins = self._kit.kinds.get(name, "line") == "line"  # as a reciprocal device does
                found[f"{name}, by mistake"] = name, name, joins
        for other in self._steps:
            if other.name != step.name and {other.port1, other.port2} & self._kit.ports.keys():
                found[f"{other.name}, by mistake"] = other.port1, other.port2, False
        found["nothing: the probes stay up"] = None, None, False
        if not simulation.in_memory(self._vna.resource):
            found["whatever the emulator has now"] = None
        return found

"""What the operator has typed for the next Save. It is kept here so that every tab shows it."""

import re
import time
from contextlib import suppress
from itertools import count

from vnacal.devices import names
from vnacal.errors import InputError
from vnacal.page.guiding import sentence
from vnacal.page.live.save_plan import SAVE_REFUSALS, SavePlan, SavePlanner, read_tags
from vnacal.page.screen import Fields, Json
from vnacal.setups.file_names import FILE_FORMATS

EMPTY_FORM = {
    **dict.fromkeys(("name", "tags", "comment", "file_format", "drift", "count"), ""),
    **dict.fromkeys(("keep_raw", "raw_name", "pedal_saves", "step_tag", "auto_step"), ""),
    "step_by": "1",
    "turn": "yes",
}
_OWN_NAME = re.compile(r"(sweep-\d+\.s[12]p)?")
_FRESH_S = 2.0  # other programs write into the folder too
# A minus is a sign only where it cannot be a hyphen. Decimals are matched to be passed over.
_NUMBER = re.compile(r"-?\d*\.\d+(?:[eE][-+]?\d+)?|-?\d+[eE][-+]\d+|(?P<whole>(?:(?<!\w)-)?[0-9]+)")


class SaveForm:
    """It takes any text, and says what is wrong with it in place of the next file's name."""

    def __init__(self, planner: SavePlanner, fields: dict[str, str]) -> None:
        """`fields` outlast the calibration, and are changed in place."""
        self._planner, self._folder, self._cal = planner, planner.folder, planner.cal
        self.fields = fields
        self._gone_on = 0  # counts the changes that the operator did not type
        self._next: tuple[float, object, Json] | None = None

    def change(self, fields: Fields) -> None:
        self.fields |= {name: fields[name] for name in EMPTY_FORM if name in fields}
        if "step" in fields:
            if fields["step"] not in ("next", "previous"):
                raise InputError("a step is next or previous")
            self._step(1 if fields["step"] == "next" else -1)

    def set_port(self, port: int | None) -> None:
        self._planner.port = port
        if is_own_name(self.fields["name"]):
            self._name_afresh()

    def go_on(self, press: Fields, saved_tags: dict[str, str]) -> None:
        """After a device was saved. What was typed for the next meanwhile is kept.

        A press that did not use the form leaves alone all that the operator has typed.
        """
        self._next, self._gone_on = None, self._gone_on + 1
        name, used_form = self.fields["name"], press.get("use_form")
        is_used_up = used_form and name == press["name"] and not names.is_pattern(name)
        if is_used_up or (is_own_name(name) and (self._folder.path / name).exists()):
            self._name_afresh()
        if not used_form:
            return
        tags, tag = self._tags(), self._step_key().partition(":")[0]
        if not (self.fields["auto_step"] and tag and tags[tag] == saved_tags.get(tag)):
            return
        try:
            if tags != saved_tags:
                raise InputError("the other tags are no longer those of this file")
            self._step(1)
        except InputError as error:
            raise InputError(f"the tag {tag} was not stepped: {error}") from error

    def view(self) -> Json:
        key = self._planner.port, self._planner.refusal(), tuple(self.fields.values())
        known = self._next
        if known is None or known[1] != key or time.monotonic() - known[0] > _FRESH_S:
            known = self._next = time.monotonic(), key, self._look_ahead()
        return known[2] | {"gone_on": self._gone_on}

    def settings(self) -> Json:
        return self.fields | {"step_tag": self._step_key()}

    def _look_ahead(self) -> Json:
        name = also = problem = note = ""
        uncertain, tags, tag = False, self._tags(), self._step_key().partition(":")[0]
        try:
            if not tags and names.is_pattern(names.filled(self.fields["name"], {}, 1)):
                read_tags(self.fields["tags"])
                raise InputError("the name has a tag in braces, but no tags are set under Saving")
            plan = self._planner.plan(self.fields)
            name, note = self._folder.name_of(plan.path), self._note(plan)
            uncertain = plan.operation.uncertain
            if plan.operation.files.raw:
                also = " + raw"
            if plan.count > 1:
                also += f", {plan.count} in a row"
            if plan.taken:
                problem = f"{plan.taken.name} exists."
        except SAVE_REFUSALS as error:
            problem = sentence(str(error))
        return {
            "next_file": {"name": name, "also": also, "problem": problem},
            "format_note": note,
            "file_formats": list(FILE_FORMATS.items()),
            "step_tags": steppable(tags),
            "stepped": f"{tag} {tags[tag]}" if tag else "",
            "uncertain": uncertain,
            "can_turn": self._cal.one_path and self._planner.port is None,
        }

    def _note(self, plan: SavePlan) -> str:
        notes, operation = [], plan.operation
        if plan.path.suffix.lower() == ".csv":
            notes.append("A table has no header, so only the list records its tags and settings.")
        if operation.uncertain and (missing := self._cal.budget.missing_with(operation.drift)):
            notes.append(f"The uncertainty leaves out {'; '.join(missing)}.")
        return " ".join(notes)

    def _tags(self) -> dict[str, str]:
        with suppress(InputError):
            return read_tags(self.fields["tags"])
        return {}

    def _step_key(self) -> str:
        """The one chosen. Failing that, the last number of a tag named die, or of the first."""
        keys = [key for key, _ in steppable(self._tags())]
        if self.fields["step_tag"] in keys or not keys:
            return self.fields["step_tag"] if keys else ""
        tag = "die" if "die:0" in keys else keys[0].partition(":")[0]
        return [key for key in keys if key.startswith(f"{tag}:")][-1]

    def _step(self, direction: int) -> None:
        if not re.fullmatch(r"[-+]?[0-9]{1,6}", by := self.fields["step_by"].strip()):
            raise InputError("the size of a step must be a whole number, such as 1 or -1")
        tags = stepped(read_tags(self.fields["tags"]), self._step_key(), direction * int(by))
        self.fields["tags"] = "; ".join(f"{name}={value}" for name, value in tags.items())
        self._gone_on += 1

    def _name_afresh(self) -> None:
        """With a number that no file has, in whatever format."""
        used = {path.name.partition(".")[0] for path in self._folder.path.glob("sweep-*")}
        stem = next(stem for n in count(1) if (stem := f"sweep-{n:03}") not in used)
        self.fields["name"] = f"{stem}.s{1 if self._planner.port else self._cal.nports}p"


def is_own_name(name: str) -> bool:
    """Whether the page chose it, or has yet to."""
    return _OWN_NAME.fullmatch(name) is not None


def steppable(tags: dict[str, str]) -> list[tuple[str, str]]:
    """A key for `stepped`, and a label, for each whole number in the tags."""
    choices = []
    for name, value in tags.items():
        numbers = _numbers(value)
        for index in range(len(numbers)):
            label = name if len(numbers) == 1 else f"{name}, number {index + 1}"
            choices.append((f"{name}:{index}", label))
    return choices


def stepped(tags: dict[str, str], key: str, by: int) -> dict[str, str]:
    """Counts a number in a tag up or down, as from die=3,4 to die=3,5 or from D009 to D010."""
    if key not in dict(steppable(tags)):
        raise InputError("no tag has a whole number to step; set one such as die=1")
    name, _, index = key.partition(":")
    value = tags[name]
    found = _numbers(value)[int(index)]
    before, number = value[: found.start()], int(found[0]) + by
    if number < 0 and re.search(r"\w$", before):
        raise InputError(f"the tag {name} cannot go below 0, as its minus would read as a hyphen")
    digits = found[0].lstrip("-")
    text = str(abs(number)).zfill(len(digits) if digits[0] == "0" else 1)
    if number < 0:
        text = f"-{text}"
    return tags | {name: before + text + value[found.end() :]}


def _numbers(value: str) -> list[re.Match[str]]:
    return [match for match in _NUMBER.finditer(value) if match["whole"]]

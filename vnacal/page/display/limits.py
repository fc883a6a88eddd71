"""The live view's list of limit lines, as the operator edits it."""

from collections.abc import Sequence

from vnacal.calibration import Calibration
from vnacal.errors import InputError
from vnacal.kits.fields import validated
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json
from vnacal.setups.judging import HEADLINES, Outcome, verdict_of
from vnacal.setups.limit_lines import MOST_LIMITS, SUFFIX, Limit, read_limits, write_limits


class Limits:
    def __init__(self, cal: Calibration, folder: Folder, lines: list[Limit]) -> None:
        """`lines` outlast the calibration, and are changed in place."""
        self._cal, self._folder, self.lines = cal, folder, lines
        self._about_file = ""

    def change(self, fields: Fields) -> None:
        if fields.get("limit_add"):
            self._set([*self.lines, self._typed(fields)])
        if "limit_remove" in fields:
            self._set([line for line in self.lines if str(line) != fields["limit_remove"]])
        if fields.get("limits_clear"):
            self._set([])
        if "limits_load" in fields:
            path = self._folder.file(fields["limits_load"], SUFFIX)
            self._set(read_limits(path), f"These are the limits of {path.name}.")
        if "limits_save" in fields:
            if not self.lines:
                raise InputError("there are no limits to save; add one first")
            path = self._folder.file(fields["limits_save"], SUFFIX)
            said = [f"Saved as {path.name}"]
            write_limits(self.lines, path, said.append)
            self._about_file = " ".join(map(sentence, said))

    def view(self, outcomes: Sequence[Outcome]) -> Json:
        return {
            "verdict": verdict_of(outcomes),
            "lines": [
                {
                    "limit": str(o.limit),
                    "level": o.level,
                    "headline": HEADLINES[o.level],
                    "text": o.why,
                }
                for o in outcomes
            ],
            "file": self._about_file,
        }

    def _set(self, lines: list[Limit], about_file: str = "") -> None:
        if len(lines) > MOST_LIMITS:
            raise InputError(f"there are {MOST_LIMITS} limits already; remove one first")
        self.lines[:], self._about_file = dict.fromkeys(lines), about_file

    def _typed(self, fields: Fields) -> Limit:
        given = {key: fields.get(f"limit_{key}", "").strip() for key in Limit.file_keys()}
        if not given["value"]:
            raise InputError("the limit has no value; type one, such as -10 dB")
        whole = {"start": f"{self._cal.f[0]} Hz", "stop": f"{self._cal.f[-1]} Hz"}
        return validated(Limit, whole | {k: text for k, text in given.items() if text}, "the limit")

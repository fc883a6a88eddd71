"""What vnacal raises. Each message names the cause and can be shown to a user as it is."""

from typing import Any, ClassVar

from vnacal.findings import Finding, worded


class Refusal(Exception):
    """Made from findings, or from words with the `code` and the other fields of one.

    The message is that of the findings, unless `words` gives another. So an error wraps another
    as `InputError(*error.findings, words=f"{path}: {error.words}")`.
    """

    _USUAL_CODE: ClassVar[str]

    def __init__(self, *causes: object, code: str = "", words: str = "", **fields: Any) -> None:
        self.findings = tuple(
            cause
            if isinstance(cause, Finding)
            else Finding(code or self._USUAL_CODE, str(cause), **fields)
            for cause in causes
        )
        self.words = words or ". Also, ".join(finding.words for finding in self.findings)
        super().__init__(worded(self.words))
        self._args = self.args

    @property
    def code(self) -> str:
        """The code of the first finding."""
        return self.findings[0].code if self.findings else self._USUAL_CODE

    def __str__(self) -> str:
        """Worded for the front end that shows it, unless a script has rewritten `args`."""
        return worded(self.words) if self.args == self._args else super().__str__()


class InputError(Refusal, ValueError):
    """A file, kit, setting or argument cannot be used. The message says which, and why.

    It is a `ValueError`, and has a `code` and `findings`. A command ends with status 2 on it.
    """

    _USUAL_CODE = "bad-input"


class CheckError(Refusal):
    """The input could be read, but a measurement looks wrong or the calibration does not apply.

    It has a `code` and `findings`. Where a call takes `check`, `check=False` gives a warning
    instead, if a result can be had at all. A command ends with status 1 on it.
    """

    _USUAL_CODE = "check-failed"


def require(value: object, kind: type, what: str, source: str = "") -> None:
    """Refuses an argument of another type, such as a path in place of what the file holds."""
    if not isinstance(value, kind):
        hint = f"; get one from {source}" if source else ""
        raise InputError(
            f"{what} must be of type {kind.__name__}, not {type(value).__name__}{hint}"
        )

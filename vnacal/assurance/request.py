"""What the requests to verify and to monitor share: their limits, and how saving fails."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from vnacal.errors import InputError


def checked_limit(limit: float) -> float:
    if not 0 < limit <= 1:
        raise InputError(
            f"a limit is a difference in S, above 0 and at most 1 (0.01 is -40 dB), not {limit:g}"
        )
    return limit


Limit = Annotated[float, AfterValidator(checked_limit)]


class NotSaved(InputError):
    """The check was made, and its `result` counts, but a file would not take it."""

    def __init__(self, result: Any, path: Path, cause: Exception) -> None:
        why = cause.strerror if isinstance(cause, OSError) else cause
        super().__init__(f"the result was not saved in {path.name}: {why}", code="result-not-saved")
        self.result, self.cause = result, cause

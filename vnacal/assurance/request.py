"""What the requests to verify and to monitor share: how they refuse, and how saving fails."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from vnacal.errors import InputError
from vnacal.findings import option


def checked_limit(limit: float) -> float:
    if not 0 < limit <= 1:
        raise InputError(
            f"a limit is a difference in S, above 0 and at most 1 (0.01 is -40 dB), not {limit:g}"
        )
    return limit


Limit = Annotated[float, AfterValidator(checked_limit)]


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                raise cause from None
            name = option(str(fault["loc"][0]))
            if fault["type"] == "extra_forbidden":
                raise InputError(f"a {type(self).__name__} has no field {name}") from None
            raise InputError(f"{name} cannot be {fault['input']!r}. {fault['msg']}") from None


class NotSaved(InputError):
    """The check was made, and its `result` counts, but a file would not take it."""

    def __init__(self, result: Any, path: Path, cause: Exception) -> None:
        why = cause.strerror if isinstance(cause, OSError) else cause
        super().__init__(f"the result was not saved in {path.name}: {why}", code="result-not-saved")
        self.result, self.cause = result, cause

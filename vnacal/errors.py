"""What vnacal raises. Each message names the cause and can be shown to a user as it is."""


class InputError(ValueError):
    """A file, kit, setting or argument cannot be used. The message says which, and why.

    It is a `ValueError`. A command ends with status 2 on it.
    """


class CheckError(Exception):
    """The input could be read, but a measurement looks wrong or the calibration does not apply.

    Where a call takes `check`, `check=False` gives a warning instead, if a result can be had at
    all. A command ends with status 1 on it.
    """


def require(value: object, kind: type, what: str, source: str = "") -> None:
    """Refuses an argument of another type, such as a path in place of what the file holds."""
    if not isinstance(value, kind):
        hint = f"; get one from {source}" if source else ""
        raise InputError(
            f"{what} must be of type {kind.__name__}, not {type(value).__name__}{hint}"
        )

"""What vnacal raises. Each message names the cause and can be shown to a user as it is."""


class InputError(ValueError):
    """A file, kit, setting or argument that cannot be used."""


class CheckError(Exception):
    """The input could be read, but a check on it failed."""


def require(value: object, kind: type, what: str, source: str = "") -> None:
    """Refuses an argument of another type, such as a path in place of what the file holds."""
    if not isinstance(value, kind):
        hint = f"; get one from {source}" if source else ""
        raise InputError(
            f"{what} must be of type {kind.__name__}, not {type(value).__name__}{hint}"
        )

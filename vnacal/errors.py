"""What vnacal raises. Each message names the cause and can be shown to a user as it is."""


class InputError(ValueError):
    """A file, kit, setting or argument that cannot be used."""


class CheckError(Exception):
    """The input could be read, but a check on it failed."""

"""The kind of finding that blames a standard."""

from vnacal.findings import Finding


class Misfit(Finding):
    """A standard is not as the kit says. A weak port or switch error explains that better."""

"""What the person at an analyzer is told while it works."""

import logging
import warnings

from vnacal_drivers.sweep import SAME_DB, Sweep


class Listener:
    """Logs and warns, as suits a script. Each `text` is a whole sentence."""

    def waiting(self, text: str) -> None:
        """Another program has the analyzer."""
        logging.getLogger("vnacal_drivers.turns").warning("%s", text)

    def waited(self) -> None:
        """The wait that was told of is over."""

    def power_will_rise(self, text: str) -> None:
        """Nothing has been changed yet, and an exception keeps it so."""
        remark(text)

    def power_will_return(self, text: str) -> None:
        """Another program lowered the power, which now goes back to what this one had set."""
        remark(text)


def remark(text: str) -> None:
    """Warns of something that casts no doubt on a result, and so must not end a script.

    Where all warnings are errors it is logged instead, unless a filter names it by its words.
    """
    try:
        # Every time: `warnings.warn` would show the same words only once.
        warnings.warn_explicit(text, UserWarning, "vnacal", 0)
    except UserWarning:
        patterns = [words for action, words, *_ in warnings.filters if action == "error"]
        if any(words and words.match(text) for words in patterns):
            raise
        logging.getLogger("vnacal_drivers").warning("%s", text)


def describe_rise(before: Sweep, after: Sweep) -> str | None:
    """None unless the source's power goes up or an attenuator's setting down.

    One is not set off against the other, since analyzers differ in how the two add up.
    """
    changes = [("the source", before.power_dbm, after.power_dbm, "dBm", 1)] + [
        (f"port {n + 1}'s attenuator", before.attenuation_db[n], after.attenuation_db[n], "dB", -1)
        for n in (0, 1)
    ]
    rises = {
        f"{name} goes from {old:g} to {new:g} {unit}": sign * (new - old) > 0
        for name, old, new, unit, sign in changes
        if old is not None and new is not None and abs(new - old) > SAME_DB
    }
    if not any(rises.values()):
        return None
    verb = "is" if all(rises.values()) else "may be"
    return f"The power at the device {verb} about to rise: {', '.join(rises)}."

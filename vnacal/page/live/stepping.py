"""Counts a number in a tag up or down, as from die=3,4 to die=3,5 or from D009 to D010."""

import re

from vnacal.errors import InputError

# A minus is a sign only where it cannot be a hyphen. Decimals are matched to be passed over.
_NUMBER = re.compile(r"-?\d*\.\d+(?:[eE][-+]?\d+)?|-?\d+[eE][-+]\d+|(?P<whole>(?:(?<!\w)-)?[0-9]+)")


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

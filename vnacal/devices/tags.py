"""Tags and a comment in a network's header, which say what was measured."""

import re
from collections.abc import Iterable, Mapping

import skrf

from vnacal.errors import InputError, require
from vnacal.files.record import TAG_NAME, amended, tag_lines
from vnacal.files.text import quoted

COUNTER = "n"  # in a pattern of names
_LONGEST = 900  # a longer line of a header would be wrapped


def tag(
    network: skrf.Network, tags: Mapping[str, object] | None = None, *, comment: str | None = None
) -> skrf.Network:
    """Adds tags and a comment to a network's header, to say what was measured.

    They are written with the file, and `figures` gives them back as text.

    Args:
        network: The network, which is not changed.
        tags: Values by name, such as `{"die": "3,4"}`. A name begins with a letter, and has up to
            40 letters, digits, hyphens and underscores; "n" and "comment" are reserved.
        comment: One line of text. It and each value may have up to 900 characters.

    Returns:
        A copy of the network with those lines in its comments.

    Raises:
        InputError: A name is not allowed, or a text is too long.
    """
    require(network, skrf.Network, "what is tagged")
    tagged = network.copy()
    lines = tag_lines(checked_tags(tags), checked_comment(comment))
    tagged.comments = amended(network.comments, lines)
    return tagged


def checked_tags(tags: Mapping[str, object] | None) -> dict[str, str]:
    require(tags or {}, Mapping, "the tags")
    return {
        _checked(name): _one_line(each, f"the tag {name}") for name, each in (tags or {}).items()
    }


def checked_comment(comment: str | None) -> str:
    return _one_line(comment or "", "the comment")


def parse_tags(settings: Iterable[str]) -> dict[str, str]:
    """From NAME=VALUE, as typed."""
    tags: dict[str, str] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"a tag is NAME=VALUE, such as die=3,4, and not {quoted(setting)}")
        if name in tags:
            raise InputError(f"the tag {name} is given twice")
        tags[name] = value
    return checked_tags(tags)


def _checked(name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(TAG_NAME, name)):
        raise InputError(
            f"{quoted(str(name))} cannot name a tag: begin with a letter, and use up to 40"
            " letters, digits, - and _"
        )
    if name in (COUNTER, "comment"):
        raise InputError(
            f"a tag cannot be named {name}, which vnacal reserves; choose another name"
        )
    return name


def _one_line(value: object, what: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(value)).strip()
    if len(text) > _LONGEST:
        raise InputError(f"{what} has {len(text)} characters; the limit is {_LONGEST}")
    return text

"""Prints. Users' text stays text: it is never markup and never a terminal command."""

import json
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

import typer

from vnacal.findings import Finding, finding_of, some_of

if TYPE_CHECKING:
    from vnacal.calibration import Calibration

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# A unit stays with its number, and a star with what it marks.
_NO_BREAK = re.compile(r"(?<=\d) (?=(?:[kMGT]?Hz|dBm?|ohm|[fpnum][FHsm]|%)(?!\w))| (?=\*$)")
_LEAST_ROOM = 24  # columns beside a label, below which its text is not indented to match
# The files of each doubt that has been told, by its code and what it is about.
_shared: dict[tuple[str, object], list[str]] = {}


def plain(text: str) -> str:
    return _CONTROL.sub("?", text)


def columns(stream: TextIO | None) -> int | None:
    """The width of the terminal that `stream` goes to; None for a pipe or a file."""
    if stream is None or not stream.isatty():
        return None
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except OSError:
        return 80


def wrapped(text: str, width: int | None, lead: str = "") -> str:
    """Each line is broken between words, and goes on under its own start. None breaks nothing."""
    lead, text = plain(lead), plain(text)
    if width is None:
        return lead + text
    lines = []
    for line in text.split("\n"):
        words = line.lstrip(" ")
        lead += " " * (len(line) - len(words))
        hang = len(lead) if width - len(lead) >= _LEAST_ROOM else 4
        lines += textwrap.wrap(
            _NO_BREAK.sub("\0", words),
            width,
            initial_indent=lead,
            subsequent_indent=" " * hang,
            break_long_words=False,
            break_on_hyphens=False,
        ) or [lead.rstrip()]
        lead = ""
    return "\n".join(lines).replace("\0", " ")


def say(text: str = "", *, lead: str = "") -> None:
    print(wrapped(text, columns(sys.stdout), lead), flush=True)


def say_unbroken(text: str) -> None:
    """For what is copied from the screen, such as a command or CSV."""
    print(plain(text), flush=True)


def say_aside(text: str, *, lead: str = "") -> None:
    """On standard error, which leaves what a script reads as it was."""
    print(wrapped(text, columns(sys.stderr), lead), file=sys.stderr, flush=True)


def say_note(text: str) -> None:
    """A terminal shows it like those of `note`. Scripts know it by its capital."""
    say(text, lead="note: " if columns(sys.stdout) else "Note: ")


def say_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Labels and values in two columns."""
    rows = list(rows)
    width = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        say(value, lead=f"{label:<{width}}  ")


def say_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False))


def say_calibration(
    cal: "Calibration", *, as_json: bool = False, more: Iterable[tuple[str, str]] = ()
) -> None:
    if as_json:
        say_json(cal.summary())
        return
    say_rows([*cal.describe(), *(("Kit's caveat", caveat) for caveat in cal.caveats), *more])
    warn_of(cal)


def warn_of(cal: "Calibration", lead: str = "") -> None:
    from vnacal.calibration.standing import cautions

    for finding in cautions(cal):
        warn_once(replace(finding, words=lead + finding.words))


def warn_once(finding: Finding) -> None:
    """A doubt that many sweeps or files share is told of the first, and counted for the rest."""
    calibration, file = finding.values.get("calibration"), finding.values.get("file")
    if calibration is None and file is None:
        warn(finding.text)
        return
    from vnacal.calibration.standing import CODES

    if finding.code in CODES:  # worded for the calibration, and again for its files
        about: object = str(calibration), finding.standards, finding.port
    else:
        about = finding.words.replace(str(file), "", 1)
    doubt = finding.code, about
    if doubt not in _shared:
        warn(finding.text)
    _shared.setdefault(doubt, []).append(str(file or ""))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Prints the warnings of one command."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: warn_once(finding_of(message))
        try:
            yield
        finally:
            for (code, _), told in _shared.items():
                files = list(dict.fromkeys(filter(None, told)))
                if len(files) > 1:
                    warn(f"{len(files)} files in all have the warning {code}: {some_of(files)}")
            _shared.clear()


def note(text: str) -> None:
    say_aside(text, lead="note: ")


def warn(text: str) -> None:
    say_aside(text, lead="warning: ")


def fail(text: str, status: int) -> NoReturn:
    say_aside(text, lead="error: ")
    raise typer.Exit(status)

"""What a help screen says, as data and as text. The manual's command reference uses the data.

A command's module gives it all: the docstring of `command` is the purpose and the description,
each option names its heading, and `EXAMPLES` lists pairs of what one does and the line to type.

The text is laid out here and not by typer, whose versions differ, and whose boxes spoil copying.
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import typer

from vnacal.cli.headings import GENERAL, MAIN

WIDTH = 78
_WIDEST_LABEL = 22


class Entry(NamedTuple):
    label: str  # such as "--start FREQ", or a command's name
    text: str


class Example(NamedTuple):
    does: str
    line: str


@dataclass(frozen=True)
class Page:
    usage: str
    purpose: str
    description: list[str]  # paragraphs
    groups: dict[str, list[Entry]]  # by heading, in the order to show
    examples: list[Example]


def page_of(command: Any) -> Page:
    """`command` is `typer.main.get_command(app)`, or one of its `commands`."""
    purpose, *description = _paragraphs(command)
    groups: dict[str, list[Entry]] = {"Arguments": [], MAIN: []}
    commands = getattr(command, "commands", {})
    usage = ["vnacal", "COMMAND" if commands else command.name]
    for name, each in commands.items():
        groups.setdefault(each.rich_help_panel, []).append(Entry(name, _paragraphs(each)[0]))
    for parameter in command.params:
        label, text = label_of(parameter), help_of(command, parameter)
        if parameter.param_type_name == "argument":
            heading = "Arguments"
            usage.append(label if parameter.required else f"[{label}]")
        else:
            heading = parameter.rich_help_panel or MAIN
            if parameter.required:
                usage.append(label)
                text += " Required."
        groups.setdefault(heading, []).append(Entry(label, text))
    groups[GENERAL] = [*groups.pop(GENERAL, []), Entry("-h, --help", "Show this help.")]
    return Page(
        usage=" ".join([*usage, "[OPTIONS]"]),
        purpose=purpose,
        description=description,
        groups={heading: entries for heading, entries in groups.items() if entries},
        examples=[Example(*pair) for pair in command.callback.examples],
    )


def label_of(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar)
    names = ", ".join(sorted(parameter.opts, key=lambda name: name.startswith("--")))
    return names if parameter.is_flag else f"{names} {parameter.metavar}"


def help_of(command: Any, parameter: Any) -> str:
    """From the annotation, since an older typer on a newer click loses an argument's help."""
    return str(command.callback.__annotations__[parameter.name].__metadata__[0].help)


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(each.split()) for each in inspect.cleandoc(command.help).split("\n\n")]


def screen(page: Page, width: int) -> str:
    labels = [len(entry.label) for entries in page.groups.values() for entry in entries]
    column = 4 + max(length for length in labels if length <= _WIDEST_LABEL)
    blocks = [f"{_bold('Usage:')} {page.usage}"]
    blocks += (filled(text, width) for text in (page.purpose, *page.description))
    # Examples come before the options, of which there may be several screens.
    examples = (example_text(example, width) for example in page.examples)
    blocks.append(_bold("Examples:") + "\n" + "\n\n".join(examples))
    for heading, entries in page.groups.items():
        blocks.append("\n".join([_bold(f"{heading}:"), *_rows(entries, column, width)]))
    return "\n\n".join(blocks) + "\n"


def example_text(example: Example, width: int) -> str:
    """The remark is a shell's comment, so that it may be copied along."""
    return f"{filled(example.does, width, '  # ', '  # ')}\n{_continued(example.line, width)}"


def _continued(line: str, width: int) -> str:
    """Breaks only before an option. Windows' shells share no mark for that, so there it is left."""
    if len(line) + 2 <= width or sys.platform == "win32":
        return f"  {line}"
    first, *options = re.split(r" (?=--)", line)
    lines = [f"  {first}"]
    for option in options:
        if len(f"{lines[-1]} {option} \\") > width:
            lines.append("     ")
        lines[-1] += f" {option}"
    return " \\\n".join(lines)


def _rows(entries: list[Entry], column: int, width: int) -> Iterator[str]:
    for label, text in entries:
        lead = f"  {label}  "
        if len(lead) > column:
            yield lead.rstrip()
            lead = ""
        yield filled(text, width, lead.ljust(column), " " * column)


def filled(text: str, width: int, first: str = "", others: str = "") -> str:
    """A command in backticks stays on one line, and so does a default with its first word."""
    lines = textwrap.fill(
        re.sub(r"`.*?`|Default: \S", lambda quoted: quoted[0].replace(" ", "\0"), text),
        width,
        initial_indent=first,
        subsequent_indent=others,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return lines.replace("\0", " ")


def _bold(text: str) -> str:
    return typer.style(text, bold=True)  # typer leaves it out unless a terminal shows it

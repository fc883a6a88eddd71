"""What a help screen says, as data and as text. The manual's command reference uses the data.

A command's module gives it all: the docstring of `command` is the purpose and the description,
each option names its heading, and `EXAMPLES` lists pairs of what one does and the line to type.

The text is laid out here and not by typer, whose versions differ, and whose boxes spoil copying.
"""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import typer

from vnacal.cli.flags import HELP, VERSION
from vnacal.cli.headings import ARGUMENTS, GENERAL, MAIN
from vnacal.cli.parsing import GROUPS, Command, find_command

WIDTH = 78
_WIDEST_LABEL = 22

_ABOUT = """Calibrate a vector network analyzer and correct its measurements.

Start with `vnacal demo`, which needs no hardware. With an analyzer, run `vnacal doctor` to check
the link. Then calibrate in a browser with `vnacal bench`, or here with `vnacal calibrate`.

The exit status is 0 for success, 1 for a failed check, 2 for bad input, and 3 for a fault of an
instrument or its link.
"""
_EXAMPLES = [
    ("See a whole calibration on the simulator, with no hardware.", "vnacal demo"),
    ("Read about one command, with its options and examples.", "vnacal calibrate --help"),
]

Entry = tuple[str, str]  # a label, such as "--start FREQ" or a command's name, and its text


@dataclass(frozen=True)
class Page:
    usage: str
    paragraphs: list[str]  # the first gives the purpose in one line
    groups: dict[str, list[Entry]]  # by heading, in the order to show
    examples: list[tuple[str, str]]


def first_page() -> Page:
    groups = {
        heading: [(name, page_of(find_command(name)).paragraphs[0]) for name in names]
        for heading, names in GROUPS.items()
    }
    groups[GENERAL] = [(flag.label, flag.help) for flag in (VERSION, HELP)]
    return Page("vnacal COMMAND [OPTIONS]", _paragraphs(_ABOUT), groups, _EXAMPLES)


def page_of(command: Command) -> Page:
    groups: dict[str, list[Entry]] = {ARGUMENTS: [], MAIN: []}
    usage = ["vnacal", command.name]
    for parameter in command.parameters:
        flag, text = parameter.flag, parameter.flag.help
        if not flag.names:
            usage.append(flag.label if parameter.required else f"[{flag.label}]")
        elif parameter.required:
            usage.append(flag.label)
            text += " Required."
        groups.setdefault(flag.heading, []).append((flag.label, text))
    groups[GENERAL] = [*groups.pop(GENERAL), (HELP.label, HELP.help)]
    return Page(
        usage=" ".join([*usage, "[OPTIONS]"]),
        paragraphs=_paragraphs(command.function.__doc__ or ""),
        groups={heading: entries for heading, entries in groups.items() if entries},
        examples=command.examples,
    )


def _paragraphs(text: str) -> list[str]:
    return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text)]


def show(page: Page) -> None:
    width = min(max(shutil.get_terminal_size().columns - 2, 50), WIDTH)
    typer.echo(_screen(page, width))


def _screen(page: Page, width: int) -> str:
    labels = [len(label) for entries in page.groups.values() for label, _ in entries]
    column = 4 + max(length for length in labels if length <= _WIDEST_LABEL)
    blocks = [f"{_bold('Usage:')} {page.usage}"]
    blocks += (filled(text, width) for text in page.paragraphs)
    # Examples come before the options, of which there may be several screens.
    examples = (example_text(does, line, width) for does, line in page.examples)
    blocks.append(_bold("Examples:") + "\n" + "\n\n".join(examples))
    for heading, entries in page.groups.items():
        blocks.append("\n".join([_bold(f"{heading}:"), *_rows(entries, column, width)]))
    return "\n\n".join(blocks)


def example_text(does: str, line: str, width: int) -> str:
    """The remark is a shell's comment, so that it may be copied along."""
    return f"{filled(does, width, '  # ', '  # ')}\n{_continued(line, width)}"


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

"""Plain words for a command line that cannot be parsed.

Typer has no documented way to tell what it refused, so the line is looked over before it is parsed.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from vnacal.cli.flags import HELP, VERSION, Flag
from vnacal.cli.help_pages import WIDTH, example_text, filled
from vnacal.cli.output import fail
from vnacal.cli.parsing import NAMES, Command, find_command


def mistake_in(words: list[str]) -> str | None:
    if not words or words[0] in (*HELP.names, *VERSION.names, "--"):
        return None
    first, *rest = words
    if first in NAMES:
        mistake = _mistake(find_command(first), rest)
        return mistake and _with_pointer(first, mistake)
    if first.startswith("-"):
        mistake = f"{first} stands before the command. Name the command first, then its options."
    else:
        guess = _guess(first, [*NAMES, "--help", "--version"])
        mistake = f"vnacal has no command '{first}'.{guess}"
    return f"{mistake}\n`vnacal --help` lists the commands."


def _mistake(command: Command, words: list[str]) -> str | None:
    options = {name: each.flag for name, each in command.options.items()}
    options |= dict.fromkeys(HELP.names, HELP)
    given, positional, rest = set(), [], iter(words)
    for word in rest:
        if word == "--":
            positional += list(rest)
        elif word == "-" or not word.startswith("-"):
            positional.append(word)
        else:
            name, equals, _ = word.partition("=")
            # Options of one letter take no value, and may be run together.
            for each in [name] if word.startswith("--") else [f"-{x}" for x in word[1:]]:
                flag = options.get(each)
                if flag is None:
                    guess = _guess(name, [known for known in options if known != "-h"])
                    return f"vnacal {command.name} has no option {name}.{guess}"
                if equals and not flag.metavar:
                    return f"{each} takes no value.\n{_meaning(flag)}"
                if flag.metavar and not equals and next(rest, None) is None:
                    return f"{each} needs a value.\n{_meaning(flag)}"
                given.add(flag)
    return None if HELP in given else _missing_or_extra(command, given, positional)


def _missing_or_extra(command: Command, given: set[Flag], positional: list[str]) -> str | None:
    for each in command.parameters:
        if positional and not each.flag.names:
            positional = [] if each.takes_several else positional[1:]
        elif each.required and each.flag not in given:
            example = example_text(*command.examples[0], WIDTH)
            return f"{each.flag.label} is missing.\n{_meaning(each.flag)}\nExample:\n{example}"
    if positional:
        return (
            f"'{' '.join(positional)}' was not expected. An option's name may be missing before "
            'it, or a value may need quotes because it has a space, as in "10 GHz".'
        )
    return None


def read_number(command: str, flag: Flag, whole: bool, text: str) -> float:
    """Typer calls this with an option's text, or with its default."""
    with suppress(ValueError):
        if not whole:
            return float(text)
        number = int(re.sub(r"\.0+$", "", str(text)))
        if (flag.min is None or number >= flag.min) and (flag.max is None or number <= flag.max):
            return number
    wanted = "a whole number" if whole else "a plain number with no unit, such as 0.01"
    if flag.min is not None:
        wanted += f" from {flag.min} " + ("up" if flag.max is None else f"to {flag.max}")
    mistake = f"{flag.names[0]} is '{text}', but it must be {wanted}.\n{_meaning(flag)}"
    fail(_with_pointer(command, mistake), 2)


def _with_pointer(command: str, mistake: str) -> str:
    return f"{mistake}\n`vnacal {command} --help` lists the options."


def _meaning(flag: Flag) -> str:
    return filled(flag.help, WIDTH, f"  {flag.label}  ", "    ")


def _guess(word: str, names: Iterable[str]) -> str:
    """Dashes are left out of the comparison, or all options would look alike."""
    bare, word = {name.lstrip("-"): name for name in names}, word.lstrip("-").lower()
    close = [word] if word in bare else []
    close = close or [name for name in bare if len(word) > 2 and word in name]
    close = close or [name for name in bare if len(name) > 2 and word.startswith(name)]
    close = close or get_close_matches(word, bare, n=2, cutoff=0.7)
    return f" Did you mean {' or '.join(bare[name] for name in close)}?" if close else ""

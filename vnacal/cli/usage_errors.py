"""Plain words for a command line that cannot be parsed."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from vnacal.cli.help_pages import WIDTH, example_text, filled, help_of, label_of, page_of


def no_command(word: str, commands: Iterable[str]) -> str:
    if word.startswith("-"):
        return f"{word} stands before the command. Name the command first, then its options."
    return f"vnacal has no command '{word}'.{_guess(word, [*commands, '--help', '--version'])}"


def explained(command: Any, error: Any, ctx: Any, args: list[str]) -> str:
    kind, parameter = type(error).__name__, getattr(error, "param", None)
    options = {name: each for each in command.params for name in each.opts if name[0] == "-"}
    if kind == "NoSuchOption":
        # Of -out, the parser names only -o.
        word = error.option_name
        if not word.startswith("--"):
            word = next((each for each in args if each.startswith(word)), word)
        return f"vnacal {command.name} has no option {word}.{_guess(word, [*options, '--help'])}"
    if kind == "BadOptionUsage" and (option := options.get(error.option_name)):
        lack = "takes no value" if getattr(option, "is_flag", False) else "needs a value"
        return f"{error.option_name} {lack}.\n{_meaning(command, option)}"
    if parameter is None:
        return str(error.format_message())
    if kind == "MissingParameter":
        example = example_text(page_of(command).examples[0], WIDTH)
        missing = f"{label_of(parameter)} is missing.\n{_meaning(command, parameter)}"
        return f"{missing}\nExample:\n{example}"
    name = parameter.opts[0] if parameter.opts[0] in options else label_of(parameter)
    if wanted := _number_wanted(parameter, error.message):
        given = command.make_parser(ctx).parse_args(args)[0][parameter.name]
        return f"{name} is '{given}', but it must be {wanted}.\n{_meaning(command, parameter)}"
    return f"{name} cannot be used: {error.message}"


def _meaning(command: Any, parameter: Any) -> str:
    return filled(help_of(command, parameter), WIDTH, f"  {label_of(parameter)}  ", "    ")


def _guess(word: str, names: Iterable[str]) -> str:
    """Dashes are left out of the comparison, or all options would look alike."""
    bare, word = {name.lstrip("-"): name for name in names}, word.lstrip("-").lower()
    close = [word] if word in bare else []
    close = close or [name for name in bare if len(word) > 2 and word in name]
    close = close or [name for name in bare if len(name) > 2 and word.startswith(name)]
    close = close or get_close_matches(word, bare, n=2, cutoff=0.7)
    return f" Did you mean {' or '.join(bare[name] for name in close)}?" if close else ""


def _number_wanted(parameter: Any, refusal: str) -> str | None:
    limits = parameter if hasattr(parameter, "min") else parameter.type  # by typer's version
    low, high = getattr(limits, "min", None), getattr(limits, "max", None)
    if low is not None:
        return f"a whole number from {low} " + ("up" if high is None else f"to {high}")
    if "valid int" in refusal:
        return "a whole number"
    is_number = "valid number" in refusal or "valid float" in refusal
    return "a plain number with no unit, such as 0.01" if is_number else None

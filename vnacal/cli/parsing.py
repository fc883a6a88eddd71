"""Gives typer's commands our help screens, and plain words for a line that cannot be parsed."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from vnacal.cli.help_pages import example_text, filled, help_of, label_of, page_of, screen
from vnacal.cli.output import fail

# Older versions of typer take this from click and newer ones have their own; none exports it.
_UsageError: Any = typer.BadParameter.__base__
_WIDTH = 78


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(screen(page_of(self), min(formatter.width, _WIDTH)))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.allow_extra_args = True  # to be refused in our own words
        try:
            extra = super().parse_args(ctx, list(args))
            if not extra:
                return extra
            trouble = (
                f"'{' '.join(extra)}' was not expected. An option's name may be missing before it, "
                'or a value may need quotes because it has a space, as in "10 GHz".'
            )
        except _UsageError as error:
            trouble = self._explained(error, ctx, args)
        fail(f"{trouble}\n`vnacal {self.name} --help` lists the options.", 2)

    def _explained(self, error: Any, ctx: Any, args: list[str]) -> str:
        kind, parameter = type(error).__name__, getattr(error, "param", None)
        options = {name: each for each in self.params for name in each.opts if name[0] == "-"}
        if kind == "NoSuchOption":
            # Of -out, the parser names only -o.
            word = error.option_name
            if not word.startswith("--"):
                word = next((each for each in args if each.startswith(word)), word)
            return f"vnacal {self.name} has no option {word}.{_guess(word, [*options, '--help'])}"
        if kind == "BadOptionUsage" and (option := options.get(error.option_name)):
            lack = "takes no value" if getattr(option, "is_flag", False) else "needs a value"
            return f"{error.option_name} {lack}.\n{self._meaning(option)}"
        if parameter is None:
            return str(error.format_message())
        if kind == "MissingParameter":
            example = example_text(page_of(self).examples[0], _WIDTH)
            missing = f"{label_of(parameter)} is missing.\n{self._meaning(parameter)}"
            return f"{missing}\nExample:\n{example}"
        name = parameter.opts[0] if parameter.opts[0] in options else label_of(parameter)
        if wanted := _number_wanted(parameter, error.message):
            given = self.make_parser(ctx).parse_args(args)[0][parameter.name]
            return f"{name} is '{given}', but it must be {wanted}.\n{self._meaning(parameter)}"
        return f"{name} cannot be used: {error.message}"

    def _meaning(self, parameter: Any) -> str:
        return filled(help_of(self, parameter), _WIDTH, f"  {label_of(parameter)}  ", "    ")


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(screen(page_of(self), min(formatter.width, _WIDTH)))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args:
            typer.echo(ctx.get_help())
            raise typer.Exit(2)
        first = args[0]
        if first in (*self.commands, *ctx.help_option_names, "--version", "--"):
            return super().parse_args(ctx, args)
        if first.startswith("-"):
            trouble = (
                f"{first} stands before the command. Name the command first, then its options."
            )
        else:
            guess = _guess(first, [*self.commands, "--help", "--version"])
            trouble = f"vnacal has no command '{first}'.{guess}"
        fail(f"{trouble}\n`vnacal --help` lists the commands.", 2)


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

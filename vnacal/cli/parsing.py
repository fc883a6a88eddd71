"""Gives typer's commands our help screens and usage errors, each imported only when needed."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from vnacal.cli.output import fail

# Older versions of typer take this from click and newer ones have their own; none exports it.
_UsageError: Any = typer.BadParameter.__base__


def _write_help(command: Any, formatter: Any) -> None:
    from vnacal.cli.help_pages import WIDTH, page_of, screen

    formatter.write(screen(page_of(command), min(formatter.width, WIDTH)))


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, formatter)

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
            from vnacal.cli.usage_errors import explained

            trouble = explained(self, error, ctx, args)
        fail(f"{trouble}\n`vnacal {self.name} --help` lists the options.", 2)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args:
            typer.echo(ctx.get_help())
            raise typer.Exit(2)
        first = args[0]
        if first in (*self.commands, *ctx.help_option_names, "--version", "--"):
            return super().parse_args(ctx, args)
        from vnacal.cli.usage_errors import no_command

        fail(f"{no_command(first, self.commands)}\n`vnacal --help` lists the commands.", 2)

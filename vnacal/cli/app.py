"""Hands the commands to typer, and turns what they raise into one message and an exit status."""

import atexit
import gc
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from vnacal.cli.bus_log import logging_to
from vnacal.cli.flags import HELP, VERSION, Flag
from vnacal.cli.help_pages import first_page, page_of, show
from vnacal.cli.output import fail, note, say_aside, showing_warnings
from vnacal.cli.parsing import NAMES, Command, Parameter, find_command
from vnacal.cli.usage_errors import mistake_in, read_number
from vnacal.errors import CheckError, InputError
from vnacal.findings import naming_options
from vnacal.option_names import as_flag, with_hint
from vnacal_drivers.errors import InstrumentError, SettingError


def _note_replay(resource: str | None) -> None:
    from vnacal_drivers.connecting.resources import is_replay

    if resource and is_replay(resource):
        note(f"{resource} plays a recording back; no analyzer is used.")


@contextmanager
def _exit_statuses() -> Iterator[None]:
    try:
        yield
    except CheckError as error:
        fail(str(error), 1)
    except (InputError, SettingError) as error:
        fail(with_hint(error), 2)
    except InstrumentError as error:
        fail(with_hint(error), 3)
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt:
        fail("interrupted", 130)


def _execute(
    command: Command, config_file: Path | None, log_file: Path | None, **arguments: Any
) -> None:
    """A command that has a parameter `config` is handed the settings, with the link's flags."""
    takes_config = "config" in inspect.signature(command.function).parameters
    with naming_options(as_flag), _exit_statuses(), showing_warnings(), ExitStack() as log:
        if log_file is not None:
            log.enter_context(logging_to(log.enter_context(log_file.open("a", encoding="utf-8"))))
        if takes_config or config_file is not None:
            from vnacal.config import load_config

            config = load_config(config_file)
            if "resource" in arguments:
                config = config.with_link_flags(arguments.pop("ports"), arguments.pop("timeout"))
                _note_replay(arguments["resource"] or config.resource)
            if takes_config:
                arguments["config"] = config
        command.function(**arguments)


def _for_typer(command: Command) -> Callable[..., None]:
    """A function from whose signature typer can read the command's flags."""

    def function(show_help: bool, **arguments: Any) -> None:
        _execute(command, **arguments)

    helping = _instead(HELP, lambda: show(page_of(command)))
    declared = [(x.name, x.default, _annotation(command, x)) for x in command.parameters]
    parameters = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, default, kind in (*declared, ("show_help", False, Annotated[bool, helping]))
    ]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in parameters}
    return function


def _annotation(command: Command, parameter: Parameter) -> Any:
    flag, kind = parameter.flag, parameter.kind
    # A file that cannot be read is refused where it is opened, in our own words.
    settings: dict[str, Any] = {"metavar": flag.metavar, "help": flag.help, "readable": False}
    if kind in (int, int | None, float, float | None):
        whole = kind in (int, int | None)
        settings["parser"] = lambda text: read_number(command.name, flag, whole, text)
    if flag.names:
        return Annotated[kind, typer.Option(*flag.names, **settings)]
    return Annotated[kind, typer.Argument(**settings)]


def _instead(flag: Flag, action: Callable[[], None]) -> Any:
    """A switch that does `action` in place of the command, whatever else the line lacks."""

    def act(given: bool) -> None:
        if given:
            action()
            raise typer.Exit

    return typer.Option(*flag.names, callback=act, is_eager=True)


def _show_version() -> None:
    from importlib.metadata import version

    print(f"vnacal {version('vnacal')}")


def _top(
    context: typer.Context,
    version: Annotated[bool, _instead(VERSION, _show_version)] = False,
    show_help: Annotated[bool, _instead(HELP, lambda: show(first_page()))] = False,
) -> None:
    if context.invoked_subcommand is None:
        show(first_page())
        raise typer.Exit(2)


@cache
def _application(*names: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, add_help_option=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_top)
    for name in names:
        app.command(name, add_help_option=False)(_for_typer(find_command(name)))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, and is built on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _application(*NAMES)


def run(given: list[str] | None = None) -> None:
    """Runs a command line, by default this process's, and exits with its status."""
    words = sys.argv[1:] if given is None else given
    if mistake := mistake_in(words):
        say_aside(mistake, lead="error: ")
        sys.exit(2)
    # Importing the other commands and building their flags would only take time.
    names = NAMES if words[:1] == ["--"] else [word for word in words[:1] if word in NAMES]
    _application(*names)(given, prog_name="vnacal")  # on Windows, None has wildcards expanded


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack Ω or µ; that must not end a calibration.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # Spares the last search for cycles, through all the libraries, as the process ends anyway.
    atexit.register(gc.freeze)
    run()

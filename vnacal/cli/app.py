"""Gathers the commands, and turns what they raise into one message and an exit status."""

import atexit
import gc
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from vnacal.cli.bus_log import logging_to
from vnacal.cli.flags import valued
from vnacal.cli.headings import GENERAL
from vnacal.cli.output import fail, note, warn
from vnacal.cli.parsing import Command, Group
from vnacal.errors import CheckError, InputError
from vnacal.findings import naming_options
from vnacal.option_names import as_flag

_COMMANDS = {
    "Get started": ("demo", "doctor", "kits"),
    "Calibrate and measure": ("bench", "calibrate", "measure", "live", "upload", "wafer"),
    "Check a calibration": ("info", "verify", "monitor", "compare", "report"),
    "Work with files": ("solve", "apply", "convert", "plot"),
    "Characterize transistors": ("deembed", "figures"),
    "Find the uncertainty": ("budget", "repeatability"),
    "Test your own scripts": ("emulate",),
}
_EXAMPLES = [
    ("See a whole calibration on the simulator, with no hardware.", "vnacal demo"),
    ("Read about one command, with its options and examples.", "vnacal calibrate --help"),
]
_EVERY_COMMAND = {
    "config_file": Annotated[
        Path | None,
        valued(
            "--config",
            "FILE",
            "Read the settings from this file. Default: config.yaml in the working folder, if "
            "there is one.",
            GENERAL,
        ),
    ],
    "log_file": Annotated[
        Path | None,
        valued(
            "--log",
            "FILE",
            "Add all traffic with instruments to this file, for a fault report or a replay.",
            GENERAL,
        ),
    ],
}
_EVERY_ANALYZER = {
    "ports": Annotated[
        str | None,
        valued(
            "--ports",
            "A,B",
            "Use these two test ports of a multiport analyzer, such as 3,4. Default: as in "
            "config.yaml, else the calibration's, else 1,2.",
            GENERAL,
        ),
    ],
    "timeout": Annotated[
        str | None,
        valued(
            "--timeout",
            "TIME",
            "Wait this long for a reply, such as 20s; a sweep gets extra time. Default: as in "
            "config.yaml, else 8s.",
            GENERAL,
        ),
    ],
}


@contextmanager
def _bus_log(path: Path | None) -> Iterator[None]:
    if path is None:
        yield
        return
    with path.open("a", encoding="utf-8") as file, logging_to(file):
        yield


def _note_replay(resource: str | None) -> None:
    from vnacal_drivers.connecting.resources import is_replay

    if resource and is_replay(resource):
        note(f"{resource} plays a recording back; no analyzer is used.")


@contextmanager
def _exit_statuses() -> Iterator[None]:
    from vnacal_drivers.errors import InstrumentError, SettingError

    try:
        yield
    except CheckError as error:
        fail(str(error), 1)
    except (InputError, SettingError) as error:
        fail(str(error), 2)
    except InstrumentError as error:
        fail(str(error), 3)
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt:
        fail("interrupted", 130)


def _wrapped(command: Callable[..., None], examples: list[tuple[str, str]]) -> Callable[..., None]:
    """Adds --config and --log. A command that has a parameter `config` is handed the settings.

    One that has a `resource` also gets the link's flags, which reach it in those settings.
    """
    own = inspect.signature(command).parameters
    link_flags = _EVERY_ANALYZER if "resource" in own else {}

    def run(config_file: Path | None, log_file: Path | None, **arguments: Any) -> None:
        with (
            naming_options(as_flag),
            _exit_statuses(),
            _bus_log(log_file),
            warnings.catch_warnings(),
        ):
            warnings.showwarning = lambda message, *_: warn(str(message))
            if "config" in own or config_file is not None:
                from vnacal.config import load_config

                config = load_config(config_file)
                if link_flags:
                    config = config.with_link_flags(**{n: arguments.pop(n) for n in link_flags})
                    _note_replay(arguments["resource"] or config.resource)
                arguments |= {"config": config} if "config" in own else {}
            command(**arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p.replace(kind=keyword) for name, p in own.items() if name != "config"] + [
        inspect.Parameter(name, keyword, default=None, annotation=annotation)
        for name, annotation in (link_flags | _EVERY_COMMAND).items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    run.__doc__ = command.__doc__
    run.examples = examples  # type: ignore[attr-defined]
    return run


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"vnacal {version('vnacal')}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, help="Show the version.", rich_help_panel=GENERAL
        ),
    ] = False,
) -> None:
    """Calibrate a vector network analyzer and correct its measurements.

    Start with `vnacal demo`, which needs no hardware. With an analyzer, run `vnacal doctor` to
    check the link. Then calibrate in a browser with `vnacal bench`, or here with
    `vnacal calibrate`.

    The exit status is 0 for success, 1 for a failed check, 2 for bad input, and 3 for a fault of
    an instrument or its link.
    """


_top.examples = _EXAMPLES  # type: ignore[attr-defined]


@cache
def _application(wanted: str | None = None) -> typer.Typer:
    """With one command only, since importing the others and building their flags takes time."""
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    for group, names in _COMMANDS.items():
        for name in names:
            if wanted in (None, name):
                module = import_module(f"vnacal.cli.commands.{name}")
                command = _wrapped(module.command, module.EXAMPLES)
                app.command(name, cls=Command, rich_help_panel=group)(command)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, and is built on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _application()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack Ω or µ; that must not end a calibration.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # Spares the last search for cycles, through all the libraries, as the process ends anyway.
    atexit.register(gc.freeze)
    first = "".join(sys.argv[1:2])
    known = any(first in names for names in _COMMANDS.values())
    _application(first if known else None)(prog_name="vnacal")

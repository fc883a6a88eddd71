"""The commands and what each takes, read from their signatures.

Typer parses by this, and the help screens and usage errors are written from it.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_origin

from vnacal.cli.flags import Flag, valued
from vnacal.cli.headings import GENERAL

GROUPS = {
    "Get started": ("demo", "doctor", "kits"),
    "Calibrate and measure": ("bench", "calibrate", "measure", "live", "upload", "wafer"),
    "Check a calibration": ("info", "verify", "monitor", "compare", "report"),
    "Work with files": ("solve", "apply", "convert", "plot"),
    "Look in the time domain": ("time", "gate"),
    "Characterize transistors": ("deembed", "figures"),
    "Find the uncertainty": ("budget", "repeatability"),
    "Test your own scripts": ("emulate",),
}
NAMES = tuple(name for names in GROUPS.values() for name in names)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any  # such as `int | None`
    flag: Flag
    default: Any = None

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def takes_several(self) -> bool:
        return get_origin(self.kind) is list


@dataclass(frozen=True)
class Command:
    name: str
    function: Callable[..., None]
    parameters: list[Parameter]
    examples: list[tuple[str, str]]  # what one does, and the line to type

    @property
    def options(self) -> dict[str, Parameter]:
        """By each of their flags."""
        return {name: each for each in self.parameters for name in each.flag.names}


_OF_EVERY_COMMAND = [
    Parameter(
        "config_file",
        Path | None,
        valued(
            "--config",
            "FILE",
            "Read the settings from this file. Default: config.yaml in the working folder, if "
            "there is one.",
            GENERAL,
        ),
    ),
    Parameter(
        "log_file",
        Path | None,
        valued(
            "--log",
            "FILE",
            "Add all traffic with instruments to this file, for a fault report or a replay.",
            GENERAL,
        ),
    ),
]
_OF_EVERY_LINK = [
    Parameter(
        "ports",
        str | None,
        valued(
            "--ports",
            "A,B",
            "Use these two test ports of a multiport analyzer, such as 3,4. Default: as in "
            "config.yaml, else the calibration's, else 1,2.",
            GENERAL,
        ),
    ),
    Parameter(
        "timeout",
        str | None,
        valued(
            "--timeout",
            "TIME",
            "Wait this long for a reply, such as 20s; a sweep gets extra time. Default: as in "
            "config.yaml, else 8s.",
            GENERAL,
        ),
    ),
]


@cache
def find_command(name: str) -> Command:
    """Every command gets --config and --log, and one with a `resource` the link's flags."""
    module = import_module(f"vnacal.cli.commands.{name}")
    own = inspect.signature(module.command).parameters
    parameters = []
    for each in own.values():
        if each.name != "config":
            kind, flag = get_args(each.annotation)
            parameters.append(Parameter(each.name, kind, flag, each.default))
    if "resource" in own:
        parameters += _OF_EVERY_LINK
    return Command(name, module.command, parameters + _OF_EVERY_COMMAND, module.EXAMPLES)

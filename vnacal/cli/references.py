"""What `verify` and `monitor` share: a reference device, measured live or read from a file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import plain
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal_drivers import Analyzer

RawFlag = Annotated[
    list[Path] | None,
    valued("--raw", "FILE", "Read the uncorrected sweep from this file, instead of measuring it."),
]
DevicePortFlag = Annotated[
    int | None,
    valued("--port", "1|2", "Check a one-port device on this port only. Default: both ports."),
]
YesFlag = Annotated[
    bool,
    switch(
        "--yes -y",
        "Ask nothing: the device is already connected, and the power may be raised to "
        "the calibration's.",
        headings.GENERAL,
    ),
]


def only_one(raws: list[Path] | None) -> Path | None:
    if raws and len(raws) > 1:
        raise InputError(
            "--raw was given more than once, but it takes one file. Check each port's file by "
            "itself, with --port"
        )
    return raws[0] if raws else None


def refuse_both(flag: str, value: object, other_flag: str, other_value: object) -> None:
    if value is not None and other_value is not None:
        raise InputError(f"{flag} and {other_flag} exclude each other. Give one of them, not both")


def wait_for_connection(vna: "Analyzer", prompt: str, yes: bool) -> None:
    """Only a person at a terminal is asked, and on standard error, which leaves --json clean."""
    if yes or vna.bench is not None or not sys.stdin.isatty():
        return
    print(f"{plain(prompt)} Then press Enter.", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise KeyboardInterrupt

"""What `verify` and `monitor` share: a reference device, measured live or read from a file."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import note, say_aside
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.assurance.reference_devices import Expected, Source
    from vnacal.calibration import Calibration
    from vnacal.calibration.verdicts import Verdict
    from vnacal.cli.terminal import SweepBar
    from vnacal.config import Config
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


@contextmanager
def connected(
    raw: Path | None,
    resource: str | None,
    config: "Config",
    cal: "Calibration",
    device: "Expected",
    port: int | None,
    yes: bool,
) -> Iterator[tuple["Source", "SweepBar | None", bool]]:
    """The file's sweep, or the analyzer with the device on it; a progress bar; and `by_hand`."""
    from vnacal.assurance.verification import connection_prompt
    from vnacal.files.networks import read_network

    if raw is not None:
        yield read_network(raw), None, False
        return
    from vnacal.cli.link import open_analyzer
    from vnacal.cli.terminal import SweepBar

    prompt = connection_prompt(cal, device, port)
    with open_analyzer(resource, config, cal, yes=yes) as vna, closing(SweepBar()) as bar:
        by_hand = is_by_hand(vna, device, yes=yes)
        if by_hand:
            wait_for_connection(vna, prompt, yes)
        yield vna, bar, by_hand


def json_of(cal: "Calibration", result: "Verdict") -> dict[str, Any]:
    """The findings are those of the calibration's `warnings`, and then those of the `notes`."""
    from vnacal.calibration.description import headline

    about, found = headline(cal), result.summary()
    return about | found | {"findings": about["findings"] + found["findings"]}


def is_by_hand(vna: "Analyzer", device: "Expected", *, yes: bool) -> bool:
    """Whether the user connects the device. If vnacal does, on an emulator, it says so."""
    from vnacal.measurement.simulation import left_to_person

    # With standard error in a file, nobody would see a prompt.
    present = not yes and bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
    if left_to_person(vna, present):
        return True
    what = f"'{device}'" if isinstance(device, str) else "the device"
    note(f"vnacal itself connects {what} on the emulator, and then puts back what was there.")
    return False


def wait_for_connection(vna: "Analyzer", prompt: str, yes: bool) -> None:
    """Only a person at a terminal is asked, and on standard error, which leaves --json clean."""
    if yes or (vna.simulated and vna.replay_of) or not sys.stdin.isatty():
        return
    say_aside(f"{prompt} Then press Enter.")
    if not sys.stdin.readline():
        raise KeyboardInterrupt

from typing import TYPE_CHECKING, Annotated

import typer

from vnacal.cli import flags, sweep_flags
from vnacal.cli.output import say, warn_of

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    (
        "Replace cal set 4 of an HP analyzer, and switch it on.",
        "vnacal upload wafer.cal --cal-set 4",
    ),
]


def command(
    config: "Config",
    calibration: flags.CalArgument,
    cal_set: Annotated[
        str,
        typer.Option(
            metavar="N",
            help="The set to overwrite: its number on an HP analyzer, otherwise a name.",
        ),
    ],
    resource: flags.ResourceFlag = None,
    no_compare: Annotated[
        bool, typer.Option("--no-compare", help="Leave out the sweeps that test the terms' order.")
    ] = False,
    yes: sweep_flags.RaiseFlag = False,
    ignore_checks: sweep_flags.IgnoreMismatchFlag = False,
) -> None:
    """Put a calibration into the analyzer's own memory.

    The analyzer's screen then shows corrected traces. As a test, whatever is connected is swept
    with and without correction, and the analyzer's result is compared with vnacal's. A device that
    both transmits and reflects makes the best test.
    """
    import vnacal
    from vnacal.cli.link import open_analyzer, say_if_simulated, suggesting_override

    cal = vnacal.load_calibration(calibration)
    warn_of(cal, f"{calibration}: ")
    with open_analyzer(resource, config, cal, yes=yes) as vna, suggesting_override():
        say_if_simulated(vna)
        chosen = int(cal_set) if cal_set.isdecimal() else cal_set
        check = vnacal.upload(vna, cal, chosen, check=not ignore_checks, compare=not no_compare)
    say(f"Calibration {cal.id} is in cal set {cal_set}, read back and switched on.")
    if check and check.confirmed:  # otherwise it has been warned of
        say(str(check))

from typing import TYPE_CHECKING, Annotated

from vnacal.cli import flags, headings, sweep_flags
from vnacal.cli.flags import switch, valued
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
        valued(
            "--cal-set",
            "SET",
            "Overwrite this cal set: a number on an HP analyzer, and a name on others.",
        ),
    ],
    resource: flags.ResourceFlag = None,
    no_compare: Annotated[
        bool,
        switch(
            "--no-compare",
            "Skip the sweeps that compare the analyzer's correction with vnacal's.",
            headings.CHECKS,
        ),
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
    say(f"Calibration {cal.id} is in cal set {cal_set}. It was read back, and is switched on.")
    if check and check.confirmed:  # otherwise it has been warned of
        say(str(check))

from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.flags import CalArgument
from vnacal.cli.output import say


def command(
    cal: CalArgument,
    out: Annotated[Path, typer.Option(help="The page to write, such as report.html.")],
) -> None:
    """Write a calibration's report: one self-contained page to print and file."""
    from vnacal.calibration import load_calibration
    from vnacal.files.destinations import protect_inputs
    from vnacal.views.reporting import report
    from vnacal.views.standing import standing

    calibration = load_calibration(cal)
    protect_inputs([cal], [out])
    report(calibration, out)
    verdict = standing(calibration)
    say(f"{verdict.headline}. {verdict.reason}")
    say(f"Wrote {out}")

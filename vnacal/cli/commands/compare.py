from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.flags import JsonFlag, argument, valued
from vnacal.cli.output import say, say_json, say_rows, warn
from vnacal.errors import InputError

EXAMPLES = [
    (
        "Compare two calibrations, and plot the difference against frequency.",
        "vnacal compare wafer.cal later.cal --plot difference.png",
    ),
]


def command(
    a: Annotated[Path, argument("A", "The first calibration file.")],
    b: Annotated[Path, argument("B", "The second calibration file.")],
    plot: Annotated[
        Path | None,
        valued(
            "--plot",
            "FILE",
            "Draw the difference against frequency in this .png, .svg or .pdf file.",
        ),
    ] = None,
    limit: Annotated[
        float | None,
        valued(
            "--limit",
            "X",
            "Exit with status 1 if the difference in S, linear, can be more than this. "
            "Default: no limit.",
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Show how much two calibrations can disagree.

    It gives the largest difference in S-parameters that the two could show for any passive device.
    Both must be of the same analyzer, cables and probes. It needs no analyzer.
    """
    from vnacal.assurance.comparison import compare
    from vnacal.calibration import load_calibration

    if limit is not None and not 0 < limit < float("inf"):
        raise InputError(
            f"--limit is {limit:g}, but it must be above 0. It is a linear difference in S, such "
            "as 0.02"
        )
    if plot is not None:
        from vnacal.views.figures import check_format

        check_format(plot)
    first, second = load_calibration(a), load_calibration(b)
    comparison = compare(first, second)
    passed = limit is None or comparison.worst <= limit
    if plot is not None:
        from vnacal.views.plots import plot_comparison

        plot_comparison(comparison, plot, names=(str(a), str(b)))
    if json:
        about = {"method": first.method, "methods": [first.method, second.method], "limit": limit}
        say_json(about | {"passed": None if limit is None else passed} | comparison.summary())
    else:
        say("The most that A and B can differ for any passive device, as linear |S_A - S_B|")
        rows = [("A", f"{a} ({first.method})"), ("B", f"{b} ({second.method})")]
        verdict = [] if limit is None else [("Limit", f"{limit:g}: {'pass' if passed else 'FAIL'}")]
        say_rows([*rows, *comparison.describe(), *verdict])
        for text in comparison.warnings:
            warn(text)
    if not passed:
        raise typer.Exit(1)

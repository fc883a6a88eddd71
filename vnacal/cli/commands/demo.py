from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.flags import OverwriteResultFlag

EXAMPLES = [
    ("Run the demonstration, and save its files in the folder demo.", "vnacal demo --out demo"),
]


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = Path(
        "vnacal-demo"
    ),
    overwrite: OverwriteResultFlag = False,
) -> None:
    """Try a whole calibration on a simulated analyzer.

    It calibrates a simulated HP 8510C by LRRM, measures a transistor, and compares the result with
    the simulator's true values. It needs no hardware. The calibration, the sweeps and a picture are
    saved in a folder, for you to try the other commands on.
    """
    from vnacal.cli.demonstration import demonstrate

    demonstrate(out, overwrite)

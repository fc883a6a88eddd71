from pathlib import Path
from typing import Annotated

from vnacal.cli.flags import OverwriteResultFlag, valued

EXAMPLES = [
    ("Run it, and save the files in the folder vnacal-demo.", "vnacal demo"),
]


def command(
    out: Annotated[
        Path, valued("--out", "DIR", "Save the files in this folder. Default: vnacal-demo.")
    ] = Path("vnacal-demo"),
    overwrite: OverwriteResultFlag = False,
) -> None:
    """Try a whole calibration on a simulated analyzer.

    It calibrates a simulated HP 8510C by LRRM, measures a transistor, and compares the result with
    the simulator's true values. It needs no hardware. The calibration, the sweeps and a picture are
    saved in a folder, for you to try the other commands on.
    """
    from vnacal.cli.demonstration import demonstrate

    demonstrate(out, overwrite)

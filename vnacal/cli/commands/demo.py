from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = Path(
        "vnacal-demo"
    ),
) -> None:
    """Calibrate a simulated HP 8510C and measure a transistor. Needs no hardware."""
    from vnacal.cli.demonstration import demonstrate

    demonstrate(out)

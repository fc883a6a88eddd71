from pathlib import Path
from typing import Annotated

from vnacal.cli.flags import argument, valued
from vnacal.cli.output import say

EXAMPLES = [
    ("Draw an overview of all the S-parameters.", "vnacal plot dut.s2p --out dut.png"),
    (
        "Compare S21 in dB before and after correction.",
        "vnacal plot raw.s2p dut.s2p --kind db --parameter S21 --out gain.pdf",
    ),
]


def command(
    files: Annotated[list[Path], argument("FILE...", "The measurement files to draw.")],
    out: Annotated[
        Path, valued("--out", "FILE", "Save the picture in this .png, .svg or .pdf file.")
    ],
    kind: Annotated[
        str,
        valued(
            "--kind",
            "KIND",
            "Draw this: overview, db, phase, smith, vswr, impedance or group-delay. "
            "Default: overview.",
        ),
    ] = "overview",
    parameter: Annotated[
        list[str] | None,
        valued(
            "--parameter",
            "NAME",
            "Show only this S-parameter, such as S21. Repeat it for more. Default: all.",
        ),
    ] = None,
    title: Annotated[
        str | None, valued("--title", "TEXT", "Put this heading above the picture.")
    ] = None,
) -> None:
    """Draw measurement files as a picture.

    Each S-parameter gets a panel, and each file a trace. An .sdatcv file is drawn with its
    uncertainty band.
    """
    from vnacal.calibration.uncertainty.result import read_result
    from vnacal.views.plots import plot

    names_differ = len({file.name for file in files}) == len(files)
    networks = {file.name if names_differ else str(file): read_result(file) for file in files}
    plot(networks, out, kind=kind, parameters=parameter, title=title)
    say(f"Wrote {out}")

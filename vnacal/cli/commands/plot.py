from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.output import say

EXAMPLES = [
    ("Draw an overview of all the S-parameters.", "vnacal plot dut.s2p --out dut.png"),
    (
        "Compare S21 in dB before and after correction.",
        "vnacal plot raw.s2p dut.s2p --kind db --parameter S21 --out gain.pdf",
    ),
]


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Touchstone files or CITIfiles.")
    ],
    out: Annotated[Path, typer.Option(help="The picture to write: .png, .svg or .pdf.")],
    kind: Annotated[
        str, typer.Option(help="overview, db, phase, smith, vswr, impedance or group-delay.")
    ] = "overview",
    parameter: Annotated[
        list[str] | None, typer.Option(help="Show only this one, such as S21. Can be repeated.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="A heading for the picture.")] = None,
) -> None:
    """Draw measurement files as a picture.

    Each S-parameter gets a panel, and each file a trace. An .sdatcv file is drawn with its
    uncertainty band.
    """
    from vnacal.calibration.uncertainty.result import read_uncertainty
    from vnacal.files.networks import read_network
    from vnacal.files.sdatcv import is_sdatcv_name
    from vnacal.views.plots import plot

    names_differ = len({file.name for file in files}) == len(files)
    networks = {
        file.name if names_differ else str(file): (
            read_uncertainty if is_sdatcv_name(file) else read_network
        )(file)
        for file in files
    }
    plot(networks, out, kind=kind, parameters=parameter, title=title)
    say(f"Wrote {out}")

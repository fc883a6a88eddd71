from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.flags import OverwriteResultFlag
from vnacal.cli.output import note, say
from vnacal.errors import InputError

EXAMPLES = [
    (
        "Turn a Touchstone file into a table for a spreadsheet.",
        "vnacal convert dut.s2p --out dut.csv",
    ),
    (
        "Export a calibration's error terms as a CITIfile.",
        "vnacal convert wafer.cal --out terms.cti",
    ),
]


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A network, calibration or kit.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Its extension sets the format.")],
    package: Annotated[
        int | None,
        typer.Option("--package", "--block", metavar="N", min=1, help="Which of several to take."),
    ] = None,
    array: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The array of an MDM, MDIF or CSV file, if not S."),
    ] = None,
    connectors: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="For an .xkt kit: the standards' own connectors on port 1 and port 2, "
            "such as male,female.",
        ),
    ] = None,
    overwrite: OverwriteResultFlag = False,
) -> None:
    """Convert a measurement, calibration or kit file.

    Measurements go between Touchstone (.s1p, .s2p, .ts), CITIfile (.cti), CSV (.csv), MDIF (.mdf)
    and IC-CAP (.mdm). A calibration gives its error terms as .cti or .csv, and its error boxes as
    .s2p. A Keysight kit (.xkt) gives a kit file (.yaml).
    """
    if file.suffix.lower() == ".xkt":
        from vnacal.kits.keysight import convert_xkt

        if package or array:
            raise InputError("a kit has no packages or arrays; choose with --connectors")
        for line in convert_xkt(file, out, connectors, overwrite=overwrite):
            say(line)
        say(f"Wrote {out}")
        return
    if connectors is not None:
        raise InputError(f"--connectors is for a Keysight kit, and {file} does not end in .xkt")

    from vnacal.calibration.export import convert

    for path in convert(file, out, package=package, array=array, overwrite=overwrite, tell=note):
        say(f"Wrote {path}")

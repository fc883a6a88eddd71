from pathlib import Path
from typing import Annotated

from vnacal.cli import headings
from vnacal.cli.batch import ArrayFlag
from vnacal.cli.flags import OverwriteResultFlag, argument, valued
from vnacal.cli.output import note, say
from vnacal.errors import InputError

EXAMPLES = [
    (
        "Turn a Touchstone file into a table for a spreadsheet, at 75 ohm.",
        "vnacal convert dut.s2p --z0 75 --out dut.csv",
    ),
    (
        "Export a calibration's error terms as a CITIfile.",
        "vnacal convert wafer.cal --out terms.cti",
    ),
]


def command(
    file: Annotated[Path, argument("FILE", "The measurement, calibration or kit to convert.")],
    out: Annotated[
        Path, valued("--out", "FILE", "Write this file, whose extension chooses the format.")
    ],
    z0: Annotated[
        str | None,
        valued(
            "--z0",
            "OHMS",
            "Renormalise a measurement to this reference impedance, such as 75, or to one for "
            "each port, such as 50,75.",
        ),
    ] = None,
    delay: Annotated[
        str | None,
        valued(
            "--delay",
            "TIME",
            "Settle the sign of a calibration's error boxes by this rough one-way delay of the "
            "first box, such as 120ps.",
        ),
    ] = None,
    package: Annotated[
        int | None,
        valued(
            "--package --block",
            "N",
            "Take this one of a file's several data sets, counting from 1.",
            headings.READING,
            min=1,
        ),
    ] = None,
    array: ArrayFlag = None,
    connectors: Annotated[
        str | None,
        valued(
            "--connectors",
            "A,B",
            "For an .xkt kit, take the standards that have these connectors, for port 1 and "
            "port 2, such as male,female.",
            headings.READING,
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

        if package or array or z0 is not None or delay is not None:
            raise InputError(
                "--package, --array, --z0 and --delay do not apply to a kit. Choose its standards "
                "with --connectors"
            )
        for line in convert_xkt(file, out, connectors, overwrite=overwrite):
            say(line)
        say(f"Wrote {out}")
        return
    if connectors is not None:
        raise InputError(
            f"{file} does not end in .xkt, and --connectors is only for a Keysight kit. Leave it "
            "out"
        )

    from vnacal.calibration.converting import convert
    from vnacal.units import parse_named

    ohms = None if z0 is None else [parse_named("--z0", each, "ohm") for each in z0.split(",")]
    delay_s = None if delay is None else parse_named("--delay", delay, "s")
    for path in convert(
        file,
        out,
        package=package,
        array=array,
        z0=ohms,
        delay_s=delay_s,
        overwrite=overwrite,
        tell=note,
    ):
        say(f"Wrote {path}")
    if ohms:  # shows a decimal comma that was taken for two values
        say(f"Referred to {' and '.join(f'{each:g} ohm' for each in ohms)}")

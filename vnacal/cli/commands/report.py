from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli.flags import CalArgument, valued
from vnacal.cli.output import say
from vnacal.cli.uncertainty_flags import DriftFlag, drift_of


def command(
    cal: CalArgument,
    out: Annotated[
        Path | None, typer.Option(help="The page to write; by default CAL.html.")
    ] = None,
    drift: DriftFlag = None,
    operator: Annotated[
        str | None, valued("--operator", "NAME", "Who made the calibration.")
    ] = None,
    substrate_serial: Annotated[
        str | None,
        valued("--substrate-serial", "TEXT", "The serial number of the substrate or kit."),
    ] = None,
    probe_serials: Annotated[
        str | None, valued("--probe-serials", "TEXT", "The serial numbers of the probes.")
    ] = None,
    temperature: Annotated[
        str | None,
        valued("--temperature", "TEXT", "The temperature. A bare number is in degrees Celsius."),
    ] = None,
    notes: Annotated[str | None, valued("--notes", "TEXT", "Any further text to print.")] = None,
) -> None:
    """Write a calibration's report: one self-contained page to print and file."""
    from vnacal.assurance.status import verification_status
    from vnacal.calibration import load_calibration
    from vnacal.files.destinations import protect_inputs
    from vnacal.views.reporting import report

    calibration = load_calibration(cal)
    out = out or cal.with_name(f"{cal.name}.html")
    protect_inputs([cal], [out])
    report(
        calibration,
        out,
        drift=drift_of(calibration, cal, drift),
        operator=operator,
        substrate_serial=substrate_serial,
        probe_serials=probe_serials,
        temperature=temperature,
        notes=notes,
    )
    verdict = verification_status(calibration)
    say(f"{verdict.headline}. {verdict.reason}")
    say(f"Wrote {out}")

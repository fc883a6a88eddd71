from pathlib import Path
from typing import Annotated

from vnacal.cli.flags import CalArgument, valued
from vnacal.cli.output import say
from vnacal.cli.uncertainty_flags import DriftFlag

_DETAILS = "Details to print (not saved in the calibration)"

EXAMPLES = [
    ("Write the report as wafer.cal.html.", "vnacal report wafer.cal"),
    (
        "Record who calibrated, on which substrate, and at what temperature.",
        'vnacal report wafer.cal --operator "Night shift" --substrate-serial 4711 '
        "--temperature 23 --out report.html",
    ),
]


def command(
    cal: CalArgument,
    out: Annotated[
        Path | None,
        valued("--out", "FILE.html", "Save the report in this file. Default: CAL.html."),
    ] = None,
    operator: Annotated[
        str | None, valued("--operator", "NAME", "Name who made the calibration.", _DETAILS)
    ] = None,
    substrate_serial: Annotated[
        str | None,
        valued(
            "--substrate-serial",
            "TEXT",
            "Give the serial number of the substrate or kit.",
            _DETAILS,
        ),
    ] = None,
    probe_serials: Annotated[
        str | None,
        valued("--probe-serials", "TEXT", "Give the serial numbers of the probes.", _DETAILS),
    ] = None,
    temperature: Annotated[
        str | None,
        valued(
            "--temperature",
            "TEXT",
            "Give the temperature. A bare number is in degrees Celsius.",
            _DETAILS,
        ),
    ] = None,
    notes: Annotated[
        str | None, valued("--notes", "TEXT", "Add any further text.", _DETAILS)
    ] = None,
    drift: DriftFlag = None,
) -> None:
    """Write a calibration's report, to print and file.

    The report is one HTML file, which a browser can print or save as PDF. It holds the verdict, the
    kit, the analyzer's settings, plots, the uncertainty, every saved verification and
    the drift checks.
    """
    from vnacal.assurance.status import present_status
    from vnacal.calibration import load_calibration
    from vnacal.calibration.uncertainty.writing import drift_to_allow
    from vnacal.files.destinations import protect_inputs
    from vnacal.views.reporting import report

    calibration = load_calibration(cal)
    out = out or cal.with_name(f"{cal.name}.html")
    protect_inputs([cal], [out])
    report(
        calibration,
        out,
        drift=drift_to_allow(calibration, drift),
        operator=operator,
        substrate_serial=substrate_serial,
        probe_serials=probe_serials,
        temperature=temperature,
        notes=notes,
    )
    verdict = present_status(calibration)
    say(f"{verdict.headline}. {verdict.reason}")
    say(f"Wrote {out}")

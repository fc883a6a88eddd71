from dataclasses import replace
from pathlib import Path
from typing import Annotated

from vnacal.cli import headings
from vnacal.cli.batch import (
    ArrayFlag,
    JobsFlag,
    OutFlag,
    OverwriteFlag,
    is_single,
    run_batch,
    run_single,
)
from vnacal.cli.flags import CalArgument, CropFlag, InterpolateFlag, argument, valued
from vnacal.cli.output import warn_of
from vnacal.cli.uncertainty_flags import DriftFlag, UncertaintyFlag, note_missing
from vnacal.errors import InputError

EXAMPLES = [
    ("Correct one file.", "vnacal apply wafer.cal raw.s2p --out dut.s2p"),
    ("Correct every measurement in the folder raw.", "vnacal apply wafer.cal raw --out corrected"),
]


def command(
    cal: CalArgument,
    raw: Annotated[
        list[Path],
        argument("RAW...", "The uncorrected files, or folders of them."),
    ],
    out: OutFlag,
    interpolate: InterpolateFlag = False,
    crop: CropFlag = False,
    array: ArrayFlag = None,
    port: Annotated[
        int | None,
        valued(
            "--port",
            "1|2",
            "Correct a one-port device that was measured on this port.",
            headings.READING,
            min=1,
            max=2,
        ),
    ] = None,
    turned: Annotated[
        Path | None,
        valued(
            "--turned",
            "FILE_OR_DIR",
            "With a one-path calibration, read the sweep of the device turned round from here, "
            "to get all four S-parameters. For a folder, give a folder with the same file names.",
            headings.READING,
        ),
    ] = None,
    uncertainty: UncertaintyFlag = False,
    drift: DriftFlag = None,
    jobs: JobsFlag = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Correct raw measurement files with a calibration.

    It takes one file, many, or whole folders. Names and subfolders are kept, and no input is
    overwritten. Files that could not be corrected are listed at the end.
    """
    from vnacal.calibration.batch import Correction
    from vnacal.calibration.uncertainty.writing import drift_to_allow, wants_uncertainty
    from vnacal.files.destinations import find_batch

    if turned is not None and (len(raw) > 1 or raw[0].is_dir() != turned.is_dir()):
        raise InputError(
            "--turned does not match the raw data. Give one file for one raw file, or one folder "
            "for one raw folder"
        )
    pair = None if turned is None else (str(raw[0]), str(turned))
    correction = Correction(cal, interpolate, port, crop, array, pair, overwrite=overwrite)
    inputs = [cal] if turned is None else [cal, turned, *turned.rglob("*")]
    ports = correction.cal.ports
    if port not in (None, *ports):
        raise InputError(f"{cal} does not cover port {port}. It calibrates only port {ports[0]}")
    warn_of(correction.cal, f"{cal}: ")
    single = is_single(raw, out)
    uncertainty = wants_uncertainty(out, uncertainty) if single else uncertainty
    drift = drift_to_allow(correction.cal, drift, wanted=uncertainty)
    if uncertainty:
        note_missing(correction.cal.budget.missing_with(drift))
        correction = replace(correction, uncertainty=True, drift=drift)
    if single:
        run_single(correction, raw[0], out, inputs)
        return
    one_port = port is not None or correction.cal.nports == 1
    batch = find_batch(raw, Path(out), one_port=one_port, suffix=".sdatcv" if uncertainty else None)
    run_batch(correction, batch, out, inputs, jobs=jobs, done="corrected")

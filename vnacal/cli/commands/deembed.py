from pathlib import Path
from typing import Annotated

from vnacal.cli import flags
from vnacal.cli.batch import (
    ArrayFlag,
    JobsFlag,
    OutFlag,
    OverwriteFlag,
    is_single,
    run_batch,
    run_single,
)
from vnacal.cli.device_flags import ToRemove, with_deembedding
from vnacal.cli.flags import argument, valued
from vnacal.cli.output import note, say
from vnacal.errors import InputError

EXAMPLES = [
    (
        "Remove pads and leads by the open-short method.",
        "vnacal deembed dut.s2p --open pads.s2p --short leads.s2p --out bare.s2p",
    ),
    (
        "Move both reference planes 1 ps toward the device, for a whole folder.",
        "vnacal deembed dies --delay 1ps --out shifted",
    ),
]


@with_deembedding
def command(
    to_remove: ToRemove,
    files: Annotated[
        list[Path],
        argument("FILE...", "The corrected files, or folders of them."),
    ],
    out: OutFlag,
    temperature: Annotated[
        str,
        valued(
            "--temperature",
            "TEMPERATURE",
            "Remove the thermal noise of fixtures, pads and lines at this temperature, such as "
            "296K or 23C, from any noise parameters. Default: 290K.",
        ),
    ] = "290K",
    array: ArrayFlag = None,
    jobs: JobsFlag = None,
    ignore_checks: flags.IgnoreChecksFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Remove fixtures, pads, delays and lines from corrected files.

    Fixtures are removed first, then pads, then a delay or a piece of line. Pads are described by
    dummies: measured copies of the test structure with an open, a short or a thru in place of the
    device.

    Every block of an MDM or MDIF file is de-embedded. Names are kept, and no input is overwritten.
    """
    from vnacal.devices.batch import Removal
    from vnacal.devices.noise import parse_temperature
    from vnacal.files.destinations import find_batch, same_files
    from vnacal.files.sdatcv import is_sdatcv_name

    if is_sdatcv_name(out):
        raise InputError(
            f"{out} would hold an uncertainty, but de-embedded data has none. Name an .s2p file"
        )
    deembedding = to_remove.required(ignore_checks, temperature_k=parse_temperature(temperature))
    job = Removal(deembedding, array, overwrite=overwrite)
    if is_single(files, out):
        run_single(job, files[0], out, job.deembedding.files)
    else:
        batch = find_batch(files, Path(out))
        if dummies := same_files((path for path, _ in batch.pairs), job.deembedding.files):
            note(f"Skipped the dummies and fixtures themselves: {', '.join(dummies)}.")
            batch.pairs = [pair for pair in batch.pairs if pair[0] not in dummies]
        run_batch(job, batch, out, job.deembedding.files, jobs=jobs, done="de-embedded")
    for step in job.deembedding.steps:
        say(f"Removed {step}")
    for text in job.deembedding.notes:
        say(text)

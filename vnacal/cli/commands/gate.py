from pathlib import Path
from typing import Annotated

from vnacal.cli.batch import (
    ArrayFlag,
    JobsFlag,
    OutFlag,
    OverwriteFlag,
    is_single,
    run_batch,
    run_single,
)
from vnacal.cli.flags import argument, switch, valued

EXAMPLES = [
    (
        "Keep only what happens within 200 ps of the reference planes.",
        "vnacal gate dut.s2p --start -200ps --stop 200ps --out gated.s2p",
    ),
    (
        "Remove an echo from S11, for a whole folder.",
        "vnacal gate dies --parameter S11 --start 200ps --stop 500ps --remove --out gated",
    ),
]


def command(
    files: Annotated[list[Path], argument("FILE...", "The corrected files, or folders of them.")],
    start: Annotated[str, valued("--start", "TIME", "Open the gate at this time, such as 600ps.")],
    stop: Annotated[str, valued("--stop", "TIME", "Close the gate at this time, such as 900ps.")],
    out: OutFlag,
    remove: Annotated[bool, switch("--remove", "Remove that span, and keep the rest.")] = False,
    parameter: Annotated[
        list[str] | None,
        valued(
            "--parameter",
            "NAME",
            "Gate only this S-parameter, such as S11. Repeat it for more. Default: all.",
        ),
    ] = None,
    array: ArrayFlag = None,
    jobs: JobsFlag = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Keep or remove the echoes within a span of time.

    Put the gate's ends where the band-pass response of `vnacal time` is low. Gating spoils the
    edges of the band; the command says how far, and the result records that with the gate.
    """
    from vnacal.devices.gating import Gating, gate_times
    from vnacal.files.destinations import find_batch

    job = Gating(*gate_times(start, stop), remove, parameter or [], array, overwrite=overwrite)
    if is_single(files, out):
        run_single(job, files[0], out, [])
    else:
        run_batch(job, find_batch(files, Path(out)), out, [], jobs=jobs, done="gated")

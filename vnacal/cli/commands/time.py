from pathlib import Path
from typing import Annotated

from vnacal.cli import flags
from vnacal.cli.batch import ArrayFlag
from vnacal.cli.flags import argument, valued
from vnacal.cli.output import note, say, say_rows

EXAMPLES = [
    ("Draw the impedance that port 1 sees against time.", "vnacal time dut.s2p --out tdr.png"),
    (
        "List the echoes at port 2 along the first 5 cm of a PTFE cable.",
        "vnacal time dut.s2p --parameter S22 --response band-pass --velocity-factor 0.7 "
        "--stop 5cm --out echoes.csv",
    ),
]


def command(
    file: Annotated[Path, argument("FILE", "A measurement with evenly spaced frequencies.")],
    out: Annotated[
        Path, valued("--out", "FILE", "Write this .csv table, or this .png, .svg or .pdf picture.")
    ],
    parameter: Annotated[
        str, valued("--parameter", "NAME", "Show this S-parameter. Default: S11.")
    ] = "S11",
    response: Annotated[
        str | None,
        valued(
            "--response",
            "KIND",
            "Show the step, impulse or band-pass response. Default: step, or band-pass for a "
            "sweep that starts far from 0 Hz.",
        ),
    ] = None,
    window: Annotated[
        str,
        valued(
            "--window",
            "NAME",
            "Trade resolution for less ringing: none, normal, maximum, hann or hamming. "
            "Default: normal.",
        ),
    ] = "normal",
    velocity_factor: Annotated[
        float | None,
        valued(
            "--velocity-factor", "X", "Show distance, for waves at this share of light's speed."
        ),
    ] = None,
    permittivity: Annotated[
        float | None,
        valued("--permittivity", "X", "Show distance, in a line of this effective permittivity."),
    ] = None,
    start: Annotated[
        str | None,
        valued("--start", "TIME", "Begin at this time or distance, such as 500ps or 30cm."),
    ] = None,
    stop: Annotated[
        str | None,
        valued(
            "--stop",
            "TIME",
            "End at this time or distance, such as 900ps. Default: a table holds all that is free "
            "of aliases, and a picture ends after the last echo.",
        ),
    ] = None,
    array: ArrayFlag = None,
    overwrite: flags.OverwriteResultFlag = False,
) -> None:
    """Show a measurement against time or distance.

    A reflection's step response is shown as impedance, and its times are there and back. The
    command states the resolution, the range that is free of aliases, and what it took for 0 Hz.
    """
    from vnacal.files.destinations import protect_inputs, protect_measurements
    from vnacal.files.networks import read_network
    from vnacal.views.time_domain import time_domain

    protect_inputs([file], [out])
    protect_measurements([] if overwrite else [out])
    result = time_domain(
        read_network(file, array=array),
        parameter,
        response=response,
        window=window,
        velocity_factor=velocity_factor,
        permittivity=permittivity,
        start=start,
        stop=stop,
    )
    result.save(out, overwrite=overwrite, tell=note)
    say_rows(result.describe())
    say(f"Wrote {out}")

"""The flags that ask for an uncertainty, or say what goes into one."""

from collections.abc import Iterable
from typing import Annotated

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import note

NoiseFlag = Annotated[
    float | None,
    valued(
        "--noise",
        "X",
        "State the rms noise of a raw S-parameter, linear, such as 0.0003. Default: "
        "what repeated sweeps show.",
        headings.UNCERTAINTY,
    ),
]
SweepsFlag = Annotated[
    int | None,
    valued(
        "--sweeps",
        "N",
        "Average this many sweeps of each standard, up to 1000. Two or more also "
        "measure the noise. Default: 1.",
        headings.UNCERTAINTY,
        min=1,
        max=1000,
    ),
]
DriftFlag = Annotated[
    float | None,
    valued(
        "--drift",
        "X",
        "Allow for this drift in the uncertainty, as a linear change in S, such as "
        "0.005. Default: the largest that `vnacal monitor` has logged.",
        headings.UNCERTAINTY,
    ),
]
UncertaintyFlag = Annotated[
    bool,
    switch(
        "--uncertainty",
        "Save the uncertainty too. A .csv file gets 95 % intervals, and results in a "
        "folder become .sdatcv files, which always have it.",
        headings.UNCERTAINTY,
    ),
]


def note_missing(sources: Iterable[str]) -> None:
    for text in sources:
        note(f"the uncertainty leaves out {text}")

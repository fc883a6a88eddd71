"""The flags that choose a probe's coefficients."""

from typing import Annotated

from vnacal.cli import headings
from vnacal.cli.flags import valued

ProbeFlag = Annotated[
    str | None,
    valued(
        "--probe",
        "NAME",
        "Use the kit's values for this type of probe, one of those that `vnacal kits KIT` lists.",
        headings.PROBES,
    ),
]
PitchFlag = Annotated[
    str | None,
    valued(
        "--pitch",
        "LENGTH",
        "Use the kit's values for this probe pitch, such as 100um.",
        headings.PROBES,
    ),
]
COpenFlag = Annotated[
    str | None,
    valued(
        "--c-open",
        "C",
        "Use this open capacitance from your probes' data sheet, such as -6.5fF.",
        headings.PROBES,
    ),
]
LShortFlag = Annotated[
    str | None,
    valued("--l-short", "L", "Use this short inductance, such as 3.3pH.", headings.PROBES),
]
LTermFlag = Annotated[
    str | None,
    valued("--l-term", "L", "Use this load inductance, such as -0.4pH.", headings.PROBES),
]

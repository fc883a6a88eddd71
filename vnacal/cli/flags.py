"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vnacal.cli.help_pages import MAIN
from vnacal.units import parse_named


def valued(name: str, metavar: str, help: str, heading: str = MAIN, **limits: Any) -> Any:
    """`name` may be several, with spaces between. `limits` are a number's `min` and `max`."""
    return typer.Option(
        *name.split(), metavar=metavar, help=help, rich_help_panel=heading, **limits
    )


def switch(name: str, help: str, heading: str = MAIN) -> Any:
    return typer.Option(*name.split(), help=help, rich_help_panel=heading)


CalArgument = Annotated[Path, typer.Argument(metavar="CAL", help="A calibration file.")]
KitFlag = Annotated[str | None, valued("--kit", "KIT", "A shipped kit's name, or a kit file.")]
MethodFlag = Annotated[
    str | None,
    valued(
        "--method",
        "M",
        "lrrm (default), lrrm-auto, lrm, sol, solt, solr, one-path, trl, mtrl, 16-term.",
    ),
]
ResourceFlag = Annotated[
    str | None, valued("--resource", "R", "'sim', a VISA resource, or replay:FILE.")
]
StartFlag = Annotated[str | None, valued("--start", "FREQ", "Lowest frequency, such as 45MHz.")]
StopFlag = Annotated[str | None, valued("--stop", "FREQ", "Highest frequency, such as 50GHz.")]
PointsFlag = Annotated[int | None, valued("--points", "N", "Number of frequencies.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
InterpolateFlag = Annotated[
    bool, typer.Option("--interpolate", help="Allow points between the calibration's.")
]
CropFlag = Annotated[
    bool, typer.Option("--crop", help="Leave out points outside the calibration's band.")
]
OverwriteFlag = Annotated[
    bool, typer.Option("--overwrite", help="Replace an existing calibration.")
]
OverwriteResultFlag = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier file instead of setting it aside.")
]
IgnoreChecksFlag = Annotated[
    bool, typer.Option("--ignore-checks", help="Only warn of measurements that look wrong.")
]
EarlierFlag = Annotated[
    Path | None,
    valued(
        "--earlier", "CAL", "An earlier calibration of this bench: shows a swapped open and short."
    ),
]

ThruFlag = Annotated[str | None, valued("--thru", "NAME", "The kit's line to use as the thru.")]
LinesFlag = Annotated[
    str | None, valued("--lines", "NAME,...", "trl, mtrl: the lines to use besides the thru.")
]
StandardsFlag = Annotated[
    str | None,
    valued(
        "--standards",
        "NAME,...",
        "sol, solt, solr, one-path: the one-port standards to use beyond the three, or 'all' or "
        "'none'. By default a sliding load, and every one that has a file.",
    ),
]
LineImpedanceFlag = Annotated[
    str | None,
    valued(
        "--line-impedance",
        "SOURCE",
        "trl, mtrl: find the lines' impedance from the 'load', or from a capacitance such as "
        "'1.49 pF/cm'. The default, 'kit', takes the kit's z0 of the lines.",
    ),
]
MatchPortFlag = Annotated[
    int | None, valued("--match-port", "1|2", "LRRM, --line-impedance load: the load's port.")
]
PortFlag = Annotated[int | None, valued("--port", "1|2", "sol: the port to calibrate.")]
LoadModelFlag = Annotated[
    str | None,
    valued(
        "--load-model",
        "MODEL",
        "LRRM: auto (default), rl, rlc, free, known (default for data) or none.",
    ),
]
SaveLoadFlag = Annotated[
    Path | None, valued("--save-load", "FILE.s1p", "LRRM: save the measured load, for a kit.")
]
KnownReflectFlag = Annotated[
    str | None, valued("--known-reflect", "short|open", "lrrm-auto: the reflect to trust.")
]
NoBridgeFlag = Annotated[
    bool, typer.Option("--no-bridge", help="LRRM: solve point by point, spikes and all.")
]
IsolationFlag = Annotated[
    bool, typer.Option("--isolation", help="Correct the leakage measured with the load.")
]


def quantity(flag: str, text: str | None, unit: str) -> float | None:
    return None if text is None else parse_named(flag, text, unit)


def frequency_hz(flag: str, text: str | None) -> float | None:
    return quantity(flag, text, "Hz")


def method_options(*, no_bridge: bool, isolation: bool, **others: Any) -> dict[str, Any]:
    """The method's flags that were given, as keyword arguments of `solve` and `calibrate`."""
    flags = {"bridge": False if no_bridge else None, "isolation": isolation or None, **others}
    return {name: value for name, value in flags.items() if value is not None}

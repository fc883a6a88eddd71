"""How a flag is declared, and those that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from vnacal.cli import headings
from vnacal.cli.output import note
from vnacal.units import parse_named

NO_KIT = "no kit was named. Give --kit, or set `kit` in config.yaml; `vnacal kits` lists the kits"


@dataclass(frozen=True)
class Flag:
    """Annotates a command's parameter. An argument has no names, and a switch no metavar."""

    names: tuple[str, ...]
    metavar: str
    help: str
    heading: str
    min: int | None = None  # of a whole number
    max: int | None = None

    @property
    def label(self) -> str:
        """Such as "-y, --yes" or "--start FREQ"."""
        names = ", ".join(sorted(self.names, key=lambda name: name.startswith("--")))
        return f"{names} {self.metavar}".strip()


def valued(name: str, metavar: str, help: str, heading: str = headings.MAIN, **limits: int) -> Flag:
    """`name` may be several, with spaces between. `limits` are `min` and `max`."""
    return Flag(tuple(name.split()), metavar, help, heading, **limits)


def switch(name: str, help: str, heading: str = headings.MAIN) -> Flag:
    return valued(name, "", help, heading)


def argument(metavar: str, help: str) -> Flag:
    return Flag((), metavar, help, headings.ARGUMENTS)


HELP = switch("--help -h", "Show this help.", headings.GENERAL)
VERSION = switch("--version", "Show the version.", headings.GENERAL)
CalArgument = Annotated[Path, argument("CAL", "The calibration file, such as wafer.cal.")]
KitFlag = Annotated[
    str | None,
    valued(
        "--kit",
        "KIT",
        "Use this calibration kit: a name that `vnacal kits` lists, or a kit file. Default: as "
        "in config.yaml.",
    ),
]
MethodFlag = Annotated[
    str | None,
    valued(
        "--method",
        "METHOD",
        "Use this calibration method: lrrm, lrrm-auto, lrm, sol, solt, solr, one-path, trl, mtrl "
        "or 16-term. Default: as in config.yaml, else lrrm.",
    ),
]
ResourceFlag = Annotated[
    str | None,
    valued(
        "--resource",
        "ADDRESS",
        "Use the analyzer at this VISA address. `sim` is the simulator, and replay:FILE plays "
        "back a --log file. Default: as in config.yaml, else the simulator for a simulated "
        "calibration, else GPIB0::16::INSTR.",
    ),
]
JsonFlag = Annotated[bool, switch("--json", "Print the result as one JSON object, for a script.")]
InterpolateFlag = Annotated[
    bool,
    switch(
        "--interpolate",
        "Accept frequencies that lie between the calibration's points, by interpolating it.",
        headings.READING,
    ),
]
CropFlag = Annotated[
    bool,
    switch(
        "--crop",
        "Leave out frequencies that lie outside the calibration's band, instead of "
        "refusing the file.",
        headings.READING,
    ),
]
OverwriteFlag = Annotated[
    bool, switch("--overwrite", "Replace the calibration file if it exists.", headings.GENERAL)
]
OverwriteResultFlag = Annotated[
    bool,
    switch(
        "--overwrite",
        "Replace a file of the same name. Without this, it is kept as NAME.earlier-N.",
        headings.GENERAL,
    ),
]
IgnoreChecksFlag = Annotated[
    bool,
    switch(
        "--ignore-checks",
        "Go on with a warning, instead of stopping, if a measurement looks wrong.",
        headings.CHECKS,
    ),
]
EarlierFlag = Annotated[
    Path | None,
    valued(
        "--earlier",
        "CAL",
        "Check the standards against this earlier calibration of the same setup, which "
        "reveals a swapped open and short.",
        headings.CHECKS,
    ),
]

ThruFlag = Annotated[
    str | None,
    valued(
        "--thru",
        "NAME",
        "Use this line of the kit as the thru. Default: the one named thru.",
        headings.STANDARDS,
    ),
]
LinesFlag = Annotated[
    str | None,
    valued(
        "--lines",
        "NAME,...",
        "For trl and mtrl, use these lines besides the thru. Default: one line for trl, "
        "and all for mtrl.",
        headings.STANDARDS,
    ),
]
StandardsFlag = Annotated[
    str | None,
    valued(
        "--standards",
        "NAME,...",
        "For sol, solt, solr and one-path, also use these one-port standards, or `all` "
        "or `none`. Default: a sliding load, and in `solve` each one that has a file.",
        headings.STANDARDS,
    ),
]
LineImpedanceFlag = Annotated[
    str | None,
    valued(
        "--line-impedance",
        "SOURCE",
        "For trl and mtrl, take the lines' impedance from the `kit`, from the `load`, "
        "or from a capacitance per length such as 1.49pF/cm. Default: kit.",
        headings.STANDARDS,
    ),
]
MatchPortFlag = Annotated[
    int | None,
    valued(
        "--match-port",
        "1|2",
        "Use the load on this port, in LRRM or with --line-impedance load. Default: 1; `solve` "
        "goes by the files given.",
        headings.STANDARDS,
    ),
]
PortFlag = Annotated[
    int | None,
    valued("--port", "1|2", "For sol, calibrate this port. Default: 1.", headings.STANDARDS),
]
LoadModelFlag = Annotated[
    str | None,
    valued(
        "--load-model",
        "MODEL",
        "Model the load as rl (R and L in series), rlc (with C across them), free (with "
        "echoes too), known (as in the kit) or none (R alone). Default: auto, which "
        "picks one of the first three; known if the kit has data for the load.",
        headings.LRRM,
    ),
]
SaveLoadFlag = Annotated[
    Path | None,
    valued(
        "--save-load",
        "FILE.s1p",
        "Save the load as LRRM found it, for use in a kit.",
        headings.LRRM,
    ),
]
KnownReflectFlag = Annotated[
    str | None,
    valued(
        "--known-reflect",
        "short|open",
        "For lrrm-auto, take this standard to be as the kit defines it. Default: the "
        "short, unless only the open has data.",
        headings.LRRM,
    ),
]
NoBridgeFlag = Annotated[
    bool,
    switch(
        "--no-bridge",
        "Solve each frequency by itself. Without this, LRRM bridges the narrow bands "
        "where its standards look alike, which would show spikes.",
        headings.LRRM,
    ),
]
IsolationFlag = Annotated[
    bool,
    switch(
        "--isolation",
        "Also correct the leakage between the ports, measured with a load on each.",
        headings.STANDARDS,
    ),
]


def quantity(flag: str, text: str | None, unit: str) -> float | None:
    return None if text is None else parse_named(flag, text, unit)


def frequency_hz(flag: str, text: str | None) -> float | None:
    return None if text is None else measuring_frequency_hz(flag, text)


def measuring_frequency_hz(flag: str, text: str) -> float:
    """Whatever is said later of 40 Hz would puzzle somebody who meant 40 GHz."""
    hz = parse_named(flag, text, "Hz")
    if 0 < hz < 1000 and text.replace(".", "").isdecimal():
        note(f"{flag} {text} has no unit, so it means {text} Hz. For gigahertz, write {text}GHz.")
    return hz


def method_options(*, no_bridge: bool, isolation: bool, **others: Any) -> dict[str, Any]:
    """The method's flags that were given, as keyword arguments of `solve` and `calibrate`."""
    flags = {"bridge": False if no_bridge else None, "isolation": isolation or None, **others}
    return {name: value for name, value in flags.items() if value is not None}

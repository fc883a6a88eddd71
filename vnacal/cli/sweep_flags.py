"""The flags of the commands that sweep, beyond start, stop and points."""

from typing import Annotated

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued
from vnacal.errors import InputError
from vnacal.units import parse_named

ModeFlag = Annotated[
    str | None,
    valued("--mode", "MODE", "Sweep in this mode: step, ramp, list or log.", headings.SWEEP),
]
ListFlag = Annotated[
    str | None,
    valued(
        "--list --segments",
        "FREQS",
        "Measure at these frequencies, such as 1GHz,2.4GHz; or in segments of "
        "start:stop:points, such as 1GHz:10GHz:10,10GHz:50GHz:81; or at those in a "
        "file.",
        headings.SWEEP,
    ),
]
_AVERAGES = "--averages", "N", "Set the analyzer's averaging factor."
_POWER = "--power", "DBM", "Set the source power, in dBm."
_BANDWIDTH = "--if-bandwidth", "FREQ", "Set the IF bandwidth, such as 1kHz. An 8510 has none."
AveragesFlag = Annotated[int | None, valued(*_AVERAGES, headings.SWEEP)]
PowerFlag = Annotated[str | None, valued(*_POWER, headings.SWEEP)]
IfBandwidthFlag = Annotated[str | None, valued(*_BANDWIDTH, headings.SWEEP)]
OwnAveragesFlag = Annotated[int | None, valued(*_AVERAGES, headings.OWN_SWEEP)]
OwnPowerFlag = Annotated[str | None, valued(*_POWER, headings.OWN_SWEEP)]
OwnIfBandwidthFlag = Annotated[str | None, valued(*_BANDWIDTH, headings.OWN_SWEEP)]
AttenuationFlag = Annotated[
    str | None,
    valued(
        "--attenuation",
        "DB[,DB]",
        "Set the port attenuators, in dB: one value for both, or one for each, such as 10,0.",
        headings.SWEEP,
    ),
]
DevicePortFlag = Annotated[
    int | None,
    valued(
        "--port",
        "1|2",
        "Measure a one-port device on this port. Default: all the calibrated ports.",
        min=1,
        max=2,
    ),
]
IgnoreMismatchFlag = Annotated[
    bool,
    switch(
        "--ignore-checks",
        "Go on with a warning, instead of stopping, if the analyzer or its settings "
        "differ from the calibration's.",
        headings.CHECKS,
    ),
]
RaiseFlag = Annotated[
    bool,
    switch(
        "--yes -y",
        "Ask nothing, not even before the power at the device is raised.",
        headings.GENERAL,
    ),
]


def interval_s(text: str) -> float:
    """The --interval of `live` and `monitor`."""
    from vnacal.measurement.measuring import LONGEST_INTERVAL_S

    try:
        seconds = parse_named("--interval", text, "s")
    except InputError:
        raise InputError(f"--interval is '{text}', but it must be seconds, such as 600s") from None
    if not 0 <= seconds <= LONGEST_INTERVAL_S:
        raise InputError(f"--interval is {text}, but it must be from 0 s to a million seconds")
    return seconds

"""The flags of the commands that sweep, beyond start, stop and points."""

from typing import TYPE_CHECKING, Annotated

import typer

from vnacal.cli.flags import quantity, valued
from vnacal.errors import InputError
from vnacal.units import parse_named

if TYPE_CHECKING:
    from vnacal.measurement.measuring import OwnSettings

ModeFlag = Annotated[str | None, valued("--mode", "MODE", "step, ramp, list or log.")]
ListFlag = Annotated[
    str | None,
    typer.Option(
        "--list",
        "--segments",
        metavar="FREQS",
        help="1GHz,2.4GHz; segments as 1GHz:10GHz:10,10GHz:50GHz:81; or a file of frequencies.",
    ),
]
AveragesFlag = Annotated[int | None, valued("--averages", "N", "Averaging factor.")]
PowerFlag = Annotated[str | None, valued("--power", "DBM", "Source power.")]
AttenuationFlag = Annotated[
    str | None, valued("--attenuation", "DB[,DB]", "Attenuators: both, or port 1 and port 2.")
]
IfBandwidthFlag = Annotated[
    str | None, valued("--if-bandwidth", "FREQ", "IF bandwidth, where the analyzer has one.")
]
DevicePortFlag = Annotated[
    int | None, valued("--port", "1|2", "Measure a one-port device on this port.")
]
IgnoreMismatchFlag = Annotated[
    bool,
    typer.Option("--ignore-checks", help="Only warn of another analyzer or other settings."),
]
RaiseFlag = Annotated[
    bool, typer.Option("--yes", "-y", help="Do not ask before raising the power at the device.")
]


def own_settings(power: str | None, averages: int | None, bandwidth: str | None) -> "OwnSettings":
    from vnacal.measurement.measuring import OwnSettings

    return OwnSettings(
        quantity("--power", power, "dBm"), averages, quantity("--if-bandwidth", bandwidth, "Hz")
    )


def interval_s(text: str) -> float:
    """The --interval of `live` and `monitor`."""
    seconds = parse_named("--interval", text, "s")
    if not 0 <= seconds <= 1e6:
        raise InputError(f"--interval is from 0 to a million seconds, not {text}")
    return seconds

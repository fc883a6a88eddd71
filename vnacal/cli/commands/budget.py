from functools import partial
from pathlib import Path
from typing import Annotated

from vnacal.cli import flags, headings
from vnacal.cli.flags import argument, valued
from vnacal.cli.output import say, say_json, say_rows, warn_of
from vnacal.cli.uncertainty_flags import DriftFlag
from vnacal.errors import InputError

EXAMPLES = [
    ("Show the uncertainty of a typical match, short and thru.", "vnacal budget wafer.cal"),
    (
        "Show it for your own device, at two frequencies.",
        "vnacal budget wafer.cal raw.s2p --at 10GHz --at 30GHz",
    ),
]


def command(
    cal: flags.CalArgument,
    raw: Annotated[
        Path | None,
        argument(
            "RAW",
            "A device's uncorrected file. Default: an ideal match, short and thru.",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        valued(
            "--at",
            "FREQ",
            "Show the point nearest to this frequency, such as 30GHz. Repeat it for more. "
            "Default: three points across the band.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        valued(
            "--port",
            "1|2",
            "Take the device as a one-port that was measured on this port.",
            headings.READING,
            min=1,
            max=2,
        ),
    ] = None,
    turned: Annotated[
        Path | None,
        valued(
            "--turned",
            "FILE",
            "With a one-path calibration, read the sweep of the device turned round from this "
            "file.",
            headings.READING,
        ),
    ] = None,
    interpolate: flags.InterpolateFlag = False,
    crop: flags.CropFlag = False,
    drift: DriftFlag = None,
    json: flags.JsonFlag = False,
) -> None:
    """List the sources of uncertainty, largest first.

    It shows how much the kit's definitions, probe placement, noise and drift each add to a
    corrected result, and says what would help most. It needs no analyzer.
    """
    import vnacal
    from vnacal.calibration.description import headline
    from vnacal.calibration.uncertainty import table
    from vnacal.calibration.uncertainty.writing import drift_to_allow

    frequencies_hz = [flags.measuring_frequency_hz("--at", text) for text in at or ()]
    calibration = vnacal.load_calibration(cal)
    if port not in (None, *calibration.ports):
        raise InputError(
            f"{cal} does not cover port {port}. It calibrates only port {calibration.ports[0]}"
        )
    if not json:
        warn_of(calibration, f"{cal}: ")
    uncertainty = partial(calibration.uncertainty, drift=drift_to_allow(calibration, drift))
    if raw is None:
        if turned:
            raise InputError(
                "--turned gives only the second of the device's two sweeps. Name the first too, "
                "after the calibration"
            )
        every = table.typical_entries(calibration, uncertainty)
        entries = [each for each in every if port is None or each.parameter == f"S{port}{port}"]
    else:
        result = uncertainty(
            vnacal.read_network(raw),
            port=port,
            interpolate=interpolate,
            crop=crop,
            turned=turned and vnacal.read_network(turned),
        )
        entries = table.entries_of(raw.name, result, port or calibration.ports[0])
    found = table.tabulate(entries, frequencies_hz) | calibration.budget.summary()
    if json:
        say_json(headline(calibration) | found)
        return
    say("Each source: its standard uncertainty (linear S), and its share of the variance\n")
    _say_tables([list(table.rows_of(budget)) for budget in found["budgets"]])
    say_rows(table.remarks(found, calibration.figures))


def _say_tables(tables: list[list[list[str]]]) -> None:
    labels = max(len(row[0]) for rows in tables for row in rows)
    width = max(len(cell) for rows in tables for row in rows for cell in row[1:])
    for rows in tables:
        for number, (label, *cells) in enumerate(rows):
            lead = f"  {label:<{labels}}" if number else f"{label:<{labels}}  "
            say("  ".join([lead, *(f"{cell:>{width}}" for cell in cells)]).rstrip())
        say()

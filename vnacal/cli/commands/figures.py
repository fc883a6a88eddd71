import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal import findings
from vnacal.cli import flags
from vnacal.cli.batch import ArrayFlag
from vnacal.cli.device_flags import ToRemove, with_deembedding
from vnacal.cli.flags import argument, switch, valued
from vnacal.cli.output import columns, note, say, say_json, say_unbroken, warn
from vnacal.errors import InputError

if TYPE_CHECKING:
    import skrf

    from vnacal.devices.deembedding import Deembedding
    from vnacal.devices.figures import Row
    from vnacal.files.blocks import Blocks
    from vnacal.files.record import Record

EXAMPLES = [
    ("Show one transistor's figures, taken at 30 GHz.", "vnacal figures dut.s2p --at 30GHz"),
    (
        "Remove the pads from a folder of files, and save the figures.",
        "vnacal figures dies --at 30GHz --open pads.s2p --out figures.csv",
    ),
]


@with_deembedding
def command(
    to_remove: ToRemove,
    files: Annotated[
        list[Path],
        argument("FILE...", "The corrected two-port files, or folders of them."),
    ],
    at: Annotated[
        str, valued("--at", "FREQ", "Take the figures at this frequency, such as 30GHz.")
    ],
    array: ArrayFlag = None,
    as_json: flags.JsonFlag = False,
    as_csv: Annotated[bool, switch("--csv", "Print the rows as CSV, for a script.")] = False,
    out: Annotated[
        Path | None, valued("--out", "FILE.csv", "Also save the rows in this file.")
    ] = None,
    plot: Annotated[
        Path | None,
        valued(
            "--plot",
            "FILE",
            "Draw the gains h21 and U against frequency, and fT and fmax against bias, in "
            "this .png, .svg or .pdf file.",
        ),
    ] = None,
    against: Annotated[
        str | None,
        valued(
            "--against",
            "NAME",
            "Use this tag or variable as the plot's bias axis. Default: a current named ic, "
            "id or ids, else the one with the most values.",
        ),
    ] = None,
    ignore_checks: flags.IgnoreChecksFlag = False,
    overwrite: flags.OverwriteResultFlag = False,
) -> None:
    """Give a transistor's fT, fmax, stability and gain.

    It prints a row for each file or bias point: fT and fmax extrapolated from one frequency, the
    stability factors K and mu, and the maximum stable or available gain (MSG or MAG). Give it
    corrected files; it can remove the pads on the way.
    """
    from vnacal.devices import table
    from vnacal.devices.mixtures import mixtures
    from vnacal.files.destinations import find_measurements, protect_inputs, same_files
    from vnacal.files.networks import write_blocks
    from vnacal.files.record import record_of

    at_hz = flags.measuring_frequency_hz("--at", at)
    if as_json and as_csv:
        raise InputError(
            "--json and --csv cannot be used together. To get both, print --json and save the "
            "CSV file with --out"
        )
    if out is not None and out.suffix.lower() != ".csv":
        raise InputError(
            f"--out {out} does not end in .csv. Name a .csv file, or use --plot for a picture"
        )
    if against and not plot:
        raise InputError(
            "--against chooses an axis of the plot, but there is no plot. Add --plot FILE"
        )
    deembedding = to_remove.if_any(ignore_checks)
    paths, errors = find_measurements(files)
    removed = deembedding.files if deembedding else []
    protect_inputs([*paths, *removed], filter(None, (out, plot)))
    dummies = same_files(paths, removed) if len(paths) > 1 else []
    rows: list[Row] = []
    records: list[tuple[str, Record]] = []
    plotted: list[tuple[Row, skrf.Network]] = []
    for path in (path for path in paths if path not in dummies):
        try:
            found = list(table.rows_of(_read(path, array, deembedding), at_hz, array))
        except InputError as error:
            errors.append(str(error) if path in str(error) else f"{path}: {error}")
            continue
        rows += (row for row, _ in found)
        records += ((path, record_of(network.comments)) for _, network in found)
        plotted += found if plot else ()
    doubts = _untold(rows, [record for _, record in records])
    mixed = mixtures(records)
    for row in rows:  # so that a saved table says so too
        for key, more in findings.as_json(mixed).items():
            row[key] += more
    if as_json and rows:
        say_json({"rows": rows, **findings.as_json(mixed)})
    elif as_csv and rows:
        say_unbroken(table.as_csv(rows).rstrip("\n"))
    elif rows:
        say("\n".join(table.as_lines(rows, columns(sys.stdout))))
    for doubt in (*doubts, *map(str, mixed)):
        warn(doubt)
    if out and rows:
        write_blocks(out, [table.as_csv(rows).encode()], overwrite=overwrite, tell=note)
        note(f"Wrote {out}")
    if plot and rows:
        from vnacal.views.transistors import draw

        draw(plotted, plot, against)
        note(f"Wrote {plot}")
    if errors or not rows:
        lead = [f"{len(errors)} files gave no figures:"] if len(errors) > 1 else []
        raise InputError(
            "\n  ".join(lead + errors)
            or ("there is no device among these files. Name a transistor's file")
        )


def _untold(rows: list["Row"], records: list["Record"]) -> list[str]:
    """A row begins with its record's doubts, which were told when they were read or found."""
    own = (row["warnings"][len(record.doubts) :] for row, record in zip(rows, records, strict=True))
    return [
        doubt if len(rows) == 1 else f"in {count} of {len(rows)} rows, {doubt}"
        for doubt, count in Counter(doubt for doubts in own for doubt in doubts).items()
    ]


def _read(path: str, array: str | None, deembedding: "Deembedding | None") -> "Blocks":
    from vnacal.devices.deembedding import is_named_deembedded
    from vnacal.files.formats import is_own_csv
    from vnacal.files.networks import read_networks
    from vnacal.files.record import record_of

    content = read_networks(path)
    if is_own_csv(path):
        warn(
            f"{path} may be uncorrected, since vnacal's CSV files do not record that. If it is, "
            "its figures are wrong"
        )
    if deembedding:
        return deembedding.apply_to_blocks(content, array)
    name = content.array_name(array)
    bare = list(filter(is_named_deembedded, content.others(array)))
    if bare and array is None and not replace(record_of(content.comments), array=name).removed:
        warn(
            f"{path}: these are the figures of {name}, which may still have its pads."
            f" The file also holds {bare[0]}; choose it with --array"
        )
    return content

"""What the commands share that turn one file, or a whole batch, into results."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import headings
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import note, say, warn, warn_once
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.files.destinations import Batch
    from vnacal.files.workers import Job, Pair

OutFlag = Annotated[
    str,
    valued("--out", "FILE_OR_DIR", "Write one result to this file, or several into this folder."),
]
ArrayFlag = Annotated[
    str | None,
    valued(
        "--array",
        "NAME",
        "Read this set of S-parameters from an MDM, MDIF or CSV file that has several. Default: S.",
        headings.READING,
    ),
]
JobsFlag = Annotated[
    int | None,
    valued(
        "--jobs",
        "N",
        "Work on this many files at once. Default: one for each processor core.",
        headings.GENERAL,
        min=1,
    ),
]
OverwriteFlag = Annotated[
    bool,
    switch(
        "--overwrite",
        "Replace files of the same name. Without this, an earlier result is kept as "
        "NAME.earlier-N, and any other measurement in the way stops the command.",
        headings.GENERAL,
    ),
]


def is_single(sources: Sequence[Path], out: str) -> bool:
    from vnacal.files.destinations import names_a_folder

    return len(sources) == 1 and not sources[0].is_dir() and not names_a_folder(out)


def run_single(job: "Job", path: Path, out: str, inputs: Sequence[Path]) -> None:
    """`inputs` are the other files that the job reads."""
    from vnacal.files.workers import attempt

    _protect([(str(path), out)], inputs, job.overwrite)
    outcome = attempt(job, str(path), out)
    for finding in outcome.findings:
        warn_once(finding)
    for text in outcome.set_aside:
        note(text)
    if outcome.error:
        raise InputError(outcome.error)
    say(f"Wrote {out}")


def run_batch(
    job: "Job", batch: "Batch", out: str, inputs: Sequence[Path], *, jobs: int | None, done: str
) -> None:
    """`done` is the job in one word, such as "corrected"."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from vnacal.files.workers import attempt_all

    _protect(batch.pairs, inputs, job.overwrite)
    console = Console(stderr=True, highlight=False)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    errors, set_aside, forward_only = [], 0, 0
    with bar, closing(attempt_all(job, batch.pairs, jobs=jobs)) as outcomes:
        task = bar.add_task(done.capitalize(), total=len(batch.pairs))
        for outcome in outcomes:
            for finding in outcome.findings:
                if finding.code == "forward-only":
                    forward_only += 1
                    if forward_only > 1:
                        continue
                warn_once(finding)
            if outcome.error:
                errors.append(outcome.error.text)
            set_aside += len(outcome.set_aside)
            bar.advance(task)
    count = len(batch.pairs)
    say(f"{done.capitalize()} {count - len(errors)} of {count} files into {out}")
    if forward_only > 1:
        warn(f"{forward_only} files in all have only S11 and S21")
    if set_aside:
        note(
            f"Earlier results of the same names are kept in {out} as NAME.earlier-N, {set_aside} "
            "in all."
        )
    if batch.other_files:
        say(f"Skipped {batch.other_files} of the files, for not being named like a measurement.")
    if errors := batch.unreadable + errors:
        raise InputError("\n  ".join([f"{len(errors)} of the files could not be {done}:", *errors]))


def _protect(pairs: Sequence["Pair"], inputs: Sequence[Path], overwrite: bool) -> None:
    from vnacal.files.destinations import protect_inputs, protect_measurements

    protect_inputs([*inputs, *(path for path, _ in pairs)], (result for _, result in pairs))
    protect_measurements(result for _, result in pairs if not overwrite)

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli.flags import argument, switch, valued
from vnacal.cli.output import fail, note, say, say_rows

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    (
        "Check the plan and the instruments, without moving anything.",
        "vnacal wafer plan.yaml --dry-run",
    ),
    (
        "Run the plan, and save the results in the folder wafer7.",
        "vnacal wafer plan.yaml --out wafer7",
    ),
]


def command(
    config: "Config",
    plan: Annotated[Path, argument("PLAN", "The wafer's plan, a YAML file.")],
    dry_run: Annotated[
        bool, switch("--dry-run", "Check the plan and the instruments, but move nothing.")
    ] = False,
    resume: Annotated[bool, switch("--resume", "Go on with a run that was stopped.")] = False,
    out: Annotated[
        Path | None,
        valued(
            "--out",
            "DIR",
            "Save the results in this folder. Default: the plan's `out`, else NAME-results "
            "beside NAME.yaml.",
        ),
    ] = None,
) -> None:
    """Calibrate and measure a whole wafer with a prober.

    It follows a plan: it calibrates, verifies, measures every die, watches for drift, and writes a
    CSV file and a report with wafer maps. No real prober has been tried, so make your first run
    with the probes clear of the wafer.

    The exit status is 1 if some measurements cannot be trusted, because of poor contact or drift.
    Devices that only miss their limits do not count.
    """
    from vnacal.cli.wafer_terminal import TerminalWatcher, describe_job
    from vnacal.sequencer.operator import Stopped
    from vnacal.wafer.equipment import open_equipment
    from vnacal.wafer.folder import Folder
    from vnacal.wafer.job import load_job
    from vnacal.wafer.probes import Bias
    from vnacal.wafer.report import summary
    from vnacal.wafer.run import run_job, saved_progress, survey

    job, watcher = load_job(plan, config, out), TerminalWatcher()
    if dry_run:
        began = saved_progress(job, resume).began
        with open_equipment(job, watcher.listener) as equipment:
            say_rows(describe_job(job, equipment, *survey(job, equipment, began)))
        say("The plan can be run. Nothing was moved.")
        return
    try:
        result = run_job(job, Bias(), watcher, resume=resume)
    except BaseException as error:
        if watcher.has_begun and Folder(job.folder).progress.exists():
            note(f"What was measured is kept in {job.folder}, and --resume goes on from there.")
        if isinstance(error, Stopped):
            fail(str(error), 1)
        raise
    finally:
        if job.plan.prober is None and watcher.has_begun:
            note("Lift the probes before you move the wafer.")
    say(summary(result.counts))
    say(f"Saved {result.csv} and {result.report}")
    if untrusted := result.counts["doubtful"] + result.counts["drifted"]:
        fail(
            f"{untrusted} of the devices cannot be trusted, most likely because of poor contact "
            "or drift. The report says which, and why",
            1,
        )

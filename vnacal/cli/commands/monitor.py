from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnacal.cli import sweep_flags
from vnacal.cli.flags import CalArgument, JsonFlag, ResourceFlag, valued
from vnacal.cli.output import say, say_json, say_rows
from vnacal.cli.references import (
    DevicePortFlag,
    RawFlag,
    YesFlag,
    connected,
    json_of,
    only_one,
    refuse_both,
)

if TYPE_CHECKING:
    from vnacal.calibration.verdicts import Drift
    from vnacal.config import Config

EXAMPLES = [
    ("Check once, with the open.", "vnacal monitor wafer.cal"),
    (
        "Check every 600 s, until the drift is more than 0.01.",
        "vnacal monitor wafer.cal --count 0 --interval 600s --limit 0.01",
    ),
]


def command(
    cal: CalArgument,
    config: "Config",
    reference: Annotated[
        str | None, valued("--reference", "NAME", "Measure this standard again. Default: the open.")
    ] = None,
    raws: RawFlag = None,
    resource: ResourceFlag = None,
    port: DevicePortFlag = None,
    limit: Annotated[
        float | None,
        valued(
            "--limit",
            "X",
            "Fail if a corrected S-parameter has changed by more than this, linear. Default: as "
            "in config.yaml, else 0.02.",
        ),
    ] = None,
    count: Annotated[
        int,
        valued(
            "--count",
            "N",
            "Check this many times; 0 goes on until a check fails. Default: 1.",
            min=0,
        ),
    ] = 1,
    interval: Annotated[
        str, valued("--interval", "TIME", "Wait this long between checks. Default: 60s.")
    ] = "60",
    out: Annotated[
        Path | None,
        valued(
            "--out",
            "FILE",
            "Add the results to this log. Default: CAL.drift.csv, beside the calibration.",
        ),
    ] = None,
    yes: YesFlag = False,
    json: JsonFlag = False,
) -> None:
    """Measure how far the setup has drifted since calibration.

    It measures one of the calibration's standards again, compares it with the sweep taken then, and
    adds the change to a log. The exit status is 1 if the drift is beyond the limit; then calibrate
    again.
    """
    from vnacal.assurance.monitoring import MonitorRequest, monitor_and_log
    from vnacal.calibration import load_calibration

    raw = only_one(raws)
    refuse_both("--raw", raw, "--resource", resource)
    refuse_both("--raw", raw, "--count", None if count == 1 else count)
    request = MonitorRequest(
        reference=reference,
        port=port,
        limit=config.monitor.limit if limit is None else limit,
        count=count,
        interval_s=sweep_flags.interval_s(interval),
        cal_file=cal,
        out=out,
    )
    calibration = load_calibration(cal)
    request, made = request.fitted_to(calibration), 0
    connection = connected(raw, resource, config, calibration, request.reference, request.port, yes)
    with connection as (source, bar, by_hand):

        def show(check: "Drift") -> None:
            nonlocal made
            made += 1
            if bar:
                bar.close()
            if count != 1 and not json:
                say(f"{check.created:%H:%M:%S} UTC  {check.worst.name} {check.worst.describe()}")

        result = monitor_and_log(
            source, calibration, request, progress=bar, by_hand=by_hand, on_check=show
        )
    if json:
        say_json(json_of(calibration, result) | {"checks": made, "log": str(request.log)})
    else:
        say_rows([*result.describe(), ("Log", str(request.log))])
    if not result.passed:
        raise typer.Exit(1)

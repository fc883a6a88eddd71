import itertools
import time
from collections.abc import Generator
from contextlib import closing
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
    is_by_hand,
    named,
    only_one,
    refuse_both,
    wait_for_connection,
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
    from vnacal.assurance import monitoring
    from vnacal.assurance.reference_devices import checked_limit
    from vnacal.assurance.verification import connection_prompt
    from vnacal.calibration import load_calibration
    from vnacal.calibration.description import headline
    from vnacal.errors import InputError
    from vnacal.files.networks import read_network

    raw = only_one(raws)
    refuse_both("--raw", raw, "--resource", resource)
    refuse_both("--raw", raw, "--count", None if count == 1 else count)
    interval_s = sweep_flags.interval_s(interval)
    limit = checked_limit(config.monitor.limit if limit is None else limit)
    calibration = load_calibration(cal)
    name = monitoring.reference_of(calibration, reference)
    port = monitoring.reference_port(calibration, name, port)
    log = out or monitoring.log_beside(cal)
    monitoring.check_log(log)

    def checks() -> Generator["Drift", None, None]:
        if raw is not None:
            network = read_network(raw)
            yield monitoring.drift(calibration, network, reference=name, port=port, limit=limit)
            return
        from vnacal.cli.link import open_analyzer
        from vnacal.cli.terminal import SweepBar

        prompt = connection_prompt(calibration, name, port)
        with open_analyzer(resource, config, calibration, yes=yes) as vna:
            if vna.replay_of and out is None:
                raise InputError(
                    f"these sweeps are a replay, so they do not belong in the drift log {log}. "
                    "Name another log with --out"
                )
            if by_hand := is_by_hand(vna, named(name), yes=yes):
                wait_for_connection(vna, prompt, yes)
            for number in range(count) if count else itertools.count():
                time.sleep(interval_s if number else 0)
                with closing(SweepBar()) as bar:
                    drift = monitoring.monitor(
                        vna,
                        calibration,
                        reference=name,
                        port=port,
                        limit=limit,
                        progress=bar,
                        by_hand=by_hand,
                    )
                yield drift

    made = 0
    with closing(checks()) as results:
        for result in results:
            made += 1
            monitoring.append_to_log(log, result)
            if count != 1 and not json:
                say(f"{result.created:%H:%M:%S} UTC  {result.worst.name} {result.worst.describe()}")
            if not result.passed:
                break
    if json:
        say_json(headline(calibration) | result.summary() | {"checks": made, "log": str(log)})
    else:
        say_rows([*result.describe(), ("Log", str(log))])
    if not result.passed:
        raise typer.Exit(1)

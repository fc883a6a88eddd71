"""`doctor --self-test`: prints the findings, and saves them with the bus traffic."""

import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vnacal.cli.bus_log import logging_to
from vnacal.cli.output import say, say_json, say_note
from vnacal.errors import CheckError, InputError
from vnacal.files.atomic import replacing
from vnacal.files.destinations import check_writable
from vnacal.measurement import simulation
from vnacal_drivers import Analyzer
from vnacal_drivers.selftest.running import AS_ASSUMED, DIFFERS, UNTRIED, Outcome, self_test
from vnacal_drivers.transports.recording import ZIP_MEMBER

_FORMAT = 1


@dataclass
class _Report:
    quiet: bool
    about: dict[str, Any]
    outcomes: list[Outcome] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    error: str | None = None

    def tell(self, line: str) -> None:
        self.lines.append(line)
        if not self.quiet:
            say(line)

    def begin(self, vna: Analyzer) -> None:
        self.about |= {
            "identity": vna.identity,
            "resource": vna.resource,
            "ports": list(vna.ports),
            "simulated": vna.simulated,
            "replayed": vna.replay_of is not None,
        }
        self.tell(f"Self-test of {vna.identity} at {vna.resource}")
        for notice in simulation.notices(vna):
            self.lines.append(f"Note: {notice}")
            if not self.quiet:
                say_note(notice)

    def add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        self.tell(str(outcome))

    @property
    def troubles(self) -> list[str]:
        return [outcome.fact for outcome in self.outcomes if not outcome.ok]

    def counts(self) -> str:
        verdicts = [outcome.verdict for outcome in self.outcomes]
        same, other, untried = map(verdicts.count, (AS_ASSUMED, DIFFERS, UNTRIED))
        return f"{same} as assumed, {other} different, {untried} not tried."

    def summary(self) -> dict[str, Any]:
        ok = not (self.error or self.troubles)
        facts = [asdict(outcome) for outcome in self.outcomes]
        return {"format": _FORMAT, "ok": ok, **self.about, "facts": facts, "error": self.error}


def run(
    connect: Callable[[], Analyzer], out: Path | None, cal_set: int | None, *, as_json: bool
) -> None:
    if out is not None:
        if out.suffix.lower() != ".zip":
            raise InputError(
                f"--out {out} does not end in .zip. The self-test saves a zip file, so name one"
            )
        if out.exists():
            raise InputError(
                f"{out} exists, and may be the only record of an earlier self-test. Choose "
                "another name with --out"
            )
        check_writable(out)
    report = _Report(as_json, {"vnacal": version("vnacal"), "cal_set": cal_set})
    traffic = io.StringIO()
    try:
        with logging_to(traffic), connect() as vna:
            report.begin(vna)
            self_test(vna, report.add, cal_set)
        if cal_set is None:
            report.tell("To try what needs a cal set, name a spare one with --cal-set N.")
        report.tell(report.counts())
    except BaseException as error:
        report.error = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error)
        report.lines.append(f"Stopped: {report.error}")
        raise
    finally:
        if out is not None:
            _save(out, report, traffic.getvalue())
            report.tell(f"Saved {out}: these findings, and the bus traffic")
        if as_json:
            say_json(report.summary())
    if report.troubles:
        raise CheckError(
            "the analyzer did not behave as vnacal assumes in these tests: "
            f"{', '.join(report.troubles)}. Do not rely on vnacal with this analyzer until that "
            "is explained. Check that the ports are joined; if they are, report the fault and "
            "attach the zip file",
            code="self-test-differs",
            values={"facts": report.troubles},
        )


def _save(out: Path, report: _Report, traffic: str) -> None:
    with replacing(out) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("findings.txt", "\n".join([*report.lines, ""]).encode(errors="replace"))
        archive.writestr("findings.json", json.dumps(report.summary(), indent=1))
        archive.writestr(ZIP_MEMBER, traffic)

"""How far a bench has drifted since its calibration, from one standard measured again."""

import itertools
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import skrf
from pydantic import Field

from vnacal.assurance.reference_devices import (
    Source,
    analyzer_of,
    device_ports,
    measure_reference,
    measured_response,
    raw_arrays,
    reading_of,
    stored_response,
)
from vnacal.assurance.request import Limit, NotSaved
from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.drift_log import (
    ANOTHER_DEVICE,
    DriftHistory,
    append_to_log,
    check_log,
    log_beside,
)
from vnacal.calibration.readings import standards_read
from vnacal.calibration.verdicts import Drift
from vnacal.config import MonitorSettings
from vnacal.errors import InputError, require
from vnacal.findings import Finding, option
from vnacal.measurement.measuring import LONGEST_INTERVAL_S, OnProgress, require_analyzer
from vnacal.measurement.request import Request
from vnacal_drivers import Analyzer


class MonitorRequest(Request):
    """A series of drift checks, for `monitor_and_log`. A value that is not valid is an InputError.

    Attributes:
        reference: As in `monitor`.
        port: As in `monitor`.
        limit: As in `monitor`.
        count: How many checks to make at most; 0 goes on until one fails.
        interval_s: The wait between two checks, in seconds.
        cal_file: The calibration's file. Each check is logged beside it, in NAME.cal.drift.csv.
        out: Another file for the log. With neither, nothing is logged.
    """

    reference: str | None = None
    port: int | None = None
    limit: Limit | None = None
    count: int = Field(default=1, ge=0)
    interval_s: float = Field(default=60.0, ge=0, le=LONGEST_INTERVAL_S)
    cal_file: Path | None = None
    out: Path | None = None

    @property
    def log(self) -> Path | None:
        return self.out or (self.cal_file and log_beside(self.cal_file))

    def fitted_to(self, cal: Calibration) -> Self:
        """Fills in the standard and its port, and refuses what does not fit `cal` or the log."""
        require_calibration(cal)
        name = reference_of(cal, self.reference)
        port = reference_port(cal, name, self.port)
        if self.log:
            check_log(self.log)
        return self.model_copy(update={"reference": name, "port": port})


def monitor_and_log(
    source: Source,
    cal: Calibration,
    request: MonitorRequest,
    *,
    progress: OnProgress | None = None,
    by_hand: bool = False,
    on_check: Callable[[Drift], object] | None = None,
    wait: Callable[[float], object] = time.sleep,
) -> Drift:
    """Makes drift checks and logs each, as `vnacal monitor` does. The first failure ends them.

    Args:
        source: The analyzer, from `connect`; or, for one check, the standard's raw measurement.
        cal: The calibration.
        request: A `MonitorRequest`.
        progress: As in `monitor`.
        by_hand: As in `monitor`.
        on_check: A function that is called with each verdict, once it is logged.
        wait: The function that waits between two checks. It is given the seconds.

    Returns:
        The last verdict, as from `monitor`. It is true only if every check passed.

    Raises:
        InputError: As in `monitor`, or the log cannot be used. If the code is "result-not-saved",
            the error's `result` is the verdict that could not be logged.
    """
    require(request, MonitorRequest, "the request")
    request, vna = request.fitted_to(cal), analyzer_of(source)
    if vna is None and request.count != 1:
        raise InputError(f"a raw measurement gives one check, so leave out {option('count')}")
    if vna and vna.replay_of and request.cal_file and not request.out:
        raise InputError(
            f"these sweeps are a replay, so they do not belong in the drift log {request.log}. "
            f"Name another log with {option('out')}",
            code="replay-not-logged",
        )
    name = reference_of(cal, request.reference)
    ports = device_ports(cal, request.port, cal.kit.kinds[name] == "line")
    for number in itertools.count(1):
        raw = measure_reference(source, cal, name, ports, progress, by_hand)
        result = _drift(cal, raw, name, request.port, request.limit or MonitorSettings().limit)
        _keep(result, cal.drift_history, request.log)
        if on_check:
            on_check(result)
        if not result.passed or number == request.count:
            break
        wait(request.interval_s)
    return result


def _keep(result: Drift, history: DriftHistory, log: Path | None) -> None:
    """A check that is not in the calibration's own log still counts while this program runs."""
    if log:
        try:
            append_to_log(log, result)
        except (InputError, OSError) as error:
            history.add_unlogged(result)
            raise NotSaved(result, log, error) from error
    if log is None or log.absolute() != history.log:
        history.add_unlogged(result)


def monitor(
    vna: Analyzer,
    cal: Calibration,
    *,
    reference: str | None = None,
    port: int | None = None,
    limit: float | None = None,
    progress: OnProgress | None = None,
    by_hand: bool = False,
) -> Drift:
    """Measures one standard again, and says how far the bench has drifted since its calibration.

    Connect the standard first; on an emulator that is done for you.

    Args:
        vna: The analyzer, from `connect`.
        cal: The calibration.
        reference: The name of a standard that the calibration measured. The default is the open (on
            a wafer, the probes in the air), else the short.
        port: Checks this port alone, 1 or 2.
        limit: The largest linear change in a corrected S-parameter that passes; 0.02 by default.
        progress: A function that is called with the fraction of the sweep done, from 0 to 1.
        by_hand: On an emulator, measures whatever is connected, as on a real analyzer.

    Returns:
        A verdict like that of `verify`, true if it `passed`. `worst.worst` is the drift, and
            `age_s` the calibration's age in seconds.

    Raises:
        InputError: The calibration has no reading of that standard on that port.
        CheckError: The calibration was made on another analyzer, or its settings cannot be set.
        InstrumentError: The analyzer or the link failed.
    """
    require_analyzer(vna)
    request = MonitorRequest(reference=reference, port=port, limit=limit)
    return monitor_and_log(vna, cal, request, progress=progress, by_hand=by_hand)


def references(cal: Calibration) -> list[str]:
    """The standards that can be measured again."""
    stored = [each for each in standards_read(cal.readings) if each in cal.kit.kinds]
    stored = [each for each in stored if each not in cal.kit.sliding]
    if cal.nports == 1:
        stored = [each for each in stored if cal.kit.kinds[each] != "line"]
    return stored


def reference_of(cal: Calibration, name: str | None = None) -> str:
    """The standard to measure again: the open (on a wafer, probes in air), else the short."""
    stored = references(cal)
    if name is None:
        order = ("open", "short", "line", "load")
        return min(stored, key=lambda each: order.index(cal.kit.kinds[each]))
    if name not in stored:
        raise InputError(f"the calibration has no reading of '{name}', only {', '.join(stored)}")
    return name


def reference_port(cal: Calibration, name: str, port: int | None = None) -> int | None:
    """The one port to check; None for both."""
    if cal.kit.kinds[name] == "line":
        return port
    read = [each for each in reading_of(cal, name).ports if each in cal.ports]
    if port is not None and port not in read:
        raise InputError(f"the calibration has no reading of '{name}' on port {port}")
    return read[0] if len(read) == 1 else port


def _drift(cal: Calibration, raw: skrf.Network, name: str, port: int | None, limit: float) -> Drift:
    """The change in a standard's corrected S-parameters between the calibration and `raw`."""
    f, s = raw_arrays(cal, raw)
    measured = measured_response(cal, f, s, port, two_port=cal.kit.kinds[name] == "line")
    deviations = measured.against(stored_response(cal, name, measured.ports), limit, limit)
    largest, findings = max(deviation.worst for deviation in deviations), []
    if largest > ANOTHER_DEVICE:
        words = (
            f"a change above {ANOTHER_DEVICE:g} is far too much for drift: is '{name}' connected?"
        )
        findings.append(
            Finding("not-the-reference", words, (name,), port, values={"drift": largest})
        )
    now = datetime.now(UTC)
    return Drift(
        name, cal.id, now, deviations, tuple(findings), (now - cal.created).total_seconds()
    )

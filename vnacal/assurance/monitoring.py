"""How far a bench has drifted since its calibration, from one standard measured again."""

import csv
import io
import os
from datetime import UTC, datetime
from pathlib import Path

import skrf

from vnacal.assurance.drift_log import ANOTHER_DEVICE, DAMAGE, PARAMETERS, rows_of
from vnacal.assurance.reference_devices import (
    checked_limit,
    device_ports,
    measure_reference,
    measured_response,
    raw_arrays,
    reading_of,
    stored_response,
)
from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.readings import standards_read
from vnacal.calibration.verdicts import Drift
from vnacal.config import MonitorSettings
from vnacal.errors import InputError
from vnacal.files.spreadsheets import inert
from vnacal.measurement.measuring import OnProgress, require_analyzer
from vnacal_drivers import Analyzer

_LOG_FORMAT = 1
_COLUMNS = (
    *("format", "time_utc", "calibration", "age_s", "reference"),
    *("drift", "worst_hz", "limit", "passed", *PARAMETERS),
)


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


def drift(
    cal: Calibration,
    raw: skrf.Network,
    *,
    reference: str | None = None,
    port: int | None = None,
    limit: float | None = None,
) -> Drift:
    """The change in a standard's corrected S-parameters between the calibration and `raw`."""
    limit = checked_limit(MonitorSettings().limit if limit is None else limit)
    name = reference_of(cal, reference)
    f, s = raw_arrays(cal, raw)
    is_line = cal.kit.kinds[name] == "line"
    now = measured_response(cal, f, s, reference_port(cal, name, port), two_port=is_line)
    deviations = now.against(stored_response(cal, name, now.ports), limit, limit)
    notes = []
    if max(deviation.worst for deviation in deviations) > ANOTHER_DEVICE:
        notes.append(
            f"a change above {ANOTHER_DEVICE:g} is far too much for drift: is '{name}' connected?"
        )
    time = datetime.now(UTC)
    return Drift(name, cal.id, time, deviations, tuple(notes), (time - cal.created).total_seconds())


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
    require_calibration(cal)
    name = reference_of(cal, reference)
    port = reference_port(cal, name, port)
    ports = device_ports(cal, port, cal.kit.kinds[name] == "line")
    raw = measure_reference(vna, cal, name, ports, progress, by_hand)
    return drift(cal, raw, reference=name, port=port, limit=limit)


def log_beside(cal_path: str | os.PathLike[str]) -> Path:
    return Path(f"{os.fspath(cal_path)}.drift.csv")


def logged_drift(cal: Calibration, log: Path) -> float | None:
    """The largest, but for checks that found another device; None if there is none."""
    try:
        drifts = [float(row["drift"]) for row in rows_of(cal, log)]
    except DAMAGE:
        raise InputError(
            f"{log} cannot be read as a drift log; repair it, or give the drift with --drift"
        ) from None
    return max((drift for drift in drifts if 0 <= drift <= ANOTHER_DEVICE), default=None)


def check_log(path: str | os.PathLike[str]) -> bytes:
    """Refuses a file that is not a drift log. Returns what must precede the next row."""
    header = ",".join(_COLUMNS).encode()
    if not Path(path).exists() or not Path(path).stat().st_size:
        return header + b"\r\n"
    with Path(path).open("rb") as file:
        first = file.read(1024).removeprefix(b"\xef\xbb\xbf").replace(b'"', b"").splitlines()
        file.seek(-1, os.SEEK_END)
        ended = file.read() in b"\r\n"
    if first[:1] != [header]:
        raise InputError(
            f"{path} is not a drift log of format {_LOG_FORMAT}, so nothing is added to it; "
            "name another file with --out"
        )
    return b"" if ended else b"\r\n"


def append_to_log(path: str | os.PathLike[str], result: Drift) -> None:
    worst = {deviation.name: f"{deviation.worst:.6f}" for deviation in result.deviations}
    row = io.StringIO()
    csv.writer(row).writerow(
        [
            _LOG_FORMAT,
            result.created.strftime("%Y-%m-%dT%H:%M:%SZ"),
            # A spreadsheet would take a hash such as 123e45678901 for a number.
            f"id {result.calibration_id}",
            round(result.age_s),
            inert(result.device),
            f"{result.worst.worst:.6f}",
            f"{result.worst.worst_hz:.12g}",
            f"{result.worst.limit:g}",
            "yes" if result.passed else "no",
            *(worst.get(name, "") for name in PARAMETERS),
        ]
    )
    text = check_log(path) + row.getvalue().encode("utf-8", "replace")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while text:
                text = text[file.write(text) :]
        except OSError as error:
            file.truncate(size)  # half a row would make the whole log unreadable
            error.filename = os.fspath(path)
            raise

"""A calibration's report: one page of HTML that needs no other file and runs no script."""

import os
import re
import threading
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path

from vnacal.assurance.status import VerificationStatus, present_status, verifications
from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.description import is_replayed
from vnacal.calibration.drift_log import LoggedCheck
from vnacal.calibration.readings import standards_read
from vnacal.calibration.uncertainty import table
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.calibration.verdicts import Verification
from vnacal.errors import CheckError, InputError
from vnacal.files.atomic import write_text
from vnacal.kits.wording import describe_standards
from vnacal.views import markup, report_figures
from vnacal.views.diagnostics import shading_caption
from vnacal.views.report_figures import image
from vnacal_drivers import Sweep

_DRAWING = threading.Lock()  # matplotlib's fonts are not safe to share between threads
_MOST_CHECKS_LISTED = 20
_LONGEST_TEXT = 4000
_BARE_NUMBER = re.compile(r"[-+−]?\d+([.,]\d+)?")


@dataclass(frozen=True)
class Details:
    """What only the operator can tell. A temperature that is a bare number is in Celsius."""

    operator: str | None = None
    substrate_serial: str | None = None
    probe_serials: str | None = None
    temperature: str | float | None = None
    notes: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            given, name = getattr(self, field.name), field.name.replace("_", " ")
            if field.name == "temperature" and isinstance(given, int | float):
                if isinstance(given, bool) or not -273.15 <= given < 1e4:
                    raise InputError(f"{given} is no temperature in degrees Celsius")
            elif not isinstance(given, str | None):
                raise InputError(f"the report's {name} must be text, not {given!r}")
            elif given and len(given) > _LONGEST_TEXT:
                raise InputError(
                    f"the report's {name} has {len(given)} characters; the most is {_LONGEST_TEXT}"
                )

    def rows(self) -> list[tuple[str, str]]:
        """Those that were given."""
        given = self.temperature
        temperature = _tidy(f"{given:g}" if isinstance(given, int | float) else given)
        if _BARE_NUMBER.fullmatch(temperature):
            temperature += " °C"
        rows = {
            "Operator": _tidy(self.operator),
            "Substrate or kit serial": _tidy(self.substrate_serial),
            "Probe serials": _tidy(self.probe_serials),
            "Temperature": temperature,
            "Notes": _tidy(self.notes),
        }
        return [(label, text) for label, text in rows.items() if text]


def _tidy(text: str | None) -> str:
    """A terminal in another encoding can hand over bytes that no file could hold."""
    return (text or "").strip().encode("utf-8", "replace").decode()


def report(
    cal: Calibration,
    path: str | os.PathLike[str],
    *,
    drift: float | None = None,
    drift_log: str | os.PathLike[str] | None = None,
    operator: str | None = None,
    substrate_serial: str | None = None,
    probe_serials: str | None = None,
    temperature: str | float | None = None,
    notes: str | None = None,
) -> None:
    """Writes a calibration's report: one HTML file, which a browser can print or save as PDF.

    The operator, serial numbers, temperature and notes are printed as given. They are not saved
    in the calibration.

    Args:
        cal: The calibration, with any verifications saved in it.
        path: The file to write. Its name ends in `.html`.
        drift: The drift that `monitor` measured, which goes into the report's uncertainty.
        drift_log: The log whose drift checks are listed and count in the verdict. The default is
            the one beside the calibration's file.
        operator: Who made the calibration.
        substrate_serial: The serial number of the calibration substrate or kit.
        probe_serials: The serial numbers of the probes.
        temperature: A number in degrees Celsius, or any text, such as "chuck at 85 °C".
        notes: Any further text. Its line breaks are kept.

    Raises:
        InputError: The name does not end in `.html`, or a text has over 4000 characters.
    """
    require_calibration(cal)
    details = Details(operator, substrate_serial, probe_serials, temperature, notes)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html; a browser prints it to PDF")
    if drift_log is not None:
        cal = replace(cal, drift_history=replace(cal.drift_history, log=Path(drift_log)))
    write_text(path, report_html(cal, checked_drift(drift), details))


def report_html(cal: Calibration, drift: float | None, details: Details) -> str:
    verdict = present_status(cal)
    drift_warning, drift_section = _drift_parts(cal)
    with _DRAWING:
        body = [
            *_opening(cal, verdict),
            *drift_warning,
            *_details(details),
            markup.section("Calibration", markup.table(cal.describe())),
            markup.section("Kit", *_kit(cal)),
            markup.section("Analyzer and settings", markup.table(_settings(cal))),
            *_graphs(cal),
            markup.section("Uncertainty", *_uncertainty(cal, drift)),
            markup.section("Verification", *_verifications(cal)),
            *drift_section,
            markup.footer(),
        ]
    title = f"Calibration {cal.id}: {verdict.headline}"
    return "\n".join(markup.page(title, _running_footer(cal, verdict), body))


def _running_footer(cal: Calibration, verdict: VerificationStatus) -> str:
    """Names the calibration on every printed sheet, since sheets get separated."""
    simulated = ", SIMULATED" if cal.analyzer.get("simulated") else ""
    words = re.sub(r"[^\w ,:]", "", f"Calibration {cal.id}{simulated}: {verdict.headline}")
    return f'@page {{ @bottom-left {{ content: "{words}"; font: 8pt Arial, sans-serif; }} }}\n'


def _opening(cal: Calibration, verdict: VerificationStatus) -> list[str]:
    parts = [
        markup.text("h1", "Calibration report"),
        markup.text(
            "p", f"{cal.method} with {cal.kit.name}, {cal.created.strftime(markup.TIME)}", "soft"
        ),
        markup.banner(verdict.level, verdict.headline, verdict.reason, "verdict"),
    ]
    if cal.analyzer.get("simulated"):
        meaning = "An emulator made this data. It says nothing of any real analyzer."
        parts.append(markup.banner("simulated", "Simulated", meaning))
    if is_replayed(cal):
        meaning = "This data comes from a recording, and is older than the date above."
        parts.append(markup.banner("simulated", "Replayed", meaning))
    if cal.warnings:
        parts.append(markup.box("warn", "Warnings", cal.warnings))
    return parts


def _details(details: Details) -> list[str]:
    rows = details.rows()
    return [markup.section("As stated by the operator", markup.table(rows))] if rows else []


def _kit(cal: Calibration) -> list[str]:
    kit = cal.kit
    measured = standards_read(cal.readings)
    used = [name for name in kit.standards if name in measured]
    rows = [
        ("Name", kit.name),
        ("Source", kit.source or "not stated"),
        ("System impedance", f"{kit.z0:g} ohm"),
        ("Fingerprint", kit.fingerprint),
    ]
    parts = [
        markup.table(rows),
        markup.text("h3", "The standards measured, as the kit defines them"),
        markup.table(row for row in describe_standards(kit) if row[0] in used),
    ]
    caveats = kit.caveats_of(used)
    if caveats:
        parts.append(markup.box("warn", "Unconfirmed or estimated values", caveats))
    return parts


def _settings(cal: Calibration) -> list[tuple[str, str]]:
    if "sweep" not in cal.analyzer:
        return [("Analyzer", "Not recorded: this calibration was solved from files.")]
    sweep = Sweep.from_dict(cal.analyzer["sweep"])
    numbers = [
        ("Averages", sweep.averages, ""),
        ("Source power", sweep.power_dbm, " dBm"),
        ("Port 1 attenuator", sweep.attenuation_db[0], " dB"),
        ("Port 2 attenuator", sweep.attenuation_db[1], " dB"),
        ("IF bandwidth", sweep.if_bandwidth_hz, " Hz"),
    ]
    return [
        ("Identity", str(cal.analyzer.get("identity"))),
        ("Address", str(cal.analyzer.get("resource"))),
        ("Sweep", sweep.describe()),
        *((label, f"{value:g}{unit}") for label, value, unit in numbers if value is not None),
    ]


def _graphs(cal: Calibration) -> list[str]:
    shading = shading_caption(cal)
    graphs = [
        (
            "Solved standards",
            report_figures.solved_standards(cal),
            "The standards as the method found or took them, at the reference planes. A grey "
            f"line is the kit's own value. {shading}",
        ),
        (
            "Diagnostics",
            report_figures.diagnostic_graphs(cal),
            "These show whether the readings agree with each other, not accuracy. Values that are "
            f"solved at each frequency scatter most at the lowest, which is normal. {shading}",
        ),
        (
            "Error terms",
            report_figures.error_terms(cal),
            "What the correction removes. A term that was not measured is left out.",
        ),
    ]
    return [
        markup.section(title, markup.text("p", caption.strip(), "soft"), image(figure, title))
        for title, figure, caption in graphs
        if figure is not None
    ]


def _uncertainty(cal: Calibration, drift: float | None) -> list[str]:
    try:
        entries = table.typical_entries(cal, partial(cal.uncertainty, drift=drift))
        rows = table.remarks(table.tabulate(entries, ()) | cal.budget.summary(), cal.figures)
    except (CheckError, InputError) as error:
        return [markup.text("p", f"None can be given: {error}.")]
    if not any(entry.result.known[entry.row, entry.column] for entry in entries):
        return [
            markup.text("p", "None can be given, as none of its sources is known."),
            markup.table(rows),
        ]
    caption = (
        "The 95 % bands of ideal devices; “vnacal budget” gives those of a real one. They leave "
        "out what is listed as missing, and the analyzer's linearity, crosstalk and cable flexing."
    )
    figure = report_figures.uncertainty_bands(cal.f, entries)
    return [markup.text("p", caption, "soft"), image(figure, "The 95 % bands"), markup.table(rows)]


def _verifications(cal: Calibration) -> list[str]:
    none = "None. Measure a known device that was no standard, with “vnacal verify”."
    return [_verification(one) for one in verifications(cal)] or [markup.text("p", none)]


def _verification(one: Verification) -> str:
    parts = [
        markup.text(
            "h3", f"{one.device}, {one.created.strftime(markup.TIME)}", "" if one.passed else "bad"
        ),
        markup.table(one.describe()),
        image(report_figures.verification_errors(one), "The errors and their limits"),
    ]
    return "\n".join(["<article>", *parts, "</article>"])


def _drift_parts(cal: Calibration) -> tuple[list[str], list[str]]:
    """Any warning for the top of the report, and any section that lists the checks."""
    checks, readable = cal.drift_history.checks(cal.id)
    warning = []
    if (log := cal.drift_history.log) and not readable:
        unread = f"{log.name} cannot be read as a drift log, so its checks are left out."
        warning = [markup.box("warn", "Drift log unreadable", [unread])]
    if not checks:
        return warning, []
    failed, listed = sum(not check.passed for check in checks), checks[-_MOST_CHECKS_LISTED:]
    count = f"Checks: {len(checks)}. Failed: {failed}."
    if len(listed) < len(checks):
        count += f" The latest {len(listed)} are listed."
    rows = markup.table(map(_drift_row, listed))
    return warning, [markup.section("Drift", markup.text("p", count, "soft"), rows)]


def _drift_row(check: LoggedCheck) -> tuple[str, str]:
    result = f"{check.drift:.4f}, limit {check.limit:g}: {'pass' if check.passed else 'FAIL'}"
    return f"{check.time:%Y-%m-%d %H:%M} UTC", f"'{check.reference}' changed by {result}"

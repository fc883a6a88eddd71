"""A calibration's report: one page of HTML that needs no other file and runs no script."""

import os
import re
import threading
from pathlib import Path

from vnacal.assurance.status import VerificationStatus, verification_status, verifications
from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.description import is_replayed
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.calibration.verdicts import Verification
from vnacal.errors import CheckError, InputError
from vnacal.files.atomic import write_text
from vnacal.kits.wording import describe_standards
from vnacal.views import markup, report_figures
from vnacal.views.diagnostics import shading_caption
from vnacal.views.report_details import Details
from vnacal.views.report_drift import drift_parts
from vnacal.views.report_images import image
from vnacal.views.report_uncertainty import uncertainty_section
from vnacal_drivers import Sweep

_DRAWING = threading.Lock()  # matplotlib's fonts are not safe to share between threads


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
        drift_log: The log that `vnacal monitor` keeps, whose checks of this calibration are listed.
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
    log = None if drift_log is None else Path(drift_log)
    write_text(path, report_html(cal, checked_drift(drift), details, log))


def report_html(
    cal: Calibration,
    drift: float | None = None,
    details: Details | None = None,
    log: Path | None = None,
) -> str:
    verdict = verification_status(cal)
    drift_warning, drift_section = drift_parts(cal, log) if log else ([], [])
    with _DRAWING:
        body = [
            *_opening(cal, verdict),
            *drift_warning,
            *_details(details or Details()),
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
        f'<div id="verdict" class="box {verdict.level}">'
        f"{markup.text('strong', verdict.headline)}{markup.text('p', verdict.reason)}</div>",
    ]
    if cal.analyzer.get("simulated"):
        meaning = markup.text(
            "p", "An emulator made this data. It says nothing of any real analyzer."
        )
        parts.append(
            f'<div class="box simulated">{markup.text("strong", "Simulated")}{meaning}</div>'
        )
    if is_replayed(cal):
        meaning = markup.text(
            "p", "This data comes from a recording, and is older than the date above."
        )
        parts.append(
            f'<div class="box simulated">{markup.text("strong", "Replayed")}{meaning}</div>'
        )
    if cal.warnings:
        parts.append(markup.box("warn", "Warnings", cal.warnings))
    return parts


def _details(details: Details) -> list[str]:
    rows = details.rows()
    return [markup.section("As stated by the operator", markup.table(rows))] if rows else []


def _kit(cal: Calibration) -> list[str]:
    kit = cal.kit
    measured = {*cal.readings, *(part for name in cal.readings for part in name.split("+"))}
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
    if caveats := kit.caveats_of(used):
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
        figure, rows = uncertainty_section(cal, drift)
    except (CheckError, InputError) as error:
        return [markup.text("p", f"None can be given: {error}.")]
    if figure is None:
        return [
            markup.text("p", "None can be given, as none of its sources is known."),
            markup.table(rows),
        ]
    caption = (
        "The 95 % bands of ideal devices; “vnacal budget” gives those of a real one. They leave "
        "out what is listed as missing, and the analyzer's linearity, crosstalk and cable flexing."
    )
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

"""The result screen: what the page says of a finished calibration, and offers to do with it."""

from dataclasses import asdict
from datetime import UTC, datetime
from functools import lru_cache, partial

import numpy as np

from vnacal.assurance.status import verification_status, verifications, with_drift
from vnacal.calibration import Calibration
from vnacal.calibration.verdicts import Verification
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.grids import between
from vnacal.page import drift_history
from vnacal.page.charts import result_charts
from vnacal.page.forms import forms
from vnacal.page.guiding import sentence
from vnacal.page.screen import Actions, Fields, Json
from vnacal.page.stages.repeating import repeatable
from vnacal.page.stages.workbench import Opened, Workbench
from vnacal.views.diagnostics import shading_caption

_TOOLS = {"repeat": forms.REPEAT, "upload": forms.UPLOAD, "save_load": forms.SAVE_LOAD}


def ask(bench: Workbench) -> Fields:
    opened = bench.current()
    charts = result_charts(opened.cal)
    # Both are asked for at each poll, since other programs may verify or check the drift.
    status_of = lru_cache(maxsize=1)(verification_status)
    view_of = lru_cache(maxsize=1)(partial(_view, opened))

    def verdict() -> Json:
        cal = opened.cal
        status = status_of(cal)
        now = with_drift(status, cal)
        return asdict(now) | {"drifted": now is not status}

    view_of(opened.cal)  # what cannot be shown is refused now
    bench.screen.show(
        "result",
        lambda: view_of(opened.cal) | {"verdict": verdict()},
        _actions(opened, verdict()),
        charts=charts | {"columns": min(charts["columns"], 2)},  # they have half the screen
        message=bench.told(),
        calibration=lambda: verdict() | _header(opened),
    )
    return bench.screen.wait_for_answer()


def _actions(opened: Opened, verdict: Json) -> Actions:
    actions = [("verify", "Verify"), ("live", "Live view")]
    # The pedal leads on only once there is a verification and nothing has failed.
    if opened.cal.verifications and verdict["level"] != "bad":
        actions.reverse()
    actions.insert(0 if verdict["drifted"] else 2, ("drift", "Check drift"))
    in_the_view = [*_TOOLS, "reopen"] if opened.before else [*_TOOLS]
    return [*actions, ("new", "New calibration"), *((name, None) for name in in_the_view)]


def _header(opened: Opened) -> Json:
    return {
        "name": opened.path.name,
        "age_s": (datetime.now(UTC) - opened.cal.created).total_seconds(),
        "simulated": bool(opened.cal.analyzer.get("simulated")),
        "drift": drift_history.standing(opened.cal),
    }


def _view(opened: Opened, cal: Calibration) -> Json:
    path = opened.path
    steps, figures = repeatable(cal), cal.figures
    offered = {
        "repeat": bool(steps),
        "upload": cal.terms.model != "16-term",
        "save_load": figures.get("load_inductance_error_h") is not None
        and figures.get("load_model") not in ("known", "none"),
    }
    return {
        "warnings": [sentence(warning) for warning in cal.warnings],
        "findings": [finding.summary() for finding in cal.findings],
        "figures": _figures(cal),
        "shading": shading_caption(cal),
        "facts": [("File", str(path)), *cal.describe(), *(("Kit value", c) for c in cal.caveats)],
        "verifications": [_verification(one) for one in reversed(verifications(cal))],
        "id": cal.id,
        "report_name": f"{path.stem}.html",
        "can_upload": offered["upload"],
        "tools": {name: form.sections if offered[name] else [] for name, form in _TOOLS.items()},
        "choices": {"repeat": [(name, name) for name in steps]},
        "moved": opened.moved,
    }


def _figures(cal: Calibration) -> list[tuple[str, str, str]]:
    """The few numbers that are shown large: label, value and remark."""
    figures, found = cal.figures, []
    if "load_inductance_h" in figures:
        found.append(_load_figure(cal))
    thru = find_method(cal.method).thru
    if "thru_delay_s" in figures and ("load_inductance_h" in figures or thru == "reciprocal"):
        origin = "from the kit" if thru == "known" else "solved"
        found.append(("Thru delay", f"{figures['thru_delay_s'] * 1e12:z.2f} ps", origin))
    if figures.get("eps_eff") is not None:
        remark = "below 1 in an air-filled waveguide" if cal.kit.cutoff_hz else "where reliable"
        found.append(("Effective permittivity", f"{figures['eps_eff']:.3f}", remark))
    if "unreliable_bands_hz" in figures:
        found.append(_reliable_figure(cal))
    return [(label, value.replace("-", "−"), remark) for label, value, remark in found]


def _reliable_figure(cal: Calibration) -> tuple[str, str, str]:
    poor = np.zeros(len(cal.f), dtype=bool)
    for band in cal.figures["unreliable_bands_hz"]:
        poor |= between(cal.f, *band)
    return "Reliable at", f"{len(cal.f) - poor.sum()} of {len(cal.f)}", "frequencies"


def _load_figure(cal: Calibration) -> tuple[str, str, str]:
    figures = cal.figures
    if figures["load_model"] == "free":
        remark = f"at most, ± {figures['load_reflection_error']:.2g} standard error"
        return "Load reflection", f"{abs(cal.traces['load']).max():.2g}", remark
    error = figures["load_inductance_error_h"]
    remark = "not measured" if error is None else f"± {error * 1e12:.2f} pH standard error"
    return "Load inductance", f"{figures['load_inductance_h'] * 1e12:z.1f} pH", remark


def _verification(one: Verification) -> Json:
    (_, headline), _, *rows = one.describe()
    level = "bad" if not one.passed else "good" if one.evidence == "independent" else "warn"
    return {"level": level, "headline": headline, "device": one.device, "rows": rows}

"""What the result screen does with a finished calibration: report, upload, save the load."""

from dataclasses import fields as fields_of

from vnacal.errors import InputError
from vnacal.measurement import measuring, uploading
from vnacal.measurement.request import Settings
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields
from vnacal.page.stages.workbench import Opened, Workbench
from vnacal.views.reporting import Details, report_html

_NOT_COMPARED = "No test sweep was made, so the analyzer's correction is not confirmed."
_SWITCH_ERROR = "The calibration has no switch terms, so the analyzer's screen keeps that error."


def report(opened: Opened, fields: Fields) -> str:
    details = Details(**{each.name: fields.get(each.name) for each in fields_of(Details)})
    try:
        drift = opened.cal.drift_history.largest(opened.cal.id)
    except InputError:
        drift = None  # the report says that the log cannot be read
    return report_html(opened.cal, drift, details)


def upload(bench: Workbench, fields: Fields) -> None:
    if not (cal_set := fields.get("cal_set", "").strip()):
        raise InputError(
            "Nothing was uploaded, because no cal set is named. Type the cal set to replace"
        )
    bench.screen.update(busy="Uploading")
    name = int(cal_set) if cal_set.isdecimal() and len(cal_set) < 9 else cal_set
    vna, cal = bench.link.analyzer(), bench.current().cal
    check = not fields.get("ignore_checks")
    meter = measuring.prepare(vna, cal, Settings(check=check))
    cautions = [sentence(f"Warning: {each}") for each in meter.cautions]
    if cal.one_path:
        cautions.append(uploading.PORT1_ONLY)
    if measuring.expects_switch_corrected(cal):
        cautions.append(_SWITCH_ERROR)
    tested = uploading.upload(vna, cal, name, check=check, compare=not fields.get("no_compare"))
    done = f"Cal set {cal_set} is uploaded, read back and switched on."
    good = tested is not None and tested.confirmed and not cautions
    bench.tell(
        "good" if good else "warn", " ".join([done, str(tested or _NOT_COMPARED), *cautions])
    )


def save_load(bench: Workbench, fields: Fields) -> None:
    path = bench.folder.file(fields.get("save_load", "").strip() or "load", ".s1p")
    if path.exists():
        raise InputError(f"The load was not saved, because {path.name} exists. Type another name")
    bench.current().cal.save_load(path)
    bench.tell("good", f"Saved the measured load as {path.name}. A kit can name it as its data")

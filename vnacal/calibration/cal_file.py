"""The calibration file: an archive of the terms and of all that is needed to solve them again."""

import os
from collections.abc import Mapping
from datetime import datetime
from typing import Any, TypeVar, cast

import numpy as np

from vnacal.calibration import description
from vnacal.calibration.contents import Contents
from vnacal.calibration.drift_log import CHECKS
from vnacal.calibration.readings import require_finite
from vnacal.calibration.standing import failed_verifications
from vnacal.calibration.uncertainty.levels import checked_noise
from vnacal.engine.error_terms import ErrorTerms
from vnacal.engine.figures import Figures, Traces, by_name
from vnacal.engine.problem import Options
from vnacal.errors import InputError
from vnacal.files.archive import read_archive, write_archive
from vnacal.files.stored_readings import filed, readings_from_record, readings_to_record, unfiled
from vnacal.findings import stored_findings
from vnacal.kits.kit import Kit

Made = TypeVar("Made", bound=Contents)


def write(cal: Contents, path: str | os.PathLike[str]) -> None:
    kit, kit_arrays = cal.kit.to_record()
    readings, raw_arrays = readings_to_record(cal.readings)
    manifest: dict[str, Any] = {
        "method": cal.method,
        "created": cal.created.isoformat(),
        "model": cal.terms.model,
        "reference_impedance": cal.reference_impedance,
        "options": cal.options.to_record(),
        "figures": dict(cal.figures),
        "warnings": cal.warnings,  # for releases that know no findings
        "findings": [finding.to_record() for finding in cal.findings],
        "analyzer": dict(cal.analyzer),
        "verifications": list(cal.verifications),
        "kit": kit,
        "readings": readings,
    }
    arrays = {
        "f": cal.f,
        **filed("terms", cal.terms.values),
        **filed("traces", cal.traces),
        **filed("kit", kit_arrays),
        **raw_arrays,
    }
    if cal.noise is not None:
        manifest["noise"] = cal.noise
    if cal.switch_terms is not None:
        arrays["switch_terms"] = np.stack(cal.switch_terms, axis=-1)
    if inherited := cal.drift_history.inherited:
        manifest["drift_checks"] = CHECKS.dump_python(inherited, mode="json")
    write_archive(path, "calibration", manifest, arrays)
    if cal.drift_history.log is None:  # a copy does not take the place of the first file
        cal.drift_history.belongs_to(path)


def read(path: str | os.PathLike[str], kind: type[Made]) -> Made:
    manifest, arrays = read_archive(path, "calibration")
    try:
        cal = _from_record(manifest, arrays, kind)
        _check_whole(cal)
        cal.drift_history.inherited = CHECKS.validate_python(manifest.get("drift_checks", []))
    except KeyError as error:
        raise InputError(f"{path}: the calibration is damaged: it lacks {error}") from error
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{path}: the calibration is damaged: {error}") from error
    cal.drift_history.belongs_to(path)
    return cal


def _from_record(manifest: Mapping[str, Any], arrays: Mapping[str, Any], kind: type[Made]) -> Made:
    switch = arrays.get("switch_terms")
    return kind(
        method=str(manifest["method"]),
        kit=Kit.from_record(manifest["kit"], unfiled("kit", arrays)),
        f=arrays["f"],
        terms=ErrorTerms(manifest["model"], unfiled("terms", arrays)),
        reference_impedance=str(manifest["reference_impedance"]),
        readings=readings_from_record(manifest["readings"], arrays),
        switch_terms=None if switch is None else (switch[:, 0], switch[:, 1]),
        options=Options(**manifest["options"]),
        figures=cast(Figures, dict(manifest["figures"])),
        traces=cast(Traces, unfiled("traces", arrays)),
        findings=stored_findings(manifest.get("findings"), manifest["warnings"]),
        created=datetime.fromisoformat(manifest["created"]),
        analyzer=dict(manifest["analyzer"]),
        verifications=tuple(dict(record) for record in manifest["verifications"]),
        noise=checked_noise(manifest.get("noise")),
    )


def _check_whole(cal: Contents) -> None:
    if cal.f.ndim != 1 or cal.f.dtype.kind != "f" or not (np.diff(cal.f) >= 0).all():
        raise ValueError("its frequencies do not rise")
    if set(cal.terms.values) != set(cal.terms.names):
        raise ValueError(f"its terms are not those of a {cal.terms.model} model")
    traces = [*cal.terms.values.values(), *by_name(cal.traces).values(), *(cal.switch_terms or ())]
    if any(trace.shape != cal.f.shape for trace in traces) or any(
        reading.s.shape != (len(cal.f), 2, 2) for reading in cal.readings.values()
    ):
        raise ValueError("its arrays differ in length")
    for name, trace in cal.terms.values.items():
        require_finite(cal.f, trace, f"the {name}")
    description.rows(cal)
    failed_verifications(cal)

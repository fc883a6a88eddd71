"""What has been measured so far, and its file."""

import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from vnacal.calibration import Calibration
from vnacal.calibration.drift_log import DriftHistory
from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.solving import holding_load_model
from vnacal.calibration.uncertainty.levels import checked_noise
from vnacal.engine.numerics.arrays import Complex
from vnacal.engine.problem import Options, Reading
from vnacal.errors import InputError
from vnacal.files.archive import read_archive, write_archive
from vnacal.files.stored_readings import filed, readings_from_record, readings_to_record, unfiled
from vnacal.findings import Finding
from vnacal.kits.kit import Kit
from vnacal.sequencer.released_stops import released_stop
from vnacal_drivers import Sweep
from vnacal_drivers.ports import USUAL_PORTS, Ports, read_ports


@dataclass(eq=False)
class Progress:
    kit: Kit
    method: str
    options: Options
    sweep: Sweep
    identity: str
    resource: str
    all_waves: bool = False
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    readings: dict[str, Reading] = field(default_factory=dict)
    switch_terms: tuple[Complex, Complex] | None = None
    pending: set[str] = field(default_factory=set)  # measured, but to be measured again
    # By step: the stops that the operator overruled, and the last said of a reading that is kept.
    accepted: dict[str, list[Finding]] = field(default_factory=dict)
    doubts: dict[str, Finding] = field(default_factory=dict)
    replaces: str | None = None  # digest of the file that the user agreed to overwrite
    ports: Ports = USUAL_PORTS  # the analyzer's
    sweeps: int = 1  # of each standard
    noise: float | None = None  # as stated
    receiver_attenuation_db: tuple[float, ...] = ()  # if the analyzer tells
    found: FoundTerms | None = None  # switch terms from elsewhere, on the sweep's grid
    devices: int = 0  # reciprocal ones, measured for the switch terms
    port_by_port: bool = False
    # Of the calibration whose readings are kept. It is not saved with the progress.
    drift_history: DriftHistory = field(default_factory=DriftHistory)

    @classmethod
    def from_calibration(cls, cal: Calibration) -> Self:
        if "sweep" not in cal.analyzer:
            raise InputError(
                "that calibration was solved from files, so its analyzer's settings are not "
                "known. Measure the standard to a file, and solve again"
            )
        options = cal.options
        if "load_model_reason" not in cal.figures:  # from before `auto`
            options = holding_load_model("rl", options, cal.kit, cal.method, cal.readings)
        return cls(
            cal.kit,
            cal.method,
            options,
            Sweep.from_dict(cal.analyzer["sweep"]),
            cal.analyzer["identity"],
            cal.analyzer["resource"],
            all_waves=all(reading.idle_waves is not None for reading in cal.readings.values()),
            started=cal.created,
            drift_history=cal.drift_history.handed_on(cal.id),
            readings=dict(cal.readings),
            switch_terms=cal.switch_terms,
            ports=cal.analyzer_ports,
            receiver_attenuation_db=tuple(cal.analyzer.get("receiver_attenuation_db", ())),
            sweeps=max(max(reading.sweeps) for reading in cal.readings.values()),
            noise=cal.noise,
            found=FoundTerms.kept_in(cal),
            port_by_port=bool(cal.analyzer.get("port_by_port")),
        )

    @property
    def measures_switch_terms(self) -> bool:
        return self.found is None and not self.devices

    @property
    def done(self) -> list[str]:
        return [name for name in self.readings if name not in self.pending]

    @property
    def all_accepted(self) -> list[Finding]:
        return [finding for findings in self.accepted.values() for finding in findings]

    def forget_doubts(self, name: str) -> None:
        self.doubts.pop(name, None)
        self.accepted.pop(name, None)


def progress_path(out: str | os.PathLike[str]) -> Path:
    """Where the progress towards the calibration file `out` is kept."""
    return Path(f"{os.fspath(out)}.progress")


def save_progress(progress: Progress, out: str | os.PathLike[str]) -> None:
    kit, kit_arrays = progress.kit.to_record()
    readings, arrays = readings_to_record(progress.readings)
    manifest = {
        "kit": kit,
        "method": progress.method,
        "options": progress.options.to_record(),
        "usual_load_model": "auto",
        "sweep": progress.sweep.to_dict(),
        "identity": progress.identity,
        "resource": progress.resource,
        "ports": list(progress.ports),
        "receiver_attenuation_db": list(progress.receiver_attenuation_db),
        "all_waves": progress.all_waves,
        "started": progress.started.isoformat(),
        "readings": readings,
        "pending": sorted(progress.pending),
        **_findings_to_record(progress),
        "replaces": progress.replaces,
        "sweeps": progress.sweeps,
        "noise": progress.noise,
    }
    arrays |= filed("kit", kit_arrays)
    if progress.switch_terms is not None:
        arrays["switch_terms"] = np.stack(progress.switch_terms, axis=-1)
    if progress.devices:
        manifest["reciprocal_devices"] = progress.devices
    if progress.port_by_port:
        manifest["port_by_port"] = True
    if found := progress.found:
        manifest["found_switch_terms"] = found.to_record()
        arrays["found/switch_terms"] = found.values
        if found.error is not None:
            arrays["found/error"] = found.error
    write_archive(progress_path(out), "progress", manifest, arrays)


def load_progress(out: str | os.PathLike[str]) -> Progress:
    path = progress_path(out)
    manifest, arrays = read_archive(path, "progress")
    try:
        return _from_record(manifest, arrays)
    except KeyError as error:
        raise InputError(
            f"{path}: the saved progress is damaged: it lacks {error}. Start the calibration again"
        ) from error
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"{path}: the saved progress is damaged: {error}. Start the calibration again"
        ) from error


def _from_record(manifest: dict[str, Any], arrays: dict[str, Any]) -> Progress:
    switch = arrays.get("switch_terms")
    progress = Progress(
        Kit.from_record(manifest["kit"], unfiled("kit", arrays)),
        str(manifest["method"]),
        Options(**manifest["options"]),
        Sweep.from_dict(manifest["sweep"]),
        str(manifest["identity"]),
        str(manifest["resource"]),
        all_waves=bool(manifest["all_waves"]),
        started=datetime.fromisoformat(manifest["started"]).astimezone(UTC),
        readings=readings_from_record(manifest["readings"], arrays),
        switch_terms=None if switch is None else (switch[:, 0], switch[:, 1]),
        pending=set(manifest["pending"]),
        replaces=manifest["replaces"],
        ports=read_ports(manifest.get("ports", USUAL_PORTS)),
        receiver_attenuation_db=tuple(map(float, manifest.get("receiver_attenuation_db", ()))),
        sweeps=max(int(manifest.get("sweeps", 1)), 1),
        noise=checked_noise(manifest.get("noise")),
        devices=max(int(manifest.get("reciprocal_devices", 0)), 0),
        port_by_port=bool(manifest.get("port_by_port")),
    )
    _read_findings(progress, manifest)
    if record := manifest.get("found_switch_terms"):
        values, error = arrays["found/switch_terms"], arrays.get("found/error")
        progress.found = FoundTerms.from_record(record, progress.sweep.f, values, error)
    if "usual_load_model" not in manifest:
        progress.options = holding_load_model(
            "rl", progress.options, progress.kit, progress.method, {}
        )
    points = progress.sweep.points
    if any(reading.s.shape != (points, 2, 2) for reading in progress.readings.values()) or (
        switch is not None and len(switch) != points
    ):
        raise ValueError("its arrays do not fit its sweep")
    return progress


def _findings_to_record(progress: Progress) -> dict[str, Any]:
    accepted, doubts = progress.accepted.items(), progress.doubts.items()
    return {
        "findings": {
            "accepted": {name: [one.to_record() for one in each] for name, each in accepted},
            "doubts": {name: finding.to_record() for name, finding in doubts},
        },
        # The same in words, for releases that know no findings.
        "accepted": {name: each[-1].text for name, each in accepted},
        "accepted_before": {name: [one.text for one in each[:-1]] for name, each in accepted},
        "doubts": {name: finding.text for name, finding in doubts},
    }


def _read_findings(progress: Progress, manifest: dict[str, Any]) -> None:
    if "findings" in manifest:
        for name, records in manifest["findings"]["accepted"].items():
            for record in records:
                progress.accepted.setdefault(name, []).append(Finding.from_record(record))
        for name, record in manifest["findings"]["doubts"].items():
            progress.doubts[name] = Finding.from_record(record)
        return
    for name, last in manifest["accepted"].items():
        texts = [*manifest.get("accepted_before", {}).get(name, ()), last]
        progress.accepted[name] = [released_stop(text, name, progress.readings) for text in texts]
    for name, text in manifest.get("doubts", {}).items():
        progress.doubts[name] = released_stop(text, name, progress.readings)

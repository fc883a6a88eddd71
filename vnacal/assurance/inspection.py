"""What a measurement is, what was done to it, and what speaks against it."""

import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import skrf

from vnacal import codes
from vnacal.calibration import Calibration, standing
from vnacal.calibration.tracing import Calibrations, calibrations_in
from vnacal.engine.numerics.grids import describe_grid
from vnacal.errors import InputError, require
from vnacal.files.destinations import find_measurements
from vnacal.files.impedance import ReferenceImpedance
from vnacal.files.marks import about_file, mark_of
from vnacal.files.networks import read_networks
from vnacal.files.record import Correction, Record, record_of, tags_of, time_of
from vnacal.findings import Finding, as_json, collecting

Rows = list[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class FileInfo:
    path: Path
    network: skrf.Network  # the first, of a file that holds several
    networks: int
    other_arrays: list[str]
    calibration_files: dict[str, Path | None]  # by id, the latest correction first
    findings: tuple[Finding, ...]

    @property
    def record(self) -> Record:
        return record_of(self.network.comments)

    @property
    def state(self) -> str:
        """In a word or two."""
        mark = mark_of(self.network.comments)
        holds = mark.holds.removesuffix(" data") if mark else "not marked"
        steps = {
            "de-embedded": self.record.removed,
            "gated": self.record.gated,
            "SIMULATED": self.record.simulated,
        }
        return ", ".join([holds, *(word for word, so in steps.items() if so)])

    def describe(self) -> Rows:
        """Returns the facts as (label, text) pairs for people. The wording may change."""
        network, record, mark = self.network, self.record, mark_of(self.network.comments)
        holds = f"a {network.nports}-port"
        if self.networks > 1:
            holds = f"{self.networks} sweeps of {holds}"
        if self.other_arrays:
            holds += f" as {record.array}, and also {', '.join(self.other_arrays)}"
        rows = [
            ("File", str(self.path)),
            ("Holds", holds),
            ("Frequencies", describe_grid(network.f)),
        ]
        if not record.raw:
            rows.append(("Referred to", str(ReferenceImpedance.of(network))))
        if mark is None:
            rows.append(("State", f"{self.state}; its header does not say whether it is corrected"))
        else:
            foreign = not (record.raw or record.calibrations)
            rows.append(("State", f"{self.state} ({mark.source})" if foreign else self.state))
        if taken := record.acquisition:
            time = time_of(network.comments)
            when = f"{time:%Y-%m-%d %H:%M:%S} UTC " if time else ""
            power = "" if taken.power_dbm is None else f", at {taken.power_dbm:g} dBm"
            rows.append(("Measured", f"{when}on {taken.identity}{power}"))
        for cal_id, path in self.calibration_files.items():
            where = (
                path or "whose file is not in this file's folder, the one above or the working one"
            )
            rows.append(("Corrected by", f"calibration {cal_id}, {where}"))
        rows += (("Removed", str(step)) for step in record.removed)
        rows += (("Gate", str(gate)) for gate in record.gated)
        rows += (("Tag", f"{name} = {value}") for name, value in tags_of(network).items())
        return rows

    def summary(self) -> dict[str, Any]:
        """Returns the facts and findings as JSON values, as `vnacal info --json` gives them."""
        network, record, mark = self.network, self.record, mark_of(self.network.comments)
        taken, time = record.acquisition, time_of(network.comments)
        return {
            "file": str(self.path),
            "holds": mark and mark.holds,
            "ports": network.nports,
            "networks": self.networks,
            "other_arrays": self.other_arrays,
            "points": len(network.f),
            "band_hz": [float(network.f[0]), float(network.f[-1])],
            "reference": None if record.raw else ReferenceImpedance.of(network).summary(),
            "simulated": record.simulated,
            "measured": taken and asdict(taken) | {"time": time and time.isoformat()},
            "calibrations": [
                {"id": cal_id, "file": path and str(path)}
                for cal_id, path in self.calibration_files.items()
            ],
            "removed": [str(step) for step in record.removed],
            "gates": [asdict(gate) for gate in record.gated],
            "tags": tags_of(network),
            **as_json(self.findings),
        }


@dataclass(frozen=True, eq=False)
class FolderInfo:
    path: Path
    files: list[FileInfo]
    calibrations: dict[Path, Calibration]
    findings: tuple[Finding, ...]  # of the files too, each with the file's name

    def describe(self) -> Rows:
        rows = []
        for path, cal in self.calibrations.items():
            count = sum(cal.id in file.calibration_files for file in self.files)
            rows.append((path.name, f"calibration {cal.id}, {cal.method}; corrected {count} here"))
        for file in self.files:
            used = [str(path or cal_id) for cal_id, path in file.calibration_files.items()]
            doubts = ", ".join(dict.fromkeys(finding.code for finding in file.findings))
            parts = (
                file.state,
                used and f"by {' and '.join(used)}",
                doubts and f"WARNING: {doubts}",
            )
            rows.append(
                (str(file.path.relative_to(self.path)), "; ".join(map(str, filter(None, parts))))
            )
        return rows

    def summary(self) -> dict[str, Any]:
        return {
            "folder": str(self.path),
            "calibrations": [{"id": c.id, "file": str(p)} for p, c in self.calibrations.items()],
            "files": [file.summary() for file in self.files],
            **as_json(self.findings),
        }


def info(path: str | os.PathLike[str]) -> FileInfo | FolderInfo:
    """Says what a measurement is, what was done to it and what speaks against it.

    The calibration that corrected it is sought in its folder, the working one and the one above.

    Args:
        path: A file in any format that `read_network` reads, or a folder of them.

    Returns:
        An object with `findings`, `describe()` for people and `summary()` for JSON. That of a
            folder has one for each of its `files`.

    Raises:
        InputError: The file cannot be read, or the folder holds no measurement and no calibration.
    """
    if not isinstance(path, str):
        require(path, os.PathLike, "the path")
    path = Path(path)
    return _of_folder(path) if path.is_dir() else _of_file(path, Calibrations())


def _of_folder(folder: Path) -> FolderInfo:
    paths, unreadable = find_measurements([folder])
    files, known, found = [], Calibrations(), list[Finding]()
    for path in paths:
        try:
            files.append(_of_file(Path(path), known))
        except InputError as error:
            unreadable.append(error.words)
    calibrations = dict(calibrations_in(folder))
    if not (files or calibrations or unreadable):
        raise InputError(f"{folder} holds no measurement and no calibration")
    for path_, cal in calibrations.items():
        found += (replace(x, words=f"{path_}: {x.words}") for x in standing.failures(cal, "it"))
    found += (finding for file in files for finding in file.findings)
    found += (Finding("bad-input", words) for words in unreadable)
    return FolderInfo(folder, files, calibrations, tuple(found))


def _of_file(path: Path, known: Calibrations) -> FileInfo:
    with collecting() as findings:
        content = read_networks(path)
    first, *more = (network for _, network in content.networks())
    record, files, of_calibrations = record_of(first.comments), {}, []
    for correction in record.corrections:
        if correction.calibration in record.calibrations:
            cal_path, cal = known.find(correction.calibration, path) or (None, None)
            files[correction.calibration] = cal_path
            of_calibrations += _of_calibration(correction, cal, first.comments)
    findings += (about_file(finding, path) for finding in of_calibrations)
    return FileInfo(path, first, 1 + len(more), content.others(None), files, tuple(findings))


def _of_calibration(
    correction: Correction, cal: Calibration | None, comments: str | None
) -> list[Finding]:
    """Its own findings, and any failure that the file could not know of."""
    if cal is None:
        own = [
            Finding(code, codes.MEANINGS.get(code, code).rstrip("."))
            for code in correction.warnings
        ]
        since = []
    else:
        own = list(cal.findings)
        since = [
            x for x in standing.doubts_about(cal, comments) if x not in record_of(comments).doubts
        ]
    recorded = {each.code for each in (*record_of(comments).doubts, *since)}
    own = [each for each in own if each.code not in recorded]
    lead = "its calibration has a warning: "
    values = {"calibration": correction.calibration}
    return [
        *(replace(each, words=lead + each.words, values={**each.values, **values}) for each in own),
        *(replace(each, words=f"{each.words}. The file does not record this") for each in since),
    ]

"""The one path from the sweep to the file: measure, tag, correct, de-embed and save."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import skrf

from vnacal.calibration import Calibration, turning
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.uncertainty.writing import drift_to_allow, wants_uncertainty
from vnacal.devices import names
from vnacal.devices.tags import tag
from vnacal.errors import CheckError, InputError, require
from vnacal.files import earlier
from vnacal.files.destinations import check_writable, protect_inputs
from vnacal.files.networks import extensions_for, write_network
from vnacal.files.record import doubted, is_forward_only, record_of
from vnacal.findings import Finding, ignore, option, warn
from vnacal.measurement import series
from vnacal.measurement.measuring import Meter, OnProgress, Turn, prepare, require_turnable
from vnacal.measurement.request import MeasureRequest
from vnacal_drivers import Analyzer

if TYPE_CHECKING:
    from vnacal.calibration.uncertainty.result import Uncertainty


class Files(NamedTuple):
    result: Path | None = None
    raw: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in self if path is not None]


@dataclass(frozen=True, eq=False)
class Measurement:
    """What `measure_and_save` returns.

    Attributes:
        network: The corrected device, de-embedded if that was asked for.
        raw: The uncorrected sweep.
        uncertainty: The result's `Uncertainty`, or None if it has none.
        findings: What looked wrong in this measurement, each a `Finding`. A failed verification or
            drift check is among them; the calibration's other findings are in its own `findings`.
        path: The result's file, or None.
        raw_path: The file of the uncorrected sweep, or None.
    """

    network: skrf.Network
    raw: skrf.Network
    uncertainty: "Uncertainty | None"
    findings: tuple[Finding, ...]
    path: Path | None
    raw_path: Path | None

    @property
    def warnings(self) -> list[str]:
        """The findings as sentences."""
        return [finding.text for finding in self.findings]


def measure_and_save(
    vna: Analyzer,
    cal: Calibration,
    request: MeasureRequest,
    *,
    turn: Turn | None = None,
    progress: OnProgress | None = None,
) -> Measurement:
    """Measures, corrects, de-embeds, tags and saves a device, as `vnacal measure` does.

    Whatever can be refused is refused before the analyzer is used. Each finding also gives a
    `UserWarning`. A name with tags or a counter makes a series, in which a lifted probe, or probes
    that were not moved since the last file, are findings.

    Args:
        vna: The analyzer, from `connect`.
        cal: The calibration.
        request: The `MeasureRequest`. One request can serve any number of devices.
        turn: As in `measure`.
        progress: As in `measure`.

    Returns:
        The `Measurement`.

    Raises:
        InputError: The request does not suit the calibration, or a file cannot be written.
        CheckError: As in `measure`.
        SettingError: As in `measure`.
        InstrumentError: As in `measure`.
    """
    require(request, MeasureRequest, "the request", "vnacal.MeasureRequest")
    if turn is None:
        request = request.model_copy(update={"forward_only": True})
    operation = Operation(cal, request)
    require_turnable(turn, operation.turns)
    operation.check_writable()
    return operation.run(prepare(vna, cal, request), turn, progress)


class Operation:
    """A request that suits a calibration. Making one changes nothing, on the analyzer or the disk.

    `run` takes every step. A front end that sweeps at its own pace takes them one by one.
    """

    def __init__(
        self,
        cal: Calibration,
        request: MeasureRequest,
        *,
        files: Files | None = None,
        warn: Callable[[Finding], None] = warn,
        tell: earlier.Tell = earlier.log,
    ) -> None:
        """`files` stand in place of the next that the request's names would give."""
        require_calibration(cal)
        self.cal, self.request, self._warn, self._tell = cal, request, warn, tell
        self.files = files or _next_files(request)
        self.turns = cal.one_path and request.port is None and not request.forward_only
        self.uncertain = request.uncertainty
        if self.files.result:
            self.uncertain = wants_uncertainty(self.files.result, request.uncertainty)
        self.drift = drift_to_allow(cal, request.drift, wanted=self.uncertain)
        self._told: list[Finding] = []
        self._check_deembedding()
        self._check_names()

    def _check_names(self) -> None:
        request, (result, raw) = self.request, self.files
        if (
            result
            and raw
            and os.path.realpath(result).casefold() == os.path.realpath(raw).casefold()
        ):
            raise InputError("the raw file and the corrected file have the same name; change one")
        allowed = extensions_for(1 if request.port else self.cal.nports)
        for path in filter(None, (raw, None if self.uncertain else result)):
            if path.suffix.lower() not in allowed:
                one_port = f". For a one-port device, give {option('port')}"
                raise InputError(
                    f"{path} has no extension that fits this measurement. The name must end in "
                    f"{allowed[0]}, .ts, .cti, .csv, .mdf or .mdm"
                    + (one_port if path.suffix.lower() == ".s1p" else "")
                )
        if raw and raw.suffix.lower() == ".csv" and self.cal.one_path and request.port is None:
            raise InputError(
                f"{raw} is a CSV file, which cannot record whether the device was turned round. "
                "Use Touchstone for the raw sweep"
            )

    def _check_deembedding(self) -> None:
        deembedding = self.request.deembed
        if deembedding is None:
            return
        if self.uncertain:
            raise InputError(
                "a result cannot be both de-embedded and given an uncertainty, because the "
                "uncertainty would not describe the de-embedded device. Leave out one of the two, "
                "or run `vnacal deembed` on the result"
            )
        if self.cal.one_path and self.request.port is None and not self.turns:
            raise _needs_all_four()
        deembedding.prepare_for(self.cal, self.request.port)
        protect_inputs(deembedding.files, self.files.paths)

    def check_writable(self) -> None:
        for path in self.files.paths:
            check_writable(path)

    def run(
        self, meter: Meter, turn: Turn | None = None, progress: OnProgress | None = None
    ) -> Measurement:
        """The raw file comes first, so that the sweep is kept if the rest fails."""
        raw = meter.raw_both_ways(turn, progress)
        pattern = str(self.request.out or self.request.raw)
        if names.is_pattern(pattern):
            previous = series.previous_file(pattern, self.request.folder, self.files.paths)
            raw = with_doubts(raw, self.contact_doubts(meter, raw, previous))
        self.save_raw(raw)
        try:
            measurement = self.evaluate(meter, raw)
            self.save(measurement)
        except InputError:
            if self.files.raw:
                self._tell(f"The raw sweep is saved as {self.files.raw}.")
            raise
        return measurement

    def contact_doubts(
        self, meter: Meter, raw: skrf.Network, previous: series.Previous | None
    ) -> list[Finding]:
        """About one device of a series. `previous` is the result of the device before it."""
        with suppress(InputError, CheckError):  # `evaluate` refuses it, once the raw sweep is safe
            network = meter.corrected(self._tagged(raw))
            if (lifted := series.missed_pads(network)) or previous is None:
                return lifted
            if self.request.deembed:
                network = self.request.deembed.apply(network, ignore)
            return series.not_moved(network, previous)
        return []

    def evaluate(
        self, meter: Meter, raw: skrf.Network, doubts: Iterable[Finding] = ()
    ) -> Measurement:
        """`doubts` about this sweep go into the result's record."""
        raw, uncertainty = self._tagged(with_doubts(raw, doubts)), None
        if self.uncertain:
            uncertainty = meter.uncertainty(raw, self.drift)
            network = uncertainty.network
        else:
            network = meter.corrected(raw)
        found = list(record_of(network.comments).doubts)
        if uncertainty:
            found += uncertainty.findings
        if is_forward_only(network):
            if self.request.deembed:
                raise _needs_all_four()
            found.append(turning.forward_only_finding(self.cal))
        earlier_findings = [*meter.cautions]  # these were told of when they were found
        if deembedding := self.request.deembed:
            network = deembedding.apply(network, found.append)
            earlier_findings += deembedding.findings
        for finding in found:
            if not any(map(finding.repeats, meter.cautions)):
                self._warn_once(finding)
        findings = tuple(dict.fromkeys([*earlier_findings, *found]))
        return Measurement(network, raw, uncertainty, findings, *self.files)

    def _warn_once(self, finding: Finding) -> None:
        """Once for a whole series."""
        if not any(map(finding.repeats, self._told)):
            self._told.append(finding)
            self._warn(finding)

    def save(self, measurement: Measurement, path: Path | None = None) -> None:
        """`path` stands in place of the request's, as for each file of a series."""
        path, overwrite = path or self.files.result, self.request.overwrite
        if path and measurement.uncertainty:
            measurement.uncertainty.save(
                path, overwrite=overwrite, tell=self._tell, warn=self._warn_once
            )
        elif path:
            write_network(
                measurement.network,
                path,
                overwrite=overwrite,
                tell=self._tell,
                warn=self._warn_once,
            )

    def save_raw(self, raw: skrf.Network) -> None:
        if path := self.files.raw:
            write_network(
                self._tagged(raw),
                path,
                overwrite=self.request.overwrite,
                tell=self._tell,
                warn=self._warn_once,
            )

    def _tagged(self, raw: skrf.Network) -> skrf.Network:
        tags, comment = self.request.tags, self.request.comment
        return tag(raw, tags, comment=comment) if tags or comment else raw


def with_doubts(raw: skrf.Network, doubts: Iterable[Finding]) -> skrf.Network:
    """Whatever is made from the sweep will have them in its record."""
    if doubts:
        raw = raw.copy()
        raw.comments = doubted(raw.comments, doubts)
    return raw


def _next_files(request: MeasureRequest) -> Files:
    given = {"result": request.out, "raw": request.raw}
    patterns = {which: str(name) for which, name in given.items() if name is not None}
    filled = names.next_names(list(patterns.values()), request.tags, request.folder)
    return Files(
        **{which: request.folder / name for which, name in zip(patterns, filled, strict=True)}
    )


def _needs_all_four() -> InputError:
    return InputError(
        "de-embedding needs all four S-parameters, and this is forward only. Measure the device "
        "turned round as well, or do without de-embedding",
        code="forward-only",
    )

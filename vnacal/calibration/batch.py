"""Corrects a raw file, as the job of a batch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import skrf

from vnacal.calibration.calibration import Calibration, load_calibration
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.earlier import Tell
from vnacal.files.formats import is_own_csv
from vnacal.files.left_out import arrays_left_alone, beside, set_beside
from vnacal.files.marks import about_file
from vnacal.files.networks import holds_blocks, read_networks, write_networks
from vnacal.files.record import amended, sentences
from vnacal.files.workers import Job, Pair
from vnacal.findings import Finding, warn

if TYPE_CHECKING:
    from vnacal.calibration.uncertainty.result import Uncertainty

_NO_RECORD = Finding(
    "record-missing",
    "vnacal's CSV does not record whether its data was corrected already. If it was, this result "
    "is wrong. Keep raw data in Touchstone files, which record that",
)


@dataclass(frozen=True)
class Correction(Job):
    """What is done to each file."""

    cal_path: Path
    interpolate: bool = False
    port: int | None = None
    crop: bool = False
    array: str | None = None
    turned: Pair | None = None  # a raw file or folder, and its like with each device turned round
    uncertainty: bool = False
    drift: float | None = None

    @cached_property
    def cal(self) -> Calibration:
        return load_calibration(self.cal_path)

    def _options(self, raw_path: str) -> dict[str, Any]:
        def warn_of_file(finding: Finding) -> None:
            warn(about_file(finding, raw_path) if "calibration" in finding.values else finding)

        grid = {"interpolate": self.interpolate, "crop": self.crop}
        return {**grid, "port": self.port, "warn": warn_of_file}

    def __call__(self, raw_path: str, result_path: str, tell: Tell) -> None:
        raw = read_networks(raw_path)
        array = raw.array_name(self.array)
        if is_own_csv(raw_path):
            warn(_NO_RECORD)
        # With no row inside the band, the calibration's own refusal says why.
        if self.crop and (inside := raw.keeping(self.cal.covers)).holds(array):
            raw = inside
        turned = self._turned(raw, raw_path, array)
        if self.uncertainty:
            self._uncertain(_only_network(raw, array), next(turned, None), raw_path).save(
                result_path, durable=False, overwrite=self.overwrite, tell=tell
            )
            return
        result = raw.map(
            lambda one: self._corrected(one, next(turned, None), raw_path), array, tells=True
        )
        if others := result.others(array):
            unchanged = f"{array} is corrected, and not {', '.join(others[:12])}"
            result = replace(result, comments=amended(result.comments, [f"Only {unchanged}"]))
            if holds_blocks(result_path):
                warn(arrays_left_alone(array, others, "corrected"))
        write_networks(
            result, result_path, array=array, durable=False, overwrite=self.overwrite, tell=tell
        )

    def _turned(self, raw: Blocks, raw_path: str, array: str) -> Iterator[skrf.Network]:
        """The counterpart of each of the raw file's networks."""
        if self.turned is None:
            return iter(())
        path = Path(self.turned[1], Path(raw_path).relative_to(self.turned[0]))
        turned = read_networks(path)
        theirs = list(
            (turned.keeping(self.cal.covers) if self.crop else turned).networks(self.array)
        )
        if len(theirs) != (count := sum(1 for _ in raw.networks(array))):
            raise InputError(f"it holds {count} networks, but {path} holds {len(theirs)}")
        return (network for _, network in theirs)

    def _corrected(
        self, raw: skrf.Network, turned: skrf.Network | None, raw_path: str
    ) -> skrf.Network:
        corrected = self.cal.apply(raw, turned=turned, **self._options(raw_path))
        corrected.comments = amended(corrected.comments, _about_raw(raw, turned, raw_path))
        return corrected

    def _uncertain(
        self, raw: skrf.Network, turned: skrf.Network | None, raw_path: str
    ) -> "Uncertainty":
        result = self.cal.uncertainty(
            raw, drift=self.drift, turned=turned, **self._options(raw_path)
        )
        result.network.comments = amended(
            result.network.comments, _about_raw(raw, turned, raw_path)
        )
        set_beside(result.network, (x for x in beside(raw) if x.kind != "uncertainty"))
        for text in result.missing[len(self.cal.budget.missing_with(self.drift)) :]:
            warn(Finding("uncertainty-incomplete", f"the uncertainty leaves out {text}"))
        return result


def _about_raw(raw: skrf.Network, turned: skrf.Network | None, raw_path: str) -> list[str]:
    """The raw file's own sentences, which may tell the wafer, the die and the bias."""
    about = [f"Raw file: {Path(raw_path).name}"]
    about += (f"Raw: {line}" for line in sentences(raw.comments) if line)
    if turned is not None:
        about.append(f"Raw file turned round: {turned.name}")
    return about


def _only_network(raw: Blocks, array: str) -> skrf.Network:
    networks = [network for _, network in raw.networks(array)]
    if len(networks) != 1:
        raise InputError(
            f"it holds {len(networks)} networks, and a file with uncertainties holds one; "
            "take one out with vnacal convert"
        )
    return raw.network(array)

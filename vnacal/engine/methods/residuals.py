"""How well each of more than three standards fits a port's terms, and which one does not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnacal.engine.figures import OnePortEntry
from vnacal.engine.methods import solvable
from vnacal.engine.methods.boxes import Box
from vnacal.engine.methods.port_fit import corrected, separation, weighted_box
from vnacal.engine.methods.sliding_load import Centre
from vnacal.engine.numerics.arrays import Complex, Mask, Real
from vnacal.engine.numerics.bands import bands, describe_where, extent
from vnacal.engine.numerics.grids import between
from vnacal.engine.problem import Standard
from vnacal.engine.tolerances import TOO_CLOSE
from vnacal.findings import Finding, option

# All are judgement.
_MOST_DEVIATIONS = 3.0
_SHARE_OF_BAND = 0.1  # of points that may misfit by chance
_CURED = 0.8  # of the points that misfit, once the standard to blame is left out
_WORST_MATCH, _ACTIVE = 0.8, 1.15  # a port's match, and a passive standard's reflection
_WORST_FIXED_LOAD = 0.15  # 16 dB of return loss, which no load of a kit falls to inside its band


def trace_name(standard: str, port: int) -> str:
    return f"residual of {standard}@{port}"


@dataclass(frozen=True, eq=False)
class FittedPort:
    """Arrays are (standards, N). A weight is one over a variance, or zero where it is left out."""

    f: Real
    port: int
    standards: Sequence[Standard]
    read: Complex
    weights: Real
    box: Box
    separation: Real
    centres: Mapping[int, Centre]  # of the sliding loads, by row

    @cached_property
    def _defined(self) -> Complex:
        return np.array([standard.s for standard in self.standards])

    @cached_property
    def _residuals(self) -> Real:
        return self._off(self.box)

    @cached_property
    def _spare(self) -> Real:
        return np.asarray(np.count_nonzero(self.weights, axis=0) - 3)

    def traces(self) -> dict[str, Real]:
        """Only where there is a standard to spare, since three always fit."""
        shown = np.where((self.weights > 0) & (self._spare > 0), self._residuals, np.nan)
        return {
            trace_name(standard.name, self.port): trace
            for standard, trace in zip(self.standards, shown, strict=True)
            if np.isfinite(trace).any()
        }

    def entries(self) -> list[OnePortEntry]:
        found = []
        for row, standard in enumerate(self.standards):
            counts = self.weights[row] > 0
            tested = self._residuals[row, counts & (self._spare > 0)]
            entry: OnePortEntry = {
                "name": standard.name,
                "port": self.port,
                "bands_hz": [list(band) for band in bands(self.f, counts)],
                "residual_rms": _rms(tested) if len(tested) else None,
                "residual_max": float(tested.max()) if len(tested) else None,
            }
            if row in self.centres and counts.any():
                entry["element_reflection"] = float(np.median(self.centres[row].radius[counts]))
                entry["centre_error"] = _rms(self.centres[row].error[counts])
            found.append(entry)
        return found

    def misfits(self) -> Iterator[Finding]:
        bad = self._misfit(self.weights, self._residuals)
        if np.count_nonzero(bad) > _SHARE_OF_BAND * np.count_nonzero(self._spare > 0):
            yield self._blame(bad)
        yield from self._unlike_fixed_loads()

    def _off(self, box: Box) -> Real:
        return np.asarray(abs(corrected(box, self.read) - self._defined))

    def _misfit(self, weights: Real, residuals: Real) -> Mask:
        spare = np.count_nonzero(weights, axis=0) - 3
        squares = np.where(weights > 0, weights * residuals**2, 0).sum(axis=0)
        return np.asarray((spare > 0) & (squares > _MOST_DEVIATIONS**2 * spare))

    def _blame(self, bad: Mask) -> Finding:
        """A suspect is a standard without which the others agree, on a port that can exist."""
        suspects = {}
        for row, standard in enumerate(self.standards):
            others = self.weights.copy()
            others[row] = 0
            box = weighted_box(self.read, self._defined, others)
            residuals = self._off(box)
            solved = bad & (separation(self._defined, others > 0) > TOO_CLOSE / 2)
            cured = solved & ~self._misfit(others, residuals)
            unreal = (abs(box[1]) > _WORST_MATCH) | (abs(corrected(box, self.read[row])) > _ACTIVE)
            if np.mean(cured[bad]) > _CURED and np.mean(unreal[bad & solved]) < _SHARE_OF_BAND:
                suspects[standard.name] = _rms(residuals[row, cured])
        where = f"on port {self.port} at {describe_where(self.f, bad)}"
        if suspects:
            *rest, name = suspects
            off = suspects[name]
            words = (
                f"'{name}' does not fit the other standards {where}: corrected with them, it is "
                f"{off:.2g} from the kit's definition, and that spoils the error terms. "
            )
            if rest:
                listed = solvable.listed(rest, "or")
                words += f"With so few standards, the fault could equally be in {listed}. "
            words += (
                "Check its file, its contact and its definition, or leave it out with "
                f"{option('standards')}"
            )
        else:
            off = float(np.where(self.weights > 0, self._residuals, 0)[:, bad].max())
            words = (
                f"the one-port standards disagree by up to {off:.2g} {where}, and no single one "
                "accounts for that. Check the kit, and that each reading is of the standard that "
                "it names"
            )
        names, band = tuple(reversed(suspects)), extent(self.f, bad)
        return Finding("standards-misfit", words, names, self.port, band, {"misfit": off})

    def _unlike_fixed_loads(self) -> Iterator[Finding]:
        """A fixed load that a sliding one has replaced is still a witness to it."""
        for slide in self.centres:
            for row, fixed in enumerate(self.standards):
                replaced = (self.weights[slide] > 0) & (self.weights[row] == 0)
                replaced &= between(self.f, *(fixed.band_hz or (0, np.inf)))
                if fixed.sliding or not replaced.any():
                    continue
                off = float(np.median(self._residuals[row, replaced]))
                if off > _WORST_FIXED_LOAD:
                    name = self.standards[slide].name
                    yield Finding(
                        "sliding-load-misfit",
                        f"measured against the sliding load '{name}', '{fixed.name}' is {off:.2g} "
                        f"from the kit's definition on port {self.port}. One of the two is "
                        "damaged, or was not connected. Measure both again",
                        (fixed.name, name),
                        self.port,
                        extent(self.f, replaced),
                        {"misfit": off},
                    )


def _rms(values: Real) -> float:
    return float(np.sqrt(np.mean(values**2)))

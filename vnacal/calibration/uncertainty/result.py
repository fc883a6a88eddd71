"""A corrected measurement with its uncertainty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import skrf
from numpy.typing import NDArray

from vnacal.calibration.uncertainty import writing
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import describe_grid
from vnacal.engine.uncertainty import intervals
from vnacal.engine.uncertainty.intervals import Interval
from vnacal.files import earlier
from vnacal.files.impedance import ReferenceImpedance, converted_changes, in_reference
from vnacal.files.left_out import extras_of, not_written
from vnacal.files.marks import repeat_doubts
from vnacal.files.networks import read_network, write_blocks
from vnacal.files.record import record_of
from vnacal.files.sdatcv import is_sdatcv_name, parse_sdatcv
from vnacal.files.text import FilePath, read_text
from vnacal.findings import Finding, option, warn


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """A corrected measurement with its uncertainty.

    Get one from `Calibration.uncertainty` or `read_uncertainty`. With N frequencies and P ports,
    its arrays have the shape (N, P, P) of a network's `s`, unless they say otherwise.

    Attributes:
        network: The corrected measurement, as a `skrf.Network`.
        missing: The sources of error that are left out, each in words. While there are any, the
            true uncertainty may be larger.
    """

    network: skrf.Network  # the corrected measurement
    missing: tuple[str, ...]  # sources that nobody stated, and that are therefore left out
    _changes: Mapping[str, Complex]  # by source, (input, N, P, P): the effect of each input

    def __repr__(self) -> str:
        return (
            f"<Uncertainty of {describe_grid(self.f)}: median {np.median(self.standard):.2g}, "
            f"from {len(self._changes)} sources with {len(self.missing)} missing>"
        )

    @property
    def f(self) -> Real:
        """The N frequencies, in Hz."""
        return np.asarray(self.network.f)

    @property
    def s(self) -> Complex:
        """The corrected S-parameters."""
        return np.asarray(self.network.s)

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """For each S-parameter, as (P, P), whether anything is known of its uncertainty.

        Nothing is, if sources are missing and the others give zero at some frequency. Its
        `standard` is then infinite, and its intervals hold every value.
        """
        return np.asarray((self._rms > intervals.NEGLIGIBLE).all(axis=0) | (not self.missing))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """A `Finding` if the uncertainty of some S-parameters is not `known`."""
        names = [f"S{i + 1}{j + 1}" for j, i in np.argwhere(~self.known.T)]
        if not names:
            return ()
        which = f" of {', '.join(names)}" if self.known.any() else ""
        words = (
            f"nothing is known of the uncertainty{which}, so the intervals have no bounds. State "
            f"the standards' uncertainties in the kit, and solve again with {option('kit')}"
        )
        return (Finding("no-uncertainty", words, values={"parameters": names}),)

    @cached_property
    def covariance(self) -> Real:
        """The covariance of Re S11, Im S11, Re S21, Im S21, Re S12 and so on: (N, 2 P², 2 P²).

        It is the sum over `sources`, so its zeros mean nothing where `known` is false.
        """
        nothing = np.zeros((1, *self.s.shape), dtype=complex)
        return intervals.covariance_of(np.concatenate([*self._changes.values()] or [nothing]))

    @cached_property
    def standard(self) -> Real:
        """The standard uncertainty of each S-parameter: the rms of its complex error."""
        return np.where(self.known, self._rms, np.inf)

    @cached_property
    def sources(self) -> dict[str, Real]:
        """Each source's part of `standard`, by name and the largest first. They add as squares."""
        parts = {name: np.linalg.norm(each, axis=0) for name, each in self._changes.items()}
        return dict(sorted(parts.items(), key=lambda part: -np.linalg.norm(part[1])))

    @cached_property
    def shares(self) -> dict[str, Real]:
        """Each source's share of the variance, from 0 to 1."""
        whole = np.where(self.standard > 0, self.standard, 1)
        return {name: (part / whole) ** 2 for name, part in self.sources.items()}

    @cached_property
    def magnitude(self) -> Interval:
        """The 95 % interval of each linear magnitude, as the arrays `low` and `high`."""
        low, high = intervals.magnitude_interval(self.s, self._own)
        return Interval(np.where(self.known, low, 0), np.where(self.known, high, np.inf))

    @property
    def db(self) -> Interval:
        """The 95 % interval in dB, as `low` and `high`. A magnitude of zero is -300 dB."""
        return Interval(*map(intervals.decibels, self.magnitude))

    @property
    def phase_deg(self) -> Interval:
        """The 95 % interval of the phase in degrees, as `low` and `high`, which may pass ±180."""
        low, high = intervals.phase_interval_deg(self.s, self._own)
        phase = np.angle(self.s, deg=True)
        return Interval(
            np.where(self.known, low, phase - 180), np.where(self.known, high, phase + 180)
        )

    def normalised_error(self, expected: Complex, covariance: Real | None = None) -> Real:
        """Says how far the measurement is from known values, in units of its 95 % region.

        Args:
            expected: The known S-parameters, on the same frequencies and shaped like `s`.
            covariance: Their own covariance, laid out like ours, which widens the region.

        Returns:
            A number for each frequency and S-parameter. Up to 1, the two agree within 95 %.
        """
        own = self._own if covariance is None else self._own + intervals.blocks(covariance)
        return intervals.normalised_error(self.s - np.reshape(expected, self.s.shape), own)

    def without(self, source: str) -> "Uncertainty":
        """Returns the uncertainty that would be left without `source`, a key of `sources`."""
        return replace(self, _changes={n: each for n, each in self._changes.items() if n != source})

    def save(
        self,
        path: FilePath,
        *,
        durable: bool = True,
        overwrite: bool = False,
        tell: earlier.Tell = earlier.log,
        warn: Callable[[Finding], None] = warn,
    ) -> None:
        """Writes the measurement with its uncertainty.

        Args:
            path: An .sdatcv file, for the whole covariance, or a .csv file, for the intervals.
            durable: As in `write_network`.
            overwrite: Replaces a file of that name, which is otherwise kept as NAME.earlier-N.
            tell: As in `write_network`.
            warn: A function that is given each of `findings`, and one for what the format leaves
                out. The default gives a `UserWarning`.

        Raises:
            InputError: The extension is neither of those, or the file cannot be written.
        """
        writing.wants_uncertainty(path, asked=True)
        if is_sdatcv_name(path):
            blocks = writing.format_covariance(
                self.network, self.covariance, self.known, self.missing
            )
        else:
            blocks = writing.format_intervals(
                self.network, self.standard, self.magnitude, self.phase_deg
            )
        write_blocks(path, blocks, durable=durable, overwrite=overwrite, tell=tell)
        for finding in (*self.findings, *not_written(extras_of(self.network), path)):
            warn(finding)

    @cached_property
    def _rms(self) -> Real:
        return np.asarray(np.sqrt(np.trace(self._own, axis1=-2, axis2=-1)))

    @cached_property
    def _own(self) -> Real:
        return intervals.blocks(self.covariance)


def in_other_reference(result: Uncertainty, new: ReferenceImpedance) -> Uncertainty:
    """Its network has no comments."""
    network, old = in_reference(result.network, new), ReferenceImpedance.of(result.network)
    if np.array_equal(network.s, result.s):
        return replace(result, network=network)
    if not result.known.all():  # each new parameter depends on all the old ones
        return Uncertainty(network, result.missing, {})
    changes = {
        source: converted_changes(result.s, each, old, new)
        for source, each in result._changes.items()
    }
    return Uncertainty(network, result.missing, changes)


def read_uncertainty(path: FilePath) -> Uncertainty:
    """Reads S-parameters with their covariance, such as a certificate's, for `verify` or `plot`.

    Args:
        path: An .sdatcv file, the text format of METAS VNA Tools.

    Returns:
        An `Uncertainty` with the one source "the file".

    Raises:
        InputError: The file is missing or is not valid.
    """
    network, covariance = parse_sdatcv(read_text(path), path)
    network.name = Path(path).stem
    repeat_doubts(network.comments, path)
    if missing := record_of(network.comments).uncertainty_lacks:
        covariance = np.where(covariance == writing.UNKNOWN_VARIANCE, 0, covariance)
    return Uncertainty(network, missing, {"the file": intervals.changes_of(covariance)})


def read_result(path: FilePath) -> "Uncertainty | skrf.Network":
    """With its uncertainty, if the format has one."""
    return read_uncertainty(path) if is_sdatcv_name(path) else read_network(path)

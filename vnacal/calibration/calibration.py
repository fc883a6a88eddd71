"""A solved calibration, and the correction of raw data with it."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import skrf

from vnacal.calibration import cal_file, description, measured_load, standing, turning
from vnacal.calibration.contents import Contents
from vnacal.calibration.readings import arrays_of, require_finite
from vnacal.calibration.tiers import check_tier, earlier_tiers
from vnacal.calibration.verdicts import Verification
from vnacal.engine.checks.aliasing import check_no_hidden_turns
from vnacal.engine.error_terms import (
    ErrorTerms,
    correct,
    correct_reflection,
    enhanced_response,
    twelve_terms,
)
from vnacal.engine.methods.table import METHODS
from vnacal.engine.numerics.arrays import Complex, Mask, Real, two_port
from vnacal.engine.numerics.grids import describe_grid, in_band, resample, same_grid, subset_indices
from vnacal.errors import InputError, require
from vnacal.files.impedance import ReferenceImpedance
from vnacal.files.left_out import outdated
from vnacal.files.marks import NOT_MEASURED
from vnacal.files.networks import write_network
from vnacal.files.propagation import write_propagation
from vnacal.files.record import Correction, Record, doubt_lines, header, record_of, users_lines
from vnacal.findings import Finding, option, warn

if TYPE_CHECKING:
    from vnacal.calibration.uncertainty.budget import Budget
    from vnacal.calibration.uncertainty.result import Uncertainty


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Contents):
    """A solved calibration: its error terms, and the kit and raw readings that they came from.

    Get one from `solve`, `calibrate` or `load_calibration`. It cannot be changed. Read `warnings`
    before you trust it, since they are stored and not raised.

    Attributes:
        method: The method's name, such as "lrrm".
        kit: The `Kit` that it was solved with.
        f: The frequencies, in Hz.
        findings: What looked wrong when it was solved, each with a `code` and fields.
        warnings: The same as a list of sentences.
        reference_impedance: What the corrected S-parameters are referred to, in words.
        figures: The method's diagnostic numbers by name, in SI units, such as "load_inductance_h".
        traces: The method's diagnostic arrays by name, with one value for each frequency.
        created: When it was made, as a `datetime` in UTC.
        analyzer: The analyzer's "identity", "resource", "ports" and "sweep", and whether it was
            "simulated". It is empty if the calibration was solved from files.
        switch_terms: The forward and reverse switch terms as two arrays, or None.
        noise: The rms noise on each raw ratio, if it was stated; else None.
        verifications: The stored results of `verify`, oldest first.
    """

    def __repr__(self) -> str:
        return f"<Calibration {self.id}: {self.method}, {describe_grid(self.f)}>"

    @cached_property
    def provenance(self) -> str:
        """The header text of every network that this calibration corrects, which says how."""
        return description.provenance(self)

    @cached_property
    def reference(self) -> ReferenceImpedance:
        """What `reference_impedance` says in words."""
        if self.kit.cutoff_hz:
            return ReferenceImpedance(self.kit.z0, own="waveguide")
        method = METHODS.get(self.method)  # a later release may have more
        if method and method.lines_set_impedance and not self.options.line_impedance:
            from vnacal.engine.methods.line_set import stated_ohm  # brings in a solver

            lines = [self.kit.evaluate(name, self.f) for name in self.figures.get("lines", ())]
            if lines and stated_ohm(lines) is None:
                return ReferenceImpedance(self.kit.z0, own="line")
        return ReferenceImpedance(self.kit.z0)

    @cached_property
    def assumes_line_impedance(self) -> bool:
        """Whether its lines set the reference impedance, and were taken to have the kit's."""
        method = METHODS.get(self.method)
        if not (method and method.lines_set_impedance) or "line_z0_ohm" in self.traces:
            return False
        entries = self.kit.to_record()[0]["standards"]
        is_stated = any("z0" in entries[name] for name in self.figures.get("lines", ()))
        return not (is_stated or self.reference.own)

    @cached_property
    def _correcting_terms(self) -> ErrorTerms:
        return twelve_terms(self.terms) if self.terms.model == "8-term" else self.terms

    def apply(
        self,
        raw: skrf.Network,
        *,
        interpolate: bool = False,
        port: int | None = None,
        crop: bool = False,
        turned: skrf.Network | None = None,
        forward_only: bool = False,
        warn: Callable[[Finding], None] = warn,
    ) -> skrf.Network:
        """Corrects a raw measurement.

        Args:
            raw: The uncorrected one-port or two-port, on all or some of the calibration's
                frequencies.
            interpolate: Allows other frequencies inside the calibration's band.
            port: The port, 1 or 2, on which a one-port device was measured. Of a two-port `raw`,
                only that port's reflection is then corrected.
            crop: Leaves out the points that lie outside the calibration's band.
            turned: For a one-path calibration, the raw measurement of the device turned round.
                Without it, S12 and S22 are zero and a warning says so.
            forward_only: Says that S11 and S21 are all that you want of a one-path calibration,
                which silences that warning.
            warn: A function that is given each `Finding`, in place of a warning.

        Returns:
            The corrected network, with comments that name this calibration. If that has failed a
                verification or a drift check, they record it, and a warning says so.

        Raises:
            InputError: The frequencies or ports do not fit, a value is not finite, or this
                calibration has corrected `raw` already.
        """
        record = record_of(raw.comments)
        if turned is not None:
            if not self.one_path or port is not None or forward_only:
                raise InputError(
                    "a measurement of the device turned round cannot be used here: it is for all "
                    "four S-parameters of a two-port, with a calibration of the method one-path"
                )
            check_tier(turned, self)
            raw = turning.joined(raw, turned, warn)
        f, s = arrays_of(raw, "the raw measurement")
        inside = self.covers(f) if crop else None
        rows = inside if inside is not None and inside.any() else slice(None)
        f, s = f[rows], s[rows]
        check_tier(raw, self)
        if self.one_path:
            half = forward_only or not turning.is_joined(raw)
        else:
            half = port is None and turning.lacks_its_reverse(self, s)
        corrected = self.correct(
            f, s, interpolate=interpolate, port=port, both_ways=not half, forward_only=half
        )
        about = [self.provenance, *earlier_tiers(raw)]
        is_two_port = corrected.shape[1] == 2
        if is_two_port and record.both_ways and not (self.one_path or record.calibrations):
            raise InputError(
                "the device was measured both ways round on port 1, which needs a calibration of "
                f"the method one-path, and this one is {self.method}"
            )
        if is_two_port and half:
            about.append(f"Enhanced response: {NOT_MEASURED}; {turning.what_is_left(self)}")
            if not (self.one_path and forward_only):
                warn(turning.forward_only_finding(self))
        elif is_two_port and self.one_path:
            about.append(
                "One path: all four S-parameters, from the device measured both ways round"
            )
        doubts = standing.doubts_about(self, raw.comments)
        for doubt in doubts:
            # Reading the file told of any other, and solving told of the calibration's own.
            if doubt.values.get("calibration") == self.id and doubt.code not in standing.SPOILING:
                warn(doubt)
        in_provenance = {"verification-failed", *standing.SPOILING}
        about += doubt_lines(each for each in doubts if each.code not in in_provenance)
        done = Correction(
            self.id,
            record.array,
            forward_only=is_two_port and half,
            simulated=bool(self.analyzer.get("simulated")),
            z0_assumed=self.assumes_line_impedance,
            warnings=tuple(dict.fromkeys(finding.code for finding in self.findings)),
        )
        record = replace(
            record,
            raw=False,
            both_ways=record.both_ways and not half,
            corrections=(done, *record.corrections),
            z0_label=self.reference.own,
            renormalised=False,
            doubts=tuple(doubts),
        )
        network = skrf.Network(
            name=raw.name, comments=header([*about, *users_lines(raw.comments)], record)
        )
        with warnings.catch_warnings(action="ignore"):  # of a frequency that stands twice
            network.frequency = raw.frequency if len(f) == len(raw.f) else raw.frequency[rows]
        network.s = corrected
        network.z0 = self.kit.z0
        for finding in outdated(raw, network, "a correction"):
            warn(finding)
        return network

    def covers(self, f: Real) -> Mask:
        """Returns a boolean array: which of the frequencies `f`, in Hz, lie in its band."""
        return in_band(self.f, f)

    def correct(
        self,
        f: Real,
        s: Complex,
        *,
        interpolate: bool = False,
        port: int | None = None,
        both_ways: bool = False,
        forward_only: bool = False,
    ) -> Complex:
        """Corrects raw S-parameters in an array, as `apply` does those of a network.

        Args:
            f: The N frequencies, in Hz.
            s: The raw ratios, of shape (N, 1, 1) or (N, 2, 2).
            interpolate: As in `apply`.
            port: As in `apply`.
            both_ways: For a one-path calibration, says that S22 and S12 hold the S11 and S21 of the
                device turned round.
            forward_only: Corrects only S11 and S21 (enhanced response), even with a full two-port
                calibration.

        Returns:
            The corrected S-parameters, of shape (N, 2, 2), or (N, 1, 1) for one port.

        Raises:
            InputError: The frequencies or ports do not fit, or a value is not finite.
        """
        require_finite(f, s, "the raw measurement")
        terms_on_grid = self._terms_on(f)
        terms = terms_on_grid or self._terms_between(f, interpolate)
        with np.errstate(all="ignore"):
            if port is None and s.shape[1] == self.nports == 2:
                whole = both_ways or not (self.one_path or forward_only)
                corrected = correct(terms, s) if whole else enhanced_response(terms, s)
            else:
                port = self._one_port(port)
                column = min(port, s.shape[1]) - 1
                corrected = correct_reflection(terms, s[:, column, column], port)[:, None, None]
        require_finite(f, corrected, "the corrected measurement")
        if terms_on_grid is None:
            check_no_hidden_turns(self.f, f, corrected)
        return corrected

    @cached_property
    def budget(self) -> "Budget":
        """The part of the uncertainty that needs no device: how each source moves the error terms.

        It is worked out on first use, and kept for every call of `uncertainty`.
        """
        from vnacal.calibration.uncertainty.budget import Budget  # brings in every solver

        return Budget.of(self)

    def uncertainty(
        self,
        raw: skrf.Network,
        *,
        drift: float | None = None,
        interpolate: bool = False,
        port: int | None = None,
        crop: bool = False,
        turned: skrf.Network | None = None,
        forward_only: bool = False,
        warn: Callable[[Finding], None] = warn,
    ) -> "Uncertainty":
        """Corrects a raw measurement, and says how far the result may be off.

        The arguments other than `drift` are those of `apply`.

        Args:
            raw: The uncorrected one-port or two-port.
            drift: The largest change in S that `monitor` saw, as a ratio from 0 to 0.5. Without it,
                drift is listed as missing.

        Returns:
            An `Uncertainty`, whose `network` is the corrected measurement.

        Raises:
            InputError: As in `apply`, or `drift` is out of range.
        """
        from vnacal.calibration.uncertainty import sources

        result = self.apply(
            raw,
            interpolate=interpolate,
            port=port,
            crop=crop,
            turned=turned,
            forward_only=forward_only,
            warn=warn,
        )
        s = raw.s if turned is None else turning.swept_both_ways(raw.s, turned.s)
        ports = (1, 2) if result.nports == 2 else (self._one_port(port),)
        half = record_of(result.comments).corrections[0].forward_only

        def correct_by(terms: ErrorTerms, reading: Complex) -> Complex:
            return replace(self, terms=terms).correct(
                result.f,
                reading,
                interpolate=interpolate,
                port=port,
                both_ways=self.one_path and not half,
                forward_only=half,
            )

        inside = s[self.covers(raw.f)] if crop else s
        found = self.budget.of_device(result, inside, ports, correct_by, drift)
        own = sources.other_settings(self, record_of(raw.comments).acquisition)
        if self._terms_on(result.f) is None:
            own.append(sources.NO_INTERPOLATION)
        return replace(found, missing=(*found.missing, *own))

    def twelve_terms(self) -> dict[str, Complex]:
        """Returns the 12 error terms as complex arrays, under scikit-rf's names.

        They are in an 8510's order.

        Raises:
            InputError: The calibration has no 12-term form, as with one port or 16 terms.
        """
        return {name: trace.copy() for name, trace in twelve_terms(self.terms).values.items()}

    def eight_terms(self) -> dict[str, Complex]:
        """Returns the 8-term model, switch terms and isolation as arrays, under scikit-rf's names.

        Raises:
            InputError: The method gives another model, as SOLT does.
        """
        if self.terms.model != "8-term":
            raise InputError(f"{self.method} gives a {self.terms.model} model, not an 8-term one")
        return {name: trace.copy() for name, trace in self.terms.values.items()}

    def with_verification(self, result: Verification) -> "Calibration":
        """Returns a copy with `result`, from `verify`, on record for `save` and `report`.

        Raises:
            InputError: `result` is of another calibration.
        """
        if result.calibration_id != self.id:
            raise InputError("this verification is of another calibration")
        return replace(self, verifications=(*self.verifications, result.to_record()))

    def describe(self) -> list[tuple[str, str]]:
        """Returns the main facts as (label, text) pairs for people. The wording may change."""
        return description.rows(self)

    def summary(self) -> dict[str, Any]:
        """Returns all facts and diagnostics as JSON values, as `vnacal info` gives them."""
        return description.summary(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the calibration, with its kit and raw readings, for `load_calibration`.

        Args:
            path: The file, usually NAME.cal. One that exists is replaced, whole or not at all.

        Raises:
            InputError: The file cannot be written.
        """
        cal_file.write(self, path)

    def save_line(self, path: str | os.PathLike[str]) -> None:
        """Writes the line that the calibration solved, for use in a kit.

        Args:
            path: A network file such as NAME.s2p for "lrrm-auto"; a .csv file for the propagation
                constant of "trl" and "mtrl". One that exists is replaced.

        Raises:
            InputError: The method solves no line, or the file's extension does not fit.
        """
        if "gamma_per_m" in self.traces:
            if not os.fspath(path).lower().endswith(".csv"):
                raise InputError(f"{self.method} solves a propagation constant: name a .csv file")
            write_propagation(path, self.f, self.traces["gamma_per_m"])
        elif "line_reflection" in self.traces:
            s11, s21 = self.traces["line_reflection"], self.traces["line"]
            frequency = skrf.Frequency.from_f(self.f, unit="Hz")
            line = skrf.Network(frequency=frequency, s=two_port(s11, s21, s21, s11), z0=self.kit.z0)
            title = f"The line that vnacal solved in calibration {self.id} ({self.method})"
            line.comments = header([title], Record(z0_label=self.reference.own))
            write_network(line, path, overwrite=True)
        else:
            raise InputError(
                f"this {self.method} calibration solved no line; only lrrm-auto, trl and mtrl can"
            )

    def save_load(self, path: str | os.PathLike[str]) -> None:
        """Writes the load that LRRM measured, which a kit can then name as its load's `data`.

        Args:
            path: An .s1p file. One that exists is replaced.

        Raises:
            InputError: The calibration did not measure the load, or the extension is not .s1p.
        """
        measured_load.save(self, path)

    def _one_port(self, port: int | None) -> int:
        if port is None and len(self.ports) == 2:
            raise InputError(
                "a one-port measurement does not say which port it was taken on: "
                f"give the port ({option('port', 1)} or {option('port', 2)})"
            )
        if port is not None and port not in self.ports:
            raise InputError(f"this calibration does not cover port {port}")
        return port or self.ports[0]

    def _terms_on(self, f: Real) -> ErrorTerms | None:
        terms = self._correcting_terms
        if same_grid(self.f, f):
            return terms
        indices = subset_indices(self.f, f)
        return None if indices is None else terms.at(indices)

    def _terms_between(self, f: Real, interpolate: bool) -> ErrorTerms:
        terms = self._correcting_terms
        if not (interpolate and self.covers(f).all()):
            raise InputError(
                f"the measurement's frequency grid ({describe_grid(f)}) is not the calibration's "
                f"({describe_grid(self.f)}) or a part of it; {self._remedy(f)}",
                code="grid-differs",
            )
        return ErrorTerms(
            terms.model,
            {n: resample(self.f, v, f, what=f"the {n}") for n, v in terms.values.items()},
        )

    def _remedy(self, f: Real) -> str:
        inside = self.covers(f)
        if inside.all():
            return (
                "measure at the calibration's frequencies, or allow interpolation with "
                + option("interpolate", True)
            )
        if not inside.any():
            return (
                "none of it is in that band, and nothing is extrapolated. Use a calibration that "
                "covers it"
            )
        remedy = option("crop", True)
        if self._terms_on(f[inside]) is None:
            remedy += f" with {option('interpolate', True)}"
        return f"nothing is extrapolated, but {remedy} corrects the part inside that band"


def require_calibration(cal: Calibration, what: str = "the calibration") -> None:
    require(cal, Calibration, what, "vnacal.load_calibration")


def was_corrected(network: skrf.Network) -> bool:
    return bool(record_of(network.comments).calibrations)


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Reads a calibration that this or an earlier version of vnacal saved.

    Args:
        path: The file, usually NAME.cal.

    Returns:
        The `Calibration`.

    Raises:
        InputError: The file is missing, damaged, not a calibration, or from a newer version.
    """
    return cal_file.read(path, Calibration)

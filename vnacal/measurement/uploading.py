"""Writes a calibration into the analyzer, and checks that the analyzer applies it as we do.

Reading the arrays back shows that they arrived, but not that each is taken for the right term.
"""

import itertools
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.standing import failures
from vnacal.engine.error_terms import ErrorTerms, correct, correct_reflection, twelve_terms
from vnacal.engine.methods.boxes import named
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.findings import Finding, warn
from vnacal.measurement import measuring
from vnacal.measurement.request import Settings
from vnacal_drivers import Analyzer, InstrumentError, Ratio
from vnacal_drivers.listener import remark
from vnacal_drivers.waves import S_PARAMETERS

# Times 1 + |S|: some tens of the last bit of an 8510's arithmetic, and a quiet sweep's noise.
_ALWAYS_ALLOWED = 1e-3

PORT1_ONLY = (
    "For a one-path calibration, only port 1's terms are uploaded, so the analyzer corrects S11 "
    "and not S21. vnacal's own measurements correct both."
)

Exchange = tuple[str, str]


@dataclass(frozen=True)
class UploadCheck:
    """How the analyzer's corrected sweep agreed with our correction of a raw one.

    `difference` is the rms over the sweep, of the S-parameter that differs most. `undecided` has
    the pairs of terms that the analyzer could exchange without this device showing it.
    """

    difference: float
    undecided: tuple[Exchange, ...]

    @property
    def confirmed(self) -> bool:
        return not self.undecided

    def __str__(self) -> str:
        agrees = f"The analyzer's corrected sweep agrees with vnacal's to {self.difference:.2g} rms"
        if self.confirmed:
            return f"{agrees}, which confirms the order of the terms."
        first, second = self.undecided[0]
        return (
            f"{agrees}, but what is connected cannot tell whether the terms are in the right "
            f"order: with the {first} and the {second} exchanged, for example, it would read the "
            "same within the noise. Connect a device that both transmits and reflects, such as a "
            "mismatched line, and upload again."
        )


def upload(
    vna: Analyzer, cal: Calibration, cal_set: int | str, *, check: bool = True, compare: bool = True
) -> UploadCheck | None:
    """Writes the error terms into the analyzer, reads them back, and turns its correction on.

    Args:
        vna: The analyzer, from `connect`.
        cal: The calibration. Of a one-path calibration, only port 1's terms are written.
        cal_set: The number or name of the analyzer's cal set, which is overwritten.
        check: If false, what would raise `CheckError` gives a warning.
        compare: Then sweeps whatever is connected, to check that the analyzer corrects it as vnacal
            does. A device that both transmits and reflects tests the most.

    Returns:
        None without `compare`. Else a result whose `difference` is the rms difference between the
            two corrections, and whose `confirmed` is false, with a warning, if the device could not
            show that every term is in its right place.

    Raises:
        CheckError: The calibration was made on another analyzer, its settings cannot be set, or it
            lacks the switch terms that the analyzer needs.
        SettingError: The analyzer has no such cal set.
        InstrumentError: The upload failed, or the two corrections differ. In that case the
            analyzer's correction is switched off.
    """
    require_calibration(cal)
    for failure in failures(cal):
        warn(failure)
    port = cal.ports[0] if len(cal.ports) == 1 else None
    terms = cal.terms if port else twelve_terms(cal.terms)
    if cal.one_path:
        # As twelve terms, the screen would show an S12 and an S22 that were never measured.
        terms = ErrorTerms("3-term", named(terms.of_port(1), 1))
        warn(Finding("upload-port-1-only", PORT1_ONLY))
    if measuring.expects_switch_corrected(cal):
        measuring.object_to(
            "upload-keeps-switch-error",
            ["it has no switch terms, so the analyzer's correction would keep the switch error"],
            check,
        )
    measuring.prepare(vna, cal, Settings(check=bool(check)))
    vna.upload([terms.values[name] for name in terms.names], cal_set, port=port)
    if not compare:
        return None
    try:
        result = _compare(vna, terms)
    except BaseException as error:
        with suppress(InstrumentError):
            vna.switch_correction_off()
        if isinstance(error, InstrumentError):
            raise InstrumentError(
                f"cal set {cal_set} is stored but failed its check, and is not to be used: {error}"
            ) from error
        raise
    if not result.confirmed:
        remark(str(result))
    return result


def _compare(vna: Analyzer, terms: ErrorTerms) -> UploadCheck:
    raw, theirs = _sweep_both_ways(vna, terms)
    ours = _corrected(terms, raw)
    allowed = _ALWAYS_ALLOWED * (1 + _rms(ours))
    if np.any(_rms(theirs - ours) > allowed):
        # That may be noise or drift, which a second raw sweep shows; less surely with few points.
        raw, theirs = _sweep_both_ways(vna, terms)
        earlier, ours = ours, _corrected(terms, raw)
        allowed += (2 + 20 / len(raw)) * _rms(ours - earlier)
    difference = _rms(theirs - ours)
    if not np.all(difference <= allowed):
        worst = np.argmax(difference / allowed)
        raise InstrumentError(
            f"the analyzer's corrected {_ratios(terms)[worst]} differs from vnacal's by "
            f"{difference[worst]:.2g} rms, where noise explains {allowed[worst]:.2g}, so its "
            "correction is switched off. If an electrical delay, an offset, a conversion or a gate "
            "is on at its panel, clear that and upload again. Otherwise the analyzer probably "
            "takes the error terms in another order: correct with `vnacal measure`, and report it"
        )
    return UploadCheck(float(difference.max()), _undecided(terms, raw, allowed))


def _undecided(terms: ErrorTerms, raw: Complex, allowed: Real) -> tuple[Exchange, ...]:
    """The exchanges that would matter to some device, but might have passed with this one."""
    ours = _corrected(terms, raw)
    found = []
    for first, second in itertools.combinations(terms.names, 2):
        one, other = terms.values[first], terms.values[second]
        if first.endswith("isolation") and second.endswith("isolation"):
            harmless = _rms(one - other) <= 2 * allowed.max()  # they add to any device alike
        else:
            harmless = _rms(one - other) <= _ALWAYS_ALLOWED
        exchanged = ErrorTerms(terms.model, {**terms.values, first: other, second: one})
        # Twice, as noise could take as much off the change as it is allowed to add.
        if not harmless and np.all(_rms(_corrected(exchanged, raw) - ours) <= 2 * allowed):
            found.append((first, second))
    return tuple(found)


def _ratios(terms: ErrorTerms) -> tuple[Ratio, ...]:
    if len(terms.ports) == 2:
        return S_PARAMETERS
    return (Ratio.S11,) if terms.ports == (1,) else (Ratio.S22,)


def _sweep_both_ways(vna: Analyzer, terms: ErrorTerms) -> tuple[Complex, Complex]:
    """Raw and then corrected, which leaves the correction on. A column for each S-parameter."""

    def columns(traces: Mapping[Ratio, Complex]) -> Complex:
        return np.stack([traces[ratio] for ratio in _ratios(terms)], axis=-1)

    raw = columns(vna.acquire(_ratios(terms)).ratios)
    return raw, columns(vna.acquire_corrected(_ratios(terms)).ratios)


def _corrected(terms: ErrorTerms, raw: Complex) -> Complex:
    with np.errstate(all="ignore"):  # an exchange may put zeros where a tracking belongs
        if len(terms.ports) == 1:
            return correct_reflection(terms, raw[:, 0], terms.ports[0])[:, None]
        s = correct(terms, raw.reshape(-1, 2, 2).transpose(0, 2, 1))
    return s.transpose(0, 2, 1).reshape(-1, 4)


def _rms(values: Complex) -> Real:
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(np.mean(abs(values) ** 2, axis=0)))

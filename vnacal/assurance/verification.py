"""Judges a calibration by a device whose response is known."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import skrf
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, field_validator, model_validator

from vnacal.assurance.faults import Faults
from vnacal.assurance.normalised import by_uncertainty
from vnacal.assurance.reference_devices import (
    AIR_LIMIT,
    Expected,
    Response,
    Source,
    analyzer_of,
    device_ports,
    from_air,
    from_data,
    from_kit,
    is_air,
    measure_reference,
    measured_response,
    raw_arrays,
    reading_of,
    standards_used,
    stored_response,
    without_load_match,
)
from vnacal.assurance.request import Limit, NotSaved, checked_limit
from vnacal.calibration import Calibration, load_calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.drift_log import log_beside, logged_drift
from vnacal.calibration.exclusions import SWAP, Sensitivity, listed
from vnacal.calibration.readings import arrays_of
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.calibration.verdicts import Evidence, Verification
from vnacal.engine.checks.deviation import Deviation
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import describe_bands
from vnacal.engine.numerics.grids import between, describe_grid
from vnacal.errors import InputError, require
from vnacal.files.tables import make_network
from vnacal.findings import Finding, option
from vnacal.kits.editions import changed_standards, corrected_edition, superseded_by
from vnacal.kits.fields import Limits, unknown
from vnacal.kits.ratings import describe_rating
from vnacal.measurement.measuring import OnProgress
from vnacal.measurement.request import Request
from vnacal_drivers import Analyzer

_SAME_DEFINITION = 1e-3  # data that comes this close to a standard's definition is that standard's
_PART_OF_BAND = 0.9  # a check of less of the band than this says so
_REFLECTIVE = 0.3  # a device that reflects less is too well matched to test the reflects
_SAME_READING = 1e-7  # relative: what the rounding in a saved file leaves


class VerifyRequest(Request):
    """A verification, for `verify_and_save`. A value that is not valid is an InputError.

    `expected`, `port`, `reflection_limit`, `transmission_limit`, `normalised` and `drift` are
    those of `verify`.

    Attributes:
        cal_file: The calibration's file, which gets the result. With `normalised`, the default
            `drift` is the largest in the log beside it.
        save: If false, that file is left as it is.
    """

    expected: Any = None
    port: int | None = None
    reflection_limit: Limit | None = None
    transmission_limit: Limit | None = None
    default_limits: Limits | None = None  # config.yaml's, which come after the kit's
    normalised: bool = False
    drift: Annotated[float | None, BeforeValidator(checked_drift)] = None
    cal_file: Path | None = None
    save: bool = True

    @field_validator("expected")
    @classmethod
    def _check_expected(cls, expected: Any) -> Any:
        if not isinstance(expected, str | Uncertainty | None):
            arrays_of(expected, "the expected response")
        return expected

    @model_validator(mode="after")
    def _check_judged_one_way(self) -> Self:
        if self.normalised and (self.reflection_limit or self.transmission_limit):
            raise InputError(
                "a verification is judged by the normalised error or by limits, not by both: leave "
                f"out the limits or {option('normalised')}"
            )
        return self

    @property
    def device(self) -> Expected:
        return values_of(self.expected)

    def fitted_to(self, cal: Calibration) -> Self:
        """Fills in the port and the limits or drift, and refuses what does not fit `cal`."""
        require_calibration(cal)
        device = self.device
        found: dict[str, Any] = {"port": _own_port(cal, device, self.port)}
        if not self.normalised:
            found["reflection_limit"], found["transmission_limit"] = limits_for(
                cal, device, self.reflection_limit, self.transmission_limit, self.default_limits
            )
        elif device is None or is_air(cal, device) or _was_a_standard(cal, device):
            raise InputError(
                "the normalised error needs a known device that was not used to make this "
                "calibration: name another of the kit's standards, or give the device's data"
            )
        elif self.drift is None and self.cal_file:
            found["drift"] = logged_drift(cal.id, log_beside(self.cal_file))
        return self.model_copy(update=found)


@dataclass(frozen=True, eq=False)
class Recorded(Verification):
    cal: Calibration = field(kw_only=True)  # with this result on record


def verify_and_save(
    source: Source,
    cal: Calibration,
    request: VerifyRequest,
    *,
    progress: OnProgress | None = None,
    by_hand: bool = False,
) -> Recorded:
    """Measures a known device, tests the calibration and keeps the result, pass or fail.

    Connect the device first; on an emulator that is done for you.

    Args:
        source: The analyzer, from `connect`; or the device's raw measurement.
        cal: The calibration.
        request: A `VerifyRequest`.
        progress: A function that is called with the fraction of the sweep done, from 0 to 1.
        by_hand: On an emulator, measures whatever is connected, as on a real analyzer.

    Returns:
        A verdict, as from `verify`. Its `cal` is the calibration with the result on record.

    Raises:
        InputError: As in `verify`. If the code is "result-not-saved", the file cannot be written
            or holds another calibration, and the error's `result` is the verdict.
        CheckError: The calibration was made on another analyzer, or its settings cannot be set.
        InstrumentError: The analyzer or the link failed.
    """
    require(request, VerifyRequest, "the request")
    request, vna = request.fitted_to(cal), analyzer_of(source)
    ports = _ports(cal, request.device, request.port)
    raw = measure_reference(source, cal, request.device, ports, progress, by_hand)
    verdict = _judge(cal, raw, request, _origin(vna) if vna else [])
    result = Recorded(**vars(verdict), cal=cal.with_verification(verdict))
    if request.cal_file is None or not request.save:
        return result
    try:
        # Read again: the file may have gained a verification, or be another calibration by now.
        saved = load_calibration(request.cal_file).with_verification(verdict)
        saved.save(request.cal_file)
    except (InputError, OSError) as error:
        raise NotSaved(result, request.cal_file, error) from error
    return replace(result, cal=replace(saved, drift_history=cal.drift_history))


def verify(
    cal: Calibration,
    raw: skrf.Network,
    expected: Expected | Uncertainty = None,
    *,
    port: int | None = None,
    reflection_limit: float | None = None,
    transmission_limit: float | None = None,
    normalised: bool = False,
    drift: float | None = None,
) -> Verification:
    """Tests a calibration with a device whose response is known.

    A failed test is returned, not raised. `Calibration.with_verification` puts it on record.

    Args:
        cal: The calibration.
        raw: The uncorrected measurement of the device.
        expected: What the device should read: the name of one of the kit's standards, a network, or
            an `Uncertainty`. "air" stands for bare ports, and shows only whether the open and the
            short were swapped. None checks only passivity and reciprocity.
        port: The port of a one-port device, 1 or 2. By default, each measured port is checked.
        reflection_limit: The largest linear error in S11 and S22 that passes, as the magnitude of
            the complex difference. The default is the kit's limit, else 0.03.
        transmission_limit: The same for S21 and S12. The default is the kit's limit, else 0.05.
        normalised: Judges by the uncertainties of the measurement and of `expected`, and not by
            limits.
        drift: With `normalised`, the largest change that `monitor` saw, as a ratio.

    Returns:
        A verdict, which is true if it `passed`. `evidence` says what a pass shows: only
            "independent" shows accuracy, and the others are "repeatability", "consistency" and
            "sign". `deviations` has an entry for each S-parameter, with `name`, `worst`,
            `worst_hz`, `limit` and `margin`, and `worst` is the entry with the least margin. There
            are also `notes` and their `findings`, `describe()` for people and `summary()` for JSON.

    Raises:
        InputError: The kit has no such standard, the frequencies or ports do not fit, or a limit is
            not valid.
    """
    request = VerifyRequest(
        expected=expected,
        port=port,
        reflection_limit=reflection_limit,
        transmission_limit=transmission_limit,
        normalised=bool(normalised),
        drift=drift,
    )
    return _judge(cal, raw, request.fitted_to(cal), [])


def _judge(
    cal: Calibration, raw: skrf.Network, request: VerifyRequest, origin: list[Finding]
) -> Verification:
    expected, port = request.device, request.port
    reflection, transmission = limits_for(
        cal, expected, request.reflection_limit, request.transmission_limit
    )
    raw, cropped = _inside_band(cal, raw)
    f, s = raw.f, raw.s
    shown: tuple[Sensitivity, ...] = ()
    if expected is None:
        measured = measured_response(cal, f, s, port, two_port=None)
        evidence: Evidence = "consistency"
        deviations = _consistency(measured, reflection, transmission)
        words = "a wrong calibration can pass these checks; only a known device shows accuracy"
        notes = [Finding("not-independent", words)]
        device = "a passive, reciprocal device"
    else:
        two_port = _is_two_port(cal, expected)
        measured = measured_response(cal, f, s, port, two_port=two_port)
        device = expected if isinstance(expected, str) else expected.name or "the given data"
        truth, evidence, notes = _truth(cal, expected, measured)
        measured = without_load_match(cal, measured, truth)
        if _is_stored_reading(cal, s, measured.ports):
            evidence = "repeatability"
            words = "this is the very reading that the calibration was solved from"
            notes.append(Finding("not-independent", words))
        deviations = as_limits = measured.against(truth, reflection, transmission)
        if request.normalised:
            judged = by_uncertainty(cal, raw, measured, truth, request.expected, request.drift)
            deviations, as_limits, notes = judged.errors, judged.as_limits, notes + judged.notes
        if evidence in ("independent", "sign"):
            faults = Faults(cal)
            shown = faults.shown_by(truth, {}, as_limits)
            if evidence == "sign":
                shown = tuple(each for each in shown if each.fault == SWAP)
            if not all(each.passed for each in deviations):
                fitting = faults.explaining(truth, measured, reflection, transmission)
                notes += _causes(cal, expected, fitting, evidence)
            elif evidence == "independent":
                notes += _blind_spots(cal, measured, shown)
    if evidence != "sign":
        notes += _hints(cal, deviations)
    return Verification(
        device,
        cal.id,
        datetime.now(UTC),
        deviations,
        (*notes, *cropped, *origin),
        evidence,
        shown,
        swap_excluded_before=bool(cal.figures.get("swap_excluded")),
    )


def _origin(vna: Analyzer) -> list[Finding]:
    notes = []
    if vna.simulated:
        notes.append(Finding("simulated", "measured on a simulated analyzer"))
    if vna.replay_of:
        notes.append(Finding("replayed", f"a replay of a run of {vna.replay_of.started}"))
    return notes


def values_of(expected: Expected | Uncertainty) -> Expected:
    return expected.network if isinstance(expected, Uncertainty) else expected


def verification_standards(cal: Calibration) -> list[str]:
    """The kit's standards that can show accuracy, those with confirmed definitions first."""
    used, fit = standards_used(cal), []
    for name, kind in cal.kit.kinds.items():
        if name in used or name in cal.kit.sliding or (kind == "line" and cal.nports == 1):
            continue
        if cal.kit.ports.get(name, cal.ports[0]) not in cal.ports:
            continue
        try:
            cal.kit.evaluate(name, cal.f)
        except InputError:  # its data does not cover the band
            continue
        fit.append(name)
    rated = (name for name in fit if not _outside_rating(cal, name, cal.f))
    return sorted(rated, key=lambda name: bool(cal.kit.caveats_of([name])))


def _outside_rating(cal: Calibration, name: str, f: Real) -> list[Finding]:
    """A line's band says where it suits TRL; its definition holds beyond."""
    band = None if cal.kit.kinds[name] == "line" else cal.kit.rated_band_hz(name)
    if band is None or between(f, *band).all():
        return []
    words = (
        f"'{name}' is rated for {describe_rating(band)}; beyond that, an error may be the "
        "standard's and not the calibration's"
    )
    return [Finding("outside-rated-band", words, (name,))]


def _inside_band(cal: Calibration, raw: skrf.Network) -> tuple[skrf.Network, list[Finding]]:
    """A calibration that was narrowed is checked by the part of a wider sweep that it covers."""
    f, s = raw_arrays(cal, raw)
    inside = cal.covers(f)
    if inside.all() or not inside.any():
        return raw, []
    count = int((~inside).sum())
    words = f"left out {count} measured points that lie outside the calibration's band"
    note = Finding("points-left-out", words, values={"points": count})
    return make_network(f[inside], s[inside], raw.z0[inside], [raw.comments or ""]), [note]


def connection_prompt(cal: Calibration, expected: Expected, port: int | None = None) -> str:
    """What the operator must connect."""
    ports = _ports(cal, expected, port)
    where = f"on port {ports[0]}" if len(ports) == 1 else "on both ports"
    if len(ports) == 2 and (expected is None or _is_two_port(cal, expected)):
        where = "between the ports"
    if is_air(cal, expected):
        return f"Connect nothing {where}: lift the probes, or leave the test ports bare."
    if isinstance(expected, str):
        return f"Connect '{expected}' {where}. {cal.kit.prompt(expected) or ''}".strip()
    device = "a passive, reciprocal device" if expected is None else "the verification device"
    return f"Connect {device} {where}."


def limits_for(
    cal: Calibration,
    expected: Expected,
    reflection: float | None = None,
    transmission: float | None = None,
    default: Limits | None = None,
) -> tuple[float, float]:
    """On reflection and on transmission: as given, else the kit's, else the default."""
    if is_air(cal, expected):
        return reflection or AIR_LIMIT, AIR_LIMIT
    name = expected if isinstance(expected, str) else None
    limits = cal.kit.limits(name, default=default) or default or Limits()
    reflection, transmission = reflection or limits.reflection, transmission or limits.transmission
    return checked_limit(reflection), checked_limit(transmission)


def _was_a_standard(cal: Calibration, expected: Expected) -> bool:
    return isinstance(expected, str) and expected in standards_used(cal)


def _is_two_port(cal: Calibration, expected: str | skrf.Network) -> bool:
    if is_air(cal, expected):
        return False
    if isinstance(expected, str):
        if expected not in cal.kit.kinds:
            raise InputError(
                f"kit '{cal.kit.name}': {unknown('standard', expected, cal.kit.kinds)}"
            )
        if expected in cal.kit.sliding:
            raise InputError(
                f"'{expected}' is a sliding load, so it has no single known reflection; verify "
                "with a fixed standard"
            )
        return cal.kit.kinds[expected] == "line"
    return arrays_of(expected, "the expected response")[1].shape[1:] == (2, 2)


def _ports(cal: Calibration, expected: Expected, port: int | None) -> tuple[int, ...]:
    two_port = expected is not None and _is_two_port(cal, expected)
    return device_ports(cal, _own_port(cal, expected, port), two_port)


def _own_port(cal: Calibration, expected: Expected, port: int | None) -> int | None:
    """A standard that fits one port only is expected there."""
    return cal.kit.ports.get(expected) if port is None and isinstance(expected, str) else port


def _truth(
    cal: Calibration, expected: str | skrf.Network, measured: Response
) -> tuple[Response, Evidence, list[Finding]]:
    if is_air(cal, expected):
        return from_air(cal, measured), "sign", []
    if _was_a_standard(cal, expected):
        words = f"'{expected}' was a standard, so its reading at calibration is the reference"
        note = Finding("not-independent", words, (expected,))
        return stored_response(cal, expected, measured.ports), "repeatability", [note]
    if isinstance(expected, str):
        caveats = cal.kit.findings_of([expected])
        notes = [replace(each, words=f"the kit's {each.words}") for each in caveats]
        notes += _outside_rating(cal, expected, measured.f)
        return from_kit(cal, expected, measured.f, measured.ports), "independent", notes
    truth, notes = from_data(cal, expected, measured)
    if cal.id in (expected.comments or ""):  # even a user's mention can only lower the claim
        words = "this calibration made the expected response, so it is not an independent reference"
        return truth, "repeatability", [*notes, Finding("not-independent", words)]
    for name in standards_used(cal):
        defined = from_kit(cal, name, truth.f, truth.ports)
        if defined.traces.keys() == truth.traces.keys() and all(
            deviation.passed for deviation in truth.against(defined, *[_SAME_DEFINITION] * 2)
        ):
            words = (
                f"the data is that of the standard '{name}', so it is not an independent reference"
            )
            return truth, "repeatability", [*notes, Finding("not-independent", words, (name,))]
    return truth, "independent", notes


def _is_stored_reading(cal: Calibration, raw: Complex, ports: tuple[int, ...]) -> bool:
    if len(raw) != len(cal.f):
        return False
    columns = {port: min(port, raw.shape[1]) - 1 for port in ports}
    return any(
        np.allclose(
            reading_of(cal, name).reflection(port), raw[:, column, column], _SAME_READING, 0
        )
        for name in standards_used(cal)
        if name not in cal.kit.sliding
        for port, column in columns.items()
    )


def _consistency(
    measured: Response, reflection: float, transmission: float
) -> tuple[Deviation, ...]:
    f, traces = measured.f, measured.traces

    def gain(size: ArrayLike) -> Real:
        return np.asarray(np.maximum(size, 1) - 1, dtype=float)

    if "S21" not in traces:
        return (
            Deviation("passivity", f, gain(abs(np.array([*traces.values()])).max(0)), reflection),
        )
    s = np.stack([traces[name] for name in ("S11", "S12", "S21", "S22")], -1).reshape(-1, 2, 2)
    return (
        Deviation("passivity", f, gain(np.linalg.svd(s, compute_uv=False)[:, 0]), transmission),
        Deviation("reciprocity", f, np.abs(traces["S21"] - traces["S12"]), transmission),
    )


def _blind_spots(
    cal: Calibration, measured: Response, shown: tuple[Sensitivity, ...]
) -> list[Finding]:
    """What a pass with this device leaves untested."""
    notes = []
    if "S21" not in measured.traces and cal.nports == 2:
        notes.append(Finding("not-tested", "a one-port device does not test transmission"))
    blind = not any(each.fault == SWAP and each.shows(measured.ports) for each in shown)
    if blind and not cal.figures.get("swap_excluded"):
        words = "this device reflects too little to reveal a swapped open and short"
        notes.append(Finding("faults-not-excluded", words, values={"faults": [SWAP]}))
    reflections = (measured.traces.get(f"S{port}{port}") for port in measured.ports)
    method = find_method(cal.method)
    # A matched device hardly depends on the reflects that such a method takes from the kit.
    trusts_reflects = not method.finds_reflects and method.thru != "reciprocal"
    if trusts_reflects and any(
        trace is not None and abs(trace).max() < _REFLECTIVE for trace in reflections
    ):
        words = (
            "this device is too well matched to test the kit's values for the open and the short, "
            f"on which {cal.method} relies; if you measure large reflections, verify with a "
            "strongly reflecting device too"
        )
        notes.append(Finding("reflects-not-tested", words))
    return notes


def _causes(
    cal: Calibration, expected: Expected, fitting: list[Sensitivity], evidence: Evidence
) -> list[Finding]:
    """What may lie behind a failure."""
    notes = []
    if evidence == "sign":  # so wide a limit would fit other faults by chance
        fitting = [each for each in fitting if each.fault == SWAP]
    if fitting:
        cause = listed(fitting, cal.ports).replace(";", ", or with")
        words = f"the device reads as it would with {cause}; correct that, and solve again"
        faults = [each.fault for each in fitting]
        notes.append(Finding("fault-suspected", words, values={"faults": faults}))
    today = corrected_edition(cal.kit)
    if today and isinstance(expected, str) and expected in changed_standards(cal.kit, today):
        words = (
            f"the shipped kit's '{expected}' has been corrected since this calibration was made; "
            "solve it again from its stored readings with "
            f"{option('kit', superseded_by(cal.kit))}, and verify that"
        )
        notes.append(Finding("kit-corrected", words, (expected,)))
    return notes


def _hints(cal: Calibration, deviations: tuple[Deviation, ...]) -> list[Finding]:
    notes, f = [], deviations[0].f
    if f[-1] - f[0] < _PART_OF_BAND * (cal.f[-1] - cal.f[0]):
        words = f"only part of the calibration's band was checked: {describe_grid(f)}"
        notes.append(Finding("part-of-band", words, band_hz=(float(f[0]), float(f[-1]))))
    failed_at = [deviation.worst_hz for deviation in deviations if not deviation.passed]
    unreliable = cal.figures.get("unreliable_bands_hz", [])
    hit = [(low, high) for low, high in unreliable if any(low <= hz <= high for hz in failed_at)]
    if hit:
        words = f"the calibration's lines are unreliable at {describe_bands(unreliable)}"
        notes.append(Finding("failed-in-unreliable-band", words, band_hz=(hit[0][0], hit[-1][1])))
    if [deviation.name for deviation in deviations] == ["S11", "S22"] and len(failed_at) == 1:
        port = 1 if deviations[0].passed else 2
        words = f"if the device was on port {port} alone, say so with {option('port', port)}"
        notes.append(Finding("one-port-passed", words, port=port))
    return notes

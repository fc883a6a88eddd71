"""Judges a calibration by a device whose response is known."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import skrf
from numpy.typing import ArrayLike

from vnacal.assurance.faults import Faults
from vnacal.assurance.normalised import by_uncertainty, check_normalised
from vnacal.assurance.reference_devices import (
    AIR_LIMIT,
    Expected,
    Response,
    checked_limit,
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
from vnacal.calibration import Calibration
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.exclusions import SWAP, Sensitivity, listed
from vnacal.calibration.readings import arrays_of
from vnacal.calibration.uncertainty.result import Uncertainty
from vnacal.calibration.verdicts import Evidence, Verification
from vnacal.engine.checks.deviation import Deviation
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import describe_bands
from vnacal.engine.numerics.grids import between, describe_grid
from vnacal.errors import InputError
from vnacal.files.tables import make_network
from vnacal.kits.editions import changed_standards, corrected_edition, superseded_by
from vnacal.kits.fields import Limits, unknown
from vnacal.kits.ratings import describe_rating
from vnacal.measurement.measuring import OnProgress
from vnacal_drivers import Analyzer

_SAME_DEFINITION = 1e-3
_PART_OF_BAND = 0.9
_REFLECTIVE = 0.3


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
            are also `notes`, `describe()` for people and `summary()` for JSON.

    Raises:
        InputError: The kit has no such standard, the frequencies or ports do not fit, or a limit is
            not valid.
    """
    require_calibration(cal)
    reference = expected if isinstance(expected, Uncertainty | str) else None
    expected = values_of(expected)
    if normalised:
        check_normalised(cal, expected, reflection_limit, transmission_limit)
    reflection, transmission = limits_for(cal, expected, reflection_limit, transmission_limit, None)
    raw, cropped = _inside_band(cal, raw)
    f, s = raw.f, raw.s
    port = _own_port(cal, expected, port)
    shown: tuple[Sensitivity, ...] = ()
    if expected is None:
        measured = measured_response(cal, f, s, port, two_port=None)
        evidence: Evidence = "consistency"
        deviations = _consistency(measured, reflection, transmission)
        notes = ["a wrong calibration can pass these checks; only a known device shows accuracy"]
        device = "a passive, reciprocal device"
    else:
        two_port = _is_two_port(cal, expected)
        measured = measured_response(cal, f, s, port, two_port=two_port)
        device = expected if isinstance(expected, str) else expected.name or "the given data"
        truth, evidence, notes = _truth(cal, expected, measured)
        measured = without_load_match(cal, measured, truth)
        if _is_stored_reading(cal, s, measured.ports):
            evidence = "repeatability"
            notes.append("this is the very reading that the calibration was solved from")
        deviations = as_limits = measured.against(truth, reflection, transmission)
        if normalised:
            judged = by_uncertainty(cal, raw, measured, truth, reference, drift)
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
        (*notes, *cropped),
        evidence,
        shown,
        swap_excluded_before=bool(cal.figures.get("swap_excluded")),
    )


def verify_live(
    vna: Analyzer,
    cal: Calibration,
    expected: Expected | Uncertainty = None,
    *,
    port: int | None = None,
    reflection_limit: float | None = None,
    transmission_limit: float | None = None,
    default_limits: Limits | None = None,
    progress: OnProgress | None = None,
    normalised: bool = False,
    drift: float | None = None,
    by_hand: bool = False,
) -> Verification:
    """Measures the device and verifies by it. Unless `by_hand`, an emulator has it connected."""
    device = values_of(expected)
    if normalised:
        check_normalised(cal, device, reflection_limit, transmission_limit)
    else:
        reflection_limit, transmission_limit = limits_for(
            cal, device, reflection_limit, transmission_limit, default_limits
        )
    raw = measure_reference(vna, cal, device, _ports(cal, device, port), progress, by_hand)
    result = verify(
        cal,
        raw,
        expected,
        port=port,
        reflection_limit=reflection_limit,
        transmission_limit=transmission_limit,
        normalised=normalised,
        drift=drift,
    )
    if vna.simulated:
        result = replace(result, notes=(*result.notes, "measured on a simulated analyzer"))
    if run := vna.replay_of:
        result = replace(result, notes=(*result.notes, f"a replay of a run of {run.started}"))
    return result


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


def _outside_rating(cal: Calibration, name: str, f: Real) -> list[str]:
    """A line's band says where it suits TRL; its definition holds beyond."""
    band = None if cal.kit.kinds[name] == "line" else cal.kit.rated_band_hz(name)
    if band is None or between(f, *band).all():
        return []
    return [
        f"'{name}' is rated for {describe_rating(band)}; beyond that, an error may be the "
        "standard's and not the calibration's"
    ]


def _inside_band(cal: Calibration, raw: skrf.Network) -> tuple[skrf.Network, list[str]]:
    """A calibration that was narrowed is checked by the part of a wider sweep that it covers."""
    f, s = raw_arrays(cal, raw)
    inside = cal.covers(f)
    if inside.all() or not inside.any():
        return raw, []
    note = f"left out {(~inside).sum()} measured points that lie outside the calibration's band"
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
    reflection: float | None,
    transmission: float | None,
    default: Limits | None,
) -> tuple[float, float]:
    """On reflection and on transmission: as given, else the kit's, else the default."""
    if is_air(cal, expected):
        return checked_limit(AIR_LIMIT if reflection is None else reflection), AIR_LIMIT
    name = expected if isinstance(expected, str) else None
    limits = cal.kit.limits(name, default=default) or default or Limits()
    return (
        checked_limit(limits.reflection if reflection is None else reflection),
        checked_limit(limits.transmission if transmission is None else transmission),
    )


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
) -> tuple[Response, Evidence, list[str]]:
    if is_air(cal, expected):
        return from_air(cal, measured), "sign", []
    used = standards_used(cal)
    if isinstance(expected, str) and expected in used:
        note = f"'{expected}' was a standard, so its reading at calibration is the reference"
        return stored_response(cal, expected, measured.ports), "repeatability", [note]
    if isinstance(expected, str):
        caveats = [f"the kit's {caveat}" for caveat in cal.kit.caveats_of([expected])]
        caveats += _outside_rating(cal, expected, measured.f)
        return from_kit(cal, expected, measured.f, measured.ports), "independent", caveats
    truth, notes = from_data(cal, expected, measured)
    if cal.id in (expected.comments or ""):
        return (
            truth,
            "repeatability",
            [
                *notes,
                "this calibration made the expected response, so it is not an independent "
                "reference",
            ],
        )
    for name in used:
        defined = from_kit(cal, name, truth.f, truth.ports)
        if defined.traces.keys() == truth.traces.keys() and all(
            deviation.passed for deviation in truth.against(defined, *[_SAME_DEFINITION] * 2)
        ):
            return (
                truth,
                "repeatability",
                [
                    *notes,
                    f"the data is that of the standard '{name}', so it is not an independent "
                    "reference",
                ],
            )
    return truth, "independent", notes


def _is_stored_reading(cal: Calibration, raw: Complex, ports: tuple[int, ...]) -> bool:
    if len(raw) != len(cal.f):
        return False
    columns = {port: min(port, raw.shape[1]) - 1 for port in ports}
    return any(
        np.allclose(reading_of(cal, name).reflection(port), raw[:, column, column], 1e-7, 0)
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


def _blind_spots(cal: Calibration, measured: Response, shown: tuple[Sensitivity, ...]) -> list[str]:
    """What a pass with this device leaves untested."""
    notes = []
    if "S21" not in measured.traces and cal.nports == 2:
        notes.append("a one-port device does not test transmission")
    blind = not any(each.fault == SWAP and each.shows(measured.ports) for each in shown)
    if blind and not cal.figures.get("swap_excluded"):
        notes.append("this device reflects too little to reveal a swapped open and short")
    reflections = (measured.traces.get(f"S{port}{port}") for port in measured.ports)
    method = find_method(cal.method)
    # A matched device hardly depends on the reflects that such a method takes from the kit.
    trusts_reflects = not method.finds_reflects and method.thru != "reciprocal"
    if trusts_reflects and any(
        trace is not None and abs(trace).max() < _REFLECTIVE for trace in reflections
    ):
        notes.append(
            "this device is too well matched to show an open or a short that is not as the kit "
            f"says, and {cal.method} relies on both; if you measure large reflections, verify with "
            "a strongly reflecting device too"
        )
    return notes


def _causes(
    cal: Calibration, expected: Expected, fitting: list[Sensitivity], evidence: Evidence
) -> list[str]:
    """What may lie behind a failure."""
    notes = []
    if evidence == "sign":  # so wide a limit would fit other faults by chance
        fitting = [each for each in fitting if each.fault == SWAP]
    if fitting:
        cause = listed(fitting, cal.ports).replace(";", ", or with")
        notes.append(f"the device reads as it would with {cause}; correct that, and solve again")
    today = corrected_edition(cal.kit)
    if today and isinstance(expected, str) and expected in changed_standards(cal.kit, today):
        notes.append(
            f"the shipped kit's '{expected}' has been corrected since this calibration was made; "
            f"solve it again with --from CAL --kit {superseded_by(cal.kit)}, and verify that"
        )
    return notes


def _hints(cal: Calibration, deviations: tuple[Deviation, ...]) -> list[str]:
    notes, f = [], deviations[0].f
    if f[-1] - f[0] < _PART_OF_BAND * (cal.f[-1] - cal.f[0]):
        notes.append(f"only part of the calibration's band was checked: {describe_grid(f)}")
    failed_at = [deviation.worst_hz for deviation in deviations if not deviation.passed]
    unreliable = cal.figures.get("unreliable_bands_hz", [])
    if any(low <= hz <= high for hz in failed_at for low, high in unreliable):
        notes.append(f"the calibration's lines are unreliable at {describe_bands(unreliable)}")
    passed = [deviation.name for deviation in deviations if deviation.passed]
    if [deviation.name for deviation in deviations] == ["S11", "S22"] and len(passed) == 1:
        port = passed[0][-1]
        notes.append(f"if the device was on port {port} alone, say so with --port {port}")
    return notes

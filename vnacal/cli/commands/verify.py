from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnacal.cli.flags import CalArgument, JsonFlag, ResourceFlag, switch, valued
from vnacal.cli.output import say_json, say_rows, warn
from vnacal.cli.references import (
    DevicePortFlag,
    RawFlag,
    YesFlag,
    connected,
    json_of,
    only_one,
    refuse_both,
)
from vnacal.cli.uncertainty_flags import DriftFlag
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.assurance.reference_devices import Expected
    from vnacal.assurance.verification import Recorded
    from vnacal.calibration import Calibration
    from vnacal.calibration.uncertainty.result import Uncertainty
    from vnacal.config import Config

_LIMITS = "Pass or fail"

EXAMPLES = [
    (
        "Measure the kit's 5250 um line, and keep the result for the report.",
        "vnacal verify wafer.cal --expect line5250 --save",
    ),
    (
        "Check an earlier raw sweep of a device against its known values.",
        "vnacal verify wafer.cal --raw raw.s2p --expect known.s2p",
    ),
]


def command(
    cal: CalArgument,
    config: "Config",
    expect: Annotated[
        str | None,
        valued(
            "--expect",
            "NAME|FILE",
            "Expect this device: a standard of the kit, a file of its true S-parameters, or "
            "`air` for lifted probes. Default: a standard that the calibration did not use; with "
            "--raw, the same as --passive.",
        ),
    ] = None,
    passive: Annotated[
        bool,
        switch(
            "--passive",
            "Check only that the device is passive and reciprocal, when you have no values for it.",
        ),
    ] = False,
    raws: RawFlag = None,
    resource: ResourceFlag = None,
    port: DevicePortFlag = None,
    reflection_limit: Annotated[
        float | None,
        valued(
            "--reflection-limit",
            "X",
            "Fail if S11 or S22 is off by more than this, linear. Default: the kit's, else "
            "config.yaml's, else 0.03.",
            _LIMITS,
        ),
    ] = None,
    transmission_limit: Annotated[
        float | None,
        valued(
            "--transmission-limit",
            "X",
            "Fail if S21 or S12 is off by more than this, linear. Default: the kit's, else "
            "config.yaml's, else 0.05.",
            _LIMITS,
        ),
    ] = None,
    normalised: Annotated[
        bool,
        switch(
            "--normalised",
            "Judge the error against the combined uncertainty of the calibration and the "
            "device, instead of fixed limits.",
            _LIMITS,
        ),
    ] = False,
    drift: DriftFlag = None,
    save: Annotated[
        bool,
        switch(
            "--save", "Keep the result in the calibration file, for `vnacal info` and the report."
        ),
    ] = False,
    yes: YesFlag = False,
    json: JsonFlag = False,
) -> None:
    """Check a calibration against a known device.

    It measures a device that the calibration did not use, such as a longer line, and compares the
    corrected result with the expected one. The exit status is 1 if the error is beyond the limits.
    """
    from vnacal.assurance.request import NotSaved
    from vnacal.assurance.verification import VerifyRequest, verification_standards, verify_and_save
    from vnacal.calibration import load_calibration

    raw = only_one(raws)
    refuse_both("--raw", raw, "--resource", resource)
    refuse_both("--expect", expect, "--passive", passive or None)
    calibration = load_calibration(cal)
    if expect is None and raw is None and not passive:
        expect = next(iter(verification_standards(calibration)), None)
    request = VerifyRequest(
        expected=_expected(calibration, expect),
        port=port,
        reflection_limit=reflection_limit,
        transmission_limit=transmission_limit,
        default_limits=config.verify,
        normalised=normalised,
        drift=drift,
        cal_file=cal,
        save=save,
    ).fitted_to(calibration)
    connection = connected(raw, resource, config, calibration, request.device, port, yes)
    try:
        with connection as (source, bar, by_hand):
            result = verify_and_save(source, calibration, request, progress=bar, by_hand=by_hand)
    except NotSaved as error:
        _show(error.result, cal, save, json)
        raise
    _show(result, cal, save, json)
    if not result.passed:
        raise typer.Exit(1)


def _show(result: "Recorded", path: Path, save: bool, json: bool) -> None:
    from vnacal.assurance.status import present_status

    status = present_status(result.cal)
    if json:
        say_json(json_of(result.cal, result) | {"status": status.summary()})
        return
    for text in result.cal.warnings:
        warn(f"{path}: {text}")
    unsaved = "" if save else " This result is not kept; add --save to keep it in the calibration."
    say_rows([*result.describe(), ("Calibration", f"{status.headline}. {status.reason}{unsaved}")])


def _expected(cal: "Calibration", expect: str | None) -> "Expected | Uncertainty":
    from vnacal.assurance.reference_devices import AIR
    from vnacal.calibration.uncertainty.result import Uncertainty, read_result

    if expect is None or expect in cal.kit.kinds or (expect == AIR and not Path(AIR).is_file()):
        return expect
    if not Path(expect).exists():
        raise InputError(
            f"--expect '{expect}' is neither a file nor a standard of the kit. The kit has "
            f"{', '.join(cal.kit.kinds)}"
        )
    known = read_result(expect)
    network = known.network if isinstance(known, Uncertainty) else known
    network.name = Path(expect).name
    return known

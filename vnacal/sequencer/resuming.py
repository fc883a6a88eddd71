"""Going on from saved readings: where they come from, and what must be as it was."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from vnacal.calibration import Calibration, load_calibration
from vnacal.errors import InputError
from vnacal.findings import option
from vnacal.kits.editions import changed_standards, corrected_edition, is_as_shipped
from vnacal.kits.kit import Kit
from vnacal.sequencer.progress import Progress, load_progress, progress_path
from vnacal_drivers import Analyzer, Sweep
from vnacal_drivers.connecting.resources import is_replay
from vnacal_drivers.ports import name_ports, other_receivers

_BEGUN = "the saved standards were measured"
_OR_ANEW = "or start a new calibration"


def starting_point(
    out: str | os.PathLike[str] | None,
    *,
    resume: bool = False,
    repeat: Iterable[str] = (),
    based_on: Calibration | None = None,
) -> Progress | None:
    """The readings that a calibration with these arguments would build on, if any."""
    if resume and out is None:
        raise InputError(
            "there is nothing to resume without `out`. Name the calibration file that was being "
            "made"
        )
    if resume and out is not None and progress_path(out).exists():
        return load_progress(out)
    if not list(repeat):
        if based_on is not None:
            raise InputError(
                "a calibration to start from was given, but no standard to measure again. Name "
                f"one with {option('repeat')}"
            )
        return None
    if based_on is None:
        if out is None or not Path(out).exists():
            raise InputError(
                "there is no finished calibration in which to repeat a standard. Name one with "
                f"{option('based_on')}, or resume an unfinished one with {option('resume', True)}"
            )
        based_on = load_calibration(out)
    return Progress.from_calibration(based_on)


def require_same_job(saved: Progress, method: str | None, options: Mapping[str, Any]) -> None:
    if method is not None and method != saved.method:
        raise InputError(
            f"{_BEGUN} for {saved.method}, not {method}. Leave the method out, {_OR_ANEW}"
        )
    for name, value in options.items():
        before = getattr(saved.options, name)
        if value != before and (name, value) != ("load_model", None):
            raise InputError(
                f"{_BEGUN} with {name} = {before}, not {value}. Leave that option out, {_OR_ANEW}"
            )


def go_to_saved_sweep(vna: Analyzer, saved: Progress, sweep: Sweep | None) -> Sweep:
    """Refuses an analyzer or a `sweep` other than those of the saved readings."""
    if saved.identity != vna.identity:
        raise InputError(
            f"{_BEGUN} on '{saved.identity}', not on '{vna.identity}'. "
            f"Connect to that analyzer, {_OR_ANEW}"
        )
    if saved.ports != vna.ports:
        raise InputError(
            f"{_BEGUN} on {name_ports(saved.ports)}, not on "
            f"{name_ports(vna.ports)}. Use the same ports, {_OR_ANEW}"
        )
    if moved := other_receivers(saved.receiver_attenuation_db, vna.receiver_attenuation_db):
        raise InputError(f"{_BEGUN} {moved}. Set that back, {_OR_ANEW}")
    if is_replay(saved.resource) != is_replay(vna.resource):
        raise InputError(
            f"the saved standards came from {saved.resource}, and one calibration cannot mix "
            f"standards from a replay with measured ones. Use the same resource, {_OR_ANEW}"
        )
    # Saved settings are not of this moment's choosing, and the device may be another by now.
    actual = vna.go_to(sweep or saved.sweep, before_rise=None)
    if changes := saved.sweep.differences(actual):
        raise InputError(
            f"{_BEGUN} with another sweep: {'; '.join(changes)}. Use the saved settings, {_OR_ANEW}"
        )
    return actual


def kit_to_go_on_with(saved: Kit, named: Kit | None, notice: Callable[[str], None]) -> Kit:
    """Refuses another kit. That a shipped kit was corrected never costs anyone their readings."""
    corrected = corrected_edition(saved)
    if named is not None and named.fingerprint not in (
        saved.fingerprint,
        (corrected or saved).fingerprint,
    ):
        if named.name != saved.name:
            raise InputError(
                f"{_BEGUN} with kit '{saved.name}', not '{named.name}'. Leave the kit out to go on "
                "with the saved one, or start a new calibration"
            )
        if not is_as_shipped(named):
            raise InputError(
                f"kit '{named.name}' has changed since {_BEGUN}. Leave the kit out to go on with "
                "its saved values, or start a new calibration"
            )
        notice(
            f"The saved progress has other values for {_changes(saved, named)} than the shipped "
            "kit. Either that kit has been corrected since, or an edited copy was used. The saved "
            "values are kept; to change over afterwards, solve the calibration again with the "
            "shipped kit (`vnacal solve`, or `solve_again` in Python)."
        )
    if corrected is None:
        return saved
    notice(
        f"The shipped kit's values for {_changes(saved, corrected)} have been corrected since the "
        "saved standards were measured. Those measurements are still good, and the new values "
        "are used."
    )
    return corrected


def _changes(before: Kit, after: Kit) -> str:
    return ", ".join(changed_standards(before, after)) or "its impedance"

"""Which kit saved readings go on with."""

from collections.abc import Callable

from vnacal.errors import InputError
from vnacal.kits.editions import changed_standards, corrected_edition, is_as_shipped
from vnacal.kits.kit import Kit


def kit_to_go_on_with(saved: Kit, named: Kit | None, notice: Callable[[str], None]) -> Kit:
    """Refuses another kit. That a shipped kit was corrected never costs anyone their readings."""
    corrected = corrected_edition(saved)
    if named is not None and named.fingerprint not in (
        saved.fingerprint,
        (corrected or saved).fingerprint,
    ):
        begun = "the saved standards were measured"
        if named.name != saved.name:
            raise InputError(
                f"{begun} with kit '{saved.name}', not '{named.name}'. Leave the kit out to go on "
                "with the saved one, or start a new calibration"
            )
        if not is_as_shipped(named):
            raise InputError(
                f"kit '{named.name}' has changed since {begun}. Leave the kit out to go on with "
                "its saved values, or start a new calibration"
            )
        notice(
            f"The saved progress has other values for {_changes(saved, named)} than the shipped "
            "kit. Either that kit has been corrected since, or an edited copy was used. The saved "
            "values are kept; to change over afterwards, use `vnacal solve --from CAL --kit NAME`."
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

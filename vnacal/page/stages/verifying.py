"""The stage that verifies the open calibration, as `vnacal verify --save` does."""

from contextlib import suppress
from typing import Any

from vnacal.assurance import verification
from vnacal.assurance.reference_devices import Expected, checked_limit
from vnacal.calibration import load_calibration
from vnacal.calibration.uncertainty.levels import checked_drift
from vnacal.calibration.verdicts import Verification
from vnacal.errors import InputError
from vnacal.page.forms.forms import PORTS, VERIFY
from vnacal.page.guiding import SweepWatch, sentence
from vnacal.page.screen import Fields, Json
from vnacal.page.stages.known_devices import Devices
from vnacal.page.stages.workbench import REFUSALS, Workbench, describe
from vnacal.sequencer.operator import Stopped

_ACTIONS = [("measure", "Measure"), ("back", "Back"), ("live", "Skip to the live view")]
_LIMITS = ("reflection_limit", "transmission_limit")


class Verifying:
    def __init__(self, bench: Workbench) -> None:
        self._bench, self._opened = bench, bench.current()
        bench.screen.update(busy="Connecting")
        self._vna = bench.link.analyzer()
        self._devices = Devices(self._opened.cal, bench.folder, self._vna.simulated)
        self._form = VERIFY.blank()
        self._view = self._viewed()

    def run(self) -> str:
        """Returns the action by which the operator left."""
        bench, result = self._bench, None
        while result is None:
            bench.screen.show("verify", lambda: self._view, _ACTIONS, message=bench.told())
            fields = bench.wait_for_form(self._choose)
            if fields["action"] != "measure":
                return fields["action"]
            self._choose(fields)
            try:
                judged = self._judged_by()
            except InputError as error:  # the form is kept, to be put right
                bench.tell("bad", str(error))
                continue
            with suppress(Stopped):
                result = self._measure(judged)
        self._keep(result)
        return "result"

    def _choose(self, fields: Fields) -> None:
        self._devices.choose(fields.get("device", ""))
        self._form |= VERIFY.own(fields)
        self._view = self._viewed()

    def _judged_by(self) -> dict[str, Any]:
        """The limits or the uncertainty, as arguments of `verify_live`."""
        if not self._form["normalised"]:
            typed = {name: VERIFY.number(self._form, name) for name in _LIMITS}
            return {name: checked_limit(n) for name, n in typed.items() if n is not None}
        drift = checked_drift(VERIFY.number(self._form, "drift"))
        if drift is None:
            drift = self._opened.drift.largest()
        return {"normalised": True, "drift": drift}

    def _measure(self, judged: dict[str, Any]) -> Verification:
        expected, watch = self._devices.expected(self._vna), SweepWatch(self._bench.screen)
        watch.begin()
        return verification.verify_live(
            self._vna,
            self._opened.cal,
            expected,
            port=self._port(verification.values_of(expected)),
            default_limits=self._bench.config.verify,
            progress=watch,
            **judged,
        )

    def _keep(self, result: Verification) -> None:
        opened = self._opened
        opened.cal = opened.cal.with_verification(result)
        # The file may have gained a verification meanwhile, or be another calibration by now.
        try:
            cal = load_calibration(opened.path).with_verification(result)
            cal.save(opened.path)
        except REFUSALS as error:
            raise InputError(
                f"the result was not saved in {opened.path.name}: {describe(error)}"
            ) from error
        opened.cal = cal

    def _port(self, known: Expected) -> int | None:
        chosen = self._form["port"]
        return int(chosen) if chosen in PORTS and self._devices.fits_either_port(known) else None

    def _viewed(self) -> Json:
        devices, trouble = self._devices, {}
        try:
            known = verification.values_of(devices.known())
            view = devices.view(known, self._port(known))
        except InputError as error:
            known, trouble = None, {"note": sentence(str(error))}
            view = devices.view(None, None)
        usual = verification.limits_for(
            self._opened.cal, known, None, None, self._bench.config.verify
        )
        shown = ["device", "normalised", *(["drift"] if self._form["normalised"] else _LIMITS)]
        controls = {
            "sections": VERIFY.sections,
            "form": self._form | {"device": view["chosen"]},
            "choices": {"device": view["devices"], "port": [("", "Both ports"), *PORTS.items()]},
            "shown": shown + ["port"] * devices.fits_either_port(known),
            "placeholders": {name: f"{n:g}" for name, n in zip(_LIMITS, usual, strict=True)},
        }
        return view | trouble | controls

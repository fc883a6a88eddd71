"""The stage that verifies the open calibration, as `vnacal verify --save` does."""

from contextlib import suppress
from typing import Any

import skrf

from vnacal.assurance import verification
from vnacal.assurance.reference_devices import AIR, Expected, offers_air, standards_used
from vnacal.assurance.request import NotSaved
from vnacal.assurance.status import verification_status
from vnacal.calibration import Calibration
from vnacal.calibration.uncertainty.result import Uncertainty, read_result
from vnacal.errors import InputError
from vnacal.measurement import simulation
from vnacal.page.folder import Folder
from vnacal.page.forms.forms import PORTS, VERIFY
from vnacal.page.guiding import SweepWatch, connection, sentence
from vnacal.page.screen import Fields, Json
from vnacal.page.stages.workbench import Workbench
from vnacal.sequencer.operator import Stopped
from vnacal_drivers import Analyzer

_ACTIONS = [("measure", "Measure"), ("back", "Back"), ("live", "Skip to the live view")]
_LIMITS = ("reflection_limit", "transmission_limit")
_SIMULATED_DEVICES = ("attenuator", "transistor")
_LIMITED = {
    "sign": " This would reveal a swapped open and short, but it cannot show accuracy.",
    "again": " The calibration was made with it, so this shows repeatability only, not accuracy.",
    "any": " Its true response is not known, so this cannot show accuracy.",
}


class Verifying:
    def __init__(self, bench: Workbench) -> None:
        self._bench, self._opened = bench, bench.current()
        bench.screen.update(busy="Connecting")
        self._vna = bench.link.analyzer()
        self._devices = _Devices(self._opened.cal, bench.folder, self._vna.simulated)
        self._form = VERIFY.blank()
        self._view = self._viewed()

    def run(self) -> str:
        """Returns the action by which the operator left."""
        bench = self._bench
        while True:
            bench.screen.show("verify", lambda: self._view, _ACTIONS, message=bench.told())
            fields = bench.wait_for_form(self._choose)
            if fields["action"] != "measure":
                return fields["action"]
            self._choose(fields)
            try:
                request = self._request()
            except InputError as error:  # the form is kept, to be put right
                bench.tell("bad", str(error))
                continue
            with suppress(Stopped):
                self._verify(request)
                return "result"

    def _choose(self, fields: Fields) -> None:
        self._devices.choose(fields.get("device", ""))
        self._form |= VERIFY.own(fields)
        self._view = self._viewed()

    def _request(self) -> verification.VerifyRequest:
        typed: dict[str, Any] = {name: VERIFY.number(self._form, name) for name in self._numbers()}
        expected = self._devices.expected(self._vna)
        return verification.VerifyRequest(
            expected=expected,
            port=self._port(verification.values_of(expected)),
            default_limits=self._bench.config.verify,
            normalised=bool(self._form["normalised"]),
            cal_file=self._opened.path,
            **typed,
        ).fitted_to(self._opened.cal)

    def _numbers(self) -> tuple[str, ...]:
        """The fields that are shown. What was typed in the others does not count."""
        return ("drift",) if self._form["normalised"] else _LIMITS

    def _verify(self, request: verification.VerifyRequest) -> None:
        opened, watch = self._opened, SweepWatch(self._bench.screen)
        watch.begin()
        try:
            result = verification.verify_and_save(self._vna, opened.cal, request, progress=watch)
        except NotSaved as error:
            opened.watched.add_verifications(error.result.cal)
            raise
        opened.watched.add_verifications(result.cal)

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
        usual = verification.limits_for(self._opened.cal, known, default=self._bench.config.verify)
        shown = ["device", "normalised", *self._numbers()]
        if devices.fits_either_port(known):
            shown.append("port")
        controls = {
            "sections": VERIFY.sections,
            "form": self._form | {"device": view["chosen"]},
            "choices": {"device": view["devices"], "port": [("", "Both ports"), *PORTS.items()]},
            "shown": shown,
            "placeholders": {name: f"{n:g}" for name, n in zip(_LIMITS, usual, strict=True)},
        }
        return view | trouble | controls


class _Devices:
    """Those on offer, each with a key "source:name". Those that can show accuracy come first."""

    def __init__(self, cal: Calibration, folder: Folder, simulated: bool) -> None:
        self._cal, self._folder = cal, folder
        labels = {f"kit:{n}": f"{n}, of the kit" for n in verification.verification_standards(cal)}
        if simulated and cal.nports == 2:
            labels |= {f"sim:{n}": f"the simulator's {n}" for n in _SIMULATED_DEVICES}
        labels |= {f"file:{n}": f"the device that {n} describes" for n in self._known_data()}
        labels["any:"] = "any passive device (cannot show accuracy)"
        if offers_air(cal):
            labels[f"sign:{AIR}"] = "nothing: open ports (shows a swapped open and short)"
        labels |= {f"again:{n}": f"{n} again (repeatability only)" for n in standards_used(cal)}
        self._labels = labels
        # A file in the folder may be of anything, so it is never chosen for the operator.
        best = verification_status(cal).next_device
        keys = [f"kit:{best}", f"sign:{best}", *labels]
        self._chosen = next(key for key in keys if key in labels and not key.startswith("file:"))

    def choose(self, key: str) -> None:
        if key not in self._labels:
            raise InputError("that device is not in the list. Choose another")
        self._chosen = key

    def known(self) -> Expected | Uncertainty:
        """What the device should read. None too for the simulator's, which only it can tell."""
        source, name = self._chosen.split(":", 1)
        if source != "file":
            return None if source == "sim" else name or None
        return read_result(self._folder.file(name))

    def fits_either_port(self, known: Expected) -> bool:
        cal, name = self._cal, known if isinstance(known, str) else ""
        if len(cal.ports) == 1 or self._chosen.startswith("sim:") or name in cal.kit.ports:
            return False
        return known is None or not self._joins_the_ports(known)

    def view(self, known: Expected, port: int | None) -> Json:
        source, name = self._chosen.split(":", 1)
        cal, through = self._cal, source == "sim" or (not port and self._joins_the_ports(known))
        if source == "sim":
            note = f"The simulated operator connects the {name}, whose true response is known."
        else:
            note = verification.connection_prompt(cal, known, port) + _LIMITED.get(source, "")
        ports = (cal.kit.ports[name],) if name in cal.kit.ports else (port,) if port else cal.ports
        port1, port2 = (name or "device" if each in ports else None for each in (1, 2))
        drawn = connection(cal.kit, port1, port2, through)
        if source == "sign":
            drawn |= {
                end: {"name": AIR, "kind": "open"} for end in ("port1", "port2") if drawn[end]
            }
        return {
            "devices": list(self._labels.items()),
            "chosen": self._chosen,
            "note": note,
            "connection": drawn,
        }

    def expected(self, vna: Analyzer) -> Expected | Uncertainty:
        source, name = self._chosen.split(":", 1)
        if source != "sim":
            return self.known()
        bench, cal = simulation.bench_of(vna), self._cal
        with simulation.device_kept(vna):
            bench.connect(name)
            s = bench.truth(cal.f, z0_ohm=cal.kit.z0)
        return skrf.Network(f=cal.f, f_unit="Hz", s=s, z0=cal.kit.z0, name=f"simulated {name}")

    def _joins_the_ports(self, known: Expected) -> bool:
        if isinstance(known, str):
            return self._cal.kit.kinds.get(known) == "line"
        return len(self._cal.ports) == 2 if known is None else known.nports == 2

    def _known_data(self) -> list[str]:
        """Not what this calibration itself has corrected, which could only agree with it."""

        def is_its_own(name: str) -> bool:
            try:
                with (self._folder.path / name).open("rb") as file:
                    return self._cal.id.encode() in file.read(4096)
            except OSError:
                return False

        suffixes = (".s1p", ".s2p", ".ts") if self._cal.nports == 2 else (".s1p",)
        return [name for name in self._folder.names(*suffixes, ".sdatcv") if not is_its_own(name)]

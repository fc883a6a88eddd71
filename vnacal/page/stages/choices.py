"""What the form for a new calibration means: which fields apply, and what they ask for."""

from contextlib import suppress
from typing import Any

from vnacal.calibration.uncertainty.levels import checked_noise
from vnacal.config import Config
from vnacal.engine.methods.table import METHODS, find_method
from vnacal.engine.switch_terms import FEWEST_DEVICES
from vnacal.errors import InputError
from vnacal.kits.probes import Probe
from vnacal.page.folder import Folder
from vnacal.page.forms.forms import SETUP
from vnacal.page.screen import Fields
from vnacal.page.stages.analyzers import SIMULATORS, has_four_samplers
from vnacal.sequencer.sweeps import read_attenuation, read_frequencies
from vnacal.sequencer.switch_terms import MOST_DEVICES

_FIELD_OF = {"bridge": "no_bridge"}
_OPTIONS = {_FIELD_OF.get(name, name) for method in METHODS.values() for name in method.options}


def applying(form: Fields) -> list[str]:
    """The fields that mean something for this analyzer and method. The others are not used."""
    model, method = SIMULATORS.get(form["analyzer"]), find_method(form["method"])
    own = {_FIELD_OF.get(name, name) for name in method.options}
    if "line_impedance" in own and form["line_impedance"].strip().lower() != "load":
        own.remove("match_port")  # TRL has no load otherwise
    applies = {name: name in own for name in _OPTIONS}
    applies |= dict.fromkeys(("start", "stop", "points", "mode"), not form["segments"].strip())
    applies |= {
        "address": not model,
        "timeout": not model,
        "ports": not (model and model.gpib_only) or bool(form["ports"].strip()),
        "if_bandwidth": not model or model.has_if_bandwidth,
        "all_waves": not model or has_four_samplers(model),
        "port_by_port": method.model in ("8-term", "12-term"),
        "switch_terms": method.uses_switch_terms,
        "reciprocal_devices": method.uses_switch_terms and form["switch_terms"] == "reciprocal",
    }
    return [each.name for each in SETUP if applies.get(each.name, True)]


class Choices:
    def __init__(self, form: Fields, folder: Folder, config: Config) -> None:
        self._form = SETUP.blank() | {name: form.get(name, "").strip() for name in applying(form)}
        self._folder, self._config = folder, config
        self.method, self.switch_terms = form["method"], self._form["switch_terms"]
        self.check = not self._form["ignore_checks"]

    def probe(self) -> Probe:
        names = ("probe", "pitch", "c_open", "l_short", "l_term")
        return Probe(**{name: self._form[name] or None for name in names})

    def sweep(self) -> dict[str, Any]:
        """The arguments of `choose_sweep`. What is None stays as the analyzer has it."""
        form = self._form
        levels = {
            "averages": SETUP.whole_number(form, "averages"),
            "power_dbm": SETUP.number(form, "power", "dBm"),
            "if_bandwidth_hz": SETUP.number(form, "if_bandwidth", "Hz"),
            "attenuation_db": read_attenuation(form["attenuation"], SETUP.label("attenuation")),
        }
        if text := form["segments"]:
            f = read_frequencies(text, SETUP.label("segments"), self._folder.file)
            return levels | {"frequencies_hz": f}
        grid = {
            "start_hz": SETUP.number(form, "start", "Hz"),
            "stop_hz": SETUP.number(form, "stop", "Hz"),
            "points": SETUP.whole_number(form, "points"),
            "mode": form["mode"] or None,
        }
        # The form shows configured segments as a list of their span, and keeps them unless edited.
        listed = self._config.sweep.frequencies_hz
        if listed and (*grid.values(),) == (listed[0], listed[-1], len(listed), "list"):
            return levels | {"frequencies_hz": listed}
        return levels | grid

    def options(self) -> dict[str, Any]:
        """The method's own."""
        given: dict[str, Any] = {name: self._form[name] for name in _OPTIONS if self._form[name]}
        for name in given.keys() & {"match_port", "port"}:
            with suppress(ValueError):  # Options names the fault
                given[name] = int(given[name])
        if given.pop("no_bridge", None):
            given["bridge"] = False
        return given | ({"isolation": True} if "isolation" in given else {})

    def readings(self) -> dict[str, Any]:
        """The arguments of `calibrate` that say how each standard is measured."""
        return {
            "all_waves": bool(self._form["all_waves"]),
            "port_by_port": bool(self._form["port_by_port"]),
            "sweeps": self._between("sweeps", 1, 1000),
            "noise": checked_noise(SETUP.number(self._form, "noise")),
        }

    def reciprocal_devices(self) -> int:
        if self.switch_terms != "reciprocal":
            return 0
        return self._between("reciprocal_devices", FEWEST_DEVICES, MOST_DEVICES) or FEWEST_DEVICES

    def _between(self, name: str, least: int, most: int) -> int | None:
        count = SETUP.whole_number(self._form, name)
        if count is not None and not least <= count <= most:
            raise InputError(f"{SETUP.label(name)}: {count} is not from {least} to {most}")
        return count

"""The form for a new calibration: what it holds and offers, and the job that it describes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vnacal.calibration import Calibration, load_calibration
from vnacal.config import Config
from vnacal.engine.methods.table import METHODS
from vnacal.errors import InputError
from vnacal.kits.kit import Kit
from vnacal.kits.loading import is_shipped, load_kit, shipped_kits
from vnacal.measurement import simulation
from vnacal.page.folder import Folder
from vnacal.page.forms.forms import LOAD_MODELS, PORTS, SETUP, SWITCH_TERMS
from vnacal.page.guiding import sentence
from vnacal.page.screen import Fields, Json
from vnacal.page.stages.analyzers import ANALYZERS, SIMULATORS, as_typed, suited
from vnacal.page.stages.choices import Choices, applying
from vnacal.page.stages.preview import outlook
from vnacal_drivers import SettingError
from vnacal_drivers.ports import USUAL_PORTS, Ports, read_ports

_FIXED_CHOICES = {
    "analyzer": ANALYZERS,
    "method": {name: f"{name}: {method.title}" for name, method in METHODS.items()},
    "mode": {
        "step": "Step",
        "ramp": "Ramp",
        "list": "List",
        "log": "Logarithmic",
        "": "As on the analyzer",
    },
    "match_port": PORTS,
    "port": PORTS,
    "load_model": LOAD_MODELS,
    "known_reflect": {"": "Usual for the kit", "short": "Short", "open": "Open"},
}
_USUAL = {"match_port": "1", "mode": "step"}  # not worth a mention beside a closed heading


@dataclass(frozen=True)
class Job:
    """One guided calibration. When it is resumed, what is left out comes from its progress."""

    resource: str
    ports: Ports
    out: Path
    kit: Kit
    sweep: dict[str, Any] = field(default_factory=dict)  # the arguments of `choose_sweep`
    arguments: dict[str, Any] = field(default_factory=dict)  # the further ones of `calibrate`
    check: bool = True
    resume: bool = False


class Setup:
    def __init__(self, folder: Folder, config: Config) -> None:
        self._folder, self._config = folder, config
        resource, sweep = config.resource or "sim", config.sweep
        analyzer = resource if resource in SIMULATORS else "address"
        kit = config.kit or "iss-101-190"
        self._first_kit = kit.strip().lower() if is_shipped(kit) else kit
        self._shipped = {name: _title(load_kit(name)) for name in shipped_kits()}
        self._suited = {name: suited(name, config) for name in ANALYZERS}
        attenuators = ("" if db is None else f"{db:g}" for db in sweep.attenuation_db or ())
        self._form = SETUP.blank() | {
            "analyzer": analyzer,
            "address": resource if analyzer == "address" else "",
            "ports": ",".join(map(str, config.ports or ())),
            "kit": self._first_kit,
            **self._suited[analyzer],
            "averages": str(sweep.averages or ""),
            "power": as_typed(sweep.power_dbm, "dBm"),
            "if_bandwidth": as_typed(sweep.if_bandwidth_hz, "Hz"),
            "attenuation": ",".join(attenuators),
            "match_port": "1",
            "port": "1",
        }
        self.choose_a_new_name()

    def choose_a_new_name(self) -> None:
        self._form["out"] = self._folder.unused("calibration-{}.cal")

    def remember(self, fields: Fields) -> None:
        # Consent to replace a file holds for one request.
        self._form.update(SETUP.own(fields), overwrite="")

    def view(self) -> Json:
        saved = {name: name for name in self._folder.names(".cal")}
        choices = {**_FIXED_CHOICES, "kit": self._kits(), "earlier": {"": "None", **saved}}
        choices["switch_terms"] = SWITCH_TERMS | {name: f"From {name}" for name in saved}
        return {
            "sections": SETUP.sections,
            "choices": {name: list(offered.items()) for name, offered in choices.items()},
            "placeholders": {"timeout": as_typed(self._config.timeout_s, "s")},
            "usual": _USUAL,
            "saved": self._folder.saved_work(),
            "form": dict(self._form),
            "suited": self._suited,
        }

    def resource(self, made_on: str = "") -> str:
        """The chosen analyzer. Saved work may choose among simulators, but never an address."""
        form = self._form
        chosen = form["address"].strip() if form["analyzer"] == "address" else form["analyzer"]
        if not chosen:
            raise InputError(
                "the address is empty. Type the analyzer's, such as GPIB0::16::INSTR, or choose a "
                "simulated analyzer"
            )
        return made_on if simulation.in_memory(chosen) and simulation.in_memory(made_on) else chosen

    def ports(self, saved: Ports = USUAL_PORTS) -> Ports:
        """Those typed into the form, or else those of the saved work."""
        typed = self._form["ports"].strip()
        return read_ports(typed) if typed else saved

    def timeout_s(self) -> float:
        typed = "" if self._form["analyzer"] in SIMULATORS else self._form["timeout"].strip()
        return self._config.with_link_flags(None, typed or None).timeout_s

    def job(self, fields: Fields) -> Job:
        form = self._form | dict(fields)
        out = self._folder.file(form["out"], ".cal")
        overwrite = bool(form["overwrite"])
        if out.exists() and not overwrite:
            raise InputError(
                f"{out.name} exists already. Choose another name, or tick "
                f"“{SETUP.label('overwrite')}”"
            )
        choices = Choices(form, self._folder, self._config)
        kit = choices.probe().fitted(self._kit(form["kit"]))
        devices = choices.reciprocal_devices()
        terms = f"reciprocal:{devices}" if devices else self._calibration(choices.switch_terms)
        arguments = {
            "method": choices.method,
            "overwrite": overwrite,
            "earlier": self._calibration(form["earlier"]),
            "switch_terms": terms,
            **choices.readings(),
            **choices.options(),
        }
        sweep = choices.sweep()
        return Job(self.resource(), self.ports(), out, kit, sweep, arguments, choices.check)

    def preview(self, fields: Fields) -> Json:
        """Touches no analyzer, so any thread may call it."""
        self.remember(fields)
        form = self._form | dict(fields)  # another request may have been remembered since
        reply: Json = {"shown": [each.name for each in SETUP if each.name != "overwrite"]}
        try:
            shown = reply["shown"] = [name for name in applying(form) if name != "overwrite"]
            kit = self._kit(form["kit"])
            reply |= _of_the_kit(kit, form["probe"])
            if not kit.pitches:
                shown[:] = (name for name in shown if name not in ("probe", "pitch"))
            if self._folder.file(form["out"], ".cal").exists():
                shown.append("overwrite")
            self.ports(), self.timeout_s()  # for their refusals
            choices = Choices(form, self._folder, self._config)
            return reply | outlook(choices.probe().fitted(kit), choices)
        except (InputError, SettingError) as error:
            return reply | {"error": sentence(str(error))}

    def _calibration(self, name: str) -> Calibration | None:
        return load_calibration(self._folder.file(name)) if name else None

    def _kits(self) -> dict[str, str]:
        kits = dict(self._shipped)
        kits.setdefault(self._first_kit, Path(self._first_kit).name)
        for name in self._folder.names(".yaml", ".yml"):
            if not name.lower().startswith("config."):
                kits.setdefault(str(self._folder.path / name), name)
        return kits

    def _kit(self, choice: str) -> Kit:
        if is_shipped(choice) or choice == self._first_kit:
            return load_kit(choice)
        return load_kit(self._folder.file(Path(choice).name))


def _title(kit: Kit) -> str:
    """Without the probes, which are chosen beside it."""
    return kit.name.removesuffix(f", {kit.probe}")


def _of_the_kit(kit: Kit, probe: str) -> Json:
    pitches = kit.pitches.get(probe) or [at for listed in kit.pitches.values() for at in listed]
    lines = [name for name, kind in kit.kinds.items() if kind == "line"]
    offers = {
        name: [("", "The kit's own"), *((each, each) for each in dict.fromkeys(offered))]
        for name, offered in (("thru", lines), ("probe", kit.pitches), ("pitch", pitches))
    }
    hint = f"Besides the thru, with commas. The kit has {', '.join(lines) or 'none'}."
    return offers | {"hints": {"lines": hint}}

"""A plan held against its kit and method, so that its faults show before anything moves."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from vnacal.calibration import Calibration, load_calibration, solving
from vnacal.calibration.switch_terms.absent import MEASURED_RAW
from vnacal.config import Config
from vnacal.devices.deembedding import Deembedding
from vnacal.engine.methods.table import find_method
from vnacal.engine.problem import Connection
from vnacal.errors import InputError
from vnacal.files.text import expanded
from vnacal.findings import ignore
from vnacal.kits.fields import KeyFault, fault, unknown
from vnacal.kits.kit import Kit
from vnacal.kits.loading import is_shipped, load_kit
from vnacal.setups.setup import MeasureSetup, empty_setup, load_setup
from vnacal.wafer.plan import Plan, read_plan
from vnacal_drivers.sites import AuxSite, Site


@dataclass(frozen=True)
class Job:
    plan: Plan
    config: Config
    folder: Path
    kit: Kit
    connections: Mapping[str, Connection]  # the calibration's, by name
    sites: Mapping[str, Site | None]  # of those, and of `verifiers`; None is in the air
    verifiers: tuple[str, ...]
    monitors: tuple[str, ...]  # the standards of a drift check
    setup: MeasureSetup
    removal: Deembedding | None  # the setup's, for the subsites that have no dummies in the plan
    switch_terms: Calibration | None = None  # for an analyzer that cannot measure them

    @property
    def drift_limit(self) -> float:
        return self.plan.drift.limit or self.config.monitor.limit

    @property
    def device(self) -> dict[str, Any]:
        """The settings that the devices have in place of the calibration's, as in a `Sweep`."""
        own = self.plan.device.of_the_sweep if self.plan.device else {}
        return self.setup.file.device.of_the_sweep | own

    def about_the_setup(self) -> Iterator[str]:
        own = [name for name in self.plan.subsites if self.plan.dummies_of(name).numbers]
        if own and self.setup.file.deembed:
            yield f"For {', '.join(own)}, the plan's dummies replace all the setup's de-embedding."
        if self.removal:
            yield f"The setup removes {'; '.join(map(str, self.removal.steps))}."
        if self.setup.limits:
            yield f"Each device must meet the setup's {'; '.join(map(str, self.setup.limits))}."

    @property
    def air_site(self) -> Site:
        """Lifted probes are always read above this, so that they see the same each time."""
        return next(site for site in self.sites.values() if site)

    @property
    def essence(self) -> dict[str, Any]:
        """What all of a wafer's results must share, under the plan's keys, as JSON values."""
        plan = self.plan
        # That a shipped kit was corrected must not cost anyone a half-measured wafer.
        edition = "" if is_shipped(plan.kit) else f" ({self.kit.fingerprint})"
        essence = {
            "wafer": plan.wafer,
            "kit": self.kit.name + edition,
            "method": plan.method,
            "options": plan.options,
            "sweep": {name: value for name, value in plan.sweep or () if value is not None},
            "figures": plan.figures and plan.figures.at_hz,
            "subsites": {name: each.number for name, each in plan.subsites.items()},
            "dummies": {
                name: [plan.dummies_of(name).die, plan.dummies_of(name).numbers]
                for name in plan.subsites
            },
            # None where the plan lacks them, which matches progress that does not have the keys.
            "device": self.device or None,
            "setup": _essence_of(self.setup, self.removal),
        }
        return dict(json.loads(json.dumps(essence)))


def _essence_of(setup: MeasureSetup, removal: Deembedding | None) -> dict[str, Any] | None:
    removed = [(step.part, step.how) for step in removal.steps] if removal else []
    limits = [limit.model_dump() for limit in setup.limits]
    return {"removed": removed, "limits": limits} if removed or limits else None


def load_job(
    path: str | os.PathLike[str], config: Config, out: str | os.PathLike[str] | None = None
) -> Job:
    path = Path(path)
    plan, document = read_plan(path)
    kit = load_kit(plan.kit if is_shipped(plan.kit) else path.parent / expanded(plan.kit))
    folder = path.parent / expanded(plan.out or f"{path.stem}-results")
    try:
        connections = _connections(plan, kit)
        verifiers = _verifiers(plan, kit, connections)
        sites = _sites(plan, kit, [*connections, *verifiers])
        monitors = _monitors(plan, kit, connections)
        terms = _switch_terms(plan, path.parent)
        setup, removal = _setup(plan, path.parent)
    except KeyFault as error:
        raise fault(path, document, error.keys, str(error)) from None
    folder = Path(out or folder)
    return Job(
        plan, config, folder, kit, connections, sites, verifiers, monitors, setup, removal, terms
    )


def _setup(plan: Plan, folder: Path) -> tuple[MeasureSetup, Deembedding | None]:
    if plan.setup is None:
        return empty_setup(), None
    try:
        setup, removal = load_setup(folder / expanded(plan.setup)), None
        if setup.file.device.port:
            raise InputError("it is for a one-port device, and a wafer's devices are two-ports")
        if setup.file.deembed and not all(plan.dummies_of(each).numbers for each in plan.subsites):
            removal = Deembedding(warn=ignore, **setup.file.deembed.keywords(setup.folder))
    except InputError as error:
        raise KeyFault("setup", str(error)) from None
    return setup, removal


def _switch_terms(plan: Plan, folder: Path) -> Calibration | None:
    if plan.switch_terms is None:
        return None
    if not find_method(plan.method).uses_switch_terms:
        raise KeyFault("switch_terms", f"{plan.method} uses no switch terms, so leave this key out")
    if plan.switch_terms == "none":
        raise KeyFault("switch_terms", MEASURED_RAW)
    try:
        return load_calibration(folder / expanded(plan.switch_terms))
    except InputError as error:
        raise KeyFault("switch_terms", str(error)) from None


def _connections(plan: Plan, kit: Kit) -> dict[str, Connection]:
    try:
        steps = solving.plan(kit, plan.method, solving.read_options(plan.options)).values()
    except InputError as error:
        raise KeyFault("options" if plan.options else "method", str(error)) from None
    if not any(step.through for step in steps) or any(s.forward or s.position for s in steps):
        raise KeyFault("method", "a wafer needs a full two-port calibration, with no sliding load")
    return {step.name: step for step in steps}


def _verifiers(plan: Plan, kit: Kit, connections: Mapping[str, Connection]) -> tuple[str, ...]:
    used = {name for step in connections.values() for name in (step.port1, step.port2)}
    spare = [name for name in kit.kinds if name not in used]
    if plan.verify is None:
        return tuple(name for name in plan.standards if name in spare)
    for name in plan.verify:
        if name not in spare:
            raise KeyFault(
                "verify",
                f"'{name}' is not one of the kit's standards that the calibration leaves unused, "
                "so it cannot show the calibration's accuracy. The unused ones are: "
                f"{', '.join(spare) or 'none'}",
            )
    return plan.verify


def _sites(plan: Plan, kit: Kit, names: list[str]) -> dict[str, Site | None]:
    known = list(dict.fromkeys([*names, *kit.kinds]))
    for name, site in plan.standards.items():
        if name not in known:
            raise KeyFault(("standards", name), unknown("standard", name, known))
        if site is None and kit.kinds.get(name) != "open":
            raise KeyFault(
                ("standards", name), "only an open can be in the air. Give this standard's site"
            )
    for (one, here), (other, there) in combinations(plan.standards.items(), 2):
        if here and here == there:
            raise KeyFault(
                ("standards", other),
                f"is at the same site as '{one}'. Give each standard its own position",
            )
    if plan.prober is None:  # a person needs no coordinates, but a simulated bench does
        stand_ins = {name: AuxSite(1, 1e3 * index, 0.0) for index, name in enumerate(names)}
        return {name: plan.standards.get(name, stand_ins[name]) for name in names}
    if missing := [name for name in names if name not in plan.standards]:
        raise KeyFault("standards", f"the prober needs the site of {', '.join(missing)}")
    return {name: plan.standards[name] for name in names}


def _monitors(plan: Plan, kit: Kit, connections: Mapping[str, Connection]) -> tuple[str, ...]:
    """By default an open, and the thru, which shows transmission and a probe that has got dirty."""
    used = [name for name in connections if name in kit.kinds]
    for name in plan.drift.standards or ():
        if name not in used:
            raise KeyFault(
                ("drift", "standards"),
                f"'{name}' is not a standard of the calibration. Choose from {', '.join(used)}",
            )
    firsts = {kit.kinds[name]: name for name in reversed(used)}
    usual = tuple(firsts[kind] for kind in ("open", "line") if kind in firsts)
    return plan.drift.standards or usual or tuple(used)

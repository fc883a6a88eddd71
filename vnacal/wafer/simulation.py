"""Lays a plan's wafer and standards on an emulated prober."""

from urllib.parse import parse_qsl

from vnacal.errors import InputError
from vnacal.kits.kit import Kit
from vnacal.measurement.simulation import part_of
from vnacal.wafer.job import Job
from vnacal_drivers.sim.control import BenchControl
from vnacal_drivers.sim.probers.emulator import ProberEmulator
from vnacal_drivers.sim.probers.making import make_prober
from vnacal_drivers.sim.probers.wafer import Ends, Wafer, round_map
from vnacal_drivers.sites import AuxSite, Site

_OPTIONS = {"dies": int, "seed": int, "bad_contacts": float, "variant": str, "fault": str}
_USUAL_DIES, _MOST_DIES = 37, 100_000


def emulated_prober(job: Job, bench: BenchControl) -> ProberEmulator:
    """For the resource "sim", or such as "sim?dies=100&bad_contacts=0.05"."""
    entry, options = job.plan.prober, {}
    for name, text in parse_qsl(entry.resource.partition("?")[2] if entry else "", True):
        if name not in _OPTIONS:
            raise InputError(
                f"the simulated prober has no option {name!r}, only {', '.join(_OPTIONS)}"
            )
        try:
            options[name] = _OPTIONS[name](text)
        except ValueError:
            raise InputError(f"the simulated prober's {name} cannot be {text!r}") from None
    wafer = wafer_of(job, options.pop("dies", _USUAL_DIES), options.pop("seed", 0))
    return make_prober(entry.model if entry else "sentio", wafer, bench, **options)


def wafer_of(job: Job, dies: int = _USUAL_DIES, seed: int = 0) -> Wafer:
    """Everything lies where the plan says. `dies` counts those of a plan that lists none."""
    if not 0 < dies <= _MOST_DIES or seed < 0:
        raise InputError(f"a simulated wafer has 1 to {_MOST_DIES} dies, and a seed of 0 or more")
    plan, kit = job.plan, job.kit
    pairs = {
        name: (step.on(1), step.on(2)) for name, step in job.connections.items() if "+" in name
    }
    standards = {
        site: _ends(kit, *pairs.get(name, (name, name))) for name, site in job.sites.items() if site
    }
    on_map = list(plan.dies or round_map(dies))
    subsites = {each.number: "transistor" for each in plan.subsites.values()}
    for name in plan.subsites:
        for kind, site in plan.dummies_of(name).sites(on_map[0]).items():
            standards[site] = Wafer(on_map, {site.subsite: kind}).at(site)
            subsites.setdefault(site.subsite, kind)
    for place in standards:
        if not isinstance(place, AuxSite):
            subsites.setdefault(place.subsite, "open")
            if place.die not in on_map:
                on_map.append(place.die)
    lifted = next((part_of(kit, name) for name, site in job.sites.items() if not site), None)
    return Wafer(on_map, subsites, standards, lifted, seed)


def usual_wafer(kit: Kit | None, seed: int) -> Wafer:
    """Without a plan: the kit's standards lie 1 mm apart along x on auxiliary chuck 1."""
    standards: dict[Site, Ends] = {}
    if kit:
        for index, name in enumerate(kit.standards):
            standards[AuxSite(1, 1e3 * index, 0.0)] = _ends(kit, name, name)
    return Wafer(standards=standards, seed=seed)


def _ends(kit: Kit, port1: str, port2: str) -> Ends:
    return part_of(kit, port1), None if kit.kinds[port1] == "line" else part_of(kit, port2)

"""Opens a plan's analyzer and prober, and finds what they cannot do without moving either."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from vnacal.calibration import solving
from vnacal.errors import InputError
from vnacal.files.record import Record, header
from vnacal.files.tables import make_network
from vnacal.findings import ignore
from vnacal.measurement import measuring
from vnacal.measurement.simulation import bench_of, in_memory
from vnacal.sequencer.sweeps import choose_sweep
from vnacal.units import format_quantity
from vnacal.wafer.job import Job
from vnacal.wafer.simulation import emulated_prober
from vnacal_drivers import Analyzer, Sweep
from vnacal_drivers.connecting.probers import drive, open_prober
from vnacal_drivers.listener import Listener
from vnacal_drivers.probers.prober import Prober
from vnacal_drivers.sites import Die, DieSite
from vnacal_drivers.transports.memory import MemoryTransport


@dataclass(frozen=True)
class Equipment:
    vna: Analyzer
    prober: Prober | None  # a manual one has none, unless the bench is simulated


@contextmanager
def open_equipment(
    job: Job, listener: Listener | None = None, first: Callable[[Prober], None] | None = None
) -> Iterator[Equipment]:
    """`first` gets a real prober before the analyzer is opened, which may fail."""
    entry, config = job.plan.prober, job.config
    resource = job.plan.analyzer or config.resource
    if resource is None:
        raise InputError("no analyzer is named. Give its address as 'analyzer' in the plan")
    emulated = in_memory(entry.resource if entry else resource)
    if entry and not emulated and in_memory(resource):
        raise InputError(
            f"the analyzer {resource} is simulated inside vnacal, so it cannot measure what the "
            f"prober at {entry.resource} lands on. Name the real analyzer, or make the prober's "
            "resource 'sim' too"
        )
    with ExitStack() as stack:
        prober = None
        if entry and not emulated:
            link = open_prober(
                entry.model,
                entry.resource,
                visa_library=config.visa_library,
                timeout_s=config.timeout_s,
            )
            prober = stack.enter_context(link)
            if first:
                first(prober)
        vna = stack.enter_context(measuring.connect(resource, listener=listener, **config.link()))
        if emulated:
            emulator = emulated_prober(job, bench_of(vna))
            model = entry.model if entry else "sentio"
            prober = stack.enter_context(drive(model, lambda: MemoryTransport(emulator)))
        if prober and prober.simulated != vna.simulated:
            raise InputError(
                f"of the analyzer at {vna.resource} and the prober at {prober.resource}, one is "
                "an emulator and the other is real. In the plan, name two real instruments or "
                "two emulators"
            )
        yield Equipment(vna, prober)


def dies_of(job: Job, prober: Prober | None) -> list[Die]:
    """The dies to measure, once the prober has been found ready for all the plan's sites."""
    plan = job.plan
    if prober is None:
        return list(plan.dies or ())
    selected = prober.dies()
    dies, on_map = list(plan.dies or dict.fromkeys(selected)), set(selected)
    if not dies:
        raise InputError(
            "the prober's map has no die selected. Select the dies to measure in the prober's "
            "software"
        )
    unselected = [die for die in dies if die not in on_map]
    if unselected:
        raise InputError(
            f"the plan's die {unselected[0][0]},{unselected[0][1]} is not selected in the "
            "prober's map. Check that the right map is loaded, and that the plan counts columns "
            "and rows as the map does"
        )
    sites = [site for site in job.sites.values() if site]
    for name, subsite in plan.subsites.items():
        sites += [DieSite(dies[0], subsite.number), *plan.dummies_of(name).sites(dies[0]).values()]
    prober.check(sites)
    prober.heights()
    return dies


def sweep_of(job: Job, vna: Analyzer, saved: Sweep | None) -> Sweep:
    """The plan's settings, else config.yaml's, else the analyzer's own, if they can serve."""
    plan, config, sweep = job.plan, job.config, saved
    if sweep is None:
        present = replace(vna.read_sweep(), attenuation_db=(None, None))
        sweep = choose_sweep(choose_sweep(present, config.sweep), plan.sweep)
    for whose, power_dbm in (("sweep", sweep.power_dbm), ("device", job.device.get("power_dbm"))):
        if power_dbm is not None and power_dbm > config.max_power_dbm:
            raise InputError(
                f"the {whose}'s power of {power_dbm:g} dBm is above the limit of "
                f"{config.max_power_dbm:g} dBm. Lower it, or raise max_power in config.yaml"
            )
    if plan.figures and not sweep.f[0] <= plan.figures.at_hz <= sweep.f[-1]:
        raise InputError(
            f"the figures are to be taken at {format_quantity(plan.figures.at_hz, 'Hz')}, which "
            f"is outside the sweep of {sweep.describe()}. Change 'figures' or 'sweep' in the plan"
        )
    solving.singular_bands(job.kit, sweep.f, plan.method, solving.read_options(plan.options))
    for name in job.verifiers:
        job.kit.evaluate(name, sweep.f)
    if job.removal:  # a trial on an attenuator shows whether its files fit the sweep
        s = np.tile(np.array([[0, 0.5], [0.5, 0]], dtype=complex), (len(sweep.f), 1, 1))
        label = header([], Record(z0_label="waveguide" if job.kit.cutoff_hz else None))
        job.removal.apply(make_network(sweep.f, s, job.kit.z0, [label]), ignore)
    return sweep

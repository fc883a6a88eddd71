"""`vnacal emulate` for a prober, with the emulated analyzer that its probes lead to."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from vnacal.cli.output import say, warn
from vnacal.config import Config
from vnacal.kits.kit import Kit
from vnacal.wafer.job import load_job
from vnacal.wafer.simulation import usual_wafer, wafer_of
from vnacal_drivers import serve
from vnacal_drivers.sim.probers.making import make_prober
from vnacal_drivers.sim.servers.probers import serving_prober


def serve_prober(
    model: str,
    protocol: str,
    port: int,
    bench_options: dict[str, Any],
    own_options: dict[str, Any],
    kit: Kit | None,
    plan: Path | None,
    config: Config,
) -> None:
    with serve("pna", protocol="socket", **bench_options) as analyzer:
        seed = bench_options["seed"]
        wafer = wafer_of(load_job(plan, config), seed=seed) if plan else usual_wafer(kit, seed)
        emulator = make_prober(model, wafer, analyzer.bench, **own_options)
        emulator.station.on_crash = lambda what: warn(f"CRASH: {what}")
        with (
            serving_prober(emulator, protocol=protocol, port=port) as resource,
            suppress(KeyboardInterrupt),
        ):
            say(resource)
            say(analyzer.resource)
            say(
                "The first address is the prober's, and the second its analyzer's. Ctrl-C stops "
                "both."
            )
            subsites = ", ".join(f"{number} {kind}" for number, kind in wafer.subsites.items())
            say(f"The map has {len(wafer.dies)} dies, with the subsites {subsites}.")
            for site, (part, _) in wafer.standards.items():
                if part and part.standard:
                    say(f"'{part.standard}' is at {site}.")
            while True:
                time.sleep(3600)

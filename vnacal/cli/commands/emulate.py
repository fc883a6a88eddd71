import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vnacal.cli.flags import KitFlag
from vnacal.cli.output import say, warn
from vnacal.errors import InputError
from vnacal_drivers.models import MODELS
from vnacal_drivers.sites import PROBERS

if TYPE_CHECKING:
    from vnacal.config import Config
    from vnacal_drivers.sim.control import BenchControl

EXAMPLES = [
    (
        "Emulate a PNA on TCP port 5025, with a kit's standards at hand.",
        "vnacal emulate --model pna --protocol socket --port 5025 --kit iss-101-190",
    ),
    (
        "Emulate a SENTIO prober on which one landing in twenty is bad.",
        "vnacal emulate --model sentio --bad-contacts 0.05",
    ),
]


def command(
    config: "Config",
    model: Annotated[
        str, typer.Option(metavar="|".join([*MODELS, *PROBERS]), help="The analyzer or prober.")
    ] = "hp8510c",
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="vxi11 (an analyzer's default), socket (a prober's), hislip, prologix or "
            "prologix-serial.",
        ),
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="TCP port; 0 picks a free one.")] = 0,
    kit: KitFlag = None,
    device: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="What is connected at the start.")
    ] = "transistor",
    seed: Annotated[int, typer.Option(help="Chooses the bench's cables and noise.")] = 0,
    noise: Annotated[float, typer.Option(help="Receiver noise, rms, linear.")] = 2e-4,
    leakage: Annotated[float, typer.Option(help="From source to far receiver, linear.")] = 0.0,
    crosstalk: Annotated[float, typer.Option(help="Between the probe tips, linear.")] = 0.0,
    drift: Annotated[float, typer.Option(help="Per hour of the virtual clock, linear.")] = 0.0,
    flaws: Annotated[
        float, typer.Option(help="1 makes standards and landings as imperfect as real ones.")
    ] = 0.0,
    test_set: Annotated[
        str, typer.Option(metavar="TYPE", help="full, three-sampler or one-path.")
    ] = "full",
    lowest: Annotated[
        str | None, typer.Option(metavar="FREQ", help="Its lowest frequency, if not the model's.")
    ] = None,
    highest: Annotated[
        str | None, typer.Option(metavar="FREQ", help="Its highest frequency, if not the model's.")
    ] = None,
    fault: Annotated[
        str, typer.Option(metavar="NAME@N", help="A fault to strike after N messages.")
    ] = "",
    variant: Annotated[
        str, typer.Option(metavar="NAME,...", help="Other ways in which a real one may behave.")
    ] = "",
    pace: Annotated[
        float, typer.Option(help="A sweep takes this fraction of a real one's time.")
    ] = 0.0,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A prober: lay out this wafer plan's sites.")
    ] = None,
    bad_contacts: Annotated[
        float, typer.Option(metavar="SHARE", help="A prober: how many landings fail, 0 to 1.")
    ] = 0.0,
) -> None:
    """Run an emulated analyzer or prober for other programs.

    Only this computer can reach it, and Ctrl-C stops it. The first line printed is its VISA
    resource. To change what is connected, type the name of a device, of one of the kit's standards
    or of a Touchstone file; two names go to port 1 and port 2.

    A prober comes with an emulated PNA, whose resource is the second line. The PNA measures
    whatever the probes land on.
    """
    from vnacal.cli.flags import frequency_hz
    from vnacal.kits.loading import load_kit
    from vnacal.measurement.simulation import define_standards
    from vnacal_drivers import serve

    name = kit or config.kit
    chosen = load_kit(name) if name else None
    bench = dict[str, Any](
        pace=pace,
        seed=seed,
        noise=noise,
        leakage=leakage,
        crosstalk=crosstalk,
        drift=drift,
        flaws=flaws,
        test_set=test_set,
    )
    if lowest is not None:
        bench["min_hz"] = frequency_hz("--lowest", lowest)
    if highest is not None:
        bench["max_hz"] = frequency_hz("--highest", highest)
    if model.lower() in PROBERS:
        from vnacal.cli.emulated_prober import serve_prober

        own = {"fault": fault, "variant": variant, "bad_contacts": bad_contacts}
        serve_prober(model, protocol or "socket", port, bench, own, chosen, plan, config)
        return
    if plan or bad_contacts:
        raise InputError(f"--plan and --bad-contacts need --model {' or '.join(PROBERS)}")
    with serve(
        model, protocol=protocol or "vxi11", port=port, fault=fault, variant=variant, **bench
    ) as server:
        if chosen:
            define_standards(server.bench, chosen)
        _connect(server.bench, device)
        with suppress(KeyboardInterrupt):
            say(server.resource)
            say(f"Connected: {device}. Ctrl-C stops the emulator.")
            say(f"To change that, type one of: {', '.join(server.bench.status().devices)}")
            _take_names(server.bench)
            while True:
                time.sleep(3600)


def _connect(bench: "BenchControl", line: str) -> None:
    from vnacal.files.networks import is_network_name, read_network

    known = bench.status().devices
    names = [line] if line in known or Path(line).is_file() else line.split()
    if len(names) not in (1, 2):
        raise InputError("give one name, or one for each port")
    for name in names:
        if name not in known and is_network_name(Path(name)):
            bench.define(name, read_network(name))
    bench.connect(*names)


def _take_names(bench: "BenchControl") -> None:
    """Returns when standard input ends, or if there is none."""
    from vnacal_drivers import SettingError

    if sys.platform != "win32":
        # Or a shell would suspend a background emulator for reading from the terminal.
        with suppress(ValueError):
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    with suppress(OSError, UnicodeDecodeError):
        for line in filter(None, map(str.strip, sys.stdin or ())):
            try:
                _connect(bench, line)
                say(f"Connected: {line}")
            except (InputError, SettingError, OSError) as error:
                warn(str(error))

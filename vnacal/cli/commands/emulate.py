import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli.flags import KitFlag, valued
from vnacal.cli.output import say, warn
from vnacal.errors import InputError
from vnacal_drivers.models import MODELS
from vnacal_drivers.sites import PROBERS

if TYPE_CHECKING:
    from vnacal.config import Config
    from vnacal_drivers.sim.bench import Bench
    from vnacal_drivers.sim.control import BenchControl

_BENCH = "The simulated bench"
_INSTRUMENT = "The instrument's behaviour"
_PROBER = "For a prober"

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
        str,
        valued(
            "--model",
            "MODEL",
            f"Emulate this analyzer ({', '.join(MODELS)}) or prober ({', '.join(PROBERS)}). "
            "Default: hp8510c.",
        ),
    ] = "hp8510c",
    protocol: Annotated[
        str | None,
        valued(
            "--protocol",
            "NAME",
            "Speak vxi11, socket, hislip, prologix or prologix-serial. Default: vxi11 for "
            "an analyzer, and socket for a prober.",
        ),
    ] = None,
    port: Annotated[
        int, valued("--port", "N", "Listen on this TCP port. Default: 0, which picks a free one.")
    ] = 0,
    kit: KitFlag = None,
    device: Annotated[
        str,
        valued(
            "--device",
            "NAME|FILE",
            "Connect this at the start: attenuator, line, notch, air, a standard of the "
            "kit, or a Touchstone file. Default: transistor.",
        ),
    ] = "transistor",
    seed: Annotated[
        int,
        valued(
            "--seed", "N", "Choose the cables and the noise by this number. Default: 0.", _BENCH
        ),
    ] = 0,
    noise: Annotated[
        float,
        valued("--noise", "X", "Add this rms noise to each wave, linear. Default: 0.0002.", _BENCH),
    ] = 2e-4,
    leakage: Annotated[
        float,
        valued(
            "--leakage",
            "X",
            "Leak this much from the source into the other port's receiver, linear. Default: 0.",
            _BENCH,
        ),
    ] = 0.0,
    crosstalk: Annotated[
        float,
        valued(
            "--crosstalk", "X", "Couple the probe tips by this much, linear. Default: 0.", _BENCH
        ),
    ] = 0.0,
    drift: Annotated[
        float,
        valued(
            "--drift",
            "X",
            "Let a corrected reflection drift by about this much, linear, in each simulated "
            "hour. Default: 0.",
            _BENCH,
        ),
    ] = 0.0,
    flaws: Annotated[
        float,
        valued(
            "--flaws",
            "X",
            "Scale the errors of standards and probe placement; 1 is like a real bench. "
            "Default: 0.",
            _BENCH,
        ),
    ] = 0.0,
    test_set: Annotated[
        str,
        valued(
            "--test-set",
            "TYPE",
            "Emulate this test set: full, three-sampler or one-path. Default: full.",
            _INSTRUMENT,
        ),
    ] = "full",
    lowest: Annotated[
        str | None,
        valued(
            "--lowest",
            "FREQ",
            "Give the analyzer this lowest frequency, such as 10MHz. Default: the model's.",
            _INSTRUMENT,
        ),
    ] = None,
    highest: Annotated[
        str | None,
        valued(
            "--highest",
            "FREQ",
            "Give the analyzer this highest frequency, such as 67GHz. Default: the model's.",
            _INSTRUMENT,
        ),
    ] = None,
    fault: Annotated[
        str,
        valued(
            "--fault",
            "NAME@N",
            "Make this fault happen once, after N messages, such as timeout@20.",
            _INSTRUMENT,
        ),
    ] = "",
    variant: Annotated[
        str,
        valued(
            "--variant",
            "NAME,...",
            "Behave in these other ways that a real instrument might. An unknown name "
            "prints the list.",
            _INSTRUMENT,
        ),
    ] = "",
    pace: Annotated[
        float,
        valued(
            "--pace",
            "X",
            "Make a sweep take this fraction of a real one's time. Default: 0.",
            _INSTRUMENT,
        ),
    ] = 0.0,
    plan: Annotated[
        Path | None,
        valued(
            "--plan", "FILE", "Put the standards and devices where this wafer plan says.", _PROBER
        ),
    ] = None,
    bad_contacts: Annotated[
        float,
        valued(
            "--bad-contacts",
            "X",
            "Make this fraction of the landings bad, from 0 to 1. Default: 0.",
            _PROBER,
        ),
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
        raise InputError(
            f"--plan and --bad-contacts are only for a prober. Add --model {' or '.join(PROBERS)}"
        )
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
            if sys.stdout.isatty():  # a pipe that nobody reads would fill, and halt the emulator
                _report_changes(server.emulator.bench)
            _take_names(server.bench)
            while True:
                time.sleep(3600)


def _connect(bench: "BenchControl", line: str) -> None:
    from vnacal.files.networks import is_network_name, read_network

    known = bench.status().devices
    names = [line] if line in known or Path(line).is_file() else line.split()
    if len(names) not in (1, 2):
        raise InputError(f"'{line}' is not understood. Type one name, or one for each port")
    for name in names:
        if name not in known and is_network_name(Path(name)):
            bench.define(name, read_network(name))
    bench.connect(*names)


def _report_changes(bench: "Bench") -> None:
    """Says what clients connect. What is typed here, in this thread, has its own answer."""
    here, shown = threading.current_thread(), bench.describe()

    def report() -> None:
        nonlocal shown
        before, shown = shown, bench.describe()
        if shown != before and threading.current_thread() is not here:
            with suppress(OSError):  # the terminal may have been closed
                say(f"Connected: {shown} (by another program)")

    bench.on_change = report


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

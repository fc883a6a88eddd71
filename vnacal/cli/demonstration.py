"""The whole job on the simulated bench, judged against the simulator's truth."""

from pathlib import Path

import numpy as np
import skrf

from vnacal.calibration import load_calibration
from vnacal.cli.output import note, say, say_note, say_rows, say_unbroken, warn_of
from vnacal.cli.terminal import tell
from vnacal.engine.numerics.arrays import two_port
from vnacal.errors import InputError
from vnacal.files.destinations import check_writable
from vnacal.files.networks import read_network, write_network
from vnacal.files.record import record_of
from vnacal.kits.loading import load_kit
from vnacal.measurement import measuring, simulation
from vnacal.measurement.operation import Operation
from vnacal.measurement.request import MeasureRequest
from vnacal.sequencer.operator import Operator, Step
from vnacal.sequencer.run import calibrate
from vnacal.views.plots import plot_correction
from vnacal_drivers import Analyzer, Sweep
from vnacal_drivers.sim.parts import Load

_KIT = "iss-101-190"
# With careful landings, so that `monitor` does not take the next one for drift.
_BENCH = "sim?flaws=1&landing_s=5e-15"
_TRUE_LOAD = Load(r_ohm=50, l_h=37e-12)
_NETWORKS = ("corrected", "raw", "thru", "open", "short", "match", "switch_terms")


class _Demonstrator(Operator):
    """Lands on a load that is not the kit's, so that there is an inductance to find."""

    def __init__(self, vna: Analyzer) -> None:
        self._bench = simulation.bench_of(vna)

    def prompt(self, step: Step) -> None:
        say(f"  {step.title}")
        if step.name == "match":
            self._bench.connect(_TRUE_LOAD, _TRUE_LOAD)


def demonstrate(folder: Path, overwrite: bool) -> None:
    paths = {name: folder / f"{name}.s2p" for name in _NETWORKS}
    cal_path, picture = folder / "demo.cal", folder / "demo.png"
    for path in (cal_path, *paths.values()):
        check_writable(path)
        if path.exists() and not _is_simulated(path):
            raise InputError(
                f"{path} exists and is not from an earlier demo, so it is kept. Choose another "
                "folder with --out"
            )

    kit, sweep = load_kit(_KIT), Sweep(45e6, 50e9, 401)
    say_note(simulation.NOTICE)
    say()
    tell(f"LRRM on an emulated HP 8510C, {sweep.describe()}", style="bold")
    say(f"  Kit: {kit.name}")
    say("  As on a real bench, the standards and the probe placement are slightly imperfect.")
    with measuring.connect(_BENCH) as vna:
        cal = calibrate(vna, kit, sweep=sweep, operator=_Demonstrator(vna), all_waves=True)
        say("  Then the device: a transistor")
        request = MeasureRequest(
            out="corrected.s2p", raw="raw.s2p", folder=folder, overwrite=overwrite
        )
        operation = Operation(cal, request, tell=note)
        meter = measuring.prepare(vna, cal, request)
        device = operation.run(meter)
        true = skrf.Network(f=cal.f, f_unit="Hz", s=simulation.bench_of(vna).truth(cal.f), z0=50)

    cal.save(cal_path)
    for name, network in _standards(meter).items():
        write_network(network, paths[name], durable=False, overwrite=overwrite, tell=note)
    title = "A transistor on the simulated bench"
    plot_correction(device.raw, device.network, true, picture, title=title)

    found, guess = cal.figures["load_inductance_h"], kit.evaluate("match", cal.f).inductance_h
    truth = np.asarray(_TRUE_LOAD.l_h)
    say()
    say_rows(
        [
            (
                "Load inductance",
                f"{found * 1e12:.2f} pH extracted (true {truth * 1e12:g} pH, "
                f"the kit's guess {guess * 1e12:g} pH)",
            ),
            ("Raw error", _error(device.raw, true)),
            ("Corrected error", _error(device.network, true)),
            ("Calibration", str(cal_path)),
            ("Corrected", str(paths["corrected"])),
            ("Picture", str(picture)),
            ("Raw sweeps", ", ".join(paths[name].name for name in _NETWORKS[1:])),
        ]
    )
    warn_of(cal)
    say()
    say("Next, go through a calibration yourself, step by step:")
    say_unbroken(f"  vnacal calibrate --resource sim --kit {_KIT} --out first.cal")


def _standards(meter: measuring.Meter) -> dict[str, skrf.Network]:
    cal = meter.cal
    assert cal.switch_terms is not None
    zeros = np.zeros(len(cal.f), dtype=complex)
    arrays = {name: reading.s for name, reading in cal.readings.items()}
    arrays["switch_terms"] = two_port(zeros, *cal.switch_terms, zeros)
    return {
        name: measuring.raw_network(meter.vna, cal.f, s, meter.sweep) for name, s in arrays.items()
    }


def _error(network: skrf.Network, true: skrf.Network) -> str:
    error = abs(network.s - true.s)
    return f"worst {error.max():.2g}, median {np.median(error):.2g} (linear |S - true S|)"


def _is_simulated(path: Path) -> bool:
    try:
        if path.suffix == ".cal":
            return bool(load_calibration(path).analyzer.get("simulated"))
        taken = record_of(read_network(path).comments).acquisition
        return taken is not None and taken.simulated
    except InputError:
        return False

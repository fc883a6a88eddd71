"""Kits, and raw data for any method's plan, for the tests of the methods and of verification."""

import tempfile
from pathlib import Path

import numpy as np
import skrf
import yaml
from skrf.calibration import terminate

import vnacal
from support.synthetic import Bench, amplifier, network, two_port
from vnacal.calibration.solving import plan
from vnacal.engine.problem import Options

F = np.linspace(2e9, 40e9, 21)
LOSS = {"db": 0.55, "delay": "27 ps", "at": "40 GHz"}
STANDARDS = {
    "thru": {"type": "line", "length": "200 um", "eps_eff": 5.2, "loss": LOSS},
    "open": {"type": "open", "c": "-9.7 fF"},
    "short": {"type": "short", "l": "4.8 pH"},
    "match": {"type": "load", "r": 50, "l": "6 pH"},
    "line1": {"type": "line", "length": "1500 um", "eps_eff": 5.2, "loss": LOSS},
    "line2": {"type": "line", "length": "5250 um", "eps_eff": 5.2, "loss": LOSS},
}


def make_kit(top=None, data=None, **changes):
    """The kit above with standards replaced, or dropped if None. `data` are files that it names."""
    standards = {name: entry for name, entry in (STANDARDS | changes).items() if entry}
    content = {"format": 1, "name": "Test kit", "source": "made up", "standards": standards}
    with tempfile.TemporaryDirectory() as folder:
        for name, table in (data or {}).items():
            vnacal.write_network(table, Path(folder, name))
        path = Path(folder, "kit.yaml")
        path.write_text(yaml.safe_dump(content | (top or {}), sort_keys=False))
        return vnacal.load_kit(path)


class CrosstalkBench(Bench):
    """One four-port error network, in which every wave leaks into every other."""

    def __init__(self, f, seed=0):
        super().__init__(f, seed)
        phases = np.exp(2j * np.pi * self.rng.random((4, 4)))
        s = 0.03 * phases * np.exp(-2j * np.pi * f * 30e-12)[:, None, None]
        s[:, ::2, ::2], s[:, 1::2, 1::2] = self.left.s, self.right.flipped().s
        self.four_port = network(f, s)  # the analyzer's two ports, then the device's

    def measure(self, device):
        seen = skrf.network.connect(self.four_port, 2, device, 0, num=2)
        return terminate(seen, *self.switch_terms)


class PerfectBench(Bench):
    def __init__(self, f):
        super().__init__(f, switch=0)

    def measure(self, device):
        return device.copy()


def connected(kit, f, port1, port2=None):
    """A kit's line, or a one-port standard on each port, as a two-port."""
    first, second = (kit.evaluate(name, f).s for name in (port1, port2 or port1))
    return network(f, first) if first.ndim == 3 else two_port(f, s11=first, s22=second)


def readings(bench, kit, method, **options):
    """What the bench reads of each connection that the method asks for."""
    return {
        each.name: bench.measure(connected(kit, bench.f, each.port1 or each.port2, each.port2))
        for each in plan(kit, method, Options(**options)).values()
    }


def calibrated(bench, kit, method, *, truth=None, check=True, **options):
    """Solved with `kit`, from standards that are really as `truth` says."""
    raw = readings(bench, truth or kit, method, **options)
    return vnacal.solve(kit, raw, method, switch_terms=bench.switch_terms, check=check, **options)


def device_error(cal, bench):
    """The worst error at each frequency, for an active device that is far from reciprocal."""
    device = amplifier(bench.f)
    if len(cal.ports) == 2:
        return abs(cal.apply(bench.measure(device)).s - device.s).max(axis=(1, 2))
    reflection = device.s[:, 0, 0]
    return abs(cal.apply(bench.measure_pair(reflection), port=cal.ports[0]).s[:, 0, 0] - reflection)


def codes(cal):
    return [finding.code for finding in cal.findings]


def found(cal, code):
    """The one finding with this code."""
    (finding,) = (each for each in cal.findings if each.code == code)
    return finding

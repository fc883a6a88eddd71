"""How often the contact check of a series warns, on simulated benches that differ.

Run `python benchmarks/series_contacts.py`. Each row is one band and noise, on several benches
whose standards differ from the kit and whose probes never land twice alike.
"""

import warnings
from collections import defaultdict

import numpy as np

import vnacal
from vnacal.measurement.contact import lifted_probes, not_moved
from vnacal.measurement.measuring import prepare
from vnacal_drivers.sim.devices import DEVICES
from vnacal_drivers.sim.parts import Open, Table

BENCHES = 6
SETUPS = [
    *(("iss-101-190", "lrrm", 0.1e9, stop_hz, 101) for stop_hz in (1e9, 6e9, 40e9, 110e9)),
    ("iss-101-190", "solt", 1e9, 40e9, 21),
    ("ggb-cs5", "solt", 1e9, 20e9, 401),
    ("85052d", "solt", 0.1e9, 26e9, 201),
]


def in_pads(f, pad_f, inside=0):
    """From the normalised admittance of what lies between the pads."""
    y = 2j * np.pi * 50 * f[:, None, None] * pad_f * np.array([[1, -0.04], [-0.04, 1]]) + inside
    return Table(f_hz=f, s=np.linalg.solve(np.eye(2) + y, np.eye(2) - y))


def trials(vna, cal, coax, rng):
    meter, f = prepare(vna, cal), cal.f

    def land(*parts):
        vna.bench.connect(*parts)
        return sweep()

    def sweep():
        return meter.corrected(meter.raw())

    def varied():
        return 1 + 0.005 * rng.standard_normal()

    s = DEVICES["transistor"](f)
    on = np.linalg.solve(np.eye(2) + s, np.eye(2) - s)
    off = 2j * np.pi * 50 * f[:, None, None] * np.array([[8e-15, -3e-15], [-3e-15, 6e-15]])
    air = Open(c_f=0 if coax else -9.7e-15)
    for parts in ((air, air), (air, Open(c_f=150e-15)), (None, None)):
        yield "lifted: found", bool(lifted_probes(land(*parts)))
    for pad_f in (10e-15, 18e-15, 50e-15):
        for inside in (0 * on, off, on):
            pair = [land(in_pads(f, pad_f * varied(), inside * varied())) for _ in range(2)]
            yield f"{pad_f * 1e15:.0f} fF pads: called lifted", bool(lifted_probes(pair[0]))
            kind = "transistors" if inside is on else "dummies"
            yield f"like {kind}: called the same", bool(not_moved(*pair, ""))
            yield f"{kind} not moved: found", bool(not_moved(sweep(), pair[1], ""))


def main():
    warnings.simplefilter("ignore")
    for kit, method, start_hz, stop_hz, points in SETUPS:
        for noise in (5e-5, 2e-4, 6e-4, 2e-3):
            counts = defaultdict(list)
            for seed in range(BENCHES):
                bench = f"sim:pna?flaws=1&drift=0.01&max_hz=110e9&noise={noise}&seed={seed}"
                with vnacal.connect(bench) as vna:
                    sweep = vnacal.Sweep(start_hz, stop_hz, points)
                    cal = vnacal.calibrate(vna, kit, method, sweep=sweep, check=False)
                    for name, said in trials(
                        vna, cal, kit == "85052d", np.random.default_rng(seed)
                    ):
                        counts[name].append(said)
            rates = "; ".join(f"{name} {sum(x)}/{len(x)}" for name, x in sorted(counts.items()))
            print(f"{kit} to {stop_hz / 1e9:g} GHz, noise {noise:g}: {rates}", flush=True)


if __name__ == "__main__":
    main()

"""The experiments of chapter 5 of Pulido Gaytán's thesis (CICESE, 2012), on the simulated bench.

    python examples/thesis_chapter5.py [FOLDER]

Draws one picture an experiment into FOLDER (default: chapter5), and prints what each shows.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vnacal
from vnacal_drivers.sim.parts import Line, Load, Open

SWEEP = vnacal.Sweep(45e6, 50e9, 401)
GHZ = SWEEP.f / 1e9
CM05 = vnacal.load_kit("cm05")
HALF_OF_L0 = Line(delay_s=CM05.evaluate("thru", SWEEP.f).delay_s / 2)
# What is really on the wafer. The kit knows neither number; 37 pH is the thesis's finding.
ON_CM05 = {
    "match": Load(l_h=37e-12, offset=HALF_OF_L0),
    "open": Open(c_f=12e-15, offset=HALF_OF_L0),
}


class Wafer(vnacal.Operator):
    """Lands on the real parts, where they differ from the kit's."""

    def __init__(self, vna, parts):
        self.bench, self.parts = vna.bench, parts

    def prompt(self, step):
        if step.name in self.parts:
            self.bench.connect(self.parts[step.name], self.parts[step.name])


def calibrate(vna, kit, parts, method="lrrm", **options):
    return vnacal.calibrate(vna, kit, method, sweep=SWEEP, operator=Wafer(vna, parts), **options)


def read(vna, cal, *device):
    """The raw sweep of a device, and the simulator's truth."""
    vna.bench.connect(*device)
    return vnacal.measure_raw(vna, cal), vna.bench.truth(cal.f)


def db(values):
    return 20 * np.log10(abs(values))


def panels(title, *labels):
    figure = Figure(figsize=(5 * len(labels), 4), layout="constrained")
    figure.suptitle(f"{title} (simulated)")
    axes = figure.subplots(1, len(labels))
    for one, label in zip(axes, labels, strict=True):
        one.set(xlabel="Frequency (GHz)", ylabel=label)
        one.grid(alpha=0.3)
    return figure, axes


def inductance(vna):
    figure, (left, right) = panels(
        "5.2.1  The load's inductance", "Open's conductance (mS)", "Inductance (pH)"
    )
    cal = calibrate(vna, CM05, ON_CM05)
    for when in ("before", "after"):
        left.plot(GHZ, cal.traces[f"open_conductance_{when}_s"] * 1e3, label=f"{when} correction")
    found = cal.figures["load_inductance_h"] * 1e12
    right.plot(GHZ, cal.traces["load_inductance_h"] * 1e12, label="point by point")
    right.axhline(found, color="black", label=f"fitted, {found:.2f} pH")
    right.set_ylim(20, 55)
    print(f"inductance: {found:.2f} pH (true 37 pH)")
    return figure


def line_lengths(vna):
    figure, axes = panels(
        "5.2.3  A transistor, with each of five lines as the thru",
        "S21 point by point (dB)",
        "S21 bridged (dB)",
    )
    for label, line in {"L0": "thru", "L1": "L1", "L2": "L2", "L3": "L3", "L4": "L4"}.items():
        bridged = calibrate(vna, CM05, ON_CM05, thru=line)
        raw, true = read(vna, bridged, "transistor")
        errors = []
        for one, cal in zip(
            axes, (vnacal.solve_again(bridged, bridge=False), bridged), strict=True
        ):
            s = cal.apply(raw).s
            one.plot(GHZ, db(s[:, 1, 0]), label=label, linewidth=1)
            errors.append(abs(s - true).max())
        print(f"{label}: worst error {errors[0]:.3f} point by point, {errors[1]:.3f} bridged")
    return figure


def resistors(vna):
    values = (12.5, 25, 100)
    figure, axes = panels(
        "5.3.2  Resistors on the CS-5", *(f"Resistance of {ohm} Ω (Ω)" for ohm in values)
    )
    kit = vnacal.load_kit("ggb-cs5")
    for method in ("lrrm", "lrrm-auto", "lrm"):
        cal = calibrate(vna, kit, {"match": Load(l_h=10e-12)}, method)
        worst = 0
        for one, ohm in zip(axes, values, strict=True):
            raw, _ = read(vna, cal, Load(r_ohm=ohm, l_h=10e-12))
            resistance = cal.apply(raw).s11.z[:, 0, 0].real
            one.plot(GHZ, resistance, label=method, linewidth=1)
            worst = max(worst, abs(resistance / ohm - 1).max())
        print(f"resistors by {method}: within {worst:.1%}")
    return figure


def attenuator(vna):
    figure, axes = panels("5.4  A 20 dB attenuator with the 85052C", "S21 (dB)", "|S22|")
    solt = calibrate(vna, vnacal.load_kit("85052c"), {}, "solt")
    raw, true = read(vna, solt, "attenuator")
    for label, cal in {
        "lrrm point by point": vnacal.solve_again(solt, "lrrm", bridge=False),
        "solt": solt,
        "lrrm": vnacal.solve_again(solt, "lrrm"),
    }.items():
        s = cal.apply(raw).s
        axes[0].plot(GHZ, db(s[:, 1, 0]), label=label, linewidth=1)
        axes[1].plot(GHZ, abs(s[:, 1, 1]), label=label, linewidth=1)
        print(f"attenuator by {label}: worst error {abs(s - true).max():.4f}")
    return figure


def load_port(vna):
    figure, axes = panels("5.5  The load on port 1 and on port 2", "S21 (dB)", "S11 (dB)")
    cals = {port: calibrate(vna, CM05, ON_CM05, match_port=port) for port in (1, 2)}
    raw, _ = read(vna, cals[1], "transistor")
    found = {port: cal.apply(raw).s for port, cal in cals.items()}
    for port, s in found.items():
        for one, row in zip(axes, (1, 0), strict=True):
            one.plot(GHZ, db(s[:, row, 0]), "-" if port == 1 else "--", label=f"port {port}")
    print(f"load on port 1 against port 2: at most {abs(found[1] - found[2]).max():.4f} apart")
    return figure


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with vnacal.connect("sim") as vna:
        for experiment in (inductance, line_lengths, resistors, attenuator, load_port):
            figure = experiment(vna)
            for axes in figure.axes:
                axes.legend()
            figure.savefig(folder / f"{experiment.__name__}.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "chapter5"))

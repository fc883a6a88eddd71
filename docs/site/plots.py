"""Draws the plots of the tutorial, "Is my calibration good?" and the time domain.

Run it when they are out of date: python docs/site/plots.py
"""

import re
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import vnacal
from vnacal.calibration.verdicts import Verification
from vnacal.measurement.simulation import bench_of, connect_standard
from vnacal.views import figures
from vnacal_drivers import Analyzer
from vnacal_drivers.sim.control import BenchControl
from vnacal_drivers.sim.parts import Load, Short

IMAGES = Path(__file__).parents[1] / "images"
KIT = vnacal.load_kit("iss-101-190")
SWEEP = vnacal.Sweep(1e9, 50e9, 201)


class Case(NamedTuple):
    resource: str = "sim"
    step: str = ""
    mistake: Callable[[BenchControl], Any] = lambda bench: None  # made at that step


CASES = {
    "good": Case("sim?flaws=1"),
    "load": Case("sim", "match", lambda bench: bench.connect(*[Load(r_ohm=55, l_h=-1.7e-12)] * 2)),
    "thru": Case("sim", "thru", lambda bench: bench.connect(KIT.network("line450", SWEEP.f))),
    "contact": Case(
        "sim", "short", lambda bench: bench.connect(Load(r_ohm=3, l_h=4.8e-12), Short(l_h=4.8e-12))
    ),
    "noise": Case("sim?noise=0.005"),
    "drift": Case("sim?drift=0.06", "short", lambda bench: bench.advance(3600)),
}


class _Careless(vnacal.Operator):
    def __init__(self, vna: Analyzer, case: Case) -> None:
        self._bench, self._case = bench_of(vna), case

    def prompt(self, step: vnacal.Step) -> None:
        if step.name == self._case.step:
            self._case.mistake(self._bench)


def calibrate_and_verify(case: Case) -> tuple[vnacal.Calibration, Verification]:
    with vnacal.connect(case.resource) as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=SWEEP, operator=_Careless(vna, case))
        connect_standard(vna, KIT, "line450", "line450", True)
        return cal, vnacal.verify(cal, vnacal.measure_raw(vna, cal), "line450")


def _diagnosis(cal: vnacal.Calibration, result: Verification) -> Figure:
    figure, axes = figures.panels(1, 3, width=3.1, height=2.3)
    size = figures.Graph(axes[0], cal.f, "Solved open and short", "Magnitude (dB)")
    for index, name in enumerate(("open", "short")):
        style = figures.line_style(index) | {"label": name}
        size.trace(cal.f, 20 * np.log10(abs(cal.traces[name])), style)
    size.widen(0.2)
    phase = figures.Graph(axes[1], cal.f, "Solved short", "Phase (°)")
    expected = KIT.network("short", cal.f).s[:, 0, 0]
    for short, style in (
        (expected, {"color": figures.GREY, "linewidth": 3, "label": "the kit's"}),
        (cal.traces["short"], figures.line_style(1) | {"label": "solved"}),
    ):
        phase.trace(cal.f, 180 + np.angle(-short, deg=True), style)
    phase.widen(10)
    errors = figures.Graph(axes[2], cal.f, "Verification with a line", "Error in S")
    shown = [each for each in result.deviations if each.name != "S12"]
    for index, each in enumerate(shown, 2):
        errors.trace(each.f, each.error, figures.line_style(index) | {"label": each.name})
    for limit in {each.limit for each in shown}:
        axes[2].axhline(limit, color=figures.GREY, linestyle="--", linewidth=1)
    axes[2].set_ylim(bottom=0)
    for each in axes:
        low, high = each.get_ylim()
        each.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
        each.legend(fontsize=8, frameon=False, ncols=3, loc="upper left", handlelength=1)
    return figure


def _cable() -> None:
    """From the page's own example."""
    page = (IMAGES.parent / "tasks" / "time-domain.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
        cable = vnacal.read_network("cable.s1p")
    vnacal.time_domain(cable, velocity_factor=0.7).save(IMAGES / "time-cable.png")


def main() -> None:
    _cable()
    for name, case in CASES.items():
        figures.save(_diagnosis(*calibrate_and_verify(case)), IMAGES / f"diagnosis-{name}.png")
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=SWEEP)
    with vnacal.connect("sim") as vna:  # anew, so that the noise is that of the tutorial's command
        device = vnacal.measure(vna, cal)
    device.name = "transistor.s2p"
    vnacal.plot(device, IMAGES / "tutorial-transistor.png")
    vnacal.plot_figures(device, 30e9, IMAGES / "tutorial-ft.png")


if __name__ == "__main__":
    main()

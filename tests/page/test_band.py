"""The 95 % band of the live view, in a real browser."""

import numpy as np

from support.bench_page import click
from support.graphs import panel
from vnacal_drivers.sim.devices import DEVICES


def test_the_band_is_drawn_when_asked_for_and_holds_the_truth(start_bench, open_page, saved_cal):
    page = open_page(start_bench(saved_cal))
    click(page, "Live view")
    readout = page.locator("#live-charts output").nth(1)
    readout.filter(has_text="dB").wait_for()
    assert "±" not in readout.inner_text()
    page.check("[name=band]")
    readout.filter(has_text="±").wait_for()
    page.locator("#live-charts .band").first.wait_for(state="attached")
    low, high = panel(page, 2)["band"]
    truth = np.angle(DEVICES["transistor"](np.linspace(1e9, 41e9, 101))[:, 1, 0], deg=True)
    assert np.mean((low < truth) & (truth < high)) > 0.9
    assert "leaves out" in page.inner_text("#live-band")

"""A small calibration, and the page's live view of it."""

import numpy as np

import vnacal
from support.page_client import Tab

F = np.linspace(1e9, 41e9, 21)


def calibrated(folder, resource="sim", method=None):
    path = folder / "small.cal"
    with vnacal.connect(resource) as vna:
        vnacal.calibrate(
            vna, "iss-101-190", method, sweep=vnacal.Sweep(F[0], F[-1], len(F)), out=path
        )
    return path


def live(url, **fields):
    tab = Tab(url)
    tab.answer("live", **fields)
    tab.state(lambda state: state["charts"])
    return tab


def quiet_state(tab):
    """Two sweeps later, when whatever was under way has ended."""
    now = tab.state()["view"]["sweep"]
    return tab.state(lambda state: state["view"]["sweep"] >= now + 2)

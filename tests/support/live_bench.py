"""A small calibration, and the page's live view of it."""

import shutil
from pathlib import Path

import numpy as np
import skrf
from skrf.calibration.deembedding import OpenShort

import vnacal
from support.page_client import Tab
from support.transistors import padded
from vnacal_drivers.sim.devices import DEVICES

F = np.linspace(1e9, 41e9, 21)
_STORED_SETUP = Path(__file__).parents[1] / "project" / "setup1" / "fet.setup"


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


def stored_setup(folder):
    """Copies the stored setup into `folder`, with its dummies. Returns its path and the dummies."""
    dummies = dict(zip(("open", "short"), padded(F)[1:], strict=True))
    for role, dummy in dummies.items():
        vnacal.write_network(dummy, folder / "pads" / f"{role}.s2p")
    return Path(shutil.copy(_STORED_SETUP, folder)), dummies


def assert_deembedded(path, **dummies):
    """That the file holds the simulator's transistor, by scikit-rf's open-short method."""
    truth = skrf.Network(f=F, f_unit="Hz", s=DEVICES["transistor"](F))
    bare = OpenShort(dummies["open"], dummies["short"]).deembed(truth)
    assert abs(bare.s - truth.s).max() > 0.5
    np.testing.assert_allclose(vnacal.read_network(path).s, bare.s, atol=0.1)

"""Calibrations and raw files for the tests of apply and convert."""

import io

import numpy as np
from skrf.io.touchstone import Touchstone

import vnacal
from support.synthetic import Bench, two_port

F = np.linspace(0.1e9, 10e9, 199)


def calibrated(method="solr", f=F, **options):
    """A bench, and its calibration with ideal standards."""
    bench = Bench(f, seed=3)
    raw = {
        name: bench.measure_pair(reflection)
        for name, reflection in (("open", 1), ("short", -1), ("match", 0))
    }
    if method != "sol":
        raw["thru"] = bench.measure(two_port(f, s21=1, s12=1))
    if method == "16-term":
        raw["open+match"] = bench.measure_pair(1, 0)
    if method not in ("sol", "solt"):
        options["switch_terms"] = bench.switch_terms
    return bench, vnacal.solve(vnacal.load_kit("ideal"), raw, method, **options)


def save_with_skrf(network, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(network.write_touchstone("raw", return_string=True), encoding="utf-8")


def read_with_skrf(path):
    text = io.StringIO(path.read_text(encoding="utf-8"))
    text.name = path.name
    return Touchstone(text)

"""The checks on other people's measurements: whole, and on parts of their bands."""

import numpy as np
import pytest

import vnacal
from support.findings import SLIPS, about, stops
from support.methods import codes

ONE_PORTS = ("open", "short", "match")
WITH_A_LOAD = ("lrrm", "lrrm-auto", "lrm", "sol", "solt", "solr")
MICROSTRIP_LINES = {"thru": "0_0", "line500": "0_5", "line4000": "4_0", "line8500": "8_5"}
# Shares of the band.
BANDS = [(0, 1), (0, 0.1), (0.2, 0.45), (0.5, 1), (0.7, 0.73), (0.89, 1)]


def coax(real_data, kit="characterised"):
    folder = real_data / "coax-40g"
    files = {f"{name}@{p}": f"raw_{name}_p{p}" for name in ONE_PORTS for p in (1, 2)}
    raw = read(folder, files | {"thru": "raw_thru", "terms": "raw_switch_terms"})
    return vnacal.load_kit(folder / f"kit-{kit}.yaml"), raw, raw.pop("terms")


def microstrip(real_data, lines=("thru",)):
    folder = real_data / "microstrip-lrrm-mtrl"
    files = {name: f"srm_{name}" for name in ONE_PORTS}
    files |= {name: f"trl_line_{MICROSTRIP_LINES[name]}mm" for name in lines}
    return vnacal.load_kit(folder / "kit.yaml"), read(folder, files), None


def wafer(real_data):
    folder = real_data / "onwafer-150g"
    files = {f"line{um}": f"MPI_line_{um:04}u" for um in (450, 900, 1800, 3500)}
    files |= {"thru": "MPI_line_0200u", "short": "MPI_short", "terms": "VNA_switch_term"}
    raw = read(folder, files)
    return vnacal.load_kit(folder / "kit.yaml"), raw, raw.pop("terms")


def read(folder, files):
    return {name: vnacal.read_network(folder / f"{file}.s2p") for name, file in files.items()}


def assert_no_slip_is_seen(kit, raw, terms, method):
    f = raw["thru" if "thru" in raw else "short"].f
    for band in BANDS:
        start, stop = f[0] + np.array(band) * (f[-1] - f[0])
        cal = vnacal.solve(kit, raw, method, switch_terms=terms, start_hz=start, stop_hz=stop)
        assert SLIPS.isdisjoint(codes(cal)), band


@pytest.mark.parametrize("kit", ["characterised", "known-load", "resistance-only"])
def test_coax(real_data, kit):
    data = coax(real_data, kit)
    for method in WITH_A_LOAD:
        assert_no_slip_is_seen(*data, method)


@pytest.mark.parametrize("line", MICROSTRIP_LINES)
def test_microstrip(real_data, line):
    data = microstrip(real_data, [line])
    for method in ("lrrm", "lrm", "sol", "solt", "solr"):
        assert_no_slip_is_seen(*data, method)


@pytest.mark.parametrize("method", ["trl", "mtrl"])
def test_lines(real_data, method):
    assert_no_slip_is_seen(*microstrip(real_data, MICROSTRIP_LINES), method)
    assert_no_slip_is_seen(*wafer(real_data), method)


@pytest.mark.parametrize(
    ("method", "name", "least", "most"),
    [("solr", "thru", 1.1, 1.2), ("lrm", "open", 1.285, 1.305)],
)
def test_the_gain_that_a_poor_load_leaves_is_told(real_data, method, name, least, most):
    kit, raw, _ = microstrip(real_data)
    first = vnacal.solve(kit, raw, method).findings[0]
    assert about(first) == ("standard-has-gain", (name,), None)
    assert least < first.values["worst"] < most


@pytest.mark.parametrize("kit", ["characterised", "resistance-only"])
@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto", "solr"])
def test_exchanged_switch_terms_stop_in_coax(real_data, kit, method):
    kit, raw, terms = coax(real_data, kit)
    with stops("switch-terms-swapped", match="the two ports' loads differ"):
        vnacal.solve(kit, raw, method, switch_terms=(terms.s12, terms.s21))

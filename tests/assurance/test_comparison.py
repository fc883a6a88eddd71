"""The comparison bound, against devices that are really embedded and corrected."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import unitary_group

import vnacal
from support.methods import CrosstalkBench, calibrated, make_kit, readings
from support.synthetic import Bench, network
from vnacal.engine.checks.worst_case import MARGIN
from vnacal.engine.error_terms import ErrorTerms, correct

F = np.linspace(10e9, 40e9, 6)
KIT = make_kit()
DEVICES = 4000


def line(delay_ps):
    return {"type": "line", "delay": f"{delay_ps} ps"}


def passive_devices(seed):
    """Half of them lossless, where the worst case lies."""
    rng = np.random.default_rng(seed)
    left, right = (unitary_group.rvs(2, DEVICES, rng) for _ in range(2))
    passed = np.where(np.arange(DEVICES)[:, None] % 2, rng.random((DEVICES, 2)), 1)
    return left * passed[:, None, :] @ right


def largest_difference(bench, exact, other):
    """Over random passive devices, on a bench of which `exact` is the true calibration."""
    devices = np.repeat(passive_devices(0), len(F), axis=0)
    f = np.arange(1.0, len(devices) + 1)
    many = object.__new__(type(bench))
    many.f, many.noise, many.rng = f, 0, bench.rng
    for name in ("left", "right", "four_port"):
        if hasattr(bench, name):
            setattr(many, name, network(f, np.tile(getattr(bench, name).s, (DEVICES, 1, 1))))
    many.switch_terms = [network(f, np.tile(t.s, (DEVICES, 1, 1))) for t in bench.switch_terms]
    raw = many.measure(network(f, devices)).s
    first, second = (
        correct(
            ErrorTerms(
                cal.terms.model, {n: np.tile(v, DEVICES) for n, v in cal.terms.values.items()}
            ),
            raw,
        )
        for cal in (exact, other)
    )
    assert abs(first - devices).max() < 1e-8
    return abs(first - second).reshape(DEVICES, len(F), 2, 2).max(axis=0)


def with_noise(bench, method):
    bench.noise = 2e-3
    cal = calibrated(bench, KIT, method)
    bench.noise = 0
    return cal


def with_wrong_kit(bench, method, **changes):
    return calibrated(bench, make_kit(**changes), method, truth=KIT, check=False)


def without_switch_terms(bench, method):
    return vnacal.solve(KIT, readings(bench, KIT, method), method)


def with_isolation(bench, method):
    cal = calibrated(bench, KIT, method)
    leaks = {
        "forward isolation": np.full(len(F), 0.002j),
        "reverse isolation": np.full(len(F), 0.004),
    }
    return replace(cal, terms=ErrorTerms("8-term", cal.terms.values | leaks))


OTHERS = {
    "noise": lambda bench: with_noise(bench, "lrm"),
    "12 terms": lambda bench: with_noise(bench, "solt"),
    "16 terms": lambda bench: with_noise(bench, "16-term"),
    "far apart": lambda bench: with_wrong_kit(
        bench, "lrm", thru=line(5), match={"type": "load", "r": 30}
    ),
    "far apart, 12 terms": lambda bench: with_wrong_kit(bench, "solt", thru=line(4)),
    "no switch terms": lambda bench: without_switch_terms(bench, "solr"),
    "isolation": lambda bench: with_isolation(bench, "solr"),
}


@pytest.mark.parametrize("case", OTHERS)
def test_the_bound_holds_and_is_not_loose(case):
    bench = Bench(F, 1)
    exact, other = calibrated(bench, KIT, "solr"), OTHERS[case](bench)
    found, bound = largest_difference(bench, exact, other), vnacal.compare(exact, other).bound
    assert (found <= bound).all()
    assert (bound < 1.6 * found).all()
    assert np.median(bound / found) < 1.25


def test_crosstalk_is_in_the_bound():
    bench = CrosstalkBench(F, 2)
    exact, other = calibrated(bench, KIT, "16-term"), calibrated(bench, KIT, "solt", check=False)
    found, bound = largest_difference(bench, exact, other), vnacal.compare(exact, other).bound
    assert (found <= bound).all()
    assert (bound < 1.6 * found).all()


def test_a_shift_of_the_planes_has_its_known_worst_case():
    shifted = {"offset": {"delay": "1 ps"}}
    ideal = {kind: {"type": kind} for kind in ("open", "short")} | {
        "match": {"type": "load", "r": 50}
    }
    truth = make_kit(thru=line(0), **ideal)
    kit = make_kit(thru=line(2), **{name: entry | shifted for name, entry in ideal.items()})
    bench = Bench(F, 3)
    a, b = calibrated(bench, truth, "solt"), calibrated(bench, kit, "solr", truth=truth)
    chord = 2 * np.sin(2 * np.pi * F * 1e-12)
    assert vnacal.compare(a, b).bound / MARGIN == pytest.approx(
        np.tile(chord[:, None, None], (1, 2, 2)), rel=0.01
    )


def test_equal_calibrations_and_either_order():
    bench = Bench(F, 4)
    a, b = calibrated(bench, KIT, "solr"), with_noise(bench, "solt")
    assert vnacal.compare(a, calibrated(bench, KIT, "solt")).worst < 1e-10
    assert np.array_equal(vnacal.compare(a, b).bound, vnacal.compare(b, a).bound)


def test_one_port_calibrations():
    bench = Bench(F, 5)
    a = calibrated(bench, KIT, "solt")
    b = calibrated(bench, make_kit(match={"type": "load", "r": 45}), "sol", truth=KIT, port=2)
    comparison = vnacal.compare(a, b)
    found = np.max(
        [
            abs(b.apply(bench.measure_pair(device)).s[:, 0, 0] - device)
            for device in np.exp(2j * np.pi * np.arange(24) / 24)
        ],
        axis=0,
    )
    assert list(comparison.traces) == ["S22"]
    assert (found <= comparison.traces["S22"]).all()
    assert (comparison.traces["S22"] < 1.25 * found).all()


@pytest.mark.parametrize("method", ["sol", "solr"])
def test_no_bound_is_claimed_where_a_passive_device_would_read_infinite(method):
    a = calibrated(Bench(F, 6), KIT, method)
    match = a.terms.values["forward source match"] + np.array([0, 0, 3, 0, 0, 0])
    b = replace(
        a, terms=ErrorTerms(a.terms.model, a.terms.values | {"forward source match": match})
    )
    comparison = vnacal.compare(a, b)
    assert np.isinf(comparison.bound[:, 0, 0]).tolist() == [False, False, True, False, False, False]
    assert json.loads(json.dumps(comparison.summary(), allow_nan=False))["worst"] is None
    (finding,) = comparison.findings
    assert (finding.code, finding.values) == ("difference-unbounded", {"points": 1})


def test_what_cannot_be_compared_is_refused():
    bench = Bench(F)
    one, two = (calibrated(bench, KIT, "sol", port=port) for port in (1, 2))
    for other, cause in (
        (two, "port 1 and the other of port 2"),
        (calibrated(bench, KIT, "16-term"), "16-term"),
        (calibrated(Bench(F + 1e9), KIT, "sol"), "share no frequency"),
    ):
        with pytest.raises(vnacal.InputError, match=cause):
            vnacal.compare(one, other)


def test_the_command(cli, tmp_path):
    bench = Bench(F, 7)
    a = calibrated(bench, KIT, "solr")
    b = vnacal.solve_again(with_noise(bench, "solt"), start_hz=20e9)
    a.save("a.cal")
    b.save("b.cal")
    done = cli("compare", "a.cal", "b.cal", "--plot", "bound.png", "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["points"]) == (0, 4)
    assert result["worst"] == vnacal.compare(a, b).worst
    finding = result["findings"][0]
    assert (finding["code"], finding["values"]) == ("few-shared-points", {"points": 4})
    assert finding["text"] == result["warnings"][0]
    assert (tmp_path / "bound.png").read_bytes().startswith(b"\x89PNG")
    past = cli("compare", "a.cal", "b.cal", "--limit", result["worst"] / 2)
    assert (past.exit_code, "FAIL" in past.stdout) == (1, True)
    assert cli("compare", "a.cal", "b.cal", "--limit", "nan").exit_code == 2
    assert cli("compare", "a.cal", "missing.cal").exit_code == 2

"""What a pass is said to exclude, against calibrations that really have each fault."""

import json
from dataclasses import replace

import numpy as np
import pytest

import vnacal
from support.methods import CrosstalkBench, F, calibrated, connected, make_kit, readings
from support.synthetic import Bench, amplifier, delayed, network, two_port
from vnacal.assurance.status import verification_status, verifications
from vnacal.engine.checks.fault_effects import corrected_by_other
from vnacal.findings import naming_options
from vnacal.kits.loading import shipped_kits
from vnacal.option_names import as_flag

STANDARDS = {
    "thru": {"type": "line", "delay": 1.5e-12},
    "open": {"type": "open"},
    "short": {"type": "short"},
    "match": {"type": "load", "r": 50},
    "line1": {"type": "line", "delay": "11 ps"},
    "line2": {"type": "line", "delay": "3.5 ps"},
    "twin": {"type": "line", "delay": "1.6 ps"},
    "beatty": {"type": "line", "delay": "20 ps", "z0": 25},
}
KIT, BENCH = make_kit(**STANDARDS), Bench(F, 1)
PAD = two_port(F, s21=0.1 * delayed(F, 20e-12), s12=0.1 * delayed(F, 20e-12))


def against(status):
    return {finding.code: finding.values for finding in status.findings}


def checked(cal, device, **limits):
    true = connected(KIT, F, device) if isinstance(device, str) else device
    return vnacal.verify(cal, BENCH.measure(true), device, **limits)


def status(cal, *devices, **limits):
    for device in devices:
        cal = cal.with_verification(checked(cal, device, **limits))
    return verification_status(cal)


def solved(raw, method, terms=BENCH.switch_terms):
    return vnacal.solve(KIT, raw, method, switch_terms=terms, check=False)


@pytest.fixture(scope="module")
def cal():
    return calibrated(BENCH, KIT, "lrrm")


@pytest.mark.parametrize("method", ["lrrm", "lrm", "solt", "solr", "trl"])
def test_a_fault_is_excluded_exactly_if_it_would_have_failed(method):
    raw = readings(BENCH, KIT, method)
    swapped = {name: BENCH.measure(connected(KIT, F, name)) for name in ("open", "short")}
    swapped = {"open": swapped["short"], "short": swapped["open"]}
    faulty = {
        "swap": solved(raw | {name: swapped[name] for name in swapped.keys() & raw}, method),
        "switch_terms": solved(raw, method, BENCH.switch_terms[::-1]),
    }
    good = solved(raw, method)
    for device in ("line2", "twin", "beatty", PAD):
        excluded = checked(good, device).summary()["excludes"]
        for fault, wrong in faulty.items():
            assert (fault in excluded) == (not checked(wrong, device).passed), (fault, device)


@pytest.mark.parametrize("device", ["line2", "beatty"])
@pytest.mark.parametrize(
    ("method", "fault", "standard", "key", "nominal"),
    [
        *((m, "load_resistance", "match", "r", 50) for m in ("lrrm", "solt", "solr")),
        *((m, "load_reactance", "match", "l", 0) for m in ("lrm", "solt")),
        *((m, "delay", "thru", "delay", 1.5e-12) for m in ("lrm", "solt")),
    ],
)
def test_the_size_said_to_show_is_where_a_real_fault_fails(
    method, fault, standard, key, nominal, device
):
    least = checked(calibrated(BENCH, KIT, method), device).summary()["excludes"][fault]
    for factor, passes in ((0.5, True), (1.25, False)):
        entry = STANDARDS[standard] | {key: nominal + factor * least}
        truth = make_kit(**STANDARDS | {standard: entry})
        wrong = calibrated(BENCH, KIT, method, truth=truth, check=False)
        assert checked(wrong, device).passed == passes


@pytest.mark.parametrize(("bench", "method"), [(BENCH, "solt"), (CrosstalkBench(F), "16-term")])
def test_the_modelled_reading_is_the_benchs_own(bench, method):
    right, other = calibrated(bench, KIT, method), calibrated(Bench(F, 7), KIT, "solt")
    found = corrected_by_other(amplifier(F).s, right.terms, other.terms)
    np.testing.assert_allclose(found, other.apply(bench.measure(amplifier(F))).s, atol=1e-8)


def test_a_matched_line_leaves_the_swap_open_until_open_ports_are_read(cal):
    found = status(cal, "line1")
    assert (found.headline, found.not_excluded) == ("Partly verified", ("swap",))
    assert against(found)["faults-not-excluded"] == {"faults": ["swap"]}
    assert found.next_device == "beatty"
    assert status(cal, "line1", "beatty").headline == "Verified"

    lined = cal.with_verification(checked(cal, "line1"))
    for port, headline in ((1, "Partly verified"), (None, "Verified")):
        air = vnacal.verify(cal, BENCH.measure_pair(0.95 - 0.2j), "air", port=port)
        assert verification_status(lined.with_verification(air)).headline == headline
    assert verification_status(cal.with_verification(air)).headline == "Not verified"


def test_a_swap_that_the_readings_exclude_needs_no_device(cal):
    sure = replace(cal, figures={**cal.figures, "swap_excluded": True})
    assert (status(sure, "line1").level, status(sure, "line1").headline) == ("good", "Verified")
    assert "swapped" in dict(checked(sure, "line1").describe())["Ruled out before"]
    assert checked(sure, "line1").summary()["excluded_before"] == ["swap"]


def test_a_swapped_calibration_is_never_verified_and_the_failure_names_it():
    raw = readings(BENCH, KIT, "lrrm")
    wrong = solved(raw | {"open": raw["short"], "short": raw["open"]}, "lrrm")
    assert status(wrong, "line1").headline.startswith("Partly verified")
    for result in (checked(wrong, "beatty"), vnacal.verify(wrong, BENCH.measure_pair(0.99), "air")):
        assert not result.passed and result.summary()["excludes"] == {}
        (suspected,) = [each for each in result.findings if each.code == "fault-suspected"]
        assert "swap" in suspected.values["faults"]


def test_blunt_devices_and_wide_limits_earn_nothing(cal):
    assert {"delay", "swap"} <= set(status(cal, PAD).not_excluded)
    assert {"load_resistance", "load_reactance"} <= set(status(cal, "twin").not_excluded)
    wide = status(cal, "beatty", reflection_limit=0.5, transmission_limit=0.5)
    assert wide.headline == "Partly verified" and "delay" in wide.not_excluded


def test_records_of_the_first_release_are_judged_as_far_as_they_can_be(cal):
    def as_released(device):
        record = checked(cal, device).to_record()
        for key in ("sensitivities", "swap_excluded_before", "excludes", "does_not_exclude"):
            del record[key]
        return verification_status(replace(cal, verifications=(record,)))

    assert as_released("beatty").headline == "Verified"
    assert as_released("line1").not_excluded == ("swap",)
    assert against(as_released(amplifier(F)))["faults-not-excluded"] == {}  # not known which


def test_open_ports_say_nothing_at_high_frequencies():
    f = np.linspace(30e9, 40e9, 11)
    high = calibrated(Bench(f), KIT, "solt")
    with pytest.raises(vnacal.InputError, match="up to 20 GHz"):
        vnacal.verify(high, Bench(f).measure_pair(1), "air")


@pytest.mark.parametrize("kit", shipped_kits())
def test_following_the_advice_verifies_every_shipped_kit(cli, kit):
    low, high = vnacal.load_kit(kit).band_hz
    f = np.linspace(max(low, 1e9), min(high, 9e9), 21)
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, kit, "solt", sweep=vnacal.Sweep(f[0], f[-1], 21), out="a.cal")
    vnacal.write_network(network(f, KIT.network("beatty", f).s), "stepped.s2p")
    with naming_options(as_flag):
        found = verification_status(vnacal.load_calibration("a.cal")).summary()
    for _ in range(3):
        device = found["next_device"] or "stepped.s2p"
        advice = f"(--expect {device})" if found["next_device"] else "file with --expect."
        assert advice in found["reason"]
        done = cli("verify", "a.cal", "--expect", device, "--save", "--json")
        found = json.loads(done.stdout)["status"]
        if found["headline"] != "Partly verified":
            break
    assert (found["level"], found["headline"]) == ("good", "Verified")


def test_one_port_verifies_sol_but_not_the_transmission_of_one_path():
    mismatch = network(F, 0.4 * delayed(F, 12e-12))
    for method, headline, left in (
        ("sol", "Verified", ()),
        ("one-path", "Partly verified", ("delay", "transmission_sign")),
    ):
        cal = calibrated(BENCH, KIT, method)
        result = vnacal.verify(cal, BENCH.measure_pair(mismatch.s[:, 0, 0]), mismatch)
        found = verification_status(cal.with_verification(result))
        assert (found.headline, found.not_excluded) == (headline, left)
    assert against(found)["not-tested"] == {"parameters": ["S21"]}


def test_a_standard_for_one_port_is_no_independent_device():
    own = {f"open{port}": {"type": "open", "port": port, "c": f"{port} fF"} for port in (1, 2)}
    kit = make_kit(**STANDARDS | own | {"open": None})
    cal = calibrated(BENCH, kit, "solt")
    raw = BENCH.measure(connected(kit, F, "open1", "open2"))
    result = vnacal.verify(cal, raw, "open2")
    assert (result.passed, result.evidence, result.ports) == (True, "repeatability", (2,))


def test_a_fault_that_is_ruled_out_on_one_port_is_left_open_only_on_the_other(cal):
    mismatch = network(F, 0.4 * delayed(F, 12e-12))
    raw = BENCH.measure_pair(mismatch.s[:, 0, 0])
    first, second = (vnacal.verify(cal, raw, mismatch, port=port) for port in (1, 2))
    assert first.summary()["ports"] == [1] and "swap" in first.summary()["excludes"]
    found = verification_status(cal.with_verification(first))
    left = {x.port: x.values["faults"] for x in found.findings if x.code == "faults-not-excluded"}
    assert left.keys() == {None, 2} and "swap" in left[2]
    assert not first.summary()["excludes"].keys() & set(left[None])
    both = cal.with_verification(first).with_verification(second)
    assert "swap" not in verification_status(both).not_excluded


def test_a_pass_that_no_longer_counts_says_so(cal):
    cal = cal.with_verification(checked(cal, "beatty"))
    cal = cal.with_verification(checked(cal, "beatty", reflection_limit=1, transmission_limit=1))
    assert "delay" in verification_status(cal).not_excluded
    replaced = ["verification-replaced" in against(one) for one in verifications(cal)]
    assert replaced == [True, False]

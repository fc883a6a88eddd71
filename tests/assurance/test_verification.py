import json
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.methods import CrosstalkBench, F, calibrated, connected, make_kit, readings
from support.synthetic import Bench, amplifier, delayed, network, two_port
from vnacal.assurance.verification import VerifyRequest, verification_standards, verify_and_save
from vnacal.calibration.verdicts import Verification

BEATTY = {"type": "line", "delay": "20 ps", "z0": 25}
KIT = make_kit(beatty=BEATTY, mismatch={"type": "load", "r": 75})


@pytest.fixture
def bench():
    return Bench(F, 1, noise=2e-4)


def verified(cal, bench, name, **settings):
    return vnacal.verify(cal, bench.measure(connected(KIT, bench.f, name)), name, **settings)


@pytest.mark.parametrize("method", ["lrrm", "lrm", "solt", "trl", "16-term"])
@pytest.mark.parametrize("name", ["beatty", "mismatch"])
def test_a_sound_calibration_passes(bench, method, name):
    result = verified(calibrated(bench, KIT, method), bench, name)
    assert (result.passed, result.evidence) == (True, "independent")
    assert 0 < result.worst.worst < 0.01


def test_catches_a_swapped_open_and_short(bench):
    kit = make_kit(beatty=BEATTY, open={"type": "open"}, short={"type": "short"})
    raw = readings(bench, kit, "lrrm")
    raw["open"], raw["short"] = raw["short"], raw["open"]
    cal = vnacal.solve(kit, raw, switch_terms=bench.switch_terms)
    assert not verified(cal, bench, "beatty").passed
    (blind,) = verified(cal, bench, "line2").findings
    assert (blind.code, blind.values) == ("faults-not-excluded", {"faults": ["swap"]})


def test_catches_a_wrong_thru_delay(bench):
    cal = calibrated(bench, make_kit(thru={"type": "line", "delay": "1 ps"}), "lrrm", truth=KIT)
    result = verified(cal, bench, "line2")
    assert not result.passed
    assert result.worst.name in ("S21", "S12")
    assert result.worst.worst_hz == 40e9
    assert result.worst.margin == pytest.approx(0.05 - result.worst.worst)


def test_catches_a_wrong_load_resistance(bench):
    cal = calibrated(bench, KIT, "lrrm", truth=make_kit(match={"type": "load", "r": 53}))
    result = verified(cal, bench, "line2")
    assert not result.passed
    assert result.worst.worst == pytest.approx(2 * 3 / 103, rel=0.15)


def test_a_standard_shows_repeatability_only(bench):
    wrong = make_kit(thru={"type": "line", "delay": "3 ps"})
    cal = calibrated(bench, wrong, "lrrm", truth=KIT)
    for name in ("thru", "open", "match"):
        result = verified(cal, bench, name)
        assert result.evidence == "repeatability"
        assert result.describe()[0] == ("Verdict", "PASS (repeatability only)")
    assert not vnacal.verify(cal, bench.measure_pair(-1), "open").passed


def test_a_standard_under_another_name_is_still_one(bench):
    raw = readings(bench, KIT, "solr")
    cal = vnacal.solve(KIT, raw, "solr", switch_terms=bench.switch_terms)
    again = bench.measure(connected(KIT, F, "open"))
    assert vnacal.verify(cal, again, KIT.network("open", F)).evidence == "repeatability"
    device = bench.measure(connected(KIT, F, "beatty"))
    assert vnacal.verify(cal, device, cal.apply(device)).evidence == "repeatability"
    nearly = network(F, 0.99 * KIT.network("thru", F).s)
    assert vnacal.verify(cal, raw["thru"], nearly).evidence == "repeatability"


def test_the_standards_fit_to_verify(bench):
    assert verification_standards(calibrated(bench, KIT, "lrrm")) == [
        *("line1", "line2", "beatty", "mismatch")
    ]
    assert verification_standards(calibrated(bench, KIT, "sol")) == ["mismatch"]
    assert verification_standards(calibrated(bench, KIT, "mtrl")) == [
        *("open", "match", "beatty", "mismatch")
    ]
    assert "line1" not in verification_standards(calibrated(bench, KIT, "trl"))


def certified(f):
    return network(f, 0.3 * delayed(f, 12e-12))


@pytest.mark.parametrize("port", [1, 2])
def test_a_one_port_on_either_port(bench, port):
    cal, truth = calibrated(bench, KIT, "solr"), certified(F)
    raw = bench.measure(two_port(F, **{f"s{port}{port}": truth.s[:, 0, 0]}))
    for reading in (raw, raw.s11 if port == 1 else raw.s22):
        result = vnacal.verify(cal, reading, truth, port=port)
        assert [(each.name, each.passed) for each in result.deviations] == [
            (f"S{port}{port}", True)
        ]
    assert not vnacal.verify(cal, raw, truth, port=3 - port).passed
    assert not vnacal.verify(cal, raw, truth).passed


def test_a_one_port_under_crosstalk():
    bench = CrosstalkBench(F, 2)
    assert verified(calibrated(bench, KIT, "16-term"), bench, "mismatch", port=2).worst.worst < 1e-9


def test_data_on_other_grids_and_at_another_impedance():
    bench = Bench(np.arange(10, 401) * 1e8, 3)
    cal, raw = calibrated(bench, KIT, "sol"), bench.measure_pair(certified(bench.f).s[:, 0, 0])
    coarse = vnacal.verify(cal, raw, certified(np.arange(0, 161) * 0.25e9))
    assert (len(coarse.worst.f), coarse.worst.worst < 1e-9) == (79, True)
    between = vnacal.verify(cal, raw, certified(np.linspace(0.51e9, 20.01e9, 101)))
    assert between.worst.worst < 1e-6
    first, *_, last = between.findings
    assert (first.code, last.code) == ("expected-interpolated", "part-of-band")
    assert last.band_hz == (1e9, 20e9)
    at_75 = certified(bench.f)
    at_75.renormalize(75)
    assert vnacal.verify(cal, raw, at_75).worst.worst < 1e-9
    with pytest.raises(vnacal.InputError, match="covers none"):
        vnacal.verify(cal, raw, certified(np.array([50e9, 60e9])))


def test_without_data_only_consistency_is_claimed(bench):
    cal = calibrated(bench, KIT, "solr")
    result = vnacal.verify(cal, bench.measure(connected(KIT, F, "beatty")))
    assert result.describe()[0] == ("Verdict", "PASS (consistency only)")
    active = vnacal.verify(cal, bench.measure(amplifier(F)))
    assert [(each.name, each.passed) for each in active.deviations] == [
        ("passivity", False),
        ("reciprocity", False),
    ]


def test_a_record_keeps_the_worst_of_a_long_trace(tmp_path):
    bench = Bench(np.linspace(1e9, 40e9, 3000), 4, noise=1e-3)
    cal = calibrated(bench, KIT, "sol")
    result = verified(cal, bench, "mismatch")
    cal.with_verification(result).save(tmp_path / "a.cal")
    (record,) = vnacal.load_calibration(tmp_path / "a.cal").verifications
    assert Verification.from_record(record).describe() == result.describe()
    assert len(record["deviations"][0]["error"]) == 801
    for damaged in (record | {"format": 2}, record | {"deviations": []}, {}):
        with pytest.raises(vnacal.InputError, match="cannot be read"):
            Verification.from_record(damaged)
    with pytest.raises(vnacal.InputError, match="another calibration"):
        calibrated(bench, KIT, "sol").with_verification(result)


def test_a_saved_verification_has_the_true_error_and_joins_those_in_the_file(tmp_path):
    path = tmp_path / "a.cal"
    with vnacal.connect("sim?noise=0") as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=vnacal.Sweep(2e9, 40e9, 21), out=path)
        assert verify_and_save(vna, cal, VerifyRequest(expected="beatty", cal_file=path))
        vna.bench.connect("attenuator")
        wrong = network(cal.f, vna.bench.truth(cal.f) + np.array([[0, 0], [0.07, 0]]))
        request = VerifyRequest(expected=wrong, cal_file=path)
        result = verify_and_save(vna, cal, request, by_hand=True)
    assert (bool(result), result.worst.name) == (False, "S21")
    assert result.worst.worst == pytest.approx(0.07, abs=1e-4)
    kept = vnacal.load_calibration(path).verifications
    assert [each["passed"] for each in kept] == [True, False] and kept == result.cal.verifications


def test_a_file_that_has_become_another_calibration_is_kept_as_it_is(bench, tmp_path):
    cal, path = calibrated(bench, KIT, "solr"), tmp_path / "a.cal"
    calibrated(bench, KIT, "solt").save(path)
    before, raw = path.read_bytes(), bench.measure(connected(KIT, F, "beatty"))
    with pytest.raises(vnacal.InputError) as caught:
        verify_and_save(raw, cal, VerifyRequest(expected="beatty", cal_file=path))
    assert (caught.value.code, caught.value.result.passed) == ("result-not-saved", True)
    assert path.read_bytes() == before


def test_a_stored_note_names_an_option_as_its_reader_does(bench, cli):
    calibrated(bench, KIT, "solr").save("a.cal")
    vnacal.write_network(bench.measure(two_port(F, s22=0.2)), "raw.s2p")
    done = cli("verify", "a.cal", "--raw", "raw.s2p", "--expect", "mismatch", "--save", "--json")
    shown = json.loads(done.stdout)
    hint = shown["findings"][-1]
    assert (hint["code"], hint["port"], "--port 2" in hint["text"]) == ("one-port-passed", 2, True)
    assert [each["code"] for each in shown["status"]["findings"]] == ["verification-failed"]
    (listed,) = json.loads(cli("info", "a.cal", "--json").stdout)["verifications"]
    assert (listed["findings"][-1], listed["notes"]) == (hint, shown["notes"])
    (record,) = vnacal.load_calibration("a.cal").verifications
    assert "`port=2`" in record["notes"][-1]
    assert Verification.from_record(record).notes == tuple(record["notes"])
    del record["findings"]  # as the earlier releases stored it
    assert Verification.from_record(record).notes == tuple(record["notes"])


def test_limits_come_from_the_flag_else_the_kit_else_the_settings(bench, cli):
    kit = make_kit(beatty=BEATTY | {"verify": {"reflection": 0.011}})
    calibrated(bench, kit, "solr").save("a.cal")
    vnacal.write_network(bench.measure(connected(kit, F, "beatty")), "raw.s2p")
    Path("config.yaml").write_text("verify: {reflection: 0.022, transmission: 0.033}")

    def limits(*flags):
        done = cli("verify", "a.cal", "--raw", "raw.s2p", "--json", *flags)
        return done.exit_code, [each["limit"] for each in json.loads(done.stdout)["deviations"][:2]]

    assert limits("--expect", "beatty") == (0, [0.011, 0.033])
    assert limits("--expect", "beatty", "--reflection-limit", "1e-6") == (1, [1e-6, 0.033])
    assert limits("--expect", "line1") == (1, [0.022, 0.033])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--expect", "beaty"], "neither a file nor a standard"),
        (["--expect", "beatty", "--port", "1"], "leave out --port"),
        (["--expect", "mismatch", "--port", "3"], "does not cover port 3"),
        (["--reflection-limit", "-40"], "0.01 is -40 dB"),
        (["--transmission-limit", "nan"], "a limit is"),
        (["--resource", "sim"], "not both"),
    ],
)
def test_bad_flags(bench, cli, flags, cause):
    calibrated(bench, KIT, "solr").save("a.cal")
    vnacal.write_network(bench.measure_pair(0.2), "raw.s2p")
    done = cli("verify", "a.cal", "--raw", "raw.s2p", *flags)
    assert (done.exit_code, cause in done.stderr) == (2, True)


@pytest.mark.parametrize("method", ["lrrm", "sol", "16-term"])
def test_live_on_the_simulator(cli, method):
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, KIT, method, sweep=vnacal.Sweep(2e9, 40e9, 51), out="a.cal")
    vnacal.write_network(certified(np.linspace(2e9, 40e9, 51)), "known.s1p")
    for flags in ([], ["--expect", "known.s1p", "--port", "1"], ["--passive"]):
        done = cli("verify", "a.cal", "--save", *flags)
        assert (done.exit_code, "PASS" in done.stdout, "simulated" in done.stdout) == (
            0,
            True,
            True,
        )
    kept = vnacal.load_calibration("a.cal").verifications
    assert [each["evidence"] for each in kept] == ["independent", "independent", "consistency"]
    assert cli("verify", "a.cal", "--resource", "sim?seed=5").exit_code == 1


def test_data_that_shares_only_the_ends_of_the_band_is_interpolated():
    f = np.linspace(1e9, 50e9, 197)
    bench, grid = Bench(f), np.concatenate([f[:40], np.linspace(11.1e9, 50e9, 400)])
    s21 = delayed(f, 10e-12) * np.where(abs(f - 30e9) < 10e9, 0.5, 1)
    expected = two_port(grid, s21=delayed(grid, 10e-12), s12=delayed(grid, 10e-12))
    raw = bench.measure(two_port(f, s21=s21, s12=s21))
    result = vnacal.verify(calibrated(bench, KIT, "solt"), raw, expected)
    assert result.worst.worst == pytest.approx(0.5, abs=1e-3)

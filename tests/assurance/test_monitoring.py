import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vnacal
from support.methods import F, calibrated, connected, make_kit
from support.synthetic import Bench, delayed, two_port
from vnacal.assurance.monitoring import MonitorRequest, monitor, monitor_and_log, reference_of
from vnacal.calibration.drift_log import append_to_log

KIT = make_kit()
SWEEP = vnacal.Sweep(2e9, 40e9, 51)


def drift(cal, raw, **fields):
    return monitor_and_log(raw, cal, MonitorRequest(**fields))


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("method", ["lrrm", "solt", "16-term"])
def test_drift_is_the_change_in_corrected_terms(method):
    bench = Bench(F, 1)
    cal = calibrated(bench, KIT, method)
    assert drift(cal, bench.measure(connected(KIT, F, "open"))).worst.worst < 1e-9
    longer = delayed(F, 0.1e-12)
    bench.right = two_port(F, 0, longer, longer, 0) ** bench.right
    result = drift(cal, bench.measure(connected(KIT, F, "open")))
    port1, port2 = result.deviations
    assert (port1.passed, port2.passed, port2.worst_hz) == (True, False, 40e9)
    assert port2.error == pytest.approx(abs(longer**2 - 1))
    line = drift(cal, bench.measure(connected(KIT, F, "thru")), reference="thru")
    assert line.deviations[1].worst == pytest.approx(abs(longer[-1] - 1), rel=0.02)


def test_a_rough_kit_is_not_taken_for_drift():
    bench = Bench(F, 2)
    cal = calibrated(bench, make_kit(short={"type": "short", "l": "20 pH"}), "trl", truth=KIT)
    assert reference_of(cal) == "short"
    assert drift(cal, bench.measure(connected(KIT, F, "short"))).worst.worst < 1e-9
    (finding,) = drift(cal, bench.measure_pair(1)).findings
    assert (finding.code, finding.standards) == ("not-the-reference", ("short",))
    with pytest.raises(vnacal.InputError, match="no reading of 'open', only thru, line1, short"):
        reference_of(cal, "open")


@pytest.mark.parametrize("reference", [None, "thru", "match"])
def test_live_leaves_the_emulators_device_connected(reference):
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=SWEEP)
        before = vna.bench.truth(cal.f)
        assert monitor(vna, cal, reference=reference).worst.worst < 0.005
        assert (vna.bench.truth(cal.f) == before).all()


def test_the_drifting_bench_is_logged_and_ends_past_the_limit(cli):
    with vnacal.connect("sim?drift=0.01") as vna:
        vnacal.calibrate(vna, KIT, sweep=SWEEP, out="a.cal")
    statuses = [
        cli("monitor", "a.cal", "--resource", f"sim?drift=0.01&elapsed_s={hours * 3600}").exit_code
        for hours in (0, 1, 4)
    ]
    assert statuses == [0, 0, 1]
    logged = rows("a.cal.drift.csv")
    assert [(row["format"], row["reference"], row["passed"]) for row in logged] == [
        ("1", "open", passed) for passed in ("yes", "yes", "no")
    ]
    assert float(logged[2]["drift"]) == pytest.approx(4 * float(logged[1]["drift"]), rel=0.15)


def test_a_series_follows_the_benchs_drift_and_ends_at_the_first_failure(tmp_path):
    request = MonitorRequest(count=0, interval_s=3600, limit=0.03, cal_file=tmp_path / "a.cal")
    with vnacal.connect("sim?noise=0&drift=0.01") as vna:
        cal, seen, truths = vnacal.calibrate(vna, KIT, sweep=SWEEP), [], []
        vna.bench.connect(None, None)
        then = vnacal.measure(vna, cal).s

        def note(result):
            seen.append(result)
            truths.append(abs(vnacal.measure(vna, cal).s - then).max())

        last = monitor_and_log(vna, cal, request, on_check=note, wait=vna.bench.advance)
    assert [bool(each) for each in seen] == [True] * (len(seen) - 1) + [False]
    assert last is seen[-1] and truths[-2] < 0.03 < truths[-1]
    logged = [float(row["drift"]) for row in rows(tmp_path / "a.cal.drift.csv")]
    assert len(logged) > 2 and logged == pytest.approx(truths, abs=1e-3)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"limit": float("nan")}, "a limit is"),
        ({"count": -1}, "`count` cannot be -1"),
        ({"count": 2}, "leave out `count`"),
        ({"interval_s": float("nan")}, "`interval_s` cannot be nan"),
        ({"port": "left"}, "`port` cannot be 'left'"),
        ({"intervall": 5}, "has no field `intervall`"),
    ],
)
def test_a_bad_request_is_named(fields, cause):
    bench = Bench(F)
    with pytest.raises(vnacal.InputError, match=cause):
        drift(calibrated(bench, KIT, "sol"), bench.measure_pair(1), **fields)


def test_numpy_numbers_serve_in_a_request():
    request = MonitorRequest(port=np.int64(2), limit=np.float32(0.5))
    assert (request.port, request.limit) == (2, 0.5)


def test_repeats_until_the_count_or_the_limit(cli):
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, KIT, sweep=SWEEP, out="a.cal")
    flags = ("--interval", "0", "--json", "--out", "log.csv")
    steady = cli("monitor", "a.cal", "--count", 3, *flags)
    assert (steady.exit_code, json.loads(steady.stdout)["checks"]) == (0, 3)
    Path("config.yaml").write_text("monitor: {limit: 0.05}")
    drifting = cli("monitor", "a.cal", "--count", 0, "--resource", "sim?drift=3", *flags)
    result = json.loads(drifting.stdout)
    assert (drifting.exit_code, result["checks"] > 1, result["worst"] > 0.05) == (1, True, True)
    assert len(rows("log.csv")) == 3 + result["checks"]


@pytest.fixture
def stored(cli):
    """Runs `monitor` on files."""
    bench, kit = Bench(F, 3), make_kit(open={"type": "open"})
    calibrated(bench, kit, "solt").save("a.cal")
    vnacal.write_network(bench.measure_pair(1), "air.s2p")
    return lambda *flags: cli("monitor", "a.cal", "--raw", "air.s2p", *flags)


def test_the_log_holds_no_formula(tmp_path):
    bench = Bench(F)
    result = drift(calibrated(bench, KIT, "sol"), bench.measure_pair(1))
    append_to_log(tmp_path / "log.csv", replace(result, device="\t=1*2;=3"))
    assert rows(tmp_path / "log.csv")[0]["reference"] == "'=1*2 =3"


def test_a_full_disk_leaves_no_half_row(tmp_path):
    resource = pytest.importorskip("resource")
    bench, log = Bench(F), tmp_path / "log.csv"
    result = drift(calibrated(bench, KIT, "sol"), bench.measure_pair(1))
    append_to_log(log, result)
    before, usual = log.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 20, usual[1]))
    try:
        with pytest.raises(OSError, match=r"log\.csv"):
            append_to_log(log, result)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert log.read_bytes() == before


def test_the_log_survives_a_spreadsheet(stored):
    log = Path("a.cal.drift.csv")
    assert stored().exit_code == 0
    log.write_bytes(b"\xef\xbb\xbf" + log.read_bytes().rstrip())
    assert stored().exit_code == 0
    assert [row["passed"] for row in rows(log)] == ["yes", "yes"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "a.cal"], "not a drift log"),
        (["--limit", "0"], "a limit is"),
        (["--interval", "-1"], "--interval"),
        (["--count", "2"], "not both"),
        (["--port", "3"], "on port 3"),
    ],
)
def test_bad_flags_change_nothing(stored, flags, cause):
    before = Path("a.cal").read_bytes()
    done = stored(*flags)
    assert (done.exit_code, cause in done.stderr) == (2, True)
    assert Path("a.cal").read_bytes() == before
    assert not Path("a.cal.drift.csv").exists()

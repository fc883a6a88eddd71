"""Checking the drift of the open calibration, and measuring one of its standards again."""

import csv
import shutil

import numpy as np
import pytest

import vnacal
from support.bench_page import click, go_on, ready, shows
from support.coded import warned
from support.page_client import Tab
from vnacal.assurance.monitoring import MonitorRequest, monitor_and_log
from vnacal.assurance.verification import VerifyRequest, verify_and_save
from vnacal_drivers import serve

SWEEP = vnacal.Sweep(1e9, 41e9, 21)


def calibrated(resource, path):
    with vnacal.connect(resource) as vna:
        return vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, out=path)


def logged(path):
    return list(csv.DictReader(path.with_name(f"{path.name}.drift.csv").read_text().splitlines()))


def test_a_days_work_in_the_browser(start_bench, open_page, cli, tmp_path):
    path = tmp_path / "a.cal"
    with serve("pna", protocol="socket", noise=0) as server:
        old = calibrated(server.resource, path)
        page = open_page(start_bench(path, resource=server.resource))
        go_on(page, "Verify")
        page.select_option("#verify [name=device]", "sim:transistor")
        page.click("#verify summary")
        page.fill("[name=reflection_limit]", "0.02")
        go_on(page, "Measure", "Live view")
        assert page.inner_text("#standing") == "Verified"
        click(page, "Check drift")
        shows(page, "#drift-note", "Lift both probes")
        go_on(page, "Check drift", "Live view")
        shows(page, "#drift-standing", "Drift 0.0000, passed")

        server.bench.adjust(drift=0.1)
        server.bench.advance(3600)
        server.bench.adjust(drift=0)
        click(page, "Check drift")
        go_on(page, "Check drift")
        shows(page, "#drift-verdict", "past the limit")
        assert "Verified" not in page.inner_text("header")
        assert page.locator("header .good").count() == 0
        assert cli("monitor", path, "--resource", server.resource).exit_code == 1
        _, ours, theirs = logged(path)
        assert ours["drift"] == theirs["drift"]
        shows(page, "#drift-history tbody tr:nth-child(3)", "Pass")
        assert f"{float(theirs['drift']):.4f}" in page.inner_text("#drift-history tbody tr")

        click(page, "Calibration")
        shows(page, "#verdict", "Drift past the limit")
        kept = path.read_bytes()
        page.select_option("[name=repeat]", "short")
        click(page, "Measure it again")
        shows(page, "#step-title", "short on both ports")
        go_on(page, "Measure again", "Finish")
        ready(page, "Check drift")
        shows(page, "#message.warn", "drift")

    new = vnacal.load_calibration(tmp_path / "a-repeat-1.cal")
    changed = [n for n, r in old.readings.items() if not np.array_equal(r.s, new.readings[n].s)]
    assert (changed, new.verifications, path.read_bytes()) == (["short"], (), kept)
    assert new.created == old.created  # since its other readings are that old
    assert vnacal.load_calibration(path).verifications[0]["deviations"][0]["limit"] == 0.02
    # The figure bounds what the two make of real readings, and not loosely.
    raws = [reading.s for reading in old.readings.values()]
    seen = max(abs(new.correct(old.f, s) - old.correct(old.f, s)).max() for s in raws)
    assert seen < float(page.inner_text("#moved h2").split()[-1]) + 1e-4 < 3 * seen
    assert page.inner_text("#standing") == "Not to be trusted now"
    click(page, "Go back to a.cal")
    shows(page, "header", "a.cal")
    shows(page, "#drift-standing", "past the limit")


def test_the_command_the_page_and_python_leave_the_same_records(start_bench, cli, tmp_path):
    command, page, script = (tmp_path / f"{name}.cal" for name in ("command", "page", "script"))
    with vnacal.connect("sim?noise=0") as vna:
        vna.bench.adjust(drift=0.05)  # which a fresh emulator has not, so there are errors to show
        vna.bench.advance(7200)
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=SWEEP, out=command)
    shutil.copy(command, page)
    shutil.copy(command, script)

    cli("verify", command, "--expect", "line450", "--save")
    flags = ("--reference", "match", "--port", 2, "--limit", 1, "--count", 2, "--interval", 0)
    cli("monitor", command, *flags)

    tab = Tab(start_bench(page))
    tab.answer("verify")
    tab.answer("measure", device="kit:line450")
    tab.answer("drift")
    tab.answer("measure", reference="match", port="2", limit="1", count="2", interval="0")
    tab.state(lambda state: state["actions"][0][0] == "result")

    with vnacal.connect("sim?noise=0") as vna:
        verify_and_save(vna, cal, VerifyRequest(expected="line450", cal_file=script))
        series = MonitorRequest(
            reference="match", port=2, limit=1, count=2, interval_s=0, cal_file=script
        )
        monitor_and_log(vna, cal, series)

    def records(path):
        kept = [*logged(path), *vnacal.load_calibration(path).verifications]
        times = ("time_utc", "age_s", "created")
        return [{key: value for key, value in each.items() if key not in times} for each in kept]

    assert records(command) == records(page) == records(script)
    _, check, verification = records(script)
    assert float(check["S22"]) > 0.01 and verification["worst"] > 0.01


def test_another_programs_verification_counts_at_once(start_bench, open_page, cli, tmp_path):
    calibrated("sim", path := tmp_path / "a.cal")
    url = start_bench(path)
    page, tab = open_page(url), Tab(url)
    tab.answer("verify")
    tab.answer("measure", device="kit:line450")
    shows(page, "#verdict.good", "")
    verify = ("verify", path, "--expect", "line450", "--save")
    assert cli(*verify, "--transmission-limit", "1e-6").exit_code == 1
    shows(page, "#verdict.bad", "line450")
    assert len(tab.state()["view"]["verifications"]) == 2

    tab.answer("live")
    assert tab.post("save", name="a", tags="die=1").json()["level"] == "warn"
    with warned("verification-failed"):
        vnacal.read_network(tmp_path / "a.s2p")
    assert cli(*verify).exit_code == 0
    assert tab.post("save", name="b", tags="die=1").json()["level"] == "good"
    before = tab.state()["calibration"]["reason"]
    # Another calibration's verdict is not this one's, even under the same name.
    calibrated("sim?seed=2", tmp_path / "b.cal")
    shutil.copy(tmp_path / "b.cal", path)
    assert cli(*verify, "--transmission-limit", "1e-6").exit_code == 1
    assert tab.state()["calibration"]["reason"] == before


def test_a_failed_check_stands_until_that_port_passes(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))
    tab.answer("drift")

    def level(**fields):
        return tab.answer("measure", **fields)["calibration"]["level"]

    assert level(limit="1e-6", count="5", interval="0") == "bad"
    assert len(logged(saved_cal)) == 1
    assert level(limit="", count="", reference="short") == "bad"
    assert level(reference="open", port="1") == "bad"
    assert level(port="2") == "warn"  # never verified
    assert [bool(row["S11"]) for row in logged(saved_cal)] == [True, True, True, False]


def test_checks_repeat_until_they_are_stopped(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))
    tab.answer("drift")
    assert "Number of checks" in tab.answer("measure", count="2.5")["message"]["text"]
    tab.answer("measure", count="3", interval="0")
    tab.state(lambda state: state["actions"][0][0] == "result")
    assert len(logged(saved_cal)) == 3
    assert tab.answer("measure", count="0", interval="600")["view"]["next_in_s"] > 500
    assert tab.answer("quit")["view"]["next_in_s"] is None
    assert len(logged(saved_cal)) == 4


def test_a_log_that_cannot_be_used_hides_nothing(start_bench, saved_cal, tmp_path):
    log = tmp_path / "saved.cal.drift.csv"
    log.write_text("notes\nof mine\n")
    tab = Tab(start_bench(saved_cal))
    assert tab.answer("drift")["calibration"]["drift"]["headline"] == "Drift log unreadable"
    assert "Move that file" in tab.answer("measure")["message"]["text"]
    assert log.read_text() == "notes\nof mine\n"

    log.unlink()
    try:
        log.symlink_to(tmp_path / "absent" / "log.csv")
    except OSError:
        pytest.skip("this user may not make links")
    state = tab.answer("measure", limit="1e-6")
    assert "could not be read or written" in state["message"]["text"]
    assert state["calibration"]["level"] == "bad"


@pytest.mark.parametrize("answers", [["quit"], ["continue", "quit"], ["keep"]])
def test_an_unfinished_repeat_changes_nothing(start_bench, saved_cal, tmp_path, answers):
    before = saved_cal.read_bytes()
    tab = Tab(start_bench(saved_cal))
    tab.answer("repeat", repeat="match")
    state = [tab.answer(action) for action in answers][-1]
    assert (state["stage"], state["calibration"]["name"]) == ("result", "saved.cal")
    assert list(tmp_path.iterdir()) == [saved_cal] and saved_cal.read_bytes() == before


def test_limits_stay_in_force_through_a_new_calibration(start_bench, saved_cal):
    tab = Tab(start_bench(saved_cal))
    tab.answer("live")
    limit = {"limit_parameter": "S21", "limit_quantity": "db", "limit_side": "lower"}
    assert tab.post("live", limit_add="yes", limit_value="30 dB", **limit).is_success
    tab.answer("new")
    tab.answer("start")
    tab.finish()
    tab.answer("live")
    state = tab.state(lambda state: state["view"].get("sweep"))
    assert state["view"]["limits"]["verdict"]["headline"] == "Fail"

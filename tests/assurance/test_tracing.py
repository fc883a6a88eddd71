"""A file keeps its doubts, everything that reads it repeats them, and `info` traces it."""

import csv
import json
import os
import shutil
import warnings
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
import skrf

import vnacal
from support.coded import refused
from support.methods import make_kit
from vnacal.calibration.drift_log import append_to_log
from vnacal.files.record import amended, doubted, record_of

SWEEP = vnacal.Sweep(2e9, 40e9, 11)
BENCH = "sim:pna?drift=0.01"
DRIFTED, UNVERIFIED = "drift-check-failed", "verification-failed"
pytestmark = pytest.mark.filterwarnings("ignore::vnacal.FindingWarning")


def doubts(path_or_network):
    network = path_or_network
    if isinstance(network, str):
        network = vnacal.read_network(network)
    return [doubt.code for doubt in record_of(network.comments).doubts]


def warned_of(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [each.message.finding.code for each in caught if each.category is vnacal.FindingWarning]


@pytest.fixture
def vna(cli):
    with vnacal.connect(BENCH) as vna:
        vnacal.calibrate(vna, make_kit(), sweep=SWEEP, out="a.cal")
        yield vna


@pytest.fixture
def cal(vna):
    return vnacal.load_calibration("a.cal")


def fail_drift(cli):
    assert cli("monitor", "a.cal", "--resource", f"{BENCH}&elapsed_s=20000").exit_code == 1


def save(vna, cal, name, **more):
    return vnacal.measure_and_save(vna, cal, vnacal.MeasureRequest(out=name, **more))


def test_a_failed_drift_check_marks_what_is_measured_until_one_passes(cli, vna, cal):
    assert warned_of(lambda: save(vna, cal, "before.s2p")) == []
    fail_drift(cli)  # by another program, after this one has loaded the calibration
    assert warned_of(lambda: vnacal.measure(vna, cal)) == [DRIFTED]
    assert [each.code for each in save(vna, cal, "script.s2p").findings] == [DRIFTED]
    measured = cli("measure", "a.cal", "--resource", BENCH, "--out", "command.s2p")
    assert measured.stderr.count("failed its drift check") == 1
    assert cli("live", "a.cal", "--resource", BENCH, "--count", 1, "--out", "live").exit_code == 0
    (live,) = map(str, Path("live").iterdir())
    shown = json.loads(cli("info", "a.cal", "--json").stdout)
    assert [each["code"] for each in shown["findings"]] == [DRIFTED]
    assert len(shown["warnings"]) == 1
    assert cli("report", "a.cal").stdout.startswith("Not to be trusted now")
    vnacal.report(cal, "script.html")
    assert "Not to be trusted now</title>" in Path("script.html").read_text(encoding="utf-8")

    assert cli("monitor", "a.cal", "--resource", BENCH).exit_code == 0
    save(vna, cal, "after.s2p")
    names = ("before.s2p", "script.s2p", "command.s2p", live, "after.s2p")
    assert list(map(doubts, names)) == [[], [DRIFTED], [DRIFTED], [DRIFTED], []]


def test_a_check_that_is_not_logged_counts_in_its_own_script(vna, cal):
    vna.bench.advance(20000)
    assert not vnacal.monitor(vna, cal)
    assert doubts(vnacal.measure(vna, cal)) == [DRIFTED]
    assert doubts(vnacal.measure(vna, vnacal.load_calibration("a.cal"))) == []


def test_a_raw_sweep_is_marked_unless_a_good_check_followed_it(vna, cal):
    raw, log = vnacal.measure_raw(vna, cal), Path("a.cal.drift.csv")
    good = vnacal.monitor(vna, vnacal.load_calibration("a.cal"))
    vna.bench.advance(20000)
    bad = vnacal.monitor(vna, vnacal.load_calibration("a.cal"))

    def after(*checks):
        log.unlink(missing_ok=True)
        for minutes, check in checks:
            append_to_log(log, replace(check, created=check.created + timedelta(minutes=minutes)))
        return doubts(vnacal.load_calibration("a.cal").apply(raw))

    assert after((-1, good), (2, bad)) == [DRIFTED]
    assert after((-1, bad)) == [DRIFTED]
    assert after((1, good), (2, bad)) == []
    assert after((1, bad), (2, good)) == []  # something else had been connected
    raw.comments = ""  # of an unknown time
    assert after((1, good), (2, bad)) == [DRIFTED]


def test_a_raw_sweeps_doubt_lapses_with_another_calibration(cli, vna, cal):
    fail_drift(cli)
    save(vna, cal, "dut.s2p", raw="raw.s2p")
    assert warned_of(lambda: vnacal.read_network("raw.s2p")) == []
    Path("a.cal.drift.csv").unlink()
    raw = vnacal.read_network("raw.s2p")
    assert warned_of(lambda: cal.apply(raw)) == doubts(cal.apply(raw)) == [DRIFTED]
    assert doubts(vnacal.calibrate(vna, make_kit(), "solt", sweep=SWEEP).apply(raw)) == []


def test_a_calibration_that_was_never_loaded_knows_its_log(cli):
    with vnacal.connect(BENCH) as vna:
        cal = vnacal.calibrate(vna, make_kit(), sweep=SWEEP, out="a.cal")
        cal.save("copy.cal")
        fail_drift(cli)
        assert doubts(vnacal.measure(vna, cal)) == [DRIFTED]


@pytest.mark.skipif(os.name == "nt", reason="a link needs privileges")
def test_repeating_a_standard_is_no_cure_for_drift(cli, vna):
    fail_drift(cli)
    vnacal.calibrate(vna, repeat="short", out="a.cal", overwrite=True)
    assert doubts(vnacal.measure(vna, vnacal.load_calibration("a.cal"))) == [DRIFTED]
    assert cli("monitor", "a.cal", "--resource", BENCH).exit_code == 0
    assert doubts(vnacal.measure(vna, vnacal.load_calibration("a.cal"))) == []


def test_a_link_to_a_calibration_shares_its_log(cli, vna):
    Path("latest.cal").symlink_to("a.cal")
    fail_drift(cli)
    assert doubts(vnacal.measure(vna, vnacal.load_calibration("latest.cal"))) == [DRIFTED]


def test_a_log_that_a_spreadsheet_has_spoiled_is_a_doubt(cli, vna):
    fail_drift(cli)
    log = Path("a.cal.drift.csv")
    log.write_bytes(log.read_bytes().replace(b",", b";"))
    measured = cli("measure", "a.cal", "--resource", BENCH, "--out", "dut.s2p")
    assert (measured.exit_code, measured.stderr.count(log.name)) == (0, 1)
    assert doubts("dut.s2p") == ["not-a-drift-log"]


def test_solving_again_does_not_undo_the_drift(cli, vna):
    fail_drift(cli)
    assert cli("solve", "--from", "a.cal", "--method", "lrm", "--out", "b.cal").exit_code == 0
    again = vnacal.load_calibration("b.cal")
    assert doubts(vnacal.measure(vna, again)) == [DRIFTED]
    assert cli("monitor", "b.cal", "--resource", BENCH).exit_code == 0
    assert doubts(vnacal.measure(vna, again)) == []


@pytest.fixture
def unverified(vna, cal):
    request = vnacal.VerifyRequest(expected="line1", reflection_limit=1e-9, cal_file="a.cal")
    return vnacal.verify_and_save(vna, cal, request).cal


@pytest.mark.parametrize("suffix", ["s2p", "ts", "cti", "mdf", "mdm", "sdatcv"])
def test_every_format_with_a_header_keeps_the_doubt(vna, unverified, suffix):
    save(vna, unverified, f"dut.{suffix}")
    assert warned_of(lambda: vnacal.read_network(f"dut.{suffix}")) == [UNVERIFIED]
    assert [each.code for each in vnacal.info(f"dut.{suffix}").findings] == [UNVERIFIED]
    if suffix == "sdatcv":
        assert UNVERIFIED in warned_of(lambda: vnacal.read_uncertainty("dut.sdatcv"))


def test_every_command_repeats_the_doubt_and_passes_it_on(cli, vna, cal, unverified):
    save(vna, cal, "good.s2p")
    for name in "abc":
        save(vna, unverified, f"dies/{name}.s2p")
    for words in (
        "info dies/a.s2p",
        "plot dies/a.s2p --out a.svg",
        "convert dies/a.s2p --out a.mdf",
        "deembed a.mdf --delay 1ps --out shifted.mdf",
        "deembed dies --delay 1ps --out shifted",
        "deembed good.s2p --left dies/a.s2p --out behind.s2p",
        "figures dies --at 10GHz --out figures.csv",
    ):
        with warnings.catch_warnings(action="default"):
            result = cli(*words.split())
        assert (result.exit_code, result.stderr.count("failed its verification")) == (0, 1), words
        assert ("3 files in all" in result.stderr) == (" dies " in words)
    for name in ("shifted.mdf", "shifted/c.s2p", "behind.s2p"):
        assert UNVERIFIED in doubts(name)
    with Path("figures.csv").open(encoding="utf-8") as file:
        assert all("failed its verification" in row["warnings"] for row in csv.DictReader(file))
    network = vnacal.read_network("dies/a.s2p")
    assert UNVERIFIED in warned_of(lambda: vnacal.figures(network, 10e9))
    assert warned_of(lambda: vnacal.write_network(network, "a.csv")) == ["not-recorded"]
    assert cli("convert", "a.cal", "--out", "box.s2p").exit_code == 0
    assert doubts("box_port1.s2p") == [UNVERIFIED, "error-box-sign"]


def test_a_second_tier_keeps_the_doubts_of_its_standards(vna, cal, unverified):
    raw = {
        name: skrf.Network(f=cal.f, f_unit="Hz", s=reading.s)
        for name, reading in cal.readings.items()
    }
    standards = {name: unverified.apply(each) for name, each in raw.items()}
    vnacal.solve(make_kit(), standards).save("second.cal")
    second = vnacal.solve_again(vnacal.load_calibration("second.cal"), "lrm")
    assert [each.code for each in second.findings] == [UNVERIFIED]
    assert doubts(second.apply(vnacal.measure(vna, cal))) == [UNVERIFIED]
    assert doubts(second.apply(vnacal.measure(vna, unverified))) == [UNVERIFIED]


def test_a_doubt_outlasts_a_release_that_drops_it_from_the_record(cli, vna, cal):
    fail_drift(cli)
    network = vnacal.measure(vna, cal)
    network.comments = amended(network.comments, doubts=())
    assert doubts(network) == [DRIFTED]


def test_unlike_warnings_of_one_code_are_each_told(cli, vna, cal):
    network = vnacal.measure(vna, cal)
    texts = ("the power differs", "the attenuation differs")
    found = [vnacal.Finding("settings-differ", text) for text in texts]
    network.comments = doubted(network.comments, found)
    vnacal.write_network(network, "a.s2p")
    told = cli("info", "a.s2p").stderr
    assert [told.count(text) for text in texts] == [1, 1]


def test_an_overridden_check_is_a_doubt(cal):
    with vnacal.connect("sim:zna") as other:
        assert "analyzer-differs" in doubts(vnacal.measure(other, cal, check=False))


def test_a_comment_cannot_pose_as_a_doubt(vna, cal):
    save(vna, cal, "a.s2p", comment="Calibration warning: it failed its verification with 'x'")
    assert doubts("a.s2p") == []


def test_unlike_files_are_not_shown_together_in_silence(cli, vna, cal):
    plain = save(vna, cal, "plain.s2p", raw="raw.s2p")
    shifted = save(vna, cal, "shifted.s2p", deembed={"delay_s": 1e-12}).network
    real = plain.network.copy()
    real.comments = ""
    vnacal.write_network(real, "real.s2p")
    for other, expected in {
        "shifted.s2p": ["de-embedded-unalike"],
        "real.s2p": ["simulated-beside-real"],
        "plain.s2p": [],
    }.items():
        result = cli("figures", "plain.s2p", other, "--at", "10GHz", "--json")
        shown = json.loads(result.stdout)
        assert [each["code"] for each in shown["findings"]] == expected
        assert all(text in result.stderr for text in shown["warnings"])
        assert all(text in row["warnings"] for text in shown["warnings"] for row in shown["rows"])
    both = [plain.network, shifted]
    assert warned_of(lambda: vnacal.plot(both, "a.svg", kind="db")) == ["de-embedded-unalike"]
    assert warned_of(lambda: vnacal.plot_figures(both, 1e10, "a.svg")) == ["de-embedded-unalike"]
    assert warned_of(lambda: vnacal.plot([plain.raw, shifted], "a.svg", kind="db")) == []


def test_info_traces_a_file_to_its_calibration_and_back(cli, vna, cal):
    save(vna, cal, "lot/a.s2p", raw="raw.s2p", tags={"die": "B4"}, deembed={"delay_s": 1e-12})
    save(vna, vnacal.calibrate(vna, make_kit(), "solt", sweep=SWEEP), "lot/b.s2p")
    Path("lot/damaged.s2p").write_text("nonsense")
    Path("lot/damaged.cal").write_bytes(b"PK\x03\x04nonsense")

    def info(path):
        return json.loads(cli("info", path, "--json").stdout)

    found = info("lot/a.s2p")
    assert found["calibrations"] == [{"id": cal.id, "file": "a.cal"}]
    assert (found["holds"], found["simulated"], found["points"]) == ("corrected data", True, 11)
    assert (found["tags"], len(found["removed"]), found["findings"]) == ({"die": "B4"}, 1, [])
    assert info("raw.s2p")["holds"] == "raw data"
    assert info("lot/b.s2p")["calibrations"][0]["file"] is None
    saved = Path("lot/a.s2p").read_text(encoding="utf-8")
    Path("lot/a.s2p").write_text(saved.replace('"power_dbm": -5.0', '"power_dbm": NaN'), "utf-16")
    assert info("lot/a.s2p")["measured"]["power_dbm"] is None
    assert info("a.cal")["corrected"] == [str(Path("lot/a.s2p"))]
    folder = info("lot")
    assert [Path(each["file"]).name for each in folder["files"]] == ["a.s2p", "b.s2p"]
    assert "damaged.s2p" in folder["warnings"][0]
    assert all(cli("info", path).exit_code == 0 for path in ("lot", "lot/b.s2p", "a.cal"))

    fail_drift(cli)
    assert [each["code"] for each in info("lot/a.s2p")["findings"]] == [DRIFTED]
    shutil.move("a.cal", "lot/renamed.cal.earlier-1")
    assert info("lot/a.s2p")["calibrations"][0]["file"] == str(Path("lot/renamed.cal.earlier-1"))
    Path("empty").mkdir()
    with refused("bad-input"):
        vnacal.info("empty")


def test_info_tells_a_calibrations_warnings_even_without_its_file(vna, cal):
    doubtful = replace(cal, findings=(vnacal.Finding("no-switch-terms", "none were given"),))
    save(vna, doubtful, "a.s2p")
    assert warned_of(lambda: vnacal.read_network("a.s2p")) == []
    Path("a.cal").unlink()
    assert [each.code for each in vnacal.info("a.s2p").findings] == ["no-switch-terms"]


def test_a_grave_warning_of_the_calibration_is_a_doubt_and_is_told_once(cli, vna, cal):
    finding = vnacal.Finding("open-short-swapped", "they look swapped", ("open", "short"))
    replace(cal, findings=(finding,)).save("a.cal")
    with warnings.catch_warnings(action="default"):
        for words in (
            f"measure a.cal --resource {BENCH} --out a.s2p --raw raw.s2p",
            "apply a.cal raw.s2p --out b.s2p",
            "figures b.s2p --at 10GHz",
            "info a.s2p",
        ):
            assert cli(*words.split()).stderr.count("they look swapped") == 1, words
    assert Path("a.s2p").read_text().count("they look swapped") == 2  # a sentence, and the record


def test_info_reads_other_programs_files(real_data):
    found = vnacal.info(real_data / "ihp-sg13g2-hbt" / "spar_vcb025.mdm").summary()
    assert (found["networks"], found["points"], found["holds"]) == (37, 74, None)
    assert "S_deemb" in found["other_arrays"]

"""A hurried operator, who types during a sweep, presses twice and meets a full disk."""

import shutil
from contextlib import contextmanager

import pytest

import vnacal
from support.bench_page import click, ready
from support.live_bench import calibrated, live, quiet_state
from support.page_client import HTTP, Tab
from vnacal.page.live import pedal as pedal_prompt
from vnacal.page.live.saved_list import Saved, SavedList
from vnacal_drivers import serve


@pytest.fixture(scope="module")
def cal_path(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("hurried"))


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    with serve(protocol="prologix") as running:
        yield running


@contextmanager
def pedal_pressed(tab, server):
    """The sweep for this press ends only after the block."""
    turn = tab.state()["turn"]
    with server.emulator._lock:
        tab.post("answer", turn=turn, action="measure-save").raise_for_status()
        yield
    tab.state(lambda state: not state["view"]["saving"])


def rows(tab):
    return HTTP.get(f"{tab.url}api/saved").json()["rows"]


def test_a_press_follows_the_step_before_it_on_a_screen_that_lags(
    start_bench, open_page, cal_path, tmp_path, server
):
    tab = live(start_bench(cal_path, resource=server.resource))
    tab.post("live", pedal_saves="yes", name="d{die}_{n}", tags="die=1")
    page = open_page(tab.url)
    for count, button in enumerate(("primary", "save"), 1):
        ready(page, "Measure and save")
        page.evaluate("ids => ids.forEach(id => document.getElementById(id).click())",
                      ["next-tag", button])  # fmt: skip
        tab.state(lambda state, count=count: state["view"]["saved_count"] == count)
    assert sorted(path.name for path in tmp_path.glob("*.s2p")) == ["d2_1.s2p", "d3_1.s2p"]
    page.click("#show-save")
    click(page, "Measure d3_1.s2p again")
    page.wait_for_selector("#saved-sweeps .superseded")


def test_what_is_typed_during_a_sweep_is_for_the_next_device(start_bench, cal_path, server):
    tab = live(start_bench(cal_path, resource=server.resource))
    tab.post("live", pedal_saves="yes", name="fet_{n}", tags="die=1; t=25", auto_step="yes")
    with pedal_pressed(tab, server):
        tab.post("live", name="diode_{n}", tags="die=1; t=26")
    view = tab.state()["view"]
    assert view["next_file"]["name"] == "diode_1.s2p"
    assert view["cue"]["kind"] == "doubtful" and "die was not stepped" in view["cue"]["detail"]
    with pedal_pressed(tab, server):
        tab.post("live", step="next")
    view = tab.state()["view"]
    assert (view["cue"]["kind"], view["stepped"]) == ("saved", "die 2")
    tab.post("live", tags="")  # which hides the ticked box
    assert tab.post("save", name="bare").json()["level"] == "good"


def test_a_device_that_was_not_saved_cannot_take_the_last_ones_name(start_bench, cal_path, server):
    tab = live(start_bench(cal_path, resource=server.resource))
    tab.post("save", name="die4")
    tab.post("live", pedal_saves="yes", name="die5")
    with pedal_pressed(tab, server):
        tab.post("live", averages="2")
    assert not tab.state()["view"]["last_saved"]
    assert "saved last" in tab.post("save", again="die4.s2p").json()["error"]
    tab.post("save", name="die5")
    assert "done" in tab.post("save", again="die5.s2p").json()
    tab.post("live", device_port="2")
    assert "saved last" in tab.post("save", again="die5.s2p").json()["error"]


def test_consent_to_replace_does_not_pass_to_the_next_die(start_bench, cal_path, tmp_path):
    for name in ("1.s2p", "2.s2p"):
        (tmp_path / name).write_text("yesterday's")
    tab = live(start_bench(cal_path))
    tab.post("live", name="{die}", tags="die=1")
    assert tab.post("save", use_form="yes").json()["exists"]
    tab.post("live", step="next")
    assert tab.post("save", use_form="yes", overwrite="yes").json()["exists"]
    assert (tmp_path / "2.s2p").read_text() == "yesterday's"
    assert "done" in tab.post("save", use_form="yes", overwrite="yes").json()


def test_a_held_trace_under_a_second_name_is_pointed_out(start_bench, cal_path):
    tab = live(start_bench(cal_path))
    tab.answer("hold")
    replies = [tab.post("save", name=n, use_form="yes").json() for n in ("die1", "die1.ts", "die2")]
    assert [reply["level"] for reply in replies] == ["good", "good", "warn"]
    assert "same sweep as die1" in rows(tab)[0]["warnings"][0]
    assert rows(tab)[0]["findings"][0]["code"] == "same-sweep"
    reply = tab.post("save", name="{file}", tags="file=die3.s2p").json()  # as a script asks
    assert (reply["level"], rows(tab)[0]["file"]) == ("good", "die3.s2p")


def test_the_press_that_opens_the_live_view_saves_nothing(start_bench, cal_path, monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 1000)
    tab = Tab(start_bench(cal_path))
    tab.post("live", pedal_saves="yes")
    tab.answer("live")
    tab.answer("measure-save")
    view = quiet_state(tab)["view"]
    assert (view["cue"]["kind"], view["saved_count"]) == ("ignored", 0)


def test_turning_is_as_ticked_and_a_lost_press_asks_to_turn_back(
    start_bench, tmp_path, monkeypatch
):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    tab = live(start_bench(calibrated(tmp_path, "sim?test_set=one-path", "one-path")))
    tab.post("live", pedal_saves="yes")
    tab.answer("measure-save")
    tab.state(lambda state: state["view"]["cue"]["kind"] == "turn")
    assert "turn it back" in tab.answer("cancel")["view"]["cue"]["detail"]
    tab.post("live", turn="")
    tab.answer("measure-save")
    assert tab.state(lambda state: not state["view"]["saving"])["view"]["saved_count"] == 1


def test_a_raw_file_that_cannot_be_written_costs_no_sweep(start_bench, cal_path, tmp_path, server):
    tab = live(start_bench(cal_path, resource=server.resource))
    tab.post("live", pedal_saves="yes", name="a", keep_raw="yes", raw_name="raw.mdm")
    with pytest.MonkeyPatch.context() as patch:

        def full(draft, target, tell, publish=vnacal.files.earlier.publish_beside):
            if target.name == failing:
                raise OSError(28, "No space left on device")
            publish(draft, target, tell)

        patch.setattr(vnacal.files.earlier, "publish_beside", full)
        for failing, left in (("a.s2p", []), ("raw.mdm", ["a.s2p"])):
            with pedal_pressed(tab, server):
                pass
            assert "No space" in tab.state()["view"]["cue"]["detail"], failing
            assert [
                p.name for p in tmp_path.iterdir() if p.suffix not in (".jsonl", ".setup")
            ] == left
    assert [(row["file"], row["raw_file"]) for row in rows(tab)] == [("a.s2p", "")]


def test_a_row_never_names_a_file_that_a_later_device_took(tmp_path):
    listed = SavedList(tmp_path)
    for file, raw, aside in (("a", "raw", {}), ("b", "raw", {"raw": "raw.1"}), ("c", "raw", {})):
        listed.add(Saved(file=file, raw_file=raw, set_aside=aside, time="", sweep=""))
    listed.add(Saved(file="d", raw_file="a", time="", sweep=""))
    shown = [(r["raw_file"], r["superseded"]) for r in SavedList(tmp_path).view()["rows"]]
    assert shown == [("a", ""), ("raw", ""), ("", ""), ("raw.1", "replaced")]


def test_a_run_of_sweeps_is_not_green_if_an_earlier_one_failed(start_bench, cal_path, server):
    tab = live(start_bench(cal_path, resource=server.resource))
    limit = {"limit_parameter": "S21", "limit_quantity": "db", "limit_side": "lower"}
    tab.post("live", limit_add="yes", limit_value="0 dB", **limit).raise_for_status()
    tab.post("live", pedal_saves="yes", name="t{n}", count="3", interval="1000")
    server.bench.connect("attenuator")
    tab.answer("measure-save")
    tab.state(lambda state: state["view"]["saved_count"])
    server.bench.connect("transistor")
    tab.post("live", interval="0")
    state = tab.state(lambda state: not state["view"]["saving"])
    assert [row["verdict"] for row in rows(tab)][::2] == ["Pass", "Fail"]
    assert (state["view"]["cue"]["kind"], state["message"]["level"]) == ("beyond", "warn")


def test_the_drift_log_of_a_calibration_in_another_folder_counts(start_bench, cal_path, tmp_path):
    (tmp_path / "cals").mkdir()
    tab = Tab(start_bench(shutil.copy(cal_path, tmp_path / "cals" / "a.cal")))
    tab.post("live", file_format="sdatcv")
    assert "drift" in live(tab.url).state()["view"]["format_note"]
    tab.answer("drift")
    tab.answer("measure", limit="1e-6")
    live(tab.url).post("save", name="a", file_format="sdatcv").raise_for_status()
    assert "drift" not in tab.state()["view"]["format_note"]
    assert rows(tab)[0]["findings"][0]["code"] == "drift-check-failed"


@pytest.mark.parametrize(
    "answers",
    [
        [("drift", {}), ("measure", {})],
        [("result", {}), ("verify", {}), ("measure", {"device": "any:"})],
        [("result", {}), ("repeat", {"repeat": "short"})],
        [("result", {}), ("upload", {"cal_set": "3"})],
        [("new", {}), ("start", {"power": "10"})],
    ],
    ids=lambda answers: "-".join(action for action, _ in answers),
)
def test_nothing_raises_a_devices_low_power_unasked(start_bench, cal_path, server, answers):
    tab = live(start_bench(cal_path, resource=server.resource), device_power="-5")
    for action, fields in answers:
        state = tab.state()
        tab.post("answer", turn=state["turn"], action=action, **fields).raise_for_status()
    assert tab.state()["view"]["title"] == "Raise the power?"
    assert "left as it was" in tab.answer()["message"]["text"]  # the pedal
    assert server.emulator.stimulus.power_dbm == -5


def test_a_power_lowered_while_held_is_set_once_the_link_is_back(start_bench, cal_path, server):
    tab = live(start_bench(cal_path, resource=server.resource))
    tab.answer("hold")
    with pytest.MonkeyPatch.context() as patch:

        def broken(*_):
            raise vnacal.InstrumentError("the link is down")

        patch.setattr("vnacal.page.link.Link.analyzer", broken)
        tab.post("live", device_power="-9")
        tab.state(lambda state: state["alarm"])
    tab.state(lambda state: not state["alarm"])
    assert server.emulator.stimulus.power_dbm == -9


def test_a_loop_of_links_in_a_name_leaves_the_page_alive(start_bench, cal_path, tmp_path):
    try:
        (tmp_path / "loop").symlink_to("loop")
    except OSError:
        pytest.skip("this user may not make links")
    tab = live(start_bench(cal_path))
    tab.post("live", name="loop/a")
    assert tab.post("save", name="loop/a").status_code == 400
    assert tab.state()["stage"] == "live"

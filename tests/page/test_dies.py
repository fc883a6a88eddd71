"""Die by die: the pedal, the tags that step, and the list of what was saved."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import skrf

import vnacal
from support.bench_page import click, pedal
from support.coded import warned
from support.live_bench import F, calibrated, live, quiet_state
from support.page_client import HTTP
from support.transistors import from_y
from vnacal.errors import InputError
from vnacal.page.live import pedal as pedal_prompt
from vnacal.page.live.save_form import steppable, stepped
from vnacal.page.live.saved_list import FILE_NAME, Saved, SavedList
from vnacal_drivers import serve
from vnacal_drivers.sim.devices import DEVICES

STORED = Path(__file__).parents[1] / "project" / "saved1" / FILE_NAME


@pytest.fixture(scope="module")
def cal_path(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("dies"))


def holds(path, device):
    return abs(vnacal.read_network(path).s - DEVICES[device](F)).max() < 0.1


def cue_is(tab, kind):
    return tab.state(lambda state: state["turn"] and state["view"]["cue"]["kind"] == kind)


def test_a_wafer_by_pedal(start_bench, open_page, cal_path, tmp_path, monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    with serve(protocol="prologix") as analyzer:
        url = start_bench(cal_path, resource=analyzer.resource)
        page = open_page(url)
        page.fill("#result [name=device_power]", "-3")
        click(page, "Live view")
        page.wait_for_selector("#in-force:has-text('Power -3 dBm (calibrated at')")
        page.click("#show-save")
        page.check("[name=pedal_saves]")
        page.fill("[name=tags]", "die=D08; by=<b>=1+1")
        page.fill("#live [name=name]", "{die}")
        page.keyboard.press("Enter")
        page.check("[name=auto_step]")
        click(page, "Step the tag on")
        page.wait_for_selector("#next-file:has-text('Next: D09.s2p')")

        with analyzer.emulator._lock:
            pedal(page, "Measure and save")
            page.keyboard.press("Enter")  # a bounce
            page.wait_for_selector("#cue:has-text('Keep the probes down')")
        page.wait_for_selector("#cue.saved:has-text('Saved D09.s2p')")
        analyzer.bench.connect("air")  # a bad landing
        pedal(page, "Measure and save")
        page.wait_for_selector("#cue.doubtful:has-text('Measure D10.s2p again')")
        analyzer.bench.connect("attenuator")
        click(page, "Measure D10.s2p again")
        page.wait_for_selector("#saved-sweeps .superseded")

        page.reload()
        page.click("#show-save")
        page.wait_for_selector("#saved-sweeps .superseded")
        files = page.locator("#saved-sweeps b").all_inner_texts()
        assert files == ["D10.s2p", "D10.s2p.earlier-1", "D09.s2p"]
        assert "die=D10; by=<b>=1+1" in page.inner_text("#saved-sweeps")
        assert page.inner_text("#next-file") == "Next: D11.s2p"
        with page.expect_download() as download:
            page.get_by_text("List as CSV").click()
        rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert [row["tag_die"] for row in rows] == ["D09", "D10", "D10"]
    assert sorted(path.name for path in tmp_path.glob("*.s2p*")) == sorted(files)
    assert holds(tmp_path / "D09.s2p", "transistor") and holds(tmp_path / "D10.s2p", "attenuator")
    kept = shutil.copy(tmp_path / "D10.s2p.earlier-1", tmp_path / "kept.s2p")
    with warned("probe-lifted"):
        assert abs(vnacal.read_network(kept).s[:, 1, 0]).max() < 0.01
    comments = vnacal.read_network(tmp_path / "D10.s2p").comments
    assert "Tag: die = D10" in comments and "power -3 dBm" in comments


def test_the_cue_is_green_only_over_a_result_without_doubts(
    start_bench, cal_path, tmp_path, monkeypatch
):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    vnacal.write_network(
        from_y(2j * np.pi * F[:, None, None] * 300e-15 * np.eye(2), F), tmp_path / "pads.s2p"
    )
    tab = live(start_bench(cal_path))

    def save(**fields):
        reply = tab.post("save", use_form="yes", **fields).json()
        row = HTTP.get(f"{tab.url}api/saved").json()["rows"][0]
        codes = [finding["code"] for finding in row["findings"]]
        assert reply["level"] == ("warn" if codes else "good")
        assert all(text in reply["done"] for text in row["warnings"])
        assert tab.state()["view"]["cue"]["kind"] == ("doubtful" if codes else "saved")
        return codes

    tab.post("live", pedal_saves="yes", name="{die}", tags="die=1", auto_step="yes")
    assert save() == save(again="1.s2p") == []
    assert save() == save(again="2.s2p") == ["same-landing"]
    tab.post("live", device="attenuator")
    assert save(again="2.s2p") == []
    tab.post("live", device="line", name="d{n}", tags="", count="2")
    assert save() == save() == []
    tab.post("live", count="", deembed="yes", open="pads.s2p", device="transistor")
    assert save() == ["too-much-removed"]


def test_a_die_that_was_saved_before_a_restart_is_recognised(start_bench, cal_path):
    for die, level in ((1, "good"), (2, "warn")):
        tab = live(start_bench(cal_path))
        assert tab.post("save", name="{die}", tags=f"die={die}").json()["level"] == level
        tab.answer("result")
    row = HTTP.get(f"{tab.url}api/saved").json()["rows"][0]
    assert [finding["code"] for finding in row["findings"]] == ["same-landing"]


def test_an_impatient_pedal_saves_once_and_cancels_nothing(
    start_bench, cal_path, tmp_path, monkeypatch
):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    with serve(protocol="prologix", pace=0.05) as analyzer:
        tab = live(start_bench(cal_path, resource=analyzer.resource))
        monkeypatch.setattr(pedal_prompt, "REST_S", 1000)
        tab.post("live", pedal_saves="yes", name="die_{n}").raise_for_status()
        seen = set()
        while "ignored" not in seen:  # whatever the pedal would press, as fast as it is taken
            state = tab.state()
            tab.post("answer", turn=state["turn"], action=state["actions"][0][0])
            seen.add(state["view"]["cue"]["kind"])
        assert "Saved die_1.s2p" in cue_is(tab, "ignored")["view"]["cue"]["detail"]
        assert "failed" not in seen
        assert quiet_state(tab)["view"]["condition"] == "live"
    assert [path.name for path in tmp_path.glob("*.s2p*")] == ["die_1.s2p"]


def test_a_run_of_presses_counts_once_however_long_it_lasts(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(pedal_prompt, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    pedals = pedal_prompt.PedalPrompt()

    def taken_after(seconds):
        now[0] += seconds
        return pedals.takes_a_press()

    pedals.end("saved", "")
    assert [taken_after(s) for s in (1, 1, 1, 1.6)] == [False, False, False, True]
    pedals.begin()
    pedals.pressed_meanwhile()
    pedals.end("saved", "")
    assert [taken_after(s) for s in (2.5, 3.1)] == [False, True]


def test_the_pedal_never_saves_a_held_trace_or_over_a_file(
    start_bench, cal_path, tmp_path, monkeypatch
):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    (tmp_path / "7.s2p").write_text("yesterday's")
    tab = live(start_bench(cal_path))
    tab.post("live", pedal_saves="yes", name="{die}", tags="die=7", auto_step="yes")
    view = tab.answer()["view"]
    assert (view["cue"]["headline"], view["name_taken"]) == ("Not saved", True)
    assert view["settings"]["tags"] == "die=7"
    assert "measure-save" not in dict(tab.answer("hold")["actions"])
    tab.post("live", tags="")
    assert "no tags are set" in tab.state()["view"]["next_file"]["problem"]
    for name in ("", "../{n}", "{n:x}", "é" * 200, "a/" * 101):
        tab.post("live", name=name).raise_for_status()
        assert tab.state()["view"]["next_file"]["problem"]
    assert [path.read_text() for path in tmp_path.glob("*.s2p*")] == ["yesterday's"]


def test_each_row_has_the_verdict_and_figures_of_its_own_file(start_bench, cal_path, tmp_path):
    tab = live(start_bench(cal_path))
    limit = {
        "limit_parameter": "S21",
        "limit_quantity": "db",
        "limit_side": "lower",
        "limit_value": "0 dB",
    }
    tab.post("live", limit_add="yes", figures_at="21 GHz", **limit).raise_for_status()
    for device in ("transistor", "attenuator"):
        tab.post("live", device=device)
        tab.post("save", name=device)
    failed, passed = HTTP.get(f"{tab.url}api/saved").json()["rows"]
    assert (passed["verdict"], failed["verdict"], failed["ft_hz"]) == ("Pass", "Fail", None)
    saved = skrf.Network()
    saved.read_touchstone(tmp_path / "transistor.s2p")
    assert passed["ft_hz"] == pytest.approx(21e9 * abs(saved["21ghz"].h[0, 1, 0]), rel=1e-9)
    assert passed["fmax_hz"] == pytest.approx(21e9 * saved["21ghz"].unilateral_gain[0] ** 0.5)


def test_the_list_and_the_form_outlast_a_calibration(start_bench, cal_path, tmp_path):
    shutil.copy(cal_path, tmp_path / "a.cal")
    tab = live(start_bench(cal_path))
    tab.post("live", name="d{n}", device_power="-5", interval="0").raise_for_status()
    assert "last of 3" in tab.post("save", name="d{n}", count="3").json()["done"]
    assert "counter" in tab.post("save", name="d", count="3").json()["error"]
    tab.answer("new")
    tab.answer("open", file="a.cal")
    view = live(tab.url).state()["view"]
    assert view["next_file"]["name"] == "d4.s2p" and "Power -5 dBm" in view["in_force"]
    rows = HTTP.get(f"{tab.url}api/saved").json()["rows"]
    assert [row["file"] for row in rows] == ["d3.s2p", "d2.s2p", "d1.s2p"]
    assert len({row["sweep"] for row in rows}) == 3


@pytest.mark.parametrize(
    ("value", "index", "by", "expected"),
    [
        ("3,4", 1, 1, "3,5"),
        ("3,4", 0, -4, "-1,4"),
        ("0,-1", 1, 1, "0,0"),
        ("D009", 0, 1, "D010"),
        ("W1-3", 1, 1, "W1-4"),
        ("1.5 um no 9", 0, 1, "1.5 um no 10"),
        ("10", 0, -1, "9"),
        ("D010", 0, -1, "D009"),
    ],
)
def test_a_number_in_a_tag_steps(value, index, by, expected):
    assert stepped({"die": value}, f"die:{index}", by) == {"die": expected}


def test_what_cannot_step():
    assert steppable({"vce": "1.2", "ib": "-2.5e-6", "ic": "1e-3", "by": "me"}) == []
    with pytest.raises(InputError, match="below 0"):
        stepped({"die": "D0"}, "die:0", -1)


def test_users_text_is_no_formula_in_the_csv(tmp_path):
    listed = SavedList(tmp_path)
    tags = {"die": "-3", "by": '=HYPERLINK("x")', "lot": "é;@SUM(1)"}
    listed.add(Saved(file="+a.s2p", time="", sweep="", tags=tags, comment="@x\n=1", ft_hz=2e11))
    (row,) = csv.DictReader(io.StringIO(listed.as_csv().decode("utf-8-sig")))
    cells = [row[name] for name in ("file", "tag_die", "tag_by", "tag_lot", "comment")]
    assert cells == ["'+a.s2p", "-3", '\'=HYPERLINK("x")', "é @SUM(1)", "'@x =1"]
    assert float(row["ft_hz"]) == 2e11


def test_a_stored_list_opens_and_a_damaged_line_costs_no_other(tmp_path):
    path = Path(shutil.copy(STORED, tmp_path))
    newest, older, first = SavedList(tmp_path).view()["rows"]
    assert (first["file"], first["tags"]) == ("W7_3,4_01.s2p", {"wafer": "W7", "die": "3,4"})
    assert (older["file"], older["superseded"]) == (f"{newest['file']}.earlier-1", "set aside")
    with path.open("a") as file:
        file.write('{"format": 2, "file": "a", "time": "", "sweep": ""}\n{"format": 1, "fi')
    SavedList(tmp_path).add(Saved(file="next.s2p", time="", sweep=""))
    view = SavedList(tmp_path).view()
    assert view["count"] == 4 and "2 of them" in view["problem"]

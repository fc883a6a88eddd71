"""Save takes a sweep that began after the press, or the held trace, and never another."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import numpy as np
import pytest

import vnacal
from support.bench_page import click, go_on
from support.page_client import Tab
from vnacal.config import Config
from vnacal.page.server import serving
from vnacal.page.session import Session
from vnacal_drivers import serve
from vnacal_drivers.sim.devices import DEVICES

F = np.linspace(1e9, 41e9, 51)
PACE = 0.03


@pytest.fixture(scope="module")
def cal_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("saving") / "small.cal"
    with vnacal.connect("sim") as vna:
        vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(F[0], F[-1], len(F)), out=path)
    return path


class Bench:
    """The live view of a transistor, on an emulator whose sweeps take real time."""

    def __init__(self, stack, cal_path, folder, protocol):
        self.folder = folder
        self.pool = stack.enter_context(ThreadPoolExecutor())
        self.analyzer = stack.enter_context(serve(protocol=protocol, pace=PACE))
        config = Config.model_validate({"resource": self.analyzer.resource})
        session = Session(folder, config, opened=cal_path, settle_s=0, sweep_interval_s=0)
        self.server = stack.enter_context(ExitStack())
        self.tab = Tab(self.server.enter_context(serving(session, 0)))
        self.tab.answer("live")
        self.tab.state(lambda state: state["charts"])

    def stalled(self):
        """The analyzer is silent meanwhile, so no sweep can end."""
        return self.analyzer.emulator._lock

    def press(self, name, **fields):
        """Returns the reply to come, once every tab is shown the wait."""
        reply = self.pool.submit(self.tab.post, "save", name=name, **fields)
        self.tab.state(lambda state: name in state["view"]["saving"])
        return reply

    def choose(self, action):
        turn = self.tab.state()["turn"]
        self.tab.post("answer", turn=turn, action=action).raise_for_status()

    def change_device_in_mid_sweep(self, device):
        """The emulator has measured the old device, and the page has yet to read it."""
        before = self.analyzer.emulator.sweeps
        while self.analyzer.emulator.sweeps == before:
            time.sleep(0.001)
        self.analyzer.bench.connect(device)

    def files(self):
        return sorted(path.name for path in self.folder.glob("*.s2p*"))

    def files_two_sweeps_later(self):
        now = self.tab.state()["view"]["sweep"]
        self.tab.state(lambda state: state["view"]["sweep"] >= now + 2)
        return self.files()

    def holds(self, name, device):
        return abs(vnacal.read_network(self.folder / name).s - DEVICES[device](F)).max() < 0.1


@pytest.fixture
def bench(cal_path, tmp_path, request):
    with ExitStack() as stack:
        yield Bench(stack, cal_path, tmp_path, getattr(request, "param", "vxi11"))


def test_save_just_after_a_change_of_device_stores_the_new_device(bench):
    for device in ("attenuator", "transistor"):
        bench.change_device_in_mid_sweep(device)
        reply = bench.tab.post("save", name=device).json()
        assert bench.holds(f"{device}.s2p", device)
        assert "begun after Save was pressed" in reply["done"]


def test_hold_ends_the_wait_and_only_another_press_saves_the_held_trace(bench):
    with bench.stalled():
        reply = bench.press("die")
        bench.choose("hold")
    assert reply.result().status_code == 400
    assert "Nothing was saved as die.s2p, because Hold" in reply.result().json()["error"]
    assert not bench.files()
    bench.analyzer.bench.connect("attenuator")
    assert "Saved the held sweep" in bench.tab.post("save", name="held").json()["done"]
    assert bench.holds("held.s2p", "transistor")
    bench.tab.answer("run")
    assert bench.files_two_sweeps_later() == ["held.s2p"]


@pytest.mark.parametrize(("action", "stage"), [("result", "result"), ("new", "setup")])
def test_leaving_ends_the_wait_and_the_next_screen_says_so(bench, action, stage):
    with bench.stalled():
        reply = bench.press("die")
        bench.choose(action)
    assert "the live view was left" in reply.result().json()["error"]
    state = bench.tab.state(lambda state: state["stage"] == stage)
    assert "Nothing was saved as die.s2p" in state["message"]["text"]
    assert bench.tab.post("save", name="die").status_code == 400
    assert not bench.files()


@pytest.mark.parametrize("bench", ["prologix"], indirect=True)  # which notices at once
def test_a_failed_link_ends_the_wait_and_a_stale_trace_is_saved_only_with_a_warning(bench):
    with bench.stalled():
        reply = bench.press("die")
        bench.analyzer.bench.inject("dropped-link")
    assert "the sweep failed" in reply.result().json()["error"]
    assert bench.files_two_sweeps_later() == []
    bench.analyzer.close()
    bench.tab.state(lambda state: state["alarm"])
    assert "the sweep failed" in bench.tab.post("save", name="die").json()["error"]
    assert not bench.files()
    bench.tab.answer("hold")
    reply = bench.tab.post("save", name="die").json()
    assert "stale when it was held" in reply["done"] and reply["level"] == "warn"


def test_an_abandoned_sweep_leaves_nothing_in_the_next(bench, monkeypatch):
    monkeypatch.setattr("vnacal.page.live.view._WORTH_ENDING_S", 0)
    bench.change_device_in_mid_sweep("attenuator")
    bench.tab.post("save", name="die").raise_for_status()
    assert bench.holds("die.s2p", "attenuator")
    bench.change_device_in_mid_sweep("transistor")
    bench.tab.answer("drift")
    assert bench.tab.answer("measure")["view"]["verdict"]["level"] == "good"


def test_a_second_press_takes_the_place_of_the_first(bench):
    with bench.stalled():
        first = bench.press("first")
        bench.analyzer.bench.connect("attenuator")
        second = bench.press("second")
        assert "Save was pressed again" in first.result().json()["error"]
    assert "Nothing was saved as first.s2p" in second.result().json()["done"]
    with bench.stalled():
        for refused in ("second", "a?"):
            third = bench.press("third")
            error = bench.tab.post("save", name=refused).json()["error"]
            assert "Nothing was saved as third.s2p" in error
            assert third.result().status_code == 400
    assert bench.files_two_sweeps_later() == ["second.s2p"]
    assert bench.holds("second.s2p", "attenuator")


def test_another_device_or_de_embedding_ends_the_wait(bench):
    with bench.stalled():
        for change in ({"device": "attenuator"}, {"deembed": "yes", "delay": "1 ps"}):
            reply = bench.press("die")
            bench.tab.post("live", **change).raise_for_status()
            assert "was changed" in reply.result().json()["error"]
    assert bench.files_two_sweeps_later() == []


def test_a_script_that_stops_waiting_leaves_no_save_behind(bench):
    with bench.stalled():
        with pytest.raises(httpx.ReadTimeout):
            url = f"{bench.tab.url}api/save"
            httpx.post(url, json={"name": "die"}, timeout=0.3, trust_env=False)
        bench.tab.state(lambda state: "Nothing was saved" in str(state["message"]))
    assert bench.files_two_sweeps_later() == []


def test_stopping_the_server_ends_the_wait_though_the_analyzer_is_silent(bench):
    with bench.stalled():
        reply = bench.press("die")
        stopped = bench.pool.submit(bench.server.close)
        assert "vnacal was stopped" in reply.result().json()["error"]
    stopped.result()
    assert not bench.files()


def test_a_name_is_checked_before_the_wait_and_again_after_it(bench):
    (bench.folder / "taken.s2p").write_text("earlier work")
    with bench.stalled():
        assert bench.tab.post("save", name="taken").json()["exists"]
        for name in ("", "a?", "../a", "taken.s2p/a"):
            assert bench.tab.post("save", name=name).status_code == 400
        assert bench.tab.post("save", name="a", tags="no value").status_code == 400
        assert bench.tab.post("save", name="a", comment="long" * 300).status_code == 400
        reply = bench.press("die")
        (bench.folder / "die.s2p").write_text("another program's")
    assert reply.result().json()["exists"]
    assert (bench.folder / "die.s2p").read_text() == "another program's"


def test_every_tab_shows_the_wait_and_how_it_ended(bench, open_page):
    page, other = open_page(bench.tab.url), open_page(bench.tab.url)

    def both_show(selector, text):
        for tab in (page, other):
            tab.locator(selector).filter(has_text=text).wait_for()

    both_show("#freshness", "Live")
    page.fill("#live [name=name]", "pad")
    with bench.stalled():
        bench.analyzer.bench.connect("attenuator")
        page.dblclick("#save")
        both_show("#saving", "Waiting to save pad.s2p")
    both_show("#message.good", "begun after Save was pressed, corrected, as pad.s2p")
    assert page.is_hidden("#saving")
    assert bench.holds("pad.s2p", "attenuator")

    page.fill("#live [name=name]", "never")
    with bench.stalled():
        click(page, "Save")
        both_show("#saving", "never.s2p")
        go_on(other, "Hold")
    both_show("#message.bad", "because Hold was pressed")
    go_on(other, "Run")
    both_show("#primary", "Hold")
    with bench.stalled():
        click(page, "Save")
        both_show("#saving", "never.s2p")
        page.reload()
        both_show("#message.bad", "was closed")
    assert bench.files_two_sweeps_later() == ["pad.s2p"]

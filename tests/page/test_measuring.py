"""What `vnacal measure` can set, on the page: its files, its power and its turning round."""

import re
from dataclasses import replace

import pytest

import vnacal
from support.live_bench import F, calibrated, live, quiet_state
from support.page_client import Tab
from vnacal.page.live import pedal as pedal_prompt
from vnacal_drivers import serve
from vnacal_drivers.sim.devices import DEVICES

QUIET = "sim:pna?noise=0"
ONE_PATH = "sim?noise=0&test_set=one-path"


@pytest.fixture(scope="module")
def cal_path(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("measuring"))


@pytest.fixture
def watched():
    """An emulator, and the source power of each sweep that it has made."""
    with serve(protocol="prologix") as server:
        emulator, powers = server.emulator, []
        read = emulator._read_receivers

        def noting(gain):
            powers.append(emulator.stimulus.power_dbm)
            return read(gain)

        emulator._read_receivers = noting
        yield server, powers


def assert_alike(ours, theirs):
    """Word for word but for the time, and number for number but for rounding."""
    texts = [re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", "", p.read_text()) for p in (ours, theirs)]
    parts, expected = (re.split(r"(-?\d+\.\d+(?:e[-+]\d+)?)", text) for text in texts)
    assert parts[::2] == expected[::2]
    assert list(map(float, parts[1::2])) == pytest.approx(
        list(map(float, expected[1::2])), rel=1e-7, abs=1e-13
    )


def test_the_pages_files_are_the_commands(start_bench, cli, tmp_path):
    cal = calibrated(tmp_path, QUIET)
    assert cli("monitor", cal, "--count", "1", "--yes").exit_code == 0  # leaves a drift log
    own = {"device_power": "-20", "averages": "4", "if_bandwidth": "100 Hz"}
    flags = ["--power", "-20", "--averages", "4", "--if-bandwidth", "100Hz", "--tag", "die=3,4"]
    tab = live(start_bench(cal))
    tab.post("live", **own).raise_for_status()

    def compare(suffix, *more, **fields):
        name = f"{len(list(tmp_path.glob('*.*')))}{suffix}"
        fields = {"file_format": "", "tags": "die=3,4", "comment": "é"} | fields
        assert "done" in tab.post("save", name=f"page/{name}", **fields).json()
        assert cli("measure", cal, "--out", name, *flags, "--comment", "é", *more).exit_code == 0
        assert_alike(tmp_path / "page" / name, tmp_path / name)
        return tmp_path / name

    saved = compare(".s2p", "--raw", "raw.s2p", keep_raw="yes", raw_name="page/raw")
    assert_alike(tmp_path / "page/raw.s2p", tmp_path / "raw.s2p")
    assert vnacal.read_network(saved).s == pytest.approx(DEVICES["transistor"](F), abs=0.01)
    assert "power -20 dBm" in saved.read_text() and "IF bandwidth 100 Hz" in saved.read_text()
    assert "averaging 4 (calibrated at 1)" in tab.state()["view"]["in_force"]
    for suffix in (".ts", ".cti", ".mdf", ".mdm", ".csv", ".sdatcv"):
        compare(suffix)
    compare(".csv", "--uncertainty", "--drift", "0.01", file_format="csv-intervals", drift="0.01")
    tab.post("live", deembed="yes", delay="1 ps").raise_for_status()
    compare(".s2p", "--delay", "1ps")
    refusal = tab.post("save", name="no", file_format="sdatcv").json()["error"]
    assert "would not describe the de-embedded" in refusal
    assert "switch it off first" in tab.post("live", device_port="2").json()["error"]
    tab.post("live", deembed="")
    tab.post("live", device_port="2").raise_for_status()
    compare(".s1p", "--port", "2")
    assert {panel["title"] for panel in tab.state()["charts"]["panels"]} == {"S22"}


def test_a_lower_power_holds_from_the_first_sweep_and_rises_only_by_a_click(
    start_bench, cal_path, watched
):
    server, powers = watched
    tab = Tab(start_bench(cal_path, resource=server.resource))
    typo = tab.post("answer", turn=tab.state()["turn"], action="live", device_power="-5 dBn")
    assert typo.status_code == 400 and tab.state()["stage"] == "result"
    live(tab.url, device_power="-5")
    tab.post("live", device_power="")
    assert "from -5 to 10" in tab.state(lambda s: s["stage"] == "trouble")["view"]["cause"]
    tab.answer()  # the pedal
    assert quiet_state(tab)["conditions"]["fields"]["device_power"] == "-5 dBm"
    assert set(powers) == {-5}
    tab.post("live", device_power="0")
    tab.state(lambda state: state["stage"] == "trouble")
    tab.answer("accept")
    quiet_state(tab)
    assert powers[-1] == 0


def test_nothing_is_swept_in_place_of_settings_that_cannot_be_had(start_bench, cal_path, watched):
    server, powers = watched
    server.emulator.stimulus = replace(server.emulator.stimulus, power_dbm=-8)
    tab = Tab(start_bench(cal_path, resource=server.resource))
    tab.answer("live")
    tab.state(lambda state: state["stage"] == "trouble")
    tab.answer("other")
    tab.state(lambda state: state["alarm"])
    tab.post("live", device_power="-9", if_bandwidth="1 kHz")  # an 8510 has none
    assert tab.state(lambda s: "refused" in str(s["alarm"]))["view"]["condition"] == "held"
    tab.post("live", if_bandwidth="")
    tab.state(lambda state: "Power -9 dBm" in state["view"]["in_force"] and not state["alarm"])
    assert (powers, server.emulator.stimulus.power_dbm) == ([], -9)
    tab.answer("run")
    quiet_state(tab)
    assert set(powers) == {-9}


def test_a_sweep_of_the_old_settings_is_not_saved(
    start_bench, cal_path, watched, tmp_path, monkeypatch
):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    server, _ = watched
    tab = live(start_bench(cal_path, resource=server.resource))
    with server.emulator._lock:
        tab.post("live", pedal_saves="yes", name="die")
        tab.post("answer", turn=tab.state()["turn"], action="measure-save").raise_for_status()
        tab.post("live", averages="2")
    assert "settings were changed" in quiet_state(tab)["view"]["cue"]["detail"]
    tab.answer("hold")
    tab.post("live", averages="4")
    assert "other settings" in tab.post("save", name="die").json()["error"]
    assert not list(tmp_path.glob("*.s2p"))
    tab.answer("run")
    tab.post("save", name="die")
    assert "averaging 4" in (tmp_path / "die.s2p").read_text()


def test_another_analyzer_can_be_allowed(start_bench, cal_path, tmp_path):
    with serve(protocol="prologix", seed=5) as other, pytest.warns(UserWarning, match="not hold"):
        tab = live(start_bench(cal_path, resource=other.resource), ignore_mismatch="yes")
        tab.post("save", name="die")
    assert "WARNING: the calibration may not hold" in (tmp_path / "die.s2p").read_text()


def test_save_walks_through_turning_the_device(start_bench, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    cal = calibrated(tmp_path, ONE_PATH, "one-path")
    tab = live(start_bench(cal))
    tab.post("live", pedal_saves="yes", name="die{n}")

    def save(action):
        tab.answer("measure-save")
        tab.state(lambda state: state["view"]["cue"]["kind"] == "turn")
        tab.answer(action)
        return tab.state(lambda state: state["message"])["message"]["text"]

    assert "Cancel" in save("cancel")
    assert "S11 and S21 only" in save("forward-only")
    assert "NOT MEASURED" in (tmp_path / "die1.s2p").read_text()
    assert "both ways round" in save("turned")
    saved = vnacal.read_network(tmp_path / "die2.s2p")
    assert saved.s == pytest.approx(DEVICES["transistor"](F), abs=0.02)
    tab.post("live", deembed="yes", delay="1 ps").raise_for_status()
    assert "all four" in tab.post("save", name="half").json()["error"]
    save("turned")
    assert cli("measure", cal, "--out", "cli.s2p", "--delay", "1ps", "--yes").exit_code == 0
    assert_alike(tmp_path / "die3.s2p", tmp_path / "cli.s2p")


def test_a_device_that_was_not_turned_is_noticed(start_bench, tmp_path, monkeypatch):
    monkeypatch.setattr(pedal_prompt, "REST_S", 0)
    with serve(protocol="prologix", test_set="one-path") as server:
        cal = calibrated(tmp_path, server.resource, "one-path")
        tab = live(start_bench(cal, resource=server.resource))
        tab.post("live", pedal_saves="yes")
        for rest_s, said in ((0, "reads the same both ways"), (1000, "came too soon")):
            monkeypatch.setattr(pedal_prompt, "REST_S", rest_s)
            tab.answer("measure-save")
            tab.state(lambda state: state["view"]["cue"]["kind"] == "turn")
            tab.answer("turned")
            assert said in quiet_state(tab)["view"]["cue"]["detail"]
